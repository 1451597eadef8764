//! A stretch made endless, in a medium made uniform and free of fractures.
//!
//! With a unit rate per length, the exact potential is the section's `G`. The problem is posed on the hosts within
//! a few widths of the well, with `G` given at the nodes beyond those. Where the medium ends it has the exact
//! inflow, or `G` if the case gives a pressure there. For flow in time the medium stores water, and `G` is a [`Wave`].

use rayon::prelude::*;

use super::SchemeSpace;
use super::local_terms::{Medium, Records};
use super::rim::{rims_of, seams_of};
use crate::error::Result;
use crate::geometry::{Point, Tensor, average};
use crate::index::ElementId;
use crate::mesh::submesh::Patch;
use crate::problem::Problem;
use crate::problem::well::{Nearby, RingShare, Stretch, Wave};
use crate::scheme::{Local, lump_on_rows};
use crate::table::slot_of;

/// The radius of the problem, in widths of the well's cells. The error that it leaves falls as its square.
const WIDTHS: f64 = 2.5;
/// The least radius, in widths of the problem's widest cells. This counts where cells grow fast away from the well, as
/// those of a graded mesh do in scaled coordinates: each ring of them then adds an error.
const WIDTHS_OF_WIDEST: f64 = 1.5;

/// The tube around a stretch in which the nodes are free.
pub struct Region<'a> {
    pub stretch: &'a Stretch,
    pub radius: f64,
    range: [f64; 2],
}

fn least_radius(stretch: &Stretch) -> f64 {
    WIDTHS * stretch.cell_width + 2.0 * stretch.ring_radius()
}

impl<'a> Region<'a> {
    /// Every rank calls this.
    pub fn new(nearby: &Nearby, stretch: &'a Stretch) -> Result<Self> {
        let mut radius = least_radius(stretch);
        let is_radial = stretch.section.dimension == 2;
        loop {
            let hosts = nearby.hosts_around(stretch, radius, stretch.own_range());
            let mut widths = hosts.iter().map(|&host| stretch.section.width_of(nearby.problem.domain.points_of(host)));
            match nearby.problem.mesh().comm().range(&mut widths)? {
                Some([_, widest]) if is_radial && WIDTHS_OF_WIDEST * widest > radius => {
                    radius = WIDTHS_OF_WIDEST * widest
                }
                _ => break,
            }
        }
        Ok(Self::with_radius(stretch, radius))
    }

    /// Of about that radius, or else as small as it may be.
    pub fn with_radius(stretch: &'a Stretch, radius: f64) -> Self {
        let radius = radius.max(least_radius(stretch));
        // The given values at the ends are not the scheme's own, so the ends stay clear of the stretch.
        let margin = (2.0 * stretch.cell_length).max(0.6 * radius * stretch.axial_scale());
        let [from, to] = stretch.own_range();
        Self { stretch, radius, range: [from - margin, to + margin] }
    }

    pub fn holds(&self, position: &Point) -> bool {
        let (scaled, along) = self.stretch.coordinates(position);
        self.stretch.section.radius_at(scaled) < self.radius && (self.range[0]..=self.range[1]).contains(&along)
    }
}

/// `G` at a node, and its scaled distance from the well.
fn potential_and_distance(wave: &Wave, position: &Point) -> (f64, f64) {
    let stretch = wave.stretch;
    let distance = stretch.radius_at(position);
    // About where a scheme's value on the well itself is.
    let nearest = stretch.ring_radius().max(0.1 * stretch.cell_width);
    let [potential, _] = wave.at(distance.max(nearest));
    (potential, distance)
}

/// A share of a stretch's ring, with `G` at the wall less the scheme's value at its centroid.
pub struct Calibrated {
    pub share: RingShare,
    pub resistance: f64,
}

pub struct LocalProblem<'a> {
    problem: &'a Problem,
    space: &'a SchemeSpace<'a>,
    stretch: Stretch,
    /// The stretch's, scaled to `T = 1`.
    conductivity: Tensor,
    /// `G` at the wall.
    at_wall: f64,
    /// This rank's, in order.
    pub hosts: Vec<ElementId>,
    pub medium: Medium,
    /// This rank's shares of the endless ring, and of the stretch's own.
    sources: Vec<RingShare>,
    pub shares: Vec<RingShare>,
}

impl<'a> LocalProblem<'a> {
    /// `mu` is that of the [`Wave`]. Every rank calls this.
    pub fn new(nearby: &Nearby<'a>, space: &'a SchemeSpace<'a>, region: &Region, mu: f64) -> Result<Self> {
        let problem = nearby.problem;
        let wave = &Wave { stretch: region.stretch, mu };
        let stretch = region.stretch.clone();
        let conductivity = stretch.conductivity / stretch.section.conductance(&stretch.conductivity);
        let mut hosts = nearby.hosts_around(&stretch, region.radius, region.range);
        hosts.retain(|&host| problem.domain.owns(host));
        let of_host = |&host: &ElementId| records_of(nearby, space, region, wave, &conductivity, host);
        let medium = Medium::gather(&hosts.par_iter().map(of_host).collect::<Vec<_>>(), problem.mesh().comm())?;

        // The source runs on through the hosts that the region's ends cut.
        let beyond = [region.range[0] - 2.0 * stretch.cell_length, region.range[1] + 2.0 * stretch.cell_length];
        let mut sources = nearby.ring_shares(&stretch, beyond);
        sources.retain(|share| hosts.binary_search(&share.host).is_ok());
        let [from, to] = stretch.ring_range();
        let mut shares = nearby.ring_shares(&stretch, [from.max(region.range[0]), to.min(region.range[1])]);
        let [start, end] = stretch.own_range();
        for share in &mut shares {
            share.range = share.range.map(|distance| distance.clamp(start, end));
        }
        Ok(Self { problem, space, stretch, conductivity, at_wall: wave.at_wall(), hosts, medium, sources, shares })
    }

