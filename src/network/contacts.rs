//! Fractures that meet in the mesh and not in the case, or the reverse. Snapping does that, and so do polygons for discs.

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use super::{Network, Outline, RidgeKind};
use crate::error::counted;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon};
use crate::mesh::Mesh;
use crate::table::{DisjointSets, widen};

/// How many pairs a message names.
const NAMED: usize = 5;

/// The changed pairs, those that change which fractures are connected at all first.
pub struct ChangedContacts(Vec<Change>);

struct Change {
    names: [String; 2],
    is_joined: bool,
    /// Whether nothing else connects the two.
    is_only_link: bool,
    is_of_a_disc: bool,
}

/// The flat fractures that the mesh has, and after them the sides of its box.
struct Surfaces<'a> {
    mesh: &'a Mesh,
    outlines: Vec<&'a Outline>,
    fracture_count: usize,
    /// For each, polygons that hold it.
    hulls: Vec<Vec<Polygon>>,
}

impl ChangedContacts {
    /// `None` if there are none.
    pub fn of(mesh: &Mesh, network: &Network, outlines: &[&Outline]) -> Option<Self> {
        if mesh.provenance.farthest_snap == 0.0 && outlines.iter().all(|outline| outline.ellipse.is_none()) {
            return None;
        }
        let meshed: HashMap<&str, usize> = network.fractures.iter().map(|fracture| &*fracture.name).zip(0..).collect();
        let mut flat = outlines.to_vec();
        flat.retain(|outline| outline.surface.is_none() && meshed.contains_key(&*outline.name));
        let mut numbers = vec![None; network.fractures.len()];
        for (number, outline) in flat.iter().enumerate() {
            numbers[meshed[&*outline.name]] = Some(number);
        }
        let side = |side: usize| Outline::new(Bounds::SIDES[side].into(), mesh.bounds.side_polygon(side));
        let is_upright = mesh.bounds.dimension() == mesh.dimension;
        let sides: Vec<Outline> = (0..2 * mesh.dimension).filter(|_| is_upright).map(side).collect();
        let surfaces = Surfaces::new(mesh, flat, &sides);

        let in_mesh = surfaces.meeting_in_mesh(network, &numbers);
        let written = surfaces.meeting_as_written();
        let mut clusters = DisjointSets::new(surfaces.fracture_count);
        let kept = in_mesh.intersection(&written);
        kept.clone().filter(|pair| pair[1] < surfaces.fracture_count).for_each(|&[a, b]| clusters.join(a, b));
        let (cluster_of, _) = clusters.into_labels();
        let at_sides: BTreeSet<_> = kept.map(|&[a, b]| (cluster_of[a], b)).collect();

        let joined = in_mesh.difference(&written).map(|&pair| (pair, true));
        let mut has_faces = vec![false; surfaces.outlines.len()];
        widen(&network.face_fractures).filter_map(|fracture| numbers[fracture]).for_each(|own| has_faces[own] = true);
        let is_meshed = |pair: [usize; 2]| mesh.has_rock() || pair.iter().any(|&own| has_faces[own]);
        let parted = written.difference(&in_mesh).filter(|&&pair| is_meshed(pair) && surfaces.may_be_parted(pair));
        let mut changes = Vec::new();
        for ([a, b], is_joined) in joined.chain(parted.map(|&pair| (pair, false))) {
            let pair = [a, b].map(|number| surfaces.outlines[number]);
            changes.push(Change {
                names: pair.map(|outline| outline.name.clone()),
                is_joined,
                is_only_link: cluster_of.get(b) != Some(&cluster_of[a]) && !at_sides.contains(&(cluster_of[a], b)),
                is_of_a_disc: pair.iter().any(|outline| outline.ellipse.is_some()),
            });
        }
        changes.sort_by_key(|change| !change.is_only_link);
        (!changes.is_empty()).then_some(Self(changes))
    }

    /// Whether the polygon of a disc makes or breaks the only link between two groups of fractures.
    pub fn is_by_a_disc_alone(&self) -> bool {
        self.0.iter().any(|change| change.is_only_link && change.is_of_a_disc)
    }

    /// Such as "`a` and `b` are joined".
    pub fn pairs(&self) -> String {
        let text_of = |Change { names: [a, b], is_joined, is_only_link, .. }: &Change| {
            let way = if *is_joined { "joined" } else { "parted" };
            format!("`{a}` and `{b}` are {way}{}", if *is_only_link { " (their only link)" } else { "" })
        };
        let mut texts: Vec<String> = self.0.iter().take(NAMED).map(text_of).collect();
        if self.0.len() > NAMED {
            texts.push(format!("{} changed too", counted(self.0.len() - NAMED, "more contact")));
        }
        texts.join(", ")
    }

    /// With the causes, and how to see what they do.
    pub fn message(&self) -> String {
        let (causes, flags) = match self.0.iter().any(|change| change.is_of_a_disc) {
            true => ("polygons for discs, or snapping,", "--disc-corners 64 --snap 0"),
            false => ("snapping", "--snap 0"),
        };
        format!(
            "{causes} changed which fractures meet: {}. To see what that does, compare a run with {flags}",
            self.pairs()
        )
    }
}

