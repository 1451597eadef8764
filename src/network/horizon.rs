//! Horizons: surfaces with one height over each place, such as the terrain or the top of a layer.

use std::sync::Arc;

use xxhash_rust::xxh64::Xxh64;

use crate::error::{Result, ensure};
use crate::expr::Expr;
use crate::geometry::{Bounds, Point, Raster, Simplex, TriangulatedHeights, Triangulation, show_on_map};
use crate::mesh::Mesh;

/// A height over each place. Clones are cheap.
#[derive(Clone)]
pub struct Horizon {
    heights: Arc<Heights>,
    /// Added to all the heights.
    offset: f64,
    /// The file, line and key that give it.
    pub place: String,
    /// A hash of what defines it. Stored meshes and parts depend on how it is computed.
    pub fingerprint: u64,
}

enum Heights {
    Expression(Expr),
    Raster(Raster),
    Triangles(TriangulatedHeights),
}

impl std::fmt::Debug for Horizon {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Horizon({})", self.place)
    }
}

/// The axis along which heights count: z, or y in a 2D mesh in the xy plane.
pub fn up_axis(mesh: &Mesh) -> usize {
    if mesh.dimension == 2 && mesh.normal.xy().norm() < 1e-6 { 1 } else { 2 }
}

fn hash_of(numbers: impl Iterator<Item = f64>) -> u64 {
    let mut hash = Xxh64::new(0);
    for number in numbers {
        hash.update(&number.to_le_bytes());
    }
    hash.digest()
}

impl Horizon {
    /// `wording` is all the text that the expression depends on.
    pub fn of_expression(expr: Expr, wording: &str, place: String) -> Self {
        let fingerprint = match expr.as_constant() {
            Some(level) => hash_of([level].into_iter()),
            None => xxhash_rust::xxh64::xxh64(wording.as_bytes(), 0),
        };
        Self { heights: Arc::new(Heights::Expression(expr)), offset: 0.0, place, fingerprint }
    }

    pub fn level(height: f64, place: &str) -> Self {
        Self::of_expression(Expr::constant(height), "", place.into())
    }

    pub fn of_raster(raster: Raster, place: String) -> Self {
        let layout = [raster.first_centre, raster.cell_size, raster.counts.map(|count| count as f64)];
        let fingerprint = hash_of(layout.as_flattened().iter().chain(&raster.values).copied());
        Self { heights: Arc::new(Heights::Raster(raster)), offset: 0.0, place, fingerprint }
    }

    pub fn of_triangles(surface: Triangulation, place: String) -> Self {
        let fingerprint = hash_of(surface.all_triangles().flatten().flat_map(<[f64; 3]>::from));
        let heights = Heights::Triangles(TriangulatedHeights::new(Arc::new(surface)));
        Self { heights: Arc::new(heights), offset: 0.0, place, fingerprint }
    }

    /// The same horizon, higher by `offset`.
    pub fn raised(self, offset: f64) -> Self {
        if offset == 0.0 {
            return self;
        }
        let fingerprint = xxhash_rust::xxh64::xxh64(&offset.to_le_bytes(), self.fingerprint);
        Self { offset: self.offset + offset, fingerprint, ..self }
    }

    /// Its height, if that is the same everywhere.
    pub fn as_level(&self) -> Option<f64> {
        match &*self.heights {
            Heights::Expression(expr) => {
                expr.as_constant().filter(|level| level.is_finite()).map(|level| level + self.offset)
            }
            _ => None,
        }
    }

    pub fn is_made_of(&self, surface: &Triangulation) -> bool {
        self.offset == 0.0 && matches!(&*self.heights, Heights::Triangles(own) if *own.surface == *surface)
    }

    /// The height over or under a point, along the axis `up`.
    pub fn height(&self, point: &Point, up: usize) -> Result<f64> {
        let place = &self.place;
        let height = match &*self.heights {
            Heights::Expression(expr) => return Ok(self.evaluate(expr, point, up)? + self.offset),
            Heights::Raster(raster) => raster.height(point),
            Heights::Triangles(triangles) => triangles.height(point),
        };
        ensure!(up == 2, "{place} gives z, but in 2D the height is y; give a number or an expression in x");
        Ok(height.map_err(|error| error.at(place))? + self.offset)
    }

    fn evaluate(&self, expr: &Expr, point: &Point, up: usize) -> Result<f64> {
        let place = &self.place;
        let value_from = |level: f64| {
            let mut point = *point;
            point[up] = level;
            expr.at(&point, 0.0)
        };
        let height = value_from(-1e9);
        let (own, others) = if up == 2 { ("z", "x and y") } else { ("y", "x") };
        ensure!(
            height.to_bits() == value_from(2e9).to_bits(),
            "{place} is a height, so it cannot depend on {own}; write it in {others}"
        );
        ensure!(height.is_finite(), "{place} gives {height} at {}; make it a finite number there", show_on_map(point));
        Ok(height)
    }

    /// The points at which it may stand out over a simplex of the map: those that define it, or those that resolve its
    /// formula. Some may be outside the simplex. Their heights mean nothing.
    pub fn landmarks_over(&self, simplex: &Simplex, rounding: f64) -> Vec<Point> {
        let area = Bounds::of(simplex.corners[..=simplex.dimension].iter().copied());
        match &*self.heights {
            Heights::Expression(expr) if expr.enclose(simplex, rounding).is_smooth => Vec::new(),
            Heights::Expression(expr) => {
                expr.samples(simplex, rounding).nodes.iter().map(|(node, _)| simplex.at(&node.at)).collect()
            }
            Heights::Raster(raster) => raster.nodes_over(&area),
            Heights::Triangles(triangles) => triangles.nodes_over(&area),
        }
    }
}

