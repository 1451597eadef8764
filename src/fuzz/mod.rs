//! Entry points for fuzzing the parsers and the mesher. Any input may be refused; none may panic or hang.

mod mesher;

pub use mesher::mesher;

use std::path::Path;
use std::sync::Arc;

use crate::comm::Serial;
use crate::expr::{Definitions, Expr, Field, Graph, Medium};
use crate::geometry::Simplex;
use crate::geometry::{Bounds, Point};
use crate::io::networks::{self, Format};
use crate::io::points::parse_points;
use crate::io::surfaces::{self, SurfaceFile};
use crate::io::{msh, parts, rasters, series, text, vtk, well_path};
use crate::mesh::field::{FieldGrid, FileArrays, GridField, RasterField, RasterMap};
use crate::mesh::{Elements, Mesh, diagnose};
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

/// The arrays that the seeds have.
fn array_names() -> [String; 2] {
    ["perm x".into(), "h".into()]
}

/// Samples each array as a field, and then uses the mesh.
fn use_grid((elements, arrays): (Elements, FileArrays)) {
    if let Ok(grid) = FieldGrid::new("", &elements) {
        let grid = Arc::new(grid);
        let mut places: Vec<Point> = elements.points.iter().take(8).copied().collect();
        places.push(Bounds::of(elements.points.iter().copied()).centre());
        for field in arrays.wanted.iter().flat_map(|array| GridField::new("", grid.clone(), array, false)) {
            for place in &places {
                field.bits_at(place, Medium::Any);
                field.explain_gap(place);
            }
        }
    }
    Mesh::new(elements).into_iter().for_each(use_mesh);
}

/// An MSH file, with its data sections.
pub fn msh(bytes: &[u8]) {
    msh::read_with_arrays(bytes, &array_names(), &Silent).into_iter().for_each(use_grid);
}

/// A VTK file that lists no others, with its arrays.
pub fn vtk(bytes: &[u8]) {
    let kind = if bytes.starts_with(b"#") { vtk::FileKind::Legacy } else { vtk::FileKind::Xml };
    let request = vtk::Request { arrays: &array_names(), ..Default::default() };
    vtk::read_with_arrays(bytes, kind, Path::new(""), request, &Silent).into_iter().for_each(use_grid);
}

/// A table of starting points for particles, or of values in time.
pub fn points(bytes: &[u8]) {
    if let Ok(series) = series::parse(&text::decode(bytes), "", &["rate", "head"], &Silent) {
        assert!(series.rows.is_sorted_by_key(|[time, _]| *time));
    }
    for point in parse_points(&text::decode(bytes), "", &Silent).unwrap_or_default() {
        assert!(matches!(point.coordinates.len(), 2 | 3));
    }
}

/// The path of a well, as points or as a survey.
pub fn survey(bytes: &[u8]) {
    for collar in [None, Some(Point::zeros())] {
        let Ok(trajectory) = well_path::parse(&text::decode(bytes), "", collar, &Silent) else { continue };
        let corners = trajectory.between([trajectory.length() / 3.0, trajectory.length()]);
        assert!(corners.iter().flatten().all(|coordinate| coordinate.is_finite()));
    }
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

/// A triangulated surface, or a grid of heights, which is also a field.
pub fn surface(bytes: &[u8]) {
    let raster = || rasters::parse(std::io::Cursor::new(bytes), b"").map(|file| file.raster);
    if let Ok(raster) = raster() {
        let field = RasterField { name: String::new(), map: Arc::new(RasterMap::new(String::new(), raster)) };
        for place in [Point::zeros(), Point::new(2.0, 2.0, 0.0), field.map.raster.extent().max] {
            field.value(&place, 0, Medium::Any);
            field.explain_gap(&place);
        }
    }
    let horizon = match raster().map(SurfaceFile::Raster).or_else(|_| surfaces::parse(bytes, "", &Silent)) {
        Ok(SurfaceFile::Raster(raster)) => Horizon::of_raster(raster, String::new()),
        Ok(SurfaceFile::Triangulated(mut surfaces)) => {
            let (_, surface) = surfaces.remove(0);
            assert!(!surface.polygons().is_empty());
            Horizon::of_triangles(surface, String::new())
        }
        Err(_) => return,
    };
    let mut places =
        horizon.landmarks_over(&Simplex { dimension: 1, corners: [-100.0, 100.0, 0.0, 0.0].map(Point::repeat) }, 0.0);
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
mod tests;
