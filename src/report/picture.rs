//! A picture of a 2D domain, or of a slice through a 3D one.

use rayon::prelude::*;

use super::axis::{Axis, Scale, Span};
use super::notation::Text;
use super::pixels::{LONGER_SIDE, Pixels, Sample, Subject};
use super::svg::{Figure, Frame};
use crate::error::rounded;
use crate::geometry::{Point, around};
use crate::network::Domain;
use crate::table::widen;

/// A narrower domain is stretched to this.
const SHORTEST_SIDE: f64 = 130.0;
/// Of more traces, only the longest are drawn.
const MOST_TRACES: usize = 20_000;

pub type SampleAt<'a> = dyn Fn(usize, &Point) -> Option<Sample> + Sync + 'a;

/// A plane, with a pixel for each unit of the picture.
pub struct Slice<'a> {
    domain: &'a Domain,
    axes: [Point; 3],
    /// The plane's coordinate along its normal, the third axis.
    level: f64,
    frame: Frame,
    is_stretched: bool,
}

impl<'a> Slice<'a> {
    /// In 3D it is across an axis, and cuts as much as it can of the fracture faces that have the most `weight` per area.
    pub fn new(domain: &'a Domain, weight: impl Fn(usize) -> f64) -> Self {
        let mesh = &domain.mesh;
        let (axes, level) = match mesh.dimension {
            2 => (mesh.axes(), mesh.axes()[2].dot(&mesh.points[0])),
            _ => plane_through(domain, weight),
        };
        let extremes = if mesh.has_rock() { &mesh.points[..] } else { &[mesh.bounds.min, mesh.bounds.max] };
        let spans = [0, 1].map(|axis| Span::of(extremes.iter().map(|point| axes[axis].dot(point))));
        let longer = spans[0].width().max(spans[1].width());
        let sides = spans.map(|span| (LONGER_SIDE * span.width() / longer).round());
        let [width, height] = sides.map(|side| side.max(SHORTEST_SIDE));
        let [x, y] =
            [0, 1].map(|axis| Axis::new(Scale::Linear, spans[axis], &Text::marked(&direction_label(&axes[axis]))));
        let left = Frame::room_for(&y).round();
        let top = 14.0;
        let frame = Frame { x, y, left, right: left + width, top, bottom: top + height };
        Self { domain, axes, level, frame, is_stretched: sides != [width, height] }
    }

    /// `sample_at` gets each pixel in the mesh, with its cell.
    pub fn picture(&self, subject: &Subject, sample_at: &SampleAt) -> Figure {
        let Frame { x, y, left, right, top, bottom } = &self.frame;
        let [columns, rows] = [right - left, bottom - top].map(|side| side as usize);
        let point_of = |row: usize, column: usize| {
            let along = x.span.low + x.span.width() * (column as f64 + 0.5) / columns as f64;
            let up = y.span.high - y.span.width() * (row as f64 + 0.5) / rows as f64;
            self.axes[0] * along + self.axes[1] * up + self.axes[2] * self.level
        };
        let samples_of = |row: usize| {
            let points = (0..columns).map(move |column| point_of(row, column));
            self.bulk_along(points.clone(), 2.0 * x.span.width() / columns as f64)
                .into_iter()
                .zip(points)
                .map(|(number, point)| sample_at(number?, &point))
        };
        let pixels = Pixels { columns, samples: (0..rows).into_par_iter().flat_map_iter(samples_of).collect() };
        let (bands, width) = pixels.draw([*left, *top], subject);
        let mut caption = subject.title.clone();
        if self.domain.mesh.dimension == 3 {
            caption += &format!(
                ", in the plane {} = {}",
                direction_label(&self.axes[2]).trim_matches('$'),
                rounded(self.level, 8)
            );
        }
        let has_rock = self.domain.mesh.has_rock();
        caption += if self.domain.network.faces.is_empty() || !has_rock { "." } else { ". Fractures are black." };
        if self.is_stretched {
            caption += " The shorter side is stretched.";
        }
        let fractures = if has_rock { self.draw_fractures() } else { String::new() };
        let drawing = bands + &fractures + &self.frame.draw_axes();
        Figure::new(&subject.name, [width, bottom + Frame::FOOT], &drawing, Text::literal(&caption))
    }

