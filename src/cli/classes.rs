use super::input::{FracturedInput, MeshOutput};
use super::{Console, Summary};
use crate::error::Result;
use crate::io::MeshFormat;
use crate::results::split_elements;
use crate::workflow::statistics::ClassStatistics;
use crate::workflow::tag::tagged_domain;

/// Build the classes of cells around each vertex, and write the mesh split along the fractures
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura classes block.msh --fractures fault -o split.vtu")]
pub struct ClassesCommand {
    #[command(flatten)]
    input: FracturedInput,
    #[command(flatten)]
    output: MeshOutput,
}

impl ClassesCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_usable()?;
        // Gmsh needs the faces to keep their groups; in ParaView they would hide the split.
        let keeps_faces = self.output.file()?.is_some_and(|file| file.format == MeshFormat::Msh);
        let case = self.input.case(console)?;
        case.require_rock("`classes`")?;
        let (domain, _) = tagged_domain(&case, console)?;
        let statistics = ClassStatistics::of(&domain)?;

        let mut summary = Summary::new(&statistics);
        summary.describe_classes(&statistics);
        self.output.write(&case, &mut summary, true, || split_elements(&domain, keeps_faces))?;
        Ok(summary)
    }
}
