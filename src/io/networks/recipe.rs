//! The TOML recipe of a random network.

use std::path::Path;

use crate::error::Result;
use crate::geometry::Point;
use crate::io::text;
use crate::io::toml::{Document, Item};
use crate::limits;
use crate::network::random::{Amount, Recipe, Set, Size};

pub fn read_recipe(path: &Path) -> Result<Recipe> {
    let (name, text) = (path.display().to_string(), text::read(path)?);
    recipe_in(&Document::parse(&name, &text)?)
}

pub fn recipe_in(document: &Document) -> Result<Recipe> {
    let root = document.root().with_keys("seed box min_feature set")?;
    let bounds = root.needs("box")?.bounds(Item::number)?;
    root.needs("set")?;
    let keys = match bounds.dimension() {
        2 => "name count p21 angle kappa radius aperture permeability",
        _ => "name count p32 dip dip_direction kappa radius aperture permeability corners equal_area",
    };
    Ok(Recipe {
        seed: root.read("seed", Item::count)?.unwrap_or(0) as u64,
        bounds,
        min_feature: root.read("min_feature", not_negative)?,
        sets: root
            .tables("set", keys)?
            .iter()
            .enumerate()
            .map(|(k, set)| read_set(set, k, bounds.dimension()))
            .collect::<Result<_>>()?,
    })
}

fn not_negative(item: &Item) -> Result<f64> {
    let number = item.number()?;
    item.require(number >= 0.0, "cannot be negative")?;
    Ok(number)
}

fn read_set(set: &Item, index: usize, dimension: usize) -> Result<Set> {
    let bounded = |item: &Item, range: std::ops::RangeInclusive<usize>| {
        let count = item.count()?;
        item.require(range.contains(&count), &format!("must be from {} to the limit of {}", range.start(), range.end()))
            .map(|()| count)
    };
    let amount = match set.one_of(&["count", "p32", "p21"])? {
        Some(count) if count.key == "count" => Amount::Count(bounded(&count, 1..=limits::FRACTURES)?),
        Some(intensity) => Amount::Intensity(intensity.positive()?),
        None => return Err(set.fault("needs `count`, or `p32` (`p21` in 2D)")),
    };
    let angle = |key| set.read(key, |item| item.number().map(f64::to_radians));
    let (trend, dip, azimuth) = (angle("angle")?, angle("dip")?, angle("dip_direction")?.unwrap_or(0.0));
    // x is east and y is north; a dip direction is clockwise from north.
    let pole = match (dimension, trend.unwrap_or(0.0), dip.unwrap_or(0.0)) {
        (2, trend, _) => Point::new(-trend.sin(), trend.cos(), 0.0),
        (_, _, dip) => Point::new(dip.sin() * azimuth.sin(), dip.sin() * azimuth.cos(), dip.cos()),
    };
    let kappa = set.read("kappa", not_negative)?;
    let aperture = |item: &Item| match item.is_table() {
        true => {
            Ok([item.with_keys("factor exponent")?.needs("factor")?.positive()?, item.needs("exponent")?.number()?])
        }
        false => Ok([item.positive()?, 0.0]),
    };
    Ok(Set {
        name: set.read("name", Item::name)?.unwrap_or_else(|| format!("set{}", index + 1)),
        amount,
        pole,
        kappa: kappa.unwrap_or(if trend.or(dip).is_some() { f64::MAX } else { 0.0 }),
        size: read_size(&set.needs("radius")?)?,
        aperture: set.read("aperture", aperture)?,
        permeability: set.read("permeability", Item::positive)?,
        corners: set.read("corners", |item| bounded(item, 3..=limits::CORNERS))?.unwrap_or(8),
        has_equal_area: set.read("equal_area", Item::boolean)?,
    })
}

#[derive(Clone, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Distribution {
    PowerLaw,
    LogNormal,
}

fn read_size(radius: &Item) -> Result<Size> {
    if !radius.is_table() {
        return radius.positive().map(Size::Fixed);
    }
    let positive = |key| radius.needs(key)?.positive();
    match radius.needs("distribution")?.choice()? {
        Distribution::PowerLaw => {
            radius.with_keys("distribution min max exponent")?;
            let (min, max) = (positive("min")?, positive("max")?);
            radius.require(min <= max, "has `min` above `max`; swap them")?;
            Ok(Size::PowerLaw { min, max, exponent: radius.needs("exponent")?.number()? })
        }
        Distribution::LogNormal => {
            radius.with_keys("distribution median sigma")?;
            Ok(Size::LogNormal { median: positive("median")?, sigma: positive("sigma")? })
        }
    }
}
