//! Concentrations against closed forms, and the mass and bounds of hard flows.

use fissura::{Case, Options, Scheme, Silent, Transport, TransportRequest};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{Desk, SHAPES, assert_close, is_3d, number, unit_mesh};

/// Each scheme, and then second-order elements on the case's own mesh.
const FLOWS: [Option<Scheme>; 4] = [Some(Scheme::VagFe), Some(Scheme::VagCv), Some(Scheme::Hfv), None];

fn run(case: &str, scheme: Option<Scheme>) -> Transport {
    let mut request = TransportRequest::default();
    request.flow = scheme.map(Options::new);
    request.error.accuracy = scheme.is_none().then_some(0.9);
    request.error.max_cells = scheme.is_none().then_some(1);
    Case::parse(case)
        .and_then(|case| case.transport(&request, &Silent))
        .unwrap_or_else(|error| panic!("{error}\n{case}"))
}

fn outlet<'a>(result: &'a Transport, name: &str) -> &'a [f64] {
    result.breakthrough().find(|(own, _)| *own == name).unwrap().1
}

/// The mean distance of the curve at `xmax` from an exact one.
fn error_of(result: &Transport, exact: impl Fn(f64) -> f64) -> f64 {
    let errors = result.times().iter().zip(outlet(result, "xmax")).map(|(&time, found)| (found - exact(time)).abs());
    errors.sum::<f64>() / result.times().len() as f64
}

/// A channel of length 1 with a Darcy velocity of 1, whose water takes the time 0.5.
fn channel(shape: &str, cells: usize, inlet: &str, transport: &str) -> String {
    let (corners, counts) = match is_3d(shape) {
        true => ("[[0, 0, 0], [1, 0.04, 0.04]]", format!("[{cells}, 2, 2]")),
        false => ("[[0, 0], [1, 0.04]]", format!("[{cells}, 2]")),
    };
    format!(
        "mesh = {{ box = {corners}, cells = {counts}, shape = '{shape}' }}
        boundary = [{{ group = 'xmin', pressure = 1, concentration = '{inlet}' }}, {{ group = 'xmax', pressure = 0 }}]
        transport = {{ {transport} }}
        [[matrix]]
        permeability = 1
        porosity = 0.5
        "
    )
}

/// Each cell passes on what it gets after a geometric number of steps, so the outlet has a negative binomial law.
#[test]
fn first_order_is_upwinding_with_implicit_euler() {
    let courant: f64 = 0.025 / (0.5 / 10.0);
    let passed = courant / (1.0 + courant);
    for scheme in Scheme::ALL {
        let result = run(&channel("hex", 10, "1", "end = 1, steps = 40, order = 1"), Some(*scheme));
        let mut chance = passed.powi(10);
        let mut arrived = 0.0;
        for (waits, &found) in (0..).zip(outlet(&result, "xmax")) {
            arrived += chance;
            assert_close(found, arrived, 1e-10, (scheme, waits));
            chance *= (1.0 - passed) * f64::from(waits + 10) / f64::from(waits + 1);
        }
    }
}

/// The rate is 0.04, and a step is 0.1 long.
#[test]
fn a_pulse_brings_its_mass_however_short() {
    let pulses = [
        ("t < 0.3", 0.3, 1e-12),
        ("t <= 0.013", 0.013, 1e-12),
        ("if(abs(t - 0.52) < 1e-6, 5e5, 0)", 1.0, 1e-9),
        ("(0.21 < t < 0.22) * y / 0.02", 0.01, 1e-9),
        ("exp(-((t - 0.52) / 0.002)^2)", 0.002 * std::f64::consts::PI.sqrt(), 1e-9),
        ("sin(20 * pi * t) > 0", 0.5, 0.01),
    ];
    for (inlet, integral, tolerance) in pulses {
        for order in [1, 2] {
            let result = run(&channel("quad", 10, inlet, &format!("end = 1, steps = 10, order = {order}")), FLOWS[0]);
            assert_close(result.mass().entered, 0.04 * integral, tolerance, (inlet, order));
        }
    }
}

#[test]
fn an_outlet_called_time_does_not_repeat_the_first_column() {
    let case = channel("quad", 4, "1", "end = 1").replace("group = 'xmax'", "name = 'time', group = 'xmax'");
    assert_eq!(run(&case, FLOWS[0]).breakthrough().map(|(name, _)| name).collect::<Vec<_>>(), ["_time"]);
}

const PULSE: &str = "exp(-((t - 0.25) / 0.08)^2)";

fn pulse_after(delay: f64) -> impl Fn(f64) -> f64 {
    move |time| (-((time - delay - 0.25) / 0.08).powi(2)).exp()
}

