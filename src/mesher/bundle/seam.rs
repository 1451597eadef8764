//! Joins a fault to the surface that it shares a patch with, which is called its host.
//!
//! The border of the patch is drawn on the host by splitting the host's triangles, which leaves its shape as it is.
//! The triangles inside that border then belong to the fault too, and the rest of the fault is attached along it.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet};

use smallvec::smallvec;

use super::{Bundle, Finder, regions, triangles_at_edges};
use crate::error::{Error, Result, invalid};
use crate::geometry::{Point, TriangleIndex, Triangulation, barycentric, show};
use crate::mesher::editable::{edge_between, edges_of};
use crate::mesher::simplify::{area, samples};
use crate::table::widen;

/// The border passes through a vertex or an edge of the host that is within this share of the reach.
const MERGING: f64 = 0.25;

/// The host while the border is drawn on it.
struct Host {
    bundle: Bundle,
    finder: Finder,
    /// The triangles at each vertex.
    stars: Vec<Vec<usize>>,
    /// The vertex at which each former edge was split.
    middles: HashMap<[u32; 2], u32>,
}

/// The host with the fault `number` in it. `is_shared` tells the fault's triangles that lie on the host.
pub(super) fn join(
    host: Bundle,
    finder: Finder,
    number: usize,
    fault: &Triangulation,
    is_shared: &[bool],
) -> Result<Bundle> {
    let mut host = Host::new(host, finder);
    let point = |vertex: u32| fault.points[vertex as usize];
    let edges = triangles_at_edges(fault);
    let rim: HashSet<u32> =
        edges.iter().filter(|(_, triangles)| triangles.len() == 1).flat_map(|(&edge, _)| edge).collect();
    let mut border = Vec::new();
    for (&edge, triangles) in &edges {
        let shared = triangles.iter().filter(|&&triangle| is_shared[triangle]).count();
        let is_parting = shared > 0 && shared < triangles.len();
        let is_rim = shared == 1 && !is_parting;
        if is_parting || is_rim && !host.has_rim_along(edge.map(point)) {
            border.push(edge);
        }
    }
    // The host's vertex for each of the fault's.
    let mut places = BTreeMap::new();
    for &vertex in border.iter().flatten() {
        if let Entry::Vacant(place) = places.entry(vertex) {
            place.insert(host.vertex_at(point(vertex), rim.contains(&vertex))?);
        }
    }
    let mut paths = BTreeMap::new();
    for edge in border {
        paths.insert(edge, host.draw(edge.map(|end| places[&end]))?);
    }
    for path in paths.values_mut() {
        host.add_later_splits(path);
    }

    let patch = fault.all_triangles().zip(is_shared).filter_map(|(triangle, &is_shared)| is_shared.then_some(triangle));
    host.share_patch(number, &TriangleIndex::new(patch.collect()), &paths);
    let mut bundle = host.bundle;
    let offset = bundle.surface.points.len() as u32;
    bundle.surface.points.extend(&fault.points);
    let place_of = |vertex: u32| places.get(&vertex).copied().unwrap_or(offset + vertex);
    for (corners, _) in fault.triangles.iter().zip(is_shared).filter(|(_, is_shared)| !**is_shared) {
        let own_paths = edges_of(corners).filter_map(|edge| paths.get(&edge));
        for triangle in fanned(corners.map(place_of), own_paths) {
            bundle.surface.triangles.push(triangle);
            bundle.owners.push(smallvec![number]);
        }
    }
    bundle.faults.push(number);
    Ok(bundle)
}

/// The triangles that one becomes when some of its edges are replaced by paths between their ends.
fn fanned<'a>(corners: [u32; 3], paths: impl Iterator<Item = &'a Vec<u32>>) -> Vec<[u32; 3]> {
    let mut triangles = vec![corners];
    for path in paths {
        let [first, last] = [path[0], path[path.len() - 1]];
        let Some(place) = triangles.iter().position(|own| own.contains(&first) && own.contains(&last)) else {
            continue;
        };
        let whole = triangles.swap_remove(place);
        for &[from, to] in path.array_windows() {
            triangles.push(whole.map(|own| {
                if own == first {
                    from
                } else if own == last {
                    to
                } else {
                    own
                }
            }));
        }
    }
    triangles.retain(|&[a, b, c]| a != b && b != c && c != a);
    triangles
}

