//! The words and arrays of a legacy `.vtk` file. Keywords are text in any file, in either case. Binary
//! values are big-endian, and start on the line after their header.

use vtkio::model::{ByteOrder, IOBuffer, ScalarType};

use super::numbers::{self, take_word};
use crate::error::{Error, Result, excerpt, invalid};
use crate::io::text;

pub struct Cursor<'a> {
    whole: &'a [u8],
    rest: &'a [u8],
    pub is_binary: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { whole: bytes, rest: bytes, is_binary: false }
    }

    pub fn fault(&self, message: impl std::fmt::Display) -> Error {
        let at = self.whole.len() - self.rest.len();
        let place = match self.is_binary {
            true => format!("byte {at}"),
            false => format!("line {}", 1 + memchr::memchr_iter(b'\n', &self.whole[..at]).count()),
        };
        invalid!("{place}: {message}; save the file again, or as .vtu")
    }

    fn damaged_array(&self) -> Error {
        self.fault("an array is truncated or damaged")
    }

    /// The rest of the current line.
    pub fn line(&mut self) -> &'a [u8] {
        let length = memchr::memchr(b'\n', self.rest).map_or(self.rest.len(), |end| end + 1);
        let (line, rest) = self.rest.split_at(length);
        self.rest = rest;
        line.trim_ascii()
    }

    /// The next word in lower case. It is empty at the end of the file.
    pub fn keyword(&mut self) -> String {
        String::from_utf8_lossy(take_word(&mut self.rest)).to_lowercase()
    }

    /// Whether the next word is this keyword, which is then passed.
    pub fn accept(&mut self, keyword: &str) -> bool {
        let mut rest = self.rest;
        let is_next = take_word(&mut rest).eq_ignore_ascii_case(keyword.as_bytes());
        if is_next {
            self.rest = rest;
        }
        is_next
    }

    /// An array's name, in which `%20` stands for a space, and so on for any byte.
    pub fn name(&mut self) -> String {
        let bytes: Vec<u8> = percent_encoding::percent_decode(take_word(&mut self.rest)).collect();
        text::decode(&bytes).into_owned()
    }

    pub fn number<T: std::str::FromStr>(&mut self) -> Result<T> {
        let word = self.keyword();
        word.parse().map_err(|_| self.fault(format!("expected a number, and found `{}`", excerpt(&word))))
    }

    pub fn numbers<T: std::str::FromStr + Copy + Default, const N: usize>(&mut self) -> Result<[T; N]> {
        let mut numbers = [T::default(); N];
        for number in &mut numbers {
            *number = self.number()?;
        }
        Ok(numbers)
    }

    /// A number that may end the current line.
    pub fn optional_count(&mut self) -> Result<Option<usize>> {
        let next = self.rest.iter().find(|byte| !b" \t".contains(byte));
        next.is_some_and(u8::is_ascii_digit).then(|| self.number()).transpose()
    }

    /// Reads the name of a type, and then an array of numbers of that type.
    pub fn typed_numbers(&mut self, tuples: usize, components: usize) -> Result<IOBuffer> {
        let type_name = self.keyword();
        self.array(&type_name, tuples, components, true)?.ok_or_else(|| self.damaged_array())
    }

    /// Passes an array, from the end of its header. Returns its values if they are wanted and are numbers.
    pub fn array(
        &mut self,
        type_name: &str,
        tuples: usize,
        components: usize,
        is_wanted: bool,
    ) -> Result<Option<IOBuffer>> {
        let count = tuples.checked_mul(components).ok_or_else(|| self.damaged_array())?;
        let is_text = matches!(type_name, "string" | "utf8_string" | "variant");
        if self.is_binary || is_text {
            self.line();
        }
        let mut values = None;
        let passed = if is_text {
            self.skip_strings(count, self.is_binary && type_name != "variant")
        } else {
            let kind = scalar_type(type_name)
                .ok_or_else(|| self.fault(format!("`{}` is no type of VTK's", excerpt(type_name))))?;
            if is_wanted {
                values = self.values(kind, count);
                values.as_ref().map(drop)
            } else {
                self.skip_values(kind, count)
            }
        };
        passed.ok_or_else(|| self.damaged_array())?;
        self.skip_metadata(components);
        Ok(values)
    }

    fn values(&mut self, kind: ScalarType, count: usize) -> Option<IOBuffer> {
        if !self.is_binary {
            return numbers::take_from_text(&mut self.rest, kind, count);
        }
        let bytes = self.bytes_of(kind, count)?;
        if kind == ScalarType::Bit {
            return Some(IOBuffer::U8((0..count).map(|bit| (bytes[bit / 8] >> (7 - bit % 8)) & 1).collect()));
        }
        numbers::from_bytes(bytes, kind, ByteOrder::BigEndian)
    }

    fn skip_values(&mut self, kind: ScalarType, count: usize) -> Option<()> {
        if self.is_binary {
            return self.bytes_of(kind, count).map(drop);
        }
        (0..count).all(|_| !take_word(&mut self.rest).is_empty()).then_some(())
    }

    fn bytes_of(&mut self, kind: ScalarType, count: usize) -> Option<&'a [u8]> {
        let length = if kind == ScalarType::Bit { count.div_ceil(8) } else { count.checked_mul(kind.size())? };
        self.rest.split_off(..length)
    }

    /// Each string is a line, or else follows its length. The top two bits of that say how wide it is:
    /// 8, 4, 2 or 1 bytes.
    fn skip_strings(&mut self, count: usize, have_lengths: bool) -> Option<()> {
        for _ in 0..count {
            let first = *self.rest.first()?;
            if !have_lengths {
                self.line();
                continue;
            }
            let header = self.rest.split_off(..8_usize >> (first >> 6))?;
            let length = header[1..].iter().fold(u64::from(first & 0x3f), |high, &low| (high << 8) | u64::from(low));
            self.rest.split_off(..usize::try_from(length).ok()?)?;
        }
        Some(())
    }

    /// Metadata ends at an empty line, unless that is the name of a component.
    fn skip_metadata(&mut self, components: usize) {
        if !self.accept("metadata") {
            return;
        }
        self.line();
        loop {
            match self.line() {
                b"" => return,
                b"COMPONENT_NAMES" => _ = self.skip_strings(components, false),
                _ => {}
            }
        }
    }
}

/// VTK writes its ids in 32 bits. `long` is as wide as on Linux and macOS.
fn scalar_type(name: &str) -> Option<ScalarType> {
    Some(match name {
        "bit" => ScalarType::Bit,
        "char" | "signed_char" | "vtktypeint8" => ScalarType::I8,
        "unsigned_char" | "vtktypeuint8" => ScalarType::U8,
        "short" | "vtktypeint16" => ScalarType::I16,
        "unsigned_short" | "vtktypeuint16" => ScalarType::U16,
        "int" | "vtkidtype" | "vtktypeint32" => ScalarType::I32,
        "unsigned_int" | "vtktypeuint32" => ScalarType::U32,
        "long" | "vtktypeint64" => ScalarType::I64,
        "unsigned_long" | "vtktypeuint64" => ScalarType::U64,
        "float" | "vtktypefloat32" => ScalarType::F32,
        "double" | "vtktypefloat64" => ScalarType::F64,
        _ => return None,
    })
}
