//! Particle tracking.
