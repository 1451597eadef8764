//! Carries a tracer through a case's steady flow.

use super::footprint::Stage;
use super::probes::CurveProbe;
use super::tracer_flow::{BACKFLOW_CURE, PendingFlow, SteadyFlow, TracerSeconds};
use super::transport::{Transport, TransportRequest};
use super::transport_files::{Series, require_room_for_curves, write_curves, write_report};
use crate::case::Case;
use crate::error::{Result, bail, ensure, rounded};
use crate::io::output::{Output, require_usable_folder};
use crate::limits;
use crate::progress::{Observer, begin_stage, stop_if_cancelled, timed};
use crate::tracer::coarseness::warn_of_coarse_well_cells;
use crate::tracer::transport::{self, Order};

/// Backflow above this share of the flow gets a warning.
const NOTABLE_BACKFLOW: f64 = 1e-3;

impl Case {
    /// Does all that `fissura transport` does.
    pub fn transport(&self, request: &TransportRequest, observer: &dyn Observer) -> Result<Transport> {
        let Some(schedule) = self.tracer.schedule else {
            bail!("{} does not say how long the tracer runs; add a section [transport] with the time `end`", self.name);
        };
        let settings = &self.tracer.transport;
        request.folder.as_deref().map_or(Ok(()), require_usable_folder)?;
        let snapshots = if request.folder.is_some() { schedule.snapshots.min(schedule.steps) } else { 0 };
        ensure!(
            snapshots <= limits::SNAPSHOTS,
            "{snapshots} snapshots are past the limit of {}; ask for fewer `snapshots` in [transport]",
            limits::SNAPSHOTS
        );
        let mut seconds = TracerSeconds::default();
        let pending = timed(&mut seconds.flow, || {
            PendingFlow::new(self, request.flow.as_ref(), request.error, Stage::Transport, observer)
        })?;
        for region in &settings.regions {
            region.members(&pending.problem, &pending.medium)?;
        }
        let probe = CurveProbe { settings, schedule };
        let SteadyFlow { graph, medium, summary } =
            timed(&mut seconds.flow, || pending.solve(&probe, Vec::new(), observer))?;
        let curves = graph.openings.iter().filter(|opening| opening.is_outlet()).count() + settings.regions.len();
        require_room_for_curves(curves, schedule.steps, request.folder.is_some())?;
        if summary.error.adaptation.is_empty() {
            warn_of_coarse_well_cells(&graph, &Vec::from_iter(0..graph.openings.len()), observer);
        }
        if medium.has_diffusion() {
            observer.note("`transport` has no diffusion; `diffusivity` acts in `track` alone");
        }
        if summary.backflow_share > NOTABLE_BACKFLOW {
            observer.warning(&format!(
                "{}% of the flow passes the boundary against the pressure, and is not counted as entering or leaving. \
                 {BACKFLOW_CURE}",
                rounded(100.0 * summary.backflow_share, 2)
            ));
        }

        begin_stage(observer, "transport")?;
        let mut output = Output::sparing(&self.files);
        let mut series = request.folder.as_deref().map(|folder| Series::new(&graph.problem, folder));
        let mut write_snapshot = |step: usize, concentrations: &[f64]| match &mut series {
            Some(series) if schedule.has_snapshot_after(step) => {
                timed(&mut seconds.write, || series.add(schedule.time_after(step as f64), concentrations, &mut output))
            }
            _ => Ok(()),
        };
        let run = || transport::run(&graph, &medium, settings, schedule, &mut write_snapshot, observer);
        let history = timed(&mut seconds.tracer, run)?;
        seconds.tracer -= seconds.write;
        if history.range == [0.0; 2] && history.mass.entered == 0.0 {
            observer
                .warning("no tracer entered; give a `concentration` to a [[boundary]] or [[well]] where water enters");
        }

        let mut result = Transport {
            flow: summary,
            order: if schedule.order == Order::First { 1 } else { 2 },
            end: schedule.end,
            steps: schedule.steps,
            substeps: history.substeps,
            mass: history.mass,
            mass_imbalance: history.imbalance,
            concentration: history.range,
            seconds,
            output: None,
            report: None,
            history,
            problem: graph.problem.clone(),
        };
        if let (Some(folder), Some(series)) = (&request.folder, series) {
            write_curves(&result, &mut output, folder)?;
            result.output = Some(series.finish(&mut output)?.to_string_lossy().into());
            result.report = Some(write_report(self, &graph, &result, &mut output, folder)?.to_string_lossy().into());
            // Every run replaces the summary, so it is not listed.
            output.replace_listing(folder, "transport", &output.listing(folder))?;
            output.json(&folder.join("summary.json"), &result)?;
        }
        stop_if_cancelled(observer)?;
        output.commit()?;
        Ok(result)
    }
}
