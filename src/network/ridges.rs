//! Finds the ridges of fracture faces, and the faces that meet at each.

use crate::mesh::Mesh;
use crate::table::{Table, sorted_set, widen};

/// The sine of the angle below which two fractures continue each other.
const PARALLEL: f64 = 1e-4;

/// The ridges of the fracture faces, numbered in the order of their ends.
pub struct RidgeNumbering<'a> {
    mesh: &'a Mesh,
    /// The lower vertex first.
    pub ends: Vec<[u32; 2]>,
    /// For each vertex, the ridges whose lower end it is.
    starting_at: Table,
}

impl<'a> RidgeNumbering<'a> {
    pub fn new(mesh: &'a Mesh, fracture_faces: &[u32]) -> Self {
        let ends = sorted_set(widen(fracture_faces).flat_map(|face| mesh.face_ridges(face)).map(in_order));
        let lower_ends = ends.iter().map(|&[lower, _]| lower as usize);
        let starting_at = Table::from_pairs(mesh.vertex_count(), lower_ends.zip(0..));
        Self { mesh, ends, starting_at }
    }

    /// Those ridges of any face of the mesh that are ridges of fractures.
    pub fn ridges_of(&self, face: u32) -> impl Iterator<Item = u32> + Clone {
        self.mesh.face_ridges(face as usize).filter_map(|ends| self.find(ends))
    }

    fn find(&self, ends: [u32; 2]) -> Option<u32> {
        let [lower, upper] = in_order(ends);
        self.starting_at[lower as usize].iter().copied().find(|&ridge| self.ends[ridge as usize][1] == upper)
    }

    /// For each ridge, the boundary faces that it lies on.
    pub fn boundary_faces_of_ridges(&self) -> Table {
        let boundary = if self.ends.is_empty() { Vec::new() } else { self.mesh.boundary_faces() };
        let mut pairs = Vec::new();
        for face in boundary {
            for ridge in self.ridges_of(face) {
                pairs.push((ridge as usize, face));
            }
        }
        // Without rock, a boundary face is a ridge, and has it in both senses.
        pairs.dedup();
        Table::from_pairs(self.ends.len(), pairs.iter().copied())
    }
}

fn in_order([a, b]: [u32; 2]) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

/// For each ridge, its places in `fracture_faces`, ordered by the faces' cells.
pub fn faces_of_ridges(mesh: &Mesh, fracture_faces: &[u32], face_ridges: &Table, ridge_count: usize) -> Table {
    let cells_of = |&index: &u32| mesh.face_cells[fracture_faces[index as usize] as usize];
    let mut ridge_faces = face_ridges.transposed(ridge_count);
    for ridge in 0..ridge_count {
        let span = ridge_faces.span(ridge);
        ridge_faces.items_mut()[span].sort_by_key(cells_of);
    }
    ridge_faces
}

pub fn are_parallel(mesh: &Mesh, first_face: u32, second_face: u32) -> bool {
    let first = mesh.face_vector(first_face as usize).normalize();
    let second = mesh.face_vector(second_face as usize).normalize();
    first.cross(&second).norm() < PARALLEL
}
