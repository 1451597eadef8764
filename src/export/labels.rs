//! Names that every program can take.

use std::collections::HashSet;

/// Exodus and PFLOTRAN keep no more.
const LONGEST: usize = 32;

/// Gives out labels of ASCII letters, digits and `_`, which start with a letter and differ in more than their case.
#[derive(Default)]
pub struct Labels(HashSet<String>);

impl Labels {
    pub fn next(&mut self, name: &str) -> String {
        let prefix = if name.starts_with(|first: char| first.is_ascii_alphabetic()) { "" } else { "x" };
        let plain = prefix.to_owned() + &name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        let with_number = |number: usize| {
            let suffix = if number == 1 { String::new() } else { format!("_{number}") };
            format!("{}{suffix}", &plain[..plain.len().min(LONGEST - suffix.len())])
        };
        // Counting on from the labels so far keeps many of one name quick.
        let numbers = std::iter::once(1).chain(self.0.len() + 1..);
        numbers.map(with_number).find(|label| self.0.insert(label.to_ascii_lowercase())).unwrap_or_default()
    }
}
