use super::input::{FracturedInput, MeshOutput};
use super::{Console, Summary};
use crate::error::{Result, rounded};
use crate::results::SubmeshNumbering;
use crate::workflow::statistics::SubmeshStatistics;
use crate::workflow::tag::tagged_domain;

/// Build the simplex submesh and the fracture triangulation, and report their quality
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura submesh block.msh -o submesh.vtu")]
pub struct SubmeshCommand {
    #[command(flatten)]
    input: FracturedInput,
    #[command(flatten)]
    output: MeshOutput,
}

impl SubmeshCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_usable()?;
        let case = self.input.case(console)?;
        case.require_rock("`submesh`")?;
        let (domain, _) = tagged_domain(&case, console)?;
        let statistics = SubmeshStatistics::of(&domain)?;

        let mut summary = Summary::new(&statistics);
        summary.describe_classes(&statistics.classes);
        let SubmeshStatistics { simplices, fracture_simplices, .. } = statistics;
        let regularity = rounded(statistics.fracture_shape_regularity, 4);
        summary
            .line("simplices", format!("{simplices}, and {fracture_simplices} on fractures (regularity {regularity})"));
        summary.describe_regularity(&statistics.regularity);
        self.output.write(&case, &mut summary, false, || SubmeshNumbering::conforming(&domain).elements())?;
        Ok(summary)
    }
}
