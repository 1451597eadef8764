//! A second-order solution as [`Fields`]. Potentials are the conforming pressure's, and flows the balanced flux's.

use std::ops::Range;

use rayon::prelude::*;

use crate::certify::{ElementFluxes, MeasuredPair, SecondOrderSolution};
use crate::error::Result;
use crate::flow::{FaceFluxes, Fields, FractureState, Passage, WellInflow};
use crate::geometry::Point;
use crate::index::{CellId, ElementId, RidgeId};
use crate::problem::Problem;
use crate::scheme::Joints;
use crate::second_order::simplex::{dot, quadratic_at, quadratic_loads, quadratic_places, rule};
use crate::second_order::{Circuit, Wall};
use crate::table::{slot_of, widen};

impl Fields for SecondOrderSolution {
    fn problem(&self) -> &Problem {
        &self.circuit.problem
    }

    fn cell_potential(&self, cell: CellId) -> f64 {
        let values = self.circuit.on_element(cell.index(), &self.pairs[0].pressures);
        self.pairs[0].loading.datum + mean(self.circuit.vertices[cell.index()].len(), &values)
    }

    fn cell_pressure(&self, cell: CellId) -> f64 {
        self.cell_potential(cell) - self.problem().hydrostatics().at(&self.circuit.mesh().cell_centre(cell.index()))
    }

    fn cell_velocities(&self, cells: &[u32]) -> Vec<Point> {
        cells.par_iter().map(|&cell| self.mean_flux(cell as usize)).collect()
    }

    fn potential_in(&self, cell: CellId, point: &Point) -> f64 {
        self.pairs[0].loading.datum + self.pressure_in(cell.index(), point, &self.pairs[0])
    }

    fn class_potentials(&self) -> Result<Vec<f64>> {
        let classes = &self.problem().domain.classes;
        let mut potentials = vec![0.0; classes.len()];
        for (cell, of_cell) in classes.of_cells.rows().enumerate() {
            for class in widen(of_cell) {
                potentials[class] = self.potential_at_vertex(cell, classes.vertices[class]);
            }
        }
        Ok(potentials)
    }

    fn fracture_states(&self) -> Vec<FractureState> {
        (0..self.problem().domain.network.faces.len()).into_par_iter().map(|index| self.fracture_state(index)).collect()
    }

    fn joint_potentials(&self, joints: &Joints) -> Result<Vec<f64>> {
        let domain = &self.problem().domain;
        let mut potentials = vec![0.0; joints.count];
        for (face, of_face) in domain.fracture_faces().map(ElementId::Fracture).zip(joints.of_faces.rows()) {
            for (joint, &vertex) in widen(of_face).zip(domain.corners_of(face)) {
                potentials[joint] = self.potential_at_vertex(domain.number_of(face), vertex);
            }
        }
        Ok(potentials)
    }

    fn flows_along(&self, faces: &[u32], report: &mut dyn FnMut([Passage; 2], f64)) {
        for face in widen(faces) {
            let element = self.problem().domain.number_of(ElementId::fracture(face));
            for (opposite, rate) in self.facet_outflows(element) {
                let ends = self.circuit.vertices[element].iter().copied().filter(|&vertex| vertex != opposite);
                let [low, high] = ends.fold([u32::MAX, 0], |[low, high], end| [low.min(end), high.max(end)]);
                report([Passage::Face(face), Passage::Between([low, high])], rate);
            }
        }
    }

    fn dissipations(&self) -> (Vec<f64>, f64) {
        (self.fracture_dissipations(), self.pairs[0].products.energy())
    }

    fn ridge_potential(&self, ridge: RidgeId) -> f64 {
        self.pairs[0].loading.datum + self.mean_above_datum(self.circuit.of_ridges[ridge.index()])
    }

    fn face_fluxes(&self) -> Result<FaceFluxes> {
        FaceFluxes::of_second_order(self)
    }
}

impl SecondOrderSolution {
    /// The number of nodes of both methods.
    pub fn unknown_count(&self) -> usize {
        self.circuit.quadratic_count + self.circuit.hybrid_count
    }

    /// What the flux loses or gains in all, over the sum of the sizes of all rates in and out.
    pub fn imbalance(&self) -> f64 {
        let gains = self.pairs[0].gains(&self.circuit);
        gains.clone().sum::<f64>().abs() / gains.map(f64::abs).sum::<f64>().max(f64::MIN_POSITIVE)
    }

    /// The potential at one of an element's vertices.
    fn potential_at_vertex(&self, element: usize, vertex: u32) -> f64 {
        let node = self.circuit.quadratic_nodes[element][slot_of(&self.circuit.vertices[element], vertex)];
        self.pairs[0].loading.datum + self.pairs[0].pressures[node as usize]
    }

    /// The least and the greatest pressure at the nodes of some elements.
    pub fn pressure_range(&self, elements: Range<usize>) -> Option<[f64; 2]> {
        let pair = &self.pairs[0];
        let mesh = self.circuit.mesh();
        let hydrostatics = self.problem().hydrostatics();
        let mut range: Option<[f64; 2]> = None;
        for element in elements {
            let vertices = &self.circuit.vertices[element];
            let at_corners: Vec<f64> = widen(vertices).map(|vertex| hydrostatics.at(&mesh.points[vertex])).collect();
            for (node, at) in widen(&self.circuit.quadratic_nodes[element]).zip(quadratic_places(vertices.len())) {
                let pressure = pair.loading.datum + pair.pressures[node] - dot(&at_corners, &at);
                let [low, high] = range.unwrap_or([pressure; 2]);
                range = Some([low.min(pressure), high.max(pressure)]);
            }
        }
        range
    }

