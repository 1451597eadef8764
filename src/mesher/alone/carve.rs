//! Cuts a mesh of fractures alone along planes, and takes out what is in a hollow.

use std::collections::{BTreeMap, HashSet};

use rayon::prelude::*;

use super::editable::EditableFaces;
use crate::error::{Setback, flawless};
use crate::geometry::{Bounds, BoxIndex, BoxTree, Plane, Point, Polygon, Tube, average, segment_distance};
use crate::mesh::{Corners, Group, LooseFace, Mesh, Subdivision, tags_after};
use crate::mesher::bore::ON_WALL;
use crate::mesher::carve::{Carving, Hollow, PROBE, Solid};
use crate::table::{NONE, sorted_set, widen};

struct Carver<'a> {
    editable: EditableFaces<'a>,
    /// Over the faces that the mesh had.
    tree: BoxTree,
}

impl Carving<'_> {
    /// Each hollow gets a group, even if no fracture reaches its wall.
    pub(in crate::mesher) fn applied_to_fractures(
        &self,
        mesh: &Mesh,
        role_of: &dyn Fn(usize) -> Option<u64>,
    ) -> Result<Subdivision, Setback> {
        let editable = EditableFaces::new(mesh);
        let tree = BoxTree::new(mesh.bulk_count(), |face| Bounds::of(editable.points_of(face)));
        let mut carver = Carver { editable, tree };
        self.imprints.iter().for_each(|polygon| carver.cut_along(polygon));
        for hollow in &self.hollows {
            match &hollow.solid {
                Solid::Tube(tube) => carver.bore(tube, self.grading.slope),
                Solid::Inside(shell) | Solid::Outside(shell) => {
                    shell.facets.iter().for_each(|facet| carver.cut_along(facet));
                }
            }
        }
        let mut editable = carver.editable;
        let mut walls = self.take_faces_out(&mut editable);
        walls.extend(self.ridges_on_flat_walls(&editable));
        flawless!(editable.faces.iter().any(|face| !face.corners.is_empty()), "no fracture is left");
        let points = editable.points.clone();
        let is_on_imprint = |edge: [u32; 2]| {
            let holds =
                |polygon: &Polygon, end: u32| polygon.height(&points[end as usize]).abs() <= mesh.bounds.rounding();
            self.imprints.iter().any(|polygon| edge.iter().all(|&end| holds(polygon, end)))
        };
        editable.flip_around_new_vertices(role_of, &is_on_imprint);

        let mut groups = mesh.groups.clone();
        let mut labels = mesh.labels.clone();
        for hollow in &self.hollows {
            let known = groups.iter().position(|group| group.name == hollow.wall);
            labels.push(vec![known.unwrap_or(groups.len()) as u32]);
            let tag = tags_after(groups.iter().map(|group| group.tag)).start;
            groups.extend(known.is_none().then(|| Group {
                dimension: mesh.dimension - 1,
                tag,
                name: hollow.wall.clone(),
            }));
        }
        let on_wall =
            |(corners, hollow)| LooseFace { corners, label: (mesh.labels.len() + hollow) as u32, parent: NONE };
        editable.faces.extend(walls.into_iter().map(on_wall));
        let mut subdivision = editable.into_subdivision();
        (subdivision.mesh.groups, subdivision.mesh.labels) = (groups, labels);
        Ok(subdivision)
    }

    /// Empties the faces that a hollow holds. Returns the ridges that this lays bare, each with its hollow.
    fn take_faces_out(&self, editable: &mut EditableFaces) -> BTreeMap<Corners, usize> {
        let mesh = editable.mesh;
        let around = |solid: &Solid| match solid {
            Solid::Tube(tube) => tube.bounds(),
            Solid::Inside(shell) => shell.bounds.grown(mesh.bounds.rounding()),
            Solid::Outside(_) => Bounds::of(editable.points.iter().copied()).grown(mesh.bounds.rounding()),
        };
        let index = BoxIndex::new(self.hollows.iter().map(|hollow| around(&hollow.solid)).collect());
        let is_fracture = |face: &LooseFace| face.corners.len() == mesh.dimension;
        let held = |face: usize| {
            let weights = &PROBE[..mesh.dimension];
            let corners = editable.points_of(face);
            let offset: Point =
                corners.iter().zip(weights).map(|(corner, weight)| (corner - corners[0]) * *weight).sum();
            let probe = corners[0] + offset / weights.iter().sum::<f64>();
            let holds = |&hollow: &usize| self.hollows[hollow].solid.holds(&probe, mesh.bounds.rounding());
            Some((face, index.meeting(&Bounds::of([probe])).into_iter().rfind(holds)?))
        };
        let of_fractures = (0..editable.faces.len()).into_par_iter().filter(|&face| is_fracture(&editable.faces[face]));
        let holders: BTreeMap<usize, usize> = of_fractures.filter_map(held).collect();

        let mut walls = BTreeMap::new();
        let mut gone: HashSet<usize> = holders.keys().copied().collect();
        for (&face, &hollow) in &holders {
            for ridge in editable.faces[face].ridges() {
                let beside = editable.faces_with(&ridge);
                if beside.iter().any(|other| is_fracture(&editable.faces[*other]) && !holders.contains_key(other)) {
                    walls.insert(ridge, hollow);
                } else {
                    gone.extend(beside);
                }
            }
        }
        gone.into_iter().for_each(|face| editable.faces[face].corners.clear());
        walls
    }

    /// The ridges at which fractures end on a flat wall from outside, each with its hollow.
    fn ridges_on_flat_walls(&self, editable: &EditableFaces) -> BTreeMap<Corners, usize> {
        let mesh = editable.mesh;
        let mut walls = BTreeMap::new();
        for (number, Hollow { solid, .. }) in self.hollows.iter().enumerate() {
            let Solid::Inside(shell) = solid else { continue };
            let is_on_wall = |point: Point| shell.facets_near(&point, mesh.bounds.rounding()).next().is_some();
            let lies_on_wall = |ridge: &Corners| {
                let ends = widen(ridge).map(|end| editable.points[end]);
                ends.clone().chain([average(ends)]).all(is_on_wall)
            };
            let of_fractures = editable.faces.par_iter().filter(|face| face.corners.len() == mesh.dimension);
            let ridges = of_fractures.flat_map_iter(LooseFace::ridges).filter(lies_on_wall);
            walls.par_extend(ridges.map(|ridge| (ridge, number)));
        }
        walls
    }
}

