//! Single-phase Darcy flow in fractured rock, with pressure jumps across the fractures.
//!
//! A [`Case`] is read from TOML and bound to its mesh as a [`Problem`]. Any [`Scheme`] turns that
//! into a [`Solution`], which has pressures, boundary rates and conservative [`Flux`]es, and can be
//! written for ParaView.
//!
//! ```
//! use fissura::{Case, FluxKind, Options, Scheme};
//!
//! // A barrier across a square, as resistive as the rock around it.
//! let case = Case::parse(
//!     r#"
//!     mesh = { box = [[0, 0], [1, 1]], cells = [8, 8] }
//!     matrix = [{ permeability = 1 }]
//!     fracture = [{ where = "x == 0.5", aperture = 0.01, permeability = 0.01 }]
//!     boundary = [{ group = "xmin", pressure = 1 }, { group = "xmax", pressure = 0 }]
//!     "#,
//! )?;
//! let solution = case.problem()?.solve(&Options::new(Scheme::Hfv))?;
//! assert!((solution.outflow("xmax").unwrap() - 0.5).abs() < 1e-9);
//!
//! let sides = solution.pressures_at(&[[0.499, 0.3, 0.0], [0.501, 0.3, 0.0]]);
//! assert!((sides[0].unwrap() - sides[1].unwrap() - 0.501).abs() < 1e-9);
//!
//! let exchanges = solution.fluxes().filter(|flux| flux.kind == FluxKind::Exchange);
//! assert!((exchanges.map(|flux| flux.rate.max(0.0)).sum::<f64>() - 0.5).abs() < 1e-9);
//! # Ok::<(), fissura::Error>(())
//! ```
//!
//! - Input from a program: [`Case::from_value`], [`MeshBuilder`], [`FractureNetwork`] and [`CaseInputs`].
//! - Fields as slices, and pressures at points: [`Flow`], from [`Solution::flow`] or [`SolveOutcome::flow`].
//! - What the subcommands do: [`Case::solve`], [`Case::verify`], [`Case::upscale`], [`Case::transient`], [`Case::heat`], [`Case::transport`],
//!   [`Case::track`], [`Case::compare`], [`Case::check`] and [`Case::export`].
//! - Progress, notes and cancelling: [`Observer`].
//!
//! The default feature, `cli`, adds the `fissura` program, which the library needs only to run Gmsh.
//!
//! The schemes are those of K. Brenner, J. Hennicker, R. Masson and P. Samier, *Gradient
//! discretization of hybrid-dimensional Darcy flows in fractured porous media with discontinuous
//! pressures at the matrix-fracture interfaces*, which these pages call "the paper".

// Some writers and stages are reached only through the command line; the default build finds dead code.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// A module uses only those above it.
mod error;

mod choice;
mod comm;
mod limits;
mod progress;
mod table;

mod index;

mod geometry;
mod wall_layer;

mod expr;
mod linalg;

mod system;

mod mesh;

mod network;

mod problem;

mod scheme;

mod flow;
mod second_order;

mod certify;

mod solve;

mod verify;

mod io;

mod report;
mod results;

mod export;
mod tracer;

mod upgrid;

mod gmsh;

mod mesher;

mod case;

mod workflow;

#[cfg(feature = "cli")]
mod summary;

#[cfg(feature = "cli")]
mod cli;

#[cfg(feature = "python")]
mod python;

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
#[cfg(test)]
mod testing;

pub use case::{Case, CaseInputs, FractureNetwork};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{Allocator, run as run_command_line};
pub use error::{Error, Result};
pub use export::ExportFormat;
pub use flow::{Flow, WellFlow};
pub use io::vtk::{Array, UnstructuredGrid};
pub use linalg::Solver;
pub use mesh::diagnose::{Finding, Severity};
pub use mesh::grid::Pattern;
pub use mesh::{Mesh, MeshBuilder, MeshGroup, Shape};
pub use problem::Problem;
pub use progress::{Observer, Silent};
pub use scheme::{Scheme, UnknownKind};
pub use solve::upscale::{EffectivePermeability, UpscaleConditions};
pub use solve::{ControlVolume, Flux, FluxKind, Options, Solution};
pub use tracer::transport::MassBalance;
pub use upgrid::GridFormat;
pub use workflow::accuracy::{BoundsPolicy, ErrorControl};
pub use workflow::assumptions::Assumption;
pub use workflow::check::Diagnosis;
pub use workflow::compare::{CompareRequest, MeasuredResult};
pub use workflow::export::{Export, ExportRequest};
pub use workflow::grid::{GridRequest, GridUpscaling};
pub use workflow::heat::{EnergyBalance, Heat};
pub use workflow::intervals::{BoundaryIntervals, Certainty, PermeabilityIntervals, WellIntervals};
pub use workflow::kit::Kit;
pub use workflow::solve::{SolveOutcome, SolveRequest};
pub use workflow::track::{Particles, Tracking, TravelTimes};
pub use workflow::track_request::{ParticleStart, TrackRequest};
pub use workflow::transient::{BoundaryCurves, Transient, TransientRequest, WellCurves};
pub use workflow::transport::{Transport, TransportRequest};
pub use workflow::upscale::{UpscaleRequest, Upscaling};
pub use workflow::verify::{Study, VerifyRequest};
pub use workflow::windows::WindowCurve;
