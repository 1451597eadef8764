//! Guaranteed bounds, and refining to an accuracy.

use std::f64::consts::PI;

use fissura::{BoundaryIntervals, BoundsPolicy, Case, CaseInputs, MeshBuilder, Silent, SolveRequest};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::support::{
    Desk, LEFT_TO_RIGHT, SHAPES, assert_close, assert_encloses, assert_overlap, interval, list, number, unit_mesh,
};

fn bounds_of(case: &str) -> BoundaryIntervals {
    let mut request = SolveRequest::default();
    request.error.bounds = BoundsPolicy::On;
    // The scheme's own solve is not what is tested, and its direct solver copes with any contrast.
    let mut options = fissura::Options::new(fissura::Scheme::VagFe);
    options.solver = fissura::Solver::Direct;
    request.runs = vec![options];
    let outcome = Case::parse(case).and_then(|case| case.solve(&request, &Silent));
    outcome.unwrap_or_else(|error| panic!("{error}\n{case}")).bounds().unwrap().clone()
}

fn named(intervals: &[(String, [f64; 2])], name: &str) -> [f64; 2] {
    intervals.iter().find(|interval| interval.0 == name).unwrap().1
}

/// A point of the unit box.
fn place() -> impl Strategy<Value = [f64; 3]> {
    [0.03..0.97, 0.03..0.97, 0.03..0.97]
}

/// From 1e-10 to 1e10.
fn contrast() -> impl Strategy<Value = f64> {
    (-10.0..10.0).prop_map(|exponent| 10f64.powf(exponent))
}

/// The corners of a triangle, or in 2D of a segment.
fn outline(corners: &[[f64; 3]; 3], dimension: usize) -> String {
    format!("{:?}", corners[..dimension].iter().map(|corner| &corner[..dimension]).collect::<Vec<_>>())
}

