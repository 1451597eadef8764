//! Wells, against closed forms. `tools/wells.py` sweeps more of those over meshes and radii.

use std::f64::consts::{LN_2, PI, TAU};

use serde_json::Value;

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, number, unit_mesh};

/// The error that `docs/method-wells.md` gives for such problems.
const TOLERANCE: f64 = 0.003;
/// Beside a wall, or in cells that the anisotropy stretches, the ring is a coarser model of the well.
const COARSE_TOLERANCE: f64 = 0.01;
const SLAB: &str = "mesh = { box = [[-8, -8, 0], [8, 8, 4]], size = 1 }\n";
/// Through the whole slab, and off every line of its mesh.
const UPRIGHT: &str = "name = 'w', path = [[0.37, 0.21, 4], [0.37, 0.21, 0]], radius = 0.01";
/// `ln(R / r)` around that well, with `R = 8`.
const LOGARITHM: &str = "ln(8 / hypot(x - 0.37, y - 0.21))";

fn logarithm_at_wall() -> f64 {
    800f64.ln()
}

fn sides(condition: &str) -> String {
    format!("boundary = {{ name = 'sides', group = ['xmin', 'xmax', 'ymin', 'ymax'], {condition} }}\n")
}

fn level_fracture(name: &str, height: f64, transmissivity: f64) -> String {
    let polygon = [[-8.0, -8.0], [8.0, -8.0], [8.0, 8.0], [-8.0, 8.0]].map(|[x, y]| [x, y, height]);
    let permeability = transmissivity * 1e4;
    format!("[[fracture]]\nname = '{name}'\npolygon = {polygon:?}\naperture = 1e-4\npermeability = {permeability}\n")
}

/// The rock has the transmissivity 4 and the joint 6. The sides have the pressure of a unit rate.
fn rock_and_joint(control: &str) -> String {
    let sides = sides(&format!("pressure = '{LOGARITHM} / (20 * pi)'"));
    let joint = level_fracture("joint", 1.0, 6.0);
    format!("{SLAB}{sides}matrix.permeability = 1\nwell = {{ {UPRIGHT}, {control} }}\n{joint}")
}

fn runs(desk: &Desk) -> Vec<Value> {
    list(&desk.json("solve case.toml --scheme all --bounds off -o out")["runs"]).to_vec()
}

#[test]
fn a_given_pressure_draws_thiems_rate() {
    let pressure = logarithm_at_wall() / (10.0 * TAU);
    for run in runs(&Desk::with_case(&rock_and_joint(&format!("pressure = {pressure}")))) {
        let well = &run["wells"]["w"];
        assert_close(number(&well["pressure"]), pressure, 1e-14, &run["scheme"]);
        assert_close(number(&well["matrix_rate"]), 0.4, TOLERANCE, &run["scheme"]);
        assert_close(number(&well["fracture_rates"]["joint"]), 0.6, TOLERANCE, &run["scheme"]);
        assert_close(number(&run["outflow"]["sides"]), number(&well["rate"]), 1e-8, &run["scheme"]);
    }
}

/// Water pumped from a head of 100 m, in SI units. The pressure is that at the top of the well, at z = 4.
#[test]
fn a_head_and_its_pressure_draw_the_same_rate() {
    let rate = -1e-4;
    let rise_per_logarithm = rate / (TAU * 4.0 * 1e-12 * 9810.0 / 1e-3);
    let head = 100.0 + rise_per_logarithm * logarithm_at_wall();
    let pressure = 9810.0 * (head - 4.0);
    let sides = sides(&format!("head = '100 + ({rise_per_logarithm}) * {LOGARITHM}'"));
    for control in [format!("head = {head}"), format!("pressure = {pressure}"), format!("rate = {rate}")] {
        let desk = Desk::with_case(&format!(
            "{SLAB}{sides}model = {{ gravity = 9.81, viscosity = 1e-3 }}
             matrix.permeability = 1e-12
             well = {{ {UPRIGHT}, {control} }}"
        ));
        for run in runs(&desk) {
            let well = &run["wells"]["w"];
            let context = (&control, &run["scheme"]);
            assert_close(number(&well["rate"]), rate, TOLERANCE, context);
            assert_close(100.0 - number(&well["head"]), 100.0 - head, TOLERANCE, context);
            assert_close(number(&well["pressure"]), 9810.0 * (number(&well["head"]) - 4.0), 1e-12, context);
        }
    }
}

