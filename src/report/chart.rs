//! Plots of curves that users have named, as SVG.

use super::axis::{Axis, Scale, Span};
use super::notation::Text;
use super::svg::{Figure, Frame, draw_segment, draw_text};

const WIDTH: f64 = 520.0;
const PLOT_HEIGHT: f64 = 310.0;
/// Of a row of the legend, which has two curves in each.
const ROW_HEIGHT: f64 = 18.0;
const LONGEST_NAME: usize = 28;
/// Colours that colour-blind readers tell apart. Further curves go into further figures.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const DASHES: [&str; 3] = ["none", "7 3", "2 3"];

pub struct Chart {
    /// Of its file.
    pub name: String,
    pub caption: Text,
    pub x_scale: Scale,
    pub y_scale: Scale,
    pub x_label: Text,
    pub y_label: Text,
    /// Points that the axes cannot show are left out.
    pub curves: Vec<Line>,
}

pub struct Line {
    pub name: String,
    pub points: Vec<[f64; 2]>,
    /// Measurements, which are drawn in its colour.
    pub dots: Vec<[f64; 2]>,
}

impl From<(String, Vec<[f64; 2]>)> for Line {
    fn from((name, points): (String, Vec<[f64; 2]>)) -> Self {
        Self { name, points, dots: Vec::new() }
    }
}

impl Chart {
    pub const CURVES_IN_FIGURE: usize = COLOURS.len();

    pub fn figures(&self) -> Vec<Figure> {
        let groups = (1..).zip(self.curves.chunks(Self::CURVES_IN_FIGURE));
        groups.filter_map(|(number, curves)| self.figure(number, curves)).collect()
    }

    fn figure(&self, number: usize, curves: &[Line]) -> Option<Figure> {
        let lines: Vec<Vec<[f64; 2]>> = curves.iter().map(|curve| self.positions(&curve.points)).collect();
        let dots: Vec<Vec<[f64; 2]>> = curves.iter().map(|curve| self.positions(&curve.dots)).collect();
        let all = [lines.concat(), dots.concat()].concat();
        if all.is_empty() {
            return None;
        }
        let x =
            Axis::new(self.x_scale, Span::of(all.iter().map(|[x, _]| *x)).with_margins(self.x_scale), &self.x_label);
        let y =
            Axis::new(self.y_scale, Span::of(all.iter().map(|[_, y]| *y)).with_margins(self.y_scale), &self.y_label);
        let left = Frame::room_for(&y);
        let top = 12.0 + ROW_HEIGHT * curves.len().div_ceil(2) as f64;
        let frame = Frame { x, y, left, right: WIDTH - 22.0, top, bottom: top + PLOT_HEIGHT - Frame::FOOT };
        let mut svg = frame.draw_grid() + &frame.draw_axes();
        for (place, (Line { name, .. }, line)) in curves.iter().zip(&lines).enumerate() {
            let stroke = format!(
                "stroke=\"{}\" stroke-width=\"1.8\" stroke-dasharray=\"{}\"",
                COLOURS[place],
                DASHES[place % DASHES.len()]
            );
            svg += &draw_dots(&dots[place], &frame, COLOURS[place]);
            svg += &draw_line(line, &frame, &stroke);
            let x = left + (WIDTH - left) / 2.0 * (place % 2) as f64;
            let y = 12.0 + ROW_HEIGHT * (place / 2) as f64;
            svg += &draw_segment([x, y], [x + 28.0, y], &stroke);
            svg += &draw_text([x + 34.0, y + 4.0], "start", &Text::literal(&shortened(name)));
        }
        let name = if number == 1 { self.name.clone() } else { format!("{}-{number}", self.name) };
        Some(Figure::new(&name, [WIDTH, top + PLOT_HEIGHT], &svg, self.caption.clone()))
    }

    fn positions(&self, points: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let positions = points.iter().map(|&[x, y]| [self.x_scale.position(x), self.y_scale.position(y)]);
        positions.filter(|[x, y]| x.is_finite() && y.is_finite()).collect()
    }
}

/// The label of an axis of times up to about `longest`, and its unit. Times that are known to be seconds get a unit of their size.
pub fn time_axis(label: &str, longest: f64, are_seconds: bool) -> (Text, f64) {
    const UNITS: [(&str, f64); 4] =
        [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3_600.0), ("minutes", 60.0)];
    if !are_seconds {
        return (Text::marked(label), 1.0);
    }
    let (name, unit) = UNITS.into_iter().find(|(_, unit)| longest >= 3.0 * unit).unwrap_or(("seconds", 1.0));
    (Text::marked(&format!("{label} in {name}")), unit)
}

/// Points that would be drawn in one place are drawn once, and a lone point as a dot.
fn draw_line(line: &[[f64; 2]], frame: &Frame, stroke: &str) -> String {
    let mut points: Vec<String> =
        line.iter().map(|&point| frame.place(point)).map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
    points.dedup();
    match (&points[..], line.first().map(|&point| frame.place(point))) {
        ([_], Some([x, y])) => format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"#fff\" {stroke}/>\n"),
        _ => format!("<polyline points=\"{}\" fill=\"none\" {stroke}/>\n", points.join(" ")),
    }
}

/// Those that would be drawn in one place are drawn once.
fn draw_dots(dots: &[[f64; 2]], frame: &Frame, colour: &str) -> String {
    let circle = |[x, y]: [f64; 2]| {
        format!("<circle cx=\"{x:.0}\" cy=\"{y:.0}\" r=\"2.5\" fill=\"none\" stroke=\"{colour}\"/>\n")
    };
    let mut circles: Vec<String> = dots.iter().map(|&dot| circle(frame.place(dot))).collect();
    circles.dedup();
    circles.concat()
}

fn shortened(name: &str) -> String {
    let start: String = name.chars().take(LONGEST_NAME).collect();
    if start.len() < name.len() { start + "…" } else { start }
}
