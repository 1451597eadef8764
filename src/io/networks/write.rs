//! Writes a network as CSV.

use std::io::Write;

use crate::geometry::{Bounds, Point};
use crate::io::text;
use crate::network::Outline;

/// Writes the box, a header, and a row for each piece of each fracture.
pub fn write(out: &mut impl Write, outlines: &[Outline], bounds: &Bounds) -> std::io::Result<()> {
    let dimension = bounds.dimension();
    writeln!(out, "{}", coordinates(&[bounds.min, bounds.max], dimension))?;

    let pieces = outlines.iter().flat_map(|outline| &outline.pieces);
    let most_corners = pieces.map(|piece| piece.corners().len()).max().unwrap_or(dimension);
    let has_transmissivities = outlines.iter().any(|outline| outline.transmissivity.is_some());
    write!(out, "name,aperture,permeability{}", if has_transmissivities { ",transmissivity" } else { "" })?;
    for corner in 0..most_corners {
        for axis in &["x", "y", "z"][..dimension] {
            write!(out, ",{axis}{corner}")?;
        }
    }
    writeln!(out)?;

    for outline in outlines {
        let name = text::csv(&outline.name);
        let properties = [outline.aperture, outline.permeability, outline.transmissivity];
        let properties = properties.map(|value| value.map(text::exact).unwrap_or_default());
        let properties = properties[..if has_transmissivities { 3 } else { 2 }].join(",");
        for piece in &outline.pieces {
            writeln!(out, "{name},{properties},{}", coordinates(piece.corners(), dimension))?;
        }
    }
    Ok(())
}

fn coordinates(points: &[Point], dimension: usize) -> String {
    let numbers = points.iter().flat_map(|point| &point.as_slice()[..dimension]);
    numbers.map(|&number| text::exact(number)).collect::<Vec<_>>().join(",")
}
