//! The sections and keys of a case file that concern tracers.

use super::reader::CaseReader;
use crate::error::Result;
use crate::io::toml::Item;
use crate::problem::{Formula, Storage};

pub(super) const TRACER_SECTIONS: &str = "transport region";
/// In `[[matrix]]` and `[[fracture]]`.
pub(super) const STORAGE_KEYS: &str = "porosity";

/// What the [`TRACER_SECTIONS`] say.
#[derive(Clone, Debug, Default)]
pub struct TracerSettings {}

impl CaseReader<'_> {
    pub(super) fn storage(&self, entry: &Item) -> Result<Storage> {
        Ok(Storage { porosity: self.optional_formula(entry, "porosity")? })
    }

    /// Of the water that enters through a boundary or a well.
    pub(super) fn concentration(&self, entry: &Item) -> Result<Option<Formula>> {
        self.optional_formula(entry, "concentration")
    }

    pub(super) fn tracer_settings(&self, _root: &Item) -> Result<TracerSettings> {
        Ok(TracerSettings {})
    }
}
