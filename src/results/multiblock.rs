//! Grids that ParaView opens together.

use std::path::{Path, PathBuf};

use crate::comm::Communicator;
use crate::error::Result;
use crate::io::output::Output;
use crate::io::vtk::{self, UnstructuredGrid};

/// Named grids. Across ranks, each has its own piece of every grid.
#[derive(Clone, Debug)]
pub struct MultiBlock {
    name: &'static str,
    grids: Vec<(String, UnstructuredGrid)>,
}

impl MultiBlock {
    pub fn new(name: &'static str) -> Self {
        Self { name, grids: Vec::new() }
    }

    pub fn add(&mut self, name: &str, mut grid: UnstructuredGrid) {
        grid.drop_unused_points();
        self.grids.push((name.into(), grid));
    }

    /// The file that opens all the grids.
    pub fn index_file(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{}.vtm", self.name))
    }

    /// Writes each grid as `<name>.vtu`, and the [`Self::index_file`]. Across ranks, each writes its
    /// piece as `<name>/<rank>.vtu`, and `<name>.pvtu` opens those as one mesh.
    pub fn write(&self, output: &mut Output, folder: &Path, comm: &dyn Communicator) -> Result<()> {
        let mut blocks = Vec::new();
        for (name, grid) in &self.grids {
            let pieces = piece_files(name, comm.size());
            output.file(&folder.join(&pieces[comm.rank()]), |out| grid.write_xml(out))?;
            if comm.size() > 1 && comm.rank() == 0 {
                output.text(&folder.join(format!("{name}.pvtu")), &vtk::parallel_index(grid, &pieces))?;
            }
            blocks.push((name.as_str(), pieces));
        }
        if comm.rank() == 0 {
            output.text(&self.index_file(folder), &vtk::multiblock(&blocks))?;
        }
        Ok(())
    }
}

/// Each rank's file of one grid.
fn piece_files(name: &str, rank_count: usize) -> Vec<String> {
    match rank_count {
        1 => vec![format!("{name}.vtu")],
        _ => (0..rank_count).map(|rank| format!("{name}/{rank}.vtu")).collect(),
    }
}
