//! Makes a mesh that conforms to the fractures, without solving on it.

use std::path::PathBuf;

use serde::Serialize;

use super::saved_mesh::elements_to_save;
use super::statistics::NetworkStatistics;
use crate::case::{Case, Source};
use crate::error::{Result, ensure, invalid, rounded};
use crate::geometry::Bounds;
use crate::io::MeshFile;
use crate::io::number::{self, positive};
use crate::io::output::{Output, require_usable_file};
use crate::mesh::Mesh;
use crate::mesh::grid::Grid;
use crate::mesh::quality::{Quality, QualitySummary};
use crate::mesher::{Mesher, box_around};
use crate::network::Network;
use crate::progress::{Observer, stop_if_cancelled};
use crate::results::quality_blocks;

// What takes the place of the case's `[mesh]` keys of the same names, and where the mesh goes.
#[derive(clap::Args)]
pub struct MeshRequest {
    /// The domain: its lower corner, then its upper one [default: the input's, or around the fractures]
    #[arg(long = "box", value_name = "X0,Y0[,Z0],X1,Y1[,Z1]", value_parser = corners, allow_hyphen_values = true)]
    pub bounds: Option<Bounds>,
    /// The length of cell edges [default: the input's, or a tenth of the box]
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    pub size: Option<f64>,
    /// A smaller length on fractures
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    pub size_at_fractures: Option<f64>,
    /// A smaller length at buried tips
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    pub size_at_tips: Option<f64>,
    /// A smaller length at intersections
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    pub size_at_intersections: Option<f64>,
    /// How much the length grows per distance from those places [default: 0.3]
    #[arg(long, value_name = "RATE", value_parser = positive)]
    pub growth: Option<f64>,
    /// The time that Gmsh may take [default: 1800]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    pub timeout: Option<f64>,
    /// A folder for the measures of each cell's quality; open its quality.vtm
    #[arg(long, value_name = "DIR")]
    pub quality: Option<PathBuf>,
    #[arg(skip)]
    pub mesher: Option<Mesher>,
    #[arg(skip)]
    pub snap: Option<f64>,
    /// A file for the mesh: `.msh`, `.vtu` or `.vtk`.
    #[arg(skip)]
    pub file: Option<PathBuf>,
    /// Whether a `.msh` file is binary.
    #[arg(skip)]
    pub binary: bool,
}

fn corners(text: &str) -> Result<Bounds, &'static str> {
    let numbers: Option<Vec<f64>> =
        text.split([',', ' ', '[', ']']).filter(|word| !word.is_empty()).map(number::finite).collect();
    numbers
        .and_then(|numbers| Bounds::from_corners(&numbers))
        .ok_or("expected the lower corner and then the upper one, as in 0,0,0,1,1,1")
}

/// A mesh that has been made. It serializes to the JSON of `fissura mesh`.
#[derive(Serialize)]
pub struct Meshing {
    #[serde(flatten)]
    pub statistics: NetworkStatistics,
    pub quality: QualitySummary,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    /// What other programs will miss in the file.
    #[serde(skip)]
    pub shortcoming: Option<&'static str>,
    /// With a group for each fracture.
    #[serde(skip)]
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    pub tagged: (Mesh, Network),
}

impl Case {
    /// Does all that `fissura mesh` does.
    pub(crate) fn mesh(&self, request: &MeshRequest, observer: &dyn Observer) -> Result<Meshing> {
        let file = request.file.as_deref().map(|path| MeshFile::new(path, request.binary)).transpose()?;
        if let Some(file) = &file {
            require_usable_file(file.path)?;
        }
        let case = request.applied_to(self.clone(), observer)?;
        let mut mesh = case.load(observer)?.connect(observer)?;
        let assignment = case.assign(&mut mesh, observer)?;
        let tagging = &assignment.tagging;
        let network = tagging.network(&mesh);
        case.note_doubts(&mesh, tagging, &network, observer);
        tagging.add_groups_to(&mut mesh);
        let statistics = NetworkStatistics::of(&mesh, &network, tagging)?;

        let mut output = Output::sparing(&case.files);
        let mut shortcoming = None;
        if let Some(file) = &file {
            let elements = elements_to_save(&mesh, &assignment, &case.physics, file);
            file.write(&mut output, &elements, None)?;
            shortcoming = file.shortcoming(&elements);
        }
        let quality = Quality::of(&mesh, &network.faces);
        if let Some(folder) = &request.quality {
            quality_blocks(&mesh, &network.faces, &quality).write(&mut output, folder, mesh.comm())?;
        }
        stop_if_cancelled(observer)?;
        output.commit()?;
        let output = file.map(|file| file.path.to_string_lossy().into());
        Ok(Meshing { statistics, quality: quality.summary(), output, shortcoming, tagged: (mesh, network) })
    }
}

impl MeshRequest {
    /// The case, with this request's settings in place of its own.
    fn applied_to(&self, mut case: Case, observer: &dyn Observer) -> Result<Case> {
        let bounds = self.bounds;
        let options = &mut case.meshing;
        options.timeout = self.timeout.or(options.timeout);
        options.sizing.at_fractures = self.size_at_fractures.or(options.sizing.at_fractures);
        options.sizing.at_tips = self.size_at_tips.or(options.sizing.at_tips);
        options.sizing.at_intersections = self.size_at_intersections.or(options.sizing.at_intersections);
        options.sizing.growth = self.growth.unwrap_or(options.sizing.growth);
        let mesher = self.mesher.unwrap_or(options.mesher);
        let asks_for_sizes = options.shapes_cells() || options.has_cavities() || self.size.or(self.growth).is_some();
        let keeps_grid = !asks_for_sizes && bounds.is_none() && mesher == Mesher::Auto && case.outlines().is_empty();
        match case.source.clone() {
            Source::Script { path, size } => {
                ensure!(bounds.is_none(), "a script sets its own domain; leave out --box");
                ensure!(
                    mesher != Mesher::Gmsh || !case.meshing.shapes_cells(),
                    "Gmsh takes a script's refinement from the script; leave out --mesher to refine its mesh"
                );
                case.source = Source::Script { path, size: self.size.or(size) };
            }
            Source::File { .. } | Source::InMemory(_) if mesher == Mesher::Cut && bounds.is_none() => {
                case.meshing.sizing.size = self.size.or(case.meshing.sizing.size);
            }
            Source::Grid { .. } if keeps_grid => {}
            Source::Grid { grid: Grid { bounds: own, .. }, .. } | Source::Box { bounds: own, .. } => {
                self.mesh_a_box(&mut case, bounds.or(Some(own)), observer)?;
            }
            Source::Missing | Source::File { .. } | Source::InMemory(_) => {
                self.mesh_a_box(&mut case, bounds, observer)?;
            }
        }
        case.choose_mesher(self.mesher, self.snap)?;
        Ok(case)
    }

    fn mesh_a_box(&self, case: &mut Case, bounds: Option<Bounds>, observer: &dyn Observer) -> Result<()> {
        let bounds = bounds
            .or_else(|| box_around(&case.outlines(), observer))
            .ok_or_else(|| invalid!("{} gives no domain and no fractures; give --box", case.name))?;
        let size = self.size.or(case.meshing.sizing.size).unwrap_or_else(|| {
            let size = bounds.longest_side() / 10.0;
            observer.note(&format!("no --size was given, so cells are about {} across", rounded(size, 4)));
            size
        });
        case.meshing.sizing.size = Some(size);
        case.source = Source::Box { bounds, scale: 1.0 };
        Ok(())
    }
}
