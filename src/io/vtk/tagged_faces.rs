//! The faces, lines and points of a mesh of polyhedra, kept as field data. meshio 5.3 refuses a file that has
//! them as cells.
//!
//! The array starts with the grid's numbers of points and cells. Then each element has its group's tag, its
//! number of points, and those points.

use super::cell_types::shape_of_code;
use super::grid::{Array, UnstructuredGrid};
use super::numbers::cast;
use super::piece::RawPiece;
use crate::error::{Result, invalid};
use crate::mesh::Shape;
use crate::progress::Observer;

pub const TAGGED_FACES: &str = "fissura:tagged_faces";

impl UnstructuredGrid {
    /// For the grid of a mesh, which lists its solids first and has only their groups as cell data.
    pub(crate) fn move_faces_beside_polyhedra_to_field_data(&mut self) {
        let is_solid = |&code: &u8| shape_of_code(code.into()).is_some_and(|shape| shape.dimension() == 3);
        let solids = self.types.partition_point(is_solid);
        if self.polyhedra.is_empty() || solids == self.types.len() {
            return;
        }
        let [(_, Array::Integers(tags))] = &mut self.cell_data[..] else { return };
        self.tagged_faces = vec![self.points.len() as i64, solids as i64];
        for (points, tag) in self.cells.rows().skip(solids).zip(tags.split_off(solids)) {
            self.tagged_faces.extend([tag, points.len() as i64]);
            self.tagged_faces.extend(points.iter().map(|&point| i64::from(point)));
        }
        self.types.truncate(solids);
        let all = std::mem::take(&mut self.cells);
        for points in all.rows().take(solids) {
            self.cells.push(points.iter().copied());
        }
    }
}

/// An element that a piece has in its field data.
pub struct TaggedFace {
    pub shape: Shape,
    pub tag: i64,
    pub points: Vec<i64>,
}

/// None if the grid has been changed since, as field data pass unchanged through VTK's filters.
pub fn of_piece(piece: &RawPiece, observer: &dyn Observer) -> Result<Vec<TaggedFace>> {
    let Some(values) = &piece.tagged_faces else { return Ok(Vec::new()) };
    let stream: Vec<i64> = cast(values)?;
    let counts = [piece.coordinates.len() / 3, piece.types.len()].map(|count| count as i64);
    let Some(mut rest) = stream.strip_prefix(&counts) else {
        observer.warning("the grid has been changed since its faces were tagged, so it is read without them");
        return Ok(Vec::new());
    };
    let damaged = || invalid!("the field data `{TAGGED_FACES}` are damaged; write the mesh again");
    let mut faces = Vec::new();
    while let Some(&tag) = rest.split_off_first() {
        let count = *rest.split_off_first().filter(|&&count| count > 0).ok_or_else(damaged)?;
        let points = rest.split_off(..count as usize).ok_or_else(damaged)?.to_vec();
        let shape = Shape::of_loop(points.len());
        faces.push(TaggedFace { shape, tag, points });
    }
    Ok(faces)
}
