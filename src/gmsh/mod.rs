//! Runs Gmsh, in a child process: on a script, or on a box with polygons in it.

#[cfg(gmsh)]
mod api;
mod job;
mod process;
#[cfg(gmsh)]
mod worker;

pub use job::{Algorithm, Corners, Job, Model};
pub use process::{Deadline, PROGRAM, WORKER};

use std::path::Path;

use crate::error::{Error, Result, Setback};
use crate::mesh::Elements;
use crate::progress::Observer;

/// Whether Gmsh was found when this was built.
pub const IS_BUILT_IN: bool = cfg!(gmsh);

fn unavailable(reason: &str) -> Error {
    Error::Unavailable(format!(
        "a script and `mesher = \"gmsh\"` need Gmsh, and {reason}; install it with `apt install libgmsh-dev \
         libclang-dev` (or `pip install gmsh` with GMSH_DIR set to that environment), then rebuild with `cargo clean \
         --release -p fissura`"
    ))
}

/// The child process's main function. It reports on standard output, in the style of Gmsh's log.
pub fn work(job_file: &Path) -> ! {
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::abort()
    });
    #[cfg(gmsh)]
    let result = worker::run(job_file);
    #[cfg(not(gmsh))]
    let result: Result<()> = Err(unavailable(&format!("this build has none to run {}", job_file.display())));
    match &result {
        Ok(()) => {}
        Err(Error::Unavailable(reason)) => println!("{}{reason}", process::UNAVAILABLE),
        Err(error) => println!("Error: {error}"),
    }
    std::process::exit(result.is_err().into())
}

/// Runs a `.geo` script and meshes its geometry.
pub fn mesh_script(path: &Path, size: Option<f64>, deadline: &Deadline, observer: &dyn Observer) -> Result<Elements> {
    // Gmsh would quietly start an empty model.
    crate::io::read_bytes(path)?;
    let job = Job::Script { path: std::path::absolute(path).map_err(Error::io("find", path))?, size };
    let mut elements = job.run(deadline, observer).map_err(|setback| match setback {
        // Here the geometry is the user's own.
        Setback::Flaw(message) => Error::Input(message).at(path.display()),
        Setback::Final(error) => error.at(path.display()),
    })?;
    elements.provenance.mesher = Some("gmsh");
    Ok(elements)
}
