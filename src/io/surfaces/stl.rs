//! STL, as text or binary. All the solids of a file are one surface, and the stated normals are not used.

use super::{add_face, point_of};
use crate::error::{Result, bail, ensure, excerpt};
use crate::geometry::{Point, Triangle};

/// A binary file has 80 bytes of any text, and the number of triangles.
const HEADER: usize = 84;
/// Each triangle has a normal and three corners in single precision, and two spare bytes.
const RECORD: usize = 50;

/// Told by the length, since a binary header too may start with `solid`. A few bytes may trail.
pub fn is_binary(bytes: &[u8]) -> bool {
    let Some(&[a, b, c, d]) = bytes.get(HEADER - 4..HEADER) else { return false };
    (bytes.len() - HEADER) / RECORD == u32::from_le_bytes([a, b, c, d]) as usize
}

pub fn read_binary(bytes: &[u8]) -> Vec<Triangle> {
    let mut triangles = Vec::new();
    for record in bytes[HEADER..].as_chunks::<RECORD>().0 {
        let numbers = record.as_chunks::<4>().0;
        let corner = |first: usize| Point::from_fn(|axis, _| f32::from_le_bytes(numbers[first + axis]).into());
        triangles.push([3, 6, 9].map(corner));
    }
    triangles
}

pub fn is_text(text: &str) -> bool {
    text.trim_start().get(..5).is_some_and(|start| start.eq_ignore_ascii_case("solid"))
}

pub fn read_text(text: &str) -> Result<Vec<Triangle>> {
    let mut triangles = Vec::new();
    let mut corners = Vec::new();
    let mut is_open = false;
    for (number, line) in (1..).zip(text.lines()) {
        let mut words = line.split_whitespace();
        match words.next().unwrap_or_default().to_ascii_lowercase().as_str() {
            "vertex" => corners.push(point_of(words).map_err(|error| error.at(format!("line {number}")))?),
            "endloop" => {
                ensure!(corners.len() == 3, "line {number}: a facet needs three vertices; export the surface again");
                add_face(&std::mem::take(&mut corners), &mut triangles);
            }
            "endsolid" | "end" => is_open = false,
            "facet" | "outer" | "endfacet" => is_open = true,
            "" | "color" => {}
            word if word.starts_with("solid") => is_open = true,
            word => bail!("line {number}: `{}` is no keyword of STL; export the surface again", excerpt(word)),
        }
    }
    ensure!(!is_open && corners.is_empty(), "there is no `endsolid`, so the file is truncated; export it again");
    Ok(triangles)
}
