//! Cuts one convex polygon into a mesh, so that faces cover it exactly. In 2D it is a segment.
//!
//! 1. In the cells that the polygon meets, every edge that crosses its plane is split. The faces
//!    between the cells above the plane and the others then form a sheet without holes.
//! 2. For each edge of the rim, that sheet's edges are split where they cross it, and the faces
//!    outside are let go.
//!
//! Each vertex gets its side of a plane once, and everything else follows from those signs. So
//! rounding can move a cut a little, but never makes it inconsistent.

use std::collections::HashMap;

use super::editable::{Cell, EditableMesh, Face, Label, corners_of, edges_of};
use super::flags::Flags;
use super::sheets::Sheets;
use crate::geometry::{Bounds, Plane, Point};
use crate::table::{NONE, sorted_set};

/// Set in the labels of the faces that may yet be in the polygon. It makes them a sheet for the time being.
const CANDIDATE: Label = 1 << 31;

/// A vertex within this share of an edge from a cut is moved onto the cut if it can be, which saves
/// splitting all its edges.
const NEAR_SHARE: f64 = 0.3;

/// Such a move must leave a quality above this, or above half of what there was.
const QUALITY_AFTER_WARP: f64 = 0.2;

/// A convex polygon or a segment, ready to be cut.
#[derive(Clone, Debug)]
pub struct Facet {
    pub plane: Plane,
    /// The polygon is what lies above all of these.
    pub rims: Vec<Plane>,
    /// Around its part in the domain.
    pub bounds: Bounds,
    /// A point in each connected piece of that part.
    pub seeds: Vec<Point>,
    pub label: Label,
    /// The cut bends to pass through a vertex that is this near and cannot move.
    pub tolerance: f64,
    /// Whether faces of the boundary can be part of it.
    pub may_lie_on_boundary: bool,
    /// Whether it may go on to the edges of the faces that its rim passes through, which saves splitting those.
    pub may_overhang: bool,
}

/// What came of cutting a facet.
pub enum Outcome {
    Cut {
        /// The vertices whose cells changed.
        touched: Vec<u32>,
        /// How far the facet was bent at each vertex where it was.
        bends: Vec<f64>,
    },
    /// The facet reaches past this mesh, or into cells at shared vertices.
    OutOfReach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    Below,
    On,
    Above,
}

/// Working memory for cutting facets into one mesh.
pub struct Cutter<'a> {
    sheets: &'a Sheets,
    /// A distance that rounding alone explains.
    noise: f64,
    /// Where the next search starts.
    last_found: u32,
    seen_vertices: Flags,
    seen_cells: Flags,
    /// Each vertex's side of the current plane, where `has_side` is set.
    sides: Vec<Side>,
    has_side: Flags,
    /// The vertices that count as on a plane of the current facet, and how far from it they are.
    bent: Vec<(u32, f64)>,
    changed: Vec<u32>,
}

impl<'a> Cutter<'a> {
    pub fn new(sheets: &'a Sheets, noise: f64) -> Self {
        Self {
            sheets,
            noise,
            last_found: 0,
            seen_vertices: Flags::default(),
            seen_cells: Flags::default(),
            sides: Vec::new(),
            has_side: Flags::default(),
            bent: Vec::new(),
            changed: Vec::new(),
        }
    }

    pub fn cut(&mut self, mesh: &mut EditableMesh, facet: &Facet) -> Outcome {
        self.bent.clear();
        self.changed.clear();
        let Some(in_plane) = self.cut_along_plane(mesh, facet) else { return Outcome::OutOfReach };
        let mut faces = self.faces_in_plane(mesh, facet, &in_plane);
        for &face in &faces {
            mesh.relabel(face, |label| label | CANDIDATE);
        }
        for rim in facet.rims.iter().filter(|_| !facet.may_overhang) {
            faces = self.trim(mesh, faces, rim, facet.tolerance);
        }
        for &face in &faces {
            mesh.relabel(face, |label| self.sheets.union(label & !CANDIDATE, facet.label));
        }
        self.bent.retain(|(vertex, _)| faces.iter().any(|face| face.contains(vertex)));
        Outcome::Cut { touched: self.touched(mesh), bends: self.bent.iter().map(|bend| bend.1).collect() }
    }

