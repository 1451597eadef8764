//! Meshes the fractures of a box, and no rock.
//!
//! | File | Job |
//! |---|---|
//! | `arrangement.rs` | the rims and the intersections, as lines that meet only at their ends |
//! | `plate.rs` | triangulates the fractures of one plane between those lines, which it leaves as they are |
//! | `editable.rs` | splits and flips the edges of a finished mesh, to refine it |
//! | `carve.rs` | cuts it along planes, and takes out cavities and the holes of wells |

mod arrangement;
mod carve;
mod editable;
mod plate;

pub use editable::bisect;

use rayon::prelude::*;

use super::audit::add_sides;
use super::snap::Moves;
use super::surfaces::Surfaces;
use super::{Extent, Sizing, noise_in};
use crate::error::{Setback, flawless, invalid, rounded};
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, SizeField, show};
use crate::mesh::room::Method;
use crate::mesh::{Corners, Labels, LooseFace, Mesh, Provenance, Setting};
use crate::progress::{Observer, begin_stage};
use crate::table::{DisjointSets, NONE, Table, try_map, widen};
use arrangement::Arrangement;

/// The size of a fracture's triangles is at most this share of its radius.
const SHARE_OF_RADIUS: f64 = 0.7;
/// An edge is halved if it is longer than this many times the size.
const LONGEST: f64 = 1.4;

/// A simple polygon or a segment, inside the box.
struct Piece {
    polygon: Polygon,
    fracture: u32,
    /// The largest size for its fracture.
    size: f64,
}

/// What the steps share. A *plate* is some pieces in one plane, which may touch or overlap; in 2D, all of them.
struct Layout {
    bounds: Bounds,
    pieces: Vec<Piece>,
    plate_of: Vec<u32>,
    plates: Table,
    sizes: SizeField,
    /// Points that are nearer to each other or to a line are joined.
    tolerance: f64,
}

/// With a group for each fracture and each side. Also returns how far fractures were bent, to join what nearly met.
pub fn mesh(
    bounds: Bounds,
    surfaces: &Surfaces,
    sizing: &Sizing,
    snap: f64,
    observer: &dyn Observer,
) -> Result<(Mesh, Moves), Setback> {
    begin_stage(observer, "meshing: intersecting")?;
    let pieces = pieces_of(surfaces, &bounds);
    if pieces.is_empty() {
        let cure = "check their corners, or give the rock a permeability";
        return Err(
            invalid!("the rock has no permeability, and no fracture is in the box from {bounds}; {cure}").into()
        );
    }
    let tolerance = (0.1 * snap).max(2.0 * bounds.rounding());
    let sizes = sizing.on_fractures_alone(surfaces, &bounds, tolerance)?;
    let pairs = if bounds.dimension() == 3 { neighbours(&pieces, &bounds) } else { Vec::new() };
    let (plate_of, plate_count) = plates_of(&pieces, &pairs, &bounds);
    let plates = Table::from_pairs(plate_count, widen(&plate_of).zip(0..));
    let layout = Layout { bounds, pieces, plate_of, plates, sizes, tolerance };
    let mut arrangement = Arrangement::new(&layout, &pairs)?;
    arrangement.divide(&layout);

    begin_stage(observer, "meshing: triangulating")?;
    let mut labels = Labels::new();
    let faces = layout.faces(&mut arrangement, &mut labels)?;
    let groups = Extent::Box(bounds).fracture_groups(surfaces);
    let first_side_tag = groups.len() as i64 + 1;
    let provenance = Provenance { from_polygons: true, ..Provenance::default() };
    let setting = Setting { bounds, dimension: bounds.dimension(), groups, labels, provenance };
    let mut mesh = Mesh::of_fractures(setting, &arrangement.points, faces);
    layout.audit(&mesh)?;
    add_sides(&mut mesh, first_side_tag)?;
    Ok((mesh, arrangement.bends))
}

fn pieces_of(surfaces: &Surfaces, bounds: &Bounds) -> Vec<Piece> {
    let of_fracture = |fracture: usize| {
        let whole = &surfaces.fractures[fracture].pieces;
        let measure: f64 = whole.iter().map(Polygon::measure).sum();
        let radius = if bounds.dimension() == 3 { (measure / std::f64::consts::PI).sqrt() } else { measure / 2.0 };
        let inside = whole.iter().flat_map(|piece| piece.pieces_inside(bounds, bounds.rounding()));
        inside.map(move |polygon| Piece { polygon, fracture: fracture as u32, size: SHARE_OF_RADIUS * radius })
    };
    (0..surfaces.fractures.len()).into_par_iter().flat_map_iter(of_fracture).collect()
}

/// The pairs of pieces whose boxes meet.
fn neighbours(pieces: &[Piece], bounds: &Bounds) -> Vec<[u32; 2]> {
    let index = BoxIndex::new(pieces.iter().map(|piece| piece.polygon.bounds()).collect());
    let with_earlier = |own: usize| {
        let near = index.meeting(&pieces[own].polygon.bounds().grown(bounds.rounding()));
        near.into_iter().filter(move |&other| other < own).map(move |other| [other as u32, own as u32])
    };
    (0..pieces.len()).into_par_iter().flat_map_iter(with_earlier).collect()
}

