//! Log-log plots as SVG.

use crate::io::text::xml;
use crate::scheme::Scheme;

/// The frame's left and right, then bottom and top, in a picture of 400 by 330.
const FRAME: [[f64; 2]; 2] = [[66.0, 388.0], [280.0, 34.0]];

pub struct Curve {
    pub scheme: Scheme,
    pub points: Vec<[f64; 2]>,
}

pub struct Plot {
    pub labels: [String; 2],
    pub curves: Vec<Curve>,
    /// The slopes of the guides.
    pub slopes: Vec<f64>,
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
        "<g stroke=\"{colour}\" stroke-width=\"1.7\"><polyline points=\"{line}\" fill=\"none\" stroke-dasharray=\"{dashes}\"/><path d=\"{markers}\" fill=\"#fff\"/></g>\n"
    )
}

fn draw_text([x, y]: [f64; 2], anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", xml(text))
}

/// The logarithms and labels of round numbers in a range of logarithms.
fn ticks([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let digits: &[u8] = match high - low {
        ..0.6 => &[1, 2, 3, 4, 5, 6, 8],
        ..2.2 => &[1, 2, 5],
        _ => &[1],
    };
    let decades = (low.floor() as i32..=high.ceil() as i32).step_by(1 + ((high - low) / 8.0) as usize);
    let tick = |decade: i32, digit: u8| {
        (f64::from(decade) + f64::from(digit).log10(), crate::error::rounded(f64::from(digit) * 10f64.powi(decade), 1))
    };
    decades
        .flat_map(|decade| digits.iter().map(move |&digit| tick(decade, digit)))
        .filter(|tick| (low..=high).contains(&tick.0))
        .collect()
}

impl Plot {
    /// `None` if no point can be shown on logarithmic axes.
    pub fn svg(&self) -> Option<String> {
        let logs = |curve: &Curve| {
            curve
                .points
                .iter()
                .map(|point| point.map(f64::log10))
                .filter(|p| p[0].is_finite() && p[1].is_finite())
                .collect()
        };
        let curves: Vec<Vec<[f64; 2]>> = self.curves.iter().map(logs).collect();
        let span = |points: &[[f64; 2]], axis: usize| {
            points.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], p| [a.min(p[axis]), b.max(p[axis])])
        };
        let mut all = curves.concat();
        all.first()?;
        // The guides fan out from below the lowest point, over the left half.
        let ([left, right], [bottom, _]) = (span(&all, 0), span(&all, 1));
        let (start, run) = ([left + 0.35 * (right - left), bottom - 0.15], 0.4 * (right - left));
        let guides: Vec<_> = self
            .slopes
            .iter()
            .filter(|_| run > 0.0)
            .map(|slope| (slope, [start[0] + run, start[1] + slope * run]))
            .collect();
        all.extend(guides.iter().flat_map(|guide| [start, guide.1]));
        let ranges = [0, 1]
            .map(|axis| span(&all, axis))
            .map(|[low, high]| [low - 0.06 * (high - low) - 0.03, high + 0.06 * (high - low) + 0.03]);
        let scale = |axis: usize, value: f64| {
            FRAME[axis][0]
                + (value - ranges[axis][0]) / (ranges[axis][1] - ranges[axis][0]) * (FRAME[axis][1] - FRAME[axis][0])
        };
        let place = |[x, y]: [f64; 2]| [scale(0, x), scale(1, y)];
        let segment = |[a, b]: [f64; 2], [c, d]: [f64; 2], style: &str| {
            format!("<path d=\"M{a:.1} {b:.1}L{c:.1} {d:.1}\" {style}/>\n")
        };

        let [[x0, x1], [y0, y1]] = FRAME;
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 400 330\" font-family=\"sans-serif\" font-size=\"12\" role=\"img\">\n\
             <title>{} against {}</title>\n<rect width=\"400\" height=\"330\" fill=\"#fff\"/>\n",
            xml(&self.labels[1]),
            xml(&self.labels[0])
        );
        for (x, label) in ticks(ranges[0]).into_iter().map(|(value, label)| (scale(0, value), label)) {
            svg += &(segment([x, y0], [x, y1], "stroke=\"#e3e5e9\"") + &draw_text([x, y0 + 16.0], "middle", &label));
        }
        for (y, label) in ticks(ranges[1]).into_iter().map(|(value, label)| (scale(1, value), label)) {
            svg += &(segment([x0, y], [x1, y], "stroke=\"#e3e5e9\"") + &draw_text([x0 - 5.0, y + 4.0], "end", &label));
        }
        svg += &format!("<path d=\"M{x0} {y0}H{x1}V{y1}H{x0}z\" fill=\"none\" stroke=\"#445\"/>\n");
        svg += &draw_text([(x0 + x1) / 2.0, y0 + 38.0], "middle", &self.labels[0]);
        svg += &format!(
            "<g transform=\"rotate(-90)\">{}</g>\n",
            draw_text([-(y0 + y1) / 2.0, 16.0], "middle", &self.labels[1])
        );
        for (slope, end) in guides {
            let [x, y] = place(end);
            svg += &segment(place(start), [x, y], "stroke=\"#667\" stroke-dasharray=\"2 3\"");
            svg += &draw_text([x + 4.0, y + 4.0], "start", &format!("slope {slope}"));
        }
        for (k, (curve, points)) in self.curves.iter().zip(curves).enumerate() {
            let (points, x) = (points.into_iter().map(place).collect::<Vec<_>>(), x0 + 105.0 * k as f64);
            svg += &(draw_curve(curve.scheme, &points, &points)
                + &draw_curve(curve.scheme, &[[x, 18.0], [x + 32.0, 18.0]], &[[x + 16.0, 18.0]]));
            svg += &draw_text([x + 38.0, 22.0], "start", &curve.scheme.to_string());
        }
        Some(svg + "</svg>\n")
    }
}
