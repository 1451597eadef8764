//! Wavefront OBJ. All the faces of a file are one surface.

use super::{add_face, point_of};
use crate::error::{Result, bail, ensure, excerpt, invalid};
use crate::geometry::{Point, Triangle};
use crate::limits;

pub fn is_one(text: &str) -> bool {
    let has = |keyword: &str| text.lines().any(|line| line.split_whitespace().next() == Some(keyword));
    has("v") && has("f")
}

pub fn read(text: &str) -> Result<Vec<Triangle>> {
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    let mut statement = String::new();
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.split('#').next().unwrap_or_default().trim();
        // A backslash joins the next line to this one.
        statement += line.trim_end_matches('\\');
        statement.push(' ');
        if !line.ends_with('\\') {
            read_statement(&statement, &mut vertices, &mut triangles)
                .map_err(|error| error.at(format!("line {number}")))?;
            statement.clear();
        }
    }
    Ok(triangles)
}

fn read_statement(statement: &str, vertices: &mut Vec<Point>, triangles: &mut Vec<Triangle>) -> Result<()> {
    let mut words = statement.split_whitespace();
    match words.next().unwrap_or_default() {
        "v" | "V" => vertices.push(point_of(words)?),
        "f" | "F" | "fo" => {
            let corners = words.map(|word| vertex(word, vertices)).collect::<Result<Vec<_>>>()?;
            let most = limits::CORNERS;
            ensure!((3..=most).contains(&corners.len()), "a face needs from 3 to {most} vertices; correct it");
            add_face(&corners, triangles);
        }
        "surf" => bail!("a free-form surface cannot be read; export it as a polygon mesh"),
        _ => {}
    }
    Ok(())
}

/// The vertex of `7`, `7/2` or `7/2/5`. They count from 1, or back from the latest if negative.
fn vertex(word: &str, vertices: &[Point]) -> Result<Point> {
    let number: Option<isize> = word.split('/').next().and_then(|digits| digits.parse().ok());
    let index = match number {
        Some(number @ 1..) => Some(number as usize - 1),
        Some(number) => vertices.len().checked_add_signed(number),
        None => None,
    };
    let missing = || invalid!("there is no vertex `{}` above this line; they count from 1", excerpt(word));
    index.and_then(|index| vertices.get(index)).copied().ok_or_else(missing)
}
