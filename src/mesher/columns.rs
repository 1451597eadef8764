//! The mesh between the bottom and the top of a relief that cutting starts from, and the groups of its layers.
//!
//! Vertices stand in columns over the plan, with one on each horizon. Over a cell of the plan, a front rises
//! from the bottom, one column at a time, and each step makes a simplex. All cells take the steps in one order,
//! so their faces match. Where a layer pinches out, it has no steps.

use std::collections::{BTreeMap, BTreeSet};

use super::relief::{BOTTOM, Column, Relief, TOP};
use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Point};
use crate::mesh::room::Method;
use crate::mesh::{Block, Elements, Group, Mesh, Shape, tags_after};
use crate::network::Horizons;
use crate::table::{slot_of, widen};

/// A step up a column.
#[derive(Clone, Copy)]
struct Step {
    /// The number of the slab between two horizons, plus the share of it at the middle of the step.
    order: f64,
    column: u32,
    /// The vertex that it leads to.
    vertex: u32,
}

/// A mesh with steps of about `size`. It has a group for each layer, the group `matrix`, and one for each side.
pub fn fill(relief: &Relief, size: f64, layers: &Horizons) -> Result<Mesh> {
    let dimension = relief.up() + 1;
    let heights: f64 = relief.columns.iter().map(|column| column.heights[TOP] - column.heights[BOTTOM]).sum();
    // Each step up a column makes a cell over every cell of the plan around it.
    let cells_per_step = (dimension * relief.cells.len()) as f64 / relief.columns.len() as f64;
    Method::Columns
        .require_room_for(cells_per_step * heights / size, "use a larger size, and check the unit of the heights")?;
    let mut points = Vec::new();
    let mut lowest_vertices = Vec::new();
    let mut steps = Vec::new();
    for (number, column) in (0..).zip(&relief.columns) {
        lowest_vertices.push(points.len() as u32);
        steps.push(raise(relief, column, number, size, &mut points));
    }
    let mut cells = Block::new(if dimension == 3 { Shape::Tetrahedron } else { Shape::Triangle }, Vec::new());
    for corners in &relief.cells {
        let mut front: Vec<u32> = widen(corners).map(|column| lowest_vertices[column]).collect();
        let mut ordered: Vec<Step> = widen(corners).flat_map(|column| &steps[column]).copied().collect();
        ordered.sort_by(|a, b| a.order.total_cmp(&b.order).then(a.column.cmp(&b.column)));
        for step in ordered {
            cells.push(cells.tags.len() as u64 + 1, front.iter().copied().chain([step.vertex]));
            front[slot_of(corners, step.column)] = step.vertex;
        }
    }
    ensure!(!cells.tags.is_empty(), "the top is nowhere above the bottom; lower the bottom");
    let node_tags = (1..=points.len() as u64).collect();
    let mut mesh = Mesh::new(Elements { points, node_tags, blocks: vec![cells], ..Elements::default() })?;
    if !layers.0.is_empty() {
        add_layer_groups(&mut mesh, relief, layers);
    }
    let all_cells = vec![0; mesh.cell_count()];
    add_cell_groups(&mut mesh, vec!["matrix".into()], &all_cells);
    add_sides(&mut mesh);
    Ok(mesh)
}

/// Adds the vertices of a column from the bottom up, and returns the steps between them.
fn raise(relief: &Relief, column: &Column, number: u32, size: f64, points: &mut Vec<Point>) -> Vec<Step> {
    let at_height = |height: f64| column.foot + Point::ith(relief.up(), height);
    let mut levels = column.heights.clone();
    levels.sort_by(f64::total_cmp);
    let mut reached = levels[0];
    points.push(at_height(reached));
    let mut steps = Vec::new();
    for (slab, &level) in levels.iter().enumerate() {
        let thickness = level - reached;
        if thickness <= relief.least_thickness() {
            continue;
        }
        let count = (thickness / size).round().max(1.0) as usize;
        for step in 1..=count {
            let order = slab as f64 + (step as f64 - 0.5) / count as f64;
            steps.push(Step { order, column: number, vertex: points.len() as u32 });
            points.push(at_height(level - thickness * (count - step) as f64 / count as f64));
        }
        reached = level;
    }
    steps
}

/// Puts each cell of a mesh that follows the relief in the group of its layer.
pub fn add_layer_groups(mesh: &mut Mesh, relief: &Relief, layers: &Horizons) {
    let frame = relief.landscape.frame;
    let centres: Vec<Point> = (0..mesh.cell_count()).map(|cell| frame.to_working(&mesh.cell_centre(cell))).collect();
    let sides = relief.sides_of(&centres);
    let distinct: BTreeSet<&Vec<bool>> = sides.iter().collect();
    let mut top_down: Vec<&Vec<bool>> = distinct.into_iter().collect();
    top_down.sort_by_key(|sides| sides.iter().filter(|&&is_above| !is_above).count());
    let numbers: BTreeMap<&Vec<bool>, u32> = top_down.iter().copied().zip(0..).collect();
    let layer_of_cells: Vec<u32> = sides.iter().map(|sides| numbers[sides]).collect();
    add_cell_groups(mesh, top_down.iter().map(|sides| layers.group_name(sides)).collect(), &layer_of_cells);
}

/// Adds groups, and puts each cell in the one of them that `choices` says.
fn add_cell_groups(mesh: &mut Mesh, names: Vec<String>, choices: &[u32]) {
    let dimension = mesh.dimension;
    let first = mesh.groups.len() as u32;
    let tags = tags_after(mesh.groups.iter().filter(|group| group.dimension == dimension).map(|group| group.tag));
    mesh.groups.extend(names.into_iter().zip(tags).map(|(name, tag)| Group { dimension, tag, name }));
    let mut successors = BTreeMap::new();
    for (label, &choice) in mesh.cell_labels.iter_mut().zip(choices) {
        let old = *label as usize;
        *label = *successors.entry((old, choice)).or_insert_with(|| {
            mesh.labels.push([&mesh.labels[old][..], &[first + choice]].concat());
            mesh.labels.len() as u32 - 1
        });
    }
}

/// Boundary faces that are on no upright side of the box are the bottom or the top, by the way they face.
fn add_sides(mesh: &mut Mesh) {
    let up = mesh.dimension - 1;
    let mut faces_of_side = vec![Vec::new(); 2 * mesh.dimension];
    for face in mesh.boundary_faces() {
        let upright = mesh.box_side(face as usize).filter(|&side| side < 2 * up);
        let faces_up = mesh.face_vector(face as usize)[up] > 0.0;
        faces_of_side[upright.unwrap_or(2 * up + usize::from(faces_up))].push(face);
    }
    let groups = Bounds::SIDES.iter().zip(1..).map(|(name, tag)| Group { dimension: up, tag, name: name.to_string() });
    mesh.add_face_groups(groups.zip(faces_of_side).filter(|(_, faces)| !faces.is_empty()));
}
