//! The pictures and plots of a flow.

use super::intervals::RefinementStep;
use crate::case::Case;
use crate::error::{Result, counted};
use crate::flow::Flow;
use crate::geometry::{Point, show};
use crate::index::CellId;
use crate::io::text::file_name;
use crate::problem::Problem;
use crate::report::{Chart, Curve, Figure, Page, Plot, Sample, SampleAt, Scale, Slice, Subject, Text, network_view};
use crate::results::flow_log;
use crate::scheme::Method;
use crate::verify::Run;

/// The tables have the others.
const MOST_LOGS: usize = 24;

/// What a page shows of each solution, taken while that is in memory. Only the first gets all pictures.
#[derive(Default)]
pub struct Drawings {
    /// A curve for each solution, for each of the case's lines.
    profiles: Vec<Vec<Curve>>,
    pictures: Vec<Figure>,
    logs: Vec<Figure>,
}

impl Drawings {
    pub fn add(&mut self, case: &Case, flow: Flow, method: Method) -> Result<()> {
        self.profiles.resize_with(case.lines.len(), Vec::new);
        for (line, curves) in case.lines.iter().zip(&mut self.profiles) {
            curves.push(Curve { method, points: line.profile(flow)? });
        }
        let problem = flow.problem();
        let (mesh, hydrostatics) = (problem.mesh(), problem.hydrostatics());
        let is_first = self.pictures.is_empty();
        let states = flow.fields.fracture_states();
        let slice = Slice::new(&problem.domain, |face| states[face].jump.abs());
        let (quantity, label) =
            if hydrostatics.has_gravity() { ("head", "head $h$") } else { ("pressure", "pressure $p$") };
        let level =
            |potential: f64| if hydrostatics.has_gravity() { hydrostatics.head_of(potential) } else { potential };
        let name = if is_first { "pressure".into() } else { format!("pressure-{method}") };
        let medium = if mesh.has_rock() { "rock" } else { "fractures" };
        let subject =
            Subject::new(&name, &format!("The {quantity} in the {medium}, by {method}"), label, Scale::Linear);
        let level_at = |number: usize, point: &Point| {
            let potential = match mesh.has_rock() {
                true => flow.fields.potential_in(CellId::new(number), point),
                false => states[number].potential,
            };
            Some(Sample { value: level(potential), part: 0 })
        };
        if mesh.has_rock() || mesh.dimension == 2 {
            self.pictures.push(slice.picture(&subject, &level_at));
        }
        if !is_first {
            return Ok(());
        }

        if mesh.dimension == 3 && !states.is_empty() {
            let paths = problem.physics.wells.iter().map(|well| well.path.iter().map(|point| point.on(mesh)).collect());
            let wells: Vec<Vec<Point>> = paths.collect::<Result<_>>()?;
            let levels: Vec<f64> = states.iter().map(|state| level(state.potential)).collect();
            let subject =
                Subject::new("fracture-pressure", &format!("The {quantity} in the fractures"), label, Scale::Linear);
            self.pictures.push(network_view(&problem.domain, &levels, &wells, &subject));
            let faces = states.iter().zip(problem.coefficients.fracture_faces.iter());
            let flows: Vec<f64> = faces.map(|(state, face)| state.velocity.norm() * face.aperture).collect();
            let subject = Subject::new(
                "fracture-flow",
                "The flow along the fractures",
                "flow per width $|q|$",
                Scale::Logarithmic,
            );
            self.pictures.push(network_view(&problem.domain, &flows, &wells, &subject));
        }
        let permeability_of = |cell: usize| problem.mobility(cell)[0] * problem.physics.viscosity;
        if (0..mesh.cell_count()).any(|cell| permeability_of(cell) != permeability_of(0)) {
            let subject =
                Subject::new("permeability", "The rock's permeability along x", "permeability $k$", Scale::Logarithmic);
            self.pictures
                .push(slice.picture(&subject, &|cell, _| Some(Sample { value: permeability_of(cell), part: 0 })));
        }
        for (number, well) in (1..).zip(flow.wells.iter().take(MOST_LOGS)).filter(|_| mesh.dimension == 3) {
            let chart = Chart {
                name: format!("log-{number}"),
                caption: Text::literal(&format!(
                    "The flow along the well “{}”, away from its first point. Each step is a fracture.",
                    well.name
                )),
                x_scale: Scale::Linear,
                y_scale: Scale::Linear,
                x_label: Text::marked("distance $s$ along the well"),
                y_label: Text::marked("flow $Q$"),
                curves: vec![(well.name.clone(), flow_log(well)).into()],
            };
            self.logs.extend(chart.figures());
        }
        Ok(())
    }

