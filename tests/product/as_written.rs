//! Where the mesh differs from the case: selections, thin layers, discs, and the cells that tracers pass.

use std::f64::consts::PI;

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, assert_encloses, assert_overlap, interval, list, number};

#[test]
fn a_where_on_a_barrier_leaves_its_gap() {
    let outflow = |shape: &str| {
        let case = format!(
            "mesh = {{ box = [[0, 0], [100, 100]], size = 10 }}\nmatrix.permeability = 1e-15\n{LEFT_TO_RIGHT}
            fracture = {{ {shape}, aperture = 0.1, permeability = 1e-22 }}"
        );
        interval(&Desk::with_case(&case).json("solve case.toml --accuracy 0.01")["bounds"]["outflow"]["xmax"])
    };
    let shorter = outflow("polygon = [[50, 0], [50, 96]]");
    assert_encloses(shorter, 2.26e-16);
    for test in ["y < 96", "y^2 < 9216"] {
        assert_overlap(outflow(&format!("polygon = [[50, 0], [50, 100]], where = '{test}'")), shorter);
    }
}

#[test]
fn an_aquitard_that_thins_out_leaves_its_window() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0, -100], [1000, 1000, 0]], size = 200 }
        define.thickness = 'max(0, min(4, 0.02 * (hypot(x - 500, y - 500) - 100)))'
        matrix = [{ permeability = 1 }, { below = -50, above = '-50 - thickness', permeability = 1e-7 }]
        boundary = [{ group = 'zmax', pressure = 1 }, { group = 'zmin', pressure = 0 }]",
    );
    let result = desk.json("solve case.toml --accuracy 0.03");
    assert_overlap(interval(&result["bounds"]["outflow"]["zmin"]), [468.5, 478.0]);
    assert!(result["bounds"]["reason"].as_str().unwrap().contains("fits of the curved surfaces"));
}

#[test]
fn contacts_that_polygons_or_snapping_make_are_named() {
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0, 0], [100, 100, 100]], size = 25 }}\nmatrix.permeability = 1e-20\nfracture.network = 'discs.csv'\n{LEFT_TO_RIGHT}"
    ));
    desk.write(
        "discs.csv",
        "name,x,y,z,radius,dip,dip_direction,aperture\na,20,50,50,29.8,0,0,1e-4\nb,80,50,50,29.8,90,0,1e-4",
    );
    assert!(
        desk.notes("solve case.toml")
            .contains("warning: polygons for discs, or snapping, changed which fractures meet: `a` and `b` are joined")
    );
    let result = desk.json("solve case.toml --disc-corners 64 --accuracy 0.05");
    assert_encloses(interval(&result["bounds"]["outflow"]["xmax"]), 1.88e-18);
    assert_eq!(list(&result["bounds"]["assumes"]).len(), 1, "{result}");

    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0], [100, 100]], size = 20, snap = 1 }}\nmatrix.permeability = 1e-20\n{LEFT_TO_RIGHT}
        fracture = [{{ name = 'a', polygon = [[0, 50], [49.5, 50]], aperture = 1e-4 }}, {{ name = 'b', polygon = [[50, 10], [50, 90]], aperture = 1e-4 }}]"
    ));
    let assumes = desk.json("solve case.toml")["bounds"]["assumes"].to_string();
    assert!(assumes.contains("`a` and `b` are joined") && assumes.contains("snapping moved"), "{assumes}");
    assert!(list(&desk.json("solve case.toml --snap 0")["bounds"]["assumes"]).is_empty());
}

/// Under the head `cos(π x)`, the water that enters a unit square is `tanh(π)`.
#[test]
fn a_lone_boundary_is_refined_for_its_recharge() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0], [1, 1]], size = 0.5 }\nmatrix.permeability = 1\nboundary = { group = 'ymax', pressure = 'cos(pi * x)' }",
    );
    let result = desk.json("solve case.toml --accuracy 0.001");
    assert!(list(&result["adaptation"]).len() > 1, "{result}");
    assert_close(number(&result["recharge"]["ymax"]), PI.tanh(), 0.01, "the recharge");
}

