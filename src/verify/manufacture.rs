//! The loads that make any piecewise smooth expression a solution: its sources, and its defects in
//! every interface, junction and boundary condition.
//!
//! With `q` the exact flux, `n` leaving the cell or fracture face, and `v` a test function, they are:
//!
//! ```text
//! in a cell                 ∫ (div q_m) v
//! on a plain face          -∫ (the sum of q_m·n over both sides) v
//! in a fracture face        ∫ (div q_f - the sum of q_m·n over both sides) v_f
//! on each side of it       -∫ (q_m·n - the flux by the exchange law) (v_side - v_f)
//! on an inner ridge        -∫ (the sum of q_f·n over its branches) v_f
//! on an open boundary      -∫ (q·n) v
//! ```

use super::exact::{Exact, ExactState};
use crate::error::{Result, ensure, rounded};
use crate::expr::Values;
use crate::geometry::{Point, show};
use crate::index::{Branch, CellId, FaceId, FaceSide, FractureFaceId, PerUnknown, RidgeId, UnknownId};
use crate::network::{Domain, RidgeKind};
use crate::problem::{Condition, Given, Outlet};
use crate::scheme::{Discretization, ExchangeLaw, Site, crossing_conductance, is_resistive};
use crate::solve::loads::Integrator;
use crate::table::indices_where;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The right-hand side, less what the case states itself.
    Solving,
    /// The flux's divergence and normal traces alone, as limit conformity needs them.
    Conformity,
}

/// The exact solution at the quadrature points of a face or ridge, as one cell or fracture face has it.
struct ExactTrace {
    states: Vec<ExactState>,
    /// `q·n`, out of that cell or fracture face.
    outflows: Vec<f64>,
}

pub struct Manufacturer<'a> {
    exact: &'a Exact<'a>,
    domain: &'a Domain,
    scheme: &'a dyn Discretization,
    purpose: Purpose,
    /// The largest difference of pressures that is no jump.
    slack: f64,
    /// The ridges with a stated source, in order.
    stated_ridges: Vec<RidgeId>,
}