/// The `mesh` line of the unit box. Each imprint has a twin at a hair's distance, which makes slivers.
fn slivery_mesh(dimension: usize, size: f64, imprints: &[[[f64; 3]; 3]]) -> String {
    let twin = |corners: &[[f64; 3]; 3]| [corners[0].map(|x| x + 1e-5), corners[1], corners[2].map(|x| x - 1e-4)];
    let outlines: Vec<String> =
        imprints.iter().flat_map(|own| [*own, twin(own)]).map(|own| outline(&own, dimension)).collect();
    let corners = [vec![0; dimension], vec![1; dimension]];
    format!("mesh = {{ box = {corners:?}, size = {size}, imprint = [{}] }}\n", outlines.join(", "))
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    /// Along x: a Robin inlet, rock with a source `6 s x`, a fracture with a source, other rock, and an outlet.
    /// The pressure is cubic in the first rock, so neither method is exact.
    #[test]
    fn layers_in_series_with_sources_are_enclosed(
        dimension in 2..=3usize,
        imprints in prop::collection::vec([place(), place(), place()], 0..3),
        [second_rock, across, along, conductance] in [contrast(), contrast(), contrast(), contrast()],
        xi in 0.55..1.0f64,
        [strength, in_fracture] in [-1.0..1.0f64, -1.0..1.0f64],
    ) {
        let plane = if dimension == 3 { "[[0.5, -1, -1], [0.5, 4, -1], [0.5, -1, 4]]" } else { "[[0.5, -1], [0.5, 2]]" };
        let bounds = bounds_of(&format!(
            "{}model.xi = {xi}
             matrix = [{{ permeability = {second_rock:e} }}, {{ where = 'x < 0.5', permeability = 1, source = '6 * {strength} * x' }}]
             fracture = {{ polygon = {plane}, aperture = 0.01, permeability = {along:e}, normal_permeability = {across:e}, source = {} }}
             boundary = [{{ group = 'xmin', pressure = 1, conductance = {conductance:e} }}, {{ group = 'xmax', pressure = 0 }}]",
            slivery_mesh(dimension, 0.5, &imprints),
            100.0 * in_fracture,
        ));
        // With the inflow q, the flux is q + 3 s x² in the first rock, and a source's half crosses each half of the fracture.
        let (barrier, beyond) = (0.01 / across, 0.5 / second_rock);
        let added = 0.75 * strength;
        let resistance = 1.0 / conductance + 0.5 + barrier + beyond;
        let drop_by_sources = strength / 8.0 + barrier * (added + in_fracture / 2.0) + beyond * (added + in_fracture);
        let inflow = (1.0 - drop_by_sources) / resistance;
        let drop_if_closed = (added + in_fracture) * (1.0 / conductance + 0.5) + barrier * in_fracture / 2.0 - strength / 8.0;
        prop_assert!(bounds.certainty.guaranteed);
        assert_encloses(named(&bounds.outflow, "xmin"), -inflow);
        assert_encloses(named(&bounds.outflow, "xmax"), (1.0 + drop_if_closed) / resistance);
        let inlet_pressure = (0.5 + barrier + beyond + drop_by_sources / conductance) / resistance;
        assert_encloses(named(&bounds.mean_pressure, "xmin"), inlet_pressure);
        prop_assert!(bounds.certainty.accuracy < 0.1, "{bounds:?}");
    }

    /// A checkerboard of two rocks has the geometric mean of their permeabilities (Keller, 1964).
    #[test]
    fn a_checkerboard_is_enclosed(
        imprints in prop::collection::vec([place(), place(), place()], 0..4),
        permeability in contrast(),
    ) {
        let rocks = format!("matrix = [{{ permeability = 1 }}, {{ where = 'x < 0.5 and y < 0.5 or x > 0.5 and y > 0.5', permeability = {permeability:e} }}]");
        let bounds = bounds_of(&format!("{}{rocks}\n{LEFT_TO_RIGHT}", slivery_mesh(2, 0.2, &imprints)));
        assert_encloses(named(&bounds.outflow, "xmax"), permeability.sqrt());
    }

    #[test]
    fn intervals_from_different_meshes_overlap(
        dimension in 2..=3usize,
        fractures in prop::collection::vec(([place(), place(), place()], contrast(), contrast()), 1..5),
        xi in 0.55..1.0f64,
        intersections in prop::sample::select(vec!["continuous", "resistive"]),
    ) {
        let mut physics = format!(
            "model = {{ xi = {xi}, intersections = '{intersections}' }}
             matrix = [{{ permeability = [[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]], source = 'x - y' }}]
             boundary = [{{ group = 'xmin', inflow = '1 + y' }}, {{ group = 'xmax', pressure = 'y^2' }},
                         {{ group = 'ymax', pressure = 2, conductance = 3 }}]\n"
        );
        for (corners, along, across) in &fractures {
            let polygon = outline(corners, dimension);
            physics += &format!("[[fracture]]\npolygon = {polygon}\naperture = 0.01\npermeability = {along:e}\nnormal_permeability = {across:e}\nsource = 'x'\n");
        }
        let sizes = if dimension == 3 { [0.6, 0.22] } else { [0.4, 0.04] };
        let [coarse, fine] = sizes.map(|size| bounds_of(&(slivery_mesh(dimension, size, &[]) + &physics)));
        prop_assert!(coarse.certainty.guaranteed && fine.certainty.guaranteed);
        for (first, second) in coarse.outflow.iter().chain(&coarse.mean_pressure).zip(fine.outflow.iter().chain(&fine.mean_pressure)) {
            assert_overlap(first.1, second.1);
        }
    }
}

#[test]
fn every_shape_encloses_a_drain_and_a_barrier_tightly() {
    for shape in SHAPES {
        for (plane, rate) in [("x == 0.5", 1.0 / (1.0 + 0.01 / 0.02)), ("y == 0.5", 1.0 + 0.01 * 300.0)] {
            let fracture = format!(
                "fracture = {{ where = '{plane}', aperture = 0.01, permeability = 300, normal_permeability = 0.02 }}"
            );
            let bounds =
                bounds_of(&format!("{}matrix.permeability = 1\n{fracture}\n{LEFT_TO_RIGHT}", unit_mesh(shape, 2, 0.1)));
            assert_encloses(named(&bounds.outflow, "xmax"), rate);
            assert!(bounds.certainty.accuracy < 1e-8, "{shape}: {bounds:?}");
        }
    }
}

