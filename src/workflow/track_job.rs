//! Follows particles through a case's steady flow.

use super::footprint::Stage;
use super::tracer_flow::{BACKFLOW_CURE, PendingFlow, SteadyFlow, TracerSeconds};
use super::track::{LOST, Particles, Tracking};
use super::track_files::{Paths, write_particles};
use super::track_report::write_report;
use super::track_request::TrackRequest;
use crate::case::Case;
use crate::error::Result;
use crate::io::output::{Output, require_usable_folder};
use crate::progress::{Observer, begin_stage, stop_if_cancelled, timed};
use crate::tracer::track::{Fate, Tracked, track};

impl Case {
    /// Does all that `fissura track` does.
    pub fn track(&self, request: &TrackRequest, observer: &dyn Observer) -> Result<Tracking> {
        request.folder.as_deref().map_or(Ok(()), require_usable_folder)?;
        let mut seconds = TracerSeconds::default();
        let pending = timed(&mut seconds.flow, || {
            PendingFlow::new(self, request.flow.as_ref(), request.error, Stage::Track, observer)
        })?;
        let swarm = request.swarm(&pending.problem, observer)?;
        let SteadyFlow { graph, medium, summary } = timed(&mut seconds.flow, || pending.solve(observer))?;

        begin_stage(observer, "tracking")?;
        let mut table = Particles::with_room_for(swarm.count);
        table
            .exit_names
            .extend(graph.openings.iter().map(|opening| opening.name.clone()).chain(LOST.map(String::from)));
        let mut paths = Paths::default();
        let mut take = |tracked: Tracked| add_particle(tracked, self.tracer.transport.decay, &mut table, &mut paths);
        let walking = timed(&mut seconds.tracer, || track(&graph, &medium, &swarm, &mut take, observer))?;
        let mut result = Tracking::new(summary, request, table, paths.into_grid());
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
            let table = timed(&mut seconds.write, || write_particles(&result, &mut output, folder, observer))?;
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

fn add_particle((particle, path): Tracked, decay: f64, table: &mut Particles, paths: &mut Paths) {
    let first_lost = (table.exit_names.len() - LOST.len()) as u32;
    let exit = match particle.fate {
        Fate::Left(opening) => opening,
        Fate::Stagnant => first_lost,
        Fate::Circling => first_lost + 1,
        Fate::Backflow => first_lost + 2,
    };
    if let Some(path) = path {
        paths.add(table.exit.len(), exit, &path);
    }
    table.exit.push(exit);
    table.time.push(particle.time);
    table.length.push(particle.length);
    table.resistance.push(particle.resistance);
    table.arrival.push(particle.arrival);
    table.survival.push(if decay > 0.0 { (-decay * particle.arrival).exp() } else { 1.0 });
    table.start.push(particle.start.into());
    table.end.push(particle.end.into());
}
