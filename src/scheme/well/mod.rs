//! Connects wells to a scheme's unknowns, so that their pressure does not depend on the mesh.
//!
//! A well has one potential `p`. The mesh takes its water at a *ring* just outside its wall, and each cell or
//! fracture face that the ring passes through is a *connection*, with the rate
//!
//! ```text
//! q = C (p - Σ w_i u_i),      C = T m / R
//! ```
//!
//! The weights `w` interpolate the unknowns at the middle of that part of the ring, and share `q` among them.
//! `T` is the host's conductance across the well, and `m` the open length that the connection stands for.
//!
//! The resistance `R` makes up for what the mesh cannot resolve. It comes from a small problem on the cells
//! around each stretch, whose exact solution is known: see [`mod@calibrate`]. For cubes and two-point fluxes it is
//! Peaceman's (1978), but it suits any cells, any anisotropy and any scheme. The skin is added to it, and what
//! nearby walls and the well's ends do.

mod calibrate;
mod local_problem;
mod local_terms;
mod rim;
mod space;

use std::f64::consts::TAU;
use std::sync::Arc;

pub use calibrate::Ring;
pub use space::SchemeSpace;

use crate::error::{Result, rounded};
use crate::geometry::Point;
use crate::index::ElementId;
use crate::problem::Problem;
use crate::problem::well::{Mirrors, Nearby, OpenLength, RingShare, Stretch, WallPiece};
use crate::progress::Observer;
use crate::scheme::Site;
use calibrate::calibrate;
use local_problem::Calibrated;

/// The skin of a hole that has none, which keeps its connections finite.
const LEAST_SKIN: f64 = 1e-4;

/// Where a well is open to one cell or fracture face.
#[derive(Clone)]
pub struct Connection {
    /// An index into the case's wells.
    pub well: usize,
    pub host: ElementId,
    /// The middle of its part of the ring.
    pub position: Point,
    /// The distances of its ends along the well. They are the same at the crossing of a fracture.
    pub span: [f64; 2],
    /// `C`.
    pub conductance: f64,
    /// `T m`: the conductance for a unit of resistance.
    pub host_conductance: f64,
    /// What was added to the resistance to keep it positive, as the matrix needs.
    pub excess: f64,
    /// The area of the host's flow that the hole takes in and lets out again. The ring itself does not draw it.
    pub width: f64,
    /// The nodes of the space, each with its `w`. These add up to 1.
    pub weights: Vec<(u32, f64)>,
    /// `None` on the wall of a hole.
    pub gap: Option<Gap>,
}

/// What lies between a well's wall and its connection to the mesh. Its resistances are parts of `R`.
#[derive(Clone)]
pub struct Gap {
    /// The connections of one ring follow each other.
    pub ring: Arc<Ring>,
    /// `m`.
    pub measure: f64,
    /// What the well's ends and nearby mirrors add.
    pub corrections: f64,
    pub skin: f64,
}

impl Connection {
    /// `R` less the skin.
    pub fn steady_resistance(&self) -> f64 {
        self.host_conductance / self.conductance - self.gap.as_ref().map_or(0.0, |gap| gap.skin)
    }
}

/// This rank's connections. Every rank calls this.
pub fn connect(problem: &Problem, space: &SchemeSpace) -> Result<Vec<Connection>> {
    if problem.physics.wells.is_empty() {
        return Ok(Vec::new());
    }
    let nearby = Nearby::new(problem);
    let mut connections: Vec<_> =
        problem.wall_pieces()?.iter().flat_map(|piece| connect_wall(problem, space, piece)).collect();
    for well in 0..problem.physics.wells.len() {
        let stretches = nearby.stretches(well)?;
        let mut open_length: Option<OpenLength> = None;
        for (number, (ring, shares)) in calibrate(&nearby, space, &stretches)?.into_iter().enumerate() {
            let stretch = &ring.stretch;
            if stretch.plane.is_some() || !stretch.has_axis() {
                open_length = None;
            } else if !open_length.as_ref().is_some_and(|known| known.holds(stretch)) {
                open_length = Some(OpenLength::around(&nearby, &stretches, number)?);
            }
            connections.extend(connect_stretch(&nearby, space, Arc::new(ring), shares, open_length.as_ref()));
        }
    }
    Ok(connections)
}