/// The two fractures are resistances in series, each `ln(R / r_w) / (2 π T)`, between the pressures 1 and 0.
#[test]
fn a_well_without_a_rate_short_circuits_two_fractures() {
    let rate = TAU / (logarithm_at_wall() * (1.0 / 3.0 + 1.0));
    let upper = format!("1 - {rate} * {LOGARITHM} / (6 * pi)");
    let lower = format!("{rate} * {LOGARITHM} / (2 * pi)");
    let sides = sides(&format!("pressure = 'if(z > 2, {upper}, {lower})'"));
    let fractures = level_fracture("upper", 3.0, 3.0) + &level_fracture("lower", 1.0, 1.0);
    let case = format!("{SLAB}{sides}matrix.permeability = 1e-9\nwell = {{ {UPRIGHT}, rate = 0 }}\n{fractures}");
    for run in runs(&Desk::with_case(&case)) {
        let well = &run["wells"]["w"];
        assert_close(number(&well["pressure"]), 0.75, TOLERANCE, &run["scheme"]);
        assert_close(number(&well["fracture_rates"]["upper"]), -rate, TOLERANCE, &run["scheme"]);
        assert_close(number(&well["fracture_rates"]["lower"]), rate, TOLERANCE, &run["scheme"]);
    }
}

/// A thin cylinder's conductance is its capacitance, a series in `1 / ln(L / r_w)` (Maxwell, 1877).
#[test]
fn a_screen_of_finite_length_has_the_conductance_of_a_thin_cylinder() {
    let radius = 0.01;
    for length in [0.5f64, 2.0, 5.0] {
        let slenderness = (length / radius).ln();
        let first = 1.0 - LN_2;
        let second = 1.0 + first * first - PI * PI / 12.0;
        let conductance = TAU * length / slenderness * (1.0 + first / slenderness + second / slenderness.powi(2));
        let ends = [-0.5, 0.5].map(|end| [0.37 + 0.6 * end * length, 0.21, 0.1 + 0.8 * end * length]);
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[-8, -8, -8], [8, 8, 8]], size = 1.2 }}
             matrix.permeability = 1
             boundary.pressure = '1 / (4 * pi * sqrt((x - 0.37)^2 + (y - 0.21)^2 + (z - 0.1)^2))'
             well = {{ name = 'w', path = {ends:?}, radius = {radius}, rate = 1 }}"
        ));
        for run in runs(&desk) {
            assert_close(number(&run["wells"]["w"]["pressure"]), 1.0 / conductance, 0.03, (length, &run["scheme"]));
        }
    }
}

/// The wall at x = 0 acts as a second well at the mirror image, with the same rate if it is closed (`image` is 1) and
/// with the opposite one if its pressure is given (-1). Returns the case, and the well's exact pressure.
fn beside_a_wall(image: f64, distance: f64) -> (Desk, f64) {
    let groups = if image > 0.0 { "['xmax', 'ymin', 'ymax']" } else { "['xmin', 'xmax', 'ymin', 'ymax']" };
    let own = format!("ln(8 / hypot(x - {distance}, y - 0.21))");
    let mirrored = format!("ln(8 / hypot(x + {distance}, y - 0.21))");
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, -8], [8, 8]], size = 1 }}
         matrix.permeability = 1
         boundary = {{ group = {groups}, pressure = '({own} + ({image}) * {mirrored}) / (2 * pi)' }}
         well = {{ name = 'w', at = [{distance}, 0.21], radius = 0.001, rate = 1 }}"
    ));
    (desk, (8000f64.ln() + image * (4.0 / distance).ln()) / TAU)
}

