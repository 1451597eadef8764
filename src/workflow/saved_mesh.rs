//! A mesh as a file holds it, with groups for what the case has named.

use crate::io::{MeshFile, MeshFormat};
use crate::mesh::{Elements, Mesh};
use crate::problem::{Assignment, Physics};

/// A VTK file has room for one group of each element, so only a Gmsh file gets those of the layers and boundaries.
pub fn elements_to_save(mesh: &Mesh, assignment: &Assignment, physics: &Physics, file: &MeshFile) -> Elements {
    let mut mesh = mesh.clone();
    assignment.tagging.add_groups_to(&mut mesh);
    if file.format == MeshFormat::Msh {
        assignment.add_groups_to(&mut mesh, physics);
    }
    mesh.to_elements()
}
