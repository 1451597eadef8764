//! The page that `track` writes.

use std::path::{Path, PathBuf};

use super::facts::fact;
use super::track::{Particles, Tracking, TravelTimes};
use super::track_request::{ParticleStart, TrackRequest};
use crate::case::Case;
use crate::error::{Result, counted, rounded};
use crate::io::output::Output;
use crate::problem::Problem;
use crate::report::{Chart, Page, Scale, Sheet, Text, Tone, time_axis};

/// The points of a curve.
const QUANTILES: usize = 400;
/// A curve ends short of its slowest particles by this share, since they may be slower by many powers of ten.
const TAIL: f64 = 0.005;

/// Returns the page's path.
pub fn write_report(
    case: &Case,
    problem: &Problem,
    request: &TrackRequest,
    result: &Tracking,
    output: &mut Output,
    folder: &Path,
) -> Result<PathBuf> {
    let table = result.particles();
    let mut page = Page::new(&format!("Particles: {}", case.name));
    let (tone, fate) = match result.lost() {
        0 => (Tone::Neutral, "none was lost".into()),
        _ => (
            Tone::Failed,
            format!(
                "{} stagnated, {} circled and {} left against the pressure",
                result.stagnant, result.circling, result.backflow
            ),
        ),
    };
    let particles = counted(result.particles, "particle");
    page.verdict(tone, &format!("Of {particles}, {fate}. {}", result.flow.verdict_on("the paths")));

    let exits: Vec<usize> = (0..table.exit_names.len()).filter(|&exit| table.exit.contains(&(exit as u32))).collect();
    let time_label = |label: &str, column: &[f64]| {
        time_axis(
            label,
            TravelTimes::of(&table.sorted(column, None)).map_or(0.0, |own| own.median),
            case.physics.is_in_si(),
        )
    };
    let mut charts = vec![chart_of(
        table,
        &table.time,
        &exits,
        "time",
        time_label("travel time $t$", &table.time),
        "The water's travel time",
    )];
    if result.arrival_time.is_some() {
        let subject = "The tracer's travel time, with retardation and diffusion into the rock";
        charts.push(chart_of(
            table,
            &table.arrival,
            &exits,
            "arrival",
            time_label("arrival time $t$", &table.arrival),
            subject,
        ));
    }
    if table.resistance.iter().any(|&resistance| resistance > 0.0) {
        let label = (Text::marked("transport resistance $F$"), 1.0);
        charts.push(chart_of(table, &table.resistance, &exits, "resistance", label, "The transport resistance"));
    }
    page.heading("Arrivals");
    page.figures(charts.iter().flat_map(Chart::figures).collect());
    page.table(&exit_sheet(table, &exits));

    page.heading("What was solved");
    let start = match &request.start {
        ParticleStart::Named(name) => format!("“{name}”"),
        ParticleStart::Points(points) => counted(points.len(), "point"),
        ParticleStart::File(path) => path.display().to_string(),
    };
    let way = if request.backward { "backward" } else { "forward" };
    let mut facts = result.flow.facts(case, problem);
    facts.insert(0, fact("Particles", &format!("{way} from {start}, with the seed {}", request.seed)));
    page.facts(&facts);
    page.write(&case.text, output, folder)
}

/// For each exit, the share of all particles that left there with at most some value in a column.
fn chart_of(
    table: &Particles,
    column: &[f64],
    exits: &[usize],
    name: &str,
    (x_label, unit): (Text, f64),
    subject: &str,
) -> Chart {
    let mut curves = Vec::new();
    for &exit in exits {
        let sorted = table.sorted(column, Some(exit));
        let shown = sorted.len() - (TAIL * sorted.len() as f64) as usize;
        let mut points = vec![[sorted[0] / unit, 0.0]];
        for rank in (0..shown).step_by(shown.div_ceil(QUANTILES)).chain([shown - 1]) {
            points.push([sorted[rank] / unit, (rank + 1) as f64 / column.len() as f64]);
        }
        curves.push((table.exit_names[exit].clone(), points));
    }
    let values = curves.iter().flat_map(|(_, points)| points).map(|[value, _]| *value).filter(|&value| value > 0.0);
    let is_wide = values.clone().fold(0.0, f64::max) > 20.0 * values.fold(f64::INFINITY, f64::min);
    Chart {
        name: name.into(),
        caption: Text::literal(&format!("{subject}: the share of all particles that are below each value, by exit.")),
        x_scale: if is_wide { Scale::Logarithmic } else { Scale::Linear },
        y_scale: Scale::Linear,
        x_label,
        y_label: Text::literal("share of the particles"),
        curves: curves.into_iter().map(Into::into).collect(),
    }
}

fn exit_sheet(table: &Particles, exits: &[usize]) -> Sheet {
    let header = ["exit", "particles", "first time", "median time", "mean time", "median length", "median resistance"];
    let mut sheet = Sheet::new("The particles of each exit", &header);
    for &exit in exits {
        let figures_of = |column: &[f64]| TravelTimes::of(&table.sorted(column, Some(exit)));
        let [Some(time), Some(length), Some(resistance)] =
            [&table.time, &table.length, &table.resistance].map(|column| figures_of(column))
        else {
            continue;
        };
        let count = table.exit.iter().filter(|&&own| own as usize == exit).count();
        let mut row = vec![table.exit_names[exit].clone(), count.to_string()];
        row.extend(
            [time.first, time.median, time.mean, length.median, resistance.median].map(|value| rounded(value, 5)),
        );
        sheet.rows.push(row);
    }
    sheet
}
