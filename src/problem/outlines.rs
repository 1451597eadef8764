//! Finds the faces of a mesh that make up a fracture given by its outline.

use std::cell::OnceCell;
use std::collections::HashMap;

use rayon::prelude::*;

use crate::error::{Result, ensure, rounded};
use crate::geometry::{
    Bounds, BoxIndex, BoxTree, Point, Polygon, SNAP, TriangleIndex, segment_distance, show, triangles_of_loop,
};
use crate::mesh::diagnose::{Finding, Offenders, Severity};
use crate::mesh::{Group, Mesh};
use crate::network::{Network, Outline, RidgeKind};
use crate::table::{Table, sorted_set, widen};

/// The share of an outline's area that may go missing.
const AREA_TOLERANCE: f64 = 1e-6;

/// Meshing moves a fracture by at most this many snap distances.
const SNAPS: f64 = 5.0;

/// The faces of one outline.
#[derive(Default)]
pub struct Cover {
    /// The mesh group that they are, if they are one.
    pub tag: Option<i64>,
    /// In order.
    pub faces: Vec<u32>,
    /// A finding for each piece of the outline that they do not cover.
    pub gaps: Vec<Finding>,
}

pub struct OutlineFinder<'a> {
    mesh: &'a Mesh,
    group_faces: &'a Table,
    /// The groups of faces.
    group_named: HashMap<&'a str, usize>,
    /// Over all faces; built only if an outline needs it.
    tree: OnceCell<BoxTree>,
}

impl<'a> OutlineFinder<'a> {
    pub fn new(mesh: &'a Mesh, group_faces: &'a Table) -> Self {
        let face_groups = mesh.groups.iter().enumerate().filter(|(_, group)| group.dimension + 1 == mesh.dimension);
        let group_named = face_groups.rev().map(|(index, group)| (group.name.as_str(), index)).collect();
        Self { mesh, group_faces, group_named, tree: OnceCell::new() }
    }

    /// `None` if the outline is outside the domain, or was too thin to mesh.
    ///
    /// A mesh that was made for the outline has a group of its name, which may have been snapped a
    /// little away from it. In any other mesh, the faces are found by where they lie.
    pub fn cover(&self, outline: &Outline) -> Result<Option<Cover>> {
        let mesh = self.mesh;
        let name = &outline.name;
        let need = if outline.space() == 2 { "three or more points" } else { "two points" };
        ensure!(
            outline.space() == mesh.dimension,
            "the mesh is {}D, so fracture `{name}` needs {need}",
            mesh.dimension
        );
        let pieces = self.pieces_inside(outline)?;
        if pieces.is_empty() {
            return Ok(None);
        }
        if let Some(group) = self.group_made_for(name) {
            let mut faces = self.group_faces[group].to_vec();
            faces.retain(|&face| mesh.sees_face(face as usize));
            if faces.is_empty() && mesh.may_lack_fractures() {
                return Ok(None);
            }
            let is_made_for_it = mesh.provenance.from_polygons
                || self.is_snapped_copy(&faces, &pieces)?
                || self.is_simplified_copy(&faces, outline)?;
            if is_made_for_it {
                return Ok(Some(Cover { tag: Some(mesh.groups[group].tag), faces, gaps: Vec::new() }));
            }
        } else if mesh.provenance.from_polygons || self.was_snapped_away(outline, &pieces)? {
            return Ok(None);
        }
        if outline.is_narrow_for(&mesh.bounds) && self.has_no_faces_in(&pieces)? {
            return Ok(None);
        }
        let mut cover = Cover { tag: None, faces: Vec::new(), gaps: Vec::new() };
        let mut is_inside = false;
        for piece in &pieces {
            let faces = self.faces_in(piece);
            if mesh.comm().count(faces.len())? > 0 || self.meets_domain(piece)? {
                is_inside = true;
                cover.gaps.extend(self.gap(piece, &faces, name)?);
                cover.faces.extend(faces);
            }
            // One finding says it for all the triangles of a curved fault.
            if outline.surface.is_some() && !cover.gaps.is_empty() {
                break;
            }
        }
        cover.faces = sorted_set(cover.faces);
        Ok(is_inside.then_some(cover))
    }

    /// An outline's pieces, in the mesh's plane and clipped to its box.
    fn pieces_inside(&self, outline: &Outline) -> Result<Vec<Polygon>> {
        let mesh = self.mesh;
        let mut inside = Vec::new();
        for piece in &outline.pieces {
            let is_in_plane = piece.space() == 2 && piece.corners().iter().all(|corner| corner.z == 0.0);
            let piece = if is_in_plane { piece.mapped(|p| mesh.lift(p.x, p.y))? } else { piece.clone() };
            inside.extend(piece.clipped(&mesh.bounds, 0.0));
        }
        Ok(inside)
    }

