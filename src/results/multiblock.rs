//! Grids that ParaView opens together.

use std::path::{Path, PathBuf};

use super::paraview::write_paraview_script;
use crate::comm::{Communicator, Reduction};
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

    #[cfg(feature = "python")]
    pub fn into_grids(self) -> Vec<(String, UnstructuredGrid)> {
        self.grids
    }

    /// The file that opens all the grids.
    pub fn index_file(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{}.vtm", self.name))
    }

    /// Writes each grid as `<name>.vtu`, and the [`Self::index_file`]. Across ranks, each writes its
    /// piece as `<name>/<rank>.vtu`, and `<name>.pvtu` opens those as one mesh.
    ///
    /// A grid or piece without cells is left out, since meshio cannot read one.
    pub fn write(&self, output: &mut Output, folder: &Path, comm: &dyn Communicator) -> Result<()> {
        let mut blocks = Vec::new();
        for (name, grid) in &self.grids {
            let ranks = ranks_with_cells(grid, comm)?;
            let file_of =
                |rank: usize| if comm.size() == 1 { format!("{name}.vtu") } else { format!("{name}/{rank}.vtu") };
            if ranks.contains(&comm.rank()) {
                output.file(&folder.join(file_of(comm.rank())), |out| grid.write_xml(out))?;
            }
            let pieces: Vec<String> = ranks.into_iter().map(file_of).collect();
            if pieces.is_empty() {
                continue;
            }
            if comm.size() > 1 && comm.rank() == 0 {
                output.text(&folder.join(format!("{name}.pvtu")), &vtk::parallel_index(grid, &pieces))?;
            }
            blocks.push((name.as_str(), pieces));
        }
        if comm.rank() == 0 {
            output.text(&self.index_file(folder), &vtk::multiblock(&blocks, comm.size() > 1))?;
            write_paraview_script(&self.index_file(folder), output)?;
        }
        Ok(())
    }
}

fn ranks_with_cells(grid: &UnstructuredGrid, comm: &dyn Communicator) -> Result<Vec<usize>> {
    let mut cell_counts = vec![0.0; comm.size()];
    cell_counts[comm.rank()] = grid.cell_types().len() as f64;
    comm.reduce(&mut cell_counts, Reduction::Sum)?;
    Ok((0..comm.size()).filter(|&rank| cell_counts[rank] > 0.0).collect())
}
