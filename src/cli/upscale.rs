use std::path::PathBuf;

use super::flow_flags::ErrorFlags;
use super::meshing_flags::MeshingFlags;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::{Result, ensure};
use crate::io::number::count;
use crate::progress::Observer;
use crate::solve::upscale::UpscaleConditions;
use crate::upgrid::GridFormat;
use crate::workflow::grid::GridRequest;
use crate::workflow::numerics::Numerics;
use crate::workflow::upscale::UpscaleRequest;

/// Compute the effective permeability of a block, or fit a grid to its flow
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura upscale case.toml --conditions closed\n  fissura upscale case.toml --grid 20,20,10 --format modflow6 -o modflow\n  fissura upscale case.toml --windows 6 -o windows"
)]
pub struct UpscaleCommand {
    /// The case file
    case: PathBuf,
    /// How the block is driven; the JSON's `permeability` is for the first [default: linear,closed]
    #[arg(long, value_delimiter = ',')]
    conditions: Vec<UpscaleConditions>,
    #[command(flatten)]
    error: ErrorFlags,
    /// Fit a grid of so many cells to the network's flow, in place of one tensor
    #[arg(long, value_name = "NX,NY[,NZ]", value_delimiter = ',', value_parser = count, conflicts_with_all = ["windows", "conditions"])]
    grid: Vec<usize>,
    /// A program to write that grid for
    #[arg(long)]
    format: Option<GridFormat>,
    /// Upscale windows of so many sizes, in place of the whole block alone
    #[arg(long, value_name = "N", value_parser = count)]
    windows: Option<usize>,
    /// With --grid or --windows, a folder. Else with --accuracy, a file for the refined mesh: .msh, .vtu or .vtk
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    numerics: Numerics,
    #[command(flatten)]
    pub meshing: MeshingFlags,
}

impl UpscaleCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let case = self.meshing.read_case(&self.case, None, console)?;
        self.run_on(&case, console)
    }

    pub fn run_on(self, case: &Case, observer: &dyn Observer) -> Result<Summary> {
        ensure!(self.format.is_none() || !self.grid.is_empty(), "--format is that of a grid; give --grid too");
        if !self.grid.is_empty() {
            let flow = Some(self.numerics.one_run(case.scheme)?);
            let request = GridRequest {
                counts: self.grid,
                flow,
                error: self.error.control(),
                folder: self.output,
                format: self.format,
            };
            return Ok(Summary::from(&case.upscale_to_grid(&request, observer)?));
        }
        let request = UpscaleRequest {
            runs: self.numerics.runs(&[case.scheme]),
            conditions: self.conditions,
            error: self.error.control(),
            mesh_file: self.output,
        };
        Ok(match self.windows {
            Some(sizes) => {
                Summary::from(&case.upscale_windows(sizes, &request, request.mesh_file.as_deref(), observer)?)
            }
            None => Summary::from(&case.upscale(&request, observer)?),
        })
    }
}
