//! GOCAD's triangulated surfaces (TSurf). Each surface in a file is one fracture.

use std::collections::HashMap;

use super::header::label;
use super::reading::{Reading, Tally, at_line, fracture_name, numbers};
use crate::error::{Result, bail, ensure, excerpt, invalid};
use crate::geometry::{Point, Polygon, Triangle};
use crate::io::number;
use crate::io::units;
use crate::network::Outline;
use crate::progress::Observer;

/// Whether the first line that is no comment is like `GOCAD TSurf 1`.
pub fn is_one(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    let words: Vec<&str> = first.unwrap_or_default().split_whitespace().collect();
    match words[..] {
        [keyword, _] => keyword.eq_ignore_ascii_case("GOCAD"),
        [keyword, _, version] => keyword.eq_ignore_ascii_case("GOCAD") && number::finite(version).is_some(),
        _ => false,
    }
}

/// What a file's coordinates mean.
#[derive(Clone, Copy)]
struct Frame {
    /// Metres in a unit of each axis.
    units: Point,
    /// Whether z counts downward.
    is_depth: bool,
}

impl Frame {
    /// Takes in a line, if it is about the coordinates. `keyword` is in upper case, and `rest` follows it.
    fn read_line(&mut self, keyword: &str, rest: &str) -> Result<()> {
        match keyword {
            "ZPOSITIVE" => {
                self.is_depth = match values_in(rest).join(" ").to_lowercase().as_str() {
                    "depth" => true,
                    "elevation" => false,
                    other => bail!("ZPOSITIVE is `{}`; it must be Elevation or Depth", excerpt(other)),
                };
            }
            "AXIS_UNIT" => {
                let [x, y, z] = values_in(rest)[..] else { bail!("AXIS_UNIT needs a unit for each of x, y and z") };
                self.units = Point::new(axis_unit(x)?, axis_unit(y)?, axis_unit(z)?);
            }
            _ => {}
        }
        Ok(())
    }

    /// In metres, with z upward.
    fn convert(&self, point: Point) -> Point {
        let mut point = point.component_mul(&self.units);
        if self.is_depth {
            point.z = -point.z;
        }
        point
    }
}

/// The values after a keyword. Those in quotes may have spaces in and around them.
fn values_in(rest: &str) -> Vec<&str> {
    if rest.contains('"') {
        rest.split('"').skip(1).step_by(2).map(str::trim).collect()
    } else {
        rest.split_whitespace().collect()
    }
}

/// One TSurf of a file.
struct Surface {
    first_line: usize,
    name: Option<String>,
    frame: Frame,
    /// The names of the properties of its vertices and triangles.
    properties: Vec<String>,
    vertices: HashMap<String, Point>,
    /// Each with its line. They are in the file's frame until the surface has ended.
    triangles: Vec<(Triangle, usize)>,
}

impl Surface {
    fn new(first_line: usize, frame: Frame) -> Self {
        Self { first_line, name: None, frame, properties: Vec::new(), vertices: HashMap::new(), triangles: Vec::new() }
    }

    fn vertex(&self, id: &str) -> Result<Point> {
        let missing = || invalid!("there is no vertex {} above this line; export the surface again", excerpt(id));
        self.vertices.get(id).copied().ok_or_else(missing)
    }

    /// `keyword` is in upper case, and `rest` follows it. Properties may follow the numbers of a vertex or a triangle.
    fn read_line(&mut self, number: usize, keyword: &str, rest: &str) -> Result<()> {
        let words: Vec<&str> = rest.split_whitespace().collect();
        match (keyword, &words[..]) {
            ("VRTX" | "PVRTX", &[id, x, y, z, ..]) => {
                self.vertices.insert(id.into(), Point::from_vec(numbers([x, y, z].into_iter())?));
            }
            ("ATOM" | "PATOM", &[id, original, ..]) => {
                self.vertices.insert(id.into(), self.vertex(original)?);
            }
            ("TRGL", &[a, b, c, ref values @ ..]) if values.is_empty() || !self.properties.is_empty() => {
                self.triangles.push(([self.vertex(a)?, self.vertex(b)?, self.vertex(c)?], number));
            }
            ("VRTX" | "PVRTX" | "ATOM" | "PATOM" | "TRGL", _) => {
                bail!("this {keyword} has too few or too many numbers; correct it")
            }
            ("PROPERTIES" | "TRGL_PROPERTIES", _) => self.properties.extend(values_in(rest).into_iter().map(excerpt)),
            _ => self.frame.read_line(keyword, rest)?,
        }
        Ok(())
    }

