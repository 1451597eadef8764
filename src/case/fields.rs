//! A case's fields, and the grids that they are on.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::error::Result;
use crate::expr::Field;
use crate::mesh::field::{FieldGrid, GridField, RasterMap};
use crate::mesh::{Elements, Mesh, Order};
use crate::progress::Observer;

/// A case's fields.
#[derive(Clone, Default)]
pub struct Fields {
    pub all: Vec<Arc<dyn Field>>,
    pub(super) grids: Vec<SourceGrid>,
    /// The mesh's file, if fields have read it and the mesh has not been taken from it yet.
    pub(super) read_mesh: Arc<Mutex<Option<ReadMesh>>>,
}

impl std::fmt::Debug for Fields {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.all.fmt(f)
    }
}

/// A file or a mesh in memory, with the data that fields take from it.
#[derive(Clone)]
pub(super) struct SourceGrid {
    pub origin: Origin,
    pub is_own_mesh: bool,
    pub data: GridData,
}

#[derive(Clone)]
pub(super) enum GridData {
    Elements(Arc<FieldGrid>, Vec<Arc<GridField>>),
    Raster(Arc<RasterMap>),
}

pub(super) struct ReadMesh {
    pub path: PathBuf,
    pub group_array: Option<String>,
    pub elements: Elements,
    pub order: Order,
}

/// What a `file` stands for.
#[derive(Clone, PartialEq)]
pub(super) enum Origin {
    File(PathBuf),
    InMemory(String),
}

impl Fields {
    /// Reads a mesh file, unless the fields have done so.
    pub(super) fn read_mesh(
        &self,
        path: &Path,
        group_array: Option<&str>,
        observer: &dyn Observer,
    ) -> Result<(Elements, Order)> {
        let read = self.read_mesh.lock().ok().and_then(|mut read| read.take());
        match read.filter(|read| read.path == path && read.group_array.as_deref() == group_array) {
            Some(read) => Ok((read.elements, read.order)),
            None => Ok((crate::io::read_elements(path, group_array, observer)?, Order::Spatial)),
        }
    }

    /// Tells the grids which mesh they serve, and frees a mesh that was read in vain.
    pub(super) fn serve(&self, mesh: &Mesh) {
        for source in &self.grids {
            match &source.data {
                GridData::Elements(grid, _) => grid.serve(mesh.bounds, mesh.dimension),
                GridData::Raster(map) => map.serve(mesh.bounds),
            }
        }
        if let Ok(mut read) = self.read_mesh.lock() {
            *read = None;
        }
    }
}
