//! Gmsh's numbers for the types of elements.

use crate::mesh::Shape;

/// Gmsh's element types of each shape, as pairs of a code and a number of nodes. The first-order
/// type is first. The corners are always the first nodes.
const TYPES: [(Shape, &[(i64, usize)]); 8] = [
    (Shape::Point, &[(15, 1)]),
    (Shape::Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    (Shape::Quadrilateral, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20)]),
    (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (137, 16)]),
    (Shape::Hexahedron, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (99, 32)]),
    (Shape::Prism, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (106, 126), (111, 24)]),
    (Shape::Pyramid, &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55), (120, 91), (125, 21)]),
];

#[derive(Clone, Copy)]
pub struct ElementType {
    pub shape: Shape,
    pub corners: usize,
    pub nodes: usize,
}

impl ElementType {
    pub fn of_code(code: i64) -> Option<Self> {
        TYPES.iter().find_map(|&(shape, types)| {
            let (_, corners) = types[0];
            let &(_, nodes) = types.iter().find(|(known, _)| *known == code)?;
            Some(Self { shape, corners, nodes })
        })
    }

    pub fn is_higher_order(self) -> bool {
        self.nodes > self.corners
    }
}

/// The code of a shape's first-order type; Gmsh has none for general polygons and polyhedra.
pub fn first_order_code(shape: Shape) -> Option<i64> {
    let (_, types) = TYPES.iter().find(|(known, _)| *known == shape)?;
    let (code, _) = types[0];
    Some(code)
}
