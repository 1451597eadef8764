//! The sizes that a case asks for, and the places that they apply to.

use super::Extent;
use super::surfaces::Surfaces;
use crate::error::{Result, ensure, rounded};
use crate::geometry::{Attractor, Bounds, BoxIndex, Point, Polygon, SizeField, area_vector, cells_of_size};
use crate::mesh::room::Method;

/// The least size, in multiples of the rounding errors of meshing. It is about 1e-9 of a domain at the origin.
const LEAST_SIZE: f64 = 1000.0;

/// Target edge lengths.
#[derive(Clone, Debug)]
pub struct Sizing {
    /// Away from all the places below. A box needs it; a user's mesh keeps its own cells without it.
    pub size: Option<f64>,
    pub at_fractures: Option<f64>,
    pub at_tips: Option<f64>,
    pub at_intersections: Option<f64>,
    /// Further points, segments or polygons that want small cells, each with its edge length.
    pub refinements: Vec<(Vec<Point>, f64)>,
    /// How much the length grows per distance from those places.
    pub growth: f64,
    /// How far the mesh may be from a curved surface.
    pub surface_tolerance: Option<f64>,
    /// How far earlier meshes were from the curved surfaces. Each asks for a fit that is four times as close.
    pub earlier_distances: Vec<f64>,
}

/// How closely curved surfaces are followed.
#[derive(Clone, Copy)]
pub struct Closeness {
    pub tolerance: f64,
    /// An edge on a horizon that is shorter than this is not split to get nearer.
    pub least_edge: f64,
    /// The factor by which the number of a horizon's facets may grow.
    pub most_growth: f64,
    /// The share of a layer's thickness by which that may be off, and the shortest edge that is split for it.
    pub thickness_share: f64,
    pub least_edge_for_thickness: f64,
}

impl Default for Sizing {
    fn default() -> Self {
        Self {
            size: None,
            at_fractures: None,
            at_tips: None,
            at_intersections: None,
            refinements: Vec::new(),
            growth: 0.3,
            surface_tolerance: None,
            earlier_distances: Vec::new(),
        }
    }
}

impl Sizing {
    /// The same grading with every length multiplied. Growth scales too, so that every cell is refined.
    pub fn scaled(&self, factor: f64) -> Self {
        let scale = |length: Option<f64>| length.map(|length| length * factor);
        Self {
            size: scale(self.size),
            at_fractures: scale(self.at_fractures),
            at_tips: scale(self.at_tips),
            at_intersections: scale(self.at_intersections),
            refinements: self.refinements.iter().map(|(place, size)| (place.clone(), size * factor)).collect(),
            growth: self.growth * factor,
            // The distance of a chord from an arc goes as its square.
            surface_tolerance: self.surface_tolerance.map(|tolerance| tolerance * factor * factor),
            earlier_distances: self.earlier_distances.clone(),
        }
    }

    /// The size away from all attractors, in a domain with these bounds.
    pub fn coarsest(&self, bounds: &Bounds) -> f64 {
        self.size.unwrap_or(bounds.diagonal())
    }

    /// How far from a curved surface the first mesh with cells of this size may be.
    pub(super) fn tolerance(&self, size: f64) -> f64 {
        self.surface_tolerance.unwrap_or(size / 50.0)
    }

    /// For cells of this size. Unless a tolerance is asked for, rough terrain cannot force a fine mesh.
    pub(super) fn closeness(&self, size: f64) -> Closeness {
        let closer = |tolerance: f64, distance: &f64| tolerance.min(*distance) / 4.0;
        let steps = 2f64.powi(self.earlier_distances.len() as i32);
        Closeness {
            tolerance: self.earlier_distances.iter().fold(self.tolerance(size), closer),
            least_edge: self.surface_tolerance.unwrap_or(size).min(size / 8.0) / steps,
            most_growth: if self.surface_tolerance.is_some() { f64::INFINITY } else { 5.0 * steps * steps },
            thickness_share: 0.2 / (steps * steps),
            least_edge_for_thickness: size / 8.0 / steps,
        }
    }

    /// Fails if even a mesh without smaller cells would be too large. Returns the number of its cells.
    pub(super) fn require_room_in(&self, domain: &Extent, method: Method) -> Result<f64> {
        let bounds = domain.bounds();
        let cells = domain.measure() / bounds.measure() * cells_of_size(self.coarsest(&bounds), &bounds);
        // A mesh is refined to the size, while a box starts with it.
        let surplus = if matches!(domain, Extent::Mesh(_)) { method.surplus(bounds.dimension()) } else { 1.0 };
        method.require_room_for(surplus * cells, "use a larger `size`")?;
        Ok(cells)
    }

    /// Each size that is less than the coarsest, with what a message calls it.
    fn finer_sizes(&self, bounds: &Bounds) -> Vec<(&'static str, f64)> {
        let sizes = [
            ("`size_at_fractures`", self.at_fractures),
            ("`size_at_tips`", self.at_tips),
            ("`size_at_intersections`", self.at_intersections),
            ("`size` in `refine`", self.refinements.iter().map(|refinement| refinement.1).reduce(f64::min)),
        ];
        let given = sizes.into_iter().filter_map(|(key, size)| Some((key, size?)));
        given.filter(|&(_, size)| size < self.coarsest(bounds)).collect()
    }

