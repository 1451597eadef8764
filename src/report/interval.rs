//! Intervals as text, with no more digits than they support.

use crate::error::rounded;

/// The most significant digits to show.
const MOST_DIGITS: i32 = 9;

/// The power of ten of the last digit to show: that of the second digit of the half-width.
fn last_place([low, high]: [f64; 2]) -> i32 {
    let first_place = |value: f64| value.max(f64::MIN_POSITIVE).log10().floor() as i32;
    (first_place((high - low) / 2.0) - 1).max(first_place(low.abs().max(high.abs())) + 1 - MOST_DIGITS)
}

/// A whole number of units of a decimal place.
fn at_place(units: f64, place: i32) -> String {
    rounded(format!("{units}e{place}").parse().unwrap_or(f64::NAN), 15)
}

/// `3.95e-9 to 4.02e-9`. Both ends are rounded outward, so the text encloses what the interval does.
pub fn interval_text(interval: [f64; 2]) -> String {
    if interval == [0.0; 2] {
        return "0 to 0".into();
    }
    let place = last_place(interval);
    let [low, high] = interval.map(|end| end / 10f64.powi(place));
    format!("{} to {}", at_place(low.floor(), place), at_place(high.ceil(), place))
}

/// An estimate, to the first digit that its interval leaves in doubt.
pub fn estimate_text(estimate: f64, interval: [f64; 2]) -> String {
    if interval == [0.0; 2] {
        return "0".into();
    }
    let place = last_place(interval) + 1;
    at_place((estimate / 10f64.powi(place)).round(), place)
}

/// The lowest and the highest of some values, to six digits.
pub fn range_text([low, high]: [f64; 2]) -> String {
    format!("{} to {}", rounded(low, 6), rounded(high, 6))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ends_are_rounded_outward_and_estimates_to_their_first_doubtful_digit() {
        assert_eq!(interval_text([3.94951e-9, 4.01389e-9]), "3.949e-9 to 4.014e-9");
        assert_eq!(estimate_text(3.9817e-9, [3.94951e-9, 4.01389e-9]), "3.98e-9");
        assert_eq!(interval_text([-494.63, -493.54]), "-494.63 to -493.54");
        assert_eq!(interval_text([-0.0123, 0.5]), "-0.02 to 0.5");
        assert_eq!(estimate_text(1e5, [1e5; 2]), "100000");
    }
}
