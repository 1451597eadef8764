//! The fields that a part of a mesh carries, which spare its rank the reading of whole files.

use std::path::Path;

use super::fields::{Fields, GridData, Origin, SourceGrid};
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::io::parts::{Share, StoredGrid};
use crate::io::{checksum_of, vtk};
use crate::mesh::partition::Piece;
use crate::table::NONE;

/// So many neighbouring cells share a box in the search for a part's data.
const CELLS_IN_BOX: usize = 32;

impl Fields {
    /// For each grid, the hash of its file. It is 0 for the mesh's own, which a part's stamp covers.
    pub fn file_hashes(&self) -> Result<Vec<u64>> {
        let hash_of = |grid: &SourceGrid| match &grid.origin {
            Origin::File(path) if !grid.is_own_mesh => hash_of_files(path),
            _ => Ok(0),
        };
        self.grids.iter().map(hash_of).collect()
    }

    /// What a part needs of each grid from a file. Every part also gets the data at the `places`. `hashes` are the
    /// [`Self::file_hashes`].
    pub fn shares_for(&self, piece: &Piece, places: &[Point], hashes: &[u64]) -> Vec<StoredGrid> {
        if self.grids.is_empty() {
            return Vec::new();
        }
        let mut boxes = boxes_around(piece);
        boxes.extend(places.iter().map(|&place| Bounds::of([place])));
        let mut stored = Vec::new();
        for (source, &hash) in self.grids.iter().zip(hashes) {
            if let Origin::File(path) = &source.origin {
                let share = match &source.data {
                    GridData::Elements(grid, fields) => {
                        let fields: Vec<_> = fields.iter().map(|field| &**field).collect();
                        Share::Elements(grid.share(&fields, &boxes).into())
                    }
                    GridData::Raster(map) => {
                        Share::Raster(map.raster.window(&boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union)))
                    }
                };
                stored.push(StoredGrid { file: file_name(path), hash, share });
            }
        }
        stored
    }
}

impl StoredGrid {
    /// Whether it has these arrays as a file has them now. A file that is not here is told by its name.
    pub(super) fn stands_for(&self, path: &Path, is_own_mesh: bool, request: &[String]) -> Result<bool> {
        let has_array = |name: &String| match &self.share {
            Share::Elements(share) => share.arrays.iter().any(|array| array.name == *name),
            Share::Raster(_) => true,
        };
        if !request.iter().all(has_array) || is_own_mesh != (self.hash == 0) {
            return Ok(false);
        }
        match (is_own_mesh, path.exists()) {
            (true, _) => Ok(true),
            (false, true) => Ok(hash_of_files(path)? == self.hash),
            (false, false) => Ok(file_name(path) == self.file),
        }
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// Of a file and those that it lists; never 0.
fn hash_of_files(path: &Path) -> Result<u64> {
    let mut paths = vtk::listed_files(path);
    paths.push(path.into());
    Ok(checksum_of(&paths)?.max(1))
}

/// Boxes that cover a part's cells.
fn boxes_around(piece: &Piece) -> Vec<Bounds> {
    let elements = &piece.elements;
    let mut boxes = Vec::new();
    for block in &elements.blocks {
        let rows: Vec<&[u32]> = block.nodes.rows().collect();
        for neighbours in rows.chunks(CELLS_IN_BOX) {
            let nodes = neighbours.iter().copied().flatten().filter(|&&node| node != NONE);
            boxes.push(Bounds::of(nodes.map(|&node| elements.points[node as usize])));
        }
    }
    boxes
}
