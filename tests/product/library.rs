//! The library's API: inputs in memory, fields, workflows and cancelling.

use std::sync::atomic::{AtomicUsize, Ordering};

use fissura::{
    Case, CaseInputs, Diagnosis, Error, FractureNetwork, Mesh, MeshBuilder, Observer, Options, Result, Scheme,
    Severity, Shape, Silent, SolveRequest, UpscaleConditions, UpscaleRequest, VerifyRequest,
};
use serde_json::{Value, json};

use crate::support::{Desk, LEFT_TO_RIGHT, ROOT, SHAPES, assert_close, unit_mesh};

const SQUARE: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];

/// A barrier across the unit box, as resistive as the rock: the outflow is 1/2.
fn barrier(shape: &str) -> String {
    let medium = "matrix = [{ permeability = 1 }]\n\
                  fracture = [{ where = 'x == 0.5', aperture = 0.01, permeability = 0.01 }]\n";
    unit_mesh(shape, 4, 0.0) + medium + LEFT_TO_RIGHT
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, part: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(part), "{message}");
}

/// A mesh from all that another hands out.
fn rebuilt(mesh: &Mesh) -> Mesh {
    let mut builder = MeshBuilder::new(&mesh.points());
    for (cell, (shape, corners)) in mesh.cells().enumerate() {
        match shape {
            Shape::Polygon => builder.add_polygon(corners).map(drop),
            Shape::Polyhedron => builder.add_polyhedron(&mesh.faces_of(cell)).map(drop),
            _ => builder.add_elements(shape, corners).map(drop),
        }
        .unwrap();
    }
    for group in mesh.groups() {
        let mut elements: Vec<usize> = group.cells.iter().map(|&cell| cell as usize).collect();
        elements.extend(group.faces.iter().map(|face| builder.add_polygon(face).unwrap()));
        builder.add_group(&group.name, elements).unwrap();
    }
    builder.build().unwrap()
}

#[test]
fn every_shape_goes_out_as_arrays_and_comes_back() {
    for shape in SHAPES {
        let case = Case::parse(&barrier(shape)).unwrap();
        let original = case.problem().unwrap().mesh().clone();
        let copy = rebuilt(&original);
        assert_eq!(copy.cell_count(), original.cell_count());
        let original_points = original.points();
        for (point, &tag) in copy.points().iter().zip(copy.vertex_tags()) {
            assert_eq!(*point, original_points[tag as usize]);
        }
        let solution = case.problem_on(copy).unwrap().solve(&Options::new(Scheme::Hfv)).unwrap();
        assert_close(solution.outflow("xmax").unwrap(), 0.5, 1e-9, shape);
    }
}

#[test]
fn a_mesh_in_memory_keeps_its_groups_and_stands_for_a_file() {
    let path = format!("{ROOT}/fixtures/drain-and-barrier.toml");
    let from_file = Case::read(&path).unwrap().problem().unwrap();
    let inputs = CaseInputs::default().with_mesh("drain-and-barrier.msh", rebuilt(from_file.mesh()));
    let in_memory = Case::parse_with(&std::fs::read_to_string(path).unwrap(), &inputs, &Silent).unwrap();
    assert_eq!(in_memory.check(&Silent).unwrap().error_count(), 0);

    let expected = from_file.solve(&Options::default()).unwrap().outflow("outlet").unwrap();
    let outcome = in_memory.solve(&SolveRequest::default(), &Silent).unwrap();
    assert_close(outcome.outflow("outlet").unwrap(), expected, 1e-7, "outlet");
}

#[test]
fn an_element_may_be_in_several_groups() {
    let mut builder = MeshBuilder::new(&SQUARE);
    let edge = builder.add_elements(Shape::Line, &[2, 0]).unwrap();
    let cells = builder.add_elements(Shape::Triangle, &[0, 1, 2, 0, 3, 2]).unwrap();
    builder.add_group("all", cells).unwrap();
    builder.add_group("upper", [2, 2]).unwrap();
    builder.add_group("joint", edge).unwrap();
    let mesh = builder.build().unwrap();

    let [all, upper, joint] = &mesh.groups()[..] else { panic!("not three groups") };
    assert_eq!((all.name.as_str(), all.tag, all.dimension, &all.cells[..]), ("all", 1, 2, &[0, 1][..]));
    let upper_tags: Vec<u64> = upper.cells.iter().map(|&cell| mesh.cell_tags()[cell as usize]).collect();
    assert_eq!(upper_tags, [2]);
    let mut ends: Vec<u64> = joint.faces.concat().iter().map(|&vertex| mesh.vertex_tags()[vertex as usize]).collect();
    ends.sort_unstable();
    assert_eq!((joint.dimension, ends), (1, vec![0, 2]));
}

