//! A meshing job: what the worker process is asked to do, and the mesh that it leaves.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::process::{Deadline, run_worker};
use crate::error::{Result, Setback, flawless};
use crate::geometry::Attractor;
use crate::io::output::{Output, Temporary};
use crate::mesh::Elements;
use crate::progress::{Observer, stop_if_cancelled};

pub type Corners = Vec<[f64; 3]>;

/// Gmsh's 3D algorithms, by its own numbers. HXT is ten times faster.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Algorithm {
    Delaunay = 1,
    Hxt = 10,
}

/// A box from the origin, with lengths of about 1, since OpenCASCADE's tolerances are absolute.
#[derive(Clone, Serialize, Deserialize)]
pub struct Model {
    pub extent: [f64; 3],
    /// The pieces of each fracture. Fracture `k` becomes group `k + 1`, and the box group 1.
    pub fractures: Vec<Vec<Corners>>,
    pub imprints: Vec<Corners>,
    pub size: f64,
    pub attractors: Vec<Attractor>,
    pub growth: f64,
    pub algorithm: Algorithm,
    /// Features closer than this are merged.
    pub fuzz: f64,
}

#[derive(Serialize, Deserialize)]
pub enum Job {
    Model(Model),
    Script { path: PathBuf, size: Option<f64> },
}

/// The mesh file that the worker leaves beside its job file.
pub fn mesh_beside(job_file: &Path) -> PathBuf {
    job_file.with_extension("msh")
}

impl Job {
    pub fn run(&self, deadline: &Deadline, observer: &dyn Observer) -> Result<Elements, Setback> {
        if let Some(reason) = option_env!("FISSURA_GMSH_MISSING") {
            return Err(super::unavailable(&format!("this build has none, as {reason}")).into());
        }
        let folder = Temporary::folder()?;
        let job_file = folder.path().join("job.json");
        let mut output = Output::default();
        output.json(&job_file, self)?;
        output.commit()?;
        run_worker(&job_file, deadline, observer)?;
        let mesh_file = mesh_beside(&job_file);
        flawless!(mesh_file.exists(), "Gmsh stopped without a mesh; remove any `Exit;` from the script");
        stop_if_cancelled(observer)?;
        crate::io::read_elements(&mesh_file, None, observer).map_err(Setback::of_own_cells)
    }
}
