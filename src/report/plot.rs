//! Plots of curves, as SVG and for pgfplots.

use super::axis::{Axis, Scale, Span};
use super::notation::Text;
use super::slopes::Triangle;
use super::svg::{Figure, Frame, INK, draw_text};
use crate::scheme::{Method, Scheme};

const SIZE: [f64; 2] = [400.0, 330.0];
/// A curve of more points has no markers.
const MOST_MARKERS: usize = 30;

pub struct Curve {
    pub method: Method,
    /// A point that the axes cannot show, such as NaN, breaks the line.
    pub points: Vec<[f64; 2]>,
}

pub struct Plot {
    /// Of its file.
    pub name: String,
    pub caption: Text,
    /// Of both axes.
    pub scale: Scale,
    pub x_label: Text,
    pub y_label: Text,
    pub curves: Vec<Curve>,
    /// Whether triangles show the whole slopes that are nearest to the curves'.
    pub shows_slopes: bool,
}

impl Plot {
    /// `None` if no point can be shown.
    pub fn figure(&self) -> Option<Figure> {
        let (frame, triangles) = self.layout()?;
        let mut svg = frame.draw_grid() + &frame.draw_axes();
        for triangle in &triangles {
            svg += &draw_triangle(triangle, &frame);
        }
        for (number, curve) in self.curves.iter().enumerate() {
            let style = Style::of(curve.method);
            for piece in self.positions(curve).split(|point| !is_shown(point)).filter(|piece| !piece.is_empty()) {
                let line: Vec<[f64; 2]> = piece.iter().map(|&point| frame.place(point)).collect();
                let has_markers = curve.points.len() <= MOST_MARKERS || line.len() == 1;
                svg += &style.draw(&line, if has_markers { &line } else { &[] });
            }
            let x = 70.0 + 105.0 * number as f64;
            svg += &style.draw(&[[x, 18.0], [x + 32.0, 18.0]], &[[x + 16.0, 18.0]]);
            svg += &draw_text([x + 38.0, 22.0], "start", &Text::literal(style.name));
        }
        Some(Figure::new(&self.name, SIZE, &svg, self.caption.clone()))
    }

    /// A floating figure for the package pgfplots; `None` if no point can be shown.
    pub fn latex(&self) -> Option<String> {
        let (frame, triangles) = self.layout()?;
        let kind = if self.scale == Scale::Linear { "axis" } else { "loglogaxis" };
        let mut source = format!(
            "\\begin{{figure}}[htbp]\n\\centering\n\\begin{{tikzpicture}}\n\
             \\begin{{{kind}}}[width=9cm, height=7cm, grid=major, grid style={{black!10}}, legend columns=-1,\n  \
             legend style={{at={{(0.5,1.02)}}, anchor=south, draw=none}},\n{}{}]\n",
            self.axis_options('x', &frame.x),
            self.axis_options('y', &frame.y),
        );
        for curve in &self.curves {
            let style = Style::of(curve.method);
            let points: Vec<String> =
                self.shown(curve).into_iter().map(|point| format!("({})", self.pair(point))).collect();
            if !points.is_empty() {
                source += &format!("\\addplot[thick, {}] coordinates {{{}}};\n", style.pgf, points.join(" "));
                source += &format!("\\addlegendentry{{{}}}\n", style.name);
            }
        }
        for triangle in &triangles {
            let [start, corner, end] = triangle.corners().map(|point| format!("(axis cs:{})", self.pair(point)));
            let [run_side, rise_side] = if triangle.is_below { ["below", "right"] } else { ["above", "left"] };
            source += &format!(
                "\\draw {start} -- node[{run_side}] {{\\small 1}} {corner} -- node[{rise_side}] {{\\small {}}} {end} -- cycle;\n",
                triangle.slope
            );
        }
        let caption = self.caption.latex();
        Some(source + &format!("\\end{{{kind}}}\n\\end{{tikzpicture}}\n\\caption{{{caption}}}\n\\end{{figure}}\n\n"))
    }

    fn axis_options(&self, name: char, axis: &Axis) -> String {
        let ticks: Vec<String> = axis.ticks.iter().map(|tick| self.number(tick.position)).collect();
        let labels: Vec<String> = axis.ticks.iter().map(|tick| format!("{{{}}}", tick.label.latex())).collect();
        format!(
            "  {name}min={}, {name}max={}, {name}label={{{}}},\n  {name}tick={{{}}}, {name}ticklabels={{{}}},\n",
            self.number(axis.span.low),
            self.number(axis.span.high),
            axis.label.latex(),
            ticks.join(","),
            labels.join(","),
        )
    }

