//! Flow in time against closed forms, and one model typed in two ways.

use std::f64::consts::{EULER_GAMMA, PI, TAU};

use fissura::{BoundsPolicy, Case, Options, Scheme, Silent, Transient, TransientRequest, WellCurves};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{Desk, SHAPES, assert_close, is_3d, unit_mesh};

/// How a run treats its mesh.
#[derive(Clone, Copy, Debug)]
pub enum Mesh {
    Kept,
    Graded,
    Refined(f64),
}

pub fn run(case: &str, scheme: Scheme, mesh: Mesh) -> Transient {
    let mut request = TransientRequest::default();
    request.flow = Some(Options::new(scheme));
    match mesh {
        Mesh::Kept => request.error.bounds = BoundsPolicy::Off,
        Mesh::Graded => {}
        Mesh::Refined(accuracy) => request.error.accuracy = Some(accuracy),
    }
    let outcome = Case::parse(case).and_then(|case| case.transient(&request, &Silent));
    outcome.unwrap_or_else(|error| panic!("{error}\n{case}"))
}

pub fn well<'a>(result: &'a Transient, name: &str) -> &'a WellCurves {
    result.wells().find(|(own, _)| *own == name).unwrap().1
}

/// The largest error of a curve, over its value at each time.
fn error_at_each_time(result: &Transient, curve: &[f64], exact: impl Fn(f64) -> f64) -> f64 {
    result.times().iter().zip(curve).map(|(&time, found)| (found / exact(time) - 1.0).abs()).fold(0.0, f64::max)
}

/// The same over the largest value.
fn error_of_range(result: &Transient, curve: &[f64], exact: impl Fn(f64) -> f64) -> f64 {
    let range = result.times().iter().map(|&time| exact(time).abs()).fold(0.0, f64::max);
    result.times().iter().zip(curve).map(|(&time, found)| (found - exact(time)).abs() / range).fold(0.0, f64::max)
}

/// The error is within its estimate, and that within what was asked for.
#[track_caller]
fn assert_settled(result: &Transient, error: f64, mesh: Mesh) {
    let target = if let Mesh::Refined(accuracy) = mesh { accuracy } else { 0.05 };
    let estimate = result.error_estimate().unwrap();
    assert!(error <= estimate && estimate <= target, "{mesh:?}: an error of {error}, estimated at {estimate}");
}

/// A function of time from its transform on the real axis, by Stehfest's sum of 12 terms.
pub fn inverse(transform: impl Fn(f64) -> f64) -> impl Fn(f64) -> f64 {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    let weight = move |k: i32| {
        let term = |j: i32| {
            f64::from(j).powi(6) * factorial(2 * j)
                / [6 - j, j, j - 1, k - j, 2 * j - k].map(factorial).iter().product::<f64>()
        };
        f64::powi(-1.0, k) * ((k + 1) / 2..=k.min(6)).map(term).sum::<f64>()
    };
    move |time| (1..=12).map(|k| weight(k) * transform(f64::from(k) * 2f64.ln() / time)).sum::<f64>() * 2f64.ln() / time
}

/// The integral of `exp(-z cosh t) cosh(order t)`.
fn bessel_k(order: f64, z: f64) -> f64 {
    let places = (0..400).map(|step| (f64::from(step) + 0.5) * 0.08);
    places.map(|t| (-z * t.cosh()).exp() * (order * t).cosh() * 0.08).sum()
}

fn theis(mesh: &str, places: [&str; 2], rate: f64) -> String {
    format!(
        "mesh = {{ {mesh} }}
        model.viscosity = 1e-3
        matrix = {{ permeability = 1e-13, storage = 1e-10 }}
        transient = {{ start = 1, end = 1e6, steps = 19 }}
        well = [
            {{ name = 'pump', {}, radius = 0.1, rate = {rate} }},
            {{ name = 'gauge', {}, radius = 0.05, rate = 0 }},
        ]",
        places[0], places[1]
    )
}

