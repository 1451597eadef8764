//! Connects a circuit to the outside: to its boundary conditions, and to its wells.

use super::circuit::{Circuit, Port, Wall, WellNodes};
use crate::error::{Setback, flawless};
use crate::expr::Expr;
use crate::geometry::show;
use crate::problem::{Envelope, Outlet, Problem};
use crate::table::{DisjointSets, widen};

impl Circuit {
    /// The problem must be [as it is written](Problem::as_written), with a hole for each well.
    pub fn new(problem: &Problem) -> Result<Self, Setback> {
        let mut circuit = Self::of_interior(problem)?;
        let outlets = problem.outlets();
        let mut open = Vec::new();
        for (number, outlet) in outlets.iter().enumerate() {
            let (conditions, place) = problem.conditions_at(outlet);
            let simplex = problem.mesh().simplex_at(problem.vertices_of(outlet));
            let alternatives = conditions.alternatives(place, &simplex, problem.mesh().bounds.rounding());
            for &index in alternatives.iter().filter(|&&index| conditions.results[index as usize].given.is_some()) {
                open.push((conditions.results[index as usize].entry, number, index, alternatives.len() == 1));
            }
        }
        open.sort_unstable();
        for (_, number, condition, is_sure) in open {
            circuit.add_port(problem, number, &outlets[number], condition, is_sure)?;
        }
        circuit.add_wells(problem)?;
        circuit.find_given_nodes()?;
        Ok(circuit)
    }

    /// The part that an element is in.
    pub fn part_of(&self, element: usize) -> u32 {
        self.parts[self.quadratic_nodes[element][0] as usize]
    }

    /// The nodes at which a port's pressure is given, if it is.
    pub fn given_nodes(&self, port: &Port) -> &[u32] {
        port.given_on.map_or(&[], |interface| self.interface(interface).quadratic_nodes())
    }

    fn add_port(
        &mut self,
        problem: &Problem,
        number: usize,
        outlet: &Outlet,
        index: u32,
        is_sure: bool,
    ) -> Result<(), Setback> {
        let mesh = problem.mesh();
        let rounding = mesh.bounds.rounding();
        let (conditions, place) = problem.conditions_at(outlet);
        let condition = &conditions.results[index as usize];
        let element = problem.domain.number_of(problem.element_behind(outlet));
        let interface = self.facet_with(element, problem.vertices_of(outlet));
        let inside = *self.interface(interface);
        let simplex = mesh.simplex_at(inside.vertices());
        let mut given_on = condition.has_pressure().then_some(interface);
        if let Some(formula) = &condition.conductance {
            let conductance = formula.positive_at(&simplex.centroid(), rounding).map_err(Setback::of_own_cells)?;
            let mut envelope = problem.formula_envelope(formula, conductance, &simplex)?;
            if let Some(face) = self.fracture_of(element) {
                envelope =
                    envelope.widened(problem.fracture_envelopes(face, &self.place_of(element))?.aperture.spread());
            }
            let outside = self.add_separate_interface(inside.vertices(), element);
            self.add_one_sided_resistor(interface, outside, outlet.width * conductance, envelope, element);
            given_on = Some(outside);
        }
        let share = (!is_sure).then(|| {
            let holds = conditions.expression(place, &|result| Expr::constant((result == index).into()));
            holds.samples(&simplex, rounding).nodes.iter().map(|(node, value)| node.weight * value).sum()
        });
        let area = outlet.width * self.measure_of(interface);
        self.ports.push(Port {
            outlet: number,
            condition: index,
            name: condition.name,
            element,
            interface,
            given_on,
            area,
            share,
        });
        Ok(())
    }

