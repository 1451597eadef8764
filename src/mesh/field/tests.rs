use proptest::prelude::*;

use super::*;
use crate::mesh::grid::{Grid, Pattern};
use crate::mesh::{Block, Mesh, Shape};
use crate::testing::seeded;

const PATTERNS: [Pattern; 8] = [
    Pattern::Hex,
    Pattern::Tet,
    Pattern::Prism,
    Pattern::Pyramid,
    Pattern::Polyhedron,
    Pattern::Quad,
    Pattern::Tri,
    Pattern::Polygon,
];

/// A corner in map coordinates.
const ORIGIN: Point = Point::new(5e5, 6.7e6, 0.0);

/// A unit cube or square at [`ORIGIN`], with its inner vertices moved, which warps its faces.
fn rough_mesh(pattern: usize) -> Mesh {
    let is_solid = pattern < 5;
    let bounds = Bounds { min: ORIGIN, max: ORIGIN + Point::new(1.0, 1.0, is_solid.into()) };
    let grid = Grid { bounds, counts: [3, 3, if is_solid { 3 } else { 1 }], pattern: PATTERNS[pattern] };
    let mut mesh = Mesh::new(grid.elements().unwrap()).unwrap();
    let marks: Vec<_> = (0..mesh.face_count()).map(|face| mesh.is_boundary(face).then_some(0)).collect();
    mesh.perturb(&(grid.cell_size() * 0.1), |face| marks[face]).unwrap();
    mesh
}

fn field_of(elements: &Elements, site: Site, tags: Vec<u64>, values: Vec<f64>) -> GridField {
    let array = DataArray { tags, values, ..DataArray::new("data", site, 1) };
    GridField::new("k", Arc::new(FieldGrid::new("grid", elements).unwrap()), &array, true).unwrap()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn point_data_keep_a_linear_function(pattern in 0..8_usize, at in prop::array::uniform3(-0.2..1.2_f64)) {
        let mesh = rough_mesh(pattern);
        let linear = |point: &Point| 1.0 + Point::new(2.0, -3.0, 5.0).dot(&(point - ORIGIN));
        let values = mesh.points.iter().map(linear).collect();
        let field = field_of(&mesh.to_elements(), Site::Nodes, mesh.vertex_tags.clone(), values);
        // Many points are on the boundary.
        let point = ORIGIN + Point::from(at.map(|x| x.clamp(0.0, 1.0)));
        let on_grid = Point::new(point.x, point.y, if mesh.dimension == 2 { 0.0 } else { point.z });
        prop_assert!((field.value(&point, 0, Medium::Any) - linear(&on_grid)).abs() < 1e-7);
        let outside = Point::new(ORIGIN.x + 1.2, point.y, point.z);
        prop_assert!(field.value(&outside, 0, Medium::Any).is_nan());
    }
}

#[test]
fn each_cell_has_its_own_value_in_any_order() {
    for pattern in 0..8 {
        let mesh = rough_mesh(pattern);
        let values = mesh.cell_tags.iter().map(|&tag| tag as f64).collect();
        let field = field_of(&mesh.to_elements(), Site::Elements, mesh.cell_tags.clone(), values);
        for cell in (0..mesh.cell_count()).chain((0..mesh.cell_count()).rev()) {
            assert_eq!(field.value(&mesh.cell_measure(cell).1, 0, Medium::Rock), mesh.cell_tags[cell] as f64);
        }
    }
}

/// Two cubes along x, tagged 1 and 2, and the warped face between them, tagged 3.
fn two_cubes() -> Elements {
    let mut points = Vec::new();
    for x in [0.0, 1.0, 2.0] {
        points.extend([[x, 0.0, 0.0], [x, 1.0, 0.0], [x, 1.0, 1.0], [x, 0.0, 1.0]].map(Point::from));
    }
    points[4].x += 0.3;
    let mut cubes = Block::new(Shape::Hexahedron, Vec::new());
    cubes.push(1, 0..8);
    cubes.push(2, 4..12);
    let mut face = Block::new(Shape::Quadrilateral, Vec::new());
    face.push(3, 4..8);
    Elements { points, node_tags: (0..12).collect(), blocks: vec![cubes, face], ..Elements::default() }
}

#[test]
fn a_face_has_its_own_data_or_else_the_mean_of_its_sides() {
    let centre = Point::new(1.075, 0.5, 0.5);
    let with_face = field_of(&two_cubes(), Site::Elements, vec![1, 2, 3], vec![10.0, 20.0, 7.0]);
    let media = [Medium::Fracture, Medium::Any, Medium::Rock];
    assert_eq!(media.map(|medium| with_face.value(&centre, 0, medium)), [7.0, 7.0, 15.0]);
    // A warped face's centroid is off it, inside one of the cells.
    assert_eq!(with_face.value(&Point::new(1.1, 0.5, 0.5), 0, Medium::Fracture), 7.0);
    assert_eq!(with_face.value(&Point::new(1.5, 0.5, 0.5), 0, Medium::Fracture), 20.0);

    let without = field_of(&two_cubes(), Site::Elements, vec![1, 2], vec![10.0, 20.0]);
    assert_eq!(without.value(&centre, 0, Medium::Fracture), 15.0);
    assert_eq!([-1e-4, 1e-4].map(|step| without.value(&(centre + Point::x() * step), 0, Medium::Any)), [10.0, 20.0]);
}
