//! Permeabilities that no rock or fracture has, which show that a unit was lost on the way.
//!
//! Units are the user's to choose, so this judges only a case that is plainly in SI: it has water's viscosity in
//! Pa s, or a permeability as small as only rock in m² has.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::Problem;
use crate::error::{counted, rounded};
use crate::mesh::diagnose::{Finding, Offenders, Severity};
use crate::table::indices_where;

/// From boiling to freezing, with some room, in Pa s.
const WATER_VISCOSITIES: RangeInclusive<f64> = 1e-4..=1e-2;
/// The permeabilities of a sandstone, of the coarsest gravel, and of an open slot 3.5 cm wide, in m².
const SANDSTONE: f64 = 1e-12;
const GRAVEL: f64 = 1e-6;
const WIDE_SLOT: f64 = 1e-4;
/// A fracture may have this many times the permeability `a² / 12` of parallel plates, as its aperture may be nominal.
const PAST_PLATES: f64 = 1e4;

const CURE: &str = "check the units: a millidarcy is 9.87e-16 m², and a conductivity of 1 m/s is about 1e-7 m²";

impl Problem {
    pub(crate) fn absurd_values(&self) -> Vec<Finding> {
        let cells = (0..self.mesh().cell_count()).into_par_iter();
        let tightest = cells.map(|cell| self.rock_permeability(cell)).reduce(|| f64::INFINITY, f64::min);
        if tightest > SANDSTONE && !WATER_VISCOSITIES.contains(&self.physics.viscosity) {
            return Vec::new();
        }
        self.absurd_rock().into_iter().chain(self.absurd_fractures()).collect()
    }

    /// The largest entry of the tensor.
    fn rock_permeability(&self, cell: usize) -> f64 {
        self.mobility(cell).amax() * self.physics.viscosity
    }

    fn absurd_rock(&self) -> Option<Finding> {
        let cells = indices_where(self.mesh().cell_count(), |cell| self.rock_permeability(cell) > GRAVEL);
        let first = *cells.first()? as usize;
        let formula = self.rock(first).permeability.as_ref()?;
        Finding::of("absurd-permeability", Severity::Warning, Offenders::Cells(cells), |count| {
            format!(
                "{} gives {} more than the coarsest gravel has, such as {} m² in {}; {CURE}",
                formula.entries[0].place,
                counted(count, "cell"),
                rounded(self.rock_permeability(first), 3),
                self.mesh().cell_place(first)
            )
        })
    }

    fn absurd_fractures(&self) -> Option<Finding> {
        let (network, coefficients) = (&self.domain.network, &self.coefficients.fracture_faces);
        let permeability = |index: usize| coefficients[index].mobility.amax() * self.physics.viscosity;
        let most = |index: usize| WIDE_SLOT.min(PAST_PLATES * coefficients[index].aperture.powi(2) / 12.0);
        let indices = indices_where(coefficients.len(), |index| permeability(index) > most(index));
        let first = *indices.first()? as usize;
        let faces = indices.iter().map(|&index| network.faces[index as usize]).collect();
        Finding::of("absurd-permeability", Severity::Warning, Offenders::Faces(faces), |count| {
            format!(
                "the permeability of {} is past that of any real fracture: `{}` has {} m², with an aperture of {} m; \
                 {CURE}",
                counted(count, "fracture face"),
                network.fractures[network.face_fractures[first] as usize].name,
                rounded(permeability(first), 3),
                rounded(coefficients[first].aperture, 3)
            )
        })
    }
}
