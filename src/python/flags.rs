//! The keyword arguments of the package's functions. Each is read as the subcommand's flag of the same name.

use std::error::Error as _;

use clap::builder::Resettable;
use clap::error::{ContextKind, ContextValue};
use clap::{Arg, ArgAction};

use super::data::Plain;
use crate::error::{Error, Result, bail, excerpt, invalid, suggest};

/// An argument that is `None` is absent.
pub struct Flags(pub Vec<(String, Plain)>);

impl Flags {
    /// Takes out an argument that is no flag of the subcommand.
    pub fn take(&mut self, name: &str) -> Option<Plain> {
        let place = self.0.iter().position(|(own, _)| own == name)?;
        Some(self.0.remove(place).1)
    }

    /// The subcommand with these flags. Python gives its input apart, and needs no file to write.
    pub fn parse<T: clap::Args + clap::FromArgMatches>(&self) -> Result<T> {
        let optional =
            |flag: Arg| flag.required(false).required_unless_present(Resettable::Reset).requires(Resettable::Reset);
        let command = T::augment_args(clap::Command::new("")).no_binary_name(true).mut_args(optional);
        let mut words: Vec<String> = command.get_positionals().map(|_| "input".into()).collect();
        for (name, value) in &self.0 {
            let long = name.replace('_', "-");
            let Some(flag) = command.get_arguments().find(|flag| flag.get_long() == Some(&long)) else {
                bail!("there is no argument `{name}`")
            };
            match (flag.get_action(), value) {
                (ArgAction::SetTrue, Plain::Truth(is_on)) => words.extend(is_on.then(|| format!("--{long}"))),
                (ArgAction::SetTrue, _) => bail!("`{name}` is {}; give True or False", excerpt(&text_of(value))),
                (ArgAction::Append, Plain::List(items)) => {
                    words.extend(items.iter().filter_map(|item| word(flag, item)))
                }
                _ => words.extend(word(flag, value)),
            }
        }
        T::from_arg_matches(&command.try_get_matches_from(words).map_err(fault)?).map_err(fault)
    }
}

/// `None` for the flag's default, which conflicts with nothing. In a choice, capitals do not matter and `_` is `-`.
fn word(flag: &Arg, value: &Plain) -> Option<String> {
    let is_choice = !flag.get_possible_values().is_empty();
    let text = if is_choice { text_of(value).to_ascii_lowercase().replace('_', "-") } else { text_of(value) };
    let is_default = flag.get_default_values().iter().any(|default| *default == *text);
    (!is_default).then(|| format!("--{}={text}", flag.get_long().unwrap_or_default()))
}

fn text_of(value: &Plain) -> String {
    match value {
        Plain::Text(text) => text.clone(),
        Plain::Real(number) => number.to_string(),
        _ => serde_json::json!(value).to_string(),
    }
}

/// Names the argument as Python does, if the fault is in its value.
fn fault(error: clap::Error) -> Error {
    let (Some(flag), Some(value)) = (error.get(ContextKind::InvalidArg), error.get(ContextKind::InvalidValue)) else {
        return invalid!("{}", error.to_string().trim_start_matches("error: ").lines().next().unwrap_or_default());
    };
    let name = flag.to_string().split(['=', ' ']).next().unwrap_or_default().trim_start_matches('-').replace('-', "_");
    let cure = match error.get(ContextKind::ValidValue) {
        Some(ContextValue::Strings(valid)) => suggest(&value.to_string(), valid),
        _ => error.source().map(ToString::to_string).unwrap_or_default(),
    };
    invalid!("`{name}` cannot be `{}`; {cure}", excerpt(&value.to_string()))
}
