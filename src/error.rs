//! The library's one error type.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// Why an operation failed. The message names the cause, the place and the cure.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A mesh, case file or argument is wrong.
    #[error("{0}")]
    Input(String),
    /// A file could not be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was attempted: `"read"`, `"write"`, ...
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The operating system's answer.
        source: std::io::Error,
    },
    /// The linear solver broke down or did not reach its tolerance.
    #[error("{0}")]
    NoConvergence(String),
    /// The job needs Gmsh or MPI, and this build or machine has none that works.
    #[error("{0}")]
    Unavailable(String),
    /// The [`Observer`](crate::Observer) asked the run to stop.
    #[error("the run was cancelled")]
    Cancelled,
}

/// A result with the library's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// An adapter for `map_err` that attaches the action and the path.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io { action, path: path.to_owned(), source }
    }

    /// Puts a place (a file, a line) in front of an input error.
    pub(crate) fn at(self, place: impl Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            other => other,
        }
    }
}

/// Why one try at a mesh, or at bounds on one, failed. Only a flaw is worth another try.
#[derive(Debug)]
pub(crate) enum Setback {
    /// What is wrong with this try's cells and where, or what Gmsh said. The input may be sound.
    Flaw(String),
    Final(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

impl Setback {
    /// For a check that users' input passes too, and that here fails on cells or at points of our own choosing.
    pub fn of_own_cells(error: Error) -> Self {
        Self::Flaw(error.to_string())
    }

    /// For a caller that has nothing else to try. `explain` makes the message from a flaw.
    pub fn into_error(self, explain: impl FnOnce(String) -> String) -> Error {
        match self {
            Self::Flaw(flaw) => Error::Input(explain(flaw)),
            Self::Final(error) => error,
        }
    }
}

/// Returns a [`Setback::Flaw`] unless the condition holds.
macro_rules! flawless {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Setback::Flaw(format!($($message)+)));
        }
    };
}

/// An [`Error::Input`] from a format string.
macro_rules! invalid {
    ($($message:tt)+) => { $crate::Error::Input(format!($($message)+)) };
}

/// Returns an [`Error::Input`].
macro_rules! bail {
    ($($message:tt)+) => { return Err($crate::error::invalid!($($message)+)) };
}

/// Returns an [`Error::Input`] unless the condition holds. A comparison with NaN does not hold.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            $crate::error::bail!($($message)+);
        }
    };
}

pub(crate) use {bail, ensure, flawless, invalid};

/// The tail of a message about an unknown name: the valid names, nearest first.
pub(crate) fn suggest<S: AsRef<str>>(unknown: &str, valid: impl IntoIterator<Item = S>) -> String {
    const SHOWN: usize = 12;
    /// The likeness, from 0 to 1, past which a name is probably the one that was meant.
    const LIKELY: f64 = 0.8;
    let unknown = excerpt(unknown).to_lowercase();
    let mut ranked = Vec::new();
    let mut seen = std::collections::HashSet::new();
    for name in valid.into_iter().filter(|name| seen.insert(name.as_ref().to_owned())) {
        let likeness = strsim::jaro_winkler(&unknown, &name.as_ref().to_lowercase());
        ranked.push((likeness, name));
    }
    ranked.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    let Some((best_likeness, best)) = ranked.first() else { return "there are none to choose from".into() };

    let mut listed: Vec<String> = ranked.iter().take(SHOWN).map(|(_, name)| format!("`{}`", name.as_ref())).collect();
    if ranked.len() > SHOWN {
        listed.push("...".into());
    }
    let list = listed.join(", ");
    if *best_likeness > LIKELY {
        format!("did you mean `{}`? (valid: {list})", best.as_ref())
    } else {
        format!("choose from {list}")
    }
}

/// The start of a user's text, short and printable enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let start: String = text.chars().take(LENGTH).map(printable).collect();
    if text.chars().nth(LENGTH).is_some() { start + "..." } else { start }
}

/// A number with `digits` significant digits and no trailing zeros, like C's `%g`.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 {
        "0".into()
    } else if (1e-3..1e7).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// `1 cell`, `2 cells`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
