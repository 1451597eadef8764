//! The local problem that tells how much of the pressure drop around a stretch the mesh misses.
//!
//! The stretch is made endless, and its medium uniform and free of fractures. With a unit rate per length the
//! exact potential is then the section's `G`. The scheme solves this on the hosts within a few widths of the
//! well, with `G` given at the nodes beyond those, and with the exact inflow where the medium ends (or `G`, if
//! the case gives a pressure there). What its
//! value at a connection lacks of `G` at the wall is that connection's resistance.
//!
//! Every rank gathers the whole problem and solves it, so the result does not depend on the partition.

use nalgebra::Matrix2;
use rayon::prelude::*;

use super::NodalSpace;
use super::local_system::{LocalSystem, Records};
use super::rim::{rims_of, seams_of};
use crate::error::Result;
use crate::geometry::{Point, Tensor, average};
use crate::problem::Problem;
use crate::problem::well::{Host, Nearby, RingShare, Stretch};

/// How much of a connection's offset along its host's longest scaled direction is kept, in the order tried.
///
/// A source on the short side of a long HFV cell can give that side a higher pressure than the well's wall has. The
/// resistance would then be negative, and so the source is moved toward the cell's middle.
const KEPT_OFFSETS: [f64; 5] = [1.0, 0.75, 0.5, 0.25, 0.0];
/// The mean resistance that connections may lack to be positive, as a share of a well's typical 1.
const LACKING: f64 = 1e-3;
/// The radius of the problem, in widths of the well's cells. The error that it leaves falls as its square.
const WIDTHS: f64 = 2.5;

/// The tube around a stretch in which the nodes are free.
struct Region<'a> {
    stretch: &'a Stretch,
    radius: f64,
    range: [f64; 2],
}

impl<'a> Region<'a> {
    fn new(stretch: &'a Stretch) -> Self {
        let radius = WIDTHS * stretch.cell_width + 2.0 * stretch.ring_radius();
        // The given values at the ends are not the scheme's own, so the ends stay clear of the stretch.
        let margin = (2.0 * stretch.cell_length).max(0.6 * radius * stretch.axial_scale());
        let [from, to] = stretch.own_range();
        Self { stretch, radius, range: [from - margin, to + margin] }
    }

    fn holds(&self, position: &Point) -> bool {
        let (scaled, along) = self.stretch.coordinates(position);
        scaled.norm() < self.radius && (self.range[0]..=self.range[1]).contains(&along)
    }

    /// `G` at a node, relative to the wall; and its scaled distance from the well.
    fn potential_and_distance(&self, position: &Point) -> (f64, f64) {
        let stretch = self.stretch;
        let distance = stretch.coordinates(position).0.norm();
        // About where a scheme's value on the well itself is.
        let nearest = stretch.ring_radius().max(0.1 * stretch.cell_width);
        (stretch.section.potential(distance.max(nearest), stretch.wall), distance)
    }
}

/// A share of a stretch's ring, with `G` at the wall less the scheme's value at its centroid.
pub struct Calibrated {
    pub share: RingShare,
    pub resistance: f64,
}

