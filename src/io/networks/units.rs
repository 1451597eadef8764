//! The units that network files name.

use super::header::Property;

const FOOT: f64 = 0.3048;
/// In m².
const DARCY: f64 = 9.869_233e-13;

/// The unit in brackets after a name, as in `aperture (mm)`.
pub fn in_brackets(name: &str) -> Option<&str> {
    let unit = name.split(['(', '[', ')', ']']).nth(1)?.trim();
    (!["", "-"].contains(&unit)).then_some(unit)
}

/// Metres in a unit of length.
pub fn metres(unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase().replace("metre", "meter");
    match unit.trim_end_matches('s') {
        "m" | "meter" => Some(1.0),
        "km" | "kilometer" => Some(1e3),
        "cm" | "centimeter" => Some(1e-2),
        "mm" | "millimeter" => Some(1e-3),
        "um" | "µm" | "μm" | "micron" | "micrometer" => Some(1e-6),
        "ft" | "foot" | "feet" => Some(FOOT),
        "in" | "inch" | "inche" => Some(FOOT / 12.0),
        _ => None,
    }
}

fn square_metres(unit: &str) -> Option<f64> {
    let length = unit.strip_suffix(['2', '²'])?.trim_end_matches('^');
    Some(metres(length)?.powi(2))
}

/// The factor that takes a property from this unit to SI.
pub fn to_si(property: Property, unit: &str) -> Option<f64> {
    match property {
        Property::Aperture => metres(unit),
        Property::Permeability | Property::NormalPermeability => match unit.to_lowercase().as_str() {
            "d" | "darcy" => Some(DARCY),
            "md" | "millidarcy" => Some(1e-3 * DARCY),
            _ => square_metres(unit),
        },
        Property::Transmissivity => {
            let (area, time) = unit.split_once('/')?;
            let seconds = match time.trim() {
                "s" | "sec" => 1.0,
                "d" | "day" => 86_400.0,
                _ => return None,
            };
            Some(square_metres(area.trim())? / seconds)
        }
    }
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
