//! Polylines, in tables and in the formats of GIS programs.

use proptest::prelude::*;

use super::*;
use crate::io::networks::shapefile::{self, Files};
use crate::testing::seeded;

fn line_feature(coordinates: &str, crs: &str) -> String {
    let crs = if crs.is_empty() { "null".into() } else { format!(r#"{{"properties": {{"name": "{crs}"}}}}"#) };
    let feature =
        format!(r#"{{"type": "Feature", "geometry": {{"type": "LineString", "coordinates": {coordinates}}}}}"#);
    format!(r#"{{"type": "FeatureCollection", "crs": {crs}, "features": [{feature}]}}"#)
}

fn shapefile_fixture() -> Files {
    Files {
        shapes: fixture("networks/traces.shp"),
        index: Some(fixture("networks/traces.shx")),
        attributes: Some(fixture("networks/traces.dbf")),
        ..Files::default()
    }
}

fn read_shapefile(files: &Files) -> crate::Result<Vec<Outline>> {
    Ok(shapefile::parse(files, &Format::Auto.into(), &Silent)?.outlines)
}

#[test]
fn one_trace_is_one_fracture() {
    assert_measures(&file("points.csv"), &[10.0, 6.0]);
    assert_measures(&file("traces.txt"), &[16.0, 6.0]);
    let forms = [
        "7,1,1\n7,4,5\n7,9,5\n8,2,9\n8,8,9",
        "id,trace,x,y\n1,7,1,1\n2,7,4,5\n3,7,9,5\n4,7a,2,9\n5,7a,8,9",
        "name;x;y\nA;1,0;1\nA;4;5\nA;9;5\nB;2;9\nB;8;9",
        "id,x0,y0,x1,y1,x2,y2\n7,1,1,4,5,9,5\n8,2,9,8,9,,",
        "id,x0,y0,x1,y1,...\n7,1,1,4,5,9,5\n8,2,9,8,9",
        "1 1 4 5 9 5\n2 9 8 9",
        "1 1 4 5 4 5 9 5\n2 9 2 9 8 9 8 9 8 9",
        "LINESTRING (1 1, 4 5, 9 5)\nlinestring z (2 9 0, 8 9 0)",
        "7;LINESTRING(1 1,4 5,9 5)\n8;MULTILINESTRING((2 9,8 9))",
    ];
    for form in forms {
        assert_measures(&outlines(form), &[10.0, 6.0]);
    }
    assert_measures(&read_as("7,1,1,4,5,9,5\n8,2,9,8,9", Format::Traces).outlines, &[10.0, 6.0]);
    assert_measures(&read_as("1 1 4 5 9 5", Format::Traces).outlines, &[10.0]);
}

#[test]
fn well_known_text_may_have_further_coordinates() {
    let forms = [
        "SRID=32633;LINESTRING(0 0 1,420 560 1)",
        "MultiLineStringZM ((0 0 0 nan, 420 560 0 nan))",
        "MULTILINESTRING((0 0 1 7,210 280 1 8),(210 280 1 8,420 560 1 9))",
        "LineStringZ (0 0 NaN, 420 560 NaN)",
        "LINESTRINGM(0 0 1,4.2e2 560 2)",
    ];
    for form in forms {
        assert_measures(&outlines(&format!("id,wkt\n1,\"{form}\"")), &[700.0]);
    }
    assert_refused(&[
        ("LINESTRING (0 0, 1 nan)", "not a finite number"),
        ("LINESTRING (0 0 1, 1 1)", "not well-known text"),
    ]);
}

#[test]
fn attributes_are_names_groups_and_properties() {
    for traces in [file("wkt.csv"), file("traces.geojson"), read_shapefile(&shapefile_fixture()).unwrap()] {
        assert_measures(&traces, &[10.0, 6.0]);
        assert_eq!((traces[1].name.as_str(), traces[1].aperture), ("fracture_8", Some(0.002)));
        assert_eq!([&traces[0].groups, &traces[1].groups], [&["joints"], &["faults"]]);
    }
    assert_eq!(outlines("id,x0,y0,x1,y1,set\n1,0,0,1,1,2")[0].groups, ["set_2"]);
}

#[test]
fn a_shapefile_is_read_with_its_companions() {
    let options = ReadOptions { columns: vec![("group".into(), "rock".into())], ..ReadOptions::default() };
    let traces = shapefile::parse(&shapefile_fixture(), &options, &Silent).unwrap().outlines;
    assert_eq!(traces[1].groups, ["Grünstein"]);

    let alone = Files { shapes: fixture("networks/traces.shp"), ..Files::default() };
    assert_measures(&read_shapefile(&alone).unwrap(), &[10.0, 6.0]);

    // The first row of the table, which follows its header, is marked as deleted.
    let mut edited = shapefile_fixture();
    let table = edited.attributes.as_mut().unwrap();
    let header_length = usize::from(table[8]);
    table[header_length] = b'*';
    let kept = read_shapefile(&edited).unwrap();
    assert_measures(&kept, &[6.0]);
    assert_eq!(kept[0].aperture, Some(0.002));

    let mut truncated = shapefile_fixture();
    truncated.shapes.truncate(250);
    assert!(read_shapefile(&truncated).unwrap_err().to_string().contains("damaged"));
}

#[test]
fn longitude_and_latitude_are_refused() {
    let outcrop = "[[24.5, 60.1], [24.501, 60.102]]";
    let refused = [
        line_feature(outcrop, ""),
        line_feature("[[1, 1], [4, 5]]", "urn:ogc:def:crs:OGC:1.3:CRS84"),
        line_feature("[[1, 1], [4, 5]]", "EPSG:4326"),
        "WKT,id\n\"SRID=4326;LINESTRING (1 1, 4 5)\",1".into(),
        "id,x,y\n1,-119.51,37.72\n1,-119.52,37.73".into(),
        "id,lon,lat\n1,1,1\n1,4,5".into(),
        "id,start_lon,start_lat,end_lon,end_lat\n1,1,1,4,5".into(),
    ];
    for text in &refused {
        assert_refused(&[(text, "longitude and latitude, which are angles")]);
    }
    assert_measures(&outlines(&line_feature("[[1, 1], [4, 5], [9, 5]]", "")), &[10.0]);
    assert_noted(&line_feature("[[5, 58], [12, 64]]", ""), Format::Auto, "taken as lengths");
    assert_noted(&line_feature(outcrop, ""), Format::Geojson, "taken as lengths");
    assert_noted(&line_feature("[[1000, 1000], [4000, 5000]]", "EPSG:4326"), Format::Auto, "out of their range");
}

#[test]
fn what_is_no_trace_is_named() {
    let mixed = "id,WKT\n1,\"POINT (1 1)\"\n2,\"LINESTRING Z (0 0 1, 3 4 2)\"\n3,";
    assert_measures(&outlines(mixed), &[5.0]);
    for note in ["no lines: 1 feature of the network, at line 2", "without their z", "no length"] {
        assert_noted(mixed, Format::Auto, note);
    }
    assert_refused(&[
        (r#"{"type": "Point", "coordinates": [1, 2]}"#, "Point features, and no lines"),
        ("WKT,id\n\"LINESTRING (0 0, 1 x)\",1", "line 2: `LINESTRING (0 0, 1 x)`"),
        ("WKT,id\n\"LINESTRING (0 0, 1 1\",1\n\"LINESTRING (0 0, 1 1)\",2", "line 2: the geometry is incomplete"),
        ("LINESTRING (0 0, 1 1) LINESTRING (2 2, 3 3)", "more after its closing bracket"),
        (&text_of("traces.geojson")[..300], "not valid GeoJSON"),
    ]);
}

proptest! {
    #![proptest_config(seeded(100))]

    /// On so coarse a lattice, traces repeat points, cross themselves and turn back.
    #[test]
    fn every_form_of_a_map_has_its_lengths(lines in prop::collection::vec(prop::collection::vec([0..5, 0..5], 1..7), 1..6)) {
        let mut lengths = Vec::new();
        let mut by_point = String::from("id,x,y\n");
        let mut by_row = String::new();
        let mut as_wkt = String::new();
        let mut geometries = Vec::new();
        for (id, mut line) in lines.into_iter().enumerate() {
            line.push([-10, 0]);
            lengths.push(line.windows(2).map(|s| f64::from(s[1][0] - s[0][0]).hypot(f64::from(s[1][1] - s[0][1]))).sum());
            by_point.extend(line.iter().map(|[x, y]| format!("{id},{x},{y}\n")));
            let pairs: Vec<String> = line.iter().map(|[x, y]| format!("{x} {y}")).collect();
            by_row += &format!("{}\n", pairs.join(" "));
            as_wkt += &format!("\"LINESTRING ({})\",{id}\n", pairs.join(","));
            geometries.push(serde_json::json!({ "type": "LineString", "coordinates": line }));
        }
        let as_geojson = serde_json::json!({ "type": "GeometryCollection", "geometries": geometries }).to_string();
        for text in [by_point, as_wkt, as_geojson] {
            assert_measures(&outlines(&text), &lengths);
        }
        assert_measures(&read_as(&by_row, Format::Traces).outlines, &lengths);
    }
}
