//! Runs on several ranks, all on this machine, against the serial answer.

use serde_json::Value;

use crate::support::{Desk, LEFT_TO_RIGHT, assert_close, list, number, unit_mesh};

fn mpirun(ranks: usize, arguments: &str) -> String {
    let local = "--oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1";
    format!(
        "timeout 120 mpirun $([ $(id -u) = 0 ] && echo --allow-run-as-root) {local} -np {ranks} fissura {arguments}"
    )
}

fn assert_same(desk: &Desk, found: &Value, serial: &Value, context: &str) {
    for (found, serial) in list(&found["runs"]).iter().zip(list(&serial["runs"])) {
        assert!(
            ["vertices", "cells", "fracture_faces", "unknowns"].iter().all(|key| found[key] == serial[key]),
            "{context}: {found} {serial}"
        );
        for (name, rate) in serial["outflow"].as_object().unwrap() {
            assert_close(number(&found["outflow"][name]), number(rate), 1e-7, (context, name));
        }
        for key in ["matrix_pressure", "fracture_pressure"] {
            (0..2).for_each(|end| {
                assert!((number(&found[key][end]) - number(&serial[key][end])).abs() < 1e-7, "{context} {key}")
            });
        }
        let [ours, theirs] = ["parallel", "serial"]
            .map(|folder| desk.table(&format!("{folder}/{}/line_1.csv", found["scheme"].as_str().unwrap())).concat());
        assert!(ours.len() == theirs.len() && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-7), "{context}");
    }
}

/// In a box twice as long as wide, METIS cuts at x = 1, then along y = 0.5 or z = 0.5 or across x.
#[test]
fn every_cut_gives_the_serial_answer() {
    let layouts = [
        // Along a fracture, across an intersection and through tips.
        ("hex", "continuous", "x == 1 and z < 0.75", "y == 0.5 and 0.5 < x < 1.5"),
        ("tet", "resistive", "x == 1", "y == 0.5 and 0.25 < x < 1.25 and z > 0.25"),
        ("polyhedron", "continuous", "z == 0.5 and x < 1.5", "y == 0.5 and x < 1"),
        // Most ranks have no fracture.
        ("prism", "continuous", "x == 0.25 and y < 0.25", "y == 0.25 and x < 0.25"),
    ];
    for (shape, junctions, barrier, drain) in layouts {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[0, 0, 0], [2, 1, 1]], cells = [8, 4, 4], shape = '{shape}', perturb = {} }}
             model = {{ xi = 0.8, intersections = '{junctions}' }}
             matrix = {{ permeability = '1 + y*z', source = 'x' }}
             fracture = [{{ where = '{barrier}', aperture = 0.01, permeability = 0.005 }}, {{ where = '{drain}', aperture = 1e-4, permeability = 1e4 }}]
             boundary = [{{ group = 'xmin', pressure = 1, applies_to = 'matrix' }}, {{ group = 'zmin', pressure = '1 - x' }},
                         {{ group = 'xmax', pressure = 0, conductance = 2 }}, {{ group = 'ymax', inflow = 0.3 }}]
             point = [{{ at = [1, 0.5, 0.5], rate = 0.4 }}, {{ at = [1.7, 0.2, 0.9], rate = -0.2 }}]
             intersection.source = 0.7
             line = {{ from = [0, 0, 0], to = [2, 1, 1], points = 33 }}",
            if shape == "hex" { 0.0 } else { 0.2 }
        ));
        let serial = desk.json("solve case.toml --scheme all --solver direct -o serial");
        for ranks in [1, 2, 4] {
            desk.json(&format!("partition case.toml --parts {ranks} -o parts"));
            let found = desk.json_of(&mpirun(
                ranks,
                "solve case.toml --parts parts --scheme all --solver hypre -o parallel --json",
            ));
            assert_same(&desk, &found, &serial, &format!("{shape} on {ranks}"));
        }
        let found = desk.json_of(&mpirun(3, "solve case.toml --scheme all -o parallel --json"));
        assert_same(&desk, &found, &serial, &format!("{shape} without parts"));
    }
}

