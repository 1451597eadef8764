//! The quality of each cell and fracture face.

use super::multiblock::MultiBlock;
use super::view::View;
use crate::mesh::Mesh;
use crate::mesh::quality::Quality;

pub fn quality_blocks(mesh: &Mesh, fracture_faces: &[u32], quality: &Quality) -> MultiBlock {
    let mut cells = View::cells(mesh, (0..mesh.cell_count() as u32).collect());
    cells.add("dihedral_angle", |cell| quality.dihedral_angle[cell]);
    cells.add("radius_ratio", |cell| quality.radius_ratio[cell]);
    cells.add("non_orthogonality", |cell| quality.non_orthogonality[cell]);
    let mut faces = View::faces(mesh, fracture_faces.to_vec());
    faces.grid.add_cell_array("triangle_angle", quality.triangle_angle.clone());
    let mut blocks = MultiBlock::new("quality");
    blocks.add("cell_quality", cells.grid);
    blocks.add("fracture_quality", faces.grid);
    blocks
}
