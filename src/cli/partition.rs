use std::io::Write;
use std::path::PathBuf;

use serde_json::json;

use super::input::Input;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::Result;
use crate::io::output::Output;
use crate::io::parts::{self, Stamp};
use crate::mesh::{Mesh, partition};
use crate::progress::Observer;

/// Split a mesh for a run under mpirun
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fissura partition case.toml --parts 4 -o parts\n  mpirun -np 4 fissura solve case.toml --parts parts"
)]
pub struct Partition {
    #[command(flatten)]
    input: Input,
    /// The number of parts, one for each rank
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    parts: u32,
    /// The folder to write
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

impl Partition {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let case = self.input.case(console)?;
        let mesh = whole_mesh(&case, console)?;
        let (partition, stamp) = split(&case, &mesh, self.parts as usize, console)?;
        let (mut output, sizes, mut ghosts) = (Output::sparing(&case.files), partition.sizes(), 0);
        console.stage("writing parts");
        for (rank, size) in sizes.iter().enumerate() {
            let piece = partition.piece(rank);
            ghosts += piece.cells.len() - size;
            output.file(&parts::file_of(&self.output, rank), |out| out.write_all(&parts::encode(&piece, stamp)))?;
            console.advance((rank + 1) as f64 / sizes.len() as f64);
        }
        let (mut summary, cut) = (Summary::of_mesh(&mesh)?, partition.cut());
        summary.extend(
            json!({ "parts": sizes.len(), "part_cells": sizes, "interface_faces": cut, "ghost_cells": ghosts }),
        );
        let [least, most] = [sizes.iter().min(), sizes.iter().max()].map(|size| size.copied().unwrap_or(0));
        summary.line(
            "parts",
            format!("{}, of {least} to {most} cells; {cut} faces between them, {ghosts} ghost cells", sizes.len()),
        );
        summary.wrote(&self.output);
        output.commit().map(|()| summary)
    }
}

/// The case's mesh as a serial run has it, perturbed if need be.
pub fn whole_mesh(case: &Case, console: &Console) -> Result<Mesh> {
    let mut mesh = case.load(console)?.connect(console)?;
    case.assign(&mut mesh, console).map(|_| mesh)
}

pub fn split<'a>(
    case: &Case,
    mesh: &'a Mesh,
    count: usize,
    console: &Console,
) -> Result<(partition::Partition<'a>, Stamp)> {
    console.stage("partitioning");
    let partition = partition::Partition::new(mesh, count)?;
    let owners = xxhash_rust::xxh64::xxh64(bytemuck::cast_slice(&partition.owners), count as u64);
    Ok((partition, Stamp { mesh: case.mesh_identity()?.unwrap_or(0), partition: owners }))
}
