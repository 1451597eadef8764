//! Parts of the domain where no pressure is given. Their sources must balance, and their mean
//! pressure is taken as zero.

use crate::comm::Reduction;
use crate::error::{Result, ensure, rounded};
use crate::index::{Branch, ElementId, FaceId, FaceSide, PerUnknown, UnknownId};
use crate::problem::{FloatingParts, Problem, QUADRATURE_ERROR};
use crate::progress::Observer;
use crate::scheme::{Discretization, Robin, Site};

#[derive(Default)]
pub struct Floating {
    parts: FloatingParts,
    /// By part, over all ranks.
    volumes: Vec<f64>,
    /// Where each part is tied to a pressure of zero, if that is on this rank, and the element there.
    grounds: Vec<Option<(Site, ElementId)>>,
}

impl Floating {
    pub fn new(problem: &Problem) -> Result<Self> {
        let mut floating = Self { parts: problem.floating_parts()?, volumes: Vec::new(), grounds: Vec::new() };
        if !floating.is_empty() {
            floating.volumes = floating.integrals(problem, |_| 1.0)?;
            floating.grounds = floating.choose_grounds(problem)?;
        }
        Ok(floating)
    }

    fn count(&self) -> usize {
        self.parts.parts.len()
    }

    fn is_empty(&self) -> bool {
        self.count() == 0
    }

    /// Each part's last boundary face on the last rank that has any; without rock, a ridge.
    fn choose_grounds(&self, problem: &Problem) -> Result<Vec<Option<(Site, ElementId)>>> {
        let (mesh, domain) = (problem.mesh(), &problem.domain);
        let rank = mesh.comm().rank() as f64;
        let mut faces = vec![None; self.count()];
        let mut offer = |site: Site, element: ElementId| {
            if let Some(part) = self.parts.index_of(domain.number_of(element)) {
                faces[part] = Some((site, element));
            }
        };
        if mesh.has_rock() {
            for face in FaceId::each(&problem.assignment.boundary).filter(|face| mesh.owns_face(face.index())) {
                offer(Site::Trace(face, FaceSide::First), ElementId::Cell(domain.cell_beside(face, FaceSide::First)));
            }
        } else {
            for face in domain.own_fracture_faces() {
                offer(Site::Ridge(Branch { face, place: 0 }), ElementId::Fracture(face));
            }
        }
        let mut last_ranks: Vec<f64> = faces.iter().map(|face| if face.is_some() { rank } else { -1.0 }).collect();
        mesh.comm().reduce(&mut last_ranks, Reduction::Max)?;
        for (face, last_rank) in faces.iter_mut().zip(last_ranks) {
            if last_rank != rank {
                *face = None;
            }
        }
        Ok(faces)
    }

    /// Terms that tie one face of each part to zero. With balanced loads nothing flows there.
    pub fn grounding_terms(&self, problem: &Problem) -> Vec<Robin> {
        let mesh = problem.mesh();
        let ground = |&(site, element): &(Site, ElementId)| {
            let middle = match site {
                Site::Trace(face, _) => mesh.face_centre(face.index()),
                _ => mesh.points[problem.domain.corners_of(element)[0] as usize],
            };
            let conductance =
                problem.conductivity(element).trace() / (middle - problem.domain.centre_of(element)).norm();
            Robin { site, conductance, boundary: None }
        };
        self.grounds.iter().flatten().map(ground).collect()
    }

    /// Checks the balance of each part, and spreads its small remainder over the cells.
    pub fn balance_loads(
        &self,
        problem: &Problem,
        scheme: &dyn Discretization,
        loads: &mut PerUnknown<f64>,
        observer: &dyn Observer,
    ) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let mesh = problem.mesh();
        let mut net = vec![0.0; self.count()];
        let mut gross = vec![0.0; self.count()];
        for (unknown, part) in self.unknowns(problem, scheme) {
            net[part] += loads[unknown];
            gross[part] += loads[unknown].abs();
        }
        mesh.comm().reduce(&mut net, Reduction::Sum)?;
        mesh.comm().reduce(&mut gross, Reduction::Sum)?;

