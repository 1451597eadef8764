//! The table of particles, and their paths.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::track::{Particles, Tracking};
use crate::error::Result;
use crate::io::output::Output;
use crate::io::text::{csv, exact};
use crate::io::vtk::UnstructuredGrid;
use crate::progress::Observer;
use crate::results::write_paraview_script;
use crate::table::{CHUNK, ordered_batches};
use crate::tracer::track::Waypoint;

const HEADER: &str = "exit,time,length,resistance,arrival,survival,start_x,start_y,start_z,end_x,end_y,end_z";

/// Paths as segments, which more programs read than lines of many points.
#[derive(Default)]
pub struct Paths {
    grid: UnstructuredGrid,
    times: Vec<f64>,
    particles: Vec<i64>,
    exits: Vec<i64>,
}

impl Paths {
    pub fn add(&mut self, particle: usize, exit: u32, path: &[Waypoint]) {
        if path.len() < 2 {
            return;
        }
        let first = self.times.len() as u32;
        self.grid.points.extend(path.iter().map(|waypoint| <[f64; 3]>::from(waypoint.position)));
        self.times.extend(path.iter().map(|waypoint| waypoint.time));
        for point in first + 1..self.times.len() as u32 {
            self.grid.add_loop(&[point - 1, point]);
            self.particles.push(particle as i64);
            self.exits.push(exit.into());
        }
    }

    pub fn into_grid(mut self) -> UnstructuredGrid {
        self.grid.add_point_array("time", self.times);
        self.grid.add_cell_array("particle", self.particles);
        self.grid.add_cell_array("exit", self.exits);
        self.grid
    }
}

/// Writes `particles.csv` and any `paths.vtu`, and returns the path of the table.
pub fn write_particles(
    result: &Tracking,
    names_origins: bool,
    output: &mut Output,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<PathBuf> {
    let table = result.particles();
    let path = folder.join("particles.csv");
    output.file(&path, |out| {
        writeln!(out, "{HEADER}{}", if names_origins { ",origin" } else { "" })?;
        let batches = ordered_batches(table.exit.len(), CHUNK / 8, |batch| rows(table, batch, names_origins));
        // A cancelled run commits nothing.
        for text in batches.take_while(|_| !observer.is_cancelled()) {
            out.write_all(text.as_bytes())?;
        }
        Ok(())
    })?;
    if !result.paths().cell_types().is_empty() {
        output.file(&folder.join("paths.vtu"), |out| result.paths().write_xml(out))?;
        write_paraview_script(&folder.join("paths.vtu"), output)?;
    }
    Ok(path)
}

fn rows(table: &Particles, batch: Range<usize>, names_origins: bool) -> String {
    let mut text = String::new();
    for particle in batch {
        text += &csv(&table.exit_names[table.exit[particle] as usize]);
        let sums = [&table.time, &table.length, &table.resistance, &table.arrival, &table.survival];
        for value in
            sums.map(|column| column[particle]).into_iter().chain(table.start[particle]).chain(table.end[particle])
        {
            text.push(',');
            text += &exact(value);
        }
        if names_origins {
            text.push(',');
            text += &csv(&table.exit_names[table.origin[particle] as usize]);
        }
        text.push('\n');
    }
    text
}
