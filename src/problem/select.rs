//! Finds the cells and faces that the entries of a case apply to.

use rayon::prelude::*;

use super::Formula;
use crate::error::{Result, bail, ensure};
use crate::expr::Values;
use crate::geometry::{Bounds, Point};
use crate::mesh::Mesh;
use crate::mesh::diagnose::ERASED_TAGS;
use crate::network::Stratum;
use crate::table::{CHUNK, Table, indices_where, widen};

/// Chooses cells or faces by group and by a test at their centres.
#[derive(Clone, Debug, Default)]
pub struct Selector {
    /// Names, numbers or globs. None means any.
    pub groups: Vec<String>,
    pub condition: Option<Formula>,
    /// The `above` and `below` of cells.
    pub stratum: Option<Stratum>,
    /// The file, line and entry.
    pub place: String,
    /// Whether a `where` may be too thin for any centre, as it may if the case is then taken as it is written.
    pub may_be_thin: bool,
    /// Whether it may select nothing, as it may in a window of the domain.
    pub may_be_empty: bool,
}

impl Selector {
    /// The items at whose centres the `where` key, if any, holds.
    pub fn keep(&self, mesh: &Mesh, items: Vec<u32>, centre: impl Fn(usize) -> Point + Sync) -> Result<Vec<u32>> {
        let Some(test) = &self.condition else { return Ok(items) };
        let passing = |(centres, values): &mut (Vec<Point>, Values), chunk: &[u32]| {
            centres.clear();
            centres.extend(widen(chunk).map(&centre));
            test.expr.evaluate(centres, mesh.bounds.rounding(), values);
            test.require_all_finite(values.all(), centres)?;
            Ok(where_nonzero(chunk, values.all()))
        };
        // All chunks are evaluated, so that the error is the first in order, on any number of threads.
        let outcomes: Vec<Result<Vec<u32>>> = items.par_chunks(CHUNK).map_init(Default::default, passing).collect();
        let kept_of_chunks = outcomes.into_iter().collect::<Result<Vec<_>>>()?;
        Ok(kept_of_chunks.concat())
    }

    /// The same for faces. An equality must also hold around the centre, or `x == 0.5` would pick
    /// faces that merely cross that plane.
    pub(super) fn keep_faces(&self, mesh: &Mesh, faces: Vec<u32>) -> Result<Vec<u32>> {
        let kept = self.keep(mesh, faces.clone(), |face| mesh.face_centre(face))?;
        let faces = if kept.is_empty() { self.touched(mesh, faces, &mesh.face_vertices, mesh.dimension) } else { kept };
        let Some(test) = self.condition.as_ref().filter(|test| test.expr.has_equality()) else { return Ok(faces) };
        Ok(faces.into_par_iter().filter(|&face| holds_along(test, mesh, face as usize)).collect())
    }

    /// Those items between some `corners` of whose vertices a thin `where` may hold.
    fn touched(&self, mesh: &Mesh, mut items: Vec<u32>, vertices: &Table, corners: usize) -> Vec<u32> {
        let Some(test) = self.condition.as_ref().filter(|_| self.may_be_thin) else { return Vec::new() };
        let may_hold_on =
            |corners| test.expr.enclose(&mesh.simplex_at(corners), mesh.bounds.rounding()).truth() != Some(false);
        items.retain(|&item| vertices[item as usize].windows(corners).any(may_hold_on));
        items
    }

    /// Those of some simplices on which the `where` key, if any, is not false all over.
    pub(super) fn faces_that_it_may_hold_on(&self, mesh: &Mesh, faces: Vec<u32>) -> Vec<u32> {
        let Some(test) = &self.condition else { return faces };
        let verdict = |face: u32| {
            test.expr.enclose(&mesh.simplex_at(&mesh.face_vertices[face as usize]), mesh.bounds.rounding()).truth()
        };
        faces.into_par_iter().filter(|&face| verdict(face) != Some(false)).collect()
    }

    /// Fails if no rank selected anything.
    pub fn require_some(&self, mesh: &Mesh, count: usize, what: &str) -> Result<()> {
        if self.may_be_empty || mesh.may_lack_fractures() || mesh.comm().count(count)? > 0 {
            return Ok(());
        }
        let cure = if mesh.provenance.erased_tags {
            ERASED_TAGS.into()
        } else if self.stratum.is_some() {
            format!(
                "`above` is its floor and `below` its roof, heights count upward, and the mesh spans {}",
                mesh.bounds
            )
        } else if self.condition.is_some() {
            format!("`where` is tested at centres, an equality must follow faces, and the mesh spans {}", mesh.bounds)
        } else {
            "`fissura import` lists the groups and their sizes".into()
        };
        bail!("{} selects no {what}; {cure}", self.place)
    }

    /// Whether one of the `group` patterns matches a name.
    pub fn names(&self, name: &str) -> bool {
        self.groups.iter().any(|pattern| wildmatch::WildMatch::new(pattern).matches(name))
    }

    pub(super) fn cells(&self, mesh: &Mesh) -> Result<Vec<u32>> {
        let mut cells = self.keep(mesh, self.cells_in_groups(mesh)?, |cell| mesh.cell_centre(cell))?;
        if cells.is_empty() {
            cells = self.touched(mesh, self.cells_in_groups(mesh)?, &mesh.cell_vertices, mesh.dimension + 1);
        }
        if let Some(stratum) = &self.stratum {
            cells = stratum.keep(mesh, cells)?;
        }
        self.require_some(mesh, cells.len(), "cell")?;
        Ok(cells)
    }