impl<'a> Surfaces<'a> {
    fn new(mesh: &'a Mesh, mut outlines: Vec<&'a Outline>, sides: &'a [Outline]) -> Self {
        let fracture_count = outlines.len();
        outlines.extend(sides);
        let hull_of = |outline: &&Outline| match outline.ellipse.and_then(|own| own.scaled(1.1).inscribed(8).ok()) {
            Some(octagon) => vec![octagon],
            None => outline.pieces.clone(),
        };
        Self { mesh, hulls: outlines.iter().map(hull_of).collect(), outlines, fracture_count }
    }

    /// `numbers` are those of the network's fractures here.
    fn meeting_in_mesh(&self, network: &Network, numbers: &[Option<usize>]) -> BTreeSet<[usize; 2]> {
        let mut pairs = BTreeSet::new();
        for ridge in (0..network.ridges.len()).filter(|&ridge| network.ridges[ridge].kind != RidgeKind::Tip) {
            let fractures =
                widen(&network.ridge_faces[ridge]).filter_map(|face| numbers[network.face_fractures[face] as usize]);
            let sides = widen(&network.ridge_boundary[ridge]).flat_map(|face| self.mesh.box_sides(face));
            let others = fractures.clone().chain(sides.map(|side| self.fracture_count + side));
            for other in others.filter(|&other| other < self.outlines.len()) {
                pairs.extend(fractures.clone().filter(|&own| own < other).map(|own| [own, other]));
            }
        }
        pairs
    }

    fn meeting_as_written(&self) -> BTreeSet<[usize; 2]> {
        let bounds_of = |hull: &Vec<Polygon>| hull.iter().map(Polygon::bounds).fold(Bounds::EMPTY, Bounds::union);
        let index = BoxIndex::new(self.hulls.iter().map(bounds_of).collect());
        let pairs_of = |own: usize| {
            let near = index.meeting(&bounds_of(&self.hulls[own]).grown(self.mesh.bounds.rounding()));
            let pairs = near.into_iter().filter(move |&other| other > own).map(move |other| [own, other]);
            pairs.filter(|&pair| !self.common_segments(pair).is_empty())
        };
        (0..self.fracture_count).into_par_iter().flat_map_iter(pairs_of).collect()
    }

    /// What the true shapes have in common. Two in one plane give a point.
    fn common_segments(&self, pair: [usize; 2]) -> Vec<(Point, Point)> {
        let rounding = self.mesh.bounds.rounding();
        let ellipses = pair.iter().filter_map(|&number| self.outlines[number].ellipse);
        let mut segments = Vec::new();
        for (a, b) in pairs_of(&self.hulls[pair[0]], &self.hulls[pair[1]], rounding) {
            for (from, to) in a.intersections(b, rounding) {
                let narrowed =
                    |[low, high]: [f64; 2], [own_low, own_high]: [f64; 2]| [low.max(own_low), high.min(own_high)];
                let chords = ellipses.clone().map(|ellipse| ellipse.chord(&from, &to).unwrap_or([1.0, 0.0]));
                let [low, high] = chords.fold([0.0, 1.0], narrowed);
                segments.extend((low < high).then(|| (from.lerp(&to, low), from.lerp(&to, high))));
            }
        }
        for (a, b) in pairs_of(&self.outlines[pair[0]].pieces, &self.outlines[pair[1]].pieces, rounding) {
            if a.corners().iter().all(|corner| b.height(corner).abs() <= rounding) {
                let on_other = |own: &Polygon, other: &Polygon| {
                    own.corners().iter().copied().find(|corner| other.distance(corner) <= rounding)
                };
                segments.extend(on_other(a, b).or(on_other(b, a)).map(|point| (point, point)));
            }
        }
        segments
    }

    /// Whether two that meet as written do so in the rock, and so briefly that their polygons or snapping can undo it. A
    /// `where`, or a fracture that overlaps, may part any two.
    fn may_be_parted(&self, pair: [usize; 2]) -> bool {
        let [first, second] = pair.map(|number| &self.outlines[number].pieces);
        let rounding = self.mesh.bounds.rounding();
        let reach = 2.0 * self.mesh.provenance.farthest_snap;
        let crosses_firmly = |(a, b): (&Polygon, &Polygon)| {
            a.intersections(b, rounding).iter().any(|(from, to)| {
                let middle = from.lerp(to, 0.5);
                a.rim_distance(&middle).min(b.rim_distance(&middle)) >= reach
            })
        };
        let is_in_rock = |(from, to): &(Point, Point)| {
            (from != to || self.mesh.dimension == 2) && self.mesh.holds(&from.lerp(to, 0.5))
        };
        !pairs_of(first, second, rounding).any(crosses_firmly) && self.common_segments(pair).iter().any(is_in_rock)
    }
}

/// Those whose boxes meet.
fn pairs_of<'a>(
    first: &'a [Polygon],
    second: &'a [Polygon],
    margin: f64,
) -> impl Iterator<Item = (&'a Polygon, &'a Polygon)> {
    first.iter().flat_map(move |a| {
        let around = a.bounds().grown(margin);
        second.iter().filter(move |b| around.meets(&b.bounds())).map(move |b| (a, b))
    })
}
