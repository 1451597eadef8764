//! Finds a well's stretches in the rock.

use super::nearby::Nearby;
use super::path::{Leg, WellPath};
use super::section::Section;
use super::stretch::Stretch;
use crate::error::{Result, ensure};
use crate::geometry::{Point, Tensor, plane_axes};
use crate::index::ElementId;

/// A stretch ends after about this many hosts in a row. Each has a local problem, which should stay small.
const HOSTS_IN_A_ROW: usize = 24;
/// A stretch is straight to within this share of its cells' width.
const STRAIGHTNESS: f64 = 0.02;
/// The [`Section::distortion`] past which a host needs a stretch of its own.
const DISTORTION: f64 = 0.005;

/// The part of a well that is in one host.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    /// The distances of its ends along the well.
    pub span: [f64; 2],
    /// As in a [`Stretch`].
    pub cell_width: f64,
    pub cell_length: f64,
    pub conductivity: Tensor,
}

impl Passage {
    pub const NUMBERS: usize = 13;

    pub fn to_numbers(self) -> Vec<f64> {
        [&self.span, &[self.cell_width, self.cell_length], self.conductivity.as_slice()].concat()
    }

    pub fn from_numbers(numbers: &[f64]) -> Self {
        Self {
            span: [numbers[0], numbers[1]],
            cell_width: numbers[2],
            cell_length: numbers[3],
            conductivity: Tensor::from_column_slice(&numbers[4..Self::NUMBERS]),
        }
    }
}

impl Nearby<'_> {
    /// In order along the well. They leave gaps where it is outside the mesh, or retraces itself.
    pub(super) fn stretches_in_rock(&self, well: usize, path: &WellPath) -> Result<Vec<Stretch>> {
        let stated = &self.problem.physics.wells[well];
        let mesh = self.problem.mesh();
        let mut own_passages = Vec::new();
        for leg in path.legs() {
            // Only the wall is sure to be inside, as a well may run along the boundary.
            let probe = self.stretch_in_rock(well, &leg, &Tensor::identity());
            for share in self.ring_shares(&probe, probe.own_range()) {
                let span = if probe.has_axis() { share.range.map(|distance| leg.span[0] + distance) } else { leg.span };
                own_passages.push(self.passage(share.host, span, &leg).to_numbers());
            }
        }
        let records = mesh.comm().gather_sorted(own_passages, Passage::NUMBERS)?;
        let passages: Vec<Passage> = records.iter().map(|numbers| Passage::from_numbers(numbers)).collect();
        ensure!(
            !passages.is_empty(),
            "{}: well `{}` is wholly outside the mesh, which spans {}; check its coordinates",
            stated.place,
            stated.name,
            mesh.bounds
        );
        let make = |chord: &Leg, passage: &Passage| self.stretch_in_rock(well, chord, &passage.conductivity);
        Ok(straight_runs(path, &passages, stated.radius, &make))
    }

    fn passage(&self, host: ElementId, span: [f64; 2], leg: &Leg) -> Passage {
        let conductivity = self.problem.conductivity(host);
        let points = self.problem.domain.points_of(host);
        Passage {
            span,
            cell_width: Section::plane(plane_axes(&leg.direction), &conductivity).width_of(points.clone()),
            cell_length: Section::line(leg.direction).width_of(points),
            conductivity,
        }
    }

    /// A stretch that knows nothing of its cells yet.
    fn stretch_in_rock(&self, well: usize, chord: &Leg, conductivity: &Tensor) -> Stretch {
        let radius = self.problem.physics.wells[well].radius;
        let across = plane_axes(&chord.direction);
        let mut section = Section::plane(across, conductivity);
        Stretch {
            well,
            plane: None,
            span: chord.span,
            leaves_mesh: [false; 2],
            start: chord.start,
            along: if self.problem.mesh().dimension == 3 { chord.direction } else { Point::zeros() },
            conductivity: *conductivity,
            wall: section.set_wall(across.map(|axis| axis * radius)),
            section,
            least_ring_radius: 0.0,
            most_ring_radius: f64::INFINITY,
            skin: 0.0,
            cell_width: f64::INFINITY,
            cell_length: 0.0,
        }
    }
}

/// Joins passages, which are sorted and may overlap, into stretches. `make` starts one on a chord.
pub(super) fn straight_runs(
    path: &WellPath,
    passages: &[Passage],
    radius: f64,
    make: &dyn Fn(&Leg, &Passage) -> Stretch,
) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    let mut rest = passages;
    let mut reached = f64::NEG_INFINITY;
    // Passages that are a little apart are in a row, and those that add as little add nothing.
    let negligible = 1e-3 * radius.min(path.length());
    while let Some(place) = rest.iter().position(|passage| passage.span[1] > reached + negligible) {
        let first = &rest[place];
        let from = if first.span[0] <= reached + negligible { reached } else { first.span[0] };
        let trial = make(&path.chord([from, first.span[1]]), first);
        reached = first.span[1];
        let mut hosts_in_a_row = 1;
        let mut width = first.cell_width;
        rest = &rest[place + 1..];
        while let [next, later @ ..] = rest {
            if next.span[1] > reached + negligible {
                let is_long = hosts_in_a_row >= HOSTS_IN_A_ROW && reached - from > 4.0 * width * trial.axial_scale();
                let is_bent = path.deviation([from, next.span[1]]) > radius.max(STRAIGHTNESS * width);
                let is_unlike = trial.section.distortion(&next.conductivity) > DISTORTION;
                if next.span[0] > reached + negligible || is_long || is_bent || is_unlike {
                    break;
                }
                reached = next.span[1];
                hosts_in_a_row += 1;
            }
            width = width.max(next.cell_width);
            rest = later;
        }
        let mut stretch = make(&path.chord([from, reached]), first);
        let overlapping = passages.iter().filter(|passage| passage.span[1] > from && passage.span[0] < reached);
        stretch.cell_width = overlapping.clone().map(|passage| passage.cell_width).fold(0.0, f64::max);
        stretch.cell_length = overlapping.map(|passage| passage.cell_length).fold(0.0, f64::max);
        stretches.push(stretch);
    }
    stretches
}
