//! File formats, and how files are read and written.

mod columns;
mod coordinate_system;
mod foreign;
mod input;
mod listing;
pub mod matrix_market;
mod mesh_file;
pub mod msh;
pub mod networks;
pub mod number;
pub mod output;
pub mod parts;
pub mod points;
pub mod rasters;
pub mod series;
pub mod surfaces;
mod table;
pub mod text;
pub mod toml;
mod units;
pub mod vtk;
pub mod well_path;

pub use input::{checksum_of, ending, read_bytes};
pub use mesh_file::{MeshFile, MeshFormat, is_mesh_file, read_elements};
