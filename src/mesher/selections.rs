//! The polygons that a mesh must follow so that a `where` made of planes selects whole cells and faces.

use super::convert::Frame;
use crate::expr::Expr;
use crate::geometry::{Bounds, Plane, Point, Polygon, around, average, plane_axes};

/// A `where` of the case.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    pub test: &'a Expr,
    pub scope: Scope,
}

/// What a test is applied to.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Cells,
    /// The boundary faces on those of the box's [`Bounds::SIDES`] that are flagged.
    Sides([bool; 6]),
    /// The faces of fractures, or their intersections.
    Fractures,
}

impl Selection<'_> {
    /// Whether it tests faces on the last two sides of a box of this dimension.
    pub fn reaches_top_or_bottom(&self, dimension: usize) -> bool {
        matches!(self.scope, Scope::Sides(is_wanted) if is_wanted[2 * dimension - 2] || is_wanted[2 * dimension - 1])
    }
}

/// A test within a box, in the mesher's coordinates.
pub struct Imprinter<'a> {
    selection: Selection<'a>,
    bounds: Bounds,
    frame: Frame,
    /// The planes inside the box at which the test may change.
    planes: Vec<Plane>,
}

impl<'a> Imprinter<'a> {
    pub fn new(selection: Selection<'a>, bounds: Bounds, frame: Frame) -> Self {
        let mut imprinter = Self { selection, bounds, frame, planes: Vec::new() };
        for (gradient, offset) in selection.test.switching_planes() {
            let Some(plane) = frame.plane(&gradient, offset, &bounds.centre()) else { continue };
            let is_same = |known: &Plane| {
                known.normal.cross(&plane.normal).norm() < 1e-9
                    && known.height(&plane.origin).abs() <= bounds.rounding()
            };
            if !imprinter.planes.iter().any(is_same) && section_of(&bounds, &plane).is_some() {
                imprinter.planes.push(plane);
            }
        }
        imprinter
    }

    /// The imprints in a domain that is the box, each as coplanar pieces: for cells, the parts of the
    /// planes where the test changes; for sides, the parts of them where it holds.
    pub fn in_box(&self) -> Vec<Vec<Polygon>> {
        match self.selection.scope {
            Scope::Cells => self.planes.iter().map(|plane| self.where_it_changes(plane)).collect(),
            Scope::Sides(is_wanted) => {
                let sides = (0..2 * self.bounds.dimension()).filter(|&side| is_wanted[side]);
                sides.map(|side| self.where_it_holds(&self.bounds.side_polygon(side))).collect()
            }
            Scope::Fractures => self.in_any_domain(),
        }
    }

    /// The imprints in a domain of any shape. Its boundary may be anywhere, so a test of faces
    /// has its planes cut right through.
    pub fn in_any_domain(&self) -> Vec<Vec<Polygon>> {
        match self.selection.scope {
            Scope::Cells => self.in_box(),
            Scope::Sides(_) | Scope::Fractures => {
                self.planes.iter().map(|plane| section_of(&self.bounds, plane).into_iter().collect()).collect()
            }
        }
    }

    fn where_it_changes(&self, plane: &Plane) -> Vec<Polygon> {
        let Some(section) = section_of(&self.bounds, plane) else { return Vec::new() };
        // Past the distance within which `<=` takes a point to be on the plane.
        let step = plane.normal * 4.0 * self.bounds.rounding();
        let changes = |centre: Point| self.holds(&(centre + step)) != self.holds(&(centre - step));
        let tiles = self.tiles(&section);
        let changing: Vec<Polygon> = tiles.iter().filter(|tile| changes(centre_of(tile))).cloned().collect();
        if changing.len() == tiles.len() { vec![section] } else { changing }
    }

    fn where_it_holds(&self, side: &Polygon) -> Vec<Polygon> {
        let tiles = self.tiles(side);
        let holding: Vec<Polygon> = tiles.iter().filter(|tile| self.holds(&centre_of(tile))).cloned().collect();
        if holding.len() == tiles.len() { Vec::new() } else { holding }
    }

    fn holds(&self, point: &Point) -> bool {
        self.selection.test.at(&self.frame.to_world(point), self.bounds.rounding()) != 0.0
    }

    /// The convex pieces into which the planes cut a convex polygon. The test is the same all over each.
    fn tiles(&self, polygon: &Polygon) -> Vec<Polygon> {
        let tolerance = self.bounds.rounding();
        let mut tiles = vec![polygon.corners().to_vec()];
        for plane in &self.planes {
            for tile in std::mem::take(&mut tiles) {
                let sides = [*plane, plane.flipped()];
                let reaches = |side: &Plane| tile.iter().any(|corner| side.height(corner) > tolerance);
                if sides.iter().all(reaches) {
                    tiles.extend(sides.map(|side| side.part_above(&tile, tolerance)));
                } else {
                    tiles.push(tile);
                }
            }
        }
        tiles.into_iter().filter_map(|corners| Polygon::new(corners).ok()).collect()
    }
}

/// The part of a plane in a box, unless it misses the box or lies on a side. The plane's origin must be near the box.
pub fn section_of(bounds: &Bounds, plane: &Plane) -> Option<Polygon> {
    let reach = bounds.diagonal();
    let offsets = match bounds.dimension() {
        2 => vec![plane.normal.cross(&Point::z()), -plane.normal.cross(&Point::z())],
        _ => {
            let [u, v] = plane_axes(&plane.normal);
            around(&[u, v, -u, -v]).map(|(a, b)| a + b).collect()
        }
    };
    let ample = Polygon::new(offsets.iter().map(|offset| plane.origin + offset * reach).collect()).ok()?;
    let section = ample.clipped(bounds, 0.0)?;
    bounds.side_holding(section.corners().iter().copied()).is_none().then_some(section)
}

fn centre_of(polygon: &Polygon) -> Point {
    average(polygon.corners().iter().copied())
}
