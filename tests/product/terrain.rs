//! Terrain, layers and curved faults, against closed forms.

mod faults;
mod horizons;

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::{Desk, list, number};

/// The corner of the test sites on the map.
const EAST: f64 = 500_000.0;
const NORTH: f64 = 6_000_000.0;

/// An OBJ file of the image of the unit square, in so many quadrilaterals.
fn obj([columns, rows]: [usize; 2], map: impl Fn(f64, f64) -> [f64; 3]) -> String {
    let mut text = String::new();
    for row in 0..=rows {
        for column in 0..=columns {
            let [x, y, z] = map(column as f64 / columns as f64, row as f64 / rows as f64);
            text += &format!("v {x} {y} {z}\n");
        }
    }
    for row in 0..rows {
        for first in (1..=columns).map(|column| row * (columns + 1) + column) {
            text += &format!("f {first} {} {} {}\n", first + 1, first + columns + 2, first + columns + 1);
        }
    }
    text
}

/// An ESRI grid of `count` squared cells over the square kilometre from the sites' corner.
fn raster(count: usize, height: impl Fn(f64, f64) -> f64) -> String {
    let step = 1000.0 / count as f64;
    let mut text = format!("ncols {count}\nnrows {count}\nxllcorner {EAST}\nyllcorner {NORTH}\ncellsize {step}\n");
    let centre = |index: usize| (index as f64 + 0.5) * step;
    for row in (0..count).rev() {
        text.extend((0..count).map(|column| format!("{} ", height(centre(column), centre(row)))));
        text.push('\n');
    }
    text
}

/// The `mesh` line of that square kilometre, from z = -400 to 0. Expressions can use `u` and `v` from its corner.
fn site_mesh(keys: &str) -> String {
    format!(
        "define = {{ u = 'x - {EAST}', v = 'y - {NORTH}' }}
         mesh = {{ box = [[{EAST}, {NORTH}, -400], [{}, {}, 0]], {keys} }}\n",
        EAST + 1000.0,
        NORTH + 1000.0
    )
}

/// Hills whose mean height over the square kilometre is `40 (2 / pi)^2`.
fn hills(u: f64, v: f64) -> f64 {
    40.0 * (PI * u / 1000.0).sin() * (PI * v / 1000.0).sin()
}

/// Each scheme's outflow through a boundary.
fn outflows(result: &Value, boundary: &str) -> Vec<f64> {
    list(&result["runs"]).iter().map(|run| number(&run["outflow"][boundary])).collect()
}

fn site_desk() -> Desk {
    let desk = Desk::new();
    assert!(desk.shell("cp fixtures/site/* .").status.success());
    desk
}

#[test]
fn the_site_is_solved_by_every_scheme_with_any_seed() {
    let desk = site_desk();
    let site = desk.read("site.toml");
    let mut areas = Vec::new();
    for seed in [2, 3] {
        let network = format!("network = \"joints.toml\"\nnetwork_seed = {seed}");
        desk.write("case.toml", site.replace("network = \"joints.toml\"", &network));
        let result = desk.json("solve case.toml --scheme all --bounds off");
        assert_eq!(result["mesher"], "cut");
        assert!(list(&result["runs"]).iter().all(|run| number(&run["iterations"]) <= 80.0), "{result}");
        areas.push(number(&result["fracture_area"]));
    }
    assert_ne!(areas[0], areas[1]);
}
