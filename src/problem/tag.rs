//! The fracture faces of a mesh, with the names and properties that the case's entries give them.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::choose::{Choice, Chooser};
use super::layered::{Layered, Places};
use super::{Filling, FractureEntry};
use crate::error::{Result, bail, suggest};
use crate::mesh::diagnose::Finding;
use crate::mesh::{Group, Mesh, tags_after};
use crate::network::{Fracture, Network};
use crate::progress::{Observer, Silent};
use crate::table::{indices_where, sorted_set, widen};

/// The fracture faces with their properties.
#[derive(Clone)]
pub struct Tagging {
    /// Faces of the mesh in order, each with its index into `fractures`. Where fractures overlap,
    /// a face takes the later one's name.
    pub faces: Vec<(u32, u32)>,
    pub fractures: Vec<Fracture>,
    /// Each fracture's faces, shared ones included, as they were selected.
    pub members: Vec<Vec<u32>>,
    /// The fractures that were given by their outlines.
    pub outlined: BTreeSet<usize>,
    /// The sets that network files put fractures in, each with its indices into `fractures`.
    pub sets: BTreeMap<String, Vec<usize>>,
    /// By place in `faces`.
    pub fillings: Layered<Filling>,
}

impl Tagging {
    /// If no entry has a selector, they stand for every interior face in a group.
    pub fn new(mesh: &Mesh, entries: &[FractureEntry], observer: &dyn Observer) -> Result<Self> {
        Self::reporting(mesh, entries, observer, &|finding| Finding::forbid([finding]))
    }

    /// Hands faults of the mesh to `report`, and goes on without the faulty faces if that allows.
    pub fn reporting(
        mesh: &Mesh,
        entries: &[FractureEntry],
        observer: &dyn Observer,
        report: &dyn Fn(Finding) -> Result<()>,
    ) -> Result<Self> {
        Self::chosen_by(&Chooser::new(mesh, observer, report), mesh, entries)
    }

    /// The same entries as they are written, on the same mesh of simplices: see [`Layered`].
    pub(super) fn as_written(&self, mesh: &Mesh, entries: &[FractureEntry]) -> Result<Self> {
        if entries.iter().all(|entry| entry.selector.condition.is_none()) {
            return Ok(self.clone());
        }
        let faces_of = |name: &str| {
            let named = self.fractures.iter().position(|fracture| fracture.name == name);
            named.map_or(Vec::new(), |number| self.members[number].clone())
        };
        let mut chooser = Chooser::new(mesh, &Silent, &|finding| Finding::forbid([finding]));
        chooser.by_centres = Some(&faces_of);
        Self::chosen_by(&chooser, mesh, entries)
    }

    /// Decides the faces that can be, and drops those that turn out to be no fracture.
    pub(super) fn settle(&mut self, mesh: &Mesh) {
        let simplex_of = |place: usize| mesh.simplex_at(&mesh.face_vertices[self.faces[place].0 as usize]);
        let places = Places { simplex_of: &simplex_of, rounding: mesh.bounds.rounding() };
        self.fillings.settle(places, |filling| filling.is_present);
        let present = indices_where(self.faces.len(), |place| self.fillings.get(place).is_present);
        if present.len() < self.faces.len() {
            self.fillings = self.fillings.for_items(widen(&present));
            self.faces = widen(&present).map(|place| self.faces[place]).collect();
            for members in &mut self.members {
                members.retain(|face| self.faces.binary_search_by_key(face, |own| own.0).is_ok());
            }
        }
    }

    fn chosen_by(chooser: &Chooser, mesh: &Mesh, entries: &[FractureEntry]) -> Result<Self> {
        let choices = chooser.choose_all(entries)?;
        let mut tagging = Self::of_faces(choices.iter().flatten().flat_map(|choice| &choice.faces).copied().collect());
        let is_implicit = !entries.iter().any(FractureEntry::has_selector);
        let face_groups = mesh.groups.iter().filter(|group| group.dimension + 1 == mesh.dimension);
        let mut free_tags = tags_after(face_groups.map(|group| group.tag));
        let mut numbers = HashMap::<String, usize>::new();
        let mut set_faces = HashMap::new();
        for (entry, choices) in entries.iter().zip(choices) {
            if !entry.has_selector() {
                // If no entry has a selector, the first selects every group, and its name is only a label.
                let selects_all_groups = is_implicit && numbers.is_empty();
                let name = entry.name.as_ref().filter(|_| !selects_all_groups);
                tagging.amend(entry, name, &numbers, &set_faces)?;
            }
            for choice in choices {
                if choice.is_set {
                    set_faces.insert(choice.name, choice.faces);
                    continue;
                }
                let number = *numbers.entry(choice.name.clone()).or_insert(tagging.fractures.len());
                if number == tagging.fractures.len() {
                    let tag = choice.tag.or_else(|| free_tags.next()).unwrap_or(0);
                    tagging.fractures.push(Fracture { name: choice.name.clone(), tag });
                    tagging.members.push(Vec::new());
                }
                if !entry.outlines.is_empty() {
                    tagging.outlined.insert(number);
                }
                tagging.add(number, choice, mesh);
            }
        }
        Ok(tagging)
    }

