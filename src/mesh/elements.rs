//! A mesh as files hold it: nodes and blocks of elements, not yet connected or validated.

use rayon::prelude::*;

use super::Shape;
use crate::geometry::{Bounds, BoxTree, Point};
use crate::table::{DisjointSets, NONE, Table};

/// A physical group. One tag may name a group in each dimension.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Group {
    pub dimension: usize,
    pub tag: i64,
    /// The tag in digits if the file gives no name.
    pub name: String,
}

impl Group {
    /// Added to the name of a fracture that is cut into a mesh which has a group of that name already.
    pub const CUT_SUFFIX: &str = "_cut";

    /// Whether a name, number or glob selects this group.
    pub fn matches(&self, pattern: &str) -> bool {
        if self.name == pattern || pattern.parse() == Ok(self.tag) {
            return true;
        }
        let is_glob = pattern.contains(['*', '?']);
        is_glob && wildmatch::WildMatch::new(pattern).matches(&self.name)
    }
}

/// The group tags that follow all of these.
pub fn tags_after(tags: impl Iterator<Item = i64>) -> std::ops::RangeFrom<i64> {
    // Files hold tags in 32 bits.
    let highest = tags.max().unwrap_or(0).clamp(0, 1 << 30);
    highest + 1..
}

/// Elements of one shape in the same groups.
#[derive(Clone, Debug)]
pub struct Block {
    pub shape: Shape,
    /// Indices into [`Elements::groups`].
    pub groups: Vec<u32>,
    /// Each element's corners, as indices into [`Elements::points`].
    pub nodes: Table,
    /// Each element's number in the file.
    pub tags: Vec<u64>,
}

impl Block {
    pub fn new(shape: Shape, groups: Vec<u32>) -> Self {
        Self { shape, groups, nodes: Table::default(), tags: Vec::new() }
    }

    pub fn push(&mut self, tag: u64, nodes: impl IntoIterator<Item = u32>) {
        self.nodes.push(nodes);
        self.tags.push(tag);
    }
}

/// What a file tells about how it was made, which explains what it lacks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Provenance {
    /// Groups have names and no element has a tag: `Mesh.SaveAll` in format 2.2.
    pub erased_tags: bool,
    /// The geometry has volumes.
    pub has_volumes: bool,
    /// It was read from a file in a form that Gmsh writes and we do not.
    pub in_gmshs_form: bool,
    /// Made from the case's own polygons, with a group for each.
    pub from_polygons: bool,
    /// Which mesher made it just now: `"cut"`, `"gmsh"` or `"fractures"`.
    pub mesher: Option<&'static str>,
    /// How many corners of fractures were snapped in making it.
    pub snapped: usize,
    /// The farthest that snapping moved or bent a fracture.
    pub farthest_snap: f64,
    /// How far it is from the terrain, layers and curved faults that it was made for.
    pub surface_distance: Option<f64>,
    /// The deepest piece of a curved fault that was cut off behind another fracture.
    pub trimmed: Option<f64>,
    /// The snap distance that the case says it was made with, if that is not the default.
    pub snap: Option<f64>,
    /// Without rock: the volume of the domain if that is not its box's, and the number of fractures that water flows in.
    pub volume: Option<f64>,
    pub flowing_fractures: Option<usize>,
}

impl Provenance {
    /// Whether the user made it with Gmsh, and so can follow advice on Gmsh's commands and options.
    pub fn is_from_gmsh(&self) -> bool {
        self.in_gmshs_form && !self.from_polygons
    }

