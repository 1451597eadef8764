//! Where a case's mesh comes from.

use std::path::PathBuf;
use std::sync::Arc;

use super::Case;
use crate::error::{Error, Result, bail, ensure};
use crate::geometry::Bounds;
use crate::gmsh::{self, Deadline};
use crate::mesh::diagnose;
use crate::mesh::grid::{Grid, Pattern};
use crate::mesh::{Elements, Group, Mesh, Order, Provenance};
use crate::mesher::{self, Cavity, Extent, MeshOptions, Mesher, Request, Scope, Selection};
use crate::network::{Horizons, Outline};
use crate::problem::{Tagging, doubts};
use crate::progress::{Observer, Silent};

#[derive(Clone, Debug)]
pub enum Source {
    Missing,
    /// `group_array` is for VTK files.
    File {
        path: PathBuf,
        group_array: Option<String>,
    },
    /// Stands for a file.
    InMemory(Arc<Mesh>),
    /// `size` is passed to Gmsh.
    Script {
        path: PathBuf,
        size: Option<f64>,
    },
    /// `perturb` is a share of a cell.
    Grid {
        grid: Grid,
        perturb: f64,
    },
    /// A box, meshed around the fractures. `scale` multiplies all the case's sizes.
    Box {
        bounds: Bounds,
        scale: f64,
    },
}

/// A mesh as far as reading or making it takes it.
pub enum Loaded {
    Elements { elements: Box<Elements>, order: Order, file: String },
    Mesh(Box<Mesh>),
}

impl Loaded {
    pub fn connect(self, observer: &dyn Observer) -> Result<Mesh> {
        self.connect_by(Mesh::in_order, observer)
    }

    /// Accepts cells that no scheme can use, for diagnosis.
    pub fn connect_leniently(self, observer: &dyn Observer) -> Result<Mesh> {
        self.connect_by(Mesh::connect, observer)
    }

    fn connect_by(self, connect: fn(Elements, Order) -> Result<Mesh>, observer: &dyn Observer) -> Result<Mesh> {
        observer.stage("connecting cells");
        match self {
            Self::Elements { elements, order, file } => connect(*elements, order).map_err(|error| error.at(file)),
            Self::Mesh(mesh) => Ok(*mesh),
        }
    }
}

impl Case {
    pub(crate) fn outlines(&self) -> Vec<&Outline> {
        self.physics.fractures.iter().flat_map(|entry| &entry.outlines).collect()
    }

    /// The horizons of all `above` and `below` keys.
    pub(super) fn layers(&self) -> Arc<Horizons> {
        let stratum = self.physics.matrix.iter().find_map(|(selector, _)| selector.stratum.as_ref());
        stratum.map(|stratum| stratum.horizons.clone()).unwrap_or_default()
    }

    pub(crate) fn load(&self, observer: &dyn Observer) -> Result<Loaded> {
        let loaded = self.read_or_make_mesh(observer)?;
        if let Loaded::Elements { elements, .. } = &loaded {
            self.require_cavities_among(&elements.groups)?;
        } else if let Loaded::Mesh(mesh) = &loaded {
            self.require_cavities_among(&mesh.groups)?;
        }
        Ok(loaded)
    }

    /// A grid, or a mesh file that is taken as it is, has no cavities but its own.
    fn require_cavities_among(&self, groups: &[Group]) -> Result<()> {
        for Cavity { name, place, .. } in &self.meshing.cavities {
            ensure!(
                groups.iter().any(|group| group.name == *name),
                "{place}: the mesh has no wall `{name}`; give [mesh] a `size` in place of `cells`, or for a file \
                 `mesher = \"cut\"`"
            );
        }
        Ok(())
    }

