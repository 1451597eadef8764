//! The places where the domain meets its boundary conditions.

use super::layered::Layered;
use super::select::place_in;
use super::{Condition, Problem};
use crate::error::{Result, ensure};
use crate::index::ElementId;
use crate::table::{present, widen};

/// A boundary face, or a fracture face's ridge on one, that has a condition.
#[derive(Clone, Copy)]
pub struct Outlet<'a> {
    pub face: usize,
    /// The fracture face and which of its ridges.
    pub ridge: Option<(usize, usize)>,
    /// Turns the face's or ridge's measure into this outlet's area: 1, or a share of the aperture
    /// (a ridge lies on two faces, and gets half of each one's condition).
    pub width: f64,
    pub condition: &'a Condition,
}

impl Problem {
    /// Every boundary face, then every fracture ridge on one, closed or not.
    pub(crate) fn outlets(&self) -> Vec<Outlet<'_>> {
        let network = &self.domain.network;
        let boundary = &self.assignment.boundary;
        let [of_matrix, of_fractures] = &self.assignment.conditions;
        let mut outlets = Vec::with_capacity(boundary.len());
        for (place, face) in widen(boundary).enumerate().filter(|_| self.mesh().has_rock()) {
            outlets.push(Outlet { face, ridge: None, width: 1.0, condition: of_matrix.get(place) });
        }
        for (fracture_face, ridges) in network.face_ridges.rows().enumerate() {
            for (ridge_place, ridge) in widen(ridges).enumerate() {
                let faces = &network.ridge_boundary[ridge];
                for &face in faces {
                    outlets.push(Outlet {
                        face: face as usize,
                        ridge: Some((fracture_face, ridge_place)),
                        width: self.coefficients.fracture_faces[fracture_face].aperture / faces.len() as f64,
                        condition: of_fractures.get(place_in(boundary, face)),
                    });
                }
            }
        }
        outlets
    }

    /// The condition on a face, if that is on the boundary. `continuum` is 0 for the matrix, and 1 for fractures.
    pub(crate) fn condition_on(&self, face: u32, continuum: usize) -> Option<&Condition> {
        let place = self.assignment.boundary.binary_search(&face).ok()?;
        Some(self.assignment.conditions[continuum].get(place))
    }

    /// The cell or the fracture face that an outlet bounds.
    pub(crate) fn element_behind(&self, outlet: &Outlet) -> ElementId {
        let cell = || ElementId::cell(self.mesh().face_cells[outlet.face][0] as usize);
        outlet.ridge.map_or_else(cell, |(index, _)| ElementId::fracture(index))
    }

    /// The number of the element of the bulk that an outlet's face bounds.
    pub(crate) fn bulk_behind(&self, outlet: &Outlet) -> usize {
        present(self.mesh().face_cells[outlet.face][0])
            .unwrap_or_else(|| self.domain.number_of(self.element_behind(outlet)))
    }

    /// The corners of an outlet's face or ridge.
    pub(crate) fn vertices_of(&self, outlet: &Outlet) -> &[u32] {
        let network = &self.domain.network;
        match outlet.ridge {
            None => &self.mesh().face_vertices[outlet.face],
            Some((index, place)) => {
                &network.ridges[network.face_ridges[index][place] as usize].ends[..self.mesh().dimension - 1]
            }
        }
    }

    /// The conditions of an outlet's continuum, and its face's place among them.
    pub(crate) fn conditions_at(&self, outlet: &Outlet) -> (&Layered<Condition>, usize) {
        let continuum = usize::from(outlet.ridge.is_some());
        (&self.assignment.conditions[continuum], place_in(&self.assignment.boundary, outlet.face as u32))
    }

    /// Whether this rank accounts for what flows through an outlet.
    pub(crate) fn owns(&self, outlet: &Outlet) -> bool {
        let face = match outlet.ridge {
            Some((fracture_face, _)) => self.domain.network.face(fracture_face),
            None => outlet.face,
        };
        self.mesh().owns_face(face)
    }

    /// A condition for fractures alone must reach one, unless later entries have taken all its faces.
    pub(super) fn require_fracture_outlets(&self) -> Result<()> {
        let comm = self.mesh().comm();
        let boundary = &self.assignment.boundary;
        let [_, of_fractures] = &self.assignment.conditions;
        let faces_with_ridges = self.domain.network.ridge_boundary.items();
        for entry in &self.physics.boundaries {
            let [applies_to_matrix, _] = entry.applies_to;
            if applies_to_matrix {
                continue;
            }
            let holds_at = |place: usize| {
                let condition = of_fractures.get(place);
                condition.given.is_some() && condition.entry == entry.condition.entry
            };
            let reached = faces_with_ridges.iter().filter(|face| boundary.binary_search(face).is_ok_and(holds_at));
            let held = (0..boundary.len()).filter(|&place| holds_at(place));
            ensure!(
                comm.count(reached.count())? > 0 || comm.count(held.count())? == 0,
                "{} applies to fractures, but none reaches its faces; `fissura export` shows where they end",
                entry.selector.place
            );
        }
        Ok(())
    }
}
