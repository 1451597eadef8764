//! The measures by which other programs judge a mesh. Angles are in degrees.

use rayon::prelude::*;
use serde::Serialize;

use super::Mesh;
use crate::geometry::{Point, Simplex};
use crate::table::{present, widen};

/// For each cell, or each fracture face. A measure that needs a simplex is NaN for any other shape.
pub struct Quality {
    /// The least between two faces of a cell.
    pub dihedral_angle: Vec<f64>,
    /// The radius of the insphere over that of the circumsphere, scaled to 1 for a regular simplex.
    pub radius_ratio: Vec<f64>,
    /// The greatest between a face's normal and the line that joins the centroids beside it.
    pub non_orthogonality: Vec<f64>,
    /// The least of a triangle on a fracture.
    pub triangle_angle: Vec<f64>,
}

/// The worst value, and those that 1%, 5% and half of the elements are worse than. A field's name is its JSON key.
#[derive(Clone, Copy, Serialize)]
pub struct Percentiles {
    pub worst: f64,
    pub worst_1_percent: f64,
    pub worst_5_percent: f64,
    pub median: f64,
}

/// Each measure that the mesh has, by its JSON key.
pub struct QualitySummary(pub Vec<(&'static str, Percentiles)>);

impl Serialize for QualitySummary {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().copied())
    }
}

impl Quality {
    pub fn of(mesh: &Mesh, fracture_faces: &[u32]) -> Self {
        let cells = || (0..mesh.cell_count()).into_par_iter();
        let of_cells = |measure: fn(&Simplex) -> f64| {
            cells().map(|cell| mesh.cell_simplex(cell).as_ref().map_or(f64::NAN, measure)).collect()
        };
        let centroids: Vec<Point> = cells().map(|cell| mesh.cell_measure(cell).1).collect();
        let skew_of = |cell: usize| {
            let angle_at = |face: usize| {
                let [first, second] = mesh.face_cells[face];
                Some(mesh.face_vector(face).angle(&(centroids[present(second)?] - centroids[first as usize])))
            };
            widen(&mesh.cell_faces[cell]).filter_map(angle_at).fold(0.0, f64::max).to_degrees()
        };
        let angle_of = |face: usize| match &mesh.face_vertices[face] {
            corners @ [_, _, _] => least_angle(&mesh.simplex_on(corners)),
            _ => f64::NAN,
        };
        Self {
            dihedral_angle: of_cells(least_angle),
            radius_ratio: of_cells(radius_ratio),
            non_orthogonality: cells().map(skew_of).collect(),
            triangle_angle: widen(fracture_faces).map(angle_of).collect(),
        }
    }

    pub fn summary(&self) -> QualitySummary {
        // Each with the sign that makes the worst value the least.
        let measures = [
            ("dihedral_angle", &self.dihedral_angle, 1.0),
            ("radius_ratio", &self.radius_ratio, 1.0),
            ("triangle_angle", &self.triangle_angle, 1.0),
            ("non_orthogonality", &self.non_orthogonality, -1.0),
        ];
        let percentiles = |(name, values, sign): (&'static str, &Vec<f64>, f64)| {
            let mut sorted: Vec<f64> =
                values.iter().filter(|value| !value.is_nan()).map(|value| sign * value).collect();
            sorted.par_sort_unstable_by(f64::total_cmp);
            let at = |percent: usize| Some(sign * sorted.get(sorted.len() * percent / 100)?);
            Some((
                name,
                Percentiles { worst: at(0)?, worst_1_percent: at(1)?, worst_5_percent: at(5)?, median: at(50)? },
            ))
        };
        QualitySummary(measures.into_iter().filter_map(percentiles).collect())
    }
}

/// Between two facets, whose inward normals are the gradients of the barycentric coordinates.
fn least_angle(simplex: &Simplex) -> f64 {
    let (_, gradients) = simplex.gradients();
    let pairs = (0..=simplex.dimension).flat_map(|a| (0..a).map(move |b| gradients[a].angle(&-gradients[b])));
    pairs.fold(f64::INFINITY, f64::min).to_degrees()
}

fn radius_ratio(simplex: &Simplex) -> f64 {
    let (_, gradients) = simplex.gradients();
    let inradius = 1.0 / gradients[..=simplex.dimension].iter().map(Point::norm).sum::<f64>();
    // The gradients are the dual basis of the edges from the first corner.
    let half_square = |corner: usize| (simplex.corners[corner] - simplex.corners[0]).norm_squared() / 2.0;
    let to_circumcentre: Point = (1..=simplex.dimension).map(|corner| gradients[corner] * half_square(corner)).sum();
    simplex.dimension as f64 * inradius / to_circumcentre.norm()
}
