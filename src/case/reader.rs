//! The state that the sections of a case file share while they are read.

use std::path::{Path, PathBuf};

use super::values::definitions;
use super::{Case, CaseInputs, Source};
use crate::error::Result;
use crate::expr::Definitions;
use crate::geometry::Bounds;
use crate::io::toml::Item;
use crate::progress::Observer;

/// The sections that give names to expressions.
pub(super) const NAMING_SECTIONS: &str = "define";

/// Reads the sections in turn, and holds what later ones need from earlier ones.
pub(super) struct CaseReader<'a> {
    pub inputs: &'a CaseInputs,
    pub definitions: Definitions,
    /// The files named so far.
    pub files: Vec<PathBuf>,
    /// The box that a network file gives.
    pub network_bounds: Option<Bounds>,
    pub observer: &'a dyn Observer,
}

impl<'a> CaseReader<'a> {
    /// Reads the [`NAMING_SECTIONS`].
    pub(super) fn new(root: &Item, inputs: &'a CaseInputs, observer: &'a dyn Observer) -> Result<Self> {
        let definitions = root.read("define", definitions)?.unwrap_or_default();
        Ok(Self { inputs, definitions, files: Vec::new(), network_bounds: None, observer })
    }

    /// A case with what has been gathered on the way through the sections, and nothing else.
    pub(super) fn into_case(self) -> Case {
        Case { files: self.files, ..Case::of_source(Path::new(""), Source::Missing) }
    }
}
