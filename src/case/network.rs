//! A fracture network in memory, which a case can use in place of a file.

use std::path::{Path, PathBuf};

use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Point, Polygon};
use crate::io::networks::{self, Format};
use crate::limits;
use crate::network::Outline;
use crate::progress::Observer;

/// Fractures given by their shapes, before there is a mesh. [`CaseInputs`](crate::CaseInputs) puts one
/// in a case.
#[derive(Clone)]
pub struct FractureNetwork {
    pub(crate) outlines: Vec<Outline>,
    /// The domain, if the network gives one.
    pub(crate) bounds: Option<Bounds>,
    /// The file that it comes from, which no output may replace.
    pub(crate) file: Option<PathBuf>,
}

impl std::fmt::Debug for FractureNetwork {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "FractureNetwork({} fractures)", self.outlines.len())
    }
}

impl FractureNetwork {
    /// Makes a fracture of each list of corners: a planar polygon in 3D, or the two ends of a segment
    /// in 2D. They are named `fracture_1`, `fracture_2`, and so on.
    pub fn from_polygons(polygons: impl IntoIterator<Item = impl AsRef<[[f64; 3]]>>) -> Result<Self> {
        let mut outlines: Vec<Outline> = Vec::new();
        for corners in polygons {
            let name = format!("fracture_{}", outlines.len() + 1);
            let corners = corners.as_ref().iter().copied().map(Point::from).collect();
            let polygon = Polygon::new(corners).map_err(|error| error.at(&name))?;
            outlines.push(Outline::new(name, polygon));
        }
        Self::of_outlines(outlines)
    }

    pub(crate) fn of_outlines(outlines: Vec<Outline>) -> Result<Self> {
        ensure!(!outlines.is_empty(), "there are no fractures; give at least one polygon");
        ensure!(
            outlines.len() <= limits::FRACTURES,
            "there are more than the limit of {} fractures",
            limits::FRACTURES
        );
        for outline in &outlines {
            let name = &outline.name;
            let fits = outline.pieces.iter().all(|piece| piece.space() == outlines[0].space());
            ensure!(fits, "{name}: a network has either segments (2D) or polygons (3D), and not both");
            for (property, value) in outline.properties() {
                value.map_or(Ok(()), |value| require_positive(property, name, value))?;
            }
        }
        Ok(Self { outlines, bounds: None, file: None })
    }

    /// Reads a network file, whose format is told from its content.
    pub fn read(path: impl AsRef<Path>, observer: &dyn Observer) -> Result<Self> {
        Self::read_as(path.as_ref(), Format::Auto.into(), observer)
    }

    pub(crate) fn read_as(path: &Path, options: networks::ReadOptions, observer: &dyn Observer) -> Result<Self> {
        let file = networks::read(path, options, observer)?;
        Ok(Self { outlines: file.outlines, bounds: file.bounds, file: Some(networks::split_layer(path).0.into()) })
    }

    /// Draws a random network as `fissura network` does. `seed` replaces the recipe's.
    pub fn random(recipe_file: impl AsRef<Path>, seed: Option<u64>, observer: &dyn Observer) -> Result<Self> {
        let path = recipe_file.as_ref();
        let mut recipe = networks::read_recipe(path)?;
        recipe.seed = seed.unwrap_or(recipe.seed);
        let (outlines, _) = recipe.draw(observer)?;
        Ok(Self { outlines, bounds: Some(recipe.bounds), file: Some(path.into()) })
    }

    /// Gives each fracture its own aperture. An `aperture` in the case overrides these.
    pub fn with_apertures(self, apertures: &[f64]) -> Result<Self> {
        self.with_each("aperture", apertures, |outline| &mut outline.aperture)
    }

    /// Gives each fracture its own permeability. A `permeability` in the case overrides these.
    pub fn with_permeabilities(self, permeabilities: &[f64]) -> Result<Self> {
        self.with_each("permeability", permeabilities, |outline| &mut outline.permeability)
    }

    /// The name of each fracture.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.outlines.iter().map(|outline| outline.name.as_str())
    }

    /// Each polygon's corners, with the name of its fracture. A curved fracture has several polygons.
    pub fn polygons(&self) -> Vec<(&str, Vec<[f64; 3]>)> {
        let mut polygons = Vec::new();
        for outline in &self.outlines {
            for piece in &outline.pieces {
                let corners = piece.corners().iter().map(|&corner| corner.into()).collect();
                polygons.push((outline.name.as_str(), corners));
            }
        }
        polygons
    }

    /// The total area of the fractures; their length in 2D.
    pub fn area(&self) -> f64 {
        self.outlines.iter().map(Outline::measure).sum()
    }

    fn with_each(mut self, property: &str, values: &[f64], slot: fn(&mut Outline) -> &mut Option<f64>) -> Result<Self> {
        let count = self.outlines.len();
        ensure!(values.len() == count, "give one {property} for each of the {count} fractures, not {}", values.len());
        for (outline, &value) in self.outlines.iter_mut().zip(values) {
            require_positive(property, &outline.name, value)?;
            *slot(outline) = Some(value);
        }
        Ok(self)
    }
}

fn require_positive(property: &str, fracture: &str, value: f64) -> Result<()> {
    let is_positive = value.is_finite() && value > 0.0;
    ensure!(is_positive, "the {property} of `{fracture}` is {value}; it must be a positive number");
    Ok(())
}