fn cannot_join(place: &Point) -> Error {
    invalid!(
        "it runs along another fault at {}, and cannot be joined to it there; cut it off where it reaches that fault, \
         or use a smaller `surface_tolerance`",
        show(place)
    )
}

impl Host {
    fn new(bundle: Bundle, finder: Finder) -> Self {
        let mut stars = vec![Vec::new(); bundle.surface.points.len()];
        for (triangle, corners) in bundle.surface.triangles.iter().enumerate() {
            for vertex in widen(corners) {
                stars[vertex].push(triangle);
            }
        }
        Self { bundle, finder, stars, middles: HashMap::new() }
    }

    fn point(&self, vertex: u32) -> Point {
        self.bundle.surface.points[vertex as usize]
    }

    fn corners(&self, triangle: usize) -> [u32; 3] {
        self.bundle.surface.triangles[triangle]
    }

    fn triangles_at(&self, [a, b]: [u32; 2]) -> Vec<usize> {
        self.stars[a as usize].iter().copied().filter(|&triangle| self.corners(triangle).contains(&b)).collect()
    }

    /// The nearest of some edges and its point nearest to `point`, if that is within a distance.
    fn nearest_edge(&self, edges: Vec<[u32; 2]>, point: Point, distance: f64) -> Option<([u32; 2], Point)> {
        let with_foot = |edge: [u32; 2]| {
            let [a, b] = edge.map(|end| self.point(end));
            (edge, a + (b - a) * ((point - a).dot(&(b - a)) / (b - a).norm_squared()).clamp(0.0, 1.0))
        };
        let near = edges.into_iter().map(with_foot).filter(|(_, foot)| (foot - point).norm() <= distance);
        near.min_by(|a, b| (a.1 - point).norm().total_cmp(&(b.1 - point).norm()))
    }

    /// The nearest edge of the rim that is within reach, and its nearest point.
    fn nearest_on_rim(&self, point: Point) -> Option<([u32; 2], Point)> {
        let mut edges = Vec::new();
        for foot in self.finder.feet(&self.bundle.surface, point) {
            edges.extend(edges_of(&self.corners(foot.triangle)).filter(|&edge| self.triangles_at(edge).len() == 1));
        }
        self.nearest_edge(edges, point, self.finder.reach)
    }

    fn has_rim_along(&self, [a, b]: [Point; 2]) -> bool {
        [a, b, a.lerp(&b, 0.5)].into_iter().all(|point| self.nearest_on_rim(point).is_some())
    }

    /// A vertex under a point, which is made if there is none. A point of the fault's rim goes on the host's rim if
    /// that is within reach.
    fn vertex_at(&mut self, point: Point, is_on_rim: bool) -> Result<u32> {
        let foot = self.finder.nearest(&self.bundle.surface, point).ok_or_else(|| cannot_join(&point))?;
        let on_rim = if is_on_rim { self.nearest_on_rim(point) } else { None };
        let edges = edges_of(&self.corners(foot.triangle)).collect();
        Ok(match on_rim.or_else(|| self.nearest_edge(edges, foot.point, MERGING * self.finder.reach)) {
            Some((edge, place)) => self.end_near(edge, place).unwrap_or_else(|| self.split_edge(edge, place)),
            None => self.split(&[foot.triangle], &self.corners(foot.triangle), foot.point),
        })
    }

    /// The nearer end of an edge, if it can stand for a point of that edge.
    fn end_near(&self, [a, b]: [u32; 2], point: Point) -> Option<u32> {
        let distance = |end: u32| (self.point(end) - point).norm();
        let nearer = if distance(a) <= distance(b) { a } else { b };
        (distance(nearer) <= MERGING * self.finder.reach).then_some(nearer)
    }

    fn split_edge(&mut self, edge: [u32; 2], point: Point) -> u32 {
        let middle = self.split(&self.triangles_at(edge), &edge, point);
        self.middles.insert(edge_between(edge[0], edge[1]), middle);
        middle
    }

