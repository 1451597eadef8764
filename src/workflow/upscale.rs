//! Upscales a case: which conditions apply to its block, and each scheme's tensors.

use serde::Serialize;

use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::problem::Problem;
use crate::progress::{Observer, stop_if_cancelled};
use crate::report::as_map;
use crate::scheme::Scheme;
use crate::solve::Options;
use crate::solve::upscale::{EffectivePermeability, UpscaleConditions, effective_permeability};

/// What [`Case::upscale`] should do. Start from the default, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UpscaleRequest {
    /// The schemes, each with its solver; none stands for [`Case::options`].
    pub runs: Vec<Options>,
    /// How to drive the block; none stands for linear conditions and, on a box, closed ones too.
    pub conditions: Vec<UpscaleConditions>,
}

/// A block's effective permeabilities. It serializes to the JSON of `fissura upscale`.
pub struct Upscaling {
    pub(crate) domain: DomainStatistics,
    pub(crate) runs: Vec<SchemeTensors>,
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

    /// The tensor of a scheme under some conditions, if it was computed.
    pub fn get(&self, scheme: Scheme, conditions: UpscaleConditions) -> Option<&EffectivePermeability> {
        let run = self.runs.iter().find(|run| run.scheme == scheme)?;
        run.tensors.iter().find(|(known, _)| *known == conditions).map(|(_, tensor)| tensor)
    }
}

impl Case {
    /// Computes the effective permeability of the case's block. Its boundaries and sources play no part.
    pub fn upscale(&self, request: &UpscaleRequest, observer: &dyn Observer) -> Result<Upscaling> {
        let problem = self.problem_observed(observer)?;
        let conditions = match &request.conditions[..] {
            [] => default_conditions(problem.mesh(), observer),
            given => given,
        };
        let mut runs = Vec::new();
        for options in self.runs_or_own(&request.runs) {
            runs.push(SchemeTensors::new(&problem, conditions, &options, observer)?);
        }
        Ok(Upscaling { domain: DomainStatistics::of(problem.mesh(), &problem.domain.network)?, runs })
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
    fn new(
        problem: &Problem,
        all_conditions: &[UpscaleConditions],
        options: &Options,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let mut tensors = Vec::new();
        for &conditions in all_conditions {
            stop_if_cancelled(observer)?;
            let is_repeated = tensors.iter().any(|&(done, _)| done == conditions);
            if !is_repeated {
                tensors.push((conditions, effective_permeability(problem, conditions, options, observer)?));
            }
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
        }
        let runs = (self.runs.len() > 1).then_some(&self.runs[..]);
        TopKeys { domain: &self.domain, first: &self.runs[0], runs }.serialize(serializer)
    }
}
