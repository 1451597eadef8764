//! The coercivity, consistency and limit conformity of section 3.1 of the paper.
//!
//! Let `v` be a discrete function, `Π v` its reconstructions in the matrix and the fractures, and `[v]` its
//! jumps. The exact pressure is `p`, and its flux `q`.
//!
//! ```text
//! |v|_D² = |∇_D v|² + |[v]|²
//! C_D    = the greatest |Π v| / |v|_D
//! S_D²   = the least |∇_D v - ∇p|² + |Π v - p|² + |traces of v - traces of p|²
//! W_D    = the greatest w(v) / |v|_D,  with  w(v) = ∫ ∇_D v · q + ∫ Π v div q - ∫ (q·n) [v]
//! ```
//!
//! The paper adds norms; here their squares are added. That changes each quantity by a bounded
//! factor, and makes it a linear problem: an eigenvalue, a projection and a dual norm.

use std::sync::Arc;

use super::exact::{Exact, ExactField, ExactState};
use super::manufacture::{Manufacturer, Purpose};
use super::norms::{DiscreteFunction, Errors};
use crate::error::{Result, ensure};
use crate::geometry::quadrature::quintic;
use crate::geometry::{Point, Tensor};
use crate::index::{FaceSide, FractureFaceId, PerUnknown, UnknownId};
use crate::linalg::{Matrix, Solver, vector};
use crate::progress::Silent;
use crate::scheme::{Form, Scratch, Site, Term, two_sided_matrix};
use crate::solve::Solution;
use crate::solve::loads::Integrator;
use crate::system::{Couplings, Forcing, LinearSolver, Pair, RowNumbering, System, Terms};

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Properties {
    /// C_D.
    pub coercivity: f64,
    /// S_D.
    pub consistency: f64,
    /// W_D.
    pub conformity: f64,
    /// The error that a multiple of S_D + W_D bounds, in the norm of S_D.
    pub error: f64,
}

impl Properties {
    pub fn of(solution: &Solution, exact: &Exact, error: f64) -> Result<Self> {
        let form = &*solution.form;
        ensure!(
            solution.is_given.as_slice().contains(&true),
            "--properties needs a boundary with a given `pressure` and no `conductance`"
        );
        // `w`, as a load on each unknown.
        let mut defect = Forcing::from_loads(gradient_loads(form, exact, |state| state.flux)?);
        Manufacturer::new(exact, &*form.scheme, Purpose::Conformity)?.add_loads(&mut defect.loads)?;

        let energy = SquaredNorm { form, kind: NormKind::Energy };
        let rows = energy.number_rows(&solution.is_given);
        let (energy_system, defect_by_row) = System::assemble(&energy, rows.clone(), &defect);
        let mass = SquaredNorm { form, kind: NormKind::Mass };
        let (mass_system, _) = System::assemble(&mass, rows, &defect);
        let mut inverse_energy = energy_system.solver(Solver::Auto, 1, || None, &Silent)?;

        let (worst_function, _) = inverse_energy.solve(&defect_by_row, 1e-8)?;
        let conformity = vector::dot(&defect_by_row, &worst_function).max(0.0).sqrt();
        let coercivity = largest_ratio(&mass_system.matrix, &mut inverse_energy)?.sqrt();
        Ok(Self { coercivity, consistency: consistency(solution, exact)?, conformity, error })
    }
}

/// The error of the nearest discrete function that has the given boundary values.
fn consistency(solution: &Solution, exact: &Exact) -> Result<f64> {
    let form = &*solution.form;
    let mut target = Forcing::from_loads(gradient_loads(form, exact, |state| state.gradient)?);
    let add_values = |term, integrator: &mut Integrator| add_value_loads(form, exact, term, integrator);
    Integrator::accumulate(&form.terms, &mut target.loads, add_values)?;
    for (unknown, &is_given) in solution.is_given.iter() {
        if is_given {
            target.given[unknown] = solution.pressure_of(unknown);
        }
    }
    let norm = SquaredNorm { form, kind: NormKind::Approximation };
    let (system, rhs) = System::assemble(&norm, norm.number_rows(&solution.is_given), &target);
    let (row_values, _) = system.solver(Solver::Auto, 1, || None, &Silent)?.solve(&rhs, 1e-10)?;

    let mut nearest = target.given;
    system.rows.scatter(&row_values, &mut nearest);
    Ok(Errors::of(DiscreteFunction { scheme: &*form.scheme, values: &nearest, datum: 0.0 }, exact)?.combined())
}

