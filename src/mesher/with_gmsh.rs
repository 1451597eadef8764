//! Meshes a box around its surfaces with Gmsh.

use super::Sizing;
use super::surfaces::Surfaces;
use crate::error::{Result, Setback};
use crate::geometry::{Attractor, Bounds, Point, Polygon};
use crate::gmsh::{Algorithm, Corners, Deadline, Job, Model};
use crate::mesh::{Elements, Group};
use crate::progress::Observer;

/// What to try in turn: an algorithm, and the share of the box within which Gmsh merges features. Hxt is the
/// faster, and Delaunay recovers some surfaces that it loses. Merging closes the cracks that near contacts leave.
pub const ATTEMPTS: [(Algorithm, f64); 4] =
    [(Algorithm::Hxt, 0.0), (Algorithm::Delaunay, 0.0), (Algorithm::Hxt, 1e-6), (Algorithm::Delaunay, 1e-5)];

pub struct WithGmsh {
    bounds: Bounds,
    model: Model,
}

impl WithGmsh {
    pub fn new(bounds: Bounds, surfaces: &Surfaces, sizing: &Sizing, attractors: &[Attractor]) -> Self {
        // OpenCASCADE's tolerances are absolute, so the model is scaled to a size of 1.
        let scale = 1.0 / bounds.longest_side();
        let scaled = |point: &Point| -> [f64; 3] { ((point - bounds.min) * scale).into() };
        let scaled_parts = |pieces: &Vec<Polygon>| -> Vec<Corners> {
            let inside = pieces.iter().flat_map(|piece| piece.pieces_inside(&bounds, bounds.rounding()));
            inside.map(|part| part.corners().iter().map(scaled).collect()).collect()
        };
        let scaled_attractor = |attractor: &Attractor| Attractor {
            corners: attractor.corners.iter().map(|&corner| scaled(&corner.into())).collect(),
            size: attractor.size * scale,
        };
        let model = Model {
            extent: (bounds.extent() * scale).into(),
            fractures: surfaces.fractures.iter().map(|fracture| scaled_parts(&fracture.pieces)).collect(),
            imprints: surfaces.imprints.iter().flat_map(scaled_parts).collect(),
            size: sizing.coarsest(&bounds) * scale,
            attractors: attractors.iter().map(scaled_attractor).collect(),
            growth: sizing.growth,
            algorithm: Algorithm::Hxt,
            fuzz: 0.0,
        };
        Self { bounds, model }
    }

    /// One of the [`ATTEMPTS`]. The mesh has the group `matrix` and the fractures' groups.
    pub fn run(
        &self,
        (algorithm, fuzz): (Algorithm, f64),
        fracture_groups: &[Group],
        deadline: &Deadline,
        observer: &dyn Observer,
    ) -> Result<Elements, Setback> {
        let bounds = &self.bounds;
        let mut elements = Job::Model(Model { algorithm, fuzz, ..self.model.clone() }).run(deadline, observer)?;
        for point in &mut elements.points {
            *point = bounds.min + *point * bounds.longest_side();
            for (axis, level) in (0..6).map(|side| bounds.side(side)) {
                if (point[axis] - level).abs() <= bounds.rounding() {
                    point[axis] = level;
                }
            }
        }
        for group in &mut elements.groups {
            let is_matrix = group.dimension == bounds.dimension();
            group.name = if is_matrix { "matrix".into() } else { fracture_groups[group.tag as usize - 1].name.clone() };
        }
        Ok(elements)
    }
}
