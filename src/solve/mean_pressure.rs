//! The mean pressure on each named boundary.

use super::Solution;
use super::loads::Integrator;
use crate::comm::Reduction;
use crate::error::Result;

impl Solution {
    /// For each boundary that has faces, the mean of the scheme's pressure over them. The edge of a
    /// fracture counts with its aperture.
    pub(crate) fn mean_pressures(&self) -> Result<Vec<(String, f64)>> {
        let problem = &self.form.problem;
        let names = &problem.physics.boundary_names;
        let mut integrals_and_areas = vec![[0.0; 2]; names.len()];
        let mut integrator = Integrator::default();
        for outlet in problem.outlets().iter().filter(|outlet| outlet.condition.given.is_some() && problem.owns(outlet))
        {
            integrator.visit(&*self.form.scheme, outlet.into());
            integrator.add(&*self.form.scheme, |_| outlet.width);
            let [integral, area] = &mut integrals_and_areas[outlet.condition.name];
            for (unknown, weight) in integrator.loads.drain(..) {
                *integral += weight * self.pressure_above_datum(unknown);
                *area += weight;
            }
        }
        problem.mesh().comm().reduce(integrals_and_areas.as_flattened_mut(), Reduction::Sum)?;
        let with_faces = names.iter().zip(integrals_and_areas).filter(|(_, [_, area])| *area > 0.0);
        Ok(with_faces.map(|(name, [integral, area])| (name.clone(), self.datum + integral / area)).collect())
    }
}
