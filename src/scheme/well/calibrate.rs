//! Tells how much of the pressure drop around a well the mesh misses.
//!
//! The scheme solves each stretch's [`LocalProblem`]. What its value at a connection lacks of `G` at the wall is
//! that connection's resistance. Every rank gathers the whole problem, so the partition does not matter.
//!
//! Where a well crosses a fracture, the scheme's errors in the rock and in the fracture differ, and the exchange
//! between the two would act on that difference. So the problems of the crossings are solved together with the
//! rock's, tied by an exchange that is zero for the exact solutions.

use super::SchemeSpace;
use super::local_problem::{Calibrated, LocalProblem, Region};
use super::local_terms::{LocalTerms, Member};
use crate::error::Result;
use crate::geometry::Point;
use crate::index::{ElementId, FaceSide};
use crate::linalg::Solver;
use crate::problem::Problem;
use crate::problem::well::{Mirrors, Nearby, Stretch};
use crate::progress::Silent;
use crate::scheme::Site;

/// The limits for [`LocalProblem::moved_inward`], in the order tried.
///
/// In a space that is not conforming, a source near a face that conducts poorly gives that face alone a high
/// pressure. That can be above the wall's, which no positive resistance makes up for. Such a space starts at the
/// second limit.
const OFFSET_LIMITS: [f64; 5] = [f64::INFINITY, 0.2, 0.05, 0.01, 0.0];
/// If none of those does, the source is spread over more cells: on rings of these radii, in widths of a cell. HFV
/// needs that on tetrahedra that the anisotropy makes into needles.
const WIDER_RINGS: [f64; 3] = [0.35, 0.7, 2.0];
/// The mean resistance that connections may lack to be positive. A well's whole resistance is about 1.
const LACKING: f64 = 1e-3;
/// An exchange that is this many times the rock's conductance ties as well as any stiffer one.
const STIFFEST: f64 = 1e4;
/// What the cells do beyond this many times `1 / √μ` does not come back to the well.
const WAVE_REACH: f64 = 3.0;

/// A stretch's local problem, with what came of it.
struct Solved<'a> {
    local: LocalProblem<'a>,
    reach: f64,
    outcome: Outcome,
}

struct Outcome {
    /// One of the [`OFFSET_LIMITS`].
    limit: f64,
    /// See [`mean_lack`].
    lack: f64,
    /// At the nodes of its own medium, and then of each crossing's.
    values: Vec<Vec<f64>>,
}

/// How a well's stretch feeds the mesh.
pub struct Ring {
    /// Whose ring may have been widened.
    pub stretch: Stretch,
    /// The radius of its local problem.
    pub reach: f64,
    /// One of the [`OFFSET_LIMITS`].
    limit: f64,
}

impl Ring {
    /// Of its connections, if nothing crossed the stretch and its medium stored water as a
    /// [`Wave`](crate::problem::well::Wave) of this `mu` has it. Only the cells within the `reach` count.
    pub fn resistances(&self, nearby: &Nearby, space: &SchemeSpace, mu: f64, reach: f64) -> Result<Vec<f64>> {
        let region = Region::with_radius(&self.stretch, reach.min(WAVE_REACH / mu.sqrt()));
        let local = LocalProblem::new(nearby, space, &region, mu)?;
        let outcome = solve(nearby.problem, space, &local, &[], &[self.limit])?;
        Ok(local.calibrated(self.limit, &outcome.values[0]).into_iter().map(|own| own.resistance).collect())
    }
}

impl Solved<'_> {
    fn ring(&self) -> Ring {
        Ring { stretch: self.local.stretch().clone(), reach: self.reach, limit: self.outcome.limit }
    }

    fn shares(&self) -> Vec<Calibrated> {
        self.local.calibrated(self.outcome.limit, &self.outcome.values[0])
    }
}

/// The ring of each of a well's stretches, with this rank's shares of it. Every rank calls this.
pub fn calibrate(nearby: &Nearby, space: &SchemeSpace, stretches: &[Stretch]) -> Result<Vec<(Ring, Vec<Calibrated>)>> {
    let (in_rock, in_fractures) = stretches.split_at(stretches.partition_point(|stretch| stretch.plane.is_none()));
    let mut contacts = Vec::new();
    for stretch in in_fractures {
        contacts.push(solve_with_any_ring(nearby, space, &Region::new(nearby, stretch)?, &[])?);
    }
    let mut of_contacts: Vec<_> = contacts.iter().map(|contact| (contact.ring(), contact.shares())).collect();

    let mut calibrated = Vec::new();
    for stretch in in_rock {
        let region = Region::new(nearby, stretch)?;
        let is_near = |contact: &Stretch| contact.section.dimension == 2 && region.holds(&contact.start);
        let numbers: Vec<usize> = (0..contacts.len()).filter(|&number| is_near(&in_fractures[number])).collect();
        let crossings: Vec<&Solved> = numbers.iter().map(|&number| &contacts[number]).collect();
        let solved = solve_with_any_ring(nearby, space, &region, &crossings)?;
        for (&number, values) in numbers.iter().zip(&solved.outcome.values[1..]) {
            if (stretch.span[0]..=stretch.span[1]).contains(&in_fractures[number].span[0]) {
                of_contacts[number].1 = contacts[number].local.calibrated(contacts[number].outcome.limit, values);
            }
        }
        calibrated.push((solved.ring(), solved.shares()));
    }
    calibrated.extend(of_contacts);
    Ok(calibrated)
}

