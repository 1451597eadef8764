//! What all readers share: the user's options, notes, and small conversions.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;

use super::header::{Column, Property, label};
use super::{Format, ReadOptions};
use crate::error::{Error, Result, bail, counted, ensure, excerpt, suggest};
use crate::geometry::{Point, Polygon};
use crate::io::{number, units};
use crate::network::Outline;
use crate::progress::Observer;

/// How a message tells the user to name a format; the name follows.
pub const SAY_FORMAT: &str = "--network-format (`network_format` in a case)";

/// The reading of one file.
pub struct Reading<'a> {
    options: &'a ReadOptions,
    pub observer: &'a dyn Observer,
    /// The names of all the columns met so far.
    column_names: RefCell<BTreeSet<String>>,
}

impl<'a> Reading<'a> {
    pub fn new(options: &'a ReadOptions, observer: &'a dyn Observer) -> Self {
        Self { options, observer, column_names: RefCell::default() }
    }

    /// The format that the user named.
    pub fn format(&self) -> Format {
        self.options.format
    }

    pub fn takes_polygons(&self) -> bool {
        self.options.takes_polygons
    }

    pub fn note(&self, text: &str) {
        self.observer.note(text);
    }

    pub fn warning(&self, text: &str) {
        self.observer.warning(text);
    }

    /// What a column holds. One that the user names displaces those of the same meaning.
    pub fn column(&self, name: &str) -> Column {
        self.column_names.borrow_mut().insert(name.into());
        let chosen = &self.options.columns;
        if let Some((key, _)) = chosen.iter().find(|(_, chosen)| chosen.eq_ignore_ascii_case(name)) {
            return Column::named(key);
        }
        let column = Column::named(name);
        if chosen.iter().any(|(key, _)| Column::named(key) == column) { Column::Unknown } else { column }
    }

    /// Fails if the user named a column that the file does not have.
    pub fn require_named_columns(&self) -> Result<()> {
        let names = self.column_names.borrow();
        for (key, wanted) in &self.options.columns {
            if !names.iter().any(|name| name.eq_ignore_ascii_case(wanted)) {
                bail!("there is no column `{}` for the {key}; {}", excerpt(wanted), suggest(wanted, names.iter()));
            }
        }
        Ok(())
    }

    /// Refuses a property in another unit than SI, and warns where a unit may have been lost. A table does not say
    /// what unit its coordinates have, so converting one column could put it at odds with them.
    pub fn check_unit(&self, property: Property, name: &str, is_from_shapefile: bool) -> Result<()> {
        let (key, si_unit, shown) = (property.key(), property.si_unit(), excerpt(name));
        let is_chosen = self.options.columns.iter().any(|(_, chosen)| chosen.eq_ignore_ascii_case(name));
        if let Some(unit) = property.unit_in(name).filter(|unit| property.to_si(unit) != Some(1.0)) {
            let doubt = format!("`{shown}` is in {}, and units are not converted", excerpt(unit));
            // A case that chooses `width_mm` may also scale it.
            ensure!(is_chosen && units::in_brackets(name).is_none(), "{doubt}; convert the column");
            self.warning(&format!("the network's {doubt}; convert the column to {si_unit}, unless the case scales it"));
        }
        // A name that was cut stays so when the layer is saved in another format.
        let is_cut = (is_from_shapefile && name.len() == SHAPEFILE_NAME) || is_cut_from(key, name);
        if is_cut && !is_chosen {
            self.warning(&format!(
                "the network's `{shown}` is taken as {si_unit}, but a shapefile cuts names to {SHAPEFILE_NAME} letters, \
                 so it may have had another unit; convert it if so, and else confirm it in the case with \
                 `network_columns = {{ {key} = \"{shown}\" }}`"
            ));
        }
        Ok(())
    }

    /// Warns of a column such as `permeability_mD`, whose fractures would otherwise get a default in silence.
    pub fn warn_if_unused_for_its_unit(&self, name: &str) {
        let Some(property) = Property::before_unit(name) else { return };
        let key = property.key();
        if self.options.columns.iter().all(|(chosen_key, _)| chosen_key != key) {
            self.warning(&format!(
                "the network's column `{}` is not used; to use it, give it in {} and call it `{key}`",
                excerpt(name),
                property.si_unit()
            ));
        }
    }

    pub fn note_unused_columns(&self, names: &[&str]) {
        const SHOWN: usize = 8;
        for name in names {
            self.warn_if_unused_for_its_unit(name);
        }
        let quoted: Vec<_> = names.iter().take(SHOWN).map(|name| format!("`{}`", excerpt(name))).collect();
        let list = quoted.join(", ") + if names.len() > SHOWN { ", ..." } else { "" };
        match names.len() {
            0 => {}
            1 => self.note(&format!("the network's column {list} is not used")),
            _ => self.note(&format!("the network's columns {list} are not used")),
        }
    }
}

/// The most letters that a shapefile keeps of a column's name.
const SHAPEFILE_NAME: usize = 10;

fn is_cut_from(whole: &str, name: &str) -> bool {
    whole.get(..SHAPEFILE_NAME).is_some_and(|start| start.eq_ignore_ascii_case(name))
}

/// Something that may happen many times in a file, and gets one note.
#[derive(Default)]
pub struct Tally {
    count: usize,
    first_place: String,
}

impl Tally {
    pub fn add(&mut self, place: impl Display) {
        if self.count == 0 {
            self.first_place = place.to_string();
        }
        self.count += 1;
    }

    /// Notes, for instance, "left out for having no length: 3 traces of the network, first at line 7".
    pub fn note(&self, what_happened: &str, noun: &str, reading: &Reading) {
        if self.count > 0 {
            let which = if self.count == 1 { "at" } else { "first at" };
            let count = counted(self.count, noun);
            reading.note(&format!("{what_happened}: {count} of the network, {which} {}", self.first_place));
        }
    }
}

/// An adapter for `map_err` that attaches a line number.
pub fn at_line(line: usize) -> impl Fn(Error) -> Error {
    move |error| error.at(format!("line {line}"))
}

pub fn numbers<'a>(words: impl Iterator<Item = &'a str>) -> Result<Vec<f64>> {
    words.map(number::required).collect()
}

/// Points from their x, y and z in a row.
pub fn points(numbers: &[f64]) -> Vec<Point> {
    numbers.as_chunks().0.iter().map(|&point| Point::from(point)).collect()
}

/// The flat fracture `fracture_<id>`.
pub fn numbered_polygon(id: impl Display, corners: Vec<Point>) -> Result<Outline> {
    Ok(Outline::new(format!("fracture_{id}"), Polygon::new(corners)?))
}

/// The name of a fracture with this id. One without is named by its place in the file, from 0.
pub fn fracture_name(id: Option<&str>, index: usize) -> String {
    match id.filter(|id| !id.is_empty()) {
        Some(id) => label("fracture", id),
        None => format!("fracture_{}", index + 1),
    }
}
