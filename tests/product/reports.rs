//! What `verify`, `solve --report` and the comparisons of schemes tell their readers.

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, number, unit_mesh};

const SCHEMES: [&str; 3] = ["vag-fe", "vag-cv", "hfv"];

fn printed(desk: &Desk, arguments: &str) -> String {
    let output = desk.shell(&format!("fissura {arguments}"));
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in {text}");
    }
}

#[test]
fn true_solutions_pass_without_superconvergence() {
    let desk = Desk::new();
    for case in ["three-rocks", "buried", "drain"] {
        let study = desk.json(&format!("verify fixtures/verdicts/{case}.toml"));
        let verdict = study["verdict"].as_str().unwrap();
        assert!(verdict.starts_with("Passed") && verdict.contains("observed, and not proved"), "{case}: {verdict}");
    }
}

#[test]
fn a_wrong_source_is_below_the_proved_order() {
    let physics = "matrix = { permeability = 1, exact = 'sin(x)*exp(2*y)', source = 0 }";
    let desk = Desk::with_case(&(unit_mesh("quad", 16, 0.0) + physics));
    let study = desk.json("verify case.toml -o out");
    assert_has(study["verdict"].as_str().unwrap(), &["Below the proved order 1", "vag-fe l2_grad", "hfv l2_sol"]);
    assert_has(&desk.read("out/report.html"), &["verdict failed"]);
    assert_has(desk.json("verify case.toml --levels 16,17")["verdict"].as_str().unwrap(), &["No verdict"]);
}

#[test]
fn meshes_that_hardly_refine_give_bounds_and_no_extrapolation() {
    let physics = "matrix.permeability = 'exp(2*x)'\n";
    let desk = Desk::with_case(&[&unit_mesh("quad", 8, 0.0), physics, LEFT_TO_RIGHT].concat());
    let study = desk.json("verify case.toml --levels 16,18,20 --bounds off");
    let estimate = &study["richardson"]["hfv"]["xmax"];
    assert!(estimate["extrapolated"].is_null() && estimate["doubt"] == "hardly-refined", "{estimate}");
    assert_has(&printed(&desk, "verify case.toml --levels 16,18,20 --bounds off"), &["unknown", "grows too little"]);

    // By Keller's duality, a checkerboard conducts as the geometric mean of its two permeabilities.
    let checkerboard = "matrix = [{ permeability = 1 }, { where = '(x - 0.5)*(y - 0.5) > 0', permeability = 9 }]\n";
    desk.write("case.toml", [&unit_mesh("tri", 8, 0.0), checkerboard, LEFT_TO_RIGHT].concat());
    let study = desk.json("verify case.toml --levels 16,18,20");
    let interval = &study["bounds"]["outflow"]["xmax"];
    assert!(number(&interval[0]) < 3.0 && 3.0 < number(&interval[1]), "{interval}");
    for scheme in SCHEMES {
        let estimate = &study["richardson"][scheme]["xmax"];
        assert!(estimate["extrapolated"].is_null() && estimate["basis"] == "bounds", "{estimate}");
        assert!((number(&estimate["finest"]) - 3.0).abs() <= number(&estimate["error"]), "{estimate}");
    }
    assert_has(study["verdict"].as_str().unwrap(), &["Use the guaranteed bounds"]);
}

#[test]
fn with_given_rates_the_pressures_are_studied() {
    let physics = "matrix.permeability = 'exp(2*x)'
        boundary = [{ group = 'xmin', inflow = 1 }, { group = 'xmax', pressure = 0 }]";
    let desk = Desk::with_case(&(unit_mesh("quad", 8, 0.0) + physics));
    let study = desk.json("verify case.toml -o out");
    // The pressure is (exp(-2 x) - exp(-2)) / 2.
    let decay = (-2f64).exp();
    for scheme in SCHEMES {
        let at_inlet = &study["richardson_mean_pressure"][scheme]["xmin"];
        assert_close(number(&at_inlet["extrapolated"]), (1.0 - decay) / 2.0, 1e-5, scheme);
        let in_matrix = &study["richardson_mean_matrix_pressure"][scheme];
        assert_close(number(&in_matrix["extrapolated"]), (1.0 - 3.0 * decay) / 4.0, 1e-5, scheme);
    }
    assert_has(study["verdict"].as_str().unwrap(), &["its pressures are studied"]);
    assert!(study["unmeasured"].is_null(), "{study}");
    assert_has(&desk.read("out/mean_pressure_1.svg"), &["mean pressure xmin"]);
    assert_has(&desk.read("out/report.csv"), &["outflow_xmax,mean_pressure_xmin,mean_matrix_pressure\n"]);
}

#[test]
fn a_study_shows_its_exact_solution_as_typed_and_its_norms_as_formulas() {
    let physics = "define.k = 2.50e0
        [[matrix]]\npermeability = 1\nexact = \"sin(k*x) + y^2\"
        [[fracture]]\nwhere = 'x == 0.5 and y < 2'\naperture = 0.1\nexact = 'cos( y )'";
    let desk = Desk::with_case(&(unit_mesh("quad", 4, 0.0) + physics));
    assert_has(&printed(&desk, "verify case.toml -o out"), &["direct"]);
    let page = desk.read("out/report.html");
    let (page, _) = page.split_once("<h2>Case file").unwrap();
    assert_has(page, &["k = 2.50e0", "sin(k*x) + y^2", "y &lt; 2", "cos( y )", "<i>E</i><sub>grad</sub> = ("]);
    assert_eq!([page.matches("<figure>").count(), page.matches("<figcaption>").count()], [9, 9]);
    assert_has(&desk.read("out/report.tex"), &[r"$E_{\mathrm{grad}}$ & order", r"\times 10^{-", "direct"]);
    assert_has(&desk.read("out/figures.tex"), &[r"xlabel={mesh size $h = N^{-1/d}$}"]);
    assert_has(&desk.read("out/l2_sol.svg"), &["class=\"slope\""]);
}

