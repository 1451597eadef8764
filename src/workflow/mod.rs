//! Whole jobs, from a case to a typed result. Each result serializes to the JSON of the subcommand
//! that does the same job; the subcommand only parses its flags, calls here, and prints.

// A module uses only those above it.
mod solve_report;
pub mod spread;
pub mod statistics;
pub mod tag;

mod footprint;

pub mod accuracy;
mod facts;
pub mod import;
pub mod intervals;
pub mod parts;

pub mod check;
pub mod export;
pub mod init;
pub mod mesh;
pub mod network;
pub mod network_file;
pub mod solve;
mod solve_adaptively;
mod solve_fields;
pub mod tracer_flow;
pub mod track;
mod track_files;
mod track_report;
pub mod track_request;
pub mod transport;
mod transport_files;
pub mod upscale;
pub mod verify;

mod open;
