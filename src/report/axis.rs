//! The axes of a plot: their ranges, and ticks at round numbers.

use super::notation::Text;

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    Logarithmic,
}

impl Scale {
    /// A value's *position*, in which the axis is even: the value itself, or its decimal logarithm.
    pub fn position(self, value: f64) -> f64 {
        if self == Self::Linear { value } else { value.log10() }
    }

    pub fn value(self, position: f64) -> f64 {
        if self == Self::Linear { position } else { 10f64.powf(position) }
    }
}

/// A range of positions.
#[derive(Clone, Copy)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub fn of(positions: impl Iterator<Item = f64> + Clone) -> Self {
        Self { low: positions.clone().fold(f64::INFINITY, f64::min), high: positions.fold(f64::NEG_INFINITY, f64::max) }
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// How far along a position is, from 0 to 1.
    pub fn share(self, position: f64) -> f64 {
        (position - self.low) / self.width()
    }

    /// At least so wide that its ticks differ within nine digits, so that rounding is not drawn as a signal.
    pub fn resolvable(self) -> Self {
        let size = self.low.abs().max(self.high.abs());
        let least = if size == 0.0 { 1.0 } else { 1e-7 * size };
        self.grown((least - self.width()).max(0.0) / 2.0)
    }

    pub fn with_margins(self, scale: Scale) -> Self {
        match scale {
            Scale::Linear => self.resolvable().grown(0.04 * self.width()),
            // Half a decade always holds a tick.
            Scale::Logarithmic => self.grown(f64::max(0.06 * self.width() + 0.03, 0.25 - self.width() / 2.0)),
        }
    }

    fn grown(self, margin: f64) -> Self {
        Self { low: self.low - margin, high: self.high + margin }
    }
}

pub struct Tick {
    pub position: f64,
    pub label: Text,
}

pub struct Axis {
    pub span: Span,
    pub label: Text,
    pub ticks: Vec<Tick>,
}

impl Axis {
    /// All ticks have one format. On a linear axis, a power of ten that they share goes into the label.
    pub fn new(scale: Scale, span: Span, label: &Text) -> Self {
        if scale == Scale::Logarithmic {
            return Self { span, label: label.clone(), ticks: logarithmic_ticks(span) };
        }
        let magnitude = span.low.abs().max(span.high.abs()).log10().floor() as i32;
        let exponent = if (-2..5).contains(&magnitude) { 0 } else { magnitude };
        let unit = if exponent == 0 { Text::default() } else { Text::marked(&format!(" $/ {}$", power(exponent))) };
        Self { span, label: label.clone() + unit, ticks: linear_ticks(span, 10f64.powi(exponent)) }
    }

    /// About how wide the widest tick's label is, in a picture's units.
    pub fn tick_width(&self) -> f64 {
        let longest = self.ticks.iter().map(|tick| tick.label.plain().replace('^', "").chars().count()).max();
        7.5 * longest.unwrap_or(0) as f64
    }
}

fn power(exponent: i32) -> String {
    format!("10^{{{exponent}}}").replace('-', "−")
}

fn logarithmic_ticks(span: Span) -> Vec<Tick> {
    let digits: &[f64] = if span.width() < 2.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let decades_per_tick = 1 + (span.width() / 7.0) as usize;
    let mut ticks = Vec::new();
    for decade in (span.low.floor() as i32..=span.high.ceil() as i32).step_by(decades_per_tick) {
        for &digit in digits {
            let position = f64::from(decade) + digit.log10();
            if (span.low..=span.high).contains(&position) {
                let factor = if digit == 1.0 { String::new() } else { format!("{digit}×") };
                ticks.push(Tick { position, label: Text::marked(&format!("${factor}{}$", power(decade))) });
            }
        }
    }
    ticks
}

/// Two to six multiples of a round step, labelled in `unit`.
fn linear_ticks(span: Span, unit: f64) -> Vec<Tick> {
    let least_step = span.width() / unit / 5.5;
    let decade = 10f64.powf(least_step.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * decade).find(|&step| step >= least_step);
    let step = step.unwrap_or(10.0 * decade);
    let decimals = (-(1.001 * step).log10().floor()).max(0.0) as usize;
    let first = (span.low / unit / step - 1e-6).ceil() as i64;
    let last = (span.high / unit / step + 1e-6).floor() as i64;
    let tick = |multiple: i64| {
        let number = multiple as f64 * step;
        Tick { position: number * unit, label: Text::with_numbers(&format!("{number:.decimals$}")) }
    };
    (first..=last).map(tick).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, low: f64, high: f64) -> String {
        let axis = Axis::new(scale, Span { low, high }.resolvable(), &Text::literal("p"));
        let ticks: Vec<String> = axis.ticks.iter().map(|tick| tick.label.plain()).collect();
        format!("{}: {}", axis.label.plain(), ticks.join(" "))
    }

    #[test]
    fn an_axis_has_one_format() {
        assert_eq!(labels(Scale::Logarithmic, -4.2, -0.5), "p: 10^−4 10^−3 10^−2 10^−1");
        assert_eq!(labels(Scale::Logarithmic, -2.4, -1.5), "p: 5×10^−3 10^−2 2×10^−2");
        assert_eq!(labels(Scale::Linear, -0.1, 1.0), "p: 0.0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(Scale::Linear, -2.1e6, 1e5), "p / 10^6: −2.0 −1.5 −1.0 −0.5 0.0");
        assert_eq!(labels(Scale::Linear, 0.0, 0.0), "p: −0.4 −0.2 0.0 0.2 0.4");
    }
}
