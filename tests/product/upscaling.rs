//! Effective permeabilities with closed forms.

use serde_json::Value;

use crate::support::{Desk, assert_close, list, msh, number, unit_mesh};

#[track_caller]
fn assert_matrix(found: &Value, expected: &[&[f64]]) {
    let entries = list(found).iter().flat_map(|row| list(row).iter().map(number));
    assert_eq!(list(found).len(), expected.len());
    assert!(
        entries.zip(expected.concat()).all(|(found, entry)| (found - entry).abs() < 1e-8 * expected[0][0]),
        "{found} is not {expected:?}"
    );
}

#[test]
fn layers_give_the_arithmetic_and_harmonic_means() {
    let physics =
        "model.viscosity = 1e-3\nmatrix = [{ permeability = 1e-15 }, { where = 'z < 0.25', permeability = 8e-15 }]
        fracture = { where = 'z == 0.5', aperture = 1e-3, permeability = 2e-12, normal_permeability = 1e-18 }";
    let report = Desk::with_case(&(unit_mesh("tet", 4, 0.2) + physics)).json("upscale case.toml --scheme all");
    let (along, across) = (2e-15 + 0.75e-15 + 2e-15, 1.0 / (0.25 / 8e-15 + 0.75 / 1e-15 + 1e-3 / 1e-18));
    for run in list(&report["runs"]) {
        for key in ["permeability", "positive_permeability"] {
            assert_matrix(&run["closed"][key], &[&[along, 0.0, 0.0], &[0.0, along, 0.0], &[0.0, 0.0, across]]);
        }
        assert!(
            (number(&run["permeability"][0][0]) / along - 1.0).abs() < 1e-8
                && number(&run["permeability"][2][2]) > across
        );
    }
}

#[test]
fn a_rotated_tensor_is_recovered_with_its_directions() {
    // Principal values 5 and 1, the first along (0.8, 0.6).
    let report =
        Desk::with_case(&(unit_mesh("polygon", 4, 0.2) + "matrix.permeability = [[3.56, 1.92], [1.92, 2.44]]"))
            .json("upscale case.toml --scheme all");
    for result in list(&report["runs"]).iter().flat_map(|run| [&run["linear"], &run["closed"]]) {
        assert_matrix(&result["permeability"], &[&[3.56, 1.92], &[1.92, 2.44]]);
        assert_matrix(&result["positive_permeability"], &[&[3.56, 1.92], &[1.92, 2.44]]);
        assert_matrix(&result["principal_directions"], &[&[0.8, 0.6], &[-0.6, 0.8]]);
        assert!((number(&result["principal_values"][0]) - 5.0).abs() < 1e-8);
    }
}

#[test]
fn rotated_layers_keep_their_mean_along_them() {
    let desk = Desk::with_case(
        "mesh.file = 'a.msh'\nmatrix = [{ group = 1, permeability = 1 }, { group = 2, permeability = 9 }]
         fracture = { group = 3, aperture = 0.01, permeability = 400 }",
    );
    let nodes = [[0., 0.], [2., 0.], [2., 1.], [0., 1.], [2., 2.], [0., 2.]]
        .map(|[u, v]| [0.8 * u - 0.6 * v, 0.6 * u + 0.8 * v, 0.0]);
    desk.write("a.msh", msh(&nodes, &[(3, 1, &[1, 2, 3, 4]), (3, 2, &[4, 3, 5, 6]), (1, 3, &[3, 4])]));
    for run in list(&desk.json("upscale case.toml --scheme all")["runs"]) {
        assert!((number(&run["principal_values"][0]) - (5.0 + 4.0 / 2.0)).abs() < 1e-8, "{run}");
        assert_matrix(&run["principal_directions"], &[&[0.8, 0.6], &[-0.6, 0.8]]);
    }
}

/// Across a lone drain, only the rock conducts.
#[test]
fn a_slanting_drain_gets_a_warning_and_a_positive_tensor() {
    let blocks = [
        ("[[0, 0], [10, 10]], size = 0.5", "[[0, 2], [10, 6]]"),
        ("[[0, 0, 0], [10, 10, 10]], size = 4", "[[0, 0, 2], [10, 0, 5], [10, 10, 7], [0, 10, 4]]"),
    ];
    for (mesh, polygon) in blocks {
        let desk = Desk::with_case(&format!(
            "mesh = {{ box = {mesh} }}\nmodel.viscosity = 1e-3\nmatrix.permeability = 1e-20
             fracture = {{ polygon = {polygon}, aperture = 1e-4 }}"
        ));
        let notes = desk.notes("upscale case.toml --bounds off");
        assert!(notes.contains("under closed conditions") && notes.contains("`positive_permeability`"), "{notes}");
        assert!(!notes.contains("under linear conditions"), "{notes}");
        for run in list(&desk.json("upscale case.toml --bounds off --scheme all")["runs"]) {
            let rows = list(&run["closed"]["positive_permeability"]);
            let tensor = nalgebra::DMatrix::from_fn(rows.len(), rows.len(), |i, j| number(&rows[i][j]) / 1e-20);
            assert_eq!(tensor, tensor.transpose());
            let values = tensor.symmetric_eigenvalues();
            assert_close(values.min(), 1.0, 1e-6, &run["scheme"]);
            assert_close(values.max() * 1e-20, number(&run["closed"]["principal_values"][0]), 1e-9, &run["scheme"]);
        }
    }
}
