//! The files of FracMan, dfnWorks and GOCAD.

use super::*;
use crate::geometry::Point;

/// A FracMan file with these settings and properties, and a square of side 10 after the row `head`.
fn fab(format: &str, properties: &[&str], head: &str) -> String {
    let properties: Vec<String> = properties.iter().map(|name| format!("Prop = (Real*4) \"{name}\"")).collect();
    format!(
        "BEGIN FORMAT\n{format}\nEND FORMAT\nBEGIN PROPERTIES\n{}\nEND PROPERTIES\nBEGIN FRACTURE\n{head}\n\
         1 0 0 4\n2 10 0 4\n3 10 10 4\n4 0 10 4\n0 0 0 1\nEND FRACTURE",
        properties.join("\n")
    )
}

#[track_caller]
fn assert_close(found: Option<f64>, expected: f64) {
    assert!((found.unwrap() - expected).abs() < 1e-7 * expected, "{found:?} is not {expected:e}");
}

#[test]
fn every_polygon_format_gives_the_same_areas() {
    for name in ["polygons.csv", "dfnworks.dat", "fracman.fab"] {
        assert_measures(&file(name), &[0.3, 0.3]);
    }
    let last = &file("fracman.fab")[1];
    assert_eq!((last.name.as_str(), last.aperture, last.permeability), ("fracture_9", Some(0.002), Some(250.0)));
}

#[test]
fn fracman_has_sets_and_transmissivities() {
    let fractures = file("sets.fab");
    assert_eq!([&fractures[0].groups, &fractures[1].groups], [&["joints"], &["faults"]]);
    assert_eq!(fractures[1].transmissivity, Some(3e-6));
    assert_close(fractures[1].sole_transmissivity(), 3e-6);
}

#[test]
fn fracman_variants_give_the_same_square() {
    let counted_from = |ids: [&str; 4]| {
        let [a, b, c, d] = ids;
        format!("BEGIN FRACTURE\n0 4 1\n{a} 0 0 4\n{b} 10 0 4\n{c} 10 10 4\n{d} 0 10 4\n0 -1 -1 -1\nEND FRACTURE")
    };
    let stale = fab("No_Fractures = 3\nXAxis =", &[], "1 4 1");
    let variants = [
        fab("", &["Transmissivity"], "1 4 1"),
        counted_from(["0", "1", "2", "3"]),
        counted_from(["0.0", "1.0", "2.0", "3.0"]),
        fab("", &[], "1 4 1").replace("0 0 0 1\n", ""),
        stale.clone(),
    ];
    for text in variants {
        assert_measures(&outlines(&text), &[100.0]);
    }
    assert_noted(&stale, Format::Auto, "No_Fractures = 3, but holds 1");
    assert_refused(&[
        (&fab("", &[], "1 5 1"), "expected corner 5"),
        (&fab("", &["Transmissivity", "Aperture"], "1 4 1 0.001"), "and 2 properties"),
    ]);
}

#[test]
fn fracman_units_are_converted() {
    let feet = fab("Length_Unit = FT", &["Aperture", "Transmissivity"], "1 4 1 1e-4 1e-6");
    let square = &outlines(&feet)[0];
    assert_close(Some(square.measure()), 9.290304);
    assert_close(square.aperture, 3.048e-5);
    assert_close(square.transmissivity, 9.290304e-8);
    assert_noted(&feet, Format::Auto, "Length_Unit is FT");

    let named = fab("", &["Permeability (mD)", "Aperture [mm]", "Transmissivity (m2/day)"], "1 4 1 1000 0.1 8.64");
    let square = &outlines(&named)[0];
    assert_close(square.permeability, 9.869233e-13);
    assert_close(square.aperture, 1e-4);
    assert_close(square.transmissivity, 1e-4);

    assert_noted(&fab("", &["Permeability"], "1 4 1 844000"), Format::Auto, "millidarcies");
    assert_refused(&[
        (&fab("Length_Unit = Cubit", &[], "1 4 1"), "line 2: the Length_Unit `Cubit`"),
        (&fab("", &["Aperture (hairs)"], "1 4 1 2"), "line 5: the unit of `Aperture (hairs)`"),
    ]);
}

