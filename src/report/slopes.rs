//! The triangles that show a slope on logarithmic axes. All coordinates are logarithms.

use super::axis::Span;

/// A right triangle whose hypotenuse faces the curves.
pub struct Triangle {
    pub slope: f64,
    pub is_below: bool,
    along: Span,
    /// The hypotenuse is on `y = intercept + slope x`.
    intercept: f64,
    /// The height to keep free for the label of its horizontal leg.
    label_room: f64,
}

impl Triangle {
    /// The whole slope nearest to the steepest line's goes below all lines; that of the flattest, if it is
    /// another, goes above. Lines that do not converge get the proved slope, 1.
    pub fn beside(lines: &[Vec<[f64; 2]>]) -> Vec<Self> {
        let slopes = Span::of(lines.iter().filter_map(|line| whole_slope(line)));
        let mut triangles = Vec::new();
        if slopes.high.is_finite() {
            triangles.push(Self::clear_of(lines, slopes.high, true));
        }
        if slopes.low < slopes.high {
            triangles.push(Self::clear_of(lines, slopes.low, false));
        }
        triangles
    }

    fn clear_of(lines: &[Vec<[f64; 2]>], slope: f64, is_below: bool) -> Self {
        let points = lines.concat();
        let x = Span::of(points.iter().map(|[x, _]| *x));
        let along = Span { low: x.low + 0.2 * x.width(), high: x.low + 0.5 * x.width() };
        let height = Span::of(points.iter().map(|[_, y]| *y)).width().max(slope * x.width());

        // Each line is straight between its points, so it comes nearest at one of them or at an end of `along`.
        let mut nearest: Vec<[f64; 2]> =
            points.into_iter().filter(|[x, _]| (along.low..along.high).contains(x)).collect();
        for line in lines {
            nearest.extend(point_at(line, along.low));
            nearest.extend(point_at(line, along.high));
        }
        if nearest.is_empty() {
            nearest = lines.concat();
        }
        let intercepts = Span::of(nearest.iter().map(|[x, y]| y - slope * x));
        let intercept = if is_below { intercepts.low - 0.08 * height } else { intercepts.high + 0.08 * height };
        Self { slope, is_below, along, intercept, label_room: 0.05 * height }
    }

    /// The far end of the horizontal leg, the right angle, and the far end of the vertical leg.
    pub fn corners(&self) -> [[f64; 2]; 3] {
        let [left, right] = [self.along.low, self.along.high].map(|x| [x, self.intercept + self.slope * x]);
        let [start, end] = if self.is_below { [left, right] } else { [right, left] };
        [start, [end[0], start[1]], end]
    }

    /// Two points that a frame must hold, to hold the triangle and its labels.
    pub fn extent(&self) -> [[f64; 2]; 2] {
        let [[x, y], _, end] = self.corners();
        [[x, if self.is_below { y - self.label_room } else { y + self.label_room }], end]
    }
}

fn whole_slope(line: &[[f64; 2]]) -> Option<f64> {
    let [[x0, y0], .., [x1, y1]] = line else { return None };
    Some(((y1 - y0) / (x1 - x0)).round().clamp(1.0, 4.0))
}

/// The point of a line at `x`, if the line gets there.
fn point_at(line: &[[f64; 2]], x: f64) -> Option<[f64; 2]> {
    let [[x0, y0], [x1, y1]] = line.array_windows().find(|[[x0, _], [x1, _]]| (x0 - x) * (x1 - x) <= 0.0)?;
    Some([x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn triangles_have_the_slopes_of_the_lines_and_stay_clear_of_them() {
        let line = |slope: f64| [-1.0, -1.3, -1.6].map(|x| [x, slope * x]).to_vec();
        let [below, above] = &Triangle::beside(&[line(0.9), line(2.1)])[..] else { panic!("there are two slopes") };
        assert_eq!([below.slope, above.slope], [2.0, 1.0]);
        assert!(below.corners().iter().all(|[x, y]| *y < 2.1 * x));
        assert!(above.corners().iter().all(|[x, y]| *y > 0.9 * x));
        assert!(Triangle::beside(&[vec![[-1.0, -1.0]]]).is_empty());
    }
}
