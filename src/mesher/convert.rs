//! Between a [`Mesh`] and an [`EditableMesh`], keeping every group.

use super::editable::{Cell, EditableMesh, Label, PLAIN, Traits, corners_of};
use super::sheets::Sheets;
use crate::error::Setback;
use crate::geometry::{Bounds, Plane, Point, Tensor};
use crate::mesh::{Elements, Group, Mesh, Shape, Subdivision};
use crate::table::{NONE, Table, present, widen};

/// A group that keeps a new mesh's imprints in place until its cavities are carved. No file can have this name.
pub const IMPRINTS: &str = "\0imprints";

/// The coordinates that an editable mesh works in. They are the world's, except that a 2D mesh
/// is laid in the plane z = 0, along its [`Mesh::axes`].
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// Its columns are the working axes. The last is zero in 2D.
    axes: Tensor,
    /// Where the working origin is.
    origin: Point,
}

impl Frame {
    pub fn world() -> Self {
        Self { axes: Tensor::identity(), origin: Point::zeros() }
    }

    pub fn of(mesh: &Mesh) -> Self {
        if mesh.dimension == 3 {
            return Self::world();
        }
        let [first, second, _] = mesh.axes();
        Self { axes: Tensor::from_columns(&[first, second, Point::zeros()]), origin: mesh.lift(0.0, 0.0) }
    }

    pub fn to_working(self, point: &Point) -> Point {
        self.axes.transpose() * point
    }

    pub fn to_world(self, point: &Point) -> Point {
        self.origin + self.axes * point
    }

    /// The plane `gradient · x + offset = 0` of the world, with the point nearest to `near` as its
    /// origin. `None` if it is parallel to a 2D mesh.
    pub fn plane(self, gradient: &Point, offset: f64, near: &Point) -> Option<Plane> {
        let slope = self.to_working(gradient);
        let normal = slope.try_normalize(1e-12 * gradient.norm())?;
        let height = (gradient.dot(&self.to_world(near)) + offset) / slope.norm();
        Some(Plane { normal, origin: near - normal * height })
    }

    pub fn bounds_of(self, mesh: &Mesh) -> Bounds {
        Bounds::of(mesh.points.iter().map(|point| self.to_working(point)))
    }
}

/// What the regions, labels and marks of an editable mesh stand for.
pub struct Legend {
    pub frame: Frame,
    pub groups: Vec<Group>,
    /// Sets of groups, as indices into `groups`, and the one that each region has.
    pub group_sets: Vec<Vec<u32>>,
    pub regions: Vec<u32>,
    /// The groups of each mark.
    pub marks: Vec<Vec<u32>>,
    pub sheets: Sheets,
    /// For each label of a converted mesh, one of the faces that had it; [`NONE`] for [`PLAIN`].
    pub sample_faces: Vec<u32>,
}

/// An editable copy of a mesh of simplices, in which each cell is a region of its own number. Faces that have
/// a role are kept like those in groups. Creases within `straightness` of a line count as straight.
pub fn to_editable(mesh: &Mesh, role_of: &dyn Fn(usize) -> Option<u64>, straightness: f64) -> (EditableMesh, Legend) {
    let frame = Frame::of(mesh);
    let mut editable = EditableMesh::new(mesh.dimension, straightness);
    for (point, spacing) in mesh.points.iter().zip(shortest_edges(mesh)) {
        editable.add_vertex(frame.to_working(point), Traits { spacing, is_given: true, ..Traits::default() });
    }
    let mut sheets = Sheets::default();
    let face_labels = label_flat_patches(mesh, role_of, &mut sheets);
    let mut sample_faces = vec![NONE; face_labels.iter().max().map_or(1, |&last| last as usize + 1)];
    for (face, label) in widen(&face_labels).enumerate().filter(|&(_, label)| label != PLAIN as usize) {
        sample_faces[label] = face as u32;
    }
    for cell in 0..mesh.cell_count() {
        let mut vertices = [NONE; 4];
        let mut labels = [PLAIN; 4];
        for (corner, &vertex) in mesh.cell_vertices[cell].iter().enumerate() {
            let opposite = widen(&mesh.cell_faces[cell]).find(|&face| !mesh.face_vertices[face].contains(&vertex));
            vertices[corner] = vertex;
            labels[corner] = opposite.map_or(PLAIN, |face| face_labels[face]);
        }
        editable.add_cell(vertices, labels, cell as u32);
    }
    for (mark, block) in (0..).zip(&mesh.marks) {
        for nodes in block.nodes.rows() {
            editable.mark([nodes[0], nodes[nodes.len() - 1]], mark);
        }
    }
    let marks = mesh.marks.iter().map(|block| block.groups.clone()).collect();
    (
        editable,
        Legend {
            frame,
            groups: mesh.groups.clone(),
            group_sets: mesh.labels.clone(),
            regions: mesh.cell_labels.clone(),
            marks,
            sheets,
            sample_faces,
        },
    )
}

