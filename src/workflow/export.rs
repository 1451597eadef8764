//! Writes a model for ParaView or for another simulator, without solving it.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::accuracy::ErrorControl;
use super::intervals::{BoundaryIntervals, ErrorReport};
use super::refinement::Refinement;
use super::statistics::ClassStatistics;
use super::tag::tagged_domain;
use crate::case::Case;
use crate::certify::BoundaryBounds;
use crate::error::{Error, Result, Setback, bail};
use crate::export::{ExportFormat, Model};
use crate::index::{FaceId, FaceSide};
use crate::io::output::{Output, require_usable_folder};
use crate::mesher::{self, Drilling};
use crate::network::{Domain, RidgeKind};
use crate::problem::Problem;
use crate::problem::well::WellSetting;
use crate::progress::{Observer, begin_stage, stop_if_cancelled};
use crate::report::as_text;
use crate::results::model_blocks;
use crate::scheme::Scheme;
use crate::solve::Options;
use crate::table::{sorted_set, widen};

/// A model that has been written. It serializes to the JSON of `fissura export`.
#[derive(Serialize)]
pub struct Export {
    #[serde(flatten)]
    pub(crate) statistics: ClassStatistics,
    #[serde(serialize_with = "as_text")]
    output: PathBuf,
    #[serde(flatten)]
    pub(crate) error: ErrorReport<BoundaryIntervals>,
}

/// What [`Case::export_for`] should do. Start from [`Self::new`], and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExportRequest {
    /// The program that the files are for; without one, they are for ParaView.
    pub format: Option<ExportFormat>,
    /// The accuracy to refine the mesh to first. Only one that is given here counts, and not the case's own.
    pub error: ErrorControl,
    /// Where the files go.
    pub folder: PathBuf,
}

impl ExportRequest {
    /// With the case's own mesh.
    pub fn new(format: ExportFormat, folder: impl Into<PathBuf>) -> Self {
        Self { format: Some(format), error: ErrorControl::default(), folder: folder.into() }
    }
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

    /// Why the accuracy that was asked for was not reached. The files are written all the same.
    pub fn shortfall(&self) -> Option<&str> {
        self.error.shortfall.as_deref()
    }
}

impl Case {
    /// Writes `model.vtm`: the matrix, fractures, intersections and boundary, with their coefficients
    /// and conditions.
    pub fn export(&self, folder: impl AsRef<Path>, observer: &dyn Observer) -> Result<Export> {
        self.export_for(
            &ExportRequest { format: None, error: ErrorControl::default(), folder: folder.as_ref().into() },
            observer,
        )
    }

    /// Does all that `fissura export` does.
    pub fn export_for(&self, request: &ExportRequest, observer: &dyn Observer) -> Result<Export> {
        let ExportRequest { format, error: control, folder } = request;
        require_usable_folder(folder)?;
        let mut case = self.for_accuracy(control.accuracy).into_owned();
        case.accuracy = None;
        let target = control.target(&case, 1)?;
        if format.is_some_and(|format| format != ExportFormat::Ogs) {
            case.require_rock("any format but `ogs`")?;
        }
        let mut problem = case.own_problem(observer)?;
        let mut error = ErrorReport::NONE;
        if let Some(target) = target {
            let adapted = Refinement { case: &case, target, max_cells: control.max_cells, observer }
                .run::<BoundaryBounds>(&problem)?;
            error = adapted.report(&case);
            problem = adapted.problem().clone();
        }
        let Some(format) = *format else {
            problem.warn_of_coarse_wells(observer)?;
            return Ok(Export { error, ..write_model(self, &problem.domain, Some(&problem), folder, observer)? });
        };
        begin_stage(observer, "exporting")?;
        problem = in_simplices_with_holes(&problem, observer)?;
        if format.splits_nodes() {
            problem = with_splittable_fractures(problem)?;
        }
        let model = Model::new(&problem, &well_potentials(&problem, observer)?, format == ExportFormat::Porepy, None)?;
        let mut files = Output::sparing(&self.files);
        let output = format.write(&model, &mut files, folder, observer)?;
        stop_if_cancelled(observer)?;
        files.commit_listed(folder, "model")?;
        Ok(Export { statistics: ClassStatistics::of(&problem.domain)?, output, error })
    }
}

fn refusal(setback: Setback) -> Error {
    setback.into_error(|flaw| format!("the case cannot be exported, as {flaw}"))
}

/// Other programs have no well that is a line.
fn in_simplices_with_holes(problem: &Problem, observer: &dyn Observer) -> Result<Problem> {
    if !problem.mesh().is_simplicial() {
        observer.note("the cells are split into triangles or tetrahedra, which every format takes");
    }
    if problem.physics.wells.is_empty() {
        return Ok(problem.in_simplices()?.0);
    }
    let wells = (0..problem.physics.wells.len()).collect();
    Ok(Drilling::for_schemes(wells, observer).applied_to(problem).map_err(refusal)?.0)
}

/// Nor have they a wall of one pressure and a given rate, so such a well gets the pressure that gives its rate here.
fn well_potentials(problem: &Problem, observer: &dyn Observer) -> Result<Vec<f64>> {
    let Some(well) = problem.physics.wells.iter().find(|well| well.has_given_rate()) else {
        return Ok(problem
            .well_settings()?
            .into_iter()
            .map(|(WellSetting::Rate(own) | WellSetting::Potential(own))| own)
            .collect());
    };
    observer.warning(&format!(
        "the wall of a well with a given rate, such as `{}`, gets the pressure that gives this rate with VAG-FE. It will not \
         keep the rate if you change the model",
        well.name
    ));
    Ok(problem
        .solve_observed(&Options::new(Scheme::VagFe), observer)?
        .wells()
        .iter()
        .map(|flow| flow.potential)
        .collect())
}

/// A face whose vertices are all on a rim has no node to split, and would be dropped. Bisection gives it one.
pub(super) fn with_splittable_fractures(mut problem: Problem) -> Result<Problem> {
    const MOST_ROUNDS: usize = 8;
    for _ in 0..MOST_ROUNDS {
        let Domain { mesh, network, .. } = &*problem.domain;
        let classes = |face: usize, side| sorted_set(problem.domain.classes_on(FaceId::new(face), side));
        let is_whole = |index: &usize| {
            classes(network.face(*index), FaceSide::First) == classes(network.face(*index), FaceSide::Second)
        };
        let edge_of = |index: usize| match mesh.face_vertices[network.face(index)] {
            [a, b] => [a.min(b), a.max(b)],
            _ => {
                let ridges = widen(&network.face_ridges[index]).map(|ridge| network.ridges[ridge]);
                ridges.min_by_key(|ridge| ridge.kind == RidgeKind::Tip).map_or([0; 2], |ridge| ridge.ends)
            }
        };
        let edges = sorted_set((0..network.faces.len()).filter(is_whole).map(edge_of));
        if edges.is_empty() {
            return Ok(problem);
        }
        let roles = problem.face_roles();
        problem = problem.on_refined(
            mesher::bisect(mesh, &|face| roles[face], &mesher::Bisection::of(edges), usize::MAX).map_err(refusal)?,
        )?;
    }
    bail!("some fracture faces have no node that can be split; use a smaller `size_at_fractures`")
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
    Ok(Export { statistics, output: blocks.index_file(folder), error: ErrorReport::NONE })
}
