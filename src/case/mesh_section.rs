//! The `[mesh]` section of a case file.

use super::Source;
use super::cavities::box_around_outline;
use super::reader::CaseReader;
use crate::error::Result;
use crate::geometry::{Bounds, Point, Polygon};
use crate::io::ending;
use crate::io::toml::Item;
use crate::mesh::grid::{Grid, Pattern};
use crate::mesher::{MeshOptions, Mesher, Sizing, box_around};
use crate::problem::Physics;
use crate::table::sorted_set;

/// The keys of a mesh from a file.
const FILE: &str = "file groups mesher snap";
/// The keys of a built-in grid.
const GRID: &str = "box cells shape perturb";
/// The keys of every mesh that is made or cut.
const MESHING: &str = "mesher snap size size_at_fractures size_at_tips size_at_intersections refine growth imprint \
                       surface_tolerance timeout";
/// The keys of a box that is meshed.
const MESHED_BOX: &str = "box top bottom outline";

/// The distinct keys of several lists, in alphabetical order.
fn keys_of<'a>(lists: &[&'a str]) -> Vec<&'a str> {
    sorted_set(lists.iter().flat_map(|list| list.split(' ')))
}

/// Refuses the keys that other kinds of mesh have. `kind` completes "a mesh ...".
fn allow_only(mesh: &Item, lists: &[&str], kind: &str) -> Result<()> {
    let allowed = keys_of(lists);
    for entry in mesh.entries()? {
        entry.require(allowed.contains(&entry.key), &format!("does not apply to a mesh {kind}; remove it"))?;
    }
    Ok(())
}