/// With the stretch's own ring, or else the first of the [`WIDER_RINGS`] that gives positive resistances.
fn solve_with_any_ring<'a>(
    nearby: &Nearby<'a>,
    space: &'a SchemeSpace<'a>,
    region: &Region,
    crossings: &[&Solved],
) -> Result<Solved<'a>> {
    let stretch = region.stretch;
    // The source of a line section stays where it is: its resistance is not a pure number.
    let limits = match stretch.section.dimension {
        1 => &OFFSET_LIMITS[..1],
        _ => &OFFSET_LIMITS[usize::from(!space.is_conforming())..],
    };
    let solve_in = |region: &Region| -> Result<Solved<'a>> {
        let local = LocalProblem::new(nearby, space, region, 0.0)?;
        Ok(Solved { outcome: solve(nearby.problem, space, &local, crossings, limits)?, local, reach: region.radius })
    };
    let mut best = solve_in(region)?;
    for widths in WIDER_RINGS {
        let wider = Stretch { least_ring_radius: widths * stretch.cell_width, ..stretch.clone() };
        if best.outcome.lack <= LACKING || stretch.section.dimension == 1 || !Mirrors::are_clear_of(nearby, &wider)? {
            break;
        }
        let solved = solve_in(&Region::new(nearby, &wider)?)?;
        if solved.outcome.lack < best.outcome.lack {
            best = solved;
        }
    }
    Ok(best)
}

/// Solves a problem together with those of some crossings, for the first of the `limits` that does.
fn solve(
    problem: &Problem,
    space: &SchemeSpace,
    local: &LocalProblem,
    crossings: &[&Solved],
    limits: &[f64],
) -> Result<Outcome> {
    let mut members = vec![Member { medium: &local.medium, weight: 1.0, ties: Vec::new() }];
    let mut crossing_loads = Vec::new();
    for crossing in crossings {
        members.push(tied_to_rock(problem, space, local.stretch(), &crossing.local)?);
        crossing_loads.push(crossing.local.source_loads(crossing.outcome.limit)?);
    }
    let terms = LocalTerms::new(members);
    let (system, right_side) = terms.assemble();
    let mut solver = system.solver(Solver::Auto, limits.len(), || None, &Silent)?;
    let mut solve_for = |limit: f64| -> Result<Outcome> {
        let own_loads = local.source_loads(limit)?;
        let sources: Vec<&[[f64; 2]]> = [&own_loads].into_iter().chain(&crossing_loads).map(Vec::as_slice).collect();
        let values = terms.solve(&system.rows, right_side.clone(), &sources, &mut solver)?;
        Ok(Outcome { limit, lack: mean_lack(problem, &local.calibrated(limit, &values[0]))?, values })
    };

    let mut best = solve_for(limits[0])?;
    for &limit in &limits[1..] {
        if best.lack <= LACKING {
            break;
        }
        let outcome = solve_for(limit)?;
        if outcome.lack < best.lack {
            best = outcome;
        }
    }
    Ok(best)
}

/// The mean, over all ranks, of how far the resistances are below zero.
fn mean_lack(problem: &Problem, shares: &[Calibrated]) -> Result<f64> {
    let lack = shares.iter().map(|one| one.share.measure * (-one.resistance).max(0.0)).sum();
    let measure = shares.iter().map(|one| one.share.measure).sum();
    let [lack, measure] = problem.mesh().comm().sums([lack, measure])?;
    Ok(lack / measure.max(f64::MIN_POSITIVE))
}

/// A crossing as a member of the rock's problem, in which the rock has `T = 1`.
fn tied_to_rock<'a>(
    problem: &Problem,
    space: &SchemeSpace,
    rock: &Stretch,
    crossing: &'a LocalProblem,
) -> Result<Member<'a>> {
    let domain = &problem.domain;
    let comm = problem.mesh().comm();
    let fracture = crossing.stretch();
    let mut own_sums = [0.0; 2];
    for share in &crossing.shares {
        let ElementId::Fracture(face) = share.host else { continue };
        for side in FaceSide::BOTH {
            let beside = problem.mobility(domain.cell_beside(domain.mesh_face(face), side).index());
            own_sums = [own_sums[0] + share.measure * rock.section.conductance(&beside), own_sums[1] + share.measure];
        }
    }
    let [conductances, measure] = comm.sums(own_sums)?;
    let rock_conductance =
        if measure > 0.0 { conductances / measure } else { rock.section.conductance(&rock.conductivity) };

    let mut own_ties = Vec::new();
    for &host in &crossing.hosts {
        let ElementId::Fracture(face) = host else { continue };
        let element = space.element(host, &fracture.conductivity);
        let traces = space.nodes_on(Site::Trace(domain.mesh_face(face), FaceSide::First));
        let (area, _) = domain.mesh.face_measure(domain.mesh_face(face).index());
        // The rock's two sides are one here, and so have twice the transfer.
        let exchange = 2.0 * problem.coefficients.fracture_faces[face.index()].transfer() * area / rock_conductance;
        let conductance = exchange.min(STIFFEST * area.sqrt()) / traces.len() as f64;
        for ((trace, node), position) in traces.into_iter().zip(element.nodes).zip(&element.positions) {
            let difference = exact_potential(rock, position) - exact_potential(fracture, position);
            own_ties.push([space.key_of(trace) as f64, space.key_of(node) as f64, conductance, difference]);
        }
    }
    let weight = fracture.section.conductance(&fracture.conductivity) / rock_conductance;
    Ok(Member { medium: &crossing.medium, weight, ties: comm.gather(own_ties)? })
}

/// `G`, relative to the wall.
fn exact_potential(stretch: &Stretch, point: &Point) -> f64 {
    stretch.section.potential(stretch.radius_at(point).max(stretch.wall), stretch.wall)
}