#[test]
fn a_resistive_crossing_is_in_the_bounds() {
    // In tight rock, a drain of a k = 1 meets a barrier 0.01 wide. The harmonic mean of 100 and 0.01 acts over that width.
    let bounds = bounds_of(&format!(
        "{}model.intersections = 'resistive'\nmatrix.permeability = 1e-12\n{LEFT_TO_RIGHT}
         fracture = [{{ where = 'y == 0.5', aperture = 0.01, permeability = 100, normal_permeability = 1e-12 }},
                     {{ where = 'x == 0.5', aperture = 0.01, permeability = 1e-12, normal_permeability = 0.01 }}]",
        unit_mesh("tet", 2, 0.0)
    ));
    let [low, high] = named(&bounds.outflow, "xmax");
    let rate = 1.0 / (1.0 + (1.0 / 100.0 + 1.0 / 0.01) / 2.0);
    assert!([low, high].iter().all(|end| (end / rate - 1.0).abs() < 1e-8), "{low} {high}");
}

#[test]
fn data_that_the_elements_cannot_hold_give_estimates_or_nothing() {
    let desk = Desk::new();
    let solve = |rest: &str| {
        desk.write("case.toml", unit_mesh("tri", 8, 0.0) + rest);
        (desk.json("solve case.toml"), String::from_utf8(desk.shell("fissura solve case.toml").stdout).unwrap())
    };
    let (json, text) = solve(&format!("matrix = {{ permeability = 1, source = 'sin(pi * x)' }}\n{LEFT_TO_RIGHT}"));
    assert!(
        json["bounds"]["guaranteed"] == false
            && text.contains("Estimated")
            && !text.to_lowercase().contains("guaranteed")
    );
    assert_encloses(interval(&json["bounds"]["outflow"]["xmax"]), 1.0 + std::f64::consts::FRAC_1_PI);

    let (json, text) =
        solve(&format!("matrix.permeability = 1\npoint = {{ at = [0.3, 0.3], rate = 1 }}\n{LEFT_TO_RIGHT}"));
    assert!(json["bounds"].is_null() && text.contains("not measured: a point source"));
    desk.refuses("solve case.toml --accuracy 0.01", &["point source"]);

    let corner = |pressure| {
        format!(
            "matrix.permeability = 1\nboundary = [{{ group = 'xmin', pressure = 1 }}, {{ group = 'ymin', pressure = {pressure} }}]"
        )
    };
    assert!(solve(&corner("0")).1.contains("the given pressure jumps"));
    assert_encloses(interval(&solve(&corner("'1 + x'")).0["bounds"]["outflow"]["xmin+ymin"]), 0.0);
}

#[test]
fn a_spike_between_the_samples_is_counted() {
    for (spike, width) in
        [("abs(y - 0.47) < 0.01", 0.02), ("(y - 0.47)^2 < 1e-4", 0.02), ("exp(-1e5 * (y - 0.47)^2)", (PI / 1e5).sqrt())]
    {
        let boundary =
            format!("boundary = [{{ group = 'xmin', inflow = '{spike}' }}, {{ group = 'xmax', pressure = 0 }}]");
        let bounds = bounds_of(&format!("{}matrix.permeability = 1\n{boundary}", unit_mesh("quad", 8, 0.0)));
        assert_encloses(named(&bounds.outflow, "xmax"), width);
        assert_eq!(bounds.certainty.guaranteed, spike.starts_with("abs"));
        assert_eq!(bounds.certainty.guaranteed, bounds.certainty.reason.is_none());
    }
}

#[test]
fn rates_of_zero_are_enclosed_at_once() {
    let at_rest = "boundary = [{ group = 'xmin', pressure = 1 }, { group = 'xmax', pressure = 1 }]";
    let bounds = bounds_of(&format!("{}matrix.permeability = 1\n{at_rest}", unit_mesh("tri", 4, 0.1)));
    assert_eq!((named(&bounds.outflow, "xmax"), bounds.certainty.accuracy), ([0.0; 2], 0.0));
    let doublet = "matrix = { permeability = 1, source = 'x - 0.5' }\nboundary = { group = 'xmin', pressure = 0 }";
    let bounds = bounds_of(&(unit_mesh("tri", 5, 0.2) + doublet));
    assert_encloses(named(&bounds.outflow, "xmin"), 0.0);
    let [low, high] = named(&bounds.outflow, "xmin");
    assert!(high - low < 1e-9 && bounds.certainty.accuracy > 1e-8, "the rate is known, and the flow is not");
}

