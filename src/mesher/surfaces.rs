//! The surfaces that a mesh must follow: the fractures, snapped, and the imprints.

use super::convert::Frame;
use super::fracture_surface::{FractureSurface, side_holding};
use super::selections::Imprinter;
use super::snap::{Moves, snap_corners};
use super::{Extent, Request};
use crate::error::{Result, bail, ensure};
use crate::geometry::{Bounds, Point, Polygon, SNAP};
use crate::network::Outline;
use crate::progress::Observer;

pub struct Surfaces {
    /// Those that reach into the domain's box, and are not too thin to mesh.
    pub fractures: Vec<FractureSurface>,
    /// Surfaces that are no fractures, each as coplanar pieces: inlets, say, or the tops of layers.
    pub imprints: Vec<Vec<Polygon>>,
    /// The corners that snapping moved.
    pub snapped: Moves,
}

impl Surfaces {
    /// The surfaces of a request, with everything closer than `snap` joined.
    pub fn new(domain: &Extent, request: &Request, snap: f64) -> Result<Self> {
        let bounds = domain.bounds();
        let imprints = imprints(domain, request)?;
        let mut fractures = Vec::new();
        for outline in &request.fractures {
            let name = &outline.name;
            ensure!(
                outline.space() == bounds.dimension(),
                "fracture `{name}` is {}D and the domain is {}D; give the box or mesh to match",
                outline.space(),
                bounds.dimension()
            );
            if outline.is_too_thin_for(&bounds) {
                continue;
            }
            let pieces = in_frame(&outline.pieces, domain.frame())?;
            fractures.push(FractureSurface {
                name: name.clone(),
                pieces,
                is_curved: outline.surface.is_some(),
                clearance: f64::INFINITY,
            });
        }
        fractures.retain(|fracture| fracture.measure_in(&bounds.grown_in_plane(snap)) > 0.0);

        let mut snapped = Moves::default();
        if snap > 0.0 {
            // The distance is raised only to be rid of flat cells, and a graze may be their cause.
            let spares_grazes = snap <= request.options.snap_in(&bounds);
            snapped = snap_corners(&mut fractures, &imprints, domain, snap, spares_grazes);
        }
        for fracture in &mut fractures {
            // Leaving out a triangle of a curved fault would open a gap at the side.
            let hair = if fracture.is_curved { domain.noise() } else { snap.max(domain.noise()) };
            fracture.pieces.retain(|piece| reaches_into(piece, &bounds, hair));
            require_rock_on_both_sides(fracture, &bounds)?;
        }
        fractures.retain(|fracture| !fracture.pieces.is_empty());
        Ok(Self { fractures, imprints, snapped })
    }
}

/// The box around some fractures, with a note; `None` if there are none. A side that a fracture would lie on
/// is moved out by a twentieth of the box.
pub fn box_around(outlines: &[&Outline], observer: &dyn Observer) -> Option<Bounds> {
    let dimension = outlines.first()?.space();
    let tight = outlines.iter().map(|outline| outline.bounds()).fold(Bounds::EMPTY, Bounds::union);
    let margin = tight.longest_side() / 20.0;
    let mut corners = [tight.min, tight.max];
    for side in 0..2 * dimension {
        let (axis, level) = tight.side(side);
        let is_on_side = |corner: &Point| (corner[axis] - level).abs() <= SNAP * tight.longest_side();
        if outlines.iter().flat_map(|outline| &outline.pieces).any(|piece| piece.corners().iter().all(is_on_side)) {
            corners[side % 2][axis] += if side % 2 == 0 { -margin } else { margin };
        }
    }
    let bounds = Bounds::from_corners(&corners.map(|corner| corner.as_slice()[..dimension].to_vec()).concat())?;
    observer.note(&format!("no box was given, so the domain is the box around the fractures, from {bounds}"));
    Some(bounds)
}

fn imprints(domain: &Extent, request: &Request) -> Result<Vec<Vec<Polygon>>> {
    let bounds = domain.bounds();
    let mut imprints = Vec::new();
    for polygon in &request.options.imprints {
        ensure!(
            polygon.space() == bounds.dimension(),
            "each `imprint` must be {}D, like the domain",
            bounds.dimension()
        );
        imprints.push(in_frame(std::slice::from_ref(polygon), domain.frame())?);
    }
    for &selection in &request.selections {
        let imprinter = Imprinter::new(selection, bounds, domain.frame());
        imprints.extend(match domain {
            Extent::Box(_) => imprinter.in_box(),
            Extent::Columns(_) if !selection.reaches_top_or_bottom(bounds.dimension()) => imprinter.in_box(),
            Extent::Mesh(_) | Extent::Columns(_) => imprinter.in_any_domain(),
        });
    }
    imprints.retain(|pieces| !pieces.is_empty());
    Ok(imprints)
}

/// Polygons in the mesher's coordinates. A segment at z = 0 is given in those already.
fn in_frame(pieces: &[Polygon], frame: Frame) -> Result<Vec<Polygon>> {
    let is_in_space = |piece: &Polygon| piece.space() == 2 && piece.corners().iter().any(|corner| corner.z != 0.0);
    if !pieces.iter().any(is_in_space) {
        return Ok(pieces.to_vec());
    }
    let flatten = |corner: &_| frame.to_working(corner).xy().push(0.0);
    pieces.iter().map(|piece| piece.mapped(flatten)).collect()
}

/// Whether a polygon is in the box, by more than grazing it from outside within the distance `hair`.
fn reaches_into(polygon: &Polygon, bounds: &Bounds, hair: f64) -> bool {
    let Some(inside) = polygon.clipped(bounds, bounds.noise()) else { return false };
    inside.width() > hair || inside.measure() > 0.5 * polygon.measure()
}

fn require_rock_on_both_sides(fracture: &FractureSurface, bounds: &Bounds) -> Result<()> {
    let Some(side) = fracture.pieces.iter().find_map(|piece| side_holding(piece, bounds)) else { return Ok(()) };
    bail!(
        "fracture `{}` lies on the side {} of the box, so it has rock on one side only; enlarge the box",
        fracture.name,
        Bounds::SIDES[side]
    )
}
