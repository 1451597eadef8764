//! Parts of the domain where no pressure is given. Their sources must balance, and their mean
//! pressure is taken as zero.

use crate::comm::Reduction;
use crate::error::{Result, ensure, rounded};
use crate::problem::{FloatingParts, Problem};
use crate::progress::Observer;
use crate::scheme::{Discretization, Robin, Site};
use crate::table::widen;

/// The imbalance, relative to all sources and sinks, that quadrature can explain.
const QUADRATURE_ERROR: f64 = 1e-3;

pub struct Floating(FloatingParts);

impl Floating {
    pub fn new(problem: &Problem) -> Result<Self> {
        problem.floating_parts().map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.parts.is_empty()
    }

    /// Visits each unknown of the own cells and fracture faces in floating parts, once.
    fn for_each_unknown(&self, problem: &Problem, scheme: &dyn Discretization, mut visit: impl FnMut(usize, usize)) {
        let (mesh, network) = (problem.mesh(), &problem.domain.network);
        let (mut seen, mut unknowns) = (vec![false; scheme.unknown_count()], Vec::new());
        for (cell, part) in self.cells(problem) {
            unknowns.clear();
            scheme.unknowns(Site::Cell(cell), &mut unknowns);
            for (face, index) in widen(&mesh.cell_faces[cell]).filter_map(|face| Some((face, network.index_of(face)?)))
            {
                let crossings = (0..network.face_ridges[index].len()).map(|slot| Site::Crossing { index, slot });
                let sites = crossings.chain([Site::Fracture(index), Site::Trace { face, side: 1 }]);
                sites.for_each(|site| scheme.unknowns(site, &mut unknowns));
            }
            widen(&unknowns)
                .filter(|&k| !std::mem::replace(&mut seen[k], true))
                .for_each(|unknown| visit(part, unknown));
        }
    }

    /// The own cells in floating parts, each with its part.
    fn cells<'a>(&'a self, problem: &'a Problem) -> impl Iterator<Item = (usize, usize)> + 'a {
        let own = (0..problem.mesh().cell_count()).filter(|&cell| problem.mesh().owns_cell(cell));
        own.filter_map(|cell| Some((cell, self.0.index_of(cell)?)))
    }

    /// For each part, the integral of a value given by cell.
    fn integrals(&self, problem: &Problem, value: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; self.0.parts.len()];
        self.cells(problem).for_each(|(cell, part)| sums[part] += problem.mesh().cell_measure(cell).0 * value(cell));
        problem.mesh().comm().reduce(&mut sums, Reduction::Sum).map(|()| sums)
    }

    /// Checks the balance of each part and spreads its small remainder over the cells. Returns
    /// terms that tie one face of each part to zero; with balanced loads nothing flows there.
    pub fn ground(
        &self,
        problem: &Problem,
        scheme: &dyn Discretization,
        loads: &mut [f64],
        observer: &dyn Observer,
    ) -> Result<Vec<Robin>> {
        let (mesh, count) = (problem.mesh(), self.0.parts.len());
        let mut sums = vec![[0.0; 2]; count];
        self.for_each_unknown(problem, scheme, |part, k| {
            sums[part] = [sums[part][0] + loads[k], sums[part][1] + loads[k].abs()]
        });
        mesh.comm().reduce(sums.as_flattened_mut(), Reduction::Sum)?;
        let volumes = self.integrals(problem, |_| 1.0)?;

        let (mut faces, mut last_rank) = (vec![None; count], vec![-1.0; count]);
        for face in widen(&problem.assignment.boundary).filter(|&face| mesh.owns_face(face)) {
            if let Some(part) = self.0.index_of(mesh.face_cells[face][0] as usize) {
                (faces[part], last_rank[part]) = (Some(face), mesh.comm().rank() as f64);
            }
        }
        mesh.comm().reduce(&mut last_rank, Reduction::Max)?;
        let mut robins = Vec::new();
        for (part, face) in
            faces.into_iter().enumerate().filter(|(part, _)| last_rank[*part] == mesh.comm().rank() as f64)
        {
            let Some(face) = face else { continue };
            let (cell, [net, gross]) = (mesh.face_cells[face][0] as usize, sums[part]);
            let what = format!(
                "no pressure is given on the part of the domain around {} (volume {})",
                mesh.cell_place(cell),
                rounded(volumes[part], 4)
            );
            ensure!(
                net.abs() <= QUADRATURE_ERROR * gross,
                "{what}, and its sources do not balance (net inflow {}); add a [[boundary]] with a `pressure` there",
                rounded(net, 4)
            );
            let remainder = match net.abs() > 1e-10 * gross {
                true => format!(" but for {}, which is spread over it", rounded(net, 2)),
                false => String::new(),
            };
            observer.note(&format!("{what}; its sources balance{remainder}, so it is solved with zero mean pressure"));
            let (site, distance) =
                (Site::Trace { face, side: 0 }, (mesh.face_centre(face) - mesh.cell_centre(cell)).norm());
            let pressures = vec![0.0; scheme.unknowns_of(site).len()];
            robins.push(Robin { site, conductance: problem.mobility(cell).trace() / distance, pressures, name: None });
        }
        self.cells(problem)
            .for_each(|(cell, part)| loads[cell] -= sums[part][0] * mesh.cell_measure(cell).0 / volumes[part]);
        Ok(robins)
    }

    /// Shifts each part's values, which are relative to `datum`, to a mean pressure of zero.
    pub fn centre(&self, problem: &Problem, scheme: &dyn Discretization, datum: f64, values: &mut [f64]) -> Result<()> {
        let (volumes, integrals) = (self.integrals(problem, |_| 1.0)?, self.integrals(problem, |cell| values[cell])?);
        self.for_each_unknown(problem, scheme, |part, unknown| {
            values[unknown] -= integrals[part] / volumes[part] + datum
        });
        Ok(())
    }
}
