//! A fracture as a network file or a case gives it, before there is a mesh.

use std::sync::Arc;

use crate::geometry::{Bounds, Ellipse, Point, Polygon, SNAP, Triangulation};

/// Below these shares of the domain's shortest side, a fracture is a speck, or a needle if it is also long.
const SPECK_SIZE: f64 = 1e-9;
const NEEDLE_WIDTH: f64 = 1e-6;
/// The least ratio of a needle's length to its width.
const NEEDLE_LENGTH: f64 = 1e3;

/// A fracture given by its shape, with the properties that its file has, in SI units.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub name: String,
    /// The segments of a trace in order, the triangles of a surface, or one polygon. Never empty,
    /// and all of one [`Polygon::space`].
    pub pieces: Vec<Polygon>,
    /// The triangles of a curved fault, which a mesh follows to within a tolerance and not piece by piece.
    pub surface: Option<Arc<Triangulation>>,
    /// The disc or ellipse that its polygon stands for.
    pub ellipse: Option<Ellipse>,
    /// The centre and the radius that a recipe drew, before the box cut it off.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    pub drawn_as: Option<(Point, f64)>,
    /// The sets that it belongs to.
    pub groups: Vec<String>,
    pub aperture: Option<f64>,
    pub permeability: Option<f64>,
    pub normal_permeability: Option<f64>,
    /// Flow per width and gradient of head, in m²/s.
    pub transmissivity: Option<f64>,
}

impl Outline {
    /// A flat fracture.
    pub fn new(name: String, polygon: Polygon) -> Self {
        Self::of_pieces(name, vec![polygon])
    }

    /// A curved fault. Some of its triangles must have an area.
    pub fn curved(name: String, surface: Triangulation) -> Self {
        let pieces = surface.polygons();
        Self { surface: Some(Arc::new(surface)), ..Self::of_pieces(name, pieces) }
    }

    pub fn of_pieces(name: String, pieces: Vec<Polygon>) -> Self {
        assert!(!pieces.is_empty(), "fracture `{name}` has no pieces");
        Self { name, pieces, ..Self::default() }
    }

    /// Each by its key in a case file.
    pub fn properties(&self) -> [(&'static str, Option<f64>); 4] {
        [
            ("aperture", self.aperture),
            ("permeability", self.permeability),
            ("normal_permeability", self.normal_permeability),
            ("transmissivity", self.transmissivity),
        ]
    }

    /// The dimension of the domain that this is a fracture of.
    pub fn space(&self) -> usize {
        self.pieces[0].space()
    }

    pub fn bounds(&self) -> Bounds {
        self.pieces.iter().map(Polygon::bounds).fold(Bounds::EMPTY, Bounds::union)
    }

    /// Area, or length in 2D.
    pub fn measure(&self) -> f64 {
        self.pieces.iter().map(Polygon::measure).sum()
    }

    /// Whether it is a point or a line but for rounded coordinates, so that cells along it would have no volume.
    pub fn is_too_thin_for(&self, domain: &Bounds) -> bool {
        let sides = domain.extent();
        let shortest_side = sides.iter().copied().filter(|&side| side > domain.rounding()).fold(f64::MAX, f64::min);
        let length = self.bounds().diagonal();
        let width = Polygon::width_of_all(&self.pieces);
        let is_needle = self.space() == 3 && width < NEEDLE_WIDTH * shortest_side && length > NEEDLE_LENGTH * width;
        is_needle || length < SPECK_SIZE * shortest_side
    }

    /// Whether it is so narrow, or in 2D so short, that the mesher may have to leave it out.
    pub fn is_narrow_for(&self, domain: &Bounds) -> bool {
        Polygon::width_of_all(&self.pieces) < SNAP * domain.longest_side()
    }

    /// Its transmissivity, if that is all that the file says of the permeability.
    pub fn sole_transmissivity(&self) -> Option<f64> {
        self.transmissivity.filter(|_| self.permeability.is_none())
    }

    /// Those of the disc or the ellipse that it stands for. Else its centroid, and the radius of a disc of its area, or in
    /// 2D half its length.
    #[cfg(feature = "python")]
    pub fn centre_and_radius(&self) -> (Point, f64) {
        let of_ellipse = |Ellipse { centre, axes }| (centre, (axes[0].norm() * axes[1].norm()).sqrt());
        self.drawn_as.or(self.ellipse.map(of_ellipse)).unwrap_or_else(|| {
            let measure = self.measure();
            let centroid = self.pieces.iter().map(|piece| piece.centroid() * (piece.measure() / measure)).sum();
            (centroid, if self.space() == 2 { measure / 2.0 } else { (measure / std::f64::consts::PI).sqrt() })
        })
    }

    /// The mean of its unit normals by area. It points up, or in 2D toward +y.
    #[cfg(feature = "python")]
    pub fn pole(&self) -> Point {
        let along = |normal: Point, other: Point| if normal.dot(&other) < 0.0 { -normal } else { normal };
        let first = self.pieces[0].normal();
        let sum: Point = self.pieces.iter().map(|piece| along(piece.normal(), first) * piece.measure()).sum();
        along(sum.normalize(), Point::ith(self.space() - 1, 1.0))
    }
}

/// What a case says of the fluid that its transmissivities are for. Where it is silent, that is water in SI units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fluid {
    pub viscosity: Option<f64>,
    pub specific_weight: Option<f64>,
}

impl Fluid {
    /// `ρ g`.
    pub fn weight(self) -> f64 {
        self.specific_weight.unwrap_or(1000.0 * 9.81)
    }

    /// `k a = T μ / (ρ g)`.
    pub fn permeability_times_aperture(self, transmissivity: f64) -> f64 {
        transmissivity * self.viscosity.unwrap_or(1e-3) / self.weight()
    }
}
