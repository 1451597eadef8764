use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;

use super::input::{Numerics, read_case};
use super::{Console, Summary};
use crate::error::{Result, rounded};
use crate::io::report::Sheet;
use crate::progress::Observer;
use crate::solve::upscale::{Conditions, Effective, upscale};

/// Compute the effective permeability tensor of a block. The case's boundaries and sources are not used
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura upscale case.toml --conditions closed")]
pub struct Upscale {
    /// The case file
    case: PathBuf,
    /// How the block is driven; the JSON's `permeability` is for the first [default: linear,closed]
    #[arg(long, value_delimiter = ',')]
    conditions: Vec<Conditions>,
    #[command(flatten)]
    numerics: Numerics,
}

impl Upscale {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let case = read_case(&self.case, console)?;
        let problem = case.problem_observed(console)?;
        let mesh = problem.mesh();
        let mut conditions =
            if self.conditions.is_empty() { Conditions::value_variants() } else { &self.conditions }.to_vec();
        if self.conditions.is_empty()
            && (mesh.axes()[0].amax().min(mesh.axes()[1].amax()) < 1.0 - 1e-12
                || mesh.boundary_faces().iter().any(|&face| mesh.box_side(face as usize).is_none()))
        {
            console.note("the block is not a box along the axes, so only linear conditions are used");
            conditions.truncate(1);
        }
        let (mut summary, mut runs) = (Summary::of_network(mesh, &problem.domain.network)?, Vec::new());
        for options in self.numerics.runs(&[case.scheme]) {
            let mut run = json!({ "scheme": options.scheme });
            for (k, &kind) in conditions.iter().enumerate() {
                let (effective, name) =
                    (upscale(&problem, kind, &options, console)?, format!("{kind:?}").to_lowercase());
                summary.paragraph(&sheet(format!("{}, {name} conditions", options.scheme), &effective).plain());
                if k == 0 {
                    run = json!(effective);
                    (run["scheme"], run["conditions"]) = (json!(options.scheme), json!(name));
                }
                run[name] = json!(effective);
            }
            runs.push(run);
        }
        summary.extend(runs[0].clone());
        if runs.len() > 1 {
            summary.key("runs", runs);
        }
        Ok(summary)
    }
}

fn sheet(title: String, effective: &Effective) -> Sheet {
    let axes = &["x", "y", "z"][..effective.permeability.len()];
    let row = |(k, axis): (usize, &&str)| {
        let direction: Vec<_> = effective.principal_directions[k]
            .iter()
            .map(|part| format!("{:6.3}", (part * 1e3).round() / 1e3 + 0.0))
            .collect();
        let entries = effective.permeability[k].iter().map(|entry| format!("{entry:.5e}"));
        [axis.to_string()]
            .into_iter()
            .chain(entries)
            .chain([rounded(effective.principal_values[k], 6), direction.join(" ")])
            .collect()
    };
    let header = [&["K"], axes, &["principal value", "its direction"]].concat().into_iter().map(String::from).collect();
    Sheet { title, header, rows: axes.iter().enumerate().map(row).collect() }
}
