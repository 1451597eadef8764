//! Cases that a program makes: from any serde value, and with meshes and networks in memory.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

use super::{Case, FractureNetwork};
use crate::error::{Result, invalid};
use crate::io::toml::Document;
use crate::mesh::Mesh;
use crate::progress::{Observer, Silent};

/// What messages call a case that is no file.
const NAME: &str = "case";

/// What the file names in a case stand for. By default they are files, from the current folder.
#[derive(Clone, Debug, Default)]
pub struct CaseInputs {
    pub(super) folder: PathBuf,
    pub(super) meshes: HashMap<String, Arc<Mesh>>,
    pub(super) networks: HashMap<String, FractureNetwork>,
}

impl CaseInputs {
    /// Has paths start from this folder.
    pub fn in_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..self }
    }

    /// Has `file = "NAME"` in `[mesh]` stand for this mesh.
    pub fn with_mesh(mut self, name: &str, mesh: Mesh) -> Self {
        self.meshes.insert(name.into(), Arc::new(mesh));
        self
    }

    /// Has `network = "NAME"` in a `[[fracture]]` stand for this network.
    pub fn with_network(mut self, name: &str, network: FractureNetwork) -> Self {
        self.networks.insert(name.into(), network);
        self
    }
}

impl Case {
    /// Makes a case from a value that is shaped like a case file: a struct, a map, or JSON. Messages
    /// name its entries, counted from 0, as in `fracture[2]`.
    pub fn from_value(value: &impl Serialize) -> Result<Self> {
        Self::from_value_with(value, &CaseInputs::default(), &Silent)
    }

    /// Like [`Self::from_value`], with inputs in memory, and with notes.
    pub fn from_value_with(value: &impl Serialize, inputs: &CaseInputs, observer: &dyn Observer) -> Result<Self> {
        // As text, it takes the one path that all cases take, and a report can show it.
        let text = toml::to_string(value).map_err(|error| {
            invalid!(
                "{NAME}: {error}; a case is a map of numbers, text, lists and maps, so leave out any key that is null"
            )
        })?;
        let document = Document::parse(NAME, &text)?.without_lines()?;
        Self::of_document(NAME, &text, &document, inputs, observer)
    }

    /// Like [`Self::parse`], with inputs in memory, and with notes.
    pub fn parse_with(text: &str, inputs: &CaseInputs, observer: &dyn Observer) -> Result<Self> {
        Self::of_document(NAME, text, &Document::parse(NAME, text)?, inputs, observer)
    }
}
