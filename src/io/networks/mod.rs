//! Fracture network files, and the recipes of random networks.

mod csv;
mod dfnworks;
mod fab;
mod header;
mod recipe;

pub use recipe::read_recipe;

use std::io::Write;
use std::path::Path;

use super::text;
use crate::error::{Result, ensure, excerpt, invalid};
use crate::geometry::{Bounds, Point, Polygon};
use crate::limits;
use crate::network::Outline;
use crate::progress::Observer;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Format {
    /// Told from the content
    #[default]
    Auto,
    /// CSV of 2D segments: id,x0,y0,x1,y1
    Segments,
    /// CSV of 3D polygons: x0,y0,z0,x1,...
    Polygons,
    /// CSV of ellipses: cx,cy,cz,semi_major,semi_minor,axis_angle,strike,dip,points
    Ellipses,
    /// dfnWorks polygons
    Dfnworks,
    /// FracMan
    Fab,
}

#[derive(Debug, Default)]
pub struct NetworkFile {
    pub outlines: Vec<Outline>,
    /// The domain, if the file gives one.
    pub bounds: Option<Bounds>,
}

pub fn read(path: &Path, format: Format, observer: &dyn Observer) -> Result<NetworkFile> {
    parse(&text::read(path)?, format, observer).map_err(|error| error.at(path.display()))
}

pub fn parse(text: &str, format: Format, observer: &dyn Observer) -> Result<NetworkFile> {
    ensure!(!text.contains('\0'), "this is not a text file; save a spreadsheet as CSV");
    let has_line = |start: &str| {
        text.lines().any(|line| line.trim_start().get(..start.len()).is_some_and(|s| s.eq_ignore_ascii_case(start)))
    };
    let mut network = match format {
        Format::Fab => fab::read(text),
        Format::Dfnworks => dfnworks::read(text),
        Format::Auto if has_line("BEGIN FRACTURE") || has_line("BEGIN FORMAT") => fab::read(text),
        Format::Auto if has_line("nPolygons") => dfnworks::read(text),
        _ => csv::read(text, format, observer),
    }?;
    ensure!(
        !network.outlines.is_empty(),
        "there are no fractures; expected rows such as `id,x0,y0,x1,y1` or `x0,y0,z0,x1,...`"
    );
    ensure!(
        network.outlines.len() <= limits::FRACTURES,
        "there are more than the limit of {} fractures",
        limits::FRACTURES
    );
    make_names_unique(network.outlines.iter_mut());
    Ok(network)
}

/// Says how transmissivities become permeabilities, if any does. `viscosity` is the case's.
pub fn note_transmissivities(outlines: &[Outline], viscosity: Option<f64>, observer: &dyn Observer) {
    let converted = outlines.iter().filter(|outline| outline.permeability_times_aperture(1.0).is_some());
    if converted.clone().next().is_none() {
        return;
    }
    let mut note = String::from(
        "the network's transmissivities T give the permeabilities k = T μ / (ρ g a), with ρ g = 9810 Pa/m and ",
    );
    match viscosity {
        Some(viscosity) => note += &format!("the case's viscosity, {} Pa s", text::exact(viscosity)),
        None => {
            note += "water's viscosity, 0.001 Pa s; rates are still for a viscosity of 1, so put `viscosity = 1e-3` \
                     in [model] to get those of water";
        }
    }
    if converted.clone().any(|outline| outline.aperture.is_none()) {
        note += "; where no aperture is given, it is the hydraulic one, with k = a² / 12";
    }
    observer.note(&note);
}

/// Appends a count to each name that was used before, or that a side of the box has.
pub fn make_names_unique<'a>(outlines: impl Iterator<Item = &'a mut Outline>) {
    let mut uses = std::collections::HashMap::from(crate::geometry::Bounds::SIDES.map(|side| (side.to_string(), 1)));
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

fn outline(id: impl std::fmt::Display, corners: Vec<Point>) -> Result<Outline> {
    Ok(Outline::new(format!("fracture_{id}"), Polygon::new(corners)?))
}

/// Every word of a line as a number.
fn numbers<'a>(words: impl Iterator<Item = &'a str>) -> Result<Vec<f64>> {
    words
        .map(|word| text::number(word).ok_or_else(|| invalid!("`{}` is not a number; correct it", excerpt(word))))
        .collect()
}

fn points(numbers: &[f64]) -> Vec<Point> {
    numbers.as_chunks().0.iter().map(|&point| Point::from(point)).collect()
}

/// Writes flat fractures as CSV: the box, a header, and a row for each fracture with the properties that any has.
pub fn write(out: &mut impl Write, outlines: &[Outline], bounds: &Bounds) -> std::io::Result<()> {
    let dimension = bounds.dimension();
    let row = |points: &[Point]| {
        points.iter().flat_map(|p| p.iter().take(dimension).map(|&x| text::exact(x))).collect::<Vec<_>>().join(",")
    };
    let corners = outlines.iter().map(|outline| outline.pieces[0].corners().len()).max().unwrap_or(dimension);
    let coordinates: Vec<_> =
        (0..corners).flat_map(|k| ["x", "y", "z"][..dimension].iter().map(move |axis| format!("{axis}{k}"))).collect();
    writeln!(out, "{}\nname,aperture,permeability,{}", row(&[bounds.min, bounds.max]), coordinates.join(","))?;
    outlines.iter().try_for_each(|outline| {
        let [aperture, permeability] =
            [outline.aperture, outline.permeability].map(|value| value.map(text::exact).unwrap_or_default());
        writeln!(out, "{},{aperture},{permeability},{}", text::csv(&outline.name), row(outline.pieces[0].corners()))
    })
}

#[cfg(test)]
mod tests;
