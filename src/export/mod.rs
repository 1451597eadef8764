//! A case for other simulators: one [`Model`], and a small writer for each program.

// A module uses only those above it.
mod labels;
mod pieces;

mod boundaries;

mod model;

mod tables;

mod exodus;
mod geos;
mod msh;
mod ogs;
mod xdmf;

use std::path::{Path, PathBuf};

pub use boundaries::{Kind, boundary_parts};
pub use labels::Labels;
pub use model::Model;

use crate::error::{Result, counted, ensure};
use crate::io::output::Output;
use crate::problem::Junctions;
use crate::progress::Observer;

type Writer = fn(&Model, &mut Output, &Path) -> Result<()>;

/// The program that an export is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum ExportFormat {
    /// OpenGeoSys: model.prj, ready to run
    Ogs,
    /// GEOS: model.vtm, with split nodes
    Geos,
    /// Exodus II, for MOOSE: model.exo
    Exodus,
    /// PorePy: model.msh, with the lines where fractures meet
    Porepy,
    /// DuMux: model.msh
    Dumux,
    /// XDMF, for FEniCSx: model.xdmf
    Xdmf,
}

impl ExportFormat {
    /// Whether the program gives each side of a fracture its own nodes.
    pub(crate) fn splits_nodes(self) -> bool {
        matches!(self, Self::Geos | Self::Porepy | Self::Dumux)
    }

    /// Returns the main file.
    pub(crate) fn write(
        self,
        model: &Model,
        output: &mut Output,
        folder: &Path,
        observer: &dyn Observer,
    ) -> Result<PathBuf> {
        let mesh = model.problem.mesh();
        ensure!(self != Self::Geos || mesh.dimension == 3, "GEOS takes only 3D meshes; give the case a thickness");
        self.warn_of_losses(model, observer);
        tables::write(model, matches!(self, Self::Exodus | Self::Porepy | Self::Dumux), output, folder)?;
        let (name, write): (_, Writer) = match self {
            Self::Ogs => ("model.prj", ogs::write),
            Self::Geos => ("model.vtm", geos::write),
            Self::Exodus => ("model.exo", exodus::write),
            Self::Porepy => ("model.msh", msh::write_for_porepy),
            Self::Dumux => ("model.msh", msh::write_for_dumux),
            Self::Xdmf => ("model.xdmf", xdmf::write),
        };
        write(model, output, &folder.join(name))?;
        Ok(folder.join(name))
    }

    fn warn_of_losses(self, model: &Model, observer: &dyn Observer) {
        let physics = &model.problem.physics;
        let barriers = model.barriers();
        if let Some(first) = barriers.first().filter(|_| !self.splits_nodes()) {
            observer.warning(&format!(
                "this format has one pressure on both sides of a fracture, so it loses the resistance across {}, such as \
                 `{first}`; make a barrier a thin [[matrix]] entry, or export for a program that splits nodes",
                counted(barriers.len(), "fracture")
            ));
        }
        if physics.junctions != Junctions::Continuous && self != Self::Porepy {
            observer.warning(
                "this format has no resistance where fractures meet, so it loses `intersections = \"resistive\"`",
            );
        }
        if self == Self::Geos
            && (0..model.problem.mesh().cell_count()).any(|cell| !model.properties(cell).is_diagonal())
        {
            observer.warning("GEOS takes only the diagonal of a permeability, and the rock's has other entries too");
        }
        if let Some(place) = physics.source_places().next().filter(|_| self != Self::Ogs) {
            observer.warning(&format!(
                "the files hold no sources, such as that of {place}; give those in the other program"
            ));
        }
    }
}
