//! Effective permeabilities with closed forms.

use serde_json::Value;

use crate::support::{Desk, list, msh, number, unit_mesh};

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
        assert_matrix(&run["closed"]["permeability"], &[&[along, 0.0, 0.0], &[0.0, along, 0.0], &[0.0, 0.0, across]]);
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
