//! The order in which facets are cut and cells mended, and how threads share that work.
//!
//! The mesh is halved again and again, and the halves are edited at the same time. Where it is
//! halved depends on the mesh alone, so the result is the same on any number of threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::cut::{Cutter, Facet, Outcome};
use super::editable::EditableMesh;
use super::mend::{Mender, Thoroughness};
use super::sheets::Sheets;
use super::snap::Moves;
use crate::error::Result;
use crate::geometry::{Bounds, Plane, Point, SizeField};
use crate::mesh::room::Method;
use crate::progress::{self, Observer};

/// After each facet, mending only has to keep the splits from multiplying.
const AFTER_A_CUT: Thoroughness = Thoroughness { good: 0.15, passes: 3, may_collapse: true };
const AT_THE_END: Thoroughness = Thoroughness { good: 0.4, passes: 8, may_collapse: true };

/// How often the mesh is halved at most, and the least work that is worth the first halving.
/// Later ones serve more threads and keep the work in the cache, and must be worth more.
const DEPTH: usize = 7;
const LEAST_FACETS: usize = 24;
const LEAST_CELLS: usize = 4000;

/// The cutting of all facets into one mesh.
pub struct Cutting<'a> {
    sheets: &'a Sheets,
    noise: f64,
    observer: &'a dyn Observer,
    total: usize,
    done: AtomicUsize,
    /// Where facets were bent by more than `reported_bend`.
    pub bends: Mutex<Moves>,
    reported_bend: f64,
}

/// The facets that a part of the mesh could not take.
type Deferred<'f> = Vec<&'f Facet>;

impl<'a> Cutting<'a> {
    /// For `total` facets in all.
    pub fn new(sheets: &'a Sheets, noise: f64, total: usize, reported_bend: f64, observer: &'a dyn Observer) -> Self {
        Self { sheets, noise, observer, total, done: AtomicUsize::new(0), bends: Mutex::default(), reported_bend }
    }

    /// Cuts facets one after another, and mends after each.
    pub fn in_order<'f>(&self, mesh: &mut EditableMesh, facets: &[&'f Facet]) -> Result<Deferred<'f>> {
        let mut cutter = Cutter::new(self.sheets, self.noise);
        let mut mender = Mender::new(None);
        let mut deferred = Vec::new();
        for &facet in facets {
            progress::stop_if_cancelled(self.observer)?;
            let Outcome::Cut { touched, bends } = cutter.cut(mesh, facet) else {
                deferred.push(facet);
                continue;
            };
            mender.mend(mesh, &touched, AFTER_A_CUT);
            self.record(&bends);
        }
        Ok(deferred)
    }

    /// Cuts the facets across the middle first, and then the others in the two halves at once.
    pub fn in_halves<'f>(&self, mesh: &mut EditableMesh, facets: &[&'f Facet], depth: usize) -> Result<Deferred<'f>> {
        let Some(middle) = middle_of(facets.iter().map(|facet| facet.bounds.centre()).collect()) else {
            return Ok(Vec::new());
        };
        let spacing = mean_spacing(mesh);
        let (apart, across): (Vec<&Facet>, Vec<&Facet>) =
            facets.iter().partition(|facet| half_of(facet, &middle, [-spacing, spacing]).is_some());
        let is_worth_halving = depth < DEPTH && apart.len() >= LEAST_FACETS * (depth + 1) && mesh.marks().is_empty();
        if !is_worth_halving {
            return self.in_order(mesh, facets);
        }
        let mut deferred = self.in_order(mesh, &across)?;

        let ([mut lower, mut upper], seam) = std::mem::take(mesh).into_halves(|centre| middle.height(centre) < 0.0);
        let mut shares = [Vec::new(), Vec::new()];
        let seam_heights = seam.clone().map(|vertex| middle.height(&lower.point(vertex)));
        let seam_span = seam_heights.fold([0.0f64; 2], |[low, high], height| [low.min(height), high.max(height)]);
        let mut left = Vec::new();
        for facet in apart {
            // A facet is tried in a half if its seeds are surely there.
            let is_beyond_seam = |seed: &Point| !(seam_span[0]..=seam_span[1]).contains(&middle.height(seed));
            match half_of(facet, &middle, [0.0; 2]).filter(|_| facet.seeds.iter().all(is_beyond_seam)) {
                Some(half) => shares[half].push(facet),
                None => left.push(facet),
            }
        }
        let (from_lower, from_upper) = rayon::join(
            || self.in_halves(&mut lower, &shares[0], depth + 1),
            || self.in_halves(&mut upper, &shares[1], depth + 1),
        );
        *mesh = EditableMesh::from_halves([lower, upper], &seam);
        left.extend(from_lower?.into_iter().chain(from_upper?));
        deferred.extend(self.in_order(mesh, &left)?);
        Ok(deferred)
    }

    fn record(&self, bends: &[f64]) {
        for &bend in bends.iter().filter(|&&bend| bend > self.reported_bend) {
            self.bends.lock().unwrap_or_else(std::sync::PoisonError::into_inner).add(bend);
        }
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        if done.is_multiple_of(self.total.div_ceil(200)) {
            self.observer.advance(done as f64 / self.total as f64);
        }
    }
}

