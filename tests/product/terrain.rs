//! Terrain, layers and curved faults.