/// The largest ratio of `mass` to the form that `inverse` inverts, by power iteration.
fn largest_ratio(mass: &Matrix, inverse: &mut LinearSolver) -> Result<f64> {
    let mut iterate = vec![1.0; mass.rows()];
    let mut image = vec![0.0; mass.rows()];
    let mut ratio = 0.0;
    for _ in 0..200 {
        mass.multiply(&iterate, &mut image);
        let norm = vector::dot(&iterate, &image).sqrt();
        for entry in &mut image {
            *entry /= norm;
        }
        (iterate, _) = inverse.solve(&image, 1e-6)?;
        let previous = ratio;
        ratio = vector::dot(&iterate, &image);
        if ratio - previous <= 1e-5 * ratio {
            break;
        }
    }
    Ok(ratio)
}

#[derive(Clone, Copy, PartialEq)]
enum NormKind {
    /// Gradients and jumps: `|v|_D²`.
    Energy,
    /// Pressures in the matrix and the fractures: `|Π v|²`.
    Mass,
    /// Gradients, pressures and traces, as in `S_D²`.
    Approximation,
}

impl NormKind {
    /// The consistency counts the fracture pressure once for each of its two reconstructions.
    fn weight_of_pressure(self, site: Site) -> f64 {
        if matches!(site, Site::Fracture(_)) && self == Self::Approximation { 2.0 } else { 1.0 }
    }
}

/// A quadratic form on a scheme's unknowns, with unit coefficients. Each term of the bilinear form stands
/// for two of its terms: one in differences of unknowns, and then one in their values.
struct SquaredNorm<'a> {
    form: &'a Form,
    kind: NormKind,
}

impl SquaredNorm<'_> {
    fn number_rows(&self, is_given: &PerUnknown<bool>) -> Arc<RowNumbering> {
        Arc::new(RowNumbering::new(self, PerUnknown::filled(UnknownId::NONE, is_given.len()), |unknown| {
            !is_given[unknown]
        }))
    }

    /// Gradients and jumps. `scratch` has the term's pairs.
    fn set_differences(&self, term: Term, scratch: &mut Scratch) {
        match (term, element_site(term)) {
            (_, Some(site)) if self.kind != NormKind::Mass => {
                let matrix = &mut scratch.couplings.matrix;
                self.form.scheme.transmissibility(site, &Tensor::identity(), &mut scratch.local, matrix);
            }
            (Term::Exchange(face), _) if self.kind == NormKind::Energy => self.set_mass_on_both_sides(face, scratch),
            (Term::Crossing(_), _) if self.kind == NormKind::Energy => {
                self.form.couplings(term, scratch);
            }
            _ => scratch.couplings.pairs.clear(),
        }
    }

    /// Pressures and traces. `scratch` has the term's pairs.
    fn set_values(&self, term: Term, scratch: &mut Scratch) {
        let scheme = &self.form.scheme;
        match (term, element_site(term)) {
            (_, Some(site)) if self.kind != NormKind::Energy => {
                let Scratch { local, couplings, .. } = scratch;
                scheme.reconstruct(site, local);
                local.mass(scheme.basis(), self.kind.weight_of_pressure(site), &mut couplings.matrix);
                couplings.pairs = local.unknowns.iter().map(|&unknown| [unknown, UnknownId::NONE]).collect();
            }
            (Term::Exchange(face), _) if self.kind == NormKind::Approximation => {
                self.set_mass_on_both_sides(face, scratch);
                for [_, fracture] in &mut scratch.couplings.pairs {
                    *fracture = UnknownId::NONE;
                }
            }
            _ => scratch.couplings.pairs.clear(),
        }
    }

    fn set_mass_on_both_sides(&self, face: FractureFaceId, scratch: &mut Scratch) {
        let Scratch { local, couplings, mass, .. } = scratch;
        self.form.scheme.reconstruct(Site::Trace(self.form.problem.domain.mesh_face(face), FaceSide::First), local);
        local.mass(self.form.scheme.basis(), 1.0, mass);
        two_sided_matrix(mass, 1.0, 0.0, &mut couplings.matrix);
    }
}