#[test]
fn fracman_properties_follow_the_rules_of_tables() {
    let unused = fab("", &["Permeability", "Compressibility", "Aperture", "Age"], "1 4 1 1e-10 nan 1e-4 -1.#IND");
    assert_eq!((outlines(&unused)[0].permeability, outlines(&unused)[0].aperture), (Some(1e-10), Some(1e-4)));

    let two = fab("", &["Aperture", "Hydraulic Aperture"], "1 4 1 1e-4 5e-4");
    assert_refused(&[
        (&two, "line 6: two columns give the aperture"),
        (&fab("", &["Hydraulic Aperture", "Aperture"], "1 4 1 5e-4 1e-4"), "two columns give the aperture"),
        (&fab("", &["Perm", "Permeability (mD)"], "1 4 1 1e-12 1"), "two columns give the permeability"),
        ("x0,y0,x1,y1,aperture,hydraulic aperture\n0,0,100,100,1e-4,5e-4", "two columns give the aperture"),
        (&fab("", &["Aperture"], "1 4 1 nan"), "line 8: `nan` is not a number"),
    ]);
    let columns = vec![("aperture".into(), "Hydraulic Aperture".into())];
    assert_eq!(read_as(&two, ReadOptions { columns, ..ReadOptions::default() }).outlines[0].aperture, Some(5e-4));

    assert_noted(&fab("ZAxis = Down", &[], "1 4 1"), Format::Auto, "warning: the network's ZAxis is `Down`");
    assert_eq!(notes(&fab("XAxis = EAST\nYAxis = North\nZAxis = Up", &[], "1 4 1"), Format::Auto), [""; 0]);
}

#[test]
fn dfnworks_rectangles_turn_clockwise_and_then_tilt() {
    let rectangles = file("user-rectangles.dat");
    assert_measures(&rectangles, &[8.0, 12.0]);
    let cosine = 0.75f64.sqrt();
    assert_corner(&rectangles[0], 0, [2.0 * cosine + 0.5, cosine - 1.0, 1.0]);
    // A quarter turn about y takes z to x, and x to -z.
    assert_corner(&rectangles[1], 0, [5.0, 3.0, -1.0]);
    assert_refused(&[(
        &text_of("user-rectangles.dat").replace("0.5\n", ""),
        "line 6: `Aspect_Ratio:` needs 2 numbers",
    )]);
}

#[test]
fn dfnworks_ellipses_have_corners_evenly_along_them() {
    let text = text_of("user-ellipses.dat");
    let disc = &read_as(&text, Format::Dfnworks28).outlines[0];
    assert_close(Some(disc.measure()), 8.0 * 2f64.sqrt());
    assert_corner(disc, 2, [1.0, 2.0, 5.0]);

    let long = &outlines(&text.replace("Ratio: 1", "Ratio: 3").replace("Vertices: 8", "Vertices: 200"))[0];
    assert!((long.measure() / (12.0 * std::f64::consts::PI) - 1.0).abs() < 1e-3);
    // The side that closes the polygon takes up the error of all the steps, as in dfnWorks.
    let sides: Vec<f64> = long.pieces[0].corners().windows(2).map(|ends| (ends[1] - ends[0]).norm()).collect();
    assert!(sides.iter().all(|side| (side / sides[0] - 1.0).abs() < 0.01), "{sides:?}");
}

#[test]
fn dfnworks_takes_as_many_corners_as_it_announces() {
    assert_measures(&file("corners.dat"), &[40.0]);
    let text = "nEllipses: 1\nnNodes: 3\nCoordinates:\n{0,0,0} {2,0,0}\n{0,.5,0} {9,9,9}";
    assert_measures(&outlines(text), &[0.5]);
    assert_noted(text, Format::Auto, "further numbers of `Coordinates:`");
    assert_refused(&[(&text.replace("Ellipses: 1", "Ellipses: 2"), "needs 18 numbers and has 12")]);
}

