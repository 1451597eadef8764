//! Draws a random fracture network from a recipe.

use std::path::Path;

use serde::Serialize;

use crate::error::{Result, ensure};
use crate::io::output::Output;
use crate::io::{ending, networks};
use crate::network::Outline;
use crate::progress::{Observer, stop_if_cancelled};

/// What was drawn. A field's name is its JSON key.
#[derive(Serialize)]
pub struct DrawStatistics {
    pub dimension: usize,
    pub seed: u64,
    pub fractures: usize,
    pub fracture_area: f64,
    /// Fracture area per volume.
    pub p32: f64,
    /// Positions that were drawn again, as they made features too fine to mesh.
    pub rejected: usize,
}

/// Writes the network as the CSV file `target`. `seed` replaces the recipe's.
pub fn write_random_network(
    recipe_file: &Path,
    seed: Option<u64>,
    target: &Path,
    observer: &dyn Observer,
) -> Result<DrawStatistics> {
    ensure!(ending(target) == "csv", "networks are written as CSV; end {} in .csv", target.display());
    let mut recipe = networks::read_recipe(recipe_file)?;
    recipe.seed = seed.unwrap_or(recipe.seed);
    let (outlines, rejected) = recipe.draw(observer)?;
    stop_if_cancelled(observer)?;

    let mut output = Output::sparing([recipe_file]);
    output.file(target, |out| networks::write(out, &outlines, &recipe.bounds))?;
    output.commit()?;

    let fracture_area: f64 = outlines.iter().map(Outline::measure).sum();
    Ok(DrawStatistics {
        dimension: recipe.bounds.dimension(),
        seed: recipe.seed,
        fractures: outlines.len(),
        fracture_area,
        p32: fracture_area / recipe.bounds.measure(),
        rejected,
    })
}
