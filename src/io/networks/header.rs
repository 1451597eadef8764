//! What the names of columns mean.

use crate::network::Outline;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Property {
    Aperture,
    Permeability,
    NormalPermeability,
    Transmissivity,
}

/// A name's letters and digits in lower case, without a unit in brackets.
fn plain(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default();
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}

/// The unit in brackets after a name, if it is not an SI unit of length or area.
pub fn foreign_unit(name: &str) -> Option<&str> {
    let unit = name.split(['(', '[', ')', ']']).nth(1)?.trim();
    (!["", "-", "m", "m2", "m^2", "m²"].contains(&unit)).then_some(unit)
}

impl Property {
    pub fn named(name: &str) -> Option<Self> {
        match plain(name).as_str() {
            "aperture" | "hydraulicaperture" | "aperturem" | "a" => Some(Self::Aperture),
            "permeability" | "tangentialpermeability" | "permeabilitym2" | "perm" | "k" | "kt" => {
                Some(Self::Permeability)
            }
            "normalpermeability" | "kn" => Some(Self::NormalPermeability),
            "transmissivity" => Some(Self::Transmissivity),
            _ => None,
        }
    }

    pub fn set(self, outline: &mut Outline, value: f64) {
        match self {
            Self::Aperture => outline.aperture = Some(value),
            Self::Permeability => outline.permeability = Some(value),
            Self::NormalPermeability => outline.normal_permeability = Some(value),
            Self::Transmissivity => outline.transmissivity = Some(value),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    Name,
    Property(Property),
    /// A point's number and an axis.
    Coordinate(usize, usize),
    /// A place in the row of an ellipse.
    Ellipse(usize),
    /// A coordinate of the box.
    Bound,
    Unknown,
}

/// The spellings of each number of an ellipse.
const ELLIPSE: [&str; 9] = [
    "cx centerx centrex",
    "cy centery centrey",
    "cz centerz centrez",
    "semimajor majoraxis major",
    "semiminor minoraxis minor",
    "axisangle majoraxisangle",
    "strike strikeangle",
    "dip dipangle",
    "points numpoints npoints",
];

impl Column {
    pub fn named(name: &str) -> Self {
        let word = plain(name);
        if let Some(property) = Property::named(name).filter(|&property| property != Property::Transmissivity) {
            return Self::Property(property);
        }
        if let Some(place) = ELLIPSE.iter().position(|names| names.split(' ').any(|known| known == word)) {
            return Self::Ellipse(place);
        }
        if ["id", "fid", "name", "fracture", "fractureid", "fracid", "no", "nr", "number", "label"]
            .contains(&word.as_str())
        {
            return Self::Name;
        }
        let Some((at, axis)) = word.char_indices().find_map(|(at, c)| Some((at, "xyz".find(c)?))) else {
            return Self::Unknown;
        };
        match [&word[..at], &word[at + 1..]].concat().as_str() {
            "start" | "from" | "begin" | "a" => Self::Coordinate(0, axis),
            "end" | "to" | "stop" | "b" => Self::Coordinate(1, axis),
            "min" | "max" => Self::Bound,
            rest => {
                rest.trim_start_matches(['p', 'v']).parse().map_or(Self::Unknown, |point| Self::Coordinate(point, axis))
            }
        }
    }
}
