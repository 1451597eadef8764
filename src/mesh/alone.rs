//! A mesh of fractures alone. It has no cells, so none of its faces has one.
//!
//! Its first faces are the simplices of the fractures. The others are its boundary: the ridges at which the fractures
//! leave the domain, which are segments in 3D and points in 2D. They have groups and conditions like any boundary face.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::build::Labels;
use super::{Block, Elements, Group, Mesh, Provenance, Shape, Subdivision};
use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Point, average};
use crate::table::{NONE, Table, widen};

/// The group of two opposite corners, by which a file keeps the domain's box.
const BOX: &str = "box_of_fractures";

pub type Corners = SmallVec<[u32; 3]>;

/// A face that is in no mesh yet.
#[derive(Clone)]
pub struct LooseFace {
    pub corners: Corners,
    pub label: u32,
    /// The face that it is a part of, or [`NONE`].
    pub parent: u32,
}

impl LooseFace {
    pub fn sorted_corners(&self) -> Corners {
        let mut corners = self.corners.clone();
        corners.sort_unstable();
        corners
    }

    /// Each with its corners in order.
    pub fn ridges(&self) -> impl Iterator<Item = Corners> + use<> {
        let corners = self.sorted_corners();
        (0..corners.len()).map(move |opposite| {
            let mut ridge = corners.clone();
            ridge.remove(opposite);
            ridge
        })
    }
}

/// The domain of a new mesh. The faces' labels are those of `labels`.
pub struct Setting {
    pub bounds: Bounds,
    pub dimension: usize,
    pub groups: Vec<Group>,
    pub labels: Labels,
    pub provenance: Provenance,
}

impl Mesh {
    #[inline]
    pub(crate) fn has_rock(&self) -> bool {
        !self.shapes.is_empty()
    }

    /// The *bulk* is what fills a model: the cells, or without rock the faces of the fractures.
    pub(crate) fn bulk_count(&self) -> usize {
        match self.has_rock() {
            true => self.cell_count(),
            // A fracture's face has `dimension` corners, and a boundary face one fewer.
            false => self.face_vertices.items().len() - (self.dimension - 1) * self.face_count(),
        }
    }

    /// Its first rows are the corners of the bulk.
    pub(crate) fn bulk_vertices(&self) -> &Table {
        if self.has_rock() { &self.cell_vertices } else { &self.face_vertices }
    }

    pub(crate) fn bulk_dimension(&self) -> usize {
        self.dimension - usize::from(!self.has_rock())
    }

    /// Whether the clusters that carried no flow may have been left out, in this run or before it was saved.
    pub(crate) fn may_lack_fractures(&self) -> bool {
        !self.has_rock() && (self.provenance.flowing_fractures.is_some() || self.provenance.mesher.is_none())
    }

    pub(crate) fn loose_face(&self, face: usize) -> LooseFace {
        let corners = Corners::from_slice(&self.face_vertices[face]);
        LooseFace { corners, label: self.face_label(face), parent: face as u32 }
    }

    /// The ridges on the box's sides join the boundary. A face that is given twice is in the groups of both.
    pub(crate) fn of_fractures(setting: Setting, points: &[Point], mut faces: Vec<LooseFace>) -> Self {
        let Setting { bounds, dimension, groups, mut labels, provenance } = setting;
        let is_on_side = |ridge: &Corners| bounds.side_holding(widen(ridge).map(|vertex| points[vertex])).is_some();
        let of_fractures = faces.par_iter().filter(|face| face.corners.len() == dimension);
        let on_sides: Vec<Corners> = of_fractures.flat_map_iter(LooseFace::ridges).filter(is_on_side).collect();
        faces.extend(on_sides.into_iter().map(|corners| LooseFace { corners, label: 0, parent: NONE }));
        faces.par_sort_by_cached_key(LooseFace::sorted_corners);
        faces.dedup_by(|later, first| {
            let is_copy = later.sorted_corners() == first.sorted_corners();
            if is_copy {
                first.label = labels.union(first.label, later.label);
            }
            is_copy
        });
        let normal = if dimension == 2 { Point::z() } else { Point::zeros() };
        let blank = Self { groups, labels: labels.into_sets(), provenance, ..Self::blank(dimension, bounds, normal) };
        blank.with_faces_alone(points, faces).mesh
    }

