//! Log-log plots as SVG.

use crate::error::rounded;
use crate::io::text::xml;
use crate::scheme::Scheme;

// The frame, in a picture of 400 by 330 whose y runs downwards.
const LEFT: f64 = 66.0;
const RIGHT: f64 = 388.0;
const BOTTOM: f64 = 280.0;
const TOP: f64 = 34.0;

pub struct Curve {
    pub scheme: Scheme,
    pub points: Vec<[f64; 2]>,
}

impl Curve {
    /// The decimal logarithms of the points that have them.
    fn logarithms(&self) -> Vec<[f64; 2]> {
        let mut logarithms: Vec<[f64; 2]> = self.points.iter().map(|point| point.map(f64::log10)).collect();
        logarithms.retain(|[x, y]| x.is_finite() && y.is_finite());
        logarithms
    }
}

pub struct Plot {
    /// Of its file.
    pub name: String,
    x_label: String,
    y_label: String,
    curves: Vec<Curve>,
    guide_slopes: Vec<f64>,
}

impl Plot {
    pub fn new(name: &str, x_label: &str, y_label: &str, curves: Vec<Curve>, guide_slopes: &[f64]) -> Self {
        Self {
            name: name.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            curves,
            guide_slopes: guide_slopes.into(),
        }
    }

    /// `None` if no point can be shown on logarithmic axes.
    pub fn svg(&self) -> Option<String> {
        let mut shown: Vec<[f64; 2]> = self.curves.iter().flat_map(Curve::logarithms).collect();
        if shown.is_empty() {
            return None;
        }
        let guides = Guide::fan(&self.guide_slopes, &shown);
        shown.extend(guides.iter().flat_map(|guide| [guide.start, guide.end]));
        let frame = PlotFrame::around(&shown);

        let x_label = xml(&self.x_label);
        let y_label = xml(&self.y_label);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 400 330\" font-family=\"sans-serif\" \
             font-size=\"12\" role=\"img\">\n<title>{y_label} against {x_label}</title>\n\
             <rect width=\"400\" height=\"330\" fill=\"#fff\"/>\n"
        );
        svg += &frame.draw(&self.x_label, &self.y_label);
        for guide in guides {
            svg += &guide.draw(&frame);
        }
        for (number, curve) in self.curves.iter().enumerate() {
            let points: Vec<[f64; 2]> = curve.logarithms().into_iter().map(|point| frame.place(point)).collect();
            svg += &draw_curve(curve.scheme, &points, &points);
            svg += &draw_legend(curve.scheme, number);
        }
        Some(svg + "</svg>\n")
    }
}

/// A range of logarithms.
#[derive(Clone, Copy)]
struct Span {
    low: f64,
    high: f64,
}

impl Span {
    fn of(points: &[[f64; 2]], axis: usize) -> Self {
        let values = points.iter().map(|point| point[axis]);
        Self { low: values.clone().fold(f64::INFINITY, f64::min), high: values.fold(f64::NEG_INFINITY, f64::max) }
    }

    fn width(self) -> f64 {
        self.high - self.low
    }

    fn with_margins(self) -> Self {
        let margin = 0.06 * self.width() + 0.03;
        Self { low: self.low - margin, high: self.high + margin }
    }

    /// How far along a value is, from 0 to 1.
    fn share(self, value: f64) -> f64 {
        (value - self.low) / self.width()
    }

    /// The logarithms and labels of the round numbers inside.
    fn ticks(self) -> Vec<(f64, String)> {
        let digits: &[f64] = match self.width() {
            ..0.6 => &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0],
            ..2.2 => &[1.0, 2.0, 5.0],
            _ => &[1.0],
        };
        let decades = self.low.floor() as i32..=self.high.ceil() as i32;
        let decades_per_tick = 1 + (self.width() / 8.0) as usize;
        let mut ticks = Vec::new();
        for decade in decades.step_by(decades_per_tick) {
            for digit in digits {
                let logarithm = f64::from(decade) + digit.log10();
                if (self.low..=self.high).contains(&logarithm) {
                    ticks.push((logarithm, rounded(digit * 10f64.powi(decade), 1)));
                }
            }
        }
        ticks
    }
}

/// The logarithms that the picture shows.
struct PlotFrame {
    x: Span,
    y: Span,
}

impl PlotFrame {
    fn around(points: &[[f64; 2]]) -> Self {
        Self { x: Span::of(points, 0).with_margins(), y: Span::of(points, 1).with_margins() }
    }

