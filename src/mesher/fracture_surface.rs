//! One fracture as the mesher holds it.

use crate::geometry::{Bounds, Point, Polygon};
use crate::table::DisjointSets;

/// A fracture in the mesher's coordinates.
#[derive(Clone, Debug)]
pub struct FractureSurface {
    pub name: String,
    /// Not clipped to the domain.
    pub pieces: Vec<Polygon>,
    /// Whether they are the triangles of a curved fault.
    pub is_curved: bool,
    /// How far it is from touching a surface that it [grazes](super::grazing); infinite if it grazes none.
    pub clearance: f64,
}

struct PieceEdge {
    key: [[u64; 3]; 2],
    ends: (Point, Point),
    piece: usize,
}

impl FractureSurface {
    /// The edges that only one piece has; the ends in 2D.
    pub fn rim(&self) -> Vec<(Point, Point)> {
        let edges = self.edges_by_place();
        edges.chunk_by(|a, b| a.key == b.key).filter(|uses| uses.len() == 1).map(|uses| uses[0].ends).collect()
    }

    /// For each piece, the number of its sheet. The neighbouring triangles of a curved fault share one if they
    /// lie in a plane, to within `noise`, so that the mesh need not keep the edge between them.
    pub fn sheets(&self, noise: f64) -> (Vec<u32>, usize) {
        let mut sheets = DisjointSets::new(self.pieces.len());
        let lies_in = |piece: usize, other: usize| {
            self.pieces[piece].corners().iter().all(|corner| self.pieces[other].height(corner).abs() <= noise)
        };
        let edges = if self.is_curved { self.edges_by_place() } else { Vec::new() };
        for uses in edges.chunk_by(|a, b| a.key == b.key) {
            if let [first, second] = uses
                && lies_in(first.piece, second.piece)
                && lies_in(second.piece, first.piece)
            {
                sheets.join(first.piece, second.piece);
            }
        }
        sheets.into_labels()
    }

    /// The edges of all pieces, with those next to each other that have the same ends, bit for bit.
    fn edges_by_place(&self) -> Vec<PieceEdge> {
        let mut edges = Vec::new();
        for (piece, polygon) in self.pieces.iter().enumerate() {
            for ends in polygon.rim() {
                let mut key = [bits(&ends.0), bits(&ends.1)];
                key.sort_unstable();
                edges.push(PieceEdge { key, ends, piece });
            }
        }
        edges.sort_by_key(|edge| edge.key);
        edges
    }

    /// The area, or length, that is inside a box.
    pub fn measure_in(&self, bounds: &Bounds) -> f64 {
        self.pieces.iter().filter_map(|piece| piece.clipped(bounds, 0.0)).map(|part| part.measure()).sum()
    }
}

/// The side of the box that a polygon lies on, if any.
pub fn side_holding(polygon: &Polygon, bounds: &Bounds) -> Option<usize> {
    let inside = polygon.clipped(bounds, bounds.rounding()).filter(|part| part.width() > 10.0 * bounds.rounding())?;
    bounds.side_holding(inside.corners().iter().copied())
}

/// Pieces of a fracture share a corner if they have it bit for bit.
pub fn bits(point: &Point) -> [u64; 3] {
    [point.x, point.y, point.z].map(f64::to_bits)
}
