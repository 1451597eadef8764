//! Mends a mesh by collapses, swaps and moves, and refines it by splits.

use super::editable::{Cell, EditableMesh, Freedom};
use super::flags::Flags;
use crate::geometry::{Point, SizeField, Tensor};
use crate::table::sorted_set;

/// An edge of less than this many sizes is removed if that does no harm.
const SHORT: f64 = 0.66;
/// An edge of more than this many sizes is split in refining, and is not made in mending.
const LONG: f64 = 1.5;
/// The factor by which an operation must raise the least quality to count as raising it.
const GAIN: f64 = 1.01;
/// Each round of refining halves the edges that are too long.
const ROUNDS: usize = 64;

/// How much to mend.
#[derive(Clone, Copy)]
pub struct Thoroughness {
    /// Cells above this quality are left alone.
    pub good: f64,
    pub passes: usize,
    /// Whether vertices may be removed, which could undo a refinement.
    pub may_collapse: bool,
}

/// Working memory for mending one mesh.
#[derive(Default)]
pub struct Mender<'a> {
    /// Without a field, the mesh keeps the spacing that it started with.
    field: Option<&'a SizeField>,
    /// The field at each vertex, where it is known; NaN elsewhere.
    known_sizes: Vec<f64>,
    /// The vertices to which mending is confined.
    allowed: Flags,
    active: Flags,
    /// Those that were found to have no freedom. Mending does not change that.
    stuck: Flags,
    /// The vertices whose cells have changed in this pass, for the next one.
    changed: Vec<u32>,
    is_changed: Flags,
}

impl<'a> Mender<'a> {
    pub fn new(field: Option<&'a SizeField>) -> Self {
        Self { field, ..Self::default() }
    }

    /// Mends the cells around some vertices. No others are moved or removed.
    pub fn mend(&mut self, mesh: &mut EditableMesh, vertices: &[u32], thoroughness: Thoroughness) {
        self.allowed.clear();
        self.stuck.clear();
        let mut active = vertices.to_vec();
        active.retain(|&vertex| self.allowed.set(vertex));
        for _ in 0..thoroughness.passes {
            self.is_changed.clear();
            self.active.clear();
            active.retain(|&vertex| mesh.has_vertex(vertex) && self.active.set(vertex));
            for &vertex in active.iter().filter(|_| thoroughness.may_collapse) {
                self.try_collapse(mesh, vertex, thoroughness.good);
            }
            for edge in self.edges_of_poor_cells(mesh, &active, thoroughness.good) {
                self.try_swap(mesh, edge, thoroughness.good);
            }
            // Where the mesh is squeezed it is graded on purpose, and moves would even that out.
            for &vertex in if mesh.is_squeezed() { &[][..] } else { &active } {
                self.try_move(mesh, vertex, thoroughness.good);
            }
            active = std::mem::take(&mut self.changed);
        }
    }

    /// Splits edges until none is too long for the size field, and mends after each round.
    /// `go_on` is asked before each round, with the number of cells.
    pub fn refine<E>(
        &mut self,
        mesh: &mut EditableMesh,
        thoroughness: Thoroughness,
        go_on: impl Fn(usize) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut vertices: Vec<u32> = mesh.vertices().collect();
        for _ in 0..ROUNDS {
            go_on(mesh.cell_count())?;
            let mut touched = Vec::new();
            for edge in self.long_edges(mesh, &vertices) {
                let middle = mesh.split(edge, self.share_for_split(mesh, edge));
                self.forget_size(middle);
                touched.push(middle);
                touched.extend(mesh.neighbours(middle));
            }
            if touched.is_empty() {
                break;
            }
            vertices = sorted_set(touched);
            self.mend(mesh, &vertices, thoroughness);
        }
        Ok(())
    }

