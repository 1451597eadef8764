//! Exodus II: a netCDF file with a block for each material, and a side set for each boundary.

use std::fmt::Debug;
use std::io::{BufWriter, Error, Result as IoResult, Seek, Write};
use std::path::Path;

use netcdf3::{DataSet, DataType, FileWriter, Version};

use super::model::{Group, Model, members};
use crate::error::Result;
use crate::io::output::Output;
use crate::table::widen;

/// With the zero that ends a name.
const NAME_LENGTH: usize = 33;

enum Values {
    Integers(Vec<i32>),
    Reals(Vec<f64>),
    Text(Vec<u8>),
}

struct Contents {
    definition: DataSet,
    variables: Vec<(String, Values)>,
}

fn failure(error: impl Debug) -> Error {
    Error::other(format!("netCDF: {error:?}"))
}

impl Contents {
    /// Adds a variable, and those of its dimensions that are new.
    fn add(&mut self, name: &str, dimensions: &[(&str, usize)], values: Values) -> IoResult<()> {
        for &(dimension, size) in dimensions {
            if !self.definition.has_dim(dimension) {
                self.definition.add_fixed_dim(dimension, size).map_err(failure)?;
            }
        }
        let kind = match values {
            Values::Integers(_) => DataType::I32,
            Values::Reals(_) => DataType::F64,
            Values::Text(_) => DataType::U8,
        };
        let names: Vec<&str> = dimensions.iter().map(|dimension| dimension.0).collect();
        self.definition.add_var(name, &names, kind).map_err(failure)?;
        self.variables.push((name.into(), values));
        Ok(())
    }

    /// The ids, states and names of the blocks or the side sets.
    fn list(&mut self, prefix: &str, dimension: &str, groups: &[&Group]) -> IoResult<()> {
        if groups.is_empty() {
            return Ok(());
        }
        let count = (dimension, groups.len());
        let padded = |group: &&Group| format!("{:\0<NAME_LENGTH$}", group.label).into_bytes();
        self.add(
            &format!("{prefix}_prop1"),
            &[count],
            Values::Integers(groups.iter().map(|group| group.id as i32).collect()),
        )?;
        self.definition.add_var_attr_string(&format!("{prefix}_prop1"), "name", "ID").map_err(failure)?;
        self.add(&format!("{prefix}_status"), &[count], Values::Integers(vec![1; groups.len()]))?;
        self.add(
            &format!("{prefix}_names"),
            &[count, ("len_name", NAME_LENGTH)],
            Values::Text(groups.iter().flat_map(padded).collect()),
        )
    }

    fn add_header(&mut self, element_count: usize) -> IoResult<()> {
        let definition = &mut self.definition;
        definition.set_unlimited_dim("time_step", 0).map_err(failure)?;
        for (name, size) in [("num_elem", element_count), ("len_string", 33), ("len_line", 81), ("four", 4)] {
            definition.add_fixed_dim(name, size).map_err(failure)?;
        }
        definition.add_var_f64("time_whole", &["time_step"]).map_err(failure)?;
        definition.add_global_attr_string("title", "Fissura").map_err(failure)?;
        for name in ["api_version", "version"] {
            definition.add_global_attr_f32(name, vec![8.03]).map_err(failure)?;
        }
        for (name, value) in
            [("floating_point_word_size", 8), ("file_size", 1), ("maximum_name_length", 32), ("int64_status", 0)]
        {
            definition.add_global_attr_i32(name, vec![value]).map_err(failure)?;
        }
        Ok(())
    }

    /// The netCDF writer seeks, so it gets a file of its own.
    fn write(&self, out: &mut impl Write) -> IoResult<()> {
        let mut file = tempfile::tempfile()?;
        let mut writer =
            FileWriter::open_seek_write("", Box::new(BufWriter::new(file.try_clone()?))).map_err(failure)?;
        writer.set_def(&self.definition, Version::Offset64Bit, 0).map_err(failure)?;
        for (name, values) in &self.variables {
            let written = match values {
                Values::Integers(values) => writer.write_var_i32(name, values),
                Values::Reals(values) => writer.write_var_f64(name, values),
                Values::Text(values) => writer.write_var_u8(name, values),
            };
            written.map_err(failure)?;
        }
        writer.close().map_err(failure)?;
        file.rewind()?;
        std::io::copy(&mut file, out).map(drop)
    }
}

/// Exodus's number for the side of a triangle, or a tetrahedron, that is opposite each corner.
const SIDES: [[i32; 4]; 2] = [[2, 3, 1, 0], [2, 3, 1, 4]];

fn contents(model: &Model) -> IoResult<Contents> {
    let mesh = model.problem.mesh();
    let mut file = Contents { definition: DataSet::new(), variables: Vec::new() };
    let elements = members(model.materials());
    file.add_header(elements.len())?;
    let space = model.space();
    let names = ["x", "y", "z"][..space].iter().flat_map(|axis| format!("{axis:\0<NAME_LENGTH$}").into_bytes());
    file.add("coor_names", &[("num_dim", space), ("len_name", NAME_LENGTH)], Values::Text(names.collect()))?;
    for (axis, name) in ["coordx", "coordy", "coordz"].into_iter().enumerate().take(space) {
        file.add(
            name,
            &[("num_nodes", mesh.points.len())],
            Values::Reals(mesh.points.iter().map(|point| point[axis]).collect()),
        )?;
    }
    file.list("eb", "num_el_blk", &model.materials().collect::<Vec<_>>())?;
    for (number, block) in (1..).zip(model.materials()) {
        let corners = model.corners(block.members[0] as usize).len();
        let rows = widen(&block.members).flat_map(|element| model.corners(element)).map(|&vertex| vertex as i32 + 1);
        let dimensions =
            [(&*format!("num_el_in_blk{number}"), block.members.len()), (&*format!("num_nod_per_el{number}"), corners)];
        file.add(&format!("connect{number}"), &dimensions, Values::Integers(rows.collect()))?;
        let kind = ["BAR2", if space == 3 { "TRISHELL3" } else { "TRI3" }, "TETRA4"][corners - 2];
        file.definition.add_var_attr_string(&format!("connect{number}"), "elem_type", kind).map_err(failure)?;
    }
    let mut place_of = vec![0; elements.len()];
    (1..).zip(&elements).for_each(|(place, &(element, _))| place_of[element] = place);
    file.list("ss", "num_side_sets", &model.boundaries.iter().collect::<Vec<_>>())?;
    for (number, boundary) in (1..).zip(&model.boundaries) {
        let side_of = |face: usize| {
            let cell = mesh.face_cells[face][0] as usize;
            let opposite =
                mesh.cell_vertices[cell].iter().position(|vertex| !mesh.face_vertices[face].contains(vertex));
            (place_of[cell], SIDES[mesh.dimension - 2][opposite.unwrap_or(0)])
        };
        let (cells, sides) = widen(&boundary.members).map(side_of).unzip();
        let count = [(&*format!("num_side_ss{number}"), boundary.members.len())];
        file.add(&format!("elem_ss{number}"), &count, Values::Integers(cells))?;
        file.add(&format!("side_ss{number}"), &count, Values::Integers(sides))?;
    }
    Ok(file)
}

pub fn write(model: &Model, output: &mut Output, path: &Path) -> Result<()> {
    output.file(path, |out| contents(model)?.write(out))
}
