//! Running under `mpirun`: which rank this is, and one outcome for all.

use std::sync::Arc;

use crate::comm::Communicator;
#[cfg(feature = "mpi")]
use crate::comm::world::World;
use crate::error::{Result, ensure};

/// This process's place among those that a launcher started.
pub struct Launch {
    pub rank: usize,
    pub size: usize,
}

/// The variables that hold the rank and the number of ranks, for Open MPI, MPICH and Slurm.
const LAUNCHER_VARIABLES: [(&str, &str); 3] =
    [("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"), ("PMI_RANK", "PMI_SIZE"), ("PMIX_RANK", "SLURM_STEP_NUM_TASKS")];

/// Read from the environment, so that a plain run never starts MPI.
pub fn launched() -> Launch {
    let number = |name: &str| std::env::var(name).ok()?.parse().ok();
    for (rank, size) in LAUNCHER_VARIABLES {
        if let (Some(rank), Some(size)) = (number(rank), number(size)) {
            return Launch { rank, size };
        }
    }
    Launch { rank: 0, size: 1 }
}

/// The communicator of a run that is launched on several ranks or reads parts.
pub fn comm() -> Result<Arc<dyn Communicator>> {
    if launched().size == 1 {
        return Ok(Arc::new(crate::comm::Serial));
    }
    #[cfg(feature = "mpi")]
    return Ok(World::get().clone());
    #[cfg(not(feature = "mpi"))]
    Err(crate::Error::Unavailable("this build runs on one process; for mpirun, build with `--features mpi`".into()))
}

pub fn require_one() -> Result<()> {
    ensure!(comm()?.size() == 1, "only `solve` runs on several ranks; run this command without mpirun");
    Ok(())
}

/// Has exactly one failed rank report. Returns whether all ranks succeeded.
pub fn conclude(has_failed: bool, report: impl FnOnce()) -> bool {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::if_started() {
        return world.conclude(has_failed, report);
    }
    if has_failed && launched().rank == 0 {
        report();
    }
    // A failing rank would have the launcher end the first before it has spoken.
    !has_failed || launched().rank > 0
}

/// After a panic the ranks may be out of step, so all are ended at once.
pub fn abort_others(_report: impl FnOnce()) {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::if_started().filter(|world| world.size() > 1) {
        _report();
        world.abort();
    }
}
