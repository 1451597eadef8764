//! Which of a case's entries apply to each cell, fracture face and boundary face.

use std::collections::BTreeMap;

use wildmatch::WildMatch;

use super::Rock;
use super::layered::Layered;
use super::physics::{Condition, Physics};
use super::tag::Tagging;
use super::well::line_holes;
use crate::error::{Result, ensure};
use crate::mesh::Mesh;
use crate::mesh::{Group, tags_after};
use crate::progress::Observer;
use crate::table::sorted_set;
use crate::table::widen;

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
    /// Those in the rock and the fractures.
    pub(super) fn remove_sources(&mut self) {
        let of_fractures = self.tagging.fillings.results.iter_mut().map(|filling| &mut filling.rock);
        for rock in self.rocks.results.iter_mut().chain(of_fractures) {
            rock.source = None;
        }
    }

    pub fn new(mesh: &Mesh, physics: &Physics, observer: &dyn Observer) -> Result<Self> {
        let mut rocks = Layered::new(mesh.cell_count());
        for (selector, rock) in physics.matrix.iter().filter(|_| mesh.has_rock()) {
            rocks.cover(widen(&selector.cells(mesh)?), rock);
        }
        let tagging = Tagging::new(mesh, &physics.fractures, observer)?;
        let (boundary, conditions) = Self::boundary_conditions(mesh, physics)?;
        Ok(Self { rocks, tagging, boundary, conditions })
    }

    /// The fields [`Self::boundary`] and [`Self::conditions`].
    pub fn boundary_conditions(mesh: &Mesh, physics: &Physics) -> Result<(Vec<u32>, [Layered<Condition>; 2])> {
        let boundary = mesh.boundary_faces();
        let group_faces = mesh.group_faces();
        let mut conditions = [Layered::new(boundary.len()), Layered::new(boundary.len())];
        for entry in &physics.boundaries {
            let mut places = entry.selector.boundary_places(mesh, &boundary, &group_faces)?;
            if entry.condition.is_amendment {
                places.retain(|&place| has_name(&conditions, place as usize, entry.condition.name));
            }
            for (layers, applies) in conditions.iter_mut().zip(entry.applies_to) {
                if !applies {
                    continue;
                }
                layers.cover(widen(&places), &entry.condition);
                ensure!(
                    widen(&places).all(|place| layers.get(place).is_complete()),
                    "{} needs `pressure`, `inflow`, or `pressure` with `conductance`; `inflow = 0` closes it",
                    entry.selector.place
                );
            }
        }
        line_holes(mesh, physics, &boundary, &mut conditions);
        Ok((boundary, conditions))
    }

    /// Gives a mesh that is to be saved a group for each layer and each boundary whose name it lacks. They follow its own.
    pub fn add_groups_to(&self, mesh: &mut Mesh, physics: &Physics) {
        let mut layers: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
        for cell in 0..mesh.cell_count() {
            if let Some(name) = &self.rocks.get(cell).name {
                layers.entry(name).or_default().push(cell as u32);
            }
        }
        let mut boundaries: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
        for (place, &face) in self.boundary.iter().enumerate() {
            let conditions = self.conditions.iter().map(|layers| layers.get(place));
            for name in sorted_set(conditions.filter(|own| own.given.is_some()).map(|own| own.name)) {
                boundaries.entry(&physics.boundary_names[name]).or_default().push(face);
            }
        }
        let selectors = physics
            .matrix
            .iter()
            .map(|(selector, _)| selector)
            .chain(physics.boundaries.iter().map(|entry| &entry.selector));
        let lists: Vec<String> = selectors.map(|selector| selector.groups.join(",")).collect();
        let mut tags = tags_after(mesh.groups.iter().map(|group| group.tag));
        for (named, dimension) in [(layers, mesh.dimension), (boundaries, mesh.dimension - 1)] {
            for (name, members) in named {
                // A group must not change what the case's own patterns select when the mesh is read again.
                let selects_it = |list: &String| {
                    list.split(',').any(|pattern| WildMatch::new(pattern).matches(name)) || list == name
                };
                if mesh.groups.iter().all(|group| group.name != name) && !lists.iter().any(selects_it) {
                    mesh.add_group(Group { dimension, tag: tags.next().unwrap_or(0), name: name.into() }, members);
                }
            }
        }
    }

    /// A number that differs between faces whose role differs; `None` inside one rock.
    /// Its top two bits tell boundaries, fractures and contacts between rocks apart.
    pub fn mark(&self, mesh: &Mesh, face: usize) -> Option<u64> {
        const BOUNDARY: u64 = 1 << 62;
        const FRACTURE: u64 = 2 << 62;
        let pair = |a: u32, b: u32| (u64::from(a) << 31) | u64::from(b);
        if let Ok(place) = self.boundary.binary_search(&(face as u32)) {
            let [of_matrix, of_fractures] = &self.conditions;
            return Some(BOUNDARY | pair(of_matrix.key_of(place), of_fractures.key_of(place)));
        }
        if let Ok(place) = self.tagging.faces.binary_search_by_key(&(face as u32), |&(face, _)| face) {
            return Some(FRACTURE | u64::from(self.tagging.fillings.key_of(place)));
        }
        if !mesh.has_rock() {
            return None;
        }
        let [a, b] = mesh.face_cells[face].map(|cell| self.rocks.key_of(cell as usize));
        (a != b).then(|| pair(a.min(b), a.max(b)))
    }

    /// The same assignment after faces were cut: `parents` gives each new face's old one.
    pub(super) fn after_cutting(&self, parents: &[u32]) -> Self {
        let boundary = ChildFaces::of(&self.boundary, parents);
        let (old_faces, old_fractures): (Vec<u32>, Vec<u32>) = self.tagging.faces.iter().copied().unzip();
        let tagged = ChildFaces::of(&old_faces, parents);
        let fractures = widen(&tagged.parent_places).map(|place| old_fractures[place]);
        let tagging = Tagging {
            faces: tagged.faces.iter().copied().zip(fractures).collect(),
            fillings: self.tagging.fillings.for_items(widen(&tagged.parent_places)),
            ..self.tagging.clone()
        };
        let conditions = self.conditions.each_ref().map(|layers| layers.for_items(widen(&boundary.parent_places)));
        Self { rocks: self.rocks.clone(), tagging, boundary: boundary.faces, conditions }
    }
}

/// Whether a boundary face has a condition of this name, for the matrix or for fractures.
pub(super) fn has_name(conditions: &[Layered<Condition>; 2], place: usize, name: usize) -> bool {
    conditions.iter().any(|layers| {
        let condition = layers.get(place);
        condition.given.is_some() && condition.name == name
    })
}

/// The new faces whose parents are in a sorted list.
#[derive(Default)]
struct ChildFaces {
    faces: Vec<u32>,
    /// The place of each one's parent in that list.
    parent_places: Vec<u32>,
}

impl ChildFaces {
    fn of(listed: &[u32], parents: &[u32]) -> Self {
        let mut children = Self::default();
        for (face, parent) in parents.iter().enumerate() {
            if let Ok(place) = listed.binary_search(parent) {
                children.faces.push(face as u32);
                children.parent_places.push(place as u32);
            }
        }
        children
    }
}
