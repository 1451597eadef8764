//! What does not stop a solve, but can make its answer far off.

use std::collections::BTreeMap;

use super::physics::{BoundaryEntry, Physics};
use super::tag::Tagging;
use super::{FractureEntry, Selector};
use crate::error::{Result, counted, rounded};
use crate::geometry::{Point, show};
use crate::mesh::Mesh;
use crate::mesh::diagnose::{Finding, Offenders, Severity};
use crate::network::{self, Network};
use crate::table::{indices_where, present, sorted_set, widen};

/// A selection is sampled this share of the way from a centre to each corner.
const TOWARD_CORNER: f64 = 0.97;
/// The share of a fracture that another must cover for that to be an overlap, and not a flat crossing.
const OVERLAP: f64 = 1e-3;

/// Every doubt about a case on a whole mesh.
pub fn all(mesh: &Mesh, physics: &Physics, tagging: &Tagging, network: &Network) -> Vec<Finding> {
    let mut findings = straddled_selections(mesh, physics);
    findings.extend(network::diagnose::near_misses(mesh, network));
    findings.extend(network::diagnose::point_contacts(mesh, network));
    findings.extend(physics.fractures.iter().filter_map(|entry| fractured_region(mesh, entry)));
    findings.extend(overlaps(mesh, tagging));
    findings.extend(oversized_apertures(mesh, tagging));
    findings.extend(unused_interior_groups(mesh, network));
    findings.extend(overridden_boundaries(mesh, physics).unwrap_or_default());
    findings
}

/// The faces that a `where` alone makes fractures, where it holds in the cells on both sides of them too. It then
/// describes a region and no surface, and the fractures depend on the mesh.
fn fractured_region(mesh: &Mesh, entry: &FractureEntry) -> Option<Finding> {
    let selector = &entry.selector;
    if !entry.has_bare_where() {
        return None;
    }
    let cells = selector.keep(mesh, selector.cells_in_groups(mesh).ok()?, |cell| mesh.cell_centre(cell)).ok()?;
    let is_in_region = |face: usize| mesh.face_cells[face].iter().all(|cell| cells.binary_search(cell).is_ok());
    let faces = selector.keep_faces(mesh, indices_where(mesh.face_count(), is_in_region)).ok()?;
    let place = mesh.face_place(*faces.first()? as usize);
    Finding::of("fractured-region", Severity::Warning, Offenders::Faces(faces), |count| {
        format!(
            "{}: `where` holds in a whole region, so every face of the mesh there becomes a fracture: {}, such as \
             {place}. To change a part of earlier fractures, name them with `group`; for a plane, use `==`",
            selector.place,
            counted(count, "face")
        )
    })
}

/// The fracture faces whose aperture is more than the whole domain measures across them.
fn oversized_apertures(mesh: &Mesh, tagging: &Tagging) -> Option<Finding> {
    let excess = |place: usize| {
        let face = tagging.faces[place].0 as usize;
        let formula = tagging.fillings.get(place).aperture.as_ref()?;
        let aperture = formula.expr.at(&mesh.face_centre(face), mesh.bounds.rounding());
        let width = mesh.face_vector(face).normalize().abs().dot(&mesh.bounds.extent());
        (aperture > width).then_some((formula, aperture, width))
    };
    let places = indices_where(tagging.faces.len(), |place| excess(place).is_some());
    let (formula, aperture, width) = excess(*places.first()? as usize)?;
    let faces: Vec<u32> = widen(&places).map(|place| tagging.faces[place].0).collect();
    let message = format!(
        "{} is {} at {}, larger than the domain, which is {} across there; give the aperture in the mesh's unit of \
         length",
        formula.place,
        rounded(aperture, 3),
        show(&mesh.face_centre(faces[0] as usize)),
        rounded(width, 3)
    );
    Finding::of("oversized-aperture", Severity::Warning, Offenders::Faces(faces), |_| message)
}

/// The groups with faces between cells, of which none is a fracture.
fn unused_interior_groups(mesh: &Mesh, network: &Network) -> Option<Finding> {
    const SHOWN: usize = 5;
    let mut names = Vec::new();
    let mut faces = Vec::new();
    for (group, members) in mesh.groups.iter().zip(mesh.group_faces().rows()) {
        let interior: Vec<u32> = members.iter().copied().filter(|&face| mesh.is_interior(face as usize)).collect();
        if !interior.is_empty() && widen(&interior).all(|face| network.index_of(face).is_none()) {
            names.push(format!("`{}`", group.name));
            faces.extend(interior);
        }
    }
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    names.truncate(SHOWN);
    Finding::of("unused-interior-group", Severity::Warning, Offenders::Faces(sorted_set(faces)), |count| {
        format!(
            "the mesh tags {} as {}{more}, which no fracture selects, so the rock is continuous there; if that is a \
             fault, name its group in a [[fracture]]",
            counted(count, "interior face"),
            names.join(", ")
        )
    })
}