#[test]
fn a_strongly_anisotropic_tensor_is_enclosed() {
    // v vᵀ + 1e-6 I, for v = (1, 2, 3).
    let tensor = "[[1.000001, 2, 3], [2, 4.000001, 6], [3, 6, 9.000001]]";
    let desk = Desk::with_case(&format!("{}matrix.permeability = {tensor}", unit_mesh("tet", 2, 0.1)));
    let bounds = &desk.json("upscale case.toml --conditions linear")["bounds"]["permeability"];
    assert_encloses([0, 1].map(|end| number(&bounds[end][1][1])), 4.000001);
}

#[test]
fn refinement_keeps_what_a_loose_where_selected() {
    let fracture = "fracture = { where = 'abs(x - 0.5) < 0.01 and y < 0.5', aperture = 0.01, permeability = 1e-4 }";
    let desk =
        Desk::with_case(&format!("{}matrix.permeability = 1\n{fracture}\n{LEFT_TO_RIGHT}", unit_mesh("quad", 4, 0.0)));
    assert_close(number(&desk.json("solve case.toml --accuracy 1e-4")["fracture_area"]), 0.5, 1e-12, "length");
}

#[test]
fn a_scheme_that_is_far_off_is_called_out_and_an_accuracy_mends_it() {
    let desk = Desk::new();
    let case = "fixtures/faults/narrow-gap/gap.toml";
    let text = String::from_utf8(desk.shell(&format!("fissura solve {case}")).stdout).unwrap();
    assert!(text.contains("Guaranteed bounds"), "{text}");

    let report = desk.json(&format!("solve {case} --accuracy 0.001 -o out"));
    assert_overlap(interval(&report["bounds"]["outflow"]["xmax"]), [1.1911e-17, 1.1919e-17]);
    assert_close(number(&report["outflow"]["xmax"]), 1.1915e-17, 1e-3, "best estimate");
    assert!(number(&report["bounds"]["accuracy"]) <= 1e-3);
    let steps = list(&report["adaptation"]);
    assert_eq!(steps[steps.len() - 1]["cells"], report["cells"]);
    let at_one_percent = steps.iter().find(|step| number(&step["accuracy"]) <= 0.01).unwrap();
    assert!(number(&at_one_percent["cells"]) <= 1.3 * 800.0, "{at_one_percent}");

    // The adapted mesh gives the same bounds again.
    let text = desk.read(case).replace("box=[[0,0],[100,100]]\nsize=10", "file='out/mesh.msh'");
    desk.write("again.toml", text.replace("gap.csv", "fixtures/faults/narrow-gap/gap.csv"));
    let again = desk.json("solve again.toml");
    assert_close(number(&again["bounds"]["accuracy"]), number(&report["bounds"]["accuracy"]), 0.05, "again");
}

#[test]
fn a_network_meets_its_reference_and_a_cell_limit_is_kept() {
    let desk = Desk::new();
    let output = desk.shell("fissura solve fixtures/joints.toml --accuracy 1% --max-cells 15000 -o out --json");
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--max-cells is 15000"));
    let report: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    assert!(number(&report["cells"]) <= 15000.0 && number(&report["bounds"]["accuracy"]) > 0.01);
    let [low, high] = interval(&report["bounds"]["outflow"]["xmax"]);
    assert!(low < 3.9495e-9 && high > 4.0139e-9 && high < 1.1 * low, "{low} {high}");
    assert!(
        list(&report["adaptation"])
            .iter()
            .flat_map(|step| list(&step["iterations"]))
            .all(|count| number(count) < 100.0)
    );

    let text = String::from_utf8(desk.shell("fissura solve fixtures/joints.toml").stdout).unwrap();
    assert!(text.contains("vag-fe's outflow xmax is outside its interval"), "{text}");
}

