//! Reads and validates a mesh, and lists what it holds.

use std::cmp::Reverse;

use serde::Serialize;

use super::statistics::MeshStatistics;
use super::tag::note_hidden_walls;
use crate::case::{Case, Loaded};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::Order;
use crate::mesh::diagnose::{self, Finding};
use crate::progress::Observer;
use crate::table::as_map;
use crate::table::widen;

#[derive(Serialize)]
pub struct Import {
    #[serde(skip)]
    pub mesh: Mesh,
    #[serde(flatten)]
    pub statistics: MeshStatistics,
    /// The number of cells of each shape.
    #[serde(serialize_with = "as_map")]
    pub shapes: Vec<(String, usize)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub merged_nodes: Option<usize>,
    pub groups: Vec<GroupSize>,
}

#[derive(Serialize)]
pub struct GroupSize {
    pub name: String,
    pub dimension: usize,
    pub tag: i64,
    pub elements: usize,
    /// How many of the elements are faces between two cells.
    pub interior_faces: usize,
}

/// `merge` glues nodes that are in the same place.
pub fn import(case: &Case, merge: bool, observer: &dyn Observer) -> Result<Import> {
    let mut loaded = case.load(observer)?;
    let merged_nodes = match &mut loaded {
        _ if !merge => None,
        Loaded::Elements { elements, order, .. } => {
            *order = Order::Spatial;
            let old_count = elements.merge_and_renumber_nodes().len();
            Some(old_count - elements.points.len())
        }
        Loaded::Mesh(_) => Some(0),
    };
    let mut mesh = loaded.connect(observer)?;
    Finding::forbid(diagnose::nonconforming(&mesh, |_| true)).map_err(|error| error.at(&case.name))?;
    case.assign(&mut mesh, observer)?;
    note_hidden_walls(&mesh, observer);
    if mesh.provenance.erased_tags {
        observer.note(diagnose::ERASED_TAGS);
    }
    Ok(Import {
        statistics: MeshStatistics::of(&mesh)?,
        shapes: mesh.census().into_iter().map(|(shape, count)| (shape.name(), count)).collect(),
        merged_nodes,
        groups: group_sizes(&mesh),
        mesh,
    })
}

/// Highest dimension first, then by tag.
pub fn group_sizes(mesh: &Mesh) -> Vec<GroupSize> {
    let mut sizes = Vec::new();
    for (group, faces) in mesh.groups.iter().zip(mesh.group_faces().rows()) {
        sizes.push(GroupSize {
            name: group.name.clone(),
            dimension: group.dimension,
            tag: group.tag,
            elements: faces.len(),
            interior_faces: widen(faces).filter(|&face| mesh.is_interior(face)).count(),
        });
    }
    for label in widen(&mesh.cell_labels) {
        for group in widen(&mesh.labels[label]) {
            sizes[group].elements += 1;
        }
    }
    for block in &mesh.marks {
        for group in widen(&block.groups) {
            sizes[group].elements += block.tags.len();
        }
    }
    sizes.sort_by_key(|size| (Reverse(size.dimension), size.tag));
    sizes
}
