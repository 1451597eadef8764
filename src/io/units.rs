//! The units that files name.

use crate::error::{Result, bail, excerpt};

const FOOT: f64 = 0.3048;
/// In m².
const DARCY: f64 = 9.869_233e-13;

/// The unit in brackets after a name, as in `aperture (mm)`.
pub fn in_brackets(name: &str) -> Option<&str> {
    let unit = name.split(['(', '[', ')', ']']).nth(1)?.trim();
    (!["", "-"].contains(&unit)).then_some(unit)
}

/// Each way to take a name such as `aperture_mm` or `k / mD` for a quantity and its unit.
pub fn splits(name: &str) -> impl Iterator<Item = (&str, &str)> {
    name.match_indices(['_', ' ', '/', '.', '-']).map(|(at, _)| (&name[..at], name[at + 1..].trim()))
}

/// Metres in a unit of length.
pub fn metres(unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase().replace("metre", "meter");
    match unit.trim_end_matches('s') {
        // Seismic depths may be times.
        _ if unit == "ms" => None,
        "m" | "meter" => Some(1.0),
        "km" | "kilometer" => Some(1e3),
        "cm" | "centimeter" => Some(1e-2),
        "mm" | "millimeter" => Some(1e-3),
        "um" | "µm" | "μm" | "micron" | "micrometer" => Some(1e-6),
        "ft" | "ftkb" | "foot" | "feet" => Some(FOOT),
        "ftu" | "usft" | "us-ft" | "us survey foot" => Some(1200.0 / 3937.0),
        "in" | "inch" | "inche" => Some(FOOT / 12.0),
        _ => None,
    }
}

fn square_metres(unit: &str) -> Option<f64> {
    let length = unit.strip_suffix(['2', '²'])?.trim_end_matches('^');
    Some(metres(length)?.powi(2))
}

/// Square metres in a unit of permeability.
pub fn permeability(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "d" | "darcy" => Some(DARCY),
        "md" | "millidarcy" => Some(1e-3 * DARCY),
        _ => square_metres(unit),
    }
}

/// Square metres a second in a unit of transmissivity, such as `m2/day`. In a name it may be `m2_day` or `m2d`.
pub fn transmissivity(unit: &str) -> Option<f64> {
    let times = [("sec", 1.0), ("s", 1.0), ("day", 86_400.0), ("d", 86_400.0)];
    let (area, seconds) = times.into_iter().find_map(|(time, seconds)| Some((unit.strip_suffix(time)?, seconds)))?;
    Some(square_metres(area.trim_end_matches(['/', '_', ' ']))? / seconds)
}

/// Whether a word is any unit that we know.
pub fn is_one(word: &str) -> bool {
    metres(word).or(permeability(word)).or(transmissivity(word)).is_some() || AngleUnit::named(word).is_some()
}

/// The warning for a column of lengths whose name has another unit than metres.
pub fn doubt_of_length(name: &str) -> Option<String> {
    let after_name = || splits(name).map(|(_, unit)| unit).find(|unit| metres(unit).is_some());
    let unit = in_brackets(name).or_else(after_name)?;
    let is_other = metres(unit).is_some_and(|metres| metres != 1.0) || AngleUnit::named(unit).is_some();
    is_other.then(|| {
        format!(
            "the column `{}` is in {}, and units are not converted; unless all lengths of the model are in that unit, \
             convert the column to metres",
            excerpt(name),
            excerpt(unit)
        )
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AngleUnit {
    Degrees,
    Radians,
}

impl AngleUnit {
    pub fn named(unit: &str) -> Option<Self> {
        match unit.to_lowercase().as_str() {
            "°" | "º" | "deg" | "degree" | "degrees" => Some(Self::Degrees),
            "rad" | "rads" | "radian" | "radians" => Some(Self::Radians),
            _ => None,
        }
    }

    pub fn to_radians(self, angle: f64) -> f64 {
        match self {
            Self::Degrees => angle.to_radians(),
            Self::Radians => angle,
        }
    }
}

/// Splits `dip_deg` into `dip` and its unit.
pub fn split_angle_unit(name: &str) -> Option<(&str, AngleUnit)> {
    let (rest, suffix) = name.rsplit_once(['_', ' '])?;
    Some((rest, AngleUnit::named(suffix)?))
}

/// The unit in the name of a column of angles: `dip (deg)` or `dip_deg`.
pub fn of_angle(name: &str) -> Result<Option<AngleUnit>> {
    let Some(unit) = in_brackets(name) else {
        return Ok(split_angle_unit(name).map(|(_, unit)| unit));
    };
    match AngleUnit::named(unit) {
        None => bail!("`{}` is in {}; give angles in degrees or radians", excerpt(name), excerpt(unit)),
        known => Ok(known),
    }
}
