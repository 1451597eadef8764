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
