//! Reads the numbers of an MSH file, as text or binary, and says where it went wrong.

use std::fmt::Display;

use rayon::prelude::*;

use super::element_type::ElementType;
use crate::error::{Error, Result, excerpt, invalid};
use crate::geometry::Point;
use crate::table::CHUNK;

/// The bytes of a C `int`.
pub const INT: usize = 4;
/// The bytes of a C `double`.
pub const REAL: usize = 8;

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

    /// Reads some whole lines that are text even in a binary file.
    pub fn in_text<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut text = self.as_text();
        let value = read(&mut text)?;
        if self.is_binary {
            text.line();
        }
        self.at = text.at;
        Ok(value)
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
        if self.is_binary {
            return invalid!("byte {}: {message}", self.at);
        }
        let line = 1 + memchr::memchr_iter(b'\n', &self.bytes[..self.at]).count();
        invalid!("line {line}: {message}")
    }

    #[cold]
    fn truncated(&self) -> Error {
        self.fault("the file ends early; it is truncated, so copy or save it again")
    }

    #[cold]
    fn unexpected(&self, wanted: &str, found: &[u8]) -> Error {
        if found.is_empty() {
            return self.truncated();
        }
        self.fault(format!("expected {wanted} and found `{}`; the file is damaged, so save it again", shown(found)))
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

    /// The next line that is not empty.
    pub fn next_line(&mut self) -> &'a [u8] {
        self.skip_space();
        self.line()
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

    /// Moves past the section's end, which must come next.
    pub fn expect_section_end(&mut self, name: &[u8]) -> Result<()> {
        let end = [b"$End", name].concat();
        let word = self.word();
        if word != end {
            return Err(self.unexpected(&format!("{}, by the section's count,", shown(&end)), word));
        }
        Ok(())
    }

    /// Fails unless a section's end comes next.
    pub fn require_section_end(mut self) -> Result<()> {
        let word = self.word();
        if word.starts_with(b"$End") { Ok(()) } else { Err(self.unexpected("the section's end, by its count,", word)) }
    }

    /// Moves past the section's end, and anything before it.
    pub fn skip_to_section_end(&mut self, name: &[u8]) -> Result<()> {
        let end = [b"$End", name].concat();
        let Some(offset) = memchr::memmem::find(self.rest(), &end) else {
            return Err(self.fault(format!("{} is missing; the file is truncated or damaged", shown(&end))));
        };
        self.at += offset + end.len();
        Ok(())
    }

    /// The next bytes, least significant first.
    #[inline(always)]
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.rest().first_chunk::<N>().ok_or_else(|| self.truncated())?;
        self.at += N;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The value of the digits of a word. Up to eighteen always fit an `i64`.
    #[inline]
    fn digits(&self, word: &[u8], digits: &[u8]) -> Result<u64> {
        if digits.is_empty() || digits.len() > 18 {
            return Err(self.unexpected("a whole number", word));
        }
        let mut value = 0;
        for digit in digits {
            if !digit.is_ascii_digit() {
                return Err(self.unexpected("a whole number", word));
            }
            value = 10 * value + u64::from(digit - b'0');
        }
        Ok(value)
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

    #[inline]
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
        match word.strip_prefix(b"-") {
            Some(digits) => Ok(-(self.digits(word, digits)? as i64)),
            None => Ok(self.digits(word, word)? as i64),
        }
    }

    #[inline]
    pub fn skip_ints(&mut self, count: usize) -> Result<()> {
        for _ in 0..count {
            self.int()?;
        }
        Ok(())
    }

    #[inline]
    pub fn element_type(&mut self) -> Result<ElementType> {
        let code = self.int()?;
        ElementType::of_code(code)
            .ok_or_else(|| self.fault(format!("element type {code} is not supported; save with Mesh.ElementOrder = 1")))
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
        crate::io::number::real(word).ok_or_else(|| self.unexpected("a number", word))
    }

    #[inline]
    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        for _ in 0..count {
            self.real()?;
        }
        Ok(())
    }

    /// Three coordinates, and then `extra` numbers that are not kept.
    #[inline]
    pub fn point(&mut self, extra: usize) -> Result<Point> {
        let point = Point::new(self.real()?, self.real()?, self.real()?);
        self.skip_reals(extra)?;
        if point.iter().all(|x| x.is_finite()) {
            Ok(point)
        } else {
            Err(self.fault("a coordinate is not a finite number; mesh again"))
        }
    }

    /// A number of items, which takes `bytes` in binary. The rest of the file must have room for
    /// that many of `item_bytes` each, so that a damaged count cannot exhaust the memory.
    pub fn count(&mut self, bytes: usize, item_bytes: usize) -> Result<usize> {
        let count = self.unsigned(bytes)?;
        let left = self.rest().len();
        if count > (left / item_bytes) as u64 {
            return Err(self.fault(format!(
                "a count of {count} is more than the remaining {left} bytes could hold; the file is truncated or \
                 damaged, so copy or save it again"
            )));
        }
        Ok(count as usize)
    }

    /// A count that is a line of text even in a binary file.
    pub fn text_count(&mut self, item_bytes: usize) -> Result<usize> {
        let mut text = self.as_text();
        let count = text.count(INT, item_bytes)?;
        text.line();
        self.at = text.at;
        Ok(count)
    }
}

