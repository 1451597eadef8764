//! Reads TOML so that every error has its file, line and key.

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result, excerpt, invalid, suggest};
use crate::geometry::Bounds;

const FROM_CONDUCTIVITY: &str =
    "give the `permeability`. For water that is about 1e-7 m² for each m/s of conductivity, with `viscosity = 1e-3`";

/// A value that a program has made, as the text of a file. `name` is what messages call it.
pub fn text_of(name: &str, value: &impl Serialize) -> Result<String> {
    toml::to_string(value).map_err(|error| {
        invalid!(
            "{name}: {error}; a {name} is a map of numbers, text, lists and maps, so leave out any key that is null"
        )
    })
}

/// A parsed file.
pub struct Document<'a> {
    name: &'a str,
    /// How messages say where in the text something is: the offset and the name of each line or entry, in order.
    landmarks: Vec<(usize, String)>,
    root: Spanned<DeValue<'a>>,
}

impl<'a> Document<'a> {
    pub fn parse(name: &'a str, text: &'a str) -> Result<Self> {
        let mut line_starts = vec![0];
        line_starts.extend(text.match_indices('\n').map(|(at, _)| at + 1));
        let table = DeTable::parse(text).map_err(|error| syntax_error(name, text, &line_starts, &error))?;
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        let landmarks = line_starts.into_iter().zip(1..).map(|(start, number)| (start, format!("line {number}")));
        Ok(Self { name, landmarks: landmarks.collect(), root })
    }

    /// For text that the user never saw: messages name the top entries, such as `fracture[2]`, in place of lines.
    pub fn without_lines(self) -> Result<Self> {
        let mut entries = Vec::new();
        for section in self.root().entries()? {
            for (index, item) in section.list().iter().enumerate() {
                let key = excerpt(section.key);
                let name = if section.is_list() { format!("{key}[{index}]") } else { key };
                entries.push((item.offset(), name));
            }
        }
        entries.sort();
        Ok(Self { landmarks: entries, ..self })
    }

    pub fn root(&self) -> Item<'_> {
        Item { document: self, key: "", value: &self.root }
    }

    /// The file, and the line or entry that holds an offset.
    fn locate(&self, offset: usize) -> String {
        let begun = self.landmarks.partition_point(|&(start, _)| start <= offset);
        match self.landmarks[..begun].last() {
            Some((_, landmark)) => format!("{}, {landmark}", self.name),
            None => self.name.into(),
        }
    }
}

/// Quotes the faulty line, and guesses at the cure.
fn syntax_error(name: &str, text: &str, line_starts: &[usize], error: &toml::de::Error) -> Error {
    let offset = error.span().map_or(0, |span| span.start);
    let number = line_starts.partition_point(|&start| start <= offset);
    let line = text.lines().nth(number - 1).unwrap_or_default().trim();
    let cure = if line.contains(['“', '”', '‘', '’']) {
        "use straight quotes"
    } else if line.contains('\\') {
        "write paths with / or in 'single quotes'"
    } else if error.message().contains("duplicate") {
        "give each key once, and write repeated entries as [[name]]"
    } else {
        "put text and expressions in quotes, and write numbers like 0.5 or 1e-3"
    };
    invalid!("{name}, line {number}: {} in `{}`; {cure}", error.message().trim(), excerpt(line))
}

