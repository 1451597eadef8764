use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::geometry::{Plane, Simplex};
use crate::mesher::lattice;

const INNER_SHEET: Label = 7;

/// A box of side 2 with its sides labelled. Region 1 is beyond x = 1 in 3D (y = 1 in 2D), a sheet
/// separates the two regions, and one edge is marked.
fn two_regions(dimension: usize) -> EditableMesh {
    let corners: &[f64] = if dimension == 3 { &[0., 0., 0., 2., 2., 2.] } else { &[0., 0., 2., 2.] };
    let sides: Vec<Label> = (1..=2 * dimension as Label).collect();
    let mut mesh = EditableMesh::new(dimension, 1e-12);
    lattice::fill(&mut mesh, &Bounds::from_corners(corners).unwrap(), 0.55, &sides);
    let middle = Plane { normal: Point::ith(3 - dimension, 1.0), origin: Point::repeat(1.0) };
    for index in 0..mesh.cells.len() {
        let cell = mesh.cells[index];
        mesh.cells[index].region = u32::from(middle.height(&mesh.simplex(&cell).centroid()) > 0.0);
        for corner in 0..=dimension {
            if corners_of(&cell.face(corner)).iter().all(|&vertex| middle.height(&mesh.point(vertex)) == 0.0) {
                mesh.cells[index].labels[corner] = INNER_SHEET;
            }
        }
    }
    let [a, b, ..] = mesh.cells[mesh.cells.len() / 3].vertices;
    mesh.mark([a, b], 0);
    mesh
}

/// The measure of each region, of each label's faces as seen from each region, and of the marked edges.
fn measures(mesh: &EditableMesh) -> BTreeMap<(u32, Label), f64> {
    let mut measures = BTreeMap::new();
    for cell in mesh.cells() {
        *measures.entry((cell.region, PLAIN)).or_default() += mesh.simplex(cell).measure();
        for corner in (0..=mesh.dimension).filter(|&corner| cell.labels[corner] != PLAIN) {
            let mut face = Simplex { dimension: mesh.dimension - 1, corners: [Point::zeros(); 4] };
            for (point, &vertex) in face.corners.iter_mut().zip(corners_of(&cell.face(corner))) {
                *point = mesh.point(vertex);
            }
            *measures.entry((cell.region, cell.labels[corner])).or_default() += face.measure();
        }
    }
    measures.insert((NONE, PLAIN), mesh.marks.keys().map(|&edge| mesh.length(edge)).sum());
    measures
}

fn assert_valid(mesh: &EditableMesh) {
    for (index, cell) in (0..).zip(&mesh.cells).filter(|(_, cell)| !cell.is_removed()) {
        assert!(cell.quality > 0.0 && cell.quality == mesh.quality_of(cell.vertices) as f32);
        assert!(cell.corners().iter().all(|&vertex| mesh.star(vertex).contains(&index)));
        for corner in 0..=mesh.dimension {
            let labels: Vec<Label> = mesh.cells_at(cell.face(corner)).map(|(at, k)| mesh.cell(at).labels[k]).collect();
            let is_on_a_side = cell.labels[corner] != PLAIN && cell.labels[corner] != INNER_SHEET;
            assert_eq!(labels, vec![cell.labels[corner]; if is_on_a_side { 1 } else { 2 }]);
        }
    }
    let corners: usize = mesh.stars.iter().map(Vec::len).sum();
    assert_eq!(corners, mesh.cell_count() * (mesh.dimension + 1));
    assert!(mesh.marks.keys().all(|&edge| !mesh.shell(edge).is_empty()));
}

/// One of the four operations at a random place, if it is allowed there. Returns whether it was.
fn edit(mesh: &mut EditableMesh, operation: usize, [first, second]: [usize; 2], share: f64) -> bool {
    let pick = |list: &[u32], number: usize| (!list.is_empty()).then(|| list[number % list.len()]);
    let vertex = pick(&mesh.vertices().collect::<Vec<_>>(), first).unwrap();
    let edge = [vertex, pick(&mesh.neighbours(vertex), second).unwrap()];
    let freedom = mesh.freedom(vertex);
    let done = match operation {
        0 => (!mesh.is_shared_edge(edge)).then(|| _ = mesh.split(edge, share)),
        1 => pick(&mesh.ways(vertex, &freedom), second)
            .filter(|&target| mesh.worst_after_collapse(vertex, target, 1e-6).is_some())
            .map(|target| mesh.collapse(vertex, target)),
        2 => pick(&mesh.apexes(edge, &mesh.shell(edge)), first)
            .filter(|&apex| mesh.worst_after_swap(edge, &mesh.shell(edge), apex, 1e-6).is_some())
            .map(|apex| mesh.swap(edge, apex)),
        _ => {
            let step = mesh.directions(vertex, &freedom) * Point::new(0.2, -0.1, 0.15) * (share - 0.5);
            let point = mesh.point(vertex) + step;
            mesh.worst_after_move(vertex, &point, 1e-6).map(|_| mesh.relocate(vertex, point))
        }
    };
    done.is_some()
}

