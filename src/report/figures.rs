//! The plots of the report.

use super::convergence::{CENTRE_NORMS, L2_NORMS, Report, norm_named};
use super::plot::{Curve, Plot};
use crate::verify::{Properties, Series};

const MESH_SIZE: &str = "mesh size, cells^(-1/d)";

impl Report {
    pub(super) fn plots(&self) -> Vec<Plot> {
        let mut plots = Vec::new();
        if self.has_errors() {
            for name in CENTRE_NORMS.into_iter().chain(L2_NORMS) {
                let curves = self.curves(|series| series.errors(norm_named(name)));
                plots.push(Plot::new(name, MESH_SIZE, name, curves, &[1.0, 2.0]));
            }
            let curves = self.curves(error_by_time);
            plots.push(Plot::new("time", "seconds to assemble and solve", "centre_sol", curves, &[]));
        } else {
            for (boundary, (name, _)) in self.first_run().outflows.iter().enumerate() {
                let curves = self.curves(|series| outflow_changes(series, boundary));
                let label = format!("change in outflow: {name}");
                plots.push(Plot::new(&format!("outflow_{}", boundary + 1), MESH_SIZE, &label, curves, &[1.0, 2.0]));
            }
        }
        if self.first_run().properties.is_some() {
            plots.push(self.property_plot("consistency", "S_D", |properties| properties.consistency));
            plots.push(self.property_plot("conformity", "W_D", |properties| properties.conformity));
        }
        plots
    }

    /// A curve for each scheme.
    fn curves(&self, points: impl Fn(&Series) -> Vec<[f64; 2]>) -> Vec<Curve> {
        self.series.iter().map(|series| Curve { scheme: series.scheme, points: points(series) }).collect()
    }

    fn property_plot(&self, name: &str, symbol: &str, property: fn(Properties) -> f64) -> Plot {
        let curves = self.curves(|series| property_by_size(series, property));
        Plot::new(name, MESH_SIZE, symbol, curves, &[1.0])
    }
}

fn error_by_time(series: &Series) -> Vec<[f64; 2]> {
    let norm = norm_named("centre_sol");
    series.runs.iter().filter_map(|run| Some([run.seconds, run.errors?[norm]])).collect()
}

fn property_by_size(series: &Series, property: fn(Properties) -> f64) -> Vec<[f64; 2]> {
    series.runs.iter().filter_map(|run| Some([run.size, property(run.properties?)])).collect()
}

/// How much a boundary's rate changes from each mesh to the next, by the finer one's size.
fn outflow_changes(series: &Series, boundary: usize) -> Vec<[f64; 2]> {
    let mut points = Vec::new();
    for [coarse, fine] in series.runs.array_windows() {
        let (_, coarse_rate) = coarse.outflows[boundary];
        let (_, fine_rate) = fine.outflows[boundary];
        points.push([fine.size, (fine_rate - coarse_rate).abs()]);
    }
    points
}
