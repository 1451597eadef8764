//! Opens the case that a user names, with the settings that take the place of its own.

use std::path::Path;
use std::sync::Arc;

use super::verify::BUILT_IN_CASES;
use crate::case::{Case, CaseInputs, FractureNetwork, Source};
use crate::error::{Result, bail, ensure, suggest};
use crate::io::networks::Format;
use crate::io::{ending, is_mesh_file};
use crate::mesher::Mesher;
use crate::problem::{FractureEntry, Selector};
use crate::progress::Observer;

impl Case {
    /// Like [`Self::read_with`], but a mesh gets advice, and no complaint about its syntax.
    pub(crate) fn open(path: &Path, inputs: &CaseInputs, observer: &dyn Observer) -> Result<Self> {
        let is_mesh = is_mesh_file(path) || ending(path) == "geo";
        ensure!(!is_mesh, "{} is a mesh, and a case file is needed; start one with `fissura init {0}`", path.display());
        Self::read_with(path, inputs, observer)
    }

    /// The built-in case of this name, or else the file.
    pub(crate) fn open_built_in_or_file(path: &Path, inputs: &CaseInputs, observer: &dyn Observer) -> Result<Self> {
        if let Some((name, text)) = BUILT_IN_CASES.iter().find(|(name, _)| path == Path::new(name)) {
            return Self::of_text(name, text, inputs, observer);
        }
        let name = path.to_string_lossy();
        let is_file = path.exists() || path.extension().is_some();
        let built_in = BUILT_IN_CASES.map(|(name, _)| name);
        ensure!(is_file, "there is no file or built-in case `{name}`; {}", suggest(&name, built_in));
        Self::open(path, inputs, observer)
    }

    /// A case that has these fractures and nothing else, which is enough for [`Self::mesh`].
    pub(crate) fn of_network(network: FractureNetwork) -> Self {
        let source = network.bounds.map_or(Source::Missing, |bounds| Source::Box { bounds, scale: 1.0 });
        let mut case = Self::of_source(network.file.as_deref().unwrap_or(Path::new("the network")), source);
        case.add_fractures(FractureEntry { outlines: network.outlines, ..FractureEntry::default() });
        case
    }

    /// A case that has this mesh file, in which every interior face in a group is a fracture.
    pub(crate) fn of_bare_mesh(path: &Path) -> Self {
        let mut case = Self::of_source(path, Source::File { path: path.into(), group_array: None });
        case.add_fractures(FractureEntry::default());
        case
    }

    /// Reads what can be meshed: a case file, a Gmsh script, or a network file of this `format`.
    pub(crate) fn read_geometry(
        path: &Path,
        format: Format,
        inputs: &CaseInputs,
        observer: &dyn Observer,
    ) -> Result<Self> {
        match ending(path).as_str() {
            "toml" => Self::read_with(path, inputs, observer),
            "geo" => {
                let mut case = Self::of_source(path, Source::Script { path: path.into(), size: None });
                case.add_fractures(FractureEntry::default());
                Ok(case)
            }
            "msh" | "vtu" | "vtk" => bail!(
                "{} is a mesh already; convert it with `fissura import`, or cut fractures into it with a case that has \
                 `mesher = \"cut\"`",
                path.display()
            ),
            _ => Ok(Self::of_network(FractureNetwork::read_as(path, format.into(), observer)?)),
        }
    }

    fn add_fractures(&mut self, entry: FractureEntry) {
        let selector = Selector { place: self.name.clone(), ..Selector::default() };
        Arc::make_mut(&mut self.physics).fractures.push(FractureEntry { selector, ..entry });
    }

    /// Refuses other values for definitions, if this case only stands for a mesh, a script or a network.
    pub(crate) fn require_definitions_for(&self, inputs: &CaseInputs) -> Result<()> {
        ensure!(
            inputs.overrides.is_empty() || !self.overrides.is_empty(),
            "--set changes a case's [define], and {} is no case file; leave it out",
            self.name
        );
        Ok(())
    }

    /// Each that is given takes the place of its key in `[mesh]`.
    pub(crate) fn choose_mesher(&mut self, mesher: Option<Mesher>, snap: Option<f64>) -> Result<()> {
        let is_grid = matches!(self.source, Source::Grid { .. });
        ensure!(
            !is_grid || mesher.is_none_or(|mesher| mesher == Mesher::Auto),
            "--mesher does not apply to the grid of {}; give [mesh] a `size` in place of `cells`",
            self.name
        );
        self.meshing.mesher = mesher.unwrap_or(self.meshing.mesher);
        self.meshing.snap = snap.or(self.meshing.snap);
        Ok(())
    }
}