fn edits() -> impl Strategy<Value = Vec<(usize, [usize; 2], f64)>> {
    prop::collection::vec((0..4usize, [0..1000usize, 0..1000usize], 0.2..0.8), 400)
}

fn assert_same_measures(before: &BTreeMap<(u32, Label), f64>, mesh: &EditableMesh) {
    let after = measures(mesh);
    assert!(before.keys().eq(after.keys()));
    assert!(before.values().zip(after.values()).all(|(a, b)| (a - b).abs() < 1e-11), "{before:?} {after:?}");
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    #[test]
    fn any_allowed_edits_keep_regions_sheets_and_marks(dimension in 2..=3usize, edits in edits()) {
        let mut mesh = two_regions(dimension);
        let before = measures(&mesh);
        prop_assert!((before[&(1, INNER_SHEET)] - 2f64.powi(dimension as i32 - 1)).abs() < 1e-12);
        let mut done = [0; 4];
        for (operation, place, share) in edits {
            done[operation] += usize::from(edit(&mut mesh, operation, place, share));
        }
        prop_assert!(done.iter().all(|&count| count > 5), "{done:?}");
        assert_valid(&mesh);
        assert_same_measures(&before, &mesh);
    }

    #[test]
    fn halves_fit_together_after_any_edits(dimension in 2..=3usize, edits in edits()) {
        let mut mesh = two_regions(dimension);
        mesh.marks.clear();
        let before = measures(&mesh);
        let (mut halves, seam) = mesh.into_halves(|centre| centre.x + 0.7 * centre.y < 1.6);
        for (operation, place, share) in edits {
            edit(&mut halves[usize::from(share < 0.5)], operation, place, share);
        }
        let mesh = EditableMesh::from_halves(halves, &seam);
        assert_valid(&mesh);
        assert_same_measures(&before, &mesh);
    }

    #[test]
    fn a_walk_finds_the_cell_at_a_point(at in [0.0..2.0, 0.0..2.0, 0.0..2.0], start in 0..200u32) {
        let mesh = two_regions(3);
        let cell = mesh.locate(&at.into(), start).unwrap();
        prop_assert!(mesh.simplex(mesh.cell(cell)).excess(&at.into()) <= 1e-12);
        prop_assert!(mesh.locate(&(Point::from(at) + Point::x() * 2.1), start).is_none());
    }
}

#[test]
fn regular_cells_have_quality_one_and_the_distortion_has_its_gradient() {
    let triangle = [[0., 0., 0.], [2., 0., 0.], [1., 3f64.sqrt(), 0.]];
    let tetrahedron = [[1., 1., 1.], [1., -1., -1.], [-1., 1., -1.], [-1., -1., 1.]];
    for corners in [&triangle[..], &tetrahedron] {
        let mut mesh = EditableMesh::new(corners.len() - 1, 0.0);
        let mut vertices = [NONE; 4];
        for (vertex, &corner) in vertices.iter_mut().zip(corners) {
            *vertex = mesh.add_vertex(corner.into(), Traits::default());
        }
        mesh.add_cell(vertices, [PLAIN; 4], 0);
        assert!((mesh.worst_of(&[0]) - 1.0).abs() < 1e-7);

        let point = mesh.point(1) + Point::new(0.3, 0.2, 0.0);
        mesh.relocate(1, point);
        let step = Point::new(1e-6, -2e-6, 0.0);
        let change = mesh.distortion(1, &(point + step)) - mesh.distortion(1, &(point - step));
        assert!((2.0 * mesh.distortion_derivatives(1).0.dot(&step) / change - 1.0).abs() < 1e-5);
    }
}
