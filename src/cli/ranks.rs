//! Running under `mpirun`: each rank's part of the mesh, and one outcome for all.

use std::path::Path;
use std::sync::Arc;

use super::Console;
use super::partition::{split, whole_mesh};
use crate::case::Case;
use crate::comm::Communicator;
#[cfg(feature = "mpi")]
use crate::comm::world::World;
use crate::error::{Result, ensure};
use crate::io::{parts, read_bytes};
use crate::mesh::Mesh;
use crate::progress::Observer;

/// This process's rank and the number of ranks, as the launcher's environment tells them, so that
/// a plain run never starts MPI.
pub fn launched() -> (usize, usize) {
    let number = |name: &str| std::env::var(name).ok()?.parse().ok();
    let pairs = [
        ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        ("PMI_RANK", "PMI_SIZE"),
        ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
    ];
    pairs.iter().find_map(|(rank, size)| number(rank).zip(number(size))).unwrap_or((0, 1))
}

/// The communicator of a run that is launched on several ranks or reads parts.
pub fn comm() -> Result<Arc<dyn Communicator>> {
    if launched().1 == 1 {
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
    if has_failed && launched().0 == 0 {
        report();
    }
    // A failing rank would have the launcher end the first before it has spoken.
    !has_failed || launched().0 > 0
}

/// After a panic the ranks may be out of step, so all are ended at once.
pub fn abort_others(_report: impl FnOnce()) {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::if_started().filter(|world| world.size() > 1) {
        _report();
        world.abort();
    }
}

fn to_words(bytes: &[u8]) -> Vec<u64> {
    let mut words = vec![0; 1 + bytes.len().div_ceil(8)];
    words[0] = bytes.len() as u64;
    bytemuck::cast_slice_mut(&mut words[1..])[..bytes.len()].copy_from_slice(bytes);
    words
}

fn to_bytes(words: &[u64]) -> &[u8] {
    words.split_first().map_or(&[], |(&length, rest)| &bytemuck::cast_slice(rest)[..length as usize])
}

/// Has the first rank say what the others noted.
pub fn gather_notes(comm: &dyn Communicator, console: &Console) -> Result<()> {
    let mut outgoing = vec![Vec::new(); comm.size()];
    outgoing[0] = to_words(console.notes().join("\0").as_bytes());
    for words in comm.exchange(outgoing)? {
        String::from_utf8_lossy(to_bytes(&words)).split_terminator('\0').for_each(|note| console.note(note));
    }
    Ok(())
}

/// This rank's part, from a folder of parts.
pub fn read_part(case: &Case, folder: &Path, comm: Arc<dyn Communicator>, console: &Console) -> Result<Mesh> {
    console.stage("reading parts");
    let path = parts::file_of(folder, comm.rank());
    let (piece, stamp) = parts::decode(&read_bytes(&path)?).map_err(|error| error.at(path.display()))?;
    let (shown, count, size) = (path.display(), piece.count, comm.size());
    ensure!(
        count == size,
        "{shown} is one of {count} parts, and the run has {size} rank(s); use `mpirun -np {count}`, or partition again with --parts {size}"
    );
    ensure!(piece.rank == comm.rank(), "{shown} holds part {}; run `fissura partition` again", piece.rank);
    if comm.rank() == 0 {
        match case.mesh_identity()? {
            Some(identity) => {
                ensure!(
                    identity == stamp.mesh,
                    "{shown} was made from another mesh than that of {}; run `fissura partition` again",
                    case.name
                );
            }
            None => console.note("the case's mesh file is not here, so the parts are not compared with it"),
        }
    }
    let own = vec![stamp.mesh, stamp.partition];
    let first = comm.exchange(vec![if comm.rank() == 0 { own.clone() } else { Vec::new() }; size])?.swap_remove(0);
    ensure!(
        first == own,
        "{shown} is from another mesh or another partition than part 0; run `fissura partition` again"
    );
    piece.into_mesh(comm).map_err(|error| error.at(shown))
}

/// This rank's part, from the first rank, which reads and splits the whole mesh.
pub fn receive_part(case: &Case, comm: Arc<dyn Communicator>, console: &Console) -> Result<Mesh> {
    let mut outgoing = vec![Vec::new(); comm.size()];
    if comm.rank() == 0 {
        let mesh = whole_mesh(case, console)?;
        let (partition, stamp) = split(case, &mesh, comm.size(), console)?;
        outgoing = (0..comm.size()).map(|rank| to_words(&parts::encode(&partition.piece(rank), stamp))).collect();
    }
    let (piece, _) = parts::decode(to_bytes(&comm.exchange(outgoing)?[0]))?;
    piece.into_mesh(comm)
}
