//! Takes a case as far as its vertex classes, for which it needs no coefficients.

use crate::case::Case;
use crate::error::Result;
use crate::mesh::{Mesh, diagnose};
use crate::network::Domain;
use crate::problem::Tagging;
use crate::progress::{Observer, stop_if_cancelled};

/// The case's mesh, with a group for each fracture.
pub fn tagged_domain(case: &Case, observer: &dyn Observer) -> Result<(Domain, Tagging)> {
    let mut mesh = case.load(observer)?.connect(observer)?;
    let tagging = case.assign(&mut mesh, observer)?.tagging;
    stop_if_cancelled(observer)?;
    note_hidden_walls(&mesh, observer);
    tagging.add_groups_to(&mut mesh);
    let network = tagging.network(&mesh);
    Ok((Domain::new(mesh, network), tagging))
}

/// A solve refuses these faults. The earlier stages go on, so that the user can look at the mesh.
pub fn note_hidden_walls(mesh: &Mesh, observer: &dyn Observer) {
    for finding in diagnose::hidden_walls(mesh) {
        observer.note(&finding.message);
    }
}
