//! The linear system of one step.
//!
//! Each element has a value `m`, at which it exchanges with its walls and conducts. `R(m)` is all that it takes in that
//! way and for itself. The water enters a fast node with the mean `e` and leaves it with `l`, at the rate `Q`:
//!
//! ```text
//! Q (e - l) = R(m)          m = θ e + (1 - θ) l
//! ```
//!
//! For what the node holds, `θ = 1` delays by exactly its time, as without spreading. For the rest, `θ` is that of an
//! exponential profile: 1/2 where little is taken, which is of second order, and less as `l` would leave its range.
//! Walls take less as time goes on. Their profile is that at the end of the run, as far as the range allows after one step.

use std::sync::Arc;

use rayon::prelude::*;

use super::Times;
use super::conduction::Conduction;
use super::tensors::Conductivity;
use super::walls::{Reservoirs, Walls};
use crate::index::{PerUnknown, UnknownId};
use crate::linalg::Matrix;
use crate::scheme::{Discretization, Hfv};
use crate::system::{Forcing, RowNumbering, System, Terms};
use crate::table::{NONE, present};
use crate::tracer::graph::{Link, OUTSIDE};
use crate::tracer::transport::carrier::Carrier;
use crate::tracer::transport::carrier::Order;
use crate::tracer::transport::shares::Shares;

/// A smaller `θ` is taken as 0, which spares a row.
const LEAST_WEIGHT: f64 = 0.01;

/// How a row is made of a node's terms: `balance R(m) + mean m + leaving l - entering Q e = 0`.
#[derive(Clone, Copy, Default)]
struct NodeRow {
    node: u32,
    balance: f64,
    mean: f64,
    leaving: f64,
    entering: f64,
}

pub struct Equations {
    /// With a diagonal of ones.
    pub matrix: Matrix,
    /// Gives the right side from what is known: each element's `-R(0)`, and then each fast node's inflow from slow ones.
    pub from_known: Matrix,
    pub is_slow: Vec<bool>,
    /// For each node, the row of its `l`; or [`NONE`].
    pub leaving_rows: Vec<u32>,
    /// For each element, what it takes in per time for a unit of `m`: for itself, and with its walls.
    pub own_admittances: Vec<f64>,
    pub admittances: Vec<f64>,
    /// An element's `m` is its row of this times the solution. If it is eliminated, it also has its `-R(0)` over its total
    /// conductance.
    pub to_means: Matrix,
    pub inverse_totals: Vec<f64>,
}

/// `1/z - 1/(e^z - 1)`.
fn exponential_weight(z: f64) -> f64 {
    if z < 1e-3 { 0.5 } else { 1.0 / z - 1.0 / z.exp_m1() }
}

/// `θ` of a fast element. Its conductivity loses what that weight spreads along the flow by itself.
fn weigh(carrier: &Carrier, walls: &Walls, element: usize, times: Times, conductivity: &mut Conductivity) -> f64 {
    let pores = &carrier.medium.elements[element];
    let throughput = carrier.throughputs[element];
    let reach = |link: &Link| link.rate * (link.position - pores.centroid).dot(&conductivity.direction).abs();
    let length = carrier.graph.links_around(element).map(reach).sum::<f64>() / throughput;
    if length == 0.0 {
        return 0.0;
    }
    let held = carrier.capacities[element] / (times.substep * throughput);
    let conducted = 2.0 * conductivity.along * pores.volume / (length * length);
    let taken_over = |time: f64| {
        let of_walls = walls.effusivity_at(element) / time.sqrt();
        (of_walls + conducted + carrier.decay * carrier.capacities[element]) / throughput
    };
    let taken = taken_over(times.step);
    let weight = (held + taken * exponential_weight(taken_over(times.end))).min(1.0) / (held + taken);
    let weight = if weight < LEAST_WEIGHT { 0.0 } else { weight };
    let numerical = (0.5 - weight).max(0.0) * throughput * length * length / pores.volume;
    conductivity.along -= numerical.min(conductivity.along - conductivity.across).max(0.0);
    weight
}

