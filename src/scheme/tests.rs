use proptest::prelude::*;

use super::*;
use crate::Case;
use crate::geometry::quadrature::quintic;
use crate::testing::seeded;

const SHAPES: [&str; 8] = ["hex", "tet", "prism", "pyramid", "polyhedron", "quad", "tri", "polygon"];

fn problem(shape: &str) -> Problem {
    let corners = if SHAPES[..5].contains(&shape) { "[[0, 0, 0], [1, 2, 0.7]]" } else { "[[0, 0], [1, 2]]" };
    let text = format!(
        "mesh = {{ box = {corners}, cells = 4, shape = '{shape}', perturb = 0.25 }}
         matrix.permeability = 1
         fracture = {{ where = 'x == 0.5 and y < 1.5', aperture = 1 }}"
    );
    Case::parse(&text).unwrap().problem().unwrap()
}

fn shapes_and_schemes() -> impl Iterator<Item = (&'static str, Scheme)> {
    SHAPES.into_iter().flat_map(|shape| std::iter::repeat(shape).zip(Scheme::ALL.iter().copied()))
}

fn sites(problem: &Problem) -> impl Iterator<Item = Site> {
    problem.domain.cells().map(Site::Cell).chain(problem.domain.fracture_faces().map(Site::Fracture))
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn fast_paths_agree_with_the_general_one(entries in prop::array::uniform9(-1.0..1.0)) {
        let root = Tensor::from_row_slice(&entries);
        let tensor = root * root.transpose() + Tensor::identity() * 0.01;
        for (shape, scheme) in shapes_and_schemes() {
            let (problem, scheme) = scheme.discretize(&problem(shape));
            let values: Vec<f64> = (0..scheme.unknown_count()).map(|k| (k as f64 + entries[0]).sin()).collect();
            let values = PerUnknown::from(values);
            let mut local = Local::default();
            let mut fast = Vec::new();
            let mut general = Vec::new();
            for site in sites(&problem) {
                scheme.transmissibility(site, &tensor, &mut local, &mut fast);
                let gradient = scheme.mean_gradient(site, &values, &mut local);
                scheme.operators(site, &mut local).transmissibility(&tensor, &mut general);
                prop_assert!(fast.len() == general.len() && fast.iter().zip(&general).all(|(a, b)| (a - b).abs() < 1e-12 * general[0]));
                prop_assert!((gradient - local.mean_gradient(&values)).norm() < 1e-12);
            }
        }
    }
}

#[test]
fn systems_are_symmetric_and_positive_definite() {
    for (shape, scheme) in shapes_and_schemes() {
        let (matrix, _) = problem(shape).system(scheme).unwrap();
        assert!(
            matrix.iter().all(|(&value, (i, j))| (value - matrix[[j, i]]).abs() <= 1e-14 * matrix[[i, i]]),
            "{shape} {scheme}"
        );

        let rows = crate::linalg::Matrix::from_rows(matrix.rows(), matrix.rows(), |row, out| {
            for (column, &value) in matrix.outer_view(row).unwrap().iter() {
                out.add(column as u32, value);
            }
        });
        assert!(crate::linalg::invert(&rows, crate::Solver::Direct, Default::default()).is_ok(), "{shape} {scheme}");
    }
}

/// On the unit segment, 0 then 1 against the function x differ by the integral 1/12.
#[test]
fn the_dual_error_is_exact_against_a_linear_function() {
    let error: f64 =
        quintic(1).iter().map(|node| node.weight * Basis::Dual.squared_error(&[0.0, 1.0], &node.at, node.at[1])).sum();
    assert!((error - 1.0 / 12.0).abs() < 1e-15);
}
