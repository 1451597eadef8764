//! The sections of a case file and their keys. `[mesh]` is in [`super::mesh_section`].

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::values::definitions;
use super::{Case, CaseInputs, FractureNetwork, Source};
use crate::error::Result;
use crate::expr::Definitions;
use crate::geometry::Bounds;
use crate::io::toml::{Document, Item};
use crate::io::{networks, text};
use crate::limits;
use crate::mesher::MeshOptions;
use crate::network::Outline;
use crate::problem::{Filling, FractureEntry, Given, Physics, PointSource, Rock, Selector};
use crate::progress::Observer;
use crate::results::Line;

const SECTIONS: &str = "mesh model define matrix fracture boundary point intersection line";
const MODEL: &str = "scheme accuracy xi viscosity intersections";
const MATRIX: &str = "name group where permeability source exact";
const FRACTURE: &str = "name group polygon network network_format network_columns between where aperture permeability normal_permeability source exact";
const BOUNDARY: &str = "name group where pressure inflow conductance applies_to";

#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
enum AppliesTo {
    Both,
    Matrix,
    Fractures,
}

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

impl Case {
    pub(crate) fn parse_named(name: &str, text: &str, folder: &Path, observer: &dyn Observer) -> Result<Self> {
        let inputs = CaseInputs::default().in_folder(folder);
        Self::of_document(name, text, &Document::parse(name, text)?, &inputs, observer)
    }

    pub(super) fn of_document(
        name: &str,
        text: &str,
        document: &Document,
        inputs: &CaseInputs,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let root = document.root().with_keys(SECTIONS)?;
        let definitions = root.read("define", definitions)?.unwrap_or_default();
        let mut reader = CaseReader { inputs, definitions, files: Vec::new(), network_bounds: None, observer };
        let model = root.read("model", |model| model.with_keys(MODEL))?;
        let physics = reader.physics(&root, model)?;
        let (source, meshing) = match root.get("mesh") {
            Some(mesh) => reader.mesh_section(&mesh, &physics)?,
            None => (Source::Missing, MeshOptions::default()),
        };
        let (scheme, accuracy) = match model {
            Some(model) => (model.read("scheme", Item::choice)?, reader.optional_positive(&model, "accuracy")?),
            None => (None, None),
        };
        Ok(Self {
            name: name.into(),
            text: text.into(),
            source,
            meshing,
            physics: Arc::new(physics),
            scheme: scheme.unwrap_or_default(),
            accuracy,
            lines: reader.lines(&root)?,
            files: reader.files,
        })
    }
}

