//! A picture of the fractures of a 3D domain in its box, seen from above its south-east.

use super::axis::Span;
use super::notation::Text;
use super::pixels::{LONGER_SIDE, Pixels, Sample, Subject};
use super::svg::{Figure, draw_segment, draw_text};
use crate::geometry::{Bounds, Point, Simplex};
use crate::network::Domain;
use crate::table::widen;

const MARGIN: f64 = 24.0;

/// A parallel projection to pixels, with the nearness to the eye as the third coordinate.
struct Camera {
    /// Rightward, downward and toward the eye.
    axes: [Point; 3],
    origin: [f64; 3],
    scale: f64,
    size: [usize; 2],
}

impl Camera {
    fn facing(bounds: &Bounds) -> Self {
        let toward = Point::new(0.45, -0.78, 0.43).normalize();
        let right = Point::z().cross(&toward).normalize();
        let axes = [right, right.cross(&toward), toward];
        let spans = axes.map(|axis| Span::of((0..8).map(|corner| axis.dot(&corner_of(bounds, corner)))));
        let scale = LONGER_SIDE / spans[0].width().max(spans[1].width());
        let size = [0, 1].map(|axis| ((spans[axis].width() * scale).ceil() as usize).max(130));
        Self { axes, origin: spans.map(|span| span.low), scale, size }
    }

    fn project(&self, point: &Point) -> Point {
        Point::from_fn(|axis, _| (self.axes[axis].dot(point) - self.origin[axis]) * self.scale)
    }

    fn place(&self, point: &Point) -> [f64; 2] {
        self.project(point).xy().add_scalar(MARGIN).into()
    }

    /// Each pixel gets the nearest face.
    fn pixels(&self, Domain { mesh, network, .. }: &Domain, values: &[f64]) -> Pixels {
        let [columns, rows] = self.size;
        let mut nearness = vec![f64::NEG_INFINITY; columns * rows];
        let mut samples = vec![None; columns * rows];
        for (index, face) in widen(&network.faces).enumerate() {
            let corners: Vec<Point> = mesh.face_points(face).map(|corner| self.project(&corner)).collect();
            for others in corners[1..].windows(2) {
                let triangle = [corners[0], others[0], others[1], Point::zeros()];
                let flat = Simplex { dimension: 2, corners: triangle.map(|corner| corner.xy().push(0.0)) };
                let Bounds { min, max } = Bounds::of(triangle[..3].iter().copied());
                for row in min.y as usize..rows.min(max.y as usize + 1) {
                    for column in min.x as usize..columns.min(max.x as usize + 1) {
                        let weights = flat.barycentric(&Point::new(column as f64 + 0.5, row as f64 + 0.5, 0.0));
                        let own: f64 = weights.iter().zip(&triangle).map(|(weight, corner)| weight * corner.z).sum();
                        if weights.iter().all(|&weight| weight >= -1e-9) && own > nearness[row * columns + column] {
                            nearness[row * columns + column] = own;
                            samples[row * columns + column] =
                                Some(Sample { value: values[index], part: network.face_fractures[index] as usize });
                        }
                    }
                }
            }
        }
        Pixels { columns, samples }
    }
}

/// Bit `k` of a corner's number says whether it is at the upper end of axis `k`.
fn corner_of(bounds: &Bounds, number: usize) -> Point {
    Point::from_fn(|axis, _| if number >> axis & 1 == 1 { bounds.max[axis] } else { bounds.min[axis] })
}

/// `values` are those of the fracture faces, and `wells` are paths.
pub fn network_view(domain: &Domain, values: &[f64], wells: &[Vec<Point>], subject: &Subject) -> Figure {
    /// The corner that is farthest from the eye.
    const HIDDEN: usize = 0b010;
    let bounds = &domain.mesh.bounds;
    let camera = Camera::facing(bounds);
    let [mut behind, mut in_front] = [String::new(), String::new()];
    for (from, axis) in
        (0..8).flat_map(|from| (0..3).map(move |axis| (from, axis))).filter(|(from, axis)| from >> axis & 1 == 0)
    {
        let ends = [from, from | 1 << axis];
        let [start, end] = ends.map(|corner| camera.place(&corner_of(bounds, corner)));
        *(if ends.contains(&HIDDEN) { &mut behind } else { &mut in_front }) +=
            &draw_segment(start, end, "stroke=\"#99a\"");
        if from == [0b000, 0b001, 0b000][axis] {
            let [x, y] = [0, 1].map(|along| start[along].midpoint(end[along]));
            in_front += &draw_text(
                [x + [-6.0, 12.0, -12.0][axis], y + 14.0],
                "middle",
                &Text::marked(["$x$", "$y$", "$z$"][axis]),
            );
        }
    }
    for leg in wells.iter().flat_map(|path| path.windows(2)) {
        in_front += &draw_segment(camera.place(&leg[0]), camera.place(&leg[1]), "stroke=\"#d11\" stroke-width=\"2.5\"");
    }
    let (bands, width) = camera.pixels(domain, values).draw([MARGIN; 2], subject);
    let caption = format!("{}.{}", subject.title, if wells.is_empty() { "" } else { " Wells are red." });
    Figure::new(
        &subject.name,
        [width, camera.size[1] as f64 + 2.0 * MARGIN],
        &(behind + &bands + &in_front),
        Text::literal(&caption),
    )
}
