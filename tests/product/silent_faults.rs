//! What could give a wrong or stale answer with exit status 0.

use std::f64::consts::TAU;

use fissura::Case;

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, msh, number, unit_mesh};

fn square_case(rest: &str) -> String {
    format!("{}matrix.permeability = 1\n{rest}", unit_mesh("quad", 8, 0.0))
}

#[test]
fn a_launched_process_does_its_own_job_and_tells_its_own_outcome() {
    let desk = Desk::with_case(&square_case(LEFT_TO_RIGHT));
    let solve = if cfg!(feature = "mpi") { "solve --serial" } else { "solve" };
    let launched = "PMI_RANK=1 PMI_SIZE=2 fissura";
    let solved = desk.json_of(&format!("{launched} {solve} case.toml -o out --json"));
    assert_close(number(&solved["outflow"]["xmax"]), 1.0, 1e-9, "rate");
    assert!(desk.path("out/solution.vtm").is_file());
    desk.script_fails(&format!("{launched} {solve} missing.toml"), &["missing.toml"]);
    desk.script_fails(&format!("{launched} check missing.toml"), &["missing.toml", "whole job alone"]);
}

/// The kinds of `check`'s findings. A solve must warn of each.
fn doubts(case: &str) -> Vec<String> {
    let desk = Desk::with_case(case);
    let notes = desk.notes("solve case.toml");
    let mut kinds = Vec::new();
    for finding in list(&desk.json("check case.toml")["findings"]) {
        assert!(notes.contains(finding["message"].as_str().unwrap()), "{notes}");
        kinds.push(finding["kind"].as_str().unwrap().to_owned());
    }
    kinds
}

#[test]
fn an_aperture_larger_than_the_domain_is_doubted() {
    let case =
        |aperture| square_case(&format!("{LEFT_TO_RIGHT}fracture = {{ where = 'x == 0.5', aperture = {aperture} }}"));
    assert_eq!(doubts(&case(2.0)), ["oversized-aperture"]);
    assert!(doubts(&case(0.2)).is_empty());
}

#[test]
fn a_boundary_that_is_wholly_overridden_is_doubted() {
    let case = |entries: [&str; 2]| square_case(&format!("boundary = [{{ {} }}, {{ {} }}]", entries[0], entries[1]));
    let well = "name = 'well', where = 'x == 0 and y < 0.5', pressure = 1";
    let side = "group = 'xmin', pressure = 0";
    assert_eq!(doubts(&case([well, side])), ["overridden-boundary"]);
    assert_eq!(doubts(&case(["group = 'xmin', pressure = 1", side])), ["overridden-boundary"]);
    assert!(doubts(&case([side, well])).is_empty());
    assert!(doubts(&case([side, "group = 'xmin', conductance = 2"])).is_empty());
}

#[test]
fn a_tagged_fault_that_the_case_leaves_out_is_doubted() {
    let desk = Desk::with_case(&square_case(
        "fracture = [{ name = 'joint', where = 'x == 0.25' }, { name = 'fault', where = 'x == 0.75' }]",
    ));
    desk.json("tag case.toml -o both.msh");
    let case = |groups| {
        let mesh = format!("mesh.file = '{}'", desk.path("both.msh").display());
        format!("{mesh}\nmatrix.permeability = 1\n{LEFT_TO_RIGHT}fracture = {{ group = {groups}, aperture = 0.01 }}")
    };
    assert_eq!(doubts(&case("'joint'")), ["unused-interior-group"]);
    assert!(doubts(&case("['joint', 'fault']")).is_empty());
}

#[test]
fn an_unusable_output_is_reported_before_the_mesh_is_read() {
    let desk = Desk::with_case("mesh.file = 'missing.msh'");
    desk.write("file", "");
    for command in [
        "solve",
        "verify",
        "check",
        "export",
        "partition --parts 2",
        "mesh",
        "import",
        "tag",
        "classes",
        "submesh",
        "network",
    ] {
        desk.refuses(&format!("{command} case.toml -o file/below/out.msh"), &["file is not a folder"]);
    }
    desk.refuses("solve case.toml --save-system file", &["file is not a folder"]);
    std::fs::create_dir(desk.path("folder.msh")).unwrap();
    desk.refuses("mesh case.toml -o folder.msh", &["not a regular file"]);
}