impl Equations {
    pub fn new(
        carrier: &Carrier,
        scheme: &Hfv,
        mut conductivities: Vec<Conductivity>,
        reservoirs: &Reservoirs,
        times: Times,
        order: Order,
    ) -> Self {
        let step = times.substep;
        let walls = reservoirs.walls;
        let graph = carrier.graph;
        let problem = &graph.problem;
        let count = graph.element_count();
        let is_slow: Vec<bool> = match order {
            Order::First => {
                (0..graph.node_count).map(|node| node < count && carrier.throughputs[node] == 0.0).collect()
            }
            Order::Second => carrier.slow_nodes(step),
        };
        let weight_of = |(element, conductivity): (usize, &mut Conductivity)| match (is_slow[element], order) {
            (false, Order::Second) => weigh(carrier, walls, element, times, conductivity),
            _ => 0.0,
        };
        let weights: Vec<f64> = conductivities.par_iter_mut().enumerate().map(weight_of).collect();
        let own_admittance = |element: usize| {
            carrier.capacities[element] * (1.0 / step + if is_slow[element] { 0.0 } else { carrier.decay })
        };
        let own_admittances: Vec<f64> = (0..count).map(own_admittance).collect();
        let admittances: Vec<f64> = (0..count)
            .into_par_iter()
            .map(|element| own_admittances[element] + reservoirs.admittance(element))
            .collect();

        // A slow element that has only its facets to do with is eliminated.
        let is_fed_slowly = |element: usize| {
            carrier.links(&carrier.incoming[element]).all(|link| link.from == OUTSIDE || is_slow[link.from as usize])
        };
        let mut is_eliminated: Vec<bool> =
            (0..count).map(|element| is_slow[element] && is_fed_slowly(element)).collect();
        for wall in walls.all.iter().filter(|wall| wall.beyond_mesh > 0.0) {
            is_eliminated[wall.cell as usize] = false;
        }
        is_eliminated[problem.domain.bulk_count()..].fill(false);
        let own_unknown = |element: usize| scheme.unknowns_of(problem.domain.element(element).into())[0];
        let own_unknowns = &(0..count).into_par_iter().map(own_unknown).collect::<Vec<_>>();
        let (conductivities, is_eliminated) = (&conductivities, &is_eliminated);
        let terms = Conduction {
            problem,
            scheme,
            conductivities,
            walls,
            own_unknowns,
            admittances: &admittances,
            is_eliminated,
        };
        let mut is_free = PerUnknown::filled(true, scheme.unknown_count());
        own_unknowns.iter().zip(is_eliminated).for_each(|(&unknown, &is_out)| is_free[unknown] = !is_out);
        let rows =
            RowNumbering::new(&terms, PerUnknown::filled(UnknownId::NONE, is_free.len()), |unknown| is_free[unknown]);
        let unforced = Forcing::from_loads(PerUnknown::filled(0.0, is_free.len()));
        let (system, _) = System::assemble(&terms, Arc::new(rows), &unforced);

        let mean_rows: Vec<u32> =
            own_unknowns.iter().map(|&unknown| system.rows.row_of(unknown).map_or(NONE, |row| row as u32)).collect();
        let (node_rows, leaving_rows) = node_rows(carrier, &is_slow, &weights, &mean_rows, system.rows.count());
        let (inverse_totals, shares) = elimination(&terms, &system.rows);
        let entries_of = |row: usize, add: &mut dyn FnMut(usize, f64)| {
            let Some(NodeRow { node, balance, mean, leaving, entering }) = node_rows[row] else {
                return system.matrix.entries_of(row).for_each(|(column, entry)| add(column, entry));
            };
            let node = node as usize;
            if let Some(own) = mean_rows.get(node).copied().and_then(present) {
                add(own, mean);
                system
                    .matrix
                    .entries_of(own)
                    .filter(|_| balance != 0.0)
                    .for_each(|(column, entry)| add(column, balance * entry));
            }
            present(leaving_rows[node]).into_iter().for_each(|own| add(own, leaving));
            for link in carrier.links(&carrier.incoming[node]).filter(|link| link.from != OUTSIDE) {
                present(leaving_rows[link.from as usize])
                    .into_iter()
                    .for_each(|other| add(other, -entering * link.rate));
            }
        };
        let scale_of = |row: usize| {
            let mut diagonal = 0.0;
            entries_of(row, &mut |column, entry| diagonal += if column == row { entry } else { 0.0 });
            1.0 / diagonal
        };
        let scales: Vec<f64> = (0..node_rows.len()).into_par_iter().map(scale_of).collect();
        let matrix = Matrix::from_rows(scales.len(), scales.len(), |row, out| {
            entries_of(row, &mut |column, entry| out.add(column as u32, scales[row] * entry));
        });
        drop(system);
        let load_shares = shares.transposed(scales.len());
        let from_known = Matrix::from_rows(scales.len(), count + graph.node_count, |row, out| {
            let mut add = |column: usize, factor: f64| out.add(column as u32, scales[row] * factor);
            let Some(NodeRow { node, balance, entering, .. }) = node_rows[row] else {
                return load_shares.row(row).for_each(|(element, share)| add(element, share));
            };
            let node = node as usize;
            add(count + node, entering);
            if let Some(&own) = mean_rows.get(node) {
                add(node, balance);
                load_shares.row(own as usize).for_each(|(element, share)| add(element, balance * share));
            }
        });
        let to_means = Matrix::from_rows(count, scales.len(), |element, out| match present(mean_rows[element]) {
            Some(row) => out.add(row as u32, 1.0),
            None => shares.row(element).for_each(|(row, share)| out.add(row as u32, share)),
        });
        Self { matrix, from_known, is_slow, leaving_rows, own_admittances, admittances, to_means, inverse_totals }
    }
}

