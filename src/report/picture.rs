//! A picture of the pressure in a 2D domain. Its size does not grow with the number of cells.

use super::axis::{Axis, Scale, Span};
use super::notation::Text;
use super::svg::{Figure, Frame, INK, draw_segment, draw_text, draw_upright};
use crate::geometry::Point;
use crate::network::Domain;
use crate::table::widen;

/// The picture's longer side, in samples and in its own units.
const LONGER_SIDE: f64 = 520.0;
/// A narrower domain is stretched to this.
const SHORTEST_SIDE: f64 = 130.0;
const BANDS: usize = 20;
/// From low to high pressure, ever lighter, so that it also reads in grey.
const COLOURS: [[f64; 3]; 4] =
    [[62.0, 84.0, 168.0], [48.0, 156.0, 178.0], [150.0, 208.0, 130.0], [253.0, 240.0, 160.0]];

/// Gives the pressure at each point that is in the mesh.
pub type PressureAt<'a> = &'a dyn Fn(&[Point]) -> Vec<Option<f64>>;

/// `name` is that of its file, and `method` says what computed the pressure.
pub fn pressure_picture(name: &str, method: &str, domain: &Domain, pressure_at: PressureAt) -> Figure {
    let canvas = Canvas::new(domain);
    let pressures = pressure_at(&canvas.pixel_centres());
    let range = Span::of(pressures.iter().flatten().copied());
    // A sliver of a domain may hold no sample.
    let range = if range.low <= range.high { range } else { Span { low: 0.0, high: 0.0 } };
    let key = Axis::new(Scale::Linear, range.resolvable(), &Text::marked("pressure $p$"));

    let frame = &canvas.frame;
    let size = [frame.right + 40.0 + Frame::room_for(&key), frame.bottom + Frame::FOOT];
    let drawing = canvas.draw_bands(&pressures, key.span)
        + &canvas.draw_fractures(domain)
        + &frame.draw_axes()
        + &draw_key(&key, frame);
    let mut caption = format!("The matrix pressure by {method}, in {BANDS} equal bands.");
    if !domain.network.faces.is_empty() {
        caption += " Fractures are black.";
    }
    if canvas.is_stretched {
        caption += " The shorter side is stretched.";
    }
    Figure::new(name, size, &drawing, Text::literal(&caption))
}

/// The mesh's plane, with a pixel for each unit of the picture.
struct Canvas {
    axes: [Point; 3],
    /// The plane's coordinate along its normal, the third axis.
    level: f64,
    frame: Frame,
    columns: usize,
    rows: usize,
    is_stretched: bool,
}

impl Canvas {
    fn new(domain: &Domain) -> Self {
        let points = &domain.mesh.points;
        let axes = domain.mesh.axes();
        let spans = [span_along(points, &axes[0]), span_along(points, &axes[1])];
        let longer = spans[0].width().max(spans[1].width());
        let sides = spans.map(|span| (LONGER_SIDE * span.width() / longer).round());
        let [width, height] = sides.map(|side| side.max(SHORTEST_SIDE));
        let [x, y] = [0, 1].map(|axis| Axis::new(Scale::Linear, spans[axis], &direction_label(&axes[axis])));
        let left = Frame::room_for(&y).round();
        let top = 14.0;
        Self {
            axes,
            level: axes[2].dot(&points[0]),
            frame: Frame { x, y, left, right: left + width, top, bottom: top + height },
            columns: width as usize,
            rows: height as usize,
            is_stretched: sides != [width, height],
        }
    }

    /// Row by row, from the top.
    fn pixel_centres(&self) -> Vec<Point> {
        let Frame { x, y, .. } = &self.frame;
        let mut centres = Vec::new();
        for row in 0..self.rows {
            let up = y.span.high - y.span.width() * (row as f64 + 0.5) / self.rows as f64;
            for column in 0..self.columns {
                let along = x.span.low + x.span.width() * (column as f64 + 0.5) / self.columns as f64;
                centres.push(self.axes[0] * along + self.axes[1] * up + self.axes[2] * self.level);
            }
        }
        centres
    }