#[test]
fn older_outputs_go_and_all_else_stays() {
    let lines = "line = [{ name = 'a', from = [0, 0], to = [1, 1] }, { name = 'b', from = [0, 1], to = [1, 0] }]";
    let fracture = "fracture = { where = 'x == 0.5', aperture = 0.01 }";
    let desk = Desk::with_case(&square_case(&format!("{LEFT_TO_RIGHT}{lines}\n{fracture}")));
    let files = || String::from_utf8(desk.shell("cd out; echo $(LC_ALL=C ls -A)").stdout).unwrap();
    desk.json("solve case.toml --scheme all -o out");
    desk.json("solve case.toml --submesh -o out");
    assert_eq!(
        files(),
        "a.csv b.csv fracture_flows.csv fractures.vtu matrix.vtu solution.files solution.vtm submesh.vtm submesh.vtu \
         summary.json view-solution.py view-submesh.py\n"
    );

    desk.write("out/b.csv", "edited");
    desk.write("out/intersections.vtu", "not ours");
    // A listed file that has been moved out of the folder, and listed there.
    std::fs::copy(desk.path("out/a.csv"), desk.path("a.csv")).unwrap();
    let listing = desk.read("out/solution.files");
    let line = listing.lines().find(|line| line.ends_with(" a.csv")).unwrap();
    desk.write("out/solution.files", format!("{listing}{}\n", line.replace("a.csv", "../a.csv")));
    desk.write("case.toml", square_case(LEFT_TO_RIGHT));
    desk.json("solve case.toml -o out");
    assert_eq!(
        files(),
        "b.csv intersections.vtu matrix.vtu solution.files solution.vtm summary.json view-solution.py\n"
    );
    assert!(desk.path("a.csv").exists());
}

#[test]
fn a_source_inside_the_aperture_goes_to_the_fracture() {
    let desk = Desk::new();
    let highest = |case: &str| number(&desk.json(&format!("solve {case}"))["fracture_pressure"][1]);
    let near = "fixtures/faults/point-near-fracture/near.toml";
    assert_close(highest(near), highest("fixtures/faults/point-near-fracture/on.toml"), 1e-4, "near");
    assert!(desk.notes(&format!("solve {near}")).contains("inside its aperture"));

    for (x, place) in
        [(0.5, "is in the fracture `f`\n"), (0.504, "is in the fracture `f`: 0.004"), (0.506, "is in the rock")]
    {
        let fracture = "fracture = { name = 'f', where = 'x == 0.5', aperture = 0.01 }";
        desk.write(
            "case.toml",
            square_case(&format!("{LEFT_TO_RIGHT}{fracture}\npoint = {{ at = [{x}, 0.3], rate = 1 }}")),
        );
        let notes = desk.notes("solve case.toml");
        assert!(notes.contains(place), "{notes}");
    }
}

/// Each fracture face's centre, normal and jump.
fn fracture_faces(case: &str) -> Vec<([f64; 3], [f64; 3], f64)> {
    let case = Case::parse(case).unwrap();
    let grid = case.problem().unwrap().solve(&case.options()).unwrap().fracture_grid().unwrap();
    let normals = grid.cell_array("normal").unwrap().as_vectors().unwrap();
    let jumps = grid.cell_array("jump").unwrap().as_reals().unwrap();
    let mut faces = Vec::new();
    let mut start = 0;
    for (face, &end) in grid.cell_ends().iter().enumerate() {
        let corners = &grid.connectivity()[start..end as usize];
        let sum = |axis: usize| corners.iter().map(|&corner| grid.points()[corner as usize][axis]).sum::<f64>();
        faces.push(([0, 1, 2].map(|axis| sum(axis) / corners.len() as f64), normals[face], jumps[face]));
        start = end as usize;
    }
    faces
}

