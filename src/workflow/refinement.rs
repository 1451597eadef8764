//! Refines a mesh until its bounds are narrow enough, and fits its curved surfaces closer until that changes little.

use std::time::Instant;

use super::footprint::Stage;
use super::intervals::{Bounded, Certainty, ErrorReport, RefinementStep};
use crate::case::Case;
use crate::certify::{Budget, Enclosure};
use crate::error::{Error, Result, Setback, flawless, invalid, rounded};
use crate::flow::Fields;
use crate::mesher::{self, Bisection, Drilling};
use crate::problem::Problem;
use crate::progress::{Observer, begin_stage};
use crate::report::interval_text;
use crate::solve::{PairSolver, Start};
use crate::table::widen;

/// Refinement ends after this many steps without a gain.
const PATIENCE: usize = 20;
/// The share of the error that one step refines.
const LEAST_MARKED: f64 = 0.15;
const MOST_MARKED: f64 = 0.6;
/// An edge is bisected if it has this share of the residual of its element's worst edge.
const EDGE_SHARE: f64 = 0.4;
/// The share of the target that the change between two fits of curved surfaces may take.
const SHARE_OF_CHANGE: f64 = 0.5;
/// How often curved surfaces are fitted closer at most.
const MOST_REFITS: usize = 12;
/// A change between fits is at least the error that is left only if their distances from the surfaces have this ratio.
const CLOSER: f64 = 0.55;

/// A refinement to be done.
pub struct Refinement<'a> {
    pub case: &'a Case,
    pub target: f64,
    /// As the user gave it.
    pub max_cells: Option<usize>,
    pub observer: &'a dyn Observer,
}

/// The last mesh of a refinement.
pub struct Adapted<T> {
    pub enclosure: Enclosure<T>,
    pub steps: Vec<RefinementStep>,
    /// Why the accuracy was not reached, if it was not.
    pub shortfall: Option<String>,
    /// Whether the bounds count the change from an earlier fit of the curved surfaces.
    is_refitted: bool,
}

impl<T: Bounded> Adapted<T> {
    pub fn report(&self, case: &Case) -> ErrorReport<T::Report> {
        let bounds = Some(T::report(&self.enclosure, Certainty::new(case, &self.enclosure, self.is_refitted)));
        ErrorReport { bounds, unmeasured: None, adaptation: self.steps.clone(), shortfall: self.shortfall.clone() }
    }

    /// Those on the last mesh.
    pub fn iterations(&self) -> [usize; 2] {
        self.steps.last().map_or([0; 2], |step| step.iterations)
    }

    pub fn problem(&self) -> &Problem {
        self.enclosure.solution.problem()
    }
}

