//! `tools/tests/test_gis.py` has the files that GDAL writes.

use std::io::Cursor;

use super::*;
use crate::geometry::Point;
use crate::testing::fixture;

fn parsed(bytes: &[u8]) -> Result<Raster> {
    Ok(parse(Cursor::new(bytes), b"")?.raster)
}

fn raster(text: &str) -> Raster {
    parsed(text.as_bytes()).unwrap()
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
    let marks = [
        ("", "-9999"),
        ("NODATA_value 0", "0"),
        ("nodata_value nan", "nan"),
        ("", "-3.40282e+38"),
        ("NODATA_value -inf", "-inf"),
        ("NODATA_value inf", "inf"),
        ("NODATA_value -1.79769313486232e+308", "-1.79769313486232e+308"),
    ];
    for (key, gap) in marks {
        let grid = raster(&format!("ncols 3\nnrows 1\nxllcenter 0\nyllcenter 0\ncellsize 1\n{key}\n5 7 {gap}"));
        assert_eq!(grid.height(&Point::x()).unwrap(), 7.0);
        let message = grid.height(&(Point::x() * 1.1)).unwrap_err().to_string();
        assert!(message.contains("NODATA") && message.contains("x = 2, y = 0, in row 1 and column 3"), "{message}");
    }
}

#[test]
fn every_way_of_saving_gives_the_same_grid() {
    let text = text::decode(&fixture("surfaces/slope.asc")).into_owned();
    let forms = [
        fixture("surfaces/slope.tif"),
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        text.replace('\n', "\r").into(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for bytes in forms {
        assert_eq!(parsed(&bytes).unwrap(), raster(&text));
    }
}

#[test]
fn faulty_rasters_are_refused_with_the_cause() {
    let header = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\n";
    let tiff = fixture("surfaces/slope.tif");
    let cases: [(Vec<u8>, &str); 7] = [
        (format!("{header}cellsize 1\n1 2 3").into(), "3 values"),
        (format!("{header}1 2 3 4").into(), "`cellsize`"),
        (format!("{header}cellsize 1\n1 2\n3 x").into(), "line 7: `x` is not a number"),
        (format!("{header}xllcenter 0\ncellsize 1\n1 2 3 4").into(), "one of `xllcorner` and `xllcenter`"),
        (format!("{}cellsize 1\n1", header.replace('2', "20000000")).into(), "20000000 by 20000000 cells needs over"),
        (tiff[..tiff.len() - 9].into(), "truncated or damaged"),
        (tiff[..30].into(), "truncated or damaged"),
    ];
    for (bytes, cause) in cases {
        let message = parsed(&bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
