//! `fissura._native`, the compiled part of the Python package. `python/fissura` has the rest.
//!
//! Python's values are copied in, a [workflow](crate::workflow) runs without the interpreter's lock, and its
//! result is handed back as arrays.

// A module uses only those above it.
mod data;
mod flags;
mod subject;

mod jobs;
mod watch;

use std::ffi::OsString;

use pyo3::prelude::*;

use crate::{cli, gmsh};
use data::{Data, Plain};
use flags::Flags;
use subject::Subject;

#[global_allocator]
static ALLOCATOR: cli::Allocator = cli::Allocator;

pyo3::import_exception!(fissura._messages, Error);

impl From<crate::Error> for PyErr {
    fn from(error: crate::Error) -> Self {
        Error::new_err(error.to_string())
    }
}

/// Does the job of one subcommand. `listener` is called with the kind and the content of each [`watch::Event`].
#[pyfunction]
fn run(job: &str, subject: Subject, flags: Vec<(String, Plain)>, listener: &Bound<PyAny>) -> PyResult<Data> {
    let job = jobs::named(job)?;
    let (common, own) = flags.into_iter().partition(|(name, _)| name == "threads");
    let threads = Flags(common).parse::<cli::CommonFlags>()?.threads.map(usize::from);
    watch::run_watched(move |observer| job(subject, Flags(own), observer), threads, listener)
}

/// The `fissura` command. Returns whether it succeeded.
#[pyfunction]
fn run_command_line(python: Python, arguments: Vec<OsString>) -> bool {
    python.detach(|| cli::run_with(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    cli::keep_panics_quiet();
    // Gmsh runs in a child process, which is this interpreter with the package's command.
    let interpreter: Option<OsString> = module.py().import("sys")?.getattr("executable")?.extract()?;
    if let Some(interpreter) = interpreter {
        gmsh::PROGRAM.get_or_init(|| vec![interpreter, "-m".into(), "fissura".into()]);
    }
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(run_command_line, module)?)
}
