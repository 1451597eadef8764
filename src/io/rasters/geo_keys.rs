//! The keys in which a GeoTIFF describes its coordinates (OGC GeoTIFF 1.1).

use crate::io::coordinate_system::CoordinateSystem;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTION_METHOD: u16 = 3075;
const LENGTH_UNIT: u16 = 3076;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const PIXEL_IS_POINT: u16 = 2;
const MERCATOR: u16 = 7;
const METRE: u16 = 9001;
const FEET: [u16; 2] = [9002, 9003];
const USER_DEFINED: u16 = 32767;

pub struct GeoKeys {
    /// Four numbers of header. Then four for each key: its code, where its value is (0 for here), a count, the value.
    pub directory: Vec<u16>,
    /// The names that the keys cite, end to end.
    pub citations: String,
}

impl GeoKeys {
    fn get(&self, key: u16) -> Option<u16> {
        let mut entries = self.directory.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [key, 0]).map(|entry| entry[3])
    }

    /// Whether a tie point is at the centre of its cell, and not at the corner.
    pub fn ties_centres(&self) -> bool {
        self.get(RASTER_TYPE) == Some(PIXEL_IS_POINT)
    }

    pub fn has_heights(&self) -> bool {
        self.get(VERTICAL_SYSTEM).is_some()
    }

    /// The unit of the heights, if it is not the metre. A vertical system with a code has it only in its name.
    pub fn other_height_unit(&self) -> Option<String> {
        let cites_feet = ["height (ft", "depth (ft"].iter().any(|name| self.citations.contains(name));
        self.other_unit(VERTICAL_UNIT).or(cites_feet.then(|| "feet".into()))
    }

    /// Whether its vertical system counts downward, which likewise only its name says.
    pub fn has_depths(&self) -> bool {
        self.has_heights() && self.citations.contains(" depth")
    }

    fn other_unit(&self, key: u16) -> Option<String> {
        let code = self.get(key).filter(|&code| code != METRE)?;
        Some(if FEET.contains(&code) { "feet".into() } else { format!("the unit of the code {code}") })
    }

    pub fn system(&self) -> CoordinateSystem {
        if self.get(MODEL_TYPE) == Some(GEOGRAPHIC) {
            return CoordinateSystem::Geographic;
        }
        if let Some(unit) = self.other_unit(LENGTH_UNIT) {
            return CoordinateSystem::OtherUnit(unit);
        }
        match self.get(PROJECTED_SYSTEM).filter(|&code| code != USER_DEFINED) {
            Some(code) => CoordinateSystem::of_code(code.into()),
            None if self.get(PROJECTION_METHOD) == Some(MERCATOR) => CoordinateSystem::Mercator,
            None if self.citations.contains("ESRI PE String") => CoordinateSystem::of_definition(&self.citations),
            None if self.get(LENGTH_UNIT).is_some() || self.get(MODEL_TYPE) == Some(PROJECTED) => {
                CoordinateSystem::Metres
            }
            None => CoordinateSystem::Unstated,
        }
    }
}