#[test]
fn faulty_arrays_are_refused_and_leave_the_builder_whole() {
    let mut builder = MeshBuilder::new(&SQUARE);
    assert_refused(builder.clone().build(), "no 2D or 3D elements");
    assert_refused(builder.add_elements(Shape::Triangle, &[0, 1, 2, 0, 2, 4]), "element 1 uses point 4");
    assert_refused(builder.add_elements(Shape::Triangle, &[0, 1, 2, 3]), "no multiple");
    assert_refused(builder.add_elements(Shape::Polygon, &[0, 1, 2, 3]), "add_polygon");
    assert_refused(builder.add_polygon(&[0, 1]), "2 corners");
    assert_refused(builder.add_polyhedron(&[[0, 1, 2]; 3]), "4 or more");
    assert_refused(builder.add_polyhedron(&[[0, 1, u32::MAX]; 4]), "uses point");
    assert_eq!(builder.add_polygon(&[0, 1, 2, 3]).unwrap(), 0);
    builder.add_elements(Shape::Line, &[0, 1]).unwrap();
    assert_refused(builder.add_group("none", []), "no elements");
    assert_refused(builder.add_group("far", [2]), "has element 2");
    assert_refused(builder.add_group("mixed", [0, 1]), "differ in dimension");
    builder.add_group("rock", [0]).unwrap();
    assert_refused(builder.add_group("rock", [0]), "already");
    assert_eq!(builder.build().unwrap().volume(), 1.0);

    let mut repeated = MeshBuilder::new(&SQUARE);
    repeated.add_elements(Shape::Triangle, &[0, 1, 2, 0, 2, 3, 1, 2, 0]).unwrap();
    assert_refused(repeated.build(), "element 2 has the same corners as another cell");

    for (last_point, expected) in [([f64::NAN, 0.0, 0.0], "not a usable position"), ([2.0, 0.0, 0.0], "degenerate")] {
        let mut builder = MeshBuilder::new(&[SQUARE[0], SQUARE[1], last_point]);
        builder.add_elements(Shape::Triangle, &[0, 1, 2]).unwrap();
        assert_refused(builder.build(), expected);
    }
}

#[test]
fn a_network_in_memory_brings_its_properties() {
    let segments = [[[0.0, 0.25, 0.0], [1.0, 0.25, 0.0]], [[0.0, 0.75, 0.0], [1.0, 0.75, 0.0]]];
    let network = FractureNetwork::from_polygons(segments).unwrap();
    assert_eq!(network.area(), 2.0);
    assert_eq!(network.polygons()[1], ("fracture_2", segments[1].to_vec()));
    assert_refused(network.clone().with_apertures(&[1.0]), "each of the 2 fractures");
    assert_refused(network.clone().with_apertures(&[1.0, f64::NAN]), "aperture of `fracture_2`");
    assert_refused(FractureNetwork::from_polygons([&SQUARE[..], &SQUARE[..2]]), "fracture_2: a network has either");
    assert_refused(FractureNetwork::from_polygons([&SQUARE[..1]]), "fracture_1: a fracture needs");

    let network = network.with_apertures(&[0.01, 0.02]).unwrap().with_permeabilities(&[100.0, 200.0]).unwrap();
    let value = json!({
        "mesh": { "box": [[0, 0], [1, 1]], "cells": 4 },
        "matrix": [{ "permeability": 1 }],
        "fracture": [{ "network": "joints" }],
    });
    let case = Case::from_value_with(&value, &CaseInputs::default().with_network("joints", network), &Silent).unwrap();
    let upscaling = case.upscale(&UpscaleRequest::default(), &Silent).unwrap();
    let closed = upscaling.get(Scheme::VagFe, UpscaleConditions::Closed).unwrap();
    assert_close(closed.permeability[0][0], 1.0 + 0.01 * 100.0 + 0.02 * 200.0, 1e-9, "Kxx");
}

#[test]
fn a_random_network_is_the_one_that_the_program_writes() {
    let desk = Desk::new();
    desk.json("network fixtures/random-sets.toml --seed 5 -o drawn.csv");
    let written = FractureNetwork::read(desk.path("drawn.csv"), &Silent).unwrap();
    let drawn = FractureNetwork::random(desk.path("fixtures/random-sets.toml"), Some(5), &Silent).unwrap();
    assert!(drawn.names().eq(written.names()));
    assert_close(drawn.area(), written.area(), 1e-12, "area");
}