/// The drawdown at a radius, for a rate of 1e-6 per thickness from a hole of radius 0.1.
fn theis_drawdown(radius: f64) -> impl Fn(f64) -> f64 {
    inverse(move |s| {
        1e4 / TAU * bessel_k(0.0, radius * s.sqrt()) / (0.1 * s.sqrt() * bessel_k(1.0, 0.1 * s.sqrt())) / s
    })
}

#[test]
fn a_well_and_a_gauge_in_one_cell_give_theis_curves() {
    assert_close(theis_drawdown(0.1)(1e6), 1e4 / (2.0 * TAU) * (-EULER_GAMMA - (0.01f64 / 4e6).ln()), 1e-5, "Jacob");
    let in_plane = ["at = [130, 70]", "at = [230, 70]"];
    let square = "box = [[-5000, -5000], [5000, 5000]]";
    let slab = theis(
        "box = [[-5000, -5000, 0], [5000, 5000, 100]], cells = [10, 10, 1]",
        ["path = [[130, 70, 0], [130, 70, 100]]", "path = [[230, 70, 0], [230, 70, 100]]"],
        -1e-4,
    );
    let error_of = |result: &Transient| {
        let at_pump = error_at_each_time(result, &well(result, "pump").drawdown, theis_drawdown(0.1));
        at_pump.max(error_of_range(result, &well(result, "gauge").drawdown, theis_drawdown(100.0)))
    };
    let mut runs = vec![(slab, Scheme::VagFe, Mesh::Graded)];
    for &scheme in Scheme::ALL {
        runs.push((theis(&format!("{square}, cells = 10"), in_plane, -1e-6), scheme, Mesh::Graded));
        runs.push((theis(&format!("{square}, size = 1000"), in_plane, -1e-6), scheme, Mesh::Refined(0.01)));
    }
    for (case, scheme, mesh) in runs {
        let result = run(&case, scheme, mesh);
        assert_settled(&result, error_of(&result), mesh);
    }
}

