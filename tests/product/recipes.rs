//! Recipes and fractures in the words of the field.

use crate::support::{Desk, assert_close, number};

/// The rows of the network that a set draws in a cube of side 100.
fn draw(desk: &Desk, set: &str) -> Vec<Vec<String>> {
    desk.write("recipe.toml", format!("box = [[0, 0, 0], [100, 100, 100]]\nmin_feature = 0\nset = [{{ {set} }}]"));
    desk.json("network recipe.toml -o drawn.csv");
    desk.read("drawn.csv").lines().skip(2).map(|row| row.split(',').map(String::from).collect()).collect()
}

#[test]
fn a_pole_draws_what_its_plane_does() {
    let desk = Desk::new();
    let by_pole = draw(&desk, "count = 30, radius = 9, kappa = 20, trend = 300, plunge = 25");
    assert_eq!(by_pole, draw(&desk, "count = 30, radius = 9, kappa = 20, dip_direction = 120, dip = 65"));
    for (keys, cause) in [("trend = 10", "plunge"), ("trend = 10, plunge = 5, dip = 3", "dip")] {
        desk.write("bad.toml", format!("box = [[0, 0, 0], [9, 9, 9]]\nset = [{{ count = 1, radius = 1, {keys} }}]"));
        desk.refuses("network bad.toml -o bad.csv", &[cause]);
    }
}

/// A line crosses parallel fractures as often as they have area per volume, and those of any orientation half as often.
#[test]
fn p10_counts_the_crossings_of_a_line() {
    let desk = Desk::new();
    for (orientation, p32) in [("dip = 40", 0.2), ("kappa = 0", 0.4)] {
        draw(&desk, &format!("p10 = 0.2, radius = 4, {orientation}"));
        assert_close(number(&desk.json("network recipe.toml -o drawn.csv")["p32"]), p32, 0.02, orientation);
    }
}

#[test]
fn transmissivities_scatter_around_their_law_and_move_no_fracture() {
    let desk = Desk::new();
    let plain = draw(&desk, "count = 4000, radius = 10");
    let rows =
        draw(&desk, "count = 4000, radius = 10, transmissivity = { factor = 1e-9, exponent = 2, sigma_log10 = 0.5 }");
    assert!(rows.iter().zip(&plain).all(|(own, other)| own[4..] == other[3..]));
    let misses = rows.iter().map(|row| row[3].parse::<f64>().unwrap().log10() + 7.0);
    assert!((misses.clone().sum::<f64>() / 4000.0).abs() < 0.025);
    assert_close(misses.map(|miss| miss * miss).sum::<f64>() / 4000.0, 0.25, 0.07, "the variance");
}

/// The flow is the transmissivity times the gradient of head, at any aperture.
#[test]
fn a_polygon_takes_a_transmissivity() {
    for aperture in ["", ", aperture = 0.01"] {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[0, 0], [10, 4]], size = 2 }}\nmodel.viscosity = 2e-3\nmatrix.permeability = 1e-22
            fracture = {{ polygon = [[0, 1], [10, 1]], transmissivity = 3e-6{aperture} }}
            boundary = [{{ group = 'xmin', pressure = 9810 }}, {{ group = 'xmax', pressure = 0 }}]"
        ));
        let solved = desk.json("solve case.toml");
        assert_close(number(&solved["outflow"]["xmax"]), 3e-7, 1e-7, aperture);
        assert_close(number(&solved["bounds"]["outflow"]["xmax"][0]), 3e-7, 1e-7, aperture);
    }
}
