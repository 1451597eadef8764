//! The plots of a convergence study.

use super::axis::Scale;
use super::convergence::Report;
use super::norms::{Norm, all_norms, norm_named};
use super::notation::Text;
use super::plot::{Curve, Plot};
use crate::scheme::Method;
use crate::verify::{Properties, Quantity, Series};

impl Report {
    pub(super) fn plots(&self) -> Vec<Plot> {
        let mut plots = Vec::new();
        if self.has_errors() {
            plots.extend(
                all_norms().filter(|norm| self.series[0].measures(norm.index())).map(|norm| self.error_plot(norm)),
            );
            plots.extend((self.first_run().scheme != Method::External).then(|| self.time_plot()));
        } else {
            plots.extend(self.studied().into_iter().map(|quantity| self.change_plot(quantity)));
        }
        if self.first_run().properties.is_some() {
            plots.push(self.property_plot("consistency", "S_{D}", "consistency", |properties| properties.consistency));
            plots.push(
                self.property_plot("conformity", "W_{D}", "limit conformity", |properties| properties.conformity),
            );
        }
        plots
    }

    /// A curve for each scheme, against the mesh size.
    fn plot(&self, name: &str, y_label: &str, caption: Text, points: impl Fn(&Series) -> Vec<[f64; 2]>) -> Plot {
        Plot {
            name: name.into(),
            caption,
            scale: Scale::Logarithmic,
            x_label: Text::marked("mesh size $h = N^{−1/d}$"),
            y_label: Text::marked(y_label),
            curves: self.series.iter().map(|series| Curve { method: series.scheme, points: points(series) }).collect(),
            shows_slopes: true,
        }
    }

    fn error_plot(&self, norm: &Norm) -> Plot {
        let Norm { key, symbol, subject, .. } = norm;
        let is_exact = self.series.iter().all(|series| series.is_exact(norm.index()));
        let remark = if is_exact { " It is the solver's and rounding's alone." } else { "" };
        let caption =
            Text::marked(&format!("The relative error ${symbol}$ of {subject}, against the mesh size.{remark}"));
        let plot = self.plot(key, &format!("${symbol}$"), caption, |series| series.errors(norm.index()));
        Plot { shows_slopes: !is_exact, ..plot }
    }

    fn time_plot(&self) -> Plot {
        let caption = Text::marked(
            "The relative error $e_{sol}$ of the pressure at centres, against the time to assemble and solve.",
        );
        let plot = self.plot("time", "$e_{sol}$", caption, error_by_time);
        Plot { x_label: Text::marked("time $t$ in seconds"), shows_slopes: false, ..plot }
    }

    fn change_plot(&self, quantity: &Quantity) -> Plot {
        let of_its_kind = self.quantities().filter(|other| other.kind() == quantity.kind());
        let number = 1 + of_its_kind.take_while(|other| *other != quantity).count();
        let name = quantity.kind().replace(' ', "_");
        let symbol = match quantity {
            Quantity::Outflow(_) | Quantity::WellRate(_) => "Q",
            Quantity::BoundaryPressure(_) | Quantity::MatrixPressure => "⟨p⟩",
            Quantity::WellPressure(_) => "p",
        };
        let caption = Text::marked(&format!(
            "The change $|Δ{symbol}|$ from each mesh to the next, against the finer one's size: "
        )) + Text::literal(&format!("{quantity}."));
        self.plot(&format!("{name}_{number}"), &format!("$|Δ{symbol}|$"), caption, |series| changes(series, quantity))
    }

    fn property_plot(&self, name: &str, symbol: &str, subject: &str, property: fn(Properties) -> f64) -> Plot {
        let caption = Text::marked(&format!("The defect of {subject} ${symbol}$, against the mesh size."));
        self.plot(name, &format!("${symbol}$"), caption, |series| property_by_size(series, property))
    }
}

fn error_by_time(series: &Series) -> Vec<[f64; 2]> {
    let norm = norm_named("centre_sol");
    series.runs.iter().filter_map(|run| Some([run.seconds, run.errors?[norm]])).collect()
}

fn property_by_size(series: &Series, property: fn(Properties) -> f64) -> Vec<[f64; 2]> {
    series.runs.iter().filter_map(|run| Some([run.size, property(run.properties?)])).collect()
}

/// How much a quantity changes from each mesh to the next, by the finer one's size.
fn changes(series: &Series, quantity: &Quantity) -> Vec<[f64; 2]> {
    let values = series.values(quantity);
    values.array_windows().map(|[[_, coarse], [size, fine]]| [*size, (fine - coarse).abs()]).collect()
}
