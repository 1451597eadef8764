//! Measures another program's result against our bounds.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::accuracy::{BoundsPolicy, ErrorControl, enclose_as_written};
use super::compare_files::{self, ErrorMap};
use super::intervals::{BoundaryIntervals, Bounded, Certainty, ErrorReport};
use super::plausibility::{Pairing, require_pressures, require_velocities};
use super::refinement::Refinement;
use crate::case::Case;
use crate::certify::{BoundaryBounds, Enclosure, Moments, Readings, SecondOrderSolution};
use crate::error::{Result, Setback, bail, ensure, invalid, rounded};
use crate::expr::span;
use crate::geometry::Point;
use crate::index::ElementId;
use crate::io::output::require_usable_folder;
use crate::mesh::field::ForeignField;
use crate::problem::Problem;
use crate::progress::{Observer, begin_stage};
use crate::second_order::simplex::quadratic_at;
use crate::table::try_map;

/// What [`Case::compare`] should do. Start from [`Self::new`], and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompareRequest {
    /// The result: a VTK or MSH file.
    pub file: PathBuf,
    /// Its pressure, or its Darcy velocity.
    pub array: String,
    /// The accuracy of our own bounds. Without one, they are those of the case's mesh.
    pub error: ErrorControl,
    /// Where the report and the map of the error go. Without it, nothing is written.
    pub folder: Option<PathBuf>,
}

impl CompareRequest {
    /// Writes nothing.
    pub fn new(file: impl AsRef<Path>, array: &str) -> Self {
        Self { file: file.as_ref().into(), array: array.into(), error: ErrorControl::default(), folder: None }
    }
}

/// What is known of another program's result. It serializes to the JSON of `fissura compare`.
#[derive(Serialize)]
pub struct MeasuredResult {
    pub(crate) case: String,
    #[serde(skip)]
    pub(super) title: String,
    pub(super) data: DataKind,
    pub(super) cells: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) flux_error: Option<[f64; 2]>,
    /// The share of the fractures' area for which the file has cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) fracture_cover: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) pressure_difference: Option<PressureDifference>,
    #[serde(flatten)]
    pub(super) readings: Readings,
    #[serde(flatten)]
    pub(crate) error: ErrorReport<BoundaryIntervals>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum DataKind {
    Pressure,
    CellPressure,
    Velocity,
}

/// From our second-order pressure, at the centres of the result's elements. It has no bounds.
#[derive(Serialize)]
pub struct PressureDifference {
    /// By volume.
    pub rms: f64,
    pub largest: f64,
    /// Of our potential there.
    pub range: f64,
}

impl std::fmt::Debug for MeasuredResult {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "MeasuredResult({})", self.title)
    }
}

impl MeasuredResult {
    /// An interval around the error of its flux in energy, over the true flux's norm. Pressures in cells have none.
    pub fn flux_error(&self) -> Option<[f64; 2]> {
        self.flux_error
    }

    /// Our own intervals. Their certainty is that of [`Self::flux_error`] too.
    pub fn bounds(&self) -> Option<&BoundaryIntervals> {
        self.error.bounds.as_ref()
    }

    /// Why the accuracy that was asked for was not reached. The intervals hold all the same.
    pub fn shortfall(&self) -> Option<&str> {
        self.error.shortfall.as_deref()
    }
}

impl Case {
    /// Does all that `fissura compare` does.
    pub fn compare(&self, request: &CompareRequest, observer: &dyn Observer) -> Result<MeasuredResult> {
        self.require_rock("`compare`")?;
        request.folder.as_deref().map_or(Ok(()), require_usable_folder)?;
        ensure!(request.error.bounds != BoundsPolicy::Off, "a comparison needs bounds; leave out --bounds off");
        let target = request.error.target(self, 1)?;
        let case = self.for_accuracy(target);
        let problem = case.own_problem(observer)?;
        let field = ForeignField::read(&request.file, &request.array, problem.mesh(), observer)?;
        let (enclosure, error) = own_bounds(&case, &problem, target, request.error.max_cells, observer)?;
        begin_stage(observer, "comparing")?;
        let mut result = MeasuredResult {
            case: self.name.clone(),
            title: field.title(),
            data: match (field.is_vector(), field.is_by_element) {
                (true, _) => DataKind::Velocity,
                (false, true) => DataKind::CellPressure,
                (false, false) => DataKind::Pressure,
            },
            cells: field.cell_count(),
            flux_error: None,
            fracture_cover: None,
            pressure_difference: None,
            readings: Readings::default(),
            error,
            output: None,
        };
        let map = result.measure(&enclosure.solution, &field, observer)?;
        if let Some(folder) = &request.folder {
            let page =
                compare_files::write(&result, &case, &enclosure.solution.circuit.problem, &map, &request.file, folder)?;
            result.output = Some(page.to_string_lossy().into());
        }
        Ok(result)
    }
}

