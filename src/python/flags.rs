//! The keyword arguments of the package's functions, which stand for the command's flags.

use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::data::Plain;
use crate::choice;
use crate::error::{Result, ensure, excerpt, invalid, suggest};
use crate::workflow::accuracy::ErrorControl;
use crate::workflow::numerics::{Numerics, SchemeChoice};

const MOST_THREADS: usize = 1024;

/// An argument that is `None` is absent. One that is not a finite number is null, which no reader takes.
pub struct Flags(Value);

impl Flags {
    pub fn new(arguments: &Plain) -> Self {
        Self(json!(arguments))
    }

    /// `wanted` says what a `T` is, for the message.
    pub fn get<T: DeserializeOwned>(&self, name: &str, wanted: &str) -> Result<Option<T>> {
        let Some(value) = self.0.get(name) else { return Ok(None) };
        let shown = if value.is_null() { "not finite".into() } else { excerpt(&value.to_string()) };
        T::deserialize(value).map(Some).map_err(|_| invalid!("`{name}` is {shown}; give {wanted}"))
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        self.get(name, "a number")
    }

    /// It may be written as `1e5`.
    pub fn count(&self, name: &str) -> Result<Option<usize>> {
        let Some(number) = self.number(name)? else { return Ok(None) };
        ensure!(number >= 0.0 && number.fract() == 0.0, "`{name}` is {number}; give a whole number, such as 1000");
        Ok(Some(number as usize))
    }

    pub fn seed(&self) -> Result<Option<u64>> {
        self.get("seed", "a whole number from 0 to below 2^63")
    }

    pub fn is_on(&self, name: &str) -> Result<bool> {
        Ok(self.get(name, "True or False")?.unwrap_or_default())
    }

    pub fn path(&self, name: &str) -> Result<Option<PathBuf>> {
        self.get(name, "a path")
    }

    pub fn choice<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        // Anything but text gets the list of names too.
        let text_of = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        self.0.get(name).map(|value| chosen(name, &text_of(value))).transpose()
    }

    pub fn choices<T: DeserializeOwned>(&self, name: &str) -> Result<Vec<T>> {
        let texts: Vec<String> = self.get(name, "a name, or a list of names")?.unwrap_or_default();
        texts.iter().map(|text| chosen(name, text)).collect()
    }

    /// `None` stands for all cores.
    pub fn threads(&self) -> Result<Option<usize>> {
        let threads = self.count("threads")?;
        let is_usable = threads.is_none_or(|count| (1..=MOST_THREADS).contains(&count));
        ensure!(is_usable, "`threads` must be from 1 to {MOST_THREADS}, or None for all cores");
        Ok(threads)
    }

    pub fn numerics(&self) -> Result<Numerics> {
        let scheme = match self.get::<String>("scheme", "a name")?.as_deref() {
            None => None,
            Some("all") => Some(SchemeChoice::All),
            Some(text) => Some(SchemeChoice::One(chosen("scheme", text)?)),
        };
        Ok(Numerics { scheme, solver: self.choice("solver")?, tolerance: self.number("tolerance")? })
    }

    pub fn error_control(&self) -> Result<ErrorControl> {
        Ok(ErrorControl {
            accuracy: self.number("accuracy")?,
            max_cells: self.count("max_cells")?,
            bounds: self.choice("bounds")?.unwrap_or_default(),
        })
    }
}

fn chosen<T: DeserializeOwned>(name: &str, text: &str) -> Result<T> {
    let unknown = |valid| invalid!("`{name}` cannot be `{}`; {}", excerpt(text), suggest(text, valid));
    choice::parse(text).map_err(|error| unknown(error.valid))
}
