//! Fields: arrays on the elements or nodes of a grid, as functions of the place.
//!
//! Nothing here knows the mesh that a case is solved on, so a field is the same after that mesh is
//! renumbered, cut, refined or split.

mod array;
mod element;
mod foreign;
mod layer;
mod overlap;
mod piece;
mod raster;
mod share;

pub use array::{DataArray, FileArrays, Site};
pub use foreign::{Centre, ForeignField, Sandwich};
pub use piece::Piece;
pub use raster::{RasterField, RasterMap};
pub use share::GridShare;

use std::sync::{Arc, RwLock};

use super::build::bounds_around;
use super::{Elements, Order};
use crate::error::{Result, bail, ensure, excerpt};
use crate::expr::{Enclosure, Field, Medium, Variation};
use crate::geometry::{Bounds, Point, Simplex};
use array::{LayerValues, MOST_COMPONENTS, repeated_tag};
use layer::{Hit, Layer};
use overlap::Overlap;

/// The elements that data are given on. Several fields may share them.
pub struct FieldGrid {
    /// Its file, for messages.
    pub name: String,
    node_tags: Vec<u64>,
    /// The elements of the highest dimension.
    cells: Layer,
    /// Those of the dimension below.
    faces: Layer,
    extent: GridExtent,
    /// See [`GridExtent::map_level`].
    map_level: Option<f64>,
    /// A number that two of its elements have.
    repeated_tag: Option<u64>,
    /// The mesh that is being solved on, once it is known.
    served: RwLock<Option<GridExtent>>,
}

/// The box around a grid's cells, and their dimension.
#[derive(Clone, Copy)]
pub struct GridExtent {
    pub bounds: Bounds,
    pub dimension: usize,
}

impl GridExtent {
    /// The height of a horizontal grid, which holds at every other height too.
    fn map_level(&self) -> Option<f64> {
        let is_map = self.dimension == 2 && self.bounds.extent().z <= self.bounds.rounding();
        is_map.then_some(self.bounds.centre().z)
    }
}

impl FieldGrid {
    pub fn new(name: &str, elements: &Elements) -> Result<Self> {
        Ok(Self::with_order(name, elements)?.0)
    }

    /// The grid, and an order that saves a mesh of the same elements from sorting them again.
    pub fn with_order(name: &str, elements: &Elements) -> Result<(Self, Order)> {
        let filled_blocks = elements.blocks.iter().filter(|block| !block.tags.is_empty());
        let dimension = filled_blocks.map(|block| block.shape.dimension()).max().unwrap_or(0);
        ensure!(dimension > 0, "{name} has no cells to hold a field; make a grid of its points");
        let is_finite = elements.points.iter().all(|point| point.iter().all(|x| x.is_finite()));
        ensure!(is_finite, "{name} has a point whose position is no number; save the file again");

        let bounds = bounds_around(&elements.points, &elements.blocks, dimension);
        Ok(Self::build(name, elements, GridExtent { bounds, dimension }))
    }

    /// For some or all of the elements of a grid with this extent.
    pub fn within(name: &str, elements: &Elements, extent: GridExtent) -> Self {
        Self::build(name, elements, extent).0
    }

    fn build(name: &str, elements: &Elements, extent: GridExtent) -> (Self, Order) {
        let points: Arc<[Point]> = elements.points.as_slice().into();
        let layer = |dimension| Layer::new(&points, &elements.blocks, dimension, &extent);
        let blocks = elements.blocks.iter().filter(|block| block.shape.dimension() + 1 >= extent.dimension);
        let tags = blocks.flat_map(|block| block.tags.iter().copied());
        let ((cells, sorted), repeated_tag) = rayon::join(|| layer(extent.dimension), || repeated_tag(tags));
        let grid = Self {
            name: name.into(),
            node_tags: elements.node_tags.clone(),
            cells,
            faces: layer(extent.dimension - 1).0,
            extent,
            map_level: extent.map_level(),
            served: RwLock::default(),
            repeated_tag,
        };
        (grid, Order::AlreadySorted(sorted))
    }

