//! Reads TOML so that every error has its file, line and key.

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result, excerpt, invalid, suggest};
use crate::geometry::Bounds;

/// A parsed file.
pub struct Document<'a> {
    name: &'a str,
    line_starts: Vec<usize>,
    root: Spanned<DeValue<'a>>,
}

impl<'a> Document<'a> {
    pub fn parse(name: &'a str, text: &'a str) -> Result<Self> {
        let line_starts: Vec<usize> =
            std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        match DeTable::parse(text) {
            Ok(root) => Ok(Self { name, line_starts, root: Spanned::new(0..0, DeValue::Table(root.into_inner())) }),
            Err(error) => {
                let number = line_starts.partition_point(|&start| start <= error.span().map_or(0, |span| span.start));
                let line = text.lines().nth(number - 1).unwrap_or_default().trim();
                let hint = match line {
                    _ if line.contains(['“', '”', '‘', '’']) => "use straight quotes",
                    _ if line.contains('\\') => "write paths with / or in 'single quotes'",
                    _ if error.message().contains("duplicate") => {
                        "give each key once, and write repeated entries as [[name]]"
                    }
                    _ => "put text and expressions in quotes, and write numbers like 0.5 or 1e-3",
                };
                Err(invalid!("{name}, line {number}: {} in `{}`; {hint}", error.message().trim(), excerpt(line)))
            }
        }
    }

    pub fn root(&self) -> Item<'_> {
        Item { document: self, key: "", value: &self.root }
    }
}

/// A value with its key.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    document: &'a Document<'a>,
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a> {
    /// The file and line.
    pub fn line(&self) -> String {
        let number = self.document.line_starts.partition_point(|&start| start <= self.value.span().start);
        format!("{}, line {number}", self.document.name)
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
        let table = self
            .value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.fault(format!("must be a table: write [{}]", self.key)))?;
        let mut entries: Vec<_> =
            table.iter().map(|(key, value)| Self { key: key.get_ref(), value, ..*self }).collect();
        entries.sort_by_key(|entry| entry.value.span().start);
        Ok(entries)
    }

    /// This table, once it is seen to have no other keys than these, which spaces separate.
    pub fn with_keys(self, known: &str) -> Result<Self> {
        match self.entries()?.into_iter().find(|entry| !known.split(' ').any(|key| key == entry.key)) {
            Some(entry) => Err(invalid!(
                "{}: unknown key `{}`; {}",
                entry.line(),
                excerpt(entry.key),
                suggest(entry.key, known.split(' '))
            )),
            None => Ok(self),
        }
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
        self.get(key).iter().flat_map(Self::list).map(|table| table.with_keys(known)).collect()
    }

    pub fn as_str(&self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub fn text(&self) -> Result<&'a str> {
        self.as_str().ok_or_else(|| self.fault("must be text in quotes"))
    }

    /// Text, or a whole number as text.
    pub fn name(&self) -> Result<String> {
        let name = self.as_str().map(String::from).or_else(|| Some(self.as_integer()?.to_string()));
        name.filter(|name| !name.is_empty()).ok_or_else(|| self.fault("must be a name in quotes, or a whole number"))
    }

    fn as_integer(&self) -> Option<i64> {
        self.value.get_ref().as_integer().and_then(|number| i64::from_str_radix(number.as_str(), number.radix()).ok())
    }

    pub fn as_number(&self) -> Option<f64> {
        match self.value.get_ref() {
            DeValue::Float(number) => number.as_str().parse().ok(),
            DeValue::Integer(number) if number.radix() == 10 => number.as_str().parse().ok(),
            _ => self.as_integer().map(|number| number as f64),
        }
    }

    pub fn number(&self) -> Result<f64> {
        let number = self.as_number().or_else(|| super::text::number(self.as_str()?));
        number.filter(|number| number.is_finite()).ok_or_else(|| self.fault("must be a finite number"))
    }

    pub fn positive(&self) -> Result<f64> {
        self.number().and_then(|number| {
            self.require(number > 0.0, &format!("is {number}; it must be positive")).map(|()| number)
        })
    }

    pub fn count(&self) -> Result<usize> {
        let number = self.number()?;
        self.require(number >= 0.0 && number.fract() == 0.0, "must be a whole number, not negative")?;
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
        let corners = self.list().iter().map(|corner| corner.coordinates(&number)).collect::<Result<Vec<_>>>()?;
        let bounds = Bounds::from_corners(&corners.concat()).filter(|_| corners.len() == 2);
        bounds.ok_or_else(|| {
            self.fault(
                "must be the lower corner, then an upper corner beyond it on each axis, like [[0, 0, 0], [1, 1, 1]]",
            )
        })
    }
}
