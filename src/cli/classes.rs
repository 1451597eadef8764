use super::input::{FracturedInput, MeshOutput};
use super::{Console, Summary};
use crate::error::Result;
use crate::io::paraview::split_elements;
use crate::network::Domain;

/// Build the classes of cells around each vertex, and write the mesh split along the fractures
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura classes block.msh --fractures fault -o split.vtu")]
pub struct Classes {
    #[command(flatten)]
    input: FracturedInput,
    #[command(flatten)]
    output: MeshOutput,
}

impl Classes {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_known_format()?;
        let (case, domain, _) = self.input.tagged(console)?;
        let mut summary = describe(&domain)?;
        let is_for_gmsh = self.output.output.as_deref().is_some_and(|path| crate::io::ending(path) == "msh");
        self.output.write(&case, &mut summary, true, || {
            // Gmsh needs the faces to keep their groups; in ParaView they would hide the split.
            let mut elements = split_elements(&domain);
            elements.blocks.retain(|block| is_for_gmsh || block.shape.dimension() == domain.mesh.dimension);
            elements
        })?;
        Ok(summary)
    }
}

pub fn describe(domain: &Domain) -> Result<Summary> {
    let mut summary = Summary::of_network(&domain.mesh, &domain.network)?;
    let split = domain.classes.vertices[domain.mesh.vertex_count()..].chunk_by(|a, b| a == b).count();
    summary.key("vertex_classes", domain.classes.len());
    summary.key("split_vertices", split);
    summary.line("classes", format!("{}; vertices that split: {split}", domain.classes.len()));
    Ok(summary)
}
