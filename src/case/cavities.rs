//! The `[[cavity]]` entries of a case file, and the `outline` of its `[mesh]`.

use std::sync::Arc;

use super::reader::CaseReader;
use crate::error::Result;
use crate::geometry::{Bounds, Point, Polygon, Shell, show};
use crate::io::networks::{self, ReadOptions};
use crate::io::toml::Item;
use crate::mesher::{Cavity, CavityForm};

const CAVITY: &str = "name path at open radius box surface";

impl CaseReader<'_> {
    pub(super) fn cavities(&mut self, root: &Item) -> Result<Vec<Cavity>> {
        let mut cavities: Vec<Cavity> = Vec::new();
        for entry in root.tables("cavity", CAVITY)? {
            let name = entry.read("name", Item::name)?.unwrap_or_else(|| format!("cavity_{}", cavities.len() + 1));
            let place = format!("{}: [[cavity]]", entry.line());
            cavities.push(Cavity { name, form: self.cavity_form(&entry)?, place });
        }
        Ok(cavities)
    }

    fn cavity_form(&mut self, entry: &Item) -> Result<CavityForm> {
        let Some(item) = entry.one_of(&["radius", "box", "surface"])? else {
            return Err(entry.fault("needs a `path` with a `radius`, a `box`, or a closed `surface`"));
        };
        if item.key == "radius" {
            let to_point =
                |coordinates: &[f64]| Point::from_fn(|axis, _| coordinates.get(axis).copied().unwrap_or(0.0));
            let corners = self.well_path(entry)?;
            let mut path: Vec<Point> = corners.iter().map(|corner| to_point(&corner.coordinates)).collect();
            path.dedup();
            entry.require(path.len() > 1 || corners[0].coordinates.len() == 2, "needs a `path` of some length")?;
            return Ok(CavityForm::Round { path, radius: self.positive(&item)? });
        }
        for key in ["path", "at", "open"] {
            entry.one_of(&[item.key, key])?;
        }
        let facets = if item.key == "box" {
            let bounds = item.bounds(|x| self.constant(x))?;
            (0..2 * bounds.dimension()).map(|side| bounds.side_polygon(side)).collect()
        } else {
            self.curved_faults(&item, "")?.into_iter().flat_map(|outline| outline.pieces).collect()
        };
        closed_shell(&item, facets).map(CavityForm::Closed)
    }

    /// The corners of a polygon in plan, or a GIS file of polygons.
    pub(super) fn outline(&mut self, item: &Item) -> Result<Arc<Shell>> {
        if item.as_str().is_some() {
            let options = ReadOptions { takes_polygons: true, ..ReadOptions::default() };
            let rings =
                networks::read(&self.path(item)?, options, self.observer).map_err(|error| error.at(item.place()))?;
            let segments: Vec<Polygon> = rings.outlines.into_iter().flat_map(|outline| outline.pieces).collect();
            item.require(segments.iter().all(|piece| piece.space() == 2), "must name a map of polygons")?;
            return closed_shell(item, segments);
        }
        let listed = item.list();
        let is_plan = listed.len() > 2 && listed.iter().all(|corner| corner.list().len() == 2);
        item.require(is_plan, "must be three or more points with x and y, or the name of a GIS file")?;
        let corners = listed.iter().map(|corner| self.point(corner)).collect::<Result<_>>()?;
        let polygon = Polygon::new(corners).map_err(|error| error.at(item.place()))?;
        closed_shell(item, polygon.rim().map(|(a, b)| Polygon::new(vec![a, b])).collect::<Result<_>>()?)
    }
}

fn closed_shell(item: &Item, facets: Vec<Polygon>) -> Result<Arc<Shell>> {
    let shell = Shell::new(facets);
    match shell.opening() {
        Some(place) => Err(item.fault(format!("is open at {}, so it has no inside; close it", show(&place)))),
        None => Ok(Arc::new(shell)),
    }
}

/// The box to mesh for an outline, with the heights of another. It is a little wider, so that all the walls are carved.
pub(super) fn box_around_outline(outline: &Shell, heights: Option<Bounds>) -> Bounds {
    let mut bounds = outline.bounds.grown_in_plane(0.02 * outline.bounds.extent().xy().min());
    if let Some(heights) = heights {
        [bounds.min.z, bounds.max.z] = [heights.min.z, heights.max.z];
    }
    bounds
}
