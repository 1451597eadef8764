//! Makes polygons ready to be cut into a domain.

use super::convert::Frame;
use super::cut::Facet;
use super::editable::Label;
use super::{Extent, noise_in};
use crate::geometry::{Bounds, BoxTree, Plane, Point, Polygon, average};
use crate::mesh::Mesh;

/// Finds points from which every piece of a polygon that is in the domain can be reached.
pub struct Seeder<'a> {
    pub bounds: Bounds,
    noise: f64,
    /// The domain's mesh, and an index of its cells.
    cells: Option<(&'a Mesh, BoxTree)>,
}

impl<'a> Seeder<'a> {
    pub fn new(domain: &'a Extent) -> Self {
        let of_box = || Self { bounds: domain.bounds(), noise: domain.noise(), cells: None };
        domain.cells().map_or_else(of_box, Self::of_mesh)
    }

    pub fn of_mesh(mesh: &'a Mesh) -> Self {
        let frame = Frame::of(mesh);
        let cell_bounds = |cell| Bounds::of(mesh.cell_points(cell).map(|point| frame.to_working(&point)));
        let cells = Some((mesh, BoxTree::new(mesh.cell_count(), cell_bounds)));
        Self { bounds: frame.bounds_of(mesh), noise: noise_in(&mesh.bounds), cells }
    }

    /// A facet for each convex piece of a polygon that reaches into the domain.
    pub fn facets(&self, polygon: &Polygon, label: Label, tolerance: f64) -> Vec<Facet> {
        let mut facets = Vec::new();
        for piece in polygon.convex_pieces() {
            let Some(inside) = piece.clipped(&self.bounds, self.noise) else { continue };
            facets.push(Facet {
                plane: polygon.plane(),
                rims: piece.rim_planes(),
                bounds: inside.bounds(),
                seeds: self.seeds(&inside),
                label,
                tolerance,
                may_lie_on_boundary: false,
                may_overhang: false,
            });
        }
        facets.retain(|facet| !facet.seeds.is_empty());
        facets
    }

    /// A box meets a convex polygon in one piece. A mesh may have any shape, so each cell gives a seed.
    fn seeds(&self, polygon: &Polygon) -> Vec<Point> {
        let Some((mesh, tree)) = &self.cells else { return vec![average(polygon.corners().iter().copied())] };
        let frame = Frame::of(mesh);
        let mut seeds = Vec::new();
        tree.near(&polygon.bounds().grown(self.noise), |cell| {
            let Some(mut simplex) = mesh.cell_simplex(cell) else { return };
            simplex.corners = simplex.corners.map(|corner| frame.to_working(&corner));
            let gradients = simplex.gradients().1;
            let mut part = polygon.corners().to_vec();
            for (corner, gradient) in gradients.iter().enumerate().take(mesh.dimension + 1) {
                let on_face = simplex.corners[(corner + 1) % (mesh.dimension + 1)];
                part = Plane { normal: gradient.normalize(), origin: on_face }.part_above(&part, self.noise);
            }
            if part.len() >= mesh.dimension {
                // A little way into the cell, so that rounding cannot put it outside the domain.
                seeds.push(average(part.into_iter()).lerp(&simplex.centroid(), 1e-5));
            }
        });
        seeds
    }
}
