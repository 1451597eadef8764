//! The [layers](crate::wall_layer) of rock beside the fractures, and beside rock that spreads a change far faster.
//!
//! A layer's reservoirs follow the element in front of its wall, and their capacity is taken from the cell behind it.
//! Over a step in which that element has the value `m`, each obeys `r′ = ω (m - r) - λ r`, which is integrated exactly.

use rayon::prelude::*;

use super::Times;
use super::intake::intakes;
use super::tensors::Conductivity;
use crate::error::Result;
use crate::geometry::Point;
use crate::index::ElementId;
use crate::scheme::Hfv;
use crate::table::{CHUNK, NONE, Table, present, sum_over, widen};
use crate::tracer::transport::carrier::Carrier;
use crate::wall_layer::{CONTRAST, Layer, Spectrum};

/// The most of a cell's capacity that its layers may take.
const MOST_TAKEN: f64 = 0.75;

pub struct Wall {
    /// The element in front of it.
    pub front: u32,
    /// [`NONE`] if the rock is not meshed.
    pub cell: u32,
    pub effusivity: f64,
    /// What a fracture conducts to that cell beyond what the scheme has.
    pub beyond_mesh: f64,
}

/// What a reservoir of one rate does in a step. Each is a pair of factors: of its old value, and of `m`.
#[derive(Clone)]
struct Stepping {
    new: [f64; 2],
    mean: [f64; 2],
    /// What it takes in, per time and capacity.
    uptake: [f64; 2],
}

impl Stepping {
    fn new(rate: f64, decay: f64, step: f64) -> Self {
        let total = rate + decay;
        let gone = -(-total * step).exp_m1();
        let mean_left = gone / (total * step);
        Self {
            new: [1.0 - gone, gone * rate / total],
            mean: [mean_left, (1.0 - mean_left) * rate / total],
            uptake: [-rate * mean_left, rate * (decay + rate * mean_left) / total],
        }
    }
}

pub struct Walls {
    pub all: Vec<Wall>,
    /// For each element, the walls that it is in front of.
    in_front: Table,
    /// Of a wall's reservoirs.
    rates: Vec<f64>,
    /// Of each wall's reservoirs in turn.
    capacities: Vec<f64>,
}

impl Walls {
    /// The substep is the shortest of the run.
    pub fn new(carrier: &Carrier, scheme: &Hfv, conductivities: &[Conductivity], times: Times) -> Result<Self> {
        let spectrum = Spectrum::new(times.substep, times.end);
        let mut layers = meshed_walls(carrier, scheme, conductivities, &spectrum)?;
        let problem = &carrier.graph.problem;
        for side in &carrier.medium.walls {
            for (face, pores) in side.iter().enumerate().filter(|(_, pores)| pores.diffusivity > 0.0) {
                let (area, _) = problem.domain.measure_of(ElementId::fracture(face));
                let effusivity = area * pores.porosity * (pores.retardation * pores.diffusivity).sqrt();
                let wall = Wall { front: face as u32, cell: NONE, effusivity, beyond_mesh: 0.0 };
                layers.push((wall, spectrum.endless(effusivity, f64::INFINITY)));
            }
        }
        let capacities = layers.iter().flat_map(|(_, layer)| spectrum.capacities(layer)).collect();
        let all: Vec<Wall> = layers.into_iter().map(|(wall, _)| wall).collect();
        Ok(Self {
            in_front: Table::from_pairs(conductivities.len(), all.iter().map(|wall| wall.front as usize).zip(0..)),
            rates: spectrum.rates,
            all,
            capacities,
        })
    }

    /// A wall's part of a list that has a number for each reservoir.
    fn of<'a>(&self, wall: usize, all: &'a [f64]) -> &'a [f64] {
        &all[wall * self.rates.len()..][..self.rates.len()]
    }

    /// Each cell that has layers, once for each, with the capacity that it takes.
    pub fn taken(&self) -> impl Iterator<Item = (usize, f64)> {
        let of_wall = |(number, wall): (usize, &Wall)| {
            Some((present(wall.cell)?, self.of(number, &self.capacities).iter().sum()))
        };
        self.all.iter().enumerate().filter_map(of_wall)
    }

    /// Of all the walls that an element is in front of. In the time `t` they take in as much as a capacity of about this
    /// times `√t`.
    pub fn effusivity_at(&self, element: usize) -> f64 {
        widen(&self.in_front[element]).map(|wall| self.all[wall].effusivity).sum()
    }
}

/// The values of the reservoirs.
#[derive(Clone)]
pub struct Reservoirs<'a> {
    pub walls: &'a Walls,
    /// For each rate.
    steppings: Vec<Stepping>,
    values: Vec<f64>,
}

impl<'a> Reservoirs<'a> {
    /// Each starts as its cell does, or without one as its fracture face.
    pub fn new(walls: &'a Walls, concentrations: &[f64]) -> Self {
        let start_of = |wall: &Wall| concentrations[present(wall.cell).unwrap_or(wall.front as usize)];
        let values = walls.all.iter().flat_map(|wall| std::iter::repeat_n(start_of(wall), walls.rates.len()));
        Self { walls, steppings: Vec::new(), values: values.collect() }
    }

    /// Comes before all that depends on the step.
    pub fn set_step(&mut self, step: f64, decay: f64) {
        self.steppings = self.walls.rates.iter().map(|&rate| Stepping::new(rate, decay, step)).collect();
    }

