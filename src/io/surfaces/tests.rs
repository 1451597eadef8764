use super::*;
use crate::geometry::{TriangulatedHeights, triangle_vector};
use crate::progress::Silent;
use crate::testing::fixture;

fn triangulated(file: Result<SurfaceFile>) -> Triangulation {
    let Ok(SurfaceFile::Triangulated(mut surfaces)) = file else { panic!("{:?}", file.err()) };
    surfaces.remove(0).1
}

fn area(surface: &Triangulation) -> f64 {
    surface.all_triangles().map(|triangle| triangle_vector(&triangle).norm() / 2.0).sum()
}

#[test]
fn every_format_gives_the_same_roof() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/surfaces");
    for name in ["roof.stl", "roof-binary.stl", "roof.obj", "roof.ts", "roof.vtk", "roof.vtp"] {
        let roof = triangulated(read(&folder.join(name), Purpose::Fault, &Silent));
        assert_eq!((roof.points.len(), roof.triangles.len(), area(&roof)), (6, 4, 20.0), "{name}");
        let heights = TriangulatedHeights::new(roof.into());
        assert!((heights.height(&Point::new(4.5, 0.3, 0.0)).unwrap() - 3.0).abs() < 1e-14, "{name}");
        assert!(heights.height(&Point::new(6.1, 1.0, 0.0)).unwrap_err().to_string().contains("x = 6.1, y = 1"));
    }
}

#[test]
fn a_face_may_be_concave_continued_or_repeated() {
    let text = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0 1\nf 3 4 5 \\\n 6 1 2 # an L\nf 3 4 5 6 1 2\n";
    assert_eq!(area(&triangulated(parse(text.as_bytes(), "", &Silent))), 3.0);
}

#[test]
fn faulty_files_are_refused_with_the_cause() {
    let cases: [(Vec<u8>, &str); 5] = [
        (fixture("surfaces/roof-binary.stl")[..200].into(), "not as long as"),
        (fixture("surfaces/roof.stl").strip_suffix(b"endsolid roof\n").unwrap().into(), "truncated"),
        ("v 0 0 0\nv 1 0 0\nf 1 2 0".into(), "line 3: there is no vertex `0`"),
        ("v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3".into(), "no triangle with an area"),
        ("x,y,z\n0,0,0".into(), "no surface that can be read"),
    ];
    for (bytes, cause) in cases {
        let message = parse(&bytes, "stl", &Silent).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
