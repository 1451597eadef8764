//! The `fissura` command.

/// Stages free large arrays that the next ones need again; this allocator reuses them without
/// going back to the system for fresh pages.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    fissura::run_command_line()
}
