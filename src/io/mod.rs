//! Files: meshes, fracture networks, results and reports.

pub mod msh;
pub mod networks;
pub mod output;
pub mod paraview;
pub mod parts;
pub mod report;
pub mod results;
pub mod text;
pub mod toml;
pub mod vtk;

use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result, bail, ensure};
use crate::mesh::{Elements, Mesh};
use crate::progress::{Observer, Silent};
use output::Output;

/// A file's ending in lower case.
pub fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    // Reading a device might never end.
    #[cfg(unix)]
    if path.metadata().is_ok_and(|data| std::os::unix::fs::FileTypeExt::is_char_device(&data.file_type())) {
        bail!("{} is a device; name a file", path.display());
    }
    read_whole(path).map_err(Error::io("read", path))
}

/// Reads a large file on all threads. Most of the time goes into first touching the memory.
fn read_whole(path: &Path) -> std::io::Result<Vec<u8>> {
    #[cfg(unix)]
    {
        use rayon::prelude::*;
        use std::os::unix::fs::FileExt;

        const PIECE: usize = 1 << 20;
        if path.metadata()?.len() > PIECE as u64 {
            let file = std::fs::File::open(path)?;
            let length = usize::try_from(file.metadata()?.len()).map_err(std::io::Error::other)?;
            let mut bytes = bytemuck::try_zeroed_vec(length).map_err(|()| std::io::ErrorKind::OutOfMemory)?;
            let read = |(k, piece): (usize, &mut [u8])| file.read_exact_at(piece, (k * PIECE) as u64);
            return bytes.par_chunks_mut(PIECE).enumerate().try_for_each(read).map(|()| bytes);
        }
    }
    std::fs::read(path)
}

/// Reads a mesh file. `group_array` names the cell array that holds the groups of a VTK file.
pub fn read_elements(path: &Path, group_array: Option<&str>, observer: &dyn Observer) -> Result<Elements> {
    let (bytes, ending) = (read_bytes(path)?, ending(path));
    let elements = match ending.as_str() {
        "vtu" | "vtk" => vtk::read(&bytes, ending == "vtu", group_array, observer),
        _ if ending.starts_with("msh") || bytes.starts_with(b"$") => msh::read(&bytes, observer),
        _ => bail!("{} is not a mesh: expected a .msh, .vtu or .vtk file, or a .toml case", path.display()),
    };
    elements.map_err(|error| error.at(path.display()))
}

impl Mesh {
    /// Reads and validates a Gmsh (`.msh`) or VTK (`.vtu`, `.vtk`) mesh.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::new(read_elements(path, None, &Silent)?).map_err(|error| error.at(path.display()))
    }
}

/// A mesh file to be written, in the format that its ending names.
pub struct MeshFile<'a> {
    pub path: &'a Path,
    /// For MSH; VTK is always binary.
    pub binary: bool,
}

impl MeshFile<'_> {
    pub fn require_known_format(&self) -> Result<()> {
        let is_known = ["msh", "vtu", "vtk"].contains(&ending(self.path).as_str());
        ensure!(is_known, "cannot tell the format of {}; end it in .msh, .vtu or .vtk", self.path.display());
        Ok(())
    }

    /// `origins` are each point's original vertex, written as the point data `vertex`.
    pub fn write(&self, output: &mut Output, elements: &Elements, origins: Option<&[u64]>) -> Result<()> {
        self.require_known_format()?;
        if ending(self.path) == "msh" {
            msh::require_writable(elements)?;
            return output.file(self.path, |out| msh::write(out, elements, origins, self.binary));
        }
        let mut grid = vtk::Grid::of_elements(elements);
        origins
            .inspect(|origins| grid.point_array("vertex", origins.iter().map(|&tag| tag as i64).collect::<Vec<_>>()));
        output.file(
            self.path,
            |out| if ending(self.path) == "vtu" { grid.write_xml(out) } else { grid.write_legacy(out) },
        )
    }
}

/// Writes a system in Matrix Market form, as `A.mtx` and `b.mtx`.
pub fn write_system(output: &mut Output, folder: &Path, matrix: &sprs::CsMat<f64>, rhs: &[f64]) -> Result<()> {
    output.file(&folder.join("A.mtx"), |out| {
        writeln!(out, "%%MatrixMarket matrix coordinate real general\n{0} {0} {1}", rhs.len(), matrix.nnz())?;
        matrix.iter().try_for_each(|(value, (row, column))| writeln!(out, "{} {} {value:e}", row + 1, column + 1))
    })?;
    output.file(&folder.join("b.mtx"), |out| {
        writeln!(out, "%%MatrixMarket matrix array real general\n{} 1", rhs.len())?;
        rhs.iter().try_for_each(|value| writeln!(out, "{value:e}"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_of_any_length_come_back_as_written() {
        let folder = tempfile::tempdir().unwrap();
        for length in [0, 5, 1 << 20, (1 << 20) + 1, (3 << 20) + 12_345] {
            let (path, bytes) = (folder.path().join("file"), (0..length).map(|k| (k % 251) as u8).collect::<Vec<_>>());
            let mut output = Output::default();
            output.file(&path, |out| out.write_all(&bytes)).unwrap();
            output.commit().unwrap();
            assert!(read_bytes(&path).unwrap() == bytes, "{length}");
        }
    }
}
