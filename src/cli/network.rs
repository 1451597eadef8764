use std::collections::BTreeMap;
use std::path::PathBuf;

use super::describe::intensity_name;
use super::{Console, Summary};
use crate::case::FractureNetwork;
use crate::error::{Result, counted, ensure, rounded};
use crate::io::ending;
use crate::io::networks::{Format, read_recipe};
use crate::io::output::require_usable_file;
use crate::workflow::network::{DrawStatistics, draw_network};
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
    output: Option<PathBuf>,
    /// A seed instead of the recipe's
    #[arg(long, requires = "output")]
    seed: Option<u64>,
    /// The format of a network file
    #[arg(long, value_name = "FORMAT", default_value = "auto", conflicts_with = "output")]
    network_format: Format,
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

impl From<&DrawStatistics> for Summary {
    fn from(drawn: &DrawStatistics) -> Self {
        let mut summary = Self::new(drawn);
        summary.line("fractures", format!("{} from seed {}", drawn.fractures, drawn.seed));
        summary.line(intensity_name(drawn.dimension), rounded(drawn.p32, 6));
        summary.line("rejected", format!("{} positions, for features too fine to mesh", drawn.rejected));
        summary
    }
}

impl From<&NetworkContents> for Summary {
    fn from(contents: &NetworkContents) -> Self {
        let mut summary = Self::new(contents);
        let measure = if contents.dimension == 3 { "area" } else { "length" };
        let total = rounded(contents.fracture_area, 9);
        summary.line("fractures", format!("{} in {}D, {measure} {total}", contents.fractures, contents.dimension));
        summary.line("extent", as_box(&contents.extent));
        if let Some(domain) = &contents.domain {
            summary.line("box", as_box(domain));
        }
        let groups = contents.groups.iter().map(|(name, &count)| format!("{name}: {}", counted(count, "fracture")));
        summary.lines("groups", groups);

        let mut properties = BTreeMap::<&str, Vec<f64>>::new();
        for (key, &value) in contents.outlines.iter().flat_map(|outline| &outline.properties) {
            properties.entry(key).or_default().push(value);
        }
        summary.lines("properties", properties.iter().map(|(key, values)| range_of(key, values)));
        summary
    }
}

/// As a case file writes a `box`.
fn as_box(corners: &[Vec<f64>; 2]) -> String {
    let [lower, upper] = corners.each_ref().map(|corner| coordinates(corner));
    format!("[[{lower}], [{upper}]]")
}

fn coordinates(point: &[f64]) -> String {
    point.iter().map(|&coordinate| rounded(coordinate, 11)).collect::<Vec<_>>().join(", ")
}

fn range_of(property: &str, values: &[f64]) -> String {
    let least = rounded(values.iter().copied().fold(f64::INFINITY, f64::min), 4);
    let most = rounded(values.iter().copied().fold(f64::NEG_INFINITY, f64::max), 4);
    format!("{property} from {least} to {most}, on {}", counted(values.len(), "fracture"))
}