    fn ended(mut self) -> Self {
        for (corners, _) in &mut self.triangles {
            *corners = corners.map(|corner| self.frame.convert(corner));
        }
        self
    }
}

fn axis_unit(unit: &str) -> Result<f64> {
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
    note_conversions(&surfaces, "network", reading.observer);
    Ok(outlines)
}

/// Each surface's name, if it has one, and its triangles.
pub fn read_surfaces(text: &str, observer: &dyn Observer) -> Result<Vec<(Option<String>, Vec<Triangle>)>> {
    let surfaces = parse(text)?;
    note_conversions(&surfaces, "surface", observer);
    let mut named = Vec::new();
    for surface in surfaces {
        let name = surface.name.filter(|name| !name.is_empty()).map(|name| label("fracture", &name));
        named.push((name, surface.triangles.into_iter().map(|(corners, _)| corners).collect()));
    }
    Ok(named)
}

/// Notes what was changed or left out. `subject` is what the file is to the user.
fn note_conversions(surfaces: &[Surface], subject: &str, observer: &dyn Observer) {
    if surfaces.iter().any(|surface| surface.frame.is_depth) {
        observer.note(&format!(
            "the {subject}'s z is a depth (ZPOSITIVE Depth), so its sign is changed to make z point up"
        ));
    }
    if surfaces.iter().any(|surface| surface.frame.units != Point::repeat(1.0)) {
        observer.note(&format!("the {subject}'s coordinates are converted from its AXIS_UNIT to metres"));
    }
    if let Some(surface) = surfaces.iter().find(|surface| !surface.properties.is_empty()) {
        let names = surface.properties.join("`, `");
        observer.note(&format!("the {subject}'s properties of vertices and triangles (`{names}`) are not used"));
    }
}

fn parse(text: &str) -> Result<Vec<Surface>> {
    let mut surfaces = Vec::new();
    let mut open: Option<Surface> = None;
    // A group's frame holds for its members, unless they have their own.
    let mut group_frame = Frame { units: Point::repeat(1.0), is_depth: false };
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match (keyword.to_ascii_uppercase().as_str(), &mut open) {
            ("GOCAD", Some(_)) => break,
            ("GOCAD", None) => match rest.split_whitespace().next().unwrap_or_default() {
                kind if kind.eq_ignore_ascii_case("TSurf") => open = Some(Surface::new(number, group_frame)),
                kind if kind.to_ascii_lowercase().ends_with("geneousgroup") => {}
                kind => bail!("line {number}: a GOCAD {} cannot be read; export the fractures as TSurf", excerpt(kind)),
            },
            ("END", _) => surfaces.extend(open.take().map(Surface::ended)),
            (keyword, Some(surface)) => {
                surface.name = surface.name.take().or_else(|| name_in(line));
                surface.read_line(number, keyword, rest).map_err(at_line(number))?;
            }
            ("TRGL", None) => bail!("line {number}: this triangle is in no surface; start one with `GOCAD TSurf 1`"),
            (keyword, None) => group_frame.read_line(keyword, rest).map_err(at_line(number))?,
        }
    }
    if let Some(surface) = open {
        bail!("line {}: this surface has no END; the file is truncated", surface.first_line);
    }
    ensure!(!surfaces.is_empty(), "there is no line `GOCAD TSurf 1`; export the fractures as TSurf");
    Ok(surfaces)
}