    /// Collapses a vertex along the way that leaves the best cells, if they are good or better than now.
    fn try_collapse(&mut self, mesh: &mut EditableMesh, vertex: u32, good: f64) {
        if !mesh.has_vertex(vertex) || self.stuck.is_set(vertex) {
            return;
        }
        let worst = mesh.worst_of(mesh.star(vertex));
        let short = SHORT * self.size(mesh, vertex);
        let is_short = |other: u32| mesh.length([vertex, other]) < short;
        let any_way_will_do = worst < good && !mesh.traits(vertex).is_given;
        let has_short_edge = |cell: &Cell| cell.corners().iter().any(|&other| other != vertex && is_short(other));
        if !any_way_will_do && !mesh.cells_around(vertex).any(has_short_edge) {
            return;
        }
        let mut floor = good.min(GAIN * worst);
        let mut best = None;
        let Some(freedom) = self.freedom(mesh, vertex) else { return };
        for target in mesh.ways(vertex, &freedom) {
            let are_both_given = mesh.traits(vertex).is_given && mesh.traits(target).is_given;
            if are_both_given || !(any_way_will_do || is_short(target)) {
                continue;
            }
            let Some(quality) = mesh.worst_after_collapse(vertex, target, floor) else { continue };
            if self.collapse_keeps_lengths(mesh, vertex, target, worst) {
                floor = quality;
                best = Some(target);
            }
        }
        if let Some(target) = best {
            self.note_change(mesh, mesh.star(vertex));
            mesh.collapse(vertex, target);
        }
    }

    fn collapse_keeps_lengths(&mut self, mesh: &EditableMesh, vertex: u32, target: u32, worst: f64) -> bool {
        for cell in mesh.cells_around(vertex).filter(|cell| !cell.has(target)) {
            for &other in cell.corners().iter().filter(|&&other| other != vertex) {
                if self.is_too_long(mesh, [target, other], mesh.length([vertex, other]), worst) {
                    return false;
                }
            }
        }
        true
    }

    /// Whether a new edge is too long to take the place of one of the length `replaced`. The limit
    /// is doubled to be rid of a very flat cell, of the quality `worst`.
    fn is_too_long(&mut self, mesh: &EditableMesh, edge: [u32; 2], replaced: f64, worst: f64) -> bool {
        let allowance = if worst < 0.01 { 2.0 } else { 1.0 };
        let size = (self.size(mesh, edge[0]) + self.size(mesh, edge[1])) / 2.0;
        mesh.length(edge) > replaced.max(allowance * LONG * size)
    }

    /// The edges between active vertices that a cell below the quality `good` has.
    fn edges_of_poor_cells(&self, mesh: &EditableMesh, active: &[u32], good: f64) -> Vec<[u32; 2]> {
        let mut edges = Vec::new();
        for &vertex in active {
            let start = edges.len();
            for cell in mesh.cells_around(vertex).filter(|cell| f64::from(cell.quality) < good) {
                for &other in cell.corners() {
                    if other > vertex && self.active.is_set(other) && !edges[start..].contains(&[vertex, other]) {
                        edges.push([vertex, other]);
                    }
                }
            }
        }
        edges
    }

    fn try_swap(&mut self, mesh: &mut EditableMesh, edge: [u32; 2], good: f64) {
        let shell = mesh.shell(edge);
        let worst = mesh.worst_of(&shell);
        if worst >= good {
            return;
        }
        let mut floor = GAIN * worst;
        let mut best = None;
        for apex in mesh.apexes(edge, &shell) {
            let Some(quality) = mesh.worst_after_swap(edge, &shell, apex, floor) else { continue };
            let fanned = shell.iter().map(|&cell| mesh.cell(cell)).filter(|cell| !cell.has(apex));
            let mut ring = fanned.flat_map(|cell| cell.corners()).filter(|other| !edge.contains(other));
            if !ring.any(|&other| self.is_too_long(mesh, [apex, other], mesh.length(edge), worst)) {
                floor = quality;
                best = Some(apex);
            }
        }
        if let Some(apex) = best {
            self.note_change(mesh, &shell);
            mesh.swap(edge, apex);
        }
    }

    /// Takes a damped Newton step on the distortion around a vertex, within its freedom.
    fn try_move(&mut self, mesh: &mut EditableMesh, vertex: u32, good: f64) {
        if self.stuck.is_set(vertex) || mesh.worst_of(mesh.star(vertex)) >= good {
            return;
        }
        let Some(freedom) = self.freedom(mesh, vertex) else { return };
        let Some(step) = newton_step(mesh, vertex, &freedom) else { return };
        let step = step.cap_magnitude(0.25 * self.size(mesh, vertex));
        let start = mesh.point(vertex);
        let before: f64 = mesh.cells_around(vertex).map(|cell| 1.0 / f64::from(cell.quality)).sum();
        let mut least = mesh.distortion(vertex, &(start + step));
        let mut stride = 1.0;
        // A flat cell makes the step far too short, so it is lengthened while that helps.
        let factor = if least < before { 3.0 } else { 0.3 };
        for _ in 0..if least < 0.8 * before { 12 } else { 1 } {
            let distortion = mesh.distortion(vertex, &(start + step * (stride * factor)));
            if distortion >= least {
                break;
            }
            least = distortion;
            stride *= factor;
        }
        if least < before {
            mesh.relocate(vertex, start + step * stride);
            self.forget_size(vertex);
        }
        if least < 0.97 * before {
            self.note_change(mesh, mesh.star(vertex));
        }
    }

