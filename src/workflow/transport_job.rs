//! Carries a tracer through a case's steady flow.

use super::curve_probe::{CurveProbe, warn_of_faint_curves};
use super::footprint::Stage;
use super::series::Series;
use super::settling::UNASKED;
use super::tracer_flow::{BACKFLOW_CURE, PendingFlow, SteadyFlow, TracerSeconds};
use super::transport::{Transport, TransportRequest};
use super::transport_files::{require_room_for_curves, write_files};
use crate::case::Case;
use crate::error::{Result, bail, ensure, rounded};
use crate::io::output::{Output, require_usable_folder};
use crate::limits;
use crate::problem::Storage;
use crate::progress::{Observer, begin_stage, stop_if_cancelled, timed};
use crate::results::ConcentrationGrids;
use crate::tracer::coarseness::warn_of_coarse_well_cells;
use crate::tracer::transport::{self, Order};
use crate::tracer::{Carried, FlowGraph};

/// Backflow above this share of the flow gets a warning.
const NOTABLE_BACKFLOW: f64 = 1e-3;

impl Case {
    /// Does all that `fissura transport` does.
    pub fn transport(&self, request: &TransportRequest, observer: &dyn Observer) -> Result<Transport> {
        if let Some(diffusivity) = self.physics.rocks().find_map(|rock| rock.storage.diffusivity.as_ref()) {
            observer.note(&format!(
                "{} acts in `transport`, which earlier releases left to `track` alone; remove it for their results",
                diffusivity.place
            ));
        }
        let mut output = Output::sparing(&self.files);
        let (mut result, graph) = self.carry(Carried::Solute, request, &|_| Ok(()), &mut output, observer)?;
        if result.concentration == [0.0; 2] && result.mass.entered == 0.0 {
            observer
                .warning("no tracer entered; give a `concentration` to a [[boundary]] or [[well]] where water enters");
        }
        if let Some(folder) = &request.folder {
            result.report = Some(write_files(self, &graph, &result, &mut output, folder)?.to_string_lossy().into());
            // Every run replaces the summary, so it is not listed.
            output.replace_listing(folder, "transport", &output.listing(folder))?;
            output.json(&folder.join("summary.json"), &result)?;
        }
        stop_if_cancelled(observer)?;
        output.commit()?;
        Ok(result)
    }

    /// The run of the case's tracer, with its fields written to the `output`. `check` gets the flow before the run.
    pub(super) fn carry(
        &self,
        carried: Carried,
        request: &TransportRequest,
        check: &dyn Fn(&FlowGraph) -> Result<()>,
        output: &mut Output,
        observer: &dyn Observer,
    ) -> Result<(Transport, FlowGraph)> {
        let [job, field] = carried.names();
        let Some(schedule) = &self.tracer.schedule else {
            bail!("{} does not say how long the tracer runs; add a section [transport] with the time `end`", self.name);
        };
        let settings = &self.tracer.transport;
        request.folder.as_deref().map_or(Ok(()), require_usable_folder)?;
        let snapshots = if request.folder.is_some() { schedule.snapshots.min(schedule.steps) } else { 0 };
        ensure!(
            snapshots <= limits::SNAPSHOTS,
            "{snapshots} snapshots are past the limit of {}; ask for fewer `snapshots` in [{job}]",
            limits::SNAPSHOTS
        );
        let mut seconds = TracerSeconds::default();
        let spreads = |storage: &Storage| storage.diffusivity.is_some() || storage.dispersivity.is_some();
        let may_spread = carried != Carried::Solute || self.physics.rocks().any(|rock| spreads(&rock.storage));
        let stage = if may_spread { Stage::Spreading } else { Stage::Transport };
        let pending = timed(&mut seconds.flow, || {
            PendingFlow::new(self, request.flow.as_ref(), request.error, (stage, carried), observer)
        })?;
        for region in &settings.regions {
            region.members(&pending.problem, &pending.medium)?;
        }
        let probe = CurveProbe::new(settings, schedule, pending.accuracy.unwrap_or(UNASKED));
        let SteadyFlow { graph, medium, summary } =
            timed(&mut seconds.flow, || pending.solve(&probe, Vec::new(), observer))?;
        check(&graph)?;
        let schedule = &probe.schedule();
        let curves = graph.openings.iter().filter(|opening| opening.is_outlet()).count() + settings.regions.len();
        require_room_for_curves(curves, schedule.steps, request.folder.is_some())?;
        if summary.error.adaptation.is_empty() && summary.error_estimate.is_none() {
            warn_of_coarse_well_cells(&graph, &Vec::from_iter(0..graph.openings.len()), observer);
        }
        if summary.backflow_share > NOTABLE_BACKFLOW {
            observer.warning(&format!(
                "{}% of the flow passes the boundary against the pressure, and is not counted as entering or leaving. \
                 {BACKFLOW_CURE}",
                rounded(100.0 * summary.backflow_share, 2)
            ));
        }

        begin_stage(observer, job)?;
        let mut series = request.folder.as_deref().map(|folder| Series::new(folder, job));
        let grids = series.is_some().then(|| ConcentrationGrids::new(&graph.problem, field));
        let mut write_snapshot = |step: usize, concentrations: &[f64]| match (&mut series, &grids) {
            (Some(series), Some(grids)) if schedule.has_snapshot_after(step) => timed(&mut seconds.write, || {
                let parts = [grids.matrix(concentrations), grids.fractures(concentrations)];
                series.add(schedule.time_after(step as f64), &parts, output)
            }),
            _ => Ok(()),
        };
        let run = || transport::run(&graph, &medium, settings, schedule, &mut write_snapshot, observer);
        let history = timed(&mut seconds.tracer, run)?;
        seconds.tracer -= seconds.write;
        if medium.spreads() && summary.error_estimate.is_some() {
            warn_of_faint_curves(&history, observer);
        }

        let result = Transport {
            flow: summary,
            order: if schedule.order == Order::First { 1 } else { 2 },
            end: schedule.end,
            steps: schedule.steps,
            substeps: history.substeps,
            mass: history.mass,
            mass_imbalance: history.imbalance,
            concentration: history.range,
            seconds,
            output: series.map(|series| series.finish(output)).transpose()?.map(|path| path.to_string_lossy().into()),
            report: None,
            history,
            problem: graph.problem.clone(),
        };
        Ok((result, graph))
    }
}
