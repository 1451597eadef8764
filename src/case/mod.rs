//! Case files: where the mesh comes from, the physics, and what to sample.

mod alone;
mod cavities;
mod entries;
mod field_entries;
mod field_regions;
mod field_shares;
mod fields;
mod identity;
mod inputs;
mod materials;
mod mesh_section;
mod network;
mod overrides;
mod parse;
mod reader;
mod source;
mod time_sections;
mod tracer_sections;
mod values;

pub use inputs::CaseInputs;
pub use network::FractureNetwork;
pub use source::{Loaded, Source};
pub use time_sections::{Observed, TransientSettings};
pub use tracer_sections::{HeatSettings, TracerSettings};

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Result, ensure};
use crate::io::text;
use crate::mesh::Mesh;
use crate::mesher::MeshOptions;
use crate::network::{ChangedContacts, Network};
use crate::problem::{Assignment, Physics, Problem, Tagging, doubts};
use crate::progress::{Observer, Silent, stop_if_cancelled};
use crate::results::Line;
use crate::scheme::Scheme;
use crate::solve::Options;
use crate::tracer::Carried;
use fields::Fields;

/// A parsed case file.
#[derive(Clone, Debug)]
pub struct Case {
    /// What messages call it.
    pub(crate) name: String,
    pub(crate) text: String,
    /// The case file and all that it refers to.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) source: Source,
    pub(crate) meshing: MeshOptions,
    pub(crate) physics: Arc<Physics>,
    pub(crate) scheme: Scheme,
    pub(crate) accuracy: Option<f64>,
    pub(crate) lines: Vec<Line>,
    pub(crate) tracer: TracerSettings,
    pub(crate) transient: TransientSettings,
    pub(crate) fields: Fields,
    /// The definitions that were given other values than the file's.
    pub(crate) overrides: serde_json::Map<String, serde_json::Value>,
}

