//! Puts the horizons in one order over each cell of the plan, by splitting the plan where they cross.

use std::collections::{BTreeMap, BTreeSet};

use super::{BOTTOM, Column, FIRST_LAYER, Relief, TOP};
use crate::mesher::editable::edges_of;
use crate::table::widen;

impl Relief<'_> {
    /// Lays the layers' horizons on the bottom or top where they are outside, and makes all cross along edges.
    pub(super) fn order_horizons(&mut self, reach: f64) {
        let count = self.landscape.horizons.len();
        for layer in FIRST_LAYER..count {
            self.cross_along_edges([BOTTOM, layer], reach);
            self.cross_along_edges([TOP, layer], reach);
            for Column { heights, .. } in &mut self.columns {
                heights[layer] = heights[layer].max(heights[BOTTOM]).min(heights[TOP]);
            }
        }
        // Joining two horizons can make one cross a third anew. Splitting cannot.
        for reach in [reach, 0.0] {
            for later in FIRST_LAYER..count {
                for earlier in FIRST_LAYER..later {
                    self.cross_along_edges([earlier, later], reach);
                }
            }
        }
    }

    /// Where two horizons cross over an edge, moves the second onto the first at an end where they are within
    /// `reach`, and else splits the edge.
    fn cross_along_edges(&mut self, [fixed, moving]: [usize; 2], reach: f64) {
        let thin = self.least_thickness();
        let gaps_over = |columns: &[Column], edge: [u32; 2]| {
            edge.map(|end| columns[end as usize].heights[moving] - columns[end as usize].heights[fixed])
        };
        let crosses = |[from, to]: [f64; 2]| from.min(to) < -thin && from.max(to) > thin;
        let edges = self.cells.iter().flat_map(|cell| edges_of(cell));
        let crossing: BTreeSet<[u32; 2]> = edges.filter(|&edge| crosses(gaps_over(&self.columns, edge))).collect();
        let near_ends = crossing.iter().flat_map(|&edge| edge.into_iter().zip(gaps_over(&self.columns, edge)));
        let joined: Vec<u32> = near_ends.filter(|end| end.1.abs() <= reach).map(|end| end.0).collect();
        for column in widen(&joined) {
            self.columns[column].heights[moving] = self.columns[column].heights[fixed];
        }
        let mut middles = BTreeMap::new();
        for edge in crossing {
            let [from, to] = gaps_over(&self.columns, edge);
            if crosses([from, to]) {
                let share = from / (from - to);
                let [a, b] = edge.map(|end| &self.columns[end as usize]);
                let mut heights: Vec<f64> =
                    a.heights.iter().zip(&b.heights).map(|(a, b)| a + (b - a) * share).collect();
                heights[moving] = heights[fixed];
                let foot = a.foot + (b.foot - a.foot) * share;
                middles.insert(edge, self.columns.len() as u32);
                self.columns.push(Column { foot, heights });
            }
        }
        self.split(&middles);
    }
}