    /// The group of a fracture's name, or the one that got a suffix because that name was taken.
    fn group_made_for(&self, name: &str) -> Option<usize> {
        let names = std::iter::successors(Some(name.to_owned()), |name| Some(name.clone() + Group::CUT_SUFFIX));
        names.map_while(|name| self.group_named.get(name.as_str()).copied()).last()
    }

    /// How far meshing may have moved a fracture.
    fn snap_reach(&self) -> f64 {
        SNAPS * self.mesh.provenance.snap.unwrap_or(0.0).max(SNAP * self.mesh.bounds.longest_side())
    }

    /// Whether an outline that has no faces pokes into the box by so little that snapping put it outside.
    fn was_snapped_away(&self, outline: &Outline, inside: &[Polygon]) -> Result<bool> {
        let bounds = &self.mesh.bounds;
        let is_at_side = |side: usize| {
            let (axis, level) = bounds.side(side);
            let mut corners = inside.iter().flat_map(Polygon::corners);
            bounds.extent()[axis] > 0.0 && corners.all(|corner| (corner[axis] - level).abs() <= self.snap_reach())
        };
        let is_mostly_outside = inside.iter().map(Polygon::measure).sum::<f64>() < 0.5 * outline.measure();
        if !(is_mostly_outside && (0..6).any(is_at_side)) {
            return Ok(false);
        }
        self.has_no_faces_in(inside)
    }

    fn has_no_faces_in(&self, pieces: &[Polygon]) -> Result<bool> {
        let faces: usize = pieces.iter().map(|piece| self.faces_in(piece).len()).sum();
        Ok(self.mesh.comm().count(faces)? == 0)
    }

    /// Whether the faces are these pieces, but for what snapping may have changed.
    fn is_snapped_copy(&self, faces: &[u32], pieces: &[Polygon]) -> Result<bool> {
        let mesh = self.mesh;
        let reach = self.snap_reach();
        let index = BoxIndex::new(pieces.iter().map(|piece| piece.bounds().grown(reach)).collect());
        let pieces_at = |point: Point| index.meeting(&Bounds::of([point])).into_iter().map(|piece| &pieces[piece]);
        let is_near = |point: Point| pieces_at(point).any(|piece| piece.distance(&point) <= reach);
        let strays = widen(faces).filter(|&face| !mesh.face_points(face).all(is_near));
        if mesh.comm().count(strays.count())? > 0 {
            return Ok(false);
        }
        let area = self.area_of(faces)?;
        let missing = pieces.iter().map(Polygon::measure).sum::<f64>() - area;
        let rim: f64 = pieces.iter().map(Polygon::perimeter).sum();
        let is_at_rim = |point: Point| pieces_at(point).any(|piece| piece.rim_distance(&point) <= reach);
        // Snapping can lose a strip along the rim. More may be missing only where the domain does not fill its
        // box, and the faces then have no tip away from the rim. The rims of several pieces cannot tell that,
        // as they also run inside the fracture.
        let has_whole_area = missing <= reach * rim;
        let is_cut_off_by_domain = !has_whole_area && pieces.len() == 1 && !self.ends_elsewhere(faces, is_at_rim)?;
        Ok(area > 0.0 && (has_whole_area || is_cut_off_by_domain || mesh.may_lack_fractures()))
    }

    /// Whether the faces are a curved fault wherever that is in the domain, to within a quarter of their size.
    fn is_simplified_copy(&self, faces: &[u32], outline: &Outline) -> Result<bool> {
        let Some(surface) = &outline.surface else { return Ok(false) };
        let mesh = self.mesh;
        let mut triangles = Vec::new();
        for face in widen(faces) {
            triangles.extend(triangles_of_loop(&mesh.face_points(face).collect::<Vec<_>>()));
        }
        let mean_area = self.area_of(faces)? / mesh.comm().count(faces.len())?.max(1) as f64;
        let reach = self.snap_reach().max(0.25 * (2.0 * mean_area).sqrt());
        let given = TriangleIndex::new(surface.all_triangles().collect());
        let mut strays = triangles.iter().flatten().filter(|corner| !given.is_within(corner, reach)).count();
        let meshed = TriangleIndex::new(triangles);
        // Near the boundary, a point may be in the domain though the meshed fault has left it.
        let is_deep_inside = |point: &Point| {
            let steps = [Point::x(), Point::y(), Point::z()].into_iter().flat_map(|axis| [axis * reach, -axis * reach]);
            steps.into_iter().all(|step| self.mesh.cell_at(&(point + step)).is_some())
        };
        strays +=
            surface.points.iter().filter(|point| !meshed.is_within(point, reach) && is_deep_inside(point)).count();
        Ok(mean_area > 0.0 && mesh.comm().count(strays)? == 0)
    }

