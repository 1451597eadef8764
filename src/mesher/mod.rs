//! Makes meshes that conform to fractures.
//!
//! A mesh follows from three separate things: the domain ([`Extent`]), the [`Surfaces`] in it, and the
//! [`Sizing`]. The built-in mesher or Gmsh makes it, and `audit.rs` checks the result of either.

mod abutments;
mod adapt;
mod alone;
mod attempts;
mod audit;
mod bore;
mod builtin;
mod bundle;
mod carve;
mod cavities;
mod columns;
mod convert;
mod cut;
mod drill;
mod editable;
mod flags;
mod fracture_surface;
mod grazing;
mod lattice;
mod mend;
mod relief;
mod schedule;
mod seeds;
mod selections;
mod sheets;
mod simplify;
mod site;
mod sizing;
mod snap;
mod surfaces;
mod with_gmsh;

pub use adapt::{Bisection, bisect};
pub use cavities::{CAVITY_CORNERS, Cavity, CavityForm};
pub use drill::{CASING_RADII, Drilling};
pub use selections::{Scope, Selection};
pub use sizing::Sizing;
pub use surfaces::box_around;

use std::collections::HashSet;
use std::sync::Arc;

use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Polygon, SNAP, Shell};
use crate::mesh::{Group, Mesh, tags_after};
use crate::network::{Horizon, Horizons, Outline};
use crate::progress::Observer;
use attempts::mesh_flat_pieces;
use convert::Frame;
use selections::Imprinter;
use site::Site;
use surfaces::Surfaces;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Mesher {
    /// The built-in mesher, and Gmsh if that fails
    #[default]
    Auto,
    /// Gmsh alone
    Gmsh,
    /// The built-in mesher alone; it also cuts fractures into a mesh file
    Cut,
}

/// How to mesh, as `[mesh]` and the flags say.
#[derive(Clone, Debug, Default)]
pub struct MeshOptions {
    pub mesher: Mesher,
    /// By default, [`SNAP`] of the domain.
    pub snap: Option<f64>,
    /// Seconds that Gmsh may take.
    pub timeout: Option<f64>,
    pub sizing: Sizing,
    /// Polygons that the mesh must follow, though they are no fractures.
    pub imprints: Vec<Polygon>,
    /// In place of a box's own.
    pub top: Option<Horizon>,
    pub bottom: Option<Horizon>,
    /// The domain in plan, in place of a box's sides.
    pub outline: Option<Arc<Shell>>,
    pub cavities: Vec<Cavity>,
}

impl MeshOptions {
    /// The snap distance that is asked for in a domain with these bounds.
    fn snap_in(&self, bounds: &Bounds) -> f64 {
        self.snap.unwrap_or(SNAP * bounds.longest_side())
    }

    /// Whether any rock is taken out.
    pub fn has_cavities(&self) -> bool {
        self.outline.is_some() || !self.cavities.is_empty()
    }

    /// Whether it asks for imprints, or for smaller cells anywhere.
    pub fn shapes_cells(&self) -> bool {
        let sizes = [self.sizing.at_fractures, self.sizing.at_tips, self.sizing.at_intersections];
        sizes.iter().any(Option::is_some) || !self.sizing.refinements.is_empty() || !self.imprints.is_empty()
    }
}

/// The domain to be meshed.
pub enum Extent {
    Box(Bounds),
    /// A mesh of simplices, whose groups and resolution are kept.
    Mesh(Box<Mesh>),
    /// A box with a curved top, bottom or layers, as a mesh that only serves to start from.
    Columns(Box<Mesh>),
}

/// What to put in a domain.
pub struct Request<'a> {
    pub fractures: Vec<&'a Outline>,
    pub selections: Vec<Selection<'a>>,
    pub layers: &'a Horizons,
    pub options: &'a MeshOptions,
    /// Whether to mesh the fractures alone. The domain must then be a plain box.
    pub lacks_rock: bool,
}

impl Extent {
    /// The domain of a mesh with cells of any shape.
    pub fn of_mesh(mesh: Mesh) -> Result<Self> {
        Ok(Self::Mesh(Box::new(if mesh.is_simplicial() { mesh } else { mesh.in_simplices()?.mesh })))
    }

