//! GOCAD's triangulated surfaces (TSurf). Each surface in a file is one fracture.

use std::collections::HashMap;

use super::reading::{Reading, Tally, at_line, fracture_name, label, numbers};
use super::units;
use crate::error::{Result, bail, ensure, excerpt, invalid};
use crate::geometry::{Point, Polygon, Triangle};
use crate::network::Outline;
use crate::progress::Observer;

/// Whether the first line that is no comment is like `GOCAD TSurf 1`.
pub fn is_one(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    let words: Vec<&str> = first.unwrap_or_default().split_whitespace().collect();
    match words[..] {
        ["GOCAD", _] => true,
        ["GOCAD", _, version] => version.parse::<f64>().is_ok(),
        _ => false,
    }
}

/// A surface whose `END` is still to come.
struct Surface {
    first_line: usize,
    name: Option<String>,
    /// Metres in a unit of each axis.
    units: Point,
    /// Whether z counts downward.
    is_depth: bool,
    vertices: HashMap<String, Point>,
    /// Each with its line.
    triangles: Vec<(Triangle, usize)>,
}

impl Surface {
    fn new(first_line: usize) -> Self {
        let units = Point::repeat(1.0);
        Self { first_line, name: None, units, is_depth: false, vertices: HashMap::new(), triangles: Vec::new() }
    }

    fn vertex(&self, id: &str) -> Result<Point> {
        let missing = || invalid!("there is no vertex {} above this line; export the surface again", excerpt(id));
        self.vertices.get(id).copied().ok_or_else(missing)
    }

    fn read_line(&mut self, number: usize, line: &str) -> Result<()> {
        let words: Vec<&str> = line.split_whitespace().collect();
        match words[..] {
            ["VRTX" | "PVRTX", id, x, y, z, ..] => {
                let mut point = Point::from_vec(numbers([x, y, z].into_iter())?).component_mul(&self.units);
                if self.is_depth {
                    point.z = -point.z;
                }
                self.vertices.insert(id.into(), point);
            }
            ["ATOM" | "PATOM", id, original, ..] => {
                self.vertices.insert(id.into(), self.vertex(original)?);
            }
            ["TRGL", a, b, c] => self.triangles.push(([self.vertex(a)?, self.vertex(b)?, self.vertex(c)?], number)),
            [keyword @ ("VRTX" | "PVRTX" | "ATOM" | "PATOM" | "TRGL"), ..] => {
                bail!("this {keyword} has too few or too many numbers; correct it")
            }
            ["ZPOSITIVE", direction] => self.is_depth = direction.eq_ignore_ascii_case("depth"),
            ["AXIS_UNIT", x, y, z] => self.units = Point::new(axis_unit(x)?, axis_unit(y)?, axis_unit(z)?),
            _ if self.name.is_none() => self.name = name_in(line),
            _ => {}
        }
        Ok(())
    }
}

fn axis_unit(quoted: &str) -> Result<f64> {
    let unit = quoted.trim_matches('"');
    units::metres(unit).ok_or_else(|| {
        invalid!("an axis is in `{}`, which is no length that we know; convert the surface to metres", excerpt(unit))
    })
}

/// The value in `name:fault`, `HDR name:fault` or `HEADER {name:fault}`.
fn name_in(line: &str) -> Option<String> {
    let entry = line.trim_start_matches("HEADER").trim_start_matches("HDR").trim_matches([' ', '\t', '{', '}']);
    let (key, value) = entry.split_once(':')?;
    (key.trim() == "name").then(|| value.trim().trim_matches('"').into())
}

/// The file as a network.
pub fn read(text: &str, reading: &Reading) -> Result<Vec<Outline>> {
    let surfaces = parse(text)?;
    let mut without_area = Tally::default();
    let mut outlines = Vec::new();
    for (index, surface) in surfaces.iter().enumerate() {
        let mut pieces = Vec::new();
        for (corners, line) in &surface.triangles {
            match Polygon::new(corners.to_vec()) {
                Ok(triangle) => pieces.push(triangle),
                Err(_) => without_area.add(format_args!("line {line}")),
            }
        }
        ensure!(!pieces.is_empty(), "line {}: this surface has no triangles; remove it", surface.first_line);
        outlines.push(Outline::of_pieces(fracture_name(surface.name.as_deref(), index), pieces));
    }
    without_area.note("left out for having no area", "triangle", reading);
    for note in conversions(&surfaces, "network") {
        reading.note(&note);
    }
    Ok(outlines)
}

/// Each surface's name, if it has one, and its triangles.
pub fn read_surfaces(text: &str, observer: &dyn Observer) -> Result<Vec<(Option<String>, Vec<Triangle>)>> {
    let surfaces = parse(text)?;
    for note in conversions(&surfaces, "surface") {
        observer.note(&note);
    }
    let mut named = Vec::new();
    for surface in surfaces {
        let name = surface.name.filter(|name| !name.is_empty()).map(|name| label("fracture", &name));
        named.push((name, surface.triangles.into_iter().map(|(corners, _)| corners).collect()));
    }
    Ok(named)
}

/// Notes on how the coordinates were changed. `subject` is what the file is to the user.
fn conversions(surfaces: &[Surface], subject: &str) -> Vec<String> {
    let mut notes = Vec::new();
    if surfaces.iter().any(|surface| surface.is_depth) {
        notes
            .push(format!("the {subject}'s z is a depth (ZPOSITIVE Depth), so its sign is changed to make z point up"));
    }
    if surfaces.iter().any(|surface| surface.units != Point::repeat(1.0)) {
        notes.push(format!("the {subject}'s coordinates are converted from its AXIS_UNIT to metres"));
    }
    notes
}

fn parse(text: &str) -> Result<Vec<Surface>> {
    let mut surfaces = Vec::new();
    let mut open: Option<Surface> = None;
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        let mut words = line.split_whitespace();
        match (words.next(), &mut open) {
            (Some("GOCAD"), Some(_)) => break,
            (Some("GOCAD"), None) => match words.next().unwrap_or_default() {
                "TSurf" => open = Some(Surface::new(number)),
                "HomogeneousGroup" | "HeterogeneousGroup" => {}
                kind => bail!("line {number}: a GOCAD {} cannot be read; export the fractures as TSurf", excerpt(kind)),
            },
            (Some("END"), _) => surfaces.extend(open.take()),
            (_, Some(surface)) => surface.read_line(number, line).map_err(at_line(number))?,
            (Some("TRGL"), None) => {
                bail!("line {number}: this triangle is in no surface; start one with `GOCAD TSurf 1`")
            }
            (_, None) => {}
        }
    }
    if let Some(surface) = open {
        bail!("line {}: this surface has no END; the file is truncated", surface.first_line);
    }
    ensure!(!surfaces.is_empty(), "there is no line `GOCAD TSurf 1`; export the fractures as TSurf");
    Ok(surfaces)
}
