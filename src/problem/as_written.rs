//! A problem as its case is written, which is what bounds are for.
//!
//! The schemes test each `where` at centres. Here a cell or face is in an entry only if the test holds all over it, and
//! is [undecided](super::layered) if it may hold in a part. The mesh is first cut along the planes at which a test or a
//! formula changes, so that only curved ones leave any undecided.

use rayon::prelude::*;

use super::assignment::has_name;
use super::layered::{Layered, Places};
use super::well::line_holes;
use super::{Assignment, Condition, Formula, Physics, Problem, Selector};
use crate::error::{Result, Setback, flawless, rounded};
use crate::expr::{Expr, Linear, ON_RIM, span};
use crate::geometry::{Bounds, Point, Simplex, show};
use crate::mesh::{Mesh, Subdivision};
use crate::network::{RidgeKind, up_axis};
use crate::table::{indices_where, widen};

/// A plane that passes through elements in which something changes on it.
pub struct Cut {
    pub plane: Linear,
    /// Around those elements.
    pub bounds: Bounds,
}

/// An expression, and the simplices on which it is used.
struct Use<'a> {
    expr: Expr,
    simplices: Vec<&'a [u32]>,
}

impl Problem {
    /// The problem as it is written, on its own mesh of simplices or on what was made of that.
    pub(crate) fn as_written(&self, subdivision: Option<Subdivision>) -> Result<Self, Setback> {
        let (tagging, mesh) = match subdivision {
            Some(subdivision) => (self.assignment.on(self.mesh(), &subdivision).tagging, subdivision.mesh),
            None => (self.assignment.tagging.clone(), self.mesh().clone()),
        };
        let mut rocks = Layered::new(mesh.cell_count());
        let simplex_of = |cell: usize| mesh.simplex_at(&mesh.cell_vertices[cell]);
        for (selector, rock) in &self.physics.matrix {
            let (cells, test) = cells_and_test(selector, &mesh)?;
            rocks.cover_where(
                &cells,
                test.as_ref(),
                rock,
                Places { simplex_of: &simplex_of, rounding: mesh.bounds.rounding() },
            );
        }
        let tagging = tagging.as_written(&mesh, &self.physics.fractures).map_err(Setback::of_own_cells)?;
        let (boundary, conditions) = written_conditions(&mesh, &self.physics).map_err(Setback::of_own_cells)?;
        let mut assignment = Assignment { rocks, tagging, boundary, conditions };
        assignment.settle(&mesh);
        Self::new(mesh, self.physics.clone(), assignment).map_err(Setback::of_own_cells)
    }

    /// The cuts that its mesh of simplices needs. A field's lattice is left out if it would make over `most_cells`.
    pub(crate) fn cuts(&self, most_cells: usize) -> Result<Vec<Cut>, Setback> {
        let mesh = self.mesh();
        let rounding = mesh.bounds.rounding();
        let mut cuts: Vec<Cut> = Vec::new();
        let uses = self.uses()?;
        require_no_hairs(&uses, mesh)?;
        for Use { expr, simplices } in uses {
            let mut planes = expr.switching_planes();
            planes.extend(expr.fields().flat_map(|field| affordable_planes(&field.lattice(), mesh, most_cells)));
            if planes.is_empty() {
                continue;
            }
            let simplices = simplices.into_par_iter().map(|vertices| mesh.simplex_at(vertices));
            let rough: Vec<Simplex> = simplices.filter(|simplex| !expr.enclose(simplex, rounding).is_smooth).collect();
            let cut_along = |plane: Linear| {
                let crossed = rough.iter().filter(|simplex| {
                    let [low, high] = span(corners_of(simplex).iter().map(|corner| height_above(&plane, corner)));
                    low < -ON_RIM * rounding && high > ON_RIM * rounding
                });
                let around = |simplex: &Simplex| {
                    Bounds::of(corners_of(simplex).iter().copied()).grown(0.01 * simplex.diameter())
                };
                crossed.map(around).reduce(Bounds::union).map(|bounds| Cut { plane, bounds })
            };
            cuts.par_extend(planes.into_par_iter().filter_map(cut_along));
        }
        Ok(cuts)
    }

    /// The planes at which a formula may change. Refinement must keep the faces in them.
    pub(super) fn planes_of_formulas(&self) -> Vec<Linear> {
        let Physics { matrix, fractures, boundaries, intersections, followed, .. } = &*self.physics;
        let mut formulas: Vec<&Formula> = matrix.iter().flat_map(|(_, rock)| rock.formulas()).collect();
        formulas.extend(fractures.iter().flat_map(|entry| entry.filling.formulas()));
        formulas.extend(boundaries.iter().flat_map(|entry| entry.condition.formulas()));
        formulas.extend(intersections.iter().flat_map(|(selector, source)| selector.condition.iter().chain([source])));
        formulas.extend(followed);
        formulas.into_iter().flat_map(|formula| formula.expr.switching_planes()).collect()
    }

