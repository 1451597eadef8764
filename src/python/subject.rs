//! What a job works on: a file or a dict, with the meshes and networks that it holds as arrays.

use std::path::{Path, PathBuf};

use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;

use super::data::Plain;
use crate::case::{Case, CaseInputs, FractureNetwork};
use crate::cli::MeshingFlags;
use crate::error::{Result, bail, ensure, excerpt};
use crate::geometry::{Bounds, Point, Polygon};
use crate::mesh::{Mesh, MeshBuilder, Shape};
use crate::network::Outline;
use crate::progress::Observer;

/// `_inputs.py` makes these, as dicts with the same keys.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Subject {
    pub path: Option<PathBuf>,
    /// In place of a path. It refers to the meshes and networks by their names.
    pub value: Plain,
    meshes: Vec<MeshArrays>,
    networks: Vec<NetworkArrays>,
    /// What `--set` gives.
    definitions: Vec<(String, String)>,
}

impl Subject {
    /// The case, with the flags on meshing in place of its keys.
    pub fn case(self, flags: &MeshingFlags, observer: &dyn Observer) -> Result<Case> {
        let mut case = self.case_from(Case::open, observer)?;
        flags.choose_for(&mut case)?;
        Ok(case)
    }

    /// `open` reads it, if it is a file.
    pub fn case_from(
        self,
        open: impl FnOnce(&Path, &CaseInputs, &dyn Observer) -> Result<Case>,
        observer: &dyn Observer,
    ) -> Result<Case> {
        let mut inputs = CaseInputs::default();
        for (name, value) in &self.definitions {
            inputs = inputs.with_definition(name, value);
        }
        for mesh in self.meshes {
            inputs = mesh.added_to(inputs)?;
        }
        for network in self.networks {
            inputs = inputs.with_network(&network.name, network.build().map_err(|error| error.at(&network.name))?);
        }
        let case = match &self.path {
            Some(path) => open(path, &inputs, observer)?,
            None => Case::from_value_with(&self.value, &inputs, observer)?,
        };
        case.require_definitions_for(&inputs)?;
        Ok(case)
    }

    /// The network, if that is all that was given.
    pub fn lone_network(&self) -> Result<Option<FractureNetwork>> {
        let is_lone = matches!(self.value, Plain::Text(_));
        self.networks.first().filter(|_| is_lone).map(NetworkArrays::build).transpose()
    }
}

/// A copy of a contiguous array, so that no other Python thread can change it during the job.
struct Flat<T>(Vec<T>);

impl<T: numpy::Element + Copy> FromPyObject<'_, '_> for Flat<T> {
    type Error = PyErr;

    fn extract(value: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self(value.extract::<PyReadonlyArrayDyn<T>>()?.as_slice()?.to_vec()))
    }
}

impl Flat<f64> {
    fn points(&self) -> &[[f64; 3]] {
        self.0.as_chunks().0
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct MeshArrays {
    name: String,
    points: Flat<f64>,
    /// The cells, and after them the faces that are in groups.
    blocks: Vec<Block>,
    /// Each with the numbers of its elements, counted through the blocks.
    groups: Vec<(String, Flat<u32>)>,
    cell_data: Vec<(String, Flat<f64>)>,
    point_data: Vec<(String, Flat<f64>)>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Block {
    dimension: usize,
    /// The number of corners of each element.
    width: usize,
    corners: Flat<u32>,
}

impl MeshArrays {
    fn added_to(self, inputs: CaseInputs) -> Result<CaseInputs> {
        let mut inputs = inputs.with_mesh(&self.name, self.build().map_err(|error| error.at(&self.name))?);
        for (array, values) in self.cell_data {
            inputs = inputs.with_cell_array(&self.name, &array, values.0);
        }
        for (array, values) in self.point_data {
            inputs = inputs.with_point_array(&self.name, &array, values.0);
        }
        Ok(inputs)
    }

    fn build(&self) -> Result<Mesh> {
        let mut builder = MeshBuilder::new(self.points.points());
        for block in &self.blocks {
            block.add_to(&mut builder)?;
        }
        for (name, elements) in &self.groups {
            builder.add_group(name, crate::table::widen(&elements.0))?;
        }
        builder.build()
    }
}

impl Block {
    fn add_to(&self, builder: &mut MeshBuilder) -> Result<()> {
        let corners = &self.corners.0;
        let shape = match (self.dimension, self.width) {
            (1, 2) => Shape::Line,
            (2, 3..) => return corners.chunks(self.width).try_for_each(|row| builder.add_polygon(row).map(drop)),
            (3, 4) => Shape::Tetrahedron,
            (3, 5) => Shape::Pyramid,
            (3, 6) => Shape::Prism,
            (3, 8) => Shape::Hexahedron,
            (dimension, width) => bail!(
                "no element in {dimension}D has {width} corners; an edge has 2, a polygon 3 or more, and a solid 4, 5, \
                 6 or 8. The points of a 2D mesh have two columns"
            ),
        };
        builder.add_elements(shape, corners).map(drop)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct NetworkArrays {
    name: String,
    fractures: Vec<FractureArrays>,
    /// The coordinates of the lower corner, then those of the upper one.
    corners: Option<Vec<f64>>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct FractureArrays {
    name: String,
    polygons: Vec<Flat<f64>>,
    groups: Vec<String>,
    aperture: Option<f64>,
    permeability: Option<f64>,
    normal_permeability: Option<f64>,
    transmissivity: Option<f64>,
}

impl NetworkArrays {
    fn build(&self) -> Result<FractureNetwork> {
        let outline_of =
            |fracture: &FractureArrays| fracture.build().map_err(|error| error.at(excerpt(&fracture.name)));
        let mut network = FractureNetwork::of_outlines(self.fractures.iter().map(outline_of).collect::<Result<_>>()?)?;
        network.bounds = self.corners.as_deref().map(bounds_of).transpose()?;
        Ok(network)
    }
}

impl FractureArrays {
    fn build(&self) -> Result<Outline> {
        ensure!(!self.polygons.is_empty(), "a fracture needs a polygon");
        let piece_of = |corners: &Flat<f64>| Polygon::new(corners.points().iter().copied().map(Point::from).collect());
        let pieces = self.polygons.iter().map(piece_of).collect::<Result<_>>()?;
        Ok(Outline {
            groups: self.groups.clone(),
            aperture: self.aperture,
            permeability: self.permeability,
            normal_permeability: self.normal_permeability,
            transmissivity: self.transmissivity,
            ..Outline::of_pieces(self.name.clone(), pieces)
        })
    }
}

fn bounds_of(corners: &[f64]) -> Result<Bounds> {
    let Some(bounds) = Bounds::from_corners(corners) else {
        bail!("a box is its lower corner and then its upper one, as in [[0, 0, 0], [1, 1, 1]]");
    };
    Ok(bounds)
}
