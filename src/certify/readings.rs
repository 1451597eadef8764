//! The rates and pressures of another program's result.
//!
//! With `w` the sum of the result's basis functions on a boundary, `f` the sources and `g` the given inflows, the rate of a
//! flux `v` through it is `∫ v·∇w + ∫ f w + ∫ g w`. For linear elements, that is the rate which balances.

use std::collections::HashMap;

use super::SecondOrderSolution;
use super::distance::Overlay;
use super::quantities::{held_area, ports_of, touching_boundaries};
use crate::error::Result;
use crate::geometry::quadrature::quadratic;
use crate::geometry::{Bounds, Point, Simplex};
use crate::mesh::field::{ForeignField, Piece};
use crate::second_order::Circuit;
use crate::second_order::simplex::dot;
use crate::table::{as_map, try_map};

/// Those that the data allow, by name. A field's name is its JSON key.
#[derive(Default, serde::Serialize)]
pub struct Readings {
    #[serde(serialize_with = "as_map")]
    pub outflow: Vec<(String, f64)>,
    #[serde(serialize_with = "as_map")]
    pub mean_pressure: Vec<(String, f64)>,
    /// The mean on the wall of each well without a skin, taken to the height of its first point.
    #[serde(serialize_with = "as_map")]
    pub well_pressure: Vec<(String, f64)>,
}

/// The group of boundaries with given pressures that each node of the result is on, by the bits of its position.
type HeldNodes = HashMap<[u64; 3], usize>;

fn bits(point: &Point) -> [u64; 3] {
    [0, 1, 2].map(|axis| point[axis].to_bits())
}

impl SecondOrderSolution {
    pub fn readings_of(&self, field: &ForeignField) -> Result<Readings> {
        let circuit = &self.circuit;
        let (physics, hydrostatics) = (&circuit.problem.physics, circuit.problem.hydrostatics());
        let mut readings = Readings { outflow: self.rates_of(field)?, ..Readings::default() };
        if field.is_vector() {
            return Ok(readings);
        }
        for (number, name) in physics.boundary_names.iter().enumerate() {
            let pieces = ports_of(circuit, number).map(|port| (port.interface, held_area(port)));
            readings.mean_pressure.extend(mean_on(circuit, field, pieces, &|_| 0.0).map(|mean| (name.clone(), mean)));
        }
        for (number, well) in physics.wells.iter().enumerate().filter(|(_, well)| well.skin == 0.0) {
            let walls =
                circuit.walls.iter().filter(|wall| wall.well == number && circuit.fracture_of(wall.element).is_none());
            let top = well.path[0].on(circuit.mesh())?;
            let pieces = walls.map(|wall| (wall.interface, circuit.measure_of(wall.interface)));
            let mean = mean_on(circuit, field, pieces, &|point| hydrostatics.at(&(point - top)));
            readings.well_pressure.extend(mean.map(|mean| (well.name.clone(), mean)));
        }
        Ok(readings)
    }

