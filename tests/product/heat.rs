//! Heat, and tracers that diffuse and disperse, against closed forms.

use fissura::{BoundsPolicy, Case, Heat, Options, Scheme, Silent, Transport, TransportRequest};
use libm::erfc;
use nalgebra::{Complex, DMatrix, DVector};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{Desk, SHAPES, assert_close, number, unit_mesh};
use crate::transient::inverse;

const YEAR: f64 = 31_557_600.0;

/// `None` keeps the mesh, and an accuracy of 0.05 is left to the default.
fn request(accuracy: Option<f64>) -> TransportRequest {
    let mut request = TransportRequest::default();
    request.error.accuracy = accuracy.filter(|&accuracy| accuracy != 0.05);
    request.error.bounds = if accuracy.is_none() { BoundsPolicy::Off } else { BoundsPolicy::Auto };
    request
}

fn heat(case: &str, request: &TransportRequest) -> Heat {
    let result = Case::parse(case).and_then(|case| case.heat(request, &Silent));
    let result = result.unwrap_or_else(|error| panic!("{error}\n{case}"));
    assert!(result.energy_imbalance() < 1e-8, "{}\n{case}", result.energy_imbalance());
    result
}

fn transport(case: &str, request: &TransportRequest) -> Transport {
    let result = Case::parse(case).and_then(|case| case.transport(request, &Silent));
    let result = result.unwrap_or_else(|error| panic!("{error}\n{case}"));
    assert!(result.mass_imbalance() < 1e-8, "{}\n{case}", result.mass_imbalance());
    result
}

fn named<'a>(mut curves: impl Iterator<Item = (&'a str, &'a [f64])>, name: &str) -> &'a [f64] {
    curves.find(|(own, _)| *own == name).unwrap().1
}

/// The largest error of a curve, over the most that it changes from its `start`.
fn error_of(times: &[f64], curve: &[f64], start: f64, exact: impl Fn(f64) -> f64) -> f64 {
    let range = times.iter().map(|&time| (exact(time) - start).abs()).fold(0.0, f64::max);
    times.iter().zip(curve).map(|(&time, found)| (found - exact(time)).abs() / range).fold(0.0, f64::max)
}

#[track_caller]
fn assert_settled(error: f64, estimate: Option<f64>, accuracy: Option<f64>) {
    let most = accuracy.map_or(0.05, |_| estimate.unwrap());
    assert!(error <= most && most <= accuracy.unwrap_or(0.05), "{accuracy:?}: {error}, estimated at {estimate:?}");
}

/// A fracture of 0.5 mm through the middle of a block that is 500 long.
fn lauwerier(mesh: &str, rock: f64, flow: f64) -> String {
    let polygon = match mesh.contains("100]]") {
        true => "[[0, 0, 0], [500, 0, 0], [500, 0, 100], [0, 0, 100]]",
        false => "[[0, 0], [500, 0]]",
    };
    format!(
        "mesh = {{ {mesh} }}
        model.viscosity = 1e-3
        matrix = {{ permeability = {rock}, thermal_conductivity = 2.5, heat_capacity = 2.2e6 }}
        fracture = {{ polygon = {polygon}, aperture = 5e-4 }}
        boundary = [
            {{ group = 'xmin', applies_to = 'fractures', inflow = {}, temperature = 20 }},
            {{ group = 'xmax', pressure = 0 }},
        ]
        heat = {{ end = {}, steps = 10, initial = 80 }}",
        flow / 5e-4,
        30.0 * YEAR
    )
}

/// The transform of the share by which that fracture's outlet has cooled, in rock that conducts along it too. Each cosine
/// of the wall's temperature decays into the rock at its own rate.
fn cooled_outlet(flow: f64, s: f64) -> f64 {
    let count = 100;
    let wave = |mode: usize| mode as f64 * std::f64::consts::PI / 500.0;
    let mut cosines = DMatrix::from_fn(count, count, |piece, mode| (5.0 * (piece as f64 + 0.5) * wave(mode)).cos());
    cosines.column_iter_mut().for_each(|mut cosine| _ = cosine.normalize_mut());
    let uptakes =
        DVector::from_fn(count, |mode, _| (wave(mode).powi(2) + s * 2.2e6 / 2.5).sqrt() * 5.0 / 4.18e6 / flow);
    let taken = &cosines * DMatrix::from_diagonal(&uptakes) * cosines.transpose() * 5.0;
    // The middle of a piece has lost all that those before it take, and half of what it takes itself.
    let upstream = DMatrix::from_fn(count, count, |piece, other| (piece as f64 - other as f64 + 0.5).clamp(0.0, 1.0));
    let middles = (DMatrix::identity(count, count) + upstream * &taken).lu().solve(&DVector::repeat(count, 1.0));
    (1.0 - (taken * middles.unwrap()).sum()) / s
}

