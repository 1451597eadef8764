//! Mesh files as other programs write them. `tools/tests/test_vtk.py` tries many more against VTK itself.

use serde_json::Value;

use crate::support::{Desk, assert_close, list, number};

fn group_names(imported: &Value) -> Vec<&str> {
    list(&imported["groups"]).iter().map(|group| group["name"].as_str().unwrap()).collect()
}

#[test]
fn vtk_files_have_their_cells_volume_and_groups() {
    const TWO: &[&str] = &["1", "2"];
    let table = [
        ("hex343.vtu", 343, 343.0, &[][..]),
        ("one.vtk", 1, 3.0, &[]),
        ("one.vtu", 1, 3.0, &[]),
        ("gid_0.vtk", 27, 27.0, TWO),
        ("gid_1.vtk", 27, 27.0, TWO),
        ("x_nan_0.vtk", 27, 27.0, TWO),
        ("x_schar_0.vtk", 27, 27.0, TWO),
        ("x_str_0.vtk", 27, 27.0, TWO),
        ("tens6_0.vtk", 27, 27.0, TWO),
        ("space_0.vtk --groups 'rock type'", 27, 27.0, TWO),
        ("hidden.vtu", 26, 26.0, TWO),
        ("pieces1.vtu", 64, 64.0, TWO),
        ("orig.vtu", 27, 27.0, &[]),
    ];
    let desk = Desk::new();
    for (file, cells, volume, groups) in table {
        let imported = desk.json(&format!("import fixtures/faults/vtk/{file}"));
        assert_eq!(imported["cells"], cells, "{file}");
        assert_close(number(&imported["volume"]), volume, 1e-12, file);
        assert_eq!(group_names(&imported), groups, "{file}");
    }
    assert_eq!(desk.json("import fixtures/faults/vtk/pieces1.vtu")["vertices"], 125);
    assert!(desk.notes("import fixtures/faults/vtk/hidden.vtu").contains("1 hidden cell"));
}

#[test]
fn a_file_that_ends_early_is_refused() {
    let desk = Desk::new();
    for (file, last_word) in
        [("gid_0.vtk", "MaterialIDs 1 27 int"), ("gid_1.vtk", "MaterialIDs 1 27 int"), ("one.vtu", "</Piece>")]
    {
        let bytes = std::fs::read(desk.path(&format!("fixtures/faults/vtk/{file}"))).unwrap();
        let start = bytes.windows(last_word.len()).position(|window| window == last_word.as_bytes()).unwrap();
        desk.write(file, &bytes[..start + last_word.len()]);
        desk.refuses(&format!("import {file}"), &[file, "truncated"]);
    }
}

#[test]
fn split_rock_is_joined_and_solves_with_its_fracture() {
    let desk = Desk::with_case(
        "mesh.file = 'fixtures/faults/split-vtm/model.vtm'
        matrix = { group = 'main', permeability = 1 }
        fracture = { group = 'fracture', aperture = 0.2, permeability = 0.1 }
        boundary = [{ group = 'xmin', pressure = 1 }, { group = 'xmax', pressure = 0 }]",
    );
    let tagged = desk.json("tag fixtures/faults/split-vtm/model.vtm");
    assert_eq!([&tagged["cells"], &tagged["vertices"], &tagged["fracture_faces"]], [2, 12, 1]);
    assert_close(number(&tagged["fracture_area"]), 1.0, 1e-12, "area");
    // In series: 2 / 1 of rock and 0.2 / 0.1 of fracture.
    assert_close(number(&desk.json("solve case.toml")["outflow"]["xmax"]), 0.25, 1e-9, "rate");
}

#[test]
fn the_files_that_an_index_lists_are_inputs_too() {
    let desk = Desk::new();
    assert!(desk.shell("cp fixtures/faults/split-vtm/* .").status.success());
    desk.refuses("import model.vtm -o rock.vtu", &["overwrite an input"]);
    desk.write("self.vtm", desk.read("model.vtm").replace("rock.vtu", "self.vtm"));
    desk.refuses("import self.vtm", &["self.vtm", "no grid"]);
    std::fs::remove_file(desk.path("crack.vtu")).unwrap();
    desk.refuses("import model.vtm", &["crack.vtu"]);
}

const SQUARE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n\
    $Elements\n2\n1 2 4 1 1 1 A 1 2 3\n2 2 4 1 1 1 B 1 3 4\n$EndElements\n";

#[test]
fn one_partition_is_not_taken_for_the_whole() {
    let desk = Desk::new();
    desk.refuses("solve fixtures/faults/split-partition/sp.toml", &["one partition", "PartitionSplitMeshFiles"]);
    let write = |first, second| desk.write("square.msh", SQUARE.replace('A', first).replace('B', second));
    write("2", "2");
    desk.refuses("import square.msh", &["one partition", "number 2"]);
    write("1", "1");
    assert!(desk.notes("import square.msh").contains("all cells are in partition 1"));
    write("1", "2");
    assert_eq!(desk.notes("import square.msh"), "");
}

#[test]
fn periodic_links_are_not_dropped_in_silence() {
    let desk = Desk::new();
    let square = SQUARE.replace('A', "1").replace('B', "2");
    for (links, is_noted) in [("1\n1 2 4\n2\n2 1\n3 4", true), ("0", false)] {
        desk.write("square.msh", format!("{square}$Periodic\n{links}\n$EndPeriodic\n"));
        assert_eq!(desk.notes("import square.msh").contains("$Periodic"), is_noted);
    }
}

#[test]
fn meshes_of_other_programs_are_named_with_a_way_to_convert_them() {
    let table: [(&str, &[u8], [&str; 2]); 6] = [
        ("one.msh", b"#FEM_MSH\n$NODES\n  3\n0 0 0 0\n", ["OpenGeoSys 5", "OGS2VTK"]),
        ("fluent.msh", b"(0 \"Created by Fluent\")\n(2 3)\n", ["Fluent", "ParaView"]),
        ("salome.med", b"\x89HDF\r\n", ["MED", "gmsh FILE -save"]),
        ("job.inp", b"** written by Abaqus\n*Node\n", ["Abaqus", "meshio convert"]),
        ("moose.e", b"\x89HDF\r\n", ["Exodus", "ParaView"]),
        ("out.e-s002", b"CDF\x02", ["Exodus", "ParaView"]),
    ];
    let desk = Desk::new();
    for (name, content, parts) in table {
        desk.write(name, content);
        desk.refuses(&format!("check {name}"), &parts);
    }
}