    /// The cells that cutting starts from, unless they are a lattice.
    fn cells(&self) -> Option<&Mesh> {
        match self {
            Self::Box(_) => None,
            Self::Mesh(mesh) | Self::Columns(mesh) => Some(mesh),
        }
    }

    fn frame(&self) -> Frame {
        self.cells().map_or(Frame::world(), Frame::of)
    }

    /// In the mesher's coordinates.
    fn bounds(&self) -> Bounds {
        match self {
            Self::Box(bounds) => *bounds,
            Self::Mesh(mesh) | Self::Columns(mesh) if mesh.dimension == 3 => mesh.bounds,
            Self::Mesh(mesh) | Self::Columns(mesh) => self.frame().bounds_of(mesh),
        }
    }

    fn measure(&self) -> f64 {
        match self {
            Self::Box(bounds) => bounds.measure(),
            Self::Mesh(mesh) | Self::Columns(mesh) => mesh.volume(),
        }
    }

    fn noise(&self) -> f64 {
        noise_in(match self {
            Self::Box(bounds) => bounds,
            Self::Mesh(mesh) | Self::Columns(mesh) => &mesh.bounds,
        })
    }

    /// A group for each fracture. Its tag and name are not among the domain's own.
    fn fracture_groups(&self, surfaces: &Surfaces) -> Vec<Group> {
        let dimension = self.bounds().dimension() - 1;
        let all_groups = self.cells().into_iter().flat_map(|mesh| &mesh.groups);
        let own: Vec<&Group> = all_groups.filter(|group| group.dimension == dimension).collect();
        let taken: HashSet<&str> = own.iter().map(|group| group.name.as_str()).collect();
        let mut groups = Vec::new();
        for (fracture, tag) in surfaces.fractures.iter().zip(tags_after(own.iter().map(|group| group.tag))) {
            let mut name = fracture.name.clone();
            while taken.contains(name.as_str()) {
                name += Group::CUT_SUFFIX;
            }
            groups.push(Group { dimension, tag, name });
        }
        groups
    }
}

/// A distance that the rounding in many splits and moves can explain, in a domain with these bounds.
fn noise_in(bounds: &Bounds) -> f64 {
    1e-12 * bounds.longest_side() + 4.0 * bounds.noise()
}

/// A mesh with a group for each fracture that is in the domain. A box also gets the group `matrix`
/// and one for each side.
pub fn mesh(domain: &Extent, request: &Request, observer: &dyn Observer) -> Result<Mesh> {
    ensure!(
        request.options.mesher != Mesher::Gmsh || !request.options.has_cavities(),
        "only the built-in mesher carves a [[cavity]] or an `outline`; leave out `mesher`"
    );
    if request.lacks_rock {
        return mesh_fractures_alone(domain, request, observer);
    }
    let site = Site::new(domain, request, observer)?;
    let mut options = request.options.clone();
    options.imprints.extend(site.imprints.iter().cloned());
    let mut fractures: Vec<Option<&Outline>> = request.fractures.iter().copied().map(Some).collect();
    for (number, fault) in &site.faults {
        fractures[*number] = fault.as_ref();
    }
    let fractures = fractures.into_iter().flatten().collect();
    let flat = Request { fractures, selections: request.selections.clone(), options: &options, ..*request };
    let mut mesh = mesh_flat_pieces(site.domain.as_ref().unwrap_or(domain), &flat, observer)?;
    site.finish(&mut mesh, request, observer);
    if options.has_cavities() { cavities::carve_cavities(mesh, Vec::new(), &options, observer) } else { Ok(mesh) }
}

/// A curved fault keeps its own triangles.
fn mesh_fractures_alone(domain: &Extent, request: &Request, observer: &dyn Observer) -> Result<Mesh> {
    let mesh = mesh_flat_pieces(domain, request, observer)?;
    let of_faces = request.selections.iter().filter(|selection| selection.scope != Scope::Cells);
    let imprints_of =
        |&selection: &Selection| Imprinter::new(selection, mesh.bounds, Frame::world()).in_any_domain().concat();
    let imprints: Vec<Polygon> = of_faces.flat_map(imprints_of).collect();
    if imprints.is_empty() && !request.options.has_cavities() {
        return Ok(mesh);
    }
    cavities::carve_cavities(mesh, imprints, request.options, observer)
}

#[cfg(test)]
mod tests;
