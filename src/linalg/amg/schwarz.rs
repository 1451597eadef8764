//! Exact solves on the subdomains that point smoothing cannot untangle: a multiplicative Schwarz step.
//!
//! A sliver ties its few unknowns together far more tightly than to the rest. Errors that respect
//! that tie have little energy, yet are too local for any coarse level. Such rows form small
//! separate subdomains, so factorizing them is cheap. They are the rows that the scheme names, and those
//! that the matrix itself shows to be tight.

use super::Smoother;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::machine::gather;
use crate::linalg::{Matrix, Preconditioner, parallel};
use crate::table::{DisjointSets, NONE, Table, indices_where, widen};

/// About how many rows one task takes.
const TASK_ROWS: usize = 4096;
/// The most rows in one connected subdomain. It bounds the fill of the factors, whatever the mesh's size.
const LARGEST_SUBDOMAIN: usize = 16_384;
/// The [`tightness`] past which a row is solved exactly.
const TIGHT: f64 = 0.7;
/// Past this share of all rows, the tight ones would join up.
const MOST_TIGHT: f64 = 0.1;
/// A larger cluster of tight rows is a whole anisotropic region, which multigrid handles.
const LARGEST_TIGHT_CLUSTER: usize = 4096;

pub(super) struct Schwarz(Vec<Subdomains>);

impl Schwarz {
    /// `sliver_rows` is as in [`crate::linalg::AuxiliarySpace`]. `None` if no row needs an exact solve.
    pub fn new(matrix: &Matrix, smoother: &Smoother, sliver_rows: &[u32]) -> Option<Self> {
        let mut clusters = Clusters::new(matrix);
        for row in widen(&tight_rows(matrix)) {
            clusters.add_unless_past(row, usize::MAX);
        }
        let mut tasks = clusters.into_tasks(LARGEST_TIGHT_CLUSTER);
        if !sliver_rows.is_empty() {
            // Where a subdomain has to stop growing, it is the mildest rows that are left out.
            let mut clusters = Clusters::new(matrix);
            for row in widen(sliver_rows).chain(widen(tasks.items())) {
                clusters.add_unless_past(row, LARGEST_SUBDOMAIN);
            }
            tasks = clusters.into_tasks(LARGEST_SUBDOMAIN);
        }
        if tasks.items().is_empty() {
            return None;
        }
        let mut numbers = vec![NONE; matrix.rows()];
        for rows in tasks.rows() {
            for (number, row) in (0..).zip(widen(rows)) {
                numbers[row] = number;
            }
        }
        let factorized = parallel::map(tasks.rows(), |rows| Subdomains::new(matrix, rows, &numbers, &smoother.places));
        factorized.into_iter().collect::<Option<_>>().map(Self)
    }

    /// Runs `cycle` between two solves on the subdomains, which keeps the whole symmetric. Leaves `rhs` as it was.
    pub fn around(&mut self, rhs: &mut [f64], x: &mut [f64], cycle: impl FnOnce(&[f64], &mut [f64])) {
        parallel::map(&mut self.0, |subdomains| subdomains.solve_before(rhs));
        for subdomains in &self.0 {
            subdomains.update_residual(rhs);
        }
        cycle(rhs, x);
        // The second solve sets the rows inside outright, so the first one's solution is never added.
        parallel::map(&mut self.0, |subdomains| subdomains.solve_after(x));
        parallel::join(|| self.restore_rhs(rhs), || self.write_solution(x));
    }

    fn restore_rhs(&self, rhs: &mut [f64]) {
        for Subdomains { inside, around, .. } in &self.0 {
            scatter(&inside.rhs, &inside.places, rhs);
            scatter(&around.rhs, &around.places, rhs);
        }
    }

    fn write_solution(&self, x: &mut [f64]) {
        for Subdomains { inside, .. } in &self.0 {
            scatter(&inside.solution, &inside.places, x);
        }
    }
}

/// For each row, the sum of the squares of its couplings once the diagonal is scaled to 1. It is about 0.2
/// in a regular mesh, and 1 or more in a sliver.
fn tightness(matrix: &Matrix) -> Vec<f64> {
    let inverse_diagonal: Vec<f64> = matrix.diagonal().into_iter().map(f64::recip).collect();
    matrix.map_rows(|row, (columns, values)| {
        let mut sum = 0.0;
        for (column, value) in widen(columns).zip(values) {
            sum += (value * inverse_diagonal[row]) * (value * inverse_diagonal[column]);
        }
        // Less the diagonal's own square.
        sum - 1.0
    })
}

/// In order.
fn tight_rows(matrix: &Matrix) -> Vec<u32> {
    let tightness = tightness(matrix);
    let mut rows = indices_where(matrix.rows(), |row| tightness[row] > TIGHT);
    let most = (matrix.rows() as f64 * MOST_TIGHT) as usize;
    if rows.len() > most {
        rows.select_nth_unstable_by(most, |&a, &b| tightness[b as usize].total_cmp(&tightness[a as usize]));
        rows.truncate(most);
        rows.sort_unstable();
    }
    rows
}

/// Chosen rows, in the clusters that the matrix's entries join them into.
struct Clusters<'a> {
    matrix: &'a Matrix,
    sets: DisjointSets,
    /// For the root of each cluster, its size. It is zero for a row that is not chosen, and for no other.
    sizes: Vec<u32>,
    /// The roots of the clusters that one row touches.
    touched: Vec<usize>,
}

impl<'a> Clusters<'a> {
    fn new(matrix: &'a Matrix) -> Self {
        Self { matrix, sets: DisjointSets::new(matrix.rows()), sizes: vec![0; matrix.rows()], touched: Vec::new() }
    }

