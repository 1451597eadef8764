//! FracMan's `.fab`.
//!
//! `FORMAT` has the unit and the counts, `PROPERTIES` names the columns, and `SETS` the sets. In
//! `FRACTURE`, each has a row `id n set properties...`, then `n` rows `k x y z`, and a row
//! `0 nx ny nz` that is often a dummy.

use std::collections::HashMap;
use std::iter::Peekable;

use super::header::label;
use super::header::{Column, Property};
use super::reading::{Reading, at_line, numbered_polygon, numbers};
use crate::error::{Result, bail, ensure, excerpt, invalid};
use crate::geometry::Point;
use crate::io::units;
use crate::io::{number, text};
use crate::network::Outline;

/// A line's number and text.
type FabLine<'a> = (usize, &'a str);

fn is_mark(line: &str, mark: &str, section: &str) -> bool {
    let mut words = line.split_whitespace();
    let mut is_next = |expected: &str| words.next().is_some_and(|word| word.eq_ignore_ascii_case(expected));
    is_next(mark) && is_next(section) && words.next().is_none()
}

/// The lines of all sections of a name, but for empty ones and comments.
fn section<'a>(text: &'a str, name: &str) -> Result<Vec<FabLine<'a>>> {
    let mut body = Vec::new();
    let mut start = None;
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if start.is_none() {
            start = is_mark(line, "BEGIN", name).then_some(number);
        } else if is_mark(line, "END", name) {
            start = None;
        } else if !line.is_empty() && !line.starts_with('#') {
            body.push((number, line));
        }
    }
    match start {
        Some(start) => bail!("line {start}: BEGIN {name} has no END {name}; the file is truncated"),
        None => Ok(body),
    }
}

/// The line and value of `key = value`, if the value is not empty.
fn setting<'a>(format: &[FabLine<'a>], key: &str) -> Option<FabLine<'a>> {
    format.iter().find_map(|&(number, line)| {
        let (name, value) = line.split_once('=')?;
        let value = value.trim().trim_matches('"');
        (name.trim().eq_ignore_ascii_case(key) && !value.is_empty()).then_some((number, value))
    })
}

/// The name in `Prop1 = (Real*4) "Aperture"` or `Set1 = "joints"`.
fn declared_name(line: &str) -> &str {
    line.split('"').nth(1).or(line.rsplit([' ', '\t', '=']).next()).unwrap_or_default().trim()
}

/// Metres in the file's unit of length.
fn length_unit(format: &[FabLine], reading: &Reading) -> Result<f64> {
    let Some((number, unit)) = setting(format, "Length_Unit") else { return Ok(1.0) };
    let Some(metres) = units::metres(unit) else {
        bail!("line {number}: the Length_Unit `{}` is not known; export the network in metres", excerpt(unit));
    };
    if metres != 1.0 {
        reading.note(&format!(
            "the network's Length_Unit is {unit}, so its coordinates, and its apertures and transmissivities \
             unless they name a unit, are converted to metres ({metres} m each); give the box in metres"
        ));
    }
    Ok(metres)
}

/// A file may say where its axes point. Ours point east, north and up.
fn warn_of_axes(format: &[FabLine], reading: &Reading) {
    for (key, ours) in [("XAxis", "East"), ("YAxis", "North"), ("ZAxis", "Up")] {
        if let Some((_, direction)) = setting(format, key).filter(|(_, stated)| !stated.eq_ignore_ascii_case(ours)) {
            reading.warning(&format!(
                "the network's {key} is `{}`, and its coordinates are not turned; the rest of the model takes that \
                 axis as {ours}, so export the network with that {key}",
                excerpt(direction)
            ));
        }
    }
}

/// A column of the fractures' first rows that we use.
struct PropertyColumn {
    property: Property,
    to_si: f64,
    names_unit: bool,
}

fn property_column(name: &str, metres: f64, reading: &Reading) -> Result<Option<PropertyColumn>> {
    let Column::Property(property) = reading.column(name) else {
        reading.warn_if_unused_for_its_unit(name);
        return Ok(None);
    };
    let Some(unit) = property.unit_in(name) else {
        let to_si = match property {
            Property::Aperture => metres,
            Property::Transmissivity => metres * metres,
            Property::Permeability | Property::NormalPermeability => 1.0,
        };
        return Ok(Some(PropertyColumn { property, to_si, names_unit: false }));
    };
    let Some(to_si) = property.to_si(unit) else {
        bail!("the unit of `{}` is not known; export the property in SI units", excerpt(name));
    };
    if to_si != 1.0 {
        reading.note(&format!("the network's `{}` is converted to SI units", excerpt(name)));
    }
    Ok(Some(PropertyColumn { property, to_si, names_unit: true }))
}

/// What the sections above the fractures say.
struct Declarations {
    metres: f64,
    columns: Vec<Option<PropertyColumn>>,
    /// By their numbers.
    set_names: HashMap<i64, String>,
}