/// The length of the shortest edge at each vertex.
fn shortest_edges(mesh: &Mesh) -> Vec<f64> {
    let mut shortest = vec![f64::INFINITY; mesh.vertex_count()];
    for edge in mesh.cell_vertices.rows().flat_map(super::editable::edges_of) {
        let length = (mesh.points[edge[0] as usize] - mesh.points[edge[1] as usize]).norm();
        for end in widen(&edge) {
            shortest[end] = shortest[end].min(length);
        }
    }
    shortest
}

/// Gives each face its label. The faces on the boundary, between regions or in groups are gathered
/// into sheets: connected, flat, and alike in their groups and in the regions beside them.
fn label_flat_patches(mesh: &Mesh, role_of: &dyn Fn(usize) -> Option<u64>, sheets: &mut Sheets) -> Vec<Label> {
    let mut group_labels = vec![0; mesh.face_count()];
    for &(face, label) in &mesh.face_labels {
        group_labels[face as usize] = label;
    }
    let role = |face: usize| {
        let [a, b] = mesh.face_cells[face].map(|cell| present(cell).map_or(NONE, |cell| mesh.cell_labels[cell]));
        (group_labels[face], a.min(b), a.max(b), role_of(face))
    };
    let mut kept: Vec<usize> = (0..mesh.face_count()).collect();
    kept.retain(|&face| matches!(role(face), (groups, a, b, role) if groups != 0 || a != b || role.is_some()));
    let corners_of_kept = kept.iter().flat_map(|&face| widen(&mesh.face_vertices[face]).map(move |v| (v, face as u32)));
    let kept_at_vertex = Table::from_pairs(mesh.vertex_count(), corners_of_kept);
    // A large face gives its plane most accurately.
    kept.sort_by_cached_key(|&face| std::cmp::Reverse(mesh.face_vector(face).norm().to_bits()));

    let flatness = 1e-11 * mesh.bounds.longest_side() + 4.0 * mesh.bounds.noise();
    let mut labels = vec![PLAIN; mesh.face_count()];
    for first in kept {
        if labels[first] != PLAIN {
            continue;
        }
        let label = sheets.add(mesh.labels[group_labels[first] as usize].clone());
        let plane = Plane { normal: mesh.face_vector(first).normalize(), origin: mesh.face_centre(first) };
        let is_in_plane = |face: usize| mesh.face_points(face).all(|point| plane.height(&point).abs() <= flatness);
        let mut front = vec![first];
        labels[first] = label;
        while let Some(face) = front.pop() {
            for next in widen(&mesh.face_vertices[face]).flat_map(|vertex| widen(&kept_at_vertex[vertex])) {
                if labels[next] == PLAIN && role(next) == role(first) && is_in_plane(next) {
                    labels[next] = label;
                    front.push(next);
                }
            }
        }
    }
    labels
}

