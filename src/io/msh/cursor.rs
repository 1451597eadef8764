//! Reads the numbers of an MSH file, as text or binary, and says where it went wrong.

use std::fmt::Display;

use rayon::prelude::*;

use crate::error::{Error, Result, excerpt, invalid};
use crate::geometry::Point;
use crate::table::CHUNK;

/// The bytes of a C `int`.
pub const INT: usize = 4;

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    pub is_binary: bool,
    is_big_endian: bool,
    /// The bytes of the writer's `size_t`.
    pub size_t: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, is_binary: false, is_big_endian: false, size_t: 8 }
    }

    /// Some parts of a binary file are text.
    pub fn as_text(&self) -> Self {
        Self { is_binary: false, ..*self }
    }

    /// Reads the rest of the format line and the integer 1 that shows the byte order.
    pub fn start_binary(&mut self, size_t: i64) -> Result<()> {
        self.line();
        self.is_binary = true;
        self.is_big_endian = match (self.take()?, size_t) {
            ([1, 0, 0, 0], 4 | 8) => false,
            ([0, 0, 0, 1], 4 | 8) => true,
            _ => return Err(self.fault("the binary header is damaged; copy the file again, in binary mode")),
        };
        self.size_t = size_t as usize;
        Ok(())
    }

    #[cold]
    pub fn fault(&self, message: impl Display) -> Error {
        match self.is_binary {
            true => invalid!("byte {}: {message}", self.at),
            false => invalid!("line {}: {message}", 1 + memchr::memchr_iter(b'\n', &self.bytes[..self.at]).count()),
        }
    }

    #[cold]
    fn unexpected(&self, wanted: &str, found: &[u8]) -> Error {
        self.fault(match found {
            [] => "the file ends early; it is truncated, so copy or save it again".into(),
            _ => format!(
                "expected {wanted} and found `{}`; the file is damaged, so save it again",
                excerpt(&String::from_utf8_lossy(found))
            ),
        })
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// The rest of the line, without its end.
    pub fn line(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let length = memchr::memchr(b'\n', rest).unwrap_or(rest.len());
        self.at += rest.len().min(length + 1);
        rest[..length].trim_ascii()
    }

    #[inline]
    fn skip_space(&mut self) {
        self.at = self.bytes.len() - self.rest().trim_ascii_start().len();
    }

    #[inline]
    pub fn word(&mut self) -> &'a [u8] {
        self.skip_space();
        let rest = self.rest();
        let length = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The name of the next section, skipping anything before it.
    pub fn next_section(&mut self) -> Option<&'a [u8]> {
        while self.at < self.bytes.len() {
            if let Some(name) = self.line().strip_prefix(b"$") {
                return Some(name);
            }
        }
        None
    }

    /// Moves past the section's end, which must come next if `strict`.
    pub fn end_section(&mut self, name: &[u8], strict: bool) -> Result<()> {
        let end = [b"$End", name].concat();
        let shown = excerpt(&String::from_utf8_lossy(&end));
        if strict {
            let word = self.word();
            return if word == end {
                Ok(())
            } else {
                Err(self.unexpected(&format!("{shown}, by the section's count,"), word))
            };
        }
        let offset = memchr::memmem::find(self.rest(), &end);
        self.at += offset.ok_or_else(|| self.fault(format!("{shown} is missing; the file is truncated or damaged")))?
            + end.len();
        Ok(())
    }

    /// The next bytes, least significant first.
    #[inline(always)]
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.rest().first_chunk::<N>().ok_or_else(|| self.unexpected("", &[]))?;
        self.at += N;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    #[inline]
    fn digits(&self, word: &[u8], digits: &[u8]) -> Result<u64> {
        if digits.is_empty() || digits.len() > 18 || !digits.iter().all(u8::is_ascii_digit) {
            return Err(self.unexpected("a whole number", word));
        }
        Ok(digits.iter().fold(0, |value, digit| value * 10 + u64::from(digit - b'0')))
    }

    /// A tag or count that takes this many bytes in binary.
    #[inline(always)]
    pub fn unsigned(&mut self, bytes: usize) -> Result<u64> {
        match (self.is_binary, bytes) {
            (true, INT) => Ok(u32::from_le_bytes(self.take()?).into()),
            (true, _) => Ok(u64::from_le_bytes(self.take()?)),
            (false, _) => self.text_unsigned(),
        }
    }

    fn text_unsigned(&mut self) -> Result<u64> {
        let word = self.word();
        self.digits(word, word)
    }

    #[inline]
    pub fn int(&mut self) -> Result<i64> {
        if self.is_binary {
            return Ok(i32::from_le_bytes(self.take()?).into());
        }
        let word = self.word();
        let (sign, digits) = word.strip_prefix(b"-").map_or((1, word), |digits| (-1, digits));
        Ok(sign * self.digits(word, digits)? as i64)
    }

    pub fn dimension(&mut self) -> Result<usize> {
        match self.int()? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => Err(self.unexpected("a dimension from 0 to 3", other.to_string().as_bytes())),
        }
    }

    #[inline]
    pub fn real(&mut self) -> Result<f64> {
        if self.is_binary {
            return Ok(f64::from_le_bytes(self.take()?));
        }
        let word = self.word();
        let fortran = || crate::io::text::number(std::str::from_utf8(word).ok()?);
        fast_float2::parse(word).ok().or_else(fortran).ok_or_else(|| self.unexpected("a number", word))
    }

    /// Three coordinates, and then `extra` numbers that are not kept.
    #[inline]
    pub fn point(&mut self, extra: usize) -> Result<Point> {
        let point = Point::new(self.real()?, self.real()?, self.real()?);
        (0..extra).try_for_each(|_| self.real().map(drop))?;
        if point.iter().all(|x| x.is_finite()) {
            Ok(point)
        } else {
            Err(self.fault("a coordinate is not a finite number; mesh again"))
        }
    }

    /// A number of items of at least `item_bytes` each, which the rest of the file must have room for.
    pub fn count(&mut self, bytes: usize, item_bytes: usize) -> Result<usize> {
        let count = self.unsigned(bytes)?;
        if count > (self.rest().len() / item_bytes) as u64 {
            let left = self.rest().len();
            return Err(self.fault(format!(
                "a count of {count} is more than the remaining {left} bytes could hold; the file is truncated or \
                 damaged, so copy or save it again"
            )));
        }
        Ok(count as usize)
    }

    /// Reads `count` records, in parallel batches if they are one to a line or of `bytes` each.
    pub fn records<T: Default + Send>(
        &mut self,
        count: usize,
        bytes: Option<usize>,
        read: impl Fn(&mut Self, &mut T) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        let batch = |cursor: &mut Self, count: usize| {
            let mut items = T::default();
            (0..count).try_for_each(|_| read(cursor, &mut items)).map(|()| items)
        };
        let starts = self.batch_starts(count, bytes);
        if starts.len() > 1 {
            let task = |(k, &at): (usize, &usize)| {
                let mut cursor = Self { at, ..*self };
                let items = batch(&mut cursor, CHUNK.min(count - k * CHUNK)).ok()?;
                let meets_next =
                    |&next: &usize| self.bytes.get(cursor.at..next).is_some_and(|gap| gap.trim_ascii().is_empty());
                starts.get(k + 1).is_none_or(meets_next).then_some((items, cursor.at))
            };
            // On any surprise the serial reading below sorts it out, or names the place.
            if let Some(batches) = starts.par_iter().enumerate().map(task).collect::<Option<Vec<_>>>() {
                self.at = batches[batches.len() - 1].1;
                return Ok(batches.into_iter().map(|(items, _)| items).collect());
            }
        }
        Ok(vec![batch(self, count)?])
    }

    /// Where each batch of records should start; nothing if that is unknown or past the end.
    fn batch_starts(&self, count: usize, bytes: Option<usize>) -> Vec<usize> {
        let batches = count.div_ceil(CHUNK);
        let starts: Vec<usize> = match (self.is_binary, bytes) {
            _ if batches < 2 => Vec::new(),
            (true, None) => Vec::new(),
            (true, Some(bytes)) => {
                (0..batches).map(|k| self.at + k * CHUNK * bytes).filter(|&at| at <= self.bytes.len()).collect()
            }
            (false, _) => {
                let first = self.bytes.len() - self.rest().trim_ascii_start().len();
                let later = memchr::memchr_iter(b'\n', &self.bytes[first..]).skip(CHUNK - 1).step_by(CHUNK);
                std::iter::once(first).chain(later.map(|offset| first + offset)).take(batches).collect()
            }
        };
        if starts.len() == batches { starts } else { Vec::new() }
    }

    /// A count that is a line of text even in a binary file.
    pub fn text_count(&mut self, item_bytes: usize) -> Result<usize> {
        let mut text = self.as_text();
        let count = text.count(0, item_bytes)?;
        text.line();
        self.at = text.at;
        Ok(count)
    }
}
