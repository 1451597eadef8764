//! Files of surfaces: triangulated ones (STL, OBJ, GOCAD TSurf, VTK), and rasters of heights.

mod obj;
mod stl;
mod vtk;

pub use vtk::Purpose;

use std::path::Path;

use super::coordinate_system::fits_on_globe;
use super::networks::gocad;
use super::rasters::{self, RasterFile};
use super::vtk::FileKind;
use super::{ending, number, read_bytes, text, units};
use crate::error::{Error, Result, bail, ensure, excerpt, invalid, rounded};
use crate::geometry::{Point, Polygon, Raster, Triangle, Triangulation};
use crate::mesh::Elements;
use crate::progress::Observer;

pub enum SurfaceFile {
    Raster(Raster),
    /// Never empty. Only a GOCAD file has several surfaces, or names.
    Triangulated(Vec<(Option<String>, Triangulation)>),
}

pub fn read(path: &Path, purpose: Purpose, observer: &dyn Observer) -> Result<SurfaceFile> {
    let at_path = |error: Error| error.at(path.display());
    if let Some(kind) = FileKind::of(path) {
        return vtk::read(path, kind, purpose, observer).and_then(single).map_err(at_path);
    }
    ensure!(!matches!(purpose, Purpose::Horizon(Some(_))), "`array` applies only to a VTK file; remove it");
    if let Some(file) = rasters::read(path, observer)? {
        warn_of_heights(&file, path, observer);
        return Ok(SurfaceFile::Raster(file.raster));
    }
    parse(&read_bytes(path)?, &ending(path), observer).map_err(at_path)
}

fn warn_of_heights(RasterFile { raster, band }: &RasterFile, path: &Path, observer: &dyn Observer) {
    let path = path.display();
    if let Some(unit) = band.unit.as_ref().filter(|unit| units::metres(unit) != Some(1.0)) {
        observer.warning(&format!(
            "the heights of {path} are in `{}`, and are not converted; unless all lengths of the model are in that \
             unit, convert them to metres",
            excerpt(unit)
        ));
    }
    if band.has_depths {
        observer.warning(&format!("{path} says that it has depths, but they are read as heights; change their sign"));
    }
    let extent = raster.extent();
    let [lowest, highest] = [f64::min, f64::max].map(|pick| raster.values.iter().copied().fold(f64::NAN, pick));
    if band.system.is_unknown() && fits_on_globe(&extent) && highest - lowest > 10.0 * extent.longest_side() {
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
