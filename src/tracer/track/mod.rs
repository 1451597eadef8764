//! Particles that follow a steady flow.
//!
//! Each element is cut into simplices, called *pieces*. In a piece the velocity is the lowest-order Raviart-Thomas
//! field of its facets' fluxes, whose paths are straight and have a closed form. A particle chooses its way by flux
//! wherever water mixes: at a junction, in a well, and where it leaves a fracture for the rock.
//!
//! Particles that start in proportion to the flux thus fill the pores evenly, so their mean travel time is
//! exactly the pore volume that the flow sweeps, over its rate.

// A module uses only those above it.
mod draws;
mod pieces;

mod passages;

mod course;

mod walk;

mod release;

pub use release::{Release, Swarm, Tracked, track};
pub use walk::{Fate, Waypoint};
