use std::path::{Path, PathBuf};

use super::input::Input;
use super::{Console, Summary};
use crate::error::{Result, ensure};
use crate::io::output::require_usable_file;
use crate::workflow::init::write_first_case;

/// Write a commented case file from a mesh's groups, ready to solve and to edit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura init block.msh -o case.toml")]
pub struct InitCommand {
    #[command(flatten)]
    input: Input,
    /// The case file to write [default: the mesh's name with .toml, here]
    #[arg(short, long, value_name = "CASE")]
    output: Option<PathBuf>,
    /// Replace the case file if it exists
    #[arg(long)]
    force: bool,
}

impl InitCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let mesh_file = &self.input.input;
        ensure!(!self.input.is_case(), "{} is a case already; `init` takes a mesh", mesh_file.display());
        let mesh_name = Path::new(mesh_file.file_name().unwrap_or_default());
        let target = self.output.unwrap_or_else(|| mesh_name.with_extension("toml"));
        require_usable_file(&target)?;
        ensure!(
            self.force || !target.exists(),
            "{} exists; choose another name with -o, or replace it with --force",
            target.display()
        );
        let statistics = write_first_case(mesh_file, self.input.groups.as_deref(), &target, console)?;

        let mut summary = Summary::new(&statistics);
        summary.describe_mesh(&statistics);
        summary.wrote(&target);
        summary.line("next", format!("edit it, then run: fissura solve {}", target.display()));
        Ok(summary)
    }
}
