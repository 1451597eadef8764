//! Wells in the pair of solutions.
//!
//! The quadratic pressure has a node for each well, connected as a scheme's unknowns are. A connection spreads
//! its rate over its host as the linear density that has its centre of mass at the connection, and reads the
//! pressure with the same density. The balanced flux then takes those densities as sources, so the law of each
//! connection holds exactly, and adds nothing to the gap.
//!
//! Next to a well, nearly all of the gap is the error in the well's own logarithm, which the connections'
//! resistances make up for. So it is left out of the products there, and a small share of it is kept as a margin.
//! That is a judgement and no proof, so with wells the bounds are estimates.

use super::circuit::Circuit;
use super::loading::Loading;
use super::quadratic::stiffness_row;
use super::simplex::{Nodal, quadratic_basis, quadratic_loads, quadratic_places};
use crate::geometry::{Point, Tensor};
use crate::index::ElementId;
use crate::network::RidgeKind;
use crate::scheme::Site;
use crate::scheme::well::{Connection, HostElement, NodalSpace};
use crate::table::{NONE, widen};

/// The share of the gap next to a well that is kept.
const KEPT_GAP: f64 = 0.05;
/// The share of a connection's [`Connection::corrections`] that they may be off by.
const CORRECTIONS_ERROR: f64 = 0.3;

impl Circuit {
    /// For each element, whether it touches a host of a connection. It must not also touch a fracture's tip, an
    /// intersection, or the host of another well or of an irregular connection: those have errors of their own.
    pub fn find_calibrated_elements(&self) -> Vec<bool> {
        const SEVERAL: u32 = NONE - 1;
        let mut wells_at = vec![NONE; self.mesh().vertex_count()];
        for connection in &self.connections {
            for vertex in widen(&self.vertices[self.problem.domain.number_of(connection.host)]) {
                let is_first = [NONE, connection.well as u32].contains(&wells_at[vertex]);
                wells_at[vertex] = if is_first && !connection.is_irregular { connection.well as u32 } else { SEVERAL };
            }
        }
        for ridge in &self.problem.domain.network.ridges {
            if matches!(ridge.kind, RidgeKind::Tip | RidgeKind::Intersection) {
                for vertex in widen(&ridge.ends) {
                    wells_at[vertex] = SEVERAL;
                }
            }
        }
        let is_calibrated = |vertices: &[u32]| {
            let mut wells = widen(vertices).map(|vertex| wells_at[vertex]).filter(|&well| well != NONE);
            wells.next().is_some_and(|first| first != SEVERAL && wells.all(|well| well == first))
        };
        self.vertices.rows().map(is_calibrated).collect()
    }

    /// Turns each element's `⟨r, r⟩` into its part of the gap. `rates` are those of the connections.
    pub fn set_well_margins(&self, rates: &[f64], gaps: &mut [f64]) {
        for (gap, _) in gaps.iter_mut().zip(&self.is_calibrated).filter(|(_, is_calibrated)| **is_calibrated) {
            *gap *= KEPT_GAP;
        }
        // An error in a resistance moves the energy by that times the rate squared, and a half-width is half the gap.
        for (connection, rate) in self.connections.iter().zip(rates) {
            let error = CORRECTIONS_ERROR * connection.corrections + connection.excess;
            gaps[self.problem.domain.number_of(connection.host)] +=
                2.0 * error * rate * rate / connection.host_conductance;
        }
    }

    /// The quadratic node of a well. The wells' come last.
    pub fn well_node(&self, well: usize) -> usize {
        self.quadratic_count - self.problem.physics.wells.len() + well
    }

    fn barycentric(&self, vertices: &[u32], point: &Point) -> [f64; 4] {
        self.mesh().simplex_on(vertices).barycentric(&(point - self.mesh().points[vertices[0] as usize]))
    }

    /// At each corner of an element, its measure times the linear density `σ` with `∫ σ φ_i = φ_i(point)`.
    fn density_for(&self, element: usize, point: &Point) -> Nodal<f64> {
        let vertices = &self.vertices[element];
        let n = vertices.len() as f64;
        self.barycentric(vertices, point)[..vertices.len()].iter().map(|phi| n * ((n + 1.0) * phi - 1.0)).collect()
    }

    fn interface_on(&self, border: Site) -> u32 {
        let domain = &self.problem.domain;
        match border {
            Site::Trace(face, side) => {
                self.facet_with(domain.cell_beside(face, side).index(), &domain.mesh.face_vertices[face.index()])
            }
            Site::Ridge(branch) => {
                let ends = &domain.network.ridges[domain.ridge_of(branch).index()].ends[..domain.mesh.dimension - 1];
                self.facet_with(self.problem.domain.number_of(ElementId::Fracture(branch.face)), ends)
            }
            Site::Crossing(branch) => self.of_ridges[domain.ridge_of(branch).index()],
            Site::Cell(_) | Site::Fracture(_) => unreachable!("a border is a trace, a ridge or a crossing"),
        }
    }

