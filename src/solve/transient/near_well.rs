//! The resistance of a well's connection while the change has not yet spread over the cells around it.
//!
//! As in steady flow, it is what the mesh misses, and comes from the stretch's local problem. That is solved at some real
//! values `μ_j` of its [`Wave`], which gives the resistance at any complex one:
//!
//! ```text
//! R(μ) = W(μ + ω) + (R(0) - W(ω)) ω / (μ + ω) + Σ_j p_j bump(μ / μ_j)
//! ```
//!
//! `W` is the exact rise of the wall, and `ω` about the `μ` above which the mesh carries nothing. The first two terms are
//! right early and late. The `p_j` make the sum right at each `μ_j`.
//!
//! That is for an endless well by itself. What its ends, mirrors and crossings add is known only in steady flow, and fades
//! as the change gets too thin to reach them.

use std::f64::consts::{EULER_GAMMA, TAU};

use nalgebra::{Complex, DMatrix};

use super::medium::Medium;
use super::neighbours::{Neighbours, of_each_ring};
use crate::error::Result;
use crate::expr::span;
use crate::problem::well::{Nearby, Stretch, Wave, Well};
use crate::scheme::Form;
use crate::scheme::well::{Connection, Gap, Ring, SchemeSpace};

/// `ω`, times the square of the width of the cells and the ring.
const CUTOFF: f64 = 32.0;
/// The ratio of two neighbouring `μ_j`. Between them, `exp(-π² / ln 4)` of the bumps is missed, or 0.1%.
const SPACING: f64 = 4.0;
/// They reach this factor beyond the `μ` of a run, on either side.
const BEYOND: f64 = 64.0;
/// Below this, in units of the local problem's radius, a `μ` is as good as 0.
const LEAST_MU: f64 = 0.1;
/// The local problem ends a few cells from the well, so the bumps are trusted only to this share.
const LOCAL_ERROR: f64 = 0.04;
/// The rock inside a well shows if `μ` times its radius squared is above the first of these, and that radius is above the
/// second's share of a distance. Its effect there is about the square of that share.
const FELT: f64 = 1e-3;
const WIDE: f64 = 0.1;

/// The connections of a problem's wells.
pub struct NearWells<'a> {
    form: &'a Form,
    medium: &'a Medium,
    /// For each connection.
    endless: Vec<Endless>,
}

/// The resistance of an endless well's connection.
struct Endless {
    steady: f64,
    /// Each `μ_j` with its `p_j`.
    bumps: Vec<[f64; 2]>,
}

/// 1 where a ratio is 1, and falling as that or its inverse.
fn bump(ratio: Complex<f64>) -> Complex<f64> {
    ratio * 4.0 / (ratio + 1.0).powi(2)
}

/// `μ` of a connection at the rate `s`; 0 on the wall of a hole.
fn squared_wave_number(form: &Form, medium: &Medium, connection: &Connection, s: Complex<f64>) -> Complex<f64> {
    let measure = connection.gap.as_ref().map_or(0.0, |gap| gap.measure);
    medium.admittance(&form.problem, connection.host, s) * measure / connection.host_conductance
}

/// The mesh has rock inside each well's ring. These are the wells whose resistance cannot make up for that at the rate `s`,
/// as another well or the end of the domain is too near; each once for each such connection.
pub fn too_wide(form: &Form, medium: &Medium, s: f64) -> impl Iterator<Item = usize> {
    let is_too_wide = move |own: &&Connection| {
        let Some(stretch) = own.gap.as_ref().map(|gap| &gap.ring.stretch) else { return false };
        let is_felt = squared_wave_number(form, medium, own, s.into()).re * stretch.wall.powi(2) > FELT;
        is_felt && stretch.wall > WIDE * form.distance_to_next_well(own, |_| true)
    };
    form.connections.iter().filter(is_too_wide).map(|connection| connection.well)
}

fn cutoff_of(stretch: &Stretch) -> f64 {
    CUTOFF / (stretch.cell_width + 4.0 * stretch.ring_radius()).powi(2)
}

/// The `μ` at which the wall's rise is about this resistance.
fn level_of(stretch: &Stretch, resistance: f64) -> f64 {
    match stretch.section.dimension {
        1 => (2.0 * resistance).powi(-2),
        _ => (2.0 / (stretch.wall * (TAU * resistance + EULER_GAMMA).exp())).powi(2),
    }
}

impl Endless {
    fn at(&self, stretch: &Stretch, mu: Complex<f64>) -> Complex<f64> {
        let cutoff = cutoff_of(stretch);
        let late = (self.steady - stretch.wall_rise(cutoff.into())) * cutoff / (mu + cutoff);
        stretch.wall_rise(mu + cutoff) + late + self.between(mu)
    }

    fn between(&self, mu: Complex<f64>) -> Complex<f64> {
        self.bumps.iter().map(|&[own, height]| bump(mu / own) * height).sum()
    }

    /// Of each of a ring's connections, for `μ` in a range.
    fn all_of(ring: &Ring, nearby: &Nearby, space: &SchemeSpace, [low, high]: [f64; 2]) -> Result<Vec<Self>> {
        let stretch = &ring.stretch;
        let least = (LEAST_MU / ring.reach.powi(2)).max(low / BEYOND);
        let grid = (-3..).map(|step| cutoff_of(stretch) / SPACING.powi(step)).take_while(|&mu| mu >= least);
        let samples: Vec<f64> = grid.filter(|&mu| mu <= BEYOND * high).collect();
        let mut all: Vec<Self> = ring
            .resistances(nearby, space, 0.0, ring.reach)?
            .into_iter()
            .map(|steady| Self { steady, bumps: Vec::new() })
            .collect();
        let mut heights = DMatrix::zeros(samples.len(), all.len());
        for (sample, &mu) in samples.iter().enumerate() {
            for (connection, own) in ring.resistances(nearby, space, mu, ring.reach)?.into_iter().enumerate() {
                heights[(sample, connection)] = own - all[connection].at(stretch, mu.into()).re;
            }
        }
        if !samples.is_empty() {
            let overlap = |i: usize, j: usize| bump((samples[i] / samples[j]).into()).re;
            DMatrix::from_fn(samples.len(), samples.len(), overlap).lu().solve_mut(&mut heights);
        }
        for (connection, own) in all.iter_mut().enumerate() {
            own.bumps.extend(samples.iter().enumerate().map(|(sample, &mu)| [mu, heights[(sample, connection)]]));
        }
        Ok(all)
    }

