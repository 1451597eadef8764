//! Reads the legacy `.vtk` format. vtkio refuses a file for one array that it does not know, or
//! silently stops there.

use nalgebra::Matrix3;

use super::cell_types::POLY_DATA_TYPES;
use super::legacy_cursor::Cursor;
use super::numbers::cast;
use super::piece::{CellArray, GHOST_FLAGS, HIDDEN_POINT, PieceArray, RawPiece, RawRows, named_group};
use super::structured::Lattice;
use super::tagged_faces::TAGGED_FACES;
use crate::error::{Result, bail, ensure, excerpt};
use crate::mesh::field::Site;

/// `request` names the arrays of fields.
pub fn read(bytes: &[u8], request: &[String]) -> Result<Vec<RawPiece>> {
    let mut cursor = Cursor::new(bytes);
    ensure!(
        String::from_utf8_lossy(cursor.line()).to_lowercase().contains("vtk datafile"),
        "this is not a legacy VTK file, which starts with `# vtk DataFile`; an XML file has an ending such as .vtu"
    );
    let _title = cursor.line();
    cursor.is_binary = cursor.accept("binary");
    if !(cursor.is_binary || cursor.accept("ascii")) || !cursor.accept("dataset") {
        return Err(cursor.fault("expected ASCII or BINARY, and then DATASET"));
    }
    let kind = cursor.keyword();
    let mut reader = Reader::new(cursor, request);
    reader.read_sections()?;
    Ok(vec![reader.into_piece(&kind)?])
}

/// What the arrays that come next belong to.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    DataSet,
    Points,
    Cells,
}

/// The sections so far, of any kind of data set.
struct Reader<'a> {
    cursor: Cursor<'a>,
    request: &'a [String],
    piece: RawPiece,
    owner: Owner,
    /// The number of the owner's points or cells.
    tuples: usize,
    /// In the order of [`POLY_DATA_TYPES`].
    poly_cells: [RawRows; 4],
    extent: [i64; 6],
    axes: [Vec<f64>; 3],
    origin: [f64; 3],
    spacing: [f64; 3],
    direction: Matrix3<f64>,
}

impl<'a> Reader<'a> {
    fn new(cursor: Cursor<'a>, request: &'a [String]) -> Self {
        Self {
            cursor,
            request,
            piece: RawPiece::default(),
            owner: Owner::DataSet,
            tuples: 0,
            poly_cells: Default::default(),
            extent: [0, -1, 0, -1, 0, -1],
            axes: Default::default(),
            origin: [0.0; 3],
            spacing: [1.0; 3],
            direction: Matrix3::identity(),
        }
    }

    fn read_sections(&mut self) -> Result<()> {
        loop {
            let keyword = self.cursor.keyword();
            match keyword.as_str() {
                "" => return Ok(()),
                "points" => self.piece.coordinates = self.reals(3)?,
                "cells" => self.piece.cells = self.rows()?,
                "cell_types" => {
                    let count = self.cursor.number()?;
                    self.piece.types = self.plain_integers(count)?;
                }
                "vertices" => self.poly_cells[0] = self.rows()?,
                "lines" => self.poly_cells[1] = self.rows()?,
                "polygons" => self.poly_cells[2] = self.rows()?,
                "triangle_strips" => self.poly_cells[3] = self.rows()?,
                "dimensions" => {
                    let [nx, ny, nz] = self.cursor.numbers::<u32, 3>()?.map(i64::from);
                    self.extent = [0, nx - 1, 0, ny - 1, 0, nz - 1];
                }
                "extent" => self.extent = self.cursor.numbers()?,
                "origin" => self.origin = self.cursor.numbers()?,
                "spacing" | "aspect_ratio" => self.spacing = self.cursor.numbers()?,
                "direction" => self.direction = Matrix3::from_row_slice(&self.cursor.numbers::<f64, 9>()?),
                "x_coordinates" => self.axes[0] = self.reals(1)?,
                "y_coordinates" => self.axes[1] = self.reals(1)?,
                "z_coordinates" => self.axes[2] = self.reals(1)?,
                "blanking" => {
                    let flags_of = |visibility: f64| if visibility == 0.0 { HIDDEN_POINT } else { 0 };
                    self.piece.point_flags = self.reals(1)?.into_iter().map(flags_of).collect();
                }
                "point_data" | "cell_data" => {
                    self.owner = if keyword == "point_data" { Owner::Points } else { Owner::Cells };
                    self.tuples = self.cursor.number()?;
                }
                "field" => self.read_field()?,
                _ => self.read_attribute(&keyword)?,
            }
        }
    }

    /// A number of tuples, their type, and their values.
    fn reals(&mut self, components: usize) -> Result<Vec<f64>> {
        let tuples = self.cursor.number()?;
        cast(&self.cursor.typed_numbers(tuples, components)?)
    }

    /// Values whose type the file does not state.
    fn plain_integers(&mut self, count: usize) -> Result<Vec<i64>> {
        self.cursor.array("int", count, 1, true)?.map_or(Ok(Vec::new()), |values| cast(&values))
    }

