//! Warns where the cells at a start or a well are too coarse for a tracer, though they may do for the rates.

use super::graph::{FlowGraph, Link, OUTSIDE, Role};
use super::medium::Medium;
use super::track::{Release, Swarm};
use crate::error::{Result, counted, rounded};
use crate::geometry::{Bounds, Point};
use crate::progress::Observer;
use crate::table::sorted_set;

/// Water that passes a well's cells and not the well may be this share of its rate.
const PASSING: f64 = 0.5;
/// The way from one well to another needs this many of their cells.
const CELLS_BETWEEN_WELLS: f64 = 10.0;
/// The speed beside a start may differ from that at the start by this factor.
const UNEVEN: f64 = 2.0;

const CURE: &str = "make the mesh finer there with `refine` in [mesh], or use --accuracy";

pub fn warn_of_coarse_starts(graph: &FlowGraph, medium: &Medium, swarm: &Swarm, observer: &dyn Observer) -> Result<()> {
    let Release::Points(points) = &swarm.release else {
        warn_of_coarse_well_cells(graph, swarm.release.openings(), observer);
        return Ok(());
    };
    let mut has_contact = vec![false; graph.element_count()];
    for link in graph.links.iter().filter(|link| link.role == Role::Contact) {
        has_contact[link.from.min(link.to) as usize] = true;
    }
    let mut doubtful = [Vec::new(), Vec::new()];
    for (point, place) in points {
        let (element, _) = graph.problem.element_at(point)?;
        if has_contact[element] {
            doubtful[0].push(place);
        } else if is_uneven(graph, medium, element) {
            doubtful[1].push(place);
        }
    }
    for (places, cell) in doubtful.iter().zip(["with a well or a point source", "across which the speed changes much"])
    {
        if let Some(first) = places.first() {
            observer.warning(&format!(
                "{} of the points, the first at {first}, lie in a cell {cell}. Their time to cross it is that cell's mean, \
                 and may be many times off; {CURE}",
                places.len()
            ));
        }
    }
    Ok(())
}

/// Whether the water moves much faster or slower in an element than in one beside it, in the same medium.
fn is_uneven(graph: &FlowGraph, medium: &Medium, element: usize) -> bool {
    let speed = |element: usize| {
        let centre = medium.elements[element].centroid;
        let moments = graph.links_around(element).map(|link| (link.position - centre) * link.rate_out_of(element));
        moments.sum::<Point>().norm() / medium.elements[element].water()
    };
    let medium_of = |node: usize| (node < graph.element_count()).then(|| node < graph.cell_count());
    let beside = graph.links_around(element).map(|link| link.other_end(element) as usize);
    let mut ratios =
        beside.filter(|&other| medium_of(other) == medium_of(element)).map(|other| speed(other) / speed(element));
    ratios.any(|ratio| ratio.max(1.0 / ratio) > UNEVEN)
}

/// Of the pumped wells among some openings. All water mixes in the cells that a well draws from.
pub fn warn_of_coarse_well_cells(graph: &FlowGraph, openings: &[usize], observer: &dyn Observer) {
    let problem = &graph.problem;
    let first_node = graph.element_count() + graph.junction_count;
    let mut contacts = vec![Vec::new(); problem.physics.wells.len()];
    for link in graph.links.iter().filter(|link| link.role == Role::Contact && link.from.max(link.to) != OUTSIDE) {
        contacts[link.from.max(link.to) as usize - first_node].push(link);
    }
    let opening_of = |well: usize| problem.physics.boundary_names.len() + well;
    let rate_of = |well: usize| graph.openings[opening_of(well)].inflow + graph.openings[opening_of(well)].outflow;
    let pumped: Vec<usize> = (0..contacts.len()).filter(|&well| rate_of(well) > 0.0).collect();
    let throughputs = graph.throughputs();
    let mut doubts = Vec::new();
    for &well in pumped.iter().filter(|&&well| openings.contains(&opening_of(well))) {
        let host_of = |link: &Link| link.from.min(link.to) as usize;
        let Some(main) = contacts[well].iter().max_by(|a, b| a.rate.total_cmp(&b.rate)) else { continue };
        let width = Bounds::of(problem.domain.points_of(problem.domain.element(host_of(main)))).longest_side();
        let others = pumped.iter().filter(|&&other| other != well).flat_map(|&other| &contacts[other]);
        let nearest = others.map(|link| (link.position - main.position).norm()).fold(f64::INFINITY, f64::min);
        let hosts = sorted_set(contacts[well].iter().map(|link| host_of(link)));
        let among_hosts =
            hosts.iter().flat_map(|&host| graph.links_around(host).filter(move |link| link.to as usize == host));
        let passed_on =
            among_hosts.filter(|link| hosts.binary_search(&(link.from as usize)).is_ok()).map(|link| link.rate);
        let through = hosts.iter().map(|&host| throughputs[host]).sum::<f64>() - passed_on.sum::<f64>();
        let is_line = problem.physics.wells[well].corners_in(problem.mesh()).is_none();
        if is_line && (through > (1.0 + PASSING) * rate_of(well) || nearest < CELLS_BETWEEN_WELLS * width) {
            doubts.push((well, width));
        }
    }
    if let Some(&(well, width)) = doubts.first() {
        observer.warning(&format!(
            "the cells at {} are too coarse for a tracer, such as those of {} across at `{}`. Water mixes in them, which \
             widens capture zones and can make false peaks; {CURE}",
            counted(doubts.len(), "well"),
            rounded(width, 2),
            problem.physics.wells[well].name
        ));
    }
}