impl<'a> Manufacturer<'a> {
    pub fn new(exact: &'a Exact<'a>, scheme: &'a dyn Discretization, purpose: Purpose) -> Result<Self> {
        let domain = &*exact.problem.domain;
        let mut values = Values::default();
        let mut samples = Vec::new();
        for cell in domain.cells().step_by(1 + domain.mesh.cell_count() / 1000) {
            samples.push(exact.in_cell(cell).pressure_at(domain.mesh.cell_centre(cell.index()), &mut values)?);
        }
        let [low, high] = domain.mesh.comm().range(&mut samples.into_iter())?.unwrap_or_default();
        let slack = 1e-5 * (high - low) + 1e-12 * high.abs();

        let stated_sources = exact.problem.intersection_sources()?;
        let stated_ridges = match purpose {
            Purpose::Solving => stated_sources.into_iter().map(|(ridge, _)| RidgeId::new(ridge)).collect(),
            Purpose::Conformity => Vec::new(),
        };
        Ok(Self { exact, domain, scheme, purpose, slack, stated_ridges })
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

    /// Whether a face is a plain one across which the exact flux may jump.
    fn is_interface(&self, face: FaceId) -> bool {
        if !self.domain.mesh.is_interior(face.index()) || self.domain.as_fracture_face(face).is_some() {
            return false;
        }
        let [first, second] = FaceSide::BOTH.map(|side| self.exact.in_cell(self.domain.cell_beside(face, side)));
        !std::ptr::eq(first, second) || first.has_branches()
    }

    pub fn add_loads(&self, loads: &mut PerUnknown<f64>) -> Result<()> {
        let problem = self.exact.problem;
        let mesh = problem.mesh();

        let cells = indices_where(mesh.cell_count(), |cell| !self.yields_to(&problem.rock(cell).source));
        self.accumulate(CellId::each(&cells), loads, Self::add_cell)?;
        let interfaces = indices_where(mesh.face_count(), |face| self.is_interface(FaceId::new(face)));
        self.accumulate(FaceId::each(&interfaces), loads, Self::add_interface)?;
        self.accumulate(self.domain.fracture_faces(), loads, Self::add_fracture_face)?;
        self.accumulate(RidgeId::up_to(self.domain.network.ridges.len()), loads, Self::add_ridge)?;
        let open_outlets = problem.outlets().into_iter().filter(|outlet| self.derives_inflow(outlet.condition));
        self.accumulate(open_outlets, loads, Self::add_outlet)
    }

    /// Whether the flux jumps across plain faces, and whether the fractures need sources at tips, at intersections, within
    /// them, and where they leave through an open boundary.
    pub fn needed_loads(&self) -> Result<[bool; 5]> {
        /// Smaller shares of the whole flow come from taking one-sided limits.
        const NEGLIGIBLE: f64 = 1e-5;
        let (problem, network) = (self.exact.problem, &self.domain.network);
        let outlets = problem.outlets();
        let of_outlets = self.size_of(outlets.iter().copied(), Self::add_outlet)?;
        let whole = of_outlets + self.size_of(self.domain.cells(), Self::add_cell)?;
        let at_ridges =
            |kind: RidgeKind| self.size_of(network.own_ridges(problem.mesh(), kind).map(RidgeId::new), Self::add_ridge);
        let interfaces = FaceId::up_to(problem.mesh().face_count()).filter(|&face| self.is_interface(face));
        let open_edges =
            outlets.into_iter().filter(|outlet| outlet.ridge.is_some() && self.derives_inflow(outlet.condition));
        let sizes = [
            self.size_of(interfaces, Self::add_interface)?,
            at_ridges(RidgeKind::Tip)?,
            at_ridges(RidgeKind::Intersection)?,
            at_ridges(RidgeKind::Inner)?,
            self.size_of(open_edges, Self::add_outlet)?,
        ];
        Ok(sizes.map(|size| size > NEGLIGIBLE * whole))
    }

    /// Whether the exact pressure jumps at a fracture, and whether it differs there from what the exchange law gives.
    pub fn has_jumps_and_defects(&self) -> Result<[bool; 2]> {
        let mut integrator = Integrator::default();
        let [mut jump, mut defect] = [0.0; 2];
        for face in self.domain.fracture_faces() {
            integrator.visit(self.scheme, Site::Fracture(face));
            let first = self.face_trace(self.domain.mesh_face(face), FaceSide::First, &mut integrator)?;
            let second = self.face_trace(self.domain.mesh_face(face), FaceSide::Second, &mut integrator)?;
            let fracture = self.exact.along(face, &integrator.points, &mut integrator.values)?;
            for (own, other) in [(&first, &second), (&second, &first)] {
                for (point, flux) in self.exchange_defects(own, other, &fracture).into_iter().enumerate() {
                    jump = (own.states[point].pressure - fracture[point].pressure).abs().max(jump);
                    defect = (flux / fracture[point].transfer).abs().max(defect);
                }
            }
        }
        Ok([jump > self.slack, defect > self.slack])
    }

    /// The sum of the sizes of the loads that some items give the unknowns.
    fn size_of<T: Copy + Sync>(
        &self,
        items: impl Iterator<Item = T>,
        add: impl Fn(&Self, T, &mut Integrator) -> Result<()> + Sync,
    ) -> Result<f64> {
        let mut loads = PerUnknown::filled(0.0, self.scheme.unknown_count());
        self.accumulate(items, &mut loads, add)?;
        Ok(UnknownId::up_to(self.scheme.unknown_count()).map(|unknown| loads[unknown].abs()).sum())
    }

    fn accumulate<T: Copy + Sync>(
        &self,
        items: impl Iterator<Item = T>,
        loads: &mut PerUnknown<f64>,
        add: impl Fn(&Self, T, &mut Integrator) -> Result<()> + Sync,
    ) -> Result<()> {
        Integrator::accumulate(&items.collect::<Vec<_>>(), loads, |item, integrator| {
            integrator.is_precise = self.purpose == Purpose::Conformity;
            add(self, item, integrator)
        })
    }

    fn add_cell(&self, cell: CellId, integrator: &mut Integrator) -> Result<()> {
        integrator.visit(self.scheme, Site::Cell(cell));
        self.exact.in_cell(cell).divergences(&integrator.points, &mut integrator.values)?;
        integrator.add_values(self.scheme, 1.0);
        Ok(())
    }

    /// The jump of the normal flux across a plain face.
    fn add_interface(&self, face: FaceId, integrator: &mut Integrator) -> Result<()> {
        integrator.visit(self.scheme, Site::Trace(face, FaceSide::First));
        let first = self.face_trace(face, FaceSide::First, integrator)?;
        let second = self.face_trace(face, FaceSide::Second, integrator)?;
        let place = &self.exact.in_cell(self.domain.cell_beside(face, FaceSide::Second)).place;
        let location = || format!("across {}, which is no fracture", self.domain.mesh.face_place(face.index()));
        self.require_continuous(&integrator.points, [&first, &second], place, location)?;
        integrator.add(self.scheme, |point| -first.outflows[point] - second.outflows[point]);
        Ok(())
    }

    /// The fracture's source, and each side's defect in the exchange law.
    fn add_fracture_face(&self, fracture_face: FractureFaceId, integrator: &mut Integrator) -> Result<()> {
        let face = self.domain.mesh_face(fracture_face);
        integrator.visit(self.scheme, Site::Fracture(fracture_face));
        let first = self.face_trace(face, FaceSide::First, integrator)?;
        let second = self.face_trace(face, FaceSide::Second, integrator)?;
        let fracture = self.exact.along(fracture_face, &integrator.points, &mut integrator.values)?;
        let defects =
            [self.exchange_defects(&first, &second, &fracture), self.exchange_defects(&second, &first, &fracture)];

        integrator.add(self.scheme, |point| defects[0][point] + defects[1][point]);
        if !self.yields_to(&self.exact.problem.filling(fracture_face.index()).rock.source) {
            self.exact.in_fracture(fracture_face).divergences(&integrator.points, &mut integrator.values)?;
            let divergences = integrator.values.all().to_vec();
            integrator.add(self.scheme, |point| divergences[point] - first.outflows[point] - second.outflows[point]);
        }
        for side in FaceSide::BOTH {
            integrator.visit(self.scheme, Site::Trace(face, side));
            integrator.add(self.scheme, |point| -defects[side.index()][point]);
        }
        Ok(())
    }

    /// At each point, what flows from one side into the fracture beyond what the exchange law passes.
    fn exchange_defects(&self, own: &ExactTrace, other: &ExactTrace, fracture: &[ExactState]) -> Vec<f64> {
        let mut defects = own.outflows.clone();
        if self.purpose == Purpose::Solving {
            for (point, middle) in fracture.iter().enumerate() {
                let law = ExchangeLaw { transfer: middle.transfer, xi: self.exact.problem.physics.xi };
                let own_jump = own.states[point].pressure - middle.pressure;
                let other_jump = other.states[point].pressure - middle.pressure;
                defects[point] -= law.flux(own_jump, other_jump);
            }
        }
        defects
    }

    /// What the faces on an inner ridge send into it: nothing within a smooth fracture, but
    /// something at tips and intersections.
    ///
    /// With `c` the crossing's conductance (0 unless it is resistive) and `p̄` the mean of the branches' pressures,
    /// each branch gets the load `c (p - p̄) - q·n`. The crossing gets `-c (p - p̄)`, and also `q·n` if the case
    /// states the source there. On the boundary, the terms in `q·n` are left to the outlets.
    fn add_ridge(&self, ridge: RidgeId, integrator: &mut Integrator) -> Result<()> {
        integrator.visit(self.scheme, Site::Ridge(self.domain.first_branch_at(ridge)));
        let mut traces = Vec::new();
        for branch in self.domain.branches_at(ridge) {
            traces.push(self.ridge_trace(branch, integrator)?);
        }
        let is_resistive = is_resistive(self.exact.problem, ridge);
        let crossing_pressures = mean_pressures(&traces);
        // On the boundary, the outlets see to the flux.
        let if_inner = f64::from(self.domain.network.ridge_boundary[ridge.index()].is_empty());
        // A stated source takes the place of the derived one, which the crossing then gives back.
        let if_stated = f64::from(self.stated_ridges.binary_search(&ridge).is_ok());

        for (branch, trace) in self.domain.branches_at(ridge).zip(&traces) {
            let mut conductance = 0.0;
            if !is_resistive {
                let place = &self.exact.in_fracture(branch.face).place;
                let location = || String::from("where fracture faces meet");
                self.require_continuous(&integrator.points, [&traces[0], trace], place, location)?;
            } else if self.purpose == Purpose::Solving {
                conductance = crossing_conductance(self.exact.problem, branch);
            }
            let into_crossing = |point: usize| conductance * (trace.states[point].pressure - crossing_pressures[point]);
            integrator.visit(self.scheme, Site::Ridge(branch));
            integrator.add(self.scheme, |point| into_crossing(point) - if_inner * trace.outflows[point]);
            integrator.visit(self.scheme, Site::Crossing(branch));
            integrator.add(self.scheme, |point| if_stated * if_inner * trace.outflows[point] - into_crossing(point));
        }
        Ok(())
    }

    fn add_outlet(&self, outlet: Outlet, integrator: &mut Integrator) -> Result<()> {
        let site = Site::from(&outlet);
        integrator.visit(self.scheme, site);
        if let Site::Ridge(branch) = site {
            // A ridge is an outlet once for each boundary face that it lies on.
            let share = 1.0 / self.domain.network.ridge_boundary[self.domain.ridge_of(branch).index()].len() as f64;
            let trace = self.ridge_trace(branch, integrator)?;
            integrator.add(self.scheme, |point| -share * trace.outflows[point]);
        } else {
            let trace = self.face_trace(FaceId::new(outlet.face), FaceSide::First, integrator)?;
            integrator.add(self.scheme, |point| -trace.outflows[point]);
        }
        Ok(())
    }

    /// At the current quadrature points, which are those of the face.
    fn face_trace(&self, face: FaceId, side: FaceSide, integrator: &mut Integrator) -> Result<ExactTrace> {
        let mesh = &self.domain.mesh;
        let patch = &integrator.local.patch;
        let states = self.exact.traces(face, side, &integrator.points, &mut integrator.values)?;
        let sign = if side == FaceSide::First { 1.0 } else { -1.0 };
        let mut outflows = Vec::with_capacity(states.len());
        for (simplex, states) in patch.iter().zip(states.chunks(states.len() / patch.simplices.len())) {
            // A warped face has a normal for each of its triangles.
            let normal = match simplex.corners {
                [a, b, c, _] if mesh.dimension == 3 => (b - a).cross(&(c - a)).normalize(),
                _ => mesh.face_vector(face.index()).normalize(),
            };
            outflows.extend(states.iter().map(|state| sign * state.flux.dot(&normal)));
        }
        Ok(ExactTrace { states, outflows })
    }

    /// At the current quadrature points, which are those of the branch's ridge.
    fn ridge_trace(&self, branch: Branch, integrator: &mut Integrator) -> Result<ExactTrace> {
        let conormal = self.domain.conormal(branch);
        let states = self.exact.along(branch.face, &integrator.points, &mut integrator.values)?;
        let outflows = states.iter().map(|state| state.flux.dot(&conormal)).collect();
        Ok(ExactTrace { states, outflows })
    }

    /// `place` is the expression's in the case file, and `location` says where in the mesh the points are.
    fn require_continuous(
        &self,
        points: &[Point],
        [first, second]: [&ExactTrace; 2],
        place: &str,
        location: impl Fn() -> String,
    ) -> Result<()> {
        for ((a, b), point) in first.states.iter().zip(&second.states).zip(points) {
            ensure!(
                (a.pressure - b.pressure).abs() <= self.slack,
                "{place} jumps from {} to {} at {}, {}, where the model is continuous; make the expressions agree there",
                rounded(a.pressure, 6),
                rounded(b.pressure, 6),
                show(point),
                location()
            );
        }
        Ok(())
    }

    /// The mean derived source per length of intersection, if there are intersections.
    pub fn intersection_source(&self) -> Result<Option<f64>> {
        let Domain { mesh, network, .. } = self.domain;
        let mut integrator = Integrator::default();
        let mut length = 0.0;
        for ridge in network.own_ridges(mesh, RidgeKind::Intersection) {
            length += network.ridge_measure(mesh, ridge).0;
            for branch in self.domain.branches_at(RidgeId::new(ridge)) {
                integrator.visit(self.scheme, Site::Ridge(branch));
                let trace = self.ridge_trace(branch, &mut integrator)?;
                integrator.add(self.scheme, |point| -trace.outflows[point]);
            }
        }
        let total: f64 = integrator.loads.iter().map(|(_, load)| load).sum();
        Ok((length > 0.0).then_some(total / length))
    }
}

/// At each point, the mean pressure of some traces.
fn mean_pressures(traces: &[ExactTrace]) -> Vec<f64> {
    let sum_at = |point: usize| traces.iter().map(|trace| trace.states[point].pressure).sum::<f64>();
    (0..traces[0].states.len()).map(|point| sum_at(point) / traces.len() as f64).collect()
}
