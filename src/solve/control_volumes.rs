//! The size and place of each unknown's control volume.

use super::Solution;
use crate::index::PerUnknown;
use crate::scheme::{Local, Site, UnknownKind};

/// The part of the domain on which one unknown's fluxes balance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ControlVolume {
    /// What the unknown is the pressure of.
    pub kind: UnknownKind,
    /// Where the unknown stands.
    pub position: [f64; 3],
    /// The volume of rock, or the area of fracture times its aperture; per thickness in 2D. It is zero
    /// where the scheme only balances fluxes, as HFV does on faces and edges.
    pub volume: f64,
}

impl Solution {
    /// The control volume of each unknown, in the numbering of [`crate::Flux`] and [`Self::pressure`].
    ///
    /// A volume is the integral of the unknown's basis function. So those in the rock add up to the
    /// mesh's volume, and a uniform source gives each unknown a [`Self::source`] in proportion to it.
    pub fn control_volumes(&self) -> Vec<ControlVolume> {
        let problem = &self.form.problem;
        let scheme = &*self.form.scheme;
        let empty = |kind| ControlVolume { kind, position: [0.0; 3], volume: 0.0 };
        let mut volumes = PerUnknown::from(scheme.layout().kinds().map(empty).collect::<Vec<_>>());
        let mut local = Local::default();
        let mut shares = Vec::new();
        // `thickness` turns the site's measure into a volume.
        let mut add_site = |site: Site, thickness: f64| {
            scheme.reconstruct(site, &mut local);
            let rule = scheme.basis().load_rule(local.patch.dimension);
            local.integrate(scheme.basis(), rule, |_| thickness, &mut shares);
            for ((unknown, share), position) in shares.drain(..).zip(scheme.positions(site, &local)) {
                volumes[unknown].volume += share;
                volumes[unknown].position = position.into();
            }
        };
        for cell in problem.domain.own_cells() {
            add_site(Site::Cell(cell), 1.0);
        }
        for face in problem.domain.own_fracture_faces() {
            add_site(Site::Fracture(face), problem.coefficients.fracture_faces[face.index()].aperture);
            for branch in problem.domain.branches_of(face) {
                add_site(Site::Crossing(branch), 0.0);
            }
        }
        for (unknown, well) in scheme.layout().wells().zip(&problem.physics.wells) {
            volumes[unknown].position = well.path[0].on(problem.mesh()).unwrap_or_default().into();
        }
        volumes.into_vec()
    }
}
