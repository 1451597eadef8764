//! What was changed in a case before its bounds were proved.

use serde::Serialize;

use crate::case::Case;
use crate::error::{counted, rounded};
use crate::mesher::{CASING_RADII, CAVITY_CORNERS, CavityForm};
use crate::network::ChangedContacts;
use crate::problem::Problem;
use crate::problem::well::{CASING, Well};

/// One way in which the model that has the bounds differs from the case. A field's name is its JSON key.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Assumption {
    /// A word for programs to test, such as `snapping`, `discs` or `casing`.
    pub kind: &'static str,
    /// The same for people, with its figures.
    pub message: String,
}

/// `problem` is the one that has the bounds. They take in the facets of curved surfaces if they are refitted.
pub(super) fn assumptions(case: &Case, problem: &Problem, is_refitted: bool) -> Vec<Assumption> {
    let mesh = problem.mesh();
    let mut list = Vec::new();
    let mut assume = |kind, message: Option<String>| list.extend(message.map(|message| Assumption { kind, message }));
    let length = |length: f64| rounded(length, 2);

    let farthest = mesh.provenance.farthest_snap;
    assume("snapping", (farthest > 0.0).then(|| format!("snapping moved fractures by up to {}", length(farthest))));
    let outlines = case.outlines();
    let discs = outlines.iter().filter(|outline| outline.ellipse.is_some()).count();
    assume("discs", (discs > 0).then(|| format!("polygons stand for {}", counted(discs, "round fracture"))));
    assume("contacts", ChangedContacts::of(mesh, &problem.domain.network, &outlines).map(|changed| changed.pairs()));
    let distance = mesh.distance_from_surfaces().filter(|_| !is_refitted);
    assume("facets", distance.map(|most| format!("flat facets stand for curved surfaces, within {}", length(most))));
    let trimmed = mesh.provenance.trimmed;
    assume("trimming", trimmed.map(|most| format!("faults are trimmed by up to {} to end on others", length(most))));
    let region = problem.physics.fractures.iter().find(|entry| entry.selects_a_region(mesh));
    let of_region =
        |place| format!("the `where` of {place} holds in a region, whose faces in the first mesh are the fractures");
    assume("region", region.map(|entry| of_region(&entry.selector.place)));

    let round = case.meshing.cavities.iter().filter(|cavity| matches!(cavity.form, CavityForm::Round { .. }));
    let as_polygon = |names: String, corners: usize| {
        format!(
            "a polygon of {corners} corners, which draws the same flow at a given pressure, stands for the circle of {names}"
        )
    };
    let cavities = named("cavity", round.map(|cavity| &cavity.name));
    assume("circles", cavities.map(|names| as_polygon(names, CAVITY_CORNERS[mesh.dimension - 2])));
    let wells = &problem.physics.wells;
    let wells_with =
        |test: &dyn Fn(&Well) -> bool| named("well", wells.iter().filter(|well| test(well)).map(|well| &well.name));
    let corners = wells.iter().filter_map(|well| well.corners_in(mesh)).min();
    assume("circles", wells_with(&|_| true).zip(corners).map(|(names, corners)| as_polygon(names, corners)));
    let is_cased = |well: &Well| {
        let casing = well.corners_in(mesh).map(|corners| well.wall_group(corners) + CASING);
        mesh.groups.iter().any(|group| Some(&group.name) == casing.as_ref())
    };
    let as_closed = |names| {
        format!(
            "the wall of {names} is closed within {CASING_RADII} radii of a given pressure, where the flow would be infinite"
        )
    };
    assume("casing", wells_with(&is_cased).map(as_closed));
    let as_wider = |names| format!("the negative skin of {names} is a hole that is exp(-skin) times as wide");
    assume("skin", wells_with(&|well| well.skin < 0.0).map(as_wider));
    list
}

/// Such as "well `a` and 2 more"; `None` if there are no names.
fn named<'a>(noun: &str, mut names: impl Iterator<Item = &'a String>) -> Option<String> {
    let first = names.next()?;
    Some(match names.count() {
        0 => format!("{noun} `{first}`"),
        more => format!("{noun} `{first}` and {more} more"),
    })
}