    /// Names the mesh that is solved on. The sides of its box take the values inside it, where the grid goes on.
    pub fn serve(&self, bounds: Bounds, dimension: usize) {
        if let Ok(mut served) = self.served.write() {
            *served = Some(GridExtent { bounds, dimension });
        }
    }

    fn served(&self) -> Option<GridExtent> {
        *self.served.read().ok()?
    }

    fn project(&self, point: &Point) -> Point {
        Point::new(point.x, point.y, self.map_level.unwrap_or(point.z))
    }

    /// Whether a cell lies beyond the served box.
    fn is_beyond_domain(&self, cell: usize) -> bool {
        let Some(GridExtent { bounds: domain, .. }) = self.served() else { return false };
        let rounding = domain.rounding();
        let own = self.cells.bounds_of(cell);
        let is_beyond_along = |axis: usize| {
            let is_flat = own.extent()[axis] <= rounding || domain.extent()[axis] <= rounding;
            !is_flat && (own.min[axis] >= domain.max[axis] - rounding || own.max[axis] <= domain.min[axis] + rounding)
        };
        (0..3).any(is_beyond_along)
    }
}

/// An array on a grid.
pub struct GridField {
    name: String,
    /// The array's name in its file.
    array: String,
    components: usize,
    variation: Variation,
    grid: Arc<FieldGrid>,
    of_cells: LayerValues,
    of_faces: LayerValues,
    /// One of the faces that have data of their own, if any has.
    face_with_data: Option<usize>,
}

impl std::fmt::Debug for GridField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "GridField({} from {})", self.name, self.grid.name)
    }
}

impl GridField {
    /// `is_own_mesh` says that the grid is the case's mesh.
    pub fn new(name: &str, grid: Arc<FieldGrid>, array: &DataArray, is_own_mesh: bool) -> Result<Self> {
        let shown = excerpt(&array.name);
        ensure!(
            array.components <= MOST_COMPONENTS,
            "the array `{shown}` has more than the limit of {MOST_COMPONENTS} components; split it"
        );
        if array.site != Site::Nodes
            && let Some(tag) = grid.repeated_tag
        {
            bail!("two elements of {} have the number {tag}, so `{shown}` is ambiguous; renumber them", grid.name);
        }
        let [of_cells, of_faces] = array.on_layers([&grid.cells, &grid.faces], &grid.node_tags);
        let variation = match array.site {
            Site::Elements if is_own_mesh => Variation::ByOwnElement,
            Site::Elements => Variation::ByOtherElement,
            Site::Nodes | Site::Corners => Variation::Interpolated,
        };
        let components = array.components;
        let face_with_data = (0..grid.faces.tags.len()).find(|&face| of_faces.has_own_data(&grid.faces, face));
        Ok(Self {
            name: name.into(),
            array: array.name.clone(),
            components,
            variation,
            grid,
            of_cells,
            of_faces,
            face_with_data,
        })
    }

    fn face_hits(&self, point: &Point) -> Vec<Hit> {
        // Under a solid mesh, the lines of a map are no faces of it.
        let is_map = self.grid.map_level.is_some() && self.grid.served().is_some_and(|mesh| mesh.dimension == 3);
        if is_map { Vec::new() } else { self.grid.faces.hits(point) }
    }

    /// From those of some faces that have data.
    fn on_faces(&self, mut hits: Vec<Hit>, component: usize) -> Option<f64> {
        let faces = &self.grid.faces;
        hits.retain(|hit| !self.of_faces.value(faces, hit, component).is_nan());
        faces.keep_nearest(&mut hits);
        mean(hits.iter().map(|hit| self.of_faces.value(faces, hit, component)))
    }

    /// For a point near the boundary of a cell. On it, the value is the mean over the cells that meet there.
    fn between_cells(&self, point: &Point, component: usize) -> Option<f64> {
        let cells = &self.grid.cells;
        let mut hits = cells.hits(point);
        cells.keep_nearest(&mut hits);
        let is_beyond = |hit: &Hit| self.grid.is_beyond_domain(hit.element);
        if hits.len() > 1 && !hits.iter().all(is_beyond) {
            hits.retain(|hit| !is_beyond(hit));
        }
        let values = hits.iter().map(|hit| self.of_cells.value(cells, hit, component));
        mean(values.filter(|value| !value.is_nan()))
    }
}