impl Refinement<'_> {
    /// `problem` is the case's own.
    pub fn run<T: Bounded>(&self, problem: &Problem) -> Result<Adapted<T>> {
        let mut adapted = match problem.mesh().distance_from_surfaces() {
            None => self.on_one_fit(problem, Vec::new())?,
            Some(_) => self.on_closer_fits(problem)?,
        };
        let [reached, target] = [adapted.enclosure.accuracy, self.target].map(|share| rounded(100.0 * share, 3));
        adapted.shortfall = adapted.shortfall.map(|why| match adapted.enclosure.accuracy > self.target {
            true => format!("the accuracy is {reached}% and not {target}%, as {why}"),
            false => format!("the accuracy of {reached}% holds only for the facets of the curved surfaces, as {why}"),
        });
        Ok(adapted)
    }

    fn on_closer_fits<T: Bounded>(&self, problem: &Problem) -> Result<Adapted<T>> {
        let mut case = self.case.clone();
        let mut adapted: Adapted<T> = self.on_one_fit(problem, Vec::new())?;
        let mut distance = problem.mesh().distance_from_surfaces().unwrap_or(0.0);
        let mut earlier = (adapted.enclosure.bounds.clone(), distance);
        for _ in 0..MOST_REFITS {
            if adapted.shortfall.is_some() {
                return Ok(adapted);
            }
            case.meshing.sizing.earlier_distances.push(distance);
            let closer = match self.fitted(&case) {
                Ok(closer) => closer,
                Err(Setback::Flaw(reason)) => {
                    adapted.shortfall = Some(format!("they could not be fitted closer: {reason}"));
                    return Ok(adapted);
                }
                Err(Setback::Final(error)) => return Err(error),
            };
            distance = closer.mesh().distance_from_surfaces().unwrap_or(0.0);
            if distance > CLOSER * earlier.1 {
                continue;
            }
            let Adapted { steps, enclosure, .. } = adapted;
            drop(enclosure);
            adapted = self.on_one_fit(&closer, steps)?;
            let change = adapted.enclosure.bounds.clone().widen_by_change(&earlier.0);
            if change <= SHARE_OF_CHANGE * self.target {
                self.narrow(&mut adapted, self.target - 1.2 * change)?;
            }
            let own = adapted.enclosure.bounds.clone();
            adapted.enclosure.accuracy += adapted.enclosure.bounds.widen_by_change(&earlier.0);
            adapted.is_refitted = true;
            let share = rounded(100.0 * adapted.enclosure.accuracy, 2);
            self.observer.note(&format!("with the change from the last fit of the surfaces: within {share}%"));
            if adapted.enclosure.accuracy <= self.target {
                return Ok(Adapted { shortfall: None, ..adapted });
            }
            earlier = (own, distance);
        }
        adapted.shortfall.get_or_insert(format!("{MOST_REFITS} closer fits of the surfaces did not settle"));
        Ok(adapted)
    }

    fn fitted(&self, case: &Case) -> Result<Problem, Setback> {
        let problem = case.own_problem(self.observer).map_err(Setback::of_own_cells)?;
        let limit = self.limit(&problem);
        flawless!(limit.has_room_beyond(problem.mesh().bulk_count()), "{}", limit.reason());
        Ok(problem)
    }

    fn limit(&self, problem: &Problem) -> CellLimit {
        CellLimit::new(self.max_cells, Stage::bounds_of(&problem.physics).refined(), problem.mesh().bulk_dimension())
    }

    /// Adds to some earlier `steps`.
    fn on_one_fit<T: Bounded>(&self, problem: &Problem, steps: Vec<RefinementStep>) -> Result<Adapted<T>> {
        let aim = self.target;
        let clock = Instant::now();
        let driven = T::driven(problem)?;
        let drilling = Drilling::for_bounds(&driven, aim, self.limit(&driven).cells / 4, self.observer);
        let first_step = || {
            let (first, _) = drilling.applied_to(&driven)?;
            Stage::bounds_of(&first.physics).refined().require_room_on(first.mesh())?;
            self.step_on(&first, aim, None, clock)
        };
        let (enclosure, step) = first_step().map_err(|setback| match setback {
            Setback::Flaw(reason) => invalid!("no accuracy can be reached, as {reason}; leave out --accuracy"),
            Setback::Final(error) => error,
        })?;
        let mut adapted = Adapted { enclosure, steps, shortfall: None, is_refitted: false };
        adapted.steps.push(step);
        self.narrow(&mut adapted, aim)?;
        Ok(adapted)
    }

    /// Bisects until the accuracy is `aim`, or there is a shortfall.
    fn narrow<T: Bounded>(&self, adapted: &mut Adapted<T>, aim: f64) -> Result<()> {
        let first = adapted.steps.len() - 1;
        while adapted.enclosure.accuracy > aim && adapted.shortfall.is_none() {
            if has_stalled(&adapted.steps[first..]) {
                adapted.shortfall = Some(format!("the last {PATIENCE} refinements gained nothing"));
            } else {
                let edges = edges_to_bisect(&adapted.enclosure, aim);
                self.bisect(adapted, &Bisection::of(edges), aim)?;
            }
        }
        Ok(())
    }

    /// Takes one more step, from the last solution; or else says why not in the `shortfall`.
    pub fn bisect<T: Bounded>(&self, adapted: &mut Adapted<T>, bisection: &Bisection, aim: f64) -> Result<()> {
        let problem = adapted.problem();
        let mesh = problem.mesh();
        let limit = self.limit(problem);
        if !limit.has_room_beyond(mesh.bulk_count()) {
            adapted.shortfall = Some(limit.reason());
            return Ok(());
        }
        begin_stage(self.observer, "refining")?;
        let clock = Instant::now();
        let next_step = || {
            let (finer, ancestors) = bisected(problem, bisection, &limit)?;
            let start = Start { solution: &adapted.enclosure.solution, ancestors: &ancestors };
            self.step_on(&finer, aim, Some(start), clock)
        };
        match next_step() {
            Ok((enclosure, step)) => {
                adapted.enclosure = enclosure;
                adapted.steps.push(step);
                adapted.is_refitted = false;
            }
            Err(Setback::Flaw(reason) | Setback::Final(Error::NoConvergence(reason))) => {
                adapted.shortfall = Some(format!("the next mesh failed: {reason}"));
            }
            Err(Setback::Final(error)) => return Err(error),
        }
        Ok(())
    }

    /// The bounds on one mesh, whose work began at `clock`.
    fn step_on<T: Bounded>(
        &self,
        problem: &Problem,
        aim: f64,
        start: Option<Start>,
        clock: Instant,
    ) -> Result<(Enclosure<T>, RefinementStep), Setback> {
        let mut solver = PairSolver::new(start, self.observer);
        let enclosure = T::enclose(problem, Budget { most_work: None, target: aim }, &mut solver)?;
        let step = RefinementStep {
            cells: problem.domain.bulk_count(),
            unknowns: enclosure.solution.unknown_count(),
            accuracy: enclosure.accuracy,
            seconds: clock.elapsed().as_secs_f64(),
            iterations: solver.iterations,
            intervals: enclosure.bounds.named(problem),
        };
        let share = rounded(100.0 * step.accuracy, 2);
        let widest = step.widest().map(|(subject, ends)| format!(", {subject} from {}", interval_text(*ends)));
        self.observer.note(&format!("{} cells: within {share}%{}", step.cells, widest.unwrap_or_default()));
        Ok((enclosure, step))
    }
}

