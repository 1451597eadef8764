//! Upscales a case: which conditions apply to its block, and each scheme's tensors.

use std::path::PathBuf;

use serde::Serialize;

use super::accuracy::ErrorControl;
use super::footprint::Stage;
use super::intervals::{ErrorReport, PermeabilityIntervals};
use super::refinement::Refinement;
use super::saved_mesh::elements_to_save;
use super::spread::diagonal_spreads;
use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::certify::PermeabilityBounds;
use crate::error::{Result, bail, ensure};
use crate::io::MeshFile;
use crate::io::output::{Output, require_usable_file};
use crate::mesh::Mesh;
use crate::mesher::Cavity;
use crate::problem::{Physics, Problem};
use crate::progress::{Observer, stop_if_cancelled};
use crate::scheme::Scheme;
use crate::solve::Options;
use crate::solve::upscale::{
    EffectivePermeability, UpscaleConditions, effective_permeability, under_linear_conditions,
};
use crate::table::as_map;

/// What [`Case::upscale`] should do. Start from the default, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UpscaleRequest {
    /// The schemes, each with its solver; none stands for [`Case::options`].
    pub runs: Vec<Options>,
    /// How to drive the block; none stands for linear conditions and, on a box, closed ones too.
    pub conditions: Vec<UpscaleConditions>,
    /// Bounds on the tensor under linear conditions, and the accuracy to refine to. With an accuracy, that
    /// tensor is the best estimate, and the schemes run on the last mesh only for closed conditions.
    pub error: ErrorControl,
    /// A file for the last mesh of a refinement.
    pub mesh_file: Option<PathBuf>,
}

/// A block's effective permeabilities. It serializes to the JSON of `fissura upscale`.
pub struct Upscaling {
    pub(crate) domain: DomainStatistics,
    pub(crate) runs: Vec<SchemeTensors>,
    pub(crate) error: ErrorReport<PermeabilityIntervals>,
}

/// One scheme's tensor under each of the conditions, of which there is at least one.
#[derive(Debug)]
pub struct SchemeTensors {
    pub scheme: Scheme,
    pub tensors: Vec<(UpscaleConditions, EffectivePermeability)>,
}

impl std::fmt::Debug for Upscaling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Upscaling").field(&self.runs).finish()
    }
}

impl Upscaling {
    /// The tensor of the first run under the first conditions.
    pub fn first(&self) -> &EffectivePermeability {
        let (_, tensor) = &self.runs[0].tensors[0];
        tensor
    }

    /// The tensors below and above the true one under linear conditions, if they were computed.
    pub fn bounds(&self) -> Option<&PermeabilityIntervals> {
        self.error.bounds.as_ref()
    }

    /// Why the accuracy that was asked for was not reached. The results and their bounds hold all the same.
    pub fn shortfall(&self) -> Option<&str> {
        self.error.shortfall.as_deref()
    }

    /// For each of the conditions that several schemes were run under, the spread of each diagonal entry.
    pub(crate) fn spreads(&self) -> Vec<(UpscaleConditions, Vec<f64>)> {
        let mut spreads = Vec::new();
        for (number, &(conditions, _)) in self.runs[0].tensors.iter().enumerate() {
            let is_best_estimate = conditions == UpscaleConditions::Linear && !self.error.adaptation.is_empty();
            if self.runs.len() > 1 && !is_best_estimate {
                let tensors: Vec<_> = self.runs.iter().map(|run| &run.tensors[number].1).collect();
                spreads.push((conditions, diagonal_spreads(&tensors)));
            }
        }
        spreads
    }

    /// The tensor of a scheme under some conditions, if it was computed.
    pub fn get(&self, scheme: Scheme, conditions: UpscaleConditions) -> Option<&EffectivePermeability> {
        let run = self.runs.iter().find(|run| run.scheme == scheme)?;
        run.tensors.iter().find(|(known, _)| *known == conditions).map(|(_, tensor)| tensor)
    }
}