#[test]
fn a_well_beside_a_wall_feels_its_image() {
    for (image, distance) in [(1.0, 0.05), (1.0, 0.4), (1.0, 2.3), (-1.0, 0.7), (-1.0, 2.3)] {
        let (desk, exact) = beside_a_wall(image, distance);
        for run in runs(&desk) {
            assert_close(
                number(&run["wells"]["w"]["pressure"]),
                exact,
                COARSE_TOLERANCE,
                (image, distance, &run["scheme"]),
            );
        }
    }
}

#[test]
fn a_well_within_half_a_cell_of_a_given_pressure_is_warned_of_and_refined() {
    for distance in [0.05, 0.4] {
        let (desk, exact) = beside_a_wall(-1.0, distance);
        assert!(desk.notes("solve case.toml").contains("given pressure, within half a cell"), "{distance}");
        let summary = desk.json("solve case.toml --accuracy 0.005");
        assert_close(number(&summary["wells"]["w"]["pressure"]), exact, 0.005, distance);
    }
    assert!(!beside_a_wall(-1.0, 2.3).0.notes("solve case.toml").contains("warning"));
}

/// The rock takes 0.1 for each unit of length, and the joint 0.6 at the distance 3 from the top.
#[test]
fn the_table_gives_the_inflow_along_the_well() {
    let desk = Desk::with_case(&rock_and_joint("rate = 1"));
    desk.json("solve case.toml -o out");
    let text = desk.read("out/well_w.csv");
    let mut rows = text.lines();
    assert_eq!(rows.next(), Some("from,to,x,y,z,rate,flow_beyond,fracture"));
    let mut in_well = 1.0;
    let mut open_length = 0.0;
    for row in rows {
        let (numbers, fracture) = row.rsplit_once(',').unwrap();
        let numbers: Vec<f64> = numbers.split(',').map(|number| number.parse().unwrap()).collect();
        let [from, to, _, _, z, rate, flow_beyond] = numbers[..] else { panic!("{row}") };
        assert!((z - (4.0 - from.midpoint(to))).abs() < 1e-12, "{row}");
        if fracture.is_empty() {
            // Cells overlap along the well, which moves a little of each row's rate into its neighbours.
            assert_close(rate / (to - from), 0.1, 0.1, row);
            open_length += to - from;
        } else {
            assert_eq!(fracture, "joint");
            assert_close(from, 3.0, 1e-9, row);
            assert_close(rate, 0.6, TOLERANCE, row);
        }
        in_well -= rate;
        let in_joint = if to > 3.0 + 1e-6 || !fracture.is_empty() { 0.6 } else { 0.0 };
        assert!((flow_beyond - (1.0 - 0.1 * to - in_joint)).abs() < 0.005, "{row}");
        assert!((flow_beyond - in_well).abs() < 1e-7, "{row}");
    }
    assert_close(open_length, 4.0, 1e-6, "the open length");
    assert!(in_well.abs() < 1e-7);
    assert!(desk.read("out/solution.vtm").contains("wells"));
}

