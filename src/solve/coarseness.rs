//! Where the cells are too coarse for a scheme's solution. The mesh must be of simplices.

use rayon::prelude::*;

use super::Solution;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::index::{Branch, ElementId, RidgeId};
use crate::problem::Problem;
use crate::problem::well::Well;
use crate::progress::{NoteKeeper, Silent};
use crate::scheme::Local;
use crate::table::{present, widen};

/// The least that the cells at a well count for, if the scheme is known to be in doubt at any well.
const DOUBTFUL_WEIGHT: f64 = 0.1;
/// Conductivities are alike if they differ by less than this share.
const ALIKE: f64 = 0.1;

/// An element's mean gradient.
pub struct Slope {
    pub gradient: Point,
    /// The conductivity times that.
    flux: Point,
    pub measure: f64,
}

impl Slope {
    pub fn energy(&self) -> f64 {
        self.measure * self.flux.dot(&self.gradient)
    }
}

pub fn width_of(problem: &Problem, element: ElementId) -> f64 {
    Bounds::of(problem.domain.points_of(element)).longest_side()
}

impl Solution {
    /// About each element's part in the relative error of the energy.
    pub(crate) fn coarseness(&self) -> Result<Vec<f64>> {
        let problem = &self.form.problem;
        let slopes = self.slopes();
        let energy = slopes.iter().map(Slope::energy).sum::<f64>().max(f64::MIN_POSITIVE);
        let weights = self.weights_beside(&problem.physics.wells)?;
        Ok(jump_errors(problem, &slopes).iter().zip(weights).map(|(error, weight)| weight * error / energy).collect())
    }

    pub(super) fn slopes(&self) -> Vec<Slope> {
        let problem = &self.form.problem;
        let slope_in = |local: &mut Local, number: usize| {
            let element = problem.domain.element(number);
            let gradient = self.form.scheme.mean_gradient(element.into(), &self.values, local);
            let measure = problem.mesh().simplex_at(problem.domain.corners_of(element)).measure();
            Slope { gradient, flux: problem.conductivity(element) * gradient, measure }
        };
        (0..problem.domain.element_count()).into_par_iter().map_init(Local::default, slope_in).collect()
    }

    /// By how much each element's error counts. A pumped well's resistance takes the singular part off the elements around
    /// it. What they still miss shrinks with their width over the distance to the next well. Where they are all alike, that
    /// holds for two layers of them, and with its square.
    pub(super) fn weights_beside(&self, wells: &[Well]) -> Result<Vec<f64>> {
        let (problem, connections) = (&self.form.problem, &self.form.connections);
        let domain = &*problem.domain;
        let doubts = NoteKeeper::new(&Silent);
        problem.warn_of_coarse_wells(&doubts)?;
        let least = if doubts.into_notes().is_empty() { 0.0 } else { DOUBTFUL_WEIGHT };

        let mut at_wells: Vec<Option<AtWell>> = vec![None; domain.mesh.vertex_count()];
        for own in connections.iter().filter(|own| own.gap.is_some() && wells[own.well].is_driven()) {
            let reach = self.form.distance_to_next_well(own, |_| true);
            widen(domain.corners_of(own.host))
                .for_each(|vertex| at_wells[vertex] = Some(AtWell { host: own.host, reach }));
        }
        let elements = || (0..domain.element_count()).map(|number| domain.element(number));
        let well_at =
            |marks: &[Option<AtWell>], element| widen(domain.corners_of(element)).find_map(|vertex| marks[vertex]);
        let mut near_wells = at_wells.clone();
        for (element, well) in elements().filter_map(|element| Some((element, well_at(&at_wells, element)?))) {
            widen(domain.corners_of(element)).for_each(|vertex| near_wells[vertex] = Some(well));
        }
        let mut is_mixed = vec![false; at_wells.len()];
        for element in elements() {
            for vertex in widen(domain.corners_of(element)) {
                is_mixed[vertex] |=
                    near_wells[vertex].is_some_and(|well| differs_from_host(problem, element, well.host));
            }
        }
        let weight_of = |element: ElementId| {
            let is_mixed = widen(domain.corners_of(element)).any(|vertex| is_mixed[vertex]);
            let (marks, power) = if is_mixed { (&at_wells, 1) } else { (&near_wells, 2) };
            let of_well = |well: AtWell| (0.25 * width_of(problem, element) / well.reach).powi(power).clamp(least, 1.0);
            well_at(marks, element).map_or(1.0, of_well)
        };
        Ok(elements().map(weight_of).collect())
    }
}

/// The host of a pumped well's connection, and its distance to the next well.
#[derive(Clone, Copy)]
struct AtWell {
    host: ElementId,
    reach: f64,
}

/// Whether an element is of another medium than a well's resistance takes it for. A fracture's knows of the rock.
fn differs_from_host(problem: &Problem, element: ElementId, host: ElementId) -> bool {
    let [own, of_host] = [element, host].map(|element| problem.conductivity(element));
    let is_known = matches!((element, host), (ElementId::Cell(_), ElementId::Fracture(_)));
    !is_known && (own - of_host).amax() > ALIKE * of_host.amax()
}

/// For each element, the energy of what the flux across its facets and the gradient along them jump by. In 1D that is
/// the error of linear elements.
pub fn jump_errors(problem: &Problem, slopes: &[Slope]) -> Vec<f64> {
    let domain = &*problem.domain;
    let mut errors = vec![0.0; slopes.len()];
    let mut add = |elements: [usize; 2], normals: [Point; 2]| {
        let across: f64 = (0..2).map(|side| slopes[elements[side]].flux.dot(&normals[side])).sum();
        let along = |side: usize| {
            let gradient = slopes[elements[side]].gradient;
            gradient - normals[side] * normals[side].dot(&gradient)
        };
        let [first, second] = elements.map(|number| problem.conductivity(domain.element(number)).amax());
        let energy = across * across / first.max(second) + (along(0) - along(1)).norm_squared() * first.min(second);
        elements.into_iter().for_each(|number| errors[number] += energy * slopes[number].measure / 24.0);
    };
    for (face, cells) in domain.mesh.face_cells.iter().enumerate() {
        if let ([Some(first), Some(second)], None) = (cells.map(present), domain.network.index_of(face)) {
            let normal = domain.mesh.face_vector(face).normalize();
            add([first, second], [normal, -normal]);
        }
    }
    for ridge in RidgeId::up_to(domain.network.ridges.len()) {
        if let Ok(branches) = <[Branch; 2]>::try_from(domain.branches_at(ridge).collect::<Vec<_>>()) {
            let elements = branches.map(|branch| domain.number_of(ElementId::Fracture(branch.face)));
            add(elements, branches.map(|branch| domain.conormal(branch)));
        }
    }
    errors
}