    /// These faces, in no fracture yet.
    fn of_faces(faces: Vec<u32>) -> Self {
        let faces = sorted_set(faces);
        Self {
            fillings: Layered::new(faces.len()),
            faces: faces.into_iter().map(|face| (face, 0)).collect(),
            fractures: Vec::new(),
            members: Vec::new(),
            outlined: BTreeSet::new(),
            sets: BTreeMap::new(),
        }
    }

    /// Gives an entry's properties to the fracture or the mesh's set of a name, or to all.
    fn amend(
        &mut self,
        entry: &FractureEntry,
        name: Option<&String>,
        numbers: &HashMap<String, usize>,
        set_faces: &HashMap<String, Vec<u32>>,
    ) -> Result<()> {
        let Some(name) = name else {
            self.fillings.cover(0..self.faces.len(), &entry.filling);
            return Ok(());
        };
        let Some(faces) = numbers.get(name).map(|&number| &self.members[number]).or(set_faces.get(name)) else {
            let cure = suggest(name, self.fractures.iter().map(|fracture| fracture.name.as_str()));
            bail!("{} selects nothing, and no earlier fracture is `{name}`; {cure}", entry.selector.place)
        };
        let places: Vec<usize> = faces.iter().map(|&face| self.place_of(face)).collect();
        self.fillings.cover(places, &entry.filling);
        Ok(())
    }

    fn add(&mut self, fracture: usize, choice: Choice, mesh: &Mesh) {
        for set in choice.sets {
            self.sets.entry(set).or_default().push(fracture);
        }
        let places: Vec<u32> = choice.faces.iter().map(|&face| self.place_of(face) as u32).collect();
        for place in widen(&places) {
            self.faces[place].1 = fracture as u32;
        }
        let simplex_of = |place: usize| mesh.simplex_at(&mesh.face_vertices[self.faces[place].0 as usize]);
        let geometry = Places { simplex_of: &simplex_of, rounding: mesh.bounds.rounding() };
        self.fillings.cover_where(&places, choice.test.as_ref(), &choice.filling, geometry);
        let members = &mut self.members[fracture];
        members.extend(choice.faces);
        members.sort_unstable();
        members.dedup();
    }

    fn place_of(&self, face: u32) -> usize {
        self.faces.partition_point(|other| other.0 < face)
    }

    /// The fracture whose name a fracture face has.
    pub fn fracture_at(&self, face: u32) -> usize {
        self.faces[self.place_of(face)].1 as usize
    }

    pub fn network(&self, mesh: &Mesh) -> Network {
        Network::new(mesh, &self.faces, self.fractures.clone())
    }

    /// Gives the mesh a group for each fracture and set that it has none for, and one for its cells if they
    /// have none: Gmsh would drop them on saving.
    pub fn add_groups_to(&self, mesh: &mut Mesh) {
        let mut groups = self.missing_fracture_groups(mesh);
        groups.extend(self.missing_set_groups(mesh));
        if mesh.has_rock() && !groups.is_empty() && mesh.groups.iter().all(|group| group.dimension < mesh.dimension) {
            mesh.cell_labels.fill(mesh.labels.len() as u32);
            mesh.labels.push(vec![mesh.groups.len() as u32]);
            mesh.groups.push(Group { dimension: mesh.dimension, tag: 1, name: "matrix".into() });
        }
        mesh.add_face_groups(groups);
    }

    fn missing_fracture_groups(&self, mesh: &Mesh) -> Vec<(Group, Vec<u32>)> {
        let dimension = mesh.dimension - 1;
        let face_groups = mesh.groups.iter().filter(|group| group.dimension == dimension);
        let name_of_tag: HashMap<i64, &str> = face_groups.map(|group| (group.tag, group.name.as_str())).collect();
        let names: HashSet<&str> = name_of_tag.values().copied().collect();
        let mut groups = Vec::new();
        for (Fracture { name, tag }, faces) in self.fractures.iter().zip(&self.members) {
            if !name_of_tag.contains_key(tag) {
                let name = if names.contains(name.as_str()) { format!("{name}_tagged") } else { name.clone() };
                groups.push((Group { dimension, tag: *tag, name }, faces.clone()));
            }
        }
        groups
    }

    fn missing_set_groups(&self, mesh: &Mesh) -> Vec<(Group, Vec<u32>)> {
        let of_groups = mesh.groups.iter().map(|group| (group.name.as_str(), group.tag));
        let of_fractures = self.fractures.iter().map(|fracture| (fracture.name.as_str(), fracture.tag));
        let (names, tags): (HashSet<&str>, Vec<i64>) = of_groups.chain(of_fractures).unzip();
        let mut groups = Vec::new();
        for ((name, fractures), tag) in self.sets.iter().zip(tags_after(tags.into_iter())) {
            if !names.contains(name.as_str()) {
                let faces = sorted_set(fractures.iter().flat_map(|&number| &self.members[number]).copied());
                groups.push((Group { dimension: mesh.dimension - 1, tag, name: name.clone() }, faces));
            }
        }
        groups
    }
}
