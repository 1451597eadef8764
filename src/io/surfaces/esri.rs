//! ESRI ASCII grids: a header of keys and values, and then the rows from north to south. `dx` and `dy` in
//! place of `cellsize` are GDAL's addition.

use std::collections::HashMap;

use crate::error::{Result, bail, ensure, excerpt, invalid};
use crate::geometry::{Point, Raster};
use crate::io::number;
use crate::mesh::field::{DataArray, FileArrays, Site};
use crate::mesh::{Block, Elements, Shape};

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

/// What marks a missing value if the header does not say.
const NODATA: f64 = -9999.0;

fn key_of(word: &str) -> Option<&'static str> {
    let word = word.to_ascii_lowercase().replace("centre", "center");
    KEYS.into_iter().find(|&key| key == word || key == "nodata_value" && word == "nodata")
}

pub fn is_one(text: &str) -> bool {
    text.split_whitespace().next().and_then(key_of).is_some()
}

pub fn read(text: &str) -> Result<Raster> {
    let mut header = Header::default();
    let mut values = Vec::new();
    for (line_number, line) in (1..).zip(text.lines()) {
        read_line(line, &mut header, &mut values).map_err(|error| error.at(format!("line {line_number}")))?;
    }
    let counts = [header.count("ncols")?, header.count("nrows")?];
    ensure!(
        counts[0].checked_mul(counts[1]) == Some(values.len()),
        "there are {} values, and not the {} columns times {} rows of the header; export the grid again",
        values.len(),
        counts[0],
        counts[1]
    );
    let cell_size = [header.cell_size("dx")?, header.cell_size("dy")?];
    let first_centre = [header.first_centre("xll", cell_size[0])?, header.first_centre("yll", cell_size[1])?];
    let missing = header.get("nodata_value").unwrap_or(NODATA);
    // The header may have more digits than the values, as with the least number of single precision.
    let is_missing = |value: f64| (value - missing).abs() <= 1e-6 * missing.abs() || value.abs() > 1e30;
    let rows = values.rchunks(counts[0]);
    let values = rows.flatten().map(|&value| if is_missing(value) { f64::NAN } else { value }).collect();
    Ok(Raster { first_centre, cell_size, counts, values })
}

/// A rectangle for each value. They are numbered from 1 in the file's order, so from the north-west.
pub fn as_mesh(raster: &Raster, names: &[String]) -> (Elements, FileArrays) {
    let [columns, rows] = raster.counts;
    let coordinate =
        |axis: usize, line: usize| raster.first_centre[axis] + (line as f64 - 0.5) * raster.cell_size[axis];
    let mut points = Vec::new();
    for row in 0..=rows {
        points.extend((0..=columns).map(|column| Point::new(coordinate(0, column), coordinate(1, row), 0.0)));
    }
    let mut block = Block::new(Shape::of_loop(4), Vec::new());
    for row in 0..rows {
        for column in 0..columns {
            let south_west = row * (columns + 1) + column;
            let north_west = south_west + columns + 1;
            let corners = [south_west, south_west + 1, north_west + 1, north_west].map(|point| point as u32);
            block.push(((rows - 1 - row) * columns + column + 1) as u64, corners);
        }
    }
    let array_named = |name: &String| DataArray {
        tags: block.tags.clone(),
        values: raster.values.clone(),
        ..DataArray::new(name, Site::Elements, 1)
    };
    let arrays = FileArrays { wanted: names.iter().map(array_named).collect(), ..FileArrays::default() };
    let node_tags = (1..=points.len() as u64).collect();
    (Elements { points, node_tags, blocks: vec![block], ..Elements::default() }, arrays)
}

fn read_line(line: &str, header: &mut Header, values: &mut Vec<f64>) -> Result<()> {
    let mut words = line.split_whitespace();
    while let Some(word) = words.next() {
        let is_key = values.is_empty() && word.starts_with(char::is_alphabetic) && !is_nan(word);
        if !is_key {
            values.push(value_of(word)?);
            continue;
        }
        let key = key_of(word)
            .ok_or_else(|| invalid!("`{}` is no key of the header; those are {}", excerpt(word), KEYS.join(", ")))?;
        let value = words.next().ok_or_else(|| invalid!("`{key}` needs a value"))?;
        let value = if key == "nodata_value" { value_of(value)? } else { number::required_with_either_mark(value)? };
        ensure!(header.0.insert(key, value).is_none(), "`{key}` is given twice; remove one");
    }
    Ok(())
}

fn is_nan(word: &str) -> bool {
    word.trim_start_matches('-').eq_ignore_ascii_case("nan")
}

fn value_of(word: &str) -> Result<f64> {
    if is_nan(word) { Ok(f64::NAN) } else { number::required_with_either_mark(word) }
}

#[derive(Default)]
struct Header(HashMap<&'static str, f64>);

impl Header {
    fn get(&self, key: &str) -> Option<f64> {
        self.0.get(key).copied()
    }

    fn count(&self, key: &str) -> Result<usize> {
        let count = self.get(key).filter(|count| *count >= 1.0 && count.fract() == 0.0);
        Ok(count.ok_or_else(|| invalid!("the header needs `{key}`, as a positive whole number"))? as usize)
    }

    fn cell_size(&self, own_key: &str) -> Result<f64> {
        let size = self.get(own_key).or(self.get("cellsize")).filter(|&size| size > 0.0);
        size.ok_or_else(|| invalid!("the header needs a positive `cellsize`, or `dx` and `dy`"))
    }

    fn first_centre(&self, prefix: &str, cell_size: f64) -> Result<f64> {
        match [self.get(&format!("{prefix}corner")), self.get(&format!("{prefix}center"))] {
            [Some(corner), None] => Ok(corner + cell_size / 2.0),
            [None, Some(centre)] => Ok(centre),
            _ => bail!("the header needs one of `{prefix}corner` and `{prefix}center`"),
        }
    }
}
