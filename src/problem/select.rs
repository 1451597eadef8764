//! Finds the cells and faces that the entries of a case apply to.

use rayon::prelude::*;

use super::physics::{Condition, Layer, Physics, Position, Rock, Selector};
use super::tag::Tagging;
use crate::error::{Result, bail, ensure};
use crate::expr::Values;
use crate::geometry::{Bounds, Point};
use crate::mesh::Mesh;
use crate::progress::Observer;
use crate::table::{CHUNK, NONE, Table, indices_where, widen};

/// Properties laid over items entry by entry. Items under the same entries share one result.
#[derive(Clone)]
pub struct Layered<T> {
    pub results: Vec<T>,
    /// Each item's index into `results`; 0 where no entry applies.
    pub of_items: Vec<u32>,
}

impl<T: Layer> Layered<T> {
    pub fn new(items: usize) -> Self {
        Self { results: vec![T::default()], of_items: vec![0; items] }
    }

    pub fn cover(&mut self, items: impl IntoIterator<Item = usize>, later: &T) {
        let (mut successors, mut last) = (std::collections::BTreeMap::new(), [NONE; 2]);
        for item in items {
            let earlier = self.of_items[item];
            if earlier != last[0] {
                let successor = successors.entry(earlier).or_insert_with(|| {
                    self.results.push_mut(self.results[earlier as usize].clone()).cover_with(later);
                    self.results.len() as u32 - 1
                });
                last = [earlier, *successor];
            }
            self.of_items[item] = last[1];
        }
    }

    #[inline]
    pub fn get(&self, item: usize) -> &T {
        &self.results[self.of_items[item] as usize]
    }

    /// The same properties for another list of items, each standing for one of these.
    pub fn for_items(&self, items: impl Iterator<Item = usize>) -> Self {
        Self { results: self.results.clone(), of_items: items.map(|item| self.of_items[item]).collect() }
    }

    /// `make` for each result, given an item that has it; `None` for results that no item has.
    pub fn map_used<U>(&self, mut make: impl FnMut(&T, usize) -> Result<U>) -> Result<Vec<Option<U>>> {
        let mut made: Vec<Option<U>> = self.results.iter().map(|_| None).collect();
        for (item, result) in widen(&self.of_items).enumerate() {
            if made[result].is_none() {
                made[result] = Some(make(&self.results[result], item)?);
            }
        }
        Ok(made)
    }
}