/// Mends the whole mesh thoroughly; of a user's mesh, only the cells at added vertices.
pub fn polish(mesh: &mut EditableMesh, field: Option<&SizeField>, depth: usize) {
    let is_worth_halving =
        depth < DEPTH && mesh.cell_count() >= LEAST_CELLS * (1 + depth * depth) && mesh.marks().is_empty();
    let middle = middle_of(mesh.vertices().map(|vertex| mesh.point(vertex)).collect());
    let mut vertices: Vec<u32> = match middle.filter(|_| is_worth_halving) {
        None => mesh.vertices().collect(),
        Some(middle) => {
            let ([mut lower, mut upper], seam) = std::mem::take(mesh).into_halves(|centre| middle.height(centre) < 0.0);
            rayon::join(|| polish(&mut lower, field, depth + 1), || polish(&mut upper, field, depth + 1));
            *mesh = EditableMesh::from_halves([lower, upper], &seam);
            seam.clone().flat_map(|vertex| mesh.neighbours(vertex)).chain(seam).collect()
        }
    };
    let is_added = |vertex: &u32| !mesh.traits(*vertex).is_given;
    vertices.retain(|vertex| is_added(vertex) || mesh.neighbours(*vertex).iter().any(is_added));
    Mender::new(field).mend(mesh, &vertices, AT_THE_END);
}

/// Refines a mesh to a size field.
pub fn refine(mesh: &mut EditableMesh, field: &SizeField, observer: &dyn Observer) -> Result<()> {
    let go_on = |cells: usize| {
        progress::stop_if_cancelled(observer)?;
        Method::Cutting.require_room_for(cells as f64, "use larger sizes or a larger `growth`")
    };
    Mender::new(Some(field)).refine(mesh, Thoroughness { good: 0.3, passes: 2, may_collapse: true }, go_on)
}

/// The plane across the longest side of the points' box that has half of them on each side.
fn middle_of(mut points: Vec<Point>) -> Option<Plane> {
    if points.is_empty() {
        return None;
    }
    let axis = Bounds::of(points.iter().copied()).extent().imax();
    let half = points.len() / 2;
    let (_, median, _) = points.select_nth_unstable_by(half, |a, b| a[axis].total_cmp(&b[axis]));
    Some(Plane { normal: Point::ith(axis, 1.0), origin: *median })
}

/// 0 if a facet is below a band of heights over the middle plane, and 1 if it is above.
fn half_of(facet: &Facet, middle: &Plane, [low, high]: [f64; 2]) -> Option<usize> {
    if middle.height(&facet.bounds.max) < low {
        Some(0)
    } else {
        (middle.height(&facet.bounds.min) > high).then_some(1)
    }
}

/// The side of a cube, or square, that holds one vertex on average.
fn mean_spacing(mesh: &EditableMesh) -> f64 {
    (mesh.bounds().measure() / mesh.vertices().count() as f64).powf(1.0 / mesh.dimension() as f64)
}
