//! Cases that a program makes: from any serde value, and with meshes and networks in memory.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

use super::overrides::overridden;
use super::{Case, FractureNetwork};
use crate::error::{Result, ensure, excerpt};
use crate::io::toml::{Document, text_of};
use crate::mesh::field::{DataArray, FileArrays, Site};
use crate::mesh::{Elements, Mesh};
use crate::progress::{Observer, Silent};

/// What messages call a case that is no file.
const NAME: &str = "case";

/// What the file names in a case stand for, and other values for its definitions.
/// By default the names are files, from the current folder.
#[derive(Clone, Debug, Default)]
pub struct CaseInputs {
    pub(super) folder: PathBuf,
    pub(super) meshes: HashMap<String, Arc<Mesh>>,
    pub(super) networks: HashMap<String, FractureNetwork>,
    arrays: Vec<MeshArray>,
    /// Names of `[define]`, each with its new value.
    pub(crate) overrides: Vec<(String, String)>,
    /// The file of the one part that will be solved on, which may have its share of the fields.
    pub(crate) part: Option<PathBuf>,
}

/// Values on the cells or the points of a mesh in memory.
#[derive(Clone, Debug)]
struct MeshArray {
    mesh: String,
    name: String,
    site: Site,
    values: Arc<[f64]>,
}

impl CaseInputs {
    /// Has paths start from this folder.
    pub fn in_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..self }
    }

    /// Has `file = "NAME"` in `[mesh]` or a `[[field]]` stand for this mesh.
    pub fn with_mesh(mut self, name: &str, mesh: Mesh) -> Self {
        self.meshes.insert(name.into(), Arc::new(mesh));
        self
    }

    /// Has `network = "NAME"` in a `[[fracture]]` stand for this network.
    pub fn with_network(mut self, name: &str, network: FractureNetwork) -> Self {
        self.networks.insert(name.into(), network);
        self
    }

    /// Gives a mesh of [`Self::with_mesh`] an array, which a `[[field]]` takes with `array = "NAME"`.
    ///
    /// `values` has the same number of components for each cell, end to end. The cells are in the order of their
    /// [`Mesh::cell_tags`]: that in which a [`MeshBuilder`](crate::MeshBuilder) got them, not counting faces.
    pub fn with_cell_array(self, mesh: &str, name: &str, values: impl Into<Arc<[f64]>>) -> Self {
        self.with_array(MeshArray { mesh: mesh.into(), name: name.into(), site: Site::Elements, values: values.into() })
    }

    /// Like [`Self::with_cell_array`], with values for each point that the mesh was made from, in their order.
    pub fn with_point_array(self, mesh: &str, name: &str, values: impl Into<Arc<[f64]>>) -> Self {
        self.with_array(MeshArray { mesh: mesh.into(), name: name.into(), site: Site::Nodes, values: values.into() })
    }

    /// Gives a name of the case's `[define]` another value, as `--set` does: a number, or an expression.
    pub fn with_definition(mut self, name: &str, value: impl ToString) -> Self {
        self.overrides.push((name.into(), value.to_string()));
        self
    }

    fn with_array(mut self, array: MeshArray) -> Self {
        self.arrays.retain(|earlier| earlier.mesh != array.mesh || earlier.name != array.name);
        self.arrays.push(array);
        self
    }

    /// The cells of one of the meshes, with those of its arrays that the `request` names.
    pub(super) fn mesh_with_arrays(&self, name: &str, request: &[String]) -> Result<(Elements, FileArrays)> {
        let mesh = &self.meshes[name];
        let mut arrays = FileArrays::default();
        for array in self.arrays.iter().filter(|array| array.mesh == name) {
            arrays.names.push(array.name.clone());
            if request.contains(&array.name) {
                arrays.wanted.push(array.on(mesh)?);
            }
        }
        let mut elements = mesh.to_elements();
        elements.blocks.retain(|block| block.shape.dimension() == mesh.dimension);
        Ok((elements, arrays))
    }
}

impl MeshArray {
    fn on(&self, mesh: &Mesh) -> Result<DataArray> {
        let mut tags = if self.site == Site::Nodes { mesh.vertex_tags.clone() } else { mesh.cell_tags.clone() };
        if self.site == Site::Nodes {
            tags.extend(mesh.flaws.unused_nodes.iter().map(|&(tag, _)| tag));
        }
        tags.sort_unstable();
        ensure!(
            !self.values.is_empty() && self.values.len().is_multiple_of(tags.len()),
            "the array `{}` has {} values, and `{}` has {} {}; give the same number for each",
            excerpt(&self.name),
            self.values.len(),
            excerpt(&self.mesh),
            tags.len(),
            if self.site == Site::Nodes { "points" } else { "cells" }
        );
        let components = self.values.len() / tags.len();
        Ok(DataArray { tags, values: self.values.to_vec(), ..DataArray::new(&self.name, self.site, components) })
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
        let text = text_of(NAME, value)?;
        let text = overridden(NAME, &text, &inputs.overrides)?;
        let document = Document::parse(NAME, &text)?.without_lines()?;
        Self::of_document(NAME, &text, &document, inputs, observer)
    }

    /// Like [`Self::parse`], with inputs in memory, and with notes.
    pub fn parse_with(text: &str, inputs: &CaseInputs, observer: &dyn Observer) -> Result<Self> {
        Self::of_text(NAME, text, inputs, observer)
    }

    /// `name` is what messages call it.
    pub(crate) fn of_text(name: &str, text: &str, inputs: &CaseInputs, observer: &dyn Observer) -> Result<Self> {
        let text = overridden(name, text, &inputs.overrides)?;
        Self::of_document(name, &text, &Document::parse(name, &text)?, inputs, observer)
    }
}
