//! A mesh split along its fractures, or subdivided into simplices, as elements to write.

use std::collections::BTreeMap;

use crate::geometry::Point;
use crate::index::{ClassId, FaceId, FaceSide};
use crate::mesh::submesh::Patch;
use crate::mesh::{Block, Elements, Shape};
use crate::network::Domain;
use crate::table::widen;

/// The mesh with a node for each vertex class. If `keeps_faces`, it has the grouped elements of lower
/// dimension too, and a face has the nodes of its first cell.
pub fn split_elements(domain: &Domain, keeps_faces: bool) -> Elements {
    let Domain { mesh, classes, .. } = domain;
    let cell_row = |cell| mesh.cell_row(cell, &classes.of_cells[cell]);
    let face_row = |face| domain.classes_on(FaceId::new(face), FaceSide::First).map(ClassId::stored).collect();
    let mut elements = mesh.to_elements_with(cell_row, face_row);
    if !keeps_faces {
        elements.blocks.retain(|block| block.shape.dimension() == mesh.dimension);
    }
    Elements {
        points: widen(&classes.vertices).map(|vertex| mesh.points[vertex]).collect(),
        node_tags: widen(&classes.vertices).map(|vertex| mesh.vertex_tags[vertex]).collect(),
        ..elements
    }
}

/// Numbers the points of the simplex submesh: the corners, then the cell centres, then the face
/// centres.
pub struct SubmeshNumbering<'a> {
    domain: &'a Domain,
    is_split: bool,
    first_cell_centre: usize,
    first_face_centre: usize,
}

impl<'a> SubmeshNumbering<'a> {
    /// The corners are the vertices.
    pub fn conforming(domain: &'a Domain) -> Self {
        Self::new(domain, false, domain.mesh.vertex_count())
    }

    /// The corners are the vertex classes, and the second side of each fracture face has a centre
    /// of its own, after all others.
    pub fn split(domain: &'a Domain) -> Self {
        Self::new(domain, true, domain.classes.len())
    }

    fn new(domain: &'a Domain, is_split: bool, corner_count: usize) -> Self {
        let first_face_centre = corner_count + domain.mesh.cell_count();
        Self { domain, is_split, first_cell_centre: corner_count, first_face_centre }
    }

    fn points(&self) -> Vec<Point> {
        let Domain { mesh, network, classes } = self.domain;
        // The first classes are the vertices themselves.
        let corners = &classes.vertices[..self.first_cell_centre];
        let mut points: Vec<Point> = widen(corners).map(|vertex| mesh.points[vertex]).collect();
        points.extend((0..mesh.cell_count()).map(|cell| mesh.cell_centre(cell)));
        points.extend((0..mesh.face_count()).map(|face| mesh.face_centre(face)));
        if self.is_split {
            points.extend(widen(&network.faces).map(|face| mesh.face_centre(face)));
        }
        points
    }

    /// The point at each node of a cell's [`Patch`].
    pub fn cell_nodes(&self, cell: usize) -> Vec<u32> {
        let Domain { mesh, network, classes } = self.domain;
        let mut nodes = vec![(self.first_cell_centre + cell) as u32];
        nodes.extend(if self.is_split { &classes.of_cells[cell] } else { &mesh.cell_vertices[cell] });
        for face in widen(&mesh.cell_faces[cell]) {
            let centre = match network.index_of(face) {
                Some(index) if self.is_split && mesh.side_of(face, cell) == 1 => mesh.face_count() + index,
                _ => face,
            };
            nodes.push((self.first_face_centre + centre) as u32);
        }
        nodes
    }

    /// The point at each node of a face's [`Patch`], in a conforming submesh.
    fn face_nodes(&self, face: usize) -> Vec<u32> {
        let mut nodes = vec![(self.first_face_centre + face) as u32];
        nodes.extend(&self.domain.mesh.face_vertices[face]);
        nodes
    }

    /// The simplices of the own cells and, unless it is split, of the grouped faces. They are in the
    /// groups of those.
    pub fn elements(&self) -> Elements {
        let mesh = &self.domain.mesh;
        let mut patch = Patch::default();
        let mut blocks = BTreeMap::new();
        for cell in (0..mesh.cell_count()).filter(|&cell| mesh.owns_cell(cell)) {
            self.add_simplices(&mut blocks, patch.set_cell(mesh, cell), mesh.cell_labels[cell], &self.cell_nodes(cell));
        }
        if !self.is_split {
            for &(face, label) in &mesh.face_labels {
                let face = face as usize;
                self.add_simplices(&mut blocks, patch.set_face(mesh, face), label, &self.face_nodes(face));
            }
        }
        Elements {
            points: self.points(),
            blocks: blocks.into_values().collect(),
            groups: mesh.groups.clone(),
            ..Elements::default()
        }
    }

    /// `blocks` are by shape and label.
    fn add_simplices(&self, blocks: &mut BTreeMap<(Shape, u32), Block>, patch: &Patch, label: u32, nodes: &[u32]) {
        let shape = if patch.dimension == 3 { Shape::Tetrahedron } else { Shape::of_loop(patch.dimension + 1) };
        let groups = &self.domain.mesh.labels[label as usize];
        let block = blocks.entry((shape, label)).or_insert_with(|| Block::new(shape, groups.clone()));
        for simplex in &patch.simplices {
            block.push(0, simplex[..=patch.dimension].iter().map(|&node| nodes[node]));
        }
    }
}
