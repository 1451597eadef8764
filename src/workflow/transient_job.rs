//! Follows a case's flow in time.

use std::sync::Arc;

use super::footprint::Stage;
use super::series::Series;
use super::settling::{Grading, Settled, UNASKED};
use super::statistics::DomainStatistics;
use super::transient::{BoundaryCurves, Transient, TransientRequest, TransientSeconds, WellCurves};
use super::transient_files::{Plots, plot_times, write_curves};
use super::transient_probe::Changes;
use crate::case::Case;
use crate::error::{Result, ensure, rounded};
use crate::flow::WellFlow;
use crate::io::output::{Output, require_usable_folder};
use crate::problem::Problem;
use crate::problem::well::Well;
use crate::progress::{Observer, stop_if_cancelled, timed};
use crate::results::ChangeGrids;
use crate::solve::Solution;
use crate::solve::transient::{Curve, Curves, Medium, Run, Wanted};

/// The share of an accuracy that each step from rates to times may take.
const PRECISION: f64 = 0.02;

impl Case {
    /// Does all that `fissura transient` does.
    pub fn transient(&self, request: &TransientRequest, observer: &dyn Observer) -> Result<Transient> {
        let times = &self.transient.times;
        ensure!(!times.is_empty(), "{} names no times; add a section [transient] with a list of `times`", self.name);
        request.folder.as_deref().map_or(Ok(()), require_usable_folder)?;
        let accuracy = request.error.target(self, 1)?;
        let options = request.flow.clone().unwrap_or_else(|| self.options());
        let stage = Stage::Transient(options.scheme);
        let mut seconds = TransientSeconds::default();
        let own = timed(&mut seconds.mesh, || self.before_start(accuracy).problem_with_room_for(&[stage], observer))?;
        Medium::new(&own)?;
        self.note_unused_keys(observer);

        let precision = PRECISION * accuracy.unwrap_or(UNASKED).min(UNASKED);
        let wells = &self.physics.wells;
        let read = |problem: &Problem, has_coarseness: bool, observer: &dyn Observer| {
            Changes::read(&Run::new(problem, wells, times, &options, precision, observer)?, times, has_coarseness)
        };
        let grading = Grading { control: request.error, accuracy, stage, observer };
        let (problem, mut settled) = timed(&mut seconds.refine, || grading.run(&own, read))?;
        if settled.estimate.is_none() {
            problem.warn_of_coarse_wells(observer)?;
        }
        let run = timed(&mut seconds.solve, || Run::new(&problem, wells, times, &options, precision, observer))?;
        if let Some(doubt) = run.doubt() {
            settled = Settled { estimate: None, shortfall: Some(doubt) };
        }
        warn_of_doubts(&run, settled.estimate, observer);

        // The plots have times of their own, after the case's.
        let mut all_times = times.clone();
        all_times.extend(request.folder.iter().flat_map(|_| plot_times(&run)));
        let count = if request.folder.is_some() { self.transient.snapshots } else { 1 };
        let snapshots: Vec<usize> =
            (0..count).rev().map(|left| times.len() - 1 - left * (times.len() - 1) / (count - 1).max(1)).collect();
        let mut output = Output::sparing(&self.files);
        let mut series = request.folder.as_deref().map(|folder| Series::new(folder, "transient"));
        let grids = ChangeGrids::new(&run.start)?;
        let mut last_grids = Default::default();
        let mut look = |time: f64, change: &Solution| {
            timed(&mut seconds.write, || {
                last_grids = Default::default();
                last_grids = grids.after(change)?;
                series.as_mut().map_or(Ok(()), |series| series.add(time, &last_grids, &mut output))
            })
        };
        let wanted = Wanted { times: &all_times, snapshots: &snapshots, look: &mut look, has_coarseness: false };
        let (curves, _) = timed(&mut seconds.solve, || run.curves(wanted))?;
        seconds.solve -= seconds.write;
        warn_of_dry_wells(&run, &curves, &problem, observer)?;

        let (wells, boundaries) = named_curves(&run, &curves, 0..times.len());
        let mut result = Transient {
            domain: DomainStatistics::of(&problem.uncut.mesh, &problem.uncut.network)?,
            scheme: options.scheme.to_string(),
            solves: curves.solves,
            times: times.clone(),
            wells,
            boundaries,
            error_estimate: settled.estimate,
            error: settled.report(accuracy, observer),
            seconds,
            output: None,
            report: None,
            grids: last_grids,
            problem: problem.clone(),
        };
        if let (Some(folder), Some(series)) = (&request.folder, series) {
            write_curves(&result, &mut output, folder)?;
            result.output = Some(series.finish(&mut output)?.to_string_lossy().into());
            let (wells, boundaries) = named_curves(&run, &curves, times.len()..all_times.len());
            let plots = Plots { case: self, times: &all_times[times.len()..], jumps: run.jumps(), wells, boundaries };
            result.report = Some(plots.write_report(&result, &mut output, folder)?.to_string_lossy().into());
            // Every run replaces the summary, so it is not listed.
            output.replace_listing(folder, "transient", &output.listing(folder))?;
            output.json(&folder.join("summary.json"), &result)?;
        }
        stop_if_cancelled(observer)?;
        output.commit()?;
        Ok(result)
    }

