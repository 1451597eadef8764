//! A seeded battery of cases whose intervals must hold the truth of the case as written.
//!
//! Each has a closed form, or is one model typed in two ways. `FISSURA_BATTERY=360` runs so many, in place of a few.

use std::f64::consts::{PI, TAU};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Desk, LEFT_TO_RIGHT, SQUARE_RADIUS, interval};

const FAMILIES: [fn(&mut Draw) -> Trial; 12] = [
    well_across_fractures,
    well_in_stretched_rock,
    well_in_or_beside_a_fracture,
    well_or_cavity_in_a_network,
    closed_doublet,
    cavity_as_box_or_outline,
    raster_of_stripes,
    smooth_coefficient,
    smooth_data,
    thin_part_of_the_rock,
    thin_part_of_a_fracture_or_inlet,
    layer_that_pinches_out,
];

struct Draw(ChaCha8Rng);

impl Draw {
    fn within(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn power(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.within(low, high))
    }

    fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())].clone()
    }

    /// The unit square or cube.
    fn unit_mesh(&mut self) -> (String, bool) {
        let is_3d = self.within(0.0, 1.0) < 0.3;
        let corners = if is_3d { "[[0, 0, 0], [1, 1, 1]]" } else { "[[0, 0], [1, 1]]" };
        let cells = self.one_of(&["size = 0.5", "size = 0.27", "cells = 3"]);
        (format!("mesh = {{ box = {corners}, {cells} }}\n"), is_3d)
    }
}

