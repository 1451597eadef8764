//! Progress and notes on standard error, results on standard output.

use std::io::Write;
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value};

use super::Summary;
use crate::error::{Error, Result};
use crate::io::text::printable;
use crate::progress::Observer;

const STEPS: u64 = 1000;

pub struct Console {
    json: bool,
    quiet: bool,
    /// False on every rank but the first.
    speaks: bool,
    /// Draws only on a terminal.
    bar: ProgressBar,
    /// Each is said once.
    notes: Mutex<Vec<String>>,
    /// What `--set` gave.
    definitions: Mutex<Map<String, Value>>,
}

impl Console {
    pub fn new(json: bool, quiet: bool, speaks: bool) -> Self {
        let bar = if quiet || !speaks { ProgressBar::hidden() } else { ProgressBar::new(STEPS) };
        Self { json, quiet, speaks, bar, notes: Mutex::default(), definitions: Mutex::default() }
    }

    /// Has the result list the values of `--set`, so that the runs of a sweep can be told apart.
    pub fn record_definitions(&self, values: &Map<String, Value>) {
        if let Ok(mut definitions) = self.definitions.lock() {
            definitions.clone_from(values);
        }
    }

    fn say(&self, label: &str, text: &str) {
        // With standard error gone there is nobody to tell.
        self.bar.suspend(|| _ = writeln!(std::io::stderr(), "{label}: {}", printable(text)));
    }

    fn say_once(&self, label: &str, text: &str) {
        let Ok(mut notes) = self.notes.lock() else { return };
        if !notes.iter().any(|note| note == text) {
            notes.push(text.into());
            if self.speaks && !self.quiet {
                self.say(label, text);
            }
        }
    }

    fn set_style(&self, template: &str) {
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        self.bar.set_style(style.progress_chars("=> "));
    }

    /// A reader that has gone away, as `head` does, is no failure.
    fn write_out(&self, text: &str) -> Result<()> {
        let mut out = std::io::stdout();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                Err(Error::io("write to", Path::new("standard output"))(error))
            }
            _ => Ok(()),
        }
    }

    pub fn print(&self, summary: &Summary) -> Result<()> {
        self.bar.finish_and_clear();
        let definitions = self.definitions.lock().map(|definitions| definitions.clone()).unwrap_or_default();
        let summary = summary.with_definitions(&definitions);
        if self.speaks && self.json {
            self.write_out(&format!("{:#}\n", summary.json()))?;
        } else if self.speaks && !self.quiet {
            self.write_out(&printable(summary.text()))?;
        }
        if let Some(failure) = &summary.failure {
            self.say("error", failure);
        }
        Ok(())
    }

    pub fn error(&self, error: &Error) {
        self.bar.finish_and_clear();
        self.say("error", &error.to_string());
        if self.json {
            // The error has been reported already.
            let _ = self.write_out(&format!("{}\n", serde_json::json!({ "error": error.to_string() })));
        }
    }
}

impl Observer for Console {
    fn stage(&self, name: &str) {
        if !self.bar.is_hidden() {
            self.set_style("{spinner} {msg} ({elapsed})");
            self.bar.set_message(printable(name));
            self.bar.reset();
            self.bar.enable_steady_tick(Duration::from_millis(100));
        }
    }

    fn advance(&self, share: f64) {
        if !self.bar.is_hidden() {
            self.set_style("{spinner} {msg} [{bar:30}] {percent}% ({elapsed})");
            self.bar.set_position((share * STEPS as f64) as u64);
        }
    }

    fn note(&self, text: &str) {
        self.say_once("note", text);
    }

    fn warning(&self, text: &str) {
        self.say_once("warning", text);
    }
}
