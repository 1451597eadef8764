//! Running under a launcher such as `mpirun`. Its processes either share one solve as the ranks of an MPI
//! job, with one outcome for all, or each do a job of their own.

use std::sync::Arc;

#[cfg(feature = "mpi")]
use crate::comm::world::World;
use crate::comm::{Communicator, Serial};

/// The variables that hold the rank and the number of ranks, for Open MPI, MPICH and Slurm.
const LAUNCHER_VARIABLES: [(&str, &str); 3] =
    [("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"), ("PMI_RANK", "PMI_SIZE"), ("PMIX_RANK", "SLURM_STEP_NUM_TASKS")];

/// How many processes a launcher started. Read from the environment, so that a plain run never starts MPI.
pub fn launched() -> usize {
    let number = |name: &str| std::env::var(name).ok()?.parse().ok();
    LAUNCHER_VARIABLES.into_iter().find_map(|(rank, size)| number(rank).and(number(size))).unwrap_or(1)
}

/// The processes that do this job: all that were launched if it `may_be_shared` and the build has MPI.
pub fn join(may_be_shared: bool) -> Arc<dyn Communicator> {
    match may_be_shared && launched() > 1 {
        #[cfg(feature = "mpi")]
        true => World::get().clone(),
        _ => Arc::new(Serial),
    }
}

/// What to tell a user who may have expected the launched processes to share the job.
pub fn note_on_working_alone(comm: &dyn Communicator) -> Option<String> {
    let reason = match cfg!(feature = "mpi") {
        true => "only `solve` is shared, and only among the ranks of one MPI job",
        false => "to share a solve among them, build with `--features mpi`",
    };
    let count = launched();
    (count > comm.size())
        .then(|| format!("this process is one of {count} from a launcher, and does its whole job alone; {reason}"))
}

/// Has exactly one failed rank of the job report. Returns whether all succeeded.
pub fn conclude(_comm: &dyn Communicator, has_failed: bool, report: impl FnOnce()) -> bool {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::if_started() {
        if world.size() == _comm.size() {
            return world.conclude(has_failed, report);
        }
        // hypre has started MPI for a job that is this process's own, and so is its outcome.
        world.conclude(false, || ());
    }
    if has_failed {
        report();
    }
    !has_failed
}

/// After a panic the ranks may be out of step, so all are ended at once.
pub fn abort_others(_report: impl FnOnce()) {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::if_started().filter(|world| world.size() > 1) {
        _report();
        world.abort();
    }
}
