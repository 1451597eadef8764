//! The simplicial submesh, built one cell or face at a time and never stored.
//!
//! A face is cut into one simplex (face centre, ridge) per ridge, and a cell into the cones from
//! its centre over those.

use std::cell::RefCell;

use super::{Mesh, Shape};
use crate::geometry::{Point, Simplex, average};
use crate::table::widen;

/// The simplices of one cell, face or ridge. The buffers are reused from one to the next.
#[derive(Default)]
pub struct Patch {
    pub dimension: usize,
    /// The first vertex. Nodes are relative to it, so that map coordinates keep their digits.
    pub origin: Point,
    /// The corners of the simplices.
    pub nodes: Vec<Point>,
    /// The nodes of each simplex, the centre first. A cell's are positively oriented.
    pub simplices: Vec<[usize; 4]>,
    /// Which face of the cell, or ridge of the face, each simplex stands on.
    pub facets: Vec<usize>,
}

impl Patch {
    /// Empties the patch, and gives it the average of the vertices as node 0 and the vertices after it.
    fn start(&mut self, dimension: usize, mesh: &Mesh, vertices: &[u32]) {
        self.dimension = dimension;
        self.origin = mesh.points[vertices[0] as usize];
        self.nodes.clear();
        self.nodes.push(Point::zeros());
        self.nodes.extend(widen(vertices).map(|vertex| mesh.points[vertex] - self.origin));
        self.nodes[0] = self.nodes.iter().sum::<Point>() / vertices.len() as f64;
        self.simplices.clear();
        self.facets.clear();
    }

    /// A cell's nodes are its centre, its vertices, and then its faces' centres.
    pub fn set_cell(&mut self, mesh: &Mesh, cell: usize) -> &mut Self {
        let vertices = &mesh.cell_vertices[cell];
        self.start(mesh.dimension, mesh, vertices);
        for (facet, face) in widen(&mesh.cell_faces[cell]).enumerate() {
            let corners = &mesh.face_vertices[face];
            let is_outward = mesh.side_of(face, cell) == 0;
            // The face's centre is known once its corners are summed.
            let centre = self.nodes.len();
            self.nodes.push(Point::zeros());
            let mut sum = Point::zeros();
            let first = self.node_of(mesh, vertices, corners[0]);
            let mut a = first;
            for k in 0..corners.len() {
                let b = match corners.get(k + 1) {
                    Some(&next) => self.node_of(mesh, vertices, next),
                    None => first,
                };
                sum += self.nodes[a];
                self.facets.push(facet);
                self.simplices.push(match (mesh.dimension, is_outward) {
                    (3, true) => [0, centre, a, b],
                    (3, false) => [0, centre, b, a],
                    // In 2D, going anticlockwise around the cell, one end comes before the face's centre.
                    _ if is_outward == (k == 0) => [0, a, centre, 0],
                    _ => [0, centre, a, 0],
                });
                a = b;
            }
            self.nodes[centre] = sum / corners.len() as f64;
        }
        self
    }

    /// The node of a face's vertex. One that cutting a warped face has added gets a new node.
    #[inline]
    fn node_of(&mut self, mesh: &Mesh, cell_vertices: &[u32], vertex: u32) -> usize {
        if let Some(place) = cell_vertices.iter().position(|&corner| corner == vertex) {
            return place + 1;
        }
        self.nodes.push(mesh.points[vertex as usize] - self.origin);
        self.nodes.len() - 1
    }

    /// A face's nodes are its centre and its vertices.
    pub fn set_face(&mut self, mesh: &Mesh, face: usize) -> &mut Self {
        let count = mesh.face_vertices[face].len();
        self.start(mesh.dimension - 1, mesh, &mesh.face_vertices[face]);
        self.facets.extend(0..count);
        self.simplices.extend((1..=count).map(|node| {
            // The halves of a segment have no third corner.
            let next = if count > 2 { node % count + 1 } else { 0 };
            [0, node, next, 0]
        }));
        self
    }

    /// A ridge is one simplex, and its nodes are its ends: one in 2D.
    pub fn set_ridge(&mut self, mesh: &Mesh, ends: [u32; 2]) -> &mut Self {
        self.start(mesh.dimension - 2, mesh, &ends[..mesh.dimension - 1]);
        // It has no use for a centre.
        self.nodes.remove(0);
        let last_node = self.nodes.len() - 1;
        self.facets.push(0);
        self.simplices.push([0, last_node, 0, 0]);
        self
    }