/// His rock conducts only across the fracture, as rock without cells does. At the lower flow that is off by 1.5%.
#[test]
fn water_cools_a_fracture_as_lauwerier_found() {
    let plane = "box = [[0, -250], [500, 250]]";
    let block = "box = [[0, -250, 0], [500, 250, 100]]";
    for flow in [1e-5, 1e-4] {
        let his = |time: f64| erfc(2.5 * 500.0 / (4.18e6 * flow * (2.5 / 2.2e6 * time).sqrt()));
        let with_conduction_along = inverse(|s| cooled_outlet(flow, s));
        assert!((with_conduction_along(30.0 * YEAR) / his(30.0 * YEAR) - 1.0).abs() < 0.02);
        for (mesh, rock, accuracy) in [
            (format!("{plane}, cells = 10"), 1e-22, Some(0.05)),
            (format!("{plane}, size = 50"), 1e-22, Some(0.01)),
            (format!("{block}, size = 50"), 0.0, Some(0.01)),
            (format!("{block}, size = 50"), 1e-22, None),
        ] {
            // Only refinement chooses the substeps.
            let substeps = if accuracy.is_some() { "initial" } else { "substeps = 16, initial" };
            let result = heat(&lauwerier(&mesh, rock, flow).replace("initial", substeps), &request(accuracy));
            let exact = |time: f64| 80.0 - 60.0 * if rock > 0.0 { with_conduction_along(time) } else { his(time) };
            let outlet = named(result.temperatures(), "xmax");
            assert_settled(error_of(result.times(), outlet, 80.0, exact), result.error_estimate(), accuracy);
            let width = if mesh.starts_with(block) { 100.0 } else { 1.0 };
            let power = 4.18e6 * flow * width * (outlet[9] - 20.0);
            assert_close(named(result.powers(), "xmax")[9], power, 1e-6, &mesh);
            assert!(result.temperature_range()[0] >= 20.0 - 1e-9 && result.temperature_range()[1] <= 80.0 + 1e-9);
        }
    }
}

/// Of a column whose water takes the time 1, and through whose ends nothing disperses.
fn column_transfer(peclet: f64, s: Complex<f64>) -> Complex<f64> {
    let root = (s * 4.0 / peclet + 1.0).sqrt();
    let echoes = (1.0 + root).powi(2) - (1.0 - root).powi(2) * (-root * peclet).exp();
    root * 4.0 * ((1.0 - root) * peclet / 2.0).exp() / echoes
}

/// What leaves it after a step, by Fourier's integral.
fn column_outflow(peclet: f64, time: f64) -> f64 {
    let rates = (0..4000).map(|step| (f64::from(step) + 0.5) * 0.05);
    let terms =
        rates.map(|rate| column_transfer(peclet, Complex::new(0.0, rate)).re * (rate * time).sin() / rate * 0.05);
    terms.sum::<f64>() * std::f64::consts::FRAC_2_PI
}

#[test]
fn a_front_disperses_in_a_column() {
    for peclet in [5.0, 100.0f64] {
        let ogata_banks = |time: f64| {
            let at = |sign: f64| erfc((1.0 + sign * time) / (2.0 * (time / peclet).sqrt()));
            (at(-1.0) + peclet.exp() * at(1.0)) / 2.0
        };
        for (mesh, accuracy) in [("cells = [10, 2]", Some(0.05)), ("size = 0.1", Some(0.01))] {
            let case = format!(
                "mesh = {{ box = [[0, 0], [1, 0.2]], {mesh} }}
                matrix = {{ permeability = 0.25, porosity = 0.25, dispersivity = ['1 / {peclet}', '0.1 / {peclet}'] }}
                boundary = [{{ group = 'xmin', pressure = 1, concentration = 1 }}, {{ group = 'xmax', pressure = 0 }}]
                transport = {{ end = 3, steps = 50 }}"
            );
            let result = transport(&case, &request(accuracy));
            let outlet = named(result.breakthrough(), "xmax");
            let error = error_of(result.times(), outlet, 0.0, |time| column_outflow(peclet, time));
            assert_settled(error, result.error_estimate(), accuracy);
            // Their column is endless, which shows at the lower number.
            assert!(
                error_of(result.times(), outlet, 0.0, ogata_banks)
                    < if peclet < 10.0 { 0.05 } else { accuracy.unwrap() }
            );
        }
    }
}