/// A value with its key.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    document: &'a Document<'a>,
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a> {
    /// Where the value starts in the text.
    fn offset(&self) -> usize {
        self.value.span().start
    }

    /// The bytes of the text that hold the value.
    pub fn span(&self) -> std::ops::Range<usize> {
        self.value.span()
    }

    /// The file and line.
    pub fn line(&self) -> String {
        self.document.locate(self.offset())
    }

    /// The file, line and key.
    pub fn place(&self) -> String {
        if self.key.is_empty() {
            self.document.name.into()
        } else {
            format!("{}: `{}`", self.line(), excerpt(self.key))
        }
    }

    pub fn fault(&self, message: impl std::fmt::Display) -> Error {
        invalid!("{} {message}", self.place())
    }

    /// Fails with `message` unless the condition holds.
    pub fn require(&self, condition: bool, message: &str) -> Result<()> {
        if condition { Ok(()) } else { Err(self.fault(message)) }
    }

    /// The entries of a table, in the order of the file.
    pub fn entries(&self) -> Result<Vec<Self>> {
        let Some(table) = self.value.get_ref().as_table() else {
            return Err(self.fault(format!("must be a table: write [{}]", self.key)));
        };
        let mut entries: Vec<_> =
            table.iter().map(|(key, value)| Self { key: key.get_ref(), value, ..*self }).collect();
        entries.sort_by_key(Self::offset);
        Ok(entries)
    }

    /// This table, once it is seen to have no other keys than these, which spaces separate.
    pub fn with_keys(self, known: &str) -> Result<Self> {
        let known: Vec<&str> = known.split(' ').collect();
        for entry in self.entries()? {
            let key = entry.key;
            if known.contains(&key) {
                continue;
            }
            let is_conductivity = key.ends_with("conductivity") && known.contains(&"permeability");
            let cure = if is_conductivity { FROM_CONDUCTIVITY.into() } else { suggest(key, &known) };
            return Err(invalid!("{}: unknown key `{}`; {cure}", entry.line(), excerpt(key)));
        }
        Ok(self)
    }

    pub fn get(&self, key: &'a str) -> Option<Self> {
        self.value.get_ref().get(key).map(|value| Self { key, value, ..*self })
    }

    pub fn needs(&self, key: &'a str) -> Result<Self> {
        self.get(key).ok_or_else(|| self.fault(format!("lacks the key `{key}`")))
    }

    /// Reads a key if it is there.
    pub fn read<T>(&self, key: &'a str, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The one of these keys that the table has, if any.
    pub fn one_of(&self, keys: &[&'a str]) -> Result<Option<Self>> {
        let mut present = keys.iter().filter_map(|key| self.get(key));
        match (present.next(), present.next()) {
            (Some(first), Some(second)) => {
                Err(second.fault(format!("cannot be combined with `{}`; keep one", first.key)))
            }
            (first, _) => Ok(first),
        }
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    /// The items of a list, or else the item alone.
    pub fn list(&self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(items) => items.iter().map(|value| Self { value, ..*self }).collect(),
            None => vec![*self],
        }
    }

    /// The tables under a key, each with only the known keys.
    pub fn tables(&self, key: &'a str, known: &str) -> Result<Vec<Self>> {
        let tables = self.get(key).map_or(Vec::new(), |item| item.list());
        tables.into_iter().map(|table| table.with_keys(known)).collect()
    }

    pub fn as_str(&self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub fn text(&self) -> Result<&'a str> {
        self.as_str().ok_or_else(|| self.fault("must be text in quotes"))
    }

    /// Text, or a whole number as text.
    pub fn name(&self) -> Result<String> {
        match (self.as_str(), self.as_integer()) {
            (Some(text), _) if !text.is_empty() => Ok(text.into()),
            (_, Some(number)) => Ok(number.to_string()),
            _ => Err(self.fault("must be a name in quotes, or a whole number")),
        }
    }

    fn as_integer(&self) -> Option<i64> {
        let digits = self.value.get_ref().as_integer()?;
        i64::from_str_radix(digits.as_str(), digits.radix()).ok()
    }

    pub fn as_number(&self) -> Option<f64> {
        match self.value.get_ref() {
            DeValue::Float(number) => number.as_str().parse().ok(),
            DeValue::Integer(number) if number.radix() == 10 => number.as_str().parse().ok(),
            _ => self.as_integer().map(|number| number as f64),
        }
    }

    /// A finite number, which may be in quotes.
    pub fn number(&self) -> Result<f64> {
        let number = self.as_number().or_else(|| super::number::finite(self.as_str()?));
        number.filter(|number| number.is_finite()).ok_or_else(|| self.fault("must be a finite number"))
    }

    pub fn boolean(&self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.fault("must be true or false, without quotes"))
    }

    pub fn positive(&self) -> Result<f64> {
        let number = self.number()?;
        self.require(number > 0.0, &format!("is {number}; it must be positive"))?;
        Ok(number)
    }

    pub fn count(&self) -> Result<usize> {
        let number = self.number()?;
        self.require(number >= 0.0 && number.fract() == 0.0, "must be a whole number, not negative")?;
        // A large seed has more digits than a real number keeps.
        Ok(self.as_integer().map_or(number as usize, |exact| exact as usize))
    }

    /// One of an enum's names; see [`crate::choice`].
    pub fn choice<T: DeserializeOwned>(&self) -> Result<T> {
        let text = self.text()?.trim();
        crate::choice::parse(text)
            .map_err(|unknown| self.fault(format!("cannot be `{}`; {}", excerpt(text), suggest(text, unknown.valid))))
    }

    /// A point of two or three coordinates, each read by `number`.
    pub fn coordinates(&self, number: impl Fn(&Self) -> Result<f64>) -> Result<Vec<f64>> {
        self.require(matches!(self.list().len(), 2 | 3), "needs points of 2 or 3 coordinates, like [0, 0.5, 1]")?;
        self.list().iter().map(number).collect()
    }

    /// Two opposite corners.
    pub fn bounds(&self, number: impl Fn(&Self) -> Result<f64>) -> Result<Bounds> {
        let mut coordinates = Vec::new();
        for corner in self.list() {
            coordinates.extend(corner.coordinates(&number)?);
        }
        match Bounds::from_corners(&coordinates) {
            Some(bounds) if self.list().len() == 2 => Ok(bounds),
            _ => Err(self.fault(
                "must be the lower corner, then an upper corner beyond it on each axis, like [[0, 0, 0], [1, 1, 1]]",
            )),
        }
    }
}