impl Case {
    /// Computes the effective permeability of the case's block. Its boundaries and sources play no part.
    pub fn upscale(&self, request: &UpscaleRequest, observer: &dyn Observer) -> Result<Upscaling> {
        if let Some(Cavity { place, .. }) = self.meshing.cavities.first() {
            bail!(
                "{place}: a block with a cavity cannot be upscaled; make it a [[matrix]] entry of very tight or very open rock"
            );
        }
        let target = request.error.target(self, 1)?;
        ensure!(target.is_some() || request.mesh_file.is_none(), "only a refined mesh is written; give --accuracy too");
        let mesh_file = request.mesh_file.as_deref().map(|path| MeshFile::new(path, true)).transpose()?;
        if let Some(file) = &mesh_file {
            require_usable_file(file.path)?;
        }
        let all_options = self.runs_or_own(&request.runs);
        // The case's own boundaries and wells play no part.
        let stages = request.error.stages(&Physics::default(), target, &all_options);
        let case = &*self.for_accuracy(target);
        let mut problem = if case.physics.lacks_rock() {
            case.block_of_fractures(&stages, observer)?
        } else {
            case.problem_with_room_for(&stages, observer)?
        };
        let conditions = match &request.conditions[..] {
            [] => default_conditions(problem.mesh(), observer),
            given => given,
        };
        let has_linear = conditions.contains(&UpscaleConditions::Linear);
        let mut best_linear = None;
        let error = if let Some(target) = target {
            ensure!(has_linear, "only linear conditions have bounds, so an accuracy needs them among --conditions");
            let refinement = Refinement { case, target, max_cells: request.error.max_cells, observer };
            let adapted = refinement.run::<PermeabilityBounds>(&problem)?;
            let iterations = vec![adapted.iterations()[1]; problem.mesh().dimension];
            problem = adapted.problem().clone();
            let middle = adapted.enclosure.bounds.middle();
            best_linear =
                Some(EffectivePermeability::new(&problem, UpscaleConditions::Linear, &middle, iterations, observer));
            adapted.report(self)
        } else if has_linear {
            request.error.measure::<PermeabilityBounds>(self, &problem, observer)?.0
        } else {
            ErrorReport::unmeasured("only linear conditions have bounds")
        };
        let mut runs = Vec::new();
        for options in all_options {
            runs.push(SchemeTensors::new(&problem, conditions, best_linear.as_ref(), &options, observer)?);
        }
        if let Some(file) = mesh_file {
            let mut output = Output::sparing(&self.files);
            file.write(
                &mut output,
                &elements_to_save(problem.mesh(), &problem.assignment, &problem.physics, &file),
                None,
            )?;
            output.commit()?;
        }
        Ok(Upscaling { domain: DomainStatistics::of(problem.mesh(), &problem.domain.network)?, runs, error })
    }

    /// The clusters that reach the boundary, whichever the case's own conditions drive.
    fn block_of_fractures(&self, stages: &[Stage], observer: &dyn Observer) -> Result<Problem> {
        let mut case = self.clone();
        let physics = std::sync::Arc::make_mut(&mut case.physics);
        (physics.boundaries, physics.boundary_names, physics.wells, physics.points) = Default::default();
        let problem = under_linear_conditions(&case.own_problem(observer)?)?;
        let mesh = problem.mesh();
        stages.iter().try_for_each(|stage| stage.require_room_on(mesh))?;
        let boundary = mesh.boundary_faces();
        ensure!(
            !boundary.is_empty(),
            "no fracture reaches the boundary, so the block's permeability is 0 like its rock's"
        );
        ensure!(
            mesh.provenance.volume.is_some() || boundary.iter().all(|&face| mesh.box_side(face as usize).is_some()),
            "the mesh of fractures alone does not fill its box, so its volume is unknown; upscale the case that it was made from"
        );
        Ok(problem)
    }
}

fn default_conditions(mesh: &Mesh, observer: &dyn Observer) -> &'static [UpscaleConditions] {
    // A 2D mesh may lie in a tilted plane.
    let lies_along_axes = mesh.axes()[..2].iter().all(|axis| axis.amax() >= 1.0 - 1e-12);
    let fills_its_box = mesh.boundary_faces().iter().all(|&face| mesh.box_side(face as usize).is_some());
    if lies_along_axes && fills_its_box {
        return &[UpscaleConditions::Linear, UpscaleConditions::Closed];
    }
    observer.note("the block is not a box along the axes, so only linear conditions are used");
    &[UpscaleConditions::Linear]
}

impl SchemeTensors {
    /// `best_linear` takes the place of the scheme's tensor under linear conditions.
    fn new(
        problem: &Problem,
        all_conditions: &[UpscaleConditions],
        best_linear: Option<&EffectivePermeability>,
        options: &Options,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let mut tensors = Vec::new();
        for &conditions in all_conditions {
            stop_if_cancelled(observer)?;
            let is_repeated = tensors.iter().any(|&(done, _)| done == conditions);
            if is_repeated {
                continue;
            }
            let tensor = match best_linear.filter(|_| conditions == UpscaleConditions::Linear) {
                Some(best) => best.clone(),
                None => effective_permeability(problem, conditions, options, observer)?,
            };
            tensors.push((conditions, tensor));
        }
        Ok(Self { scheme: options.scheme, tensors })
    }
}

/// The first conditions' tensor stands at the top, and each one's under the conditions' name.
impl Serialize for SchemeTensors {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct RunKeys<'a> {
            #[serde(flatten)]
            first: &'a EffectivePermeability,
            scheme: Scheme,
            conditions: UpscaleConditions,
            #[serde(flatten, serialize_with = "as_map")]
            each: &'a [(UpscaleConditions, EffectivePermeability)],
        }
        let (conditions, first) = &self.tensors[0];
        RunKeys { first, scheme: self.scheme, conditions: *conditions, each: &self.tensors }.serialize(serializer)
    }
}

/// The first run stands at the top. If there are several, `runs` lists all.
impl Serialize for Upscaling {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct TopKeys<'a> {
            #[serde(flatten)]
            domain: &'a DomainStatistics,
            #[serde(flatten)]
            first: &'a SchemeTensors,
            #[serde(skip_serializing_if = "Option::is_none")]
            runs: Option<&'a [SchemeTensors]>,
            #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
            spread: Vec<(UpscaleConditions, Vec<f64>)>,
            #[serde(flatten)]
            error: &'a ErrorReport<PermeabilityIntervals>,
        }
        let runs = (self.runs.len() > 1).then_some(&self.runs[..]);
        TopKeys { domain: &self.domain, first: &self.runs[0], runs, spread: self.spreads(), error: &self.error }
            .serialize(serializer)
    }
}
