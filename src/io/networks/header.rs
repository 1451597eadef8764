//! What the names of columns and attributes mean.

use crate::error::{Error, Result, bail, excerpt, invalid};
use crate::io::number;
use crate::io::units;
use crate::network::Outline;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Property {
    Aperture,
    Permeability,
    NormalPermeability,
    Transmissivity,
}

impl Property {
    /// The names of ten letters are as shapefiles cut them.
    fn spelled(word: &str) -> Option<Self> {
        match word {
            "aperture" | "hydraulicaperture" | "aperturem" | "a" => Some(Self::Aperture),
            "permeability" | "tangentialpermeability" | "permeabilitym2" | "permeabili" | "perm" | "k" | "kt" => {
                Some(Self::Permeability)
            }
            "normalpermeability" | "normalper" | "kn" => Some(Self::NormalPermeability),
            "transmissivity" | "transmissi" => Some(Self::Transmissivity),
            _ => None,
        }
    }

    /// Where a fracture keeps it.
    pub fn of(self, outline: &mut Outline) -> &mut Option<f64> {
        match self {
            Self::Aperture => &mut outline.aperture,
            Self::Permeability => &mut outline.permeability,
            Self::NormalPermeability => &mut outline.normal_permeability,
            Self::Transmissivity => &mut outline.transmissivity,
        }
    }

    /// Its name in a case file.
    pub fn key(self) -> &'static str {
        match self {
            Self::Aperture => "aperture",
            Self::Permeability => "permeability",
            Self::NormalPermeability => "normal_permeability",
            Self::Transmissivity => "transmissivity",
        }
    }

    /// The error for a second column of this property.
    pub fn given_twice(self, name: &str) -> Error {
        let (key, name) = (self.key(), excerpt(name));
        invalid!(
            "two columns give the {key}; keep one, or choose one in a case, as with `network_columns = {{ {key} = \
             \"{name}\" }}`"
        )
    }

    pub fn si_unit(self) -> &'static str {
        match self {
            Self::Aperture => "m",
            Self::Permeability | Self::NormalPermeability => "m²",
            Self::Transmissivity => "m²/s",
        }
    }

    /// The factor that takes it from this unit to SI.
    pub fn to_si(self, unit: &str) -> Option<f64> {
        match self {
            Self::Aperture => units::metres(unit),
            Self::Permeability | Self::NormalPermeability => units::permeability(unit),
            Self::Transmissivity => units::transmissivity(unit),
        }
    }

    /// The unit in the name of its column: anything in brackets, or a unit of its own at the end.
    pub fn unit_in(self, name: &str) -> Option<&str> {
        let at_end = || units::splits(name).map(|(_, unit)| unit).find(|unit| self.to_si(unit).is_some());
        units::in_brackets(name).or_else(at_end)
    }

    /// The property of a name such as `aperture_mm`, which ends in a unit.
    pub fn before_unit(name: &str) -> Option<Self> {
        let of_split = |(stem, unit)| Self::spelled(&plain(stem)).filter(|property| property.to_si(unit).is_some());
        units::splits(name).find_map(of_split)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    Name,
    /// The id of a trace in a table with a point in each row.
    Trace,
    Group,
    Property(Property),
    /// A coordinate of one of several points in a row.
    Corner {
        point: usize,
        axis: usize,
    },
    /// A coordinate of the only point in a row.
    Position {
        axis: usize,
    },
    Centre {
        axis: usize,
    },
    SemiMajor,
    SemiMinor,
    AxisAngle,
    Strike,
    Dip,
    PointCount,
    Radius,
    DipDirection,
    Longitude,
    Latitude,
    /// A coordinate of the box.
    Bound,
    Unknown,
}

/// A name's letters and digits in lower case, without a unit in brackets.
fn plain(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default();
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}

impl Column {
    pub fn named(name: &str) -> Self {
        if let Some((rest, _)) = units::split_angle_unit(name)
            && let angle = Self::spelled(&plain(rest))
            && angle.is_angle()
        {
            return angle;
        }
        let before_unit = units::splits(name).filter(|(_, unit)| units::metres(unit).is_some());
        let length = before_unit.map(|(stem, _)| Self::spelled(&plain(stem))).find(|column| column.is_length());
        length.unwrap_or_else(|| Self::spelled(&plain(name)))
    }

