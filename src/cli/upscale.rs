use std::path::PathBuf;

use super::input::{Numerics, read_case};
use super::mesh::MeshingFlags;
use super::{Console, Summary};
use crate::choice;
use crate::error::{Result, rounded};
use crate::report::Sheet;
use crate::solve::upscale::{EffectivePermeability, UpscaleConditions};
use crate::workflow::upscale::UpscaleRequest;

/// Compute the effective permeability tensor of a block. The case's boundaries and sources are not used
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura upscale case.toml --conditions closed")]
pub struct UpscaleCommand {
    /// The case file
    case: PathBuf,
    /// How the block is driven; the JSON's `permeability` is for the first [default: linear,closed]
    #[arg(long, value_delimiter = ',')]
    conditions: Vec<UpscaleConditions>,
    #[command(flatten)]
    numerics: Numerics,
    #[command(flatten)]
    meshing: MeshingFlags,
}

impl UpscaleCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let mut case = read_case(&self.case, console)?;
        self.meshing.apply_to(&mut case)?;
        let request = UpscaleRequest { runs: self.numerics.runs(&[case.scheme]), conditions: self.conditions };
        let upscaling = case.upscale(&request, console)?;

        let mut summary = Summary::new(&upscaling);
        summary.describe_domain(&upscaling.domain);
        for run in &upscaling.runs {
            for (conditions, tensor) in &run.tensors {
                let title = format!("{}, {} conditions", run.scheme, choice::name(conditions));
                summary.paragraph(&tensor_sheet(&title, tensor).plain());
            }
        }
        Ok(summary)
    }
}

/// The tensor's rows, and beside them its principal values and directions.
fn tensor_sheet(title: &str, tensor: &EffectivePermeability) -> Sheet {
    let axes = &["x", "y", "z"][..tensor.permeability.len()];
    let mut sheet = Sheet::new(title, &[&["K"], axes, &["principal value", "its direction"]].concat());
    for (k, &axis) in axes.iter().enumerate() {
        let mut row = vec![axis.to_owned()];
        row.extend(tensor.permeability[k].iter().map(|entry| format!("{entry:.5e}")));
        row.push(rounded(tensor.principal_values[k], 6));
        row.push(direction_text(&tensor.principal_directions[k]));
        sheet.rows.push(row);
    }
    sheet
}

fn direction_text(direction: &[f64]) -> String {
    // Adding zero turns -0 into 0.
    let component_text = |component: &f64| format!("{:6.3}", (component * 1e3).round() / 1e3 + 0.0);
    direction.iter().map(component_text).collect::<Vec<_>>().join(" ")
}
