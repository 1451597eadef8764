//! Joins curved faults that share a part of their surface, as a fault does that is dragged along the one it abuts.
//!
//! Two copies of a surface that are each followed to a tolerance would cross each other again and again, with slivers
//! between them. So the later fault gives up its triangles there and takes those of the earlier one, and the two are
//! simplified as one branched surface.

pub mod lips;
mod overlap;
mod seam;

use std::collections::BTreeMap;

use smallvec::{SmallVec, smallvec};

use super::editable::edges_of;
use super::simplify::{Limits, simplify};
use crate::error::Result;
use crate::geometry::{Bounds, BoxIndex, Point, Triangulation, nearest_on_triangle};
use crate::progress::Observer;
use crate::table::{DisjointSets, Interner};

/// The numbers of the faults that a triangle is in.
type Owners = SmallVec<[usize; 2]>;

/// One fault, or several that share triangles.
#[derive(Clone)]
pub struct Bundle {
    /// The numbers of its faults.
    pub faults: Vec<usize>,
    pub surface: Triangulation,
    /// Of each triangle.
    owners: Vec<Owners>,
}

/// When two faults are taken for one.
#[derive(Clone, Copy)]
pub struct Nearness {
    /// They are nowhere farther apart than this.
    pub reach: f64,
    /// They keep no even gap that is wider than this.
    pub snap: f64,
    /// The mesh cannot part two layers that are this near.
    pub rounding: f64,
}

/// Bundles, each with an index of its triangles.
pub struct Bundles {
    bundles: Vec<(Bundle, Finder)>,
    nearness: Nearness,
}

impl Bundles {
    pub fn new(nearness: Nearness) -> Self {
        Self { bundles: Vec::new(), nearness }
    }

    /// Adds a fault, and joins it to the earlier ones that it shares a part with.
    pub fn add(&mut self, number: usize, fault: &Triangulation) -> Result<()> {
        let nearness = self.nearness;
        let shared_with =
            |bundle: &Bundle, finder: &Finder| overlap::shared_triangles(fault, &bundle.surface, finder, nearness);
        let hosts: Vec<_> =
            self.bundles.extract_if(.., |(bundle, finder)| shared_with(bundle, finder).contains(&true)).collect();
        let host = hosts.iter().map(|host| host.0.clone()).reduce(Bundle::beside).map(|host| {
            let finder = Finder::new(&host.surface, nearness.reach);
            (host, finder)
        });
        // A fault would take both layers of a doubled host. Layers that coincide leave no slivers, so it stays apart.
        let bundle =
            match host.filter(|(host, finder)| !overlap::is_doubled_under(fault, &host.surface, finder, nearness)) {
                None => {
                    self.bundles.extend(hosts);
                    Bundle {
                        faults: vec![number],
                        surface: fault.clone(),
                        owners: vec![smallvec![number]; fault.triangles.len()],
                    }
                }
                Some((host, finder)) => {
                    let is_shared = shared_with(&host, &finder);
                    seam::join(host, finder, number, fault, &is_shared)?
                }
            };
        let finder = Finder::new(&bundle.surface, nearness.reach);
        self.bundles.push((bundle, finder));
        Ok(())
    }

    pub fn into_vec(self) -> Vec<Bundle> {
        self.bundles.into_iter().map(|(bundle, _)| bundle).collect()
    }
}

impl Bundle {
    /// The triangles of one of its faults.
    pub fn fault(&self, number: usize) -> Triangulation {
        let own = self.surface.triangles.iter().zip(&self.owners).filter(|(_, owners)| owners.contains(&number));
        Triangulation { points: self.surface.points.clone(), triangles: own.map(|(&corners, _)| corners).collect() }
    }

    /// See [`simplify`].
    pub fn simplified(self, other_rims: &[[Point; 2]], limits: Limits, observer: &dyn Observer) -> Result<Self> {
        let mut owner_sets = Interner::default();
        let parts: Vec<u32> = self.owners.into_iter().map(|owners| owner_sets.number(owners)).collect();
        let (surface, parts) = simplify(&self.surface, &parts, other_rims, limits, observer)?;
        let owners = parts.iter().map(|&part| owner_sets.values()[part as usize].clone()).collect();
        Ok(Self { faults: self.faults, surface, owners })
    }

    /// Both as one, with no vertex in common.
    fn beside(mut self, other: Self) -> Self {
        let offset = self.surface.points.len() as u32;
        self.surface.points.extend(other.surface.points);
        self.surface.triangles.extend(other.surface.triangles.iter().map(|corners| corners.map(|own| own + offset)));
        self.owners.extend(other.owners);
        self.faults.extend(other.faults);
        self
    }
}

/// Finds the triangles of a surface that are within a reach of a point. They may have been split since it was made.
struct Finder {
    index: BoxIndex,
    /// The triangles from this one on are not in the index.
    indexed: usize,
    reach: f64,
}

/// The nearest point of a surface.
struct Foot {
    triangle: usize,
    point: Point,
    distance: f64,
}

impl Finder {
    fn new(surface: &Triangulation, reach: f64) -> Self {
        let index = BoxIndex::new(surface.all_triangles().map(|triangle| Bounds::of(triangle).grown(reach)).collect());
        Self { index, indexed: surface.triangles.len(), reach }
    }

    /// The foot on each triangle in reach.
    fn feet<'a>(&self, surface: &'a Triangulation, point: Point) -> impl Iterator<Item = Foot> + use<'a> {
        let reach = self.reach;
        let near = self.index.meeting(&Bounds::of([point])).into_iter().chain(self.indexed..surface.triangles.len());
        near.filter_map(move |triangle| {
            let [a, b, c] = surface.triangle(surface.triangles[triangle]);
            let (weights, distance) = nearest_on_triangle(&point, &[a, b, c]);
            (distance <= reach).then(|| Foot {
                triangle,
                point: a + (b - a) * weights[1] + (c - a) * weights[2],
                distance,
            })
        })
    }

    fn nearest(&self, surface: &Triangulation, point: Point) -> Option<Foot> {
        self.feet(surface, point).min_by(|a, b| a.distance.total_cmp(&b.distance))
    }
}

/// The triangles at each edge of a surface.
type EdgeTriangles = BTreeMap<[u32; 2], SmallVec<[usize; 2]>>;

fn triangles_at_edges(surface: &Triangulation) -> EdgeTriangles {
    let mut triangles = EdgeTriangles::new();
    for (triangle, corners) in surface.triangles.iter().enumerate() {
        for edge in edges_of(corners) {
            triangles.entry(edge).or_default().push(triangle);
        }
    }
    triangles
}

/// The triangles of each part of a surface that hangs together by edges which have two triangles and pass a test.
fn regions(count: usize, edges: &EdgeTriangles, connects: impl Fn([u32; 2], [usize; 2]) -> bool) -> Vec<Vec<usize>> {
    let mut sets = DisjointSets::new(count);
    for (&edge, triangles) in edges {
        if let [first, second] = triangles[..]
            && connects(edge, [first, second])
        {
            sets.join(first, second);
        }
    }
    let (labels, region_count) = sets.into_labels();
    let mut regions = vec![Vec::new(); region_count];
    for (triangle, label) in labels.into_iter().enumerate() {
        regions[label as usize].push(triangle);
    }
    regions
}