/// Exact if the values are equal.
fn mean(mut values: impl Iterator<Item = f64>) -> Option<f64> {
    let first = values.next()?;
    let mut count = 1.0;
    let mut excess = 0.0;
    for value in values {
        count += 1.0;
        excess += value - first;
    }
    Some(first + excess / count)
}

impl Field for GridField {
    fn name(&self) -> &str {
        &self.name
    }

    fn components(&self) -> usize {
        self.components
    }

    fn variation(&self) -> Variation {
        self.variation
    }

    fn value(&self, point: &Point, component: usize, medium: Medium) -> f64 {
        let point = self.grid.project(point);
        if medium == Medium::Fracture {
            let hits = self.face_hits(&point);
            // Where other faces have data, the rock's are no stand-in for a face's.
            let needs_own_data = !hits.is_empty() && self.face_with_data.is_some();
            if let Some(value) = self.on_faces(hits, component).or(needs_own_data.then_some(f64::NAN)) {
                return value;
            }
        }
        if let Some(hit) = self.grid.cells.well_inside(&point) {
            let value = self.of_cells.value(&self.grid.cells, &hit, component);
            if !value.is_nan() {
                return value;
            }
        }
        if medium == Medium::Any
            && let Some(value) = self.on_faces(self.face_hits(&point), component)
        {
            return value;
        }
        self.between_cells(&point, component).unwrap_or(f64::NAN)
    }

    fn enclose(&self, simplex: &Simplex, component: usize, medium: Medium, tolerance: f64) -> Enclosure {
        let centre = simplex.centroid();
        let at_centre = Enclosure::constant(self.value(&centre, component, medium));
        // Cutting and refining keep the jumps of the mesh's own data on faces.
        if self.variation == Variation::ByOwnElement {
            return at_centre;
        }
        let corners: Vec<Point> =
            simplex.corners[..=simplex.dimension].iter().map(|own| self.grid.project(own)).collect();
        let has_face_data = || self.on_faces(self.face_hits(&self.grid.project(&centre)), component).is_some();
        let is_on_faces = medium != Medium::Rock && simplex.dimension < self.grid.extent.dimension && has_face_data();
        let (layer, values) =
            if is_on_faces { (&self.grid.faces, &self.of_faces) } else { (&self.grid.cells, &self.of_cells) };
        let overlap = Overlap::new(layer, &corners, tolerance);
        if self.variation == Variation::ByOtherElement && overlap.is_inside_each_element() {
            return at_centre;
        }
        overlap.enclose(|element, slot| values.at_slot(layer, element, slot, component))
    }

    fn lattice(&self) -> [Vec<f64>; 3] {
        let points = &self.grid.cells.points;
        let lines = [0, 1, 2].map(|axis| {
            let mut coordinates: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            coordinates.sort_by(f64::total_cmp);
            coordinates.dedup_by(|next, last| *next - *last <= self.grid.extent.bounds.rounding());
            coordinates
        });
        let is_lattice = lines.iter().map(|lines| lines.len() as f64).product::<f64>() <= 2.0 * points.len() as f64;
        if is_lattice && self.variation == Variation::ByOtherElement { lines } else { Default::default() }
    }

    fn explain_gap(&self, point: &Point) -> String {
        let FieldGrid { name, extent, cells, faces, .. } = &*self.grid;
        let point = self.grid.project(point);
        let mut cell_hits = cells.hits(&point);
        cells.keep_nearest(&mut cell_hits);
        let face_tag = self.face_with_data.and_then(|_| Some(faces.tags[self.face_hits(&point).first()?.element]));
        match face_tag.or(cell_hits.first().map(|hit| cells.tags[hit.element])) {
            Some(tag) => format!(
                "the array `{}` is missing or NaN in element {tag} of {name}; fill it in, or use the field only \
                 where it has data",
                self.array
            ),
            None => format!(
                "that is outside the cells of {name}, which span {}; check its coordinates and units, or \
                 use the field only where it has data",
                extent.bounds
            ),
        }
    }
}

#[cfg(test)]
mod tests;
