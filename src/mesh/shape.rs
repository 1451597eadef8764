//! Element shapes. Corners are in Gmsh's order.

use crate::geometry::around;
use crate::table::NONE;

/// The shape of a cell, a face, or an element of lower dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// One corner.
    Point,
    /// Two corners.
    Line,
    /// Three corners.
    Triangle,
    /// Four corners, in order around it.
    Quadrilateral,
    /// More corners, in order around it.
    Polygon,
    /// Four corners.
    Tetrahedron,
    /// The four corners around the base, then the one above each.
    Hexahedron,
    /// The three corners of the base, then the one above each.
    Prism,
    /// The four corners around the base, then the apex.
    Pyramid,
    /// Any other solid, given by its faces.
    // Its row of nodes lists each face's loop, ended by `NONE`.
    Polyhedron,
}

impl Shape {
    /// From 0 for a point to 3 for a solid.
    pub fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral | Self::Polygon => 2,
            _ => 3,
        }
    }

    /// The number of corners, where the shape fixes it.
    pub(crate) fn corners(self) -> Option<usize> {
        match self {
            Self::Point => Some(1),
            Self::Line => Some(2),
            Self::Triangle => Some(3),
            Self::Quadrilateral | Self::Tetrahedron => Some(4),
            Self::Pyramid => Some(5),
            Self::Prism => Some(6),
            Self::Hexahedron => Some(8),
            Self::Polygon | Self::Polyhedron => None,
        }
    }

    /// The shape of a point, segment or loop of this many corners.
    pub(crate) fn of_loop(corners: usize) -> Self {
        match corners {
            1 => Self::Point,
            2 => Self::Line,
            3 => Self::Triangle,
            4 => Self::Quadrilateral,
            _ => Self::Polygon,
        }
    }

    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The faces of a standard solid, anticlockwise from outside.
    pub(crate) fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Tetrahedron => &[&[1, 2, 3], &[0, 3, 2], &[0, 1, 3], &[0, 2, 1]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]]
            }
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            _ => &[],
        }
    }

    /// Visits the faces of a cell with these nodes.
    #[inline]
    pub(crate) fn for_each_face(self, nodes: &[u32], mut visit: impl FnMut(&[u32])) {
        match self {
            Self::Polyhedron => {
                for face in loops(nodes) {
                    visit(face);
                }
            }
            _ if self.dimension() == 2 => {
                for (a, b) in around(nodes) {
                    visit(&[a, b]);
                }
            }
            _ => {
                for face in self.faces() {
                    match **face {
                        [a, b, c] => visit(&[nodes[a], nodes[b], nodes[c]]),
                        _ => visit(&[0, 1, 2, 3].map(|k| nodes[face[k]])),
                    }
                }
            }
        }
    }

    /// Turns a cell inside out.
    pub(crate) fn mirror(self, nodes: &mut [u32]) {
        match self {
            Self::Tetrahedron => nodes.swap(1, 2),
            Self::Pyramid => nodes.swap(1, 3),
            Self::Prism => {
                nodes.swap(1, 2);
                nodes.swap(4, 5);
            }
            Self::Hexahedron => {
                nodes.swap(1, 3);
                nodes.swap(5, 7);
            }
            _ => {
                for ring in nodes.split_mut(|&node| node == NONE) {
                    ring.reverse();
                }
            }
        }
    }
}

/// The face loops in a polyhedron's row.
pub fn loops(nodes: &[u32]) -> impl Iterator<Item = &[u32]> {
    nodes.split(|&node| node == NONE).filter(|face| !face.is_empty())
}
