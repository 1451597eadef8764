//! What a job found, both for people and as JSON. The command prints it, and the Python package returns it.

mod bounds;
mod comparison;
mod domain;
mod network;
mod solve;
mod studies;
mod tracers;
mod transient;
mod upscale;

use std::fmt::Display;
use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value, json};

pub struct Summary {
    /// An object.
    json: Value,
    text: String,
    /// Why the command fails although it ran to its end.
    pub failure: Option<String>,
}

impl Summary {
    /// The JSON of a result that serializes to an object, and no text yet.
    pub fn new(result: &impl Serialize) -> Self {
        Self { json: json!(result), text: String::new(), failure: None }
    }

    /// A text as it is, which the JSON has under one key.
    pub fn of_text(key: &str, text: &str) -> Self {
        Self { json: json!({ key: text }), text: text.into(), failure: None }
    }

    pub fn line(&mut self, label: &str, text: impl Display) {
        self.text += &format!("{label:<14}{text}\n");
    }

    /// A line for each item, as far as a screen allows; the JSON has them all.
    pub fn lines(&mut self, label: &str, items: impl ExactSizeIterator<Item = String>) {
        const SHOWN: usize = 15;
        let hidden = items.len().saturating_sub(SHOWN);
        for (number, item) in items.take(SHOWN).enumerate() {
            self.line(if number == 0 { label } else { "" }, item);
        }
        if hidden > 0 {
            self.line("", format!("and {hidden} more (--json lists all)"));
        }
    }

    pub fn blank_line(&mut self) {
        self.text.push('\n');
    }

    /// A blank line, then the text.
    pub fn paragraph(&mut self, text: &str) {
        self.blank_line();
        for line in text.lines() {
            self.text += line;
            self.text.push('\n');
        }
    }

    /// Names the file to open, in the text and as the key `output`.
    pub fn wrote(&mut self, path: &Path) {
        self.json["output"] = json!(path.to_string_lossy());
        self.line("wrote", path.display());
    }

    /// Names those of some files that were written.
    pub fn describe_files(&mut self, files: [&Option<String>; 2]) {
        self.lines("wrote", files.into_iter().flatten().cloned().collect::<Vec<_>>().into_iter());
    }

    /// A copy that starts with the values of `--set`. The JSON has them under `set`.
    pub fn with_definitions(&self, definitions: &Map<String, Value>) -> Self {
        let mut copy = Self { json: self.json.clone(), text: String::new(), failure: self.failure.clone() };
        for (index, (name, value)) in definitions.iter().enumerate() {
            copy.json["set"][name] = value.clone();
            let value = value.as_f64().map_or_else(|| value.to_string(), crate::io::text::exact);
            copy.line(if index == 0 { "set" } else { "" }, format!("{name} = {value}"));
        }
        copy.text += &self.text;
        copy
    }

    pub fn json(&self) -> &Value {
        &self.json
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}
