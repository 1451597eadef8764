//! Lists of numbers, as text or as bytes, in both VTK formats.

use vtkio::model::{ByteOrder, IOBuffer, Scalar, ScalarType};

use crate::error::{Result, invalid};
use crate::io::number;

/// Takes the next word off a text. It is empty at the end.
pub fn take_word<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let start = text.trim_ascii_start();
    let length = start.iter().position(u8::is_ascii_whitespace).unwrap_or(start.len());
    let (word, rest) = start.split_at(length);
    *text = rest;
    word
}

pub fn integer<T: std::str::FromStr>(word: &[u8]) -> Option<T> {
    std::str::from_utf8(word).ok()?.parse().ok()
}

/// Takes `count` numbers off a text; `None` if it has fewer.
pub fn take_from_text(text: &mut &[u8], kind: ScalarType, count: usize) -> Option<IOBuffer> {
    match kind {
        ScalarType::F32 => take_each(text, count, number::real).map(IOBuffer::F32),
        ScalarType::F64 => take_each(text, count, number::real).map(IOBuffer::F64),
        ScalarType::U64 => take_each(text, count, integer).map(IOBuffer::U64),
        _ => take_each(text, count, integer).map(IOBuffer::I64),
    }
}

fn take_each<T>(text: &mut &[u8], count: usize, parse: impl Fn(&[u8]) -> Option<T>) -> Option<Vec<T>> {
    // The count comes from the file, so it is not trusted with more memory than the text could fill.
    let mut numbers = Vec::with_capacity(count.min(text.len() / 2));
    for _ in 0..count {
        numbers.push(parse(take_word(text))?);
    }
    Some(numbers)
}

pub fn from_bytes(bytes: &[u8], kind: ScalarType, order: ByteOrder) -> Option<IOBuffer> {
    if bytes.is_empty() {
        return Some(IOBuffer::I64(Vec::new()));
    }
    IOBuffer::from_bytes(bytes, kind, order).ok()
}

/// An array's values in another number type, if they fit it.
pub fn cast<T: Scalar>(values: &IOBuffer) -> Result<Vec<T>> {
    values
        .cast_into()
        .ok_or_else(|| invalid!("an array holds values that do not fit their purpose; save the file again"))
}