    /// From logarithms to the picture's coordinates.
    fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [LEFT + self.x.share(x) * (RIGHT - LEFT), BOTTOM + self.y.share(y) * (TOP - BOTTOM)]
    }

    /// The grid lines with their numbers, the border, and the labels of the axes.
    fn draw(&self, x_label: &str, y_label: &str) -> String {
        const GRID_LINE: &str = "stroke=\"#e3e5e9\"";
        let mut svg = String::new();
        for (tick, label) in self.x.ticks() {
            let [x, _] = self.place([tick, self.y.low]);
            svg += &draw_segment([x, BOTTOM], [x, TOP], GRID_LINE);
            svg += &draw_text([x, BOTTOM + 16.0], "middle", &label);
        }
        for (tick, label) in self.y.ticks() {
            let [_, y] = self.place([self.x.low, tick]);
            svg += &draw_segment([LEFT, y], [RIGHT, y], GRID_LINE);
            svg += &draw_text([LEFT - 5.0, y + 4.0], "end", &label);
        }
        svg += &format!("<path d=\"M{LEFT} {BOTTOM}H{RIGHT}V{TOP}H{LEFT}z\" fill=\"none\" stroke=\"#445\"/>\n");
        svg += &draw_text([(LEFT + RIGHT) / 2.0, BOTTOM + 38.0], "middle", x_label);
        let y_label = draw_text([-(BOTTOM + TOP) / 2.0, 16.0], "middle", y_label);
        svg + &format!("<g transform=\"rotate(-90)\">{y_label}</g>\n")
    }
}

/// A dotted line that shows a slope. Its ends are logarithms.
struct Guide {
    slope: f64,
    start: [f64; 2],
    end: [f64; 2],
}

impl Guide {
    /// Guides that fan out from below the lowest of the points; none if all have the same x.
    fn fan(slopes: &[f64], points: &[[f64; 2]]) -> Vec<Self> {
        let along_x = Span::of(points, 0);
        let run = 0.4 * along_x.width();
        if run == 0.0 {
            return Vec::new();
        }
        let x = along_x.low + 0.35 * along_x.width();
        let y = Span::of(points, 1).low - 0.15;
        slopes.iter().map(|&slope| Self { slope, start: [x, y], end: [x + run, y + slope * run] }).collect()
    }

    fn draw(&self, frame: &PlotFrame) -> String {
        let [x, y] = frame.place(self.end);
        let line = draw_segment(frame.place(self.start), [x, y], "stroke=\"#667\" stroke-dasharray=\"2 3\"");
        line + &draw_text([x + 4.0, y + 4.0], "start", &format!("slope {}", self.slope))
    }
}

/// A colour that colour-blind readers tell apart, a dash pattern and a marker's path.
fn style(scheme: Scheme) -> (&'static str, &'static str, &'static str) {
    match scheme {
        Scheme::VagFe => ("#0072b2", "none", "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0"),
        Scheme::VagCv => ("#d55e00", "6 4", "m-3-3h6v6h-6z"),
        Scheme::Hfv => ("#009e73", "none", "m0-5 5 8.5h-10z"),
    }
}

fn draw_curve(scheme: Scheme, line: &[[f64; 2]], markers: &[[f64; 2]]) -> String {
    let (colour, dashes, marker) = style(scheme);
    let line: String = line.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect();
    let markers: String = markers.iter().map(|[x, y]| format!("M{x:.1} {y:.1}{marker}")).collect();
    format!(
        "<g stroke=\"{colour}\" stroke-width=\"1.7\">\
         <polyline points=\"{line}\" fill=\"none\" stroke-dasharray=\"{dashes}\"/>\
         <path d=\"{markers}\" fill=\"#fff\"/></g>\n"
    )
}

/// One entry of the row above the frame.
fn draw_legend(scheme: Scheme, number: usize) -> String {
    let x = LEFT + 105.0 * number as f64;
    let sample = draw_curve(scheme, &[[x, 18.0], [x + 32.0, 18.0]], &[[x + 16.0, 18.0]]);
    sample + &draw_text([x + 38.0, 22.0], "start", &scheme.to_string())
}

fn draw_segment([x0, y0]: [f64; 2], [x1, y1]: [f64; 2], attributes: &str) -> String {
    format!("<path d=\"M{x0:.1} {y0:.1}L{x1:.1} {y1:.1}\" {attributes}/>\n")
}

fn draw_text([x, y]: [f64; 2], anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", xml(text))
}
