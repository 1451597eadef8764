//! The TOML recipe of a random network.

use std::path::Path;

use crate::error::Result;
use crate::geometry::Point;
use crate::io::text;
use crate::io::toml::{Document, Item};
use crate::limits;
use crate::network::random::{Amount, Recipe, Set, Size, SizeLaw};

pub fn read_recipe(path: &Path) -> Result<Recipe> {
    let (name, text) = (path.display().to_string(), text::read(path)?);
    recipe_in(&Document::parse(&name, &text)?)
}

pub fn recipe_in(document: &Document) -> Result<Recipe> {
    let root = document.root().with_keys("seed box min_feature set")?;
    let bounds = root.needs("box")?.bounds(Item::number)?;
    root.needs("set")?;
    let keys = match bounds.dimension() {
        2 => "name count p21 p10 angle kappa radius aperture permeability transmissivity",
        _ => {
            "name count p32 p10 dip dip_direction trend plunge kappa radius aperture permeability transmissivity \
              corners equal_area"
        }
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
    let amount = match set.one_of(&["count", "p32", "p21", "p10"])? {
        Some(count) if count.key == "count" => Amount::Count(bounded(&count, 1..=limits::FRACTURES)?),
        Some(frequency) if frequency.key == "p10" => Amount::Frequency(frequency.positive()?),
        Some(intensity) => Amount::Intensity(intensity.positive()?),
        None => return Err(set.fault("needs `count`, `p10`, or `p32` (`p21` in 2D)")),
    };
    let pole = read_pole(set)?;
    let kappa = set.read("kappa", not_negative)?;
    set.one_of(&["permeability", "transmissivity"])?;
    Ok(Set {
        name: set.read("name", Item::name)?.unwrap_or_else(|| format!("set{}", index + 1)),
        amount,
        pole: pole.unwrap_or(Point::ith(dimension - 1, 1.0)),
        kappa: kappa.unwrap_or(if pole.is_some() { f64::MAX } else { 0.0 }),
        size: read_size(&set.needs("radius")?)?,
        aperture: set.read("aperture", |item| read_size_law(item, "factor exponent"))?,
        transmissivity: set.read("transmissivity", |item| read_size_law(item, "factor exponent sigma_log10"))?,
        permeability: set.read("permeability", Item::positive)?,
        corners: set.read("corners", |item| bounded(item, 3..=limits::CORNERS))?.unwrap_or(8),
        has_equal_area: set.read("equal_area", Item::boolean)?,
    })
}

/// x is east and y is north. A dip direction and a trend are clockwise from north, and a plunge is downward.
fn read_pole(set: &Item) -> Result<Option<Point>> {
    if let Some(angle) = set.read("angle", Item::number)?.map(f64::to_radians) {
        return Ok(Some(Point::new(-angle.sin(), angle.cos(), 0.0)));
    }
    let [dip, direction] = if set.get("trend").or(set.get("plunge")).is_some() {
        set.one_of(&["dip", "plunge"])?;
        set.one_of(&["dip_direction", "trend"])?;
        [90.0 - set.needs("plunge")?.number()?, (set.needs("trend")?.number()? + 180.0) % 360.0]
    } else {
        let direction = set.read("dip_direction", Item::number)?;
        let Some(dip) = set.read("dip", Item::number)? else { return Ok(None) };
        [dip, direction.unwrap_or(0.0)]
    }
    .map(f64::to_radians);
    Ok(Some(Point::new(dip.sin() * direction.sin(), dip.sin() * direction.cos(), dip.cos())))
}

fn read_size_law(item: &Item, keys: &str) -> Result<SizeLaw> {
    if !item.is_table() {
        return Ok(SizeLaw { factor: item.positive()?, exponent: 0.0, sigma_log10: 0.0 });
    }
    let factor = item.with_keys(keys)?.needs("factor")?.positive()?;
    let sigma_log10 = item.read("sigma_log10", not_negative)?;
    // A scatter needs no dependence on the size.
    let is_plain_scatter = sigma_log10.is_some() && item.get("exponent").is_none();
    let exponent = if is_plain_scatter { 0.0 } else { item.needs("exponent")?.number()? };
    Ok(SizeLaw { factor, exponent, sigma_log10: sigma_log10.unwrap_or(0.0) })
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
