//! Each fracture's flow and its share of the dissipation.

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, number};

/// Under every method, each row has this name, flow and share.
fn assert_rows(case: &str, expected: &[(&str, f64, f64)]) {
    let desk = Desk::with_case(&format!("{case}\nmatrix.permeability = 1\n{LEFT_TO_RIGHT}"));
    for method in ["--scheme vag-fe", "--scheme vag-cv", "--scheme hfv", "--accuracy 0.001"] {
        desk.json(&format!("solve case.toml -o out {method}"));
        let table = desk.read("out/fracture_flows.csv");
        for &(name, flow, share) in expected {
            let row: Vec<&str> = table.lines().find(|row| row.starts_with(name)).unwrap().split(',').collect();
            let [own_flow, own_share] = [row[3], row[4]].map(|number| number.parse::<f64>().unwrap());
            assert_close(1.0 + own_flow, 1.0 + flow, 1e-5, (method, &table));
            assert_close(1.0 + own_share, 1.0 + share, 1e-5, (method, &table));
        }
    }
}

/// Two fractures are in series, the third is a dead end, and the rock carries next to nothing.
#[test]
fn fractures_in_series_carry_one_flow() {
    let case = "mesh = { box = [[0, 0, 0], [1, 1, 1]], cells = 4, shape = 'tet' }
        fracture = [
            { name = 'first', where = 'y == 0.5 and x < 0.5', aperture = 0.01, permeability = 2e9 },
            { name = 'second', where = 'y == 0.5 and x > 0.5', aperture = 0.01, permeability = 1e9 },
            { name = 'blind', where = 'x == 0.5 and y > 0.5', aperture = 0.01, permeability = 1e9 },
        ]";
    assert_rows(case, &[("first", 4e7 / 3.0, 1.0 / 3.0), ("second", 4e7 / 3.0, 2.0 / 3.0)]);
}

#[test]
fn a_barrier_dissipates_and_carries_nothing() {
    let case = "mesh = { box = [[0, 0], [1, 1]], cells = 4 }
        fracture = { name = 'barrier', where = 'x == 0.5', aperture = 0.03, permeability = 0.01 }";
    assert_rows(case, &[("barrier", 0.0, 0.75)]);
}

/// The boundary's resistance is twice the fracture's.
#[test]
fn a_conductance_at_its_edge_counts_for_the_fracture() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0], [1, 1]], size = 0.25 }\nmatrix.permeability = 0
        fracture = [
            { name = 'first', polygon = [[0, 0.5], [0.5, 0.5]], aperture = 0.01, permeability = 100 },
            { name = 'second', polygon = [[0.5, 0.5], [1, 0.5]], aperture = 0.01, permeability = 100 },
        ]
        boundary = [{ group = 'xmin', pressure = 1, conductance = 50 }, { group = 'xmax', pressure = 0 }]",
    );
    for method in ["--scheme vag-fe", "--scheme hfv", "--accuracy 0.001"] {
        desk.json(&format!("solve case.toml -o out {method}"));
        let table = desk.read("out/fracture_flows.csv");
        let row = table.lines().find(|row| row.starts_with("first")).unwrap();
        assert_close(row.rsplit(',').next().unwrap().parse().unwrap(), 2.5 / 3.0, 1e-7, method);
    }
}

#[test]
fn a_flow_counts_once_however_many_barriers_it_passes() {
    let case = "mesh = { box = [[0, 0, 0], [1, 1, 1]], cells = 4, shape = 'tet' }
        model.intersections = 'resistive'
        fracture = [
            { name = 'drain', where = 'z == 0.5', aperture = 0.01, permeability = 1e12 },
            { name = 'barriers', where = 'x == 0.25 or x == 0.75', aperture = 0.01, permeability = 1e10 },
        ]";
    let desk = Desk::with_case(&format!("{case}\nmatrix.permeability = 0\n{LEFT_TO_RIGHT}"));
    assert_carries_all(&desk, "drain", "xmax");
}

#[test]
fn a_fracture_carries_what_a_well_gives_it() {
    let desk = Desk::with_case(
        "mesh = { box = [[0, 0, 0], [10, 10, 10]], size = 1 }\nmatrix.permeability = 1e-9
        fracture = { name = 'sheet', polygon = [[0, 0, 5], [10, 0, 5], [10, 10, 5], [0, 10, 5]], aperture = 0.01, permeability = 100 }
        boundary = { name = 'sides', group = ['xmin', 'xmax', 'ymin', 'ymax'], pressure = 0 }
        well = { path = [[5, 5, 1], [5, 5, 9]], radius = 0.05, rate = 1 }",
    );
    assert_carries_all(&desk, "sheet", "sides");
}

fn assert_carries_all(desk: &Desk, fracture: &str, boundary: &str) {
    for method in ["--scheme vag-fe --bounds off", "--scheme hfv --bounds off", "--accuracy 0.05"] {
        let outflow = number(&desk.json(&format!("solve case.toml -o out {method}"))["outflow"][boundary]);
        let table = desk.read("out/fracture_flows.csv");
        let row = table.lines().find(|row| row.starts_with(fracture)).unwrap();
        assert_close(row.split(',').nth(3).unwrap().parse().unwrap(), outflow, 1e-3, method);
    }
}
