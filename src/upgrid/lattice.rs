//! The cells of a regular grid, counted along x first.

use crate::geometry::{Bounds, Point, Simplex};

/// In 2D it has one layer, of thickness 1.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub origin: Point,
    pub spacing: Point,
    pub counts: [usize; 3],
    pub dimension: usize,
}

impl Lattice {
    pub fn new(bounds: &Bounds, counts: [usize; 3]) -> Self {
        let dimension = bounds.dimension();
        let spacing =
            Point::from_fn(|axis, _| if axis < dimension { bounds.extent()[axis] / counts[axis] as f64 } else { 1.0 });
        Self { origin: bounds.min, spacing, counts, dimension }
    }

    pub fn len(&self) -> usize {
        self.counts.iter().product()
    }

    pub fn stride(&self, axis: usize) -> usize {
        self.counts[..axis].iter().product()
    }

    pub fn place(&self, cell: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| cell / self.stride(axis) % self.counts[axis])
    }

    /// The nearest cell.
    pub fn cell_at(&self, point: &Point) -> usize {
        let step = |axis: usize| {
            (((point[axis] - self.origin[axis]) / self.spacing[axis]) as usize).min(self.counts[axis] - 1)
        };
        (0..self.dimension).map(|axis| step(axis) * self.stride(axis)).sum()
    }

    /// Sides are numbered as in [`Bounds::SIDES`].
    pub fn cells_on(&self, side: usize) -> impl Iterator<Item = usize> {
        let level = side % 2 * (self.counts[side / 2] - 1);
        (0..self.len()).filter(move |&cell| self.place(cell)[side / 2] == level)
    }

    pub fn face_centre(&self, cell: usize, side: usize) -> Point {
        let within = |axis: usize| {
            if axis == side / 2 {
                (side % 2) as f64
            } else if axis < self.dimension {
                0.5
            } else {
                0.0
            }
        };
        self.origin + Point::from_fn(|axis, _| (self.place(cell)[axis] as f64 + within(axis)) * self.spacing[axis])
    }

    pub fn volume(&self) -> f64 {
        self.spacing.product()
    }

    /// The area of a face across an axis, over its distance from the cell's centre.
    pub fn half_factor(&self, axis: usize) -> f64 {
        2.0 * self.volume() / self.spacing[axis].powi(2)
    }

    /// Shares a simplex among the cells, by points that are spread evenly over it. The shares add up to 1.
    pub fn share_out(&self, simplex: &Simplex, mut visit: impl FnMut(usize, f64)) {
        /// Multiples of these fill a cube evenly (Roberts, 2018).
        const STEPS: [f64; 3] = [0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902];
        const POINTS_PER_CELL: f64 = 24.0;
        let mut scaled = *simplex;
        scaled.corners = scaled.corners.map(|corner| corner.component_div(&self.spacing));
        let count = if simplex.dimension == 0 {
            1.0
        } else {
            (POINTS_PER_CELL * scaled.measure() + 4.0 * scaled.diameter()).ceil()
        };
        for number in 0..count as usize {
            let mut cuts = STEPS.map(|step| (0.5 + step * number as f64).fract());
            cuts[simplex.dimension..].fill(1.0);
            cuts.sort_by(f64::total_cmp);
            let weights = [cuts[0], cuts[1] - cuts[0], cuts[2] - cuts[1], 1.0 - cuts[2]];
            let point = if count == 1.0 { simplex.centroid() } else { simplex.at(&weights) };
            visit(self.cell_at(&point), 1.0 / count);
        }
    }
}
