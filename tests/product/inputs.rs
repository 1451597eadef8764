//! Meshes and case files as users bring them.

use crate::support::{Desk, LEFT_TO_RIGHT, SHAPES, assert_close, is_3d, list, number, unit_mesh};

fn case_on(mesh: &str) -> String {
    let physics = "matrix = { group = 'rock', permeability = 1 }\nfracture = { group = 'frac', aperture = 0.01, permeability = 100 }\n";
    format!("mesh.file = '{mesh}'\n{physics}{LEFT_TO_RIGHT}")
}

#[test]
fn every_way_of_saving_a_mesh_gives_the_same_answer() {
    let desk = Desk::new();
    let rate = |file: &str| {
        let found = desk.json(&format!("classes {file} --fractures frac"));
        let counts = ["vertices", "cells", "fracture_faces", "vertex_classes"].map(|key| number(&found[key]));
        assert_eq!(counts, [155.0, 461.0, 14.0, 159.0], "{file}");
        assert_close(number(&found["fracture_area"]), 0.25, 1e-9, file);
        assert_eq!(desk.json(&format!("tag {file}"))["fracture_faces"], 14, "{file}");
        desk.write("case.toml", case_on(file));
        number(&desk.json("solve case.toml")["outflow"]["xmax"])
    };
    let clean = rate("fixtures/inputs/clean.msh");
    for name in "saveall-41 two-groups-22 negative-tag partitioned second-order parametric-22 parametric-41 binary-22 map-coordinates".split(' ') {
        assert_close(rate(&format!("fixtures/inputs/{name}.msh")), clean, 1e-7, name);
    }
    for output in ["text.msh", "binary.msh --binary", "copy.vtu"] {
        desk.json(&format!("import fixtures/inputs/two-groups-22.msh -o {output}"));
        assert_close(rate(output.split(' ').next().unwrap()), clean, 1e-10, output);
    }
    assert!(desk.notes("import fixtures/inputs/second-order.msh").contains("only their corners"));
}

#[test]
fn faulty_meshes_get_their_cause_and_cure() {
    let desk = Desk::new();
    desk.refuses("tag fixtures/inputs/saveall-22.msh --fractures frac", &["Mesh.SaveAll", "2.2"]);
    desk.refuses(
        "tag fixtures/inputs/not-embedded.msh",
        &["not faces of the cells", "element 1 of `frac` at (", "embed"],
    );
    desk.refuses("tag fixtures/inputs/clean.msh --fractures frak", &["did you mean `frac`"]);
    desk.refuses("tag fixtures/inputs/clean.msh --fractures rock", &["`rock` has dimension 3"]);
    desk.refuses(
        "tag fixtures/reference/four-tet-coarse.msh --fractures boundary",
        &["outer boundary", "one side only"],
    );

    let case =
        |mesh: &str| desk.write("case.toml", format!("mesh.file = '{mesh}'\nmatrix.permeability = 2\n{LEFT_TO_RIGHT}"));
    case("fixtures/inputs/unglued.msh");
    desk.refuses("solve case.toml", &["without sharing nodes", "(0.5, ", "import --merge"]);
    desk.json("import fixtures/inputs/unglued.msh --merge -o glued.msh");
    case("glued.msh");
    assert_close(number(&desk.json("solve case.toml")["outflow"]["xmax"]), 2.0, 1e-10, "glued");
}

#[test]
fn faulty_cases_get_their_line_and_cure() {
    let table: [(&str, &[&str]); 17] = [
        ("[[matrix]]\npermeabilty = 1", &["line 5", "did you mean `permeability`"]),
        (
            "[[matrix]]\npermeability = [[1, 2, 0], [2, 1, 0], [0, 0, 1]]",
            &["line 5", "`permeability`", "indefinite", "at ("],
        ),
        ("[[matrix]]\npermeability = [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]", &["line 5", "not symmetric"]),
        ("[[matrix]]\npermeability = [1, 1]", &["line 5", "the mesh is 3D"]),
        ("[[matrix]]\nsource = 'sqrt(x - 0.5)'", &["line 5", "`source`", "NaN at ("]),
        ("[[matrix]]\nwhere = 'x > 2'", &["line 4", "selects no cell"]),
        ("[[fracture]]\nwhere = 'x == 0.5'\naperture = 'y - 0.5'", &["line 6", "`aperture`", "at (0.5, ", "positive"]),
        ("[[fracture]]\nwhere = 'x == 0.5'", &["no `aperture`"]),
        ("[[fracture]]\nwhere = 'x == 0.375'", &["selects no interior face"]),
        (
            "[[fracture]]\npolygon = [[0.5, 0, 0], [0.5, 1, 0], [0.5, 1, 0.4], [0.5, 0, 0.4]]",
            &["line 4", "cover only 62.5%"],
        ),
        ("[model]\nxi = 0.5", &["line 5", "`xi`", "above 1/2"]),
        ("[model]\nscheme = 'hvf'", &["line 5", "`hfv`"]),
        ("[[boundary]]\ngroup = 'xmim'\npressure = 1", &["line 4", "did you mean `xmin`"]),
        ("[[boundary]]\ngroup = 'xmin'\ninflow = 1", &["no pressure is given", "do not balance"]),
        ("[[boundary]]\ngroup = 'xmin'", &["line 4", "needs `pressure`"]),
        ("[[point]]\nat = [2, 0, 0]\nrate = 1", &["line 5", "outside the mesh"]),
        ("[define]\na = 'b'\nb = 'a + 1'", &["line 5", "itself"]),
    ];
    for (entry, parts) in table {
        Desk::with_case(&format!("{}[[matrix]]\npermeability = 1\n{entry}", unit_mesh("hex", 4, 0.0)))
            .refuses("solve case.toml", parts);
    }
}

