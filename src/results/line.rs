//! Samples of a solution along a line.

use std::path::Path;

use crate::comm::Reduction;
use crate::error::{Result, ensure};
use crate::flow::Flow;
use crate::geometry::Point;
use crate::io::output::Output;
use crate::io::text::{file_name, write_columns};
use crate::problem::Position;
use crate::progress::Observer;

/// Evenly spaced samples from one point to another.
#[derive(Clone, Debug)]
pub struct Line {
    pub name: String,
    pub ends: [Position; 2],
    pub points: usize,
}

struct Sample {
    /// From the line's start.
    distance: f64,
    point: Point,
    /// The scheme's reconstruction at the point.
    pressure: f64,
    /// The unknown of the point's cell.
    cell_pressure: f64,
}

/// A column of a line's file, with its heading.
pub type Column = (&'static str, Vec<f64>);

impl Line {
    /// Writes its [`Self::columns`] as `<name>.csv`.
    pub fn write(&self, flow: Flow, output: &mut Output, folder: &Path, observer: &dyn Observer) -> Result<()> {
        let columns = self.columns(flow, observer)?;
        if flow.mesh().comm().rank() > 0 {
            return Ok(());
        }
        output.file(&folder.join(file_name(&self.name) + ".csv"), |out| write_columns(out, &columns))
    }

    /// Samples outside the mesh are left out, with a note.
    pub fn columns(&self, flow: Flow, observer: &dyn Observer) -> Result<Vec<Column>> {
        let name = &self.name;
        let samples = self.samples_inside(flow)?;
        ensure!(
            !samples.is_empty(),
            "{}: the line `{name}` is wholly outside the mesh; move its ends",
            self.ends[0].place
        );
        let outside = self.points - samples.len();
        if outside > 0 {
            observer.note(&format!("{outside} samples of the line `{name}` are outside the mesh and are left out"));
        }
        let column = |value_of: &dyn Fn(&Sample) -> f64| samples.iter().map(value_of).collect();
        let mut columns = vec![
            ("distance", column(&|sample| sample.distance)),
            ("x", column(&|sample| sample.point.x)),
            ("y", column(&|sample| sample.point.y)),
            ("z", column(&|sample| sample.point.z)),
            ("pressure", column(&|sample| sample.pressure)),
            ("cell_pressure", column(&|sample| sample.cell_pressure)),
        ];
        let hydrostatics = flow.problem().hydrostatics();
        if hydrostatics.has_gravity() {
            let head = |sample: &Sample| hydrostatics.head_of(sample.pressure + hydrostatics.at(&sample.point));
            columns.push(("head", column(&head)));
        }
        Ok(columns)
    }

    /// Each sample's distance and pressure. A NaN stands where the line leaves the mesh and comes back.
    pub fn profile(&self, flow: Flow) -> Result<Vec<[f64; 2]>> {
        let mesh = flow.mesh();
        let length = (self.ends[1].on(mesh)? - self.ends[0].on(mesh)?).norm();
        let spacing = length / (self.points - 1).max(1) as f64;
        let mut profile: Vec<[f64; 2]> = Vec::new();
        for Sample { distance, pressure, .. } in self.samples_inside(flow)? {
            if profile.last().is_some_and(|[last, _]| distance - last > 1.5 * spacing) {
                profile.push([f64::NAN; 2]);
            }
            profile.push([distance, pressure]);
        }
        Ok(profile)
    }

    fn samples_inside(&self, flow: Flow) -> Result<Vec<Sample>> {
        let mesh = flow.mesh();
        let from = self.ends[0].on(mesh)?;
        let to = self.ends[1].on(mesh)?;
        let points = evenly_spaced(from, to, self.points);

        // Only the rank that owns a point's cell has values there, and the maximum finds them.
        const MISSING: [f64; 2] = [f64::NEG_INFINITY; 2];
        let mut values: Vec<_> = flow.sample(&points).into_iter().map(|found| found.unwrap_or(MISSING)).collect();
        mesh.comm().reduce(values.as_flattened_mut(), Reduction::Max)?;

        let mut samples = Vec::new();
        for (point, [pressure, cell_pressure]) in points.into_iter().zip(values) {
            if pressure.is_finite() {
                samples.push(Sample { distance: (point - from).norm(), point, pressure, cell_pressure });
            }
        }
        Ok(samples)
    }
}

/// The last of several points is exactly `to`, which rounding must not move off the mesh.
fn evenly_spaced(from: Point, to: Point, count: usize) -> Vec<Point> {
    if count == 1 {
        return vec![from];
    }
    let steps = count - 1;
    let mut points: Vec<Point> = (0..steps).map(|step| from + (to - from) * (step as f64 / steps as f64)).collect();
    points.push(to);
    points
}
