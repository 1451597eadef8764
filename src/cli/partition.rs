use std::path::PathBuf;

use super::input::Input;
use super::{Console, Summary};
use crate::error::Result;
use crate::io::output::require_usable_folder;
use crate::workflow::parts::{PartStatistics, write_parts};

/// Split a mesh for a run under mpirun
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fissura partition case.toml --parts 4 -o parts\n  mpirun -np 4 fissura solve case.toml --parts parts"
)]
pub struct PartitionCommand {
    #[command(flatten)]
    input: Input,
    /// The number of parts, one for each rank
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    parts: u32,
    /// The folder to write
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

impl PartitionCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        require_usable_folder(&self.output)?;
        let case = self.input.case(console)?;
        let statistics = write_parts(&case, self.parts as usize, &self.output, console)?;

        let mut summary = Summary::new(&statistics);
        summary.describe_mesh(&statistics.mesh);
        let PartStatistics { parts, part_cells, interface_faces, ghost_cells, .. } = statistics;
        let least = part_cells.iter().min().unwrap_or(&0);
        let most = part_cells.iter().max().unwrap_or(&0);
        let sizes = format!("{parts}, of {least} to {most} cells");
        summary.line("parts", format!("{sizes}; {interface_faces} faces between them, {ghost_cells} ghost cells"));
        summary.wrote(&self.output);
        Ok(summary)
    }
}
