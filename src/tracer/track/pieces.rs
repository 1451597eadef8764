//! The simplices that the elements are cut into.
//!
//! A face that is no simplex is cut into *parts* around its centre, and such a cell into the cones from its
//! centre over its faces' parts. Fewer simplices would do, but their diagonals would bias the travel times.

use crate::error::{Result, ensure, rounded};
use crate::geometry::{Point, Simplex, area_vector, around};
use crate::limits;
use crate::mesh::Mesh;
use crate::network::Domain;
use crate::table::{NONE, Table, widen};

/// For all that tracking keeps of a piece, at its peak.
const BYTES_PER_PIECE: f64 = 250.0;

/// The pieces of the cells, and then those of the fracture faces. A facet has the number of the corner opposite it.
pub struct Pieces {
    /// The mesh's vertices, and then the centres.
    pub points: Vec<Point>,
    /// The vertices of each part, oriented like its face; and the parts of each face.
    pub parts: Table,
    pub parts_of_faces: Table,
    /// For each part, the piece on each side of its face, and the piece that it is in a fracture.
    pub beside_parts: Vec<[u32; 2]>,
    pub of_parts: Vec<u32>,
    /// Each piece's vertices, in increasing order, so that neighbours list a shared facet's corners alike.
    pub corners: Table,
    /// The element of each piece, and the pieces of each element.
    pub elements: Vec<u32>,
    pub of_elements: Table,
    /// Each piece's share of its element's volume.
    pub shares: Vec<f64>,
}

impl Pieces {
    pub fn new(domain: &Domain) -> Result<Self> {
        let mesh = &domain.mesh;
        require_room(mesh)?;
        let mut points = mesh.points.clone();
        let (parts, parts_of_faces) = cut_faces(mesh, &mut points);
        let mut pieces = Self {
            points,
            beside_parts: vec![[NONE; 2]; parts.len()],
            of_parts: vec![NONE; parts.len()],
            parts,
            parts_of_faces,
            corners: Table::default(),
            elements: Vec::new(),
            of_elements: Table::default(),
            shares: Vec::new(),
        };
        for cell in 0..mesh.cell_count() {
            pieces.add_cell(mesh, cell);
        }
        for face in widen(&domain.network.faces) {
            let first = pieces.len() as u32;
            for part in pieces.parts_of_faces.span(face) {
                pieces.of_parts[part] = pieces.add_on_part(part, None);
            }
            pieces.end_element(first);
        }
        Ok(pieces)
    }

    fn add_cell(&mut self, mesh: &Mesh, cell: usize) {
        let first = self.len() as u32;
        let is_whole = mesh.cell_simplex(cell).is_some();
        let centre = self.points.len() as u32;
        if is_whole {
            self.add(mesh.cell_vertices[cell].iter().copied());
        } else {
            self.points.push(mesh.cell_centre(cell));
        }
        for face in widen(&mesh.cell_faces[cell]) {
            for part in self.parts_of_faces.span(face) {
                let piece = if is_whole { first } else { self.add_on_part(part, Some(centre)) };
                self.beside_parts[part][mesh.side_of(face, cell)] = piece;
            }
        }
        self.end_element(first);
    }

    fn add_on_part(&mut self, part: usize, apex: Option<u32>) -> u32 {
        self.add(smallvec::SmallVec::<[u32; 3]>::from_slice(&self.parts[part]).into_iter().chain(apex))
    }

    /// Adds a piece to the current element.
    fn add(&mut self, vertices: impl Iterator<Item = u32>) -> u32 {
        let piece = self.len();
        self.corners.push(vertices);
        let span = self.corners.span(piece);
        self.corners.items_mut()[span].sort_unstable();
        self.elements.push(self.of_elements.len() as u32);
        self.shares.push(self.simplex(piece).measure());
        piece as u32
    }

    /// Makes an element of the pieces from `first` on.
    fn end_element(&mut self, first: u32) {
        self.of_elements.push(first..self.len() as u32);
        let measures = &mut self.shares[first as usize..];
        let total: f64 = measures.iter().sum();
        for measure in measures {
            *measure /= total;
        }
    }

    pub fn len(&self) -> usize {
        self.elements.len()
    }

    pub fn origin(&self, piece: usize) -> Point {
        self.points[self.corners[piece][0] as usize]
    }

    /// Moved so that its first corner is the origin.
    pub fn simplex(&self, piece: usize) -> Simplex {
        let mut corners = [Point::zeros(); 4];
        for (corner, vertex) in corners.iter_mut().zip(widen(&self.corners[piece])) {
            *corner = self.points[vertex] - self.origin(piece);
        }
        Simplex { dimension: self.corners[piece].len() - 1, corners }
    }

    /// The facet of a piece that has these vertices, if any.
    pub fn facet_on(&self, piece: usize, vertices: &[u32]) -> Option<usize> {
        let mut others = self.corners[piece].iter().enumerate().filter(|(_, corner)| !vertices.contains(corner));
        let (first, _) = others.next()?;
        others.next().is_none().then_some(first)
    }

    /// A facet's measure times its outward normal.
    pub fn facet_vector(&self, piece: usize, facet: usize) -> Point {
        let simplex = self.simplex(piece);
        let (measure, gradients) = simplex.gradients();
        gradients[facet] * (-measure * simplex.dimension as f64)
    }

    /// Area times normal, for a part of a face that was cut.
    pub fn part_vector(&self, part: usize) -> Point {
        area_vector(widen(&self.parts[part]).map(|vertex| self.points[vertex]))
    }
}

fn require_room(mesh: &Mesh) -> Result<()> {
    let parts_of = |face: usize| Some(mesh.face_vertices[face].len()).filter(|&corners| corners > 3).unwrap_or(1);
    let cut_cells = (0..mesh.cell_count()).filter(|&cell| mesh.cell_simplex(cell).is_none());
    let count = cut_cells.flat_map(|cell| widen(&mesh.cell_faces[cell])).map(parts_of).sum::<usize>() as f64;
    let what = format!("cutting the cells into {} simplices for the particles", rounded(count, 3));
    let cure = "use fewer cells, or tetrahedra";
    ensure!(count <= limits::CELLS as f64, "{what} is past the limit of {}; {cure}", limits::CELLS);
    limits::require_memory(count * BYTES_PER_PIECE, &what, cure)
}

/// The parts, and those of each face. Centres are added to `points`.
fn cut_faces(mesh: &Mesh, points: &mut Vec<Point>) -> (Table, Table) {
    let mut parts = Table::default();
    let mut parts_of_faces = Table::default();
    for (face, vertices) in mesh.face_vertices.rows().enumerate() {
        let first = parts.len() as u32;
        if vertices.len() <= 3 {
            parts.push(vertices.iter().copied());
        } else {
            for (a, b) in around(vertices) {
                parts.push([points.len() as u32, a, b]);
            }
            points.push(mesh.face_centre(face));
        }
        parts_of_faces.push(first..parts.len() as u32);
    }
    (parts, parts_of_faces)
}