/// A well in a uniform flow of 1 draws a band as wide as its rate.
#[test]
fn a_capture_zone_settles_to_its_width() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0], [1000, 500]], size = 50 }\nmatrix = { permeability = 1000, porosity = 0.25 }
        boundary = [{ group = 'xmin', inflow = 1 }, { group = 'xmax', pressure = 0 }]
        well = { name = 'w', at = [610, 240], radius = 0.1, rate = -20 }",
    );
    assert!(desk.notes("track case.toml --from w --backward").contains("too coarse for a tracer"));
    let result = desk.json("track case.toml --from w --backward --accuracy 0.02 -o out");
    assert!(number(&result["error_estimate"]) <= 0.02, "{result}");
    let table = desk.read("out/particles.csv");
    let ends = table.lines().skip(1).map(|row| row.split(',').nth(10).unwrap().parse::<f64>().unwrap());
    let width = ends.clone().fold(f64::MIN, f64::max) - ends.fold(f64::MAX, f64::min);
    assert_close(width, 20.0, 0.02, "the band");
}

/// In the flow `(x, -y)`, water that enters the top at `x` takes the time `-ln x` to the right side. So the share that has
/// arrived by the time `t` is `1 - exp(-t)`.
#[test]
fn times_and_curves_settle_within_their_estimates() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0], [1, 1]], size = 0.5 }\nmatrix = { permeability = 1, porosity = 1 }
        boundary = [{ group = 'ymax', inflow = 1, concentration = 1 }, { group = 'xmax', pressure = 'y^2 / 2' }]
        transport = { end = 3, steps = 30 }",
    );
    let result = desk.json("track case.toml --from ymax --particles 40000 --accuracy 0.01");
    assert_close(
        number(&result["travel_time"]["median"]),
        2f64.ln(),
        number(&result["error_estimate"]).min(0.01),
        "the median",
    );
    let estimate = number(&desk.json("transport case.toml --accuracy 0.01 -o out")["error_estimate"]);
    for row in desk.table("out/breakthrough.csv") {
        // The estimate is a share of the range, and of the time.
        let allowed = estimate * (1.0 + row[0] * (-row[0]).exp());
        assert!((row[1] + (-row[0]).exp_m1()).abs() <= allowed && estimate <= 0.01, "{row:?}, {estimate}");
    }
}

#[test]
fn features_between_the_samples_are_found_or_refused() {
    let square = format!("mesh = {{ box = [[0, 0], [100, 100]], size = 20 }}\n{LEFT_TO_RIGHT}");
    for (porosity, extra) in
        [("0.299 * (abs(x - 33.3) < 0.25)", 0.1495), ("0.3 * exp(-((x - 33.3) / 0.3)^2)", 0.09 * PI.sqrt())]
    {
        let desk =
            Desk::with_case(&format!("{square}matrix = {{ permeability = 100, porosity = '0.001 + {porosity}' }}"));
        let result = desk.json("track case.toml --from xmin --accuracy 0.1");
        assert_close(
            number(&result["travel_time"]["mean"]),
            0.1 + extra,
            1e-6 + number(&result["error_estimate"]),
            porosity,
        );
    }
    let plume = "matrix = { permeability = 1, porosity = 1 }\ntransport = { end = 1, steps = 2, initial = 'hypot(x - 33.3, y - 47) < 0.5' }";
    let result = Desk::with_case(&(square.clone() + plume)).json("transport case.toml --accuracy 0.1");
    assert_close(number(&result["mass"]["initial"]), PI / 4.0, 0.1, "a small plume");

    let hair = "matrix.permeability = 'if(50 < x < 50.00001, 1e-7, 1)'";
    Desk::with_case(&(square + hair)).refuses("solve case.toml --accuracy 0.01", &["too thin", "[[fracture]]"]);

    let notch = format!(
        "mesh = {{ box = [[0, 0], [100, 100]], size = 10, top = '100 - 90 * max(0, 1 - abs(x - 33.3) / 0.2)' }}\n{LEFT_TO_RIGHT}"
    );
    let outline = "[[0, 0], [100, 0], [100, 100], [33.5, 100], [33.3, 10], [33.1, 100], [0, 100]]";
    let [by_top, by_outline] =
        [notch, format!("mesh = {{ outline = {outline}, size = 10 }}\n{LEFT_TO_RIGHT}")].map(|case| {
            let desk = Desk::with_case(&(case + "matrix.permeability = 1"));
            interval(&desk.json("solve case.toml --accuracy 0.03")["bounds"]["outflow"]["xmax"])
        });
    assert_overlap(by_top, by_outline);
}