    /// Each `where` and each formula that varies in space.
    fn uses(&self) -> Result<Vec<Use<'_>>, Setback> {
        let mesh = self.mesh();
        let network = &self.domain.network;
        let of_faces = |faces: &[u32]| widen(faces).map(|face| &mesh.face_vertices[face]).collect::<Vec<_>>();
        let mut uses = Vec::new();
        let mut add = |formulas: Vec<&Formula>, simplices: Vec<_>| {
            let varying = formulas.into_iter().filter(|formula| formula.expr.varies_in_space());
            uses.extend(varying.map(|formula| Use { expr: formula.expr.clone(), simplices: simplices.clone() }));
        };
        let bulk = if mesh.has_rock() { mesh.cell_vertices.rows().collect() } else { of_faces(&network.faces) };
        add(self.physics.followed.iter().collect(), bulk);
        for (selector, rock) in &self.physics.matrix {
            let (cells, test) = cells_and_test(selector, mesh)?;
            add(rock.formulas().chain(&test).collect(), widen(&cells).map(|cell| &mesh.cell_vertices[cell]).collect());
        }
        for entry in &self.physics.fractures {
            add(entry.filling.formulas().collect(), of_faces(&network.faces));
            if let Some(test) = entry.selector.condition.as_ref().filter(|_| !entry.selects_a_region(mesh)) {
                let is_candidate = |face: usize| {
                    entry.has_bare_where() || entry.between.is_some() || is_near_outline(mesh, face, &entry.outlines)
                };
                let mut faces = indices_where(mesh.face_count(), |face| mesh.is_interior(face) && is_candidate(face));
                faces.extend(network.faces.iter().chain(mesh.face_labels.iter().map(|(face, _)| face)));
                add(vec![test], of_faces(&faces));
            }
        }
        let group_faces = mesh.group_faces();
        for entry in &self.physics.boundaries {
            let faces = entry.selector.boundary_faces_in_groups(mesh, &self.assignment.boundary, &group_faces)?;
            add(entry.condition.formulas().chain(&entry.selector.condition).collect(), of_faces(&faces));
        }
        for (selector, source) in &self.physics.intersections {
            let ridges = network.own_ridges(mesh, RidgeKind::Intersection);
            let ends = ridges.map(|ridge| &network.ridges[ridge].ends[..mesh.dimension - 1]).collect();
            add(selector.condition.iter().chain([source]).collect(), ends);
        }
        Ok(uses)
    }
}

impl Assignment {
    /// Decides the cells and faces that can be, on a mesh of simplices.
    pub(super) fn settle(&mut self, mesh: &Mesh) {
        let rounding = mesh.bounds.rounding();
        let simplex_of = |cell: usize| mesh.simplex_at(&mesh.cell_vertices[cell]);
        self.rocks.settle(Places { simplex_of: &simplex_of, rounding }, |rock| rock.permeability.is_some());
        self.tagging.settle(mesh);
        let simplex_of = |place: usize| mesh.simplex_at(&mesh.face_vertices[self.boundary[place] as usize]);
        for conditions in &mut self.conditions {
            conditions.settle(Places { simplex_of: &simplex_of, rounding }, |_| true);
        }
    }
}

/// The cells that an entry's groups and the layers that the mesh follows select, and the test that is left.
fn cells_and_test(selector: &Selector, mesh: &Mesh) -> Result<(Vec<u32>, Option<Formula>), Setback> {
    let cells = selector.cells_in_groups(mesh).map_err(Setback::of_own_cells)?;
    let Some(stratum) = &selector.stratum else { return Ok((cells, selector.condition.clone())) };
    let is_followed = || stratum.straddling(mesh, cells.clone()).is_empty();
    match stratum.as_test(up_axis(mesh)).filter(|_| stratum.horizons.groups_in(mesh).is_empty()) {
        Some(in_layer) => {
            let own = selector.condition.as_ref().map_or(Expr::constant(1.0), |test| test.expr.clone());
            let expr = Expr::choice(&in_layer, &own, &Expr::constant(0.0));
            Ok((cells, Some(Formula { expr, place: selector.place.clone() })))
        }
        None if is_followed() => Ok((stratum.keep(mesh, cells)?, selector.condition.clone())),
        None => Err(Setback::Flaw(format!("the mesh does not follow the `above` or `below` of {}", selector.place))),
    }
}