/// The change starts far inside the well's cell, and ends far beyond it.
#[test]
fn a_pumped_well_is_right_at_all_times_on_any_cells() {
    let square = "box = [[-5000, -5000], [5000, 5000]]";
    let cube = "box = [[-5000, -5000, 0], [5000, 5000, 2000]]";
    let upright = ["path = [[130, 70, 0], [130, 70, 2000]]", "path = [[900, 70, 0], [900, 70, 2000]]"];
    for case in [
        theis(&format!("{square}, size = 1000"), ["at = [130, 70]", "at = [900, 70]"], -1e-6),
        theis(&format!("{square}, cells = 20"), ["at = [0, 0]", "at = [900, 70]"], -1e-6),
        theis(&format!("{cube}, cells = [10, 10, 2], shape = 'tet'"), upright, -2e-3),
    ] {
        for &scheme in Scheme::ALL {
            let result = run(&case, scheme, Mesh::Kept);
            let error = error_at_each_time(&result, &well(&result, "pump").drawdown, theis_drawdown(0.1));
            assert!(error < 0.005, "{scheme}: {error}\n{case}");
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(29), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_estimate_holds_wherever_a_gauge_is(
        distance in 10.0..300.0,
        angle in 0.0..TAU,
        scheme in 0..3usize,
        mesh in prop::sample::select(vec![Mesh::Graded, Mesh::Refined(0.02)]),
    ) {
        let gauge = format!("at = [{}, {}]", distance * angle.cos(), distance * angle.sin());
        let case = theis("box = [[-5000, -5000], [5000, 5000]], size = 700", ["at = [0, 0]", &gauge], -1e-6);
        let result = run(&case, Scheme::ALL[scheme], mesh);
        let at_pump = error_at_each_time(&result, &well(&result, "pump").drawdown, theis_drawdown(0.1));
        let at_gauge = error_of_range(&result, &well(&result, "gauge").drawdown, theis_drawdown(distance));
        assert_settled(&result, at_pump.max(at_gauge), mesh);
    }
}

/// A closed side acts as a second well behind it, and another well adds its own drawdown.
#[test]
fn a_wall_or_another_well_in_the_same_cell_is_felt_in_time() {
    let square = "box = [[-2000, 0], [2000, 4000]], size = 400";
    let beside_wall = theis(square, ["at = [13, 3]", "at = [900, 900]"], -1e-6);
    let doublet = theis(square, ["at = [13, 2007]", "at = [18, 2007]"], -1e-6).replace("rate = 0", "rate = 1e-6");
    let in_corner = theis(square, ["at = [1998, 2]", "at = [900, 900]"], -1e-6);
    for (case, images) in
        [(beside_wall, &[(6.0, 1.0)][..]), (doublet, &[(5.0, -1.0)]), (in_corner, &[(4.0, 2.0), (32f64.sqrt(), 1.0)])]
    {
        let case = case.replace("start = 1, end = 1e6", "start = 10, end = 1e5");
        let exact = |time: f64| -> f64 {
            images.iter().chain(&[(0.1, 1.0)]).map(|&(distance, share)| share * theis_drawdown(distance)(time)).sum()
        };
        for (scheme, mesh) in
            [(Scheme::VagFe, Mesh::Graded), (Scheme::Hfv, Mesh::Graded), (Scheme::VagFe, Mesh::Refined(0.01))]
        {
            let result = run(&case, scheme, mesh);
            assert_settled(&result, error_at_each_time(&result, &well(&result, "pump").drawdown, exact), mesh);
        }
    }
}

/// The two fractures are 5 apart. What is alike in both takes `tanh` of the slab between them, and what is opposed `coth`.
#[test]
fn a_change_takes_its_time_to_cross_to_the_next_fracture() {
    let case = "mesh = { box = [[-400, -200], [400, 200]], size = 80 }
        model.viscosity = 1e-3
        matrix = { permeability = 1e-18, storage = 1e-10 }
        fracture = [
            { polygon = [[-400, 0], [400, 0]], aperture = 3e-5, storage = 0 },
            { polygon = [[-400, 5], [400, 5]], aperture = 3e-5, storage = 0 },
        ]
        well = [{ name = 'pump', at = [13, 0], radius = 0.02, rate = -1e-9 }, { name = 'gauge', at = [13, 5], radius = 0.02, rate = 0 }]
        transient = { start = 1e4, end = 1e6, steps = 7 }";
    let transmissivity = 3e-5f64.powi(3) / 12e-3;
    let exact = inverse(|s| {
        let of_slab = (2.5 * (s * 1e5).sqrt()).tanh();
        let rise = |share: f64| 0.5 / (transmissivity * (1.0 + share) * (s * 1e-25).sqrt()).sqrt();
        1e-9 / s * (rise(of_slab) - rise(1.0 / of_slab)) / 2.0
    });
    let result = run(case, Scheme::VagFe, Mesh::Graded);
    assert_settled(&result, error_of_range(&result, &well(&result, "gauge").drawdown, exact), Mesh::Graded);
}

/// A skin of -4 widens the hole to a radius of 5.46, which is more than the change has spread at first.
#[test]
fn a_stimulated_well_is_right_and_a_gauge_beside_it_has_no_estimate() {
    let case = "mesh = { box = [[-2000, -2000], [2000, 2000]], size = 400 }
        model.viscosity = 1e-3
        matrix = { permeability = 1e-13, storage = 1e-10 }
        transient.times = [10, 100, 1000, 1e4]
        well = { name = 'pump', at = [0, 0], radius = 0.1, skin = -4, rate = -1e-6 }";
    let exact = inverse(|s| {
        let z = 0.1 * 4f64.exp() * s.sqrt();
        1e4 / TAU * bessel_k(0.0, z) / (z * bessel_k(1.0, z)) / s
    });
    let fine = case.replace("size = 400", "size = 400, refine = [{ near = [0, 0], size = 2 }]");
    for (case, mesh) in [(case, Mesh::Graded), (case, Mesh::Refined(0.01)), (&fine, Mesh::Graded)] {
        let result = run(case, Scheme::VagFe, mesh);
        assert_settled(&result, error_at_each_time(&result, &well(&result, "pump").drawdown, &exact), mesh);
    }
    let watched = case.replace("well = {", "well = [{ at = [20, 0], radius = 0.05, rate = 0 }, {") + "]";
    assert_eq!(run(&watched, Scheme::VagFe, Mesh::Graded).error_estimate(), None);
    assert!(Desk::with_case(&watched).notes("transient case.toml --bounds off").contains("within ten of its radii"));
}

#[test]
fn a_barrier_that_is_slow_to_fill_has_no_estimate() {
    let case = "mesh = { box = [[0, 0], [20, 2]], cells = [10, 1] }
        matrix = { permeability = 1, storage = 0 }
        fracture = { where = 'x == 10', aperture = 1, permeability = 1e-3, storage = 1 }
        boundary = { group = 'xmin', pressure = 't > 0' }
        transient.times = [10, 1e4]";
    assert_eq!(run(case, Scheme::VagFe, Mesh::Graded).error_estimate(), None);
    assert!(Desk::with_case(case).notes("transient case.toml --bounds off").contains("to fill across its width"));
}

/// Some steps of the rising level pass no unknown.
#[test]
fn a_level_that_rises_along_a_boundary_ends_in_steady_flow() {
    let case = "mesh = { box = [[0, 0], [100, 10]], size = 5 }
        matrix = { permeability = 1, storage = 1 }
        boundary = [{ group = 'xmin', pressure = 'y < t / 100' }, { group = 'xmax', pressure = 0 }]
        transient.times = [500, 1e5]";
    let result = run(case, Scheme::VagFe, Mesh::Kept);
    assert_close(result.boundaries().last().unwrap().1.outflow[1], 0.1, 1e-3, "late");
}

/// Of a fracture that leaks to both sides: its transmissivity, and `λ` at a rate.
fn leaky(aperture: f64, permeability: f64) -> (f64, impl Fn(f64) -> f64 + Copy) {
    let transmissivity = aperture.powi(3) / 12e-3;
    let taken = move |s: f64| s * 4.4e-10 * aperture + 2.0 * (s * 1e-10 * permeability / 1e-3).sqrt();
    (transmissivity, move |s| (taken(s) / transmissivity).sqrt())
}

/// The change enters the rock by less than 1e-4 of a cell at first.
#[test]
fn a_well_with_storage_in_a_leaky_fracture() {
    for (aperture, permeability, end) in [(1e-4, 1e-18, 1e7), (5e-4, 1e-20, 1e7), (1e-4, 1e-16, 1e5)] {
        let (transmissivity, wave_number) = leaky(aperture, permeability);
        // Rock with cells conducts along the fracture too. In Hankel's transform that adds `k²` to its `s / D`.
        let of_conduction_along = |s: f64| {
            let across = s * 1e-13 / permeability;
            let gain_at = |k: f64| {
                let without = transmissivity * (k * k + wave_number(s).powi(2));
                let along = 2e3 * permeability * ((k * k + across).sqrt() - across.sqrt());
                k * k * (1.0 / (without + along) - 1.0 / without)
            };
            (-300..60).map(|step| gain_at((0.05 * f64::from(step)).exp()) * 0.05 / TAU).sum::<f64>()
        };
        let exact = |time: f64, has_rock: bool| {
            inverse(|s| {
                let z = 0.05 * wave_number(s);
                let resistance = bessel_k(0.0, z) / (TAU * transmissivity * z * bessel_k(1.0, z));
                let along = if has_rock { of_conduction_along(s) } else { 0.0 };
                1e-6 / (s * (1.0 / (resistance + along) + s * 3.5e-10))
            })(time)
        };
        let half = 4.0 / wave_number(1.0 / end);
        let case = |rock: &str| {
            format!(
                "define.a = {half}
                mesh = {{ box = [['-a', '-a', '-a / 2'], ['a', 'a', 'a / 2']], size = 'a / 5' }}
                model.viscosity = 1e-3
                matrix = {{ {rock} = {permeability}, storage = 1e-10 }}
                transient = {{ start = 100, end = {end}, steps = 16 }}
                well = {{ name = 'pump', path = [[7, 3, -0.5], [7, 3, 0.5]], radius = 0.05, rate = -1e-6, storage = 3.5e-10 }}
                [[fracture]]
                polygon = [['-a', '-a', 0], ['a', '-a', 0], ['a', 'a', 0], ['-a', 'a', 0]]
                aperture = {aperture}
                storage = 4.4e-10"
            )
        };
        for (case, has_rock) in [(case("permeability"), true), (case("permeability = 0, leakage_permeability"), false)]
        {
            let error_of = |result: &Transient| {
                error_at_each_time(result, &well(result, "pump").drawdown, |time| exact(time, has_rock))
            };
            for &scheme in Scheme::ALL {
                assert!(error_of(&run(&case, scheme, Mesh::Kept)) < 0.02, "{scheme}\n{case}");
            }
            let mesh = Mesh::Refined(0.01);
            let result = run(&case, Scheme::VagFe, mesh);
            assert_settled(&result, error_of(&result), mesh);
        }
    }
}

#[test]
fn a_fracture_that_is_fed_along_an_edge() {
    let (transmissivity, wave_number) = leaky(1e-4, 1e-18);
    let exact = inverse(|s| 1e-8 / (s * transmissivity * wave_number(s)));
    let common = "model.viscosity = 1e-3
        matrix = { permeability = 1e-18, storage = 1e-10 }
        transient = { start = 100, end = 1e8, steps = 19 }";
    let by_well = format!(
        "{common}
        mesh = {{ box = [[-4600, -2300], [4600, 2300]], size = 920 }}
        fracture = {{ polygon = [[-4600, 0], [4600, 0]], aperture = 1e-4, storage = 4.4e-10 }}
        well = {{ name = 'edge', at = [60, 0], radius = 0.05, rate = -2e-8 }}"
    );
    let by_boundary = format!(
        "{common}
        mesh = {{ box = [[0, -1000], [4600, 1000]], cells = [10, 4] }}
        fracture = {{ where = 'y == 0', aperture = 1e-4, storage = 4.4e-10 }}
        boundary = {{ group = 'xmin', applies_to = 'fractures', inflow = '1e-4 * (t > 0)' }}"
    );
    for (scheme, mesh) in
        [(Scheme::VagFe, Mesh::Refined(0.01)), (Scheme::VagCv, Mesh::Graded), (Scheme::Hfv, Mesh::Graded)]
    {
        let result = run(&by_well, scheme, mesh);
        assert_settled(&result, error_at_each_time(&result, &well(&result, "edge").drawdown, &exact), mesh);
        let result = run(&by_boundary, scheme, mesh);
        let (_, edge) = result.boundaries().next().unwrap();
        assert_settled(&result, error_of_range(&result, &edge.pressure, &exact), mesh);
    }
    let notes = Desk::with_case(&by_boundary).notes("transient case.toml --bounds off");
    assert!(notes.contains("early results may be many times off"), "{notes}");
}

/// The cells beside the fracture are 60 deep and as thin as 0.5. They conduct 7% of what it does, where true rock adds 0.4%.
#[test]
fn deep_cells_conduct_nothing_along_a_fracture_before_the_change_fills_them() {
    let (transmissivity, wave_number) = leaky(1e-4, 1e-16);
    let case = "mesh = { box = [[0, -120], [120, 120]], cells = [240, 4], shape = 'tri' }
        model.viscosity = 1e-3
        matrix = { permeability = 1e-16, storage = 1e-10 }
        fracture = { where = 'y == 0', aperture = 1e-4, storage = 4.4e-10 }
        boundary = { group = 'xmin', applies_to = 'fractures', inflow = '1e-4 * (t > 0)' }
        transient.times = [100, 1000, 1e4]";
    let exact = inverse(|s| 1e-8 / (s * transmissivity * wave_number(s)));
    for &scheme in Scheme::ALL {
        let result = run(case, scheme, Mesh::Kept);
        let error = error_at_each_time(&result, &result.boundaries().next().unwrap().1.pressure, &exact);
        assert!(error < 0.005, "{scheme}: {error}");
    }
}

/// A step of the pressure drives `√(k S / π t)` into deep rock, from a depth of 1e-4 of a cell to one of two cells.
#[test]
fn a_wall_takes_in_what_deep_rock_would_on_any_cells() {
    for shape in SHAPES {
        let case = unit_mesh(shape, 8, 0.1)
            + "matrix = { permeability = 3, storage = 3 }
            boundary = { group = 'xmin', pressure = '5 + (t > 0)' }
            transient = { start = 1.5e-10, end = 0.06, steps = 30 }";
        for &scheme in Scheme::ALL {
            let result = run(&case, scheme, Mesh::Kept);
            let (_, wall) = result.boundaries().next().unwrap();
            let error = error_at_each_time(&result, &wall.outflow, |time| -3.0 / (PI * time).sqrt());
            // The layer is made for a row of equal cells with a node between each two.
            let has_rows = scheme != Scheme::Hfv && ["hex", "tet", "prism", "quad", "tri"].contains(&shape);
            assert!(error < if has_rows { 0.01 } else { 0.08 }, "{shape}, {scheme}: {error}");
        }
    }
}

/// All of the thin aquifer has the boundary's pressure, so the rock above it takes in what a wall would.
#[test]
fn tight_rock_beside_an_aquifer_answers_in_a_thin_layer() {
    let case = "mesh = { box = [[0, 0], [1, 1]], cells = 10 }
        matrix = [{ permeability = 1, storage = 1 }, { where = 'y < 0.1', permeability = 1e9, storage = 0 }]
        boundary = { group = 'ymin', inflow = 't > 0' }
        transient = { start = 1e-8, end = 0.05, steps = 15 }";
    for &scheme in Scheme::ALL {
        let result = run(case, scheme, Mesh::Kept);
        let (_, below) = result.boundaries().next().unwrap();
        assert!(error_at_each_time(&result, &below.pressure, |time| 2.0 * (time / PI).sqrt()) < 0.02, "{scheme}");
    }
}

/// The rock takes `√s` behind the barrier's resistance of 2, so the rate has the transform `1 / (s (2 + 1 / √s))`.
#[test]
fn a_barrier_holds_the_change_back() {
    let case = "mesh = { box = [[0, 0], [20, 1]], cells = [20, 1] }
        matrix = [{ permeability = 1, storage = 1 }, { where = 'x < 1', permeability = 1e6, storage = 0 }]
        fracture = { where = 'x == 1', aperture = 1e-3, permeability = 5e-4, storage = 0 }
        boundary = { group = 'xmin', pressure = 't > 0' }
        transient = { start = 1e-4, end = 30, steps = 15 }";
    let exact = inverse(|s| -1.0 / (s * (2.0 + 1.0 / s.sqrt())));
    for &scheme in Scheme::ALL {
        let result = run(case, scheme, Mesh::Kept);
        let (_, inlet) = result.boundaries().next().unwrap();
        assert!(error_at_each_time(&result, &inlet.outflow, &exact) < 0.02, "{scheme}");
    }
}

fn with_all_drives(shape: &str, stepped: &str) -> String {
    let places = match is_3d(shape) {
        true => ["path = [[0.3, 0.4, 0.2], [0.7, 0.45, 0.8]]", "path = [[0.8, 0.8, 0.1], [0.8, 0.8, 0.9]]"],
        false => ["at = [0.3, 0.4]", "at = [0.8, 0.8]"],
    };
    unit_mesh(shape, 4, 0.0)
        + &format!(
            "model = {{ gravity = 2, density = 1, viscosity = 1 }}
            matrix = {{ permeability = 1, storage = 2, source = 0.3 }}
            fracture = {{ where = 'x == 0.5', aperture = 0.01, permeability = 0.02, specific_storage = 1 }}
            boundary = [
                {{ group = 'xmin', head = '1 + y{stepped}' }},
                {{ group = 'ymax', pressure = 0 }},
                {{ group = 'xmax', pressure = '2{stepped}', conductance = 3 }},
                {{ group = 'ymin', inflow = '0.5{stepped}' }},
            ]
            well = [
                {{ name = 'pump', {}, radius = 0.002, rate = -0.7, storage = 0.1, skin = 2 }},
                {{ name = 'held', {}, radius = 0.002, head = 3, storage = 0.1 }},
            ]
            transient.times = [0.01, 1000]",
            places[0], places[1]
        )
}

#[test]
fn late_in_time_the_flow_is_the_steady_one() {
    for shape in ["hex", "tet", "polygon"] {
        for &scheme in Scheme::ALL {
            let result = run(&with_all_drives(shape, " * (t > 0)"), scheme, Mesh::Kept);
            let problem = Case::parse(&with_all_drives(shape, "")).and_then(|case| case.problem()).unwrap();
            let steady = problem.solve(&Options::new(scheme)).unwrap();
            for ((name, curves), (_, outflow)) in result.boundaries().zip(steady.outflows()) {
                assert_close(curves.outflow[1], outflow, 1e-4, (shape, scheme, name));
            }
            for ((name, curves), flow) in result.wells().zip(steady.wells()) {
                assert_close(curves.rate[1], flow.rate, 1e-4, (shape, scheme, name));
                assert_close(curves.pressure[1], flow.pressure, 1e-4, (shape, scheme, name));
            }
            let grids = [result.matrix_grid(), &steady.flow().matrix_grid().unwrap()];
            let [late, exact] = grids.map(|grid| grid.cell_array("pressure").unwrap().as_reals().unwrap().to_vec());
            assert!(late.iter().zip(exact).all(|(late, exact)| (late - exact).abs() < 1e-3), "{shape}, {scheme}");
        }
    }
}

/// All that is pumped into a closed block is stored, whichever part of it holds the capacity.
#[test]
fn a_closed_block_fills_at_the_rate_of_its_whole_capacity() {
    let case = "mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.4 }
        matrix = { permeability = 1, storage = '1 + 2 * x' }
        fracture = [
            { polygon = [[0, 0, 0.5], [1, 0, 0.5], [1, 1, 0.5], [0, 1, 0.5]], aperture = 0.01, permeability = 1e3, storage = 50 },
            { polygon = [[0, 0, 0.6], [1, 0, 0.6], [1, 1, 0.6], [0, 1, 0.6]], aperture = 0.01, permeability = 1e3, storage = 0 },
        ]
        well = { name = 'pump', path = [[0.3, 0.4, 0.2], [0.3, 0.4, 0.8]], radius = 0.002, rate = 6, storage = 0.5 }
        transient.times = [1e-4, 100, 200]";
    for &scheme in Scheme::ALL {
        let result = run(case, scheme, Mesh::Kept);
        let pressures = &well(&result, "pump").pressure;
        assert_close(pressures[2] - pressures[1], 100.0 * 6.0 / 3.0, 1e-3, scheme);
    }
}

/// A tide enters as a damped wave, which is a formula in the place and the time.
#[test]
fn a_wave_that_is_given_on_all_sides_passes_a_gauge() {
    let case = "mesh = { box = [[0, 0], [1, 1]], cells = 24 }
        matrix = { permeability = 1, storage = 1 }
        boundary = { pressure = 'exp(-2 * x) * sin(8 * t - 2 * x)' }
        well = { name = 'gauge', at = [0.5, 0.5], radius = 1e-3, rate = 0 }
        transient.times = [1, 1.2, 1.4, 1.6, 20]";
    let result = run(case, Scheme::VagFe, Mesh::Kept);
    let exact = |time: f64| (-1f64).exp() * (8.0 * time - 1.0).sin();
    assert!(error_of_range(&result, &well(&result, "gauge").pressure, exact) < 0.01);
}
