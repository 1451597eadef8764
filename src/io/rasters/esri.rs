//! ESRI ASCII grids: a header of keys and values, and then the rows from north to south. `dx` and `dy` in
//! place of `cellsize` are GDAL's addition.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{Band, require_room_for};
use crate::error::{Error, Result, bail, ensure, excerpt, invalid};
use crate::geometry::Raster;
use crate::io::{number, text};

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

fn key_of(word: &str) -> Option<&'static str> {
    let word = word.to_ascii_lowercase().replace("centre", "center");
    KEYS.into_iter().find(|&key| key == word || key == "nodata_value" && word == "nodata")
}

pub fn is_one(text: &str) -> bool {
    text.split_whitespace().next().and_then(key_of).is_some()
}

pub fn read(mut source: impl BufRead) -> Result<(Raster, Band)> {
    let unreadable = || Error::io("read", Path::new("the grid"));
    let encoding = text::utf16(source.fill_buf().map_err(unreadable())?);
    let lines = BufReader::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(source)).split(b'\n');
    let mut header = Header::default();
    let mut values = Vec::new();
    for (line_number, line) in (1..).zip(lines) {
        let line = line.map_err(unreadable())?;
        let read = read_line(&text::decode(&line), &mut header, &mut values);
        read.map_err(|error| error.at(format!("line {line_number}")))?;
    }
    let counts = header.counts()?;
    ensure!(
        counts[0].checked_mul(counts[1]) == Some(values.len()),
        "there are {} values, and not the {} columns times {} rows of the header; export the grid again",
        values.len(),
        counts[0],
        counts[1]
    );
    let cell_size = [header.cell_size("dx")?, header.cell_size("dy")?];
    let first_centre = [header.first_centre("xll", cell_size[0])?, header.first_centre("yll", cell_size[1])?];
    let mut raster = Raster { first_centre, cell_size, counts, values };
    raster.reverse_rows();
    let mut band = Band::default();
    band.missing = header.get("nodata_value").unwrap_or(band.missing);
    Ok((raster, band))
}

fn read_line(line: &str, header: &mut Header, values: &mut Vec<f64>) -> Result<()> {
    let value_of = |word| number::with_either_mark(word).ok_or_else(|| number::refusal(word));
    let mut words = line.split_whitespace();
    while let Some(word) = words.next() {
        if values.is_empty() && word.starts_with(char::is_alphabetic) && value_of(word).is_err() {
            let key = key_of(word).ok_or_else(|| {
                invalid!("`{}` is no key of the header; those are {}", excerpt(word), KEYS.join(", "))
            })?;
            let value = words.next().ok_or_else(|| invalid!("`{key}` needs a value"))?;
            let value =
                if key == "nodata_value" { value_of(value)? } else { number::required_with_either_mark(value)? };
            ensure!(header.0.insert(key, value).is_none(), "`{key}` is given twice; remove one");
            continue;
        }
        if values.is_empty() {
            let counts = header.counts()?;
            require_room_for(counts, 8.0)?;
            // Where memory is not known, a count past it is found out as the values fall short.
            let _ = values.try_reserve_exact(counts[0].saturating_mul(counts[1]));
        }
        values.push(value_of(word)?);
    }
    Ok(())
}

#[derive(Default)]
struct Header(HashMap<&'static str, f64>);

impl Header {
    fn get(&self, key: &str) -> Option<f64> {
        self.0.get(key).copied()
    }

    fn counts(&self) -> Result<[usize; 2]> {
        Ok([self.count("ncols")?, self.count("nrows")?])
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
