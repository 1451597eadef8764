//! Tables as spreadsheets write them.

use super::*;
use crate::geometry::{Bounds, Point};
use crate::io::networks::write;

#[test]
fn spreadsheet_forms_give_the_same_segment() {
    let forms = [
        "1,0.5,-2,1500,4",
        "0.5 -2 1500 4",
        "id,x,y,x2,y2\n1,0.5,-2,1500,4",
        "\"6 inch core\nid,x0,y0,x1,y1,remark\n1,0.5,-2,1500,4,\"open,\n\"\"wet\"\"\n1,2,3,4,5\"",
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
        ("1,0,0,1,1,0.001\n2,0,1,1,0,0.002", "rows of 6 numbers can mean several things"),
        ("7,o.5,1\n7,4,5\n7,9,5", "line 1: some numbers are missing"),
        ("id,x,y\nA,o.5,1\nA,4,5\nA,9,5", "line 2: `o.5`"),
        ("0.5,1,1\n0.5,4,5", "0.5 is no id"),
        ("#N/A,1,1\n7,4,5\n7,9,5\n", "line 1"),
        ("id,x,y\nn/a,1,1\n7,4,5\n7,9,5", "line 2: `n/a` is the id of a single point"),
        ("id,x,y,set\n7,1,1,joints\n7,4,5,Joints", "line 3: the group of `fracture_7`"),
        ("WKT,depth\nsee map,1\n\"LINESTRING (0 0, 1 1)\",2", "line 2: `see map`"),
        ("1,1,1\n2,4,5", "no id has two points"),
        ("id,x,y,aperture\n7,1,1,0.1\n7,4,5,0.2", "line 3: `fracture_7` is given both 0.1 and 0.2"),
    ];
    assert_refused(&table);
}

#[test]
fn a_written_network_reads_back_exactly() {
    for (name, corners) in [("fracman.fab", &[0., 0., 0., 1., 1., 1.][..]), ("segments.csv", &[0., 0., 2., 1.])] {
        let original = file(name);
        let bounds = Bounds::from_corners(corners).unwrap();
        let mut bytes = Vec::new();
        write(&mut bytes, &original, &bounds).unwrap();
        let copy = parse(&bytes, Format::Auto, &Silent).unwrap();
        assert_eq!(copy.bounds, Some(bounds));
        assert_eq!(format!("{:?}", copy.outlines), format!("{original:?}"));
    }
}

#[test]
fn polygons_may_come_a_corner_per_row() {
    assert_measures(&outlines("id,x,y,z\n1,0,0,0\n1,2,0,0\n1,2,0,3\n1,0,0,3"), &[6.0]);
    assert_measures(&outlines("id,x,y,z\n1,0,0,9\n1,2,0,9\n1,2,3,9"), &[5.0]);
}

#[test]
fn repeated_notes_are_one_line() {
    let text = "id,x0,y0,x1,y1,colour,dip (deg)\n1,0,0,1,1\n2,1,1,1,1\n3,2,2,2,2\n4,0,1,1,0";
    let expected = [
        "the network's columns `colour`, `dip (deg)` are not used",
        "left out for having no length: 2 traces of the network, first at line 3",
    ];
    assert_eq!(notes(text, Format::Auto), expected);
}

#[test]
fn the_user_may_say_what_a_column_holds() {
    let text = "x0,y0,x1,y1,a,WIDTH,rock\n0,0,1,1,7,0.25,gneiss";
    let options = |width: &str| {
        let columns = vec![("aperture".into(), width.into()), ("group".into(), "rock".into())];
        ReadOptions { columns, ..ReadOptions::default() }
    };
    let outline = &read_as(text, options("width")).outlines[0];
    assert_eq!(outline.aperture, Some(0.25));
    assert_eq!(outline.groups, ["gneiss"]);
    let message = parse(text.as_bytes(), options("widht"), &Silent).unwrap_err().to_string();
    assert!(message.contains("did you mean `WIDTH`"), "{message}");
}

#[test]
fn a_unit_that_would_be_lost_is_refused_or_warned_of() {
    let with_column = |name: &str| format!("x0,y0,x1,y1,{name}\n0,0,100,100,50");
    assert_refused(&[
        (&with_column("aperture_µm"), "`aperture_µm` is in µm, and units are not converted"),
        (&with_column("Aperture / μm"), "is in μm"),
        ("x0 y0 x1 y1 aperture (mm)\n0 0 100 100 2", "`aperture(mm)` is in mm"),
        ("m,m,m,m,mm\nx0,y0,x1,y1,aperture\n0,0,100,100,2", "`aperture (mm)` is in mm"),
        ("x0,y0,x1,y1,aperture\nm,m,m,m,[mm]\n0,0,100,100,2", "line 2: `aperture (mm)` is in mm"),
    ]);
    for name in ["aperture_mm", "k_mD", "Permeability darcy", "transmissivity_m2_day"] {
        assert_noted(&with_column(name), Format::Auto, &format!("warning: the network's column `{name}` is not used"));
    }
    assert_noted(&with_column("PERMEABILI"), Format::Auto, "warning: the network's `PERMEABILI` is taken as m²");
    assert_noted("x0 (ft),y0 (ft),x1 (ft),y1 (ft)\n0,0,9,9", Format::Auto, "warning: the column `x0 (ft)` is in ft");
    assert_noted("x,y,z,radius,dip,dipdir\nm,m,m,km,deg,deg\n0,0,0,1,30,0", Format::Auto, "`radius (km)` is in km");
    for name in ["aperture_m", "aperture (m)", "k [m2]", "transmissivity (m2/s)"] {
        assert_eq!(notes(&with_column(name), Format::Auto), [""; 0], "{name}");
    }

    let said = Notes::default();
    let columns = vec![("aperture".into(), "width_mm".into())];
    parse(with_column("width_mm").as_bytes(), ReadOptions { columns, ..ReadOptions::default() }, &said).unwrap();
    assert!(said.0.into_inner().unwrap()[0].starts_with("warning: the network's `width_mm` is in mm"));
}

#[test]
fn formats_that_cannot_be_read_are_named() {
    assert_refused(&[
        ("  0\nSECTION\n  2\nENTITIES", "DXF"),
        ("solid fault\n facet normal 0 0 1\n", "STL"),
        ("<?xml version=\"1.0\"?>\n<kml>", "KML"),
        ("PK\u{3}\u{4}", "spreadsheet"),
        ("$MeshFormat\n4.1 0 8", "Gmsh mesh"),
        ("GOCAD PLine 1\nEND", "GOCAD PLine"),
        ("// DFNGen\nstopCondition: 0\nnPoly: 40", "dfnWorks' generator"),
        (r#"{"type": "Topology"}"#, "TopoJSON"),
    ]);
}