#[test]
fn faults_in_a_value_name_its_entry() {
    let second_fracture = json!({ "fracture": [{ "aperture": 1 }, { "aperture": "1 +" }], "model": { "xi": 1 } });
    assert_refused(Case::from_value(&second_fracture), "case, fracture[1]: `aperture`");
    assert_refused(Case::from_value(&json!({ "model": { "shceme": "hfv" } })), "case, model: unknown key `shceme`");
    assert_refused(Case::from_value(&json!({ "model": { "xi": null } })), "null");
    assert_refused(Case::from_value(&[1, 2]), "a case is a map");

    #[derive(serde::Serialize)]
    struct Model {
        scheme: Scheme,
        viscosity: Option<f64>,
    }
    let with_viscosity = |viscosity| {
        let model = Model { scheme: Scheme::Hfv, viscosity };
        Case::from_value(&std::collections::BTreeMap::from([("model", model)]))
    };
    assert_eq!(with_viscosity(None).unwrap().options().scheme, Scheme::Hfv);
    assert_refused(with_viscosity(Some(f64::NAN)), "`viscosity` must be a finite number");
}

#[test]
fn fields_are_slices_in_the_order_of_the_mesh() {
    let problem = Case::parse(&barrier("hex")).unwrap().problem().unwrap();
    let points = problem.mesh().points();
    for &scheme in Scheme::ALL {
        let solution = problem.solve(&Options::new(scheme)).unwrap();
        let matrix = solution.matrix_grid().unwrap();
        let pressures = matrix.cell_array("pressure").unwrap().as_reals().unwrap();
        assert_eq!(pressures.len(), 64);
        for ((_, corners), &pressure) in problem.mesh().cells().zip(pressures) {
            let x = corners.iter().map(|&corner| points[corner as usize][0]).sum::<f64>() / 8.0;
            assert_close(pressure, if x < 0.5 { 1.0 - x / 2.0 } else { (1.0 - x) / 2.0 }, 1e-9, scheme);
        }
        for velocity in matrix.cell_array("velocity").unwrap().as_vectors().unwrap() {
            assert_close(velocity[0], 0.5, 1e-9, scheme);
        }
        // The 25 vertices on the barrier are there twice.
        assert_eq!((matrix.points().len(), matrix.connectivity().len()), (125 + 25, 64 * 8));
        assert_eq!(matrix.point_array("vertex").unwrap().as_integers().unwrap().len(), 150);
        assert_eq!(solution.fracture_grid().unwrap().cell_types(), [9; 16]);
        assert!(solution.intersection_grid().unwrap().cell_ends().is_empty());
    }
}

/// Without what differs from run to run, and the file that only the program wrote.
fn comparable(mut json: Value) -> Value {
    if let Some(object) = json.as_object_mut() {
        object.retain(|key, _| !["seconds", "solve_seconds", "output"].contains(&key.as_str()));
    }
    if let Some(Value::Array(runs)) = json.get_mut("runs") {
        *runs = runs.drain(..).map(comparable).collect();
    }
    json
}

#[test]
fn results_serialize_to_the_programs_json() {
    let desk = Desk::with_case(&barrier("tri"));
    let path = desk.path("case.toml");
    let case = Case::read(&path).unwrap();
    let assert_same = |result: Value, command: &str| {
        // Through text, as the program's numbers go.
        let result = serde_json::from_str(&result.to_string()).unwrap();
        assert_eq!(comparable(result), comparable(desk.json(&format!("{command} {}", path.display()))), "{command}");
    };
    let mut all_schemes = SolveRequest::default();
    all_schemes.runs = Scheme::ALL.iter().copied().map(Options::new).collect();
    let comparison = case.solve(&all_schemes, &Silent).unwrap();
    assert!(comparison.spread("xmax").unwrap() < 1e-9);
    assert_same(json!(comparison), "solve --scheme all");
    assert_same(json!(case.solve(&SolveRequest::default(), &Silent).unwrap()), "solve");
    assert_same(json!(case.verify(&VerifyRequest::default(), &Silent).unwrap()), "verify");
    assert_same(json!(case.upscale(&UpscaleRequest::default(), &Silent).unwrap()), "upscale");
    assert_same(json!(case.check(&Silent).unwrap()), "check");
    assert_same(json!(case.export(desk.path("model"), &Silent).unwrap()), "export -o model");
}