    /// The same for the well as it is, whose resistance without the skin is `steady` in steady flow.
    fn corrected(&self, gap: &Gap, steady: f64, mu: Complex<f64>) -> Complex<f64> {
        let stretch = &gap.ring.stretch;
        // A mirror at the distance `d` adds `ln(width / d) / 2π`, once the change has come so far.
        let of_mirrors = gap.corrections.clamp(0.0, steady / 2.0);
        let cutoff = cutoff_of(stretch);
        let felt = ((mu + cutoff * (2.0 * TAU * of_mirrors).exp()) / (mu + cutoff)).ln() / (2.0 * TAU);
        let rest = steady - of_mirrors;
        if rest >= self.steady {
            return felt + self.at(stretch, mu) + (rest - self.steady) * cutoff / (mu + cutoff);
        }
        // A resistance is lowered by a factor, so that it stays positive.
        let bounded_by = |late: f64| {
            let level = level_of(stretch, late);
            stretch.wall_rise(mu + level) * late / stretch.wall_rise(level.into())
        };
        felt + self.at(stretch, mu) * bounded_by(rest) / bounded_by(self.steady)
    }
}

impl<'a> NearWells<'a> {
    /// For rates from the first of two to the second. `wells` are as they are after the start.
    pub fn new(form: &'a Form, medium: &'a Medium, wells: &[Well], rates: [f64; 2]) -> Result<Self> {
        let mut endless = Vec::new();
        let nearby = &Nearby::new(&form.problem);
        let space = &SchemeSpace { scheme: &*form.scheme, keys: None };
        for connections in of_each_ring(form) {
            let at_rates = |own| rates.map(|s| squared_wave_number(form, medium, own, s.into()).re);
            let range = span(connections.iter().flat_map(at_rates));
            let well = &wells[connections[0].well];
            let as_it_is = |own: &Connection| Endless { steady: own.steady_resistance(), bumps: Vec::new() };
            endless.extend(match &connections[0].gap {
                Some(gap) if well.is_driven() || well.storage > 0.0 => {
                    Endless::all_of(&gap.ring, nearby, space, range)?
                }
                // Hardly any water passes a gauge's connections.
                _ => connections.iter().map(as_it_is).collect(),
            });
        }
        Ok(Self { form, medium, endless })
    }

    /// For each connection with a gap, where water is stored: the gap, and its `μ` at the rate `s`.
    pub fn gap_at(&self, number: usize, s: Complex<f64>) -> Option<(&Gap, Complex<f64>)> {
        let connection = &self.form.connections[number];
        let mu = squared_wave_number(self.form, self.medium, connection, s);
        Some((connection.gap.as_ref().filter(|_| mu != Complex::ZERO)?, mu))
    }

    /// Without the skin.
    fn resistance(&self, number: usize, gap: &Gap, mu: Complex<f64>) -> Complex<f64> {
        self.endless[number].corrected(gap, self.form.connections[number].steady_resistance(), mu)
    }

    /// What each connection's resistance may be off by at the rate `s`. Until the change has crossed the cells, that is all
    /// that the well's ends change, and all that its `neighbours` add.
    pub fn doubts(&self, s: f64, neighbours: &Neighbours) -> Vec<f64> {
        let doubt_of = |number: usize| {
            let Some((gap, mu)) = self.gap_at(number, s.into()) else { return 0.0 };
            let stretch = &gap.ring.stretch;
            let is_radial = f64::from(stretch.section.dimension == 2);
            let earliness = 1.0 / (1.0 + 1.0 / (mu.re * stretch.cell_width.powi(2)));
            let endless = &self.endless[number];
            let beyond_endless = (self.resistance(number, gap, mu) - endless.at(stretch, mu)).re;
            let of_ends = beyond_endless.abs().min(gap.corrections.abs()) * earliness;
            let of_neighbour = |&[radius, strength]: &[f64; 2]| {
                let [potential, passing] = Wave { stretch, mu: mu.re }.at(radius.max(stretch.ring_radius()));
                // Even in steady flow, the mesh blurs a source over a quarter of a cell.
                let blurred = is_radial * (stretch.cell_width / (4.0 * radius)).hypot(1.0).ln() / TAU;
                strength * (potential * earliness + blurred * passing)
            };
            let of_neighbours = neighbours.of_connections[number].iter().map(of_neighbour).fold(0.0, f64::max);
            of_ends + of_neighbours + is_radial * LOCAL_ERROR * endless.between(mu).re.abs()
        };
        (0..self.endless.len()).map(doubt_of).collect()
    }

    /// Of each connection at the rate `s`.
    pub fn conductances(&self, s: Complex<f64>) -> Vec<Complex<f64>> {
        let conductance = |(number, connection): (usize, &Connection)| match self.gap_at(number, s) {
            Some((gap, mu)) => connection.host_conductance / (self.resistance(number, gap, mu) + gap.skin),
            None => connection.conductance.into(),
        };
        self.form.connections.iter().enumerate().map(conductance).collect()
    }
}
