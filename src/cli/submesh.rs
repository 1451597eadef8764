use rayon::prelude::*;
use serde_json::json;

use super::input::{FracturedInput, MeshOutput};
use super::{Console, Summary};
use crate::error::{Result, rounded};
use crate::io::paraview;
use crate::mesh::Mesh;
use crate::mesh::submesh::Patch;
use crate::table::widen;

/// Build the simplex submesh and the fracture triangulation, and report their quality
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura submesh block.msh -o submesh.vtu")]
pub struct Submesh {
    #[command(flatten)]
    input: FracturedInput,
    #[command(flatten)]
    output: MeshOutput,
}

impl Submesh {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_known_format()?;
        let (case, domain, _) = self.input.tagged(console)?;
        let (mesh, mut summary) = (&domain.mesh, super::classes::describe(&domain)?);
        let (count, faces) = (mesh.simplex_count(), widen(&domain.network.faces));
        let on_fractures: usize = faces.clone().map(|face| mesh.face_vertices[face].len()).sum();
        let regularity =
            faces.map(|face| Patch::with(|patch| patch.set_face(mesh, face).regularity())).fold(0.0, f64::max);
        summary.extend(
            json!({ "simplices": count, "fracture_simplices": on_fractures, "fracture_shape_regularity": regularity }),
        );
        summary.line(
            "simplices",
            format!("{count}, and {on_fractures} on fractures (regularity {})", rounded(regularity, 4)),
        );
        add_regularity(mesh, &mut summary);
        self.output
            .write(&case, &mut summary, false, || paraview::Submesh { domain: &domain, is_split: false }.elements())?;
        Ok(summary)
    }
}

/// Reports the shape regularity of the submesh, and returns each cell's.
pub fn add_regularity(mesh: &Mesh, summary: &mut Summary) -> Vec<f64> {
    let cells: Vec<f64> = (0..mesh.cell_count()).into_par_iter().map(|cell| mesh.cell_regularity(cell)).collect();
    let worst = (0..cells.len()).max_by(|&a, &b| cells[a].total_cmp(&cells[b])).unwrap_or(0);
    summary.key("shape_regularity", cells[worst]);
    summary.line(
        "regularity",
        format!("{} (diameter over insphere diameter), in {}", rounded(cells[worst], 4), mesh.cell_place(worst)),
    );
    cells
}
