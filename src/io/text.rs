//! Text as people save it, and users' text made safe for each format that we write.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Result;

/// The encoding of UTF-16 text, from its byte-order mark or the zero bytes of its first letters.
pub fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether [`decode`] can do without guessing a code page.
pub fn is_unicode(bytes: &[u8]) -> bool {
    utf16(bytes).is_some() || std::str::from_utf8(bytes).is_ok()
}

/// UTF-8, with Windows-1252 for the bytes that are none: two editors may have saved one file.
fn decode_eight_bit(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// Decodes UTF-8, UTF-16 or else Windows-1252, and ends every line with `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let text = match utf16(bytes) {
        Some(encoding) => encoding.decode(bytes).0.into_owned(),
        None => decode_eight_bit(bytes),
    };
    // A DOS end-of-file mark, a mark left by joining files, and spaces pasted from a page.
    let text =
        text.trim_end_matches('\u{1a}').replace(['\u{feff}', '\u{200b}'], "").replace(['\u{a0}', '\u{202f}'], " ");
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&super::read_bytes(path)?))
}

/// A finite number with a decimal point, also with a Fortran exponent or a typographic minus.
pub fn number(text: &str) -> Option<f64> {
    let plain = text.trim().replace(['d', 'D'], "e").replace(['\u{2212}', '\u{2013}'], "-");
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

/// The shortest text that reads back as the same number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// For the content or a quoted attribute of XML and HTML.
pub fn xml(text: &str) -> String {
    let is_legal = |c: char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(&text.replace(|c| !is_legal(c), " ")).into_owned()
}

pub fn latex(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' => r"\textbackslash{}".into(),
        '~' | '^' => format!(r"\{c}{{}}"),
        '<' | '>' | '|' => format!("${c}$"),
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!(r"\{c}"),
        _ if c.is_control() => " ".into(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// A CSV cell that a spreadsheet will not run as a formula.
pub fn csv(text: &str) -> Cow<'_, str> {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if guard.is_empty() && !text.contains([',', ';', '"', '#', '\t', '\n', '\r']) {
        return text.into();
    }
    format!("\"{guard}{}\"", text.replace('"', "\"\"").replace(char::is_control, " ")).into()
}

/// A file name that stays in its folder on every system.
pub fn file_name(text: &str) -> String {
    let keep =
        |(k, c): (usize, char)| if c.is_alphanumeric() || k > 0 && matches!(c, '-' | '.' | ' ') { c } else { '_' };
    let name: String = text.chars().enumerate().map(keep).take(60).collect();
    if name.is_empty() { "_".into() } else { name.replace("..", "__") }
}

/// For a terminal, which would obey control characters.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "# Störung\nk = 1\n";
        let units = || "# Störung\r\nk = 1\r\n".encode_utf16();
        let forms = [
            [b"\xef\xbb\xbf", text.as_bytes()].concat(),
            b"# St\xf6rung\rk = 1\r".to_vec(),
            [0xfeff].into_iter().chain(units()).flat_map(u16::to_le_bytes).collect(),
            units().flat_map(u16::to_be_bytes).collect(),
        ];
        for bytes in forms {
            assert_eq!(decode(&bytes), text);
        }
        assert_eq!(decode(b"St\xc3\xb6rung, St\xf6rung"), "Störung, Störung");
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(xml("<a & \"b\">\u{1}"), "&lt;a &amp; &quot;b&quot;&gt; ");
        assert_eq!(latex(r"\input{a_1}%"), r"\textbackslash{}input\{a\_1\}\%");
        assert_eq!(csv("=1+\"x\""), "\"'=1+\"\"x\"\"\"");
        assert_eq!(file_name("../../etc/x"), "_.____etc_x");
    }
}