    fn spelled(word: &str) -> Self {
        if let Some(property) = Property::spelled(word) {
            return Self::Property(property);
        }
        match word {
            "id" | "fid" | "name" | "fracture" | "fractureid" | "fracid" | "no" | "nr" | "number" | "label" => {
                Self::Name
            }
            "trace" | "traceid" | "line" | "lineid" => Self::Trace,
            "set" | "setid" | "setname" | "fractureset" | "group" | "family" | "type" => Self::Group,
            "semimajor" | "majoraxis" | "major" => Self::SemiMajor,
            "semiminor" | "minoraxis" | "minor" => Self::SemiMinor,
            "axisangle" | "majoraxisangle" => Self::AxisAngle,
            "strike" | "strikeangle" => Self::Strike,
            "dip" | "dipangle" => Self::Dip,
            "points" | "numpoints" | "npoints" | "corners" => Self::PointCount,
            "radius" | "radiusm" | "r" => Self::Radius,
            "dipdirection" | "dipdir" | "dipazimuth" => Self::DipDirection,
            "easting" | "east" => Self::Position { axis: 0 },
            "northing" | "north" => Self::Position { axis: 1 },
            _ => Self::geographic(word).or_else(|| Self::coordinate(word)).unwrap_or(Self::Unknown),
        }
    }

    /// `lon`, `lat1`, `start_longitude`, ...
    fn geographic(word: &str) -> Option<Self> {
        let mut word = word.trim_end_matches(|c: char| c.is_ascii_digit());
        for end in ["start", "end", "from", "to", "pt"] {
            word = word.trim_start_matches(end).trim_end_matches(end);
        }
        match word {
            "lon" | "long" | "lng" | "longitude" => Some(Self::Longitude),
            "lat" | "latitude" => Some(Self::Latitude),
            _ => None,
        }
    }

    /// A name made of an axis and what it is an axis of: `x0`, `START_X`, `cx`, ...
    fn coordinate(word: &str) -> Option<Self> {
        let at = word.find(['x', 'y', 'z'])?;
        let axis = usize::from(word.as_bytes()[at] - b'x');
        let rest = [&word[..at], &word[at + 1..]].concat();
        Some(match rest.as_str() {
            "start" | "from" | "begin" | "a" => Self::Corner { point: 0, axis },
            "end" | "to" | "stop" | "b" => Self::Corner { point: 1, axis },
            "" | "m" | "pt" | "point" | "coord" | "pos" => Self::Position { axis },
            "c" | "center" | "centre" => Self::Centre { axis },
            "min" | "max" => Self::Bound,
            _ => Self::Corner { point: rest.trim_start_matches(['p', 'v']).parse().ok()?, axis },
        })
    }

    pub fn is_angle(self) -> bool {
        matches!(self, Self::AxisAngle | Self::Strike | Self::Dip | Self::DipDirection)
    }

    pub fn is_length(self) -> bool {
        let is_coordinate = matches!(self, Self::Corner { .. } | Self::Position { .. } | Self::Centre { .. });
        is_coordinate || matches!(self, Self::SemiMajor | Self::SemiMinor | Self::Radius)
    }

    /// Whether it says something of a fracture other than its shape.
    pub fn is_attribute(self) -> bool {
        matches!(self, Self::Name | Self::Group | Self::Property(_))
    }

    /// Gives a fracture the group or property in a cell of this column, unless it has that property
    /// already. `number` reads a cell.
    pub fn apply(self, cell: &str, number: impl Fn(&str) -> Result<f64>, outline: &mut Outline) -> Result<()> {
        match self {
            _ if cell.is_empty() => {}
            Self::Group => {
                let group = label("set", cell);
                if !outline.groups.contains(&group) {
                    outline.groups.push(group);
                }
            }
            Self::Property(property) => {
                let value = number(cell)?;
                let first = *property.of(outline).get_or_insert(value);
                if first != value {
                    bail!("`{}` is given both {first} and {value} for one property; keep one", excerpt(&outline.name));
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// A name that cannot be taken for the number of a mesh group: `7` becomes `<prefix>_7`.
pub fn label(prefix: &str, given: &str) -> String {
    match number::finite_with_either_mark(given) {
        Some(number) => format!("{prefix}_{number}"),
        None => given.into(),
    }
}
