//! The sliced kernels against plain loops over the rows.

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::cg::PreconditionedSystem;
use super::*;
use crate::linalg::vector::{dot, largest};
use crate::linalg::{AuxiliarySpace, Mean, Solver, invert};
use crate::progress::Silent;
use crate::testing::seeded;

/// The Laplacian of a graph with weighted edges, with each row leaking this share of a unit weight.
fn laplacian(rows: usize, leak: f64, edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Matrix {
    let mut neighbours = vec![Vec::new(); rows];
    for (a, b, weight) in edges.into_iter().filter(|edge| edge.0 != edge.1) {
        neighbours[a].push((b, weight));
        neighbours[b].push((a, weight));
    }
    Matrix::from_rows(rows, rows, |row, out| {
        out.add(row as u32, leak);
        for &(column, weight) in &neighbours[row] {
            out.add_row(weight, (&[row as u32, column as u32], &[1.0, -1.0]));
        }
    })
}

/// Edges of up to `reach` rows, with weights over four decades.
fn random_graph(rows: usize, degree: usize, reach: usize, seed: u64) -> Matrix {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let edge = |k: usize| (k % rows, (k + rng.random_range(1..=reach)) % rows, 10f64.powf(rng.random_range(-2.0..2.0)));
    laplacian(rows, 0.01, (0..rows * degree).map(edge))
}

fn noise(rows: usize, seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..rows).map(|_| rng.random_range(-1.0..1.0)).collect()
}

fn product(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    matrix.multiply(x, &mut y);
    y
}

/// The largest error of `b - A x` in any row, over the sizes of that row's terms.
fn residual_error(matrix: &Matrix, smoother: &Smoother, [b, x, residual]: [&[f64]; 3]) -> f64 {
    let at = |vector: &[f64], row: usize| vector[smoother.places[row] as usize];
    let error = |row: usize| {
        let terms = matrix.entries_of(row).map(|(column, value)| value * at(x, column));
        let size = at(b, row).abs() + terms.clone().map(f64::abs).sum::<f64>();
        (at(b, row) - terms.sum::<f64>() - at(residual, row)).abs() / size
    };
    (0..matrix.rows()).map(error).max_by(f64::total_cmp).unwrap()
}

fn check_kernels(matrix: &Matrix) {
    let smoother = Smoother::new(matrix, &vec![false; matrix.rows()], true);
    let [b, old] = [1, 2].map(|seed| smoother.arrange(&noise(matrix.rows(), seed)));
    let [zero, mut x, mut y] = [(); 3].map(|()| smoother.zeros());

    let energy = smoother.energy(&old, &mut y);
    assert!((energy - dot(&old, &y)).abs() <= 1e-13 * energy);
    vector::update(&mut y, &zero, |y, _| -y);
    assert!(residual_error(matrix, &smoother, [&zero, &old, &y]) < 1e-13);

    // The smoother's entries have 20 bits, and its diagonal takes up their errors.
    for start in [Some(&old[..]), None] {
        smoother.forward(&b, start, &mut x);
        let change: Vec<f64> = x.iter().zip(start.unwrap_or(&zero)).map(|(new, old)| new - old).collect();
        smoother.residual(&change, &mut y);
        assert!(residual_error(matrix, &smoother, [&b, &x, &y]) < 1e-4);
    }
    smoother.backward(&old, &zero, &mut y);
    assert!((dot(&old, &x) - dot(&b, &y)).abs() < 1e-5 * (dot(&old, &old) * dot(&x, &x)).sqrt());
}

fn solve(matrix: &Matrix, rhs: &[f64]) -> (Vec<f64>, usize) {
    invert(matrix, Solver::Amg, Hints::default()).unwrap().solve(rhs, 1e-11, &Silent).unwrap()
}

