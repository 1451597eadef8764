//! Fields at several times, for ParaView.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::io::output::Output;
use crate::io::text::exact;
use crate::io::vtk::UnstructuredGrid;
use crate::results::write_paraview_script;

/// Snapshots in the subfolder `NAME`, and the collection `NAME.pvd` that lists them by time.
pub struct Series<'a> {
    folder: &'a Path,
    name: &'a str,
    count: usize,
    entries: String,
}

impl<'a> Series<'a> {
    pub fn new(folder: &'a Path, name: &'a str) -> Self {
        Self { folder, name, count: 0, entries: String::new() }
    }

    /// `grids` are those of the matrix and of the fractures.
    pub fn add(&mut self, time: f64, grids: &[UnstructuredGrid; 2], output: &mut Output) -> Result<()> {
        let parts = ["matrix", "fractures"].into_iter().zip(grids).enumerate();
        for (part, (name, grid)) in parts.filter(|(_, (_, grid))| !grid.cell_types().is_empty()) {
            let file = format!("{}/{name}-{:04}.vtu", self.name, self.count);
            output.file(&self.folder.join(&file), |out| grid.write_xml(out))?;
            self.entries +=
                &format!("<DataSet timestep=\"{}\" part=\"{part}\" name=\"{name}\" file=\"{file}\"/>\n", exact(time));
        }
        self.count += 1;
        Ok(())
    }

    /// Returns the file to open.
    pub fn finish(self, output: &mut Output) -> Result<PathBuf> {
        let path = self.folder.join(format!("{}.pvd", self.name));
        let text = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n\
             <Collection>\n{}</Collection>\n</VTKFile>\n",
            self.entries
        );
        output.text(&path, &text)?;
        write_paraview_script(&path, output)?;
        Ok(path)
    }
}
