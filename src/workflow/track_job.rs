//! Follows particles through a case's steady flow.

use super::footprint::Stage;
use super::probes::PathProbe;
use super::tracer_flow::{BACKFLOW_CURE, PendingFlow, SteadyFlow, TracerSeconds};
use super::track::{Particles, Tracking};
use super::track_files::{Paths, write_particles};
use super::track_report::write_report;
use super::track_request::TrackRequest;
use crate::case::Case;
use crate::error::Result;
use crate::geometry::Point;
use crate::index::ElementId;
use crate::io::output::{Output, require_usable_folder};
use crate::problem::Problem;
use crate::problem::well::WellSetting;
use crate::progress::{Observer, begin_stage, stop_if_cancelled, timed};
use crate::tracer::Carried;
use crate::tracer::coarseness::warn_of_coarse_starts;
use crate::tracer::track::{Release, Swarm, Tracked, track};

impl Case {
    /// Does all that `fissura track` does.
    pub fn track(&self, request: &TrackRequest, observer: &dyn Observer) -> Result<Tracking> {
        request.folder.as_deref().map_or(Ok(()), require_usable_folder)?;
        let mut seconds = TracerSeconds::default();
        let pending = timed(&mut seconds.flow, || {
            PendingFlow::new(self, request.flow.as_ref(), request.error, (Stage::Track, Carried::Solute), observer)
        })?;
        let swarm = request.swarm(&pending.problem, observer)?;
        let probe = PathProbe::new(&swarm);
        let with_holes = unpumped_wells(&pending.problem, &swarm)?;
        let SteadyFlow { graph, medium, summary } =
            timed(&mut seconds.flow, || pending.solve(&probe, with_holes, observer))?;

        begin_stage(observer, "tracking")?;
        let mut table = Particles::with_room_for(&swarm, &graph);
        let mut paths = Paths::default();
        let mut take = |tracked: Tracked| {
            let exit = table.add(&tracked, self.tracer.transport.decay);
            paths.add(table.exit.len() - 1, exit, tracked.path.as_deref().unwrap_or_default());
        };
        let walking = timed(&mut seconds.tracer, || track(&graph, &medium, &swarm, &mut take, observer))?;
        let mut result = Tracking::new(summary, request, table, paths.into_grid());
        result.start_media = start_media(&graph.problem, &swarm)?;
        if result.flow.error.adaptation.is_empty() {
            warn_of_coarse_starts(&graph, &medium, &swarm, observer)?;
        }
        result.particles_per_second = swarm.count as f64 / walking;
        if result.lost() > result.backflow {
            observer.warning(&format!(
                "{} of {} particles reached no exit: {} came to water that does not move, and {} circled",
                result.lost() - result.backflow,
                result.particles,
                result.stagnant,
                result.circling
            ));
        }
        if result.backflow > 0 {
            observer.warning(&format!(
                "{} of {} particles left against the pressure, so they count as lost and are not in the times. \
                 {BACKFLOW_CURE}",
                result.backflow, result.particles
            ));
        }

        let mut output = Output::sparing(self.files.iter().chain(request.start.file()));
        if let Some(folder) = &request.folder {
            begin_stage(observer, "writing")?;
            let table = timed(&mut seconds.write, || {
                write_particles(&result, swarm.release.openings().len() > 1, &mut output, folder, observer)
            })?;
            let page = timed(&mut seconds.write, || {
                write_report(self, &graph.problem, request, &result, &mut output, folder)
            })?;
            result.output = Some(table.to_string_lossy().into());
            result.report = Some(page.to_string_lossy().into());
        }
        result.seconds = seconds;
        if let Some(folder) = &request.folder {
            // Every run replaces the summary, so it is not listed.
            output.replace_listing(folder, "track", &output.listing(folder))?;
            output.json(&folder.join("summary.json"), &result)?;
        }
        stop_if_cancelled(observer)?;
        output.commit()?;
        Ok(result)
    }
}

/// The wells without a rate that particles start from. Water passes through one only if it is a hole.
fn unpumped_wells(problem: &Problem, swarm: &Swarm) -> Result<Vec<usize>> {
    let settings = problem.well_settings()?;
    let wells =
        swarm.release.openings().iter().filter_map(|opening| opening.checked_sub(problem.physics.boundary_names.len()));
    Ok(wells.filter(|&well| matches!(settings.get(well), Some(WellSetting::Rate(0.0)))).collect())
}

fn start_media(problem: &Problem, swarm: &Swarm) -> Result<Vec<String>> {
    let Release::Points(points) = &swarm.release else { return Ok(Vec::new()) };
    let network = &problem.domain.network;
    let medium_at = |(point, _): &(Point, String)| {
        Ok(match problem.domain.element(problem.element_at(point)?.0) {
            ElementId::Cell(_) => "rock".into(),
            ElementId::Fracture(face) => network.fractures[network.face_fractures[face.index()] as usize].name.clone(),
        })
    };
    points.iter().map(medium_at).collect()
}
