//! What `transient` reads and writes: schedules as tables and formulas, its report, and its faults.

use fissura::Scheme;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{Desk, assert_close, number};
use crate::transient::{Mesh, run, well};

const SMALL_TEST: &str = "mesh = { box = [[-500, -500], [500, 500]], size = 100 }
    model.viscosity = 1e-3
    matrix = { permeability = 1e-13, storage = 1e-10 }
    boundary = { pressure = 1e6 }
    transient.times = [10, 1000, 1001, 3000, 1e5]
    [[well]]
    name = 'pump'
    at = [13, 7]
    radius = 0.1
    rate = RATE
    ";

fn pressures_under(desk: &Desk, rate: &str) -> Vec<f64> {
    desk.write("case.toml", SMALL_TEST.replace("RATE", rate));
    desk.json("transient case.toml --bounds off -o out");
    desk.table("out/wells.csv").iter().map(|row| row[1] - 1e6).collect()
}

#[test]
fn a_table_is_the_formula_that_it_lists() {
    let desk = Desk::new();
    let steps = "time,rate\n0,-1e-5\n1000,0\n2000,3e-6\n";
    let with_jumps = "0 -1e-5\n1000 -1e-5\n1000 0\n2000 0\n2000 3e-6\n";
    let from_a_spreadsheet = "\u{feff}Note;Time (s);Rate (m3/s)\r\non;0;-0,00001\r\noff;1000;0\r\n;2000;3e-6\r\n";
    let stepped = "'-1e-5 * (t < 1000) + 3e-6 * (t >= 2000)'";
    let rising = "'-1e-8 * min(t, 2000)'";
    for (table, keys, formula) in [
        (steps, "", stepped),
        (with_jumps, "", stepped),
        (with_jumps, ", interpolation = 'linear'", stepped),
        (from_a_spreadsheet, "", stepped),
        ("t,q\n0,0\n2000,-2e-5", ", interpolation = 'linear'", rising),
        ("t,q\n500,-1e-5", "", "'-1e-5 * floor(min(t / 500, 1))'"),
    ] {
        desk.write("rates.csv", table);
        let listed = pressures_under(&desk, &format!("{{ table = 'rates.csv'{keys} }}"));
        for (listed, typed) in listed.into_iter().zip(pressures_under(&desk, formula)) {
            assert!((listed - typed).abs() < 2e-3 * typed.abs().max(1e3), "{table}: {listed} is not {typed}");
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 8, rng_seed: RngSeed::Fixed(29), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_stopped_pump_is_a_second_one_that_injects(stop in 20.0..2e4, scale in -8.0..8.0) {
        let at = |times: &[f64], rate: &str| {
            let case = SMALL_TEST.replace("RATE", rate).replace("[10, 1000, 1001, 3000, 1e5]", &format!("{times:?}"));
            well(&run(&case, Scheme::VagFe, Mesh::Kept), "pump").drawdown.clone()
        };
        let size = 10f64.powf(scale);
        let recovered = at(&[stop + 10.0], &format!("'-{size} * (t < {stop})'"))[0] / size;
        let pumped = at(&[10.0, stop + 10.0], "-1");
        prop_assert!((recovered - (pumped[1] - pumped[0])).abs() < 1e-3 * pumped[1]);
    }
}

#[test]
fn the_report_has_the_plots_of_a_well_test_and_paraview_a_series() {
    let desk = Desk::with_case(&(SMALL_TEST.replace("RATE", "'-1e-5 * (t < 1000)'") + "observed = 'gauge.csv'"));
    desk.write("gauge.csv", "time,pressure\n20,9.3e5\n60,9.2e5\n200,9.1e5\n1500,9.9e5\n");
    let json = desk.json("transient case.toml -o out");
    assert!(number(&json["error_estimate"]) <= 0.05);
    assert!(desk.read("out/wells.csv").starts_with("time,pump_pressure,pump_rate\n"));
    assert_eq!(desk.table("out/wells.csv").iter().map(|row| row[2]).collect::<Vec<_>>(), [-1e-5, -1e-5, 0.0, 0.0, 0.0]);
    assert_eq!(desk.read("out/transient.pvd").matches("<DataSet").count(), 5);
    for (figure, dots) in [("drawdown_1", 4), ("recovery_1", 1), ("levels", 4)] {
        assert_eq!(desk.read(&format!("out/{figure}.svg")).matches("<circle").count(), dots, "{figure}");
        assert!(desk.read("out/report.html").contains(figure));
    }
}

#[test]
fn faults_are_named() {
    let sound = SMALL_TEST.replace("RATE", "'-1e-5 * (t < 1000)'");
    let times = "transient.times = [10, 1000, 1001, 3000, 1e5]";
    let fracture = "fracture = { polygon = [[-90, 50], [90, 50]], aperture = 1e-4 }\nboundary";
    for (old, new, parts) in [
        (", storage = 1e-10", "", &["has no storage", "[[matrix]]"][..]),
        ("boundary", fracture, &["has no storage", "[[fracture]]"]),
        ("storage = 1e-10", "storage = -1e-10", &["storage", "must not be negative"]),
        ("storage = 1e-10", "specific_storage = 1e-6", &["needs gravity"]),
        ("radius = 0.1", "radius = 0.1\nstorage = -1", &["must not be negative"]),
        (times, "", &["names no times"]),
        ("1000, 1001", "1001, 1000", &["1000 after 1001", "rising order"]),
        ("[10,", "[0,", &["must be positive"]),
        ("1e5]", "1e40]", &["past the limits"]),
        ("1e5]", "1e20]", &["past the limit of 1e15"]),
        (times, "transient = { start = 10, end = 1 }", &["after the `start`"]),
        (times, "transient = { start = 1, end = 10, steps = 1e6 }", &["from 2 to 10000"]),
        ("pressure = 1e6", "inflow = 1e-8", &["before t = 0", "(t > 0)"]),
        ("(t < 1000)", "sqrt(1000 - t)", &["at t = ", "finite"]),
        ("(t < 1000)", "sin(1e6 * t)", &["limit of 200000 straight pieces"]),
        ("'-1e-5 * (t < 1000)'", "{ table = 'back.csv' }", &["back.csv", "line 3", "in order"]),
        ("'-1e-5 * (t < 1000)'", "{ table = 'heads.csv' }", &["heads.csv", "`time` and `rate`"]),
        ("storage = 1e-10 }\n    boundary = { pressure = 1e6 }", "storage = 0 }", &["`storage`", "`pressure`"]),
    ] {
        let desk = Desk::with_case(&sound.replace(old, new));
        desk.write("back.csv", "time,rate\n5,1\n4,1\n");
        desk.write("heads.csv", "time,head\n4,1\n5,1\n");
        desk.refuses("transient case.toml", parts);
    }
    let desk = Desk::with_case(&sound);
    for command in ["solve", "track --from pump", "export --format ogs -o out"] {
        desk.refuses(&format!("{command} case.toml"), &["rate", "changes in time", "fissura transient"]);
    }
    desk.write("case.toml", SMALL_TEST.replace("RATE", "{ table = 'litres.csv' }"));
    desk.write("litres.csv", "time_min,rate (L/s)\n0,-1\n");
    let notes = desk.notes("transient case.toml --bounds off");
    assert!(notes.contains("`time_min` is in min") && notes.contains("is in L/s"), "{notes}");
}

#[test]
fn a_case_that_defines_t_keeps_it() {
    let desk = Desk::with_case(&format!("define.t = 2\n{}", SMALL_TEST.replace("RATE", "'-1e-5 * t'")));
    assert_close(number(&desk.json("solve case.toml --bounds off")["wells"]["pump"]["rate"]), -2e-5, 1e-8, "steady");
    assert_eq!(number(&desk.json("transient case.toml --bounds off")["wells"]["pump"]["rate"][0]), -2e-5);
}