#[test]
fn the_default_is_three_times_closer_to_a_smooth_pulse_with_short_steps_or_long() {
    for (shape, steps) in SHAPES.into_iter().zip([25, 100, 400].into_iter().cycle()) {
        let [first, default] = [", order = 1", ""].map(|order| {
            let result = run(&channel(shape, 50, PULSE, &format!("end = 1.25, steps = {steps}{order}")), FLOWS[0]);
            assert!(result.mass_imbalance() < 1e-12, "{shape}");
            error_of(&result, pulse_after(0.5))
        });
        assert!(3.0 * default < first, "{shape}, {steps} steps: {default} and {first}");
    }
}

#[test]
fn the_default_converges_at_second_order() {
    let [coarse, fine] = [100, 200].map(|cells| {
        let case = channel("quad", cells, PULSE, &format!("end = 1.25, steps = {}", 4 * cells));
        error_of(&run(&case, FLOWS[2]), pulse_after(0.5))
    });
    assert!(coarse / fine > 3.5, "{coarse} and {fine}");
}

/// The rock beside the fracture holds 5,000 times its water. None of that may delay the pulse.
#[test]
fn no_flow_smears_a_fracture_into_the_rock() {
    for (shape, scheme) in ["tet", "tri", "hex", "tri"].into_iter().zip(FLOWS) {
        let case = channel(shape, 50, PULSE, "end = 1.25").replace("permeability = 1", "permeability = 1e-12")
            + "[[fracture]]\nwhere = 'y == 0.02'\naperture = 1e-5\npermeability = 1\nporosity = 0.4";
        let error = error_of(&run(&case, scheme), pulse_after(0.4));
        assert!(error < 0.01, "{shape}, {scheme:?}: {error}");
    }
}

#[test]
fn a_tiny_fracture_cell_does_not_set_the_step() {
    let plain = channel("quad", 50, PULSE, "end = 1.25, steps = 250");
    let crossed = plain.clone() + "[[fracture]]\nwhere = 'x == 0.5'\naperture = 1e-9\npermeability = 1";
    let [plain, crossed] = [plain, crossed].map(|case| run(&case, FLOWS[2]));
    assert_eq!(serde_json::json!(crossed)["substeps"], 1);
    assert!(3.0 * error_of(&crossed, pulse_after(0.5)) < 0.05 && error_of(&plain, pulse_after(0.5)) < 0.01);
}

/// The steady outlet has `exp(-λ R τ)`, also where a step is thousands of half-lives.
#[test]
fn retardation_delays_and_decay_weakens() {
    let run_with = |inlet, transport| run(&(channel("quad", 200, inlet, transport) + "retardation = 3"), FLOWS[2]);
    let left = f64::exp(-0.8 * 3.0 * 0.5);
    let delayed = pulse_after(1.5);
    assert!(error_of(&run_with(PULSE, "end = 2.5, decay = 0.8"), |time| left * delayed(time)) < 1e-3);
    for (transport, tolerance) in [
        ("end = 4, decay = 0.8", 2e-3),
        ("end = 1e6, half_life = 'ln(2) / 0.8'", 1e-4),
        ("end = 9, decay = 0.8, order = 1", 5e-3),
    ] {
        let result = run_with("1", transport);
        assert_close(outlet(&result, "xmax")[99], left, tolerance, transport);
        assert!(result.mass_imbalance() < 1e-12 && result.mass().decayed > 0.0, "{transport}");
    }
}

/// Water of concentration 4 wells up evenly, and dilutes what enters: at the outlet `(1 · 1 + 3 · 4) / (1 + 3)`.
#[test]
fn sources_bring_their_own_concentration_and_regions_have_means() {
    let case = unit_mesh("tri", 8, 0.2)
        + "matrix = { permeability = 1, porosity = 0.1, source = 3 }
        boundary = [{ group = 'xmin', inflow = 1, concentration = 1 }, { group = 'xmax', pressure = 0 }]
        transport = { end = 3, initial = '2 + x', source_concentration = 4 }
        region = { name = 'all' }";
    for scheme in FLOWS {
        let result = run(&case, scheme);
        assert_close(outlet(&result, "xmax")[99], 3.25, 1e-6, scheme);
        assert_close(result.mass().initial, 0.25, 1e-12, scheme);
        assert_close(result.mass().entered, 3.0 * 13.0, 1e-10, scheme);
        assert_close(result.regions().next().unwrap().1[99], result.mass().stored / 0.1, 1e-12, scheme);
    }
}

