//! Text as people save it, and users' text made safe for each format that we write.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Result;

/// The encoding of UTF-16 text, from its byte-order mark or the zero bytes of its first letters.
pub fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The encodings in which users have stored their input: UTF-16, UTF-8, and else Windows-1252.
pub fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    utf16(bytes).unwrap_or(if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 })
}

/// What editors and spreadsheets leave in a text, each with what it stands for.
const LEFTOVERS: [(&str, &str); 8] = [
    ("\r\r\n", "\n"),
    ("\r\n", "\n"),
    ("\r", "\n"),
    ("\u{1a}", ""),
    ("\u{feff}", ""),
    ("\u{200b}", ""),
    ("\u{a0}", " "),
    ("\u{202f}", " "),
];

/// The text of some bytes, with every line ended by `\n`.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (mut text, ..) = encoding_of(bytes).decode(bytes);
    for (leftover, meaning) in LEFTOVERS {
        if text.contains(leftover) {
            text = text.replace(leftover, meaning).into();
        }
    }
    text
}

pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&super::read_bytes(path)?).into_owned())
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

/// A CSV table of numbers, from the heading and the values of each column.
pub fn write_columns(out: &mut impl std::io::Write, columns: &[(&str, impl AsRef<[f64]>)]) -> std::io::Result<()> {
    let headings: Vec<_> = columns.iter().map(|(heading, _)| csv(heading)).collect();
    writeln!(out, "{}", headings.join(","))?;
    for row in 0..columns[0].1.as_ref().len() {
        let cells: Vec<String> = columns.iter().map(|(_, values)| exact(values.as_ref()[row])).collect();
        writeln!(out, "{}", cells.join(","))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "# Störung\nk = 1\n";
        let units = || text.encode_utf16();
        let forms: [(&str, Vec<u8>); 12] = [
            ("UTF-8 with a mark", [b"\xef\xbb\xbf", text.as_bytes()].concat()),
            ("UTF-16 with a mark", [0xfeff].into_iter().chain(units()).flat_map(u16::to_be_bytes).collect()),
            ("little-endian UTF-16 without one", units().flat_map(u16::to_le_bytes).collect()),
            ("big-endian UTF-16 without one", units().flat_map(u16::to_be_bytes).collect()),
            ("Windows-1252", b"# St\xf6rung\nk = 1\n".into()),
            ("line ends of Windows", text.replace('\n', "\r\n").into()),
            ("line ends of Windows, translated twice", text.replace('\n', "\r\r\n").into()),
            ("line ends of old Macs", text.replace('\n', "\r").into()),
            ("the end-of-file mark of DOS", format!("{text}\u{1a}").into()),
            ("two files with marks, joined", text.replace("k", "\u{feff}k").into()),
            ("a space without width, from a web page", text.replace("1", "1\u{200b}").into()),
            ("spaces that do not break", text.replace(" = ", "\u{a0}=\u{202f}").into()),
        ];
        for (form, bytes) in forms {
            assert_eq!(decode(&bytes), text, "{form}");
        }
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(xml("<a & \"b\">\u{1}"), "&lt;a &amp; &quot;b&quot;&gt; ");
        assert_eq!(latex(r"\input{a_1}%"), r"\textbackslash{}input\{a\_1\}\%");
        assert_eq!(csv("=1+\"x\""), "\"'=1+\"\"x\"\"\"");
        assert_eq!(file_name("../../etc/x"), "_.____etc_x");
    }
}
