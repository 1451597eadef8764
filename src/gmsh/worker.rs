//! Runs one job, in the child process.

use std::path::Path;

use super::api::Gmsh;
use super::job::{Job, Model, mesh_beside};
use crate::error::{Result, ensure, invalid};
use crate::geometry::SizeField;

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
        (c"Mesh.Algorithm3D", f64::from(model.algorithm as u8)),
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
        let field = SizeField::new(model.size, model.growth, model.attractors);
        gmsh.set_size_field(Box::new(move |point| field.at(point)))?;
    }
    Ok(())
}
