use std::path::PathBuf;

use super::flow_flags::FlowFlags;
use super::input::default_folder;
use super::{Console, Summary};
use crate::case::Case;
use crate::error::Result;
use crate::io::number::{count, positive};
use crate::workflow::track_request::{KEPT_PATHS, ParticleStart, TrackRequest};

/// Follow particles through the steady flow, to their exits and travel times
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura track case.toml --from inlet --particles 100000 -o paths\n  fissura track case.toml --from producer --backward\n  fissura track case.toml --points canisters.csv"
)]
pub struct TrackCommand {
    /// The case file
    case: PathBuf,
    /// The boundary or well to start from, in proportion to its flux; a pattern such as 'hole_*'; `sources`; or `sinks`
    #[arg(long, value_name = "NAME", required_unless_present = "points", conflicts_with = "points")]
    from: Option<String>,
    /// A CSV file of points to start from, with x, y and z in each row
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// How many to follow [default: 10000, or one for each point]
    #[arg(long, value_name = "N", value_parser = count)]
    particles: Option<usize>,
    /// One seed gives one result, on any number of threads
    #[arg(long, default_value = "0")]
    seed: u64,
    /// Go against the flow, to where the water came from
    #[arg(long)]
    backward: bool,
    /// Stop those that are still on their way at this time
    #[arg(long, value_name = "TIME", value_parser = positive)]
    until: Option<f64>,
    /// How many paths to write for ParaView
    #[arg(long, value_name = "N", default_value_t = KEPT_PATHS, value_parser = count)]
    paths: usize,
    /// The folder to write; open its report.html or paths.vtu [default: results/CASE-track]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    pub flow: FlowFlags,
}

impl TrackCommand {
    pub fn run(mut self, console: &Console) -> Result<Summary> {
        self.output.get_or_insert(default_folder(&self.case, "-track"));
        let case = self.flow.meshing.read_case(&self.case, None, console)?;
        let start = self.start().expect("the command line needs --from or --points");
        Ok(Summary::from(&case.track(&self.request(&case, start)?, console)?))
    }

    pub fn start(&self) -> Option<ParticleStart> {
        self.points.clone().map(ParticleStart::File).or(self.from.clone().map(ParticleStart::Named))
    }

    pub fn request(self, case: &Case, start: ParticleStart) -> Result<TrackRequest> {
        Ok(TrackRequest {
            start,
            particles: self.particles,
            seed: self.seed,
            backward: self.backward,
            until: self.until,
            paths: self.paths,
            flow: Some(self.flow.numerics.one_run(case.scheme)?),
            error: self.flow.error.control(),
            folder: self.output,
        })
    }
}
