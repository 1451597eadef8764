//! Reads the files that list other files: `.vtm` its blocks, and `.pvtu` and its kin their pieces.

use std::path::{Path, PathBuf};

use quick_xml::events::Event;

use super::xml_file::{XmlAttributes, damaged, next_event};
use crate::error::Result;

pub struct ListedFile {
    pub path: PathBuf,
    /// The names of the blocks that it is in, the innermost first.
    pub block_names: Vec<String>,
}

/// Paths are relative to `folder`. An entry without a file is an empty block.
pub fn read(bytes: &[u8], folder: &Path) -> Result<Vec<ListedFile>> {
    let mut reader = quick_xml::Reader::from_reader(bytes);
    reader.config_mut().expand_empty_elements = true;
    let mut files = Vec::new();
    // One for each element whose end has not come yet; empty if it has no name.
    let mut open_names: Vec<String> = Vec::new();
    loop {
        let element = match next_event(&mut reader)? {
            Event::Start(element) => element,
            Event::End(_) => {
                open_names.pop();
                continue;
            }
            Event::Eof if open_names.is_empty() => break,
            Event::Eof => return Err(damaged("the end of the file")),
            _ => continue,
        };
        // The field data of the whole may follow, as bytes.
        if element.name().as_ref() == b"AppendedData" {
            break;
        }
        let attributes = XmlAttributes::of(&element);
        open_names.push(attributes.get("name").into());
        let file = attributes.get(if element.name().as_ref() == b"Piece" { "Source" } else { "file" });
        if !file.is_empty() {
            let mut block_names: Vec<String> =
                open_names.iter().rev().filter(|name| !name.is_empty()).cloned().collect();
            block_names.dedup();
            files.push(ListedFile { path: folder.join(file), block_names });
        }
    }
    if files.is_empty() { Err(damaged("the list of pieces")) } else { Ok(files) }
}