const BARRIER: &str = "matrix.permeability = 2
    fracture = { where = 'x == 0.5', aperture = 0.1, permeability = 0.2 }
    boundary = [{ name = '<in>', group = 'xmin', pressure = 1 }, { group = 'xmax', pressure = 0 }]
    line = { name = 'a&b', from = [-0.5, 0.3], to = [1, 0.3], points = 40 }";

#[test]
fn one_run_has_a_page_with_or_without_an_accuracy() {
    let desk = Desk::with_case(&(unit_mesh("tri", 8, 0.0) + BARRIER));
    for (flags, column) in [("", "vag-fe"), ("--scheme all", "hfv"), ("--accuracy 0.01", "best estimate")] {
        let run = desk.json(&format!("solve case.toml --report -o out {flags}"));
        assert_eq!(run["report"], "out/report.html");
        let page = desk.read("out/report.html");
        let (page, _) = page.split_once("<h2>Case file").unwrap();
        // The rock and the barrier each resist with 1/2, so the rate is 1.
        let rate = "<td class=\"name\">xmax</td><td><span class=\"math\">1</span></td>";
        assert_has(page, &[rate, column, "guaranteed", "<th>interval</th>", "&lt;in&gt;", "aperture = 0.1", "a&amp;b"]);
        assert_has(&desk.read("out/line-a_b.svg"), &["<polyline"]);

        // The pressure jumps from 3/4 to 1/4, so the middle ten of twenty bands are empty.
        let picture = desk.read("out/pressure.svg");
        let bands = picture.lines().filter(|line| line.starts_with("<path fill="));
        let is_empty: Vec<bool> = bands.map(|band| band.ends_with("d=\"\"/>")).collect();
        assert_eq!(is_empty, (0..20).map(|band| (5..15).contains(&band)).collect::<Vec<_>>(), "{flags}");
    }
    assert!(desk.json("solve case.toml -o plain")["report"].is_null() && !desk.path("plain/report.html").exists());
}

#[test]
fn a_pumping_test_shows_that_the_drawdowns_differ() {
    let physics = "matrix.permeability = 1e-6
        fracture = { where = 'z == 0.5', aperture = 0.01, permeability = 100 }
        boundary = { name = 'far', group = ['x*', 'y*'], pressure = 0 }
        point = { at = [0.5, 0.5, 0.5], rate = -1 }";
    let desk = Desk::with_case(&(unit_mesh("tet", 4, 0.0) + physics));
    let comparison = desk.json("solve case.toml --scheme all");
    assert!(number(&comparison["spread"]["far"]) < 1e-8);
    let drawdowns: Vec<f64> =
        list(&comparison["runs"]).iter().map(|run| -number(&run["fracture_pressure"][0])).collect();
    let spread = (drawdowns[0] - drawdowns[2]).abs() / drawdowns[0].max(drawdowns[2]);
    assert!(spread > 0.05, "{drawdowns:?}");
    assert_close(number(&comparison["pressure_spread"]["fracture_pressure"][0]), spread, 1e-2, "the lowest pressure");
    assert_has(&printed(&desk, "solve case.toml --scheme all"), &["lowest in fractures", "lowest in matrix"]);
    assert_has(&desk.notes("solve case.toml"), &["own pressure depends on the mesh"]);
}

#[test]
fn upscaling_gives_a_permeameters_reading_and_the_spread_of_the_schemes() {
    let physics = "model.viscosity = 1e-3\nmatrix.permeability = [[3.56, 1.92], [1.92, 2.44]]\n";
    let mesh = "mesh = { box = [[0, 0], [2, 1]], cells = 8, shape = 'tri', perturb = 0.2 }\n";
    let desk = Desk::with_case(&[mesh, physics, LEFT_TO_RIGHT].concat());
    let upscaled = desk.json("upscale case.toml --scheme all");
    let solved = desk.json("solve case.toml --scheme all");
    for (tensors, run) in list(&upscaled["runs"]).iter().zip(list(&solved["runs"])) {
        // Viscosity times rate times length, over a unit area and a unit drop.
        let reading = 1e-3 * number(&run["outflow"]["xmax"]) * 2.0;
        assert_close(number(&tensors["closed"]["permeameter"][0]), reading, 1e-8, &run["scheme"]);
        assert!(reading < 0.9 * number(&tensors["closed"]["permeability"][0][0]));
        assert!(tensors["linear"]["permeameter"].is_null());
    }
    assert!(number(&upscaled["spread"]["linear"][0]) < 1e-8);

    let fracture =
        "matrix.permeability = 1\nfracture = { where = 'y == 0.5 and x < 1', aperture = 1, permeability = 99 }";
    desk.write("case.toml", [mesh, fracture].concat());
    let upscaled = desk.json("upscale case.toml --scheme all");
    let along = |run: usize| number(&upscaled["runs"][run]["closed"]["permeability"][0][0]);
    assert!(along(0) > 1.001 * along(2));
    assert_close(number(&upscaled["spread"]["closed"][0]), 1.0 - along(2) / along(0).max(along(1)), 1e-12, "Kxx");
    assert_has(&printed(&desk, "upscale case.toml --scheme all"), &["spread", "closed Kxx", "permeameter"]);
}
