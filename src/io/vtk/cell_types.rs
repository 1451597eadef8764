//! VTK's numbers for the shapes of cells.

use crate::mesh::Shape;

/// A cell that stands for nothing.
pub const EMPTY: i64 = 0;
const LINE: i64 = 3;
const TRIANGLE: i64 = 5;
const POLYGON: i64 = 7;
const PIXEL: i64 = 8;
const QUADRILATERAL: i64 = 9;
const TETRAHEDRON: i64 = 10;
const VOXEL: i64 = 11;
const HEXAHEDRON: i64 = 12;
const PRISM: i64 = 13;
const PYRAMID: i64 = 14;
pub const POLYHEDRON: i64 = 42;

const FIRST_ORDER: [(Shape, i64); 10] = [
    (Shape::Point, 1),
    (Shape::Line, LINE),
    (Shape::Triangle, TRIANGLE),
    (Shape::Polygon, POLYGON),
    (Shape::Quadrilateral, QUADRILATERAL),
    (Shape::Tetrahedron, TETRAHEDRON),
    (Shape::Hexahedron, HEXAHEDRON),
    (Shape::Prism, PRISM),
    (Shape::Pyramid, PYRAMID),
    (Shape::Polyhedron, POLYHEDRON),
];

/// The first-order type of a shape.
pub fn type_code(shape: Shape) -> u8 {
    let (_, code) = FIRST_ORDER.iter().find(|(known, _)| *known == shape).expect("VTK has every shape");
    *code as u8
}

/// The inverse of [`type_code`].
pub fn shape_of_code(code: i64) -> Option<Shape> {
    FIRST_ORDER.iter().find(|(_, known)| *known == code).map(|(shape, _)| *shape)
}

/// The shape of a cell of any type whose points start with its corners.
pub fn shape_of_cell(code: i64, point_count: usize) -> Option<Shape> {
    // The other numbers are quadratic, cubic and Lagrange cells.
    let first_order = match code {
        21 | 35 | 68 => LINE,
        22 | 34 | 69 => TRIANGLE,
        PIXEL | 23 | 28 | 30 | 70 => QUADRILATERAL,
        24 | 71 => TETRAHEDRON,
        VOXEL | 25 | 29 | 33 | 72 => HEXAHEDRON,
        26 | 31 | 32 | 73 => PRISM,
        27 | 37 => PYRAMID,
        POLYGON if point_count >= 3 => return Some(Shape::of_loop(point_count)),
        _ => code,
    };
    shape_of_code(first_order)
}

/// Whether cells of this type have more points than corners.
pub fn is_higher_order(code: i64) -> bool {
    code > 20 && code != POLYHEDRON
}

/// Whether cells of this type list their corners row by row, and not around each square.
pub fn is_in_rows(code: i64) -> bool {
    matches!(code, PIXEL | VOXEL)
}
