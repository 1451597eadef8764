//! Labels for sets of groups, and the grouped elements below the cells' dimension.

use std::collections::BTreeMap;

use super::Orphan;
use crate::geometry::Point;
use crate::mesh::Block;
use crate::mesh::faces::Faces;
use crate::table::{Interner, NONE, sorted_set, widen};

/// Numbers the distinct sets of groups. Label 0 is the empty set.
pub struct Labels(Interner<Vec<u32>>);

impl Labels {
    pub fn new() -> Self {
        let mut sets = Interner::default();
        sets.number(Vec::new());
        Self(sets)
    }

    /// The label of some groups, which may repeat.
    pub fn of<'a>(&mut self, groups: impl IntoIterator<Item = &'a u32>) -> u32 {
        self.0.number(sorted_set(groups.into_iter().copied()))
    }

    /// The label of the groups of two labels together.
    pub fn union(&mut self, first: u32, second: u32) -> u32 {
        let sets = self.0.values();
        let groups = [sets[first as usize].as_slice(), sets[second as usize].as_slice()].concat();
        self.of(&groups)
    }

    pub fn into_sets(self) -> Vec<Vec<u32>> {
        self.0.into_values()
    }
}

/// What has become of the grouped elements below the cells' dimension.
#[derive(Default)]
pub struct Attached {
    /// The label of each face that is such an element.
    pub face_labels: BTreeMap<u32, u32>,
    /// Those below the faces' dimension whose nodes are all vertices.
    pub marks: Vec<Block>,
    pub orphans: Vec<Orphan>,
}

impl Attached {
    /// `vertex_of` holds each node's vertex, or [`NONE`].
    pub fn new(
        blocks: Vec<Block>,
        faces: &Faces,
        dimension: usize,
        positions: &[Point],
        vertex_of: &[u32],
        labels: &mut Labels,
    ) -> Self {
        let mut attached = Self::default();
        let mut vertices = Vec::new();
        for block in blocks.iter().filter(|block| !block.groups.is_empty()) {
            let block_label = labels.of(&block.groups);
            let is_below_faces = block.shape.dimension() + 1 < dimension;
            let mut marks = Block::new(block.shape, block.groups.clone());
            for (nodes, &tag) in block.nodes.rows().zip(&block.tags) {
                vertices.clear();
                vertices.extend(widen(nodes).map(|node| vertex_of[node]));
                let is_on_cells = !vertices.contains(&NONE);
                if is_below_faces {
                    if is_on_cells {
                        marks.push(tag, vertices.iter().copied());
                    }
                } else if is_on_cells && let Some(face) = faces.find(&vertices) {
                    attached.label_face(face, block_label, labels);
                } else {
                    let corners = widen(nodes).map(|node| positions[node]).collect();
                    attached.orphans.push(Orphan { tag, groups: block.groups.clone(), corners });
                }
            }
            if !marks.tags.is_empty() {
                attached.marks.push(marks);
            }
        }
        attached
    }

    /// A face that is listed twice is in the groups of both.
    fn label_face(&mut self, face: u32, label: u32, labels: &mut Labels) {
        self.face_labels.entry(face).and_modify(|earlier| *earlier = labels.union(*earlier, label)).or_insert(label);
    }
}
