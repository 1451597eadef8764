//! Finds the items near a place.

use rayon::prelude::*;

use super::{Bounds, Point};

/// Items in a leaf, and boxes under a box.
const FAN: usize = 8;

/// Nested boxes over consecutive items. It is quick when neighbours in the list are neighbours in
/// space, as the cells and faces of a mesh are.
pub struct BoxTree {
    count: usize,
    /// From the leaves up.
    levels: Vec<Vec<Bounds>>,
}

impl BoxTree {
    pub fn new(count: usize, bounds: impl Fn(usize) -> Bounds + Sync) -> Self {
        let leaf = |k: usize| (k * FAN..count.min((k + 1) * FAN)).map(&bounds).fold(Bounds::EMPTY, Bounds::union);
        let mut levels: Vec<Vec<_>> = vec![(0..count.div_ceil(FAN)).into_par_iter().map(leaf).collect()];
        while let Some(top) = levels.last().filter(|top| top.len() > 1) {
            let cover = |boxes: &[Bounds]| boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union);
            levels.push(top.chunks(FAN).map(cover).collect());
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
            for item in node * FAN..self.count.min((node + 1) * FAN) {
                *reach = visit(item);
            }
            return;
        }
        let mut children = [(f64::INFINITY, 0); FAN];
        for (child, bounds) in self.levels[level - 1].iter().enumerate().skip(node * FAN).take(FAN) {
            children[child % FAN] = (bounds.distance(point), child);
        }
        children.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (distance, child) in children {
            if distance < *reach {
                self.descend_outward(level - 1, child, point, reach, visit);
            }
        }
    }

    fn descend(&self, level: usize, node: usize, query: &Bounds, visit: &mut impl FnMut(usize)) {
        if !self.levels[level].get(node).is_some_and(|bounds| bounds.meets(query)) {
            return;
        }
        for child in node * FAN..(node + 1) * FAN {
            match level {
                0 if child < self.count => visit(child),
                0 => {}
                _ => self.descend(level - 1, child, query, visit),
            }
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
        let place = Bounds::of(boxes.iter().map(Bounds::centre)).z_order();
        let mut boxes: Vec<(usize, Bounds)> = boxes.into_iter().enumerate().collect();
        boxes.sort_by_cached_key(|(_, bounds)| place(&bounds.centre()));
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

impl Bounds {
    /// A function giving a point's place along a Z-order curve through the box.
    pub fn z_order(&self) -> impl Fn(&Point) -> u64 + Sync + use<> {
        const STEPS: u64 = (1 << 21) - 1;
        let (min, scale) = (self.min, STEPS as f64 / self.extent().amax());
        let spread = |value: f64| {
            let mut bits = (value as u64).min(STEPS);
            bits = (bits | bits << 32) & 0x001f_0000_0000_ffff;
            bits = (bits | bits << 16) & 0x001f_0000_ff00_00ff;
            bits = (bits | bits << 8) & 0x100f_00f0_0f00_f00f;
            bits = (bits | bits << 4) & 0x10c3_0c30_c30c_30c3;
            (bits | bits << 2) & 0x1249_2492_4924_9249
        };
        move |point| {
            let scaled = (point - min) * scale;
            spread(scaled.x) | spread(scaled.y) << 1 | spread(scaled.z) << 2
        }
    }
}