/// The rows of the nodes among the `count` that there are, with those of `l` after them; and each node's row of `l`.
fn node_rows(
    carrier: &Carrier,
    is_slow: &[bool],
    weights: &[f64],
    mean_rows: &[u32],
    count: usize,
) -> (Vec<Option<NodeRow>>, Vec<u32>) {
    let mut rows = vec![None; count];
    let mut leaving_rows = vec![NONE; is_slow.len()];
    for (node, &throughput) in carrier.throughputs.iter().enumerate() {
        let of_flow = NodeRow { node: node as u32, entering: 1.0, ..NodeRow::default() };
        let of_leaving = match mean_rows.get(node).map(|&row| (row as usize, weights[node])) {
            // A junction or a well.
            None if throughput > 0.0 => NodeRow { leaving: throughput, ..of_flow },
            None => continue,
            Some((row, _)) if is_slow[node] => {
                rows.get_mut(row).into_iter().for_each(|own| *own = Some(NodeRow { balance: 1.0, ..of_flow }));
                continue;
            }
            Some((row, weight)) => {
                rows[row] = Some(NodeRow { balance: 1.0 - weight, mean: throughput, ..of_flow });
                leaving_rows[node] = row as u32;
                // Either equation gives `l`. The one that is taken does not magnify the errors of the others.
                match weight {
                    0.0 => continue,
                    ..=0.5 => NodeRow {
                        mean: -throughput,
                        leaving: (1.0 - weight) * throughput,
                        entering: -weight,
                        ..of_flow
                    },
                    _ => NodeRow { balance: 1.0, leaving: throughput, ..of_flow },
                }
            }
        };
        leaving_rows[node] = rows.len() as u32;
        rows.push(Some(of_leaving));
    }
    (rows, leaving_rows)
}

/// Of each eliminated element: the inverse of its total conductance, and the share of each row in that.
fn elimination(terms: &Conduction, rows: &RowNumbering) -> (Vec<f64>, Shares) {
    let (mut inverse_totals, mut shares) = (Vec::new(), Shares::default());
    let mut scratch = Default::default();
    for (element, &is_eliminated) in terms.is_eliminated.iter().enumerate() {
        if !is_eliminated {
            inverse_totals.push(0.0);
            shares.push([]);
            continue;
        }
        let couplings = terms.couplings(element, &mut scratch);
        let inverse = 1.0 / couplings.row_sums().sum::<f64>();
        inverse_totals.push(inverse);
        let to_facets = couplings.pairs.iter().zip(couplings.row_sums());
        shares.push(to_facets.filter_map(|(&[_, other], sum)| Some((rows.row_of(other.present()?)?, sum * inverse))));
    }
    (inverse_totals, shares)
}
