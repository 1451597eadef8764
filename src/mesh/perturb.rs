//! Moves vertices at random while the surfaces that define the problem stay where they are.

use rand::{RngExt, SeedableRng};

use super::faces::fingerprint;
use super::{Mesh, diagnose};
use crate::error::{Result, invalid};
use crate::geometry::Point;
use crate::table::widen;

/// The marked faces around one vertex.
#[derive(Clone, Copy)]
struct Star {
    mark: u64,
    normal: Point,
    /// All have the same mark and normal.
    flat: bool,
    /// Zero when their ridges at the vertex pair up, so that the vertex is not on a rim.
    unpaired: u64,
}

impl Mesh {
    /// Moves each vertex to a random point of the ellipsoid with semi-axes `reach`; the same
    /// points every time. Faces with a `mark` keep their place: a vertex inside a flat patch of one
    /// mark slides along it, and one on a rim or crease stays.
    pub(crate) fn perturb(&mut self, reach: &Point, mark: impl Fn(usize) -> Option<u64>) -> Result<()> {
        let mut stars: Vec<Option<Star>> = vec![None; self.vertex_count()];
        for (face, mark) in (0..self.face_count()).filter_map(|face| Some((face, mark(face)?))) {
            let normal = self.face_vector(face).normalize();
            for ridge in self.face_ridges(face) {
                for vertex in widen(&ridge[..self.dimension - 1]) {
                    let star = stars[vertex].get_or_insert(Star { mark, normal, flat: true, unpaired: 0 });
                    star.flat &= star.mark == mark && star.normal.cross(&normal).norm() < 1e-9;
                    star.unpaired ^= fingerprint(&ridge);
                }
            }
        }
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut in_cube = std::iter::repeat_with(|| Point::from_fn(|_, _| random.random_range(-1.0..1.0)));
        for (point, star) in self.points.iter_mut().zip(stars) {
            let step = in_cube.find(|step| step.norm() <= 1.0).unwrap_or_default().component_mul(reach);
            *point += match star {
                None => step,
                Some(Star { normal, flat: true, unpaired: 0, .. }) => step - normal * normal.dot(&step),
                Some(_) => Point::zeros(),
            };
        }
        diagnose::require_sound_cells(self)
            .map_err(|_| invalid!("`perturb` is too large and folds cells over; lower it"))
    }
}
