//! The same problem on simplices, or on a refined mesh.

use std::sync::Arc;

use super::as_written::height_above;
use super::{Assignment, Condition, Formula, Problem};
use crate::error::Result;
use crate::expr::{Medium, ON_RIM, Variation};
use crate::geometry::Point;
use crate::mesh::{Mesh, Subdivision};
use crate::network::Domain;
use crate::table::{Interner, NONE, Table, present, widen};

/// What each cell and each fracture face was cut from.
pub struct Parents {
    pub cells: Vec<u32>,
    /// [`NONE`] for one whose parent is not known.
    pub fracture_faces: Vec<u32>,
}

impl Parents {
    /// Those of the pieces that a problem was cut into, given the parents of a [`Subdivision`].
    pub fn after_cutting(&self, whole: &Problem, pieces: &Problem, [cell_parents, face_parents]: [&[u32]; 2]) -> Self {
        let mesh = whole.mesh();
        // A piece of a fracture is nearest to its parent among the faces of its cells' parents.
        let parent_of = |face: usize| {
            if !mesh.has_rock() {
                return whole
                    .domain
                    .network
                    .index_of(face_parents[face] as usize)
                    .map_or(NONE, |index| self.fracture_faces[index]);
            }
            let centre = pieces.mesh().face_centre(face);
            let cells = pieces.mesh().face_cells[face].map(|cell| cell_parents[cell as usize] as usize);
            let near = cells.into_iter().flat_map(|cell| widen(&mesh.cell_faces[cell]));
            let distance = |face: usize| mesh.simplex_at(&mesh.face_vertices[face]).excess(&centre);
            let near = near.filter_map(|face| Some((distance(face), whole.domain.network.index_of(face)?)));
            near.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(NONE, |(_, index)| self.fracture_faces[index])
        };
        Self {
            cells: widen(cell_parents).map(|cell| self.cells[cell]).collect(),
            fracture_faces: widen(&pieces.domain.network.faces).map(parent_of).collect(),
        }
    }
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
        let assignment = self.assignment.on(self.mesh(), &subdivision);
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
            coefficients: self
                .coefficients
                .for_cells(&subdivision.cell_parents)
                .for_fracture_faces(widen(&fracture_faces)),
            whole: None,
        };
        Ok((problem, Parents { cells: subdivision.cell_parents, fracture_faces }))
    }

    /// The same problem on a refined mesh. Cells and faces stay in the entries that they were in, unless they were
    /// undecided. Coefficients are taken anew.
    pub(crate) fn on_refined(&self, subdivision: Subdivision) -> Result<Self> {
        let mut assignment = self.assignment.on(self.mesh(), &subdivision);
        assignment.settle(&subdivision.mesh);
        Self::new(subdivision.mesh, self.physics.clone(), assignment)
    }

    /// A number for each face that refinement must keep, which differs between faces that it must not mix.
    pub(crate) fn face_roles(&self) -> Vec<Option<u64>> {
        let network = &self.domain.network;
        let mesh = self.mesh();
        let data_in = |cell| own_data(self.rock(cell).formulas(), || mesh.cell_centre(cell), Medium::Rock);
        let cell_data: Vec<Vec<u64>> = (0..mesh.cell_count()).map(data_in).collect();
        let planes = self.planes_of_formulas();
        let rounding = mesh.bounds.rounding();
        let mut roles = Interner::default();
        let mut role_of = |face: usize| {
            let fracture = network.index_of(face).map(|index| network.face_fractures[index]);
            let mark = self.assignment.mark(mesh, face);
            let sides = mesh.face_cells[face].map(|cell| present(cell).map(|cell| &cell_data[cell]));
            let is_jump = matches!(sides, [Some(first), Some(second)] if first != second);
            let lies_in =
                |plane| mesh.face_points(face).all(|corner| height_above(plane, &corner).abs() <= ON_RIM * rounding);
            let data = || {
                let mut data = self.own_data_on(face);
                // Without rock, no faces in those planes keep their two sides apart.
                let side_of = |plane| u64::from(height_above(plane, &mesh.face_centre(face)) > 0.0);
                data.extend(planes.iter().filter(|_| !mesh.has_rock()).map(side_of));
                data
            };
            (mark.is_some() || is_jump || planes.iter().any(lies_in))
                .then(|| u64::from(roles.number((mark, fracture, data()))))
        };
        (0..mesh.face_count()).map(&mut role_of).collect()
    }

    /// What the coefficients of a fracture face or a boundary face take from the elements of fields.
    fn own_data_on(&self, face: usize) -> Vec<u64> {
        let centre = || self.mesh().face_centre(face);
        if let Ok(place) = self.assignment.boundary.binary_search(&(face as u32)) {
            let conditions = self.assignment.conditions.iter().map(|layered| layered.get(place));
            return own_data(conditions.flat_map(Condition::formulas), centre, Medium::Any);
        }
        let Some(index) = self.domain.network.index_of(face) else { return Vec::new() };
        own_data(self.filling(index).formulas(), centre, Medium::Fracture)
    }
}

impl Assignment {
    /// The same on what was made of its mesh.
    pub(super) fn on(&self, mesh: &Mesh, subdivision: &Subdivision) -> Self {
        let mut assignment = self.after_cutting(&subdivision.face_parents);
        assignment.rocks = self.rocks.for_items(widen(&subdivision.cell_parents));
        let pieces =
            (0..).zip(&subdivision.face_parents).filter_map(|(piece, &parent)| Some((present(parent)?, piece)));
        let pieces_of = Table::from_pairs(mesh.face_count(), pieces);
        for members in &mut assignment.tagging.members {
            *members = widen(members).flat_map(|face| &pieces_of[face]).copied().collect();
            members.sort_unstable();
        }
        assignment
    }
}

/// The values that some formulas take from the elements of fields at a place.
fn own_data<'a>(formulas: impl Iterator<Item = &'a Formula>, place: impl Fn() -> Point, medium: Medium) -> Vec<u64> {
    let mut fields: Vec<_> = formulas.flat_map(|formula| formula.expr.fields()).collect();
    fields.retain(|field| field.variation() != Variation::Interpolated);
    fields.dedup_by_key(|field| field.name());
    fields.iter().flat_map(|field| field.bits_at(&place(), medium)).collect()
}
