//! Puts the horizons in one order over each cell of the plan, by splitting the plan where they cross or part.

use std::collections::{BTreeMap, BTreeSet};

use super::{BOTTOM, Column, FIRST_LAYER, Relief, TOP};
use crate::error::Result;
use crate::mesher::editable::edges_of;
use crate::table::{sorted_set, widen};

/// An edge is not split within this share of an end, which would make a sliver.
const NEAR_END: f64 = 0.05;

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

    /// Splits the plan where two horizons that coincide at one end of an edge part on the way to the other.
    pub(super) fn follow_pinch_outs(&mut self) -> Result<()> {
        let count = self.landscape.horizons.len();
        for pair in (0..count).flat_map(|a| (0..a).map(move |b| [a, b])) {
            let mut middles = BTreeMap::new();
            for edge in sorted_set(self.cells.iter().flat_map(|cell| edges_of(cell))) {
                if let Some(column) = self.pinch_out_on(edge, pair)? {
                    middles.insert(edge, self.columns.len() as u32);
                    self.columns.push(column);
                }
            }
            self.split(&middles);
        }
        Ok(())
    }

    fn pinch_out_on(&self, edge: [u32; 2], [a, b]: [usize; 2]) -> Result<Option<Column>> {
        let is_closed = |column: &Column| (column.heights[a] - column.heights[b]).abs() <= 0.1 * self.least_thickness();
        let (closed, open) = match edge.map(|end| &self.columns[end as usize]) {
            [first, second] if is_closed(first) == is_closed(second) => return Ok(None),
            [closed, open] if is_closed(closed) => (closed.foot, open.foot),
            [open, closed] => (closed.foot, open.foot),
        };
        let mut shares = [NEAR_END, 1.0 - NEAR_END];
        let mut last_closed = self.landscape.column_at(closed.lerp(&open, shares[0]))?;
        if !is_closed(&last_closed) {
            return Ok(None);
        }
        while shares[1] - shares[0] > 1e-3 {
            let middle = shares[0].midpoint(shares[1]);
            match self.landscape.column_at(closed.lerp(&open, middle))? {
                column if is_closed(&column) => (shares[0], last_closed) = (middle, column),
                _ => shares[1] = middle,
            }
        }
        Ok(Some(last_closed))
    }

    /// Where two horizons cross over an edge, moves the second onto the first at an end that they cross near, if they are
    /// within `reach` there; and else splits the edge.
    fn cross_along_edges(&mut self, [fixed, moving]: [usize; 2], reach: f64) {
        let thin = self.least_thickness();
        let gaps_over = |columns: &[Column], edge: [u32; 2]| {
            edge.map(|end| columns[end as usize].heights[moving] - columns[end as usize].heights[fixed])
        };
        let crosses = |[from, to]: [f64; 2]| from.min(to) < -thin && from.max(to) > thin;
        let edges = self.cells.iter().flat_map(|cell| edges_of(cell));
        let crossing: BTreeSet<[u32; 2]> = edges.filter(|&edge| crosses(gaps_over(&self.columns, edge))).collect();
        let near_end = |&edge: &[u32; 2]| {
            let gaps = gaps_over(&self.columns, edge).map(f64::abs);
            (0..2).find(|&end| gaps[end] <= reach.min(NEAR_END * (gaps[0] + gaps[1]))).map(|end| edge[end])
        };
        let joined: Vec<u32> = crossing.iter().filter_map(near_end).collect();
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
