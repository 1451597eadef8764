//! Tells of wells that the mesh does not represent well.

use super::mirror::Neighbour;
use super::stretch::FracturePlane;
use super::{Mirrors, Nearby, Stretch, Well, WellControl, WellPath};
use crate::error::{Result, rounded};
use crate::problem::Problem;
use crate::progress::Observer;

/// The share of a well that may be inside thick fractures without a warning.
const IN_APERTURES: f64 = 0.1;
/// Two places on a well are on different passes if the way along it is this many times their distance.
const DETOUR: f64 = 4.0;
/// Two crossings of fractures disturb each other within this share of a cell.
const NEAR_CROSSINGS: f64 = 0.1;
/// A given pressure or head is compared at the ends of this many equal parts of each leg of its well.
const PARTS_OF_A_LEG: usize = 64;

impl Problem {
    /// Refuses a well that misses the mesh, and tells of those that are not what they seem. Every rank calls this.
    pub(crate) fn check_wells(&self, observer: &dyn Observer) -> Result<()> {
        self.require_own_holes()?;
        if self.physics.wells.is_empty() {
            return Ok(());
        }
        let nearby = Nearby::new(self);
        for (number, well) in self.physics.wells.iter().enumerate() {
            let path = WellPath::new(well, self.mesh())?;
            warn_of_varying_potential(self, well, &path, observer);
            if well.corners_in(self.mesh()).is_none() {
                let open_length = nearby.stretches_in_rock(number, &path)?.iter().map(Stretch::open_length).sum();
                note_closed_length(well, path.drilled_length(), open_length, observer);
                warn_of_thick_fractures(&nearby, well, &path, open_length, observer)?;
                warn_of_wide_skin(&nearby, well, &path, observer)?;
            }
        }
        Ok(())
    }

    /// Warns of the wells that a scheme may get wrong by a tenth, as they are lines to it. Every rank calls this.
    pub(crate) fn warn_of_coarse_wells(&self, observer: &dyn Observer) -> Result<()> {
        let mut lines =
            self.physics.wells.iter().enumerate().filter(|(_, well)| well.corners_in(self.mesh()).is_none()).peekable();
        if lines.peek().is_none() {
            return Ok(());
        }
        let nearby = Nearby::new(self);
        let mut all_stretches = Vec::new();
        for (number, well) in lines {
            let path = WellPath::new(well, self.mesh())?;
            let stretches = nearby.stretches_in_rock(number, &path)?;
            if Mirrors::have_a_pressure_on_the_wall(&nearby, &stretches)? {
                observer.warning(&format!(
                    "well `{}` lies in a boundary with a given pressure, which would take its water at no drawdown, so its \
                     results mean nothing; move the well inward, or leave that part of the boundary closed",
                    well.name
                ));
            } else if let Some(doubt) = doubt_of(&nearby, &stretches, &nearby.stretches_in_fractures(number, &path)?)? {
                observer.warning(&format!(
                    "well `{}` {doubt}, so its drawdown may be off by a tenth or more; make the mesh finer there with \
                     `refine` in [mesh], or use --accuracy",
                    well.name
                ));
            }
            // The branches of a well are near each other wherever they part.
            if !path.has_branches() && passes_itself(&stretches) {
                observer.warning(&too_close(&format!("two parts of well `{}`", well.name)));
            }
            all_stretches.extend(stretches);
        }
        if let Some(pair) = wells_within_a_cell(&all_stretches) {
            let [first, second] = pair.map(|well| &self.physics.wells[well].name);
            observer.warning(&too_close(&format!("wells `{first}` and `{second}`")));
        }
        Ok(())
    }
}

fn note_closed_length(well: &Well, drilled: f64, open: f64, observer: &dyn Observer) {
    let outside = drilled - open;
    if outside > 1e-3 * drilled + 2.0 * well.radius {
        let [outside, drilled] = [outside, drilled].map(|length| rounded(length, 4));
        observer.note(&format!(
            "a length of {outside} of the {drilled} of well `{}` is outside the mesh, and is closed",
            well.name
        ));
    }
}

/// A well has one potential, so it cannot follow a given pressure or head that stands for several.
fn warn_of_varying_potential(problem: &Problem, well: &Well, path: &WellPath, observer: &dyn Observer) {
    let hydrostatics = problem.hydrostatics();
    let (formula, is_head) = match &well.control {
        WellControl::Rate(_) => return,
        WellControl::Pressure(formula) => (formula, false),
        WellControl::Potential(formula) => (formula, true),
    };
    let potential_at = |distance: f64| {
        let point = path.at(distance);
        let value = formula.expr.at(&point, problem.mesh().bounds.rounding());
        if is_head { value } else { value + hydrostatics.at(&point) }
    };
    let first = potential_at(0.0);
    let [mut low, mut high] = [first; 2];
    for [from, to] in path.legs().map(|leg| leg.span) {
        for part in 0..=PARTS_OF_A_LEG {
            // `min` and `max` pass over the places where the formula has no value.
            let potential = potential_at(from + (to - from) * (part as f64 / PARTS_OF_A_LEG as f64));
            [low, high] = [low.min(potential), high.max(potential)];
        }
    }
    if high - low > 16.0 * f64::EPSILON * first.abs() + hydrostatics.noise(problem.mesh(), first) {
        let kind = if hydrostatics.has_gravity() { "head" } else { "pressure" };
        let in_units = |potential| if hydrostatics.has_gravity() { hydrostatics.head_of(potential) } else { potential };
        let [low, high, first] = [low, high, first].map(|potential| rounded(in_units(potential), 6));
        observer.warning(&format!(
            "{} stands for a {kind} from {low} to {high} along well `{}`, but a well has one {kind}, and takes the \
             {first} of its first point. If that is meant, give `{kind}` as that number. Make a drained shaft or \
             tunnel a [[cavity]], and give the condition to a [[boundary]] on its wall",
            formula.place, well.name
        ));
    }
}

