//! An exact solve on the rows that point smoothing cannot untangle.
//!
//! A sliver ties its few unknowns together far more tightly than to the rest. Errors that respect
//! that tie have little energy, yet are too local for any coarse level. Such rows form small
//! separate knots, so factorizing them is cheap.

use super::Smoother;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::machine::gather;
use crate::linalg::{Matrix, Preconditioner, parallel};
use crate::table::{DisjointSets, NONE, Table, indices_where, present, widen};

/// A row's tightness is the sum of the squares of its couplings once the diagonal is scaled to 1:
/// about 0.2 in a regular mesh, and 1 or more in a sliver. Rows past this are in knots.
const TIGHT: f64 = 0.7;
/// Past this share of the rows, knots would join up.
const MOST: f64 = 0.1;
/// About how many rows one task takes. A larger knot is a whole anisotropic region, which would be
/// costly to factorize and which multigrid handles.
const BUNDLE: usize = 4096;

/// An entry from a bundle's row to a row outside it, which is one of its `neighbours`.
struct Link {
    row: u32,
    neighbour: u32,
    value: f64,
}

/// Whole knots, which no entry couples to those of another bundle.
struct Bundle {
    /// The places in a vector of its rows, and of those around them.
    places: Vec<u32>,
    neighbours: Vec<u32>,
    links: Vec<Link>,
    factors: Cholesky,
    /// By row: the right-hand side, the present one, and its solution.
    rhs: Vec<f64>,
    residual: Vec<f64>,
    solution: Vec<f64>,
    /// By neighbour: the right-hand side, and its change or the solution.
    kept: Vec<f64>,
    outside: Vec<f64>,
}

pub(super) struct Schwarz(Vec<Bundle>);

/// The tightest rows, in order.
fn tight_rows(matrix: &Matrix) -> Vec<u32> {
    let mut inverses = matrix.diagonal();
    inverses.iter_mut().for_each(|entry| *entry = entry.recip());
    let tightness = matrix.map_rows(|row, (columns, values)| {
        widen(columns).zip(values).map(|(column, a)| (a * inverses[row]) * (a * inverses[column])).sum::<f64>() - 1.0
    });
    let mut rows = indices_where(matrix.rows(), |row| tightness[row] > TIGHT);
    let most = (matrix.rows() as f64 * MOST) as usize;
    if rows.len() > most {
        rows.select_nth_unstable_by(most, |&a, &b| tightness[b as usize].total_cmp(&tightness[a as usize]));
        rows.truncate(most);
        rows.sort_unstable();
    }
    rows
}

impl Schwarz {
    /// `None` if no row needs it.
    pub fn new(matrix: &Matrix, smoother: &Smoother) -> Option<Self> {
        let rows = tight_rows(matrix);
        rows.first()?;
        let (mut numbers, mut knots) = (vec![NONE; matrix.rows()], DisjointSets::new(rows.len()));
        widen(&rows).zip(0..).for_each(|(row, number)| numbers[row] = number);
        for (number, row) in widen(&rows).enumerate() {
            let others = widen(matrix.row(row).0).filter_map(|column| present(numbers[column]));
            others.for_each(|other| knots.join(number, other));
        }
        let roots: Vec<usize> = (0..rows.len()).map(|number| knots.root(number)).collect();
        let mut sizes = vec![0; rows.len()];
        roots.iter().for_each(|&root| sizes[root] += 1);
        let kept = roots.iter().zip(&rows).filter(|(root, _)| sizes[**root] <= BUNDLE);
        kept.clone().next()?;
        let members = Table::from_pairs(rows.len().div_ceil(BUNDLE), kept.map(|(root, &row)| (root / BUNDLE, row)));
        members.rows().for_each(|rows| widen(rows).zip(0..).for_each(|(row, number)| numbers[row] = number));
        let bundles = parallel::map(members.rows(), |rows| Bundle::new(matrix, rows, &numbers, &smoother.places));
        bundles.into_iter().collect::<Option<_>>().map(Self)
    }

    /// Runs `cycle` between two solves on the knots, which keeps the whole symmetric. Leaves `rhs` as it was.
    pub fn around(&mut self, rhs: &mut [f64], x: &mut [f64], cycle: impl FnOnce(&[f64], &mut [f64])) {
        parallel::map(&mut self.0, |bundle| bundle.solve_first(rhs));
        for Bundle { places, neighbours, outside, .. } in &self.0 {
            widen(places).for_each(|place| rhs[place] = 0.0);
            widen(neighbours).zip(outside).for_each(|(place, change)| rhs[place] += change);
        }
        cycle(rhs, x);
        parallel::map(&mut self.0, |bundle| bundle.solve_again(x));
        let restore = |bundle: &Bundle| {
            scatter(&bundle.rhs, &bundle.places, rhs);
            scatter(&bundle.kept, &bundle.neighbours, rhs);
        };
        parallel::join(
            || self.0.iter().for_each(restore),
            || self.0.iter().for_each(|bundle| scatter(&bundle.solution, &bundle.places, x)),
        );
    }
}

impl Bundle {
    /// `numbers` counts the rows of each bundle from 0, and is [`NONE`] for their other neighbours.
    fn new(matrix: &Matrix, rows: &[u32], numbers: &[u32], places: &[u32]) -> Option<Self> {
        let inner = matrix.submatrix(rows, numbers);
        let mut links = Vec::new();
        for (row, number) in widen(rows).zip(0..) {
            let outside = matrix.entries_of(row).filter(|entry| numbers[entry.0] == NONE);
            links.extend(outside.map(|(column, value)| Link { row: number, neighbour: places[column], value }));
        }
        links.sort_unstable_by_key(|link| (link.neighbour, link.row));
        let mut neighbours = Vec::new();
        for links in links.chunk_by_mut(|a, b| a.neighbour == b.neighbour) {
            neighbours.push(links[0].neighbour);
            links.iter_mut().for_each(|link| link.neighbour = neighbours.len() as u32 - 1);
        }
        let factors = Cholesky::new(&inner, super::SHIFT).ok()?;
        let places = widen(rows).map(|row| places[row]).collect();
        let [rhs, residual, solution] = [(); 3].map(|()| vec![0.0; rows.len()]);
        let [kept, outside] = [(); 2].map(|()| vec![0.0; neighbours.len()]);
        Some(Self { places, neighbours, links, factors, rhs, residual, solution, kept, outside })
    }

    /// Solves with zeros all around, and notes what that does to the neighbours' residuals.
    fn solve_first(&mut self, rhs: &[f64]) {
        gather(rhs, &self.places, &mut self.rhs);
        gather(rhs, &self.neighbours, &mut self.kept);
        self.factors.apply(&self.rhs, &mut self.solution);
        self.outside.fill(0.0);
        for link in &self.links {
            self.outside[link.neighbour as usize] -= link.value * self.solution[link.row as usize];
        }
    }

    fn solve_again(&mut self, x: &[f64]) {
        gather(x, &self.neighbours, &mut self.outside);
        self.residual.copy_from_slice(&self.rhs);
        for link in &self.links {
            self.residual[link.row as usize] -= link.value * self.outside[link.neighbour as usize];
        }
        self.factors.apply(&self.residual, &mut self.solution);
    }
}

fn scatter(values: &[f64], places: &[u32], vector: &mut [f64]) {
    values.iter().zip(widen(places)).for_each(|(value, place)| vector[place] = *value);
}