#[test]
fn classes_and_simplices_have_their_known_counts() {
    let classes = |shape: &str, cells: usize, fracture: &str| {
        let desk = Desk::with_case(&format!("{}fracture.where = '{fracture}'", unit_mesh(shape, cells, 0.0)));
        let found = desk.json("submesh case.toml");
        [
            number(&found["vertex_classes"]) - number(&found["vertices"]),
            number(&found["simplices"]) / number(&found["cells"]),
        ]
    };
    assert_eq!(classes("hex", 2, "x == 0.5"), [36.0 - 27.0, 24.0]);
    assert_eq!(classes("hex", 2, "x == 0.5 or y == 0.5 or z == 0.5"), [64.0 - 27.0, 24.0]);
    // A T junction; a buried face, none of whose vertices splits; a buried square of four.
    assert_eq!(classes("quad", 2, "x == 0.5 or y == 0.5 and x > 0.5"), [5.0, 8.0]);
    assert_eq!(classes("tet", 4, "x == 0.5 and 0.25 < y < 0.5 and 0.25 < z < 0.5"), [0.0, 12.0]);
    assert_eq!(classes("tet", 4, "x == 0.5 and 0.25 < y < 0.75 and 0.25 < z < 0.75"), [1.0, 12.0]);
}

#[test]
fn fractures_are_chosen_by_region_glob_or_outline() {
    let desk = Desk::new();
    desk.write("plane.csv", "0,-2,-2,0,2,-2,0,2,2,0,-2,2");
    for (flags, area) in
        [("--between omega1,omega2", 0.5), ("--fractures 'gamma?4',2", 1.5), ("--network plane.csv", 1.0), ("", 2.0)]
    {
        let found = desk.json(&format!("tag fixtures/reference/four-tet-coarse.msh {flags}"));
        assert_close(number(&found["fracture_area"]), area, 1e-12, flags);
    }
}

#[test]
fn every_shape_survives_a_round_trip_through_vtk() {
    for shape in SHAPES {
        let desk = Desk::with_case(&format!("{}fracture.where = 'x == 0.5'", unit_mesh(shape, 2, 0.2)));
        let original = desk.json("classes case.toml");
        for file in ["copy.vtu", "copy.vtk"] {
            desk.json(&format!("tag case.toml -o {file}"));
            let copy = desk.json(&format!("classes {file}"));
            assert!(
                ["cells", "fracture_faces", "vertex_classes"].iter().all(|key| copy[key] == original[key]),
                "{shape} {file}"
            );
            assert_eq!(copy["dimension"], if is_3d(shape) { 3 } else { 2 });
            assert_close(number(&copy["volume"]), 1.0, 1e-13, (shape, file));
        }
    }
}

#[test]
fn init_writes_a_case_that_solves() {
    let desk = Desk::new();
    desk.json("init fixtures/reference/four-tet-coarse.msh -o cases/first.toml");
    let found = desk.json("solve cases/first.toml");
    assert_close(number(&found["fracture_area"]), 2.0, 1e-12, "area");
    assert_close(number(&found["outflow"]["outlet"]), (1e-14 + 1e-4 * 1e-9) * 1e5 / 1e-3, 1e-6, "rate");
    desk.refuses("init fixtures/inputs/clean.msh -o cases/first.toml", &["--force"]);
}

#[test]
fn a_line_across_a_barrier_shows_both_traces() {
    let physics = "matrix.permeability = 1\nfracture = { where = 'x == 0.5', aperture = 1, permeability = 0.5 }
        line = { name = 'across', from = [0.499999, 0.3, 0.6], to = [0.500001, 0.3, 0.6], points = 2 }\n";
    let desk = Desk::with_case(&[&unit_mesh("hex", 2, 0.0), physics, LEFT_TO_RIGHT].concat());
    let found = desk.json("solve case.toml --scheme all -o out");
    assert!(number(&found["spread"]["xmax"]) < 1e-12);
    for run in list(&found["runs"]) {
        let file = format!("out/{}/across.csv", run["scheme"].as_str().unwrap());
        assert!(desk.read(&file).starts_with("distance,x,y,z,pressure,cell_pressure\n"));
        let rows = desk.table(&file);
        let expected = [1.0 - 0.499999 / 3.0, 1.0 - 0.25 / 3.0, 0.499999 / 3.0, 0.25 / 3.0];
        [&rows[0][4..], &rows[1][4..]]
            .concat()
            .iter()
            .zip(expected)
            .for_each(|(&found, expected)| assert_close(found, expected, 1e-12, &file));
    }
}
