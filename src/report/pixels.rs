//! Values on a raster, as bands of colour. The drawing's size is bounded, whatever they are.

use super::axis::{Axis, Scale, Span};
use super::notation::Text;
use super::svg::{Frame, INK, draw_segment, draw_text, draw_upright};

/// A picture's longer side, in pixels and in its own units.
pub const LONGER_SIDE: f64 = 520.0;
const BANDS: usize = 20;
/// A noisier picture gets larger pixels. A run of one colour takes about 18 bytes.
const MOST_RUNS: usize = 40_000;
/// A logarithmic key spans no more decades.
const MOST_DECADES: f64 = 8.0;
/// From low to high, ever lighter, so that it also reads in grey.
const COLOURS: [[f64; 3]; 4] =
    [[62.0, 84.0, 168.0], [48.0, 156.0, 178.0], [150.0, 208.0, 130.0], [253.0, 240.0, 160.0]];

/// What a pixel shows. A line is drawn between pixels of different parts, unless such lines would fill the picture.
#[derive(Clone, Copy)]
pub struct Sample {
    pub value: f64,
    pub part: usize,
}

/// What a picture shows.
pub struct Subject {
    /// Of its file.
    pub name: String,
    /// The start of its caption, such as "The pressure".
    pub title: String,
    pub label: Text,
    pub scale: Scale,
}

impl Subject {
    pub fn new(name: &str, title: &str, label: &str, scale: Scale) -> Self {
        Self { name: name.into(), title: title.into(), label: Text::marked(label), scale }
    }
}

/// Row by row, from the top.
pub struct Pixels {
    pub columns: usize,
    pub samples: Vec<Option<Sample>>,
}

impl Pixels {
    /// Draws them from a corner, with their key on the right. Also returns where that ends.
    pub fn draw(&self, corner: [f64; 2], subject: &Subject) -> (String, f64) {
        let position_of = |sample: &Sample| subject.scale.position(sample.value);
        let mut range =
            Span::of(self.samples.iter().flatten().map(position_of).filter(|position| position.is_finite()));
        // A sliver of a domain may hold no sample.
        range = if range.low <= range.high { range } else { Span { low: 0.0, high: 0.0 } };
        if subject.scale == Scale::Logarithmic {
            range = Span { low: range.low.clamp(range.high - MOST_DECADES, range.high - 0.5), ..range };
        }
        let key = Axis::new(subject.scale, range.resolvable(), &subject.label);
        let band_of = |sample: Sample| ((key.span.share(position_of(&sample)) * BANDS as f64) as usize).min(BANDS - 1);
        let mut bands: Vec<Option<usize>> = self.samples.iter().map(|sample| sample.map(band_of)).collect();
        let edges = self.edges();
        if 3 * edges.len() < self.samples.iter().flatten().count() {
            edges.into_iter().for_each(|pixel| bands[pixel] = Some(BANDS));
        }
        let mut pixel_size = 1;
        while self.runs(&bands, pixel_size).len() > MOST_RUNS {
            pixel_size += 1;
        }
        let mut paths = vec![String::new(); BANDS + 1];
        for [band, column, row, length] in self.runs(&bands, pixel_size) {
            let [x, y] = [corner[0] + column as f64, corner[1] + row as f64];
            paths[band] += &format!("M{x} {y}h{length}v{pixel_size}h-{length}z");
        }
        let mut svg = String::from("<g class=\"bands\" shape-rendering=\"crispEdges\">\n");
        for (band, path) in paths[..BANDS].iter().enumerate() {
            svg += &format!("<path fill=\"{}\" d=\"{path}\"/>\n", colour(band));
        }
        svg += &format!("<path class=\"edges\" fill=\"#556\" d=\"{}\"/>\n</g>\n", paths[BANDS]);
        let left = corner[0] + self.columns as f64 + 22.0;
        svg += &draw_key(&key, left, [corner[1], corner[1] + (self.samples.len() / self.columns) as f64]);
        (svg, left + 18.0 + Frame::room_for(&key))
    }

    fn edges(&self) -> Vec<usize> {
        let part = |pixel: usize| self.samples.get(pixel).copied().flatten().map(|sample| sample.part);
        let differs = |pixel: usize, other: usize| part(pixel).zip(part(other)).is_some_and(|(a, b)| a != b);
        let is_edge = |&pixel: &usize| {
            (pixel + 1) % self.columns > 0 && differs(pixel, pixel + 1) || differs(pixel, pixel + self.columns)
        };
        (0..self.samples.len()).filter(is_edge).collect()
    }

    /// The band, the column, the row and the length of each run in a row.
    fn runs(&self, bands: &[Option<usize>], pixel_size: usize) -> Vec<[usize; 4]> {
        let mut runs = Vec::new();
        for (row, pixels) in bands.chunks(self.columns).enumerate().step_by(pixel_size) {
            let mut column = 0;
            for run in pixels.iter().step_by(pixel_size).collect::<Vec<_>>().chunk_by(PartialEq::eq) {
                runs.extend(run[0].map(|band| [band, column, row, run.len() * pixel_size]));
                column += run.len() * pixel_size;
            }
        }
        runs
    }
}

fn colour(band: usize) -> String {
    let place = (band as f64 + 0.5) / BANDS as f64 * (COLOURS.len() - 1) as f64;
    let below = COLOURS[place as usize];
    let above = COLOURS[place as usize + 1];
    let [red, green, blue] = [0, 1, 2].map(|k| (below[k] + (above[k] - below[k]) * place.fract()) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The bar of colours.
fn draw_key(key: &Axis, left: f64, [top, foot]: [f64; 2]) -> String {
    let right = left + 14.0;
    let height = foot - top;
    let mut svg = String::new();
    for band in 0..BANDS {
        // Each reaches to the top, and the next covers all but its own part.
        let bottom = foot - height * band as f64 / BANDS as f64;
        svg += &format!("<path d=\"M{left} {bottom:.1}H{right}V{top}H{left}z\" fill=\"{}\"/>\n", colour(band));
    }
    for tick in &key.ticks {
        let y = foot - height * key.span.share(tick.position);
        svg += &draw_segment([right, y], [right + 4.0, y], INK);
        svg += &draw_text([right + 7.0, y + 4.0], "start", &tick.label);
    }
    svg + &draw_upright([right + 26.0 + key.tick_width(), top + height / 2.0], &key.label)
}
