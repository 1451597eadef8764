//! The loads that make any piecewise smooth expression a solution: its sources, and its defects in
//! every interface, junction and boundary condition.

use super::exact::{Exact, State};
use crate::error::{Result, ensure, rounded};
use crate::expr::Values;
use crate::geometry::{Point, show};
use crate::network::RidgeKind;
use crate::problem::{Condition, Given, Junctions};
use crate::scheme::{Discretization, Site, crossing_conductance};
use crate::solve::loads::Integrator;
use crate::table::{indices_where, slot_of, widen};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The right-hand side, less what the case states itself.
    Solving,
    /// The flux's divergence and normal traces alone, as limit conformity needs them.
    Conformity,
}

pub struct Manufacturer<'a> {
    exact: &'a Exact<'a>,
    scheme: &'a dyn Discretization,
    purpose: Purpose,
    /// The largest difference of pressures that is no jump.
    slack: f64,
    /// The ridges with a stated source, in order.
    stated_ridges: Vec<usize>,
}

impl<'a> Manufacturer<'a> {
    pub fn new(exact: &'a Exact<'a>, scheme: &'a dyn Discretization, purpose: Purpose) -> Result<Self> {
        let (problem, mesh) = (exact.problem, exact.problem.mesh());
        let (mut values, mut pressures) = (Values::default(), Vec::new());
        for cell in (0..mesh.cell_count()).step_by(1 + mesh.cell_count() / 1000) {
            let mut states = Vec::new();
            exact.in_cell(cell).states(&[mesh.cell_centre(cell)], None, &mut values, &mut states)?;
            pressures.push(states[0].pressure);
        }
        let [low, high] = mesh.comm().range(&mut pressures.into_iter())?.unwrap_or_default();
        let stated = problem.intersection_sources()?.into_iter().map(|(ridge, _)| ridge);
        let stated_ridges = stated.filter(|_| purpose == Purpose::Solving).collect();
        Ok(Self { exact, scheme, purpose, slack: 1e-5 * (high - low) + 1e-12 * high.abs(), stated_ridges })
    }

    /// Whether a value that the case states takes the place of the derived one.
    fn yields_to<T>(&self, stated: &Option<T>) -> bool {
        self.purpose == Purpose::Solving && stated.is_some()
    }

    /// Whether a boundary takes the exact solution's inflow.
    fn derives_inflow(&self, condition: &Condition) -> bool {
        match &condition.given {
            _ if condition.fixes_pressure() => false,
            Some(Given::Pressure(stated) | Given::Inflow(stated)) => !self.yields_to(stated),
            None => true,
        }
    }

    pub fn add_loads(&self, loads: &mut [f64]) -> Result<()> {
        let (problem, mesh, network) =
            (self.exact.problem, self.exact.problem.mesh(), &self.exact.problem.domain.network);
        let mut each = |items: Vec<u32>, work: &(dyn Fn(usize, &mut Integrator) -> Result<()> + Sync)| {
            Integrator::accumulate(&items, loads, |item, integrator| {
                integrator.is_precise = self.purpose == Purpose::Conformity;
                work(item, integrator)
            })
        };
        each(
            indices_where(mesh.cell_count(), |cell| !self.yields_to(&problem.rock(cell).source)),
            &|cell, integrator| {
                integrator.visit(self.scheme, Site::Cell(cell));
                self.exact.in_cell(cell).divergences(&integrator.points, &mut integrator.values)?;
                integrator.add(self.scheme, |values, k| values.all()[k]);
                Ok(())
            },
        )?;
        let may_kink = |face: usize| {
            let [a, b] = mesh.face_cells[face].map(|cell| self.exact.in_cell(cell as usize));
            !std::ptr::eq(a, b) || a.has_branches()
        };
        let is_plain = |face: usize| mesh.is_interior(face) && network.index_of(face).is_none();
        each(indices_where(mesh.face_count(), |face| is_plain(face) && may_kink(face)), &|face, integrator| {
            self.interface(face, integrator)
        })?;
        each((0..network.faces.len() as u32).collect(), &|index, integrator| self.fracture(index, integrator))?;
        each((0..network.ridges.len() as u32).collect(), &|ridge, integrator| self.ridge(ridge, integrator))?;

        let outlets = problem.outlets();
        each(indices_where(outlets.len(), |k| self.derives_inflow(outlets[k].condition)), &|k, integrator| {
            integrator.visit(self.scheme, (&outlets[k]).into());
            let (outflows, share) = match outlets[k].ridge {
                None => (self.outflows(outlets[k].face, 0, integrator)?.1, 1.0),
                Some((index, slot)) => {
                    let ridge = network.face_ridges[index][slot] as usize;
                    (self.ridge_outflows(index, ridge, integrator)?.1, 1.0 / network.ridge_boundary[ridge].len() as f64)
                }
            };
            integrator.add(self.scheme, |_, k| -share * outflows[k]);
            Ok(())
        })
    }