/// Each piece's plate, and their number.
fn plates_of(pieces: &[Piece], pairs: &[[u32; 2]], bounds: &Bounds) -> (Vec<u32>, usize) {
    if bounds.dimension() == 2 {
        return (vec![0; pieces.len()], 1);
    }
    let lies_in = |own: &Polygon, other: &Polygon| {
        own.corners().iter().all(|corner| other.height(corner).abs() <= bounds.rounding())
    };
    let mut plates = DisjointSets::new(pieces.len());
    for pair in pairs {
        let [a, b] = pair.map(|piece| &pieces[piece as usize].polygon);
        // A speck lies in any plane through it.
        if a.normal().cross(&b.normal()).norm() < 1e-3 && (lies_in(a, b) || lies_in(b, a)) {
            plates.join(pair[0] as usize, pair[1] as usize);
        }
    }
    plates.into_labels()
}

impl Layout {
    /// Takes a point to a plate's own coordinates, with z = 0.
    fn projection_on(&self, plate: usize) -> impl Fn(&Point) -> Point + use<> {
        let first = &self.pieces[self.plates[plate][0] as usize].polygon;
        let origin = first.corners()[0];
        let normal = if first.space() == 3 { first.normal() } else { Point::z() };
        let [u, v] = crate::geometry::plane_axes(&normal);
        move |point| Point::new(u.dot(&(point - origin)), v.dot(&(point - origin)), 0.0)
    }

    /// Whether an edge in some pieces is to be halved.
    fn is_long(&self, [a, b]: [Point; 2], pieces: &[u32]) -> bool {
        let of_pieces = widen(pieces).map(|piece| self.pieces[piece].size);
        let size = of_pieces.fold(self.sizes.at(&a.lerp(&b, 0.5)), f64::min).max(10.0 * self.tolerance);
        (b - a).norm() > LONGEST * size
    }

    /// The arrangement gains the points inside the plates.
    fn faces(&self, arrangement: &mut Arrangement, labels: &mut Labels) -> Result<Vec<LooseFace>, Setback> {
        let mut label_of = |pieces: &[u32]| labels.of(widen(pieces).map(|piece| &self.pieces[piece].fracture));
        if self.bounds.dimension() == 2 {
            let face = |line: &arrangement::Line| LooseFace {
                corners: Corners::from_slice(&line.ends),
                label: label_of(&line.pieces),
                parent: NONE,
            };
            return Ok(arrangement.lines.iter().map(face).collect());
        }
        let lines_of = arrangement.lines_of_plates(self);
        let plates =
            try_map(self.plates.len(), |plate| plate::triangulate(self, plate, arrangement, &lines_of[plate]))?;
        let mut faces = Vec::new();
        for plate::Triangulated { mut nodes, inner_points, regions } in plates {
            nodes.extend((arrangement.points.len() as u32..).take(inner_points.len()));
            arrangement.points.extend(inner_points);
            for (pieces, triangles) in regions {
                let label = label_of(&pieces);
                let corners = |triangle: &[u32; 3]| widen(triangle).map(|corner| nodes[corner]).collect();
                faces.extend(triangles.iter().map(|own| LooseFace { corners: corners(own), label, parent: NONE }));
            }
        }
        Ok(faces)
    }

    /// Each face must have a width, and each fracture its whole area but for a strip along its rim.
    fn audit(&self, mesh: &Mesh) -> Result<(), Setback> {
        let mut missing = vec![0.0; mesh.groups.len()];
        let mut leeway = vec![0.0; mesh.groups.len()];
        for Piece { polygon, fracture, .. } in &self.pieces {
            missing[*fracture as usize] += polygon.measure();
            leeway[*fracture as usize] += 10.0 * self.tolerance * polygon.perimeter() + 1e-4 * polygon.measure();
        }
        for (face, label) in mesh.face_labels.iter().map(|&(face, label)| (face as usize, label)) {
            let (measure, centre) = mesh.face_measure(face);
            let width = measure / mesh.face_size(face).powi(mesh.dimension as i32 - 2);
            flawless!(width > noise_in(&self.bounds), "the face at {} is flat", show(&centre));
            widen(mesh.groups_of(label)).for_each(|group| missing[group] -= measure);
        }
        for ((group, missing), leeway) in mesh.groups.iter().zip(missing).zip(leeway) {
            flawless!(missing.abs() <= leeway, "fracture `{}` lacks an area of {}", group.name, rounded(missing, 3));
        }
        Ok(())
    }
}

impl Sizing {
    /// Fails if such a mesh cannot be made.
    fn on_fractures_alone(&self, surfaces: &Surfaces, bounds: &Bounds, tolerance: f64) -> Result<SizeField, Setback> {
        let size = self.coarsest(bounds).min(self.at_fractures.unwrap_or(f64::INFINITY));
        let attractors = Self { size: Some(size), at_fractures: None, ..self.clone() }.places(surfaces, bounds);
        let measure: f64 = surfaces.fractures.iter().map(|fracture| fracture.measure_in(bounds)).sum();
        let dimension = bounds.dimension();
        let at_places = super::sizing::cells_on(&attractors, dimension) * (1.0 + 1.0 / self.growth);
        // About 3 triangles fill a square of the size, and one segment its length.
        let faces = measure / size * if dimension == 3 { 3.0 / size } else { 1.0 } + at_places;
        Method::Cutting.require_room_for(faces, "use larger sizes")?;
        let finest = attractors.iter().map(|attractor| attractor.size).fold(size, f64::min);
        if finest < 10.0 * tolerance {
            let [finest, least] = [finest, 10.0 * tolerance].map(|length| rounded(length, 2));
            return Err(
                invalid!("a size of {finest} is too small for this domain and `snap`; use at least {least}").into()
            );
        }
        Ok(SizeField::new(size, self.growth, attractors))
    }
}
