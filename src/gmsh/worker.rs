//! Runs one job, in the child process.

use std::path::Path;

use super::api::Gmsh;
use super::job::{Attractor, Job, Model, mesh_beside};
use crate::error::{Result, ensure, invalid};
use crate::geometry::{Bounds, BoxTree, Point, Polygon, point_distance};

pub fn run(job_file: &Path) -> Result<()> {
    let job = serde_json::from_slice(&crate::io::read_bytes(job_file)?)
        .map_err(|error| invalid!("the job cannot be read: {error}"))?;
    let gmsh = Gmsh::start()?;
    // Only one thread gives repeatable meshes.
    for (option, value) in [(c"General.Terminal", 1.0), (c"General.NumThreads", 1.0), (c"Mesh.MaxNumThreads3D", 1.0)] {
        gmsh.set(option, value)?;
    }
    match job {
        Job::Model(model) => build(&gmsh, model)?,
        Job::Script { path, size } => {
            gmsh.open(&path)?;
            size.map_or(Ok(()), |size| gmsh.set(c"Mesh.MeshSizeMax", size))?;
        }
    }
    let dimension = gmsh.dimension()?;
    ensure!(dimension >= 2, "the geometry has no surface or volume");
    gmsh.generate(dimension)?;
    // A script with groups for its fractures alone would otherwise lose its cells.
    let save_all = f64::from(!gmsh.has_groups(dimension)?);
    let saving = [
        (c"Mesh.SaveAll", save_all),
        (c"Mesh.MshFileVersion", 4.1),
        (c"Mesh.Binary", 1.0),
        (c"Mesh.PartitionSplitMeshFiles", 0.0),
    ];
    saving.into_iter().try_for_each(|(option, value)| gmsh.set(option, value))?;
    gmsh.write(&mesh_beside(job_file))
}

fn build(gmsh: &Gmsh, model: Model) -> Result<()> {
    let options = [
        (c"Geometry.ToleranceBoolean", model.fuzz),
        (c"Mesh.Algorithm3D", model.algorithm.into()),
        (c"Mesh.MeshSizeMax", model.size),
        (c"Mesh.MeshSizeFromPoints", 0.0),
        (c"Mesh.MeshSizeExtendFromBoundary", f64::from(model.attractors.is_empty())),
        (c"Mesh.AngleToleranceFacetOverlap", 1e-3),
    ];
    options.into_iter().try_for_each(|(option, value)| gmsh.set(option, value))?;
    let mut entities = vec![gmsh.add_box(&model.extent.into())?];
    for corners in model.fractures.iter().flatten().chain(&model.imprints) {
        entities.push(gmsh.add_polygon(corners)?);
    }
    let mut fragments = gmsh.fragment(&entities)?.into_iter();
    gmsh.add_group(1, &fragments.next().unwrap_or_default())?;
    for (tag, pieces) in (1..).zip(&model.fractures) {
        gmsh.add_group(tag, &fragments.by_ref().take(pieces.len()).flatten().collect::<Vec<_>>())?;
    }
    if !model.attractors.is_empty() {
        gmsh.set(c"Mesh.LcIntegrationPrecision", 1e-4)?;
        gmsh.set_size_field(Box::new(size_field(model)))?;
    }
    Ok(())
}

/// The least of each attractor's size plus the growth over the distance from it.
fn size_field(Model { mut attractors, size, growth, extent, .. }: Model) -> impl Fn(&Point) -> f64 + Sync {
    let place = Bounds::of([Point::zeros(), extent.into()]).z_order();
    attractors.sort_by_key(|attractor| place(&attractor.corners[0].into()));
    let shape = |Attractor { corners, size: own }| {
        let corners: Vec<Point> = corners.into_iter().map(Point::from).collect();
        let reach = Bounds::of(corners.iter().copied()).grown((size - own) / growth);
        (reach, own, [corners[0], corners[1]], (corners.len() > 2).then(|| Polygon::new(corners).ok()).flatten())
    };
    let shapes: Vec<_> = attractors.into_iter().map(shape).collect();
    let tree = BoxTree::new(shapes.len(), |k| shapes[k].0);
    move |point| {
        let (query, mut least) = (Bounds::of([*point]), size);
        tree.near(&query, |k| {
            let (reach, own, [from, to], polygon) = &shapes[k];
            if reach.meets(&query)
                && polygon.as_ref().is_none_or(|polygon| own + growth * polygon.height(point).abs() < least)
            {
                let distance =
                    polygon.as_ref().map_or_else(|| point_distance(point, from, to), |polygon| polygon.distance(point));
                least = least.min(own + growth * distance);
            }
        });
        least
    }
}