#[test]
fn a_permeability_is_enclosed_and_refined() {
    // Layers along x are in parallel, and a linear pressure along them is the true one.
    let desk = Desk::with_case(
        &(unit_mesh("quad", 4, 0.0)
            + "model.viscosity = 7\nmatrix = [{ permeability = 1 }, { where = 'y < 0.25', permeability = 9 }]"),
    );
    let coarse = desk.json("upscale case.toml");
    let fine = desk.json("upscale case.toml --accuracy 1e-4 -o fine.msh");
    let entry =
        |report: &Value, axis: usize| [0, 1].map(|end| number(&report["bounds"]["permeability"][end][axis][axis]));
    assert_encloses(entry(&coarse, 0), 3.0);
    assert_encloses(entry(&fine, 0), 3.0);
    assert_overlap(entry(&coarse, 1), entry(&fine, 1));
    assert_encloses(entry(&fine, 1), number(&fine["permeability"][1][1]));
    assert!(entry(&fine, 1)[1] <= 1.000_201 * entry(&fine, 1)[0] && number(&coarse["bounds"]["accuracy"]) > 1e-4);
    assert_eq!(desk.json("import fine.msh")["cells"], fine["cells"]);
}

#[test]
fn large_meshes_say_how_to_measure_their_error() {
    let desk = Desk::with_case(&format!("{}matrix.permeability = 1\n{LEFT_TO_RIGHT}", unit_mesh("hex", 24, 0.0)));
    let report = desk.json("solve case.toml");
    assert!(report["bounds"].is_null() && report["unmeasured"].as_str().unwrap().contains("--bounds on"));
    assert_close(number(&report["mean_pressure"]["xmin"]), 1.0, 1e-12, "mean pressure");
    assert!(desk.json("solve case.toml --bounds off")["unmeasured"].is_null());
    desk.refuses("solve case.toml --accuracy 1", &["such as 0.01"]);
    desk.refuses("solve case.toml --max-cells 10", &["give --accuracy"]);
}

#[test]
fn a_varying_coefficient_has_proved_bounds() {
    let desk =
        Desk::with_case(&format!("{}matrix.permeability = 'exp(-10*x)'\n{LEFT_TO_RIGHT}", unit_mesh("tri", 4, 0.0)));
    for flags in ["", "--accuracy 0.01"] {
        let bounds = &desk.json(&format!("solve case.toml {flags}"))["bounds"];
        assert_encloses([0, 1].map(|end| number(&bounds["outflow"]["xmax"][end])), 10.0 / 10f64.exp_m1());
        assert_eq!(bounds["guaranteed"], true);
    }
}

/// Two squares that do not touch have a pressure each, so the true energy is zero and no share of it can be reached.
#[test]
fn the_corrections_end_where_nothing_flows() {
    const SIDE: u32 = 40;
    const POINTS: u32 = (SIDE + 1) * (SIDE + 1);
    let place =
        |number: u32| [number % (SIDE + 1), number / (SIDE + 1)].map(|steps| f64::from(steps) / f64::from(SIDE));
    let square = |left: f64| (0..POINTS).map(place).map(move |[x, y]| [left + x, y, 0.0]);
    let mut builder = MeshBuilder::new(&square(0.0).chain(square(2.0)).collect::<Vec<_>>());
    for first in [0, POINTS] {
        for corner in (0..SIDE * SIDE).map(|cell| first + cell + cell / SIDE) {
            builder.add_polygon(&[corner, corner + 1, corner + SIDE + 2, corner + SIDE + 1]).unwrap();
        }
    }
    let inputs = CaseInputs::default().with_mesh("squares", builder.build().unwrap());
    let text = format!("mesh.file = 'squares'\nmatrix.permeability = 1e-11\n{LEFT_TO_RIGHT}");
    let mut request = SolveRequest::default();
    request.error.accuracy = Some(0.01);
    request.error.max_cells = Some(1);
    let outcome = Case::parse_with(&text, &inputs, &Silent).unwrap().solve(&request, &Silent).unwrap();
    // A rate of 1e-11 would pass if they touched.
    assert!(outcome.outflow("xmax").unwrap().abs() < 1e-24);
    assert_eq!(serde_json::json!(outcome)["solver"], "amg");
    assert!(number(&serde_json::json!(outcome)["iterations"]) < 150.0);
}