#[test]
fn a_gmsh_mesh_and_a_floating_domain_give_the_serial_answer() {
    let on_file = "mesh.file = 'fixtures/reference/four-tet-coarse.msh'\nfracture = { group = 'gamma*', aperture = 0.01, permeability = 0.1 }\n";
    let flat = unit_mesh("polygon", 8, 0.2)
        + "fracture = { polygon = [[0.25, 0.5], [1, 0.5]], aperture = 0.01, permeability = 100 }\n";
    let floating = "boundary = [{ group = 'xmin', inflow = 1 }, { group = 'ymax', inflow = -1 }]\n";
    for (mesh, boundary) in [(on_file, LEFT_TO_RIGHT), (&flat, floating)] {
        let desk = Desk::with_case(&format!(
            "{mesh}{boundary}matrix.permeability = 1\nline = {{ from = [0, 0.1, 0], to = [0.5, 0.4, 0] }}"
        ));
        let serial = desk.json("solve case.toml --scheme all -o serial");
        assert_same(
            &desk,
            &desk.json("solve case.toml --scheme all --solver hypre -o parallel"),
            &serial,
            "one process",
        );
        assert_same(&desk, &desk.json_of(&mpirun(4, "solve case.toml --scheme all -o parallel --json")), &serial, mesh);
    }
}

/// The wells cross the cuts and a fracture, or run along a cut.
#[test]
fn wells_and_gravity_give_the_serial_answer() {
    for shape in ["hex", "tet"] {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = [[0, 0, 0], [2, 1, 1]], cells = [12, 6, 6], shape = '{shape}' }}
             model = {{ gravity = 1, density = 2 }}
             matrix.permeability = '1 + y*z'
             fracture = {{ name = 'joint', where = 'z == 0.5', aperture = 1e-4, permeability = 1e4 }}
             boundary = [{{ group = 'xmin', head = 1 }}, {{ group = 'xmax', pressure = 0 }}]
             well = [{{ name = 'bent', path = [[0.3, 0.2, 1], [0.4, 0.2, 0.2], [1.7, 0.3, 0.2]], radius = 1e-3, rate = -1 }},
                     {{ name = 'upright', path = [[1, 0.75, 1], [1, 0.75, 0]], radius = 1e-3, head = 2 }}]
             line = {{ from = [0, 0, 0], to = [2, 1, 1], points = 33 }}"
        ));
        let serial = desk.json("solve case.toml --scheme all --solver direct -o serial");
        for ranks in [2, 4] {
            desk.json(&format!("partition case.toml --parts {ranks} -o parts"));
            let found = desk.json_of(&mpirun(ranks, "solve case.toml --parts parts --scheme all -o parallel --json"));
            assert_same(&desk, &found, &serial, &format!("{shape} on {ranks}"));
            for (ours, theirs) in list(&found["runs"]).iter().zip(list(&serial["runs"])) {
                for key in ["bent/pressure", "bent/fracture_rates/joint", "upright/rate", "upright/matrix_rate"] {
                    let [ours, theirs] =
                        [ours, theirs].map(|run| number(run.pointer(&format!("/wells/{key}")).unwrap()));
                    assert_close(ours, theirs, 1e-7, (shape, ranks, key));
                }
            }
            let [ours, theirs] = ["parallel", "serial"].map(|folder| desk.read(&format!("{folder}/hfv/well_bent.csv")));
            assert_eq!(ours.lines().count(), theirs.lines().count());
        }
    }
}

/// The assembled matrix cannot hold both permeabilities, so only refinement gets this rate.
#[test]
fn refinement_across_ranks_keeps_the_rate_through_tight_rock() {
    let layers = "matrix = [{ permeability = 1e-20 }, { where = '0.25 < x < 0.5', permeability = 1e-8 }]\n";
    let desk = Desk::with_case(&[&unit_mesh("tet", 8, 0.0), layers, LEFT_TO_RIGHT].concat());
    for run in list(&desk.json_of(&mpirun(3, "solve case.toml --scheme all --json"))["runs"]) {
        assert_close(number(&run["outflow"]["xmax"]), 1.0 / (0.75e20 + 0.25e8), 1e-7, &run["scheme"]);
    }
}