/// The problem on a finer mesh, and the element of the bulk that each of its own comes from.
pub fn bisected(problem: &Problem, bisection: &Bisection, limit: &CellLimit) -> Result<(Problem, Vec<u32>), Setback> {
    let mesh = problem.mesh();
    flawless!(limit.has_room_beyond(mesh.bulk_count()), "{}", limit.reason());
    let roles = problem.face_roles();
    // The last bisections and the mending may add a few cells more.
    let subdivision = mesher::bisect(mesh, &|face| roles[face], bisection, limit.cells - limit.cells / 20)?;
    flawless!(subdivision.mesh.bulk_count() > mesh.bulk_count(), "its cells cannot be made any smaller");
    let parents = if mesh.has_rock() { subdivision.cell_parents.clone() } else { subdivision.face_parents.clone() };
    let finer = problem.on_refined(subdivision)?;
    let ancestor_of = |face: usize| problem.domain.network.index_of(parents[face] as usize).unwrap_or(0) as u32;
    let ancestors =
        if mesh.has_rock() { parents } else { widen(&finer.domain.network.faces).map(ancestor_of).collect() };
    Ok((finer, ancestors))
}

/// The most cells to refine to.
pub struct CellLimit {
    cells: usize,
    source: LimitSource,
}

enum LimitSource {
    Memory,
    Flag,
    Unasked,
}

impl CellLimit {
    pub fn new(asked: Option<usize>, stage: Stage, dimension: usize) -> Self {
        let fitting = stage.fitting_simplices(dimension);
        let cells = asked.unwrap_or(fitting).min(fitting);
        Self { cells, source: if asked == Some(cells) { LimitSource::Flag } else { LimitSource::Memory } }
    }

    /// For a refinement that nobody asked for.
    pub fn unasked(self, cells: usize) -> Self {
        if cells < self.cells { Self { cells, source: LimitSource::Unasked } } else { self }
    }

    /// A step of a few more cells is not worth its solve.
    fn has_room_beyond(&self, cells: usize) -> bool {
        (cells as f64) < 0.9 * self.cells as f64
    }

    fn reason(&self) -> String {
        match self.source {
            LimitSource::Memory => format!("memory holds only about {} cells", self.cells),
            LimitSource::Flag => format!("--max-cells is {}; raise it", self.cells),
            LimitSource::Unasked => format!("only --accuracy refines past {} cells", self.cells),
        }
    }
}

fn has_stalled(steps: &[RefinementStep]) -> bool {
    let best = |steps: &[RefinementStep]| steps.iter().map(|step| step.accuracy).fold(f64::INFINITY, f64::min);
    let (earlier, last) = steps.split_at(steps.len().saturating_sub(PATIENCE));
    best(last) >= 0.99 * best(earlier)
}

/// The elements of the largest shares, which together have the share `wanted` (Dörfler, 1996).
pub fn largest_of(shares: &[f64], wanted: f64) -> Vec<usize> {
    let mut elements: Vec<usize> = (0..shares.len()).filter(|&element| shares[element] > 0.0).collect();
    elements.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let mut lacking = wanted * shares.iter().sum::<f64>();
    elements.retain(|&element| {
        let is_needed = lacking > 0.0;
        lacking -= shares[element];
        is_needed
    });
    elements
}

/// Of each marked cell and fracture face, the edges along which its residual is largest. So cells stretch along a rim,
/// where little changes.
fn edges_to_bisect<T>(enclosure: &Enclosure<T>, target: f64) -> Vec<[u32; 2]> {
    // Bisection removes a little over half of the share that it marks. Near the target, less will do.
    let wanted = (2.2 * (1.0 - target / enclosure.accuracy)).clamp(LEAST_MARKED, MOST_MARKED);
    let mut edges = Vec::new();
    for element in largest_of(&enclosure.shares, wanted) {
        let mut residuals = enclosure.solution.residuals_along_edges(element);
        residuals.sort_by(|a, b| b.1.total_cmp(&a.1));
        let least = EDGE_SHARE * residuals[0].1;
        edges.extend(residuals.iter().filter(|(_, residual)| *residual >= least).map(|(edge, _)| edge));
    }
    edges
}
