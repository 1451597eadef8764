//! Moves vertices at random while the surfaces that define the problem stay where they are.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::UnitBall;

use super::faces::fingerprint;
use super::{Mesh, diagnose};
use crate::error::{Result, invalid};
use crate::geometry::Point;
use crate::table::widen;

/// The marked faces around one vertex.
#[derive(Clone, Copy)]
struct MarkedFaces {
    /// The mark and the unit normal of the first.
    mark: u64,
    normal: Point,
    /// All have that mark and normal.
    are_alike: bool,
    /// The exclusive or of the fingerprints of their ridges at the vertex. It is zero when the ridges pair up,
    /// so that the vertex is not on a rim.
    unpaired_ridges: u64,
}

impl MarkedFaces {
    /// What a step leaves of itself if these faces are to keep their place.
    fn restrict(&self, step: Point) -> Point {
        let is_inside_flat_patch = self.are_alike && self.unpaired_ridges == 0;
        if is_inside_flat_patch { step - self.normal * self.normal.dot(&step) } else { Point::zeros() }
    }
}

impl Mesh {
    /// Moves each vertex to a random point of the ellipsoid with semi-axes `reach`; the same
    /// points every time. Faces with a `mark` keep their place: a vertex inside a flat patch of one
    /// mark slides along it, and one on a rim or crease stays.
    pub(crate) fn perturb(&mut self, reach: &Point, mark: impl Fn(usize) -> Option<u64>) -> Result<()> {
        let marked_faces = self.marked_faces_of_vertices(mark);
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for (point, faces) in self.points.iter_mut().zip(marked_faces) {
            let in_ball: [f64; 3] = random.sample(UnitBall);
            let step = Point::from(in_ball).component_mul(reach);
            *point += match faces {
                Some(faces) => faces.restrict(step),
                None => step,
            };
        }
        self.cell_tree.take();
        diagnose::require_sound_cells(self)
            .map_err(|_| invalid!("`perturb` is too large and folds cells over; lower it"))
    }

    fn marked_faces_of_vertices(&self, mark: impl Fn(usize) -> Option<u64>) -> Vec<Option<MarkedFaces>> {
        let mut of_vertices = vec![None; self.vertex_count()];
        for face in 0..self.face_count() {
            let Some(mark) = mark(face) else { continue };
            let normal = self.face_vector(face).normalize();
            for ridge in self.face_ridges(face) {
                for vertex in widen(&ridge[..self.dimension - 1]) {
                    let first = MarkedFaces { mark, normal, are_alike: true, unpaired_ridges: 0 };
                    let faces = of_vertices[vertex].get_or_insert(first);
                    faces.are_alike &= faces.mark == mark && faces.normal.cross(&normal).norm() < 1e-9;
                    faces.unpaired_ridges ^= fingerprint(&ridge);
                }
            }
        }
        of_vertices
    }
}
