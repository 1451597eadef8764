//! Wells for ParaView, and the inflow along each as a table.

use std::io::Write;
use std::path::Path;

use crate::error::Result;
use crate::flow::{WellFlow, WellInterval};
use crate::geometry::Point;
use crate::io::output::Output;
use crate::io::text::{csv, exact, file_name};
use crate::io::vtk::UnstructuredGrid;
use crate::problem::Problem;
use crate::problem::well::WellPath;

/// The name of a well's table, without its ending.
pub fn well_file_stem(name: &str) -> String {
    format!("well_{name}")
}

fn paths(problem: &Problem) -> Result<Vec<WellPath>> {
    problem.physics.wells.iter().map(|well| WellPath::new(well, problem.mesh())).collect()
}

/// Each interval with what is still in the well at its end. Water enters and leaves at the first point.
fn with_flow_beyond(flow: &WellFlow) -> Vec<(&WellInterval, f64)> {
    let mut beyond = 0.0;
    let mut rows = Vec::new();
    for interval in flow.intervals.iter().rev() {
        rows.push((interval, beyond));
        beyond += interval.rate;
    }
    rows.reverse();
    rows
}

/// The flow in a well against the distance along it.
pub fn flow_log(flow: &WellFlow) -> Vec<[f64; 2]> {
    let share_beyond = |[from, to]: [f64; 2], at: f64, is_before: bool| match from < to {
        true => ((to - at) / (to - from)).clamp(0.0, 1.0),
        false => (to > at || to == at && is_before).into(),
    };
    let beyond = |at: f64, is_before: bool| {
        flow.intervals.iter().map(|own| own.rate * share_beyond(own.span, at, is_before)).sum()
    };
    let mut stations: Vec<f64> = flow.intervals.iter().flat_map(|interval| interval.span).collect();
    stations.sort_by(f64::total_cmp);
    stations.dedup();
    stations.into_iter().flat_map(|at| [true, false].map(|is_before| [at, beyond(at, is_before)])).collect()
}

/// Writes each well's table. Only the first rank does.
pub fn write_well_tables(problem: &Problem, flows: &[WellFlow], output: &mut Output, folder: &Path) -> Result<()> {
    if problem.mesh().comm().rank() > 0 {
        return Ok(());
    }
    for (flow, path) in flows.iter().zip(paths(problem)?) {
        let file = folder.join(file_name(&well_file_stem(&flow.name)) + ".csv");
        output.file(&file, |out| write_table(out, problem, flow, &path))?;
    }
    Ok(())
}

fn write_table(out: &mut impl Write, problem: &Problem, flow: &WellFlow, path: &WellPath) -> std::io::Result<()> {
    writeln!(out, "from,to,x,y,z,rate,flow_beyond,fracture")?;
    for (&WellInterval { span: [from, to], fracture, rate }, beyond) in with_flow_beyond(flow) {
        let middle = path.at(from.midpoint(to));
        let numbers = [from, to, middle.x, middle.y, middle.z, rate, beyond].map(exact).join(",");
        let name = fracture.map_or("", |fracture| &problem.domain.network.fractures[fracture].name);
        writeln!(out, "{numbers},{}", csv(name))?;
    }
    Ok(())
}

/// The cells of a grid of wells, each with its well and its interval.
#[derive(Default)]
struct Pieces {
    grid: UnstructuredGrid,
    wells: Vec<i64>,
    middles: Vec<Point>,
}

impl Pieces {
    /// Adds the segments of a path between two distances; a point if they are one, or in 2D. Returns each
    /// one's share of the length.
    fn add(&mut self, well: usize, path: &WellPath, span: [f64; 2]) -> Vec<f64> {
        let mut stations = vec![span[0]];
        stations.extend(path.corners_within(span).map(|(distance, _)| distance));
        stations.push(span[1]);
        let mut shares = Vec::new();
        for ends in stations.windows(2) {
            let mut corners = vec![path.at(ends[0]), path.at(ends[1])];
            corners.dedup();
            self.grid.add_separate_loop(corners);
            self.wells.push(well as i64 + 1);
            self.middles.push(path.at(ends[0].midpoint(ends[1])));
            shares.push(if span[0] < span[1] { (ends[1] - ends[0]) / (span[1] - span[0]) } else { 1.0 });
        }
        shares
    }
}

/// The paths of a model's wells, with each one's number from 1.
pub fn well_paths_grid(problem: &Problem) -> Result<UnstructuredGrid> {
    let mut pieces = Pieces::default();
    for (well, path) in paths(problem)?.iter().enumerate() {
        pieces.add(well, path, [0.0, path.length()]);
    }
    pieces.grid.add_cell_array("well", pieces.wells);
    Ok(pieces.grid)
}

/// A segment for each interval, and a point for each crossing of a fracture. Only the first rank has them.
pub fn wells_grid(problem: &Problem, flows: &[WellFlow]) -> Result<UnstructuredGrid> {
    let flows = if problem.mesh().comm().rank() == 0 { flows } else { &[] };
    let mut pieces = Pieces::default();
    let mut potentials = Vec::new();
    let mut rates = Vec::new();
    let mut rates_per_length = Vec::new();
    let mut flows_beyond = Vec::new();
    let mut groups = Vec::new();
    for (well, (flow, path)) in flows.iter().zip(paths(problem)?).enumerate() {
        for (&WellInterval { span, fracture, rate }, beyond) in with_flow_beyond(flow) {
            for share in pieces.add(well, &path, span) {
                potentials.push(flow.potential);
                rates.push(rate * share);
                rates_per_length.push(if span[0] < span[1] { rate / (span[1] - span[0]) } else { 0.0 });
                flows_beyond.push(beyond);
                groups.push(fracture.map_or(0, |fracture| problem.domain.network.fractures[fracture].tag));
            }
        }
    }
    let Pieces { mut grid, wells, middles } = pieces;
    let hydrostatics = problem.hydrostatics();
    let pressures = potentials.iter().zip(&middles).map(|(potential, middle)| potential - hydrostatics.at(middle));
    grid.add_cell_array("pressure", pressures.collect());
    if hydrostatics.has_gravity() {
        grid.add_cell_array("head", potentials.iter().map(|&potential| hydrostatics.head_of(potential)).collect());
    }
    grid.add_cell_array("rate", rates);
    grid.add_cell_array("rate_per_length", rates_per_length);
    grid.add_cell_array("flow_beyond", flows_beyond);
    grid.add_cell_array("well", wells);
    grid.add_cell_array("group", groups);
    Ok(grid)
}