impl Case {
    /// Reads a case file and the fracture networks that it names. Paths in it are relative to it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_observed(path, &Silent)
    }

    /// Parses the text of a case file. Paths in it are relative to the current folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, &CaseInputs::default(), &Silent)
    }

    /// The default options, with the case's scheme.
    pub fn options(&self) -> Options {
        Options::new(self.scheme)
    }

    /// Reads or makes the mesh, and binds the case to it.
    ///
    /// A script, or `mesher = "gmsh"`, runs the `fissura` program: the one that the variable `FISSURA_PROGRAM`
    /// names, or else the one on `PATH`.
    pub fn problem(&self) -> Result<Problem> {
        self.problem_observed(&Silent)
    }

    /// Like [`Self::problem`], with progress and notes.
    pub fn problem_observed(&self, observer: &dyn Observer) -> Result<Problem> {
        let problem = self.own_problem(observer)?;
        problem.warn_of_coarse_wells(observer)?;
        Ok(problem)
    }

    /// Without the warnings that concern only the schemes.
    pub(crate) fn own_problem(&self, observer: &dyn Observer) -> Result<Problem> {
        self.bind(self.load(observer)?.connect(observer)?, observer)
    }

    /// Binds the case to another mesh than its own.
    pub fn problem_on(&self, mesh: Mesh) -> Result<Problem> {
        Self { source: Source::Missing, ..self.clone() }.bind(mesh, &Silent)
    }

    /// Like [`Self::read`], with the notes on its networks.
    pub fn read_observed(path: impl AsRef<Path>, observer: &dyn Observer) -> Result<Self> {
        Self::read_with(path, &CaseInputs::default(), observer)
    }

    /// Like [`Self::read`], with inputs in memory, and with notes. Paths in the file stay relative to it.
    pub fn read_with(path: impl AsRef<Path>, inputs: &CaseInputs, observer: &dyn Observer) -> Result<Self> {
        let path = path.as_ref();
        let inputs = inputs.clone().in_folder(path.parent().unwrap_or(Path::new("")));
        let mut case = Self::of_text(&path.display().to_string(), &text::read(path)?, &inputs, observer)?;
        case.files.push(path.into());
        Ok(case)
    }

    /// A case that has a mesh and nothing else.
    pub(crate) fn of_source(path: &Path, source: Source) -> Self {
        Self {
            name: path.display().to_string(),
            text: String::new(),
            files: vec![path.into()],
            source,
            meshing: MeshOptions::default(),
            physics: Arc::default(),
            scheme: Scheme::default(),
            accuracy: None,
            lines: Vec::new(),
            tracer: TracerSettings::default(),
            transient: TransientSettings::default(),
            fields: Fields::default(),
            overrides: serde_json::Map::new(),
        }
    }

    /// Selects what applies where, and only then perturbs a built-in mesh.
    pub(crate) fn assign(&self, mesh: &mut Mesh, observer: &dyn Observer) -> Result<Assignment> {
        stop_if_cancelled(observer)?;
        observer.stage("tagging");
        self.meshing.cavities.iter().try_for_each(|cavity| cavity.require_wall_in(mesh, &self.meshing.cavities))?;
        self.fields.serve(mesh);
        let assignment = Assignment::new(mesh, &self.physics, observer)?;
        if let (Source::Grid { grid, perturb }, None) = (&self.source, &mesh.part)
            && *perturb > 0.0
        {
            let marks: Vec<_> = (0..mesh.face_count()).map(|face| assignment.mark(mesh, face)).collect();
            mesh.perturb(&(grid.cell_size() * *perturb), |face| marks[face]).map_err(|error| error.at(&self.name))?;
        }
        Ok(assignment)
    }

    pub(crate) fn bind(&self, mut mesh: Mesh, observer: &dyn Observer) -> Result<Problem> {
        self.physics.require_steady()?;
        let assignment = self.assign(&mut mesh, observer)?;
        if self.physics.lacks_rock() {
            return self.bind_to_fractures(mesh, assignment, observer);
        }
        ensure!(mesh.has_rock(), "{}: the mesh has fractures alone; give the rock `permeability = 0`", self.name);
        let problem = Problem::new(mesh, self.physics.clone(), assignment)?;
        self.note_doubts_of(&problem, observer);
        problem.note_landings(observer)?;
        Ok(problem)
    }

    fn note_doubts_of(&self, problem: &Problem, observer: &dyn Observer) {
        self.note_doubts(problem.mesh(), &problem.assignment.tagging, &problem.domain.network, observer);
        if problem.mesh().part.is_none() {
            for finding in problem.absurd_values() {
                observer.warning(&finding.message);
            }
        }
    }

    /// Warns of what does not stop a solve, but can make its answer far off.
    /// A part of a distributed mesh sees too little to judge.
    pub(crate) fn note_doubts(&self, mesh: &Mesh, tagging: &Tagging, network: &Network, observer: &dyn Observer) {
        if mesh.part.is_none() {
            for finding in doubts::all(mesh, &self.physics, tagging, network) {
                observer.warning(&finding.message);
            }
            match ChangedContacts::of(mesh, network, &self.outlines()) {
                Some(changed) if changed.is_by_a_disc_alone() => observer.warning(&changed.message()),
                Some(changed) => observer.note(&changed.message()),
                None => {}
            }
        }
    }

    /// The case for a job that may refine to an accuracy. That finds what a `where` selects between the centres.
    pub(crate) fn for_accuracy(&self, accuracy: Option<f64>) -> Cow<'_, Self> {
        if accuracy.is_none() {
            return Cow::Borrowed(self);
        }
        let mut case = self.clone();
        let Physics { matrix, fractures, boundaries, .. } = Arc::make_mut(&mut case.physics);
        let of_matrix = matrix.iter_mut().map(|(selector, _)| selector);
        let of_fractures =
            fractures.iter_mut().filter(|entry| !entry.has_bare_where()).map(|entry| &mut entry.selector);
        for selector in of_matrix.chain(of_fractures).chain(boundaries.iter_mut().map(|entry| &mut entry.selector)) {
            selector.may_be_thin = true;
        }
        Cow::Owned(case)
    }

    /// Makes refinement follow the jumps of a tracer's data too.
    pub(crate) fn follow_tracer_formulas(&mut self, carried: Carried) {
        let physics = Arc::make_mut(&mut self.physics);
        let of_rocks = physics.rocks().flat_map(|rock| carried.formulas_in(&rock.storage));
        let of_inlets = physics.boundaries.iter().map(|entry| &entry.condition.concentration);
        let settings = &self.tracer.transport;
        let formulas = of_inlets.chain([&settings.initial, &settings.source_concentration]).flatten();
        physics.followed = of_rocks.chain(formulas).cloned().collect();
    }

    /// Gives each disc and ellipse a polygon of its own area, with so many corners.
    pub(crate) fn set_disc_corners(&mut self, corners: usize) -> Result<()> {
        for outline in Arc::make_mut(&mut self.physics).fractures.iter_mut().flat_map(|entry| &mut entry.outlines) {
            if let Some(ellipse) = outline.ellipse {
                outline.pieces = vec![ellipse.of_same_area(corners).map_err(|error| error.at("--disc-corners"))?];
            }
        }
        Ok(())
    }
}