impl Terms for SquaredNorm<'_> {
    type Scratch = Scratch;

    fn count(&self) -> usize {
        2 * self.form.terms.len()
    }

    fn pairs<'a>(&self, number: usize, scratch: &'a mut Scratch) -> &'a [Pair] {
        &self.couplings(number, scratch).pairs
    }

    fn couplings<'a>(&self, number: usize, scratch: &'a mut Scratch) -> &'a mut Couplings {
        let term = self.form.terms[number / 2];
        self.form.pairs(term, scratch);
        if number.is_multiple_of(2) {
            self.set_differences(term, scratch);
        } else {
            self.set_values(term, scratch);
        }
        &mut scratch.couplings
    }
}

/// The cell or fracture face that a term integrates a gradient over.
fn element_site(term: Term) -> Option<Site> {
    match term {
        Term::Cell(cell) => Some(Site::Cell(cell)),
        Term::Fracture(face) => Some(Site::Fracture(face)),
        _ => None,
    }
}

/// That site with its exact solution.
fn element<'a>(exact: &'a Exact, term: Term) -> Option<(Site, &'a ExactField)> {
    match term {
        Term::Cell(cell) => Some((Site::Cell(cell), exact.in_cell(cell))),
        Term::Fracture(face) => Some((Site::Fracture(face), exact.in_fracture(face))),
        _ => None,
    }
}

/// The integral of a vector field against each unknown's gradient.
fn gradient_loads(form: &Form, exact: &Exact, vector: fn(&ExactState) -> Point) -> Result<PerUnknown<f64>> {
    let mut loads = PerUnknown::filled(0.0, form.scheme.unknown_count());
    Integrator::accumulate(&form.terms, &mut loads, |term, integrator| {
        let Some((site, field)) = element(exact, term) else { return Ok(()) };
        form.scheme.operators(site, &mut integrator.local);
        add_gradient_loads(field, vector, integrator)
    })?;
    Ok(loads)
}

/// The same on the integrator's current site, whose gradient is set.
fn add_gradient_loads(field: &ExactField, vector: fn(&ExactState) -> Point, integrator: &mut Integrator) -> Result<()> {
    let Integrator { local, points, values, loads, .. } = integrator;
    let rule = quintic(local.patch.dimension);
    local.quadrature_points(rule, points);
    let states = field.states(points, None, values)?;
    let centre = loads.len();
    loads.extend(local.unknowns.iter().map(|&unknown| (unknown, 0.0)));
    for (number, (simplex, states)) in local.patch.iter().zip(states.chunks(rule.len())).enumerate() {
        let mean: Point = rule.iter().zip(states).map(|(point, state)| vector(state) * point.weight).sum();
        let integral = mean * simplex.measure();
        for term in local.gradient_terms(number) {
            let load = term.vector.dot(&integral);
            loads[centre + term.place].1 += load;
            loads[centre].1 -= load;
        }
    }
    Ok(())
}

/// Adds the integrals of the exact pressures and traces against the basis functions.
fn add_value_loads(form: &Form, exact: &Exact, term: Term, integrator: &mut Integrator) -> Result<()> {
    let scheme = &*form.scheme;
    if let Some((site, field)) = element(exact, term) {
        integrator.visit(scheme, site);
        let states = field.states(&integrator.points, None, &mut integrator.values)?;
        let weight = NormKind::Approximation.weight_of_pressure(site);
        integrator.add(scheme, |point| weight * states[point].pressure);
    } else if let Term::Exchange(fracture_face) = term {
        let face = form.problem.domain.mesh_face(fracture_face);
        for side in FaceSide::BOTH {
            integrator.visit(scheme, Site::Trace(face, side));
            let states = exact.traces(face, side, &integrator.points, &mut integrator.values)?;
            integrator.add(scheme, |point| states[point].pressure);
        }
    }
    Ok(())
}
