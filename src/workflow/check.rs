//! Diagnoses a mesh: every fault that can be found, where a solve would stop at the first.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::statistics::{NetworkStatistics, Regularity};
use crate::case::{Case, Source};
use crate::error::{Result, counted};
use crate::io::output::Output;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{self, Finding, Offenders, Severity};
use crate::mesh::quality::{Quality, QualitySummary};
use crate::network;
use crate::problem::{Assignment, FloatingParts, Given, Problem, Tagging, doubts};
use crate::progress::{Observer, begin_stage, stop_if_cancelled};
use crate::results::{finding_blocks, quality_blocks};
use crate::table::indices_where;

/// What is wrong with a mesh. It serializes to the JSON of `fissura check`.
#[derive(Serialize)]
pub struct Diagnosis {
    #[serde(flatten)]
    pub(crate) network: NetworkStatistics,
    #[serde(flatten)]
    pub(crate) regularity: Regularity,
    pub(crate) quality: QualitySummary,
    findings: Vec<Finding>,
    #[serde(skip)]
    fracture_faces: Vec<u32>,
    #[serde(skip)]
    mesh: Mesh,
    #[serde(skip)]
    inputs: Vec<PathBuf>,
}

impl std::fmt::Debug for Diagnosis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Diagnosis({})", counted(self.findings.len(), "finding"))
    }
}

impl Diagnosis {
    /// Diagnoses a mesh file that has no case yet. Every interior face in a group is taken as a
    /// fracture.
    pub fn of_mesh_file(path: impl AsRef<Path>, observer: &dyn Observer) -> Result<Self> {
        check(&Case::of_bare_mesh(path.as_ref()), Subject::BareMesh, observer)
    }

    /// Errors first, then warnings, then notes.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The number of findings that would make a solve fail or be wrong.
    pub fn error_count(&self) -> usize {
        self.findings.iter().filter(|finding| finding.severity == Severity::Error).count()
    }

    /// Writes each finding's elements for ParaView, and returns the file that opens them all. `quality.vtm` is beside it.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<PathBuf> {
        let blocks = finding_blocks(&self.mesh, &self.findings);
        let mut output = Output::sparing(&self.inputs);
        blocks.write(&mut output, folder.as_ref(), self.mesh.comm())?;
        let quality = Quality::of(&self.mesh, &self.fracture_faces);
        quality_blocks(&self.mesh, &self.fracture_faces, &quality).write(
            &mut output,
            folder.as_ref(),
            self.mesh.comm(),
        )?;
        output.commit_listed(folder.as_ref(), "findings")?;
        Ok(blocks.index_file(folder.as_ref()))
    }
}

impl Case {
    /// Diagnoses the case's mesh, fractures and conditions. A faulty mesh gives findings, not an
    /// error; a file that cannot be read or a faulty case does give one.
    pub fn check(&self, observer: &dyn Observer) -> Result<Diagnosis> {
        check(self, Subject::Case, observer)
    }
}

/// What the user gave, which decides how much can be judged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// A case as it stands.
    Case,
    /// A case with other fractures than its own, which have no coefficients.
    CaseWithOtherFractures,
    /// A mesh, and which of its faces are fractures.
    MeshWithFractures,
    /// A mesh alone.
    BareMesh,
}

pub fn check(case: &Case, subject: Subject, observer: &dyn Observer) -> Result<Diagnosis> {
    let mut mesh = case.load(observer)?.connect_leniently(observer)?;
    if matches!(case.source, Source::Grid { perturb, .. } if perturb > 0.0) {
        // This is the stage that perturbs the mesh.
        case.assign(&mut mesh, observer)?;
    }

    begin_stage(observer, "checking")?;
    let mut findings = diagnose::unsound_cells(&mesh);
    findings.extend(diagnose::hidden_walls(&mesh));
    findings.extend(diagnose::nonconforming(&mesh, |_| true));
    let tagging = tag_leniently(&mesh, case, &mut findings, observer)?;
    let is_usable = findings.is_empty();
    stop_if_cancelled(observer)?;

    let network = tagging.network(&mesh);
    let cell_regularities = Regularity::of_each_cell(&mesh);
    if mesh.has_rock() {
        findings.extend(diagnose::blemishes(&mesh, &cell_regularities));
    }
    findings.extend(doubts::all(&mesh, &case.physics, &tagging, &network));
    if subject == Subject::BareMesh {
        findings.extend(suspect_groups(&mesh));
    }
    findings.extend(match subject {
        _ if case.physics.lacks_rock() => None,
        Subject::Case | Subject::CaseWithOtherFractures => parts_without_pressure(&mesh, case)?,
        Subject::MeshWithFractures | Subject::BareMesh => disconnected_parts(&mesh),
    });
    stop_if_cancelled(observer)?;

    if is_usable && subject == Subject::Case && !case.physics.matrix.is_empty() {
        // Fails as a solve would on coefficients or conditions that do not fit the mesh.
        let assignment = Assignment::new(&mesh, &case.physics, observer)?;
        let (mesh, assignment) = match case.physics.lacks_rock() {
            true => assignment.without_rock(mesh.clone())?,
            false => (mesh.clone(), assignment),
        };
        findings.extend(Problem::new(mesh, case.physics.clone(), assignment)?.absurd_values());
    }
    findings.sort_by_key(|finding| finding.severity);
    Ok(Diagnosis {
        network: NetworkStatistics::of(&mesh, &network, &tagging)?,
        regularity: Regularity::worst(&mesh, &cell_regularities),
        quality: Quality::of(&mesh, &network.faces).summary(),
        fracture_faces: network.faces,
        findings,
        mesh,
        inputs: case.files.clone(),
    })
}

