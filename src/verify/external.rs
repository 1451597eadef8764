//! The errors of another program's result. They are integrated on the parts that its cells cut from those of the case.
//!
//! A file without fracture cells is measured in the matrix alone, and its jumps are taken from the mean of the two traces.

use std::ops::Range;

use super::Run;
use super::exact::{Exact, ExactField};
use super::norms::{CENTRE_GRAD, CENTRE_JUMP, CENTRE_SOL, Errors, L2_GRAD, L2_JUMP, L2_SOL, NormRegion};
use crate::error::{Result, ensure};
use crate::expr::{Values, span};
use crate::geometry::quadrature::quintic;
use crate::geometry::{Point, Simplex};
use crate::index::{ElementId, FaceSide, FractureFaceId};
use crate::mesh::field::{Centre, ForeignField, Piece};
use crate::problem::Problem;
use crate::scheme::Method;

impl Run {
    /// The problem is on simplices. The errors that the data do not allow are NaN.
    pub fn of_external(problem: &Problem, field: &ForeignField) -> Result<Self> {
        ensure!(!field.is_vector(), "{} is a vector; name the pressure with --array", field.title());
        let exact = Exact::new(problem)?;
        let centres = problem.centres_of(field)?;
        let elements = problem.domain.element_count();
        let measure_batch = |batch: Range<usize>| {
            let mut meter = Meter { exact: &exact, field, errors: Errors::default(), values: Values::default() };
            for item in batch {
                match item.checked_sub(elements) {
                    None => meter.add_element(problem.domain.element(item))?,
                    Some(centre) => meter.add_centre(centres[centre].0, &centres[centre].2)?,
                }
            }
            Ok(meter.errors)
        };
        let squares = Errors::sum_of_batches(elements + centres.len(), measure_batch)?;
        field.require_cover(problem.mesh(), squares.matrix_volume())?;
        let mut errors = squares.relative();
        errors[CENTRE_JUMP] = f64::NAN;
        for norm in [L2_GRAD, L2_JUMP, CENTRE_GRAD].into_iter().filter(|_| field.is_by_element) {
            errors[norm] = f64::NAN;
        }
        Ok(Self {
            scheme: Method::External,
            cells: field.cell_count(),
            size: (field.cell_count() as f64).powf(-1.0 / problem.mesh().dimension as f64),
            unknowns: field.value_count,
            iterations: 0,
            seconds: f64::NAN,
            solve_seconds: f64::NAN,
            errors: Some(errors),
            pressure_range: span(centres.iter().map(|(.., centre)| centre.value)),
            quantities: Vec::new(),
            properties: None,
            intersection_source: None,
        })
    }
}

struct Meter<'a> {
    exact: &'a Exact<'a>,
    field: &'a ForeignField,
    errors: Errors,
    values: Values,
}

impl<'a> Meter<'a> {
    fn medium_of(&self, element: ElementId) -> (&'a ExactField, NormRegion) {
        let region = if matches!(element, ElementId::Cell(_)) { NormRegion::Matrix } else { NormRegion::Fractures };
        (self.exact.in_element(element), region)
    }

    fn add_centre(&mut self, element: ElementId, centre: &Centre) -> Result<()> {
        let (medium, region) = self.medium_of(element);
        let state = medium.states(&[centre.point], None, &mut self.values)?[0];
        let norms = self.errors.in_region(region);
        norms[CENTRE_SOL].add_value(centre.measure, centre.value, state.pressure);
        norms[CENTRE_GRAD].add_vector(centre.measure, &centre.gradient, &state.gradient);
        Ok(())
    }

    fn add_element(&mut self, element: ElementId) -> Result<()> {
        let domain = &self.exact.problem.domain;
        if let ElementId::Fracture(face) = element {
            return self.add_fracture_face(face);
        }
        let parts = self.field.parts_of(&domain.mesh.simplex_at(domain.corners_of(element)), false, &Point::zeros());
        parts.iter().try_for_each(|(part, piece)| self.add_part(element, part, piece))
    }

    fn add_part(&mut self, element: ElementId, part: &Simplex, piece: &Piece) -> Result<()> {
        let (medium, region) = self.medium_of(element);
        let (points, weights) = quadrature_on(part);
        let states = medium.states(&points, None, &mut self.values)?;
        let gradient = piece.gradient();
        let at_first = piece.at(&points[0]).x;
        let norms = self.errors.in_region(region);
        for ((point, weight), state) in points.iter().zip(weights).zip(states) {
            norms[L2_SOL].add_value(weight, at_first + gradient.dot(&(point - points[0])), state.pressure);
            norms[L2_GRAD].add_vector(weight, &gradient, &state.gradient);
        }
        Ok(())
    }

    fn add_fracture_face(&mut self, fracture_face: FractureFaceId) -> Result<()> {
        let domain = &self.exact.problem.domain;
        let face = domain.mesh_face(fracture_face);
        for sandwich in self.field.across(&domain.mesh, face.index())? {
            let (points, weights) = quadrature_on(&sandwich.part);
            let first = self.exact.traces(face, FaceSide::First, &points, &mut self.values)?;
            let second = self.exact.traces(face, FaceSide::Second, &points, &mut self.values)?;
            let fracture = self.exact.along(fracture_face, &points, &mut self.values)?;
            if let Some(piece) = &sandwich.fracture {
                self.add_part(ElementId::Fracture(fracture_face), &sandwich.part, piece)?;
            }
            for (k, point) in points.iter().enumerate() {
                let traces = [first[k].pressure, second[k].pressure];
                let middle =
                    if sandwich.fracture.is_some() { fracture[k].pressure } else { traces[0].midpoint(traces[1]) };
                for (side, jump) in FaceSide::BOTH.into_iter().zip(sandwich.jumps_at(point)) {
                    let norms = self.errors.in_region(NormRegion::beside(domain, fracture_face, side));
                    norms[L2_JUMP].add_value(weights[k], jump, traces[side.index()] - middle);
                }
            }
        }
        Ok(())
    }
}

fn quadrature_on(part: &Simplex) -> (Vec<Point>, Vec<f64>) {
    let measure = part.measure();
    quintic(part.dimension).iter().map(|node| (part.at(&node.at), node.weight * measure)).unzip()
}
