//! Runs one job, in the child process.

use std::path::Path;

use super::api::Gmsh;
use super::job::{Job, Model, mesh_beside};
use crate::error::{Result, ensure, invalid};
use crate::geometry::{SizeField, cell_density, cells_of_size};
use crate::mesh::Mesh;
use crate::mesh::room::Method;

pub fn run(job_file: &Path) -> Result<()> {
    let bytes = crate::io::read_bytes(job_file)?;
    let job = serde_json::from_slice(&bytes).map_err(|error| invalid!("the job cannot be read: {error}"))?;
    let gmsh = Gmsh::start()?;
    gmsh.set(c"General.Terminal", 1.0)?;
    // Only one thread gives repeatable meshes.
    gmsh.set(c"General.NumThreads", 1.0)?;
    gmsh.set(c"Mesh.MaxNumThreads3D", 1.0)?;
    match job {
        Job::Model(model) => build(&gmsh, model)?,
        Job::Script { path, size } => {
            gmsh.open(&path)?;
            if let Some(size) = size {
                require_room(&gmsh, size, job_file)?;
                gmsh.set(c"Mesh.MeshSizeMax", size)?;
            }
        }
    }
    mesh_and_save(&gmsh, job_file)
}

/// Fails if a script's mesh would have too many cells of this size. Only if that many would fill the box around the
/// geometry, the script's own mesh is made, which tells how much of the box the geometry fills.
fn require_room(gmsh: &Gmsh, size: f64, job_file: &Path) -> Result<()> {
    let cure = "use a larger `size`";
    if gmsh.dimension()? < 2 || Method::Gmsh.require_room_for(cells_of_size(size, &gmsh.bounds()?), cure).is_ok() {
        return Ok(());
    }
    mesh_and_save(gmsh, job_file)?;
    let mesh = Mesh::read(mesh_beside(job_file))?;
    Method::Gmsh.require_room_for(mesh.volume() * cell_density(size, mesh.dimension), cure)?;
    // Meshing the curves anew discards that mesh.
    gmsh.set(c"Mesh.MeshSizeMax", size)?;
    gmsh.generate(1)
}

fn mesh_and_save(gmsh: &Gmsh, job_file: &Path) -> Result<()> {
    let dimension = gmsh.dimension()?;
    ensure!(dimension >= 2, "the geometry has no surface or volume");
    gmsh.generate(dimension)?;
    // A script with groups for its fractures alone would otherwise lose its cells.
    let saves_all = !gmsh.has_groups(dimension)?;
    gmsh.set(c"Mesh.SaveAll", f64::from(saves_all))?;
    gmsh.set(c"Mesh.MshFileVersion", 4.1)?;
    gmsh.set(c"Mesh.Binary", 1.0)?;
    gmsh.set(c"Mesh.PartitionSplitMeshFiles", 0.0)?;
    gmsh.write(&mesh_beside(job_file))
}

/// Gives Gmsh a model's options, geometry and sizes.
fn build(gmsh: &Gmsh, model: Model) -> Result<()> {
    let is_uniform = model.attractors.is_empty();
    gmsh.set(c"Geometry.ToleranceBoolean", model.fuzz)?;
    gmsh.set(c"Mesh.Algorithm3D", f64::from(model.algorithm as u8))?;
    gmsh.set(c"Mesh.MeshSizeMax", model.size)?;
    gmsh.set(c"Mesh.MeshSizeFromPoints", 0.0)?;
    gmsh.set(c"Mesh.MeshSizeExtendFromBoundary", f64::from(is_uniform))?;
    gmsh.set(c"Mesh.AngleToleranceFacetOverlap", 1e-3)?;
    add_geometry(gmsh, &model)?;
    if !is_uniform {
        gmsh.set(c"Mesh.LcIntegrationPrecision", 1e-4)?;
        let field = SizeField::new(model.size, model.growth, model.attractors);
        gmsh.set_size_field(Box::new(move |point| field.at(point)))?;
    }
    Ok(())
}

/// Cuts the box, the fractures and the imprints with each other, and groups the fragments.
fn add_geometry(gmsh: &Gmsh, model: &Model) -> Result<()> {
    let mut entities = vec![gmsh.add_box(&model.extent.into())?];
    for corners in model.fractures.iter().flatten().chain(&model.imprints) {
        entities.push(gmsh.add_polygon(corners)?);
    }
    // The fragments of each entity come in the same order: the box, then each piece of each fracture.
    let mut fragments = gmsh.fragment(&entities)?.into_iter();
    let of_box = fragments.next().unwrap_or_default();
    gmsh.add_group(1, &of_box)?;
    for (tag, pieces) in (1..).zip(&model.fractures) {
        let of_fracture: Vec<_> = fragments.by_ref().take(pieces.len()).flatten().collect();
        gmsh.add_group(tag, &of_fracture)?;
    }
    Ok(())
}
