//! VTK's numbers for the shapes of cells.

use crate::mesh::Shape;

/// A cell that stands for nothing.
pub const EMPTY: i64 = 0;
const POLY_VERTEX: i64 = 2;
const LINE: i64 = 3;
const POLY_LINE: i64 = 4;
const TRIANGLE: i64 = 5;
const TRIANGLE_STRIP: i64 = 6;
const POLYGON: i64 = 7;
const PIXEL: i64 = 8;
const QUADRILATERAL: i64 = 9;
const TETRAHEDRON: i64 = 10;
const VOXEL: i64 = 11;
const HEXAHEDRON: i64 = 12;
const PRISM: i64 = 13;
const PYRAMID: i64 = 14;
const PENTAGONAL_PRISM: i64 = 15;
const HEXAGONAL_PRISM: i64 = 16;
pub const QUADRATIC_POLYGON: i64 = 36;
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
    // The other numbers are quadratic, cubic, Lagrange and Bézier cells.
    let first_order = match code {
        21 | 35 | 68 | 75 => LINE,
        22 | 34 | 69 | 76 => TRIANGLE,
        PIXEL | 23 | 28 | 30 | 70 | 77 => QUADRILATERAL,
        24 | 71 | 78 => TETRAHEDRON,
        VOXEL | 25 | 29 | 33 | 72 | 79 => HEXAHEDRON,
        26 | 31 | 32 | 73 | 80 => PRISM,
        27 | 37 => PYRAMID,
        POLYGON if point_count >= 3 => return Some(Shape::of_loop(point_count)),
        QUADRATIC_POLYGON if point_count >= 6 => return Some(Shape::of_loop(point_count / 2)),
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

/// For a type that is a chain of simplices: their shape. Each starts one point after the one before.
pub fn chained_shape(code: i64) -> Option<Shape> {
    match code {
        POLY_VERTEX => Some(Shape::Point),
        POLY_LINE => Some(Shape::Line),
        TRIANGLE_STRIP => Some(Shape::Triangle),
        _ => None,
    }
}

/// For a prism on more than four corners, which becomes a polyhedron: their number.
pub fn prism_base(code: i64) -> Option<usize> {
    match code {
        PENTAGONAL_PRISM => Some(5),
        HEXAGONAL_PRISM => Some(6),
        _ => None,
    }
}

/// The type of each list of cells in polygonal data, in the order of the cell data.
pub const POLY_DATA_TYPES: [i64; 4] = [POLY_VERTEX, POLY_LINE, POLYGON, TRIANGLE_STRIP];