/// The well goes down through the joint, and comes up through it again.
#[test]
fn a_bent_well_draws_from_each_crossing() {
    let pressure = "ln(64 / (hypot(x - 3.1, y - 0.21) * hypot(x + 2.9, y - 0.21))) / (4 * pi)";
    let path = "[[3.1, 0.21, 4], [3.1, 0.21, 1], [-2.9, 0.21, 1], [-2.9, 0.21, 3]]";
    let desk = Desk::with_case(&format!(
        "{SLAB}{}matrix.permeability = 1e-9\nwell = {{ name = 'w', path = {path}, radius = 0.01, rate = 1 }}\n{}",
        sides(&format!("pressure = '{pressure}'")),
        level_fracture("joint", 2.0, 1.0)
    ));
    let exact = (64.0f64 / (0.01 * 6.0)).ln() / (2.0 * TAU);
    for run in runs(&desk) {
        assert_close(number(&run["wells"]["w"]["pressure"]), exact, TOLERANCE, &run["scheme"]);
        assert_close(number(&run["wells"]["w"]["fracture_rates"]["joint"]), 1.0, 1e-6, &run["scheme"]);
    }
}

#[test]
fn an_accuracy_gives_intervals_that_hold_thiems_values() {
    let pressure = logarithm_at_wall() / (10.0 * TAU);
    for (control, key, exact) in
        [("rate = 1".into(), "pressure", pressure), (format!("pressure = {pressure}"), "rate", 1.0)]
    {
        let summary = Desk::with_case(&rock_and_joint(&control)).json("solve case.toml --accuracy 0.005");
        let bounds = &summary["bounds"];
        assert_eq!(bounds["guaranteed"], false);
        let [low, high] = [0, 1].map(|end| number(&bounds["wells"]["w"][key][end]));
        assert!(low <= exact && exact <= high, "{key}: {low} to {high} misses {exact}");
        assert!(high - low <= 0.011 * exact, "{key}: {low} to {high}");
        assert_close(number(&summary["wells"]["w"][key]), exact, 0.005, key);
    }
}

#[test]
fn a_study_follows_each_wells_rate_and_pressure() {
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[-8, -8], [8, 8]], cells = 8, shape = 'tri' }}
         matrix.permeability = 1
         boundary.pressure = '{LOGARITHM} / (2 * pi)'
         well = {{ name = 'w', at = [0.37, 0.21], radius = 0.01, rate = 1 }}"
    ));
    let study = desk.json("verify case.toml --levels 8,16,32 -o study");
    for scheme in ["vag-fe", "vag-cv", "hfv"] {
        let well = &study["richardson_wells"][scheme]["w"];
        assert_close(number(&well["pressure"]["finest"]), logarithm_at_wall() / TAU, TOLERANCE, scheme);
        assert_eq!(well["rate"]["finest"], 1.0);
    }
    assert!(desk.read("study/report.html").contains("in each well"));
    assert!(desk.path("study/well_pressure_1.svg").is_file());
}

/// A well of radius 0.1 in the middle of a strip 200 wide, whose sides have the pressure 0.
fn in_a_strip(permeability: &str, size_at_well: f64, well: &str) -> String {
    format!(
        "mesh = {{ box = [[-100, -100], [100, 100]], size = 10, refine = [{{ near = [0, 0], size = {size_at_well} }}] }}
         matrix.permeability = {permeability}
         boundary = [{{ group = 'xmin', pressure = 0 }}, {{ group = 'xmax', pressure = 0 }}]
         well = {{ name = 'w', at = [0, 0], radius = 0.1, rate = 1, {well} }}
        "
    )
}

/// Scaled to isotropy the strip is long, and `p = Q ln(4 a / π r) / (2 π T)` for its half-width `a`.
#[test]
fn a_graded_mesh_in_anisotropic_rock_gives_the_same_pressure() {
    let exact = (4.0 * 100.0 / (PI * 0.55)).ln() / (TAU * 10.0);
    for size_at_well in [10.0, 2.0, 0.5, 0.1] {
        for run in runs(&Desk::with_case(&in_a_strip("[100, 1]", size_at_well, "skin = 0"))) {
            assert_close(
                number(&run["wells"]["w"]["pressure"]),
                exact,
                COARSE_TOLERANCE,
                (size_at_well, &run["scheme"]),
            );
        }
    }
}

