//! What was solved, for the head of a report.

use crate::choice;
use crate::error::rounded;
use crate::expr::span;
use crate::geometry::Tensor;
use crate::problem::Problem;
use crate::report::{Fact, Text};

/// A network's fractures are too many to name.
const MOST_NAMES: usize = 12;

pub fn fact(label: &str, text: &str) -> Fact {
    (label.into(), Text::literal(text))
}

/// The domain, the fractures, the model's constants and the ranges of its coefficients.
pub fn problem_facts(problem: &Problem) -> Vec<Fact> {
    let mesh = problem.mesh();
    let physics = &problem.physics;
    let model = Text::marked("$ξ$")
        + Text::with_numbers(&format!(" = {} and viscosity ", physics.xi))
        + Text::marked("$μ$")
        + Text::with_numbers(&format!(" = {}", rounded(physics.viscosity, 6)))
        + Text::literal(&format!(", with {} intersections", choice::name(physics.junctions)));
    let mut facts = vec![
        fact("Domain", &format!("{}D, from {}", mesh.dimension, mesh.bounds)),
        fact("Fractures", &fracture_names(problem)),
        ("Model".into(), model),
    ];
    let faces = &problem.coefficients.fracture_faces;
    let diagonal = |mobility: Tensor| (0..mesh.dimension).map(move |axis| mobility[(axis, axis)] * physics.viscosity);
    let ranges = [
        ("Permeability of the rock", span((0..mesh.cell_count()).flat_map(|cell| diagonal(problem.mobility(cell))))),
        ("Aperture", span(faces.iter().map(|face| face.aperture))),
        ("Permeability along fractures", span(faces.iter().flat_map(|face| diagonal(face.mobility)))),
        ("Permeability across them", span(faces.iter().map(|face| face.normal_mobility * physics.viscosity))),
    ];
    for (label, range) in ranges.into_iter().filter(|(_, [low, _])| low.is_finite()) {
        let mut ends = range.map(|end| rounded(end, 4)).to_vec();
        ends.dedup();
        facts.push((label.into(), Text::with_numbers(&ends.join(" to "))));
    }
    facts
}

pub fn program_fact() -> Fact {
    fact("Program", &format!("Fissura {}", env!("CARGO_PKG_VERSION")))
}

fn fracture_names(problem: &Problem) -> String {
    let names: Vec<&str> = problem.domain.network.fractures.iter().map(|fracture| fracture.name.as_str()).collect();
    match names.len() {
        0 => "none".into(),
        1..=MOST_NAMES => names.join(", "),
        count => format!("{count}, from {} to {}", names[0], names[count - 1]),
    }
}
