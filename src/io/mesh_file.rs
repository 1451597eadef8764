//! Reads and writes a mesh in the format that its file's ending names.

use std::path::Path;

use super::input::{ending, read_bytes};
use super::output::Output;
use super::vtk::UnstructuredGrid;
use super::{foreign, msh, vtk};
use crate::error::{Result, bail, invalid};
use crate::mesh::field::{FileArrays, ForeignField};
use crate::mesh::{Elements, Mesh, Shape};
use crate::progress::{Observer, Silent};

/// A format that can be written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MeshFormat {
    Msh,
    Vtu,
    LegacyVtk,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Option<Self> {
        match ending(path).as_str() {
            "msh" => Some(Self::Msh),
            "vtu" => Some(Self::Vtu),
            "vtk" => Some(Self::LegacyVtk),
            _ => None,
        }
    }
}

/// Whether a file's ending is that of a mesh that can be read.
pub fn is_mesh_file(path: &Path) -> bool {
    MeshFormat::of(path).is_some() || vtk::FileKind::of(path).is_some()
}

/// Reads a mesh file. `group_array` names the cell array that holds the groups of a VTK file.
pub fn read_elements(path: &Path, group_array: Option<&str>, observer: &dyn Observer) -> Result<Elements> {
    let request = vtk::Request { group_array, ..vtk::Request::default() };
    Elements::read_with_arrays(path, request, observer).map(|(elements, _)| elements)
}

impl Elements {
    pub fn read_with_arrays(path: &Path, request: vtk::Request, observer: &dyn Observer) -> Result<(Self, FileArrays)> {
        let bytes = read_bytes(path)?;
        let by_ending = foreign::by_ending(foreign::MESHES, &ending(path)).filter(|_| !bytes.starts_with(b"$"));
        if let Some(format) = by_ending.or(foreign::by_signature(foreign::MESHES, &bytes)) {
            return Err(format.refusal("a mesh").at(path.display()));
        }
        // Gmsh also writes endings such as .msh2, and its files start with a section's name.
        let looks_like_msh = ending(path).starts_with("msh") || bytes.starts_with(b"$");
        let folder = path.parent().unwrap_or(Path::new(""));
        let read = match vtk::FileKind::of(path) {
            Some(kind) => vtk::read_with_arrays(&bytes, kind, folder, request, observer),
            None if looks_like_msh => msh::read_with_arrays(&bytes, request.arrays, observer),
            None if request.arrays.is_empty() => bail!(
                "{} is not a mesh: expected a .msh, .vtu or .vtk file, another VTK grid, or a .toml case",
                path.display()
            ),
            None => bail!(
                "{} is no grid of data; give a .msh file, a VTK grid, a GeoTIFF or an ESRI ASCII grid",
                path.display()
            ),
        };
        read.map_err(|error| error.at(path.display()))
    }
}

impl Mesh {
    /// Reads and validates a Gmsh (`.msh`) or VTK (`.vtu`, `.vtk`, `.pvtu`, `.vtm`, or a structured grid) mesh.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let elements = read_elements(path, None, &Silent)?;
        Self::new(elements).map_err(|error| error.at(path.display()))
    }
}

impl ForeignField {
    /// Reads an array of a result on the domain of a mesh.
    pub fn read(path: &Path, array: &str, mesh: &Mesh, observer: &dyn Observer) -> Result<Self> {
        let request = vtk::Request { group_array: None, arrays: &[array.into()], skips_groups: true };
        let (elements, arrays) = Elements::read_with_arrays(path, request, observer)?;
        let field = Self::new(&path.display().to_string(), &elements, &arrays, array)?;
        field.require_extent_of(mesh)?;
        if !arrays.with_time_steps.is_empty() {
            observer.note(&format!("{} has several time steps, and the last is measured", field.title()));
        }
        Ok(field)
    }
}

/// A mesh file to be written.
pub struct MeshFile<'a> {
    pub path: &'a Path,
    pub format: MeshFormat,
    /// For MSH; VTK is always binary.
    binary: bool,
}

impl<'a> MeshFile<'a> {
    pub fn new(path: &'a Path, binary: bool) -> Result<Self> {
        let format = MeshFormat::of(path)
            .ok_or_else(|| invalid!("cannot tell the format of {}; end it in .msh, .vtu or .vtk", path.display()))?;
        Ok(Self { path, format, binary })
    }

    /// What other programs will miss in the file.
    pub fn shortcoming(&self, elements: &Elements) -> Option<&'static str> {
        let mut shapes = elements.blocks.iter().map(|block| block.shape);
        if !shapes.clone().any(|shape| shape == Shape::Polyhedron) {
            return None;
        }
        match self.format {
            MeshFormat::LegacyVtk => Some("meshio reads no polyhedra from a .vtk file; for meshio, write a .vtu file"),
            MeshFormat::Vtu if shapes.any(|shape| shape.dimension() < 3) => Some(
                "beside polyhedra, tagged faces are kept as field data, which ParaView does not draw; `fissura export` \
                 shows them",
            ),
            _ => None,
        }
    }

    /// `origins` are each point's original vertex, written as the point data `vertex`.
    pub fn write(&self, output: &mut Output, elements: &Elements, origins: Option<&[u64]>) -> Result<()> {
        match self.format {
            MeshFormat::Msh => {
                msh::require_writable(elements)?;
                output.file(self.path, |out| msh::write(out, elements, origins, self.binary))
            }
            MeshFormat::Vtu => {
                let mut grid = vtk_grid(elements, origins);
                grid.move_faces_beside_polyhedra_to_field_data();
                output.file(self.path, |out| grid.write_xml(out))
            }
            MeshFormat::LegacyVtk => output.file(self.path, |out| vtk_grid(elements, origins).write_legacy(out)),
        }
    }
}

fn vtk_grid(elements: &Elements, origins: Option<&[u64]>) -> UnstructuredGrid {
    let mut grid = UnstructuredGrid::of_elements(elements);
    if let Some(origins) = origins {
        grid.add_point_array("vertex", origins.iter().map(|&tag| tag as i64).collect());
    }
    grid
}