    /// Chooses a row, unless that would make a cluster of more than `limit` rows.
    fn add_unless_past(&mut self, row: usize, limit: usize) {
        if self.sizes[row] > 0 {
            return;
        }
        let (columns, _) = self.matrix.row(row);
        self.touched.clear();
        let mut size = 1;
        for other in widen(columns).filter(|&other| self.sizes[other] > 0) {
            let root = self.sets.root(other);
            if !self.touched.contains(&root) {
                self.touched.push(root);
                size += self.sizes[root];
            }
        }
        if size as usize > limit {
            return;
        }
        for &root in &self.touched {
            self.sets.join(row, root);
        }
        self.sizes[row] = 1;
        self.sizes[self.sets.root(row)] = size;
    }

    /// The rows of each task: whole clusters of up to `limit` rows, so no entry couples two tasks.
    fn into_tasks(mut self, limit: usize) -> Table {
        // A root is its cluster's first row, so it has its task before the others ask.
        let mut task_of_roots = vec![0u32; self.sizes.len()];
        let mut task_count = 0;
        let mut rows_in_last_task = TASK_ROWS;
        let mut members = Vec::new();
        for row in (0..self.sizes.len()).filter(|&row| self.sizes[row] > 0) {
            let root = self.sets.root(row);
            let size = self.sizes[root] as usize;
            if size > limit {
                continue;
            }
            if root == row {
                if rows_in_last_task >= TASK_ROWS {
                    task_count += 1;
                    rows_in_last_task = 0;
                }
                task_of_roots[root] = task_count - 1;
                rows_in_last_task += size;
            }
            members.push((task_of_roots[root] as usize, row as u32));
        }
        Table::from_pairs(task_count as usize, members.iter().copied())
    }
}

/// The subdomains of one task, factorized as one matrix.
struct Subdomains {
    factors: Cholesky,
    links: Vec<Link>,
    inside: InnerRows,
    around: OuterRows,
}

/// An entry from a row inside to one around. Both are counted among their own kind.
struct Link {
    inner: u32,
    outer: u32,
    value: f64,
}

struct InnerRows {
    /// In the level's vectors.
    places: Vec<u32>,
    rhs: Vec<f64>,
    /// The right-hand side less what the rows around add.
    reduced_rhs: Vec<f64>,
    solution: Vec<f64>,
}

/// The rows that are coupled to those inside.
struct OuterRows {
    places: Vec<u32>,
    rhs: Vec<f64>,
    /// What the first solve does to their residuals.
    residual_changes: Vec<f64>,
    /// The cycle's.
    solution: Vec<f64>,
}

impl Subdomains {
    /// `numbers` counts the rows of each task from 0, and is [`NONE`] for the rows in none.
    fn new(matrix: &Matrix, rows: &[u32], numbers: &[u32], places: &[u32]) -> Option<Self> {
        let factors = Cholesky::new(&matrix.submatrix(rows, numbers), super::SHIFT).ok()?;
        let mut outer_entries = Vec::new();
        for (inner, row) in (0u32..).zip(widen(rows)) {
            for (column, value) in matrix.entries_of(row) {
                if numbers[column] == NONE {
                    outer_entries.push((places[column], inner, value));
                }
            }
        }
        outer_entries.sort_unstable_by_key(|&(place, inner, _)| (place, inner));
        let mut outer_places = Vec::new();
        let mut links = Vec::with_capacity(outer_entries.len());
        for (place, inner, value) in outer_entries {
            if outer_places.last() != Some(&place) {
                outer_places.push(place);
            }
            links.push(Link { inner, outer: outer_places.len() as u32 - 1, value });
        }

        let zeros = vec![0.0; rows.len()];
        let inner_places = widen(rows).map(|row| places[row]).collect();
        let inside =
            InnerRows { places: inner_places, rhs: zeros.clone(), reduced_rhs: zeros.clone(), solution: zeros };
        let zeros = vec![0.0; outer_places.len()];
        let around =
            OuterRows { places: outer_places, rhs: zeros.clone(), residual_changes: zeros.clone(), solution: zeros };
        Some(Self { factors, links, inside, around })
    }

    /// Solves with zeros all around.
    fn solve_before(&mut self, rhs: &[f64]) {
        let Self { factors, links, inside, around } = self;
        gather(rhs, &inside.places, &mut inside.rhs);
        gather(rhs, &around.places, &mut around.rhs);
        factors.apply(&inside.rhs, &mut inside.solution);
        around.residual_changes.fill(0.0);
        for link in links {
            around.residual_changes[link.outer as usize] -= link.value * inside.solution[link.inner as usize];
        }
    }

    /// Turns the right-hand side into the residual that [`Self::solve_before`] leaves.
    fn update_residual(&self, rhs: &mut [f64]) {
        for place in widen(&self.inside.places) {
            rhs[place] = 0.0;
        }
        for (place, change) in widen(&self.around.places).zip(&self.around.residual_changes) {
            rhs[place] += change;
        }
    }

    /// Solves with the values of `x` all around.
    fn solve_after(&mut self, x: &[f64]) {
        let Self { factors, links, inside, around } = self;
        gather(x, &around.places, &mut around.solution);
        inside.reduced_rhs.copy_from_slice(&inside.rhs);
        for link in links {
            inside.reduced_rhs[link.inner as usize] -= link.value * around.solution[link.outer as usize];
        }
        factors.apply(&inside.reduced_rhs, &mut inside.solution);
    }
}

fn scatter(values: &[f64], places: &[u32], vector: &mut [f64]) {
    for (value, place) in values.iter().zip(widen(places)) {
        vector[place] = *value;
    }
}
