//! The face fluxes of a scheme's solution.

use super::around_vertices::rebuild_around_vertices;
use super::site_fluxes::SiteFluxes;
use crate::error::Result;
use crate::flow::FaceFluxes;
use crate::scheme::Scheme;
use crate::solve::Solution;
use crate::table::widen;

impl FaceFluxes {
    pub(in crate::solve) fn of_scheme(solution: &Solution) -> Result<Self> {
        let sites = SiteFluxes::new(solution)?;
        let mut fluxes = Self::zero(sites.problem());
        match solution.scheme() {
            Scheme::Hfv => fluxes.copy_from_faces(&sites),
            Scheme::VagFe | Scheme::VagCv => rebuild_around_vertices(&sites, &mut fluxes),
        }
        fluxes.sources = sites.sources;
        Ok(fluxes)
    }

    /// For a scheme with one unknown on each face of a cell, and one on each ridge of a fracture face.
    fn copy_from_faces(&mut self, sites: &SiteFluxes) {
        let mesh = sites.problem().mesh();
        for cell in 0..mesh.cell_count() {
            for (face, &rate) in widen(&mesh.cell_faces[cell]).zip(sites.outflows_of(cell)) {
                self.set_outflow(cell, face, rate);
            }
        }
        self.branches.copy_from_slice(&sites.outflows[mesh.cell_faces.items().len()..]);
    }
}
