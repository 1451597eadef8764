//! What does not stop a solve, but can make its answer far off.

use std::collections::BTreeMap;

use super::physics::{Physics, Selector};
use super::tag::Tagging;
use crate::error::{counted, rounded};
use crate::geometry::{Point, show};
use crate::mesh::Mesh;
use crate::mesh::diagnose::{Finding, Offenders, Severity};
use crate::network::{self, Network};
use crate::table::{indices_where, present, widen};

/// A selection is sampled this share of the way from a centre to each corner.
const TOWARD_CORNER: f64 = 0.97;
/// The share of a fracture that another must cover for that to be an overlap, and not a flat crossing.
const OVERLAP: f64 = 1e-3;

/// Near misses, overlapping fractures, and selections that cut through cells.
pub fn all(mesh: &Mesh, physics: &Physics, tagging: &Tagging, network: &Network) -> Vec<Finding> {
    let mut findings = straddled_selections(mesh, physics);
    findings.extend(network::diagnose::near_misses(mesh, network));
    findings.extend(overlaps(mesh, tagging));
    findings
}

/// The fractures given by outlines that share faces with a later one.
fn overlaps(mesh: &Mesh, tagging: &Tagging) -> Option<Finding> {
    let area = |faces: &[u32]| widen(faces).map(|face| mesh.face_measure(face).0).sum::<f64>();
    let mut shared: BTreeMap<[usize; 2], Vec<u32>> = BTreeMap::new();
    for &earlier in &tagging.outlined {
        for &face in &tagging.members[earlier] {
            let later = tagging.fracture_at(face);
            if later != earlier && tagging.outlined.contains(&later) {
                shared.entry([earlier, later]).or_default().push(face);
            }
        }
    }
    let share = |[earlier, later]: [usize; 2], faces: &[u32]| {
        area(faces) / area(&tagging.members[earlier]).min(area(&tagging.members[later]))
    };
    shared.retain(|&pair, faces| share(pair, faces) > OVERLAP);
    let (&pair, faces) = shared.iter().max_by(|a, b| area(a.1).total_cmp(&area(b.1)))?;
    let [earlier, later] = pair.map(|fracture| &tagging.fractures[fracture].name);
    let message = format!(
        "duplicate or overlapping fractures, {}: `{later}` overlaps `{earlier}` over {}% of the smaller one, at {}. \
         Only the later one's properties count there, and the two do not add up; remove one, or merge them",
        counted(shared.len(), "pair"),
        rounded(100.0 * share(pair, faces), 3),
        show(&mesh.face_centre(faces[0] as usize))
    );
    let faces = shared.into_values().flatten().collect();
    Finding::of("overlapping-fractures", Severity::Warning, Offenders::Faces(faces), |_| message)
}

/// A finding for each `where` of the matrix or a boundary that holds in only a part of some cells or faces.
pub fn straddled_selections(mesh: &Mesh, physics: &Physics) -> Vec<Finding> {
    let of_cells = physics.matrix.iter().filter_map(|(selector, _)| straddling_cells(mesh, selector));
    let of_faces = physics.boundaries.iter().filter_map(|entry| straddling_faces(mesh, &entry.selector));
    of_cells.chain(of_faces).collect()
}

fn straddling_cells(mesh: &Mesh, selector: &Selector) -> Option<Finding> {
    selector.condition.as_ref()?;
    let candidates = selector.cells_in_groups(mesh).ok()?;
    let mut verdicts = vec![None; mesh.cell_count()];
    for cell in widen(&candidates) {
        verdicts[cell] = Some(false);
    }
    for cell in widen(&selector.keep(mesh, candidates, |cell| mesh.cell_centre(cell)).ok()?) {
        verdicts[cell] = Some(true);
    }
    // Only cells at the edge of the selection are sampled, or all if it holds at no centre.
    let mut is_suspect = vec![!verdicts.contains(&Some(true)); mesh.cell_count()];
    for &[first, second] in &mesh.face_cells {
        if let Some(second) = present(second).filter(|&second| verdicts[second] != verdicts[first as usize]) {
            is_suspect[first as usize] = true;
            is_suspect[second] = true;
        }
    }
    let straddles = |cell: usize| {
        let is_chosen = verdicts[cell].filter(|_| is_suspect[cell]);
        is_chosen
            .is_some_and(|is_chosen| differs(mesh, selector, is_chosen, mesh.cell_centre(cell), mesh.cell_points(cell)))
    };
    let cells = indices_where(mesh.cell_count(), straddles);
    let place = mesh.cell_place(*cells.first()? as usize);
    Finding::of("straddled-selection", Severity::Warning, Offenders::Cells(cells), |count| {
        format!(
            "{}: `where` cuts through {}, such as {place}. Each is in or out as a whole, so a thin layer may leak; \
             {CURE}",
            selector.place,
            counted(count, "cell")
        )
    })
}

const CURE: &str = "use a mesh that follows it, as one made with `size` or `mesher = \"cut\"` follows planes";

fn straddling_faces(mesh: &Mesh, selector: &Selector) -> Option<Finding> {
    selector.condition.as_ref()?;
    let mut faces = selector.boundary_faces_in_groups(mesh, &mesh.boundary_faces(), &mesh.group_faces()).ok()?;
    let chosen = selector.keep_faces(mesh, faces.clone()).ok()?;
    faces.retain(|face| {
        let is_chosen = chosen.binary_search(face).is_ok();
        differs(mesh, selector, is_chosen, mesh.face_centre(*face as usize), mesh.face_points(*face as usize))
    });
    let place = mesh.face_place(*faces.first()? as usize);
    Finding::of("straddled-selection", Severity::Warning, Offenders::Faces(faces), |count| {
        format!(
            "{}: `where` cuts through {}, such as {place}. Each is in or out as a whole, so the boundary's area is \
             off; {CURE}",
            selector.place,
            counted(count, "boundary face")
        )
    })
}

/// Whether the test, near some corner, gives another answer than the cell or face got.
fn differs(
    mesh: &Mesh,
    selector: &Selector,
    is_chosen: bool,
    centre: Point,
    mut corners: impl Iterator<Item = Point>,
) -> bool {
    let Some(test) = &selector.condition else { return false };
    let rounding = mesh.bounds.rounding();
    corners.any(|corner| {
        let sample = centre.lerp(&corner, TOWARD_CORNER);
        // In a tiny cell, the sample may be within rounding of where the test changes.
        let answers = [mesh.bounds.noise(), rounding].map(|slack| test.expr.at(&sample, slack) != 0.0);
        answers == [!is_chosen; 2] && (corner - sample).norm() > 100.0 * rounding
    })
}