    fn read_or_make_mesh(&self, observer: &dyn Observer) -> Result<Loaded> {
        observer.stage("reading the mesh");
        match &self.source {
            Source::Missing => bail!("{} has no [mesh]; give it `file`, or `box` with `cells` or `size`", self.name),
            Source::File { .. } | Source::InMemory(_) if self.meshing.mesher == Mesher::Gmsh => {
                bail!("{}: Gmsh cannot cut fractures into a mesh file; use the mesher `cut`", self.name)
            }
            Source::InMemory(mesh) => {
                // However it was made, it was not made for this case's fractures.
                let provenance = Provenance { snap: self.meshing.snap, ..Provenance::default() };
                let mesh = Mesh { provenance, ..Mesh::clone(mesh) };
                match self.meshing.mesher {
                    Mesher::Cut => self.cut_into(mesh, observer),
                    _ => Ok(Loaded::Mesh(Box::new(mesh))),
                }
            }
            Source::File { path, group_array } => {
                let (mut elements, order) = self.fields.read_mesh(path, group_array.as_deref(), observer)?;
                elements.provenance.snap = self.meshing.snap;
                if self.physics.lacks_rock() && elements.are_fractures_alone() {
                    let mesh = elements.into_mesh_of_fractures().map_err(|error| error.at(path.display()))?;
                    return Ok(Loaded::Mesh(Box::new(mesh)));
                }
                ensure!(
                    !elements.were_saved_without_rock(),
                    "{}: this mesh has only fractures, so it needs a case whose rock has `permeability = 0`",
                    path.display()
                );
                let loaded = Loaded::Elements { elements: Box::new(elements), order, file: path.display().to_string() };
                match self.meshing.mesher {
                    Mesher::Cut => self.cut_into(loaded.connect(observer)?, observer),
                    _ => Ok(loaded),
                }
            }
            Source::Script { path, size } => {
                let elements = gmsh::mesh_script(path, *size, &Deadline::after(self.meshing.timeout), observer)?;
                let loaded = Loaded::Elements {
                    elements: Box::new(elements),
                    order: Order::Spatial,
                    file: path.display().to_string(),
                };
                if self.meshing.mesher == Mesher::Gmsh || !self.has_anything_to_cut() {
                    return Ok(loaded);
                }
                let mesh = loaded.connect(observer)?;
                if self.meshing.mesher == Mesher::Auto && self.is_followed_by(&mesh) {
                    return Ok(Loaded::Mesh(Box::new(mesh)));
                }
                self.cut_into(mesh, observer)
            }
            Source::Grid { grid, .. } => {
                let elements = grid.elements().map_err(|error| error.at(&self.name))?;
                Ok(Loaded::Elements { elements: Box::new(elements), order: Order::Spatial, file: self.name.clone() })
            }
            Source::Box { bounds, scale } => self.mesh_in(&Extent::Box(*bounds), *scale, observer),
        }
    }

    fn cut_into(&self, mesh: Mesh, observer: &dyn Observer) -> Result<Loaded> {
        if let Some(finding) = diagnose::nonconforming(&mesh, |_| true) {
            observer.note(&finding.message);
        }
        // The labels let the mesh keep the jumps of its own data when it is cut.
        self.mesh_in(&Extent::of_mesh(self.fields.labelled_by_value(mesh)?)?, 1.0, observer)
    }

    fn mesh_in(&self, domain: &Extent, scale: f64, observer: &dyn Observer) -> Result<Loaded> {
        let mut options = self.meshing.clone();
        options.sizing = options.sizing.scaled(scale);
        let layers = self.layers();
        let (fractures, selections) = (self.outlines(), self.selections());
        let request =
            Request { fractures, selections, layers: &layers, options: &options, lacks_rock: self.meshes_no_rock() };
        // A fault of a surface starts with its own place in the case.
        let in_case =
            |error: Error| if error.to_string().starts_with(&self.name) { error } else { error.at(&self.name) };
        let mesh = mesher::mesh(domain, &request, observer).map_err(in_case)?;
        Ok(Loaded::Mesh(Box::new(mesh)))
    }

    /// In any other domain than a box, the rock is meshed with the fractures and then taken out.
    pub(crate) fn meshes_no_rock(&self) -> bool {
        let MeshOptions { top, bottom, outline, mesher, .. } = &self.meshing;
        let is_box =
            matches!(self.source, Source::Box { .. }) && top.is_none() && bottom.is_none() && outline.is_none();
        self.physics.lacks_rock() && is_box && *mesher != Mesher::Gmsh && !self.outlines().is_empty()
    }