/// Two fractures cross and end in the rock, a third touches one of them in a corner, and all kinds of source act.
pub fn hard_case(shape: &str, contrast: f64, intersections: &str, has_point: bool) -> String {
    let (touching, point, well) = match is_3d(shape) {
        true => ("z == 0.75 and x > 0.75 and y > 0.5", "[0.3, 0.8, 0.4]", "path = [[0.6, 0.1, 0.3], [0.65, 0.9, 0.4]]"),
        false => ("x == 0.75 and y > 0.5", "[0.3, 0.8]", "at = [0.6, 0.2]"),
    };
    let mut case = unit_mesh(shape, 4, 0.15)
        + &format!(
            "model = {{ intersections = '{intersections}', xi = 0.8 }}
            matrix = [{{ permeability = '{contrast:e} * (1 + 9 * (y > 0.5))', porosity = 0.2, source = '{contrast:e} * (x - 0.4)' }}]
            fracture = [
                {{ name = 'drain', where = 'y == 0.5 and x < 0.75 and z < 0.75', aperture = 0.01, permeability = 100, source = 5 }},
                {{ name = 'barrier', where = 'x == 0.5 and y > 0.25', aperture = 0.02, permeability = 0.01, porosity = 0.3 }},
                {{ name = 'touching', where = '{touching}', aperture = 0.01, permeability = 30 }},
            ]
            intersection = {{ source = -0.02, where = 'x == 0.5' }}
            boundary = [
                {{ group = 'xmin', pressure = 1, concentration = '1 + sin(20 * t + y)' }},
                {{ group = 'xmax', pressure = 0, conductance = 3 }},
                {{ group = 'ymax', inflow = '{contrast:e} * x', concentration = 0.5 }},
            ]
            well = {{ name = 'pump', {well}, radius = 1e-3, pressure = -1 }}
            "
        );
    if has_point {
        case += &format!("point = {{ at = {point}, rate = {contrast:e} }}\n");
    }
    case
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn any_flow_keeps_its_rates_the_mass_and_the_bounds(
        shape in prop::sample::select(&SHAPES[..]),
        scheme in prop::sample::select(&FLOWS[..]),
        intersections in prop::sample::select(&["continuous", "resistive"][..]),
        contrast in -10.0..0.0,
        end in -2.0..6.0,
        order in 1..=2,
        decay in -3.0..1.5,
    ) {
        let text = hard_case(shape, 10f64.powf(contrast), intersections, scheme.is_some())
            + &format!("transport = {{ end = {:e}, steps = 8, order = {order}, decay = {} }}", 10f64.powf(end), 10f64.powf(decay - end));
        let result = run(&text, scheme);
        let summary = serde_json::json!(result);
        let [low, high] = result.concentration_range();
        prop_assert!(result.mass_imbalance() < 1e-11, "{summary}");
        prop_assert!(low >= 0.0 && high > 0.0 && high <= 2.0, "{summary}");
        prop_assert!(number(&summary["flux_correction"]) < 1e-8, "{summary}");
        if let Some(scheme) = scheme {
            let solution = Case::parse(&text).unwrap().problem().unwrap().solve(&Options::new(scheme)).unwrap();
            let flow: f64 = solution.outflows().map(|(_, rate)| rate.abs()).sum();
            for (name, rate) in solution.outflows() {
                prop_assert!((number(&summary["outflow"][name]) - rate).abs() < 1e-7 * flow, "{name}: {rate}, {summary}");
            }
        }
    }
}

/// A well without a rate joins two fractures that nothing else does. It holds no water, so the delays just add.
#[test]
fn a_well_passes_on_what_it_takes_in() {
    let case = "mesh = { box = [[0, 0, 0], [1, 0.25, 1]], cells = [16, 4, 4] }
        matrix = { permeability = 1e-12, porosity = 0.1 }
        fracture = [{ where = 'z == 0.25 and x < 0.5 or z == 0.75 and x > 0.375', aperture = 0.01, permeability = 1 }]
        boundary = [{ group = 'xmin', inflow = 1, applies_to = 'fractures', concentration = 1 }, { group = 'xmax', pressure = 0 }]
        well = { name = 'hole', path = [[0.44, 0.13, 0.1], [0.44, 0.13, 0.9]], radius = 1e-3, rate = 0 }
        transport = { end = 40, steps = 400 }";
    let result = run(case, FLOWS[2]);
    assert_eq!(result.breakthrough().map(|(name, _)| name).collect::<Vec<_>>(), ["xmax"]);
    let delay: f64 = outlet(&result, "xmax").iter().map(|value| 0.1 * (1.0 - value)).sum();
    // The fractures are 0.5 and 0.625 long, at a speed of 1. The sum lacks half of the first step.
    assert_close(delay + 0.05, 1.125, 0.02, "the mean delay");
}