#[test]
fn bounds_are_refused_across_ranks() {
    let desk = Desk::new();
    for flag in ["--accuracy 0.1", "--bounds on"] {
        desk.script_fails(&mpirun(2, &format!("solve fixtures/drain-and-barrier.toml {flag}")), &["one process only"]);
    }
}

#[test]
fn an_error_on_any_rank_ends_all_with_one_message() {
    let case = |cells: usize, permeability: &str| {
        format!("{}matrix.permeability = '{permeability}'\n{LEFT_TO_RIGHT}", unit_mesh("hex", cells, 0.0))
    };
    let desk = Desk::with_case(&case(6, "1"));
    let fails = |ranks: usize, arguments: &str, parts: &[&str]| {
        let message = desk.script_fails(&mpirun(ranks, arguments), parts);
        assert_eq!(message.matches("error: ").count(), 1, "{message}");
    };
    desk.json("partition case.toml --parts 4 -o parts");
    fails(2, "solve case.toml --parts parts", &["one of 4 parts", "-np 4"]);
    fails(4, "solve case.toml --parts parts --solver direct", &["only hypre"]);
    desk.write("case.toml", case(6, "if(min(x, y, z) > 0.9, -1, 1)"));
    fails(4, "solve case.toml --parts parts", &["must be positive"]);
    desk.write("case.toml", case(5, "1"));
    fails(4, "solve case.toml --parts parts", &["another mesh"]);
    desk.json("partition case.toml --parts 4 -o other");
    assert!(desk.shell("cp parts/part-2.fpart other; truncate -s 500 parts/part-3.fpart").status.success());
    fails(4, "solve case.toml --parts other", &["part-2.fpart", "another mesh"]);
    desk.write("case.toml", case(6, "1"));
    fails(4, "solve case.toml --parts parts", &["part-3.fpart", "truncated"]);
    assert!(!desk.path("results").exists());
}

#[test]
fn other_jobs_run_alone_in_each_process() {
    let desk = Desk::with_case(&format!("{}matrix.permeability = 1\n{LEFT_TO_RIGHT}", unit_mesh("hex", 2, 0.0)));
    for command in ["check case.toml", "solve case.toml --serial"] {
        let output = desk.shell(&mpirun(2, &format!("{command} --json")));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(String::from_utf8_lossy(&output.stdout).matches("\"cells\": 8").count(), 2, "{command}");
    }
}

#[test]
fn fractures_alone_give_the_serial_answer() {
    let network = format!("{}/fixtures/networks/joints-12.fab", crate::support::ROOT);
    let well = |x: u32, rate: i32| {
        format!("{{ name = 'at{x}', path = [[{x}, 45, 0], [{x}, 55, 100]], radius = 0.1, rate = {rate}e-6 }}")
    };
    let sheet = "{ polygon = [[0, 0, 40], [100, 0, 40], [100, 100, 60], [0, 100, 60]], aperture = 1e-3 }";
    for (junctions, boundaries) in [("continuous", LEFT_TO_RIGHT), ("resistive", "")] {
        let desk = Desk::with_case(&format!(
            "mesh.size = 20\nmatrix.permeability = 0\nmodel.intersections = '{junctions}'
             fracture = [{{ network = '{network}' }}, {sheet}]\nwell = [{}, {}]\n{boundaries}",
            well(30, 1),
            well(70, -1)
        ));
        let serial = desk.json("solve case.toml --scheme all --solver direct -o serial");
        let found = desk.json_of(&mpirun(3, "solve case.toml --scheme all -o parallel --json"));
        for (found, serial) in list(&found["runs"]).iter().zip(list(&serial["runs"])) {
            for key in ["vertices", "cells", "unknowns", "volume", "flowing_fractures"] {
                assert_eq!(found[key], serial[key], "{key}");
            }
            let pressure = |run: &Value| number(&run["wells"]["at30"]["pressure"]);
            assert_close(pressure(found), pressure(serial), 1e-6, (junctions, &found["scheme"]));
        }
    }
}
