//! The state that the sections of a case file share while they are read.

use std::path::{Path, PathBuf};

use super::fields::Fields;
use super::{Case, CaseInputs, Source, overrides};
use crate::error::Result;
use crate::expr::{Definitions, Medium};
use crate::geometry::Bounds;
use crate::io::toml::Item;
use crate::progress::Observer;

/// The sections that give names to expressions.
pub(super) const NAMING_SECTIONS: &str = "define field";

/// Reads the sections in turn, and holds what later ones need from earlier ones.
pub(super) struct CaseReader<'a> {
    pub inputs: &'a CaseInputs,
    pub definitions: Definitions,
    pub fields: Fields,
    /// What the expressions that are being read describe.
    pub medium: Medium,
    /// `ρ g`, if there is gravity.
    pub specific_weight: Option<f64>,
    /// The files named so far.
    pub files: Vec<PathBuf>,
    /// The box that a network file gives.
    pub network_bounds: Option<Bounds>,
    pub observer: &'a dyn Observer,
}

impl<'a> CaseReader<'a> {
    /// Reads the [`NAMING_SECTIONS`].
    pub(super) fn new(root: &Item, inputs: &'a CaseInputs, observer: &'a dyn Observer) -> Result<Self> {
        let fields = Fields::default();
        let mut reader = Self {
            inputs,
            definitions: Definitions::default(),
            fields,
            medium: Medium::Any,
            specific_weight: None,
            files: Vec::new(),
            network_bounds: None,
            observer,
        };
        root.read("define", |table| reader.read_definitions(table))?;
        reader.read_fields(root)?;
        root.read("define", |table| reader.check_definitions(table))?;
        Ok(reader)
    }

    /// A reader for the properties of a medium.
    pub(super) fn within(&self, medium: Medium) -> Self {
        Self { definitions: self.definitions.clone(), fields: self.fields.clone(), medium, files: Vec::new(), ..*self }
    }

    /// `ρ g`, for a key that is in heads. `other` is its like in pressures.
    pub(super) fn weight_for(&self, item: &Item, other: &str) -> Result<f64> {
        let cure = || item.fault(format!("needs gravity; add `gravity = 9.81` to [model], or give a `{other}`"));
        self.specific_weight.ok_or_else(cure)
    }

    /// A case with what has been gathered on the way through the sections, and nothing else.
    pub(super) fn into_case(self) -> Case {
        let overrides = overrides::as_json(&self.inputs.overrides);
        Case { files: self.files, fields: self.fields, overrides, ..Case::of_source(Path::new(""), Source::Missing) }
    }
}
