//! The command line: one file for each subcommand, which parses its flags, calls a
//! [workflow](crate::workflow), and prints the result. Python's arguments are read as the same flags.

mod check;
mod classes;
mod compare;
mod console;
mod export;
mod flow_flags;
mod heat;
mod import;
mod init;
mod input;
mod mesh;
mod meshing_flags;
mod network;
mod panics;
mod partition;
mod ranks;
mod solve;
mod stopping;
mod submesh;
mod tag;
mod track;
mod transient;
mod transport;
mod upscale;
mod verify;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, Parser, Subcommand};

use crate::comm::Communicator;
use crate::error::{Result, invalid};
use crate::gmsh;
use crate::progress::Observer;
use crate::summary::Summary;
use console::Console;
#[cfg(feature = "python")]
pub use export::ExportCommand;
#[cfg(feature = "python")]
pub use meshing_flags::MeshingFlags;
pub use panics::{keep_panics_quiet, without_panics};
pub use stopping::Allocator;
pub use {
    check::CheckCommand, compare::CompareCommand, heat::HeatCommand, mesh::MakeMesh, network::NetworkCommand,
    solve::SolveCommand, track::TrackCommand, transient::TransientCommand, transport::TransportCommand,
    upscale::UpscaleCommand, verify::VerifyCommand,
};

/// Darcy flow in fractured rock, with pressure jumps across the fractures
#[derive(Parser)]
#[command(
    name = "fissura",
    version,
    after_help = "Example:\n  fissura init block.msh -o case.toml\n  fissura solve case.toml -o results"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: CommonFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct CommonFlags {
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long, global = true)]
    json: bool,
    /// Print no progress, notes or summary
    #[arg(long, short, global = true)]
    quiet: bool,
    /// Threads to use [default: all cores; 1 under mpirun]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Do the whole job in this process, even if mpirun or srun started several
    #[arg(long, global = true)]
    serial: bool,
}

#[derive(Subcommand)]
enum Command {
    Init(init::InitCommand),
    Solve(SolveCommand),
    Verify(VerifyCommand),
    Compare(CompareCommand),
    Upscale(UpscaleCommand),
    Transient(TransientCommand),
    Heat(HeatCommand),
    Transport(TransportCommand),
    Track(TrackCommand),
    Network(NetworkCommand),
    Mesh(MakeMesh),
    Check(CheckCommand),
    Import(import::ImportCommand),
    Tag(tag::TagCommand),
    Classes(classes::ClassesCommand),
    Submesh(submesh::SubmeshCommand),
    Export(export::ExportCommand),
    Partition(partition::PartitionCommand),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  fissura completions bash > ~/.local/share/bash-completion/completions/fissura")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
    /// Measure the sparse kernels against the memory bandwidth, for tools/performance.py
    #[command(hide = true)]
    Bandwidth {
        case: PathBuf,
        #[arg(long)]
        scheme: crate::Scheme,
    },
    #[command(name = gmsh::WORKER, hide = true)]
    Worker {
        job: PathBuf,
    },
}

impl Command {
    fn run(self, comm: Arc<dyn Communicator>, console: &Console) -> Result<Summary> {
        match self {
            Self::Init(command) => command.run(console),
            Self::Solve(command) => command.run(comm, console),
            Self::Verify(command) => command.run(console),
            Self::Compare(command) => command.run(console),
            Self::Upscale(command) => command.run(console),
            Self::Transient(command) => command.run(console),
            Self::Heat(command) => command.run(console),
            Self::Transport(command) => command.run(console),
            Self::Track(command) => command.run(console),
            Self::Network(command) => command.run(console),
            Self::Mesh(command) => command.run(console),
            Self::Check(command) => command.run(console),
            Self::Import(command) => command.run(console),
            Self::Tag(command) => command.run(console),
            Self::Classes(command) => command.run(console),
            Self::Submesh(command) => command.run(console),
            Self::Export(command) => command.run(console),
            Self::Partition(command) => command.run(console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "fissura", &mut script);
                Ok(Summary::of_text("script", &String::from_utf8_lossy(&script)))
            }
            Self::Bandwidth { case, scheme } => {
                let problem = crate::Case::read_observed(&case, console)?.problem()?;
                Ok(Summary::new(&problem.bandwidth(scheme)?))
            }
            Self::Worker { .. } => unreachable!("the worker starts before any command"),
        }
    }
}

