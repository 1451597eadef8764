//! The command line: one file for each subcommand.

mod check;
mod classes;
mod console;
mod export;
mod import;
mod init;
mod input;
mod mesh;
mod network;
mod partition;
mod ranks;
mod solve;
mod submesh;
mod summary;
mod tag;
mod upscale;
mod verify;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Mutex;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::{Result, invalid};
use crate::gmsh;
use console::Console;
use summary::Summary;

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
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long, global = true, help_heading = "Common options")]
    json: bool,
    /// Print no progress, notes or summary
    #[arg(long, short, global = true, help_heading = "Common options")]
    quiet: bool,
    /// Threads to use [default: all cores; 1 under mpirun]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Common options")]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Init),
    Solve(solve::Solve),
    Verify(verify::Verify),
    Upscale(upscale::Upscale),
    Network(network::Network),
    Mesh(mesh::MakeMesh),
    Check(check::Check),
    Import(import::Import),
    Tag(tag::Tag),
    Classes(classes::Classes),
    Submesh(submesh::Submesh),
    Export(export::Export),
    Partition(partition::Partition),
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
    fn run(self, console: &Console) -> Result<Summary> {
        if !matches!(self, Self::Solve(_)) {
            ranks::require_one()?;
        }
        match self {
            Self::Init(command) => command.run(console),
            Self::Solve(command) => command.run(console),
            Self::Verify(command) => command.run(console),
            Self::Upscale(command) => command.run(console),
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
                let mut summary = Summary::default();
                summary.extend(serde_json::json!(input::read_case(&case, console)?.problem()?.bandwidth(scheme)?));
                Ok(summary)
            }
            Self::Worker { .. } => unreachable!("the worker starts before any command"),
        }
    }
}

/// What the last panic said. Some are a dependency's way of refusing a file, and are caught.
static PANIC: Mutex<String> = Mutex::new(String::new());

/// The `fissura` program. Not part of the library's API.
pub fn run() -> ExitCode {
    let Arguments { command, json, quiet, threads } = Arguments::parse();
    if let Command::Worker { job } = &command {
        gmsh::work(job);
    }
    // Each of these only makes a run tidier or faster, so it goes on without them.
    let _ = std::env::current_exe().map(|program| gmsh::PROGRAM.set(program));
    let _ = ctrlc::set_handler(|| crate::io::output::abandon_and_exit(130));
    let threads = threads.map_or(usize::from(ranks::launched().1 > 1), usize::from);
    let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
    std::panic::set_hook(Box::new(|panic| drop(PANIC.lock().map(|mut message| *message = panic.to_string()))));

    let console = Console::new(json, quiet, ranks::launched().0 == 0);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| command.run(&console)));
    let outcome = outcome.unwrap_or_else(|_| {
        let error = invalid!(
            "internal fault, which is a bug in Fissura: {}",
            PANIC.lock().map(|message| message.clone()).unwrap_or_default()
        );
        ranks::abort_others(|| console.error(&error));
        Err(error)
    });
    let outcome = outcome.and_then(|summary| console.print(&summary).map(|()| summary));
    let succeeded =
        ranks::conclude(outcome.is_err(), || outcome.as_ref().err().into_iter().for_each(|error| console.error(error)));
    ExitCode::from(u8::from(!succeeded || outcome.is_ok_and(|summary| summary.failure.is_some())))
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
