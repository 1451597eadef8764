//! Discs and ellipses.

use std::f64::consts::{PI, TAU};

use super::*;

const HEADER: &str = "cx,cy,cz,semi_major,semi_minor,axis_angle,strike,dip,points";

/// Of the polygon with `count` corners on an ellipse.
fn area(major: f64, minor: f64, count: f64) -> f64 {
    major * minor * count / 2.0 * (TAU / count).sin()
}

fn dip_in_degrees(outline: &Outline) -> f64 {
    outline.pieces[0].normal().z.abs().acos().to_degrees()
}

#[test]
fn an_ellipse_dips_about_its_strike() {
    let bare = "0.5,0.5,0.5,0.4,0.2,0,0,1.5707963267948966,4";
    for ellipse in [&file("ellipses.csv")[0], &read_as(bare, Format::Ellipses).outlines[0]] {
        assert_corner(ellipse, 0, [0.9, 0.5, 0.5]);
        assert_corner(ellipse, 1, [0.5, 0.5, 0.7]);
    }
    assert_eq!(read_as(bare, Format::Polygons).outlines[0].pieces[0].corners().len(), 3);
}

#[test]
fn ellipses_are_never_silently_triangles() {
    let doubtful = [
        "0.5,0.5,0.5,0.4,0.2,0,0,1.5707963267948966,4",
        "0,0,0,100,100,100\n50,50,50,20,10,30,45,60,16\n40,45,55,25,15,10,120,80,16",
        "0,0,0,100,100,100\n50,50,50,10,20,0.52,0.78,1.04,16\n40,45,55,25,15,0.17,2.09,1.39,16",
        "50,50,50,20,10,0,0,90,16",
    ];
    assert_refused(&doubtful.map(|text| (text, "ellipses or triangles")));

    let evident = "400,500,600,200,100,0,120,75,16\n600,450,500,150,150,0,40,85,12";
    assert_measures(&outlines(evident), &[area(200.0, 100.0, 16.0), area(150.0, 150.0, 12.0)]);
    assert_noted(evident, Format::Auto, "read as ellipses");

    let level = "1,1,8,9,1,8,5,9,8";
    assert_measures(&outlines(level), &[32.0]);
    assert_noted(level, Format::Auto, "read as triangles");
    assert!(notes("1,1,8,9,1,8,5,9,7.5", Format::Auto).is_empty());
}

#[test]
fn degrees_are_never_silently_radians() {
    let cases = [
        ("50,50,50,20,10,0,0,90,16".to_string(), Format::Ellipses, 90.0, "taken as degrees"),
        (format!("0,0,0,100,100,100\n{HEADER}\n50,50,50,20,10,30,45,60,16"), Format::Auto, 60.0, "taken as degrees"),
        ("50,50,50,20,10,0,0,1,16".into(), Format::Ellipses, 1f64.to_degrees(), "taken as radians"),
    ];
    for (text, format, dip, note) in cases {
        assert!((dip_in_degrees(&read_as(&text, format).outlines[0]) - dip).abs() < 1e-9, "{text}");
        assert_noted(&text, format, note);
    }
    let gentle = "50,50,50,20,10,0,0,5,16";
    let stated = [
        (gentle.to_string(), Format::EllipsesDegrees),
        (format!("{}\n{gentle}", HEADER.replace("dip", "dip (°)")), Format::Auto),
        (format!("{}\n{gentle}", HEADER.replace("dip", "dip_deg")), Format::Auto),
    ];
    for (text, format) in stated {
        assert!((dip_in_degrees(&read_as(&text, format).outlines[0]) - 5.0).abs() < 1e-9, "{text}");
        assert!(notes(&text, format).is_empty());
    }
    assert_refused(&[(&format!("{HEADER}\n50,50,50,20,10,0,6.5,1.2,16"), "may be degrees or radians")]);
}

#[test]
fn a_disc_has_its_area_and_dips_toward_its_direction() {
    let discs = file("discs.csv");
    assert_measures(&discs, &[400.0 * PI, 100.0 * PI]);
    let normal = discs[0].pieces[0].normal();
    let upward = normal * normal.z.signum();
    assert!((upward - crate::geometry::Point::new(0.75f64.sqrt(), 0.0, 0.5)).norm() < 1e-14);
    assert_eq!((discs[0].name.as_str(), discs[0].aperture), ("east", Some(0.001)));
    assert_eq!(discs[0].groups, ["steep"]);

    let northward = &read_as("0,0,0,1,45,0", Format::Discs).outlines[0];
    assert!(northward.pieces[0].corners().iter().all(|corner| (corner.y + corner.z).abs() < 1e-14));

    let boxed = read_as("0,0,0,9,9,9\nx,y,z,radius,dip,dip_direction\n5,5,5,2,30,200", Format::Auto);
    assert_measures(&boxed.outlines, &[4.0 * PI]);
    assert!(boxed.bounds.is_some());
    assert_refused(&[
        ("5,5,5,2,30,200\n4,4,4,1,80,10", "`discs` for x,y,z,radius"),
        ("x,y,z,radius,dip,dip_direction\n5,5,5,2,200,30", "line 2: the dip is 200"),
        ("x,y,z,radius,strike,dip\n5,5,5,2,200,30", "dip_direction"),
    ]);
}