    /// The one of two cures that fits what made the mesh.
    pub fn cure<'a>(&self, in_gmsh: &'a str, elsewhere: &'a str) -> &'a str {
        if self.is_from_gmsh() { in_gmsh } else { elsewhere }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Elements {
    pub points: Vec<Point>,
    /// Each point's number in the file.
    pub node_tags: Vec<u64>,
    pub blocks: Vec<Block>,
    pub groups: Vec<Group>,
    pub provenance: Provenance,
}

impl Elements {
    /// Blocks from elements in any order, each as its shape, groups, tag and nodes.
    pub fn sort_into_blocks<'a, N: IntoIterator<Item = u32>>(
        elements: impl Iterator<Item = (Shape, &'a [u32], u64, N)>,
    ) -> Vec<Block> {
        let mut blocks = std::collections::BTreeMap::new();
        for (shape, groups, tag, nodes) in elements {
            let block = blocks.entry((shape, groups)).or_insert_with(|| Block::new(shape, groups.to_vec()));
            block.push(tag, nodes);
        }
        blocks.into_values().collect()
    }

    /// Removes the groups that pass a test and have no elements.
    pub fn drop_empty_groups(&mut self, may_go: impl Fn(usize, &Group) -> bool) {
        let mut stays: Vec<bool> = self.groups.iter().enumerate().map(|(index, group)| !may_go(index, group)).collect();
        for &group in self.blocks.iter().flat_map(|block| &block.groups) {
            stays[group as usize] = true;
        }
        let mut new_index = Vec::new();
        for (group, stays) in std::mem::take(&mut self.groups).into_iter().zip(stays) {
            new_index.push(self.groups.len() as u32);
            if stays {
                self.groups.push(group);
            }
        }
        for group in self.blocks.iter_mut().flat_map(|block| &mut block.groups) {
            *group = new_index[*group as usize];
        }
    }

    /// Makes elements share the nodes that coincide up to rounding. Returns the new index of each old node.
    pub fn merge_and_renumber_nodes(&mut self) -> Vec<u32> {
        let (new_index, count) = self.sets_of_coincident_nodes().into_labels();
        for node in self.corners_mut() {
            *node = new_index[*node as usize];
        }
        // Sets are numbered by their first nodes, which are the ones that stay.
        let mut kept = 0;
        for (node, &index) in new_index.iter().enumerate() {
            if index as usize == kept {
                self.points[kept] = self.points[node];
                self.node_tags[kept] = self.node_tags[node];
                kept += 1;
            }
        }
        self.points.truncate(count);
        self.node_tags.truncate(count);
        new_index
    }

    fn sets_of_coincident_nodes(&self) -> DisjointSets {
        let bounds = Bounds::of(self.points.iter().copied());
        let z_order = bounds.z_order();
        let mut sorted_nodes: Vec<usize> = (0..self.points.len()).collect();
        sorted_nodes.par_sort_by_cached_key(|&node| z_order(&self.points[node]));
        let sorted_points: Vec<Point> = sorted_nodes.iter().map(|&node| self.points[node]).collect();
        let mut sets = DisjointSets::new(sorted_nodes.len());
        for [a, b] in coincident(&sorted_points, bounds.rounding()) {
            sets.join(sorted_nodes[a], sorted_nodes[b]);
        }
        sets
    }

    /// Every element's nodes, without the marks that end a polyhedron's faces.
    pub(super) fn corners_mut(&mut self) -> impl Iterator<Item = &mut u32> {
        self.blocks.iter_mut().flat_map(|block| block.nodes.items_mut()).filter(|node| **node != NONE)
    }
}

/// A pair `[first, later]` for each point that has earlier ones within `tolerance`.
/// The points should be in Z order.
pub fn coincident(points: &[Point], tolerance: f64) -> Vec<[usize; 2]> {
    let tree = BoxTree::new(points.len(), |index| Bounds::of([points[index]]));
    let pair_with_first = |later: usize| {
        let first = first_near(later, points, &tree, tolerance);
        (first < later).then_some([first, later])
    };
    (0..points.len()).into_par_iter().filter_map(pair_with_first).collect()
}

/// The first point within `tolerance` of one, which may be that point itself.
fn first_near(index: usize, points: &[Point], tree: &BoxTree, tolerance: f64) -> usize {
    let point = points[index];
    let mut first = index;
    tree.near(&Bounds::of([point]).grown(tolerance), |other| {
        if other < first && (points[other] - point).norm() <= tolerance {
            first = other;
        }
    });
    first
}
