use std::path::PathBuf;

use serde_json::json;

use super::{Console, Summary};
use crate::error::{Result, ensure, rounded};
use crate::io::output::Output;
use crate::io::{ending, networks};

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
pub struct Network {
    /// The recipe: a box, and sets of fractures
    spec: PathBuf,
    /// The CSV file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// A seed instead of the recipe's
    #[arg(long)]
    seed: Option<u64>,
}

impl Network {
    pub fn run(self, console: &Console) -> Result<Summary> {
        ensure!(ending(&self.output) == "csv", "networks are written as CSV; end {} in .csv", self.output.display());
        let mut recipe = networks::read_recipe(&self.spec)?;
        recipe.seed = self.seed.unwrap_or(recipe.seed);
        let (outlines, rejected) = recipe.draw(console)?;
        let mut output = Output::sparing([&self.spec]);
        output.file(&self.output, |out| networks::write(out, &outlines, &recipe.bounds))?;

        let (area, dimension) =
            (outlines.iter().map(|outline| outline.measure()).sum::<f64>(), recipe.bounds.dimension());
        let (mut summary, intensity) = (Summary::default(), area / recipe.bounds.measure());
        summary.extend(json!({
            "dimension": dimension, "seed": recipe.seed, "fractures": outlines.len(), "fracture_area": area, "p32": intensity, "rejected": rejected
        }));
        summary.line("fractures", format!("{} from seed {}", outlines.len(), recipe.seed));
        summary.line(if dimension == 3 { "P32" } else { "P21" }, rounded(intensity, 6));
        summary.line("rejected", format!("{rejected} positions, for features too fine to mesh"));
        summary.wrote(&self.output);
        output.commit().map(|()| summary)
    }
}
