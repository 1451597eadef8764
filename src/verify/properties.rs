//! The coercivity, consistency and limit conformity of section 3.1 of the paper.
//!
//! The paper adds norms; here their squares are added. That changes each quantity by a bounded
//! factor, and makes it a linear problem: an eigenvalue, a projection and a dual norm.

use super::exact::{Exact, State};
use super::manufacture::{Manufacturer, Purpose};
use super::norms::{Errors, Function};
use crate::error::{Result, ensure};
use crate::geometry::quadrature::quintic;
use crate::geometry::{Point, Tensor};
use crate::linalg::{self, Hints, Inverse, Matrix, Solver, vector};
use crate::progress::Silent;
use crate::scheme::assemble::{Drive, Rows, Terms, assemble};
use crate::scheme::{Couplings, Form, Scratch, Site, Term};
use crate::solve::loads::Integrator;
use crate::solve::{Solution, given_unknowns};
use crate::table::NONE;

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

/// A quadratic form on a scheme's unknowns, with unit coefficients.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Gradients and jumps: the paper's seminorm.
    Energy,
    /// Pressures in the matrix and the fractures.
    Mass,
    /// Gradients, pressures and traces, as in the consistency.
    Approximation,
}

/// Each term of the form stands for two: one in differences, and one in values.
struct Norm<'a> {
    form: &'a Form,
    kind: Kind,
}

impl Terms for Norm<'_> {
    fn count(&self) -> usize {
        2 * self.form.terms.len()
    }

    fn pairs<'a>(&self, term: usize, scratch: &'a mut Scratch) -> &'a [[u32; 2]] {
        &self.couplings(term, scratch).pairs
    }

    fn couplings<'a>(&self, number: usize, scratch: &'a mut Scratch) -> &'a Couplings {
        let (term, in_values, scheme) = (self.form.terms[number / 2], number % 2 == 1, &self.form.scheme);
        if let (Term::Crossing { .. }, false, Kind::Energy) = (term, in_values, self.kind) {
            return self.form.couplings(term, scratch);
        }
        self.form.pairs(term, scratch);
        let Scratch { local, couplings: Couplings { pairs, matrix, .. }, .. } = scratch;
        match (term, in_values, self.kind) {
            (Term::Cell(_) | Term::Fracture(_), false, Kind::Energy | Kind::Approximation) => {
                scheme.transmissibility(site_of(term), &Tensor::identity(), local, matrix);
            }
            (Term::Cell(_) | Term::Fracture(_), true, Kind::Mass | Kind::Approximation) => {
                scheme.reconstruct(site_of(term), local);
                local.mass(scheme.basis(), repeats(term, self.kind), matrix);
                *pairs = local.unknowns.iter().map(|&unknown| [unknown, NONE]).collect();
            }
            (Term::Exchange(index), false, Kind::Energy) | (Term::Exchange(index), true, Kind::Approximation) => {
                scheme.reconstruct(
                    Site::Trace { face: self.form.problem.domain.network.face(index as usize), side: 0 },
                    local,
                );
                let (count, mut mass) = (local.unknowns.len(), Vec::new());
                local.mass(scheme.basis(), 1.0, &mut mass);
                let entry =
                    |i: usize, j: usize| if i / count == j / count { mass[i % count * count + j % count] } else { 0.0 };
                *matrix = (0..4 * count * count).map(|k| entry(k / (2 * count), k % (2 * count))).collect();
                pairs.iter_mut().filter(|_| in_values).for_each(|pair| pair[1] = NONE);
            }
            _ => pairs.clear(),
        }
        &scratch.couplings
    }
}

fn site_of(term: Term) -> Site {
    match term {
        Term::Cell(cell) => Site::Cell(cell as usize),
        Term::Fracture(index) => Site::Fracture(index as usize),
        _ => unreachable!("only cells and fracture faces are elements"),
    }
}

/// The consistency counts the fracture pressure once for each of its two reconstructions.
fn repeats(term: Term, kind: Kind) -> f64 {
    if matches!(term, Term::Fracture(_)) && kind == Kind::Approximation { 2.0 } else { 1.0 }
}

