//! A hash of what a case's mesh is made from. Parts keep it, so that they are not used with another case.
//!
//! Stored parts depend on how it is computed: a new key may enter it only where that key is set.

use std::io::Read;
use std::path::Path;

use xxhash_rust::xxh64::Xxh64;

use super::{Case, Source};
use crate::error::{Error, Result};
use crate::geometry::{Point, Polygon, Shell};
use crate::mesher::{CavityForm, Mesher};

struct Identity(Xxh64);

impl Identity {
    fn add(&mut self, numbers: &[f64]) {
        for number in numbers {
            self.0.update(&number.to_le_bytes());
        }
    }

    /// In single precision, as the last bits of a projected corner may change.
    fn add_corner(&mut self, corner: &Point) {
        self.add(corner.map(|x| f64::from(x as f32)).as_slice());
    }

    /// Returns whether the file is there.
    fn add_file(&mut self, path: &Path) -> Result<bool> {
        let Ok(mut file) = std::fs::File::open(path) else { return Ok(false) };
        let mut buffer = vec![0; 1 << 20];
        while let count @ 1.. = file.read(&mut buffer).map_err(Error::io("read", path))? {
            self.0.update(&buffer[..count]);
        }
        Ok(true)
    }
}

impl Case {
    /// `None` if the mesh's file is not here.
    pub(crate) fn mesh_identity(&self) -> Result<Option<u64>> {
        let mut identity = Identity(Xxh64::new(0));
        match &self.source {
            Source::Missing | Source::InMemory(_) => return Ok(None),
            Source::File { path, .. } | Source::Script { path, .. } => {
                if let Source::Script { size: Some(size), .. } = self.source {
                    identity.add(&[size]);
                }
                for file in std::iter::once(path.clone()).chain(crate::io::vtk::listed_files(path)) {
                    if !identity.add_file(&file)? {
                        return Ok(None);
                    }
                }
                if self.meshing.mesher == Mesher::Cut || self.meshing.shapes_cells() || self.meshing.has_cavities() {
                    self.add_surfaces_and_sizes(&mut identity, &[]);
                }
            }
            Source::Grid { grid, perturb } => {
                identity.add(grid.bounds.min.as_slice());
                identity.add(grid.bounds.max.as_slice());
                identity.add(&grid.counts.map(|count| count as f64));
                identity.add(&[*perturb]);
                identity.0.update(crate::choice::name(grid.pattern).as_bytes());
            }
            Source::Box { bounds, .. } => self.add_surfaces_and_sizes(&mut identity, &[bounds.min, bounds.max]),
        }
        identity.add(self.meshing.snap.as_slice());
        Ok(Some(identity.0.digest()))
    }

    fn add_surfaces_and_sizes(&self, identity: &mut Identity, box_corners: &[Point]) {
        let polygons = self.outlines().into_iter().flat_map(|outline| &outline.pieces).chain(&self.meshing.imprints);
        for corner in polygons.flat_map(|polygon| polygon.corners()).chain(box_corners) {
            identity.add_corner(corner);
        }
        let sizing = &self.meshing.sizing;
        let sizes = [sizing.at_fractures, sizing.at_tips, sizing.at_intersections, sizing.size];
        identity.add(&sizes.map(Option::unwrap_or_default));
        identity.add(&[sizing.growth]);
        for (corners, size) in &sizing.refinements {
            identity.add(&[corners.len() as f64, *size]);
        }
        identity.add(sizing.surface_tolerance.as_slice());
        let layers = self.layers();
        for (key, horizons) in
            [("top", self.meshing.top.as_slice()), ("bottom", self.meshing.bottom.as_slice()), ("layer", &layers.0)]
        {
            for horizon in horizons {
                identity.0.update(key.as_bytes());
                identity.0.update(&horizon.fingerprint.to_le_bytes());
            }
        }
        let mut shells: Vec<&Shell> = self.meshing.outline.as_deref().into_iter().collect();
        for cavity in &self.meshing.cavities {
            identity.0.update(cavity.name.as_bytes());
            match &cavity.form {
                CavityForm::Closed(shell) => shells.push(shell),
                CavityForm::Round { path, radius } => {
                    identity.add(&[*radius]);
                    path.iter().for_each(|corner| identity.add(corner.as_slice()));
                }
            }
        }
        for corner in shells.into_iter().flat_map(|shell| &shell.facets).flat_map(Polygon::corners) {
            identity.add(corner.as_slice());
        }
        // Single precision would hide half a metre in map coordinates.
        for surface in self.outlines().into_iter().filter_map(|outline| outline.surface.as_ref()) {
            for point in &surface.points {
                identity.add(point.as_slice());
            }
        }
    }
}
