//! Tells how much of the pressure drop around a well the mesh misses.
//!
//! The scheme solves each stretch's [`LocalProblem`]. What its value at a connection lacks of `G` at the wall is
//! that connection's resistance. Every rank gathers the whole problem, so the partition does not matter.
//!
//! Where a well crosses a fracture, the scheme's errors in the rock and in the fracture differ, and the exchange
//! between the two would act on that difference. So the problems of the crossings are solved together with the
//! rock's, tied by an exchange that is zero for the exact solutions.

use super::NodalSpace;
use super::local_problem::{Calibrated, LocalProblem};
use super::local_system::{LocalSystem, Member};
use crate::error::Result;
use crate::geometry::Point;
use crate::index::FaceSide;
use crate::problem::Problem;
use crate::problem::well::{Host, Nearby, Stretch};
use crate::scheme::Site;

/// How much of a connection's offset along its host's longest scaled direction is kept, in the order tried.
///
/// A source on the short side of a long HFV cell can give that side a higher pressure than the well's wall has. The
/// resistance would then be negative, and so the source is moved toward the cell's middle.
const KEPT_OFFSETS: [f64; 5] = [1.0, 0.75, 0.5, 0.25, 0.0];
/// The mean resistance that connections may lack to be positive. A well's whole resistance is about 1.
const LACKING: f64 = 1e-3;
/// An exchange that is this many times the rock's conductance ties as well as any stiffer one.
const STIFFEST: f64 = 1e4;

/// A stretch's local problem, with where its sources were put and what came of it.
struct Solved<'a> {
    local: LocalProblem<'a>,
    kept: f64,
    shares: Vec<Calibrated>,
}

/// This rank's shares of the ring of each of a well's stretches. Every rank calls this.
pub fn calibrate(nearby: &Nearby, space: &dyn NodalSpace, stretches: &[Stretch]) -> Result<Vec<Vec<Calibrated>>> {
    let problem = nearby.problem;
    let (in_rock, in_fractures) = stretches.split_at(stretches.partition_point(|stretch| stretch.plane.is_none()));
    let mut contacts = Vec::new();
    for stretch in in_fractures {
        contacts.push(solve(problem, space, LocalProblem::new(nearby, space, stretch)?, &mut [])?);
    }
    let mut shares = Vec::new();
    for stretch in in_rock {
        let local = LocalProblem::new(nearby, space, stretch)?;
        let mut crossings: Vec<&mut Solved> = contacts.iter_mut().collect();
        crossings.retain(|contact| {
            contact.local.stretch().section.dimension == 2 && local.holds(&contact.local.stretch().start)
        });
        shares.push(solve(problem, space, local, &mut crossings)?.shares);
    }
    shares.extend(contacts.into_iter().map(|contact| contact.shares));
    Ok(shares)
}

/// Solves a problem together with those of some crossings. The crossings on its own stretch get new shares.
fn solve<'a>(
    problem: &Problem,
    space: &dyn NodalSpace,
    local: LocalProblem<'a>,
    crossings: &mut [&mut Solved],
) -> Result<Solved<'a>> {
    let mut members = vec![Member { medium: &local.medium, weight: 1.0, ties: Vec::new() }];
    let mut crossing_loads = Vec::new();
    for crossing in crossings.iter() {
        members.push(tied_to_rock(problem, space, local.stretch(), &crossing.local)?);
        crossing_loads.push(crossing.local.source_loads(crossing.kept)?);
    }
    let system = LocalSystem::new(members);
    let mut solver = system.solver()?;

    let mut best = (f64::INFINITY, 1.0, Vec::new());
    for kept in KEPT_OFFSETS {
        let own_loads = local.source_loads(kept)?;
        let sources: Vec<&[[f64; 2]]> = [&own_loads].into_iter().chain(&crossing_loads).map(Vec::as_slice).collect();
        let values = solver.solve(&sources)?;
        let lacking = mean_lack(problem, &local.calibrated(kept, &values[0]))?;
        if lacking < best.0 || best.2.is_empty() {
            best = (lacking, kept, values);
        }
        if lacking <= LACKING || local.stretch().section.dimension == 1 {
            break;
        }
    }
    drop(solver);
    drop(system);

    let (_, kept, values) = best;
    let [from, to] = local.stretch().span;
    for (crossing, values) in crossings.iter_mut().zip(&values[1..]) {
        if (from..=to).contains(&crossing.local.stretch().span[0]) {
            crossing.shares = crossing.local.calibrated(crossing.kept, values);
        }
    }
    Ok(Solved { shares: local.calibrated(kept, &values[0]), local, kept })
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
    space: &dyn NodalSpace,
    rock: &Stretch,
    crossing: &'a LocalProblem,
) -> Result<Member<'a>> {
    let domain = &problem.domain;
    let comm = problem.mesh().comm();
    let fracture = crossing.stretch();
    let mut own_sums = [0.0; 2];
    for share in &crossing.shares {
        let Host::Fracture(face) = share.host else { continue };
        for side in FaceSide::BOTH {
            let beside = problem.mobility(domain.cell_beside(domain.mesh_face(face), side).index());
            own_sums = [own_sums[0] + share.measure * rock.section.conductance(beside), own_sums[1] + share.measure];
        }
    }
    let [conductances, measure] = comm.sums(own_sums)?;
    let rock_conductance =
        if measure > 0.0 { conductances / measure } else { rock.section.conductance(&rock.conductivity) };

    let mut own_ties = Vec::new();
    for &host in &crossing.hosts {
        let Host::Fracture(face) = host else { continue };
        let element = space.element(host, &fracture.conductivity);
        let traces = space.nodes_on(Site::Trace(domain.mesh_face(face), FaceSide::First));
        let (area, _) = domain.mesh.face_measure(domain.mesh_face(face).index());
        // The rock's two sides are one here, and so have twice the transfer.
        let exchange = 2.0 * problem.fracture_coefficients[face.index()].transfer() * area / rock_conductance;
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
    stretch.section.potential(stretch.coordinates(point).0.norm().max(stretch.wall), stretch.wall)
}
