//! The same problem on simplices, or on a refined mesh.

use std::sync::Arc;

use super::{Assignment, Problem};
use crate::error::Result;
use crate::mesh::Subdivision;
use crate::network::Domain;
use crate::table::{Interner, Table, present, widen};

/// What each cell and each fracture face was cut from.
pub struct Parents {
    pub cells: Vec<u32>,
    pub fracture_faces: Vec<u32>,
}

impl Problem {
    /// Each simplex has the coefficients of the cell or face that it is part of.
    pub(crate) fn in_simplices(&self) -> Result<(Self, Parents)> {
        let network = &self.domain.network;
        if self.mesh().is_simplicial() {
            let cells = (0..self.mesh().cell_count() as u32).collect();
            return Ok((self.clone(), Parents { cells, fracture_faces: (0..network.faces.len() as u32).collect() }));
        }
        let subdivision = self.mesh().in_simplices()?;
        let assignment = self.assignment_on(&subdivision);
        let finer_network = assignment.tagging.network(&subdivision.mesh);
        let parent_of = |face: usize| network.index_of(subdivision.face_parents[face] as usize);
        let fracture_faces: Vec<u32> =
            widen(&finer_network.faces).filter_map(parent_of).map(|index| index as u32).collect();
        let domain = Arc::new(Domain::new(subdivision.mesh, finer_network));
        let problem = Self {
            uncut: domain.clone(),
            domain,
            physics: self.physics.clone(),
            assignment: Arc::new(assignment),
            mobilities: Arc::new(self.mobilities.for_cells(&subdivision.cell_parents)),
            fracture_coefficients: Arc::new(
                widen(&fracture_faces).map(|index| self.fracture_coefficients[index]).collect(),
            ),
        };
        Ok((problem, Parents { cells: subdivision.cell_parents, fracture_faces }))
    }

    /// The same problem on a refined mesh. Cells and faces stay in the entries that they were in, and
    /// coefficients are taken anew.
    pub(crate) fn on_refined(&self, subdivision: Subdivision) -> Result<Self> {
        let assignment = self.assignment_on(&subdivision);
        Self::new(subdivision.mesh, self.physics.clone(), assignment)
    }

    /// A number for each face that refinement must keep, which differs between faces that it must not mix.
    pub(crate) fn face_roles(&self) -> Vec<Option<u64>> {
        let network = &self.domain.network;
        let mut roles = Interner::default();
        let mut role_of = |face: usize| {
            let fracture = network.index_of(face).map(|index| network.face_fractures[index]);
            Some(u64::from(roles.number((self.assignment.mark(self.mesh(), face)?, fracture))))
        };
        (0..self.mesh().face_count()).map(&mut role_of).collect()
    }

    fn assignment_on(&self, subdivision: &Subdivision) -> Assignment {
        let mut assignment = self.assignment.after_cutting(&subdivision.face_parents);
        assignment.rocks = self.assignment.rocks.for_items(widen(&subdivision.cell_parents));
        let pieces =
            (0..).zip(&subdivision.face_parents).filter_map(|(piece, &parent)| Some((present(parent)?, piece)));
        let pieces_of = Table::from_pairs(self.mesh().face_count(), pieces);
        for members in &mut assignment.tagging.members {
            *members = widen(members).flat_map(|face| &pieces_of[face]).copied().collect();
            members.sort_unstable();
        }
        assignment
    }
}
