//! One flux through each face and each ridge, which balance in every cell and fracture face.
//!
//! HFV and the second-order solution have such fluxes. VAG's are rebuilt around each vertex.

// A module uses only those above it.
mod site_fluxes;

mod around_vertices;

mod of_scheme;
mod of_second_order;
