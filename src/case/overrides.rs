//! Other values for a case's `[define]` names.

use serde_json::{Map, Value, json};

use crate::error::{Result, bail, excerpt, suggest};
use crate::io::text;
use crate::io::toml::Document;

/// The text of a case with the values put in, so that whatever shows the case shows what was solved.
/// Of two values for one name, the later holds.
pub(super) fn overridden(name: &str, text: &str, overrides: &[(String, String)]) -> Result<String> {
    let mut text = text.to_owned();
    for (key, value) in overrides {
        let document = Document::parse(name, &text)?;
        let entries = document.root().read("define", |table| table.entries())?.unwrap_or_default();
        let Some(entry) = entries.iter().find(|entry| entry.key == key) else {
            let cure = match entries.is_empty() {
                true => "add it there, and use the name in place of the number".into(),
                false => suggest(key, entries.iter().map(|entry| entry.key)),
            };
            bail!("`{}` cannot be set, as it is not in the [define] of {name}; {cure}", excerpt(key))
        };
        let span = entry.span();
        // Later lines keep their numbers, for messages.
        let lost_lines = "\n".repeat(text[span.clone()].matches('\n').count());
        let replacement = literal(value.trim()) + &lost_lines;
        text.replace_range(span, &replacement);
    }
    Ok(text)
}

/// A number or an expression, as TOML on one line.
fn literal(value: &str) -> String {
    match value.parse::<f64>() {
        Ok(number) if number.is_finite() => text::exact(number),
        _ => toml::Value::from(value.replace(['\n', '\r'], " ")).to_string(),
    }
}

/// As results list them: numbers as numbers, and expressions as text.
pub fn as_json(overrides: &[(String, String)]) -> Map<String, Value> {
    let mut values = Map::new();
    for (name, value) in overrides {
        let number = value.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        values.insert(name.clone(), number.map_or_else(|| json!(value), |number| json!(number)));
    }
    values
}