    /// Those of the boundaries with a given pressure, if the result's mesh follows them and keeps them apart, and none leaks.
    fn rates_of(&self, field: &ForeignField) -> Result<Vec<(String, f64)>> {
        let (circuit, loading) = (&self.circuit, &self.pairs[0].loading);
        let names = &circuit.problem.physics.boundary_names;
        let groups = touching_boundaries(circuit);
        let mut held = HeldNodes::new();
        for port in circuit.ports.iter().filter(|port| port.given_on.is_some()) {
            for (part, piece) in traces_on(circuit, field, port.interface) {
                let group = groups.iter().position(|group| group.contains(&port.name)).unwrap_or_default();
                let is_apart =
                    piece.simplex.corners.iter().all(|corner| *held.entry(bits(corner)).or_insert(group) == group);
                if port.given_on != Some(port.interface) || piece.simplex.dimension != part.dimension || !is_apart {
                    return Ok(Vec::new());
                }
            }
        }
        let at_boundaries = field.cells_around(held.keys().map(|bits| bits.map(f64::from_bits).into()));
        let in_element = |element: usize| -> Result<Vec<(usize, f64)>> {
            let domain = &circuit.problem.domain;
            if at_boundaries.meeting(&Bounds::of(domain.points_of(domain.element(element)))).is_empty() {
                return Ok(Vec::new());
            }
            let overlay = Overlay::new(circuit, element, field)?;
            let mut rates = Vec::new();
            for (part, piece) in &overlay.parts {
                let (_, gradients) = piece.simplex.gradients();
                let flux = || overlay.flux(piece, &part.centroid()) * part.measure();
                rates.extend(held_corners(&held, piece).map(|(corner, group)| (group, flux().dot(&gradients[corner]))));
            }
            if let Some(source) = loading.sources.get(element) {
                add_loads(&held, &circuit.place_of(element), source, &overlay.parts, &mut rates);
            }
            Ok(rates)
        };
        let mut rates = try_map(circuit.element_count(), in_element)?.concat();
        for (interface, inflow) in &loading.inflows {
            let place = circuit.mesh().simplex_at(circuit.interface(*interface).vertices());
            add_loads(&held, &place, inflow, &traces_on(circuit, field, *interface), &mut rates);
        }
        let mut sums = vec![0.0; groups.len()];
        rates.into_iter().for_each(|(group, rate)| sums[group] += rate);
        let is_held = |&name: &usize| {
            circuit.has_given_pressure(&[name]) && ports_of(circuit, name).all(|port| port.given_on.is_some())
        };
        let name_of = |group: &[usize]| group.iter().map(|&name| names[name].as_str()).collect::<Vec<_>>().join("+");
        Ok(groups
            .iter()
            .zip(sums)
            .filter(|(group, _)| group.iter().all(is_held))
            .map(|(group, sum)| (name_of(group), sum))
            .collect())
    }
}

fn held_corners(held: &HeldNodes, piece: &Piece) -> impl Iterator<Item = (usize, usize)> {
    (0..=piece.simplex.dimension).filter_map(|corner| Some((corner, *held.get(&bits(&piece.simplex.corners[corner]))?)))
}

/// Adds `∫ f w`, where `f` times the measure of `place` has the values `loads` at its corners.
fn add_loads(
    held: &HeldNodes,
    place: &Simplex,
    loads: &[f64],
    parts: &[(Simplex, Piece)],
    rates: &mut Vec<(usize, f64)>,
) {
    for (part, piece) in parts {
        for (corner, group) in held_corners(held, piece) {
            for node in quadratic(part.dimension) {
                let point = part.at(&node.at);
                let density = dot(loads, &place.barycentric(&point)[..=place.dimension]) / place.measure();
                rates.push((group, node.weight * part.measure() * density * piece.simplex.barycentric(&point)[corner]));
            }
        }
    }
}

/// From the cell beside an interface.
fn traces_on(circuit: &Circuit, field: &ForeignField, interface: u32) -> Vec<(Simplex, Piece)> {
    let (mesh, own) = (circuit.mesh(), circuit.interface(interface));
    let beside_fracture = |index: usize| mesh.face_cells[circuit.problem.domain.network.face(index)][0];
    let cell = circuit.fracture_of(own.element as usize).map_or(own.element, beside_fracture);
    field.traces_on(&mesh.simplex_at(own.vertices()), false, &circuit.place_of(cell as usize))
}

/// The mean of the field plus an offset, over interfaces with these areas.
fn mean_on(
    circuit: &Circuit,
    field: &ForeignField,
    interfaces: impl Iterator<Item = (u32, f64)>,
    offset: &dyn Fn(&Point) -> f64,
) -> Option<f64> {
    let [mut integral, mut whole] = [0.0; 2];
    for (interface, area) in interfaces {
        let element = circuit.interface(interface).element as usize;
        let place = circuit.mesh().simplex_at(circuit.interface(interface).vertices());
        let in_fracture =
            circuit.fracture_of(element).map(|_| field.traces_on(&place, true, &circuit.place_of(element)));
        let has_data =
            |parts: &Vec<(Simplex, Piece)>| !parts.is_empty() && parts.iter().all(|(_, piece)| piece.is_finite());
        for (part, piece) in in_fracture.filter(has_data).unwrap_or_else(|| traces_on(circuit, field, interface)) {
            let weight = area * part.measure() / place.measure();
            integral += weight * (piece.at(&part.centroid()).x + offset(&part.centroid()));
            whole += weight;
        }
    }
    (whole > 0.0).then(|| integral / whole)
}
