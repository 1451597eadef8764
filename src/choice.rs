//! Enums that users choose from by name, in a case file or with a flag.
//!
//! A choice has no fields, and these attributes. It needs `Serialize` only for [`name`], and the last
//! line only if a flag takes it.
//!
//! ```text
//! #[derive(serde::Deserialize, serde::Serialize)]
//! #[serde(rename_all = "kebab-case")]
//! #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
//! ```

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde::de::value::StrDeserializer;

/// Why a text names no choice.
#[derive(Debug, thiserror::Error)]
#[error("not one of {valid:?}")]
pub struct UnknownName {
    pub valid: &'static [&'static str],
}

impl serde::de::Error for UnknownName {
    fn custom<T: std::fmt::Display>(_message: T) -> Self {
        Self { valid: &[] }
    }

    fn unknown_variant(_name: &str, valid: &'static [&'static str]) -> Self {
        Self { valid }
    }
}

/// The choice that a text names. Capitals do not matter, and `_` may stand for `-`.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, UnknownName> {
    let name = text.to_ascii_lowercase().replace('_', "-");
    T::deserialize(StrDeserializer::new(&name))
}

/// What users call a choice.
pub fn name(choice: impl Serialize) -> String {
    serde_json::json!(choice).as_str().expect("a choice has no fields").to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scheme;

    #[test]
    fn names_are_read_loosely_and_listed_on_failure() {
        assert_eq!(parse::<Scheme>("VAG_cv").unwrap(), Scheme::VagCv);
        assert_eq!(parse::<Scheme>("vag").unwrap_err().valid, ["vag-fe", "vag-cv", "hfv"]);
        assert_eq!(name(Scheme::VagFe), "vag-fe");
    }
}
