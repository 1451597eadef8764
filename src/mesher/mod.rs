//! Makes meshes that conform to fractures.
//!
//! A mesh follows from three separate things: the domain ([`Extent`]), the [`Surfaces`] in it, and the
//! [`Sizing`]. The built-in mesher or Gmsh makes it, and `audit.rs` checks the result of either.

mod abutments;
mod adapt;
mod audit;
mod builtin;
mod columns;
mod convert;
mod cut;
mod editable;
mod flags;
mod lattice;
mod mend;
mod relief;
mod schedule;
mod selections;
mod sheets;
mod simplify;
mod site;
mod sizing;
mod snap;
mod surfaces;
mod with_gmsh;

pub use adapt::bisect;
pub use selections::{Scope, Selection};
pub use sizing::Sizing;
pub use surfaces::box_around;

use std::collections::HashSet;

use crate::error::{Error, Result, bail, counted, rounded};
use crate::geometry::{Bounds, Polygon, SNAP};
use crate::gmsh::{self, Algorithm, Deadline};
use crate::mesh::{Group, Mesh, tags_after};
use crate::network::{Horizon, Horizons, Outline};
use crate::progress::Observer;
use audit::Leeway;
use builtin::CutMesher;
use convert::Frame;
use site::Site;
use snap::Moves;
use surfaces::Surfaces;
use with_gmsh::WithGmsh;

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
}

impl MeshOptions {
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

    /// A distance that the rounding in many splits and moves can explain.
    fn noise(&self) -> f64 {
        let bounds = match self {
            Self::Box(bounds) => bounds,
            Self::Mesh(mesh) | Self::Columns(mesh) => &mesh.bounds,
        };
        1e-12 * bounds.longest_side() + 4.0 * bounds.noise()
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

/// A mesh with a group for each fracture that is in the domain. A box also gets the group `matrix`
/// and one for each side.
pub fn mesh(domain: &Extent, request: &Request, observer: &dyn Observer) -> Result<Mesh> {
    let site = Site::new(domain, request, observer)?;
    let mut options = request.options.clone();
    options.imprints.extend(site.imprints.iter().cloned());
    let mut fractures: Vec<Option<&Outline>> = request.fractures.iter().copied().map(Some).collect();
    for (number, fault) in &site.faults {
        fractures[*number] = fault.as_ref();
    }
    let fractures = fractures.into_iter().flatten().collect();
    let flat = Request { fractures, selections: request.selections.clone(), layers: request.layers, options: &options };
    let mut mesh = mesh_flat_pieces(site.domain.as_ref().unwrap_or(domain), &flat, observer)?;
    site.finish(&mut mesh, request, observer);
    Ok(mesh)
}

fn mesh_flat_pieces(domain: &Extent, request: &Request, observer: &dyn Observer) -> Result<Mesh> {
    let longest_side = domain.bounds().longest_side();
    let snap = request.options.snap.unwrap_or(SNAP * longest_side);
    let mut attempts = Attempts { domain, request, observer, failures: Vec::new() };
    if request.options.mesher != Mesher::Gmsh {
        for distance in snap_ladder(snap, longest_side) {
            if let Some(mesh) = attempts.cut(distance)? {
                if distance != snap {
                    let [asked, used] = [snap, distance].map(|length| rounded(length, 3));
                    let change = if distance > snap { "raised" } else { "lowered" };
                    observer
                        .note(&format!("the snap distance was {change} from {asked} to {used}, to get sound cells"));
                }
                return Ok(mesh);
            }
        }
    }
    let may_use_gmsh =
        request.options.mesher == Mesher::Gmsh || request.options.mesher == Mesher::Auto && gmsh::IS_BUILT_IN;
    if let (Extent::Box(bounds), true) = (domain, may_use_gmsh)
        && let Some(mesh) = attempts.gmsh(*bounds, snap)?
    {
        return Ok(mesh);
    }
    let cure = match request.options.mesher {
        Mesher::Gmsh => "Leave `mesher` at \"auto\", which copes with fractures that nearly touch",
        _ => "Another size or a larger `snap` may help",
    };
    bail!(
        "the network could not be meshed in {}: {}. {cure}",
        counted(attempts.failures.len(), "attempt"),
        attempts.failures[0]
    )
}

/// The snap distance that was asked for, and the wider ones to go on to if cells come out flat. The last is narrower,
/// in case it is the bending that flattens them.
fn snap_ladder(snap: f64, longest_side: f64) -> Vec<f64> {
    let mut ladder = vec![snap];
    ladder.extend(
        [1e-7, 1e-6, SNAP, 4e-5, 2e-4].map(|share| share * longest_side).iter().filter(|&&wider| wider > 1.5 * snap),
    );
    if ladder.len() == 1 {
        ladder.push(2.0 * snap);
    }
    if snap > 0.0 {
        ladder.push(0.01 * snap);
    }
    ladder
}

/// The tries at one request. Each gives a mesh, or records why not; an error means that no try can help.
struct Attempts<'a> {
    domain: &'a Extent,
    request: &'a Request<'a>,
    observer: &'a dyn Observer,
    failures: Vec<String>,
}

impl Attempts<'_> {
    fn cut(&mut self, snap: f64) -> Result<Option<Mesh>> {
        let Self { domain, request, observer, .. } = *self;
        observer.stage("meshing: snapping");
        let surfaces = Surfaces::new(domain, request, snap)?;
        let sizing = &request.options.sizing;
        let attractors = sizing.attractors(&surfaces, &domain.bounds())?;
        let groups = domain.fracture_groups(&surfaces);
        let mesher =
            CutMesher { domain, surfaces: &surfaces, sizing, attractors: &attractors, tolerance: snap, observer };
        let leeway =
            Leeway { share: 1e-9, distance: 2.0 * snap + 1e-9 * domain.bounds().longest_side() + domain.noise() };
        let outcome = mesher.run(groups.clone()).and_then(|(elements, bends)| {
            let mesh = audit::accept(elements, domain, &surfaces, &groups, leeway)?;
            Ok(self.sign(mesh, "cut", surfaces.snapped, bends))
        });
        self.unless_failed(outcome)
    }

