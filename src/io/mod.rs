//! File formats, and how files are read and written.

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
pub mod rasters;
pub mod surfaces;
pub mod text;
pub mod toml;
mod units;
pub mod vtk;

pub use input::{ending, read_bytes};
pub use mesh_file::{MeshFile, MeshFormat, is_mesh_file, read_elements};
