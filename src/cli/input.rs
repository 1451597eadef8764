//! Arguments that several subcommands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, ValueEnum};

use super::{Console, Summary};
use crate::case::{Case, Source};
use crate::error::{Result, ensure};
use crate::io::networks::{self, Format};
use crate::io::output::Output;
use crate::io::{MeshFile, ending};
use crate::linalg::Solver;
use crate::mesh::{Elements, Mesh};
use crate::network::Domain;
use crate::problem::{FractureEntry, Selector, Tagging};
use crate::progress::Observer;
use crate::scheme::Scheme;
use crate::solve::Options;

pub fn positive(text: &str) -> Result<f64, &'static str> {
    crate::io::text::number(text).filter(|&number| number > 0.0).ok_or("expected a positive number")
}

/// The folder for a case's results if the user names none.
pub fn default_folder(case: &Path, suffix: &str) -> PathBuf {
    Path::new("results").join(case.file_stem().unwrap_or_default().to_string_lossy().into_owned() + suffix)
}

pub fn read_case(path: &Path, console: &Console) -> Result<Case> {
    let is_mesh = ["msh", "vtu", "vtk", "geo"].contains(&ending(path).as_str());
    ensure!(!is_mesh, "{} is a mesh, and a case file is needed; start one with `fissura init {0}`", path.display());
    Case::read_observed(path, console)
}

#[derive(Args)]
pub struct Input {
    /// A mesh (.msh, .vtu, .vtk) or a case file (.toml)
    pub input: PathBuf,
    /// The cell array that holds the groups of a VTK mesh
    #[arg(long, value_name = "ARRAY")]
    groups: Option<String>,
}

impl Input {
    pub fn is_case(&self) -> bool {
        ending(&self.input) == "toml"
    }

    /// A mesh file is a case with nothing else in it.
    pub fn case(&self, console: &Console) -> Result<Case> {
        let mut case = match self.is_case() {
            true => Case::read_observed(&self.input, console)?,
            false => Case::of_source(&self.input, Source::File { path: self.input.clone(), group_array: None }),
        };
        if let (Source::File { group_array, .. }, Some(name)) = (&mut case.source, &self.groups) {
            *group_array = Some(name.clone());
        }
        Ok(case)
    }
}

/// An input, and which of its faces are fractures.
#[derive(Args)]
pub struct FracturedInput {
    #[command(flatten)]
    pub input: Input,
    /// Groups of faces that are fractures: names, numbers or globs [default: the case's fractures, or
    /// every tagged interior face]
    #[arg(long, value_name = "GROUP,...", value_delimiter = ',')]
    fractures: Vec<String>,
    /// A fracture network file; the faces in its polygons are fractures
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    /// The format of the network file
    #[arg(long, value_name = "FORMAT", default_value = "auto")]
    network_format: Format,
    /// Two groups of cells; the faces between them are fractures
    #[arg(long, value_name = "A,B", value_parser = two_names)]
    between: Vec<[String; 2]>,
}

fn two_names(text: &str) -> Result<[String; 2], &'static str> {
    text.split(',').map(String::from).collect::<Vec<_>>().try_into().map_err(|_| "expected two groups, as in A,B")
}

impl FracturedInput {
    /// Whether the case, with its coefficients, is taken as it stands.
    pub fn is_plain_case(&self) -> bool {
        self.input.is_case() && !self.has_flags()
    }

    /// Whether nothing says which faces are fractures.
    pub fn is_implicit(&self) -> bool {
        !self.input.is_case() && !self.has_flags()
    }

    fn has_flags(&self) -> bool {
        !self.fractures.is_empty() || self.network.is_some() || !self.between.is_empty()
    }

