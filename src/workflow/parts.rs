//! Splits a case's mesh into parts, and gets each rank its own.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::statistics::MeshStatistics;
use crate::case::Case;
use crate::comm::Communicator;
use crate::error::{Result, bail, ensure};
use crate::geometry::Point;
use crate::io::output::Output;
use crate::io::parts::{self, Stamp};
use crate::io::read_bytes;
use crate::mesh::Mesh;
use crate::mesh::partition::Partition;
use crate::progress::{Observer, begin_stage, stop_if_cancelled};

#[derive(Serialize)]
pub struct PartStatistics {
    #[serde(flatten)]
    pub mesh: MeshStatistics,
    pub parts: usize,
    /// The own cells of each part.
    pub part_cells: Vec<usize>,
    pub interface_faces: usize,
    pub ghost_cells: usize,
}

/// Writes `count` parts into a folder.
pub fn write_parts(case: &Case, count: usize, folder: &Path, observer: &dyn Observer) -> Result<PartStatistics> {
    let mesh = whole_mesh(case, observer)?;
    let (partition, stamp) = split(case, &mesh, count, observer)?;
    let part_cells = partition.sizes();

    begin_stage(observer, "writing parts")?;
    let mut output = Output::sparing(&case.files);
    let mut ghost_cells = 0;
    let places = places_on_every_rank(case, &mesh);
    let file_hashes = case.fields.file_hashes()?;
    for (rank, own_cells) in part_cells.iter().enumerate() {
        let piece = partition.piece(rank);
        ghost_cells += piece.cells.len() - own_cells;
        let bytes = parts::encode(&piece, stamp, &case.fields.shares_for(&piece, &places, &file_hashes));
        output.file(&parts::file_of(folder, rank), |out| out.write_all(&bytes))?;
        observer.advance((rank + 1) as f64 / count as f64);
        stop_if_cancelled(observer)?;
    }
    let mesh = MeshStatistics::of(&mesh)?;
    output.commit_listed(folder, "parts")?;
    Ok(PartStatistics { mesh, parts: count, part_cells, interface_faces: partition.cut(), ghost_cells })
}

/// Where each rank evaluates an expression, whether or not its part is there.
fn places_on_every_rank(case: &Case, mesh: &Mesh) -> Vec<Point> {
    let well_tops = case.physics.wells.iter().filter_map(|well| well.path.first());
    let positions = case.physics.points.iter().map(|source| &source.at).chain(well_tops);
    positions.filter_map(|position| position.on(mesh).ok()).collect()
}

/// The case's mesh as a serial run has it, perturbed if need be.
fn whole_mesh(case: &Case, observer: &dyn Observer) -> Result<Mesh> {
    require_cells_to_share(case)?;
    let mut mesh = case.load(observer)?.connect(observer)?;
    case.assign(&mut mesh, observer)?;
    Ok(mesh)
}

fn split<'a>(case: &Case, mesh: &'a Mesh, count: usize, observer: &dyn Observer) -> Result<(Partition<'a>, Stamp)> {
    begin_stage(observer, "partitioning")?;
    let partition = Partition::new(mesh, count)?;
    let stamp = Stamp {
        mesh: case.mesh_identity()?.unwrap_or(0),
        partition: xxhash_rust::xxh64::xxh64(bytemuck::cast_slice(&partition.owners), count as u64),
    };
    Ok((partition, stamp))
}

/// This rank's part, from a folder of parts.
pub fn read_part(case: &Case, folder: &Path, comm: Arc<dyn Communicator>, observer: &dyn Observer) -> Result<Mesh> {
    require_cells_to_share(case)?;
    begin_stage(observer, "reading parts")?;
    let path = parts::file_of(folder, comm.rank());
    let shown = path.display();
    let (piece, stamp) = parts::decode(&read_bytes(&path)?).map_err(|error| error.at(&shown))?;
    let parts = piece.count;
    let ranks = comm.size();
    ensure!(
        parts == ranks,
        "{shown} is one of {parts} parts, and the run has {ranks} rank(s); use `mpirun -np {parts}`, or partition \
         again with --parts {ranks}"
    );
    ensure!(piece.rank == comm.rank(), "{shown} holds part {}; run `fissura partition` again", piece.rank);

    // The first rank compares its part with the case, and the others theirs with the first.
    if comm.rank() == 0 {
        match case.mesh_identity()? {
            Some(identity) if identity != stamp.mesh => {
                bail!("{shown} was made from another mesh than that of {}; run `fissura partition` again", case.name)
            }
            Some(_) => {}
            None => observer.note("the case's mesh file is not here, so the parts are not compared with it"),
        }
    }
    let own_stamp = vec![stamp.mesh, stamp.partition];
    ensure!(
        broadcast(&*comm, &own_stamp)? == own_stamp,
        "{shown} is from another mesh or another partition than part 0; run `fissura partition` again"
    );
    piece.into_mesh(comm).map_err(|error| error.at(shown))
}

/// This rank's part, from the first rank, which reads and splits the whole mesh.
pub fn receive_part(case: &Case, comm: Arc<dyn Communicator>, observer: &dyn Observer) -> Result<Mesh> {
    let mut outgoing = vec![Vec::new(); comm.size()];
    if comm.rank() == 0 {
        let mesh = whole_mesh(case, observer)?;
        let (partition, stamp) = split(case, &mesh, comm.size(), observer)?;
        for (rank, message) in outgoing.iter_mut().enumerate() {
            *message = to_words(&parts::encode(&partition.piece(rank), stamp, &[]));
        }
    }
    let from_first = comm.exchange(outgoing)?.swap_remove(0);
    let (piece, _) = parts::decode(to_bytes(&from_first))?;
    drop(from_first);
    piece.into_mesh(comm)
}

/// Sends each rank's notes to the first, which gets all of them back. The others get none.
pub fn gather_notes(comm: &dyn Communicator, own: &[String]) -> Result<Vec<String>> {
    let mut outgoing = vec![Vec::new(); comm.size()];
    outgoing[0] = to_words(own.join("\0").as_bytes());
    let mut notes = Vec::new();
    for message in comm.exchange(outgoing)? {
        let text = String::from_utf8_lossy(to_bytes(&message));
        notes.extend(text.split_terminator('\0').map(String::from));
    }
    Ok(notes)
}

/// The first rank's words.
fn broadcast(comm: &dyn Communicator, words: &[u64]) -> Result<Vec<u64>> {
    let message = if comm.rank() == 0 { words.to_vec() } else { Vec::new() };
    Ok(comm.exchange(vec![message; comm.size()])?.swap_remove(0))
}

/// Bytes as a message: their number, then the bytes, padded to whole words.
fn to_words(bytes: &[u8]) -> Vec<u64> {
    let mut words = vec![0; 1 + bytes.len().div_ceil(8)];
    words[0] = bytes.len() as u64;
    bytemuck::cast_slice_mut(&mut words[1..])[..bytes.len()].copy_from_slice(bytes);
    words
}

fn to_bytes(words: &[u64]) -> &[u8] {
    let Some((&length, content)) = words.split_first() else { return &[] };
    &bytemuck::cast_slice(content)[..length as usize]
}

fn require_cells_to_share(case: &Case) -> Result<()> {
    ensure!(
        !case.physics.lacks_rock(),
        "{}: fractures alone need no parts, as each rank holds them all; run `solve` without them",
        case.name
    );
    Ok(())
}
