//! The elements that points are in. A point source goes to a fracture if it is inside the aperture, and else to the rock.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{PointSource, Problem};
use crate::error::{Result, counted, ensure, rounded};
use crate::geometry::{Point, show};
use crate::index::ElementId;
use crate::mesh::field::{Centre, ForeignField};
use crate::mesh::submesh::Patch;
use crate::progress::Observer;
use crate::table::{try_map, widen};

/// The places that share a point's rate equally.
pub struct Landing {
    /// This rank's fracture faces, each with its own point that stands for the source.
    pub fracture_faces: Vec<(usize, Point)>,
    /// This rank's cells, if no rank has a fracture face.
    pub cells: Vec<usize>,
    /// How many there are on all ranks; 0 for a point outside the mesh.
    pub count: usize,
}

impl Problem {
    pub(crate) fn landing(&self, point: &Point) -> Result<Landing> {
        let mesh = self.mesh();
        let cells = self.own_cells_near(point, mesh.bounds.rounding());
        let cell_count = mesh.comm().count(cells.len())?;
        let distance = |(_, foot): &(usize, Point)| (foot - point).norm();
        let mut fracture_faces = self.fracture_faces_around(point);
        match mesh.comm().range(&mut fracture_faces.iter().map(distance))? {
            Some([least, _]) if cell_count > 0 || !mesh.has_rock() => {
                fracture_faces.retain(|found| distance(found) <= least + mesh.bounds.rounding());
                Ok(Landing { count: mesh.comm().count(fracture_faces.len())?, fracture_faces, cells: Vec::new() })
            }
            _ => Ok(Landing { fracture_faces: Vec::new(), cells, count: cell_count }),
        }
    }

    /// The number of one element that holds a point, and its place there. It is in a fracture if it is inside the aperture.
    pub(crate) fn element_at(&self, point: &Point) -> Result<(usize, Point)> {
        let landing = self.landing(point)?;
        ensure!(
            landing.count > 0 || self.mesh().has_rock(),
            "the point {} is in no fracture that water flows in, and there is no rock; move it into the aperture of one",
            show(point)
        );
        ensure!(
            landing.count > 0,
            "the point {} is outside the mesh, which spans {}, or in a hole; move it into the rock",
            show(point),
            self.mesh().bounds
        );
        Ok(match landing.fracture_faces.first() {
            Some(&(index, foot)) => (self.domain.number_of(ElementId::fracture(index)), foot),
            None => (landing.cells[0], *point),
        })
    }

    /// The centres of a field's cells that are in the rock, and of its faces that are in fractures. Each comes after the
    /// element that it is in, and its own number. The problem is on simplices.
    pub(crate) fn centres_of(&self, field: &ForeignField) -> Result<Vec<(ElementId, usize, Centre)>> {
        let (mesh, network) = (self.mesh(), &self.domain.network);
        let in_rock =
            |(number, centre): (usize, Centre)| Some((ElementId::cell(mesh.cell_at(&centre.point)?), number, centre));
        let mut centres: Vec<_> = field.centres(false).into_par_iter().enumerate().filter_map(in_rock).collect();
        let of_faces = field.centres(true);
        let mut nearest = BTreeMap::new();
        for (index, sandwiches) in
            try_map(network.faces.len(), |index| field.across(mesh, network.face(index)))?.iter().enumerate()
        {
            let face = mesh.simplex_at(&mesh.face_vertices[network.face(index)]);
            for piece in sandwiches.iter().filter_map(|sandwich| sandwich.fracture) {
                let distance = face.excess(&of_faces[piece.element].point);
                let known = nearest.entry(piece.element).or_insert((distance, index));
                *known = if distance < known.0 { (distance, index) } else { *known };
            }
        }
        centres.extend(
            nearest.into_iter().map(|(number, (_, index))| (ElementId::fracture(index), number, of_faces[number])),
        );
        Ok(centres)
    }

    fn own_cells_near(&self, point: &Point, reach: f64) -> Vec<usize> {
        let cells = self.mesh().cells_at(point, reach).into_iter().map(|(cell, _)| cell);
        cells.filter(|&cell| self.mesh().owns_cell(cell)).collect()
    }

    /// The own fracture faces within half their aperture of a point, each with the point's foot on it.
    fn fracture_faces_around(&self, point: &Point) -> Vec<(usize, Point)> {
        let mesh = self.mesh();
        let reach_of =
            |index: usize| f64::max(self.coefficients.fracture_faces[index].aperture / 2.0, mesh.bounds.rounding());
        let reach = (0..self.coefficients.fracture_faces.len()).map(reach_of).fold(0.0, f64::max);
        let mut patch = Patch::default();
        let mut found = Vec::new();
        let own_faces = |cell: usize| widen(&mesh.cell_faces[cell]).filter(move |&face| mesh.side_of(face, cell) == 0);
        let near = match mesh.has_rock() {
            true => self.own_cells_near(point, reach).into_iter().flat_map(own_faces).collect(),
            false => mesh.faces_at(point, reach),
        };
        for face in near.into_iter().filter(|&face| mesh.owns_face(face)) {
            let Some(index) = self.domain.network.index_of(face) else { continue };
            let foot = foot_on(patch.set_face(mesh, face), point);
            if (foot - point).norm() <= reach_of(index) {
                found.push((index, foot));
            }
        }
        found
    }

    /// Checks the wells, and says where each point source goes. One outside the mesh is for the solve to refuse.
    pub(crate) fn note_landings(&self, observer: &dyn Observer) -> Result<()> {
        self.check_wells(observer)?;
        for PointSource { at, .. } in &self.physics.points {
            let point = at.on(self.mesh())?;
            if let Some(place) = self.describe(&self.landing(&point)?, &point) {
                observer.note(&format!("{}: the point {} is in {place}", at.place, show(&point)));
            }
        }
        Ok(())
    }

    /// `None` if this rank has no share in the landing.
    fn describe(&self, landing: &Landing, point: &Point) -> Option<String> {
        let Some(&(index, foot)) = landing.fracture_faces.first() else {
            let sharers = if landing.count > 1 {
                format!(", shared by {}", counted(landing.count, "cell"))
            } else {
                String::new()
            };
            return landing.cells.first().map(|_| format!("the rock{sharers}"));
        };
        let network = &self.domain.network;
        let name = &network.fractures[network.face_fractures[index] as usize].name;
        let distance = (foot - point).norm();
        if distance <= self.mesh().bounds.rounding() {
            return Some(format!("the fracture `{name}`"));
        }
        Some(format!("the fracture `{name}`: {} from its middle, inside its aperture", rounded(distance, 3)))
    }
}

/// A point's projection on a face; on its rim if that falls outside.
fn foot_on(face: &Patch, point: &Point) -> Point {
    let (nearest, _) = face.locate(point);
    let simplex = face.simplex(nearest);
    face.origin + simplex.at(&simplex.weights_inside(&(point - face.origin)))
}
