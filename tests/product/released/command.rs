//! The released flags, keys of case files, keys of the JSON, and output files. `tools/pin_interface.py` records them.

use serde_json::Value;

use crate::support::{Desk, list};

fn released_interface() -> Value {
    serde_json::from_str(include_str!("../../../fixtures/released/interface.json")).unwrap()
}

fn words(text: &Value) -> impl Iterator<Item = &str> {
    text.as_str().unwrap_or_default().split_whitespace()
}

#[test]
fn flags_and_their_values_are_kept() {
    let desk = Desk::new();
    let interface = released_interface();
    for (command, flags) in interface["flags"].as_object().unwrap() {
        let help = String::from_utf8(desk.shell(&format!("fissura {command} -h")).stdout).unwrap();
        let entries = help.lines().filter_map(|line| line.trim().split("  ").next());
        let offered: Vec<&str> =
            entries.filter(|entry| entry.starts_with('-')).flat_map(|entry| entry.split([',', ' '])).collect();
        for flag in words(flags) {
            assert!(offered.contains(&flag), "{command} has lost {flag}");
        }
    }
    for (flag, values) in interface["values"].as_object().unwrap() {
        let refusal = String::from_utf8(desk.shell(&format!("fissura {flag} unknown")).stderr).unwrap();
        let (_, offered) = refusal.split_once("possible values:").unwrap();
        for value in words(values) {
            assert!(offered.split([',', ' ', ']', '\n']).any(|word| word == value), "{flag} has lost {value}");
        }
    }
}

fn kind_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "real",
        Value::Number(_) => "integer",
        Value::String(_) => "text",
        Value::Array(_) => "list",
        Value::Object(_) => "object",
    }
}

/// The cases of these runs have every released key, and an unknown key is an error.
#[test]
fn runs_keep_their_json_keys_and_their_files() {
    let interface = released_interface();
    for run in list(&interface["runs"]) {
        let desk = Desk::new();
        for (name, text) in interface["files"].as_object().unwrap() {
            desk.write(name, text.as_str().unwrap());
        }
        let arguments = run["arguments"].as_str().unwrap();
        let output = desk.shell(&format!("fissura {arguments} --json"));
        let json: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(output.status.code().map(i64::from), run["status"].as_i64(), "{arguments}: {json}");
        for (kind, pointers) in run["keys"].as_object().unwrap() {
            for pointer in words(pointers) {
                assert_eq!(json.pointer(pointer).map(kind_of), Some(kind.as_str()), "{arguments}: {pointer}");
            }
        }
        // A table keeps its columns in their places. Later ones may follow them.
        for (file, header) in run["writes"].as_object().unwrap() {
            assert!(desk.path(file).is_file(), "{arguments}: {file}");
            assert!(desk.read(file).starts_with(header.as_str().unwrap()), "{arguments}: {file}");
        }
    }
}
