use std::path::PathBuf;

use super::describe::intensity_name;
use super::{Console, Summary};
use crate::error::{Result, rounded};
use crate::workflow::network::write_random_network;

/// Draw a random fracture network from a seed
#[derive(clap::Args)]
#[command(after_help = r#"Example:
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
    /// The recipe: a box, and sets of fractures
    spec: PathBuf,
    /// The CSV file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// A seed instead of the recipe's
    #[arg(long)]
    seed: Option<u64>,
}

impl NetworkCommand {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let drawn = write_random_network(&self.spec, self.seed, &self.output, console)?;
        let mut summary = Summary::new(&drawn);
        summary.line("fractures", format!("{} from seed {}", drawn.fractures, drawn.seed));
        summary.line(intensity_name(drawn.dimension), rounded(drawn.p32, 6));
        summary.line("rejected", format!("{} positions, for features too fine to mesh", drawn.rejected));
        summary.wrote(&self.output);
        Ok(summary)
    }
}
