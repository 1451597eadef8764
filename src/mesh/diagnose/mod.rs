//! What can be wrong with a mesh, where it is, and how to mend it.

mod blemishes;
mod conformity;
mod soundness;

pub use blemishes::{ERASED_TAGS, blemishes};
pub use conformity::{hidden_walls, nonconforming};
pub use soundness::{require_sound_cells, unsound_cells};

use super::Mesh;
use crate::error::{Result, bail, counted};
use crate::geometry::Point;

/// How much a [`Finding`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A solve would fail or be wrong.
    Error,
    /// A solve works, but may not be what was meant or may be inaccurate.
    Warning,
    /// Harmless, or put right on reading.
    Note,
}

/// What a finding is about.
#[derive(Clone, Debug)]
pub enum Offenders {
    Cells(Vec<u32>),
    Faces(Vec<u32>),
    /// Points, segments or polygons that are not part of the mesh's topology.
    Loose(Vec<Vec<Point>>),
}

/// One kind of fault in a mesh.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Finding {
    /// A fixed name, such as `near-miss`. `docs/meshes.md` lists them.
    pub kind: &'static str,
    /// How much it matters.
    pub severity: Severity,
    /// How many cells, faces or nodes have it.
    pub count: usize,
    /// The cause, the place and the cure.
    pub message: String,
    #[serde(skip)]
    pub(crate) offenders: Offenders,
}

impl Finding {
    /// A finding, if there are offenders. `message` gets their number.
    pub(crate) fn of(
        kind: &'static str,
        severity: Severity,
        offenders: Offenders,
        message: impl FnOnce(usize) -> String,
    ) -> Option<Self> {
        let count = match &offenders {
            Offenders::Cells(list) | Offenders::Faces(list) => list.len(),
            Offenders::Loose(list) => list.len(),
        };
        (count > 0).then(|| Self { kind, severity, count, message: message(count), offenders })
    }

    /// Fails with the first error among the findings.
    pub(crate) fn forbid(findings: impl IntoIterator<Item = Self>) -> Result<()> {
        match findings.into_iter().find(|finding| finding.severity == Severity::Error) {
            Some(finding) => bail!("{}", finding.message),
            None => Ok(()),
        }
    }
}

impl Mesh {
    /// A finding on cells: "3 cells: `what`, such as element 7 at (...); `cure`".
    fn cells_finding(
        &self,
        kind: &'static str,
        severity: Severity,
        cells: Vec<u32>,
        [what, cure]: [&str; 2],
    ) -> Option<Finding> {
        let place = self.cell_place(*cells.first()? as usize);
        Finding::of(kind, severity, Offenders::Cells(cells), |count| {
            format!("{} {what}, such as {place}; {cure}", counted(count, "cell"))
        })
    }

    /// The same on faces.
    pub(crate) fn faces_finding(
        &self,
        kind: &'static str,
        severity: Severity,
        faces: Vec<u32>,
        [what, cure]: [&str; 2],
    ) -> Option<Finding> {
        let place = self.face_place(*faces.first()? as usize);
        Finding::of(kind, severity, Offenders::Faces(faces), |count| {
            format!("{} {what}, such as {place}; {cure}", counted(count, "face"))
        })
    }
}