impl CaseReader<'_> {
    fn physics(&mut self, root: &Item, model: Option<Item>) -> Result<Physics> {
        let mut physics = Physics::default();
        let mut viscosity = None;
        if let Some(model) = model {
            physics.xi = model.read("xi", |item| self.xi(item))?.unwrap_or(physics.xi);
            viscosity = self.optional_positive(&model, "viscosity")?;
            physics.viscosity = viscosity.unwrap_or(physics.viscosity);
            physics.junctions = model.read("intersections", Item::choice)?.unwrap_or_default();
        }
        for entry in root.tables("matrix", MATRIX)? {
            physics.matrix.push((self.selector(&entry)?, self.rock(&entry)?));
        }
        for (index, entry) in root.tables("fracture", FRACTURE)?.iter().enumerate() {
            physics.fractures.push(self.fracture(entry, index, viscosity)?);
        }
        networks::make_names_unique(physics.fractures.iter_mut().flat_map(|entry| &mut entry.outlines));
        for (index, entry) in root.tables("boundary", BOUNDARY)?.iter().enumerate() {
            self.boundary(entry, index, &mut physics)?;
        }
        for entry in root.tables("point", "name at rate")? {
            let at = self.position(&entry.needs("at")?)?;
            let rate = self.formula(&entry.needs("rate")?)?;
            physics.points.push(PointSource { at, rate });
        }
        for entry in root.tables("intersection", "name source where")? {
            let selector = self.selector(&entry)?;
            let source = self.formula(&entry.needs("source")?)?;
            physics.intersections.push((selector, source));
        }
        Ok(physics)
    }

    fn xi(&self, item: &Item) -> Result<f64> {
        let xi = self.constant(item)?;
        item.require(xi > 0.5 && xi <= 1.0, &format!("is {xi}; it must be above 1/2 and at most 1"))?;
        Ok(xi)
    }

    fn selector(&self, entry: &Item) -> Result<Selector> {
        Ok(Selector {
            groups: entry.read("group", group_patterns)?.unwrap_or_default(),
            condition: self.optional_formula(entry, "where")?,
            place: format!("{}: [[{}]]", entry.line(), entry.key),
        })
    }

    fn rock(&self, entry: &Item) -> Result<Rock> {
        Ok(Rock {
            permeability: entry.read("permeability", |item| self.tensor(item))?,
            source: self.optional_formula(entry, "source")?,
            exact: self.optional_formula(entry, "exact")?,
        })
    }

    fn fracture(&mut self, entry: &Item, index: usize, viscosity: Option<f64>) -> Result<FractureEntry> {
        let aperture = self.optional_formula(entry, "aperture")?;
        let normal_permeability = self.optional_formula(entry, "normal_permeability")?;
        let mut fracture = FractureEntry {
            name: entry.read("name", Item::name)?,
            selector: self.selector(entry)?,
            filling: Filling { rock: self.rock(entry)?, aperture, normal_permeability, ..Filling::default() },
            viscosity,
            ..FractureEntry::default()
        };
        match entry.one_of(&["group", "polygon", "network", "between"])? {
            Some(item) if item.key == "polygon" => {
                let name = fracture.name.clone().unwrap_or_else(|| format!("fracture_{}", index + 1));
                fracture.outlines.push(Outline::new(name, self.polygon(&item)?));
            }
            Some(item) if item.key == "network" => {
                let format = entry.read("network_format", Item::choice)?.unwrap_or_default();
                let columns = entry.read("network_columns", networks::read_columns)?.unwrap_or_default();
                let options = networks::ReadOptions { format, columns };
                let network = match self.inputs.networks.get(item.text()?) {
                    Some(in_memory) => in_memory.clone(),
                    None => FractureNetwork::read_as(&self.path(&item)?, options, self.observer)?,
                };
                self.files.extend(network.file);
                self.network_bounds = self.network_bounds.or(network.bounds);
                fracture.outlines = network.outlines;
                if fracture.filling.rock.permeability.is_none() {
                    networks::note_transmissivities(&fracture.outlines, viscosity, self.observer);
                }
            }
            Some(item) if item.key == "between" => {
                let names = item.list().iter().map(Item::name).collect::<Result<Vec<_>>>()?;
                fracture.between = Some(names.try_into().map_err(|_| item.fault("must name two groups of cells"))?);
            }
            _ => {}
        }
        Ok(fracture)
    }

    fn boundary(&self, entry: &Item, index: usize, physics: &mut Physics) -> Result<()> {
        let selector = self.selector(entry)?;
        let name = match entry.read("name", Item::name)? {
            Some(name) => name,
            None if selector.groups.is_empty() => format!("boundary_{}", index + 1),
            None => selector.groups.join(","),
        };
        let given = self.given(entry)?;
        let added = physics.add_boundary(&name, selector, given);
        // A conductance belongs to a pressure.
        entry.one_of(&["inflow", "conductance"])?;
        added.condition.conductance = self.optional_formula(entry, "conductance")?;
        let scope = entry.read("applies_to", Item::choice)?.unwrap_or(AppliesTo::Both);
        added.applies_to = [scope != AppliesTo::Fractures, scope != AppliesTo::Matrix];
        Ok(())
    }

    /// A boundary's `pressure` or `inflow`, if it has one.
    fn given(&self, entry: &Item) -> Result<Option<Given>> {
        let Some(item) = entry.one_of(&["pressure", "inflow"])? else { return Ok(None) };
        let value = if item.as_str() == Some("exact") { None } else { Some(self.formula(&item)?) };
        let given = if item.key == "pressure" { Given::Pressure(value) } else { Given::Inflow(value) };
        Ok(Some(given))
    }

    fn lines(&self, root: &Item) -> Result<Vec<Line>> {
        let mut lines: Vec<Line> = Vec::new();
        for entry in root.tables("line", "name from to points")? {
            let name = entry.read("name", Item::name)?.unwrap_or_else(|| format!("line_{}", lines.len() + 1));
            let is_taken = lines.iter().any(|line| share_a_file(&line.name, &name));
            entry.require(!is_taken, "would write the same file as an earlier one; rename it")?;
            let points = entry.read("points", Item::count)?.unwrap_or(200);
            entry.require(
                (1..=limits::SAMPLES).contains(&points),
                &format!("must have from 1 to the limit of {} `points`", limits::SAMPLES),
            )?;
            let from = self.position(&entry.needs("from")?)?;
            let to = self.position(&entry.needs("to")?)?;
            lines.push(Line { name, ends: [from, to], points });
        }
        Ok(lines)
    }
}

/// The names, numbers or globs of a `group` key.
fn group_patterns(item: &Item) -> Result<Vec<String>> {
    item.require(!item.list().is_empty(), "is an empty list; name a group or remove the key")?;
    item.list().iter().map(Item::name).collect()
}

/// Whether two lines would write one file, where file names ignore case.
fn share_a_file(first: &str, second: &str) -> bool {
    text::file_name(first).to_lowercase() == text::file_name(second).to_lowercase()
}