fn check_solution(matrix: &Matrix) {
    let exact = noise(matrix.rows(), 3);
    let (solution, iterations) = solve(matrix, &product(matrix, &exact));
    assert!(exact.iter().zip(solution).all(|(exact, found)| (exact - found).abs() < 1e-7));
    assert!(iterations < 100, "{iterations}");
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_graph_is_sliced_and_solved(rows in 1..3000usize, degree in 0..6usize, reach in 1..400usize, seed: u64) {
        let matrix = random_graph(rows, degree, reach, seed);
        check_kernels(&matrix);
        check_solution(&matrix);
    }

    #[test]
    fn the_coarse_matrix_is_the_fine_one_on_interpolated_vectors(rows in 2..2000usize, degree in 1..6usize, seed: u64) {
        let matrix = random_graph(rows, degree, 50, seed);
        let interpolation = Interpolation::by_aggregates(&matrix, &vec![false; rows]);
        let coarse = galerkin::coarse_matrix(&matrix, &interpolation);
        let [above, below] = [&matrix, &coarse].map(|level| Smoother::new(level, &vec![false; level.rows()], true));
        let mut transfer = Transfer::new(&interpolation, matrix.height(), &above.places, &below.places);
        let x = noise(coarse.rows(), seed);
        let mut fine = above.zeros();
        let mut fine_image = above.zeros();
        transfer.prolong(&below.arrange(&x), &mut fine);
        above.energy(&fine, &mut fine_image);
        let mut image = below.zeros();
        let rounding = 1e-13 * largest(&matrix.diagonal());
        transfer.restrict(&fine_image, &mut image);
        prop_assert!(image.iter().zip(below.arrange(&product(&coarse, &x))).all(|(a, b)| (a - b).abs() <= rounding));
    }
}

#[test]
fn rows_past_the_colours_and_the_halo_are_no_different() {
    let dense = laplacian(700, 1.0, (0..700).flat_map(|a| (0..a).map(move |b| (a, b, 1.0 + (a * b % 7) as f64))));
    let star = laplacian(70_001, 1.0, (1..70_001).flat_map(|row| [(0, row, 1.0), (row - 1, row, 3.0), (9, row, 0.3)]));
    for matrix in [dense, star] {
        check_kernels(&matrix);
        check_solution(&matrix);
    }
}

#[test]
fn a_sweep_keeps_a_constant_to_all_its_digits() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let matrix =
        laplacian(2000, 0.0, (0..6000).map(|k| (k / 3, (k / 3 + 1 + k % 50) % 2000, rng.random_range(0.1..9.0))));
    let smoother = Smoother::new(&matrix, &[false; 2000], false);
    let mut x = smoother.zeros();
    smoother.backward(&smoother.zeros(), &smoother.arrange(&[1.0; 2000]), &mut x);
    assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14));
}

#[test]
fn the_cycle_is_symmetric_and_leaves_the_residual_alone() {
    const ROWS: usize = 20_000;
    let mean = |row: usize| Mean { row, of: (row + 1..=row + row % 6).collect(), weight: 0.2 };
    let differences: Vec<bool> = (0..ROWS).map(|row| row % 7 == 0).collect();
    let means: Vec<Mean> = (0..2000).map(|k| mean(9 * k)).collect();
    let mut space = AuxiliarySpace::without_means(&means, &differences).unwrap();
    // More than one subdomain may hold, so some are left out.
    space.sliver_rows = (0..ROWS as u32).filter(|row| row % 20 != 0).collect();
    let hinted = Hints { auxiliary_space: Some(space), differences };
    for hints in [Hints::default(), hinted, Hints { differences: vec![true; ROWS], auxiliary_space: None }] {
        let mut multigrid = Multigrid::new(&random_graph(ROWS, 3, 100, 5), hints).unwrap();
        assert!(multigrid.schwarz.is_some());
        let [(u, bu), (v, bv)] = [6, 7].map(|seed| {
            let mut residual = noise(ROWS, seed);
            let mut correction = vec![0.0; ROWS];
            multigrid.precondition(&mut residual, &mut correction);
            assert_eq!(residual, noise(ROWS, seed));
            (residual, correction)
        });
        assert!((dot(&u, &bv) - dot(&v, &bu)).abs() < 1e-8 * dot(&u, &bu));
    }
}

#[test]
fn solves_that_share_any_number_of_threads_give_the_same_bits() {
    let matrix = random_graph(30_000, 3, 100, 8);
    let rhs = noise(30_000, 9);
    let alone = solve(&matrix, &rhs);
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert!(pool.install(|| (0..4).into_par_iter().all(|_| solve(&matrix, &rhs) == alone)));
    }
}
