//! What the stored numbers of a raster stand for, as its header and GDAL's metadata say.

use quick_xml::events::Event;

use crate::error::{Result, bail, invalid};
use crate::io::coordinate_system::CoordinateSystem;
use crate::io::{number, text};

/// A stored number `n` stands for `scale n + offset`, unless it marks a missing value.
pub struct Band {
    pub scale: f64,
    pub offset: f64,
    /// The mark of a missing value.
    pub missing: f64,
    /// Of the values.
    pub unit: Option<String>,
    /// Whether the values count downward.
    pub has_depths: bool,
    pub system: CoordinateSystem,
}

impl Default for Band {
    fn default() -> Self {
        Self {
            scale: 1.0,
            offset: 0.0,
            missing: -9999.0,
            unit: None,
            has_depths: false,
            system: CoordinateSystem::Unstated,
        }
    }
}

impl Band {
    /// Takes in GDAL's metadata. In a GeoTIFF an entry is `<Item role="scale">0.1</Item>`, and in an `.aux.xml` file
    /// it is `<Scale>0.1</Scale>`.
    pub fn read_xml(&mut self, bytes: &[u8]) -> Result<()> {
        let content = text::decode(bytes);
        let mut reader = quick_xml::Reader::from_str(&content);
        let damaged = |error: quick_xml::Error| invalid!("the metadata are damaged ({error}); export the raster again");
        let mut key = Vec::new();
        loop {
            match reader.read_event().map_err(damaged)? {
                Event::Start(element) => {
                    let role = element.try_get_attribute("role").map_err(damaged)?;
                    key = role.map_or(element.name().as_ref().into(), |role| role.value.into_owned());
                }
                Event::Text(value) => {
                    self.read_entry(&key.to_ascii_lowercase(), value.unescape().map_err(damaged)?.trim())?
                }
                Event::End(_) => key.clear(),
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }

    fn read_entry(&mut self, key: &[u8], value: &str) -> Result<()> {
        match key {
            _ if value.is_empty() => {}
            b"scale" => self.scale = number::required(value)?,
            b"offset" => self.offset = number::required(value)?,
            b"nodatavalue" => self.read_missing(value)?,
            b"unittype" => self.unit = Some(value.into()),
            b"srs" => self.system = CoordinateSystem::of_definition(value),
            b"geotransform" | b"geodataxform" => {
                bail!("this moves the raster from the place in its own file; save both as one with `gdal_translate`")
            }
            _ => {}
        }
        Ok(())
    }

    pub fn read_missing(&mut self, word: &str) -> Result<()> {
        self.missing = number::with_either_mark(word).ok_or_else(|| number::refusal(word))?;
        Ok(())
    }

    /// Turns stored numbers into values, with NaN where there is none.
    pub fn apply_to(&self, values: &mut [f64]) {
        let is_scaled = (self.scale, self.offset) != (1.0, 0.0);
        // The mark may have more digits than the values, as with the least number of single precision.
        let slack = if self.missing.is_finite() { 1e-6 * self.missing.abs() } else { 0.0 };
        for value in values {
            if (*value - self.missing).abs() <= slack || value.abs() > 1e30 {
                *value = f64::NAN;
            } else if is_scaled {
                *value = self.scale * *value + self.offset;
            }
        }
    }
}
