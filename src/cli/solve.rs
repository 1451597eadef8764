use std::path::PathBuf;
use std::sync::Arc;

use super::flow_flags::ErrorFlags;
use super::input::default_folder;
use super::meshing_flags::MeshingFlags;
use super::{Console, Summary};
use crate::case::Case;
use crate::comm::Communicator;
use crate::error::Result;
use crate::progress::timed;
use crate::workflow::numerics::Numerics;
use crate::workflow::run_summary::Seconds;
use crate::workflow::solve::{SolveRequest, solve_across};

/// Solve a case, and write the results for ParaView
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura solve case.toml -o results\n  fissura solve case.toml --accuracy 0.01\n  fissura solve case.toml --scheme all"
)]
pub struct SolveCommand {
    /// The case file
    case: PathBuf,
    /// The folder to write; open its solution.vtm [default: results/CASE]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    error: ErrorFlags,
    #[command(flatten)]
    pub numerics: Numerics,
    #[command(flatten)]
    pub meshing: MeshingFlags,
    /// Also write report.html: the model, the rates with their intervals, the lines, and in 2D the pressure
    #[arg(long)]
    report: bool,
    /// Also write the exact piecewise-linear VAG field, as submesh.vtu
    #[arg(long)]
    submesh: bool,
    /// Also write the reduced system in Matrix Market form, as A.mtx and b.mtx
    #[arg(long, value_name = "DIR")]
    save_system: Option<PathBuf>,
    /// Read the mesh from parts that `fissura partition` wrote, one for each rank
    #[arg(long, value_name = "DIR")]
    parts: Option<PathBuf>,
}

impl SolveCommand {
    pub fn run(mut self, comm: Arc<dyn Communicator>, console: &Console) -> Result<Summary> {
        self.output.get_or_insert(default_folder(&self.case, ""));
        let mut seconds = Seconds::default();
        let part = self.parts.as_deref().map(|folder| (folder, comm.rank()));
        let case = timed(&mut seconds.read, || self.meshing.read_case(&self.case, part, console))?;
        Ok(Summary::from(&solve_across(comm, &case, &self.request(&case), seconds, console)?))
    }

    pub fn request(self, case: &Case) -> SolveRequest {
        SolveRequest {
            runs: self.numerics.runs(&[case.scheme]),
            folder: self.output,
            error: self.error.control(),
            submesh: self.submesh,
            report: self.report,
            system_folder: self.save_system,
            parts: self.parts,
        }
    }
}
