//! Surfaces in VTK files. A flat one may have its heights in an array, as ParaView keeps a raster.

use std::path::Path;

use super::add_face;
use crate::error::{Result, bail, ensure, excerpt, suggest};
use crate::geometry::{Bounds, Triangle};
use crate::io::vtk::{self, FileKind, Request};
use crate::io::{ending, read_bytes};
use crate::mesh::Elements;
use crate::mesh::field::{DataArray, Site};
use crate::progress::{Observer, Silent};
use crate::table::widen;

const NAME_THE_ARRAY: &str = "name the array of heights, as in `{ surface = \"dem.vti\", array = \"elevation\" }`";

/// What a surface is read for.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Fault,
    /// With the array that holds its heights, if the user names one.
    Horizon(Option<&'a str>),
}

pub fn read(path: &Path, kind: FileKind, purpose: Purpose, observer: &dyn Observer) -> Result<Vec<Triangle>> {
    let bytes = read_bytes(path)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    // Notes on a mesh's groups do not apply.
    let read_with = |arrays| {
        vtk::read_with_arrays(
            &bytes,
            kind,
            folder,
            Request { arrays, skips_groups: true, ..Request::default() },
            &Silent,
        )
    };
    let (mut elements, listed) = read_with(&[])?;
    ensure!(
        elements.blocks.iter().all(|block| block.shape.dimension() < 3),
        "this is a mesh of a volume, and no surface; extract the surface in ParaView, or give it as `file` in [mesh]"
    );
    let bounds = Bounds::of(elements.points.iter().copied());
    let is_flat = bounds.extent().z <= bounds.rounding();
    let heights = match purpose {
        Purpose::Horizon(Some(name)) => Some(named_heights(read_with(&[name.into()])?.1.wanted, name, &listed.names)?),
        Purpose::Horizon(None) if is_flat => {
            unnamed_heights(read_with(&listed.names)?.1.wanted, path, bounds.min.z, observer)?
        }
        _ => None,
    };
    if let Some(heights) = heights {
        lift(&mut elements, &heights);
    }
    Ok(triangles_of(&elements))
}

fn can_be_heights(array: &DataArray) -> bool {
    array.components == 1 && array.site != Site::Elements
}

fn named_heights(arrays: Vec<DataArray>, name: &str, all_names: &[String]) -> Result<DataArray> {
    ensure!(!arrays.is_empty(), "there is no array `{}`; {}", excerpt(name), suggest(name, all_names));
    let Some(heights) = arrays.into_iter().find(can_be_heights) else {
        bail!("`{}` does not have one number for each point; apply ParaView's Cell Data to Point Data", excerpt(name));
    };
    Ok(heights)
}

/// The heights of a file that is flat at z = `level`. An image is flat whatever it shows, so it needs an array. Any
/// other file may be meant as a level horizon, unless that is at z = 0 and has just one array.
fn unnamed_heights(
    mut arrays: Vec<DataArray>,
    path: &Path,
    level: f64,
    observer: &dyn Observer,
) -> Result<Option<DataArray>> {
    arrays.retain(|array| array.components == 1 && !array.name.starts_with("vtk"));
    let names = arrays.iter().map(|array| excerpt(&array.name)).collect::<Vec<_>>().join("`, `");
    let is_image = ending(path).ends_with("vti");
    let path = path.display();
    match &arrays[..] {
        [] => {}
        [only] if can_be_heights(only) && (is_image || level == 0.0) => {
            observer.note(&format!("{path} is flat, so its array `{names}` is taken as the heights"));
            return Ok(arrays.pop());
        }
        _ if is_image => bail!("this image has `{names}`; {NAME_THE_ARRAY}"),
        _ => observer.warning(&format!(
            "{path} is taken as flat, at z = {level}, and its `{names}` is not used; if it is not flat, {NAME_THE_ARRAY}"
        )),
    }
    Ok(None)
}

/// Gives the points these heights. Those without one get NaN.
fn lift(elements: &mut Elements, heights: &DataArray) {
    for point in &mut elements.points {
        point.z = f64::NAN;
    }
    // The pieces of a file have been joined, if the values are by corner.
    let nodes: Vec<usize> = match heights.site {
        Site::Corners => elements.blocks.iter().flat_map(|block| widen(block.nodes.items())).collect(),
        _ => heights.tags.iter().map(|&node| node as usize).collect(),
    };
    for (node, &height) in nodes.into_iter().zip(&heights.values) {
        elements.points[node].z = height;
    }
}

/// A face with a corner that has no height is a hole.
fn triangles_of(elements: &Elements) -> Vec<Triangle> {
    let mut triangles = Vec::new();
    for block in elements.blocks.iter().filter(|block| block.shape.dimension() == 2) {
        for nodes in block.nodes.rows() {
            let corners: Vec<_> = widen(nodes).map(|node| elements.points[node]).collect();
            if !corners.iter().any(|corner| corner.z.is_nan()) {
                add_face(&corners, &mut triangles);
            }
        }
    }
    triangles
}
