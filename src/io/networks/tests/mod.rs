//! The readers on small files whose lengths and areas are known.

mod ellipses;
mod programs;
mod tables;
mod traces;

use std::sync::Mutex;

use super::{Format, NetworkFile, ReadOptions, parse};
use crate::network::Outline;
use crate::progress::{Observer, Silent};
use crate::testing::fixture;

#[derive(Default)]
struct Notes(Mutex<Vec<String>>);

impl Observer for Notes {
    fn note(&self, text: &str) {
        self.0.lock().unwrap().push(text.into());
    }

    fn warning(&self, text: &str) {
        self.note(&format!("warning: {text}"));
    }
}

#[track_caller]
fn read_as(text: &str, options: impl Into<ReadOptions>) -> NetworkFile {
    match parse(text.as_bytes(), options, &Silent) {
        Ok(network) => network,
        Err(error) => panic!("{text}: {error}"),
    }
}

#[track_caller]
fn outlines(text: &str) -> Vec<Outline> {
    read_as(text, Format::Auto).outlines
}

#[track_caller]
fn notes(text: &str, format: Format) -> Vec<String> {
    let notes = Notes::default();
    parse(text.as_bytes(), format, &notes).unwrap();
    notes.0.into_inner().unwrap()
}

#[track_caller]
fn assert_noted(text: &str, format: Format, expected: &str) {
    let notes = notes(text, format);
    assert!(notes.iter().any(|note| note.contains(expected)), "{text}: {notes:?}");
}

/// Each row is a file and a part of the message that it must get.
#[track_caller]
fn assert_refused(table: &[(&str, &str)]) {
    for (text, expected) in table {
        let message = parse(text.as_bytes(), Format::Auto, &Silent).expect_err(text).to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[track_caller]
fn assert_measures(outlines: &[Outline], expected: &[f64]) {
    let found: Vec<f64> = outlines.iter().map(Outline::measure).collect();
    let agree = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= 1e-11 * expected);
    assert!(agree && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_corner(outline: &Outline, corner: usize, expected: [f64; 3]) {
    let found = outline.pieces[0].corners()[corner];
    assert!((found - crate::geometry::Point::from(expected)).norm() < 1e-12, "{found:?} is not {expected:?}");
}

fn text_of(name: &str) -> String {
    String::from_utf8(fixture(&format!("networks/{name}"))).unwrap()
}

#[track_caller]
fn file(name: &str) -> Vec<Outline> {
    outlines(&text_of(name))
}
