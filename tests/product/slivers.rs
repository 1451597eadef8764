//! Multigrid on the meshes of unfiltered networks, which are full of slivers.

use fissura::{Case, Options, Problem, Scheme, Solver};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::assert_close;

/// A square of side 40 at a random place and angle, or a segment of that length in 2D.
fn random_corners(rng: &mut ChaCha8Rng, dimension: usize) -> Vec<Vec<f64>> {
    let centre: [f64; 3] = rng.random::<[f64; 3]>().map(|share| 10.0 + 30.0 * share);
    let (sin_strike, cos_strike) = rng.random_range(0.0..std::f64::consts::TAU).sin_cos();
    let (sin_dip, cos_dip) = rng.random_range(0.0..std::f64::consts::PI).sin_cos();
    let along = [cos_strike, sin_strike, 0.0];
    let down = [-sin_strike * cos_dip, cos_strike * cos_dip, sin_dip];
    let offsets: &[[f64; 2]] = match dimension {
        2 => &[[-20.0, 0.0], [20.0, 0.0]],
        _ => &[[-20.0, -20.0], [20.0, -20.0], [20.0, 20.0], [-20.0, 20.0]],
    };
    let mut corners = Vec::new();
    for [a, b] in offsets {
        corners.push((0..dimension).map(|axis| centre[axis] + a * along[axis] + b * down[axis]).collect());
    }
    corners
}

fn network(dimension: usize, count: usize, junctions: &str, fracture: &str) -> Problem {
    let mut text = format!(
        "mesh = {{ box = [{:?}, {:?}], size = 10, mesher = 'cut' }}
         model.intersections = '{junctions}'
         matrix.permeability = 1e-16
         boundary = [{{ group = 'xmin', pressure = 1e5 }}, {{ group = 'xmax', pressure = 0 }}]\n",
        vec![0; dimension],
        vec![50; dimension]
    );
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..count {
        text += &format!("[[fracture]]\npolygon = {:?}\n{fracture}\n", random_corners(&mut rng, dimension));
    }
    Case::parse(&text).unwrap().problem().unwrap()
}

/// The factorization is the reference.
#[track_caller]
fn assert_solves_quickly(problem: &Problem, scheme: Scheme) {
    let mut options = Options::new(scheme);
    options.solver = Solver::Amg;
    let iterated = problem.solve(&options).unwrap();
    assert!(iterated.iterations() <= 80, "{scheme} took {} iterations", iterated.iterations());
    options.solver = Solver::Direct;
    let factorized = problem.solve(&options).unwrap();
    assert_close(iterated.outflow("xmax").unwrap(), factorized.outflow("xmax").unwrap(), 1e-7, scheme);
}

#[test]
fn every_scheme_converges_quickly_among_slivers() {
    for (dimension, count) in [(3, 24), (2, 80)] {
        let problem = network(dimension, count, "continuous", "aperture = 1e-4");
        for &scheme in Scheme::ALL {
            assert_solves_quickly(&problem, scheme);
        }
    }
}

#[test]
fn hfv_does_so_with_barriers() {
    assert_solves_quickly(&network(3, 12, "continuous", "aperture = 0.01\npermeability = 1e-20"), Scheme::Hfv);
}

#[test]
fn every_scheme_does_so_with_resistive_crossings() {
    let sealed = "aperture = 1e-4\nnormal_permeability = 1e-13";
    for (dimension, count, fracture) in [(3, 12, "aperture = 1e-4"), (3, 12, sealed), (2, 80, "aperture = 1e-4")] {
        let problem = network(dimension, count, "resistive", fracture);
        for &scheme in Scheme::ALL {
            assert_solves_quickly(&problem, scheme);
        }
    }
}
