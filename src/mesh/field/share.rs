//! The share of a field's grid that one part of a mesh needs, so that no rank holds the whole.

use std::collections::BTreeSet;

use super::layer::Layer;
use super::{DataArray, FieldGrid, GridExtent, GridField, Site};
use crate::geometry::Bounds;
use crate::mesh::{Block, Elements};
use crate::table::{Interner, NONE};

/// Some elements of a grid, with their data.
pub struct GridShare {
    /// Of the whole grid.
    pub extent: GridExtent,
    pub elements: Elements,
    pub arrays: Vec<DataArray>,
}

impl FieldGrid {
    /// The elements that serve any place in some boxes. The `fields` are on this grid.
    pub fn share(&self, fields: &[&GridField], boxes: &[Bounds]) -> GridShare {
        let mut faces = self.elements_near(&self.faces, boxes);
        // With these, each part knows whether a face without data is a fault.
        faces.extend(fields.iter().filter_map(|field| field.face_with_data));
        let chosen = [self.elements_near(&self.cells, boxes), faces];
        let mut nodes = Interner::default();
        let mut shapes = Interner::default();
        let mut blocks: Vec<Block> = Vec::new();
        for (layer, elements) in [&self.cells, &self.faces].into_iter().zip(&chosen) {
            for &element in elements {
                let row = layer.rows[element].iter().map(|&node| if node == NONE { NONE } else { nodes.number(node) });
                let block = shapes.number(layer.shapes[element]) as usize;
                blocks.resize_with(shapes.values().len(), || Block::new(layer.shapes[element], Vec::new()));
                blocks[block].push(layer.tags[element], row);
            }
        }
        let nodes = nodes.into_values();
        let elements = Elements {
            points: nodes.iter().map(|&node| self.cells.points[node as usize]).collect(),
            node_tags: (0..nodes.len() as u64).collect(),
            blocks,
            ..Elements::default()
        };
        let arrays = fields.iter().map(|field| field.array_on(&chosen, &nodes)).collect();
        GridShare { extent: self.extent, elements, arrays }
    }

    fn elements_near(&self, layer: &Layer, boxes: &[Bounds]) -> BTreeSet<usize> {
        let mut elements = BTreeSet::new();
        for bounds in boxes {
            let query = Bounds { min: self.project(&bounds.min), max: self.project(&bounds.max) };
            layer.near(&query.grown(2.0 * self.extent.bounds.rounding()), |element| _ = elements.insert(element));
        }
        elements
    }
}

impl GridField {
    /// Its array for some elements of each layer, or for their nodes, which are tagged by their places in the list.
    fn array_on(&self, chosen: &[BTreeSet<usize>; 2], nodes: &[u32]) -> DataArray {
        let site = self.of_cells.site;
        let mut array = DataArray::new(&self.array, site, self.components);
        if site == Site::Nodes {
            array.tags.extend(0..nodes.len() as u64);
            for &node in nodes {
                array.values.extend(self.of_cells.tuples(node as usize..node as usize + 1));
            }
            return array;
        }
        let layers = [(&self.grid.cells, &self.of_cells), (&self.grid.faces, &self.of_faces)];
        for ((layer, values), elements) in layers.into_iter().zip(chosen) {
            for &element in elements {
                array.tags.push(layer.tags[element]);
                if site == Site::Corners {
                    array.values.extend(values.tuples(layer.rows.span(element)));
                    array.ends.push(array.values.len());
                } else {
                    array.values.extend(values.tuples(element..element + 1));
                }
            }
        }
        array
    }
}