    /// A well is one node of each method. A skin is a resistor between that and the wall.
    fn add_wells(&mut self, problem: &Problem) -> Result<(), Setback> {
        let wells = &problem.physics.wells;
        if wells.is_empty() {
            return Ok(());
        }
        let mut in_wells = Vec::new();
        for piece in problem.wall_pieces()? {
            let element = problem.domain.number_of(piece.host);
            let interface = self.facet_with(element, problem.vertices_of(&piece.outlet));
            let mut in_well = interface;
            if wells[piece.well].skin > 0.0 {
                let wall = *self.interface(interface);
                in_well = self.add_separate_interface(wall.vertices(), element);
                let envelope = Envelope::EXACT.widened(self.envelopes.get(&element).map_or(1.0, Envelope::spread));
                self.add_one_sided_resistor(
                    interface,
                    in_well,
                    piece.conductance / wells[piece.well].skin,
                    envelope,
                    element,
                );
            }
            in_wells.push((piece.well, in_well));
            self.walls.push(Wall { well: piece.well, element, interface, position: piece.centre, span: piece.span });
        }

        // A fracture's edge has a piece for each of the two faces of the wall that it lies between.
        self.walls.sort_by_key(|wall| (wall.element, wall.interface));
        self.walls.dedup_by_key(|wall| (wall.element, wall.interface));

        // Until they are renumbered, the wells' nodes come after all others.
        let mut quadratic = DisjointSets::new(self.quadratic_count + wells.len());
        let mut hybrid = DisjointSets::new(self.hybrid_count + wells.len());
        for (well, interface) in in_wells {
            widen(self.interface(interface).quadratic_nodes())
                .for_each(|node| quadratic.join(node, self.quadratic_count + well));
            widen(self.interface(interface).hybrid_nodes())
                .for_each(|node| hybrid.join(node, self.hybrid_count + well));
        }
        let [(quadratic, quadratic_count), (hybrid, hybrid_count)] = [quadratic, hybrid].map(DisjointSets::into_labels);
        for (number, well) in wells.iter().enumerate() {
            let nodes = WellNodes {
                quadratic: quadratic[self.quadratic_count + number] as usize,
                hybrid: hybrid[self.hybrid_count + number] as usize,
            };
            let touched = self.wells.iter().position(|earlier| earlier.quadratic == nodes.quadratic);
            flawless!(
                touched.is_none(),
                "the walls of wells `{}` and `{}` touch",
                wells[touched.unwrap_or(0)].name,
                well.name
            );
            flawless!(self.walls.iter().any(|wall| wall.well == number), "well `{}` has no open wall", well.name);
            self.wells.push(nodes);
        }
        for node in self.quadratic_nodes.items_mut() {
            *node = quadratic[*node as usize];
        }
        for interface in &mut self.interfaces {
            interface.renumber(&quadratic, &hybrid);
        }
        (self.quadratic_count, self.hybrid_count) = (quadratic_count, hybrid_count);
        Ok(())
    }

    fn find_given_nodes(&mut self) -> Result<(), Setback> {
        let part_count = self.find_parts();
        let [mut quadratic, mut hybrid] = [self.quadratic_count, self.hybrid_count].map(|count| vec![false; count]);
        let mut is_held = vec![false; part_count];
        for port in &self.ports {
            widen(self.given_nodes(port)).for_each(|node| quadratic[node] = true);
            if let (Some(interface), None) = (port.given_on, port.share) {
                widen(self.interface(interface).hybrid_nodes()).for_each(|node| hybrid[node] = true);
                is_held[self.part_of(port.element) as usize] = true;
            }
        }
        for (well, nodes) in self.problem.physics.wells.iter().zip(&self.wells) {
            flawless!(!quadratic[nodes.quadratic], "the open wall of well `{}` touches a given pressure", well.name);
            quadratic[nodes.quadratic] = !well.has_given_rate();
            hybrid[nodes.hybrid] = !well.has_given_rate();
            is_held[self.parts[nodes.quadratic] as usize] |= !well.has_given_rate();
        }
        for port in self.ports.iter().filter(|port| port.given_on.is_some()) {
            let place = || show(&self.place_of(port.element).centroid());
            flawless!(
                is_held[self.part_of(port.element) as usize],
                "the given pressure near {} covers no whole face",
                place()
            );
        }

        let mut cells_of_parts = vec![Vec::new(); part_count];
        for cell in (0..self.problem.domain.bulk_count()).filter(|&cell| !is_held[self.part_of(cell) as usize]) {
            cells_of_parts[self.part_of(cell) as usize].push(cell as u32);
        }
        cells_of_parts.retain(|cells| !cells.is_empty());
        for first in cells_of_parts.iter().map(|cells| cells[0] as usize) {
            quadratic[self.quadratic_nodes[first][0] as usize] = true;
            hybrid[self.interface(self.facets[first][0]).hybrid_nodes()[0] as usize] = true;
        }
        self.floating_parts = cells_of_parts;
        self.is_given = [quadratic, hybrid];
        Ok(())
    }

    /// Returns their number.
    fn find_parts(&mut self) -> usize {
        let mut parts = DisjointSets::new(self.quadratic_count);
        for nodes in self.quadratic_nodes.rows() {
            widen(nodes).for_each(|node| parts.join(node, nodes[0] as usize));
        }
        for resistor in &self.resistors {
            let first = self.interface(resistor.hub).quadratic_nodes()[0] as usize;
            let nodes =
                resistor.sides.iter().chain([&resistor.hub]).flat_map(|&side| self.interface(side).quadratic_nodes());
            nodes.for_each(|&node| parts.join(node as usize, first));
        }
        let (labels, count) = parts.into_labels();
        self.parts = labels;
        count
    }
}
