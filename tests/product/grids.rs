//! Grids that flow like a network, and the permeability of windows.

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, number};

#[test]
fn a_grid_has_the_drops_of_a_network_and_nearly_its_other_flows() {
    for (network, counts) in [("joints-50", "5,5,5"), ("joints-50", "10,10,10"), ("discs-100", "5,5,5")] {
        let mut case = std::fs::read_to_string(format!("{}/fixtures/joints.toml", crate::support::ROOT)).unwrap();
        case = case.replace("networks/joints-50", &format!("fixtures/networks/{network}"));
        if network == "discs-100" {
            case = case.replace(".csv\"", ".csv\"\naperture = 1e-4");
        }
        let desk = Desk::with_case(&case);
        let grid = &desk.json(&format!("upscale case.toml --grid {counts} -o grid"))["grid"];
        for drop in ["drop_x", "drop_y", "drop_z", "case"] {
            assert_close(number(&grid["fitted"][drop]), 1.0, 0.03, (network, counts, drop));
        }
        for flow in ["diagonal", "saddle", "hills"] {
            assert_close(number(&grid["unseen"][flow]), 1.0, 0.25, (network, counts, flow));
        }
        assert!(desk.table("grid/grid.csv").iter().all(|row| row[3..6].iter().all(|&value| value > 0.0)));
    }
}

#[test]
fn uniform_rock_keeps_its_values_and_a_fracture_adds_its_pores() {
    let rock = "mesh = { box = [[5e5, 0, 0], [500040, 30, 20]], size = 4 }
        model.viscosity = 1e-3
        matrix = { permeability = [3e-15, 2e-15, 1e-15], porosity = 0.1 }\n";
    let desk = Desk::with_case(rock);
    desk.json("upscale case.toml --grid 8,6,5 -o grid");
    let rows = desk.table("grid/grid.csv");
    for (column, value) in [(3, 3e-15), (4, 2e-15), (5, 1e-15), (6, 0.1)] {
        rows.iter().for_each(|row| assert_close(row[column], value, 0.2, row));
    }
    let fracture = "fracture = { polygon = [[5e5, 0, 5], [500040, 0, 5], [500040, 30, 5], [5e5, 30, 5]], aperture = 0.2, permeability = 1e-12 }";
    desk.write("case.toml", rock.to_owned() + fracture);
    desk.json("upscale case.toml --grid 4,3,2 -o grid");
    let rows = desk.table("grid/grid.csv");
    let mean = |layer: f64| rows.iter().filter(|row| row[2] == layer).map(|row| row[6]).sum::<f64>() / 12.0;
    assert_close(mean(0.0), 0.12, 1e-9, "the lower layer");
    assert_close(mean(1.0), 0.1, 1e-9, "the upper layer");
}

#[test]
fn windows_of_a_layered_block() {
    let case = "mesh = { box = [[0, 0], [1, 1]], size = 0.1 }
        matrix = [{ permeability = 1 }, { where = 'y > 0.5', permeability = 9 }]\n";
    let desk = Desk::with_case(&(case.to_owned() + LEFT_TO_RIGHT));
    desk.json("upscale case.toml --windows 2 --conditions closed -o out");
    let rows = desk.table("out/windows.csv");
    for row in &rows {
        let [along, across] = if (row[2] - 0.5).abs() < 1e-6 {
            [5.0, 1.8]
        } else if row[2] < 0.5 {
            [1.0; 2]
        } else {
            [9.0; 2]
        };
        assert_close(row[4], along, 1e-6, row);
        assert_close(row[5], across, 1e-6, row);
    }
    assert!(rows.len() == 6 && desk.read("out/report.html").contains("<svg"));
}

#[test]
fn a_grid_that_cannot_be_made_is_refused() {
    let desk = Desk::new();
    desk.refuses("upscale fixtures/joints.toml --grid 5,5", &["3D", "3 numbers"]);
    desk.refuses("upscale fixtures/joints.toml --grid 9999,9999,9999", &["memory"]);
    desk.refuses("upscale fixtures/joints.toml --format modflow6", &["--grid"]);
}