    /// The input's case, with the fractures that the flags choose in place of its own.
    pub fn case(&self, console: &Console) -> Result<Case> {
        let mut case = self.input.case(console)?;
        if self.is_plain_case() {
            return Ok(case);
        }
        let entry = |flag: &str| FractureEntry {
            selector: Selector { place: flag.into(), ..Selector::default() },
            ..FractureEntry::default()
        };
        let mut entries = Vec::new();
        if !self.fractures.is_empty() {
            entries.push_mut(entry("--fractures")).selector.groups = self.fractures.clone();
        }
        if let Some(path) = &self.network {
            entries.push_mut(entry("--network")).outlines =
                networks::read(path, self.network_format, console)?.outlines;
            case.files.push(path.clone());
        }
        entries.extend(
            self.between.iter().map(|pair| FractureEntry { between: Some(pair.clone()), ..entry("--between") }),
        );
        if entries.is_empty() {
            entries.push(entry(&case.name));
        }
        Arc::make_mut(&mut case.physics).fractures = entries;
        Ok(case)
    }

    /// Runs the stages up to the vertex classes.
    pub fn tagged(&self, console: &Console) -> Result<(Case, Domain, Tagging)> {
        let case = self.case(console)?;
        let mut mesh = case.load(console)?.connect(console)?;
        let tagging = case.assign(&mut mesh, console)?.tagging;
        note_hidden_walls(&mesh, console);
        tagging.add_groups_to(&mut mesh);
        let network = tagging.network(&mesh);
        Ok((case, Domain::new(mesh, network), tagging))
    }
}

pub fn note_hidden_walls(mesh: &Mesh, console: &Console) {
    crate::mesh::diagnose::hidden_walls(mesh).iter().for_each(|finding| console.note(&finding.message));
}

/// An optional mesh file to write.
#[derive(Args)]
pub struct MeshOutput {
    /// The mesh to write: .msh (version 4.1), .vtu or .vtk
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write .msh as binary, which is smaller and faster
    #[arg(long)]
    binary: bool,
}

impl MeshOutput {
    fn file(&self) -> Option<MeshFile<'_>> {
        self.output.as_deref().map(|path| MeshFile { path, binary: self.binary })
    }

    /// Refuses an unknown ending before any work is done.
    pub fn require_known_format(&self) -> Result<()> {
        self.file().map_or(Ok(()), |file| file.require_known_format())
    }

    /// `with_origins` adds each node's tag as the point data `vertex`.
    pub fn write(
        &self,
        case: &Case,
        summary: &mut Summary,
        with_origins: bool,
        elements: impl FnOnce() -> Elements,
    ) -> Result<()> {
        let Some(file) = self.file() else { return Ok(()) };
        let (elements, mut output) = (elements(), Output::sparing(&case.files));
        file.write(&mut output, &elements, with_origins.then_some(&elements.node_tags))?;
        summary.wrote(file.path);
        output.commit()
    }
}

#[derive(Clone, Copy)]
enum Schemes {
    One(Scheme),
    All,
}

impl ValueEnum for Schemes {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::One(Scheme::VagFe), Self::One(Scheme::VagCv), Self::One(Scheme::Hfv), Self::All]
    }

    fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
        match self {
            Self::One(scheme) => scheme.to_possible_value(),
            Self::All => Some(clap::builder::PossibleValue::new("all").help("Each of them")),
        }
    }
}

#[derive(Args)]
pub struct Numerics {
    /// The scheme [default: the case's, or vag-fe; for verify, all]
    #[arg(long)]
    scheme: Option<Schemes>,
    /// The linear solver
    #[arg(long, default_value = "auto")]
    pub solver: Solver,
    /// The relative error at which an iterative solver stops
    #[arg(long, default_value = "1e-10", value_parser = positive)]
    pub tolerance: f64,
}

impl Numerics {
    /// The options of each run.
    pub fn runs(&self, default: &[Scheme]) -> Vec<Options> {
        let schemes = match &self.scheme {
            None => default,
            Some(Schemes::One(scheme)) => std::slice::from_ref(scheme),
            Some(Schemes::All) => Scheme::ALL,
        };
        schemes.iter().map(|&scheme| Options { scheme, solver: self.solver, tolerance: self.tolerance }).collect()
    }
}
