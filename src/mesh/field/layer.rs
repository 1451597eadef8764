//! The elements of one dimension of a field's grid, and the search for those at a point.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::GridExtent;
use super::element::{Element, Place};
use crate::geometry::{Bounds, BoxTree, Point};
use crate::mesh::build::SortedElements;
use crate::mesh::{Block, Shape};
use crate::table::Table;

/// A surface or a curve that has no cells around it serves the places within this share of an element's size,
/// as a fracture that is meshed anew follows it only so closely.
const SURFACE_REACH: f64 = 0.1;

/// Elements whose distances from a point differ by less than this share of their size are equally near.
const TIE: f64 = 1e-5;

/// How many elements are tried, from the last one found, before the search starts anew.
const GUESSES: usize = 3;

/// So many layers each have their own last element.
const MEMORY_SLOTS: usize = 16;

thread_local!(static LAST_FOUND: [Cell<usize>; MEMORY_SLOTS] = const { [const { Cell::new(0) }; MEMORY_SLOTS] });

/// Elements in the order in which a mesh numbers its cells. A pass over the cells of the same mesh therefore
/// finds each next to the last, at a constant cost.
pub(super) struct Layer {
    pub points: Arc<[Point]>,
    pub shapes: Vec<Shape>,
    pub rows: Table,
    pub tags: Vec<u64>,
    /// The whole grid's [`Bounds::rounding`] and [`Bounds::noise`].
    rounding: f64,
    noise: f64,
    /// How far off an element a point may be, as a share of its size.
    reach: f64,
    tree: BoxTree,
    /// Its place in [`LAST_FOUND`].
    memory_slot: usize,
}

/// A point in or near an element.
pub(super) struct Hit {
    pub element: usize,
    place: Place,
}

impl Layer {
    /// The layer, and the order that it gave the elements.
    pub fn new(
        points: &Arc<[Point]>,
        blocks: &[Block],
        dimension: usize,
        extent: &GridExtent,
    ) -> (Self, SortedElements) {
        static LAYERS: AtomicUsize = AtomicUsize::new(0);
        let is_wanted =
            |block: &&Block| dimension > 0 && block.shape.dimension() == dimension && !block.tags.is_empty();
        let blocks: Vec<&Block> = blocks.iter().filter(is_wanted).collect();
        let bounds = extent.bounds;
        let elements = SortedElements::spatially(points, &blocks, &bounds);
        let is_bare_surface = dimension == extent.dimension && dimension < 3 && extent.map_level().is_none();
        let mut layer = Self {
            points: points.clone(),
            shapes: elements.map(|element| element.block(&blocks).shape),
            rows: Table::build(elements.count(), |index, row| {
                row.extend_from_slice(elements.get(index).nodes(&blocks))
            }),
            tags: elements.map(|element| element.tag(&blocks)),
            rounding: bounds.rounding(),
            noise: bounds.noise(),
            reach: if is_bare_surface { SURFACE_REACH } else { 0.0 },
            tree: BoxTree::new(0, |_| Bounds::EMPTY),
            memory_slot: LAYERS.fetch_add(1, Relaxed) % MEMORY_SLOTS,
        };
        layer.tree = BoxTree::new(elements.count(), |element| layer.reached_from(element));
        (layer, elements)
    }

    #[inline]
    pub fn element(&self, element: usize) -> Element<'_> {
        Element { shape: self.shapes[element], row: &self.rows[element], points: &self.points }
    }

    #[inline]
    pub fn bounds_of(&self, element: usize) -> Bounds {
        Bounds::of(self.element(element).corners())
    }

    /// The box of the places that an element may serve, but for rounding.
    #[inline]
    fn reached_from(&self, element: usize) -> Bounds {
        let bounds = self.bounds_of(element);
        if self.reach == 0.0 { bounds } else { bounds.grown(self.reach * bounds.diagonal()) }
    }

    /// Visits the elements that may serve a place in a box.
    pub fn near(&self, query: &Bounds, mut visit: impl FnMut(usize)) {
        self.tree.near(query, |element| {
            if self.reached_from(element).meets(query) {
                visit(element);
            }
        });
    }

    /// The element that a point is well inside of. There is at most one, so guessing changes no result.
    #[inline]
    pub fn well_inside(&self, point: &Point) -> Option<Hit> {
        let last = LAST_FOUND.with(|memory| memory[self.memory_slot].get());
        let guesses = last..self.shapes.len().min(last + GUESSES);
        let hit = guesses.clone().find_map(|element| self.hit_at_centre(element, point));
        let hit = hit.or_else(|| self.search_inside(point, guesses))?;
        LAST_FOUND.with(|memory| memory[self.memory_slot].set(hit.element));
        Some(hit)
    }

    #[inline]
    fn hit_at_centre(&self, element: usize, point: &Point) -> Option<Hit> {
        Some(Hit { element, place: self.element(element).place_at_centre(point, self.noise)? })
    }

    fn search_inside(&self, point: &Point, mut guesses: Range<usize>) -> Option<Hit> {
        let query = Bounds::of([*point]).grown(self.rounding);
        let try_element = |element: usize| {
            if !self.bounds_of(element).meets(&query) {
                return None;
            }
            let at_centre = self.hit_at_centre(element, point);
            at_centre.or_else(|| {
                Some(Hit { element, place: self.element(element).place_well_inside(point, self.rounding)? })
            })
        };
        let mut hit = guesses.find_map(try_element);
        if hit.is_none() {
            self.tree.near(&query, |element| hit = hit.take().or_else(|| try_element(element)));
        }
        hit
    }

    /// All elements that a point is in or on, up to rounding and to the warp of their faces.
    pub fn hits(&self, point: &Point) -> Vec<Hit> {
        let mut hits = Vec::new();
        let rounding = self.rounding;
        self.near(&Bounds::of([*point]).grown(rounding), |element| {
            if let Some(place) = self.element(element).nearest_place(point)
                && self.is_within_reach(element, &place, rounding)
            {
                hits.push(Hit { element, place });
            }
        });
        hits
    }

    fn is_within_reach(&self, element: usize, place: &Place, rounding: f64) -> bool {
        if place.distance() <= rounding {
            return true;
        }
        let slack = rounding + self.element(element).warp();
        // Over a fold of a surface, a point is beyond both elements by less than it is off them.
        place.off <= slack + self.reach * self.bounds_of(element).diagonal() && place.beyond <= slack + place.off
    }

    /// Drops the hits that are clearly farther than the nearest.
    pub fn keep_nearest(&self, hits: &mut Vec<Hit>) {
        let least = hits.iter().map(|hit| hit.place.distance()).fold(f64::INFINITY, f64::min);
        hits.retain(|hit| {
            let tie = self.rounding.min(TIE * self.bounds_of(hit.element).diagonal() + self.noise);
            hit.place.distance() <= least + tie
        });
    }

    pub fn interpolate(&self, hit: &Hit, at_slot: impl Fn(usize) -> f64) -> f64 {
        self.element(hit.element).interpolate(&hit.place, at_slot)
    }
}
