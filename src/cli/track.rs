use std::path::PathBuf;

use super::input::default_folder;
use super::tracer_flags::FlowFlags;
use super::{Console, Summary};
use crate::error::Result;
use crate::io::number::count;
use crate::workflow::track_request::{KEPT_PATHS, ParticleStart, TrackRequest};

/// Follow particles through the steady flow, to their exits and travel times
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fissura track case.toml --from inlet --particles 100000 -o paths\n  fissura track case.toml --from producer --backward\n  fissura track case.toml --points canisters.csv"
)]
pub struct TrackCommand {
    /// The case file
    case: PathBuf,
    /// The boundary or well to start from, in proportion to its flux; or `sources`, or `sinks`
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
    /// How many paths to write for ParaView
    #[arg(long, value_name = "N", default_value_t = KEPT_PATHS, value_parser = count)]
    paths: usize,
    /// The folder to write; open its report.html or paths.vtu [default: results/CASE-track]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    flow: FlowFlags,
}

impl TrackCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let (case, options) = self.flow.read_case(&self.case, console)?;
        let start = match self.points {
            Some(path) => ParticleStart::File(path),
            None => ParticleStart::Named(self.from.unwrap_or_default()),
        };
        let request = TrackRequest {
            start,
            particles: self.particles,
            seed: self.seed,
            backward: self.backward,
            paths: self.paths,
            flow: Some(options),
            error: self.flow.error.control(),
            folder: Some(self.output.unwrap_or_else(|| default_folder(&self.case, "-track"))),
        };
        Ok(Summary::from(&case.track(&request, console)?))
    }
}