impl Declarations {
    fn read(text: &str, format: &[FabLine], reading: &Reading) -> Result<Self> {
        let metres = length_unit(format, reading)?;
        warn_of_axes(format, reading);
        let mut columns: Vec<Option<PropertyColumn>> = Vec::new();
        for (number, line) in section(text, "PROPERTIES")? {
            let name = declared_name(line);
            let column = property_column(name, metres, reading).map_err(at_line(number))?;
            if let Some(new) = &column
                && columns.iter().flatten().any(|earlier| earlier.property == new.property)
            {
                return Err(at_line(number)(new.property.given_twice(name)));
            }
            columns.push(column);
        }
        let mut set_names = HashMap::new();
        for (place, (_, line)) in (1..).zip(section(text, "SETS")?) {
            let key = line.split('=').next().unwrap_or_default();
            let number = key.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap_or(place);
            if !declared_name(line).is_empty() {
                set_names.insert(number, label("set", declared_name(line)));
            }
        }
        Ok(Self { metres, columns, set_names })
    }

    /// A fracture and the number of its set, from its first row and the rows after it.
    fn fracture<'a>(
        &self,
        (number, line): FabLine,
        lines: &mut Peekable<impl Iterator<Item = FabLine<'a>>>,
    ) -> Result<(Outline, i64)> {
        let mut words = line.split_whitespace();
        let head = numbers(words.by_ref().take(3)).map_err(at_line(number))?;
        let values: Vec<&str> = words.collect();
        // Some programs declare a property and then give no values.
        let is_complete = head.len() == 3 && (values.is_empty() || values.len() >= self.columns.len());
        ensure!(
            is_complete && head[1] >= 3.0 && head[1].fract() == 0.0,
            "line {number}: expected an id, a number of corners, a set and {} properties",
            self.columns.len()
        );
        let mut corners = Vec::new();
        for corner in 1..=head[1] as usize {
            let (number, line) =
                lines.next().ok_or_else(|| invalid!("line {number}: the fracture lacks corner {corner}"))?;
            let row = numbers(line.split_whitespace()).map_err(at_line(number))?;
            // Corners count from 0 or from 1, so a later 0 is the normal, come too early.
            ensure!(
                row.len() == 4 && (corner == 1 || row[0] != 0.0),
                "line {number}: expected corner {corner} as `k x y z`"
            );
            corners.push(Point::new(row[1], row[2], row[3]) * self.metres);
        }
        lines.next_if(|(_, line)| is_normal(line));

        let mut outline = numbered_polygon(head[0], corners).map_err(at_line(number))?;
        for (column, value) in self.columns.iter().zip(values) {
            if let Some(column) = column {
                let value = number::required(value).map_err(at_line(number))?;
                *column.property.of(&mut outline) = Some(value * column.to_si);
            }
        }
        Ok((outline, head[2] as i64))
    }

    /// FracMan shows permeabilities in millidarcies, and a file need not say so.
    fn note_doubtful_permeability(&self, outlines: &[Outline], reading: &Reading) {
        let mut columns = self.columns.iter().flatten();
        let lacks_unit = columns.any(|column| column.property == Property::Permeability && !column.names_unit);
        let largest = outlines.iter().filter_map(|outline| outline.permeability).fold(0.0, f64::max);
        // An open slot of 10 cm has less.
        if lacks_unit && largest > 1e-3 {
            reading.note(&format!(
                "the network's permeabilities reach {}, and are taken as m²; if they are millidarcies, rename the \
                 property \"Permeability (mD)\"",
                text::exact(largest)
            ));
        }
    }
}

fn is_normal(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().collect();
    words.len() == 4 && number::finite(words[0]) == Some(0.0)
}

pub fn read(text: &str, reading: &Reading) -> Result<Vec<Outline>> {
    if let Some((number, _)) = section(text, "TESSFRACTURE")?.first() {
        bail!(
            "line {number}: tessellated fractures (TESSFRACTURE) are not supported; export them from FracMan as polygons"
        );
    }
    let format = section(text, "FORMAT")?;
    let declarations = Declarations::read(text, &format, reading)?;
    let mut outlines = Vec::new();
    let mut sets = Vec::new();
    let mut lines = section(text, "FRACTURE")?.into_iter().peekable();
    while let Some(first) = lines.next() {
        let (outline, set) = declarations.fracture(first, &mut lines)?;
        outlines.push(outline);
        sets.push(set);
    }
    ensure!(!outlines.is_empty(), "there are no fractures between BEGIN FRACTURE and END FRACTURE");

    let has_several_sets = sets.iter().any(|&set| set != sets[0]);
    for (outline, set) in outlines.iter_mut().zip(sets) {
        match declarations.set_names.get(&set) {
            Some(name) => outline.groups.push(name.clone()),
            None if has_several_sets => outline.groups.push(format!("set_{set}")),
            None => {}
        }
    }
    if let Some((_, announced)) = setting(&format, "No_Fractures")
        && number::finite(announced) != Some(outlines.len() as f64)
    {
        reading.note(&format!(
            "the network has No_Fractures = {}, but holds {}; check that none was lost",
            excerpt(announced),
            outlines.len()
        ));
    }
    declarations.note_doubtful_permeability(&outlines, reading);
    Ok(outlines)
}