    /// The same domain and groups with other faces, and no cells.
    pub(crate) fn with_faces_alone(&self, points: &[Point], mut faces: Vec<LooseFace>) -> Subdivision {
        let z_order = self.bounds.z_order();
        let centre = |face: &LooseFace| average(widen(&face.corners).map(|vertex| points[vertex]));
        faces.par_sort_by_cached_key(|face| (face.corners.len() < self.dimension, z_order(&centre(face))));
        let mut mesh = Self {
            face_cells: vec![[NONE; 2]; faces.len()],
            groups: self.groups.clone(),
            labels: self.labels.clone(),
            provenance: self.provenance,
            ..Self::blank(self.dimension, self.bounds, self.normal)
        };
        let mut vertex_of = vec![NONE; points.len()];
        for (number, face) in (0..).zip(&faces) {
            for corner in widen(&face.corners) {
                if vertex_of[corner] == NONE {
                    vertex_of[corner] = mesh.points.len() as u32;
                    mesh.points.push(points[corner]);
                }
            }
            mesh.face_vertices.push(widen(&face.corners).map(|corner| vertex_of[corner]));
            mesh.face_labels.extend((face.label != 0).then_some((number, face.label)));
        }
        mesh.vertex_tags = (1..=mesh.points.len() as u64).collect();
        Subdivision { mesh, cell_parents: Vec::new(), face_parents: faces.iter().map(|face| face.parent).collect() }
    }

    fn blank(dimension: usize, bounds: Bounds, normal: Point) -> Self {
        Self {
            dimension,
            points: Vec::new(),
            vertex_tags: Vec::new(),
            cell_tags: Vec::new(),
            shapes: Vec::new(),
            cell_vertices: Table::default(),
            cell_faces: Table::default(),
            face_vertices: Table::default(),
            face_cells: Vec::new(),
            groups: Vec::new(),
            labels: Vec::new(),
            cell_labels: Vec::new(),
            face_labels: Vec::new(),
            marks: Vec::new(),
            bounds,
            normal,
            provenance: Provenance::default(),
            flaws: Default::default(),
            part: None,
            cell_tree: Default::default(),
        }
    }
}

impl Elements {
    /// Whether they fill no domain: they are lines, or surfaces that are in no one plane or were saved with their box.
    pub fn are_fractures_alone(&self) -> bool {
        let around = Bounds::of(self.points.iter().copied());
        match self.highest_dimension() {
            1 => true,
            2 => self.were_saved_without_rock() || around.extent().min() > around.rounding(),
            _ => false,
        }
    }

    pub fn were_saved_without_rock(&self) -> bool {
        self.groups.iter().any(|group| group.name == BOX)
    }

    fn highest_dimension(&self) -> usize {
        self.blocks
            .iter()
            .filter(|block| !block.tags.is_empty())
            .map(|block| block.shape.dimension())
            .max()
            .unwrap_or(0)
    }

    /// Makes the elements of a mesh without rock fit for a file: with its box, and each group of its elements' dimension.
    pub(super) fn add_box(&mut self, bounds: &Bounds) {
        for block in &self.blocks {
            widen(&block.groups).for_each(|group| self.groups[group].dimension = block.shape.dimension());
        }
        let tag = super::tags_after(self.groups.iter().map(|group| group.tag)).start;
        let mut corners = Block::new(Shape::Point, vec![self.groups.len() as u32]);
        self.groups.push(Group { dimension: 0, tag, name: BOX.into() });
        for corner in [bounds.min, bounds.max] {
            corners.push(0, [self.points.len() as u32]);
            self.points.push(corner);
            self.node_tags.push(self.points.len() as u64);
        }
        self.blocks.push(corners);
    }

    /// See [`Self::are_fractures_alone`].
    pub fn into_mesh_of_fractures(self) -> Result<Mesh> {
        let dimension = self.highest_dimension() + 1;
        let Self { points, blocks, mut groups, provenance, .. } = self;
        let bounds = Bounds::of(points.iter().copied());
        ensure!(
            bounds.dimension() == dimension && bounds.diagonal().is_normal(),
            "the fractures span {bounds}, which is no {dimension}D box; give traces in the plane of x and y"
        );
        let is_box = |block: &Block| widen(&block.groups).any(|group| groups[group].name == BOX);
        let mut labels = Labels::new();
        let mut faces = Vec::new();
        for block in blocks.iter().filter(|block| block.shape.dimension() + 2 >= dimension && !is_box(block)) {
            ensure!(block.shape <= Shape::Triangle, "a mesh of fractures alone needs triangles; split the others");
            let label = labels.of(&block.groups);
            let face = |nodes: &[u32]| LooseFace { corners: Corners::from_slice(nodes), label, parent: NONE };
            let is_fracture = block.shape.dimension() + 1 == dimension;
            faces.extend(block.nodes.rows().filter(|_| is_fracture || label != 0).map(face));
        }
        for group in groups.iter_mut().filter(|group| group.dimension + 2 == dimension && group.name != BOX) {
            group.dimension += 1;
        }
        let mesh = Mesh::of_fractures(Setting { bounds, dimension, groups, labels, provenance }, &points, faces);
        let flat = (0..mesh.bulk_count()).find(|&face| !mesh.face_vector(face).norm().is_normal());
        ensure!(flat.is_none(), "{} has no area; remove it", mesh.face_place(flat.unwrap_or(0)));
        Ok(mesh)
    }
}
