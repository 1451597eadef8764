//! The keys whose values are surfaces: `top`, `bottom`, `above`, `below` and `surface`.

use std::collections::BTreeSet;
use std::path::Path;

use crate::case::reader::CaseReader;
use crate::error::Result;
use crate::expr::Definitions;
use crate::io::ending;
use crate::io::surfaces::{self, Purpose, SurfaceFile};
use crate::io::toml::Item;
use crate::network::{Horizon, Outline};

impl CaseReader<'_> {
    /// A number, an expression, the name of a file, or a table of such a `surface`, an `offset` and an `array`.
    pub(in crate::case) fn horizon(&mut self, item: &Item) -> Result<Horizon> {
        if !item.is_table() {
            return self.heights(item, None);
        }
        let table = item.with_keys("surface offset array")?;
        let offset = table.read("offset", |offset| self.constant(offset))?.unwrap_or(0.0);
        let array = table.read("array", Item::name)?;
        Ok(self.heights(&table.needs("surface")?, array.as_deref())?.raised(offset))
    }

    fn heights(&mut self, item: &Item, array: Option<&str>) -> Result<Horizon> {
        item.require(
            !item.is_list(),
            "must be a number, an expression, or a file; save a grid of heights as a GeoTIFF or as ESRI ASCII",
        )?;
        let text = item.as_str().unwrap_or_default();
        let formula = self.formula(item);
        if formula.is_ok() || !self.names_a_file(text) {
            let expr = formula?.expr;
            item.require(array.is_none(), "is no VTK file, so it has no `array`; remove that")?;
            item.require(expr.fields().next().is_none(), "cannot use a [[field]]; name the surface's own file")?;
            return Ok(Horizon::of_expression(expr, &wording(text, &self.definitions), item.place()));
        }
        let place = format!("{} ({text})", item.place());
        match self.surface_file(item, Purpose::Horizon(array))? {
            SurfaceFile::Raster(raster) => Ok(Horizon::of_raster(raster, place)),
            SurfaceFile::Triangulated(mut surfaces) => {
                item.require(surfaces.len() == 1, "names a file of several surfaces; export the one that you mean")?;
                Ok(Horizon::of_triangles(surfaces.remove(0).1, place))
            }
        }
    }

    /// The curved faults of a file. A lone one is called `name`. Several keep their own names, and are the set `name`.
    pub(in crate::case) fn curved_faults(&mut self, item: &Item, name: &str) -> Result<Vec<Outline>> {
        let SurfaceFile::Triangulated(surfaces) = self.surface_file(item, Purpose::Fault)? else {
            return Err(item.fault("names a grid of heights; give a fault as an STL, OBJ, GOCAD TSurf or VTK file"));
        };
        let is_alone = surfaces.len() == 1;
        let mut outlines = Vec::new();
        for (number, (own_name, surface)) in (1..).zip(surfaces) {
            let own_name = own_name.filter(|own| own != name).unwrap_or_else(|| format!("{name}_{number}"));
            let mut outline = Outline::curved(if is_alone { name.into() } else { own_name }, surface);
            if !is_alone {
                outline.groups.push(name.into());
            }
            outlines.push(outline);
        }
        Ok(outlines)
    }

    fn surface_file(&mut self, item: &Item, purpose: Purpose) -> Result<SurfaceFile> {
        surfaces::read(&self.path(item)?, purpose, self.observer).map_err(|error| error.at(item.place()))
    }

    /// For a text that is no expression: whether it was meant as a file's name.
    fn names_a_file(&self, text: &str) -> bool {
        let ending = ending(Path::new(text));
        let has_ending = ending.starts_with(char::is_alphabetic) && ending.chars().all(char::is_alphanumeric);
        has_ending || text.starts_with("${") || self.inputs.folder.join(text).is_file()
    }
}

/// An expression without its spaces, followed by the definitions that it uses.
fn wording(text: &str, definitions: &Definitions) -> String {
    let mut wording = String::new();
    let mut used = BTreeSet::new();
    let mut waiting = vec![text];
    while let Some(text) = waiting.pop() {
        wording.extend(text.split_whitespace().chain([";"]));
        for name in text.split(|c: char| !c.is_alphanumeric() && c != '_') {
            if let Some(definition) = definitions.get(name).filter(|_| used.insert(name)) {
                waiting.push(definition);
            }
        }
    }
    wording
}
