//! Keeps the jumps of a mesh's own data while fractures are cut into it.

use super::fields::Fields;
use crate::error::Result;
use crate::expr::{Medium, Variation};
use crate::mesh::Mesh;
use crate::table::Interner;

impl Fields {
    /// A mesh of simplices whose cells and grouped faces have different labels where their own data differ.
    /// The mesher mixes no labels, so the data's jumps stay on faces.
    pub(super) fn labelled_by_value(&self, mesh: Mesh) -> Result<Mesh> {
        let own: Vec<_> = self.all.iter().filter(|field| field.variation() == Variation::ByOwnElement).collect();
        if own.is_empty() {
            return Ok(mesh);
        }
        let mut mesh = if mesh.is_simplicial() { mesh } else { mesh.in_simplices()?.mesh };
        self.serve(&mesh);
        let mut labels = Interner::default();
        labels.number((0, Vec::new()));
        let mut label_at = |old_label: u32, centre, medium| {
            let values: Vec<u64> = own.iter().flat_map(|field| field.bits_at(&centre, medium)).collect();
            labels.number((old_label, values))
        };
        for cell in 0..mesh.cell_count() {
            mesh.cell_labels[cell] = label_at(mesh.cell_labels[cell], mesh.cell_centre(cell), Medium::Rock);
        }
        for place in 0..mesh.face_labels.len() {
            let (face, label) = mesh.face_labels[place];
            mesh.face_labels[place].1 = label_at(label, mesh.face_centre(face as usize), Medium::Fracture);
        }
        mesh.labels = labels.values().iter().map(|(old_label, _)| mesh.labels[*old_label as usize].clone()).collect();
        Ok(mesh)
    }
}