fn own_bounds(
    case: &Case,
    problem: &Problem,
    target: Option<f64>,
    max_cells: Option<usize>,
    observer: &dyn Observer,
) -> Result<(Enclosure<BoundaryBounds>, ErrorReport<BoundaryIntervals>)> {
    if let Some(target) = target {
        let adapted = Refinement { case, target, max_cells, observer }.run::<BoundaryBounds>(problem)?;
        let report = adapted.report(case);
        return Ok((adapted.enclosure, report));
    }
    let (enclosure, _) = enclose_as_written(problem, None, observer).map_err(|setback| match setback {
        Setback::Flaw(reason) => invalid!("the case has no bounds to compare with, as {reason}"),
        Setback::Final(error) => error,
    })?;
    let bounds = Some(BoundaryBounds::report(&enclosure, Certainty::new(case, &enclosure, false)));
    Ok((enclosure, ErrorReport { bounds, ..ErrorReport::NONE }))
}

impl MeasuredResult {
    fn measure(
        &mut self,
        solution: &SecondOrderSolution,
        field: &ForeignField,
        observer: &dyn Observer,
    ) -> Result<ErrorMap> {
        let problem = &solution.circuit.problem;
        let mesh = problem.mesh();
        let distance = solution.distance_to(field)?;
        let (in_rock, in_fractures) = distance.of_elements.split_at(mesh.cell_count());
        let [in_rock, in_fractures] = [in_rock, in_fractures].map(Moments::sum);
        field.require_cover(mesh, in_rock.measure)?;
        let area = problem.domain.network.area(mesh);
        self.fracture_cover = (area > 0.0).then(|| (in_fractures.own_measure / area).min(1.0));
        if let Some(share) = self.fracture_cover.filter(|share| (0.001..0.999).contains(share)) {
            observer.warning(&format!(
                "{} has cells on only {}% of the case's fractures; see that the two have the same ones, with the same corners",
                self.title,
                rounded(100.0 * share, 3)
            ));
        }
        if self.data == DataKind::Velocity {
            require_velocities(field, &in_rock, "rock")?;
            require_velocities(field, &in_fractures, "fractures")?;
        } else {
            let differences = self.measure_pressures(solution, field)?;
            if self.data == DataKind::CellPressure {
                return Ok(ErrorMap::Differences(differences));
            }
        }
        let Some(interval) = distance.relative else {
            bail!(
                "our bounds cannot tell the case's flow from none; give --accuracy 0.01, or a case in which water flows"
            );
        };
        self.flux_error = Some(interval);
        self.readings = solution.readings_of(field)?;
        Ok(ErrorMap::Energies(distance.of_elements))
    }

    /// For data in cells, returns for each of our elements the difference of the one that holds most of it.
    fn measure_pressures(&mut self, solution: &SecondOrderSolution, field: &ForeignField) -> Result<Vec<f64>> {
        let (circuit, pair) = (&solution.circuit, &solution.pairs[0]);
        let (domain, hydrostatics) = (&circuit.problem.domain, circuit.problem.hydrostatics());
        let mut in_rock = Vec::new();
        let mut differences = HashMap::new();
        for (element, number, centre) in circuit.problem.centres_of(field)? {
            let own = domain.number_of(element);
            let place = circuit.place_of(own);
            let values = circuit.on_element(own, &pair.pressures);
            let potential =
                pair.loading.datum + quadratic_at(place.dimension + 1, &values, &place.barycentric(&centre.point));
            let pressure = potential - hydrostatics.at(&centre.point);
            let is_cell = matches!(element, ElementId::Cell(_));
            differences.insert((is_cell, number), centre.value - pressure);
            in_rock.extend(is_cell.then_some(Pairing {
                measure: centre.measure,
                value: centre.value,
                pressure,
                potential,
            }));
        }
        require_pressures(field, &in_rock, hydrostatics.has_gravity())?;
        let volume: f64 = in_rock.iter().map(|own| own.measure).sum();
        let squares: f64 = in_rock.iter().map(|own| own.measure * (own.value - own.pressure).powi(2)).sum();
        let [low, high] = span(in_rock.iter().map(|own| own.potential));
        let largest = differences.values().fold(0.0, |largest: f64, own| largest.max(own.abs()));
        self.pressure_difference =
            Some(PressureDifference { rms: (squares / volume).sqrt(), largest, range: high - low });
        if self.data != DataKind::CellPressure {
            return Ok(Vec::new());
        }
        try_map(circuit.element_count(), |element| {
            let is_cell = circuit.fracture_of(element).is_none();
            let parts = field.parts_of(&circuit.place_of(element), !is_cell, &Point::zeros());
            let largest = parts.into_iter().max_by(|a, b| a.0.measure().total_cmp(&b.0.measure()));
            Ok(largest.and_then(|(_, piece)| differences.get(&(is_cell, piece.element)).copied()).unwrap_or(f64::NAN))
        })
    }
}
