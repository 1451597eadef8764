//! Reads a VTK file of any kind, with the files that it lists.

use std::path::{Path, PathBuf};

use super::piece::{RawPiece, Request};
use super::{elements, index, legacy, xml};
use crate::error::{Result, invalid};
use crate::io::input::{ending, read_bytes};
use crate::io::text;
use crate::mesh::Elements;
use crate::mesh::field::FileArrays;
use crate::progress::{Observer, stop_if_cancelled};

/// A file lists only files of the kinds before its own, so none can list itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FileKind {
    Legacy,
    Xml,
    /// Lists the pieces of one grid.
    Parallel,
    /// Lists named grids.
    MultiBlock,
}

impl FileKind {
    pub fn of(path: &Path) -> Option<Self> {
        match ending(path).as_str() {
            "vtk" => Some(Self::Legacy),
            "vtu" | "vts" | "vtr" | "vti" | "vtp" => Some(Self::Xml),
            "pvtu" | "pvts" | "pvtr" | "pvti" | "pvtp" => Some(Self::Parallel),
            "vtm" => Some(Self::MultiBlock),
            _ => None,
        }
    }
}

/// `folder` is the one that the file is in.
pub fn read_with_arrays(
    bytes: &[u8],
    kind: FileKind,
    folder: &Path,
    request: Request,
    observer: &dyn Observer,
) -> Result<(Elements, FileArrays)> {
    elements::from_pieces(&read_pieces(bytes, kind, folder, request.arrays, observer)?, request, observer)
}

fn read_pieces(
    bytes: &[u8],
    kind: FileKind,
    folder: &Path,
    arrays: &[String],
    observer: &dyn Observer,
) -> Result<Vec<RawPiece>> {
    // Only text can be UTF-16, or end its lines with a carriage return alone.
    let is_odd_text = text::utf16(bytes).is_some() || kind == FileKind::Legacy && !bytes.contains(&b'\n');
    let decoded = is_odd_text.then(|| text::decode(bytes));
    let bytes = decoded.as_ref().map_or(bytes, |text| text.as_bytes());
    let files = match kind {
        FileKind::Legacy => return legacy::read(bytes, arrays),
        FileKind::Xml => return xml::read(bytes, arrays),
        FileKind::Parallel | FileKind::MultiBlock => index::read(bytes, folder)?,
    };
    let mut pieces = Vec::new();
    for file in files {
        stop_if_cancelled(observer)?;
        let shown = file.path.display();
        let listed_kind = FileKind::of(&file.path).filter(|&listed| listed < kind);
        let listed_kind = listed_kind.ok_or_else(|| invalid!("it lists {shown}, which is no grid; list .vtu files"))?;
        let listed = read_pieces(&read_bytes(&file.path)?, listed_kind, folder_of(&file.path), arrays, observer);
        for piece in listed.map_err(|error| error.at(shown))? {
            pieces.push(RawPiece { block_names: file.block_names.clone(), ..piece });
        }
    }
    Ok(pieces)
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// The other files that hold the mesh of a `.vtm` or `.pvtu` file, as far as they can be told.
pub fn listed_files(path: &Path) -> Vec<PathBuf> {
    let Some(kind) = FileKind::of(path).filter(|&kind| kind >= FileKind::Parallel) else { return Vec::new() };
    let files = read_bytes(path).and_then(|bytes| index::read(&bytes, folder_of(path))).unwrap_or_default();
    let mut paths = Vec::new();
    for file in files {
        if FileKind::of(&file.path) < Some(kind) {
            paths.extend(listed_files(&file.path));
        }
        paths.push(file.path);
    }
    paths
}