/// The barrier resists 1e9 times as much as the rock between it and a side, or more.
#[test]
fn a_well_beside_a_barrier_draws_from_its_own_side_alone() {
    for (permeability, distance, skin) in
        [("1", 0.2, 0.0), ("[100, 1]", 0.3, 0.0), ("[100, 1]", 1.0, 0.0), ("1", 1.0, -2.5)]
    {
        let barrier = format!(
            "fracture = {{ name = 'seal', polygon = [[{distance}, -100], [{distance}, 100]], aperture = 1e-3, permeability = 1e-14 }}"
        );
        for size_at_well in [10.0, 0.2] {
            let desk = Desk::with_case(&(in_a_strip(permeability, size_at_well, &format!("skin = {skin}")) + &barrier));
            let refined = (skin == 0.0).then(|| desk.json("solve case.toml --accuracy 0.005"));
            for run in runs(&desk).iter().chain(&refined) {
                let leak = number(&run["outflow"]["xmax"]);
                assert!(leak.abs() < 1e-6, "{leak}: {permeability}, {distance}, {size_at_well}, {}", run["scheme"]);
            }
            assert!(size_at_well < 1.0 || desk.notes("solve case.toml").contains("along fracture `seal`"));
        }
    }
}

/// The other rock acts as a given pressure. A cylinder at `d` from such a plane has `p = Q acosh(d / r) / (2 π k)`.
/// The refinement stops on an estimate of its error, which is too hopeful here by up to a half.
#[test]
fn a_well_beside_a_far_more_permeable_rock_keeps_the_resistance_between() {
    for distance in [0.2f64, 0.35, 0.6, 1.5] {
        let layers = format!("[{{ permeability = 1 }}, {{ where = 'y > {distance}', permeability = 1e6 }}]");
        let case = in_a_strip("1", 10.0, "skin = 0").replace("matrix.permeability = 1", &format!("matrix = {layers}"));
        let summary = Desk::with_case(&case).json("solve case.toml --accuracy 0.01");
        assert_close(number(&summary["wells"]["w"]["pressure"]), (distance / 0.1).acosh() / TAU, 0.02, distance);
    }
}

/// On a fracture of transmissivity `T` in a plane of rock, the spectrum of the pressure is `Q / (2 k |s| + T s²)`. Far
/// from the well that is the logarithm. At a well much smaller than `L = T / 2k`, it is that at the radius `L exp(-γ)`.
#[test]
fn the_interval_of_a_well_in_a_weak_fracture_holds_its_pressure() {
    const EULER_GAMMA: f64 = 0.577_215_664_9;
    let desk = Desk::with_case(
        "mesh = { box = [[-100, -100], [100, 100]], size = 10 }
         matrix.permeability = 1
         fracture = { polygon = [[-100, 0], [100, 0]], aperture = 1e-4, permeability = 1e4 }
         boundary.pressure = 'ln(100 / hypot(x, y)) / (2 * pi)'
         well = { name = 'w', at = [0, 0], radius = 1e-3, rate = 1 }",
    );
    let exact = (100.0 / (0.5 * (-EULER_GAMMA).exp())).ln() / TAU;
    let summary = desk.json("solve case.toml --accuracy 0.005");
    assert_close(number(&summary["wells"]["w"]["pressure"]), exact, 0.01, "pressure");
}

#[test]
fn a_path_that_retraces_itself_is_one_hole() {
    let there_and_back = rock_and_joint("rate = 1").replace("0.21, 0]]", "0.21, 0], [0.37, 0.21, 2], [0.37, 0.21, 4]]");
    let desk = Desk::with_case(&there_and_back);
    for run in runs(&desk) {
        let well = &run["wells"]["w"];
        assert_close(number(&well["pressure"]), logarithm_at_wall() / (10.0 * TAU), TOLERANCE, &run["scheme"]);
        assert_close(number(&well["fracture_rates"]["joint"]), 0.6, TOLERANCE, &run["scheme"]);
    }
    assert!(!desk.notes("solve case.toml --bounds off").contains("well `w`"));
}