/// What a well does that its cells cannot show.
fn doubt_of(nearby: &Nearby, in_rock: &[Stretch], in_fractures: &[Stretch]) -> Result<Option<String>> {
    let fracture = |index: usize| format!("fracture `{}`", nearby.problem.domain.network.fractures[index].name);
    if let Some(neighbour) = Mirrors::find_beside(nearby, in_rock)? {
        let neighbour = match neighbour {
            Neighbour::Fracture(index) => fracture(index),
            Neighbour::OtherRock => "a rock of very different permeability".into(),
            Neighbour::GivenPressure => "a boundary with a given pressure".into(),
        };
        return Ok(Some(format!("runs along {neighbour}, within half a cell")));
    }
    for stretch in in_fractures {
        let Some(own) = stretch.plane.map(|plane| plane.fracture as usize) else { continue };
        let is_near = |other: &&Stretch| {
            !other.has_axis() && (other.start - stretch.start).norm() < NEAR_CROSSINGS * stretch.cell_width
        };
        let others = in_fractures.iter().filter(is_near).filter_map(|other| other.plane);
        let is_at_an_angle =
            |other: &FracturePlane| stretch.plane.is_some_and(|plane| plane.normal.cross(&other.normal).norm() > 1e-3);
        if let Some(other) = others.into_iter().find(is_at_an_angle)
            && Mirrors::has_intersection_within(nearby, stretch, NEAR_CROSSINGS)?
        {
            return Ok(Some(format!(
                "crosses {} and {} close to where they meet",
                fracture(own),
                fracture(other.fracture as usize)
            )));
        } else if !stretch.has_axis() && nearby.share_of_ring_in_mesh(stretch)? < 0.4 {
            return Ok(Some(format!("cuts only the rim of {}", fracture(own))));
        }
    }
    Ok(None)
}

fn warn_of_wide_skin(nearby: &Nearby, well: &Well, path: &WellPath, observer: &dyn Observer) -> Result<()> {
    if well.skin < 0.0
        && let Some(fracture) = nearby.fracture_between([well.radius, well.hole_radius()], path)?
    {
        observer.warning(&format!(
            "the negative skin of well `{}` stands for a hole of radius {}, which reaches fracture `{}`. The bounds and \
             --accuracy take it so, and the schemes do not; give the stimulated rock a [[matrix]] entry in place of the skin",
            well.name,
            rounded(well.hole_radius(), 3),
            nearby.problem.domain.network.fractures[fracture].name
        ));
    }
    Ok(())
}

fn warn_of_thick_fractures(
    nearby: &Nearby,
    well: &Well,
    path: &WellPath,
    open_length: f64,
    observer: &dyn Observer,
) -> Result<()> {
    let share = nearby.length_in_apertures_over(2.0 * well.radius, path)? / open_length;
    if share > IN_APERTURES {
        observer.warning(&format!(
            "{:.0}% of well `{}` is inside the aperture of a fracture. An aperture is not meshed, so the well draws \
             from the rock there as if the fracture were thin; to test a thick zone, make it a [[matrix]] entry",
            100.0 * share.min(1.0),
            well.name
        ));
    }
    Ok(())
}

fn too_close(subject: &str) -> String {
    format!(
        "{subject} are less than a cell apart, given the anisotropy, and the mesh blurs what each does to the other; \
         make it finer there with `refine` in [mesh], or use --accuracy"
    )
}

/// The middle of one stretch, where it is within the width of a cell of another.
struct Approach {
    distance: f64,
    /// How far apart the two places are along their paths.
    way_along: f64,
}

fn approach(stretch: &Stretch, other: &Stretch) -> Option<Approach> {
    let half = other.own_range()[1] / 2.0;
    let (across, along) = stretch.coordinates(&(other.start + other.along * half));
    let is_beside = across.norm() < stretch.cell_width && (0.0..=stretch.own_range()[1]).contains(&along);
    is_beside.then(|| Approach {
        distance: stretch.section.offset(across).norm().max(stretch.wall),
        way_along: ((other.span[0] + half) - (stretch.span[0] + along)).abs(),
    })
}

fn passes_itself(stretches: &[Stretch]) -> bool {
    let mut approaches =
        stretches.iter().flat_map(|stretch| stretches.iter().filter_map(|other| approach(stretch, other)));
    approaches.any(|approach| approach.way_along > DETOUR * approach.distance)
}

/// The first two that are so near.
fn wells_within_a_cell(stretches: &[Stretch]) -> Option<[usize; 2]> {
    stretches.iter().find_map(|stretch| {
        let other = stretches.iter().find(|other| other.well != stretch.well && approach(stretch, other).is_some())?;
        Some([stretch.well.min(other.well), stretch.well.max(other.well)])
    })
}
