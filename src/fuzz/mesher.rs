//! Turns bytes into the networks that are hardest to mesh: fractures on a coarse lattice, which touch, overlap and
//! share planes, and then are nudged apart by any small distance.

use crate::case::{Case, CaseInputs, FractureNetwork};
use crate::geometry::Point;
use crate::progress::Silent;

const MOST_FRACTURES: usize = 6;

/// The only faults that these networks can have.
const REFUSALS: [&str; 3] = ["has rock on one side only", "too thin for the mesh", "no fracture is in the box"];

/// Three corners of three coordinates, at two bytes each, and then the choice of a shape.
const BYTES_PER_FRACTURE: usize = 19;

/// A multiple of 1/4 from -1/4 to 5/4. Half of the values of `nudge` move it, by 1e-1 to 1e-16.
fn coordinate(step: u8, nudge: u8) -> f64 {
    let on_lattice = f64::from(step % 7) / 4.0 - 0.25;
    let distance = 0.1f64.powf(1.0 + f64::from(nudge / 4) / 4.2);
    on_lattice + [0.0, 0.0, distance, -distance][usize::from(nudge % 4)]
}

/// A triangle or a parallelogram, or a segment in 2D.
fn fracture(bytes: &[u8], is_flat: bool) -> Vec<[f64; 3]> {
    let corner = |index: usize| {
        let own = &bytes[6 * index..];
        Point::from_fn(|axis, _| coordinate(own[2 * axis], own[2 * axis + 1]))
    };
    let [a, b, c] = [0, 1, 2].map(corner);
    if is_flat {
        return vec![[a.x, a.y, 0.0], [b.x, b.y, 0.0]];
    }
    let corners = if bytes[18].is_multiple_of(2) { vec![a, b, c] } else { vec![a, b, b + c - a, c] };
    corners.into_iter().map(Into::into).collect()
}

/// The first byte chooses the domain. Neither mesher may fail on any network.
pub fn mesher(bytes: &[u8]) {
    with_rock_of(1.0, bytes);
    with_rock_of(0.0, bytes);
}

pub fn with_rock_of(permeability: f64, bytes: &[u8]) {
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let is_flat = choice.is_multiple_of(4);
    let (domain, measure) = match choice % 4 {
        0 => ("box = [[0, 0], [1, 1]]", 1.0),
        1 => ("box = [[0, 0, 0], [1, 1, 1]], top = '0.5 + 0.5 * x'", 0.75),
        _ => ("box = [[0, 0, 0], [1, 1, 1]]", 1.0),
    };
    let fractures = rest.chunks_exact(BYTES_PER_FRACTURE).take(MOST_FRACTURES).map(|own| fracture(own, is_flat));
    let Ok(network) = FractureNetwork::from_polygons(fractures) else { return };
    let text = format!("mesh = {{ {domain}, size = 0.5, mesher = 'cut' }}\nfracture = [{{ network = 'all' }}]");
    let text = format!("{text}\nmatrix.permeability = {permeability}");
    let inputs = CaseInputs::default().with_network("all", network);
    let outcome = Case::parse_with(&text, &inputs, &Silent).and_then(|case| case.load(&Silent)?.connect(&Silent));
    match outcome {
        Ok(mesh) => assert!((mesh.volume() / measure - 1.0).abs() < 1e-6),
        Err(error) => assert!(REFUSALS.iter().any(|reason| error.to_string().contains(reason)), "{error}"),
    }
}
