//! XDMF with its arrays in HDF5, as DOLFINx reads it: the grid `Grid` of the cells, and `Facets` of tagged faces.

use std::path::Path;

use hdf5_pure::FileBuilder;

use super::model::{Model, Properties, members};
use crate::error::Result;
use crate::io::output::Output;

const SHAPES: [&str; 3] = ["PolyLine", "Triangle", "Tetrahedron"];

/// Gathers the arrays, and gives the XML that refers to each.
struct Heavy(FileBuilder);

impl Heavy {
    fn item(name: &str, kind: &str, precision: u8, [rows, width]: [usize; 2]) -> String {
        format!(
            "<DataItem Dimensions=\"{rows} {width}\" NumberType=\"{kind}\" Precision=\"{precision}\" Format=\"HDF\">model.h5:/{name}</DataItem>"
        )
    }

    fn reals(&mut self, name: &str, width: usize, values: &[f64]) -> String {
        self.0.create_dataset(name).with_f64_data(values).with_shape(&[(values.len() / width) as u64, width as u64]);
        Self::item(name, "Float", 8, [values.len() / width, width])
    }

    fn integers(&mut self, name: &str, width: usize, values: &[i32]) -> String {
        self.0.create_dataset(name).with_i32_data(values).with_shape(&[(values.len() / width) as u64, width as u64]);
        Self::item(name, "Int", 4, [values.len() / width, width])
    }

    /// `rows` are the corners, each with its id; `properties` are those of the first rows, and the others get zeros.
    fn grid(&mut self, name: &str, geometry: &str, rows: &[(&[u32], i32)], properties: &[Properties]) -> String {
        let corners = rows[0].0.len();
        let topology: Vec<i32> = rows.iter().flat_map(|row| row.0).map(|&vertex| vertex as i32).collect();
        let mut text = format!(
            "<Grid Name=\"{name}\" GridType=\"Uniform\">\n<Topology TopologyType=\"{}\" NumberOfElements=\"{}\" NodesPerElement=\"{corners}\">{}</Topology>\n{geometry}\n",
            SHAPES[corners - 2],
            rows.len(),
            self.integers(&format!("{name}_topology"), corners, &topology)
        );
        let attribute = |own: &str, kind: &str, item: String| {
            format!("<Attribute Name=\"{own}\" AttributeType=\"{kind}\" Center=\"Cell\">{item}</Attribute>\n")
        };
        text += &attribute(
            "id",
            "Scalar",
            self.integers(&format!("{name}_id"), 1, &rows.iter().map(|row| row.1).collect::<Vec<_>>()),
        );
        let mut add = |own: &str, width: usize, mut values: Vec<f64>| {
            values.resize(rows.len() * width, 0.0);
            text += &attribute(
                own,
                if width == 1 { "Scalar" } else { "Tensor" },
                self.reals(&format!("{name}_{own}"), width, &values),
            );
        };
        match properties.iter().all(Properties::is_isotropic) {
            true => add("permeability", 1, properties.iter().map(|own| own.permeability[0]).collect()),
            false => {
                add("permeability", 9, properties.iter().flat_map(|own| own.permeability.iter().copied()).collect())
            }
        }
        add("porosity", 1, properties.iter().map(|own| own.porosity).collect());
        if name == "Facets" {
            add("aperture", 1, properties.iter().map(|own| own.aperture).collect());
            add("normal_permeability", 1, properties.iter().map(|own| own.normal_permeability).collect());
        }
        text + "</Grid>\n"
    }
}

pub fn write(model: &Model, output: &mut Output, path: &Path) -> Result<()> {
    let mesh = model.problem.mesh();
    let mut heavy = Heavy(FileBuilder::new());
    let width = model.space();
    let coordinates: Vec<f64> = mesh.points.iter().flat_map(|point| point.iter().take(width).copied()).collect();
    let geometry = format!(
        "<Geometry GeometryType=\"{}\">{}</Geometry>",
        &"XYZ"[..width],
        heavy.reals("points", width, &coordinates)
    );
    let mut text = String::from("<?xml version=\"1.0\"?>\n<Xdmf Version=\"3.0\">\n<Domain>\n");
    for (name, materials, boundaries) in
        [("Grid", &model.layers, &[][..]), ("Facets", &model.fractures, &model.boundaries[..])]
    {
        let elements = members(materials);
        let mut rows: Vec<(&[u32], i32)> = elements.iter().map(|&(element, id)| (model.corners(element), id)).collect();
        rows.extend(members(boundaries).into_iter().map(|(face, id)| (&mesh.face_vertices[face], id)));
        if !rows.is_empty() {
            text += &heavy.grid(
                name,
                &geometry,
                &rows,
                &elements.iter().map(|own| model.properties(own.0)).collect::<Vec<_>>(),
            );
        }
    }
    output.file(&path.with_extension("h5"), |out| heavy.0.finish_to(out).map_err(std::io::Error::other))?;
    output.text(path, &(text + "</Domain>\n</Xdmf>\n"))
}
