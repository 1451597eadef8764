//! From network files to solved cases.

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, number};

/// Two level fractures across a cube of tight rock, under a head of 1 m of water.
fn two_sets(model: &str, fractures: &str) -> Desk {
    Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0, 0], [10, 10, 10]], cells = [2, 2, 10] }}\n{model}\nmatrix.permeability = 1e-25\n\
         fracture = [{{ network = 'fixtures/networks/sets.fab' }}, {fractures}]\n\
         boundary = [{{ group = 'xmin', pressure = 9810 }}, {{ group = 'xmax', pressure = 0 }}]"
    ))
}

fn outflow(desk: &Desk) -> f64 {
    number(&desk.json("solve case.toml")["outflow"]["xmax"])
}

#[test]
fn transmissivities_carry_the_flow_that_they_state() {
    // The rate is the sum of T times the head, whatever the fluid or the aperture.
    for (model, fractures) in [("1e-3", ""), ("4e-4", ""), ("1e-3", "{ aperture = 0.01 }")] {
        let desk = two_sets(&format!("model.viscosity = {model}"), fractures);
        assert_close(outflow(&desk), 5e-6, 1e-7, (model, fractures));
    }
    // The permeabilities are those for water, and the rate is that of a viscosity of 1.
    let desk = two_sets("", "");
    assert_close(outflow(&desk), 5e-9, 1e-7, "no viscosity");
    assert!(desk.notes("solve case.toml").contains("water's viscosity"));
}

#[test]
fn a_set_is_a_group_in_the_case_and_in_the_mesh() {
    let desk = two_sets("model.viscosity = 1e-3", "{ group = 'joints', permeability = 1e-10 }");
    assert_close(outflow(&desk), 3e-6 + 1e-10 * 1e-5 * 9810.0 / 1e-3, 1e-7, "joints");
    desk.json("tag case.toml -o tagged.msh");
    assert_close(number(&desk.json("tag tagged.msh --fractures faults")["fracture_area"]), 100.0, 1e-12, "faults");
}

#[test]
fn a_bent_trace_is_one_fracture_with_a_hydraulic_aperture() {
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0], [4, 4]], cells = 4 }}\nmodel.viscosity = 1e-3\nmatrix.permeability = 1e-25\n\
         fracture = {{ network = 'map.csv', network_columns = {{ transmissivity = 'T' }} }}\n{LEFT_TO_RIGHT}"
    ));
    desk.write("map.csv", "WKT,T\n\"LINESTRING (0 1, 2 1, 2 3, 4 3)\",0.00981");
    assert_eq!(list(&desk.json("tag case.toml")["fractures"]).len(), 1);
    assert_close(outflow(&desk), 1e-6 / 6.0, 1e-7, "a path of length 6");
    desk.write("map.csv", "WKT,T\n\"LINESTRING (0 1, 4 1)\",-1");
    desk.refuses("solve case.toml", &["transmissivity of fracture `fracture_1` is not positive"]);
}

#[test]
fn a_network_file_is_described_without_meshing() {
    let desk = Desk::new();
    let found = desk.json("network fixtures/networks/traces.shp");
    assert_eq!(found["fractures"], 2);
    assert_eq!(found["fracture_area"], 16.0);
    assert_eq!(found["groups"]["faults"], 1);
    assert_eq!(found["extent"], serde_json::json!([[500001.0, 6000001.0], [500009.0, 6000009.0]]));
    desk.refuses("network fixtures/networks/traces.dbf", &["ends in .shp"]);
    desk.refuses("network fixtures/random-sets.toml", &["add -o"]);
}

#[test]
fn a_shapefile_in_longitude_and_latitude_is_refused() {
    let desk = Desk::new();
    // A copy of the first shape alone, moved near the origin.
    let mut shapes = std::fs::read(desk.path("fixtures/networks/traces.shp")).unwrap();
    shapes.truncate(204);
    shapes[24..28].copy_from_slice(&102_u32.to_be_bytes());
    let coordinates = [1.0, 1.0, 4.0, 5.0, 9.0, 5.0].map(f64::to_le_bytes);
    shapes[156..].copy_from_slice(coordinates.as_flattened());
    desk.write("map.shp", shapes);
    assert_eq!(desk.json("network map.shp")["fracture_area"], 10.0);
    desk.write("map.prj", r#"GEOGCS["GCS_WGS_1984",UNIT["Degree",0.0174532925199433]]"#);
    desk.refuses("network map.shp", &["longitude and latitude", "UTM"]);
}

#[test]
fn permeabilities_that_nothing_real_has_get_a_warning_wherever_they_come_from() {
    let warns = |physics: &str| {
        let desk =
            Desk::with_case(&format!("mesh = {{ box = [[0, 0], [4, 4]], cells = 4 }}\n{LEFT_TO_RIGHT}{physics}"));
        desk.write("map.csv", "x0,y0,x1,y1,aperture,k\n0,1,4,1,1e-4,200");
        desk.write("k.asc", "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 4\n200");
        let is_found =
            list(&desk.json("check case.toml")["findings"]).iter().any(|one| one["kind"] == "absurd-permeability");
        assert_eq!(desk.notes("solve case.toml --bounds off").contains("a millidarcy is"), is_found, "{physics}");
        is_found
    };
    let granite = "matrix.permeability = 1e-15\nfracture";
    assert!(warns(&format!("{granite}.network = 'map.csv'")), "millidarcy in a network");
    assert!(warns(&format!("{granite} = {{ where = 'y == 1', aperture = 0.5 }}")), "millimetres");
    assert!(warns(&format!("{granite} = {{ where = 'y == 1', aperture = 1e-5, permeability = 8e-5 }}")), "m/s");
    let raster = "field = { name = 'k', file = 'k.asc' }\nmatrix.permeability = 'k'";
    assert!(warns(&format!("model.viscosity = 1e-3\n{raster}")), "millidarcy in a raster");

    assert!(!warns(raster), "no sign of SI units");
    assert!(!warns("matrix.permeability = 1\nfracture.network = 'map.csv'"), "no sign of SI units");
    assert!(!warns(&format!("{granite} = {{ where = 'y == 1', aperture = 1e-4, permeability = 1e-8 }}")), "nominal");
}

#[test]
fn a_recipe_says_what_its_radius_means() {
    let desk = Desk::new();
    let area_with = |keys: &str| {
        desk.write(
            "recipe.toml",
            format!("box = [[0, 0, 0], [1000, 1000, 1000]]\nseed = 1\n[[set]]\ncount = 1\nradius = 1\n{keys}"),
        );
        let is_noted = desk.notes("network recipe.toml -o drawn.csv").contains("have 90% of the area of discs");
        assert_eq!(is_noted, keys.is_empty());
        number(&desk.json("network drawn.csv")["fracture_area"])
    };
    assert_close(area_with(""), 8f64.sqrt(), 1e-12, "as released");
    assert_close(area_with("equal_area = false"), 8f64.sqrt(), 1e-12, "corners on the disc");
    for corners in [3, 8, 20] {
        assert_close(
            area_with(&format!("equal_area = true\ncorners = {corners}")),
            std::f64::consts::PI,
            1e-12,
            corners,
        );
    }
}

#[test]
fn a_unit_at_the_end_of_a_coordinates_name_gets_a_word() {
    let desk = Desk::new();
    desk.write("traces.csv", "x0_km,y0_km,x1_km,y1_km\n0,0,10,10");
    assert!(desk.notes("network traces.csv").contains("`x0_km` is in km"));
}