    /// At the current quadrature points of a face: one side's states, and its flux out of its cell.
    fn outflows(&self, face: usize, side: usize, integrator: &mut Integrator) -> Result<(Vec<State>, Vec<f64>)> {
        let (mesh, patch) = (self.exact.problem.mesh(), &integrator.local.patch);
        let states = self.exact.traces(face, side, &integrator.points, &mut integrator.values)?;
        // A warped face has a normal for each of its triangles.
        let normal = |simplex: usize| match patch.simplex(simplex).corners {
            [a, b, c, _] if mesh.dimension == 3 => (b - a).cross(&(c - a)).normalize(),
            _ => mesh.face_vector(face).normalize(),
        };
        let outflow = |(k, state): (usize, &State)| {
            [1.0, -1.0][side] * state.flux.dot(&normal(k * patch.simplices.len() / states.len()))
        };
        let outflows = states.iter().enumerate().map(outflow).collect();
        Ok((states, outflows))
    }

    /// The same for the flux that leaves a fracture face through a ridge.
    fn ridge_outflows(
        &self,
        index: usize,
        ridge: usize,
        integrator: &mut Integrator,
    ) -> Result<(Vec<State>, Vec<f64>)> {
        let problem = self.exact.problem;
        let conormal = problem.domain.network.conormal(problem.mesh(), index, ridge);
        let states = self.exact.along(index, &integrator.points, &mut integrator.values)?;
        let outflows = states.iter().map(|state| state.flux.dot(&conormal)).collect();
        Ok((states, outflows))
    }

    fn require_continuous(
        &self,
        points: &[Point],
        [a, b]: [&[State]; 2],
        place: &str,
        what: impl Fn() -> String,
    ) -> Result<()> {
        for ((a, b), point) in a.iter().zip(b).zip(points) {
            ensure!(
                (a.pressure - b.pressure).abs() <= self.slack,
                "{place} jumps from {} to {} at {}, {}, where the model is continuous; make the expressions agree there",
                rounded(a.pressure, 6),
                rounded(b.pressure, 6),
                show(point),
                what()
            );
        }
        Ok(())
    }

    /// The jump of the normal flux across a plain face.
    fn interface(&self, face: usize, integrator: &mut Integrator) -> Result<()> {
        let mesh = self.exact.problem.mesh();
        integrator.visit(self.scheme, Site::Trace { face, side: 0 });
        let (first, second) = (self.outflows(face, 0, integrator)?, self.outflows(face, 1, integrator)?);
        let place = &self.exact.in_cell(mesh.face_cells[face][1] as usize).place;
        self.require_continuous(&integrator.points, [&first.0, &second.0], place, || {
            format!("across {}, which is no fracture", mesh.face_place(face))
        })?;
        integrator.add(self.scheme, |_, k| -first.1[k] - second.1[k]);
        Ok(())
    }

