//! Upscales a case to a grid, and checks the grid on flows that it was not fitted to.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::accuracy::{BoundsPolicy, ErrorControl};
use super::grid_fit::{GridFit, NetworkFlows};
use super::refinement::Refinement;
use super::statistics::DomainStatistics;
use crate::case::Case;
use crate::certify::PermeabilityBounds;
use crate::error::{Result, bail, ensure};
use crate::geometry::Point;
use crate::io::output::{Output, require_usable_folder};
use crate::io::text::exact;
use crate::io::vtk::{StoredArray, write_image};
use crate::limits;
use crate::problem::Problem;
use crate::progress::{Observer, stop_if_cancelled};
use crate::results::write_paraview_script;
use crate::solve::Options;
use crate::upgrid::{self, Cells, Drive, GridFormat, Lattice};

/// What the fit takes for each cell of the grid.
const BYTES_PER_CELL: f64 = 4_000.0;
/// A scheme on a coarse mesh may be a fifth off, so the network is refined to this unless another accuracy is asked for.
const ACCURACY: f64 = 0.05;

/// What [`Case::upscale_to_grid`] should do. Start from [`Self::new`], and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GridRequest {
    /// The cells along each axis.
    pub counts: Vec<usize>,
    /// The scheme and solver for the network; by default the case's.
    pub flow: Option<Options>,
    /// The accuracy to refine the network's mesh to first; by default 0.05. Without bounds, the scheme alone is used.
    pub error: ErrorControl,
    /// The folder for `grid.csv` and `grid.vti`.
    pub folder: Option<PathBuf>,
    /// A program whose input goes there too.
    pub format: Option<GridFormat>,
}

impl GridRequest {
    /// Without writing.
    pub fn new(counts: &[usize]) -> Self {
        Self { counts: counts.into(), flow: None, error: ErrorControl::default(), folder: None, format: None }
    }
}

/// A grid that has been fitted. It serializes to the JSON of `fissura upscale --grid`.
#[derive(Serialize)]
pub struct GridUpscaling {
    #[serde(flatten)]
    pub(crate) domain: DomainStatistics,
    pub(crate) grid: GridFit,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) shortfall: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
    #[serde(skip)]
    cells: Cells,
}

impl std::fmt::Debug for GridUpscaling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "GridUpscaling({:?})", self.grid.cells)
    }
}

impl GridUpscaling {
    /// Each cell's permeabilities along the axes. Cells count along x first, then y, then z.
    pub fn permeabilities(&self) -> impl ExactSizeIterator<Item = [f64; 3]> {
        self.cells.permeabilities.iter().map(|&own| own.into())
    }

    /// In the same order.
    pub fn porosities(&self) -> &[f64] {
        &self.cells.porosities
    }

    /// Each flow that was fitted, with the grid's dissipation over the network's.
    pub fn fitted(&self) -> &[(String, f64)] {
        &self.grid.fitted
    }

    /// The same for flows that were not.
    pub fn unseen(&self) -> &[(String, f64)] {
        &self.grid.unseen
    }

    /// Why the accuracy that was asked for was not reached.
    pub fn shortfall(&self) -> Option<&str> {
        self.shortfall.as_deref()
    }
}

