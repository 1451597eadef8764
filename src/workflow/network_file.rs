//! Tells what a network file holds, without meshing it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use crate::error::Result;
use crate::geometry::Bounds;
use crate::io::networks::{self, Format};
use crate::network::Outline;
use crate::progress::Observer;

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

impl From<Outline> for OutlineContents {
    fn from(outline: Outline) -> Self {
        let properties = [
            ("aperture", outline.aperture),
            ("permeability", outline.permeability),
            ("normal_permeability", outline.normal_permeability),
            ("transmissivity", outline.transmissivity),
        ];
        Self {
            pieces: outline.pieces.len(),
            area: outline.measure(),
            properties: properties.into_iter().filter_map(|(key, value)| Some((key, value?))).collect(),
            name: outline.name,
            groups: outline.groups,
        }
    }
}

pub fn network_contents(path: &Path, format: Format, observer: &dyn Observer) -> Result<NetworkContents> {
    let network = networks::read(path, format, observer)?;
    let outlines = network.outlines;
    let dimension = outlines[0].space();
    let corners = |bounds: Bounds| [bounds.min, bounds.max].map(|corner| corner.as_slice()[..dimension].to_vec());
    let mut groups = BTreeMap::new();
    for group in outlines.iter().flat_map(|outline| &outline.groups) {
        *groups.entry(group.clone()).or_default() += 1;
    }
    Ok(NetworkContents {
        dimension,
        fractures: outlines.len(),
        fracture_area: outlines.iter().map(Outline::measure).sum(),
        extent: corners(outlines.iter().map(Outline::bounds).fold(Bounds::EMPTY, Bounds::union)),
        domain: network.bounds.map(corners),
        groups,
        outlines: outlines.into_iter().map(OutlineContents::from).collect(),
    })
}