#[test]
fn a_faulty_mesh_gives_findings_and_their_files() {
    let desk = Desk::new();
    let diagnosis = Diagnosis::of_mesh_file(desk.path("fixtures/inputs/unglued.msh"), &Silent).unwrap();
    let first = &diagnosis.findings()[0];
    assert_eq!(first.severity, Severity::Error);
    assert!(diagnosis.write(desk.path("faults")).unwrap().is_file());
    assert!(desk.path(&format!("faults/{}.vtu", first.kind)).is_file());
}

#[test]
fn a_study_refuses_requests_that_no_flag_could_make() {
    let case = Case::parse(&barrier("quad")).unwrap();
    let mut request = VerifyRequest::default();
    request.levels = vec![0, 2];
    assert_refused(case.verify(&request, &Silent), "cannot be 0");
    request.meshes = vec!["a.msh".into()];
    assert_refused(case.verify(&request, &Silent), "either meshes");
    assert_refused(Case::built_in("four-fractures"), "did you mean");
}

/// Cancels once it has been asked a number of times.
struct Countdown {
    allowed: usize,
    asked: AtomicUsize,
}

impl Observer for Countdown {
    fn is_cancelled(&self) -> bool {
        self.asked.fetch_add(1, Ordering::Relaxed) >= self.allowed
    }
}

/// Cancels a job at each of the places where it asks, until it runs through.
fn assert_cancels_everywhere<T>(desk: &Desk, job: impl Fn(&dyn Observer) -> Result<T>) {
    for allowed in 0.. {
        let countdown = Countdown { allowed, asked: AtomicUsize::new(0) };
        match job(&countdown) {
            Err(Error::Cancelled) => assert!(desk.shell("find . -type f").stdout.is_empty(), "{allowed}"),
            Err(error) => panic!("{allowed}: {error}"),
            Ok(_) => {
                assert!(allowed > 0 && countdown.asked.into_inner() == allowed, "{allowed}");
                return;
            }
        }
    }
}

#[test]
fn a_cancelled_workflow_says_so_and_writes_nothing() {
    let case = Case::parse(&barrier("quad")).unwrap();
    let desk = Desk::new();
    assert_cancels_everywhere(&desk, |observer| case.check(observer));
    assert_cancels_everywhere(&desk, |observer| case.upscale(&UpscaleRequest::default(), observer));
    assert_cancels_everywhere(&desk, |observer| case.verify(&VerifyRequest::default(), observer));
    assert_cancels_everywhere(&desk, |observer| case.export(desk.path("model"), observer));

    let desk = Desk::new();
    let mut request = SolveRequest::default();
    request.runs = Scheme::ALL.iter().copied().map(Options::new).collect();
    request.folder = Some(desk.path("results"));
    assert_cancels_everywhere(&desk, |observer| case.solve(&request, observer));
    assert!(desk.path("results/hfv/solution.vtm").is_file());
}

/// A barrier as resistive as the rock halves the flow, so the pressure falls by 1/2 per length and jumps by 1/2.
#[test]
fn a_refinement_gives_its_fields_as_a_scheme_does() {
    let case = Case::parse(&barrier("quad")).unwrap();
    for accuracy in [None, Some(0.01)] {
        let mut request = SolveRequest::default();
        request.error.accuracy = accuracy;
        let outcome = case.solve(&request, &Silent).unwrap();
        assert_eq!(outcome.solution().is_some(), accuracy.is_none());
        let flow = outcome.flow();
        let pressures = flow.pressures_at(&[[0.2, 0.3, 0.0], [0.8, 0.9, 0.0], [2.0, 0.0, 0.0]]);
        assert_close(pressures[0].unwrap(), 0.9, 1e-6, accuracy);
        assert_close(pressures[1].unwrap(), 0.1, 1e-6, accuracy);
        assert_eq!(pressures[2], None);

        let matrix = flow.matrix_grid().unwrap();
        let velocities = matrix.cell_array("velocity").unwrap().as_vectors().unwrap();
        assert_eq!(velocities.len(), flow.mesh().cell_count());
        velocities.iter().for_each(|velocity| assert_close(velocity[0], 0.5, 1e-6, accuracy));
        let fractures = flow.fracture_grid().unwrap();
        let jumps = fractures.cell_array("jump").unwrap().as_reals().unwrap();
        assert_eq!(jumps.len(), 4);
        jumps.iter().for_each(|&jump| assert_close(jump, -0.5, 1e-6, accuracy));

        let desk = Desk::new();
        flow.write(desk.path("out")).unwrap();
        assert!(desk.read("out/matrix.vtu").contains("Name=\"error\""));
    }
}