/// Tang, Frind and Sudicky's fracture with those ends, and with decay and sorption. The rock is entered by 1e-3 of a cell or so.
#[test]
fn a_tracer_disperses_along_a_fracture_and_diffuses_into_the_rock() {
    for (diffusivity, rock, accuracy) in
        [(1e-9, 1e-24, Some(0.01)), (1e-11, 1e-24, Some(0.01)), (1e-10, 0.0, Some(0.01))]
    {
        let case = format!(
            "mesh = {{ box = [[0, -5], [10, 5]], size = 1 }}
            matrix = {{ permeability = {rock}, porosity = 0.01, retardation = 2, diffusivity = {diffusivity} }}
            fracture = {{ polygon = [[0, 0], [10, 0]], aperture = 1e-4, dispersivity = [0.5, 0] }}
            boundary = [
                {{ group = 'xmin', applies_to = 'fractures', inflow = 1e-4, concentration = 1 }},
                {{ group = 'xmax', pressure = 0 }},
            ]
            transport = {{ end = 1e8, steps = 10, decay = 2e-9 }}"
        );
        let exact = inverse(|s| {
            let taken = 1e5 * (s + 2e-9 + 200.0 * (2.0 * diffusivity * (s + 2e-9)).sqrt());
            column_transfer(20.0, taken.into()).re / s
        });
        let result = transport(&case, &request(accuracy));
        let error = error_of(result.times(), named(result.breakthrough(), "xmax"), 0.0, exact);
        assert_settled(error, result.error_estimate(), accuracy);
    }
}

/// The change gets a tenth of the way through the mesher's triangles, whose facets pass some of it on.
#[test]
fn a_wall_takes_in_what_deep_rock_would_behind_cells_that_lean() {
    let case = "mesh = { box = [[0, -1], [1, 1]], size = 0.3 }
        matrix = { permeability = 1e-20, porosity = 0.1, diffusivity = 1e-3 }
        fracture = { polygon = [[0, 0], [1, 0]], aperture = 0.01, permeability = 1e5 }
        boundary = [{ group = 'xmin', pressure = 1, concentration = 1 }, { group = 'xmax', pressure = 0 }]
        region = { name = 'rock' }
        transport = { end = 1, steps = 10, substeps = 20 }";
    let result = transport(case, &request(None));
    let exact = |time: f64| 2.0 * (1e-3 * time / std::f64::consts::PI).sqrt();
    let error = error_of(result.times(), named(result.regions(), "rock"), 0.0, exact);
    assert!(error < 0.005, "{error}");
}

/// Heat is typed for `track` as a retardation and a diffusivity.
#[test]
fn a_doublet_cools_as_its_particles_tell() {
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[-600, -600, -200], [600, 600, 200]], size = 80 }}
        model.viscosity = 1e-3
        fracture = {{ polygon = [[-600, -600, 0], [600, -600, 0], [600, 600, 0], [-600, 600, 0]], aperture = 1e-3 }}
        well = [
            {{ name = 'in', path = [[-150, 0, -9], [-150, 0, 9]], radius = 0.1, rate = 5e-3, temperature = 20 }},
            {{ name = 'out', path = [[150, 0, -9], [150, 0, 9]], radius = 0.1, rate = -5e-3 }},
        ]
        heat = {{ end = {}, steps = 30, initial = 80 }}
        [[matrix]]
        permeability = 0
        thermal_conductivity = 2.5
        heat_capacity = 2.2e6
        porosity = 1
        retardation = '2.2 / 4.18'
        diffusivity = '2.5 / 4.18e6'",
        30.0 * YEAR
    ));
    desk.json("track case.toml --from in --particles 40000 --accuracy 0.02 -o paths");
    let paths = desk.read("paths/particles.csv");
    let arrivals: Vec<f64> =
        paths.lines().skip(1).map(|line| line.split(',').nth(4).unwrap().parse().unwrap()).collect();
    desk.json("heat case.toml -o cooling");
    assert!(desk.read("cooling/temperature.csv").starts_with("time,out,in\n"));
    for row in desk.table("cooling/temperature.csv") {
        let arrived = arrivals.iter().filter(|&&arrival| arrival <= row[0]).count() as f64 / arrivals.len() as f64;
        assert!(((80.0 - row[1]) / 60.0 - arrived).abs() < 0.02 && row[2] == 20.0, "{row:?}: {arrived}");
    }
}