    /// One simplex, relative to [`Self::origin`].
    #[inline(always)]
    pub fn simplex(&self, index: usize) -> Simplex {
        let [a, b, c, d] = self.simplices[index];
        Simplex { dimension: self.dimension, corners: [self.nodes[a], self.nodes[b], self.nodes[c], self.nodes[d]] }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Simplex> + Clone + '_ {
        (0..self.simplices.len()).map(|index| self.simplex(index))
    }

    /// The measure, and the centroid relative to [`Self::origin`].
    pub fn measure(&self) -> (f64, Point) {
        let mut measure = 0.0;
        let mut moment = Point::zeros();
        for simplex in self.iter() {
            let weight = simplex.measure();
            measure += weight;
            moment += simplex.centroid() * weight;
        }
        (measure, moment / measure)
    }

    /// The measure, and the centroid in space.
    fn placed_measure(&self) -> (f64, Point) {
        let (measure, centroid) = self.measure();
        (measure, self.origin + centroid)
    }

    /// The largest ratio of diameter to insphere diameter.
    pub fn regularity(&self) -> f64 {
        self.iter().map(|simplex| simplex.regularity()).fold(0.0, f64::max)
    }

    /// The simplex that holds a point or comes nearest to it, and how far outside it the point is.
    pub fn locate(&self, point: &Point) -> (usize, f64) {
        let excesses = self.iter().map(|simplex| simplex.excess(&(point - self.origin))).enumerate();
        excesses.min_by(|(_, a), (_, b)| a.total_cmp(b)).expect("a patch has simplices")
    }

    /// The distance to a point that lies over the patch; infinite for any other.
    pub fn distance(&self, point: &Point) -> f64 {
        let mut least = f64::INFINITY;
        for simplex in self.iter() {
            let weights = simplex.barycentric(&(point - self.origin));
            let lies_over = weights.iter().all(|&weight| weight >= 0.0);
            if lies_over {
                let foot = self.origin + simplex.at(&weights);
                least = least.min((foot - point).norm());
            }
        }
        least
    }

    /// Lends this thread's spare patch, for a short look at one cell or face.
    pub fn with<T>(look: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static SPARE: RefCell<Patch> = RefCell::default());
        SPARE.with_borrow_mut(look)
    }
}

impl Mesh {
    /// The simplex on some vertices, moved so that its first corner is the origin.
    pub(crate) fn simplex_on(&self, vertices: &[u32]) -> Simplex {
        let mut corners = [Point::zeros(); 4];
        for (corner, vertex) in corners.iter_mut().zip(widen(vertices)) {
            *corner = self.points[vertex] - self.points[vertices[0] as usize];
        }
        Simplex { dimension: vertices.len() - 1, corners }
    }

    /// The same where it is.
    pub(crate) fn simplex_at(&self, vertices: &[u32]) -> Simplex {
        let mut corners = [Point::zeros(); 4];
        for (corner, vertex) in corners.iter_mut().zip(widen(vertices)) {
            *corner = self.points[vertex];
        }
        Simplex { dimension: vertices.len() - 1, corners }
    }

    /// The cell itself, if it is a simplex.
    #[inline]
    pub(crate) fn cell_simplex(&self, cell: usize) -> Option<Simplex> {
        let point = |k: usize| self.points[self.cell_vertices[cell][k] as usize];
        match self.shapes[cell] {
            Shape::Tetrahedron => Some(Simplex { dimension: 3, corners: [point(0), point(1), point(2), point(3)] }),
            Shape::Triangle => Some(Simplex { dimension: 2, corners: [point(0), point(1), point(2), point(0)] }),
            _ => None,
        }
    }

    /// A cell's volume and centroid.
    pub(crate) fn cell_measure(&self, cell: usize) -> (f64, Point) {
        match self.cell_simplex(cell) {
            Some(simplex) => (simplex.measure(), self.cell_centre(cell)),
            None => Patch::with(|patch| patch.set_cell(self, cell).placed_measure()),
        }
    }

    /// A face's area and centroid.
    pub(crate) fn face_measure(&self, face: usize) -> (f64, Point) {
        match self.face_vertices[face].len() {
            ..=3 => (self.face_vector(face).norm(), average(self.face_points(face))),
            _ => Patch::with(|patch| patch.set_face(self, face).placed_measure()),
        }
    }

    /// The number of simplices in the submesh.
    pub(crate) fn simplex_count(&self) -> usize {
        widen(self.cell_faces.items()).map(|face| self.face_vertices[face].len()).sum()
    }

    /// The largest ratio of diameter to insphere diameter among a cell's simplices.
    pub(crate) fn cell_regularity(&self, cell: usize) -> f64 {
        Patch::with(|patch| patch.set_cell(self, cell).regularity())
    }
}
