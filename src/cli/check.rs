use std::cell::RefCell;
use std::path::PathBuf;

use super::input::FracturedInput;
use super::{Console, Summary};
use crate::case::{Case, Source};
use crate::error::{Result, counted};
use crate::io::output::Output;
use crate::io::paraview;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{self, Finding, Offenders, Severity};
use crate::network;
use crate::problem::{Assignment, FloatingParts, Given, Problem, Tagging};
use crate::progress::Observer;
use crate::table::indices_where;

/// Diagnose a mesh: what is wrong, where, and how to mend it. Fails if there is an error
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura check block.msh -o faults")]
pub struct Check {
    #[command(flatten)]
    input: FracturedInput,
    /// A folder for the offending elements, one .vtu file for each finding
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl Check {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let case = self.input.case(console)?;
        let mut mesh = case.load(console)?.connect_leniently(console)?;
        if matches!(case.source, Source::Grid { perturb, .. } if perturb > 0.0) {
            case.assign(&mut mesh, console)?;
        }
        console.stage("checking");
        let (unsound, walls) = (diagnose::unsound_cells(&mesh), diagnose::hidden_walls(&mesh));
        let findings =
            RefCell::new([unsound, walls, diagnose::nonconforming(&mesh, |_| true).into_iter().collect()].concat());
        let tagging = Tagging::reporting(&mesh, &case.physics.fractures, console, &|finding| {
            let is_new =
                findings.borrow().iter().all(|known| known.kind != finding.kind || known.count < finding.count);
            findings.borrow_mut().extend(is_new.then_some(finding));
            Ok(())
        })?;
        let (mut findings, network) = (findings.into_inner(), tagging.network(&mesh));
        let mut summary = super::tag::describe(&mesh, &network, &tagging)?;
        let regularity = super::submesh::add_regularity(&mesh, &mut summary);
        let is_usable = findings.is_empty();
        findings.extend(
            diagnose::blemishes(&mesh, &regularity).into_iter().chain(network::diagnose::near_misses(&mesh, &network)),
        );
        findings.extend(self.suspect_groups(&mesh));
        findings.extend(loose_parts(&mesh, &case, self.input.input.is_case())?);
        if is_usable && self.input.is_plain_case() && !case.physics.matrix.is_empty() {
            Problem::new(mesh.clone(), case.physics.clone(), Assignment::new(&mesh, &case.physics, console)?)?;
        }
        findings.sort_by_key(|finding| finding.severity);

        summary.key("findings", &findings);
        let errors = findings.iter().filter(|finding| finding.severity == Severity::Error).count();
        summary.line(
            "findings",
            if findings.is_empty() {
                "none".into()
            } else {
                format!("{}, with {}", findings.len(), counted(errors, "error"))
            },
        );
        if let Some(folder) = &self.output {
            let mut output = Output::sparing(&case.files);
            let name = |(k, finding): (usize, &Finding)| match findings[..k]
                .iter()
                .filter(|other| other.kind == finding.kind)
                .count()
            {
                0 => finding.kind.to_owned(),
                earlier => format!("{}-{}", finding.kind, earlier + 1),
            };
            let names: Vec<String> = findings.iter().enumerate().map(name).collect();
            let grids = names
                .iter()
                .zip(&findings)
                .map(|(name, finding)| (name.as_str(), paraview::offenders(&mesh, &finding.offenders)));
            paraview::write_blocks(&mut output, folder, "findings", &mesh, grids.collect())?;
            output.commit()?;
            summary.wrote(&folder.join("findings.vtm"));
        }
        for finding in &findings {
            summary.paragraph(&format!(
                "{} [{}]: {}",
                format!("{:?}", finding.severity).to_lowercase(),
                finding.kind,
                finding.message
            ));
        }
        summary.failure = findings
            .first()
            .filter(|_| errors > 0)
            .map(|first| format!("{} has {}; the first: {}", case.name, counted(errors, "error"), first.message));
        Ok(summary)
    }

    /// Without a case to say what they are, groups named like fractures that lie on the boundary.
    fn suspect_groups(&self, mesh: &Mesh) -> Vec<Finding> {
        let groups = mesh.groups.iter().zip(mesh.group_faces().rows().map(<[u32]>::to_vec).collect::<Vec<_>>());
        let is_suspect = |name: &str| ["frac", "fault"].iter().any(|start| name.to_lowercase().starts_with(start));
        let finding = |(group, mut faces): (&crate::mesh::Group, Vec<u32>)| {
            faces.retain(|&face| mesh.is_boundary(face as usize) && is_suspect(&group.name));
            Some(Finding { severity: Severity::Warning, ..network::diagnose::on_boundary(mesh, &group.name, faces)? })
        };
        groups.filter(|_| self.input.is_implicit()).filter_map(finding).collect()
    }
}

/// With a case, the parts that have no given pressure; without, all parts but the first.
fn loose_parts(mesh: &Mesh, case: &Case, has_conditions: bool) -> Result<Option<Finding>> {
    let (boundary, conditions) = Assignment::boundary_conditions(mesh, &case.physics)?;
    let is_anchor =
        |place: &usize| conditions.iter().any(|layers| matches!(layers.get(*place).given, Some(Given::Pressure(_))));
    let mut floating =
        FloatingParts::new(mesh, (0..boundary.len()).filter(is_anchor).map(|place| boundary[place] as usize))?;
    floating.parts.retain(|&part| has_conditions && !case.physics.has_exact() || part > 0 && !has_conditions);
    let cells = indices_where(mesh.cell_count(), |cell| floating.index_of(cell).is_some());
    let place = cells.first().map(|&cell| mesh.cell_place(cell as usize)).unwrap_or_default();
    let parts = counted(floating.parts.len(), "part");
    let (kind, message) = match has_conditions {
        true => (
            "no-pressure-condition",
            format!(
                "no pressure is given on {parts} of the domain, such as around {place}; add a [[boundary]] with a `pressure` there, or else its sources must balance and its mean pressure is zero"
            ),
        ),
        false => (
            "disconnected-parts",
            format!(
                "the domain has {parts} apart from the rest, such as around {place}; join them, or give each a pressure condition"
            ),
        ),
    };
    Ok(Finding::of(kind, Severity::Warning, Offenders::Cells(cells), |_| message))
}