    /// Fails if the mesh would have too many cells, or cells too small for the digits of their coordinates.
    fn require_feasible(&self, attractors: &[Attractor], domain: &Extent, method: Method) -> Result<()> {
        let bounds = domain.bounds();
        let coarse_cells = self.require_room_in(domain, method)?;
        if attractors.is_empty() {
            return Ok(());
        }
        let sizes = self.finer_sizes(&bounds);
        let least = LEAST_SIZE * domain.noise();
        for &(key, size) in &sizes {
            ensure!(
                size >= least,
                "{key} is {}, and the coordinates of this domain have too few digits for cells so small; use at \
                 least {}",
                rounded(size, 3),
                rounded(1.1 * least, 2)
            );
        }
        let field = SizeField::new(self.coarsest(&bounds), self.growth, attractors.to_vec());
        let added_cells = domain.measure() / bounds.measure() * field.cells_in(&bounds) - coarse_cells;
        let added_cells = added_cells.max(cells_on(attractors, bounds.dimension()));
        let cells = coarse_cells + method.surplus(bounds.dimension()) * added_cells;
        let keys: Vec<&str> = sizes.iter().map(|&(key, _)| key).collect();
        method.require_room_for(cells, &format!("use a larger {} or `growth`", keys.join(", ")))
    }

    /// The places that want smaller cells. Fails if such a mesh cannot be made.
    pub(super) fn attractors(&self, surfaces: &Surfaces, domain: &Extent, method: Method) -> Result<Vec<Attractor>> {
        let attractors = self.places(surfaces, &domain.bounds());
        self.require_feasible(&attractors, domain, method)?;
        Ok(attractors)
    }

    pub(super) fn places(&self, surfaces: &Surfaces, bounds: &Bounds) -> Vec<Attractor> {
        let coarsest = self.coarsest(bounds);
        let finer = |size: Option<f64>| size.filter(|&size| size < coarsest);
        let all_pieces = surfaces.fractures.iter().flat_map(|fracture| &fracture.pieces);
        let pieces: Vec<Polygon> =
            all_pieces.flat_map(|piece| piece.pieces_inside(bounds, bounds.rounding())).collect();
        let mut attractors = Vec::new();
        let mut attract = |corners: &[Point], size: f64| {
            attractors.push(Attractor { corners: corners.iter().map(|&corner| corner.into()).collect(), size });
        };
        if let Some(size) = finer(self.at_fractures) {
            for piece in &pieces {
                attract(piece.corners(), size);
            }
        }
        if let Some(size) = finer(self.at_tips) {
            for fracture in &surfaces.fractures {
                for ends in buried_rim(&fracture.pieces, bounds) {
                    attract(&ends, size);
                }
            }
        }
        if let Some(size) = finer(self.at_intersections) {
            for ends in intersections(surfaces, bounds) {
                attract(&ends, size);
            }
        }
        for (corners, size) in self.refinements.iter().filter(|refinement| refinement.1 < coarsest) {
            attract(&if let [point] = corners[..] { vec![point; 2] } else { corners.clone() }, *size);
        }
        attractors
    }
}

/// A low estimate of the cells that touch the attractors. These are most of all if the size grows fast.
pub(super) fn cells_on(attractors: &[Attractor], dimension: usize) -> f64 {
    let mut cells = 0.0;
    for Attractor { corners, size } in attractors {
        let area = area_vector(corners.iter().map(|&corner| corner.into())).norm();
        let length = (Point::from(corners[1]) - Point::from(corners[0])).norm();
        cells += dimension as f64 * (area / size + length) / size;
    }
    cells
}

/// The edges of a fracture's rim (its ends in 2D) that are inside the box. Where two pieces join, there is none.
fn buried_rim(pieces: &[Polygon], bounds: &Bounds) -> Vec<[Point; 2]> {
    // To within rounding, as clipping computes the end of a shared edge once for each piece.
    let key = |edge: &[Point; 2]| {
        let middle = (edge[0].lerp(&edge[1], 0.5) - bounds.min) / bounds.rounding();
        [middle.x, middle.y, middle.z].map(|x| x.round() as i64)
    };
    let inside: Vec<Polygon> = pieces.iter().flat_map(|piece| piece.pieces_inside(bounds, bounds.rounding())).collect();
    let edges: Vec<[Point; 2]> = inside.iter().flat_map(Polygon::rim).map(|(a, b)| [a, b]).collect();
    let mut uses = std::collections::HashMap::new();
    for edge in &edges {
        *uses.entry(key(edge)).or_insert(0) += 1;
    }
    let is_buried = |edge: &[Point; 2]| bounds.side_holding(edge.iter().copied()).is_none();
    edges.into_iter().filter(|edge| uses[&key(edge)] == 1 && is_buried(edge)).collect()
}

/// The segments (points in 2D) in which different fractures meet inside the box.
fn intersections(surfaces: &Surfaces, bounds: &Bounds) -> Vec<[Point; 2]> {
    let mut pieces = Vec::new();
    let mut owners = Vec::new();
    for (number, fracture) in surfaces.fractures.iter().enumerate() {
        pieces.extend(fracture.pieces.iter().flat_map(|piece| piece.pieces_inside(bounds, bounds.rounding())));
        owners.resize(pieces.len(), number);
    }
    let index = BoxIndex::new(pieces.iter().map(Polygon::bounds).collect());
    let mut segments = Vec::new();
    for (own, piece) in pieces.iter().enumerate() {
        for other in index.meeting(&piece.bounds().grown(bounds.rounding())) {
            if owners[other] < owners[own] {
                segments.extend(piece.intersections(&pieces[other], bounds.rounding()).iter().map(|&(a, b)| [a, b]));
            }
        }
    }
    segments
}
