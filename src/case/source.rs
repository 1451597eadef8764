//! Where a case's mesh comes from.

use std::io::Read;
use std::path::PathBuf;

use xxhash_rust::xxh64::Xxh64;

use super::Case;
use crate::error::{Error, Result, bail};
use crate::gmsh;
use crate::mesh::grid::{Grid, Pattern};
use crate::mesh::{Elements, Mesh, Order};
use crate::network::Outline;
use crate::progress::Observer;

#[derive(Clone, Debug)]
pub enum Source {
    Missing,
    /// `group_array` is for VTK files.
    File {
        path: PathBuf,
        group_array: Option<String>,
    },
    Script {
        path: PathBuf,
        size: Option<f64>,
    },
    /// `perturb` is a share of a cell.
    Grid {
        grid: Grid,
        perturb: f64,
    },
    Block(gmsh::Block),
}

/// A mesh as far as reading or making it takes it.
pub enum Loaded {
    /// With the name of their file.
    Elements(Elements, String),
    Mesh(Box<Mesh>),
}

impl Loaded {
    pub fn connect(self, observer: &dyn Observer) -> Result<Mesh> {
        self.connect_by(Mesh::new, observer)
    }

    /// Accepts cells that no scheme can use, for diagnosis.
    pub fn connect_leniently(self, observer: &dyn Observer) -> Result<Mesh> {
        self.connect_by(|elements| Mesh::connect(elements, Order::Spatial), observer)
    }

    fn connect_by(self, connect: fn(Elements) -> Result<Mesh>, observer: &dyn Observer) -> Result<Mesh> {
        observer.stage("connecting cells");
        match self {
            Self::Elements(elements, name) => connect(elements).map_err(|error| error.at(name)),
            Self::Mesh(mesh) => Ok(*mesh),
        }
    }
}

impl Case {
    pub(crate) fn outlines(&self) -> Vec<&Outline> {
        self.physics.fractures.iter().flat_map(|entry| &entry.outlines).collect()
    }

    pub(crate) fn load(&self, observer: &dyn Observer) -> Result<Loaded> {
        observer.stage("reading the mesh");
        let named = |error: Error| error.at(&self.name);
        Ok(match &self.source {
            Source::Missing => bail!("{} has no [mesh]; give it `file`, or `box` with `cells` or `size`", self.name),
            Source::File { path, group_array } => Loaded::Elements(
                crate::io::read_elements(path, group_array.as_deref(), observer)?,
                path.display().to_string(),
            ),
            Source::Script { path, size } => {
                Loaded::Elements(gmsh::mesh_script(path, *size, self.timeout, observer)?, path.display().to_string())
            }
            Source::Grid { grid, .. } => Loaded::Elements(grid.elements().map_err(named)?, self.name.clone()),
            Source::Block(block) => {
                Loaded::Mesh(Box::new(block.mesh(&self.outlines(), self.timeout, observer).map_err(named)?))
            }
        })
    }

    /// A hash of what the mesh is made from, which parts keep so that they are not used with
    /// another; `None` if its file is not here. Stored parts depend on how it is computed.
    pub(crate) fn mesh_identity(&self) -> Result<Option<u64>> {
        let mut hash = Xxh64::new(0);
        let mut add = |numbers: &[f64]| numbers.iter().for_each(|number| hash.update(&number.to_le_bytes()));
        match &self.source {
            Source::Missing => return Ok(None),
            Source::File { path, .. } | Source::Script { path, .. } => {
                let Ok(mut file) = std::fs::File::open(path) else { return Ok(None) };
                if let Source::Script { size: Some(size), .. } = self.source {
                    add(&[size]);
                }
                let mut buffer = vec![0; 1 << 20];
                while let count @ 1.. = file.read(&mut buffer).map_err(Error::io("read", path))? {
                    hash.update(&buffer[..count]);
                }
            }
            Source::Grid { grid: Grid { bounds, counts, pattern }, perturb } => {
                [bounds.min.as_slice(), bounds.max.as_slice(), &counts.map(|count| count as f64), &[*perturb]]
                    .into_iter()
                    .for_each(add);
                hash.update(crate::choice::name(pattern).as_bytes());
            }
            Source::Block(gmsh::Block { bounds, imprints, sizing, refinements }) => {
                let polygons = self.outlines().into_iter().flat_map(|outline| &outline.pieces).chain(imprints);
                // In single precision, as the last bits of a projected corner may change.
                let corners = polygons.flat_map(|polygon| polygon.corners()).chain([&bounds.min, &bounds.max]);
                corners.for_each(|corner| add(corner.map(|x| f64::from(x as f32)).as_slice()));
                add(&[sizing.at_fractures, sizing.at_tips, sizing.at_intersections].map(Option::unwrap_or_default));
                add(&[sizing.size, sizing.growth]);
                refinements.iter().for_each(|(corners, size)| add(&[corners.len() as f64, *size]));
            }
        }
        Ok(Some(hash.digest()))
    }

    /// The meshes of a convergence study. A level is a number of cells along each side; by
    /// default they are the case's own mesh and two halvings of it.
    pub(crate) fn refinements(&self, levels: &[usize], pattern: Option<Pattern>) -> Result<Vec<Source>> {
        let (bounds, own_counts, own_pattern, perturb) = match (&self.source, pattern) {
            (Source::Grid { grid, perturb }, _) => (grid.bounds, grid.counts, grid.pattern, *perturb),
            (Source::Block(block), Some(pattern)) => (block.bounds, [8; 3], pattern, 0.0),
            (Source::Block(block), None) => {
                let sizes: Vec<f64> = match levels {
                    [] => [1.0, 2.0, 4.0].map(|factor| block.sizing.size / factor).into(),
                    _ => levels.iter().map(|&level| block.bounds.extent().amax() / level as f64).collect(),
                };
                let sized = |size| Source::Block(block.resized(size));
                return Ok(sizes.into_iter().map(sized).collect());
            }
            _ => bail!(
                "the mesh of {} cannot be refined; list a family with --meshes, or give [mesh] a `box`",
                self.name
            ),
        };
        let counts: Vec<[usize; 3]> = match levels {
            [] => [1, 2, 4].map(|factor| own_counts.map(|count| count.saturating_mul(factor))).into(),
            _ => levels.iter().map(|&level| [level; 3]).collect(),
        };
        let source = |[x, y, z]: [usize; 3]| {
            let grid = Grid {
                bounds,
                counts: [x, y, if bounds.dimension() == 3 { z } else { 1 }],
                pattern: pattern.unwrap_or(own_pattern),
            };
            grid.require_feasible().map(|()| Source::Grid { grid, perturb })
        };
        counts.into_iter().map(source).collect()
    }
}
