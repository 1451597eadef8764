use std::path::Path;

use super::Console;
use crate::case::{Case, CaseInputs};
use crate::error::Result;
use crate::io::{number, parts};
use crate::mesher::Mesher;

/// The flags of every command that reads a case and may make its mesh.
#[derive(clap::Args)]
pub struct MeshingFlags {
    /// What makes the mesh [default: the case's, or auto]
    #[arg(long)]
    pub mesher: Option<Mesher>,
    /// Join fractures that are closer than this; 0 takes them literally [default: the case's, or 1e-5 of the box]
    #[arg(long, value_name = "DISTANCE", value_parser = distance)]
    pub snap: Option<f64>,
    /// The corners of the polygon that stands for each disc or ellipse of a table [default: the table's, or 16]
    #[arg(long, value_name = "COUNT")]
    disc_corners: Option<usize>,
    /// Give a name of the case's `[define]` another value: a number or an expression. May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

impl MeshingFlags {
    /// Reads a case file, with these flags in place of its keys.
    /// With `part`, a folder of parts and a rank, the fields are taken from that part if it has them.
    pub fn read_case(&self, path: &Path, part: Option<(&Path, usize)>, console: &Console) -> Result<Case> {
        let mut inputs = self.inputs();
        inputs.part = part.map(|(folder, rank)| parts::file_of(folder, rank));
        let mut case = Case::open(path, &inputs, console)?;
        self.apply_to(&mut case, console)?;
        Ok(case)
    }

    /// The values of `--set`.
    pub fn inputs(&self) -> CaseInputs {
        let mut inputs = CaseInputs::default();
        for (name, value) in &self.set {
            inputs = inputs.with_definition(name, value);
        }
        inputs
    }

    /// For a case that was read with [`Self::inputs`], or stands for a file of another kind.
    pub fn apply_to(&self, case: &mut Case, console: &Console) -> Result<()> {
        console.record_definitions(&case.overrides);
        case.require_definitions_for(&self.inputs())?;
        self.choose_for(case)
    }

    /// Puts `--mesher`, `--snap` and `--disc-corners` in place of the case's keys.
    pub fn choose_for(&self, case: &mut Case) -> Result<()> {
        self.disc_corners.map_or(Ok(()), |corners| case.set_disc_corners(corners))?;
        case.choose_mesher(self.mesher, self.snap)
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').unwrap_or_default();
    if name.trim().is_empty() || value.trim().is_empty() {
        return Err("expected a name and its value, as in k=1e-14");
    }
    Ok((name.trim().into(), value.trim().into()))
}

fn distance(text: &str) -> Result<f64, &'static str> {
    number::finite(text).filter(|&number| number >= 0.0).ok_or("expected 0 or a positive distance")
}
