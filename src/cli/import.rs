use super::input::{Input, MeshOutput};
use super::{Console, Summary};
use crate::error::{Result, counted};
use crate::workflow::import::{GroupSize, import};

/// Read and validate a mesh, list its groups, and write it clean
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fissura import block.msh\n  fissura import unglued.msh --merge -o glued.msh")]
pub struct ImportCommand {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: MeshOutput,
    /// Glue nodes that are in the same place
    #[arg(long)]
    merge: bool,
}

impl ImportCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_usable()?;
        let case = self.input.case(console)?;
        let import = import(&case, self.merge, console)?;

        let mut summary = Summary::new(&import);
        summary.describe_mesh(&import.statistics);
        let shapes: Vec<String> = import.shapes.iter().map(|(shape, count)| format!("{shape} {count}")).collect();
        summary.line("shapes", shapes.join(", "));
        if let Some(merged) = import.merged_nodes {
            summary.line("merged", counted(merged, "node"));
        }
        summary.lines("groups", import.groups.iter().map(|group| group_text(group, import.mesh.dimension)));
        self.output.write(&case, &mut summary, false, || import.mesh.to_elements())?;
        Ok(summary)
    }
}

fn group_text(group: &GroupSize, mesh_dimension: usize) -> String {
    let GroupSize { elements, interior_faces, .. } = *group;
    let content = match mesh_dimension.checked_sub(group.dimension) {
        Some(0) => counted(elements, "cell"),
        Some(1) if interior_faces == 0 => counted(elements, "boundary face"),
        Some(1) if interior_faces == elements => counted(elements, "interior face"),
        Some(1) => format!("{interior_faces} interior and {} boundary faces", elements - interior_faces),
        _ => format!("{} of dimension {}", counted(elements, "element"), group.dimension),
    };
    format!("{} (tag {}): {content}", group.name, group.tag)
}