    pub fn stretch(&self) -> &Stretch {
        &self.stretch
    }

    /// The loads of the ring on all ranks, with its shares [`Self::moved_inward`].
    pub fn source_loads(&self, limit: f64) -> Result<Vec<[f64; 2]>> {
        let mut own = Vec::new();
        for source in self.sources.iter().map(|source| self.moved_inward(source, limit)) {
            own.extend(self.weights_of(&source).map(|[key, weight]| [key, weight * source.measure]));
        }
        self.problem.mesh().comm().gather(own)
    }

    /// This rank's shares, from the values at the medium's nodes.
    pub fn calibrated(&self, limit: f64, values: &[f64]) -> Vec<Calibrated> {
        let value_at = |key: f64| self.medium.node_of(key).map_or(0.0, |node| values[node]);
        let mut calibrated = Vec::new();
        for share in self.shares.iter().map(|share| self.moved_inward(share, limit)) {
            let value: f64 = self.weights_of(&share).map(|[key, weight]| weight * value_at(key)).sum();
            calibrated.push(Calibrated { share, resistance: self.at_wall - value });
        }
        calibrated
    }

    /// A share whose centroid is moved toward its host's middle, until the offset adds at most `limit` to the
    /// resistance within the host. It moves along the axis first, where the place matters least.
    ///
    /// A source at the offset `δ` is one at the middle and a dipole, whose flow through the host has the
    /// resistance `m δ·C⁻¹δ / |host|`.
    fn moved_inward(&self, share: &RingShare, limit: f64) -> RingShare {
        let stretch = self.stretch();
        let across = self.problem.mesh().normal * self.problem.mesh().normal.transpose()
            + stretch.plane.map_or(Tensor::zeros(), |plane| plane.normal * plane.normal.transpose());
        let within = Tensor::identity() - across;
        let Some(resistivity) = (within * self.conductivity * within + across).try_inverse() else {
            return share.clone();
        };
        let (host_measure, _) = Patch::with(|patch| self.problem.domain.patch_of(share.host, patch).measure());
        let product = |a: &Point, b: &Point| a.dot(&(resistivity * b)) * share.measure / host_measure;

        let middle = average(self.problem.domain.points_of(share.host));
        let offset = within * (share.centroid - middle);
        if product(&offset, &offset) <= limit {
            return share.clone();
        }
        let along = stretch.along;
        let axial =
            if stretch.has_axis() { along * (product(&along, &offset) / product(&along, &along)) } else { along };
        let lateral = offset - axial;
        let spare = limit - product(&lateral, &lateral);
        let kept = match spare > 0.0 {
            true => lateral + axial * (spare / product(&axial, &axial)).sqrt(),
            false => lateral * (limit / product(&lateral, &lateral).max(f64::MIN_POSITIVE)).sqrt(),
        };
        RingShare { centroid: middle + kept, ..share.clone() }
    }

    fn weights_of(&self, share: &RingShare) -> impl Iterator<Item = [f64; 2]> + use<'a> {
        let space = self.space;
        let weights = space.weights_at(share.host, &self.conductivity, &share.centroid);
        weights.into_iter().map(move |(node, weight)| [space.key_of(node) as f64, weight])
    }
}

fn records_of(
    nearby: &Nearby,
    space: &SchemeSpace,
    region: &Region,
    wave: &Wave,
    conductivity: &Tensor,
    host: ElementId,
) -> Records {
    let key = |node: u32| space.key_of(node) as f64;
    let mut records = Records::default();
    let mut element = space.element(host, conductivity);
    if wave.mu > 0.0 {
        let mut lumps = Vec::new();
        lump_on_rows(&nearby.problem.domain, space.scheme, host, &mut Local::default(), &mut lumps);
        let size = element.nodes.len();
        for (unknown, part) in lumps {
            element.matrix[slot_of(&element.nodes, unknown.stored()) * (size + 1)] += wave.mu * part;
        }
    }
    records.hosts.push(element.nodes.len() as f64);
    records.hosts.extend(element.nodes.iter().map(|&node| key(node)).chain(element.matrix));
    for (&node, position) in element.nodes.iter().zip(&element.positions) {
        let (potential, distance) = potential_and_distance(wave, position);
        records.nodes.push([key(node), potential, distance]);
        if !region.holds(position) {
            records.given.push([key(node)]);
        }
    }
    let rims = rims_of(nearby, region.stretch, host);
    for rim in &rims {
        let keys = space.nodes_on(rim.site).into_iter().map(key);
        if rim.is_given {
            records.given.extend(keys.map(|key| [key]));
        } else {
            let loads = space.loads_on(rim.site, &rim.inflows(wave, conductivity));
            records.loads.extend(keys.zip(loads).map(<[f64; 2]>::from));
        }
    }
    for [first, second] in seams_of(nearby.problem, host, &rims) {
        let pairs = space.nodes_on(first).into_iter().zip(space.nodes_on(second));
        records.seams.extend(pairs.filter(|(a, b)| a != b).map(|(a, b)| [key(a), key(b)]));
    }
    records
}
