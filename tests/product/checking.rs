//! Each kind of finding, on the smallest mesh that has it.

use serde_json::Value;

use crate::support::{Desk, assert_close, list, msh, number, unit_mesh};

/// Checks that exactly one finding is of this kind, that it fails the command if it is an error,
/// and that its offenders are written.
#[track_caller]
fn expect(desk: &Desk, arguments: &str, kind: &str, severity: &str, count: usize) -> String {
    let output = desk.shell(&format!("fissura check {arguments} -o faults --json"));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let found: Vec<_> = list(&report["findings"]).iter().filter(|finding| finding["kind"] == kind).collect();
    assert!(found.len() == 1 && found[0]["severity"] == severity && found[0]["count"] == count, "{kind}: {report:#}");
    assert_eq!(
        output.status.code(),
        Some(list(&report["findings"]).iter().any(|finding| finding["severity"] == "error").into())
    );
    assert!(desk.read(&format!("faults/{kind}.vtu")).contains(&format!("NumberOfCells=\"{count}\"")));
    found[0]["message"].as_str().unwrap().into()
}

fn flat(nodes: &[[f64; 2]], elements: &[(u8, u8, &[usize])]) -> Desk {
    let desk = Desk::new();
    desk.write("a.msh", msh(&nodes.iter().map(|&[x, y]| [x, y, 0.0]).collect::<Vec<_>>(), elements));
    desk
}

#[test]
fn a_clean_mesh_has_no_findings() {
    let report = Desk::new().json("check fixtures/reference/four-tet-coarse.msh");
    assert!(list(&report["findings"]).is_empty(), "{report:#}");
    assert_close(number(&report["p32"]), 2.0, 1e-12, "P32");
    assert_close(number(&report["intersection_length"]), 1.0, 1e-12, "intersections");
    assert_eq!((list(&report["clusters"]).len(), list(&report["clusters"][0]["sides"]).len()), (1, 6));
    assert!(list(&Desk::new().json("check fixtures/inputs/clean.msh")["findings"]).is_empty());
}

#[test]
fn faults_of_saving_are_found() {
    let desk = Desk::new();
    expect(&desk, "fixtures/inputs/not-embedded.msh", "non-conforming-fracture", "error", 14);
    expect(&desk, "fixtures/inputs/not-embedded.msh", "unused-nodes", "note", 12);
    expect(&desk, "fixtures/inputs/saveall-22.msh", "erased-tags", "warning", 1);
    assert!(
        expect(&desk, "fixtures/inputs/no-volume-group.msh", "no-volume-group", "warning", 1)
            .contains("physical volume")
    );
}

#[test]
fn faults_of_cells_are_found() {
    let square = [[0., 0.], [1., 0.], [1., 1.], [0., 1.]];
    let with = |extra: [f64; 2]| [&square[..], &[extra]].concat();
    expect(&flat(&square, &[(2, 1, &[1, 3, 2]), (2, 1, &[1, 3, 4])]), "a.msh", "inverted-numbering", "note", 1);
    expect(&flat(&square, &[(2, 1, &[1, 2, 3]), (2, 1, &[1, 2, 4])]), "a.msh", "inverted-cells", "error", 1);
    expect(
        &flat(&with([2., 0.]), &[(3, 1, &[1, 2, 3, 4]), (2, 1, &[1, 5, 2])]),
        "a.msh",
        "degenerate-cells",
        "error",
        1,
    );
    expect(
        &flat(&with([0.5, -1.]), &[(2, 1, &[1, 2, 3]), (2, 1, &[1, 2, 4]), (2, 1, &[1, 5, 2])]),
        "a.msh",
        "overlapping-cells",
        "error",
        1,
    );
    expect(&flat(&with([0.1, 0.1]), &[(3, 1, &[1, 2, 5, 4])]), "a.msh", "non-star-shaped-cells", "error", 1);
    expect(&flat(&with([0.5, -1e-3]), &[(3, 1, &[1, 2, 3, 4]), (2, 1, &[1, 5, 2])]), "a.msh", "slivers", "warning", 1);
    let report = Desk::with_case(&unit_mesh("hex", 2, 0.3)).json("check case.toml");
    assert!(list(&report["findings"]).iter().any(|finding| finding["kind"] == "warped-cells"));
}

#[test]
fn hidden_walls_are_found() {
    let nodes = [[0., 0.], [1., 0.], [1., 1.], [0., 1.], [2., 0.], [2., 1.], [1., 0.4], [1., 0.], [1., 1.]];
    let hanging = flat(&nodes[..7], &[(3, 1, &[1, 2, 3, 4]), (2, 1, &[2, 5, 7]), (3, 1, &[7, 5, 6, 3])]);
    expect(&hanging, "a.msh", "hanging-nodes", "error", 3);
    let unglued = flat(&nodes, &[(3, 1, &[1, 2, 3, 4]), (3, 1, &[8, 5, 6, 9])]);
    expect(&unglued, "a.msh", "unglued-volumes", "error", 2);
    expect(&unglued, "a.msh", "duplicate-nodes", "warning", 2);
}

