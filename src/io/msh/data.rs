//! The sections `$NodeData`, `$ElementData` and `$ElementNodeData`, which are alike in all versions.
//!
//! Each starts with three lists, which are text in any file: strings (the name first), reals (the time), and
//! integers (the time step, the number of components, the number of records, and perhaps a partition).

use super::contents::unquoted;
use super::cursor::{Cursor, INT};
use crate::error::Result;
use crate::io::text;
use crate::mesh::field::{DataArray, FileArrays, Site};

/// Far more than any element has nodes, or any array components.
const MOST_VALUES: u64 = 1 << 12;

pub fn site_of(section: &[u8]) -> Option<Site> {
    match section {
        b"NodeData" => Some(Site::Nodes),
        b"ElementData" => Some(Site::Elements),
        b"ElementNodeData" => Some(Site::Corners),
        _ => None,
    }
}

/// The sections so far. An array may have one for each partition and each time step.
#[derive(Default)]
pub struct DataSections {
    pub arrays: FileArrays,
    /// The time step of each wanted array.
    steps: Vec<i64>,
}

struct Header {
    name: String,
    step: i64,
    components: usize,
    records: usize,
}

impl DataSections {
    /// Reads a section if its name is in the `request`.
    pub fn read(&mut self, cursor: &mut Cursor, site: Site, request: &[String]) -> Result<()> {
        let header = cursor.in_text(read_header)?;
        self.arrays.names.push(header.name.clone());
        if !request.contains(&header.name) {
            return Ok(());
        }
        let array = read_records(cursor, site, &header)?;
        cursor.require_section_end()?;
        let wanted = &mut self.arrays.wanted;
        let Some(earlier) = wanted.iter().position(|known| known.name == array.name && known.site == site) else {
            wanted.push(array);
            self.steps.push(header.step);
            return Ok(());
        };
        if wanted[earlier].components != array.components {
            let message = format!("two arrays are named `{}`, and differ in their components; rename one", array.name);
            return Err(cursor.fault(message));
        }
        if header.step == self.steps[earlier] {
            wanted[earlier].append(array);
            return Ok(());
        }
        self.arrays.with_time_steps.push(header.name);
        if header.step > self.steps[earlier] {
            self.steps[earlier] = header.step;
            wanted[earlier] = array;
        }
        Ok(())
    }
}

fn read_header(cursor: &mut Cursor) -> Result<Header> {
    let strings: Vec<_> = (0..cursor.count(INT, 2)?).map(|_| text::decode(cursor.next_line())).collect();
    let real_count = cursor.count(INT, 2)?;
    cursor.skip_reals(real_count)?;
    let integer_count = cursor.count(INT, 2)?;
    if integer_count < 3 {
        return Err(cursor.fault("a data section needs three integer tags: time step, components and records"));
    }
    let step = cursor.int()?;
    let components = value_count(cursor)?;
    let records = cursor.count(INT, 4)?;
    cursor.skip_ints(integer_count - 3)?;
    let name = strings.first().map_or("", |name| unquoted(name.trim()));
    Ok(Header { name: name.into(), step, components, records })
}

fn value_count(cursor: &mut Cursor) -> Result<usize> {
    match cursor.unsigned(INT)? {
        count @ 1..=MOST_VALUES => Ok(count as usize),
        count => Err(cursor.fault(format!("there cannot be {count} components or nodes; save the file again"))),
    }
}

/// Records in the order of the file.
#[derive(Default)]
struct RecordBatch {
    tags: Vec<u64>,
    values: Vec<f64>,
    ends: Vec<usize>,
}

/// A record is a tag, which is an `int` even in version 4.1; for corners, their number; and the values.
fn read_records(cursor: &mut Cursor, site: Site, header: &Header) -> Result<DataArray> {
    let read_record = |cursor: &mut Cursor, batch: &mut RecordBatch| {
        batch.tags.push(cursor.unsigned(INT)?);
        let tuples = if site == Site::Corners { value_count(cursor)? } else { 1 };
        for _ in 0..tuples * header.components {
            batch.values.push(cursor.real()?);
        }
        if site == Site::Corners {
            batch.ends.push(batch.values.len());
        }
        Ok(())
    };
    let record_bytes = (site != Site::Corners).then_some(INT + header.components * size_of::<f64>());
    let mut array = DataArray::new(&header.name, site, header.components);
    for RecordBatch { tags, values, ends } in cursor.records(header.records, record_bytes, read_record)? {
        array.append(DataArray { tags, values, ends, ..DataArray::new("", site, header.components) });
    }
    Ok(array)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::prelude::*;

    use crate::error::Result;
    use crate::expr::{Field, Medium};
    use crate::geometry::Point;
    use crate::io::msh::read_with_arrays;
    use crate::mesh::field::{FieldGrid, GridField};
    use crate::progress::Silent;
    use crate::testing::seeded;

    /// A triangle whose corners have `k = 1 + 3 x + 6 y`, in each kind of section.
    const FILE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n90 0 1 0\n$EndNodes\n\
        $Elements\n1\n7 2 0 1 2 90\n$EndElements\n\
        $NodeData\n1\n\"k\"\n0\n3\n0\n1\n2\n90 7\n1 1\n$EndNodeData\n\
        $NodeData\n1\n\"k\"\n0\n4\n0\n1\n1\n2\n2 4\n$EndNodeData\n\
        $ElementData\n1\n\"k\"\n1\n0.5\n3\n0\n1\n1\n7 4\n$EndElementData\n\
        $ElementNodeData\n1\n\"k\"\n0\n3\n0\n1\n1\n7 3 1 4 7\n$EndElementNodeData\n";

    fn values_at(bytes: &[u8], point: &Point) -> Result<Vec<f64>> {
        let (elements, arrays) = read_with_arrays(bytes, &["k".into()], &Silent)?;
        let grid = Arc::new(FieldGrid::new("file", &elements)?);
        let mut values = Vec::new();
        for array in &arrays.wanted {
            values.push(GridField::new("k", grid.clone(), array, true)?.value(point, 0, Medium::Any));
        }
        Ok(values)
    }

    #[test]
    fn sections_of_one_step_are_joined() {
        assert_eq!(values_at(FILE.as_bytes(), &Point::new(0.25, 0.125, 0.0)).unwrap(), [2.5, 4.0, 2.5]);
    }

    #[test]
    fn a_wrong_count_is_refused() {
        let error = values_at(FILE.replace("1\n2\n90 7", "1\n1\n90 7").as_bytes(), &Point::zeros()).unwrap_err();
        assert!(error.to_string().contains("by its count"), "{error}");
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn damaged_sections_never_panic(edits in prop::collection::vec((0..FILE.len(), b'\n'..=b'9'), 1..4)) {
            let mut bytes = FILE.as_bytes().to_vec();
            for (at, byte) in edits {
                bytes[at] = byte;
            }
            let _ = values_at(&bytes, &Point::new(0.5, 0.0, 0.0));
        }
    }
}
