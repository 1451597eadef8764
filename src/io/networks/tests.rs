use super::*;
use crate::progress::Silent;
use crate::testing::fixture;

fn outlines(text: &str) -> Vec<Outline> {
    parse(text, Format::Auto, &Silent).unwrap_or_else(|error| panic!("{text}: {error}")).outlines
}

fn refusal(text: &str) -> String {
    parse(text, Format::Auto, &Silent).unwrap_err().to_string()
}

fn file(name: &str) -> Vec<Outline> {
    outlines(&text::decode(&fixture(&format!("networks/{name}"))))
}

#[test]
fn every_polygon_format_gives_the_same_areas() {
    for name in ["polygons.csv", "dfnworks.dat", "fracman.fab"] {
        let areas: Vec<f64> = file(name).iter().map(|outline| outline.pieces[0].measure()).collect();
        assert!(areas.len() == 2 && areas.iter().all(|area| (area - 0.3).abs() < 1e-11), "{name}");
    }
    let last = &file("fracman.fab")[1];
    assert_eq!((last.name.as_str(), last.aperture, last.permeability), ("fracture_9", Some(0.002), Some(250.0)));
}

#[test]
fn an_ellipse_dips_about_its_strike() {
    let corners = file("ellipses.csv")[0].pieces[0].corners().to_vec();
    assert!(
        (corners[0] - Point::new(0.9, 0.5, 0.5)).norm() < 1e-15
            && (corners[1] - Point::new(0.5, 0.5, 0.7)).norm() < 1e-15
    );
    let bare = "0.5,0.5,0.5,0.4,0.2,0,0,1.5707963267948966,4";
    assert!(refusal(bare).contains("ellipses or triangles"));
    assert_eq!(parse(bare, Format::Ellipses, &Silent).unwrap().outlines[0].pieces[0].corners(), corners);
    assert_eq!(parse(bare, Format::Polygons, &Silent).unwrap().outlines[0].pieces[0].corners().len(), 3);
}

#[test]
fn spreadsheet_forms_give_the_same_segment() {
    let forms = [
        "1,0.5,-2,1500,4",
        "0.5 -2 1500 4",
        "```csv\n1,0.5,-2,1500,4\nTotal,0.5,-2,1500,4\n```",
        "FID,START_X,START_Y,END_X,END_Y\n1,0.5,-2,1500,4,,,\n,,,,\n",
        "sep=;\nSurvey of 2019;;\n\nid;x0;y0;x1;y1\n1;0,5;-2;1,5E+03;4",
        "\"id\",\"x0\",\"y0\",\"x1\",\"y1\"\n\"1\",\"0,5\",\"-2\",\"1500\",\"4\"",
        "# traces, as x0, y0, and so on\n1\t.5D+00\t\u{2212}2\t0.15D+04\t4",
        "x1 (m),x2 (m),note,y1 (m),y2 (m)\n0.5,1500,sealed,-2,4",
        ",id,x0,y0,x1,y1\n,1, 0.5, -2, 1500, 4 # measured twice",
    ];
    for form in forms {
        let found = outlines(form);
        assert_eq!(found.len(), 1, "{form}");
        assert_eq!(found[0].pieces[0].corners(), [Point::new(0.5, -2.0, 0.0), Point::new(1500.0, 4.0, 0.0)], "{form}");
    }
}

#[test]
fn doubtful_files_are_refused_at_their_line() {
    let table = [
        ("1,0,0,1,1\n2,0,o.5,1,1", "line 2: `o.5`"),
        ("1,0,o.5,1,1\n2,0,0,1,1", "line 1: `o.5`"),
        ("1,0,0,1,1\n2,0,,1,1", "line 2: a cell is empty"),
        ("1,0,0,1,1\n2,0,1,1", "line 2: this row has another layout"),
        ("1,0,0,1,1\nSumme,0,0,1,1", "line 2: it starts with text"),
        ("0,0,0,1,0,0,1,1,1\n#DIV/0!,0,0,1,0,0,1,1,1", "line 2: `#DIV/0!`"),
        ("1;0,5;0;1.500;1", "thousands separators"),
        ("id,x0,y0,x1,y1,aperture (mm)\n1,0,0,1,1,2", "not converted"),
        ("0,0,0,1,1,1\n0,0,0,1,0,0,1,1", "line 2: there are 8 coordinates"),
        ("nPolygons: 2\n3 {0, 0, 0} {1, 0, 0} {0, 1, 0}", "truncated"),
        ("BEGIN FRACTURE\nEND FRACTURE\nBEGIN TESSFRACTURE\n1 3 1 1\nEND TESSFRACTURE", "line 4: tessellated"),
        ("id,x0,y0,x1,y1\n", "no fractures"),
    ];
    for (text, expected) in table {
        assert!(refusal(text).contains(expected), "{text}: {}", refusal(text));
    }
}

#[test]
fn a_written_network_reads_back_exactly() {
    for (name, corners) in [("fracman.fab", &[0., 0., 0., 1., 1., 1.][..]), ("segments.csv", &[0., 0., 2., 1.])] {
        let (original, bounds, mut bytes) = (file(name), Bounds::from_corners(corners).unwrap(), Vec::new());
        write(&mut bytes, &original, &bounds).unwrap();
        let copy = parse(&text::decode(&bytes), Format::Auto, &Silent).unwrap();
        assert_eq!(copy.bounds, Some(bounds));
        assert_eq!(format!("{:?}", copy.outlines), format!("{original:?}"));
    }
}
