//! What users look at: a model or a solution as grids with named fields, and samples along lines.
//! [`crate::io`] has the formats that these are written in.

// A module uses only those above it.
mod line;
mod multiblock;
mod paraview;
mod quality;
mod split;
mod view;
mod wells;

mod changes;
mod concentrations;
mod findings;
mod flow;
mod model;

mod solution;

pub use changes::ChangeGrids;
pub use concentrations::ConcentrationGrids;
pub use findings::finding_blocks;
pub use line::Line;
pub use model::model_blocks;
pub use multiblock::MultiBlock;
pub use paraview::write_paraview_script;
pub use quality::quality_blocks;
pub use solution::{error_blocks, submesh_blocks};
pub use split::{SubmeshNumbering, split_elements};
pub use view::View;
pub use wells::{flow_log, well_file_stem, write_well_tables};