/// This rank's shares of a stretch's ring. Every rank calls this.
pub fn calibrate(nearby: &Nearby, space: &dyn NodalSpace, stretch: &Stretch) -> Result<Vec<Calibrated>> {
    let problem = nearby.problem;
    let comm = problem.mesh().comm();
    let conductivity = stretch.conductivity / stretch.section.conductance(&stretch.conductivity);
    let region = Region::new(stretch);
    let mut hosts = nearby.hosts_around(stretch, region.radius, region.range);
    hosts.retain(|host| host.is_own(problem));
    let of_host = |&host: &Host| records_of(nearby, space, &region, &conductivity, host);
    let system = LocalSystem::gather(hosts.par_iter().map(of_host).collect(), comm)?;
    let mut solver = system.solver()?;

    // The source runs on through the hosts that the region's ends cut.
    let beyond = [region.range[0] - 2.0 * stretch.cell_length, region.range[1] + 2.0 * stretch.cell_length];
    let mut sources = nearby.ring_shares(stretch, beyond);
    sources.retain(|share| hosts.binary_search(&share.host).is_ok());
    let shares = nearby.ring_shares(stretch, stretch.own_range());
    let weights_of = |share: &RingShare| {
        let weights = space.weights_at(share.host, &conductivity, &share.centroid);
        weights.into_iter().map(|(node, weight)| [space.key_of(node) as f64, weight])
    };

    let mut best = (f64::INFINITY, Vec::new());
    for kept in KEPT_OFFSETS {
        let mut own_loads = Vec::new();
        for source in sources.iter().map(|source| moved_inward(problem, stretch, source, kept)) {
            own_loads.extend(weights_of(&source).map(|[key, weight]| [key, weight * source.measure]));
        }
        let values = solver.solve(&comm.gather(own_loads)?)?;

        let mut calibrated = Vec::new();
        let mut sums = [0.0; 2];
        for share in shares.iter().map(|share| moved_inward(problem, stretch, share, kept)) {
            let resistance = -weights_of(&share).map(|[key, weight]| weight * values[system.node_of(key)]).sum::<f64>();
            sums = [sums[0] + share.measure * (-resistance).max(0.0), sums[1] + share.measure];
            calibrated.push(Calibrated { share, resistance });
        }
        let [lacking, measure] = comm.sums(sums)?;
        if lacking < best.0 {
            best = (lacking, calibrated);
        }
        if lacking <= LACKING * measure || stretch.section.dimension == 1 {
            break;
        }
    }
    Ok(best.1)
}

fn records_of(nearby: &Nearby, space: &dyn NodalSpace, region: &Region, conductivity: &Tensor, host: Host) -> Records {
    let key = |node: u32| space.key_of(node) as f64;
    let mut records = Records::default();
    let element = space.element(host, conductivity);
    let rows = element.matrix.chunks_exact(element.nodes.len());
    for ((&node, position), row) in element.nodes.iter().zip(&element.positions).zip(rows) {
        let (potential, distance) = region.potential_and_distance(position);
        records.nodes.push([key(node), potential, distance]);
        if !region.holds(position) {
            records.given.push([key(node)]);
        }
        records.entries.extend(element.nodes.iter().zip(row).map(|(&other, &value)| [key(node), key(other), value]));
    }
    for rim in rims_of(nearby, region.stretch, host) {
        let keys = space.nodes_on(rim.site).into_iter().map(key);
        if rim.is_given {
            records.given.extend(keys.map(|key| [key]));
        } else {
            let loads = space.loads_on(rim.site, &rim.inflows(region.stretch, conductivity));
            records.loads.extend(keys.zip(loads).map(<[f64; 2]>::from));
        }
    }
    for [first, second] in seams_of(nearby, host) {
        let pairs = space.nodes_on(first).into_iter().zip(space.nodes_on(second));
        records.seams.extend(pairs.filter(|(a, b)| a != b).map(|(a, b)| [key(a), key(b)]));
    }
    records
}

/// See [`KEPT_OFFSETS`].
fn moved_inward(problem: &Problem, stretch: &Stretch, share: &RingShare, kept: f64) -> RingShare {
    if kept == 1.0 {
        return share.clone();
    }
    let middle = average(share.host.points(problem));
    let corners = share.host.points(problem).map(|corner| stretch.section.scaled(&(corner - middle)));
    let spread = corners.map(|corner| corner * corner.transpose()).sum::<Matrix2<f64>>().symmetric_eigen();
    let longest = spread.eigenvectors.column(spread.eigenvalues.imax());
    let offset = longest * longest.dot(&stretch.section.scaled(&(share.centroid - middle)));
    RingShare { centroid: share.centroid - stretch.section.offset(offset * (1.0 - kept)), ..share.clone() }
}