    /// `None` for a vertex that can go nowhere.
    fn freedom(&mut self, mesh: &EditableMesh, vertex: u32) -> Option<Freedom> {
        let freedom = mesh.freedom(vertex);
        if freedom == Freedom::Nowhere {
            self.stuck.set(vertex);
            return None;
        }
        Some(freedom)
    }

    /// The edges at these vertices that are too long, longest first.
    fn long_edges(&mut self, mesh: &EditableMesh, vertices: &[u32]) -> Vec<[u32; 2]> {
        self.active.clear();
        let mut edges = Vec::new();
        for &vertex in vertices {
            self.active.set(vertex);
            for other in mesh.neighbours(vertex) {
                if !self.active.is_set(other) && self.length_in_sizes(mesh, [vertex, other]) > LONG {
                    edges.push([vertex, other]);
                }
            }
        }
        edges.sort_by_cached_key(|&edge| std::cmp::Reverse(mesh.length(edge).to_bits()));
        edges
    }

    /// `∫ ds / h` along an edge, with the field `h` taken as linear between the ends.
    fn length_in_sizes(&mut self, mesh: &EditableMesh, edge: [u32; 2]) -> f64 {
        let [from, to] = edge.map(|end| self.field_at(mesh, end));
        let is_even = (to / from - 1.0).abs() < 1e-3;
        mesh.length(edge) * if is_even { 1.0 / from } else { (to / from).ln() / (to - from) }
    }

    /// Where to split an edge so that each part is a whole number of equal steps of about one size.
    fn share_for_split(&mut self, mesh: &EditableMesh, edge: [u32; 2]) -> f64 {
        let steps = self.length_in_sizes(mesh, edge).round().max(2.0);
        let share_of_steps = (steps / 2.0).floor() / steps;
        let ratio = self.field_at(mesh, edge[1]) / self.field_at(mesh, edge[0]);
        let is_even = (ratio - 1.0).abs() < 1e-3;
        let share = if is_even { share_of_steps } else { (ratio.powf(share_of_steps) - 1.0) / (ratio - 1.0) };
        share.clamp(1.0 / 3.0, 2.0 / 3.0)
    }

    /// The edge length that is wanted at a vertex.
    #[inline]
    fn size(&mut self, mesh: &EditableMesh, vertex: u32) -> f64 {
        self.field_at(mesh, vertex).min(mesh.traits(vertex).spacing)
    }

    #[inline]
    fn field_at(&mut self, mesh: &EditableMesh, vertex: u32) -> f64 {
        let Some(field) = self.field else { return f64::INFINITY };
        if self.known_sizes.len() < mesh.vertex_range() {
            self.known_sizes.resize(mesh.vertex_range(), f64::NAN);
        }
        let size = &mut self.known_sizes[vertex as usize];
        if size.is_nan() {
            *size = field.at(&mesh.point(vertex));
        }
        *size
    }

    fn forget_size(&mut self, vertex: u32) {
        if let Some(size) = self.known_sizes.get_mut(vertex as usize) {
            *size = f64::NAN;
        }
    }

    fn note_change(&mut self, mesh: &EditableMesh, cells: &[u32]) {
        for &vertex in cells.iter().flat_map(|&cell| mesh.cell(cell).corners()) {
            if self.allowed.is_set(vertex) && self.is_changed.set(vertex) {
                self.changed.push(vertex);
            }
        }
    }
}

/// Solves `P H P step = -P g` within the directions `P` that a vertex has.
fn newton_step(mesh: &EditableMesh, vertex: u32, freedom: &Freedom) -> Option<Point> {
    let free = mesh.directions(vertex, freedom);
    let (gradient, hessian) = mesh.distortion_derivatives(vertex);
    let within = free * hessian * free;
    // The second term acts only on the other directions, and makes the matrix invertible.
    let system = within / within.trace() + (Tensor::identity() - free) + Tensor::identity() * 1e-12;
    let step = -(free * system.cholesky()?.solve(&(free * gradient))) / within.trace();
    step.iter().all(|x| x.is_finite()).then_some(step)
}