/// A square of side 20 around the origin, with these further lines.
fn user_rectangle(rest: &str) -> String {
    format!("nUserRect: 1\nRadii:\n10\nAspect_Ratio:\n1\nTranslation:\n{{0,0,0}}\n{rest}")
}

#[test]
fn dfnworks_strikes_are_clockwise_from_north_unless_the_file_is_old() {
    let (half, root) = (0.5, 0.75f64.sqrt());
    // The option, its key, and the upward normal now and before version 2.9.5.
    let table = [
        ("2\nDip_Strike:\n{90,0}", [1.0, 0.0, 0.0], [0.0, -1.0, 0.0]),
        ("1\nTrend_Plunge:\n{90,0}", [-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]),
        // By the right-hand rule, a plane that strikes east dips south.
        ("2\nDip_Strike:\n{30,90}", [0.0, -half, root], [half, 0.0, root]),
        // A pole that plunges to the north points up to the south.
        ("1\nTrend_Plunge:\n{0,60}", [0.0, -half, root], [half, 0.0, root]),
    ];
    for (orientation, new, old) in table {
        let text = user_rectangle(&format!("AngleOption: 1\nBeta:\n0\nuserOrientationOption: {orientation}"));
        for (format, normal) in [(Format::Auto, new), (Format::Dfnworks295, new), (Format::Dfnworks28, old)] {
            let found = read_as(&text, format).outlines[0].pieces[0].normal();
            assert!((found - Point::from(normal)).norm() < 1e-12, "{orientation}, {format:?}: {found:?}");
            assert_eq!(notes(&text, format).is_empty(), format != Format::Auto);
        }
        assert_noted(&text, Format::Dfnworks, "warning: the network's `");
    }
    let level = user_rectangle("AngleOption: 1\nBeta:\n0\nuserOrientationOption: 2\nDip_Strike:\n{0,40}");
    assert_eq!(notes(&level, Format::Auto), [""; 0]);
}

#[test]
fn what_pydfnworks_writes_is_read_with_its_properties() {
    let one = user_rectangle("Beta:\n0\nAngleOption:\ndegree\nNormal:\n[0, 0, 1]\n\naperture\n0.002");
    assert_measures(&outlines(&one), &[400.0]);
    assert_eq!((outlines(&one)[0].aperture, notes(&one, Format::Auto).len()), (Some(0.002), 0));

    let two = "nUserRect: 2 \n \nnPolygons \n1 \n1 \n\nRadii: \n1 \n2 \n\nAspect_Ratio: \n1 \n1 \n\nBeta: \n0 \n45 \n\n\
        AngleOption: \ndegree \ndegree \n\nTranslation: \n(0, 0, 0) \n[0. 0. 1.] \n\nuserOrientationOption: 0 \n \n\
        Normal: \n[0, 0, 1] \n[0, 0, 1] \n\naperture \n[0.001] \n[None] \n\ntransmissivity \n[None] \n[1e-06] \n\n\
        permeability \n[None] \n[None] \n\nhy_prop_type \naperture \ntransmissivity \n";
    let squares = outlines(two);
    assert_measures(&squares, &[4.0, 16.0]);
    assert_corner(&squares[1], 0, [8f64.sqrt(), 0.0, 1.0]);
    let properties: Vec<_> = squares.iter().map(|one| (one.aperture, one.transmissivity, one.permeability)).collect();
    assert_eq!(properties, [(Some(0.001), None, None), (None, Some(1e-6), None)]);
    assert_noted(two, Format::Auto, "dfnWorks itself reads `AngleOption: degree` as radians");
    assert_refused(&[
        (&two.replace("degree \n\n", "radian \n\n"), "both degrees and radians"),
        (&two.replace("[0.001] \n[None]", "[0.001]"), "`aperture` needs 2 values"),
    ]);
}

#[test]
fn dfnworks_takes_as_many_polygons_as_it_announces() {
    let text = "nPolygons: 1\n3 {0,0,0} {1,0,0} {0,1,0}\n3 {0,0,1} {1,0,1} {0,1,1}";
    for text in [text, "nPolygons: 1\n3 [0,0,0] [1,0,0] [0,1,0]\nan old one:\n3 {0,0,1}"] {
        assert_measures(&outlines(text), &[0.5]);
        assert_noted(text, Format::Auto, "the lines from 3 on are left out");
    }
}