/// The distinct horizons of a case's layers.
///
/// A mesh follows curved ones only to within a tolerance, so a cell's centre cannot tell its layer. The mesher
/// therefore makes a group of each layer, such as `layer_ab_1c9f03e2`: a letter for each horizon says whether
/// it is above or below, and the digits tell these horizons from others.
#[derive(Clone, Debug, Default)]
pub struct Horizons(pub Vec<Horizon>);

impl Horizons {
    /// The place of a horizon in the list, which gains it if it is new.
    pub fn number(&mut self, horizon: Horizon) -> usize {
        self.0.iter().position(|known| known.fingerprint == horizon.fingerprint).unwrap_or_else(|| {
            self.0.push(horizon);
            self.0.len() - 1
        })
    }

    pub fn are_level(&self) -> bool {
        self.0.iter().all(|horizon| horizon.as_level().is_some())
    }

    pub fn group_name(&self, is_above: &[bool]) -> String {
        let letters: String = is_above.iter().map(|&is_above| if is_above { 'a' } else { 'b' }).collect();
        format!("layer_{letters}{}", self.suffix())
    }

    /// The mesh's groups that were made for these horizons, each with whether it is above each horizon.
    pub fn groups_in(&self, mesh: &Mesh) -> Vec<(u32, Vec<bool>)> {
        let suffix = self.suffix();
        let mut layers = Vec::new();
        for (number, group) in (0..).zip(&mesh.groups) {
            let letters = group.name.strip_prefix("layer_").and_then(|rest| rest.strip_suffix(&suffix));
            if let Some(letters) = letters.filter(|letters| letters.len() == self.0.len()) {
                layers.push((number, letters.bytes().map(|letter| letter == b'a').collect()));
            }
        }
        layers
    }

    fn suffix(&self) -> String {
        let bytes: Vec<u8> = self.0.iter().flat_map(|horizon| horizon.fingerprint.to_le_bytes()).collect();
        format!("_{:08x}", xxhash_rust::xxh64::xxh64(&bytes, 0) as u32)
    }
}

/// The rock above one horizon, below another, or both.
#[derive(Clone, Debug)]
pub struct Stratum {
    pub horizons: Arc<Horizons>,
    /// Places in that list, each with whether the rock is above it.
    pub limits: Vec<(usize, bool)>,
}

impl Stratum {
    /// Those of the cells that are in it: by their groups if the mesh was made for it, and else by their centres.
    pub fn keep(&self, mesh: &Mesh, mut cells: Vec<u32>) -> Result<Vec<u32>> {
        let layers = self.horizons.groups_in(mesh);
        if layers.is_empty() {
            let mut kept = Vec::new();
            for cell in cells {
                if self.depth_inside(&mesh.cell_centre(cell as usize), up_axis(mesh))? > 0.0 {
                    kept.push(cell);
                }
            }
            return Ok(kept);
        }
        let is_inside = |sides: &[bool]| self.limits.iter().all(|&(horizon, is_above)| sides[horizon] == is_above);
        let groups: Vec<u32> = layers.iter().filter(|layer| is_inside(&layer.1)).map(|layer| layer.0).collect();
        let is_wanted = mesh.labels_with(&groups);
        cells.retain(|&cell| is_wanted[mesh.cell_labels[cell as usize] as usize]);
        Ok(cells)
    }

    /// Those of the cells that have corners on both sides of a limit, in a mesh that was not made for it.
    pub fn straddling(&self, mesh: &Mesh, mut cells: Vec<u32>) -> Vec<u32> {
        if !self.horizons.groups_in(mesh).is_empty() {
            return Vec::new();
        }
        let up = up_axis(mesh);
        let margin = 100.0 * mesh.bounds.rounding();
        let mut is_straddling = vec![false; mesh.cell_count()];
        for &(horizon, _) in &self.limits {
            let rise = |point: &Point| self.horizons.0[horizon].height(point, up).map_or(0.0, |own| point[up] - own);
            let rises: Vec<f64> = mesh.points.iter().map(rise).collect();
            for (cell, corners) in mesh.cell_vertices.rows().enumerate() {
                let reaches = |sign: f64| corners.iter().any(|&corner| sign * rises[corner as usize] > margin);
                is_straddling[cell] |= reaches(1.0) && reaches(-1.0);
            }
        }
        cells.retain(|&cell| is_straddling[cell as usize]);
        cells
    }

    /// The test of a point, unless a horizon comes from a file.
    pub fn as_test(&self, up: usize) -> Option<Expr> {
        let mut test = Expr::constant(1.0);
        for &(horizon, is_above) in &self.limits {
            let Horizon { heights, offset, .. } = &self.horizons.0[horizon];
            let Heights::Expression(expr) = &**heights else { return None };
            let [above, below] = if is_above { [test, Expr::constant(0.0)] } else { [Expr::constant(0.0), test] };
            test = Expr::choice(&expr.is_exceeded_by(up, *offset), &above, &below);
        }
        Some(test)
    }

    /// The vertical distance to the nearer limit; negative outside. A point on a horizon counts as below it.
    fn depth_inside(&self, point: &Point, up: usize) -> Result<f64> {
        let mut least = f64::INFINITY;
        for &(horizon, is_above) in &self.limits {
            let rise = point[up] - self.horizons.0[horizon].height(point, up)?;
            least = least.min(if is_above { rise } else { f64::MIN_POSITIVE - rise });
        }
        Ok(least)
    }
}
