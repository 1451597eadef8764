use proptest::prelude::*;

use super::simplify::{Limits, distance_between, simplify};
use super::*;
use crate::case::Case;
use crate::geometry::{Point, TriangleIndex, Triangulation};
use crate::progress::Silent;
use crate::testing::seeded;

/// A wavy sheet over the unit square, with a hole if `has_hole`. Its triangles face either way.
fn sheet(count: u32, [a, b, amplitude]: [f64; 3], has_hole: bool) -> Triangulation {
    let mut sheet = Triangulation::default();
    for index in 0..(count + 1) * (count + 1) {
        let [x, y] = [index % (count + 1), index / (count + 1)].map(|step| f64::from(step) / f64::from(count));
        sheet.points.push(Point::new(x, y, amplitude * (a * x).sin() * (b * y).cos()));
        let is_hole = has_hole && (x - 0.5).hypot(y - 0.5) < 0.15;
        if x < 1.0 && y < 1.0 && !is_hole {
            sheet
                .triangles
                .extend([[index, index + 1, index + count + 2], [index, index + count + 1, index + count + 2]]);
        }
    }
    sheet
}

/// Vertices less edges plus triangles, which tells the number of holes.
fn euler_number(surface: &Triangulation) -> usize {
    let vertices: HashSet<&u32> = surface.triangles.iter().flatten().collect();
    let edges: HashSet<[u32; 2]> = surface.triangles.iter().flat_map(|corners| editable::edges_of(corners)).collect();
    vertices.len() + surface.triangles.len() - edges.len()
}

fn area(surface: &Triangulation) -> f64 {
    surface.polygons().iter().map(Polygon::measure).sum()
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_simplified_surface_keeps_its_place_area_and_holes(wave in [0.0..6.0, 0.0..6.0, 0.0..0.15], has_hole: bool) {
        let fine = sheet(30, wave, has_hole);
        let bounds = Bounds::of([Point::repeat(-1.0), Point::repeat(2.0)]);
        let limits = Limits { tolerance: 0.01, size: 0.3, bounds };
        let (simple, _) = simplify(&fine, &vec![0; fine.triangles.len()], &[], limits, &Silent).unwrap();
        let distance = distance_between(&fine, &simple, limits);
        prop_assert!(distance <= 0.01 && simple.triangles.len() < fine.triangles.len() / 3);
        let index = TriangleIndex::new(simple.all_triangles().collect());
        prop_assert!(fine.all_triangles().flatten().all(|corner| index.distance(&corner) <= distance));
        prop_assert!((area(&simple) / area(&fine) - 1.0).abs() <= 0.0051);
        prop_assert_eq!(euler_number(&simple), usize::from(!has_hole));
    }

    /// Planes that cross each other, the top and the bottom anywhere.
    #[test]
    fn each_layer_has_its_volume(planes in prop::collection::vec([-0.2..1.2f64, -1.0..1.0, -1.0..1.0], 1..4)) {
        let mut text = "mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.4, top = '0.8 + 0.3 * x', surface_tolerance = 1e-4 }\n".to_string();
        for [level, east, north] in &planes {
            text += &format!("[[matrix]]\nbelow = '{level} + {east} * (x - 0.5) + {north} * (y - 0.5)'\n");
        }
        let case = Case::parse(&text).unwrap();
        let mesh = case.load(&Silent).unwrap().connect(&Silent).unwrap();
        for ((selector, _), [level, east, north]) in case.physics.matrix.iter().zip(planes) {
            let cells = selector.stratum.as_ref().unwrap().keep(&mesh, (0..mesh.cell_count() as u32).collect()).unwrap();
            let volume: f64 = cells.iter().map(|&cell| mesh.cell_measure(cell as usize).0).sum();
            let thickness = |sample: u32| {
                let [x, y] = [sample % 200, sample / 200].map(|step| (f64::from(step) + 0.5) / 200.0);
                (level + east * (x - 0.5) + north * (y - 0.5)).clamp(0.0, 0.8 + 0.3 * x)
            };
            prop_assert!((volume - (0..40_000).map(thickness).sum::<f64>() / 40_000.0).abs() < 1e-4);
        }
    }
}

#[test]
fn patches_that_share_no_vertices_stay_joined() {
    let mut patches = sheet(20, [3.0, 0.0, 0.2], false);
    let first = patches.points.len() as u32;
    // A strip along y = 0, with a vertex in the middle of each of the sheet's edges there.
    for step in 0..=40 {
        let on_rim = patches.points[step / 2].lerp(&patches.points[step.div_ceil(2)], 0.5);
        patches.points.extend([on_rim, on_rim - Point::y() * 0.05]);
    }
    for corner in (0..40).map(|step| first + 2 * step) {
        patches.triangles.extend([[corner, corner + 1, corner + 2], [corner + 1, corner + 3, corner + 2]]);
    }
    let bounds = Bounds::of([Point::repeat(-1.0), Point::repeat(2.0)]);
    let (simple, _) = simplify(
        &patches,
        &vec![0; patches.triangles.len()],
        &[],
        Limits { tolerance: 0.02, size: 0.5, bounds },
        &Silent,
    )
    .unwrap();
    let of_sheet = simple.triangles.iter().filter(|corners| corners.iter().all(|&corner| corner < first));
    let sheet = TriangleIndex::new(of_sheet.map(|&corners| simple.triangle(corners)).collect());
    let on_joint = simple.all_triangles().flatten().filter(|corner| corner.y == 0.0);
    assert!(on_joint.map(|corner| sheet.distance(&corner)).fold(f64::NAN, f64::max) < 1e-14);
}

#[test]
fn a_meshs_identity_covers_its_surfaces() {
    let identity = |keys: &str, rest: &str| {
        let text = format!("mesh = {{ box = [[0, 0, 0], [1, 1, 1]], size = 0.5{keys} }}\n{rest}");
        Case::parse(&text).unwrap().mesh_identity().unwrap()
    };
    let fault = |name: &str| format!("fracture = [{{ surface = '{}/fixtures/{name}' }}]", env!("CARGO_MANIFEST_DIR"));
    let identities = [
        identity("", ""),
        identity(", top = 'h'", "define = { h = '1 + x' }"),
        identity(", top = 'h'", "define = { h = '1 + y' }"),
        identity(", bottom = 'h'", "define = { h = '1 + x' }"),
        identity(", top = { surface = 'h', offset = 1 }", "define = { h = '1 + x' }"),
        identity(", surface_tolerance = 0.1", ""),
        identity("", "matrix = [{ below = 0.5 }]"),
        identity("", &fault("surfaces/roof.stl")),
        identity("", &fault("site/fault.ts")),
    ];
    assert_eq!(identities.iter().collect::<HashSet<_>>().len(), identities.len());
    assert_eq!(identity("", "define = { h = 2 }\nmatrix = [{ permeability = 'h' }]"), identities[0]);
}