/// Reading many records on all threads.
impl Cursor<'_> {
    /// Reads `count` records into batches, in order: `read` adds one record to a batch.
    ///
    /// Batches of [`CHUNK`] records are read in parallel if their starts can be guessed: in text,
    /// from one record to a line, and in binary, from `record_bytes`.
    pub fn records<Batch: Default + Send>(
        &mut self,
        count: usize,
        record_bytes: Option<usize>,
        read: impl Fn(&mut Self, &mut Batch) -> Result<()> + Sync,
    ) -> Result<Vec<Batch>> {
        if let Some(starts) = self.batch_starts(count, record_bytes)
            && let Some(batches) = self.read_in_parallel(count, &starts, &read)
        {
            return Ok(batches);
        }
        // Serial reading copes with any layout, and names the place of any fault.
        Ok(vec![self.read_batch(count, &read)?])
    }

    fn read_batch<Batch: Default>(
        &mut self,
        count: usize,
        read: &impl Fn(&mut Self, &mut Batch) -> Result<()>,
    ) -> Result<Batch> {
        let mut batch = Batch::default();
        for _ in 0..count {
            read(self, &mut batch)?;
        }
        Ok(batch)
    }

    /// `None`, without moving, if a batch has a fault or does not end where the next was guessed to start.
    fn read_in_parallel<Batch: Default + Send>(
        &mut self,
        count: usize,
        starts: &[usize],
        read: &(impl Fn(&mut Self, &mut Batch) -> Result<()> + Sync),
    ) -> Option<Vec<Batch>> {
        let batch_and_end = |(number, &start): (usize, &usize)| {
            let mut cursor = Self { at: start, ..*self };
            let batch = cursor.read_batch(CHUNK.min(count - number * CHUNK), read).ok()?;
            Some((batch, cursor.at))
        };
        let (batches, ends): (Vec<Batch>, Vec<usize>) =
            starts.par_iter().enumerate().map(batch_and_end).collect::<Option<_>>()?;
        for (&end, &next_start) in ends.iter().zip(&starts[1..]) {
            let gap = self.bytes.get(end..next_start)?;
            if !gap.trim_ascii().is_empty() {
                return None;
            }
        }
        self.at = *ends.last()?;
        Some(batches)
    }

    /// Where each batch should start, if there are several and all start inside the file.
    fn batch_starts(&self, count: usize, record_bytes: Option<usize>) -> Option<Vec<usize>> {
        let batch_count = count.div_ceil(CHUNK);
        if batch_count < 2 {
            return None;
        }
        let mut starts = Vec::new();
        if self.is_binary {
            let batch_bytes = CHUNK * record_bytes?;
            starts.extend((self.at..=self.bytes.len()).step_by(batch_bytes).take(batch_count));
        } else {
            let first = self.bytes.len() - self.rest().trim_ascii_start().len();
            let line_ends = memchr::memchr_iter(b'\n', &self.bytes[first..]);
            let batch_ends = line_ends.skip(CHUNK - 1).step_by(CHUNK).take(batch_count - 1);
            starts.push(first);
            starts.extend(batch_ends.map(|offset| first + offset));
        }
        (starts.len() == batch_count).then_some(starts)
    }
}

/// Bytes of the file, for a message.
pub fn shown(bytes: &[u8]) -> String {
    excerpt(&String::from_utf8_lossy(bytes))
}