impl Properties {
    pub fn of(solution: &Solution, exact: &Exact, error: f64) -> Result<Self> {
        let (form, scheme) = (&solution.form, &*solution.form.scheme);
        let is_given = given_unknowns(&form.problem, scheme);
        ensure!(is_given.contains(&true), "--properties needs a boundary with a given `pressure` and no `conductance`");
        let zeros = vec![0.0; is_given.len()];
        let system = |kind: Kind, numbering: Kind, drive: &Drive| {
            let rows =
                Rows::new(&Norm { form, kind: numbering }, vec![NONE; is_given.len()], |unknown| !is_given[unknown]);
            let (matrix, mut sides) = assemble(&Norm { form, kind }, &rows, &[drive]);
            (rows, matrix, sides.remove(0))
        };

        let mut defect = Drive { given: zeros.clone(), loads: gradient_loads(form, exact, |state| state.flux)? };
        Manufacturer::new(exact, scheme, Purpose::Conformity)?.add_loads(&mut defect.loads)?;
        let (_, energy, defect_side) = system(Kind::Energy, Kind::Energy, &defect);
        let mut inverse = linalg::invert(&energy, Solver::Auto, Hints::default())?;
        let conformity = vector::dot(&defect_side, &inverse.solve(&defect_side, 1e-8, &Silent)?.0).max(0.0).sqrt();
        let coercivity = largest_ratio(&system(Kind::Mass, Kind::Energy, &defect).1, &mut *inverse)?.sqrt();

        // The nearest discrete function that has the given boundary values.
        let given = (0..is_given.len()).map(|k| if is_given[k] { solution.pressure(k) } else { 0.0 }).collect();
        let mut target = Drive { given, loads: gradient_loads(form, exact, |state| state.gradient)? };
        add_value_loads(form, exact, &mut target.loads)?;
        let (rows, matrix, side) = system(Kind::Approximation, Kind::Approximation, &target);
        rows.scatter(
            &linalg::invert(&matrix, Solver::Auto, Hints::default())?.solve(&side, 1e-10, &Silent)?.0,
            &mut target.given,
        );
        let consistency = Errors::of(Function { scheme, values: &target.given, datum: 0.0 }, exact)?.combined();
        Ok(Self { coercivity, consistency, conformity, error })
    }
}

/// The largest ratio of `mass` to the form that `inverse` inverts, by power iteration.
fn largest_ratio(mass: &Matrix, inverse: &mut dyn Inverse) -> Result<f64> {
    let (mut vector, mut image, mut ratio) = (vec![1.0; mass.rows()], vec![0.0; mass.rows()], 0.0);
    for _ in 0..200 {
        mass.multiply(&vector, &mut image);
        let norm = vector::dot(&vector, &image).sqrt();
        image.iter_mut().for_each(|entry| *entry /= norm);
        vector = inverse.solve(&image, 1e-6, &Silent)?.0;
        let previous = std::mem::replace(&mut ratio, vector::dot(&vector, &image));
        if ratio - previous <= 1e-5 * ratio {
            break;
        }
    }
    Ok(ratio)
}

fn for_each_term(
    form: &Form,
    loads: &mut [f64],
    work: impl Fn(Term, &mut Integrator) -> Result<()> + Sync,
) -> Result<()> {
    Integrator::accumulate(&(0..form.terms.len() as u32).collect::<Vec<_>>(), loads, |k, integrator| {
        work(form.terms[k], integrator)
    })
}

/// The exact states at an element's current quadrature points.
fn states_in(exact: &Exact, site: Site, integrator: &mut Integrator) -> Result<Vec<State>> {
    let (field, mut states) = (
        if let Site::Fracture(index) = site {
            exact.in_fracture(index)
        } else {
            exact.in_cell(integrator.local.unknowns[0] as usize)
        },
        Vec::new(),
    );
    field.states(&integrator.points, None, &mut integrator.values, &mut states).map(|()| states)
}

/// The integral of a vector field against each unknown's gradient.
fn gradient_loads(form: &Form, exact: &Exact, vector: fn(&State) -> Point) -> Result<Vec<f64>> {
    let mut loads = vec![0.0; form.scheme.unknown_count()];
    for_each_term(form, &mut loads, |term, integrator| {
        let (Term::Cell(_) | Term::Fracture(_)) = term else { return Ok(()) };
        let local = form.scheme.operators(site_of(term), &mut integrator.local);
        let rule = quintic(local.patch.dimension);
        local.quadrature_points(rule, &mut integrator.points);
        let states = states_in(exact, site_of(term), integrator)?;
        let Integrator { local, loads, .. } = integrator;
        let start = loads.len();
        loads.extend(local.unknowns.iter().map(|&unknown| (unknown, 0.0)));
        for (number, (simplex, states)) in local.patch.iter().zip(states.chunks(rule.len())).enumerate() {
            let integral = rule.iter().zip(states).map(|(node, state)| vector(state) * node.weight).sum::<Point>()
                * simplex.measure();
            for (place, gradient) in local.gradient_terms(number) {
                loads[start + place].1 += gradient.dot(&integral);
                loads[start].1 -= gradient.dot(&integral);
            }
        }
        Ok(())
    })?;
    Ok(loads)
}

/// Adds the integrals of the exact pressures and traces against the basis functions.
fn add_value_loads(form: &Form, exact: &Exact, loads: &mut [f64]) -> Result<()> {
    let scheme = &*form.scheme;
    for_each_term(form, loads, |term, integrator| {
        if let Term::Cell(_) | Term::Fracture(_) = term {
            integrator.visit(scheme, site_of(term));
            let states = states_in(exact, site_of(term), integrator)?;
            integrator.add(scheme, |_, k| repeats(term, Kind::Approximation) * states[k].pressure);
        } else if let Term::Exchange(index) = term {
            let face = form.problem.domain.network.face(index as usize);
            for side in 0..2 {
                integrator.visit(scheme, Site::Trace { face, side });
                let states = exact.traces(face, side, &integrator.points, &mut integrator.values)?;
                integrator.add(scheme, |_, k| states[k].pressure);
            }
        }
        Ok(())
    })
}