impl Case {
    /// Does all that `fissura upscale --grid` does.
    pub fn upscale_to_grid(&self, request: &GridRequest, observer: &dyn Observer) -> Result<GridUpscaling> {
        self.require_rock("--grid")?;
        ensure!(request.folder.is_some() || request.format.is_none(), "--format needs a folder to write to; give -o");
        request.folder.as_deref().map_or(Ok(()), require_usable_folder)?;
        let count: f64 = request.counts.iter().map(|&count| count as f64).product();
        ensure!(count > 0.0, "a grid needs at least one cell along each axis");
        limits::require_memory(count * BYTES_PER_CELL, &format!("a grid of {count} cells"), "use fewer")?;
        let by_default = (request.error.bounds != BoundsPolicy::Off).then_some(ACCURACY);
        let accuracy = request.error.accuracy.or(by_default.and(self.accuracy)).or(by_default);
        let target = ErrorControl { accuracy, ..request.error }.target(self, 1)?;
        let case = &*self.for_accuracy(target);
        let own = case.own_problem(observer)?;
        let lattice = lattice_for(&own, &request.counts)?;
        let (mut problem, mut shortfall) = (own.clone(), None);
        if let Some(target) = target {
            let adapted = Refinement { case, target, max_cells: request.error.max_cells, observer }
                .run::<PermeabilityBounds>(&own)?;
            (problem, shortfall) = (adapted.problem().clone(), adapted.shortfall);
        }
        let simplicial = own.in_simplices()?.0;
        let mut cells = Cells::of(&simplicial, lattice);
        let drive = Drive::of(&simplicial, &lattice)?;
        let network = NetworkFlows {
            problem: &problem,
            is_refined: target.is_some(),
            options: request.flow.clone().unwrap_or(self.options()),
            lattice,
            observer,
        };
        let grid = network.fit(&mut cells, &drive, &self.physics)?;

        let mut output = None;
        if let Some(folder) = &request.folder {
            let mut files = Output::sparing(&self.files);
            output = Some(write_cells(&cells, &mut files, folder)?);
            if let Some(format) = request.format {
                let drive = self.drive_to_write(drive, &own, &lattice, observer)?;
                output = Some(format.write(&cells, &drive, &self.physics, &mut files, folder)?);
            }
            stop_if_cancelled(observer)?;
            files.commit_listed(folder, "grid")?;
        }
        if self.physics.matrix.iter().all(|(_, rock)| rock.storage.porosity.is_none()) {
            observer.note("the rock has no `porosity`, so the cells have only that of their fractures");
        }
        let domain = DomainStatistics::of(problem.mesh(), &problem.domain.network)?;
        Ok(GridUpscaling { domain, grid, shortfall, output: output.map(|path| path.to_string_lossy().into()), cells })
    }

    fn drive_to_write(
        &self,
        own: Drive,
        problem: &Problem,
        lattice: &Lattice,
        observer: &dyn Observer,
    ) -> Result<Drive> {
        let physics = &self.physics;
        let wells = physics.wells.iter().map(|well| &well.place);
        if let Some(place) = wells.chain(physics.source_places()).next() {
            observer.warning(&format!(
                "the model has the case's boundaries, and no wells or sources, such as that of {place}; add those there"
            ));
        }
        if !own.contacts.is_empty() {
            return Ok(own);
        }
        observer.warning("no boundary of the case gives a pressure, so the model has a drop of 1 along x instead");
        upgrid::fitted_flows(lattice.dimension)[0].drive(lattice, &problem.mesh().bounds)
    }
}

fn lattice_for(problem: &Problem, counts: &[usize]) -> Result<Lattice> {
    let mesh = problem.mesh();
    let is_box = mesh.bounds.dimension() == mesh.dimension
        && problem.assignment.boundary.iter().all(|&face| mesh.box_side(face as usize).is_some());
    ensure!(is_box, "--grid needs a domain that is a box along the axes; leave out its terrain, outline and cavities");
    let counts = match (mesh.dimension, counts) {
        (2, &[x, y] | &[x, y, 1]) => [x, y, 1],
        (3, &[x, y, z]) => [x, y, z],
        (dimension, _) => bail!("the domain is {dimension}D; give --grid {dimension} numbers"),
    };
    Ok(Lattice::new(&mesh.bounds, counts))
}

/// Returns the table's path.
fn write_cells(cells: &Cells, output: &mut Output, folder: &Path) -> Result<PathBuf> {
    let Cells { lattice, permeabilities, porosities } = cells;
    output.file(&folder.join("grid.csv"), |out| {
        writeln!(out, "i,j,k,kx,ky,kz,porosity")?;
        for (cell, (own, &porosity)) in permeabilities.iter().zip(porosities).enumerate() {
            let [i, j, k] = lattice.place(cell);
            writeln!(out, "{i},{j},{k},{}", [own.x, own.y, own.z, porosity].map(exact).join(","))?;
        }
        Ok(())
    })?;
    let along = [0, 1, 2].map(|axis| permeabilities.iter().map(|own: &Point| own[axis]).collect::<Vec<_>>());
    let named = ["kx", "ky", "kz", "porosity"].into_iter().zip(along.iter().chain([porosities]));
    let arrays = named.map(|(name, values)| StoredArray::typed(name, "Float64", 1, values)).collect();
    let mut counts = lattice.counts;
    counts[lattice.dimension..].fill(0);
    output.file(&folder.join("grid.vti"), |out| {
        write_image(out, lattice.origin.into(), lattice.spacing.into(), counts, arrays)
    })?;
    write_paraview_script(&folder.join("grid.vti"), output)?;
    Ok(folder.join("grid.csv"))
}