    /// The faces that lie in a polygon.
    fn faces_in(&self, polygon: &Polygon) -> Vec<u32> {
        let mesh = self.mesh;
        let tolerance = self.tolerance();
        let lies_in = |&face: &u32| {
            let face = face as usize;
            is_within(mesh, face, polygon, tolerance)
                && is_within(mesh, face, polygon, mesh.face_tolerance(face, tolerance))
                && mesh.sees_face(face)
        };
        self.faces_near(polygon).into_par_iter().filter(lies_in).collect()
    }

    fn faces_near(&self, polygon: &Polygon) -> Vec<u32> {
        let mesh = self.mesh;
        let tree = self.tree.get_or_init(|| BoxTree::new(mesh.face_count(), |face| Bounds::of(mesh.face_points(face))));
        let mut near = Vec::new();
        tree.near(&polygon.bounds().grown(self.tolerance()), |face| near.push(face as u32));
        near
    }

    /// Whether a polygon has a corner in a cell, or crosses a face. The domain need not fill its box.
    fn meets_domain(&self, polygon: &Polygon) -> Result<bool> {
        let mesh = self.mesh;
        let crosses = |face: usize| match (&mesh.face_points(face).collect::<Vec<_>>()[..], polygon.corners()) {
            (&[a, b], &[from, to]) => segment_distance((a, b), (from, to)) <= self.tolerance(),
            (corners, _) => Polygon::new(corners.to_vec())
                .map_or(true, |face| !face.intersections(polygon, self.tolerance()).is_empty()),
        };
        let meets = widen(&self.faces_near(polygon)).any(crosses) || mesh.cell_at(&polygon.corners()[0]).is_some();
        Ok(mesh.comm().count(meets.into())? > 0)
    }

    /// A finding unless the faces cover the polygon wherever it is in the domain.
    fn gap(&self, polygon: &Polygon, faces: &[u32], name: &str) -> Result<Option<Finding>> {
        let share = self.area_of(faces)? / polygon.measure();
        let is_at_rim = |point: Point| polygon.rim_distance(&point) <= self.tolerance();
        if share >= 1.0 - AREA_TOLERANCE || share > 0.0 && !self.ends_elsewhere(faces, is_at_rim)? {
            return Ok(None);
        }
        let message = format!(
            "mesh faces cover only {}% of the area of fracture `{name}` (from {}), so the mesh does not conform to it; \
             put its corners on the grid, mesh around it (`size` in [mesh]), or cut it into a mesh file (`mesher = \
             \"cut\"`)",
            rounded(100.0 * share.abs(), if share > 0.999 { 8 } else { 3 }),
            show(&polygon.corners()[0])
        );
        let outline = Offenders::Loose(vec![polygon.corners().to_vec()]);
        Ok(Finding::of("non-conforming-fracture", Severity::Error, outline, |_| message))
    }

    /// Whether the faces end anywhere but on the rim or the domain's boundary. If not, any missing area
    /// is outside a domain that is no box.
    fn ends_elsewhere(&self, faces: &[u32], is_at_rim: impl Fn(Point) -> bool) -> Result<bool> {
        let mesh = self.mesh;
        let tagged: Vec<(u32, u32)> = faces.iter().map(|&face| (face, 0)).collect();
        let network = Network::new(mesh, &tagged, Vec::new());
        let tips = network.own_ridges(mesh, RidgeKind::Tip);
        let strays = tips.filter(|&ridge| !is_at_rim(network.ridge_measure(mesh, ridge).1));
        Ok(mesh.comm().count(strays.count())? > 0)
    }

    /// Over all ranks.
    fn area_of(&self, faces: &[u32]) -> Result<f64> {
        let own = widen(faces).filter(|&face| self.mesh.owns_face(face));
        self.mesh.comm().sum(own.map(|face| self.mesh.face_measure(face).0).sum())
    }

    /// How far a face may be from a polygon that it lies in.
    fn tolerance(&self) -> f64 {
        10.0 * self.mesh.bounds.rounding()
    }
}

fn is_within(mesh: &Mesh, face: usize, polygon: &Polygon, tolerance: f64) -> bool {
    let is_on = |point: Point| polygon.distance(&point) <= tolerance;
    // The test of the plane is the quick one.
    let is_in_plane =
        mesh.dimension == 2 || mesh.face_points(face).all(|corner| polygon.height(&corner).abs() <= tolerance);
    is_in_plane && mesh.face_points(face).all(is_on) && is_on(mesh.face_centre(face))
}
