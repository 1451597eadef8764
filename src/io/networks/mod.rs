//! Fracture network files, and the recipes of random networks.

mod csv;
mod dfnworks;
mod ellipses;
mod fab;
mod foreign;
mod geojson;
mod geopackage;
pub(super) mod gocad;
mod header;
mod layout;
mod reading;
mod recipe;
pub mod shapefile;
mod traces;
mod wkt;
mod write;

pub use geopackage::split_layer;
pub use recipe::read_recipe;
#[cfg(feature = "python")]
pub use recipe::recipe_in;
pub use write::write;

use std::collections::HashMap;
use std::path::Path;

use super::input::read_start;
use super::toml::Item;
use super::{ending, read_bytes, text};
use crate::error::{Result, bail, ensure, excerpt, rounded};
use crate::geometry::Bounds;
use crate::limits;
use crate::network::{Fluid, Outline};
use crate::progress::Observer;
use reading::Reading;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Format {
    /// Told from the content
    #[default]
    Auto,
    /// CSV of 2D segments: id,x0,y0,x1,y1
    Segments,
    /// CSV of 2D traces, a trace per row: x0,y0,x1,y1,x2,...
    Traces,
    /// CSV of 2D traces, a point per row: id,x,y
    Points,
    /// CSV of 3D polygons: x0,y0,z0,x1,...
    Polygons,
    /// CSV of discs, in degrees: x,y,z,radius,dip,dip_direction
    Discs,
    /// CSV of ellipses: cx,cy,cz,semi_major,semi_minor,axis_angle,strike,dip,points
    Ellipses,
    /// Ellipses whose angles are in degrees
    EllipsesDegrees,
    /// Ellipses whose angles are in radians
    EllipsesRadians,
    /// CSV with lines as well-known text
    Wkt,
    /// GeoJSON lines
    Geojson,
    /// An Esri shapefile of lines
    Shapefile,
    /// A GeoPackage with a layer of lines
    Geopackage,
    /// dfnWorks polygons, rectangles or ellipses
    Dfnworks,
    /// The same, with trends and strikes clockwise from north
    #[serde(rename = "dfnworks-2.9.5")]
    #[cfg_attr(feature = "cli", value(name = "dfnworks-2.9.5"))]
    Dfnworks295,
    /// The same, with trends and strikes anticlockwise from +x
    #[serde(rename = "dfnworks-2.8")]
    #[cfg_attr(feature = "cli", value(name = "dfnworks-2.8"))]
    Dfnworks28,
    /// FracMan
    Fab,
    /// GOCAD triangulated surfaces
    Gocad,
}

/// What the user says about a network file.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Format,
    /// Pairs of our name for a column and the file's.
    pub columns: Vec<(String, String)>,
    /// Whether the rings of a map's polygons count as lines, as they do for the outline of a domain.
    pub takes_polygons: bool,
}

/// Reads [`ReadOptions::columns`] from a table such as `{ aperture = "WIDTH", group = "ROCK" }`.
pub fn read_columns(table: &Item) -> Result<Vec<(String, String)>> {
    let table = table.with_keys("name group aperture permeability normal_permeability transmissivity")?;
    table.entries()?.iter().map(|entry| Ok((entry.key.into(), entry.name()?))).collect()
}

impl From<Format> for ReadOptions {
    fn from(format: Format) -> Self {
        Self { format, ..Self::default() }
    }
}

#[derive(Debug, Default)]
pub struct NetworkFile {
    pub outlines: Vec<Outline>,
    /// The domain, if the file gives one.
    pub bounds: Option<Bounds>,
}

/// The `path` of a GeoPackage may name a layer; see [`split_layer`].
pub fn read(path: &Path, options: impl Into<ReadOptions>, observer: &dyn Observer) -> Result<NetworkFile> {
    let (file, layer) = split_layer(path);
    read_file(file, layer, options.into(), observer).map_err(|error| error.at(file.display()))
}

fn read_file(path: &Path, layer: Option<&str>, options: ReadOptions, observer: &dyn Observer) -> Result<NetworkFile> {
    if layer.is_some() || ending(path) == "gpkg" || geopackage::is_one(&read_start(path)?) {
        let reading = Reading::new(&options, observer);
        ensure!(geopackage::is_one(&read_start(path)?), "this is no GeoPackage; export the layer again");
        return NetworkFile::from(geopackage::read(path, layer, &reading)?).checked(&reading);
    }
    let bytes = read_bytes(path)?;
    let is_shapefile = options.format == Format::Shapefile || shapefile::is_one(&bytes);
    match foreign::by_ending(&ending(path)) {
        Some(known) if options.format == Format::Auto => Err(known.refusal("a network")),
        _ if is_shapefile => shapefile::parse(&shapefile::Files::beside(path, bytes)?, &options, observer),
        _ => parse(&bytes, options, observer),
    }
}