impl Selector {
    /// The items at whose centres the `where` key, if any, holds.
    pub fn keep(&self, mesh: &Mesh, items: Vec<u32>, centre: impl Fn(usize) -> Point + Sync) -> Result<Vec<u32>> {
        let Some(test) = &self.condition else { return Ok(items) };
        let passing = |(centres, values): &mut (Vec<Point>, Values), items: &[u32]| {
            centres.clear();
            centres.extend(widen(items).map(&centre));
            test.expr.evaluate(centres, mesh.bounds.rounding(), values);
            test.require_all_finite(values.all(), centres)?;
            Ok(items.iter().zip(values.all()).filter(|(_, value)| **value != 0.0).map(|(&item, _)| item).collect())
        };
        let batches: Vec<Result<Vec<u32>>> = items.par_chunks(CHUNK).map_init(Default::default, passing).collect();
        Ok(batches.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// The same for faces. An equality must also hold around the centre, or `x == 0.5` would pick
    /// faces that merely cross that plane.
    pub(super) fn keep_faces(&self, mesh: &Mesh, faces: Vec<u32>) -> Result<Vec<u32>> {
        let faces = self.keep(mesh, faces, |face| mesh.face_centre(face))?;
        let Some(test) = self.condition.as_ref().filter(|test| test.expr.has_equality()) else { return Ok(faces) };
        let is_along = |&face: &u32| {
            let (centre, corners) = (mesh.face_centre(face as usize), mesh.face_points(face as usize));
            let middles = corners.clone().zip(corners.clone().cycle().skip(1)).map(|(a, b)| a.lerp(&b, 0.5));
            let ring = corners.chain(middles.filter(|_| mesh.dimension == 3));
            let rounding = mesh.face_tolerance(face as usize, mesh.bounds.rounding());
            // A surface that crosses the face holds at most two of these points; in 2D, none.
            let holding = ring.filter(|point| test.expr.at(&centre.lerp(point, 0.1), rounding) != 0.0);
            holding.count() > 2 * (mesh.dimension - 2)
        };
        Ok(faces.into_par_iter().filter(is_along).collect())
    }

    /// Fails if no rank selected anything.
    pub fn require_some(&self, mesh: &Mesh, count: usize, what: &str) -> Result<()> {
        if mesh.comm().count(count)? == 0 {
            let cure = match (&self.condition, mesh.provenance.erased_tags) {
                (_, true) => crate::mesh::diagnose::ERASED_TAGS.into(),
                (Some(_), _) => format!(
                    "`where` is tested at centres, an equality must follow faces, and the mesh spans {}",
                    mesh.bounds
                ),
                (None, _) => "`fissura import` lists the groups and their sizes".into(),
            };
            bail!("{} selects no {what}; {cure}", self.place);
        }
        Ok(())
    }

    /// Whether one of the `group` patterns matches a name.
    pub fn names(&self, name: &str) -> bool {
        self.groups.iter().any(|pattern| wildmatch::WildMatch::new(pattern).matches(name))
    }

    fn cells(&self, mesh: &Mesh) -> Result<Vec<u32>> {
        let cells = self.keep(mesh, self.cells_in_groups(mesh)?, |cell| mesh.cell_centre(cell))?;
        self.require_some(mesh, cells.len(), "cell")?;
        Ok(cells)
    }

    /// The cells that `group` selects; all without it.
    pub(super) fn cells_in_groups(&self, mesh: &Mesh) -> Result<Vec<u32>> {
        let groups = mesh.find_groups(&self.groups, mesh.dimension, &[]).map_err(|error| error.at(&self.place))?;
        let is_wanted = mesh.labels_with(&groups);
        Ok(indices_where(mesh.cell_count(), |cell| {
            self.groups.is_empty() || is_wanted[mesh.cell_labels[cell] as usize]
        }))
    }

    /// The selected places in `boundary`, the sorted list of boundary faces.
    fn boundary_places(&self, mesh: &Mesh, boundary: &[u32], group_faces: &Table) -> Result<Vec<u32>> {
        let faces = self.keep_faces(mesh, self.boundary_faces_in_groups(mesh, boundary, group_faces)?)?;
        self.require_some(mesh, faces.len(), "boundary face")?;
        Ok(faces.iter().map(|face| boundary.partition_point(|other| other < face) as u32).collect())
    }

    /// The faces of `boundary` that `group` selects, in order; all without it.
    pub(super) fn boundary_faces_in_groups(
        &self,
        mesh: &Mesh,
        boundary: &[u32],
        group_faces: &Table,
    ) -> Result<Vec<u32>> {
        let dimension = mesh.dimension - 1;
        let groups =
            mesh.find_groups(&self.groups, dimension, &Bounds::SIDES).map_err(|error| error.at(&self.place))?;
        // A group of the mesh hides the side of the same name.
        let is_wanted_side =
            Bounds::SIDES.map(|side| self.names(side) && mesh.groups_matching(side, dimension).is_empty());
        for (side, name) in Bounds::SIDES.iter().enumerate() {
            if is_wanted_side[side] && self.groups.iter().any(|group| group == name) {
                let has_face = widen(boundary).any(|face| mesh.box_side(face) == Some(side));
                ensure!(
                    mesh.comm().count(has_face.into())? > 0,
                    "{} selects no boundary face on the side `{name}` of the mesh's box; name another side, or use `where`",
                    self.place
                );
            }
        }
        let mut is_in_group = vec![self.groups.is_empty(); boundary.len()];
        for face in widen(&groups).flat_map(|group| &group_faces[group]) {
            if let Ok(place) = boundary.binary_search(face) {
                is_in_group[place] = true;
            }
        }
        let wants_a_side = is_wanted_side.contains(&true);
        let is_on_side =
            |face: u32| wants_a_side && mesh.box_side(face as usize).is_some_and(|side| is_wanted_side[side]);
        let places = indices_where(boundary.len(), |place| is_in_group[place] || is_on_side(boundary[place]));
        Ok(widen(&places).map(|place| boundary[place]).collect())
    }
}

impl Position {
    pub fn on(&self, mesh: &Mesh) -> Result<Point> {
        match (&self.coordinates[..], mesh.dimension) {
            (&[a, b], 2) => Ok(mesh.lift(a, b)),
            (&[x, y, z], _) => Ok(Point::new(x, y, z)),
            _ => bail!("{} needs {} coordinates, as the mesh is {}D", self.place, mesh.dimension, mesh.dimension),
        }
    }
}

/// What applies where.
#[derive(Clone)]
pub struct Assignment {
    pub rocks: Layered<Rock>,
    pub tagging: Tagging,
    /// All boundary faces, in order.
    pub boundary: Vec<u32>,
    /// The conditions on those faces, for the matrix and for the fracture edges on them.
    pub conditions: [Layered<Condition>; 2],
}

impl Assignment {
    pub fn new(mesh: &Mesh, physics: &Physics, observer: &dyn Observer) -> Result<Self> {
        let mut rocks = Layered::new(mesh.cell_count());
        for (selector, rock) in &physics.matrix {
            rocks.cover(widen(&selector.cells(mesh)?), rock);
        }
        let tagging = Tagging::new(mesh, &physics.fractures, observer)?;
        let (boundary, conditions) = Self::boundary_conditions(mesh, physics)?;
        Ok(Self { rocks, tagging, boundary, conditions })
    }

    pub fn boundary_conditions(mesh: &Mesh, physics: &Physics) -> Result<(Vec<u32>, [Layered<Condition>; 2])> {
        let (boundary, group_faces) = (mesh.boundary_faces(), mesh.group_faces());
        let mut conditions = [(); 2].map(|()| Layered::<Condition>::new(boundary.len()));
        for entry in &physics.boundaries {
            let mut places = entry.selector.boundary_places(mesh, &boundary, &group_faces)?;
            // An entry with nothing but an earlier one's name amends that boundary.
            let Condition { name, entry: number, .. } = entry.condition;
            let is_known = physics.boundaries[..number].iter().any(|earlier| earlier.condition.name == name);
            if is_known && entry.selector.groups.is_empty() && entry.selector.condition.is_none() {
                let is_named = |condition: &Condition| condition.given.is_some() && condition.name == name;
                places.retain(|&place| conditions.iter().any(|layers| is_named(layers.get(place as usize))));
            }
            for (layers, _) in conditions.iter_mut().zip(entry.applies_to).filter(|(_, applies)| *applies) {
                layers.cover(widen(&places), &entry.condition);
                let is_complete = |condition: &Condition| match condition.given {
                    Some(super::Given::Pressure(_)) => true,
                    Some(super::Given::Inflow(_)) => condition.conductance.is_none(),
                    None => false,
                };
                ensure!(
                    widen(&places).all(|place| is_complete(layers.get(place))),
                    "{} needs `pressure`, `inflow`, or `pressure` with `conductance`; `inflow = 0` closes it",
                    entry.selector.place
                );
            }
        }
        Ok((boundary, conditions))
    }

    /// A number that differs between faces whose role differs; `None` inside one rock.
    pub fn mark(&self, mesh: &Mesh, face: usize) -> Option<u64> {
        let pair = |a: u32, b: u32| u64::from(a) << 31 | u64::from(b);
        if let Ok(place) = self.boundary.binary_search(&(face as u32)) {
            return Some(1 << 62 | pair(self.conditions[0].of_items[place], self.conditions[1].of_items[place]));
        }
        if let Ok(index) = self.tagging.faces.binary_search_by_key(&(face as u32), |tagged| tagged.0) {
            return Some(2 << 62 | u64::from(self.tagging.fillings.of_items[index]));
        }
        let [a, b] = mesh.face_cells[face].map(|cell| self.rocks.of_items[cell as usize]);
        (a != b).then(|| pair(a.min(b), a.max(b)))
    }

    /// The same assignment after faces were cut: `parents` gives each new face's old one.
    pub(super) fn after_cutting(&self, parents: &[u32]) -> Self {
        // The new faces whose parents are in a sorted list, each with its parent's place there.
        let children = |listed: &[u32]| -> Vec<(u32, usize)> {
            (0..).zip(parents).filter_map(|(face, parent)| Some((face, listed.binary_search(parent).ok()?))).collect()
        };
        let boundary = children(&self.boundary);
        let tagged = children(&self.tagging.faces.iter().map(|tagged| tagged.0).collect::<Vec<_>>());
        Self {
            rocks: self.rocks.clone(),
            tagging: Tagging {
                faces: tagged.iter().map(|&(face, place)| (face, self.tagging.faces[place].1)).collect(),
                fillings: self.tagging.fillings.for_items(tagged.iter().map(|child| child.1)),
                ..self.tagging.clone()
            },
            conditions: self.conditions.each_ref().map(|layers| layers.for_items(boundary.iter().map(|child| child.1))),
            boundary: boundary.into_iter().map(|child| child.0).collect(),
        }
    }
}