    /// The fracture's source, and each side's defect in the exchange law.
    fn fracture(&self, index: usize, integrator: &mut Integrator) -> Result<()> {
        let problem = self.exact.problem;
        let (face, xi) = (problem.domain.network.face(index), problem.physics.xi);
        integrator.visit(self.scheme, Site::Fracture(index));
        let sides = [self.outflows(face, 0, integrator)?, self.outflows(face, 1, integrator)?];
        let own = self.exact.along(index, &integrator.points, &mut integrator.values)?;
        let defect = |side: usize, k: usize| {
            let [this, other] = [side, 1 - side].map(|side| sides[side].0[k].pressure - own[k].pressure);
            let exchange = own[k].transfer / (2.0 * xi - 1.0) * (xi * this + (1.0 - xi) * other);
            sides[side].1[k] - if self.purpose == Purpose::Solving { exchange } else { 0.0 }
        };
        integrator.add(self.scheme, |_, k| defect(0, k) + defect(1, k));
        if !self.yields_to(&problem.filling(index).rock.source) {
            self.exact.in_fracture(index).divergences(&integrator.points, &mut integrator.values)?;
            integrator.add(self.scheme, |values, k| values.all()[k] - sides[0].1[k] - sides[1].1[k]);
        }
        for side in 0..2 {
            integrator.visit(self.scheme, Site::Trace { face, side });
            integrator.add(self.scheme, |_, k| -defect(side, k));
        }
        Ok(())
    }

    /// What the faces on an inner ridge send into it: nothing within a smooth fracture, but
    /// something at tips and intersections.
    fn ridge(&self, ridge: usize, integrator: &mut Integrator) -> Result<()> {
        let (problem, network) = (self.exact.problem, &self.exact.problem.domain.network);
        let branches: Vec<_> = widen(&network.ridge_faces[ridge])
            .map(|index| (index, slot_of(&network.face_ridges[index], ridge as u32)))
            .collect();
        integrator.visit(self.scheme, Site::Ridge { index: branches[0].0, slot: branches[0].1 });
        let flows = branches
            .iter()
            .map(|&(index, _)| self.ridge_outflows(index, ridge, integrator))
            .collect::<Result<Vec<_>>>()?;
        let is_resistive =
            problem.physics.junctions == Junctions::Resistive && network.ridges[ridge].kind == RidgeKind::Intersection;
        let crossing = |k: usize| flows.iter().map(|flow| flow.0[k].pressure).sum::<f64>() / flows.len() as f64;
        let is_stated = self.stated_ridges.binary_search(&ridge).is_ok();
        for (&(index, slot), (states, outflows)) in branches.iter().zip(&flows) {
            if !is_resistive {
                let place = &self.exact.in_fracture(index).place;
                self.require_continuous(&integrator.points, [&flows[0].0, states], place, || {
                    "where fracture faces meet".into()
                })?;
            }
            // On the boundary, the outlets see to the flux.
            let share = f64::from(network.ridge_boundary[ridge].is_empty());
            let conductance = if is_resistive && self.purpose == Purpose::Solving {
                crossing_conductance(problem, index, slot)
            } else {
                0.0
            };
            let passed = |k: usize| conductance * (states[k].pressure - crossing(k));
            integrator.visit(self.scheme, Site::Ridge { index, slot });
            integrator.add(self.scheme, |_, k| passed(k) - share * outflows[k]);
            integrator.visit(self.scheme, Site::Crossing { index, slot });
            integrator.add(self.scheme, |_, k| f64::from(is_stated) * share * outflows[k] - passed(k));
        }
        Ok(())
    }

    /// The mean derived source per length of intersection, if there are intersections.
    pub fn intersection_source(&self) -> Result<Option<f64>> {
        let (mesh, network) = (self.exact.problem.mesh(), &self.exact.problem.domain.network);
        let (mut integrator, mut length) = (Integrator::default(), 0.0);
        for ridge in network.own_ridges(mesh, RidgeKind::Intersection) {
            length += network.ridge_measure(mesh, ridge).0;
            for index in widen(&network.ridge_faces[ridge]) {
                integrator.visit(
                    self.scheme,
                    Site::Ridge { index, slot: slot_of(&network.face_ridges[index], ridge as u32) },
                );
                let (_, outflows) = self.ridge_outflows(index, ridge, &mut integrator)?;
                integrator.add(self.scheme, |_, k| -outflows[k]);
            }
        }
        Ok((length > 0.0).then(|| integrator.loads.iter().map(|load| load.1).sum::<f64>() / length))
    }
}