/// Reads a network in any format that is a single file.
pub fn parse(bytes: &[u8], options: impl Into<ReadOptions>, observer: &dyn Observer) -> Result<NetworkFile> {
    let options = options.into();
    let reading = Reading::new(&options, observer);
    let text = text::decode(bytes);
    if let Some(known) = foreign::by_content(bytes, &text) {
        return Err(known.refusal("a network"));
    }
    ensure!(!text.contains('\0'), "this is not a text file; save a spreadsheet as CSV");
    let format = if options.format == Format::Auto { format_of(&text) } else { options.format };
    let network = match format {
        Format::Fab => fab::read(&text, &reading)?.into(),
        Format::Dfnworks | Format::Dfnworks295 | Format::Dfnworks28 => dfnworks::read(&text, &reading)?.into(),
        Format::Gocad => gocad::read(&text, &reading)?.into(),
        Format::Geojson => geojson::read(&text, &reading)?.into(),
        Format::Wkt => wkt::read(&text, &reading)?.into(),
        Format::Shapefile => bail!("this is not a shapefile; name the file that ends in .shp"),
        Format::Geopackage => bail!("this is not a GeoPackage; name the file that ends in .gpkg"),
        _ => csv::read(&text, &reading)?,
    };
    if text::encoding_of(bytes) == encoding_rs::WINDOWS_1252 {
        note_guessed_names(&network.outlines, "the network is not in UTF-8", &reading);
    }
    network.checked(&reading)
}

/// For a file whose code page is a guess.
fn note_guessed_names(outlines: &[Outline], reason: &str, reading: &Reading) {
    let groups = outlines.iter().flat_map(|outline| &outline.groups);
    let mut names = outlines.iter().map(|outline| &outline.name).chain(groups);
    if let Some(name) = names.find(|name| !name.is_ascii()) {
        reading.note(&format!(
            "{reason}, so names such as `{}` are read as Western European text; if they look wrong, save it as UTF-8",
            excerpt(name)
        ));
    }
}

/// The format that a text shows by its keywords. `Auto` stands for a table of numbers.
fn format_of(text: &str) -> Format {
    let has_line = |start: &str| text.lines().any(|line| starts_with(line.trim_start(), start));
    if has_line("BEGIN FRACTURE") || has_line("BEGIN FORMAT") {
        Format::Fab
    } else if dfnworks::COUNT_KEYS.into_iter().any(has_line) {
        Format::Dfnworks
    } else if gocad::is_one(text) {
        Format::Gocad
    } else if geojson::is_one(text) {
        Format::Geojson
    } else if wkt::is_in(text) {
        Format::Wkt
    } else {
        Format::Auto
    }
}

/// In upper or lower case.
fn starts_with(text: &str, start: &str) -> bool {
    text.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start))
}

impl From<Vec<Outline>> for NetworkFile {
    fn from(outlines: Vec<Outline>) -> Self {
        Self { outlines, bounds: None }
    }
}

impl NetworkFile {
    /// What every format ends with.
    fn checked(mut self, reading: &Reading) -> Result<Self> {
        ensure!(
            !self.outlines.is_empty(),
            "there are no fractures; expected rows such as `id,x0,y0,x1,y1` or `x0,y0,z0,x1,...`"
        );
        ensure!(
            self.outlines.len() <= limits::FRACTURES,
            "there are more than the limit of {} fractures",
            limits::FRACTURES
        );
        reading.require_named_columns()?;
        make_names_unique(self.outlines.iter_mut());
        Ok(self)
    }
}

/// Says how transmissivities become permeabilities, if any does.
pub fn note_transmissivities(outlines: &[Outline], fluid: Fluid, observer: &dyn Observer) {
    let mut converted = outlines.iter().filter(|outline| outline.sole_transmissivity().is_some()).peekable();
    if converted.peek().is_none() {
        return;
    }
    let mut note = String::from("the network's transmissivities T give the permeabilities k = T μ / (ρ g a), ");
    note += &format!("with ρ g = {} Pa/m and ", rounded(fluid.weight(), 6));
    match fluid.viscosity {
        Some(viscosity) => note += &format!("the case's viscosity, {} Pa s", text::exact(viscosity)),
        None => {
            note += "water's viscosity, 0.001 Pa s; rates are still for a viscosity of 1, so put `viscosity = 1e-3` \
                     in [model] to get those of water";
        }
    }
    if converted.any(|outline| outline.aperture.is_none()) {
        note += "; where no aperture is given, it is the hydraulic one, with k = a² / 12";
    }
    observer.note(&note);
}

/// Appends a count to each name that was used before, or that a side of the box has.
pub fn make_names_unique<'a>(outlines: impl Iterator<Item = &'a mut Outline>) {
    let mut uses = HashMap::from(Bounds::SIDES.map(|side| (side.to_string(), 1)));
    for outline in outlines {
        loop {
            let count = uses.entry(outline.name.clone()).or_insert(0);
            *count += 1;
            if *count == 1 {
                break;
            }
            outline.name += &format!("_{count}");
        }
    }
}

#[cfg(test)]
mod tests;
