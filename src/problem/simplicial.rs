//! The same problem on simplices, each with the coefficients of the cell or face that it is part of.

use std::sync::Arc;

use super::Problem;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::network::Domain;
use crate::table::{Table, widen};

/// What each cell and each fracture face was cut from.
pub struct Parents {
    pub cells: Vec<u32>,
    pub fracture_faces: Vec<u32>,
}

impl Problem {
    pub(crate) fn in_simplices(&self) -> Result<(Self, Parents)> {
        let network = &self.domain.network;
        if self.mesh().is_simplicial() {
            let cells = (0..self.mesh().cell_count() as u32).collect();
            return Ok((self.clone(), Parents { cells, fracture_faces: (0..network.faces.len() as u32).collect() }));
        }
        let subdivision = self.mesh().in_simplices()?;
        let mut assignment = self.assignment.after_cutting(&subdivision.face_parents);
        assignment.rocks = self.assignment.rocks.for_items(widen(&subdivision.cell_parents));
        let pieces =
            (0..).zip(&subdivision.face_parents).filter(|(_, parent)| (**parent as usize) < self.mesh().face_count());
        let pieces_of =
            Table::from_pairs(self.mesh().face_count(), pieces.map(|(piece, &parent)| (parent as usize, piece)));
        for members in &mut assignment.tagging.members {
            *members = widen(members).flat_map(|face| &pieces_of[face]).copied().collect();
            members.sort_unstable();
        }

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

    /// The same problem after `add` has given its mesh more groups.
    pub(crate) fn with_groups(&self, add: impl FnOnce(&mut Mesh)) -> Self {
        let Domain { mesh, network, classes } = &*self.domain;
        let mut mesh = mesh.clone();
        add(&mut mesh);
        let domain = Arc::new(Domain { mesh, network: network.clone(), classes: classes.clone() });
        Self { uncut: domain.clone(), domain, ..self.clone() }
    }
}
