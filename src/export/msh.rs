//! MSH 2.2 as text, with one tag for each element: for DuMux, and for PorePy.

use std::io::Write;
use std::path::Path;

use super::model::{Group, Model, members};
use super::pieces::Meetings;
use crate::error::Result;
use crate::io::output::Output;
use crate::io::text::exact;
use crate::table::widen;

/// A physical group, with the corners of its simplices.
struct Tagged<'a> {
    tag: usize,
    label: String,
    rows: Vec<&'a [u32]>,
}

fn tagged<'a>(group: &Group, corners: impl Fn(usize) -> &'a [u32]) -> Tagged<'a> {
    Tagged { tag: group.id, label: group.label.clone(), rows: widen(&group.members).map(corners).collect() }
}

pub fn write_for_dumux(model: &Model, output: &mut Output, path: &Path) -> Result<()> {
    let mut groups: Vec<Tagged> =
        model.materials().map(|group| tagged(group, |element| model.corners(element))).collect();
    groups.extend(model.boundaries.iter().map(|group| tagged(group, |face| &model.problem.mesh().face_vertices[face])));
    write(model, &groups, output, path)
}

/// PorePy knows its groups by their names, and finds its own boundaries.
pub fn write_for_porepy(model: &Model, output: &mut Output, path: &Path) -> Result<()> {
    let cell_count = model.problem.mesh().cell_count();
    let mut piece_of = vec![0; model.problem.domain.network.faces.len()];
    members(&model.fractures).into_iter().for_each(|(element, id)| piece_of[element - cell_count] = id as usize);
    let meetings = Meetings::of(&model.problem.domain, |face| piece_of[face]);
    let rows = members(&model.layers).into_iter().map(|(cell, _)| model.corners(cell)).collect();
    let mut groups = vec![Tagged { tag: model.layers[0].id, label: "DOMAIN".into(), rows }];
    groups.extend(model.fractures.iter().map(|group| tagged(group, |element| model.corners(element))));
    let mut tags = model.layers[0].id + model.layers.len()..;
    for ((number, ridges), tag) in meetings.lines.iter().enumerate().zip(&mut tags) {
        groups.push(Tagged {
            tag,
            label: format!("FRACTURE_INTERSECTION_LINE_{number}"),
            rows: ridges.iter().map(|ends| &ends[..]).collect(),
        });
    }
    for ((number, vertex), tag) in meetings.points.chunks(1).enumerate().zip(tags) {
        groups.push(Tagged { tag, label: format!("FRACTURE_INTERSECTION_POINT_{number}"), rows: vec![vertex] });
    }
    write(model, &groups, output, path)
}

fn write(model: &Model, groups: &[Tagged], output: &mut Output, path: &Path) -> Result<()> {
    /// Gmsh's numbers for the simplices, by their dimension.
    const TYPES: [u8; 4] = [15, 1, 2, 4];
    let points = &model.problem.mesh().points;
    output.file(path, |out| {
        writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}", groups.len())?;
        for group in groups {
            writeln!(out, "{} {} \"{}\"", group.rows[0].len() - 1, group.tag, group.label)?;
        }
        writeln!(out, "$EndPhysicalNames\n$Nodes\n{}", points.len())?;
        for (number, point) in (1..).zip(points) {
            writeln!(out, "{number} {} {} {}", exact(point.x), exact(point.y), exact(point.z))?;
        }
        writeln!(out, "$EndNodes\n$Elements\n{}", groups.iter().map(|group| group.rows.len()).sum::<usize>())?;
        let elements = groups.iter().flat_map(|group| group.rows.iter().map(move |row| (group.tag, row)));
        for (number, (tag, row)) in (1..).zip(elements) {
            write!(out, "{number} {} 2 {tag} {tag}", TYPES[row.len() - 1])?;
            row.iter().try_for_each(|vertex| write!(out, " {}", vertex + 1))?;
            writeln!(out)?;
        }
        writeln!(out, "$EndElements")
    })
}