#[test]
fn faults_in_a_well_name_the_cause() {
    let upright = "path = [[0.5, 0.5, 0], [0.5, 0.5, 1]]";
    let faults = [
        (format!("{upright}, rate = 1"), "radius"),
        (format!("{upright}, radius = 0, rate = 1"), "positive"),
        (format!("{upright}, radius = 0.5, rate = 1"), "too large"),
        (format!("{upright}, radius = 0.01"), "`rate = 0`"),
        (format!("{upright}, radius = 0.01, rate = 1, pressure = 1"), "pressure"),
        (format!("{upright}, radius = 0.01, head = 1"), "gravity"),
        ("path = [[0.5, 0.5, 0]], radius = 0.01, rate = 1".into(), "two or more points"),
        ("path = [[0.5, 0.5, 0.5], [0.5, 0.5, 0.5]], radius = 0.01, rate = 1".into(), "length"),
        ("path = [[5, 5, 0], [5, 5, 1]], radius = 0.01, rate = 1".into(), "outside"),
        ("at = [0.5, 0.5], radius = 0.01, rate = 1".into(), "path"),
    ];
    for (keys, cause) in faults {
        let mesh = unit_mesh("hex", 4, 0.0);
        let desk = Desk::with_case(&format!("{mesh}{LEFT_TO_RIGHT}matrix.permeability = 1\nwell = {{ {keys} }}"));
        desk.refuses("solve case.toml", &["case.toml", cause]);
    }
}

#[test]
fn doubtful_wells_are_told_of() {
    let desk = Desk::with_case(&format!(
        "{}{LEFT_TO_RIGHT}matrix.permeability = 1
         well = [{{ name = 'long', path = [[0.4, 0.4, 3], [0.4, 0.4, 0]], radius = 0.001, rate = 1 }},
                 {{ name = 'near', path = [[0.45, 0.4, 1], [0.45, 0.4, 0]], radius = 0.001, rate = -1 }}]",
        unit_mesh("hex", 4, 0.0)
    ));
    let notes = desk.notes("solve case.toml");
    assert!(notes.contains("a length of 2 of the 3 of well `long` is outside the mesh"), "{notes}");
    assert!(notes.contains("`long` and `near` are less than a cell apart"), "{notes}");
}

#[test]
fn a_well_that_the_model_cannot_represent_is_warned_of() {
    let zone = "fracture = { where = 'z == 0.5', aperture = 0.2, permeability = 1e-3 }";
    let water = "model = { gravity = 9.81, viscosity = 1 }";
    let doubts = [
        ("[[0.4, 0.4, 0.3], [0.4, 0.4, 0.7]]", 1.0, zone, "50% of well `w` is inside the aperture"),
        ("[[1, 0.4, 0], [1, 0.4, 1]]", 1.0, "", "lies in a boundary with a given pressure"),
        ("[[0.4, 0.4, 1], [0.4, 0.4, 0.1], [0.45, 0.4, 0.1], [0.45, 0.4, 1]]", 1.0, "", "two parts of well `w`"),
        ("[[0.4, 0.4, 0.9], [0.4, 0.4, 0]]", -1.0, water, "below the top of its open length at 0.9"),
    ];
    for (path, rate, more, warning) in doubts {
        let desk = Desk::with_case(&format!(
            "{}{LEFT_TO_RIGHT}matrix.permeability = 1\n{more}
             well = {{ name = 'w', path = {path}, radius = 0.001, rate = {rate} }}",
            unit_mesh("hex", 4, 0.0)
        ));
        let notes = desk.notes("solve case.toml --bounds off");
        assert!(notes.contains(warning), "{notes}");
    }
}

