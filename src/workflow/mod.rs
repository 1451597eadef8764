//! Whole jobs, from a case to a typed result. Each result serializes to the JSON of the subcommand
//! that does the same job; the subcommand only parses its flags, calls here, and prints.

pub mod accuracy;
pub mod assumptions;
mod best_estimates;
pub mod check;
pub mod compare;
mod compare_files;
pub mod comparison;
mod curve_probe;
mod drawings;
pub mod export;
mod facts;
mod footprint;
pub mod grid;
mod grid_fit;
pub mod heat;
mod heat_job;
pub mod import;
pub mod init;
pub mod intervals;
pub mod kit;
#[cfg(feature = "cli")]
pub mod mesh;
pub mod network;
pub mod network_file;
#[cfg(feature = "cli")]
pub mod numerics;
mod open;
pub mod parts;
mod plausibility;
mod probes;
mod refinement;
pub mod run_summary;
mod saved_mesh;
mod series;
mod settling;
pub mod solve;
mod solve_report;
pub mod spread;
pub mod statistics;
pub mod tag;
pub mod tracer_flow;
pub mod track;
mod track_files;
mod track_job;
mod track_report;
pub mod track_request;
pub mod transient;
mod transient_files;
mod transient_job;
mod transient_probe;
pub mod transport;
mod transport_files;
mod transport_job;
pub mod upscale;
pub mod verify;
pub mod windows;
