//! Checks that a new mesh is what was asked for, whichever mesher made it.

use std::collections::{HashMap, HashSet};

use super::Extent;
use super::editable::edge_between;
use super::surfaces::Surfaces;
use crate::error::{Result, Setback, flawless, rounded};
use crate::geometry::{Bounds, Polygon, point_distance, show};
use crate::mesh::diagnose::{self, Finding};
use crate::mesh::{Elements, Group, Mesh};
use crate::table::widen;

/// How far a mesher may stray from the surfaces that it was given.
#[derive(Clone, Copy)]
pub struct Leeway {
    /// The share of an area that may change.
    pub share: f64,
    /// The distance that a rim may move.
    pub distance: f64,
}

/// Connects the elements, and requires sound cells that fill the domain. In a box, each fracture
/// must also have its whole area, and the sides get their groups.
pub fn accept(
    mut elements: Elements,
    domain: &Extent,
    surfaces: &Surfaces,
    fracture_groups: &[Group],
    leeway: Leeway,
) -> Result<Mesh, Setback> {
    elements.provenance.from_polygons = true;
    let mut mesh = Mesh::new(elements).map_err(Setback::of_own_cells)?;
    Finding::forbid(diagnose::nonconforming(&mesh, |_| true)).map_err(Setback::of_own_cells)?;
    let filled = mesh.volume() / domain.measure();
    let is_filled = mesh.dimension == domain.bounds().dimension() && (filled - 1.0).abs() <= 1e-6;
    flawless!(is_filled, "the cells fill {}% of the domain", rounded(100.0 * filled, 9));
    require_no_holes(&mesh, domain, surfaces, fracture_groups, leeway)?;
    if let Extent::Box(bounds) = domain {
        require_areas(&mesh, bounds, surfaces, fracture_groups, leeway)?;
        add_sides(&mut mesh, fracture_groups.len() as i64 + 1)?;
    }
    Ok(mesh)
}

fn require_areas(
    mesh: &Mesh,
    bounds: &Bounds,
    surfaces: &Surfaces,
    groups: &[Group],
    leeway: Leeway,
) -> Result<(), Setback> {
    let mut areas = HashMap::new();
    for (group, faces) in mesh.groups.iter().zip(mesh.group_faces().rows()) {
        areas.insert(group, widen(faces).map(|face| mesh.face_measure(face).0).sum::<f64>());
    }
    for (fracture, group) in surfaces.fractures.iter().zip(groups) {
        let area = fracture.measure_in(bounds);
        let meshed = areas.get(group).copied().unwrap_or(0.0);
        let rim: f64 = fracture.pieces.iter().map(Polygon::perimeter).sum();
        flawless!(
            meshed > 0.0 && (meshed - area).abs() <= leeway.share * area + leeway.distance * rim,
            "faces cover {}% of the area of fracture `{}`",
            rounded(100.0 * meshed / area, 9),
            fracture.name
        );
    }
    Ok(())
}

/// Curved faults, and all fractures between horizons, may end only at their own rims and on the boundary.
fn require_no_holes(
    mesh: &Mesh,
    domain: &Extent,
    surfaces: &Surfaces,
    groups: &[Group],
    leeway: Leeway,
) -> Result<(), Setback> {
    let mut checked: HashMap<&Group, _> = groups.iter().zip(&surfaces.fractures).collect();
    checked.retain(|_, fracture| fracture.is_curved || matches!(domain, Extent::Columns(_)));
    if checked.is_empty() {
        return Ok(());
    }
    let ridges_of = |faces: &[u32]| -> Vec<[u32; 2]> {
        widen(faces).flat_map(|face| mesh.face_ridges(face)).map(|[a, b]| edge_between(a, b)).collect()
    };
    let on_boundary: HashSet<[u32; 2]> = ridges_of(&mesh.boundary_faces()).into_iter().collect();
    for (group, faces) in mesh.groups.iter().zip(mesh.group_faces().rows()) {
        let Some(fracture) = checked.get(group) else { continue };
        let rim = fracture.rim();
        let mut ridges = ridges_of(faces);
        ridges.sort_unstable();
        for tip in ridges.chunk_by(|a, b| a == b).filter(|uses| uses.len() == 1 && !on_boundary.contains(&uses[0])) {
            let [a, b] = tip[0].map(|end| mesh.points[end as usize]);
            let middle = a + (b - a) / 2.0;
            let is_at_rim = rim.iter().any(|(from, to)| point_distance(&middle, from, to) <= 2.0 * leeway.distance);
            flawless!(is_at_rim, "fracture `{}` has a hole at {}", fracture.name, show(&middle));
        }
    }
    Ok(())
}

pub(super) fn add_sides(mesh: &mut Mesh, first_tag: i64) -> Result<(), Setback> {
    let mut faces_of_side = vec![Vec::new(); 2 * mesh.dimension];
    for face in mesh.boundary_faces() {
        let side = mesh.box_side(face as usize);
        flawless!(side.is_some(), "there is a hole or a crack at {}", mesh.face_place(face as usize));
        mesh.box_sides(face as usize).for_each(|side| faces_of_side[side].push(face));
    }
    let dimension = mesh.dimension - 1;
    let groups =
        Bounds::SIDES.iter().zip(first_tag..).map(|(name, tag)| Group { dimension, tag, name: name.to_string() });
    mesh.add_face_groups(groups.zip(faces_of_side));
    Ok(())
}
