//! The kinds of value in a case file: formulas, constants, points, polygons, paths and tensors.

use std::path::PathBuf;

use super::reader::CaseReader;
use crate::error::{Result, excerpt};
use crate::expr::{Definitions, Expr, Parameter, is_reserved};
use crate::geometry::{Point, Polygon};
use crate::io::text;
use crate::io::toml::Item;
use crate::problem::{Formula, Position, TensorFormula};

/// A number or an expression, as text.
fn expression_text(item: &Item) -> Result<String> {
    if let Some(text) = item.as_str() {
        return Ok(text.into());
    }
    let number = item.number().map_err(|_| item.fault("must be a finite number, or an expression in quotes"))?;
    Ok(text::exact(number))
}

/// The `[define]` section. Its names may refer to each other in any order, so all are read before any is checked.
pub(super) fn definitions(table: &Item) -> Result<Definitions> {
    let entries = table.entries()?;
    let mut definitions = Definitions::default();
    for entry in &entries {
        definitions.insert(entry.key.into(), expression_text(entry)?);
    }
    for entry in &entries {
        entry.require(is_identifier(entry.key), "cannot be used in expressions; use letters, digits and _")?;
        entry.require(!is_reserved(entry.key), "already has a meaning in expressions; choose another name")?;
        Expr::parse_with(entry.key, &definitions, &Parameter::ALL).map_err(|error| error.at(entry.place()))?;
    }
    Ok(definitions)
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(|c| c.is_alphanumeric() || c == '_')
}

/// The folder that an environment variable names.
fn folder_in_variable(item: &Item, name: &str) -> Result<PathBuf> {
    let is_valid_name = !name.is_empty() && !name.contains(['=', '\0']);
    if is_valid_name && let Some(folder) = std::env::var_os(name) {
        return Ok(folder.into());
    }
    Err(item.fault(format!("needs the environment variable {}; set it to the folder", excerpt(name))))
}

impl CaseReader<'_> {
    pub(super) fn formula(&self, item: &Item) -> Result<Formula> {
        self.formula_with(item, &[])
    }

    /// A formula that may use these parameters. [`Formula::with_value`] then gives them their values.
    pub(super) fn formula_with(&self, item: &Item, parameters: &[Parameter]) -> Result<Formula> {
        let text = expression_text(item)?;
        let expr = Expr::parse_with(&text, &self.definitions, parameters).map_err(|error| error.at(item.place()))?;
        Ok(Formula { expr, place: item.place() })
    }

    pub(super) fn optional_formula(&self, table: &Item, key: &'static str) -> Result<Option<Formula>> {
        table.read(key, |item| self.formula(item))
    }

    /// A number, or an expression that is the same everywhere.
    pub(super) fn constant(&self, item: &Item) -> Result<f64> {
        match self.formula(item)?.expr.as_constant() {
            Some(value) if value.is_finite() => Ok(value),
            _ => Err(item.fault("must be a finite number that does not depend on x, y or z")),
        }
    }

    pub(super) fn positive(&self, item: &Item) -> Result<f64> {
        let value = self.constant(item)?;
        item.require(value > 0.0, &format!("is {value}; it must be positive"))?;
        Ok(value)
    }

    pub(super) fn optional_positive(&self, table: &Item, key: &'static str) -> Result<Option<f64>> {
        table.read(key, |item| self.positive(item))
    }

    pub(super) fn position(&self, item: &Item) -> Result<Position> {
        let coordinates = item.coordinates(|x| self.constant(x))?;
        Ok(Position { coordinates, place: item.place() })
    }

    /// Two coordinates are at z = 0.
    pub(super) fn point(&self, item: &Item) -> Result<Point> {
        let coordinates = item.coordinates(|x| self.constant(x))?;
        Ok(Point::from_fn(|axis, _| coordinates.get(axis).copied().unwrap_or(0.0)))
    }

    pub(super) fn polygon(&self, item: &Item) -> Result<Polygon> {
        let listed = item.list();
        let corners = listed.iter().map(|corner| self.point(corner)).collect::<Result<Vec<_>>>()?;
        let is_complete = corners.len() == 2 || listed.iter().all(|corner| corner.list().len() == 3);
        item.require(is_complete, "must be two points in 2D, or three or more points of 3 coordinates in 3D")?;
        Polygon::new(corners).map_err(|error| error.at(item.place()))
    }

    /// A path from the case's folder, which joins the case's files. `${NAME}` at its start stands for an
    /// environment variable.
    pub(super) fn path(&mut self, item: &Item) -> Result<PathBuf> {
        let text = item.text()?;
        let variable_and_rest = text.strip_prefix("${").and_then(|rest| rest.split_once('}'));
        let mut path = match variable_and_rest {
            Some((name, rest)) => folder_in_variable(item, name)?.join(rest.trim_start_matches('/')),
            None => self.inputs.folder.join(text),
        };
        // The case may have been written on Windows.
        if !path.exists() && text.contains('\\') {
            path = self.inputs.folder.join(text.replace('\\', "/"));
        }
        self.files.push(path.clone());
        Ok(path)
    }

    /// One value, a diagonal, or a list of rows.
    pub(super) fn tensor(&self, item: &Item) -> Result<TensorFormula> {
        let rows = item.list();
        let size = rows.len();
        let is_diagonal = rows.iter().all(|row| !row.is_list());
        let is_square = rows.iter().all(|row| row.list().len() == size);
        item.require(
            (1..=3).contains(&size) && (is_diagonal || is_square),
            "must be one value, a diagonal [a, b, c], or rows [[a, b], [b, c]]",
        )?;
        let mut entries = Vec::new();
        for (i, row) in rows.iter().enumerate() {
            for j in 0..size {
                let entry = if !is_diagonal {
                    self.formula(&row.list()[j])?
                } else if i == j {
                    self.formula(row)?
                } else {
                    Formula { expr: Expr::constant(0.0), place: item.place() }
                };
                entries.push(entry);
            }
        }
        Ok(TensorFormula { size, entries })
    }
}
