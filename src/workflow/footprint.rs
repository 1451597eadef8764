//! Estimates the memory that a job takes at its peak, so that one that cannot fit is refused before the work.
//!
//! The figures are the peaks of runs on grids without fractures, over their cells.

use crate::case::{Case, Source};
use crate::error::{Result, counted, rounded};
use crate::limits;
use crate::mesh::{Mesh, Shape};
use crate::problem::{Physics, Problem};
use crate::progress::Observer;
use crate::scheme::Scheme;

/// What bounds take for each simplex, in 2D and 3D, where many faces are fractures.
const BOUNDS: [f64; 2] = [3_000.0, 12_000.0];
/// What they keep for each simplex, of each of their solves.
const SOLVED_PAIR: [f64; 2] = [120.0, 200.0];
/// What a sample of a line takes while it is found and written.
const SAMPLE: f64 = 200.0;

/// A part of a job. Each frees most of its memory before the next begins.
#[derive(Clone, Copy)]
pub enum Stage {
    Solve(Scheme),
    /// Bounds that take this many solves.
    Bounds(usize),
    Transient(Scheme),
    Transport,
    /// Of heat, or of a tracer that diffuses or disperses.
    Spreading,
    Track,
}

impl Stage {
    /// The rate or the pressure of each boundary and each well takes a solve of its own.
    pub fn bounds_of(physics: &Physics) -> Self {
        Self::Bounds(1 + physics.boundary_names.len() + physics.wells.len())
    }

    /// Refinement keeps the solves of one mesh while it does those of the next.
    pub fn refined(self) -> Self {
        if let Self::Bounds(solves) = self { Self::Bounds(2 * solves) } else { self }
    }

    pub fn bytes_per_cell(self, shape: Shape) -> f64 {
        // Bounds split a cell into at least this many simplices.
        let (simplices, [vag, hfv, transport, track]) = match shape {
            Shape::Point | Shape::Line | Shape::Triangle => (1.0, [400.0, 650.0, 780.0, 900.0]),
            Shape::Quadrilateral | Shape::Polygon => (2.0, [630.0, 850.0, 1_050.0, 1_800.0]),
            Shape::Tetrahedron => (1.0, [380.0, 1_050.0, 1_150.0, 1_050.0]),
            Shape::Pyramid => (2.0, [580.0, 1_500.0, 1_550.0, 3_400.0]),
            Shape::Prism => (3.0, [720.0, 1_300.0, 1_700.0, 5_500.0]),
            Shape::Hexahedron => (5.0, [1_200.0, 1_700.0, 1_750.0, 8_200.0]),
            Shape::Polyhedron => (5.0, [2_600.0, 2_800.0, 2_800.0, 8_200.0]),
        };
        let dimension = usize::from(shape.dimension() == 3);
        match self {
            Self::Solve(Scheme::VagFe | Scheme::VagCv) => vag,
            Self::Solve(Scheme::Hfv) => hfv,
            Self::Bounds(solves) => simplices * (BOUNDS[dimension] + solves as f64 * SOLVED_PAIR[dimension]),
            Self::Transient(scheme) => 2.0 * Self::Solve(scheme).bytes_per_cell(shape),
            Self::Transport => transport,
            Self::Spreading => 2.5 * transport,
            Self::Track => track,
        }
    }

    /// How many memory holds.
    pub fn fitting_simplices(self, dimension: usize) -> usize {
        let simplex = if dimension <= 2 { Shape::Triangle } else { Shape::Tetrahedron };
        (limits::memory() / self.bytes_per_cell(simplex)).min(limits::CELLS as f64 / 10.0) as usize
    }

    /// `census` has the number of cells of each shape.
    fn require_room_for(self, census: &[(Shape, f64)]) -> Result<()> {
        const COARSER: &str = "use fewer cells";
        let cells = rounded(census.iter().map(|(_, count)| count).sum(), 3);
        let bytes = census.iter().map(|&(shape, count)| count * self.bytes_per_cell(shape)).sum();
        let (work, cure) = match self {
            Self::Solve(scheme) | Self::Transient(scheme) => (format!("solving with {scheme}"), COARSER),
            Self::Bounds(solves) => (
                format!("finding bounds, with {} in memory,", counted(solves, "solution")),
                "use fewer cells, wells or named boundaries, or leave out --accuracy and --bounds on",
            ),
            Self::Transport | Self::Spreading => ("carrying a tracer".into(), COARSER),
            Self::Track => ("tracking particles".into(), "use fewer cells, or triangles or tetrahedra"),
        };
        limits::require_memory(bytes, &format!("{work} on {cells} cells"), cure)
    }

    pub fn require_room_on(self, mesh: &Mesh) -> Result<()> {
        let mut census: Vec<_> = mesh.census().into_iter().map(|(shape, count)| (shape, count as f64)).collect();
        census.extend((!mesh.has_rock()).then(|| (Shape::Triangle, mesh.bulk_count() as f64)));
        self.require_room_for(&census)
    }
}

impl Case {
    /// The case's problem, unless memory cannot hold one of the stages on it.
    pub(super) fn problem_with_room_for(&self, stages: &[Stage], observer: &dyn Observer) -> Result<Problem> {
        self.require_room_before_meshing(stages)?;
        let problem = self.own_problem(observer)?;
        stages.iter().try_for_each(|stage| stage.require_room_on(problem.mesh()))?;
        Ok(problem)
    }

    /// Judges by the cells that the case's mesh is known to have at least.
    pub(super) fn require_room_before_meshing(&self, stages: &[Stage]) -> Result<()> {
        let is_whole_box = self.meshing.top.is_none() && self.meshing.bottom.is_none() && !self.meshing.has_cavities();
        let census = match &self.source {
            Source::Grid { grid, .. } => grid.census(),
            Source::Box { bounds, scale } if is_whole_box && !self.meshes_no_rock() => {
                // About 2.3 triangles fill a square of the size, and 4.5 tetrahedra a cube.
                let (shape, per_cube) =
                    if bounds.dimension() == 2 { (Shape::Triangle, 2.3) } else { (Shape::Tetrahedron, 4.5) };
                let size = scale * self.meshing.sizing.coarsest(bounds);
                let cells = per_cube * bounds.measure() / size.powi(bounds.dimension() as i32);
                limits::require_room_for(cells, "use a larger size").map_err(|error| error.at(&self.name))?;
                vec![(shape, cells)]
            }
            _ => Vec::new(),
        };
        stages.iter().try_for_each(|stage| stage.require_room_for(&census)).map_err(|error| error.at(&self.name))
    }

    pub(super) fn require_room_for_lines(&self) -> Result<()> {
        for line in &self.lines {
            let what = format!("the line `{}`, with {} samples,", line.name, line.points);
            limits::require_memory(line.points as f64 * SAMPLE, &what, "give it fewer `points`")?;
        }
        Ok(())
    }
}