    /// The cell at each point, or without rock a fracture face within `reach`.
    fn bulk_along(&self, points: impl Iterator<Item = Point>, reach: f64) -> Vec<Option<usize>> {
        let Domain { mesh, network, .. } = self.domain;
        let face_at = |point: Point| mesh.faces_at(&point, reach).into_iter().find_map(|face| network.index_of(face));
        if mesh.has_rock() { mesh.cells_along(points) } else { points.map(face_at).collect() }
    }

    fn draw_fractures(&self) -> String {
        let mesh = &self.domain.mesh;
        let height = |point: &Point| self.axes[2].dot(point) - self.level;
        let crossing = |(a, b): (Point, Point)| {
            ((height(&a) < 0.0) != (height(&b) < 0.0)).then(|| a.lerp(&b, height(&a) / (height(&a) - height(&b))))
        };
        let trace_of = |face: usize| {
            let corners: Vec<Point> = mesh.face_points(face).collect();
            let ends = if mesh.dimension == 2 { corners } else { around(&corners).filter_map(crossing).collect() };
            Some(ends.first_chunk::<2>()?.map(|end| self.frame.place([self.axes[0].dot(&end), self.axes[1].dot(&end)])))
        };
        let mut traces: Vec<[[f64; 2]; 2]> = widen(&self.domain.network.faces).filter_map(trace_of).collect();
        let length = |[[x0, y0], [x1, y1]]: &[[f64; 2]; 2]| (x1 - x0).hypot(y1 - y0);
        traces.sort_by(|a, b| length(b).total_cmp(&length(a)));
        let path: String = traces
            .iter()
            .take(MOST_TRACES)
            .map(|[[x0, y0], [x1, y1]]| format!("M{x0:.1} {y0:.1}L{x1:.1} {y1:.1}"))
            .collect();
        format!(
            "<path class=\"fractures\" d=\"{path}\" fill=\"none\" stroke=\"#000\" stroke-width=\"1.3\" stroke-linecap=\"round\"/>\n"
        )
    }
}

/// Its two axes and its normal, and its level.
fn plane_through(Domain { mesh, network, .. }: &Domain, weight: impl Fn(usize) -> f64) -> ([Point; 3], f64) {
    let bounds = &mesh.bounds;
    let [mut cut, mut moment] = [Point::zeros(); 2];
    for (index, face) in widen(&network.faces).enumerate() {
        let (area, centroid) = mesh.face_measure(face);
        let across = mesh.face_vector(face).normalize().map(|part| (1.0 - part * part) * area * weight(index));
        cut += across;
        moment += across.component_mul(&(centroid - bounds.centre()));
    }
    // Of about equal ones, an upright section is the most usual.
    let normal = [1, 0, 2].into_iter().find(|&axis| cut[axis] >= 0.7 * cut.max()).unwrap_or(1);
    let offset = if cut[normal] > 0.0 { moment[normal] / cut[normal] } else { 0.0 };
    // An odd share of the way is unlikely to be a plane of faces.
    let level = bounds.centre()[normal] + 0.9 * offset + 0.0137 * bounds.extent()[normal];
    ([[1, 2, 0], [0, 2, 1], [0, 1, 2]][normal].map(|axis| Point::ith(axis, 1.0)), level)
}

fn direction_label(direction: &Point) -> String {
    match direction.iter().position(|&component| component > 1.0 - 1e-12) {
        Some(axis) => ["$x$", "$y$", "$z$"][axis].into(),
        None => format!("along ({:.2}, {:.2}, {:.2})", direction.x, direction.y, direction.z),
    }
}
