//! Draws a random fracture network from a recipe.

use std::path::Path;

use serde::Serialize;

use crate::case::FractureNetwork;
use crate::error::{Result, ensure};
use crate::io::output::{Output, require_usable_file};
use crate::io::{ending, networks};
use crate::network::random::Recipe;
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

/// `seed` replaces the recipe's. The network is also written as the CSV file `target`, if there is one.
pub fn draw_network(
    mut recipe: Recipe,
    recipe_file: Option<&Path>,
    seed: Option<u64>,
    target: Option<&Path>,
    observer: &dyn Observer,
) -> Result<(FractureNetwork, DrawStatistics)> {
    if let Some(target) = target {
        require_usable_file(target)?;
        ensure!(ending(target) == "csv", "networks are written as CSV; end {} in .csv", target.display());
    }
    recipe.seed = seed.unwrap_or(recipe.seed);
    let (outlines, rejected) = recipe.draw(observer)?;
    stop_if_cancelled(observer)?;
    if let Some(target) = target {
        let mut output = Output::sparing(recipe_file);
        output.file(target, |out| networks::write(out, &outlines, &recipe.bounds))?;
        output.commit()?;
    }

    let network = FractureNetwork { outlines, bounds: Some(recipe.bounds), file: recipe_file.map(Path::to_owned) };
    let statistics = DrawStatistics {
        dimension: recipe.bounds.dimension(),
        seed: recipe.seed,
        fractures: network.outlines.len(),
        fracture_area: network.area(),
        p32: network.area() / recipe.bounds.measure(),
        rejected,
    };
    Ok((network, statistics))
}