    /// The case of the steady flow before `t = 0`. Refinement follows the jumps of its storage too.
    fn before_start(&self, accuracy: Option<f64>) -> Self {
        let mut physics = self.physics.before_start();
        physics.followed = self.physics.rocks().flat_map(|rock| rock.storage.formulas_of_water()).cloned().collect();
        Self { physics: Arc::new(physics), ..self.clone() }.for_accuracy(accuracy).into_owned()
    }

    fn note_unused_keys(&self, observer: &dyn Observer) {
        let storages = || self.physics.matrix.iter().map(|(_, rock)| &rock.storage);
        let leakage = storages().find_map(|storage| storage.leakage_permeability.as_ref());
        match (leakage, storages().find_map(|storage| storage.of_water.as_ref()), self.physics.lacks_rock()) {
            (Some(leakage), _, false) => observer
                .note(&format!("{} is for fractures alone; this rock leaks by its `permeability`", leakage.place)),
            (None, Some(storage), true) => observer.warning(&format!(
                "{} holds no water that the fractures can reach; give the rock a `leakage_permeability`",
                storage.place
            )),
            _ => {}
        }
    }
}

fn warn_of_doubts(run: &Run, estimate: Option<f64>, observer: &dyn Observer) {
    if run.is_at_rest() {
        observer.warning("nothing changes after t = 0; give a [[well]] a `rate`, or a [[boundary]] a formula in `t`");
    }
    if let Some(name) = run.unresolved_boundary().filter(|_| estimate.is_none()) {
        observer.warning(&format!(
            "after a time of {}, the change has not crossed the first fracture faces at `{name}`, so early results may be \
             many times off; use `refine` in [mesh] there, or --accuracy",
            rounded(run.span[0], 3)
        ));
    }
}

/// Each well at its lowest, with the rate that it has then.
fn warn_of_dry_wells(run: &Run, curves: &Curves, problem: &Problem, observer: &dyn Observer) -> Result<()> {
    let mut lowest = run.start.wells().to_vec();
    for ((well, stated), [potential, rate]) in lowest.iter_mut().zip(run.wells).zip(&curves.wells) {
        let steps = potential.changes.iter().zip(&rate.changes);
        let (fall, rate) = steps.min_by(|a, b| a.0.total_cmp(b.0)).unwrap_or((&0.0, &0.0));
        well.rate = if stated.has_given_rate() { *rate } else { 0.0 };
        well.pressure += fall;
        well.head = well.head.map(|head| head + problem.hydrostatics().head_of(*fall));
    }
    WellFlow::warn_of_dry_ones(&lowest, problem, observer)
}

type Named<T> = Vec<(String, T)>;

/// At some of the times.
fn named_curves(
    run: &Run,
    curves: &Curves,
    steps: std::ops::Range<usize>,
) -> (Named<WellCurves>, Named<BoundaryCurves>) {
    let problem = &run.start.form.problem;
    let hydrostatics = problem.hydrostatics();
    let from = |start: f64, curve: &Curve| -> Vec<f64> {
        curve.changes[steps.clone()].iter().map(|own| start + own).collect()
    };
    let in_heads =
        |potentials: Vec<f64>| -> Vec<f64> { potentials.iter().map(|&own| hydrostatics.head_of(own)).collect() };
    let of_well = |((well, start), [potential, rate]): ((&Well, &WellFlow), &[Curve; 2])| {
        let falls = from(0.0, potential).iter().map(|rise| 0.0 - rise).collect();
        let curves = WellCurves {
            initial_pressure: start.pressure,
            pressure: from(start.pressure, potential),
            head: hydrostatics.has_gravity().then(|| in_heads(from(potential.start, potential))),
            drawdown: if hydrostatics.has_gravity() { in_heads(falls) } else { falls },
            rate: from(0.0, rate),
        };
        (well.name.clone(), curves)
    };
    let of_boundary = |(name, [pressure, outflow]): (&String, &[Curve; 2])| {
        (
            name.clone(),
            BoundaryCurves { pressure: from(pressure.start, pressure), outflow: from(outflow.start, outflow) },
        )
    };
    (
        run.wells.iter().zip(run.start.wells()).zip(&curves.wells).map(of_well).collect(),
        problem.physics.boundary_names.iter().zip(&curves.boundaries).map(of_boundary).collect(),
    )
}