/// The wall of a hole needs no calibration. Each of its unknowns is tied to the well through the skin alone.
fn connect_wall(problem: &Problem, space: &SchemeSpace, piece: &WallPiece) -> Vec<Connection> {
    let WallPiece { well, host, centre: position, span, .. } = *piece;
    let site = Site::from(&piece.outlet);
    let whole = piece.conductance * problem.mesh().simplex_on(problem.vertices_of(&piece.outlet)).measure();
    let connection = |(node, share): (u32, f64)| Connection {
        well,
        host,
        position,
        span,
        conductance: share * whole / problem.physics.wells[well].skin.max(LEAST_SKIN),
        host_conductance: share * whole / TAU,
        excess: 0.0,
        width: 0.0,
        weights: vec![(node, 1.0)],
        gap: None,
    };
    space.nodes_on(site).into_iter().zip(space.loads_on(site, &[(position, 1.0)])).map(connection).collect()
}

fn connect_stretch(
    nearby: &Nearby,
    space: &SchemeSpace,
    ring: Arc<Ring>,
    shares: Vec<Calibrated>,
    open_length: Option<&OpenLength>,
) -> Vec<Connection> {
    let stretch = &ring.stretch;
    let mirrors = Mirrors::new(nearby, stretch);
    let mut connections = Vec::new();
    for Calibrated { share, resistance } in shares {
        let [of_ends, of_mirrors] = corrections(resistance, stretch, &share, &mirrors, open_length);
        let wanted = resistance + of_ends + of_mirrors + stretch.skin;
        let least = stretch.section.potential(stretch.wall, 1.01 * stretch.wall);
        let gap = Gap {
            ring: ring.clone(),
            measure: share.measure,
            corrections: of_ends + of_mirrors,
            skin: stretch.skin.min(wanted - least).max(0.0),
        };
        let resistance = wanted.max(least);
        let conductivity = nearby.problem.conductivity(share.host);
        let thickness = nearby.problem.thickness(share.host);
        let host_conductance = stretch.section.conductance(&conductivity) * share.measure;
        connections.push(Connection {
            well: stretch.well,
            host: share.host,
            position: share.centroid,
            span: span_of(stretch, &share),
            conductance: host_conductance / resistance,
            host_conductance,
            excess: if stretch.section.dimension == 2 { resistance - wanted } else { 0.0 },
            // A round hole draws in twice its own width of a uniform flow.
            width: if stretch.section.dimension == 2 { 4.0 * stretch.wall * share.measure * thickness } else { 0.0 },
            weights: space.weights_at(share.host, &conductivity, &share.centroid),
            gap: Some(gap),
        });
    }
    connections
}

fn span_of(stretch: &Stretch, share: &RingShare) -> [f64; 2] {
    if stretch.has_axis() { share.range.map(|distance| stretch.span[0] + distance) } else { stretch.span }
}

/// What a well's ends, and then what nearby mirrors, add to the resistance of an endless one.
fn corrections(
    endless: f64,
    stretch: &Stretch,
    share: &RingShare,
    mirrors: &Mirrors,
    open_length: Option<&OpenLength>,
) -> [f64; 2] {
    if stretch.section.dimension == 1 {
        return [0.0; 2];
    }
    let equivalent_radius = stretch.ring_radius().max(stretch.wall * (TAU * endless).exp());
    let without_ends = stretch.section.potential(stretch.wall, equivalent_radius);
    let with_ends =
        open_length.map_or(without_ends, |open| open.resistance(stretch, span_of(stretch, share), equivalent_radius));
    // A short screen has a short image too.
    let of_mirrors = mirrors.resistance(share, equivalent_radius) * (with_ends / without_ends).min(1.0);
    [with_ends - without_ends, of_mirrors]
}

/// Warns of each well whose resistance is too high by more than about 1%. Every rank calls this.
pub fn warn_of_excess(problem: &Problem, connections: &[Connection], observer: &dyn Observer) -> Result<()> {
    for (number, well) in problem.physics.wells.iter().enumerate() {
        let own = connections.iter().filter(|connection| connection.well == number);
        let excess = own.clone().map(|connection| connection.host_conductance * connection.excess).sum();
        let conductance = own.map(|connection| connection.host_conductance).sum();
        let [excess, conductance] = problem.mesh().comm().sums([excess, conductance])?;
        if excess > 0.01 * conductance {
            observer.warning(&format!(
                "on these cells the scheme gives well `{}` too much resistance, as a skin of {} would; VAG or \
                 --accuracy does better",
                well.name,
                rounded(TAU * excess / conductance, 2)
            ));
        }
    }
    Ok(())
}