    /// Makes the plane pass between cells wherever the facet is. Returns the vertices in it.
    fn cut_along_plane(&mut self, mesh: &mut EditableMesh, facet: &Facet) -> Option<Vec<u32>> {
        let mut cells = self.cells_meeting(mesh, facet)?;
        let corners = self.distinct(cells.iter().flat_map(|&cell| mesh.cell(cell).corners()));
        if self.warp(mesh, &corners, &facet.plane) {
            cells = self.cells_meeting(mesh, facet)?;
        }
        let mut in_plane = self.distinct(cells.iter().flat_map(|&cell| mesh.cell(cell).corners()));
        self.choose_sides(mesh, &in_plane, &facet.plane, facet.tolerance);
        let edges = cells.iter().flat_map(|&cell| edges_of(mesh.cell(cell).corners()));
        let crossing = edges.filter(|&edge| self.crosses(edge)).collect();
        in_plane.extend(self.split_all(mesh, crossing, &facet.plane).iter().map(|split| split.1));
        in_plane.retain(|&vertex| self.side(vertex) == Some(Side::On));
        Some(in_plane)
    }

    /// The cells that the facet meets, and a few near its corners. `None` if it is out of reach.
    fn cells_meeting(&mut self, mesh: &EditableMesh, facet: &Facet) -> Option<Vec<u32>> {
        self.seen_vertices.clear();
        self.seen_cells.clear();
        let mut cells = Vec::new();
        let mut spread_from = Vec::new();
        for seed in &facet.seeds {
            let holder = mesh.cell(mesh.locate(seed, self.last_found)?);
            self.last_found = holder.vertices[0];
            spread_from.extend(holder.corners().iter().filter(|&&vertex| self.seen_vertices.set(vertex)));
        }
        while let Some(vertex) = spread_from.pop() {
            if mesh.is_shared(vertex) {
                return None;
            }
            for &index in mesh.star(vertex) {
                let cell = mesh.cell(index);
                if self.seen_cells.set(index) && facet.may_meet(mesh, cell) {
                    cells.push(index);
                    spread_from.extend(cell.corners().iter().filter(|&&vertex| self.seen_vertices.set(vertex)));
                }
            }
        }
        Some(cells)
    }

    /// Slides those of the vertices that are near a plane onto it. Returns whether any moved.
    fn warp(&mut self, mesh: &mut EditableMesh, vertices: &[u32], plane: &Plane) -> bool {
        let mut by_distance: Vec<(f64, u32)> =
            vertices.iter().map(|&vertex| (plane.height(&mesh.point(vertex)).abs(), vertex)).collect();
        by_distance.retain(|&(distance, _)| distance > self.noise);
        by_distance.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let changed_before = self.changed.len();
        for (_, vertex) in by_distance {
            let Some(target) = nearest_crossing(mesh, vertex, plane) else { continue };
            let floor = QUALITY_AFTER_WARP.min(0.5 * mesh.worst_of(mesh.star(vertex)));
            if mesh.worst_after_move(vertex, &target, floor).is_some() {
                mesh.relocate(vertex, target);
                self.changed.push(vertex);
            }
        }
        self.changed.len() > changed_before
    }

    /// Gives these vertices their sides of a plane, and forgets those of all others.
    fn choose_sides(&mut self, mesh: &EditableMesh, vertices: &[u32], plane: &Plane, tolerance: f64) {
        self.has_side.clear();
        for &vertex in vertices {
            let height = plane.height(&mesh.point(vertex));
            let distance = height.abs();
            // Where cells are as small as the tolerance, they can follow the plane exactly.
            let bends =
                distance > self.noise && distance <= tolerance && distance <= 0.01 * mesh.longest_edge_at(vertex);
            if bends {
                self.bent.push((vertex, distance));
            }
            let off_side = if height > 0.0 { Side::Above } else { Side::Below };
            self.set_side(vertex, if bends || distance <= self.noise { Side::On } else { off_side });
        }
    }

