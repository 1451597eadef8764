//! FracMan's `.fab`. `PROPERTIES` names the columns. In `FRACTURE`, each has a row
//! `id n set properties...`, `n` rows `k x y z`, and a row `0 nx ny nz` that is not trusted.

use super::header::Property;
use super::{NetworkFile, numbers, outline, points};
use crate::error::{Result, bail, ensure, invalid};

type Lines<'a> = Vec<(usize, &'a str)>;

/// The lines of a section that are not empty, with their numbers.
fn section<'a>(text: &'a str, name: &str) -> Result<Lines<'a>> {
    let is_mark = |line: &str, word: &str| line.split_whitespace().map(str::to_uppercase).eq([word, name]);
    let mut lines = (1..).zip(text.lines().map(str::trim)).skip_while(|(_, line)| !is_mark(line, "BEGIN"));
    let Some((start, _)) = lines.next() else { return Ok(Vec::new()) };
    let mut body = Vec::new();
    for (number, line) in lines.filter(|(_, line)| !line.is_empty()) {
        if is_mark(line, "END") {
            return Ok(body);
        }
        body.push((number, line));
    }
    bail!("line {start}: BEGIN {name} has no END {name}; the file is truncated")
}

pub fn read(text: &str) -> Result<NetworkFile> {
    if let Some((number, _)) = section(text, "TESSFRACTURE")?.first() {
        bail!(
            "line {number}: tessellated fractures (TESSFRACTURE) are not supported; export them from FracMan as polygons"
        );
    }
    let name = |line: &str| line.split('"').nth(1).or(line.split_whitespace().last()).unwrap_or_default().to_owned();
    let columns: Vec<_> = section(text, "PROPERTIES")?.iter().map(|(_, line)| Property::named(&name(line))).collect();
    let (mut lines, mut network) = (section(text, "FRACTURE")?.into_iter().peekable(), NetworkFile::default());
    while let Some((number, line)) = lines.next() {
        let at = |number: usize| move |error: crate::Error| error.at(format!("line {number}"));
        let head = numbers(line.split_whitespace()).map_err(at(number))?;
        ensure!(
            head.len() >= 3 + columns.len() && head[1] >= 3.0 && head[1].fract() == 0.0,
            "line {number}: expected an id, a number of corners, a set and {} properties",
            columns.len()
        );
        let mut coordinates = Vec::new();
        for corner in 1..=head[1] as usize {
            let (number, line) =
                lines.next().ok_or_else(|| invalid!("line {number}: the fracture lacks corner {corner}"))?;
            let row = numbers(line.split_whitespace()).map_err(at(number))?;
            ensure!(row.len() == 4 && row[0] != 0.0, "line {number}: expected corner {corner} as `k x y z`");
            coordinates.extend(&row[1..]);
        }
        lines.next_if(|(_, line)| line.split_whitespace().count() == 4 && line.split_whitespace().next() == Some("0"));
        let mut outline = outline(head[0], points(&coordinates)).map_err(at(number))?;
        columns
            .iter()
            .zip(&head[3..])
            .for_each(|(column, &value)| column.iter().for_each(|column| column.set(&mut outline, value)));
        network.outlines.push(outline);
    }
    Ok(network)
}