    /// The cells that `group` selects; all without it.
    pub(super) fn cells_in_groups(&self, mesh: &Mesh) -> Result<Vec<u32>> {
        if !mesh.has_rock() {
            return Ok(Vec::new());
        }
        let groups = mesh.find_groups(&self.groups, mesh.dimension, &[]).map_err(|error| error.at(&self.place))?;
        let is_wanted = mesh.labels_with(&groups);
        Ok(indices_where(mesh.cell_count(), |cell| {
            self.groups.is_empty() || is_wanted[mesh.cell_labels[cell] as usize]
        }))
    }

    /// The selected places in `boundary`, the sorted list of boundary faces.
    pub(super) fn boundary_places(&self, mesh: &Mesh, boundary: &[u32], group_faces: &Table) -> Result<Vec<u32>> {
        let in_groups = self.boundary_faces_in_groups(mesh, boundary, group_faces)?;
        let faces = self.keep_faces(mesh, in_groups)?;
        // Without rock, it is no fault of the case if no fracture reaches a boundary.
        if mesh.has_rock() {
            self.require_some(mesh, faces.len(), "boundary face")?;
        }
        Ok(faces.iter().map(|&face| place_in(boundary, face) as u32).collect())
    }

    /// The faces of `boundary` that `group` selects, in order; all without it.
    pub(super) fn boundary_faces_in_groups(
        &self,
        mesh: &Mesh,
        boundary: &[u32],
        group_faces: &Table,
    ) -> Result<Vec<u32>> {
        let dimension = mesh.dimension - 1;
        let groups =
            mesh.find_groups(&self.groups, dimension, &Bounds::SIDES).map_err(|error| error.at(&self.place))?;
        let is_wanted_side = self.box_sides(mesh, boundary)?;
        let mut is_in_group = vec![self.groups.is_empty(); boundary.len()];
        for face in widen(&groups).flat_map(|group| &group_faces[group]) {
            if let Ok(place) = boundary.binary_search(face) {
                is_in_group[place] = true;
            }
        }
        let wants_a_side = is_wanted_side.contains(&true);
        let is_on_wanted_side = |face: u32| mesh.box_sides(face as usize).any(|side| is_wanted_side[side]);
        let is_selected = |place: usize| is_in_group[place] || (wants_a_side && is_on_wanted_side(boundary[place]));
        let places = indices_where(boundary.len(), is_selected);
        Ok(widen(&places).map(|place| boundary[place]).collect())
    }

    /// Which of the [`Bounds::SIDES`] `group` selects. One that it names in full must have a face.
    fn box_sides(&self, mesh: &Mesh, boundary: &[u32]) -> Result<[bool; 6]> {
        let mut is_wanted = [false; 6];
        for (side, name) in Bounds::SIDES.into_iter().enumerate() {
            // A group of the mesh hides the side of the same name.
            is_wanted[side] = self.names(name) && mesh.groups_matching(name, mesh.dimension - 1).is_empty();
            if is_wanted[side] && mesh.has_rock() && self.groups.iter().any(|group| group == name) {
                let has_face = widen(boundary).any(|face| mesh.box_side(face) == Some(side));
                ensure!(
                    mesh.comm().count(has_face.into())? > 0,
                    "{} selects no boundary face on the side `{name}` of the mesh's box; name another side, or use `where`",
                    self.place
                );
            }
        }
        Ok(is_wanted)
    }
}

/// The place of a face in a sorted list that holds it.
pub(super) fn place_in(faces: &[u32], face: u32) -> usize {
    faces.partition_point(|&other| other < face)
}

fn where_nonzero(items: &[u32], values: &[f64]) -> Vec<u32> {
    items.iter().zip(values).filter(|&(_, &value)| value != 0.0).map(|(&item, _)| item).collect()
}

/// Whether a test holds around a face's centre, as it does on a surface that the face lies in. It is tried a
/// tenth of the way to each corner and, in 3D, to the middle of each edge.
fn holds_along(test: &Formula, mesh: &Mesh, face: usize) -> bool {
    let centre = mesh.face_centre(face);
    let rounding = mesh.face_tolerance(face, mesh.bounds.rounding());
    let holds_towards = |target: &Point| test.expr.at(&centre.lerp(target, 0.1), rounding) != 0.0;
    let mut holding = 0;
    for ends in mesh.face_ridges(face) {
        let [corner, next] = ends.map(|vertex| mesh.points[vertex as usize]);
        holding += usize::from(holds_towards(&corner));
        if mesh.dimension == 3 {
            holding += usize::from(holds_towards(&corner.lerp(&next, 0.5)));
        }
    }
    // A surface that crosses the face holds at most two of these points; in 2D, none.
    let most_if_crossing = if mesh.dimension == 3 { 2 } else { 0 };
    holding > most_if_crossing
}

/// A position as a case file gives it: two coordinates are in the plane of a 2D mesh.
#[derive(Clone, Debug)]
pub struct Position {
    pub coordinates: Vec<f64>,
    pub place: String,
}

impl Position {
    pub fn on(&self, mesh: &Mesh) -> Result<Point> {
        match (&self.coordinates[..], mesh.dimension) {
            (&[a, b], 2) => Ok(mesh.lift(a, b)),
            (&[x, y, z], _) => Ok(Point::new(x, y, z)),
            _ => bail!("{} needs {} coordinates, as the mesh is {}D", self.place, mesh.dimension, mesh.dimension),
        }
    }
}
