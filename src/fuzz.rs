//! Entry points for fuzzing the parsers. Any input may be refused; none may panic or hang.

use std::sync::Arc;

use crate::comm::Serial;
use crate::expr::{Definitions, Expr, Graph};
use crate::geometry::{Bounds, Point};
use crate::io::networks::{self, Format};
use crate::io::surfaces::{self, SurfaceFile};
use crate::io::{msh, parts, text};
use crate::mesh::{Mesh, diagnose};
use crate::network::Horizon;
use crate::problem::{FractureEntry, Tagging};
use crate::progress::Silent;

/// Takes a mesh as far as its vertex classes.
fn use_mesh(mesh: Mesh) {
    diagnose::hidden_walls(&mesh);
    if let Ok(tagging) = Tagging::new(&mesh, &[FractureEntry::default()], &Silent) {
        let network = tagging.network(&mesh);
        let domain = crate::network::Domain::new(mesh, network);
        assert!(domain.classes.len() >= domain.mesh.vertex_count());
    }
}

/// An MSH file.
pub fn msh(bytes: &[u8]) {
    msh::read(bytes, &Silent).and_then(Mesh::new).into_iter().for_each(use_mesh);
}

/// A `.shp` file followed by its `.dbf`. Bytes 24 to 27 hold the first one's length in 16-bit words.
fn joined_shapefile(bytes: &[u8]) -> networks::shapefile::Files {
    let words = bytes.get(24..28).map_or(0, |length| u32::from_be_bytes([length[0], length[1], length[2], length[3]]));
    let (shapes, table) = bytes.split_at(bytes.len().min(2 * words as usize));
    let attributes = (!table.is_empty()).then(|| table.to_vec());
    networks::shapefile::Files { shapes: shapes.to_vec(), attributes, ..Default::default() }
}

/// A network file of any format.
pub fn network(bytes: &[u8]) {
    let bounds = Bounds { min: Point::zeros(), max: Point::repeat(1.0) };
    let formats = [Format::Auto, Format::Ellipses, Format::Discs, Format::Points, Format::Traces];
    let mut results = Vec::from(formats.map(|format| networks::parse(bytes, format, &Silent)));
    results.push(networks::shapefile::parse(&joined_shapefile(bytes), &Format::Auto.into(), &Silent));
    for file in results.into_iter().flatten() {
        for outline in file.outlines {
            for piece in &outline.pieces {
                assert!(piece.corners().len() >= 2 && piece.space() == outline.space());
                piece.clipped(&bounds, 1e-7);
            }
        }
    }
}

/// A triangulated surface, or a grid of heights.
pub fn surface(bytes: &[u8]) {
    let horizon = match surfaces::parse(bytes, "", &Silent) {
        Ok(SurfaceFile::Raster(raster)) => Horizon::of_raster(raster, String::new()),
        Ok(SurfaceFile::Triangulated(mut surfaces)) => {
            let (_, surface) = surfaces.remove(0);
            assert!(!surface.polygons().is_empty());
            Horizon::of_triangles(surface, String::new())
        }
        Err(_) => return,
    };
    let mut places = horizon.nodes_over(&Bounds::of([Point::zeros()]).grown(100.0));
    places.truncate(100);
    for place in places.iter().chain([&Point::new(0.3, 0.7, 0.0)]) {
        let _ = horizon.height(place, 2);
    }
}

/// Expressions, one on each line, of which the later ones are the definitions `a`, `b` and `c`.
pub fn expression(bytes: &[u8]) {
    let text = text::decode(bytes);
    let definitions: Definitions =
        ["a", "b", "c"].iter().zip(text.lines().skip(1)).map(|(&name, line)| (name.into(), line.into())).collect();
    let Ok(expr) = Expr::parse(text.lines().next().unwrap_or_default(), &definitions) else { return };
    let mut graph = Graph::default();
    let value = graph.import(&expr);
    let slope = graph.derivative(value, 0);
    let curvature = graph.derivative(slope, 1);
    let point = Point::new(0.3, 0.7, -1.1);
    let (alone, together) = (expr.at(&point, 1e-7), graph.compile(&[value, curvature]).at(&point, 1e-7));
    assert!(alone == together || alone.is_nan() && together.is_nan());
}

/// A part without its checksum, which a fuzzer could never guess.
pub fn part(bytes: &[u8]) {
    let sealed = [bytes, &xxhash_rust::xxh64::xxh64(bytes, 0).to_le_bytes()].concat();
    parts::decode(&sealed).and_then(|(piece, _)| piece.into_mesh(Arc::new(Serial))).into_iter().for_each(use_mesh);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::io::vtk;
    use crate::testing::{fixture, seeded};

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
        ["roof.stl", "roof-binary.stl", "roof.obj", "roof.ts", "slope.asc"]
            .map(|name| fixture(&format!("surfaces/{name}")))
            .into()
    }

    fn unsealed_part() -> Vec<u8> {
        fixture("parts-v1/part-0.fpart").split_last_chunk::<8>().unwrap().0.to_vec()
    }

    proptest! {
            #![proptest_config(seeded(300))]

            #[test]
            fn damaged_meshes_never_panic(text in damaged(fixture("inputs/partitioned.msh")), binary in damaged(fixture("inputs/binary-22.msh"))) {
                msh(&text);
                msh(&binary);
            }

            #[test]
            fn damaged_vtk_never_panics(xml in damaged(vtk_file(true)), legacy in damaged(vtk_file(false))) {
                for (bytes, is_xml) in [(xml, true), (legacy, false)] {
                    let kind = if is_xml { vtk::FileKind::Xml } else { vtk::FileKind::Legacy };
    vtk::read(&bytes, kind, std::path::Path::new(""), None, &Silent).and_then(Mesh::new).into_iter().for_each(use_mesh);
                }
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
            fn damaged_expressions_never_panic(bytes in damaged(b"if(a < 2 or x == y, max(b, z)^2, -atan2(y, 3e1))\nsin(b)/x\n2*pi".to_vec())) {
                expression(&bytes);
            }

            #[test]
            fn damaged_parts_never_panic(bytes in damaged(unsealed_part())) {
                part(&bytes);
            }
        }
}
