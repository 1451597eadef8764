//! The engine under every method: it sums local [`Terms`] into a linear system, solves that, and corrects the result.
//!
//! It knows unknowns and matrices, and nothing of meshes or physics. A method numbers its unknowns, says which are
//! given and which are jumps, and supplies its terms.
//!
//! | File | Job |
//! |---|---|
//! | `couplings.rs`, `terms.rs` | what a method supplies |
//! | `rows.rs` | which unknowns get rows, and which are solved for as differences |
//! | `assemble.rs` | the matrix and its right-hand sides |
//! | `solver.rs` | the choice of a linear solver, and what happens if it fails |
//! | `values.rs` | the solution, with the digits of its small differences |
//! | `correction.rs` | defect correction, for what the matrix has lost to rounding |

// A module uses only those above it.
mod couplings;
mod terms;

mod rows;
mod solver;

mod assemble;
mod values;

mod correction;

pub use assemble::System;
pub use correction::{Correction, Corrector};
pub use couplings::{Couplings, Pair};
pub use rows::RowNumbering;
pub use solver::LinearSolver;
pub use terms::{Forcing, Terms};
pub use values::Values;
