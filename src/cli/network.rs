use std::path::PathBuf;

use super::{Console, Summary};
use crate::case::FractureNetwork;
use crate::error::{Result, ensure};
use crate::io::ending;
use crate::io::networks::{Format, read_recipe};
use crate::io::output::require_usable_file;
use crate::workflow::network::draw_network;
use crate::workflow::network_file::NetworkContents;

/// Draw a random fracture network from a seed, or show what a network file holds
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  fissura network traces.geojson
  fissura network sets.toml --seed 7 -o fractures.csv

with this in sets.toml:
  box = [[0, 0, 0], [100, 100, 100]]
  [[set]]
  count = 30            # or p32 = 0.05
  dip = 70              # degrees; without it, any orientation
  dip_direction = 120
  kappa = 20            # Fisher concentration
  radius = { distribution = "power-law", min = 10, max = 40, exponent = 2.5 }
  # radius = { distribution = "log-normal", median = 15, sigma = 0.4 }, or a number
  aperture = { factor = 1e-4, exponent = 0.5 }    # factor * radius^exponent, or a number"#)]
pub struct NetworkCommand {
    /// A recipe (a box, and sets of fractures), or without --output a network file
    spec: PathBuf,
    /// The CSV file to write
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// A seed instead of the recipe's
    #[arg(long, requires = "output")]
    pub seed: Option<u64>,
    /// The format of a network file
    #[arg(long, value_name = "FORMAT", default_value = "auto", conflicts_with = "output")]
    pub network_format: Format,
}

impl NetworkCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let Some(output) = &self.output else {
            ensure!(ending(&self.spec) != "toml", "a recipe needs a file to write; add -o fractures.csv");
            let network = FractureNetwork::read_as(&self.spec, self.network_format.into(), console)?;
            return Ok(Summary::from(&NetworkContents::from(&network)));
        };
        require_usable_file(output)?;
        let (_, drawn) = draw_network(read_recipe(&self.spec)?, Some(&self.spec), self.seed, Some(output), console)?;
        let mut summary = Summary::from(&drawn);
        summary.wrote(output);
        Ok(summary)
    }
}
