use proptest::prelude::*;

use super::*;
use crate::testing::{fixture, seeded};

const EXPRESSIONS: &[u8] = b"if(a < 2 or x == y, max(b, z)^2, -atan2(y, 3e1))\nsin(b)/x\n2*pi";

/// Overwrites a few bytes, mostly with digits, and may cut the end off.
fn damaged(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![b'0'..=b'9', Just(b' '), Just(b'-'), Just(0), Just(0xff), any::<u8>()];
    let edits = prop::collection::vec((0..original.len(), byte), 1..4);
    (edits, 0..4 * original.len()).prop_map(move |(edits, length)| {
        let mut bytes = original.clone();
        edits.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        bytes.truncate(length);
        bytes
    })
}

fn vtk_file(is_xml: bool) -> Vec<u8> {
    let (grid, mut bytes) = (
        vtk::UnstructuredGrid::of_elements(&msh::read(&fixture("inputs/no-volume-group.msh"), &Silent).unwrap()),
        Vec::new(),
    );
    if is_xml { grid.write_xml(&mut bytes) } else { grid.write_legacy(&mut bytes) }.unwrap();
    bytes
}

/// One of each format.
fn network_files() -> Vec<Vec<u8>> {
    let names = "polygons.csv points.csv traces.txt discs.csv ellipses.csv wkt.csv traces.geojson fracman.fab \
                 dfnworks.dat user-ellipses.dat user-rectangles.dat bend.ts";
    let mut files: Vec<_> = names.split(' ').map(|name| fixture(&format!("networks/{name}"))).collect();
    files.push([fixture("networks/traces.shp"), fixture("networks/traces.dbf")].concat());
    files
}

fn surface_files() -> Vec<Vec<u8>> {
    ["roof.stl", "roof-binary.stl", "roof.obj", "roof.ts", "slope.asc", "slope.tif"]
        .map(|name| fixture(&format!("surfaces/{name}")))
        .into()
}

fn unsealed_part() -> Vec<u8> {
    fixture("parts-v1/part-0.fpart").split_last_chunk::<8>().unwrap().0.to_vec()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn damaged_meshes_never_panic(
        text in damaged(fixture("inputs/partitioned.msh")),
        binary in damaged(fixture("inputs/binary-22.msh")),
    ) {
        msh(&text);
        msh(&binary);
    }

    #[test]
    fn damaged_vtk_never_panics(xml in damaged(vtk_file(true)), legacy in damaged(vtk_file(false))) {
        vtk(&xml);
        vtk(&legacy);
    }

    #[test]
    fn damaged_networks_never_panic(files in network_files().into_iter().map(damaged).collect::<Vec<_>>()) {
        for bytes in files {
            network(&bytes);
        }
    }

    #[test]
    fn damaged_surfaces_never_panic(files in surface_files().into_iter().map(damaged).collect::<Vec<_>>()) {
        for bytes in files {
            surface(&bytes);
        }
    }

    #[test]
    fn damaged_expressions_never_panic(bytes in damaged(EXPRESSIONS.to_vec())) {
        expression(&bytes);
    }

    #[test]
    fn damaged_points_never_panic(bytes in damaged(b"id;X (m);Y (m)\n1;0,5;2\n2;3e1;-4\n".to_vec())) {
        points(&bytes);
    }

    #[test]
    fn damaged_surveys_never_panic(bytes in damaged(fixture("site/survey.csv"))) {
        survey(&bytes);
    }

    #[test]
    fn damaged_parts_never_panic(bytes in damaged(unsealed_part())) {
        part(&bytes);
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn fractures_that_nearly_coincide_are_meshed(bytes in prop::collection::vec(any::<u8>(), 0..100)) {
        mesher(&bytes);
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn fractures_alone_that_nearly_coincide_are_meshed(choice in 0..2u8, bytes in prop::collection::vec(any::<u8>(), 0..115)) {
        super::mesher::with_rock_of(0.0, &[&[2 * choice], &bytes[..]].concat());
    }
}
