//! Real numbers in files and flags, as programs write them and as people type them.

use fast_float2::FastFloat;

use crate::error::{Error, Result, excerpt, invalid};

/// A number with a decimal point, which may be infinite or NaN. It may have a Fortran exponent or a typographic minus.
#[inline]
pub fn real<T: FastFloat>(word: &[u8]) -> Option<T> {
    fast_float2::parse(word).ok().or_else(|| {
        let plain = std::str::from_utf8(word).ok()?.trim().replace(['d', 'D'], "e");
        fast_float2::parse(plain.replace(['\u{2212}', '\u{2013}'], "-")).ok()
    })
}

/// The same with a decimal point or a decimal comma. It is for text in which no comma can separate two numbers.
pub fn with_either_mark(word: &str) -> Option<f64> {
    if word.contains(',') { real(word.replace(',', ".").as_bytes()) } else { real(word.as_bytes()) }
}

pub fn finite(word: &str) -> Option<f64> {
    real(word.as_bytes()).filter(|value: &f64| value.is_finite())
}

pub fn finite_with_either_mark(word: &str) -> Option<f64> {
    with_either_mark(word).filter(|value| value.is_finite())
}

/// The error for a word that should be a finite number.
pub fn refusal(word: &str) -> Error {
    invalid!("`{}` is not a number; correct it", excerpt(word))
}

pub fn required(word: &str) -> Result<f64> {
    finite(word).ok_or_else(|| refusal(word))
}

pub fn required_with_either_mark(word: &str) -> Result<f64> {
    finite_with_either_mark(word).ok_or_else(|| refusal(word))
}

/// For the value of a flag.
pub fn count(text: &str) -> Result<usize, &'static str> {
    let whole = finite(text).filter(|&number| number >= 0.0 && number.fract() == 0.0);
    whole.map(|number| number as usize).ok_or("expected a whole number, such as 100000 or 1e5")
}

/// Likewise.
pub fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).filter(|&number| number > 0.0).ok_or("expected a positive number")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_number() {
        for word in ["-0.25", " -.25 ", "-2.5E-01", "-2.5d-1", "-0.25D+00", "\u{2212}0.25", "\u{2013}25e\u{2212}2"] {
            assert_eq!(finite(word), Some(-0.25), "{word}");
            assert_eq!(finite_with_either_mark(&word.replace('.', ",")), Some(-0.25), "{word}");
        }
        for word in ["", "nan", "-inf", "1e999", "1,5", "1.5.2", "1 5", "d"] {
            assert_eq!(finite(word), None, "{word}");
        }
        assert_eq!(finite_with_either_mark("1,234.5"), None);
        assert_eq!(with_either_mark("-inf"), Some(f64::NEG_INFINITY));
    }
}