/// A case, the JSON pointer of an interval within its bounds, and a factor for that.
struct Typing(String, &'static str, f64);

enum Truth {
    Value(f64),
    Other(Typing),
}

struct Trial {
    typing: Typing,
    truth: Truth,
    /// The text of `k.asc`.
    raster: String,
}

fn known(case: String, pointer: &'static str, value: f64) -> Trial {
    Trial { typing: Typing(case, pointer, 1.0), truth: Truth::Value(value), raster: String::new() }
}

fn twice(typing: Typing, other: Typing) -> Trial {
    Trial { typing, truth: Truth::Other(other), raster: String::new() }
}

const SIDES: &str = "{ name = 'sides', group = ['xmin', 'xmax', 'ymin', 'ymax'], pressure = 0 }";

/// Level fractures have the rock's own pressure, so the transmissivities add.
fn well_across_fractures(draw: &mut Draw) -> Trial {
    let [size, radius, height] = [draw.within(25.0, 70.0), draw.power(-1.5, 0.3), draw.within(2.0, 18.0)];
    let [skin, in_fracture] = [draw.one_of(&[0.0, 3.0, -1.0]), draw.power(-1.0, 3.0)];
    let resistance = ((SQUARE_RADIUS * 200.0 / radius).ln() + skin) / (TAU * (20.0 + in_fracture));
    let (control, pointer, truth) =
        draw.one_of(&[("rate", "/wells/w/pressure", resistance), ("pressure", "/wells/w/rate", 1.0 / resistance)]);
    let case = format!(
        "mesh = {{ box = [[-100, -100, 0], [100, 100, 20]], size = {size} }}
        matrix.permeability = 1
        fracture = {{ polygon = [[-200, -200, {height}], [400, -200, {height}], [-200, 500, {height}]], aperture = 0.01, permeability = {} }}
        boundary = {SIDES}
        well = {{ name = 'w', path = [[0, 0, 20], [0, 0, 0]], radius = {radius}, skin = {skin}, {control} = 1 }}",
        in_fracture / 0.01
    );
    known(case, pointer, truth)
}

/// Shrinking x makes the rock isotropic, the domain a square, and the well an ellipse.
fn well_in_stretched_rock(draw: &mut Draw) -> Trial {
    let [stretch, radius, size] = [draw.power(-0.5, 0.7), draw.power(-2.0, 0.0), draw.within(15.0, 60.0)];
    let case = format!(
        "mesh = {{ box = [[-{0}, -100], [{0}, 100]], size = {size} }}
        matrix.permeability = [[{1}, 0], [0, 1]]
        boundary = {SIDES}
        well = {{ name = 'w', at = [0, 0], radius = {radius}, rate = 1 }}",
        100.0 * stretch,
        stretch * stretch
    );
    let capacity = radius * (1.0 + 1.0 / stretch) / 2.0;
    known(case, "/wells/w/pressure", (SQUARE_RADIUS * 200.0 / capacity).ln() / (TAU * stretch))
}

/// In the plane, and as a slab.
fn well_in_or_beside_a_fracture(draw: &mut Draw) -> Trial {
    let offset = draw.one_of(&[0.0, 0.04, 0.13, 0.5, 4.0]);
    let [from, to, permeability] = [draw.within(-60.0, -1.0), draw.within(1.0, 60.0), draw.power(-5.0, 6.0)];
    let [x, y, size] = [draw.within(-20.0, 20.0), draw.within(-20.0, 20.0), draw.within(25.0, 70.0)];
    let [from, to, level] = [x + from, x + to, y + offset];
    let case = |corners: &str, polygon: String, place: String| {
        format!(
            "mesh = {{ box = {corners}, size = {size} }}\nmatrix.permeability = 1\nboundary = {SIDES}
            fracture = {{ polygon = {polygon}, aperture = 0.01, permeability = {permeability} }}
            well = {{ name = 'w', {place}, radius = 0.1, pressure = 1 }}"
        )
    };
    let plane =
        case("[[-100, -100], [100, 100]]", format!("[[{from}, {level}], [{to}, {level}]]"), format!("at = [{x}, {y}]"));
    let upright = format!("[[{from}, {level}, 0], [{to}, {level}, 0], [{to}, {level}, 20], [{from}, {level}, 20]]");
    let slab = case("[[-100, -100, 0], [100, 100, 20]]", upright, format!("path = [[{x}, {y}, 20], [{x}, {y}, 0]]"));
    twice(Typing(plane, "/wells/w/rate", 20.0), Typing(slab, "/wells/w/rate", 1.0))
}

fn well_or_cavity_in_a_network(draw: &mut Draw) -> Trial {
    let mut point = |reach: f64| format!("{:?}", [0; 3].map(|_| draw.within(-reach, reach)));
    let fracture = |_| {
        format!(
            "{{ polygon = [{}, {}, {}], aperture = 0.01, permeability = 1e5 }}",
            point(90.0),
            point(90.0),
            point(90.0)
        )
    };
    let fractures = [0; 4].map(fracture).join(", ");
    let path =
        format!("path = [{}, {}, {}], radius = {}", point(40.0), point(40.0), point(40.0), draw.power(-0.7, 0.4));
    let rock = format!(
        "mesh = {{ box = [[-50, -50, -50], [50, 50, 50]], size = 30 }}\nmatrix.permeability = 1\nfracture = [{fractures}]\n"
    );
    let well = format!("{rock}boundary = {SIDES}\nwell = {{ {path}, pressure = 1 }}");
    let cavity =
        format!("{rock}boundary = [{SIDES}, {{ group = 'c', pressure = 1 }}]\ncavity = {{ name = 'c', {path} }}");
    twice(Typing(well, "/outflow/sides", 1.0), Typing(cavity, "/outflow/sides", 1.0))
}

/// The plane of symmetry has the mean pressure, which is 0.
fn closed_doublet(draw: &mut Draw) -> Trial {
    let [x, y, size] = [draw.within(2.0, 90.0), draw.within(-45.0, 45.0), draw.within(10.0, 40.0)];
    let rock =
        |left: f64| format!("mesh = {{ box = [[{left}, -50], [100, 50]], size = {size} }}\nmatrix.permeability = 1\n");
    let well =
        |name: &str, sign: f64| format!("{{ name = '{name}', at = [{}, {y}], radius = 0.1, rate = {sign} }}", sign * x);
    let whole = format!("{}well = [{}, {}]", rock(-100.0), well("w", 1.0), well("v", -1.0));
    let half = format!("{}well = {}\nboundary = {{ group = 'xmin', pressure = 0 }}", rock(0.0), well("w", 1.0));
    twice(Typing(whole, "/wells/w/pressure", 1.0), Typing(half, "/wells/w/pressure", 1.0))
}

/// A notch in a side, which a fracture ends on.
fn cavity_as_box_or_outline(draw: &mut Draw) -> Trial {
    let [left, right, top] = [draw.within(0.1, 0.45), draw.within(0.55, 0.9), draw.within(0.1, 0.95)];
    let rest = format!(
        "matrix.permeability = 1
        fracture = {{ polygon = [[0, {}], [0.5, {}]], aperture = 0.01, permeability = 300 }}
        boundary = [{{ name = 'in', where = 'x == 0', pressure = 1 }}, {{ name = 'out', where = 'x == 1', pressure = 0 }}]\n",
        draw.within(0.1, 0.9),
        draw.within(0.0, top)
    );
    let as_box =
        format!("{rest}mesh = {{ box = [[0, 0], [1, 1]], size = 0.2 }}\ncavity.box = [[{left}, -1], [{right}, {top}]]");
    let outline =
        format!("[[0, 0], [{left}, 0], [{left}, {top}], [{right}, {top}], [{right}, 0], [1, 0], [1, 1], [0, 1]]");
    let as_outline = format!("{rest}mesh = {{ outline = {outline}, size = 0.3 }}");
    twice(Typing(as_box, "/outflow/out", 1.0), Typing(as_outline, "/outflow/out", 1.0))
}

fn raster_of_stripes(draw: &mut Draw) -> Trial {
    let count = draw.within(5.0, 30.0) as usize;
    let stripes: Vec<f64> = (0..count).map(|_| draw.power(-2.0, 2.0)).collect();
    let row = stripes.iter().map(|value| format!("{value} ")).collect::<String>() + "\n";
    let header = format!("ncols {count}\nnrows {count}\nxllcorner 0\nyllcorner 0\ncellsize {}\n", 1.0 / count as f64);
    let case = format!(
        "{}{LEFT_TO_RIGHT}field = {{ name = 'k', file = 'k.asc' }}\nmatrix.permeability = 'k'",
        draw.unit_mesh().0
    );
    let in_series = count as f64 / stripes.iter().map(|value| 1.0 / value).sum::<f64>();
    Trial { raster: header + &row.repeat(count), ..known(case, "/outflow/xmax", in_series) }
}

fn smooth_coefficient(draw: &mut Draw) -> Trial {
    let a = draw.within(1.0, 8.0);
    let (formula, truth) = draw.one_of(&[
        (format!("exp(-{a} * x)"), a / a.exp_m1()),
        (format!("(1 + {a} * x)^2"), 1.0 + a),
        (format!("1 / (2 + sin({a} * x))"), 1.0 / (2.0 + (1.0 - a.cos()) / a)),
        (format!("exp({a} * y)"), a.exp_m1() / a),
        (format!("1 / (1 + 300 * exp(-1e4 * (x - {a} / 9)^2))"), 1.0 / (1.0 + 3.0 * PI.sqrt())),
    ]);
    let mesh = format!("mesh = {{ box = [[0, 0], [1, 1]], size = {} }}\n{LEFT_TO_RIGHT}", draw.within(0.1, 0.5));
    let in_rock = format!("matrix.permeability = '{formula}'");
    let in_fracture = format!(
        "matrix.permeability = 1e-18\nfracture = {{ polygon = [[0, 0.4], [1, 0.4]], aperture = '1e-3 * {formula}', permeability = 1e3 }}"
    );
    let medium = if formula.contains('y') { in_rock } else { draw.one_of(&[in_rock, in_fracture]) };
    known(mesh + &medium, "/outflow/xmax", truth)
}

/// With closed sides, the rate depends only on the means over y.
fn smooth_data(draw: &mut Draw) -> Trial {
    let a = draw.within(2.0, 25.0);
    let (data, truth) = draw.one_of(&[
        (format!("pressure = '2 + cos({a} * y)' }}, {{ group = 'xmax', pressure = 0 }}]"), 2.0 + a.sin() / a),
        (format!("inflow = 'exp(-{a} * y)' }}, {{ group = 'xmax', pressure = 0 }}]"), -(-a).exp_m1() / a),
        (
            format!("pressure = 0 }}, {{ group = 'xmax', pressure = 0 }}]\nmatrix.source = '1 + sin({a} * x)'"),
            0.5 + (a.sin() - a * a.cos()) / (a * a),
        ),
    ]);
    known(
        format!("{}matrix.permeability = 1\nboundary = [{{ group = 'xmin', {data}", draw.unit_mesh().0),
        "/outflow/xmax",
        truth,
    )
}

/// A test for a band along an axis, as planes or as a curve.
fn band(draw: &mut Draw, axis: char, width: f64) -> String {
    let [middle, half] = [draw.within(0.1, 0.9), width / 2.0];
    draw.one_of(&[format!("abs({axis} - {middle}) < {half}"), format!("({axis} - {middle})^2 < {}", half * half)])
}

fn thin_part_of_the_rock(draw: &mut Draw) -> Trial {
    let [width, resistance] = [draw.power(-2.0, -1.0), draw.power(-1.0, 1.0)];
    let test = band(draw, 'x', width);
    let permeability = width / resistance;
    let matrix = draw.one_of(&[
        format!("matrix = [{{ permeability = 1 }}, {{ where = '{test}', permeability = {permeability} }}]"),
        format!("matrix.permeability = 'if({test}, {permeability}, 1)'"),
    ]);
    let mesh = format!("mesh = {{ box = [[0, 0], [1, 1]], {} }}", draw.one_of(&["cells = 4", "size = 0.3"]));
    known(format!("{mesh}\n{LEFT_TO_RIGHT}{matrix}"), "/outflow/xmax", 1.0 / (1.0 - width + resistance))
}

fn thin_part_of_a_fracture_or_inlet(draw: &mut Draw) -> Trial {
    let width = draw.power(-3.0, -1.0);
    let mesh = format!("mesh = {{ box = [[0, 0], [1, 1]], size = {} }}\n", draw.within(0.1, 0.5));
    let plug = format!(
        "{LEFT_TO_RIGHT}matrix.permeability = 1e-18
        fracture = [{{ name = 'f', polygon = [[0, 0.4], [1, 0.4]], aperture = 1e-3, permeability = 1e3 }},
            {{ group = 'f', where = '{}', permeability = 1 }}]",
        band(draw, 'x', width)
    );
    let inlet = format!(
        "matrix.permeability = 1\nboundary = [{{ group = 'xmin', where = 'y < 0.03 or {}', inflow = 1 }}, {{ group = 'xmax', pressure = 0 }}]",
        band(draw, 'y', width)
    );
    let (physics, truth) = draw.one_of(&[(plug, 1.0 / (1.0 + 999.0 * width)), (inlet, 0.03 + width)]);
    known(mesh + &physics, "/outflow/xmax", truth)
}

/// An aquitard with a window: by its horizons, which meet or cross, and by the planes of a `where`.
fn layer_that_pinches_out(draw: &mut Draw) -> Trial {
    let [middle, half, slope] = [draw.within(200.0, 800.0), draw.within(8.0, 100.0), draw.power(-2.0, -0.7)];
    let crossing = format!("min(4, {slope} * (abs(x - {middle}) - {half}))");
    let thickness = draw.one_of(&[format!("max(0, {crossing})"), crossing.clone()]);
    let size = draw.within(80.0, 300.0);
    let case = |layer: String| {
        let matrix = format!("matrix = [{{ permeability = 1 }}, {{ {layer}, permeability = 1e-6 }}]");
        let boundary = "boundary = [{ group = 'ymax', pressure = 1 }, { group = 'ymin', pressure = 0 }]";
        Typing(
            format!("mesh = {{ box = [[0, -100], [1000, 0]], size = {size} }}\n{matrix}\n{boundary}"),
            "/outflow/ymin",
            1.0,
        )
    };
    twice(
        case(format!("below = -50, above = '-50 - {thickness}'")),
        case(format!("where = 'y < -50 and y > -50 - {crossing}'")),
    )
}

/// The interval, and whether it is guaranteed.
fn bounds_of(Typing(case, pointer, factor): &Typing, raster: &str, accuracy: f64) -> ([f64; 2], bool) {
    let desk = Desk::with_case(case);
    desk.write("k.asc", raster);
    // Following every pixel in 3D takes many cells, and little time.
    let most_cells = if raster.is_empty() { 30_000 } else { 400_000 };
    let output =
        desk.shell(&format!("fissura solve case.toml --accuracy {accuracy} --max-cells {most_cells} --json -q"));
    // An interval that is wider than was asked for must hold too.
    let result: serde_json::Value =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{case}\n{output:?}"));
    let bounds = &result["bounds"];
    assert!(bounds["accuracy"].as_f64().is_some_and(|reached| reached < 0.25), "{case}\n{result}");
    (interval(bounds.pointer(pointer).unwrap()).map(|end| end * factor), bounds["guaranteed"] == true)
}

#[test]
fn no_guaranteed_interval_misses_and_hardly_an_estimate() {
    let count: usize = std::env::var("FISSURA_BATTERY").map_or(36, |text| text.parse().unwrap());
    let [mut estimates, mut misses] = [0; 2];
    for seed in 0..count {
        let mut draw = Draw(ChaCha8Rng::seed_from_u64(seed as u64));
        let Trial { typing, truth, raster } = FAMILIES[seed % FAMILIES.len()](&mut draw);
        let accuracy = draw.one_of(&[0.1, 0.03, 0.01]);
        let ([low, high], is_proved) = bounds_of(&typing, &raster, accuracy);
        let (truth, is_sure) = match truth {
            Truth::Value(value) => ([value; 2], true),
            Truth::Other(other) => bounds_of(&other, &raster, accuracy),
        };
        let miss = (low - truth[1]).max(truth[0] - high);
        let allowed = if is_proved && is_sure { 0.0 } else { high - low };
        assert!(miss <= allowed, "seed {seed}: {low} to {high} is not {truth:?}\n{}", typing.0);
        estimates += usize::from(allowed > 0.0);
        misses += usize::from(miss > 0.0);
    }
    println!("{count} cases, of which {estimates} have estimates, of which {misses} missed");
    assert!(100 * misses <= estimates, "{misses} of {estimates} estimates missed");
}
