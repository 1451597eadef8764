//! Builds a mesh from arrays, solves across a barrier, and reads the fields.

use fissura::{Case, MeshBuilder, Options, Scheme, Shape};
use serde_json::json;

/// Cells along each side of the unit square.
const CELLS: u32 = 8;

fn vertex(i: u32, j: u32) -> u32 {
    j * (CELLS + 1) + i
}

fn main() -> fissura::Result<()> {
    let mut points = Vec::new();
    for j in 0..=CELLS {
        for i in 0..=CELLS {
            points.push([f64::from(i) / f64::from(CELLS), f64::from(j) / f64::from(CELLS), 0.0]);
        }
    }
    let mut squares = Vec::new();
    let mut middle_edges = Vec::new();
    for j in 0..CELLS {
        for i in 0..CELLS {
            squares.extend([vertex(i, j), vertex(i + 1, j), vertex(i + 1, j + 1), vertex(i, j + 1)]);
        }
        middle_edges.extend([vertex(CELLS / 2, j), vertex(CELLS / 2, j + 1)]);
    }
    let mut builder = MeshBuilder::new(&points);
    builder.add_elements(Shape::Quadrilateral, &squares)?;
    let fault = builder.add_elements(Shape::Line, &middle_edges)?;
    builder.add_group("fault", fault)?;

    // The fault is as resistive as all the rock, so it halves the flow and takes half the drop.
    let case = Case::from_value(&json!({
        "matrix": [{ "permeability": 1 }],
        "fracture": [{ "group": "fault", "aperture": 0.01, "permeability": 0.01 }],
        "boundary": [{ "group": "xmin", "pressure": 1 }, { "group": "xmax", "pressure": 0 }],
    }))?;
    let solution = case.problem_on(builder.build()?)?.solve(&Options::new(Scheme::Hfv))?;

    let outflow = solution.outflow("xmax").expect("the case has this boundary");
    let fractures = solution.fracture_grid()?;
    let jumps = fractures.cell_array("jump").and_then(|array| array.as_reals()).expect("fractures have jumps");
    println!("outflow {outflow:.6}, pressure jumps {jumps:.3?}");
    assert!((outflow - 0.5).abs() < 1e-9);
    assert!(jumps.iter().all(|jump| (jump + 0.5).abs() < 1e-9));
    Ok(())
}
