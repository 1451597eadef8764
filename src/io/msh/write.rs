//! Writes MSH 4.1. Nodes and elements are numbered from 1, and each set of groups is an entity.

use std::io::{Result as IoResult, Write};

use super::element_type::first_order_code;
use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Point};
use crate::io::text::exact;
use crate::mesh::Elements;
use crate::table::{Interner, widen};

pub fn require_writable(elements: &Elements) -> Result<()> {
    let is_standard = elements.blocks.iter().all(|block| first_order_code(block.shape).is_some());
    ensure!(is_standard, "the MSH format has no general polygons or polyhedra; write a .vtu file instead");
    Ok(())
}

/// `origins` become the node data `vertex`. See [`require_writable`] first.
pub fn write(out: &mut impl Write, elements: &Elements, origins: Option<&[u64]>, is_binary: bool) -> IoResult<()> {
    // An entity is a dimension and a set of groups. Its tag is its number, from 1.
    let mut entities = Interner::default();
    let mut block_entities = Vec::new();
    for block in &elements.blocks {
        let number = entities.number((block.shape.dimension(), block.groups.clone()));
        block_entities.push(i64::from(number) + 1);
    }
    let mut file = MshWriter { out, is_binary, elements };
    file.format()?;
    file.physical_names()?;
    file.entities(entities.values())?;
    file.nodes(&block_entities)?;
    file.elements(&block_entities)?;
    if let Some(origins) = origins {
        file.origins(origins)?;
    }
    Ok(())
}

/// A number, with the C type that it has in binary.
enum CNumber {
    Int(i64),
    Size(usize),
    Real(f64),
}

use CNumber::{Int, Real, Size};

fn coordinates(point: Point) -> [CNumber; 3] {
    [point.x, point.y, point.z].map(Real)
}

struct MshWriter<'a, W> {
    out: &'a mut W,
    is_binary: bool,
    elements: &'a Elements,
}

impl<W: Write> MshWriter<'_, W> {
    /// In text, a record is a line.
    fn record(&mut self, numbers: impl IntoIterator<Item = CNumber>) -> IoResult<()> {
        if self.is_binary {
            for number in numbers {
                match number {
                    Int(value) => self.out.write_all(&(value as i32).to_le_bytes())?,
                    Size(value) => self.out.write_all(&(value as u64).to_le_bytes())?,
                    Real(value) => self.out.write_all(&value.to_le_bytes())?,
                }
            }
            return Ok(());
        }
        let mut gap = "";
        for number in numbers {
            match number {
                Int(value) => write!(self.out, "{gap}{value}")?,
                Size(value) => write!(self.out, "{gap}{value}")?,
                Real(value) => write!(self.out, "{gap}{}", exact(value))?,
            }
            gap = " ";
        }
        writeln!(self.out)
    }

    /// Ends a section of records.
    fn end(&mut self, section: &str) -> IoResult<()> {
        if self.is_binary {
            writeln!(self.out)?;
        }
        writeln!(self.out, "$End{section}")
    }

    /// The header of `$Nodes` or `$Elements`: blocks, items, and the least and greatest tag.
    fn header(&mut self, block_count: usize, item_count: usize) -> IoResult<()> {
        self.record([block_count, item_count, 1, item_count].map(Size))
    }

    fn format(&mut self) -> IoResult<()> {
        writeln!(self.out, "$MeshFormat\n4.1 {} 8", u8::from(self.is_binary))?;
        if self.is_binary {
            // This shows the byte order.
            self.record([Int(1)])?;
        }
        self.end("MeshFormat")
    }

    fn physical_names(&mut self) -> IoResult<()> {
        let named: Vec<_> = self.elements.groups.iter().filter(|group| group.name != group.tag.to_string()).collect();
        if named.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "$PhysicalNames\n{}", named.len())?;
        for group in named {
            // The format cannot escape a quote, and Gmsh reads at most 128 characters.
            let name = group.name.replace('"', "'").replace(char::is_control, " ");
            writeln!(self.out, "{} {} \"{}\"", group.dimension, group.tag, &name[..name.floor_char_boundary(127)])?;
        }
        writeln!(self.out, "$EndPhysicalNames")
    }

    fn entities(&mut self, entities: &[(usize, Vec<u32>)]) -> IoResult<()> {
        let mut by_dimension: [Vec<(i64, &[u32])>; 4] = Default::default();
        for (tag, (dimension, groups)) in (1..).zip(entities) {
            by_dimension[*dimension].push((tag, groups));
        }
        writeln!(self.out, "$Entities")?;
        self.record(by_dimension.iter().map(|list| Size(list.len())))?;
        let bounds = Bounds::of(self.elements.points.iter().copied());
        for (dimension, list) in by_dimension.iter().enumerate() {
            for &(tag, groups) in list {
                self.entity(dimension, tag, groups, &bounds)?;
            }
        }
        self.end("Entities")
    }

    /// A point has a place. Other entities have a box, and a list of those that bound them, here empty.
    fn entity(&mut self, dimension: usize, tag: i64, groups: &[u32], bounds: &Bounds) -> IoResult<()> {
        let mut numbers = vec![Int(tag)];
        numbers.extend(coordinates(bounds.min));
        if dimension > 0 {
            numbers.extend(coordinates(bounds.max));
        }
        numbers.push(Size(groups.len()));
        numbers.extend(widen(groups).map(|group| Int(self.elements.groups[group].tag)));
        if dimension > 0 {
            numbers.push(Size(0));
        }
        self.record(numbers)
    }

    /// All nodes are one block, on an entity of the highest dimension.
    fn nodes(&mut self, block_entities: &[i64]) -> IoResult<()> {
        let Elements { points, blocks, .. } = self.elements;
        let dimensions = blocks.iter().map(|block| block.shape.dimension());
        let highest = dimensions.zip(block_entities.iter().copied()).max_by_key(|&(dimension, _)| dimension);
        let (dimension, entity) = highest.unwrap_or((0, 1));
        let is_parametric = Int(0);

        writeln!(self.out, "$Nodes")?;
        self.header(1, points.len())?;
        self.record([Int(dimension as i64), Int(entity), is_parametric, Size(points.len())])?;
        for tag in 1..=points.len() {
            self.record([Size(tag)])?;
        }
        for &point in points {
            self.record(coordinates(point))?;
        }
        self.end("Nodes")
    }

    fn elements(&mut self, block_entities: &[i64]) -> IoResult<()> {
        let blocks = &self.elements.blocks;
        writeln!(self.out, "$Elements")?;
        self.header(blocks.len(), blocks.iter().map(|block| block.tags.len()).sum())?;
        let mut tag = 0;
        for (block, &entity) in blocks.iter().zip(block_entities) {
            let code = first_order_code(block.shape).unwrap_or(0);
            self.record([Int(block.shape.dimension() as i64), Int(entity), Int(code), Size(block.tags.len())])?;
            for row in block.nodes.rows() {
                tag += 1;
                let node_tags = widen(row).map(|node| node + 1);
                self.record(std::iter::once(tag).chain(node_tags).map(Size))?;
            }
        }
        self.end("Elements")
    }

    fn origins(&mut self, origins: &[u64]) -> IoResult<()> {
        writeln!(self.out, "$NodeData")?;
        // One string, the name; one real, the time; three integers: step, components and nodes.
        writeln!(self.out, "1\n\"vertex\"\n1\n0\n3\n0\n1\n{}", self.elements.points.len())?;
        for (tag, &origin) in (1..).zip(origins) {
            self.record([Int(tag), Real(origin as f64)])?;
        }
        self.end("NodeData")
    }
}