    /// Splits edges where they cross a plane, longest first. Returns each with its new vertex, in that order.
    fn split_all(&mut self, mesh: &mut EditableMesh, edges: Vec<[u32; 2]>, plane: &Plane) -> Vec<([u32; 2], u32)> {
        let mut edges = sorted_set(edges);
        edges.sort_by_cached_key(|&edge| std::cmp::Reverse(mesh.length(edge).to_bits()));
        let mut splits = Vec::with_capacity(edges.len());
        for edge in edges {
            let [from, to] = edge.map(|end| plane.height(&mesh.point(end)));
            let middle = mesh.split(edge, from / (from - to));
            self.set_side(middle, Side::On);
            self.changed.push(middle);
            splits.push((edge, middle));
        }
        splits
    }

    /// The faces with a cell above the plane on just one side, which the facet may overlap.
    fn faces_in_plane(&self, mesh: &EditableMesh, facet: &Facet, in_plane: &[u32]) -> Vec<Face> {
        let is_on = |vertex: &u32| self.side(*vertex) == Some(Side::On);
        // Each face is seen from its lowest vertex, once for each of its cells.
        let mut sightings: Vec<(Face, bool)> = Vec::new();
        for &vertex in in_plane {
            for cell in mesh.cells_around(vertex) {
                for (corner, &opposite) in cell.corners().iter().enumerate() {
                    let mut face = cell.face(corner);
                    if corners_of(&face).iter().all(is_on) && face.iter().min() == Some(&vertex) {
                        face.sort_unstable();
                        let is_above = !is_on(&opposite) && facet.plane.height(&mesh.point(opposite)) > 0.0;
                        sightings.push((face, is_above));
                    }
                }
            }
        }
        sightings.sort_unstable();
        let mut faces = Vec::new();
        for cells in sightings.chunk_by(|a, b| a.0 == b.0) {
            let face = cells[0].0;
            let is_in_plane = match cells {
                [first, second] => first.1 != second.1,
                _ => facet.may_lie_on_boundary,
            };
            if is_in_plane && !facet.is_clear_of(corners_of(&face).iter().map(|&vertex| mesh.point(vertex))) {
                faces.push(face);
            }
        }
        faces
    }

    /// Cuts candidate faces along a rim, lets go of those below it, and returns the others.
    fn trim(&mut self, mesh: &mut EditableMesh, faces: Vec<Face>, rim: &Plane, tolerance: f64) -> Vec<Face> {
        let is_below = |vertex: &u32| rim.height(&mesh.point(*vertex)) < -self.noise;
        let reaching_out = faces.iter().map(corners_of).filter(|corners| corners.iter().any(is_below));
        let reaching_out: Vec<u32> = reaching_out.flatten().copied().collect();
        if reaching_out.is_empty() {
            return faces;
        }
        let near_rim = self.distinct(reaching_out.iter());
        self.warp(mesh, &near_rim, rim);

        let corners = self.distinct(faces.iter().flat_map(corners_of));
        self.choose_sides(mesh, &corners, rim, tolerance);
        let edges = faces.iter().flat_map(|face| edges_of(corners_of(face)));
        let crossing = edges.filter(|&edge| self.crosses(edge)).collect();
        let splits = self.split_all(mesh, crossing, rim);

        let mut kept = Vec::with_capacity(faces.len());
        for face in self.subdivide(faces, &splits) {
            if self.is_above(mesh, face, rim) {
                kept.push(face);
            } else {
                mesh.relabel(face, |label| label & !CANDIDATE);
            }
        }
        kept
    }

    /// The faces that these have become through splits, which are in the order in which they were made.
    fn subdivide(&self, mut faces: Vec<Face>, splits: &[([u32; 2], u32)]) -> Vec<Face> {
        let turn_of: HashMap<[u32; 2], usize> =
            splits.iter().enumerate().map(|(turn, split)| (split.0, turn)).collect();
        let mut whole = Vec::with_capacity(faces.len() + 2 * splits.len());
        while let Some(face) = faces.pop() {
            let crossing = edges_of(corners_of(&face)).filter(|&edge| self.crosses(edge));
            let Some(turn) = crossing.map(|edge| turn_of[&edge]).min() else {
                whole.push(face);
                continue;
            };
            let (edge, middle) = splits[turn];
            for end in edge {
                faces.push(face.map(|vertex| if vertex == end { middle } else { vertex }));
            }
        }
        whole
    }