#[test]
fn a_ring_has_one_jump_all_around() {
    const SIDES: usize = 12;
    let on_circle = |radius: f64, k: usize| {
        let (sine, cosine) = (TAU * k as f64 / SIDES as f64).sin_cos();
        [radius * cosine, radius * sine, 0.0]
    };
    let mut nodes: Vec<[f64; 3]> = (0..SIDES).flat_map(|k| [on_circle(1.0, k), on_circle(2.0, k)]).collect();
    nodes.push([0.0; 3]);
    let mut elements = Vec::new();
    for k in 0..SIDES {
        let [inner, next] = [k, (k + 1) % SIDES].map(|k| 2 * k + 1);
        elements.push((1, 1, vec![inner, next]));
        elements.push((2, 2, vec![inner, next, nodes.len()]));
        elements.push((3, 3, vec![inner, inner + 1, next + 1, next]));
    }
    let elements: Vec<_> = elements.iter().map(|(kind, group, nodes)| (*kind, *group, &nodes[..])).collect();
    let desk = Desk::new();
    desk.write("ring.msh", msh(&nodes, &elements));
    let faces = fracture_faces(&format!(
        "model.scheme = 'hfv'\nmesh.file = '{}'\nmatrix = [{{ permeability = 1 }}, {{ group = '2', source = 1 }}]
        fracture = {{ group = '1', aperture = 0.01, permeability = 0.001 }}\nboundary = {{ where = 'x < 9', pressure = 0 }}",
        desk.path("ring.msh").display()
    ));
    assert_eq!(faces.len(), SIDES);
    for (centre, normal, jump) in faces {
        assert!(centre[0] * normal[0] + centre[1] * normal[1] > 0.9);
        // The flux per length is half the apothem, and the resistance is 0.01 / 0.001. HFV's jump is a face's mean.
        assert_close(jump, -10.0 * (TAU / 24.0).cos() / 2.0, 1e-7, centre);
    }
}

#[test]
fn a_shell_faces_outward_and_a_plane_through_it_forward() {
    let shell = "max(abs(x - 0.5), abs(y - 0.5), abs(z - 0.5)) == 0.25";
    for (shape, perturb) in [("hex", 0.0), ("tet", 0.0), ("hex", 0.1)] {
        // One fracture, which crosses itself.
        let faces = fracture_faces(&format!(
            "{}matrix.permeability = 1\n{LEFT_TO_RIGHT}fracture = {{ where = '{shell} or z == 0.5', aperture = 0.01 }}",
            unit_mesh(shape, 8, perturb)
        ));
        for (centre, normal, _) in faces {
            let outward: f64 = (0..3).map(|axis| (centre[axis] - 0.5) * normal[axis]).sum();
            let is_on_plane = (centre[2] - 0.5).abs() < 1e-9;
            assert!(if is_on_plane { normal[2] > 0.99 } else { outward > 0.2 }, "{shape}: {centre:?} {normal:?}");
        }
    }
}

#[test]
fn the_sets_of_a_meshed_network_are_no_further_fractures() {
    let desk = Desk::with_case("mesh = { box = [[0, 0], [1, 1]], size = 0.25 }\nfracture.network = 'sets.csv'");
    desk.write(
        "sets.csv",
        "name,set,x0,y0,x1,y1\na,joints,0.25,0,0.25,1\nb,joints,0.5,0,0.5,1\nc,faults,0.75,0,0.75,1\n",
    );
    desk.json("mesh case.toml -o sets.msh");
    assert!(desk.read("sets.msh").contains("\"joints\""));
    let tagged = desk.json("tag sets.msh");
    let names: Vec<_> = list(&tagged["fractures"]).iter().map(|fracture| &fracture["name"]).collect();
    assert_eq!(names, ["a", "b", "c"]);

    let fractures = "[{ aperture = 0.01, permeability = 0.01 }, { name = 'joints', permeability = 0.005 }]";
    desk.write(
        "case.toml",
        format!("mesh.file = 'sets.msh'\nmatrix.permeability = 1\n{LEFT_TO_RIGHT}fracture = {fractures}"),
    );
    // In series: the rock's 1, the joints' 2 each, and the fault's 1.
    assert_close(number(&desk.json("solve case.toml")["outflow"]["xmax"]), 1.0 / 6.0, 1e-8, "rate");
}