    /// What the layers at an element take in, per time, for a unit of its `m`.
    pub fn admittance(&self, element: usize) -> f64 {
        let walls = self.walls;
        let reservoirs = widen(&walls.in_front[element])
            .flat_map(|wall| walls.of(wall, &walls.capacities).iter().zip(&self.steppings));
        reservoirs.map(|(capacity, stepping)| capacity * stepping.uptake[1]).sum()
    }

    /// What the layers at an element would give it, per time, if its `m` were 0.
    pub fn release(&self, element: usize) -> f64 {
        let walls = self.walls;
        let of_wall = |wall: usize| -> f64 {
            let contents = walls.of(wall, &walls.capacities).iter().zip(walls.of(wall, &self.values));
            contents
                .zip(&self.steppings)
                .map(|((capacity, value), stepping)| -capacity * value * stepping.uptake[0])
                .sum()
        };
        widen(&walls.in_front[element]).map(of_wall).sum()
    }

    /// Takes a step, in which the elements have these values. Returns the mean of the mass that they held meanwhile.
    pub fn advance(&mut self, means: &[f64]) -> f64 {
        let Walls { all, capacities, .. } = self.walls;
        let steppings = &self.steppings;
        let count = steppings.len();
        let chunks = self.values.par_chunks_mut(CHUNK * count).zip(capacities.par_chunks(CHUNK * count));
        let of_chunk = |((values, capacities), walls): ((&mut [f64], &[f64]), &[Wall])| {
            let mut held = 0.0;
            for ((values, capacities), wall) in values.chunks_mut(count).zip(capacities.chunks(count)).zip(walls) {
                let mean = means[wall.front as usize];
                for ((value, capacity), stepping) in values.iter_mut().zip(capacities).zip(steppings) {
                    held += capacity * (stepping.mean[0] * *value + stepping.mean[1] * mean);
                    *value = stepping.new[0] * *value + stepping.new[1] * mean;
                }
            }
            held
        };
        chunks.zip(all.par_chunks(CHUNK)).map(of_chunk).collect::<Vec<_>>().iter().sum()
    }

    pub fn mass(&self) -> f64 {
        sum_over(self.values.len(), |reservoir| self.walls.capacities[reservoir] * self.values[reservoir])
    }

    /// Each cell that has layers, once for each, with what that holds beyond the cell's own value.
    pub fn excesses(&self, concentrations: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let of_wall = move |(number, wall): (usize, &Wall)| {
            let cell = present(wall.cell)?;
            let contents =
                self.walls.of(number, &self.walls.capacities).iter().zip(self.walls.of(number, &self.values));
            Some((cell, contents.map(|(capacity, value)| capacity * (value - concentrations[cell])).sum()))
        };
        self.walls.all.iter().enumerate().filter_map(of_wall)
    }
}

/// The mesh conducts from a wall to the centroid of its cell. Where water replaces the cell's in the time `τ`, a change
/// gets no deeper than `√(D τ)`, and the conductance is that of this depth.
fn meshed_walls(
    carrier: &Carrier,
    scheme: &Hfv,
    conductivities: &[Conductivity],
    spectrum: &Spectrum,
) -> Result<Vec<(Wall, Layer)>> {
    let domain = &*carrier.graph.problem.domain;
    let elements = &carrier.medium.elements;
    let per_volume = |cell: usize| elements[cell].porosity * elements[cell].retardation;
    let diffusivity = |cell: usize, normal: &Point| conductivities[cell].toward(normal) / per_volume(cell);
    let mut found = Vec::new();
    let mut counts = vec![0.0; domain.mesh.cell_count()];
    for (face, cells) in domain.mesh.face_cells.iter().enumerate() {
        let [Some(first), Some(second)] = cells.map(present) else { continue };
        let fracture = domain.network.index_of(face).map(|index| domain.number_of(ElementId::fracture(index)));
        let normal = domain.mesh.face_vector(face).normalize();
        for [cell, other] in [[first, second], [second, first]] {
            let own = diffusivity(cell, &normal);
            if own > 0.0 && (fracture.is_some() || diffusivity(other, &normal) > CONTRAST * own) {
                found.push((face, cell, fracture, other));
                counts[cell] += 1.0;
            }
        }
    }
    let sides: Vec<[usize; 2]> = found.iter().map(|&(face, cell, ..)| [face, cell]).collect();
    let of_mesh = intakes(domain, scheme, conductivities, &sides)?;
    let wall_of = |((face, cell, fracture, other), to_centroid): ((usize, usize, Option<usize>, usize), f64)| {
        let (area, _) = domain.mesh.face_measure(face);
        let normal = domain.mesh.face_vector(face).normalize();
        let conductivity = conductivities[cell].toward(&normal);
        let effusivity = area * (conductivity * per_volume(cell)).sqrt();
        let conductance = to_centroid.max(effusivity * (carrier.throughputs[cell] / carrier.capacities[cell]).sqrt());
        let capacity = Spectrum::wanted_capacity(effusivity, conductance)
            .min(MOST_TAKEN * carrier.capacities[cell] / counts[cell]);
        let wall = Wall {
            front: fracture.unwrap_or(other) as u32,
            cell: cell as u32,
            effusivity,
            beyond_mesh: if fracture.is_some() { conductance - to_centroid } else { 0.0 },
        };
        (wall, spectrum.beside_mesh(effusivity, conductance, capacity))
    };
    Ok(found.into_par_iter().zip(of_mesh).map(wall_of).collect())
}