#[test]
fn faults_of_fractures_and_conditions_are_found() {
    let nodes = [[0., 0.], [1., 0.], [0., 1.], [3., 0.], [4., 0.], [4., 1.]];
    let islands = flat(&nodes, &[(2, 1, &[1, 2, 3]), (2, 1, &[4, 5, 6]), (1, 2, &[1, 2])]);
    expect(&islands, "a.msh --fractures 2", "fracture-on-boundary", "error", 1);
    expect(&islands, "a.msh", "disconnected-parts", "warning", 1);
    islands.write(
        "case.toml",
        "mesh.file = 'a.msh'\nmatrix.permeability = 1\nboundary = { group = 'xmin', pressure = 5 }",
    );
    assert!(expect(&islands, "case.toml", "no-pressure-condition", "warning", 1).contains("element 2"));
    assert!(islands.notes("solve case.toml").contains("zero mean"));
    assert_eq!(islands.json("solve case.toml")["matrix_pressure"], serde_json::json!([0.0, 5.0]));

    let near = Desk::with_case(
        "mesh = { box = [[0, 0], [1, 1]], size = 0.2 }
         fracture = [{ polygon = [[0.5, 0], [0.5, 1]] }, { polygon = [[0.1, 0.43], [0.4999, 0.43]] }]",
    );
    assert!(expect(&near, "case.toml", "near-miss", "warning", 1).contains("stops 1e-4 short of `fracture_1`"));
}

/// The `near-miss` findings of a mesh or a case.
fn near_misses(desk: &Desk, arguments: &str) -> Vec<Value> {
    let report = desk.json(&format!("check {arguments}"));
    list(&report["findings"]).iter().filter(|finding| finding["kind"] == "near-miss").cloned().collect()
}

#[test]
fn fractures_that_meet_are_no_near_miss_in_a_saved_mesh() {
    let desk = Desk::new();
    let notes = desk.notes("mesh fixtures/faults/near-miss-disagrees/two.csv --size 10 -o a.msh");
    assert!(!notes.contains("near miss"), "{notes}");
    assert_close(number(&desk.json("check a.msh")["intersection_length"]), 11.97, 1e-3, "intersection");
    assert!(near_misses(&desk, "a.msh").is_empty());
}

/// The third fracture stops short of the first, and the second crosses both.
#[test]
fn a_near_miss_is_found_alike_however_the_fractures_are_grouped() {
    let desk = Desk::with_case("mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.25 }\nfracture.network = 'a.csv'");
    desk.write(
        "a.csv",
        "0.5,0.1,0.1, 0.5,0.9,0.1, 0.5,0.9,0.9, 0.5,0.1,0.9
         0.2,0.4,0.2, 0.8,0.4,0.2, 0.8,0.4,0.8, 0.2,0.4,0.8
         0.1,0.2,0.6, 0.499,0.2,0.6, 0.499,0.8,0.6, 0.1,0.8,0.6",
    );
    desk.json("mesh case.toml -o a.msh");
    desk.write("one.toml", "mesh.file = 'a.msh'\nfracture = { where = 'x == 0.5 or y == 0.4 or z == 0.6' }");
    let [made, saved, merged] = ["case.toml", "a.msh", "one.toml"].map(|input| near_misses(&desk, input));
    assert!(made[0]["message"].as_str().unwrap().contains("0.001 short"), "{made:?}");
    assert_eq!([&saved[0]["count"], &merged[0]["count"]], [&made[0]["count"]; 2]);
}

#[test]
#[cfg_attr(not(gmsh), ignore = "needs Gmsh")]
fn only_gmshs_own_meshes_get_advice_on_gmsh() {
    let desk = Desk::new();
    let advice = |input: &str| {
        let report: Value =
            serde_json::from_slice(&desk.shell(&format!("fissura check {input} --json")).stdout).unwrap();
        report["findings"].to_string()
    };
    desk.write(
        "cut.toml",
        "mesh = { box = [[0, 0], [1, 1]], size = 0.3 }
         fracture = [{ polygon = [[0.1, 0.5], [0.9, 0.5]] }, { polygon = [[0.1, 0.5002], [0.9, 0.5002]] }]",
    );
    desk.write("grid.toml", "mesh = { box = [[0, 0], [1000, 1]], cells = 2 }");
    desk.json("mesh cut.toml -o cut.msh");
    desk.json("mesh cut.toml -o cut.vtu");
    for input in ["cut.toml", "grid.toml", "cut.msh", "cut.vtu"] {
        assert!(advice(input).contains("slivers") && !advice(input).contains("Mesh."), "{input}: {}", advice(input));
    }
    assert!(advice("cut.toml").contains("raise `snap` to join"));

    desk.write("flat.geo", "SetFactory(\"OpenCASCADE\");\nRectangle(1) = {0, 0, 0, 1, 1e-4};");
    desk.write("script.toml", "mesh.file = 'flat.geo'");
    assert!(advice("script.toml").contains("Mesh.OptimizeNetgen"), "{}", advice("script.toml"));

    desk.write(
        "twice.vtk",
        "# vtk DataFile Version 3.0\nx\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 6 double\n\
         0 0 0 1 0 0 0 1 0 1 0 0 1 1 0 0 1 0\nCELLS 2 8\n3 0 1 2\n3 3 4 5\nCELL_TYPES 2\n5\n5\n",
    );
    assert!(advice("twice.vtk").contains("unglued-volumes") && !advice("twice.vtk").contains("Gmsh"));
}
