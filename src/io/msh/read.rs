//! Goes through the sections of a file.

use super::contents::{Contents, MshVersion};
use super::cursor::{Cursor, INT, shown};
use super::data::{DataSections, site_of};
use super::{v2, v4};
use crate::error::{Result, bail};
use crate::io::text;
use crate::mesh::Elements;
use crate::mesh::field::FileArrays;
use crate::progress::{Observer, stop_if_cancelled};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

#[cfg(test)]
pub fn read(bytes: &[u8], observer: &dyn Observer) -> Result<Elements> {
    read_with_arrays(bytes, &[], observer).map(|(elements, _)| elements)
}

/// `request` names the arrays to read. Without any, the data sections are not looked at.
pub fn read_with_arrays(bytes: &[u8], request: &[String], observer: &dyn Observer) -> Result<(Elements, FileArrays)> {
    // Only text can be UTF-16, or end its lines with a carriage return alone.
    if text::utf16(bytes).is_some() || memchr::memchr(b'\n', bytes).is_none() {
        return read_sections(text::decode(bytes).as_bytes(), request, observer);
    }
    read_sections(bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes), request, observer)
}

fn read_sections(bytes: &[u8], request: &[String], observer: &dyn Observer) -> Result<(Elements, FileArrays)> {
    use MshVersion::{V2, V40, V41};

    let cursor = &mut Cursor::new(bytes);
    let mut contents = Contents::default();
    let mut entities = v4::Entities::default();
    let mut data = DataSections::default();
    let mut version = None;
    let mut has_elements = false;
    let mut is_periodic = false;
    while let Some(section) = cursor.next_section() {
        stop_if_cancelled(observer)?;
        match (section, version) {
            (b"MeshFormat", _) => version = Some(read_format(cursor)?),
            (b"NOD" | b"NOE", _) => {
                bail!("this is the old format MSH 1; convert it with `gmsh old.msh -save -format msh41 -o new.msh`")
            }
            (b"PhysicalNames", _) => contents.read_names(cursor)?,
            (b"Nodes", Some(V2)) => v2::read_nodes(cursor, &mut contents)?,
            (b"ParametricNodes", Some(V2)) => v2::read_parametric_nodes(cursor, &mut contents)?,
            (b"Elements", Some(V2)) => v2::read_elements(cursor, &mut contents, observer)?,
            (b"Entities", Some(version @ (V40 | V41))) => entities.read(cursor, &mut contents, version)?,
            (b"PartitionedEntities", Some(version @ (V40 | V41))) => {
                entities.read_partitioned(cursor, &mut contents, version)?;
            }
            (b"Nodes", Some(version)) => v4::read_nodes(cursor, &mut contents, version)?,
            (b"Elements", Some(version)) => v4::read_elements(cursor, &mut contents, &mut entities, version)?,
            (b"Periodic", _) => is_periodic = has_periodic_links(cursor, version),
            _ => {}
        }
        if let Some(site) = site_of(section).filter(|_| !request.is_empty()) {
            data.read(cursor, site, request)?;
        }
        has_elements |= section == b"Elements";
        match section {
            b"Nodes" | b"ParametricNodes" | b"Elements" => cursor.expect_section_end(section)?,
            _ => cursor.skip_to_section_end(section)?,
        }
    }

    let Some(version) = version else {
        bail!(
            "there is no $MeshFormat section, so this is not a Gmsh mesh; mesh a script with `fissura mesh FILE.geo`"
        );
    };
    if !has_elements {
        let message = "the file ends without an $Elements section; it is truncated, or was saved before meshing";
        return Err(cursor.fault(message));
    }
    entities.require_all_partitions()?;
    if contents.has_higher_order {
        observer.note("the mesh has second-order or higher elements; only their corners are kept");
    }
    if is_periodic {
        observer.note(
            "the mesh's $Periodic section is ignored, as there are no periodic conditions; those sides are closed \
             unless the case gives them a condition",
        );
    }
    Ok((contents.into_elements(version), data.arrays))
}

/// `$Periodic` starts with its number of links, which is text in any file of version 2.
fn has_periodic_links(cursor: &Cursor, version: Option<MshVersion>) -> bool {
    let mut cursor = if version == Some(MshVersion::V2) { cursor.as_text() } else { *cursor };
    let width = if version == Some(MshVersion::V41) { cursor.size_t } else { INT };
    !matches!(cursor.unsigned(width), Ok(0))
}

/// Reads `$MeshFormat`, and switches the cursor to binary if that says so.
fn read_format(cursor: &mut Cursor) -> Result<MshVersion> {
    *cursor = cursor.as_text();
    let version = match cursor.word() {
        b"2" | b"2.0" | b"2.1" | b"2.2" => MshVersion::V2,
        b"4" | b"4.0" => MshVersion::V40,
        b"4.1" => MshVersion::V41,
        other => {
            return Err(cursor.fault(format!("MSH version `{}` is not supported; save as 4.1 or 2.2", shown(other))));
        }
    };
    let is_binary = cursor.int()? != 0;
    let size_t = cursor.int()?;
    if is_binary {
        cursor.start_binary(size_t)?;
    }
    Ok(version)
}