/// A cosine dies away as `exp(-π² D t)`, and its mean over the left half is `2 / π` of its height.
#[test]
fn conduction_is_right_on_any_cells() {
    for shape in SHAPES {
        let case = unit_mesh(shape, 10, 0.0)
            + "matrix = { permeability = 1, thermal_conductivity = 6, heat_capacity = 3 }
            boundary = { pressure = 0 }
            region = { name = 'left', where = 'x < 0.5' }
            heat = { end = 0.05, steps = 10, substeps = 20, initial = 'cos(pi * x)', fluid_heat_capacity = 7 }";
        let result = heat(&case, &request(None));
        let exact = |time: f64| std::f64::consts::FRAC_2_PI * (-2.0 * std::f64::consts::PI.powi(2) * time).exp();
        assert!(error_of(result.times(), named(result.regions(), "left"), 0.0, exact) < 0.02, "{shape}");
    }
}

/// At first no centroid is in the disc. Its middle cools as `1 - exp(-r² / 4 D t)`.
#[test]
fn a_hot_spot_that_is_smaller_than_a_cell_is_found() {
    let case = "mesh = { box = [[-300, -300], [300, 300]], size = 40 }
        matrix = { permeability = 1e-13, thermal_conductivity = 2.5, heat_capacity = 2.5e6 }
        boundary = { pressure = 0 }
        well = { name = 'gauge', at = [0, 0], radius = 0.05, rate = 0 }
        heat = { end = 3e8, steps = 10, initial = '293 + 60 * (hypot(x, y) < 8)' }";
    let result = heat(case, &request(Some(0.05)));
    let exact = |time: f64| 293.0 - 60.0 * (-16e6 / time).exp_m1();
    let error = error_of(result.times(), named(result.temperatures(), "gauge"), 293.0, exact);
    assert_settled(error, result.error_estimate(), Some(0.05));
}

/// The mean of the rock counts what is in its layers, which is `2 √(D t / π)` deep on each side.
#[test]
fn the_rock_holds_what_has_diffused_into_it() {
    let case = "mesh = { box = [[0, -1], [1, 1]], cells = 4 }
        matrix = { permeability = 1e-20, porosity = 0.1, diffusivity = 1e-8 }
        fracture = { where = 'y == 0', aperture = 0.01, permeability = 1e3 }
        boundary = [{ group = 'xmin', pressure = 1, concentration = 1 }, { group = 'xmax', pressure = 0 }]
        region = { name = 'rock' }
        transport = { end = 1, steps = 10, substeps = 100 }";
    let result = transport(case, &request(None));
    let exact = |time: f64| 2.0 * (1e-8 * time / std::f64::consts::PI).sqrt();
    assert!(error_of(result.times(), named(result.regions(), "rock"), 0.0, exact) < 0.01);
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(29), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_mass_balances_and_the_range_holds_in_any_flow(
        shape in 0..SHAPES.len(),
        scheme in 0..3usize,
        order in 1..3,
        exponents in prop::array::uniform4(-6.0..1.0f64),
    ) {
        let [diffusivity, along, decay, end] = exponents.map(|exponent| 10f64.powf(exponent));
        let case = unit_mesh(SHAPES[shape], 4, 0.2) + &format!(
            "matrix = {{ permeability = '1 + 30 * x * y', porosity = 0.2, diffusivity = {diffusivity}, dispersivity = [{along}, 0] }}
            fracture = [
                {{ where = 'y == 0.5 and x < 0.75', aperture = 1e-3, permeability = 1e5, dispersivity = [{along}, {along}] }},
                {{ where = 'x == 0.5', aperture = 1e-3, permeability = 1e-2 }},
            ]
            boundary = [{{ group = 'xmin', pressure = 1, concentration = '1 + (y > 0.3)' }}, {{ group = 'ymax', pressure = 0 }}]
            transport = {{ end = {}, steps = 10, order = {order}, decay = {decay}, initial = 'x > 0.5' }}",
            100.0 * end
        );
        let mut request = request(None);
        request.flow = Some(Options::new(Scheme::ALL[scheme]));
        let [low, high] = transport(&case, &request).concentration_range();
        prop_assert!(low >= -1e-12 && high <= 2.0 + 1e-12);
    }
}

