//! The `fissura` command.

#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: fissura::Allocator = fissura::Allocator;

fn main() -> std::process::ExitCode {
    fissura::run_command_line()
}
