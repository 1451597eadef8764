//! Where a point lies in one element, and interpolation there.
//!
//! An element that is no simplex is cut as in [`crate::mesh::submesh`], at the averages of its corners and of each
//! face's. Values are averaged likewise, and are linear in each piece, so a linear function is kept exactly.

use smallvec::SmallVec;

use crate::geometry::{Point, Simplex, area_vector, around, average};
use crate::mesh::Shape;
use crate::table::NONE;

/// The barycentric weight from which a point is well inside an element.
const WELL_INSIDE: f64 = 1e-2;
/// A barycentric weight that is zero but for rounding.
const NO_WEIGHT: f64 = 1e-6;

/// Places in an element's row.
type Slots = SmallVec<[usize; 8]>;

/// One element, with its row as in a [`crate::mesh::Block`].
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub shape: Shape,
    pub row: &'a [u32],
    pub points: &'a [Point],
}

/// A point's place in an element.
#[derive(Clone, Copy)]
pub struct Place {
    /// The piece's number, in the order of [`Element::find_piece`].
    piece: usize,
    weights: [f64; 4],
    /// How far the point is beyond the piece's facets; negative inside.
    pub beyond: f64,
    /// How far it is off the plane or line of an element of lower dimension.
    pub off: f64,
}

impl Element<'_> {
    fn dimension(&self) -> usize {
        self.shape.dimension()
    }

    fn is_simplex(&self) -> bool {
        self.row.len() == self.dimension() + 1
    }

    pub fn corners(&self) -> impl Iterator<Item = Point> + Clone {
        self.row.iter().filter(|&&node| node != NONE).map(|&node| self.points[node as usize])
    }

    /// Relative to the first corner, so that map coordinates keep their digits.
    #[inline]
    fn corner(&self, slot: usize) -> Point {
        self.points[self.row[slot] as usize] - self.points[self.row[0] as usize]
    }

    /// One slot for each node. A polyhedron's row has a node in each face around it.
    fn distinct_slots(&self) -> Slots {
        let is_first = |&slot: &usize| self.row[slot] != NONE && !self.row[..slot].contains(&self.row[slot]);
        (0..self.row.len()).filter(is_first).collect()
    }

    /// The faces of a solid, or else the element itself.
    fn loops(&self) -> SmallVec<[Slots; 6]> {
        let slots: Slots = (0..self.row.len()).collect();
        match self.shape {
            Shape::Polyhedron => {
                let faces = slots.split(|&slot| self.row[slot] == NONE);
                faces.filter(|face| !face.is_empty()).map(Slots::from_slice).collect()
            }
            _ if self.dimension() == 3 => self.shape.faces().iter().map(|face| Slots::from_slice(face)).collect(),
            _ => SmallVec::from_elem(slots, 1),
        }
    }

    /// Goes through the pieces until `test` accepts one. It gets the piece's number, and a quantity at its
    /// corners, of which the element's centre is the first.
    #[inline]
    fn find_piece<T: Copy, R>(
        &self,
        at_slot: impl Fn(usize) -> T,
        mean: impl Fn(&[usize]) -> T,
        mut test: impl FnMut(usize, [T; 4]) -> Option<R>,
    ) -> Option<R> {
        if self.is_simplex() {
            return test(0, [0, 1, 2, 3].map(|slot| at_slot(slot.min(self.dimension()))));
        }
        let centre = mean(&self.distinct_slots());
        let mut piece = 0;
        for face in self.loops() {
            let face_centre = mean(&face);
            for (a, b) in around(&face) {
                let corners = match self.dimension() {
                    3 => [centre, face_centre, at_slot(a), at_slot(b)],
                    _ => [centre, at_slot(a), at_slot(b), centre],
                };
                if let Some(found) = test(piece, corners) {
                    return Some(found);
                }
                piece += 1;
            }
        }
        None
    }

    #[inline]
    fn find_simplex<R>(&self, mut test: impl FnMut(usize, Simplex) -> Option<R>) -> Option<R> {
        let dimension = self.dimension();
        let mean = |slots: &[usize]| average(slots.iter().map(|&slot| self.corner(slot)));
        self.find_piece(|slot| self.corner(slot), mean, |piece, corners| test(piece, Simplex { dimension, corners }))
    }

    /// The place of a point that is the average of the corners, up to `noise`. Most points that are asked for are.
    #[inline]
    pub fn place_at_centre(&self, point: &Point, noise: f64) -> Option<Place> {
        if self.shape == Shape::Polyhedron {
            return None;
        }
        let mut offset = Point::zeros();
        for &node in self.row {
            offset += self.points[node as usize] - point;
        }
        let count = self.row.len() as f64;
        if offset.norm_squared() > (count * noise).powi(2) {
            return None;
        }
        let mut weights = [1.0, 0.0, 0.0, 0.0];
        if self.is_simplex() {
            weights[..self.row.len()].fill(1.0 / count);
        }
        Some(Place { piece: 0, weights, beyond: 0.0, off: 0.0 })
    }

    /// The place of a point that is far from the element's boundary, and within `reach` of its plane or line.
    #[inline]
    pub fn place_well_inside(&self, point: &Point, reach: f64) -> Option<Place> {
        let point = point - self.points[self.row[0] as usize];
        // Only the facet opposite a piece's first corner is on the element's boundary.
        let outer_facets = if self.is_simplex() { self.row.len() } else { 1 };
        self.find_simplex(|piece, simplex| {
            let weights = simplex.barycentric(&point);
            let is_inside = weights.iter().all(|&weight| weight >= -NO_WEIGHT)
                && weights[..outer_facets].iter().all(|&weight| weight >= WELL_INSIDE)
                && (simplex.dimension == 3 || (simplex.at(&weights) - point).norm() <= reach);
            is_inside.then_some(Place { piece, weights, beyond: 0.0, off: 0.0 })
        })
    }

    /// The place of any point, by the nearest piece. `None` if the element has no volume, area or length.
    pub fn nearest_place(&self, point: &Point) -> Option<Place> {
        let point = point - self.points[self.row[0] as usize];
        let mut nearest: Option<Place> = None;
        self.find_simplex::<()>(|piece, simplex| {
            let (measure, gradients) = simplex.gradients();
            if measure <= 1e-12 * simplex.diameter().powi(simplex.dimension as i32) {
                return None;
            }
            let weights = simplex.barycentric(&point);
            let heights = (0..=simplex.dimension).map(|k| -weights[k] / gradients[k].norm());
            let beyond = heights.fold(f64::NEG_INFINITY, f64::max);
            let off = if simplex.dimension == 3 { 0.0 } else { (simplex.at(&weights) - point).norm() };
            let place = Place { piece, weights, beyond, off };
            if nearest.is_none_or(|nearest| place.distance() < nearest.distance()) {
                nearest = Some(place);
            }
            None
        });
        nearest
    }

    /// Each piece with its values at the corners, from the value at each slot of the row.
    pub fn pieces(&self, at_slot: impl Fn(usize) -> f64) -> Vec<(Simplex, [f64; 4])> {
        let mut pieces = Vec::new();
        self.find_simplex(|_, simplex| {
            pieces.push((simplex, [0.0; 4]));
            None::<()>
        });
        let mean = |slots: &[usize]| super::mean(slots.iter().map(|&slot| at_slot(slot))).unwrap_or(f64::NAN);
        self.find_piece(&at_slot, mean, |piece, values| {
            pieces[piece].1 = values;
            None::<()>
        });
        pieces
    }

    /// Visits each piece where it is, with a vector at its corners.
    pub fn visit_pieces(&self, at_slot: impl Fn(usize) -> Point, mut visit: impl FnMut(Simplex, [Point; 4])) {
        let place_and_value = |slot: usize| [self.points[self.row[slot] as usize], at_slot(slot)];
        let mean = |slots: &[usize]| [0, 1].map(|k| average(slots.iter().map(|&slot| place_and_value(slot)[k])));
        self.find_piece(place_and_value, mean, |_, corners| {
            let [corners, values] = [0, 1].map(|k| corners.map(|corner| corner[k]));
            visit(Simplex { dimension: self.dimension(), corners }, values);
            None::<()>
        });
    }

    /// How far the corners of its faces, or its own if it is flat, are from their planes.
    pub fn warp(&self) -> f64 {
        let mut warp: f64 = 0.0;
        for face in self.loops().iter().filter(|face| face.len() > 3) {
            let corners = face.iter().map(|&slot| self.corner(slot));
            let centre = average(corners.clone());
            let normal = area_vector(corners.clone()).try_normalize(0.0).unwrap_or_default();
            warp = corners.map(|corner| normal.dot(&(corner - centre)).abs()).fold(warp, f64::max);
        }
        warp
    }

    /// From the value at each slot of the row. Equal values give exactly that value, and a corner that has
    /// no weight may lack its value.
    pub fn interpolate(&self, place: &Place, at_slot: impl Fn(usize) -> f64) -> f64 {
        let mean = |slots: &[usize]| super::mean(slots.iter().map(|&slot| at_slot(slot))).unwrap_or(f64::NAN);
        let found = self.find_piece(&at_slot, mean, |piece, values| (piece == place.piece).then_some(values));
        let values = found.expect("a place is in one of the pieces");
        let weights = &place.weights[..=self.dimension()];
        let heaviest = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
        let mut sum = values[heaviest];
        for (&weight, value) in weights.iter().zip(values) {
            if weight.abs() > NO_WEIGHT || !value.is_nan() {
                sum += weight * (value - values[heaviest]);
            }
        }
        sum
    }
}

impl Place {
    /// About the distance from the element; zero inside it.
    pub fn distance(&self) -> f64 {
        self.beyond.max(self.off)
    }
}
