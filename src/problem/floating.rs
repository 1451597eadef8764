//! The connected parts of the domain in which no condition gives a pressure.

use super::Problem;
use crate::comm::Reduction;
use crate::error::Result;
use crate::mesh::Mesh;

pub struct FloatingParts {
    /// In order.
    pub parts: Vec<u32>,
    /// Each cell's connected part, floating or not.
    pub of_cells: Vec<u32>,
}

impl FloatingParts {
    /// `anchors` are the boundary faces with a given pressure.
    pub fn new(mesh: &Mesh, anchors: impl Iterator<Item = usize>) -> Result<Self> {
        let (of_cells, count) = mesh.components();
        // 1 for a part with an anchor: ranks combine numbers, not flags.
        let mut anchored = vec![0.0; count];
        for face in anchors {
            let cell = mesh.face_cells[face][0] as usize;
            anchored[of_cells[cell] as usize] = 1.0;
        }
        mesh.comm().reduce(&mut anchored, Reduction::Max)?;
        let parts = (0..count as u32).filter(|&part| anchored[part as usize] == 0.0).collect();
        Ok(Self { parts, of_cells })
    }

    /// The place of a cell's part among the floating ones.
    pub fn index_of(&self, cell: usize) -> Option<usize> {
        self.parts.binary_search(&self.of_cells[cell]).ok()
    }
}

impl Problem {
    pub(crate) fn floating_parts(&self) -> Result<FloatingParts> {
        let anchors = self.outlets().into_iter().filter(|outlet| outlet.condition.has_pressure());
        FloatingParts::new(self.mesh(), anchors.map(|outlet| outlet.face))
    }
}