        for (part, ground) in self.grounds.iter().enumerate() {
            let Some((_, element)) = *ground else { continue };
            let place = problem.domain.place_of(element);
            let volume = rounded(self.volumes[part], 4);
            let what = format!("no pressure is given on the part of the domain around {place} (volume {volume})");
            ensure!(
                net[part].abs() <= QUADRATURE_ERROR * gross[part],
                "{what}, and its sources do not balance (net inflow {}); add a [[boundary]] with a `pressure` there",
                rounded(net[part], 4)
            );
            let remainder = if net[part].abs() > 1e-10 * gross[part] {
                format!(" but for {}, which is spread over it", rounded(net[part], 2))
            } else {
                String::new()
            };
            // A cluster of fractures at rest has been reported already.
            if mesh.has_rock() || gross[part] > 0.0 {
                observer
                    .note(&format!("{what}; its sources balance{remainder}, so it is solved with zero mean pressure"));
            }
        }
        for (element, part) in self.bulk(problem) {
            loads[UnknownId::new(element)] -= net[part] * problem.volume_of(element).0 / self.volumes[part];
        }
        Ok(())
    }

    /// Shifts each part's values, which are relative to `datum`, to a mean pressure of zero.
    pub fn shift_to_zero_mean(
        &self,
        problem: &Problem,
        scheme: &dyn Discretization,
        datum: f64,
        values: &mut PerUnknown<f64>,
    ) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let hydrostatics = problem.hydrostatics();
        let centre_of = |element: usize| problem.domain.centre_of(problem.domain.element(element));
        let pressure_in = |element: usize| values[UnknownId::new(element)] - hydrostatics.at(&centre_of(element));
        let integrals = self.integrals(problem, pressure_in)?;
        for (unknown, part) in self.unknowns(problem, scheme) {
            values[unknown] -= integrals[part] / self.volumes[part] + datum;
        }
        Ok(())
    }

    /// The own elements of the bulk in floating parts, each with its part. An element's number is that of its own unknown.
    fn bulk<'a>(&'a self, problem: &'a Problem) -> impl Iterator<Item = (usize, usize)> + 'a {
        let own =
            (0..problem.domain.bulk_count()).filter(|&number| problem.domain.owns(problem.domain.element(number)));
        own.filter_map(|number| Some((number, self.parts.index_of(number)?)))
    }

    /// The unknowns of those elements, of their fracture faces and of the wells in them, each once and with its part.
    fn unknowns(&self, problem: &Problem, scheme: &dyn Discretization) -> Vec<(UnknownId, usize)> {
        let domain = &problem.domain;
        let mut found = Vec::new();
        let mut is_found = PerUnknown::filled(false, scheme.unknown_count());
        let mut around_cell = Vec::new();
        for (number, part) in self.bulk(problem) {
            scheme.unknowns(domain.element(number).into(), &mut around_cell);
            let fracture_faces: Vec<_> = match domain.element(number) {
                ElementId::Cell(cell) => {
                    domain.faces_of(cell).filter_map(|face| domain.as_fracture_face(face)).collect()
                }
                ElementId::Fracture(face) => vec![face],
            };
            for fracture_face in fracture_faces {
                for branch in domain.branches_of(fracture_face) {
                    scheme.unknowns(Site::Crossing(branch), &mut around_cell);
                }
                scheme.unknowns(Site::Fracture(fracture_face), &mut around_cell);
                if domain.mesh.has_rock() {
                    scheme.unknowns(Site::Trace(domain.mesh_face(fracture_face), FaceSide::Second), &mut around_cell);
                }
            }
            for unknown in around_cell.drain(..) {
                if !is_found[unknown] {
                    is_found[unknown] = true;
                    found.push((unknown, part));
                }
            }
        }
        let wells = scheme.layout().wells().enumerate();
        found.extend(wells.filter_map(|(well, unknown)| Some((unknown, self.parts.index_of_well(well)?))));
        found
    }

    /// For each part, the integral of a value given by element.
    fn integrals(&self, problem: &Problem, value: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; self.count()];
        for (element, part) in self.bulk(problem) {
            sums[part] += problem.volume_of(element).0 * value(element);
        }
        problem.mesh().comm().reduce(&mut sums, Reduction::Sum)?;
        Ok(sums)
    }
}