#[test]
fn a_gocad_surface_is_one_fracture() {
    let text = text_of("bend.ts");
    let bend = outlines(&text);
    assert_measures(&bend, &[9.0]);
    assert_eq!((bend[0].name.as_str(), bend[0].pieces.len(), bend[0].bounds().max.z), ("bend", 2, 7.0));

    let deep = text.replace("TFACE", "AXIS_UNIT \"km\" \"km\" \"km\"\nZPOSITIVE Depth\nTFACE");
    assert_eq!(outlines(&deep)[0].bounds().min.z, -7000.0);
    assert_noted(&deep, Format::Auto, "ZPOSITIVE Depth");

    let shared = text.replace("TRGL 1 3 4", "TFACE\nATOM 5 1\nTRGL 5 3 4\nTRGL 5 1 4");
    assert_measures(&outlines(&format!("{text}\n{shared}")), &[9.0, 9.0]);
    assert_refused(&[
        (&text.replace("END", ""), "truncated"),
        (&text.replace("3 4\n", "3 9\n"), "line 12: there is no vertex 9"),
    ]);
}

/// A parallelogram with the sides (8, 0, 1) and (0, 8, 1), in metres and from z = 3 upward.
#[test]
fn gocad_files_of_other_writers_give_the_same_surface() {
    let vertices = |scale: [f64; 3]| -> String {
        let corners = [[1.0, 1.0, 3.0], [9.0, 1.0, 4.0], [9.0, 9.0, 5.0], [1.0, 9.0, 4.0]];
        let line = |(id, [x, y, z]): (u32, [f64; 3])| {
            format!("VRTX {id} {} {} {}\n", x * scale[0], y * scale[1], z * scale[2])
        };
        (1..).zip(corners).map(line).collect()
    };
    let (metres, feet) = (vertices([1.0; 3]), vertices([1.0 / 0.3048; 3]));
    let depths_in_feet = vertices([1.0, 1.0, -1.0 / 0.3048]);
    let triangles = "ATOM 5 1\nTRGL 1 2 3\nTRGL 5 3 4\n";
    let with_values = "ATOM 5 1\nTRGL 1 2 3 0.001\nTRGL 5 3 4 0.001\n";
    let with_properties = format!("GOCAD TSurf 1\nTRGL_PROPERTIES aperture\n{metres}{with_values}END");
    let forms = [
        format!("GOCAD TSurf 1\nAXIS_UNIT \" ft\" \" ft\" \" ft\"\n{feet}{triangles}END"),
        format!("GOCAD TSURF 1\n{metres}{triangles}END"),
        format!("GOCAD TSurf 1\n{metres}{triangles}END").to_lowercase(),
        format!("GOCAD TSurf 1\n{depths_in_feet}{triangles}AXIS_UNIT\tm m ft\nZPOSITIVE \"Depth\"\nEND"),
        format!("GOCAD HomogeneousGroup 1\nAXIS_UNIT ft ft ft\nGOCAD TSurf 1\n{feet}{triangles}END\nEND"),
        with_properties.clone(),
    ];
    for text in forms {
        let surface = outlines(&text);
        assert_measures(&surface, &[8.0 * 66f64.sqrt()]);
        assert_corner(&surface[0], 0, [1.0, 1.0, 3.0]);
    }
    assert_noted(&with_properties, Format::Auto, "(`aperture`) are not used");
    assert_refused(&[
        (&format!("GOCAD TSurf 1\nAXIS_UNIT ft\n{feet}{triangles}END"), "line 2: AXIS_UNIT needs a unit for each"),
        (&format!("GOCAD TSurf 1\nZPOSITIVE down\n{metres}{triangles}END"), "line 2: ZPOSITIVE is `down`"),
        (&format!("GOCAD TSurf 1\n{metres}TRGL 1 2 3 4\nEND"), "line 6: this TRGL has too few or too many"),
    ]);
}
