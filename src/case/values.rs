//! The kinds of value in a case file: formulas, constants, points, polygons, paths and tensors.

use std::path::PathBuf;

use super::reader::CaseReader;
use crate::error::{Result, excerpt};
use crate::expr::{Expr, Medium, Parameter, Scope, is_reserved};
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

/// Refuses a name that an expression could not use.
pub(super) fn require_usable_name(item: &Item, name: &str) -> Result<()> {
    let is_identifier =
        name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    item.require(is_identifier, "cannot be used in expressions; use letters, digits and _")?;
    item.require(!is_reserved(name), "already has a meaning in expressions; choose another name")
}

/// For a tensor of so many components in VTK's order, the component that each entry is, by rows.
fn tensor_layout(components: usize) -> Option<[Option<usize>; 9]> {
    match components {
        3 => Some([Some(0), None, None, None, Some(1), None, None, None, Some(2)]),
        6 => Some([0, 3, 5, 3, 1, 4, 5, 4, 2].map(Some)),
        9 => Some(std::array::from_fn(Some)),
        _ => None,
    }
}

/// The folder that an environment variable names.
fn folder_in_variable(item: &Item, name: &str) -> Result<PathBuf> {
    let is_valid_name = !name.is_empty() && !name.contains(['=', '\0']);
    if is_valid_name && let Some(folder) = std::env::var_os(name) {
        return Ok(folder.into());
    }
    Err(item.fault(format!("needs the environment variable {}; set it to the folder", excerpt(name))))
}

fn formula_in(item: &Item, scope: Scope) -> Result<Formula> {
    let expr = Expr::parse_in(&expression_text(item)?, scope).map_err(|error| error.at(item.place()))?;
    Ok(Formula { expr, place: item.place() })
}

/// A scalar; or, if the formula has fields of several components, the tensor of its values for each.
fn tensor_of(item: &Item, formula: Formula) -> Result<TensorFormula> {
    let counts: Vec<usize> = formula.expr.tensor_fields().map(|field| field.components()).collect();
    let Some(&count) = counts.first() else { return Ok(TensorFormula { size: 1, entries: vec![formula] }) };
    item.require(
        counts.iter().all(|&other| other == count),
        "combines fields with different numbers of components; give rows, and pick components as in `k[0]`",
    )?;
    let layout = tensor_layout(count).ok_or_else(|| {
        item.fault(format!(
            "has a field of {count} components, and a tensor has 3, 6 or 9; pick components as in `k[0]`"
        ))
    })?;
    let entry = |component: Option<usize>| Formula {
        expr: component.map_or(Expr::constant(0.0), |component| formula.expr.with_component(component)),
        place: item.place(),
    };
    Ok(TensorFormula { size: 3, entries: layout.map(entry).into() })
}

impl CaseReader<'_> {
    fn scope(&self) -> Scope<'_> {
        Scope {
            parameters: if self.medium == Medium::Fracture { &[Parameter::Aperture] } else { &[] },
            fields: &self.fields.all,
            medium: self.medium,
            ..Scope::of(&self.definitions)
        }
    }

    /// The `[define]` section. Its names may refer to each other and to fields, so they are checked later.
    pub(super) fn read_definitions(&mut self, table: &Item) -> Result<()> {
        for entry in table.entries()? {
            self.definitions.insert(entry.key.into(), expression_text(&entry)?);
        }
        Ok(())
    }

    pub(super) fn check_definitions(&self, table: &Item) -> Result<()> {
        let scope = Scope { parameters: &Parameter::ALL, takes_tensors: true, ..self.scope() };
        for entry in table.entries()? {
            require_usable_name(&entry, entry.key)?;
            Expr::parse_in(entry.key, scope).map_err(|error| error.at(entry.place()))?;
        }
        Ok(())
    }

    pub(super) fn formula(&self, item: &Item) -> Result<Formula> {
        formula_in(item, self.scope())
    }

    /// A formula that may use the time. [`Formula::with_value`] then gives it its value.
    pub(super) fn formula_in_time(&self, item: &Item) -> Result<Formula> {
        formula_in(item, Scope { parameters: &[Parameter::Time], ..self.scope() })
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

    /// One value, a diagonal, a list of rows, or a field of tensors.
    pub(super) fn tensor(&self, item: &Item) -> Result<TensorFormula> {
        if !item.is_list() {
            return tensor_of(item, formula_in(item, Scope { takes_tensors: true, ..self.scope() })?);
        }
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