    /// Whether a face that does not cross a rim is above it. Its centre decides if all its vertices are on it.
    fn is_above(&self, mesh: &EditableMesh, face: Face, rim: &Plane) -> bool {
        let corners = corners_of(&face);
        match corners.iter().filter_map(|&vertex| self.side(vertex)).find(|&side| side != Side::On) {
            Some(side) => side == Side::Above,
            None => corners.iter().map(|&vertex| rim.height(&mesh.point(vertex))).sum::<f64>() > 0.0,
        }
    }

    /// The new and moved vertices, and their neighbours.
    fn touched(&mut self, mesh: &EditableMesh) -> Vec<u32> {
        self.seen_vertices.clear();
        let mut touched = self.changed.clone();
        touched.retain(|&vertex| self.seen_vertices.set(vertex));
        for &vertex in &self.changed {
            for cell in mesh.cells_around(vertex) {
                touched.extend(cell.corners().iter().filter(|&&corner| self.seen_vertices.set(corner)));
            }
        }
        touched
    }

    fn distinct<'v>(&mut self, vertices: impl Iterator<Item = &'v u32>) -> Vec<u32> {
        self.seen_vertices.clear();
        vertices.copied().filter(|&vertex| self.seen_vertices.set(vertex)).collect()
    }

    fn side(&self, vertex: u32) -> Option<Side> {
        self.has_side.is_set(vertex).then(|| self.sides[vertex as usize])
    }

    fn set_side(&mut self, vertex: u32, side: Side) {
        self.has_side.set(vertex);
        if self.sides.len() <= vertex as usize {
            self.sides.resize(vertex as usize + 1, Side::On);
        }
        self.sides[vertex as usize] = side;
    }

    fn crosses(&self, [a, b]: [u32; 2]) -> bool {
        let sides = [self.side(a), self.side(b)];
        sides.contains(&Some(Side::Above)) && sides.contains(&Some(Side::Below))
    }
}

/// The nearest point where a plane crosses an edge along which a vertex may slide, if it is near.
fn nearest_crossing(mesh: &EditableMesh, vertex: u32, plane: &Plane) -> Option<Point> {
    let point = mesh.point(vertex);
    let height = plane.height(&point);
    let step_toward = |other: u32| {
        let share = height / (height - plane.height(&mesh.point(other)));
        (share > 0.0 && share < NEAR_SHARE).then(|| (mesh.point(other) - point) * share)
    };
    // Most vertices are too far, which is quicker to see than their freedom.
    mesh.cells_around(vertex).flat_map(Cell::corners).find_map(|&other| step_toward(other))?;
    let steps = mesh.ways(vertex, &mesh.freedom(vertex)).into_iter().filter_map(step_toward);
    steps.min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())).map(|step| point + step)
}

impl Facet {
    /// Whether a cell comes within the tolerance of the facet. Near a corner of the facet, a cell
    /// that does not may pass too.
    fn may_meet(&self, mesh: &EditableMesh, cell: &Cell) -> bool {
        let corners = cell.corners();
        let heights =
            cell.vertices.map(|vertex| if vertex == NONE { f64::NAN } else { self.plane.height(&mesh.point(vertex)) });
        let heights = &heights[..corners.len()];
        if heights.iter().all(|&height| height > self.tolerance)
            || heights.iter().all(|&height| height < -self.tolerance)
        {
            return false;
        }
        let mut section = smallvec::SmallVec::<[Point; 8]>::new();
        for (corner, &height) in heights.iter().enumerate() {
            let point = mesh.point(corners[corner]);
            if height.abs() <= self.tolerance {
                section.push(point);
            }
            for earlier in (0..corner).filter(|&earlier| heights[earlier] * height < 0.0) {
                section.push(point.lerp(&mesh.point(corners[earlier]), height / (height - heights[earlier])));
            }
        }
        !self.is_clear_of(section.iter().copied())
    }

    /// Whether the hull of some points in the plane is plainly farther from the facet than the tolerance.
    fn is_clear_of(&self, points: impl Iterator<Item = Point> + Clone) -> bool {
        let is_beyond = |rim: &Plane| points.clone().all(|point| rim.height(&point) < -self.tolerance);
        !self.bounds.grown(self.tolerance).meets(&Bounds::of(points.clone())) || self.rims.iter().any(is_beyond)
    }
}