    /// Adds a vertex. Each triangle becomes several, which have that vertex in place of one of the `corners` each.
    fn split(&mut self, triangles: &[usize], corners: &[u32], point: Point) -> u32 {
        let Bundle { surface, owners, .. } = &mut self.bundle;
        let vertex = surface.points.len() as u32;
        surface.points.push(point);
        self.stars.push(Vec::new());
        for &triangle in triangles {
            let whole = surface.triangles[triangle];
            let without = |corner: u32| whole.map(|own| if own == corner { vertex } else { own });
            surface.triangles[triangle] = without(corners[0]);
            self.stars[corners[0] as usize].retain(|&other| other != triangle);
            self.stars[vertex as usize].push(triangle);
            for &corner in &corners[1..] {
                for own in widen(&without(corner)) {
                    self.stars[own].push(surface.triangles.len());
                }
                surface.triangles.push(without(corner));
                owners.push(owners[triangle].clone());
            }
        }
        vertex
    }

    /// Makes a path of edges that goes straight from one vertex to another, and returns its vertices.
    fn draw(&mut self, [start, goal]: [u32; 2]) -> Result<Vec<u32>> {
        let target = self.point(goal);
        let mut path = vec![start];
        let mut at = start;
        while at != goal {
            let here = self.point(at);
            let is_nearer = |point: Point| (point - target).norm() < (here - target).norm();
            at = if self.triangles_at([at, goal]).is_empty() {
                let exit = self.exit(at, target).filter(|exit| is_nearer(exit.1) && path.len() < self.finder.indexed);
                let (edge, point) = exit.ok_or_else(|| cannot_join(&here))?;
                let end = self.end_near(edge, point).filter(|&end| is_nearer(self.point(end)));
                end.unwrap_or_else(|| self.split_edge(edge, point))
            } else {
                goal
            };
            path.push(at);
        }
        Ok(path)
    }

    /// The edge and the point at which the way from a vertex toward a target leaves the triangles at that vertex.
    fn exit(&self, vertex: u32, target: Point) -> Option<([u32; 2], Point)> {
        let here = self.point(vertex);
        let exit_from = |&triangle: &usize| {
            let edge = edges_of(&self.corners(triangle)).find(|edge| !edge.contains(&vertex))?;
            let [a, b] = edge.map(|end| self.point(end));
            let [_, toward_a, toward_b] = barycentric(&target, &[here, a, b]).map(|weight| weight.max(0.0));
            let share = toward_b / (toward_a + toward_b);
            share.is_finite().then(|| (edge, a + (b - a) * share))
        };
        let alignment = |point: &Point| (point - here).normalize().dot(&(target - here));
        let exits = self.stars[vertex as usize].iter().filter_map(exit_from);
        exits.max_by(|a, b| alignment(&a.1).total_cmp(&alignment(&b.1)))
    }

    /// Puts into a path the vertices at which its edges have been split since it was drawn.
    fn add_later_splits(&self, path: &mut Vec<u32>) {
        let mut step = 1;
        while step < path.len() {
            match self.middles.get(&edge_between(path[step - 1], path[step])) {
                Some(&middle) => path.insert(step, middle),
                None => step += 1,
            }
        }
    }

    /// Gives a fault each region between the paths that lies mostly under its patch.
    fn share_patch(&mut self, fault: usize, patch: &TriangleIndex, paths: &BTreeMap<[u32; 2], Vec<u32>>) {
        let steps = paths.values().flat_map(|path| path.array_windows());
        let border: HashSet<[u32; 2]> = steps.map(|&[a, b]| edge_between(a, b)).collect();
        let Bundle { surface, owners, .. } = &mut self.bundle;
        let vote = |&triangle: &usize| {
            let triangle = surface.triangle(surface.triangles[triangle]);
            let [.., centre] = samples(triangle);
            if patch.is_within(&centre, self.finder.reach) { area(&triangle) } else { -area(&triangle) }
        };
        for region in regions(owners.len(), &triangles_at_edges(surface), |edge, _| !border.contains(&edge)) {
            if region.iter().map(vote).sum::<f64>() > 0.0 {
                region.iter().for_each(|&triangle| owners[triangle].push(fault));
            }
        }
    }
}
