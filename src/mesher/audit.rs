//! Checks that a new mesh is what was asked for, whichever mesher made it.

use std::collections::HashMap;

use super::Extent;
use super::surfaces::Surfaces;
use crate::error::{Result, ensure, rounded};
use crate::geometry::{Bounds, Polygon};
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
) -> Result<Mesh> {
    elements.provenance.from_polygons = true;
    let mut mesh = Mesh::new(elements)?;
    Finding::forbid(diagnose::nonconforming(&mesh, |_| true))?;
    let filled = mesh.volume() / domain.measure();
    let is_filled = mesh.dimension == domain.bounds().dimension() && (filled - 1.0).abs() <= 1e-6;
    ensure!(is_filled, "the cells fill {}% of the domain", rounded(100.0 * filled, 9));
    if let Extent::Box(bounds) = domain {
        require_areas(&mesh, bounds, surfaces, fracture_groups, leeway)?;
        add_sides(&mut mesh, fracture_groups.len() as i64 + 1)?;
    }
    Ok(mesh)
}

fn require_areas(mesh: &Mesh, bounds: &Bounds, surfaces: &Surfaces, groups: &[Group], leeway: Leeway) -> Result<()> {
    let mut areas = HashMap::new();
    for (group, faces) in mesh.groups.iter().zip(mesh.group_faces().rows()) {
        areas.insert(group, widen(faces).map(|face| mesh.face_measure(face).0).sum::<f64>());
    }
    for (fracture, group) in surfaces.fractures.iter().zip(groups) {
        let area = fracture.measure_in(bounds);
        let meshed = areas.get(group).copied().unwrap_or(0.0);
        let rim: f64 = fracture.pieces.iter().map(Polygon::perimeter).sum();
        ensure!(
            meshed > 0.0 && (meshed - area).abs() <= leeway.share * area + leeway.distance * rim,
            "faces cover {}% of the area of fracture `{}`",
            rounded(100.0 * meshed / area, 9),
            fracture.name
        );
    }
    Ok(())
}

fn add_sides(mesh: &mut Mesh, first_tag: i64) -> Result<()> {
    let mut faces_of_side = vec![Vec::new(); 2 * mesh.dimension];
    for face in mesh.boundary_faces() {
        let side = mesh.box_side(face as usize);
        ensure!(side.is_some(), "there is a hole or a crack at {}", mesh.face_place(face as usize));
        faces_of_side[side.unwrap_or(0)].push(face);
    }
    let dimension = mesh.dimension - 1;
    let groups =
        Bounds::SIDES.iter().zip(first_tag..).map(|(name, tag)| Group { dimension, tag, name: name.to_string() });
    mesh.add_face_groups(groups.zip(faces_of_side));
    Ok(())
}