impl Solid {
    /// A fracture that lies in the wall is open to the hollow, and so counts as in it.
    fn holds(&self, point: &Point, rounding: f64) -> bool {
        match self {
            Self::Tube(tube) => tube.planes().all(|plane| plane.height(point) > -ON_WALL * tube.circumradius()),
            Self::Inside(shell) => shell.contains(point) || shell.facets_near(point, rounding).next().is_some(),
            Self::Outside(shell) => !shell.contains(point),
        }
    }
}

impl Carver<'_> {
    fn faces_near(&self, bounds: &Bounds) -> Vec<usize> {
        let mut faces = Vec::new();
        self.tree.near(bounds, |face| faces.extend(self.editable.parts_of(face)));
        faces
    }

    fn cut_along(&mut self, polygon: &Polygon) {
        let rounding = self.editable.mesh.bounds.rounding();
        for piece in if polygon.space() == 3 { polygon.convex_pieces() } else { vec![polygon.clone()] } {
            self.cut(&self.faces_near(&piece.bounds().grown(rounding)), &piece.plane(), &piece.rim_planes(), rounding);
        }
    }

    /// Makes those of some faces follow a plane that it passes through above all the `limits`.
    fn cut(&mut self, faces: &[usize], plane: &Plane, limits: &[Plane], tolerance: f64) {
        let editable = &mut self.editable;
        let heights = |editable: &EditableFaces, edge| editable.ends_of(edge).map(|end| plane.height(&end));
        let is_crossed = |&edge: &[u32; 2]| {
            let [from, to] = heights(editable, edge);
            from.min(to) < -tolerance && from.max(to) > tolerance
        };
        let is_met = |&&face: &&usize| {
            let section = [*plane, plane.flipped()].into_iter().chain(limits.iter().copied());
            editable.edges_of(face).any(|edge| is_crossed(&edge))
                && !section.fold(editable.points_of(face), |part, limit| limit.part_above(&part, tolerance)).is_empty()
        };
        for edge in sorted_set(faces.iter().filter(is_met).flat_map(|&face| editable.edges_of(face)).filter(is_crossed))
        {
            let [from, to] = heights(editable, edge);
            editable.split(edge, from / (from - to));
        }
    }

    /// Grades the triangles toward a tube, so that an edge is at most `slope` times its distance, and cuts them at the wall.
    fn bore(&mut self, tube: &Tube, slope: f64) {
        let radius = tube.circumradius();
        let axis = (tube.start, tube.at(tube.length));
        let distance_of = |editable: &EditableFaces, face: usize| {
            let of_edge = |edge| segment_distance(editable.ends_of(edge).into(), axis);
            editable.edges_of(face).map(of_edge).fold(f64::INFINITY, f64::min)
        };
        let mut waiting = self.faces_near(&tube.bounds());
        while let Some(face) = waiting.pop().filter(|_| self.editable.mesh.dimension == 3) {
            let editable = &mut self.editable;
            let by_length = |a: &[u32; 2], b: &[u32; 2]| editable.length(*a).total_cmp(&editable.length(*b));
            let Some(longest) = editable.edges_of(face).max_by(by_length) else { continue };
            if editable.length(longest) > slope * distance_of(editable, face).max(radius) {
                let count = editable.faces.len();
                editable.bisect(longest, 1.01);
                waiting.extend((count..editable.faces.len()).chain([face]));
            }
        }
        let is_near = |&face: &usize| distance_of(&self.editable, face) <= 3.0 * radius;
        let mut near: Vec<usize> = self.faces_near(&tube.bounds()).into_iter().filter(is_near).collect();
        let planes: Vec<Plane> = tube.planes().collect();
        for plane in &planes {
            let count = self.editable.faces.len();
            self.cut(&near, plane, &planes, ON_WALL * radius);
            near.extend(count..self.editable.faces.len());
        }
    }
}
