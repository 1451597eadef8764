//! The `polygons.dat` of dfnWorks: `nPolygons: N`, then `n {x, y, z} {x, y, z} ...` on each line.

use super::{NetworkFile, numbers, outline, points};
use crate::error::{Result, ensure, invalid};

pub fn read(text: &str) -> Result<NetworkFile> {
    let mut lines =
        (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let announced = lines.next().and_then(|(_, line)| line.split_once(':')?.1.trim().parse::<usize>().ok());
    let announced = announced.ok_or_else(|| invalid!("the first line must be `nPolygons: N`"))?;
    let mut network = NetworkFile::default();
    for (number, line) in lines {
        let polygon = || {
            let values = numbers(line.split(['{', '}', ',', ' ', '\t']).filter(|word| !word.is_empty()))?;
            let is_whole = values.len() >= 10 && values[0] * 3.0 + 1.0 == values.len() as f64;
            ensure!(is_whole && line.ends_with('}'), "expected a count of 3 or more and then that many {{x, y, z}}");
            outline(network.outlines.len() + 1, points(&values[1..]))
        };
        network.outlines.push(polygon().map_err(|error| error.at(format!("line {number}")))?);
    }
    let found = network.outlines.len();
    ensure!(
        found == announced,
        "line 1 announces {announced} polygons and there are {found}; the file is truncated or was edited"
    );
    Ok(network)
}