    /// Each `where` that the mesh is to follow.
    fn selections(&self) -> Vec<Selection<'_>> {
        let mut selections = Vec::new();
        for test in self.physics.matrix.iter().filter_map(|(selector, _)| selector.condition.as_ref()) {
            selections.push(Selection { test: &test.expr, scope: Scope::Cells });
        }
        for selector in self.physics.boundaries.iter().map(|entry| &entry.selector) {
            let Some(test) = &selector.condition else { continue };
            let sides = Bounds::SIDES.map(|side| selector.groups.is_empty() || selector.names(side));
            selections.push(Selection { test: &test.expr, scope: Scope::Sides(sides) });
        }
        // A `where` that alone makes a fracture chooses among the faces that there are.
        let fractures =
            self.physics.fractures.iter().filter(|entry| !entry.has_bare_where()).map(|entry| &entry.selector);
        for selector in fractures.chain(self.physics.intersections.iter().map(|(selector, _)| selector)) {
            selections
                .extend(selector.condition.iter().map(|test| Selection { test: &test.expr, scope: Scope::Fractures }));
        }
        selections
    }

    fn has_anything_to_cut(&self) -> bool {
        let has_planes = self.selections().iter().any(|selection| !selection.test.switching_planes().is_empty());
        has_planes
            || self.meshing.has_cavities()
            || !self.layers().0.is_empty()
            || !self.outlines().is_empty()
            || self.meshing.shapes_cells()
    }

    /// Whether a script's mesh has the case's fractures and selections as it is.
    fn is_followed_by(&self, mesh: &Mesh) -> bool {
        let has_fractures = self.outlines().is_empty() || Tagging::new(mesh, &self.physics.fractures, &Silent).is_ok();
        let has_cavities = self.meshing.cavities.iter().all(|cavity| cavity.is_in(mesh));
        has_fractures
            && has_cavities
            && !self.meshing.shapes_cells()
            && doubts::straddled_selections(mesh, &self.physics).is_empty()
    }

    /// The meshes of a convergence study. A level is a number of cells along each side; by
    /// default they are the case's own mesh and two halvings of it.
    pub(crate) fn refinements(&self, levels: &[usize], pattern: Option<Pattern>) -> Result<Vec<Source>> {
        match (&self.source, pattern) {
            (Source::Grid { grid, perturb }, _) => {
                finer_grids(&Grid { pattern: pattern.unwrap_or(grid.pattern), ..grid.clone() }, *perturb, levels)
            }
            (&Source::Box { bounds, .. }, Some(pattern)) => {
                if let Some(limit) = self.meshing.top.as_ref().or(self.meshing.bottom.as_ref()) {
                    bail!("{} does not apply to a grid; leave out --shape", limit.place);
                }
                ensure!(!self.meshing.has_cavities(), "a grid has no cavities and no outline; leave out --shape");
                finer_grids(&Grid { bounds, counts: [8; 3], pattern }, 0.0, levels)
            }
            (&Source::Box { bounds, .. }, None) => {
                let own_level = bounds.longest_side() / self.meshing.sizing.coarsest(&bounds);
                let scales: Vec<f64> = match levels {
                    [] => vec![1.0, 0.5, 0.25],
                    _ => levels.iter().map(|&level| own_level / level as f64).collect(),
                };
                Ok(scales.into_iter().map(|scale| Source::Box { bounds, scale }).collect())
            }
            _ => bail!(
                "the mesh of {} cannot be refined; list a family with --meshes, or give [mesh] a `box`",
                self.name
            ),
        }
    }
}

fn finer_grids(own: &Grid, perturb: f64, levels: &[usize]) -> Result<Vec<Source>> {
    let family: Vec<[usize; 3]> = match levels {
        [] => [1, 2, 4].map(|factor| own.counts.map(|count| count.saturating_mul(factor))).into(),
        _ => levels.iter().map(|&level| [level; 3]).collect(),
    };
    let mut sources = Vec::new();
    for mut counts in family {
        if own.bounds.dimension() == 2 {
            counts[2] = 1;
        }
        let grid = Grid { counts, ..own.clone() };
        grid.require_feasible()?;
        sources.push(Source::Grid { grid, perturb });
    }
    Ok(sources)
}
