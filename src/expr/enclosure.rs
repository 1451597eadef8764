//! Arithmetic on what is known of a function all over one simplex.
//!
//! A function is known to lie within `error` of a linear one, and within a range. The error of a smooth function falls as
//! the square of the simplex's size (affine arithmetic; Comba and Stolfi, 1993). The range keeps signs and wide spans tight.

use std::f64::consts::FRAC_PI_2;

use super::function::Function;

#[derive(Clone, Copy, Debug)]
pub struct Enclosure {
    /// At the corners. Those that the simplex does not have repeat the first.
    pub linear: [f64; 4],
    /// Infinite if nothing is known.
    pub error: f64,
    pub range: [f64; 2],
    /// Its degree on this simplex, if it is a polynomial there.
    pub degree: Option<u32>,
    /// Whether it has no jump, kink or narrow feature, so that a few samples tell what it does.
    pub is_smooth: bool,
}

/// The least and the greatest of some numbers. Without any, or with a NaN, nothing is known.
pub fn span(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let mut span = [f64::INFINITY, f64::NEG_INFINITY];
    for value in values {
        if value.is_nan() {
            return [f64::NEG_INFINITY, f64::INFINITY];
        }
        span = [span[0].min(value), span[1].max(value)];
    }
    if span[0] <= span[1] { span } else { [f64::NEG_INFINITY, f64::INFINITY] }
}

impl Enclosure {
    pub fn constant(value: f64) -> Self {
        Self { degree: Some(0), ..Self::of_linear([value; 4]) }
    }

    pub fn of_linear(linear: [f64; 4]) -> Self {
        Self { linear, error: 0.0, range: span(linear), degree: Some(1), is_smooth: true }.tightened()
    }

    /// Of a function that may do anything within a range.
    pub fn within(range: [f64; 2]) -> Self {
        let error = (range[1] - range[0]) / 2.0;
        let (middle, error) = if error.is_finite() { (range[0] + error, error) } else { (0.0, f64::INFINITY) };
        Self { linear: [middle; 4], error, range, degree: None, is_smooth: false }
    }

    /// Whether the function is not zero; `None` if it may be so in only a part.
    pub fn truth(&self) -> Option<bool> {
        let [low, high] = self.range;
        if low > 0.0 || high < 0.0 { Some(true) } else { (low == 0.0 && high == 0.0).then_some(false) }
    }