impl CaseReader<'_> {
    /// Where the mesh comes from, and how it is made or cut.
    pub(super) fn mesh_section(&mut self, mesh: &Item, physics: &Physics) -> Result<(Source, MeshOptions)> {
        mesh.with_keys(&keys_of(&[FILE, GRID, MESHING, MESHED_BOX]).join(" "))?;
        let mut meshing = self.meshing(mesh)?;
        let source = match mesh.get("file") {
            Some(file) => self.file_source(mesh, &file, &mut meshing)?,
            None => self.box_source(mesh, &meshing, physics)?,
        };
        Ok((source, meshing))
    }

    /// A mesh file or a Gmsh script. A script takes its `size` out of `meshing`.
    fn file_source(&mut self, mesh: &Item, file: &Item, meshing: &mut MeshOptions) -> Result<Source> {
        let path = self.path(file)?;
        let in_memory = self.inputs.meshes.get(file.text()?);
        if in_memory.is_none() && ending(&path) == "geo" {
            match meshing.mesher {
                Mesher::Gmsh => allow_only(mesh, &["file size timeout mesher snap"], "that a script alone makes")?,
                _ => allow_only(mesh, &["file", MESHING], "from a script")?,
            }
            return Ok(Source::Script { path, size: meshing.sizing.size.take() });
        }
        match meshing.mesher {
            Mesher::Cut => allow_only(mesh, &[FILE, MESHING], "from a file")?,
            _ => allow_only(mesh, &[FILE], "from a file, unless `mesher = \"cut\"`")?,
        }
        match in_memory {
            Some(given) => Ok(Source::InMemory(given.clone())),
            None => Ok(Source::File { path, group_array: mesh.read("groups", Item::name)? }),
        }
    }

    /// A box: meshed around the fractures if it has a `size`, and else a grid.
    fn box_source(&self, mesh: &Item, meshing: &MeshOptions, physics: &Physics) -> Result<Source> {
        let stated_bounds = mesh.read("box", |item| item.bounds(|x| self.constant(x)))?;
        if let (Some(outline), Some(item)) = (&meshing.outline, mesh.get("outline")) {
            item.require(
                meshing.sizing.size.is_some(),
                "does not apply to a grid; give [mesh] a `size`, and no `cells`",
            )?;
            allow_only(mesh, &[MESHED_BOX, MESHING], "with `size`")?;
            let heights = stated_bounds.or(self.network_bounds);
            let is_solid = meshing.top.is_some() || meshing.bottom.is_some();
            item.require(heights.is_some() || !is_solid, "needs a `box` too, for the heights of the domain")?;
            return Ok(Source::Box { bounds: box_around_outline(outline, heights), scale: 1.0 });
        }
        let outlines: Vec<_> = physics.fractures.iter().flat_map(|entry| &entry.outlines).collect();
        let around_fractures = || meshing.sizing.size.and_then(|_| box_around(&outlines, self.observer));
        let Some(bounds) = stated_bounds.or(self.network_bounds).or_else(around_fractures) else {
            return Err(mesh.fault("needs `file`, or `box` with `cells` or `size`"));
        };
        if meshing.sizing.size.is_none() {
            if let Some(limit) = mesh.get("top").or(mesh.get("bottom")) {
                return Err(limit.fault("does not apply to a grid; give [mesh] a `size`, and no `cells`"));
            }
            allow_only(mesh, &[GRID], "without `size`")?;
            return self.grid(mesh, bounds);
        }
        allow_only(mesh, &[MESHED_BOX, MESHING], "with `size`")?;
        Ok(Source::Box { bounds, scale: 1.0 })
    }

    fn meshing(&mut self, mesh: &Item) -> Result<MeshOptions> {
        let sizing = self.sizing(mesh)?;
        Ok(MeshOptions {
            mesher: mesh.read("mesher", Item::choice)?.unwrap_or_default(),
            snap: mesh.read("snap", |item| self.snap_distance(item))?,
            timeout: mesh.read("timeout", Item::positive)?,
            sizing,
            imprints: mesh.read("imprint", |item| self.polygons(item))?.unwrap_or_default(),
            top: mesh.read("top", |item| self.horizon(item))?,
            bottom: mesh.read("bottom", |item| self.horizon(item))?,
            outline: mesh.read("outline", |item| self.outline(item))?,
            cavities: Vec::new(),
        })
    }

    fn sizing(&self, mesh: &Item) -> Result<Sizing> {
        let mut refinements = Vec::new();
        for entry in mesh.tables("refine", "near size")? {
            let near = self.corners(&entry.needs("near")?)?;
            let size = self.positive(&entry.needs("size")?)?;
            refinements.push((near, size));
        }
        Ok(Sizing {
            size: self.optional_positive(mesh, "size")?,
            at_fractures: self.optional_positive(mesh, "size_at_fractures")?,
            at_tips: self.optional_positive(mesh, "size_at_tips")?,
            at_intersections: self.optional_positive(mesh, "size_at_intersections")?,
            refinements,
            growth: self.optional_positive(mesh, "growth")?.unwrap_or(Sizing::default().growth),
            surface_tolerance: self.optional_positive(mesh, "surface_tolerance")?,
            earlier_distances: Vec::new(),
        })
    }

    fn snap_distance(&self, item: &Item) -> Result<f64> {
        let distance = self.constant(item)?;
        item.require(distance >= 0.0, &format!("is {distance}; it must be 0 or a positive distance"))?;
        Ok(distance)
    }

    fn polygons(&self, item: &Item) -> Result<Vec<Polygon>> {
        item.list().iter().map(|polygon| self.polygon(polygon)).collect()
    }

    /// The corners of a point, a segment or a polygon.
    fn corners(&self, item: &Item) -> Result<Vec<Point>> {
        let is_list_of_points = item.list().iter().all(Item::is_list);
        match &item.list()[..] {
            [point] if is_list_of_points => Ok(vec![self.point(point)?]),
            [_, _, ..] if is_list_of_points => Ok(self.polygon(item)?.corners().to_vec()),
            _ => Ok(vec![self.point(item)?]),
        }
    }

    fn grid(&self, mesh: &Item, bounds: Bounds) -> Result<Source> {
        let dimension = bounds.dimension();
        let default_pattern = if dimension == 3 { Pattern::Hex } else { Pattern::Quad };
        let default_counts = if dimension == 3 { [8, 8, 8] } else { [8, 8, 1] };
        let pattern = mesh.read("shape", Item::choice)?.unwrap_or(default_pattern);
        let counts = mesh.read("cells", |item| self.cell_counts(item, dimension))?.unwrap_or(default_counts);
        let grid = Grid { bounds, counts, pattern };
        let culprit = mesh.get("cells").unwrap_or(*mesh);
        grid.require_feasible().map_err(|error| error.at(culprit.place()))?;
        let perturb = mesh.read("perturb", |item| self.perturbation(item))?.unwrap_or(0.0);
        Ok(Source::Grid { grid, perturb })
    }

    /// The number of cells along each axis. One number stands for all axes.
    fn cell_counts(&self, item: &Item, dimension: usize) -> Result<[usize; 3]> {
        let listed = item.list().iter().map(|count| self.positive(count)).collect::<Result<Vec<_>>>()?;
        let is_valid = [1, dimension].contains(&listed.len()) && listed.iter().all(|count| count.fract() == 0.0);
        item.require(is_valid, &format!("must be {dimension} whole numbers, one for each axis of the box"))?;
        let mut counts = [1; 3];
        for axis in 0..dimension {
            counts[axis] = listed[axis % listed.len()] as usize;
        }
        Ok(counts)
    }

    /// How far vertices move, as a share of a cell.
    fn perturbation(&self, item: &Item) -> Result<f64> {
        let share = self.constant(item)?;
        item.require((0.0..0.5).contains(&share), "must be from 0 to below 0.5")?;
        Ok(share)
    }
}
