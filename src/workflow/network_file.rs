//! Tells what a network file holds, without meshing it.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::case::FractureNetwork;
use crate::geometry::Bounds;
use crate::network::Outline;

/// A field's name is its JSON key.
#[derive(Serialize)]
pub struct NetworkContents {
    pub dimension: usize,
    pub fractures: usize,
    pub fracture_area: f64,
    /// The lower and upper corner of the box around the fractures.
    pub extent: [Vec<f64>; 2],
    /// Those of the domain, if the file gives one.
    #[serde(rename = "box")]
    pub domain: Option<[Vec<f64>; 2]>,
    /// The number of fractures in each.
    pub groups: BTreeMap<String, usize>,
    pub outlines: Vec<OutlineContents>,
}

#[derive(Serialize)]
pub struct OutlineContents {
    pub name: String,
    pub pieces: usize,
    pub area: f64,
    pub groups: Vec<String>,
    /// Those that the file gives.
    #[serde(flatten)]
    pub properties: BTreeMap<&'static str, f64>,
}

impl From<&Outline> for OutlineContents {
    fn from(outline: &Outline) -> Self {
        Self {
            name: outline.name.clone(),
            pieces: outline.pieces.len(),
            area: outline.measure(),
            groups: outline.groups.clone(),
            properties: outline.properties().into_iter().filter_map(|(key, value)| Some((key, value?))).collect(),
        }
    }
}

impl From<&FractureNetwork> for NetworkContents {
    fn from(network: &FractureNetwork) -> Self {
        let outlines = &network.outlines;
        let dimension = outlines[0].space();
        let corners = |bounds: Bounds| [bounds.min, bounds.max].map(|corner| corner.as_slice()[..dimension].to_vec());
        let mut groups = BTreeMap::new();
        for group in outlines.iter().flat_map(|outline| &outline.groups) {
            *groups.entry(group.clone()).or_default() += 1;
        }
        Self {
            dimension,
            fractures: outlines.len(),
            fracture_area: network.area(),
            extent: corners(outlines.iter().map(Outline::bounds).fold(Bounds::EMPTY, Bounds::union)),
            domain: network.bounds.map(corners),
            groups,
            outlines: outlines.iter().map(OutlineContents::from).collect(),
        }
    }
}