    /// The value at a position.
    fn number(&self, position: f64) -> String {
        format!("{:.5e}", self.scale.value(position))
    }

    fn pair(&self, [x, y]: [f64; 2]) -> String {
        format!("{},{}", self.number(x), self.number(y))
    }

    fn positions(&self, curve: &Curve) -> Vec<[f64; 2]> {
        curve.points.iter().map(|&[x, y]| [self.scale.position(x), self.scale.position(y)]).collect()
    }

    fn shown(&self, curve: &Curve) -> Vec<[f64; 2]> {
        self.positions(curve).into_iter().filter(is_shown).collect()
    }

    /// Where everything is, in positions on the axes.
    fn layout(&self) -> Option<(Frame, Vec<Triangle>)> {
        let lines: Vec<Vec<[f64; 2]>> = self.curves.iter().map(|curve| self.shown(curve)).collect();
        let mut points = lines.concat();
        if points.is_empty() {
            return None;
        }
        let triangles = if self.shows_slopes { Triangle::beside(&lines) } else { Vec::new() };
        points.extend(triangles.iter().flat_map(Triangle::extent));
        let x = Axis::new(self.scale, Span::of(points.iter().map(|[x, _]| *x)).with_margins(self.scale), &self.x_label);
        let y = Axis::new(self.scale, Span::of(points.iter().map(|[_, y]| *y)).with_margins(self.scale), &self.y_label);
        let [width, height] = SIZE;
        let left = Frame::room_for(&y);
        let frame = Frame { x, y, left, right: width - 22.0, top: 34.0, bottom: height - Frame::FOOT };
        Some((frame, triangles))
    }
}

fn is_shown([x, y]: &[f64; 2]) -> bool {
    x.is_finite() && y.is_finite()
}

/// Its legs are labelled with 1 and with the slope.
fn draw_triangle(triangle: &Triangle, frame: &Frame) -> String {
    let [[start_x, run_y], [rise_x, _], [_, end_y]] = triangle.corners().map(|point| frame.place(point));
    let outward = if triangle.is_below { 1.0 } else { -1.0 };
    let run_label = [(start_x + rise_x) / 2.0, run_y + 4.5 + 9.0 * outward];
    let rise_label = [rise_x + 8.0 * outward, (run_y + end_y) / 2.0 + 4.5];
    format!("<path class=\"slope\" d=\"M{start_x:.1} {run_y:.1}H{rise_x:.1}V{end_y:.1}z\" fill=\"#f1f2f5\" {INK}/>\n")
        + &draw_text(run_label, "middle", &Text::literal("1"))
        + &draw_text(rise_label, "middle", &Text::literal(&triangle.slope.to_string()))
}

/// The colours are ones that colour-blind readers tell apart.
struct Style {
    name: &'static str,
    colour: &'static str,
    dashes: &'static str,
    /// A path from the point.
    marker: &'static str,
    /// All of that as options of `\addplot`.
    pgf: &'static str,
}

impl Style {
    fn of(method: Method) -> Self {
        let first = Self {
            name: "VAG-FE",
            colour: "#0072b2",
            dashes: "none",
            marker: "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
            pgf: "color={rgb,255:red,0;green,114;blue,178}, mark=o, mark size=3pt",
        };
        match method {
            Method::SecondOrder => Self { name: "second order", ..first },
            Method::External => Self { name: "external", ..first },
            Method::Scheme(Scheme::VagFe) => first,
            Method::Scheme(Scheme::VagCv) => Self {
                name: "VAG-CV",
                colour: "#d55e00",
                dashes: "6 4",
                marker: "m-3-3h6v6h-6z",
                pgf: "color={rgb,255:red,213;green,94;blue,0}, dashed, mark=square, mark options=solid",
            },
            Method::Scheme(Scheme::Hfv) => Self {
                name: "HFV",
                colour: "#009e73",
                dashes: "none",
                marker: "m0-5 5 8.5h-10z",
                pgf: "color={rgb,255:red,0;green,158;blue,115}, mark=triangle, mark size=3pt",
            },
        }
    }

    fn draw(&self, line: &[[f64; 2]], markers: &[[f64; 2]]) -> String {
        let Self { colour, dashes, marker, .. } = self;
        let line: String = line.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect();
        let markers: String = markers.iter().map(|[x, y]| format!("M{x:.1} {y:.1}{marker}")).collect();
        format!(
            "<g stroke=\"{colour}\" stroke-width=\"1.7\">\
             <polyline points=\"{line}\" fill=\"none\" stroke-dasharray=\"{dashes}\"/>\
             <path d=\"{markers}\" fill=\"#fff\"/></g>\n"
        )
    }
}
