//! Writes a model for ParaView without solving it.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::statistics::ClassStatistics;
use super::tag::tagged_domain;
use crate::case::Case;
use crate::error::Result;
use crate::io::output::Output;
use crate::network::Domain;
use crate::problem::Problem;
use crate::progress::{Observer, stop_if_cancelled};
use crate::report::as_text;
use crate::results::model_blocks;

/// A model that has been written. It serializes to the JSON of `fissura export`.
#[derive(Serialize)]
pub struct Export {
    #[serde(flatten)]
    pub(crate) statistics: ClassStatistics,
    #[serde(serialize_with = "as_text")]
    output: PathBuf,
}

impl std::fmt::Debug for Export {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Export({})", self.output.display())
    }
}

impl Export {
    /// The file to open.
    pub fn output(&self) -> &Path {
        &self.output
    }
}

impl Case {
    /// Writes `model.vtm`: the matrix, fractures, intersections and boundary, with their coefficients
    /// and conditions.
    pub fn export(&self, folder: impl AsRef<Path>, observer: &dyn Observer) -> Result<Export> {
        let problem = self.problem_observed(observer)?;
        write_model(self, &problem.domain, Some(&problem), folder.as_ref(), observer)
    }
}

/// Like [`Case::export`], for a case that has no coefficients.
pub fn export_geometry(case: &Case, folder: &Path, observer: &dyn Observer) -> Result<Export> {
    let (domain, _) = tagged_domain(case, observer)?;
    write_model(case, &domain, None, folder, observer)
}

fn write_model(
    case: &Case,
    domain: &Domain,
    problem: Option<&Problem>,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<Export> {
    let statistics = ClassStatistics::of(domain)?;
    let blocks = model_blocks(domain, problem);
    stop_if_cancelled(observer)?;
    let mut output = Output::sparing(&case.files);
    blocks.write(&mut output, folder, domain.mesh.comm())?;
    output.commit_listed(folder, "model")?;
    Ok(Export { statistics, output: blocks.index_file(folder) })
}
