//! Tries one way after another to mesh flat surfaces, until the cells are sound.

use super::audit::{self, Leeway};
use super::builtin::CutMesher;
use super::snap::Moves;
use super::surfaces::Surfaces;
use super::with_gmsh::{self, WithGmsh};
use super::{Extent, Mesher, Request};
use crate::error::{Error, Result, Setback, bail, counted, rounded};
use crate::geometry::{Bounds, SNAP};
use crate::gmsh::{self, Algorithm, Deadline};
use crate::mesh::Mesh;
use crate::mesh::room::Method;
use crate::network::Outline;
use crate::progress::Observer;

pub fn mesh_flat_pieces(domain: &Extent, request: &Request, observer: &dyn Observer) -> Result<Mesh> {
    let snap = request.options.snap_in(&domain.bounds());
    let mut attempts = Attempts { domain, request, observer, failures: Vec::new() };
    if request.options.mesher != Mesher::Gmsh {
        if let Some(mesh) = attempts.cut_with_any_snap(snap)? {
            return Ok(mesh);
        }
        if let Some(mesh) = attempts.cut_without_narrow_fractures(snap)? {
            return Ok(mesh);
        }
    }
    let may_use_gmsh = request.options.mesher == Mesher::Gmsh
        || request.options.mesher == Mesher::Auto
            && gmsh::IS_BUILT_IN
            && !request.options.has_cavities()
            && !request.lacks_rock;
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

/// The snap distance that was asked for, and the others to try if cells come out flat.
///
/// Each wider one joins what the one before left a hair apart. The steps are small, so that the geometry moves no more than
/// it must. Networks that nearly touch everywhere need the first steps often with `snap = 0`, and 4e-5 about once in a thousand.
/// The last is narrower, for a fracture that meets a side so flatly that it is the bending that flattens the cells.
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
    /// With the first distance of the [`snap_ladder`] that gives sound cells.
    fn cut_with_any_snap(&mut self, snap: f64) -> Result<Option<Mesh>> {
        for distance in snap_ladder(snap, self.domain.bounds().longest_side()) {
            let Some(mesh) = self.cut(distance)? else { continue };
            if distance != snap {
                let [asked, used] = [snap, distance].map(|length| rounded(length, 3));
                let change = if distance > snap { "raised" } else { "lowered" };
                let note = format!("the snap distance was {change} from {asked} to {used}, to get sound cells");
                self.observer.note(&note);
            }
            return Ok(Some(mesh));
        }
        Ok(None)
    }

    /// A narrow fracture keeps its shape, and so does not snap to a boundary that it runs along. The cells between the
    /// two can be too thin in two directions.
    fn cut_without_narrow_fractures(&self, snap: f64) -> Result<Option<Mesh>> {
        let Self { domain, request, observer, .. } = *self;
        let bounds = domain.bounds();
        let (narrow, fractures): (Vec<&Outline>, Vec<&Outline>) =
            request.fractures.iter().partition(|outline| outline.is_narrow_for(&bounds));
        let Some(first) = narrow.first() else { return Ok(None) };
        let request = &Request { fractures, selections: request.selections.clone(), ..*request };
        let mesh = Attempts { domain, request, observer, failures: Vec::new() }.cut_with_any_snap(snap)?;
        if mesh.is_some() {
            observer.warning(&format!(
                "sound cells could be made only without the {} narrower than {}, such as `{}`; if that matters, widen \
                 it or move it away from the boundary",
                counted(narrow.len(), "fracture"),
                rounded(SNAP * bounds.longest_side(), 3),
                first.name
            ));
        }
        Ok(mesh)
    }

    fn cut(&mut self, snap: f64) -> Result<Option<Mesh>> {
        let Self { domain, request, observer, .. } = *self;
        observer.stage("meshing: snapping");
        let surfaces = Surfaces::new(domain, request, snap)?;
        let sizing = &request.options.sizing;
        if request.lacks_rock {
            let outcome = super::alone::mesh(domain.bounds(), &surfaces, sizing, snap, observer);
            return self
                .unless_failed(outcome.map(|(mesh, bends)| self.sign(mesh, "fractures", surfaces.snapped, bends)));
        }
        let attractors = sizing.attractors(&surfaces, domain, Method::Cutting)?;
        let groups = domain.fracture_groups(&surfaces);
        let groups_imprints = request.options.has_cavities();
        let mesher = CutMesher {
            domain,
            surfaces: &surfaces,
            sizing,
            attractors: &attractors,
            tolerance: snap,
            groups_imprints,
            observer,
        };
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
        let mesher = WithGmsh::new(bounds, &surfaces, sizing, &sizing.attractors(&surfaces, domain, Method::Gmsh)?);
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
                    // As a fallback, a Gmsh that cannot be loaded is just one more failure.
                    Err(Setback::Final(Error::Unavailable(reason))) if !self.failures.is_empty() => {
                        Err(Setback::Flaw(reason))
                    }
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

    fn unless_failed(&mut self, outcome: Result<Mesh, Setback>) -> Result<Option<Mesh>> {
        match outcome {
            Ok(mesh) => return Ok(Some(mesh)),
            Err(Setback::Flaw(flaw)) => self.failures.push(flaw),
            Err(Setback::Final(error)) => return Err(error),
        }
        Ok(None)
    }

    /// Records in the mesh how it was made, and says in one note what snapping did.
    fn sign(&self, mut mesh: Mesh, mesher: &'static str, corners: Moves, bends: Moves) -> Mesh {
        mesh.provenance.mesher = Some(mesher);
        mesh.provenance.snapped = corners.count;
        mesh.provenance.farthest_snap = corners.farthest.max(bends.farthest);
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
