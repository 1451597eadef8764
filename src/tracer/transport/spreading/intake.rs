//! What the mesh conducts from its walls at first: with 1 on all of them, and 0 in all cells.
//!
//! The facets between the cells hold nothing, so they follow at once. On cells that are not square, they take a part of what
//! each wall gives, or pass it on to the next. So they are solved for, on the cells that touch a wall.

use std::sync::Arc;

use super::tensors::Conductivity;
use crate::error::Result;
use crate::index::{ElementId, PerUnknown, UnknownId};
use crate::linalg::Solver;
use crate::network::Domain;
use crate::progress::Silent;
use crate::scheme::{Discretization, Hfv, Local};
use crate::system::{Couplings, Forcing, Pair, RowNumbering, System, Terms};
use crate::table::{indices_where, slot_of, widen};

const TOLERANCE: f64 = 1e-6;

/// A term for each of some cells.
struct NearWalls<'a> {
    scheme: &'a Hfv,
    conductivities: &'a [Conductivity],
    cells: Vec<u32>,
}

#[derive(Default)]
struct Scratch {
    local: Local,
    couplings: Couplings,
}

impl NearWalls<'_> {
    /// Each pair is of the cell and one of its facets, in the order of its faces.
    fn of_cell<'s>(&self, cell: usize, scratch: &'s mut Scratch) -> &'s mut Couplings {
        let Scratch { local, couplings } = scratch;
        let site = ElementId::cell(cell).into();
        self.scheme.transmissibility(site, &self.conductivities[cell].tensor(), local, &mut couplings.matrix);
        let unknowns = self.scheme.unknowns_of(site);
        couplings.pairs.clear();
        couplings.pairs.extend(unknowns[1..].iter().map(|&facet| [unknowns[0], facet]));
        couplings
    }
}

impl Terms for NearWalls<'_> {
    type Scratch = Scratch;

    fn count(&self) -> usize {
        self.cells.len()
    }

    fn pairs<'s>(&self, term: usize, scratch: &'s mut Scratch) -> &'s [Pair] {
        &self.couplings(term, scratch).pairs
    }

    fn couplings<'s>(&self, term: usize, scratch: &'s mut Scratch) -> &'s mut Couplings {
        self.of_cell(self.cells[term] as usize, scratch)
    }
}

/// The conductance of each wall, which is given as a face and the cell behind it.
pub fn intakes(
    domain: &Domain,
    scheme: &Hfv,
    conductivities: &[Conductivity],
    walls: &[[usize; 2]],
) -> Result<Vec<f64>> {
    let mesh = &domain.mesh;
    let mut is_on_wall = vec![false; mesh.vertex_count()];
    walls.iter().flat_map(|&[face, _]| widen(&mesh.face_vertices[face])).for_each(|vertex| is_on_wall[vertex] = true);
    let is_near = |cell: usize| {
        conductivities[cell].along > 0.0
            && widen(domain.corners_of(ElementId::cell(cell))).any(|vertex| is_on_wall[vertex])
    };
    let terms = NearWalls { scheme, conductivities, cells: indices_where(mesh.cell_count(), is_near) };

    let unknowns_of = |cell: usize| scheme.unknowns_of(ElementId::cell(cell).into());
    let slot_in = |[face, cell]: [usize; 2]| slot_of(&mesh.cell_faces[cell], face as u32);
    let mut is_free = PerUnknown::filled(false, scheme.unknown_count());
    widen(&terms.cells).flat_map(|cell| unknowns_of(cell).into_iter().skip(1)).for_each(|facet| is_free[facet] = true);
    let mut forcing = Forcing::from_loads(PerUnknown::filled(0.0, is_free.len()));
    for &wall in walls {
        let facet = unknowns_of(wall[1])[1 + slot_in(wall)];
        (is_free[facet], forcing.given[facet]) = (false, 1.0);
    }
    let rows =
        RowNumbering::new(&terms, PerUnknown::filled(UnknownId::NONE, is_free.len()), |unknown| is_free[unknown]);
    let (system, loads) = System::assemble(&terms, Arc::new(rows), &forcing);
    let (solution, _) = system.solver(Solver::Auto, 1, || None, &Silent)?.solve(&loads, TOLERANCE)?;
    let mut values = forcing.given;
    system.rows.scatter(&solution, &mut values);

    let mut scratch = Scratch::default();
    let intake = |&wall: &[usize; 2]| {
        let couplings = terms.of_cell(wall[1], &mut scratch);
        let entries = couplings.row(slot_in(wall)).iter().zip(&couplings.pairs);
        entries.map(|(entry, &[_, facet])| entry * values[facet]).sum::<f64>().max(0.0)
    };
    Ok(walls.iter().map(intake).collect())
}