fn written_conditions(mesh: &Mesh, physics: &Physics) -> Result<(Vec<u32>, [Layered<Condition>; 2])> {
    let boundary = mesh.boundary_faces();
    let group_faces = mesh.group_faces();
    let simplex_of = |place: usize| mesh.simplex_at(&mesh.face_vertices[boundary[place] as usize]);
    let geometry = Places { simplex_of: &simplex_of, rounding: mesh.bounds.rounding() };
    let mut conditions = [Layered::new(boundary.len()), Layered::new(boundary.len())];
    for entry in &physics.boundaries {
        let faces = entry.selector.boundary_faces_in_groups(mesh, &boundary, &group_faces)?;
        let mut places: Vec<u32> = faces.iter().map(|&face| super::select::place_in(&boundary, face) as u32).collect();
        if entry.condition.is_amendment {
            let is_undecided = |place: usize| conditions.iter().any(|layers| layers.is_undecided(place));
            places.retain(|&place| {
                is_undecided(place as usize) || has_name(&conditions, place as usize, entry.condition.name)
            });
        }
        for (layers, _) in conditions.iter_mut().zip(entry.applies_to).filter(|(_, applies)| *applies) {
            layers.cover_where(&places, entry.selector.condition.as_ref(), &entry.condition, geometry);
        }
    }
    line_holes(mesh, physics, &boundary, &mut conditions);
    Ok((boundary, conditions))
}

fn is_near_outline(mesh: &Mesh, face: usize, outlines: &[crate::network::Outline]) -> bool {
    let centre = mesh.face_centre(face);
    let mut pieces = outlines.iter().filter(|_| !mesh.provenance.from_polygons).flat_map(|outline| &outline.pieces);
    pieces.any(|piece| piece.distance(&centre) <= 10.0 * mesh.bounds.rounding())
}

/// Two planes that are all but one would count as one, and what lies between them would be lost. Those of different
/// expressions may be meant as one, if they differ in the last digits that people type.
fn require_no_hairs(uses: &[Use], mesh: &Mesh) -> Result<(), Setback> {
    let rounding = mesh.bounds.rounding();
    let centre = mesh.bounds.centre();
    let planes: Vec<(usize, Linear)> = uses
        .iter()
        .enumerate()
        .flat_map(|(number, own)| own.expr.switching_planes().into_iter().map(move |plane| (number, plane)))
        .collect();
    for (place, (number, plane)) in planes.iter().enumerate() {
        let foot = centre - plane.0.normalize() * height_above(plane, &centre);
        for (other_number, other) in
            planes[..place].iter().filter(|(_, other)| other.0.normalize().cross(&plane.0.normalize()).norm() < 1e-9)
        {
            let gap = height_above(other, &foot).abs();
            let least =
                if number == other_number { 1e-6 * rounding + 4.0 * mesh.bounds.noise() } else { 0.5 * rounding };
            flawless!(
                gap <= least || gap > 2.0 * ON_RIM * rounding,
                "a band of {} at {} is too thin for cells, and should be a [[fracture]]",
                rounded(gap, 2),
                show(&foot)
            );
        }
    }
    Ok(())
}

/// The planes of a lattice that pass through a mesh, unless cutting them all would make too many cells.
fn affordable_planes(lattice: &[Vec<f64>; 3], mesh: &Mesh, most_cells: usize) -> Vec<Linear> {
    /// The simplices in each box between the planes and the mesh's own vertices, in 2D and 3D.
    const PER_BOX: [f64; 2] = [3.0, 10.0];
    let own_steps = (mesh.vertex_count() as f64).powf(1.0 / mesh.dimension as f64);
    let mut planes = Vec::new();
    let mut cells = PER_BOX[mesh.dimension - 2];
    for axis in (0..3).filter(|&axis| mesh.bounds.extent()[axis] > mesh.bounds.rounding()) {
        let inside = lattice[axis].iter().filter(|&&line| mesh.bounds.min[axis] < line && line < mesh.bounds.max[axis]);
        let count_before = planes.len();
        planes.extend(inside.map(|line| (Point::ith(axis, 1.0), -line)));
        cells *= own_steps.max((planes.len() - count_before) as f64);
    }
    if cells <= most_cells as f64 { planes } else { Vec::new() }
}

fn corners_of(simplex: &Simplex) -> &[Point] {
    &simplex.corners[..=simplex.dimension]
}

pub(super) fn height_above((gradient, offset): &Linear, point: &Point) -> f64 {
    (gradient.dot(point) + offset) / gradient.norm()
}