/// The cells, the faces in groups, and the marks. Nodes and elements are numbered from 1.
pub fn to_elements(mesh: EditableMesh, legend: Legend) -> Elements {
    let mut points = Vec::new();
    let mut node_of = vec![NONE; mesh.vertex_range()];
    for vertex in mesh.vertices() {
        node_of[vertex as usize] = points.len() as u32;
        points.push(legend.frame.to_world(&mesh.point(vertex)));
    }
    let groups_by_label = legend.sheets.groups_by_label();
    let mut faces = Vec::new();
    for cell in mesh.cells() {
        for (corner, &label) in cell.labels.iter().enumerate() {
            if !groups_by_label[label as usize].is_empty() {
                let mut face = cell.face(corner);
                face.sort_unstable();
                faces.push((face, label));
            }
        }
    }
    faces.sort_unstable_by_key(|face| face.0);
    faces.dedup_by_key(|face| face.0);

    let cell_shape = if mesh.dimension() == 3 { Shape::Tetrahedron } else { Shape::Triangle };
    let cells = mesh
        .cells()
        .map(|cell| (cell_shape, &legend.group_sets[legend.regions[cell.region as usize] as usize], cell.corners()));
    let face_shape = Shape::of_loop(mesh.dimension());
    let faces = faces.iter().map(|(face, label)| (face_shape, &groups_by_label[*label as usize], corners_of(face)));
    let mut marks = Vec::new();
    for (ends, numbers) in mesh.marks() {
        let corners = if ends[0] == ends[1] { &ends[..1] } else { &ends[..] };
        marks.extend(widen(numbers).map(|mark| (Shape::of_loop(corners.len()), &legend.marks[mark], corners)));
    }
    let elements = (1..).zip(cells.chain(faces).chain(marks)).map(|(tag, (shape, groups, corners))| {
        (shape, groups.as_slice(), tag, widen(corners).map(|vertex| node_of[vertex]))
    });
    Elements {
        blocks: Elements::sort_into_blocks(elements),
        node_tags: (1..=points.len() as u64).collect(),
        points,
        groups: legend.groups,
        provenance: Default::default(),
    }
}

/// What has become of a mesh since [`to_editable`]. A new cell's parent is an old one at or beside it, on the same side
/// of all the faces that were kept. A new face's parent is one with the same role and groups. Groups that have no
/// elements are dropped.
pub fn to_subdivision(editable: EditableMesh, legend: Legend, mesh: &Mesh) -> Result<Subdivision, Setback> {
    // Elements and nodes are numbered from 1, in these orders.
    let cells: Vec<Cell> = editable.cells().copied().collect();
    let vertices: Vec<u32> = editable.vertices().collect();
    let sample_of = |sheet: usize| legend.sample_faces.get(sheet).copied().unwrap_or(NONE);
    let sample_faces: Vec<u32> = legend.sheets.first_by_label().into_iter().map(sample_of).collect();
    let mut elements = to_elements(editable, legend);
    elements.provenance = mesh.provenance;
    for block in &mut elements.blocks {
        block.groups.retain(|&group| elements.groups[group as usize].name != IMPRINTS);
    }
    elements.drop_empty_groups(|_, group| !group.name.ends_with(Group::CUT_SUFFIX));
    let finer = Mesh::new(elements).map_err(Setback::of_own_cells)?;

    let mut cell_parents = Vec::with_capacity(cells.len());
    let mut face_parents = vec![NONE; finer.face_count()];
    for (number, &tag) in finer.cell_tags.iter().enumerate() {
        let cell = &cells[tag as usize - 1];
        cell_parents.push(cell.region);
        for face in widen(&finer.cell_faces[number]).filter(|_| cell.labels != [PLAIN; 4]) {
            let corners =
                widen(&finer.face_vertices[face]).map(|vertex| vertices[finer.vertex_tags[vertex] as usize - 1]);
            let opposite = cell.corners().iter().position(|&corner| corners.clone().all(|other| other != corner));
            face_parents[face] = opposite.map_or(NONE, |corner| sample_faces[cell.labels[corner] as usize]);
        }
    }
    Ok(Subdivision { mesh: finer, cell_parents, face_parents })
}