/// A finding for each boundary entry that later ones replace on all its faces. An entry that only amends
/// a boundary of its own name replaces nothing.
fn overridden_boundaries(mesh: &Mesh, physics: &Physics) -> Result<Vec<Finding>> {
    if physics.boundaries.len() < 2 {
        return Ok(Vec::new());
    }
    let boundary = mesh.boundary_faces();
    let group_faces = mesh.group_faces();
    // The entry that holds on each face, for the matrix and for the fractures.
    let mut holders: Vec<[Option<&BoundaryEntry>; 2]> = vec![[None; 2]; boundary.len()];
    let mut selections = Vec::new();
    for entry in physics.boundaries.iter().filter(|entry| !entry.condition.is_amendment) {
        let places = entry.selector.boundary_places(mesh, &boundary, &group_faces)?;
        let is_amendment =
            |earlier: &BoundaryEntry| entry.condition.given.is_none() && earlier.condition.name == entry.condition.name;
        for place in widen(&places) {
            for (holder, applies) in holders[place].iter_mut().zip(entry.applies_to) {
                if applies && !holder.is_some_and(is_amendment) {
                    *holder = Some(entry);
                }
            }
        }
        selections.push((entry, places));
    }

    let mut findings = Vec::new();
    for (entry, places) in selections {
        let mut in_force = widen(&places).flat_map(|place| holders[place]).flatten();
        let Some(later) = in_force.clone().max_by_key(|holder| holder.condition.entry) else { continue };
        if entry.condition.given.is_none() || in_force.any(|holder| std::ptr::eq(holder, entry)) {
            continue;
        }
        let faces = widen(&places).map(|place| boundary[place]).collect();
        findings.extend(Finding::of("overridden-boundary", Severity::Warning, Offenders::Faces(faces), |_| {
            format!(
                "{} (`{}`) is overridden on all its faces by later entries, such as {}; put the wider entry first, \
                 or remove one",
                entry.selector.place, physics.boundary_names[entry.condition.name], later.selector.place
            )
        }));
    }
    Ok(findings)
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
         Only the later one's properties count there, and the two do not add up; put last the one that should \
         count, remove one, or merge them",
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
    let of_layers = physics.matrix.iter().filter_map(|(selector, _)| straddling_layer(mesh, selector));
    of_cells.chain(of_layers).chain(of_faces).collect()
}

fn straddling_layer(mesh: &Mesh, selector: &Selector) -> Option<Finding> {
    let cells = selector.stratum.as_ref()?.straddling(mesh, selector.cells_in_groups(mesh).ok()?);
    let place = mesh.cell_place(*cells.first()? as usize);
    Finding::of("straddled-selection", Severity::Warning, Offenders::Cells(cells), |count| {
        format!(
            "{}: the surface of `above` or `below` cuts through {}, such as {place}. Each is in or out as a whole, so \
             a thin layer may leak; use a mesh that follows it, as one made with `size` or `mesher = \"cut\"` does",
            selector.place,
            counted(count, "cell")
        )
    })
}

fn straddling_cells(mesh: &Mesh, selector: &Selector) -> Option<Finding> {
    selector.condition.as_ref()?;
    let candidates = selector.cells_in_groups(mesh).ok()?;
    // `None` outside the entry's groups; else whether the test holds at the cell's centre.
    let mut verdicts = vec![None; mesh.cell_count()];
    for cell in widen(&candidates) {
        verdicts[cell] = Some(false);
    }
    for cell in widen(&selector.keep(mesh, candidates, |cell| mesh.cell_centre(cell)).ok()?) {
        verdicts[cell] = Some(true);
    }
    // Only cells at the edge of the selection are sampled, or all if it holds at no centre.
    let holds_nowhere = !verdicts.contains(&Some(true));
    let mut is_suspect = vec![holds_nowhere; mesh.cell_count()];
    for &[first, second] in &mesh.face_cells {
        if let Some(second) = present(second).filter(|&second| verdicts[second] != verdicts[first as usize]) {
            is_suspect[first as usize] = true;
            is_suspect[second] = true;
        }
    }
    let planes = selector.condition.as_ref()?.expr.switching_planes();
    let straddles = |cell: usize| {
        let Some(is_chosen) = verdicts[cell] else { return false };
        is_suspect[cell] && differs(mesh, selector, is_chosen, mesh.cell_centre(cell), mesh.cell_points(cell))
            || planes.iter().any(|plane| changes_within(mesh, selector, cell, plane))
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

/// Whether the test changes where a plane `gradient · x + offset = 0` passes through a cell. This finds a layer
/// that holds neither the centre nor a corner of any cell.
fn changes_within(mesh: &Mesh, selector: &Selector, cell: usize, &(gradient, offset): &(Point, f64)) -> bool {
    let Some(test) = &selector.condition else { return false };
    let rounding = mesh.bounds.rounding();
    let height = |point: &Point| gradient.dot(point) + offset;
    let margin = 100.0 * rounding * gradient.norm();
    let below = mesh.cell_points(cell).find(|corner| height(corner) < -margin);
    let above = mesh.cell_points(cell).find(|corner| height(corner) > margin);
    let (Some(below), Some(above)) = (below, above) else { return false };
    let centre = mesh.cell_centre(cell);
    let across = if height(&centre) > 0.0 { below } else { above };
    let crossing = centre.lerp(&across, height(&centre) / (height(&centre) - height(&across)));
    let step = gradient.normalize() * 4.0 * rounding;
    (test.expr.at(&(crossing + step), rounding) != 0.0) != (test.expr.at(&(crossing - step), rounding) != 0.0)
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
