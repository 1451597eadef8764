use serde_json::json;

use super::input::{FracturedInput, MeshOutput};
use super::{Console, Summary};
use crate::error::{Result, counted, rounded};
use crate::mesh::Mesh;
use crate::network::diagnose::{Cluster, clusters};
use crate::network::{Network, RidgeKind};
use crate::problem::Tagging;
use crate::table::widen;

/// Mark the fracture faces, and find intersections, tips and clusters
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura tag block.msh --fractures 'fault_*' -o tagged.msh\n  fissura tag block.msh --network fractures.csv"
)]
pub struct Tag {
    #[command(flatten)]
    input: FracturedInput,
    #[command(flatten)]
    output: MeshOutput,
}

impl Tag {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_known_format()?;
        let (case, domain, tagging) = self.input.tagged(console)?;
        let mut summary = describe(&domain.mesh, &domain.network, &tagging)?;
        self.output.write(&case, &mut summary, false, || domain.mesh.to_elements())?;
        Ok(summary)
    }
}

/// The mesh, each fracture, and how the fractures hang together.
pub fn describe(mesh: &Mesh, network: &Network, tagging: &Tagging) -> Result<Summary> {
    let mut summary = Summary::of_network(mesh, network)?;
    let area = |faces: &[u32]| widen(faces).fold(0.0, |area, face| area + mesh.face_measure(face).0);
    let fractures: Vec<_> = tagging
        .fractures
        .iter()
        .zip(&tagging.members)
        .map(|(fracture, faces)| (fracture, faces.len(), area(faces)))
        .collect();
    let entries = fractures.iter().map(
        |(fracture, faces, area)| json!({ "name": fracture.name, "tag": fracture.tag, "faces": faces, "area": area }),
    );
    summary.key("fractures", entries.collect::<Vec<_>>());
    summary.lines(
        "",
        fractures.iter().map(|(fracture, faces, area)| {
            format!("{}: {}, {}", fracture.name, counted(*faces, "face"), rounded(*area, 6))
        }),
    );

    let intensity = network.area(mesh) / mesh.volume();
    summary.key("p32", intensity);
    summary.line(if mesh.dimension == 3 { "P32" } else { "P21" }, rounded(intensity, 6));
    for (name, kind) in [("intersection", RidgeKind::Intersection), ("tip", RidgeKind::Tip)] {
        let ridges = network.own_ridges(mesh, kind);
        let (count, length) =
            (ridges.clone().count(), ridges.fold(0.0, |length, ridge| length + network.ridge_measure(mesh, ridge).0));
        summary.key(&format!("{name}_edges"), count);
        summary.key(&format!("{name}_length"), length);
        let text = if mesh.dimension == 3 {
            format!("{}, length {}", counted(count, "edge"), rounded(length, 6))
        } else {
            counted(count, "point")
        };
        summary.line(&format!("{name}s"), text);
    }
    let clusters = clusters(mesh, network);
    let describe = |cluster: &Cluster| {
        let reach = if cluster.sides.is_empty() { "no side".into() } else { cluster.sides.join(", ") };
        format!("{}, reaching {reach}", counted(cluster.faces, "face"))
    };
    summary.lines("clusters", clusters.iter().map(describe));
    summary.key("clusters", clusters);
    Ok(summary)
}
