//! Wells: what a case says of them, and where they meet the rock and the fractures.
//!
//! A well is cut into straight [`Stretch`]es, each open to the rock or to one fracture. Nothing here depends
//! on a scheme; [`crate::scheme::well`] connects the stretches to the unknowns.
//!
//! | File | Job |
//! |---|---|
//! | `path.rs` | the path on a mesh, by distance from its first point |
//! | `section.rs` | the flow across a straight well in a uniform medium |
//! | `wave.rs`, `bessel.rs` | the same where the medium stores water |
//! | `stretch.rs`, `nearby.rs` | a stretch, the ring around it, and the cells or faces that this passes through |
//! | `survey.rs`, `contact.rs` | find the stretches in the rock, and in the fractures |
//! | `border.rs` | the borders of those cells or faces, and how strongly each reflects |
//! | `mirror.rs`, `ends.rs` | what walls, drains and the well's own ends do within a cell's width of it |
//! | `hole.rs` | a well whose hole is taken out of the mesh, which needs none of those |
//! | `doubts.rs` | warnings of wells that the mesh does not represent well |

mod bessel;
mod border;
mod contact;
mod doubts;
mod ends;
mod hole;
mod mirror;
mod nearby;
mod path;
mod section;
mod stretch;
mod survey;
mod wave;

pub use border::Border;
pub use ends::OpenLength;
pub use hole::{CASING, WallPiece, line_holes};
pub use mirror::Mirrors;
pub use nearby::{Nearby, RingShare};
pub use path::WellPath;
pub use stretch::Stretch;
pub use wave::Wave;

use std::sync::Arc;

use super::{Formula, Position, Problem, Schedule};
use crate::error::{Result, ensure, rounded};

/// One `[[well]]` of a case.
#[derive(Clone, Debug)]
pub struct Well {
    pub name: String,
    /// The corners of its open length; one point in 2D.
    pub path: Vec<Position>,
    pub radius: f64,
    pub skin: f64,
    pub control: WellControl,
    /// If what is given changes in time. The `control` then tells only its kind.
    pub schedule: Option<Arc<Schedule>>,
    /// Of the hole: volume per pressure.
    pub storage: f64,
    /// Of a tracer in the water that is injected.
    pub concentration: Option<Formula>,
    /// Of that water.
    pub temperature: Option<Formula>,
    /// The file, line and entry.
    pub place: String,
}

/// What is given of a well. Formulas are taken at the first point of its path.
#[derive(Clone, Debug)]
pub enum WellControl {
    /// Into the rock.
    Rate(Formula),
    Pressure(Formula),
    /// A head times `ρ g`.
    Potential(Formula),
}

/// The same as a number.
#[derive(Clone, Copy)]
pub enum WellSetting {
    Rate(f64),
    Potential(f64),
}

impl Well {
    /// One without a skin, which neither stores nor carries anything.
    pub fn new(name: String, path: Vec<Position>, radius: f64, control: WellControl, place: String) -> Self {
        let (schedule, concentration, temperature) = (None, None, None);
        Self { name, path, radius, skin: 0.0, control, schedule, storage: 0.0, concentration, temperature, place }
    }

    /// Whether it is more than a gauge.
    pub fn is_driven(&self) -> bool {
        let is_idle = matches!(&self.control, WellControl::Rate(rate) if rate.expr.as_constant() == Some(0.0));
        !is_idle || self.schedule.is_some()
    }

    pub fn has_given_rate(&self) -> bool {
        matches!(self.control, WellControl::Rate(_))
    }
}

impl Problem {
    pub(crate) fn well_settings(&self) -> Result<Vec<WellSetting>> {
        self.physics.wells.iter().map(|well| self.setting_of(well, None)).collect()
    }

    /// What is given of a well, at a time if it has a schedule.
    pub(crate) fn setting_of(&self, well: &Well, time: Option<f64>) -> Result<WellSetting> {
        let top = well.path[0].on(self.mesh())?;
        let (WellControl::Rate(steady) | WellControl::Pressure(steady) | WellControl::Potential(steady)) =
            &well.control;
        let scheduled = well.schedule.as_ref().zip(time).map(|(schedule, time)| schedule.at(time));
        let value = scheduled.as_ref().unwrap_or(steady).at(&top, self.mesh().bounds.rounding())?;
        Ok(match well.control {
            WellControl::Rate(_) => WellSetting::Rate(value),
            WellControl::Potential(_) => WellSetting::Potential(value),
            WellControl::Pressure(_) => WellSetting::Potential(value + self.hydrostatics().at(&top)),
        })
    }
}

impl Nearby<'_> {
    /// All the stretches of a well, on every rank: those in the rock, and then those in fractures. A hole has
    /// none.
    pub fn stretches(&self, well: usize) -> Result<Vec<Stretch>> {
        let stated = &self.problem.physics.wells[well];
        if stated.corners_in(self.problem.mesh()).is_some() {
            return Ok(Vec::new());
        }
        let path = WellPath::new(stated, self.problem.mesh())?;
        let mut stretches = self.stretches_in_rock(well, &path)?;
        let in_rock = stretches.len();
        stretches.extend(self.stretches_in_fractures(well, &path)?);
        let holes: Vec<f64> = stretches.iter().map(|stretch| stretch.wall).collect();
        for stretch in &mut stretches {
            stretch.add_skin(stated.skin);
        }
        let widest = stretches[..in_rock].iter().map(|stretch| stretch.wall).fold(0.0, f64::max);
        ensure!(
            widest < 0.1 * self.problem.mesh().bounds.longest_side(),
            "{}: with its skin, well `{}` acts with a radius of {}, which is too large for a mesh that spans {}; \
             check its `radius` and `skin`",
            stated.place,
            stated.name,
            rounded(widest, 3),
            self.problem.mesh().bounds
        );
        for (stretch, hole) in stretches.iter_mut().zip(holes) {
            stretch.most_ring_radius = Mirrors::room_for_ring(self, stretch, hole)?;
        }
        ends::mark_ways_out(self, &mut stretches[..in_rock])?;
        Ok(stretches)
    }
}
