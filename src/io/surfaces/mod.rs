//! Files of surfaces: triangulated ones (STL, OBJ, GOCAD TSurf, VTK), and rasters of heights.

mod obj;
mod stl;

use std::path::Path;

use super::coordinate_system::fits_on_globe;
use super::networks::gocad;
use super::rasters::{self, RasterFile};
use super::{ending, number, read_bytes, text, units, vtk};
use crate::error::{Result, bail, ensure, excerpt, invalid, rounded};
use crate::geometry::{Point, Polygon, Raster, Triangle, Triangulation};
use crate::mesh::Elements;
use crate::progress::{Observer, Silent};
use crate::table::widen;

pub enum SurfaceFile {
    Raster(Raster),
    /// Never empty. Only a GOCAD file has several surfaces, or names.
    Triangulated(Vec<(Option<String>, Triangulation)>),
}

pub fn read(path: &Path, observer: &dyn Observer) -> Result<SurfaceFile> {
    if let Some(file) = rasters::read(path, observer)? {
        warn_of_heights(&file, path, observer);
        return Ok(SurfaceFile::Raster(file.raster));
    }
    let bytes = read_bytes(path)?;
    let surface = match vtk::FileKind::of(path) {
        Some(kind) => {
            // Notes on a mesh's groups do not apply.
            let elements = vtk::read(&bytes, kind, path.parent().unwrap_or(Path::new("")), None, &Silent);
            elements.and_then(|elements| single(triangles_of(&elements)?))
        }
        None => parse(&bytes, &ending(path), observer),
    };
    surface.map_err(|error| error.at(path.display()))
}

fn warn_of_heights(RasterFile { raster, system, unit }: &RasterFile, path: &Path, observer: &dyn Observer) {
    let path = path.display();
    if let Some(unit) = unit.as_ref().filter(|unit| units::metres(unit) != Some(1.0)) {
        observer.warning(&format!(
            "the heights of {path} are in `{}`, and are not converted; unless all lengths of the model are in that \
             unit, convert them to metres",
            excerpt(unit)
        ));
    }
    let extent = raster.extent();
    let [lowest, highest] = [f64::min, f64::max].map(|pick| raster.values.iter().copied().fold(f64::NAN, pick));
    if system.is_unknown() && fits_on_globe(&extent) && highest - lowest > 10.0 * extent.longest_side() {
        observer.warning(&format!(
            "the heights of {path} differ by {}, over a map that is only {} across; if it is in longitude and \
             latitude, project it to metres",
            rounded(highest - lowest, 3),
            rounded(extent.longest_side(), 3)
        ));
    }
}

/// Reads STL, OBJ or GOCAD. The content tells which, and else the file's `ending`.
pub fn parse(bytes: &[u8], ending: &str, observer: &dyn Observer) -> Result<SurfaceFile> {
    if stl::is_binary(bytes) {
        return single(stl::read_binary(bytes));
    }
    let text = text::decode(bytes);
    if text.contains('\0') {
        match ending {
            "stl" => bail!("this binary STL file is not as long as its header says; export it again"),
            _ => bail!("{UNKNOWN}"),
        }
    }
    if gocad::is_one(&text) {
        let surfaces = gocad::read_surfaces(&text, observer)?;
        let welded = surfaces.into_iter().map(|(name, triangles)| Ok((name, welded(triangles)?)));
        Ok(SurfaceFile::Triangulated(welded.collect::<Result<_>>()?))
    } else if stl::is_text(&text) {
        single(stl::read_text(&text)?)
    } else if ending == "obj" || obj::is_one(&text) {
        single(obj::read(&text)?)
    } else {
        bail!("{UNKNOWN}")
    }
}

const UNKNOWN: &str = "this is no surface that can be read; give an STL, OBJ, GOCAD TSurf or VTK file, a GeoTIFF, or an \
                       ESRI ASCII grid that starts with `ncols`";

fn single(triangles: Vec<Triangle>) -> Result<SurfaceFile> {
    Ok(SurfaceFile::Triangulated(vec![(None, welded(triangles)?)]))
}

/// Makes triangles share the corners that coincide, and drops those that are repeated or have merged corners.
fn welded(triangles: Vec<Triangle>) -> Result<Triangulation> {
    let points = triangles.into_flattened();
    // Squares of lengths must not overflow either.
    let is_usable = points.iter().flatten().all(|x| x.abs() < 1e50);
    ensure!(is_usable, "a coordinate is not a finite number; export the surface again");
    let mut nodes = Elements { node_tags: vec![0; points.len()], points, ..Elements::default() };
    let mut triangles = nodes.merge_and_renumber_nodes().as_chunks::<3>().0.to_vec();
    let mut seen = std::collections::HashSet::new();
    triangles.retain(|&(mut corners)| {
        corners.sort_unstable();
        corners[0] != corners[1] && corners[1] != corners[2] && seen.insert(corners)
    });
    let surface = Triangulation { points: nodes.points, triangles };
    let has_area = surface.all_triangles().any(|triangle| Polygon::triangle(triangle).is_some());
    ensure!(has_area, "there is no triangle with an area; export the surface as triangles or polygons");
    Ok(surface)
}

fn triangles_of(elements: &Elements) -> Result<Vec<Triangle>> {
    ensure!(
        elements.blocks.iter().all(|block| block.shape.dimension() < 3),
        "this is a mesh of a volume, and no surface; extract the surface in ParaView, or give it as `file` in [mesh]"
    );
    let mut triangles = Vec::new();
    for block in elements.blocks.iter().filter(|block| block.shape.dimension() == 2) {
        for nodes in block.nodes.rows() {
            add_face(&widen(nodes).map(|node| elements.points[node]).collect::<Vec<_>>(), &mut triangles);
        }
    }
    Ok(triangles)
}

/// Adds the triangles of a face, which may be warped or not convex.
fn add_face(corners: &[Point], triangles: &mut Vec<Triangle>) {
    match *corners {
        [a, b, c] => triangles.push([a, b, c]),
        _ => triangles.extend(crate::geometry::triangles_of_loop(corners)),
    }
}

/// A point from the first three words.
fn point_of<'a>(mut words: impl Iterator<Item = &'a str>) -> Result<Point> {
    let mut point = Point::zeros();
    for coordinate in point.iter_mut() {
        *coordinate = number::required_with_either_mark(
            words.next().ok_or_else(|| invalid!("a vertex needs x, y and z; correct it"))?,
        )?;
    }
    Ok(point)
}

#[cfg(test)]
mod tests;
