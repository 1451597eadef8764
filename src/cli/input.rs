//! Arguments that several subcommands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::meshing_flags::MeshingFlags;
use super::{Console, Summary};
use crate::case::{Case, Source};
use crate::error::Result;
use crate::io::networks::{self, Format};
use crate::io::output::{Output, require_usable_file};
use crate::io::{MeshFile, ending};
use crate::mesh::Elements;
use crate::problem::{FractureEntry, Selector};
use crate::workflow::check::Subject;

/// The folder for a case's results if the user names none.
pub fn default_folder(case: &Path, suffix: &str) -> PathBuf {
    let name = case.file_stem().unwrap_or_default().to_string_lossy();
    Path::new("results").join(format!("{name}{suffix}"))
}

#[derive(Args)]
pub struct Input {
    /// A mesh (.msh, .vtu, .vtk, .pvtu, .vtm, .vts, .vtr, .vti) or a case file (.toml)
    pub input: PathBuf,
    /// The cell array that holds the groups of a VTK mesh
    #[arg(long, value_name = "ARRAY")]
    pub groups: Option<String>,
    #[command(flatten)]
    pub meshing: MeshingFlags,
}

impl Input {
    pub fn is_case(&self) -> bool {
        ending(&self.input) == "toml"
    }

    /// A mesh file is a case with nothing else in it.
    pub fn case(&self, console: &Console) -> Result<Case> {
        let mut case = if self.is_case() {
            Case::read_with(&self.input, &self.meshing.inputs(), console)?
        } else {
            Case::of_source(&self.input, Source::File { path: self.input.clone(), group_array: None })
        };
        if let Some(name) = &self.groups
            && let Source::File { group_array, .. } = &mut case.source
        {
            *group_array = Some(name.clone());
        }
        self.meshing.apply_to(&mut case, console)?;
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
    let names: Vec<String> = text.split(',').map(String::from).collect();
    names.try_into().map_err(|_| "expected two groups, as in A,B")
}

impl FracturedInput {
    pub fn subject(&self) -> Subject {
        let chooses_fractures = !self.fractures.is_empty() || self.network.is_some() || !self.between.is_empty();
        match (self.input.is_case(), chooses_fractures) {
            (true, false) => Subject::Case,
            (true, true) => Subject::CaseWithOtherFractures,
            (false, true) => Subject::MeshWithFractures,
            (false, false) => Subject::BareMesh,
        }
    }

    /// The input's case, with the fractures that the flags choose in place of its own.
    pub fn case(&self, console: &Console) -> Result<Case> {
        let mut case = self.input.case(console)?;
        let entries = match self.subject() {
            Subject::Case => return Ok(case),
            // An entry that selects nothing stands for every tagged interior face.
            Subject::BareMesh => vec![empty_entry(&case.name)],
            Subject::CaseWithOtherFractures | Subject::MeshWithFractures => self.chosen_fractures(console)?,
        };
        Arc::make_mut(&mut case.physics).fractures = entries;
        case.files.extend(self.network.clone());
        Ok(case)
    }

    fn chosen_fractures(&self, console: &Console) -> Result<Vec<FractureEntry>> {
        let mut entries = Vec::new();
        if !self.fractures.is_empty() {
            let mut entry = empty_entry("--fractures");
            entry.selector.groups = self.fractures.clone();
            entries.push(entry);
        }
        if let Some(path) = &self.network {
            let outlines = networks::read(path, self.network_format, console)?.outlines;
            entries.push(FractureEntry { outlines, ..empty_entry("--network") });
        }
        for regions in &self.between {
            entries.push(FractureEntry { between: Some(regions.clone()), ..empty_entry("--between") });
        }
        Ok(entries)
    }
}

/// `place` is what messages call it.
fn empty_entry(place: &str) -> FractureEntry {
    let selector = Selector { place: place.into(), ..Selector::default() };
    FractureEntry { selector, ..FractureEntry::default() }
}

/// An optional mesh file to write.
#[derive(Args)]
pub struct MeshOutput {
    /// The mesh to write: .msh (version 4.1), .vtu or .vtk
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write .msh as binary, which is smaller and faster
    #[arg(long)]
    pub binary: bool,
}

impl MeshOutput {
    pub fn file(&self) -> Result<Option<MeshFile<'_>>> {
        self.output.as_deref().map(|path| MeshFile::new(path, self.binary)).transpose()
    }

    /// Refuses an unknown ending, or a place that cannot be written, before any work is done.
    pub fn require_usable(&self) -> Result<()> {
        self.file()?.map_or(Ok(()), |file| require_usable_file(file.path))
    }

    /// `with_origins` adds each node's tag as the point data `vertex`.
    pub fn write(
        &self,
        case: &Case,
        summary: &mut Summary,
        with_origins: bool,
        elements: impl FnOnce() -> Elements,
    ) -> Result<()> {
        let Some(file) = self.file()? else { return Ok(()) };
        let elements = elements();
        let mut output = Output::sparing(&case.files);
        file.write(&mut output, &elements, with_origins.then_some(&elements.node_tags))?;
        summary.wrote(file.path);
        if let Some(shortcoming) = file.shortcoming(&elements) {
            summary.line("note", shortcoming);
        }
        output.commit()
    }
}