    fn gmsh(&mut self, bounds: Bounds, snap: f64) -> Result<Option<Mesh>> {
        let Self { domain, request, observer, .. } = *self;
        let surfaces = Surfaces::new(domain, request, snap)?;
        let sizing = &request.options.sizing;
        let mesher = WithGmsh::new(bounds, &surfaces, sizing, &sizing.attractors(&surfaces, &bounds)?);
        let groups = domain.fracture_groups(&surfaces);
        let deadline = Deadline::after(request.options.timeout);
        let leeway = Leeway { share: 1e-6, distance: bounds.rounding() };
        for (algorithm, fuzz) in with_gmsh::ATTEMPTS {
            if bounds.dimension() == 2 && algorithm != Algorithm::Hxt {
                continue;
            }
            let elements = mesher.run((algorithm, fuzz), &groups, &deadline, observer);
            let outcome =
                match elements.and_then(|elements| audit::accept(elements, domain, &surfaces, &groups, leeway)) {
                    Err(error) if deadline.left().is_zero() => return Err(error),
                    // As a fallback, a Gmsh that cannot be loaded is just one more failure.
                    Err(Error::Unavailable(reason)) if !self.failures.is_empty() => Err(Error::Input(reason)),
                    outcome => outcome,
                };
            if let Some(mesh) = self.unless_failed(outcome)? {
                if fuzz > 0.0 {
                    let distance = rounded(fuzz * bounds.longest_side(), 3);
                    observer.note(&format!(
                        "features closer than {distance} were snapped together, as Gmsh could not mesh them"
                    ));
                }
                return Ok(Some(self.sign(mesh, "gmsh", surfaces.snapped, Moves::default())));
            }
        }
        Ok(None)
    }

    fn unless_failed(&mut self, outcome: Result<Mesh>) -> Result<Option<Mesh>> {
        match outcome {
            Err(Error::Input(failure)) => {
                self.failures.push(failure);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Records in the mesh how it was made, and says in one note what snapping did.
    fn sign(&self, mut mesh: Mesh, mesher: &'static str, corners: Moves, bends: Moves) -> Mesh {
        mesh.provenance.mesher = Some(mesher);
        mesh.provenance.snapped = corners.count;
        let mut deeds = Vec::new();
        if corners.count > 0 {
            deeds.push(format!("moved {} by up to {}", counted(corners.count, "corner"), rounded(corners.farthest, 2)));
        }
        if bends.count > 0 {
            let places = counted(bends.count, "place");
            deeds.push(format!("bent fractures by up to {} at {places}", rounded(bends.farthest, 2)));
        }
        if !deeds.is_empty() {
            let deeds = deeds.join(" and ");
            self.observer.note(&format!("snapping {deeds}, to join what nearly touched; `snap = 0` turns it off"));
        }
        mesh
    }
}

#[cfg(test)]
mod tests;
