//! The sections of a case file and their keys. The larger ones have files of their own.

mod wells;

use std::sync::Arc;

use super::reader::{CaseReader, NAMING_SECTIONS};
use super::tracer_sections::TRACER_SECTIONS;
use super::{Case, CaseInputs, Source};
use crate::error::Result;
use crate::io::text;
use crate::io::toml::{Document, Item};
use crate::limits;
use crate::mesher::MeshOptions;
use crate::network::Fluid;
use crate::problem::well::Well;
use crate::problem::{Given, Physics, PointSource, Schedule};
use crate::progress::Observer;
use crate::results::{Line, well_file_stem};
use crate::tracer::transport::Scope;

const SECTIONS: &str = "mesh model matrix fracture boundary point well cavity intersection line transient";
const MODEL: &str = "scheme accuracy xi viscosity intersections gravity density";
const BOUNDARY: &str = "name group where pressure head inflow conductance applies_to concentration temperature";

/// The default density, in kg/m³.
const WATER_DENSITY: f64 = 1000.0;

impl Case {
    pub(super) fn of_document(
        name: &str,
        text: &str,
        document: &Document,
        inputs: &CaseInputs,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let root = document.root().with_keys(&[SECTIONS, NAMING_SECTIONS, TRACER_SECTIONS].join(" "))?;
        let mut reader = CaseReader::new(&root, inputs, observer)?;
        let model = root.read("model", |model| model.with_keys(MODEL))?;
        let physics = reader.physics(&root, model)?;
        let (source, mut meshing) = match root.get("mesh") {
            Some(mesh) => reader.mesh_section(&mesh, &physics)?,
            None => (Source::Missing, MeshOptions::default()),
        };
        meshing.cavities = reader.cavities(&root)?;
        let (scheme, accuracy) = match model {
            Some(model) => (model.read("scheme", Item::choice)?, reader.optional_positive(&model, "accuracy")?),
            None => (None, None),
        };
        let lines = reader.lines(&root, &physics.wells)?;
        Ok(Self {
            name: name.into(),
            text: text.into(),
            source,
            meshing,
            physics: Arc::new(physics),
            scheme: scheme.unwrap_or_default(),
            accuracy,
            lines,
            tracer: reader.tracer_settings(&root)?,
            transient: reader.transient_settings(&root)?,
            ..reader.into_case()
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
            physics.specific_weight = self.specific_weight(&model)?;
            if viscosity.is_none() && physics.specific_weight.is_some() && model.get("density").is_none() {
                self.observer.warning(&format!(
                    "{}: the density is water's in SI units, but the viscosity is 1, a thousand times water's; give \
                     `viscosity = 1e-3`, or `viscosity = 1` if that is meant",
                    model.line()
                ));
            }
        }
        self.specific_weight = physics.specific_weight;
        physics.matrix = self.matrix_entries(root)?;
        physics.fractures =
            self.fracture_entries(root, Fluid { viscosity, specific_weight: physics.specific_weight })?;
        for (index, entry) in root.tables("boundary", BOUNDARY)?.iter().enumerate() {
            self.boundary(entry, index, &mut physics)?;
        }
        for entry in root.tables("point", "name at rate")? {
            let at = self.position(&entry.needs("at")?)?;
            let rate = self.formula(&entry.needs("rate")?)?;
            physics.points.push(PointSource { at, rate });
        }
        physics.wells = self.wells(root)?;
        for entry in root.tables("intersection", "name source where")? {
            let selector = self.selector(&entry)?;
            let source = self.formula(&entry.needs("source")?)?;
            physics.intersections.push((selector, source));
        }
        Ok(physics)
    }

    /// `ρ g`, unless there is no gravity.
    fn specific_weight(&self, model: &Item) -> Result<Option<f64>> {
        let density = self.optional_positive(model, "density")?.unwrap_or(WATER_DENSITY);
        let Some(item) = model.get("gravity") else { return Ok(None) };
        let gravity = self.constant(&item)?;
        item.require(gravity >= 0.0, &format!("is {gravity}; give its size, such as 9.81: it always acts downward"))?;
        Ok((gravity > 0.0).then_some(density * gravity))
    }

    fn xi(&self, item: &Item) -> Result<f64> {
        let xi = self.constant(item)?;
        item.require(xi > 0.5 && xi <= 1.0, &format!("is {xi}; it must be above 1/2 and at most 1"))?;
        Ok(xi)
    }

    fn boundary(&mut self, entry: &Item, index: usize, physics: &mut Physics) -> Result<()> {
        let selector = self.selector(entry)?;
        let name = match entry.read("name", Item::name)? {
            Some(name) => name,
            None if selector.groups.is_empty() => format!("boundary_{}", index + 1),
            None => selector.groups.join(","),
        };
        let (given, schedule) = self.given(entry)?;
        let added = physics.add_boundary(&name, selector, given);
        added.condition.schedule = schedule;
        added.condition.is_potential = entry.get("head").is_some();
        // A conductance belongs to a pressure.
        entry.one_of(&["inflow", "conductance"])?;
        added.condition.conductance = self.optional_formula(entry, "conductance")?;
        added.condition.concentration = self.of_inflow(entry, "concentration")?;
        added.condition.temperature = self.of_inflow(entry, "temperature")?;
        let scope = entry.read("applies_to", Item::choice)?.unwrap_or(Scope::Both);
        added.applies_to = [scope != Scope::Fractures, scope != Scope::Matrix];
        Ok(())
    }

    /// A boundary's `pressure`, `head` or `inflow`, if it has one, and the schedule of that.
    fn given(&mut self, entry: &Item) -> Result<(Option<Given>, Option<Arc<Schedule>>)> {
        let Some(item) = entry.one_of(&["pressure", "head", "inflow"])? else { return Ok((None, None)) };
        let is_exact = item.key != "head" && item.as_str() == Some("exact");
        let (value, schedule) = (!is_exact).then(|| self.scheduled(&item)).transpose()?.unzip();
        let given = if item.key == "inflow" { Given::Inflow(value) } else { Given::Pressure(value) };
        Ok((Some(given), schedule.flatten()))
    }

    fn lines(&self, root: &Item, wells: &[Well]) -> Result<Vec<Line>> {
        let mut lines: Vec<Line> = Vec::new();
        for entry in root.tables("line", "name from to points")? {
            let name = entry.read("name", Item::name)?.unwrap_or_else(|| format!("line_{}", lines.len() + 1));
            let is_taken = lines.iter().any(|line| share_a_file(&line.name, &name));
            entry.require(!is_taken, "would write the same file as an earlier one; rename it")?;
            let is_a_wells = wells.iter().any(|well| share_a_file(&well_file_stem(&well.name), &name));
            entry.require(!is_a_wells, "would write the same file as a well; rename it")?;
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

/// Whether two names would write one file, where file names ignore case.
fn share_a_file(first: &str, second: &str) -> bool {
    text::file_name(first).to_lowercase() == text::file_name(second).to_lowercase()
}
