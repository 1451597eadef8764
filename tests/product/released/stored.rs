//! What users stored with a release opens in every later one.

use crate::support::{Desk, assert_close, number};

fn outflow_from_parts(folder: &str) -> f64 {
    let found = Desk::new().json(&format!("solve fixtures/{folder}/case.toml --parts fixtures/{folder}"));
    number(&found["outflow"]["xmax"])
}

#[test]
fn parts_of_format_1_still_open() {
    assert_close(outflow_from_parts("parts-v1"), 0.5, 1e-10, "rate");
}

/// Two unit cubes in series, whose permeabilities 1 and 3 only the part knows.
#[test]
fn parts_of_format_2_still_open_with_their_fields() {
    assert_close(outflow_from_parts("parts-v2"), 0.75, 1e-10, "rate");
}