    /// A list of cells. Version 5 has where each starts, and then their points. Before, each cell's
    /// points followed their number.
    fn rows(&mut self) -> Result<RawRows> {
        let [count, size] = self.cursor.numbers()?;
        if self.cursor.accept("offsets") {
            let starts: Vec<i64> = cast(&self.cursor.typed_numbers(count, 1)?)?;
            if !self.cursor.accept("connectivity") {
                return Err(self.cursor.fault("expected CONNECTIVITY"));
            }
            let items = cast(&self.cursor.typed_numbers(size, 1)?)?;
            return Ok(RawRows { ends: starts.into_iter().skip(1).collect(), items });
        }
        let list = self.plain_integers(size)?;
        let mut rest = &list[..];
        let mut rows = RawRows::default();
        for _ in 0..count {
            let points = rest.split_off_first().and_then(|&length| rest.split_off(..length as usize));
            rows.items.extend(points.ok_or_else(|| self.cursor.fault("the list of cells is shorter than announced"))?);
            rows.ends.push(rows.items.len() as i64);
        }
        Ok(rows)
    }

    fn read_field(&mut self) -> Result<()> {
        let _field_name = self.cursor.name();
        for _ in 0..self.cursor.number::<usize>()? {
            let name = self.cursor.name();
            if name == "NULL_ARRAY" {
                continue;
            }
            let [components, tuples] = self.cursor.numbers()?;
            let type_name = self.cursor.keyword();
            self.read_array(name, &type_name, [tuples, components], false)?;
        }
        Ok(())
    }

    /// An array with a role, which its keyword names.
    fn read_attribute(&mut self, keyword: &str) -> Result<()> {
        let unknown = |cursor: &Cursor| cursor.fault(format!("`{}` is no keyword of VTK's here", excerpt(keyword)));
        if self.owner == Owner::DataSet {
            return Err(unknown(&self.cursor));
        }
        let name = self.cursor.name();
        if matches!(keyword, "color_scalars" | "lookup_table") {
            let count = self.cursor.number()?;
            let [tuples, components] = if keyword == "lookup_table" { [count, 4] } else { [self.tuples, count] };
            // Colours are bytes in a binary file, and fractions in text.
            return self.cursor.array("unsigned_char", tuples, components, false).map(drop);
        }
        let holds_ids = matches!(keyword, "global_ids" | "pedigree_ids");
        let mut components = match keyword {
            "scalars" | "global_ids" | "pedigree_ids" | "edge_flags" => 1,
            "vectors" | "normals" => 3,
            "tensors6" => 6,
            "tensors" => 9,
            "texture_coordinates" => self.cursor.number()?,
            _ => return Err(unknown(&self.cursor)),
        };
        let type_name = self.cursor.keyword();
        if keyword == "scalars" {
            components = self.cursor.optional_count()?.unwrap_or(1);
            if self.cursor.accept("lookup_table") {
                let _table_name = self.cursor.name();
            }
        }
        self.read_array(name, &type_name, [self.tuples, components], holds_ids)
    }

    fn read_array(&mut self, name: String, type_name: &str, size: [usize; 2], holds_ids: bool) -> Result<()> {
        let [tuples, components] = size;
        let is_wanted = match self.owner {
            Owner::DataSet => tuples.saturating_mul(components) == 2 || name == TAGGED_FACES,
            Owner::Points => name == GHOST_FLAGS,
            Owner::Cells => components == 1,
        };
        if self.owner != Owner::DataSet {
            self.piece.array_names.push(name.clone());
        }
        let is_field = self.owner != Owner::DataSet && self.request.contains(&name);
        let values = self.cursor.array(type_name, tuples, components, is_wanted || is_field)?;
        let Some(values) = values else { return Ok(()) };
        if is_field {
            let site = if self.owner == Owner::Points { Site::Nodes } else { Site::Elements };
            self.piece.wanted_arrays.push(PieceArray { name: name.clone(), site, components, values: values.clone() });
        }
        match self.owner {
            _ if !is_wanted => {}
            Owner::DataSet if name == TAGGED_FACES => self.piece.tagged_faces = Some(values),
            Owner::DataSet => self.piece.named_groups.extend(named_group(&name, &values)),
            Owner::Points => self.piece.point_flags = cast(&values)?,
            Owner::Cells => self.piece.cell_arrays.push(CellArray { name, values, holds_ids }),
        }
        Ok(())
    }

    fn into_piece(self, kind: &str) -> Result<RawPiece> {
        let mut piece = self.piece;
        let lattice = Lattice::of_extent(self.extent)?;
        let coordinates = match kind {
            "unstructured_grid" => return Ok(piece),
            "polydata" => {
                for (code, rows) in POLY_DATA_TYPES.into_iter().zip(self.poly_cells) {
                    piece.add_poly_cells(code, rows);
                }
                return Ok(piece);
            }
            "structured_grid" => piece.coordinates,
            "rectilinear_grid" => lattice.rectilinear(&self.axes)?,
            "structured_points" => lattice.evenly_spaced(self.origin, self.spacing, self.direction),
            _ => bail!(
                "VTK data of the type `{}` cannot be read; apply ParaView's Merge Blocks filter, and save as .vtu",
                excerpt(kind)
            ),
        };
        let RawPiece { coordinates, cells, types, .. } = lattice.piece(coordinates)?;
        Ok(RawPiece { coordinates, cells, types, ..piece })
    }
}
