use serde_json::json;

use super::input::{Input, MeshOutput, note_hidden_walls};
use super::{Console, Summary};
use crate::case::Loaded;
use crate::error::{Result, counted};
use crate::mesh::diagnose::{self, Finding};
use crate::mesh::{Group, Mesh};
use crate::progress::Observer;
use crate::table::widen;

/// Read and validate a mesh, list its groups, and write it clean
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fissura import block.msh\n  fissura import unglued.msh --merge -o glued.msh")]
pub struct Import {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: MeshOutput,
    /// Glue nodes that are in the same place
    #[arg(long)]
    merge: bool,
}

impl Import {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_known_format()?;
        let case = self.input.case(console)?;
        let (mut loaded, mut merged) = (case.load(console)?, 0);
        if let (Loaded::Elements(elements, _), true) = (&mut loaded, self.merge) {
            merged = elements.merge_coincident_nodes();
        }
        let mut mesh = loaded.connect(console)?;
        Finding::forbid(diagnose::nonconforming(&mesh, |_| true)).map_err(|error| error.at(&case.name))?;
        case.assign(&mut mesh, console)?;
        note_hidden_walls(&mesh, console);
        if mesh.provenance.erased_tags {
            console.note(diagnose::ERASED_TAGS);
        }

        let mut summary = Summary::of_mesh(&mesh)?;
        let mut shapes = std::collections::BTreeMap::new();
        mesh.shapes.iter().for_each(|&shape| *shapes.entry(shape).or_insert(0) += 1);
        summary.line(
            "shapes",
            shapes.iter().map(|(shape, count)| format!("{} {count}", shape.name())).collect::<Vec<_>>().join(", "),
        );
        summary
            .key("shapes", shapes.iter().map(|(shape, &count)| (shape.name(), count)).collect::<serde_json::Value>());
        if self.merge {
            summary.key("merged_nodes", merged);
            summary.line("merged", counted(merged, "node"));
        }
        list_groups(&mesh, &mut summary);
        self.output.write(&case, &mut summary, false, || mesh.to_elements())?;
        Ok(summary)
    }
}

/// Each group with its number of elements, and how many of those are interior faces.
pub fn group_sizes(mesh: &Mesh) -> Vec<(&Group, usize, usize)> {
    let mut sizes: Vec<_> = mesh
        .groups
        .iter()
        .zip(mesh.group_faces().rows())
        .map(|(group, faces)| (group, faces.len(), widen(faces).filter(|&face| mesh.is_interior(face)).count()))
        .collect();
    widen(&mesh.cell_labels).flat_map(|label| widen(&mesh.labels[label])).for_each(|group| sizes[group].1 += 1);
    mesh.marks.iter().for_each(|block| widen(&block.groups).for_each(|group| sizes[group].1 += block.tags.len()));
    sizes.sort_by_key(|(group, ..)| (std::cmp::Reverse(group.dimension), group.tag));
    sizes
}

fn list_groups(mesh: &Mesh, summary: &mut Summary) {
    let sizes = group_sizes(mesh);
    let entry = |&(group, elements, interior): &(&Group, usize, usize)| json!({ "name": group.name, "dimension": group.dimension, "tag": group.tag, "elements": elements, "interior_faces": interior });
    summary.key("groups", sizes.iter().map(entry).collect::<Vec<_>>());
    summary.lines(
        "groups",
        sizes.iter().map(|&(group, elements, interior)| {
            let content = match mesh.dimension.checked_sub(group.dimension) {
                Some(0) => counted(elements, "cell"),
                Some(1) if interior == 0 => counted(elements, "boundary face"),
                Some(1) if interior == elements => counted(elements, "interior face"),
                Some(1) => format!("{interior} interior and {} boundary faces", elements - interior),
                _ => format!("{} of dimension {}", counted(elements, "element"), group.dimension),
            };
            format!("{} (tag {}): {content}", group.name, group.tag)
        }),
    );
}