/// The `fissura` program. Not part of the library's API.
pub fn run() -> ExitCode {
    if let Ok(program) = std::env::current_exe() {
        gmsh::PROGRAM.get_or_init(|| vec![program.into()]);
    }
    if run_with(std::env::args_os()) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// The first argument is the program's name. Returns whether the command succeeded.
pub fn run_with(arguments: impl IntoIterator<Item = OsString>) -> bool {
    let Arguments { command, common: CommonFlags { json, quiet, threads, serial } } = Arguments::parse_from(arguments);
    if let Command::Worker { job } = &command {
        gmsh::work(job);
    }
    let prepared = prepare_process(threads, json);
    let comm = ranks::join(!serial && matches!(command, Command::Solve(_)));
    let console = Console::new(json, quiet, comm.rank() == 0);
    let is_serial_job =
        matches!(command, Command::Transient(_) | Command::Heat(_) | Command::Transport(_) | Command::Track(_));
    let outcome = if is_serial_job && !serial && ranks::launched() > 1 {
        Err(invalid!(
            "`transient`, `heat`, `transport` and `track` work on one process only, with all its cores; run them without \
             the launcher, or add --serial to give each process a job of its own"
        ))
    } else {
        if !serial && let Some(note) = ranks::note_on_working_alone(&*comm) {
            console.note(&note);
        }
        prepared.and_then(|()| run_and_print(command, comm.clone(), &console))
    };

    let report_error = || {
        if let Err(error) = &outcome {
            console.error(error);
        }
    };
    let all_ranks_ran = ranks::conclude(&*comm, outcome.is_err(), report_error);
    let found_failure = outcome.is_ok_and(|summary| summary.failure.is_some());
    all_ranks_ran && !found_failure
}

/// Sets up the signals and the threads.
fn prepare_process(threads: Option<u16>, json: bool) -> Result<()> {
    const ALL_CORES: usize = 0;
    Allocator::spare_address_space();
    stopping::handle_signals(json);
    let default_threads = if ranks::launched() > 1 { 1 } else { ALL_CORES };
    let threads = threads.map_or(default_threads, usize::from);
    match rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global() {
        // An error without a source says only that the threads are there already, as they may be in Python.
        Err(error) if std::error::Error::source(&error).is_some() => {
            Err(invalid!("the system cannot start the threads ({error}); ask for fewer with --threads"))
        }
        _ => Ok(()),
    }
}

/// A panic becomes an error like any other.
fn run_and_print(command: Command, comm: Arc<dyn Communicator>, console: &Console) -> Result<Summary> {
    keep_panics_quiet();
    let outcome = without_panics(|| command.run(comm, console));
    let summary = outcome.inspect_err(|panic| ranks::abort_others(|| console.error(panic)))??;
    console.print(&summary)?;
    Ok(summary)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_help_has_examples_that_parse() {
        let program = Arguments::command();
        for command in program.get_subcommands().filter(|command| !command.is_hide_set()).chain([&program]) {
            let help = command.get_after_help().unwrap().to_string();
            let examples: Vec<_> = help.lines().filter_map(|line| line.split_once("fissura ")).collect();
            assert!(help.starts_with("Example") && !examples.is_empty());
            for (_, example) in examples {
                let words = example.split(" > ").next().unwrap().split_whitespace();
                assert!(Arguments::try_parse_from(["fissura"].into_iter().chain(words)).is_ok(), "{example}");
            }
        }
    }
}