#[test]
fn tracers_warn_of_a_well_that_is_pumped_dry() {
    let desk = Desk::with_case(&format!(
        "{}{LEFT_TO_RIGHT}matrix = {{ permeability = 1, porosity = 0.1 }}
         model = {{ gravity = 9.81, viscosity = 1 }}
         transport = {{ end = 1, steps = 2 }}
         well = {{ name = 'w', path = [[0.4, 0.4, 0.9], [0.4, 0.4, 0]], radius = 0.001, rate = -1 }}",
        unit_mesh("tet", 3, 0.0)
    ));
    for command in ["transport case.toml", "track case.toml --from w --backward --particles 10"] {
        for flow in ["--scheme hfv", "--accuracy 0.5"] {
            let notes = desk.notes(&format!("{command} {flow}"));
            assert!(notes.contains("below the top of its open length at 0.9"), "{command} {flow}: {notes}");
        }
    }
}

/// An open hole in a uniform gradient. Refining along it must not blur its log.
#[test]
fn the_log_of_a_finely_meshed_well_keeps_its_rows() {
    for path in ["[[3, 0, -5], [3, 0, -65]]", "[[3, 0, -80], [3.5, 1, -20]]"] {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[-50, -50, -100], [50, 50, 0]], size = 20, refine = [{{ near = {path}, size = 1 }}] }}
             matrix.permeability = 1
             boundary = [{{ group = 'zmax', pressure = 1 }}, {{ group = 'zmin', pressure = 0 }}]
             well = {{ name = 'w', path = {path}, radius = 0.1, rate = 0 }}"
        ));
        desk.json("solve case.toml --bounds off -o out");
        let log = desk.read("out/well_w.csv");
        let numbers = |line: &str| line.split(',').take(7).map(|cell| cell.parse().unwrap()).collect();
        let rows: Vec<Vec<f64>> = log.lines().skip(1).map(numbers).collect();
        assert!(rows.iter().all(|row| row[1] - row[0] < 3.0), "{log}");
        let fullest = rows.iter().max_by(|a, b| a[6].abs().total_cmp(&b[6].abs())).unwrap();
        assert!((fullest[1] - 30.0).abs() < 3.0, "{log}");
        if path.contains("-65") {
            assert!((5.9..6.0).contains(&fullest[6]), "{log}");
        }
    }
}

#[test]
fn a_given_pressure_that_is_not_one_head_gets_a_warning() {
    const GRAVITY: &str = "model = { viscosity = 1e-3, gravity = 10 }";
    const DOWN: &str = "[[5, 5, 0], [5, 5, -400]]";
    let cases = [
        (GRAVITY, DOWN, "head = 'z'", Some("a head from -400 to 0 along well `shaft`")),
        (GRAVITY, "[[5, 5, -400], [5, 5, 0]]", "head = 'z'", Some("takes the -400 of its first point")),
        (GRAVITY, DOWN, "pressure = 0", Some("a head from -400 to 0")),
        ("", DOWN, "pressure = 'z * (z + 400)'", Some("a pressure from -40000 to 0")),
        (GRAVITY, DOWN, "head = -30", None),
        (GRAVITY, DOWN, "pressure = '1e4 * (-30.1 - z)'", None),
        (GRAVITY, "[[-200, 5, -150], [200, 35, -150]]", "head = 'z'", None),
        ("", DOWN, "pressure = 'x'", None),
    ];
    for (model, path, given, warning) in cases {
        let notes = Desk::with_case(&format!(
            "mesh = {{ box = [[-500, -500, -400], [500, 500, 0]], cells = 4 }}\n{model}
             matrix.permeability = 1e-16\n{}well = {{ name = 'shaft', path = {path}, radius = 3, {given} }}",
            sides("pressure = '-1e4 * z'")
        ))
        .notes("solve case.toml --bounds off -o out");
        assert_eq!(notes.contains("a well has one"), warning.is_some(), "{given}: {notes}");
        assert!(notes.contains(warning.unwrap_or_default()), "{given}: {notes}");
    }
}
