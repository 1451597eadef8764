use super::*;
use crate::geometry::{TriangulatedHeights, triangle_vector};
use crate::testing::fixture;

fn triangulated(file: Result<SurfaceFile>) -> Triangulation {
    let Ok(SurfaceFile::Triangulated(mut surfaces)) = file else { panic!("{:?}", file.err()) };
    surfaces.remove(0).1
}

fn raster(text: &str) -> Raster {
    let file = parse(text.as_bytes(), "asc", &Silent);
    let Ok(SurfaceFile::Raster(raster)) = file else { panic!("{:?}", file.err()) };
    raster
}

fn area(surface: &Triangulation) -> f64 {
    surface.all_triangles().map(|triangle| triangle_vector(&triangle).norm() / 2.0).sum()
}

#[test]
fn every_format_gives_the_same_roof() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/surfaces");
    for name in ["roof.stl", "roof-binary.stl", "roof.obj", "roof.ts", "roof.vtk", "roof.vtp"] {
        let roof = triangulated(read(&folder.join(name), &Silent));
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
fn a_grid_has_its_values_at_the_centres_and_its_first_row_in_the_north() {
    let by_corner = raster(&text::decode(&fixture("surfaces/slope.asc")));
    let by_centre = raster("NCOLS 3\nNROWS 2\nXLLCENTER 1\nYLLCENTER 1\nDX 2\nDY 2\n2,25 3,25\n4,25 1,75 2,75 3,75");
    assert_eq!(by_corner, by_centre);
    for [x, y] in [[0.0, 0.0], [6.0, 4.0], [2.5, 1.5], [0.5, 3.5]] {
        assert_eq!(by_corner.height(&Point::new(x, y, 0.0)).unwrap(), 1.0 + x / 2.0 + y / 4.0);
    }
    let oblong = raster("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ndx 1\ndy 10\n0 4\n0 0");
    assert_eq!(oblong.height(&Point::new(1.0, 10.0, 0.0)).unwrap(), 1.0);
}

#[test]
fn a_missing_value_matters_only_where_it_is_used() {
    for (key, gap) in [("", "-9999"), ("NODATA_value 0", "0"), ("nodata_value nan", "nan"), ("", "-3.40282e+38")] {
        let grid = raster(&format!("ncols 3\nnrows 1\nxllcenter 0\nyllcenter 0\ncellsize 1\n{key}\n5 7 {gap}"));
        assert_eq!(grid.height(&Point::x()).unwrap(), 7.0);
        let message = grid.height(&(Point::x() * 1.1)).unwrap_err().to_string();
        assert!(message.contains("NODATA") && message.contains("x = 2, y = 0, in row 1 and column 3"), "{message}");
    }
}

#[test]
fn faulty_files_are_refused_with_the_cause() {
    let header = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\n";
    let cases: [(Vec<u8>, &str); 9] = [
        (format!("{header}cellsize 1\n1 2 3").into(), "3 values"),
        (format!("{header}1 2 3 4").into(), "`cellsize`"),
        (format!("{header}cellsize 1\n1 2\n3 x").into(), "line 7: `x` is not a number"),
        (format!("{header}xllcenter 0\ncellsize 1\n1 2 3 4").into(), "one of `xllcorner` and `xllcenter`"),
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
