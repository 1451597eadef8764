//! The product as its users meet it: the library's API and the `fissura` program.

mod accuracy;
mod alone;
mod as_written;
mod backbone;
mod battery;
mod checking;
mod closed_forms;
mod cutting;
#[cfg(feature = "mpi")]
mod distributed;
mod exports;
mod fields;
mod file_formats;
mod gravity;
mod grids;
mod heat;
mod holes;
mod inputs;
mod invariance;
mod library;
mod manual;
mod meshing;
mod networks;
mod other_results;
mod oversized;
mod recipes;
mod released;
mod reports;
mod robustness;
mod schedules;
mod selection;
mod silent_faults;
mod slivers;
mod snapping;
mod support;
mod terrain;
mod tracking;
mod transient;
mod transport;
mod unknowns;
mod upscaling;
mod verification;
mod well_paths;
mod wells;

#[cfg(not(feature = "mpi"))]
#[test]
#[ignore = "needs MPI and hypre; add --features mpi"]
fn distributed() {
    panic!("this build has no MPI");
}