#[test]
fn the_command_writes_the_same_files_on_any_number_of_threads() {
    let case = hard_case("tet", 1e-3, "continuous", true).replace("cells = 4", "cells = 12")
        + "transport = { end = 0.5, steps = 6, snapshots = 2 }
        region = [{ name = '=a, <b>', where = 'x < 0.5' }, { group = 'dr*' }]";
    let desk = Desk::with_case(&case);
    let summary = desk.json("transport case.toml --threads 1 -o one");
    desk.json("transport case.toml --threads 3 -o three");
    assert_eq!(desk.read("one/transport.files"), desk.read("three/transport.files"));
    assert!(number(&summary["mass_imbalance"]) < 1e-12 && number(&summary["concentration"][1]) > 1.0);
    assert!(desk.read("one/breakthrough.csv").starts_with("time,xmax,pump,sinks\n"));
    assert!(desk.read("one/regions.csv").starts_with("time,\"'=a, <b>\",dr*\n"));
    let regions = desk.table("one/regions.csv");
    assert!(regions.len() == 6 && regions[5][0] == 0.5 && regions[5][2] > 5.0 * regions[5][1]);
    let series = desk.read("one/transport.pvd");
    assert!(series.matches("<DataSet").count() == 6 && series.contains("timestep=\"0.25\""), "{series}");
    assert!(desk.path("one/transport/fractures-0002.vtu").is_file());
    let page = desk.read("one/report.html");
    assert!(page.matches("<svg").count() == 2 && page.contains("=a, &lt;b&gt;"));
}

#[test]
fn faults_are_named() {
    let case = channel("quad", 4, "1", "end = 1");
    let faults = [
        ("porosity = 0.5", "", &["element", "no porosity", "[[matrix]]"][..]),
        ("porosity = 0.5", "porosity = 20", &["line 6", "at most 1"]),
        ("porosity = 0.5", "porosity = 'x - 0.5'", &["line 6", "above 0"]),
        ("porosity = 0.5", "porosity = 0.5\nretardation = 0", &["retardation", "positive"]),
        (
            "porosity = 0.5",
            "porosity = 0.5\n[[region]]\ngroup = 'fault'",
            &["[[region]]", "no fracture matches `fault`"],
        ),
        ("porosity = 0.5", "porosity = 0.5\n[[region]]\nwhere = 'x > 2'", &["[[region]] selects no cell"]),
        ("end = 1", "", &["[transport]", "`end`"]),
        ("end = 1", "end = 1, order = 3", &["`order`", "from 1 to 2"]),
        ("end = 1", "end = 1, steps = 2.5", &["`steps`", "whole number"]),
        ("end = 1", "end = 1, decay = -1", &["`decay`", "not negative"]),
        ("concentration = '1'", "concentration = 'sqrt(0.5 - t)'", &["at t = 0.50", "`concentration`"]),
    ];
    for (sound, faulty, parts) in faults {
        let desk = Desk::with_case(&case.replace(sound, faulty));
        desk.refuses("transport case.toml -o out", parts);
        assert!(!desk.path("out/transport.pvd").exists());
    }
    let desk = Desk::with_case(&case.replace(", concentration = '1'", ""));
    assert!(desk.notes("transport case.toml").contains("no tracer entered"));
    desk.refuses("transport case.toml --scheme all", &["one scheme"]);
    for command in ["transport case.toml", "track case.toml --from xmin"] {
        let launched = format!("OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2 fissura {command}");
        desk.script_fails(&launched, &["one process only", "--serial"]);
        desk.json_of(&format!("{launched} --serial --json"));
    }
}

/// Backflow makes no outlet of the inlet, and does not dilute the outlet.
#[test]
fn backflow_stays_out_of_the_curves_and_the_mass() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0], [1, 1]], cells = 6, shape = 'tri', perturb = 0.2 }
         matrix = { permeability = [[1, -0.995], [-0.995, 1]], porosity = 0.1 }
         boundary = [{ group = 'xmin', pressure = 1, concentration = 1 }, { group = 'xmax', pressure = 0 }]
         transport = { end = 1e4, order = 1 }",
    );
    assert!(desk.notes("transport case.toml -o out").contains("against the pressure"));
    for scheme in Scheme::ALL {
        let found = desk.json(&format!("transport case.toml -o out --scheme {scheme}"));
        assert!(desk.read("out/breakthrough.csv").starts_with("time,xmax\n"), "{scheme}");
        assert_close(desk.table("out/breakthrough.csv")[99][1], 1.0, 1e-6, scheme);
        assert_close(number(&found["mass"]["entered"]), 1e4 * number(&found["outflow"]["xmax"]), 1e-3, scheme);
        assert!(number(&found["mass_imbalance"]) < 1e-10, "{found}");
    }
}