    pub fn add_to(self, page: &mut Page, case: &Case, problem: &Problem) -> Result<()> {
        page.heading("Pictures");
        page.wide_figures(self.pictures);
        for (heading, figures) in [("Flow logs", self.logs), ("Lines", line_figures(case, problem, self.profiles)?)] {
            if !figures.is_empty() {
                page.heading(heading);
                page.figures(figures);
            }
        }
        Ok(())
    }
}

/// For a level of a study: the pressure with the cells, or else its error. `found_at` gives the pressure and the cell.
pub fn level_picture(problem: &Problem, run: &Run, is_finest: bool, found_at: &SampleAt) -> Figure {
    let mesh = problem.mesh();
    let slice = Slice::new(&problem.domain, |_| 1.0);
    let source = format!("by {} on {}", run.scheme, counted(run.cells, "cell"));
    if !is_finest || run.errors.is_none() {
        let name = if is_finest { "pressure-finest" } else { "pressure" };
        return slice
            .picture(&Subject::new(name, &format!("The pressure {source}"), "pressure $u$", Scale::Linear), found_at);
    }
    let error_at = |cell: usize, point: &Point| {
        let exact = problem.rock(cell).exact.as_ref()?.expr.at(point, mesh.bounds.rounding());
        Some(Sample { value: found_at(cell, point)?.value - exact, part: 0 })
    };
    slice.picture(
        &Subject::new("error", &format!("The error of the pressure {source}"), "error $u − p$", Scale::Linear),
        &error_at,
    )
}

/// The interval that is widest in the end, against the cells. There is none for a single step.
pub fn narrowing_chart(steps: &[RefinementStep]) -> Vec<Figure> {
    let [_, .., last] = steps else { return Vec::new() };
    let Some((subject, _)) = last.widest() else { return Vec::new() };
    let curve = |(name, end): (&str, usize)| {
        let point_of = |step: &RefinementStep| {
            Some([step.cells as f64, step.intervals.iter().flatten().find(|own| own.0 == *subject)?.1[end]])
        };
        (name.into(), steps.iter().filter_map(point_of).collect())
    };
    let chart = Chart {
        name: "narrowing".into(),
        caption: Text::literal(&format!("The interval around the {subject}, as the mesh is refined.")),
        x_scale: Scale::Logarithmic,
        y_scale: Scale::Linear,
        x_label: Text::marked("cells $N$"),
        y_label: Text::literal(subject.split(" of ").next().unwrap_or_default()),
        curves: [("upper bound", 1), ("lower bound", 0)].map(|bound| curve(bound).into()).into(),
    };
    chart.figures()
}

fn line_figures(case: &Case, problem: &Problem, profiles: Vec<Vec<Curve>>) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (line, curves) in case.lines.iter().zip(profiles) {
        let from = show(&line.ends[0].on(problem.mesh())?);
        let to = show(&line.ends[1].on(problem.mesh())?);
        let plot = Plot {
            name: format!("line-{}", file_name(&line.name)),
            caption: Text::literal(&format!(
                "The matrix pressure along the line “{}”, from {from} to {to}.",
                line.name
            )),
            scale: Scale::Linear,
            x_label: Text::marked("distance $s$"),
            y_label: Text::marked("pressure $p$"),
            curves,
            shows_slopes: false,
        };
        figures.extend(plot.figure());
    }
    Ok(figures)
}
