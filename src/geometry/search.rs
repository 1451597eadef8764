//! Finds the items near a place.

use std::ops::Range;

use rayon::prelude::*;

use super::{Bounds, Point};

/// Items in a leaf, and boxes under a box.
const FAN: usize = 8;

/// Nested boxes over consecutive items. It is quick when neighbours in the list are neighbours in
/// space, as the cells and faces of a mesh are.
#[derive(Clone)]
pub struct BoxTree {
    count: usize,
    /// From the leaves up.
    levels: Vec<Vec<Bounds>>,
}

/// The items or boxes under a box, where the level below has `count`.
#[inline]
fn children(node: usize, count: usize) -> Range<usize> {
    node * FAN..count.min((node + 1) * FAN)
}

fn enclosing(boxes: impl Iterator<Item = Bounds>) -> Bounds {
    boxes.fold(Bounds::EMPTY, Bounds::union)
}

impl BoxTree {
    pub fn new(count: usize, bounds: impl Fn(usize) -> Bounds + Sync) -> Self {
        let leaf_box = |leaf: usize| enclosing(children(leaf, count).map(&bounds));
        Self::over_leaves(count, (0..count.div_ceil(FAN)).into_par_iter().map(leaf_box).collect())
    }

    /// For work under a lock. A thread that waits for others takes up their tasks, which may need that lock.
    pub fn on_this_thread(count: usize, bounds: impl Fn(usize) -> Bounds) -> Self {
        let leaf_box = |leaf: usize| enclosing(children(leaf, count).map(&bounds));
        Self::over_leaves(count, (0..count.div_ceil(FAN)).map(leaf_box).collect())
    }

    fn over_leaves(count: usize, leaves: Vec<Bounds>) -> Self {
        let mut levels = vec![leaves];
        while let Some(top) = levels.last().filter(|top| top.len() > 1) {
            let parents = top.chunks(FAN).map(|boxes| enclosing(boxes.iter().copied())).collect();
            levels.push(parents);
        }
        Self { count, levels }
    }

    /// Visits, in order, every item whose box meets `query`, and a few whose box does not.
    pub fn near(&self, query: &Bounds, mut visit: impl FnMut(usize)) {
        self.descend(self.levels.len() - 1, 0, query, &mut visit);
    }

    /// Visits the items within the distance `reach` of a point, nearer boxes first. Each visit
    /// returns the reach that is still of interest.
    pub fn outward_from(&self, point: &Point, mut reach: f64, mut visit: impl FnMut(usize) -> f64) {
        if self.count > 0 {
            self.descend_outward(self.levels.len() - 1, 0, point, &mut reach, &mut visit);
        }
    }

    fn descend_outward(
        &self,
        level: usize,
        node: usize,
        point: &Point,
        reach: &mut f64,
        visit: &mut impl FnMut(usize) -> f64,
    ) {
        if level == 0 {
            for item in children(node, self.count) {
                *reach = visit(item);
            }
            return;
        }
        let below = &self.levels[level - 1];
        let mut by_distance = [(f64::INFINITY, 0); FAN];
        for child in children(node, below.len()) {
            by_distance[child % FAN] = (below[child].distance(point), child);
        }
        by_distance.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));
        for (distance, child) in by_distance {
            if distance < *reach {
                self.descend_outward(level - 1, child, point, reach, visit);
            }
        }
    }

    fn descend(&self, level: usize, node: usize, query: &Bounds, visit: &mut impl FnMut(usize)) {
        if !self.levels[level].get(node).is_some_and(|bounds| bounds.meets(query)) {
            return;
        }
        if level == 0 {
            for item in children(node, self.count) {
                visit(item);
            }
            return;
        }
        for child in children(node, self.levels[level - 1].len()) {
            self.descend(level - 1, child, query, visit);
        }
    }
}

/// An index of boxes in any order.
pub struct BoxIndex {
    /// Along a Z-order curve, each with its place in the given list.
    boxes: Vec<(usize, Bounds)>,
    tree: BoxTree,
}

impl BoxIndex {
    pub fn new(boxes: Vec<Bounds>) -> Self {
        let z_order = Bounds::of(boxes.iter().map(Bounds::centre)).z_order();
        let mut boxes: Vec<(usize, Bounds)> = boxes.into_iter().enumerate().collect();
        boxes.sort_by_cached_key(|(_, bounds)| z_order(&bounds.centre()));
        let tree = BoxTree::new(boxes.len(), |index| boxes[index].1);
        Self { boxes, tree }
    }

    /// The places of the boxes that meet `query`, in order.
    pub fn meeting(&self, query: &Bounds) -> Vec<usize> {
        let mut places = Vec::new();
        self.tree.near(query, |index| {
            let (place, bounds) = &self.boxes[index];
            if bounds.meets(query) {
                places.push(*place);
            }
        });
        places.sort_unstable();
        places
    }
}