    /// What each piece of the wells' walls lets into its element.
    pub fn well_inflows(&self) -> Vec<WellInflow> {
        let inflow_through = |&Wall { well, element, interface, position, span }: &Wall| WellInflow {
            well,
            host: self.problem().domain.element(element),
            rate: self.pairs[0].inflow_through(&self.circuit, element, interface),
            position,
            span,
            passing: Point::zeros(),
            shares: Vec::new(),
        };
        self.circuit.walls.iter().map(inflow_through).collect()
    }

    /// The mean Darcy velocity of a cell, or flow per width of a fracture face.
    fn mean_flux(&self, element: usize) -> Point {
        let simplex = self.circuit.simplex(element);
        let flux = ElementFluxes::new(&self.circuit, element, &simplex, &self.pairs[0]).balanced;
        rule(simplex.corners()).iter().map(|node| flux.at(&simplex, &node.at) * node.weight).sum()
    }

    /// What leaves an element through each of its facets, with the vertex opposite that facet.
    pub fn facet_outflows(&self, element: usize) -> impl Iterator<Item = (u32, f64)> + '_ {
        let vertices = &self.circuit.vertices[element];
        let inflows = self.pairs[0].flows_of(element).chunks(vertices.len() - 1);
        vertices.iter().zip(inflows).map(|(&vertex, inflows)| (vertex, -inflows.iter().sum::<f64>()))
    }

    fn fracture_state(&self, index: usize) -> FractureState {
        let circuit = &self.circuit;
        let face = ElementId::fracture(index);
        let element = circuit.problem.domain.number_of(face);
        let datum = self.pairs[0].loading.datum;
        let potential =
            datum + mean(circuit.vertices[element].len(), &circuit.on_element(element, &self.pairs[0].pressures));
        let hydrostatic_part = circuit.problem.hydrostatics().at(&circuit.problem.domain.centre_of(face));
        let velocity = self.mean_flux(element) / circuit.problem.thickness(face);
        if !circuit.mesh().has_rock() {
            return FractureState::without_rock(potential, potential - hydrostatic_part, velocity);
        }
        let exchange = &circuit.resistors[index];
        let mut traces = [0, 1].map(|side| self.mean_above_datum(exchange.sides[side]));
        let flows = self.pairs[0].flows_of(circuit.element_count() + index);
        let (first, second) = flows.split_at(flows.len() / 2);
        let mut exchanges = [first, second].map(|flows| flows.iter().sum::<f64>() / exchange.measure);
        if !circuit.problem.domain.network.faces_forward(index) {
            traces.reverse();
            exchanges.reverse();
        }

        FractureState {
            potential,
            pressure: potential - hydrostatic_part,
            traces: traces.map(|trace| datum + trace - hydrostatic_part),
            jump: traces[1] - traces[0],
            exchanges,
            velocity,
        }
    }

    /// One of the pressures at the nodes of a finer circuit, if there is a pair of that number.
    /// `ancestors` gives an element of this mesh's bulk at or beside each of the finer one's.
    pub(super) fn carried_to(&self, finer: &Circuit, ancestors: &[u32], number: usize) -> Option<Vec<f64>> {
        let pair = self.pairs.get(number)?;
        let mut values = vec![f64::NAN; finer.quadratic_count];
        for (cell, ancestor) in widen(ancestors).enumerate() {
            let vertices = &finer.vertices[cell];
            let simplex = finer.mesh().simplex_on(vertices);
            for (node, at) in widen(&finer.quadratic_nodes[cell]).zip(quadratic_places(vertices.len())) {
                if values[node].is_nan() {
                    values[node] = self.pressure_in(
                        ancestor,
                        &(finer.mesh().points[vertices[0] as usize] + simplex.at(&at)),
                        pair,
                    );
                }
            }
        }
        // A hub takes the mean of its sides, which is right for a drain and near for a barrier.
        for resistor in &finer.resistors {
            let sides = resistor.sides.iter().map(|&side| finer.on_interface(side, &values)).collect::<Vec<_>>();
            for (place, node) in widen(finer.interface(resistor.hub).quadratic_nodes()).enumerate() {
                values[node] = sides.iter().map(|side| side[place]).sum::<f64>() / sides.len() as f64;
            }
        }
        for (well, before) in finer.wells.iter().zip(&self.circuit.wells) {
            values[well.quadratic] = pair.pressures[before.quadratic];
        }
        Some(values)
    }

    /// A pair's pressure in a cell, at a point or at about the nearest one of the cell.
    fn pressure_in(&self, cell: usize, point: &Point, pair: &MeasuredPair) -> f64 {
        let mesh = self.circuit.mesh();
        let vertices = &self.circuit.vertices[cell];
        let inside = mesh.simplex_on(vertices).weights_inside(&(point - mesh.points[vertices[0] as usize]));
        quadratic_at(vertices.len(), &self.circuit.on_element(cell, &pair.pressures), &inside)
    }

    fn mean_above_datum(&self, interface: u32) -> f64 {
        mean(self.circuit.interface(interface).corners, &self.circuit.on_interface(interface, &self.pairs[0].pressures))
    }
}

/// The mean of a quadratic function.
fn mean(corners: usize, values: &[f64]) -> f64 {
    dot(&quadratic_loads(&[1.0; 4][..corners]), values)
}