/// Tags the fractures as far as the mesh allows, and adds the faults that this finds.
fn tag_leniently(mesh: &Mesh, case: &Case, findings: &mut Vec<Finding>, observer: &dyn Observer) -> Result<Tagging> {
    let findings = RefCell::new(findings);
    let report = |finding: Finding| {
        let mut findings = findings.borrow_mut();
        // A finding is known if there is one of its kind with as many offenders.
        let is_known = findings.iter().any(|known| known.kind == finding.kind && known.count >= finding.count);
        if !is_known {
            findings.push(finding);
        }
        Ok(())
    };
    Tagging::reporting(mesh, &case.physics.fractures, observer, &report)
}

/// Groups that are named like fractures and lie on the boundary.
fn suspect_groups(mesh: &Mesh) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (group, faces) in mesh.groups.iter().zip(mesh.group_faces().rows()) {
        let name = group.name.to_lowercase();
        if !name.starts_with("frac") && !name.starts_with("fault") {
            continue;
        }
        let on_boundary = faces.iter().copied().filter(|&face| mesh.is_boundary(face as usize)).collect();
        if let Some(finding) = network::diagnose::on_boundary(mesh, &group.name, on_boundary) {
            findings.push(Finding { severity: Severity::Warning, ..finding });
        }
    }
    findings
}

/// The connected parts of the domain on whose boundary the case gives no pressure.
fn parts_without_pressure(mesh: &Mesh, case: &Case) -> Result<Option<Finding>> {
    let (boundary, conditions) = Assignment::boundary_conditions(mesh, &case.physics)?;
    // A study takes the pressures that it lacks from the exact solution, and a well may give one.
    if case.physics.has_exact() || case.physics.wells.iter().any(|well| !well.has_given_rate()) {
        return Ok(None);
    }
    let mut anchors = Vec::new();
    for (place, &face) in boundary.iter().enumerate() {
        if conditions.iter().any(|layers| matches!(layers.get(place).given, Some(Given::Pressure(_)))) {
            anchors.push(mesh.face_cells[face as usize][0] as usize);
        }
    }
    let floating = FloatingParts::new(mesh, mesh.components(), anchors.into_iter())?;
    let cells = indices_where(mesh.cell_count(), |cell| floating.index_of(cell).is_some());
    let Some(&first) = cells.first() else { return Ok(None) };
    let message = format!(
        "no pressure is given on {} of the domain, such as around {}; add a [[boundary]] with a `pressure` there, \
         or else its sources must balance and its mean pressure is zero",
        counted(floating.parts.len(), "part"),
        mesh.cell_place(first as usize)
    );
    Ok(Finding::of("no-pressure-condition", Severity::Warning, Offenders::Cells(cells), |_| message))
}

/// All connected parts of the domain but the first.
fn disconnected_parts(mesh: &Mesh) -> Option<Finding> {
    let (cell_parts, part_count) = mesh.components();
    let cells = indices_where(mesh.cell_count(), |cell| cell_parts[cell] > 0);
    let place = mesh.cell_place(*cells.first()? as usize);
    let message = format!(
        "the domain has {} apart from the rest, such as around {place}; join them, or give each a pressure condition",
        counted(part_count - 1, "part")
    );
    Finding::of("disconnected-parts", Severity::Warning, Offenders::Cells(cells), |_| message)
}