const WARM_BLOCK: &str = "mesh = { box = [[0, -100], [100, 0]], cells = 10 }
    matrix = { permeability = 1, thermal_conductivity = 1e-3, heat_capacity = 2.2e6 }
    boundary = [{ group = 'xmin', pressure = 1 }, { group = 'xmax', pressure = 0 }]
    well = { name = 'gauge', at = [55, -35], radius = 0.1, rate = 0 }
    heat = { end = 1e4, initial = '10 - 0.03 * y', reference_temperature = 1.5 }";

#[test]
fn water_that_is_given_no_temperature_keeps_the_gradient() {
    let desk = Desk::with_case(WARM_BLOCK);
    let json = desk.json("heat case.toml --bounds off -o out");
    assert!(number(&json["energy_imbalance"]) < 1e-8);
    assert!(desk.read("out/temperature.csv").starts_with("time,xmax,gauge\n"));
    let last = |file: &str| desk.table(file).pop().unwrap();
    assert_close(last("out/temperature.csv")[1], 11.5, 1e-6, "outlet");
    assert_close(last("out/temperature.csv")[2], 11.05, 1e-6, "gauge");
    assert_close(last("out/power.csv")[1], 4.18e6 * 10.0, 1e-6, "power");
    assert!(desk.read("out/heat.pvd").contains("heat/matrix-0010.vtu"));
    assert!(desk.read("out/heat/matrix-0010.vtu").contains("Name=\"temperature\""));
}

const COLUMN: &str = "mesh = { box = [[0, 0], [1, 0.2]], cells = [10, 2] }
    matrix = { permeability = 0.25, porosity = 0.25, dispersivity = [0.1, 0.01] }
    boundary = [{ group = 'xmin', pressure = 1, concentration = 'INLET' }, { group = 'xmax', pressure = 0 }]
    transport.end = END";

/// Long before the pulse, the inlet has values near the least that a number can be.
#[test]
fn a_gaussian_pulse_passes_whole() {
    let result = transport(&COLUMN.replace("INLET", "exp(-(t - 40)^2)").replace("END", "60"), &request(None));
    assert_close(result.mass().left, 0.05 * std::f64::consts::PI.sqrt(), 1e-4, "the mass");
}

#[test]
fn a_curve_that_has_only_begun_gets_a_warning() {
    let notes =
        |end: &str| Desk::with_case(&COLUMN.replace("INLET", "1").replace("END", end)).notes("transport case.toml");
    assert!(notes("0.3").contains("`xmax` changes by only") && !notes("1").contains("changes by only"));
}

#[test]
fn faults_are_named() {
    for (old, new, parts) in [
        (" thermal_conductivity = 1e-3,", "", &["has no thermal_conductivity", "[[matrix]]"][..]),
        (", heat_capacity = 2.2e6", "", &["has no heat_capacity", "[[matrix]]"]),
        ("= 1e-3", "= -1", &["thermal_conductivity", "must not be negative"]),
        ("= 2.2e6", "= 0", &["heat_capacity", "must be positive"]),
        ("= 2.2e6", "= 2.2e6, dispersivity = 3", &["two lengths"]),
        ("= 2.2e6", "= 2.2e6, dispersivity = [3, -1]", &["must not be negative"]),
        ("rate = 0", "rate = 1", &["`gauge` injects", "`temperature`"]),
        ("end = 1e4, ", "", &["`end`"]),
        ("end = 1e4", "end = -1", &["must be positive"]),
        ("initial = '10 - 0.03 * y', ", "", &["initial"]),
        ("heat = ", "# ", &["add a section [heat]"]),
    ] {
        Desk::with_case(&WARM_BLOCK.replace(old, new)).refuses("heat case.toml --bounds off", parts);
    }
    let desk = Desk::with_case(&WARM_BLOCK.replace("pressure = 0", "pressure = 0, temperature = 5"));
    assert!(desk.notes("heat case.toml --bounds off").contains("a boundary conducts no heat"));
}

#[test]
fn a_diffusivity_gets_a_note_that_it_now_counts() {
    let notes = Desk::new().notes("transport fixtures/released/plane.toml --bounds off");
    assert!(notes.contains("diffusivity") && notes.contains("earlier releases"), "{notes}");
}