    pub fn width(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    pub fn size(&self) -> f64 {
        self.range[0].abs().max(self.range[1].abs())
    }

    /// Lets each of the two kinds of knowledge improve the other.
    pub fn tightened(mut self) -> Self {
        let [low, high] = span(self.linear);
        if self.error.is_finite() && (high - low).is_finite() {
            self.range = [self.range[0].max(low - self.error), self.range[1].min(high + self.error)];
            // Rounding must not leave an empty range.
            self.range[1] = self.range[1].max(self.range[0]);
            if self.error <= self.width() / 2.0 {
                return self;
            }
        }
        Self { degree: self.degree, is_smooth: self.is_smooth, ..Self::within(self.range) }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self {
            linear: [0, 1, 2, 3].map(|corner| self.linear[corner] + other.linear[corner]),
            error: self.error + other.error,
            range: span([0, 1].map(|end| self.range[end] + other.range[end])),
            degree: self.degree.zip(other.degree).map(|(a, b)| a.max(b)),
            is_smooth: self.is_smooth && other.is_smooth,
        }
        .tightened()
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let range = span(self.range.map(|end| factor * end));
        Self { linear: self.linear.map(|value| factor * value), error: factor.abs() * self.error, range, ..*self }
            .tightened()
    }

    /// With the middles `m` and `n` of the ranges, `a b = m b + n a - m n + (a - m) (b - n)`.
    pub fn times(&self, other: &Self) -> Self {
        if self.range == [0.0; 2] || other.range == [0.0; 2] {
            return Self::constant(0.0);
        }
        let [m, n] = [self, other].map(|factor| factor.range[0] + factor.width() / 2.0);
        Self {
            linear: [0, 1, 2, 3].map(|corner| m * other.linear[corner] + n * (self.linear[corner] - m)),
            error: m.abs() * other.error + n.abs() * self.error + self.width() * other.width() / 4.0,
            range: span(self.range.into_iter().flat_map(|a| other.range.map(|b| a * b))),
            degree: self.degree.zip(other.degree).and_then(|(a, b)| a.checked_add(b)),
            is_smooth: self.is_smooth && other.is_smooth,
        }
        .tightened()
    }

    /// Of a function that is one of two at each point.
    pub fn either(&self, other: &Self) -> Self {
        let apart = (0..4).map(|corner| (self.linear[corner] - other.linear[corner]).abs()).fold(0.0, f64::max);
        let either = Self {
            linear: [0, 1, 2, 3].map(|corner| self.linear[corner].midpoint(other.linear[corner])),
            error: apart / 2.0 + self.error.max(other.error),
            range: span([self.range, other.range].concat()),
            degree: None,
            is_smooth: false,
        };
        if either.width() == 0.0 { Self::constant(either.range[0]) } else { either.tightened() }
    }

    pub fn raised(&self, power: f64) -> Self {
        let is_whole = power.fract() == 0.0;
        let range = if is_whole { self.range } else { self.range.map(|end| end.max(0.0)) };
        if power < 0.0 && range[0] <= 0.0 && range[1] >= 0.0 {
            return Self::within([
                if range[0] == 0.0 { range[1].powf(power) } else { f64::NEG_INFINITY },
                f64::INFINITY,
            ]);
        }
        let bend = |x: f64| power * (power - 1.0) * x.powf(power - 2.0);
        let is_polynomial = is_whole && power > 0.0;
        let raised = self.through(range, &[0.0], |x| x.powf(power), bend);
        let degree = self.degree.filter(|_| is_polynomial).and_then(|degree| degree.checked_mul(power as u32));
        let is_smooth = self.is_smooth && (is_polynomial || is_far_from_zero(range));
        Self { degree: raised.degree.or(degree), is_smooth, ..raised }
    }

    /// For any function but `abs` and `floor`, which depend on a tolerance.
    pub(super) fn mapped(&self, function: Function) -> Self {
        let [low, high] = self.range;
        let value = |x: f64| function.apply(x);
        let quarter_turns = [0.0, 1.0, 2.0, 3.0].map(|step| ((low / FRAC_PI_2).ceil() + step) * FRAC_PI_2);
        let is_narrow = self.width() <= 2.0;
        let (mapped, is_tame) = match function {
            Function::Sin | Function::Cos if !self.width().is_finite() => (Self::within([-1.0, 1.0]), false),
            Function::Sin | Function::Cos => {
                (self.through(self.range, &quarter_turns, value, |x| -value(x)), is_narrow)
            }
            Function::Tan => {
                return self.mapped(Function::Sin).times(&self.mapped(Function::Cos).raised(-1.0));
            }
            Function::Exp | Function::Sinh | Function::Cosh => {
                (self.through(self.range, &[0.0], value, value), is_narrow)
            }
            Function::Tanh => {
                let bend = |x: f64| -2.0 * x.tanh() / x.cosh().powi(2);
                let steepest = 3f64.sqrt().recip().atanh();
                (self.through(self.range, &[-steepest, steepest], value, bend), is_narrow)
            }
            Function::Atan => {
                let bend = |x: f64| -2.0 * x / (1.0 + x * x).powi(2);
                let steepest = 3f64.sqrt().recip();
                (
                    self.through(self.range, &[-steepest, steepest], value, bend),
                    is_narrow || is_far_from_zero(self.range),
                )
            }
            Function::Asin | Function::Acos => {
                let range = self.range.map(|end| end.clamp(-1.0, 1.0));
                let sign = if function == Function::Asin { 1.0 } else { -1.0 };
                let bend = |x: f64| sign * x / (1.0 - x * x).powf(1.5);
                (self.through(range, &[], value, bend), self.width() <= 1.0 - self.size())
            }
            Function::Ln => {
                let range = [low.max(0.0), high];
                (self.through(range, &[], value, |x| -1.0 / (x * x)), is_far_from_zero(range))
            }
            Function::Sqrt => return self.raised(0.5),
            Function::Cbrt if low < 0.0 && high > 0.0 => (Self::within(self.range.map(value)), false),
            Function::Cbrt => (
                self.through(self.range, &[], value, |x| -2.0 / 9.0 * value(x) / (x * x)),
                is_far_from_zero(self.range),
            ),
            Function::Abs | Function::Floor => unreachable!("the caller knows the tolerance"),
        };
        Self { is_smooth: self.is_smooth && is_tame, ..mapped }
    }

    /// A function `f` of this one, which is within `range`. `bend` is `f''`, and both have their extremes at the range's
    /// ends or at `turns`. `f` leaves its chord by `-f''(ξ) (x - low) (high - x) / 2`.
    fn through(&self, range: [f64; 2], turns: &[f64], f: impl Fn(f64) -> f64, bend: impl Fn(f64) -> f64) -> Self {
        let [low, high] = range;
        if low == high {
            return Self::constant(f(low));
        }
        let extremes = || turns.iter().copied().filter(|&turn| low < turn && turn < high).chain(range);
        let slope = (f(high) - f(low)) / (high - low);
        let [least_bend, most_bend] = span(extremes().map(&bend));
        let [above, below] = [(-least_bend).max(0.0), most_bend.max(0.0)].map(|bend| bend * (high - low).powi(2) / 8.0);
        Self {
            linear: self.linear.map(|x| f(low) + slope * (x - low) + (above - below) / 2.0),
            error: slope.abs() * self.error + (above + below) / 2.0,
            range: span(extremes().map(&f)),
            degree: None,
            is_smooth: false,
        }
        .tightened()
    }
}

/// Whether a range is narrower than its distance from zero.
fn is_far_from_zero([low, high]: [f64; 2]) -> bool {
    high - low <= low.max(-high)
}
