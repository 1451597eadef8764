//! What the pictures are drawn with. In a picture, y runs downwards.

use super::axis::Axis;
use super::notation::Text;
use crate::io::text::xml;

/// A picture with its caption.
#[derive(Clone)]
pub struct Figure {
    /// Of its file, without the extension.
    pub name: String,
    /// A whole SVG document.
    pub svg: String,
    pub caption: Text,
}

impl Figure {
    pub fn new(name: &str, [width, height]: [f64; 2], drawing: &str, caption: Text) -> Self {
        let title = xml(&caption.plain());
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"'Times New Roman', 'Liberation Serif', serif\" \
             font-size=\"13\" role=\"img\">\n<title>{title}</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{drawing}</svg>\n"
        );
        Self { name: name.into(), svg, caption }
    }
}

/// Two axes, and the rectangle of the picture that they span.
pub struct Frame {
    pub x: Axis,
    pub y: Axis,
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Frame {
    /// The room under a frame, for its ticks and label.
    pub const FOOT: f64 = 48.0;

    /// The room that a vertical axis needs beside its frame.
    pub fn room_for(axis: &Axis) -> f64 {
        36.0 + axis.tick_width()
    }

    /// From positions on the axes to the picture's coordinates.
    pub fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [
            self.left + self.x.span.share(x) * (self.right - self.left),
            self.bottom + self.y.span.share(y) * (self.top - self.bottom),
        ]
    }

    pub fn draw_grid(&self) -> String {
        const FAINT: &str = "stroke=\"#e3e5e9\"";
        let mut svg = String::new();
        for tick in &self.x.ticks {
            let [x, _] = self.place([tick.position, self.y.span.low]);
            svg += &draw_segment([x, self.bottom], [x, self.top], FAINT);
        }
        for tick in &self.y.ticks {
            let [_, y] = self.place([self.x.span.low, tick.position]);
            svg += &draw_segment([self.left, y], [self.right, y], FAINT);
        }
        svg
    }

    /// The border, the ticks with their numbers, and the labels.
    pub fn draw_axes(&self) -> String {
        let Self { left, right, top, bottom, .. } = *self;
        let mut svg =
            format!("<path d=\"M{left:.1} {bottom:.1}H{right:.1}V{top:.1}H{left:.1}z\" fill=\"none\" {INK}/>\n");
        // Numbers that would touch the one before are left out.
        let mut free_from = f64::NEG_INFINITY;
        for tick in &self.x.ticks {
            let [x, _] = self.place([tick.position, self.y.span.low]);
            svg += &draw_segment([x, bottom], [x, bottom + 4.0], INK);
            if x >= free_from {
                svg += &draw_text([x, bottom + 19.0], "middle", &tick.label);
                free_from = x + self.x.tick_width() + 8.0;
            }
        }
        for tick in &self.y.ticks {
            let [_, y] = self.place([self.x.span.low, tick.position]);
            svg += &draw_segment([left - 4.0, y], [left, y], INK);
            svg += &draw_text([left - 7.0, y + 4.0], "end", &tick.label);
        }
        svg += &draw_text([(left + right) / 2.0, bottom + 40.0], "middle", &self.x.label);
        svg + &draw_upright([16.0, (top + bottom) / 2.0], &self.y.label)
    }
}

/// The stroke of borders and ticks.
pub const INK: &str = "stroke=\"#334\"";

pub fn draw_segment([x0, y0]: [f64; 2], [x1, y1]: [f64; 2], attributes: &str) -> String {
    format!("<path d=\"M{x0:.1} {y0:.1}L{x1:.1} {y1:.1}\" {attributes}/>\n")
}

pub fn draw_text([x, y]: [f64; 2], anchor: &str, text: &Text) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", text.svg())
}

/// A centred text that reads upwards.
pub fn draw_upright([x, y]: [f64; 2], text: &Text) -> String {
    format!("<g transform=\"rotate(-90)\">{}</g>\n", draw_text([-y, x], "middle", text))
}
