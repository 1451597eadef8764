//! Writes MSH 4.1. Nodes and elements are numbered from 1, and each set of groups is an entity.

use std::io::{Result as IoResult, Write};

use super::TYPES;
use crate::error::{Result, ensure};
use crate::geometry::Bounds;
use crate::io::text::exact;
use crate::mesh::{Block, Elements};
use crate::table::{Interner, widen};

fn type_code(block: &Block) -> Option<i64> {
    TYPES.iter().find(|(shape, _)| *shape == block.shape).map(|(_, types)| types[0].0)
}

pub fn require_writable(elements: &Elements) -> Result<()> {
    let is_standard = elements.blocks.iter().all(|block| type_code(block).is_some());
    ensure!(is_standard, "the MSH format has no general polygons or polyhedra; write a .vtu file instead");
    Ok(())
}

enum Field {
    Int(i64),
    Size(usize),
    Real(f64),
}

use Field::{Int, Real, Size};

struct Encoder<'a, W> {
    out: &'a mut W,
    binary: bool,
}

impl<W: Write> Encoder<'_, W> {
    fn record(&mut self, fields: impl IntoIterator<Item = Field>) -> IoResult<()> {
        for (k, field) in fields.into_iter().enumerate() {
            let gap = if k == 0 { "" } else { " " };
            match (field, self.binary) {
                (Int(value), true) => self.out.write_all(&(value as i32).to_le_bytes()),
                (Size(value), true) => self.out.write_all(&(value as u64).to_le_bytes()),
                (Real(value), true) => self.out.write_all(&value.to_le_bytes()),
                (Int(value), false) => write!(self.out, "{gap}{value}"),
                (Size(value), false) => write!(self.out, "{gap}{value}"),
                (Real(value), false) => write!(self.out, "{gap}{}", exact(value)),
            }?;
        }
        if self.binary { Ok(()) } else { writeln!(self.out) }
    }

    fn section(&mut self, name: &str, body: impl FnOnce(&mut Self) -> IoResult<()>) -> IoResult<()> {
        writeln!(self.out, "${name}")?;
        body(self)?;
        writeln!(self.out, "{}$End{name}", if self.binary { "\n" } else { "" })
    }
}

/// `origins` become the node data `vertex`. See [`require_writable`] first.
pub fn write(out: &mut impl Write, elements: &Elements, origins: Option<&[u64]>, binary: bool) -> IoResult<()> {
    let mut entities = Interner::default();
    let tag_of = |block: &'_ Block| i64::from(entities.number((block.shape.dimension(), block.groups.clone()))) + 1;
    let entity_tags: Vec<i64> = elements.blocks.iter().map(tag_of).collect();
    let mut file = Encoder { out, binary };
    file.section("MeshFormat", |file| {
        writeln!(file.out, "4.1 {} 8", u8::from(binary))?;
        if binary { file.record([Int(1)]) } else { Ok(()) }
    })?;
    write_names(file.out, elements)?;
    file.section("Entities", |file| write_entities(file, elements, entities.values()))?;

    let (count, top) =
        (elements.points.len(), (0..entity_tags.len()).max_by_key(|&k| elements.blocks[k].shape.dimension()));
    let (dimension, entity) = top.map_or((0, 1), |k| (elements.blocks[k].shape.dimension(), entity_tags[k]));
    file.section("Nodes", |file| {
        file.record([1, count, 1, count].map(Size))?;
        file.record([Int(dimension as i64), Int(entity), Int(0), Size(count)])?;
        (1..=count).try_for_each(|tag| file.record([Size(tag)]))?;
        elements.points.iter().try_for_each(|point| file.record(point.iter().copied().map(Real)))
    })?;
    file.section("Elements", |file| {
        let total = elements.blocks.iter().map(|block| block.tags.len()).sum();
        file.record([elements.blocks.len(), total, 1, total].map(Size))?;
        let mut tags = 1..;
        for (block, &entity) in elements.blocks.iter().zip(&entity_tags) {
            let (dimension, code) = (block.shape.dimension() as i64, type_code(block).unwrap_or(0));
            file.record([Int(dimension), Int(entity), Int(code), Size(block.tags.len())])?;
            for (row, tag) in block.nodes.rows().zip(&mut tags) {
                file.record(std::iter::once(tag).chain(widen(row).map(|node| node + 1)).map(Size))?;
            }
        }
        Ok(())
    })?;
    let Some(origins) = origins else { return Ok(()) };
    file.section("NodeData", |file| {
        writeln!(file.out, "1\n\"vertex\"\n1\n0\n3\n0\n1\n{count}")?;
        (1..).zip(origins).try_for_each(|(tag, &origin)| file.record([Int(tag), Real(origin as f64)]))
    })
}

fn write_names(out: &mut impl Write, elements: &Elements) -> IoResult<()> {
    let named: Vec<_> = elements.groups.iter().filter(|group| group.name != group.tag.to_string()).collect();
    if named.is_empty() {
        return Ok(());
    }
    writeln!(out, "$PhysicalNames\n{}", named.len())?;
    for group in named {
        // The format cannot escape a quote, and Gmsh reads at most 128 characters.
        let name = group.name.replace('"', "'").replace(char::is_control, " ");
        writeln!(out, "{} {} \"{}\"", group.dimension, group.tag, &name[..name.floor_char_boundary(127)])?;
    }
    writeln!(out, "$EndPhysicalNames")
}

fn write_entities(file: &mut Encoder<impl Write>, elements: &Elements, entities: &[(usize, Vec<u32>)]) -> IoResult<()> {
    let of_dimension = |dimension: usize| (1..).zip(entities).filter(move |(_, entity)| entity.0 == dimension);
    file.record((0..4).map(|dimension| Size(of_dimension(dimension).count())))?;
    let bounds = Bounds::of(elements.points.iter().copied());
    for (tag, (dimension, groups)) in (0..4).flat_map(of_dimension) {
        let mut fields = vec![Int(tag)];
        fields
            .extend(bounds.min.iter().chain(&bounds.max).take(if *dimension == 0 { 3 } else { 6 }).copied().map(Real));
        fields.push(Size(groups.len()));
        fields.extend(widen(groups).map(|group| Int(elements.groups[group].tag)));
        fields.extend((*dimension > 0).then_some(Size(0)));
        file.record(fields)?;
    }
    Ok(())
}
