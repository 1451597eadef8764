//! A regular grid whose two-point flow matches a network's.
//!
//! Tensors from each cell's own fractures give such a grid 0.4 to 3 times the network's flow. So they only start a fit
//! to the dissipation of many flows through the whole block.

// A module uses only those above it.
mod lattice;

mod drive;
mod start;

mod fit;
mod flows;
mod modflow;
mod pflotran;

pub use drive::Drive;
pub use fit::{Target, fit, total};
pub use flows::{Flow, fitted_flows, flow_to_a_well, unseen_flows};
pub use lattice::Lattice;
pub use start::Cells;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::io::output::Output;
use crate::problem::Physics;

/// The program that a grid is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum GridFormat {
    /// MODFLOW 6: mfsim.nam, ready to run
    Modflow6,
    /// PFLOTRAN: pflotran.in and grid.h5
    Pflotran,
}

impl GridFormat {
    /// Returns the main file.
    pub(crate) fn write(
        self,
        cells: &Cells,
        drive: &Drive,
        physics: &Physics,
        output: &mut Output,
        folder: &Path,
    ) -> Result<PathBuf> {
        match self {
            Self::Modflow6 => modflow::write(cells, drive, physics, output, folder),
            Self::Pflotran => pflotran::write(cells, drive, physics, output, folder),
        }
    }
}
