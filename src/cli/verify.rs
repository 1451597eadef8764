use std::path::PathBuf;

use super::input::default_folder;
use super::meshing_flags::MeshingFlags;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::Result;
use crate::export::ExportFormat;
use crate::io::output::require_usable_folder;
use crate::mesh::grid::Pattern;
use crate::progress::Observer;
use crate::scheme::Scheme;
use crate::workflow::accuracy::BoundsPolicy;
use crate::workflow::numerics::Numerics;
use crate::workflow::verify::{BUILT_IN_CASES, VerifyRequest};

/// Run a convergence study against the case's `exact` solution, or of its rates and mean pressures
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura verify\n  fissura verify case.toml --levels 8,16,32 --shape tet --min-order 1.8 -o report\n  fissura verify drain-3d --kit kit --format ogs\n  fissura verify drain-3d --solutions a.vtu b.vtu c.vtu --array pressure"
)]
pub struct VerifyCommand {
    /// A case file, or a built-in case: four-fractures-isotropic, four-fractures-anisotropic, or one of drain, barrier,
    /// crossing and tip with -2d or -3d
    #[arg(default_value = BUILT_IN_CASES[0].0)]
    case: PathBuf,
    /// The folder to write; open its report.html [default: results/CASE-verify]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Cells per side on each level [default: the case's mesh, then twice and four times as fine]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..))]
    levels: Vec<u32>,
    /// The shape of the cells [default: the case's]
    #[arg(long)]
    shape: Option<Pattern>,
    /// Your own meshes, instead of levels
    #[arg(long, value_name = "MESH", num_args = 1.., conflicts_with_all = ["levels", "shape"])]
    meshes: Vec<PathBuf>,
    /// Solve nothing, and write each level's mesh and manufactured data for another program
    #[arg(long, value_name = "DIR", conflicts_with_all = ["output", "solutions", "min_order", "properties"])]
    kit: Option<PathBuf>,
    /// A program that the kit also has models for
    #[arg(long, requires = "kit")]
    format: Option<ExportFormat>,
    /// Another program's results to measure, one for each level
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["levels", "shape", "meshes"])]
    solutions: Vec<PathBuf>,
    /// Their array of pressures [default: pressure]
    #[arg(long, value_name = "NAME", requires = "solutions")]
    array: Option<String>,
    /// Fail if centre_sol converges more slowly than this on the two finest meshes
    #[arg(long, value_name = "ORDER")]
    min_order: Option<f64>,
    /// Also compute the coercivity C_D, consistency S_D and limit conformity W_D
    #[arg(long)]
    properties: bool,
    /// When to compute bounds, for a case without `exact`
    #[arg(long, default_value = "auto")]
    bounds: BoundsPolicy,
    #[command(flatten)]
    numerics: Numerics,
    #[command(flatten)]
    pub meshing: MeshingFlags,
}

impl VerifyCommand {
    pub fn run(mut self, console: &Console) -> Result<Summary> {
        self.output.get_or_insert(default_folder(&self.case, "-verify"));
        let mut case = Case::open_built_in_or_file(&self.case, &self.meshing.inputs(), console)?;
        self.meshing.apply_to(&mut case, console)?;
        self.run_on(&case, console)
    }

    pub fn run_on(self, case: &Case, observer: &dyn Observer) -> Result<Summary> {
        self.output.as_deref().map_or(Ok(()), require_usable_folder)?;
        let request = VerifyRequest {
            runs: self.numerics.runs(Scheme::ALL),
            levels: self.levels.iter().map(|&level| level as usize).collect(),
            shape: self.shape,
            meshes: self.meshes,
            properties: self.properties,
            min_order: self.min_order,
            bounds: self.bounds,
            solutions: self.solutions,
            array: self.array,
            pictures: self.output.is_some(),
        };
        if let Some(folder) = self.kit {
            return Ok(Summary::from(&case.write_kit(&request, self.format, folder, observer)?));
        }
        Summary::of_study(case, &case.verify(&request, observer)?, self.output.as_deref())
    }
}