    fn connection_rate(&self, connection: &Connection, pressures: &[f64]) -> f64 {
        let in_well = pressures[self.well_node(connection.well)];
        let drops = connection.weights.iter().map(|&(node, weight)| weight * (in_well - pressures[node as usize]));
        connection.conductance * drops.sum::<f64>()
    }

    /// Each connection's rate, which is added to a loading's sources. What the solver left of the wells' balance
    /// is taken out first: a well with a given rate gets the pressure that gives it exactly.
    pub fn discharge_wells(&self, loading: &mut Loading, pressures: &mut [f64]) -> Vec<f64> {
        if self.connections.is_empty() {
            return Vec::new();
        }
        let wells = &self.problem.physics.wells;
        let mut shortfalls = loading.well_rates.clone();
        let mut conductances = vec![0.0; wells.len()];
        for connection in &self.connections {
            shortfalls[connection.well] -= self.connection_rate(connection, pressures);
            conductances[connection.well] += connection.conductance;
        }
        for well in (0..wells.len()).filter(|&well| wells[well].has_given_rate()) {
            pressures[self.well_node(well)] += shortfalls[well] / conductances[well];
        }

        let mut rates: Vec<f64> = self.connections.iter().map(|one| self.connection_rate(one, pressures)).collect();
        if self.ports.iter().all(|port| port.given_on.is_none()) {
            self.balance_by_wells(loading, &mut rates);
        }
        loading.sources.resize(self.mesh().cell_count(), [0.0; 4]);
        for (connection, rate) in self.connections.iter().zip(&rates) {
            let element = self.problem.domain.number_of(connection.host);
            let density = self.density_for(element, &connection.position);
            match self.fracture_of(element) {
                Some(face) => {
                    loading.inflows.push((self.of_fractures[face], density.iter().map(|d| d * rate).collect()))
                }
                None => {
                    for (source, density) in loading.sources[element].iter_mut().zip(density) {
                        *source += density * rate;
                    }
                }
            }
        }
        rates
    }

    /// Where only wells give a pressure, they must carry off exactly what comes in.
    fn balance_by_wells(&self, loading: &Loading, rates: &mut [f64]) {
        let is_given = |connection: &Connection| !self.problem.physics.wells[connection.well].has_given_rate();
        let surplus = loading.rates(self).sum::<f64>() + rates.iter().sum::<f64>();
        let total: f64 = self.connections.iter().filter(|one| is_given(one)).map(|one| one.conductance).sum();
        for (connection, rate) in self.connections.iter().zip(rates) {
            if is_given(connection) {
                *rate -= surplus * connection.conductance / total;
            }
        }
    }
}

impl NodalSpace for Circuit {
    fn element(&self, host: ElementId, conductivity: &Tensor) -> HostElement {
        let element = self.problem.domain.number_of(host);
        let simplex = self.simplex_with(element, conductivity);
        let stiffness = simplex.stiffness();
        let nodes = self.quadratic_nodes[element].to_vec();
        let origin = self.mesh().points[self.vertices[element][0] as usize];
        let positions = quadratic_places(simplex.corners()).map(|at| origin + simplex.geometry.at(&at)).collect();
        let mut matrix = Vec::with_capacity(nodes.len() * nodes.len());
        let mut row = [0.0; 12];
        for own in 0..nodes.len() {
            stiffness_row(&stiffness, simplex.corners(), own, &mut row);
            matrix.extend(&row[..nodes.len()]);
        }
        HostElement { nodes, positions, matrix }
    }

    fn weights_at(&self, host: ElementId, _: &Tensor, point: &Point) -> Vec<(u32, f64)> {
        let element = self.problem.domain.number_of(host);
        let weights = quadratic_loads(&self.density_for(element, point));
        self.quadratic_nodes[element].iter().copied().zip(weights).collect()
    }

    fn is_conforming(&self) -> bool {
        true
    }

    fn measures_its_error(&self) -> bool {
        true
    }

    fn nodes_on(&self, border: Site) -> Vec<u32> {
        self.interface(self.interface_on(border)).quadratic_nodes().to_vec()
    }

    fn loads_on(&self, border: Site, rates: &[(Point, f64)]) -> Vec<f64> {
        let interface = self.interface(self.interface_on(border));
        let mut loads = vec![0.0; interface.quadratic_nodes().len()];
        for (point, rate) in rates {
            let basis = quadratic_basis(interface.corners, &self.barycentric(interface.vertices(), point));
            for (load, value) in loads.iter_mut().zip(basis) {
                *load += rate * value;
            }
        }
        loads
    }
}
