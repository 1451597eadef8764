use super::input::{FracturedInput, MeshOutput};
use super::{Console, Summary};
use crate::error::Result;
use crate::workflow::statistics::NetworkStatistics;
use crate::workflow::tag::tagged_domain;

/// Mark the fracture faces, and find intersections, tips and clusters
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura tag block.msh --fractures 'fault_*' -o tagged.msh\n  fissura tag block.msh --network fractures.csv"
)]
pub struct TagCommand {
    #[command(flatten)]
    input: FracturedInput,
    #[command(flatten)]
    output: MeshOutput,
}

impl TagCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_usable()?;
        let case = self.input.case(console)?;
        let (domain, tagging) = tagged_domain(&case, console)?;
        let statistics = NetworkStatistics::of(&domain.mesh, &domain.network, &tagging)?;
        let mut summary = Summary::new(&statistics);
        summary.describe_network(&statistics);
        self.output.write(&case, &mut summary, false, || domain.mesh.to_elements())?;
        Ok(summary)
    }
}