    /// One path for each band, of a rectangle for each run of its pixels in a row.
    fn draw_bands(&self, pressures: &[Option<f64>], range: Span) -> String {
        let band_of = |pressure: f64| ((range.share(pressure) * BANDS as f64) as usize).min(BANDS - 1);
        let bands: Vec<Option<usize>> = pressures.iter().map(|pressure| pressure.map(band_of)).collect();
        let mut paths = vec![String::new(); BANDS];
        for (row, pixels) in bands.chunks(self.columns).enumerate() {
            let y = self.frame.top + row as f64;
            let mut x = self.frame.left;
            for run in pixels.chunk_by(PartialEq::eq) {
                let length = run.len();
                if let Some(band) = run[0] {
                    paths[band] += &format!("M{x} {y}h{length}v1h-{length}z");
                }
                x += length as f64;
            }
        }
        let mut svg = String::from("<g class=\"bands\" shape-rendering=\"crispEdges\">\n");
        for (band, path) in paths.iter().enumerate() {
            svg += &format!("<path fill=\"{}\" d=\"{path}\"/>\n", colour(band));
        }
        svg + "</g>\n"
    }

    fn draw_fractures(&self, domain: &Domain) -> String {
        let mesh = &domain.mesh;
        let place = |vertex: u32| {
            let point = mesh.points[vertex as usize];
            let [x, y] = self.frame.place([self.axes[0].dot(&point), self.axes[1].dot(&point)]);
            format!("{x:.1} {y:.1}")
        };
        let mut path = String::new();
        for face in widen(&domain.network.faces) {
            let ends = &mesh.face_vertices[face];
            let [from, to] = [ends[0], ends[1]].map(place);
            if from != to {
                path += &format!("M{from}L{to}");
            }
        }
        format!("<path class=\"fractures\" d=\"{path}\" fill=\"none\" stroke=\"#000\" stroke-linecap=\"round\"/>\n")
    }
}

fn span_along(points: &[Point], direction: &Point) -> Span {
    Span::of(points.iter().map(|point| direction.dot(point)))
}

fn direction_label(direction: &Point) -> Text {
    match direction.iter().position(|&component| component > 1.0 - 1e-12) {
        Some(axis) => Text::marked(["$x$", "$y$", "$z$"][axis]),
        None => Text::literal(&format!("along ({:.2}, {:.2}, {:.2})", direction.x, direction.y, direction.z)),
    }
}

fn colour(band: usize) -> String {
    let place = (band as f64 + 0.5) / BANDS as f64 * (COLOURS.len() - 1) as f64;
    let below = COLOURS[place as usize];
    let above = COLOURS[place as usize + 1];
    let [red, green, blue] = [0, 1, 2].map(|k| (below[k] + (above[k] - below[k]) * place.fract()) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The bar of colours, to the right of the frame.
fn draw_key(key: &Axis, frame: &Frame) -> String {
    let left = frame.right + 22.0;
    let right = left + 14.0;
    let height = frame.bottom - frame.top;
    let mut svg = String::new();
    for band in 0..BANDS {
        // Each reaches to the top, and the next covers all but its own part.
        let bottom = frame.bottom - height * band as f64 / BANDS as f64;
        svg += &format!("<path d=\"M{left} {bottom:.1}H{right}V{}H{left}z\" fill=\"{}\"/>\n", frame.top, colour(band));
    }
    for tick in &key.ticks {
        let y = frame.bottom - height * key.span.share(tick.position);
        svg += &draw_segment([right, y], [right + 4.0, y], INK);
        svg += &draw_text([right + 7.0, y + 4.0], "start", &tick.label);
    }
    svg + &draw_upright([right + 26.0 + key.tick_width(), frame.top + height / 2.0], &key.label)
}
