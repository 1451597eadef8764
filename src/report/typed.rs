//! The entries of a case file, as they were typed.

use super::notation::Text;
use crate::io::toml::{Document, Item};

/// A label, and what it stands for.
pub type Fact = (String, Text);

/// One `[section]`, or one of several `[[section]]`.
struct Entry {
    label: String,
    /// Each key and its value, in the order of the file.
    settings: Vec<(String, String)>,
}

impl Entry {
    fn fact(&self, is_wanted: impl Fn(&str) -> bool) -> Fact {
        let wanted = self.settings.iter().filter(|(key, _)| is_wanted(key));
        let settings: Vec<String> = wanted.map(|(key, value)| format!("{key} = {value}")).collect();
        (self.label.clone(), Text::code(&settings.join(", ")))
    }
}

/// Each definition, and then each `exact` expression with the keys that say where it holds.
pub fn exact_solution(case_text: &str) -> Vec<Fact> {
    const KEYS: [&str; 5] = ["exact", "name", "group", "where", "between"];
    let mut facts = definitions(case_text);
    for entry in entries(case_text, "matrix").into_iter().chain(entries(case_text, "fracture")) {
        if entry.settings.iter().any(|(key, _)| key == "exact") {
            facts.push(entry.fact(|key| KEYS.contains(&key)));
        }
    }
    facts
}

/// Each definition, and then each entry that describes the rock or drives the flow.
pub fn model_entries(case_text: &str) -> Vec<Fact> {
    let mut facts = definitions(case_text);
    for section in ["field", "matrix", "fracture", "boundary", "point", "intersection", "well"] {
        facts.extend(entries(case_text, section).iter().map(|entry| entry.fact(|_| true)));
    }
    facts
}

fn definitions(case_text: &str) -> Vec<Fact> {
    let mut facts = Vec::new();
    for (name, value) in entries(case_text, "define").into_iter().flat_map(|entry| entry.settings) {
        let label = if facts.is_empty() { "Definitions" } else { "" };
        facts.push((label.into(), Text::code(&format!("{name} = {value}"))));
    }
    facts
}

fn entries(case_text: &str, section: &str) -> Vec<Entry> {
    let Ok(document) = Document::parse("case", case_text) else { return Vec::new() };
    let mut tables = document.root().get(section).map_or(Vec::new(), |item| item.list());
    tables.retain(Item::is_table);
    let title = section[..1].to_uppercase() + &section[1..];
    let mut entries = Vec::new();
    for (number, table) in (1..).zip(&tables) {
        let label = if tables.len() == 1 { title.clone() } else { format!("{title} {number}") };
        entries.push(Entry { label, settings: settings(case_text, table, "") });
    }
    entries
}

/// The keys of an inner table follow its own, after a dot.
fn settings(case_text: &str, table: &Item, prefix: &str) -> Vec<(String, String)> {
    let mut all = Vec::new();
    for entry in table.entries().unwrap_or_default() {
        let key = format!("{prefix}{}", entry.key);
        if entry.is_table() {
            all.extend(settings(case_text, &entry, &format!("{key}.")));
        } else {
            all.push((key, case_text[entry.span()].into()));
        }
    }
    all
}
