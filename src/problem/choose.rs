//! Finds the faces that each `[[fracture]]` entry selects: by group, by outline, between two regions, or by a test.

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};

use wildmatch::WildMatch;

use super::layered::Layer;
use super::outlines::{Cover, OutlineFinder};
use super::{Filling, Formula, FractureEntry, Rock, TensorFormula};
use crate::comm::Reduction;
use crate::error::{Result, counted, ensure};
use crate::expr::{Expr, Parameter};
use crate::geometry::Bounds;
use crate::mesh::diagnose::{self, Finding};
use crate::mesh::{Group, Mesh};
use crate::network::{self, Outline};
use crate::progress::Observer;
use crate::table::{Table, indices_where, widen};

/// The faces of one fracture, as one entry selects them.
#[derive(Clone)]
pub struct Choice {
    pub name: String,
    /// The mesh group that it is, if it is one.
    pub tag: Option<i64>,
    /// The sets that its network file puts it in.
    pub sets: Vec<String>,
    /// Whether it is only a name that later entries can use, and no fracture. It gathers the faces of other
    /// choices, or has none if it stands for a fracture that was left out.
    pub is_set: bool,
    pub faces: Vec<u32>,
    pub filling: Filling,
    /// The `where`, if it may hold on only a part of some of the faces.
    pub test: Option<Formula>,
}

impl FractureEntry {
    /// An entry without a selector gives properties to the fracture that it names, or else to all.
    pub(super) fn has_selector(&self) -> bool {
        !self.selector.groups.is_empty()
            || self.selector.condition.is_some()
            || !self.outlines.is_empty()
            || self.between.is_some()
    }

    /// Whether a `where` is all that says where it is.
    pub fn has_bare_where(&self) -> bool {
        let has_other = !self.selector.groups.is_empty() || !self.outlines.is_empty() || self.between.is_some();
        self.selector.condition.is_some() && !has_other
    }

    /// Whether that `where` holds in a volume, and so leaves it to the mesh which faces are fractures. The cells must be
    /// simplices.
    pub fn selects_a_region(&self, mesh: &Mesh) -> bool {
        let Some(test) = self.selector.condition.as_ref().filter(|_| self.has_bare_where()) else { return false };
        let may_hold_in =
            |vertices| test.expr.enclose(&mesh.simplex_at(vertices), mesh.bounds.rounding()).truth() != Some(false);
        mesh.cell_vertices.rows().any(may_hold_in)
    }

    fn present_filling(&self) -> Filling {
        Filling { is_present: true, ..self.filling.clone() }
    }
}

pub type FacesByName<'a> = &'a dyn Fn(&str) -> Vec<u32>;

pub struct Chooser<'a> {
    mesh: &'a Mesh,
    group_faces: Table,
    observer: &'a dyn Observer,
    /// Takes each fault of the mesh, and fails if it must end the run.
    report: &'a dyn Fn(Finding) -> Result<()>,
    faults: Cell<usize>,
    /// For bounds: the faces that the schemes give the fracture of a name. A face is then chosen if a `where` may hold on
    /// any part of it.
    pub by_centres: Option<FacesByName<'a>>,
}

impl<'a> Chooser<'a> {
    pub fn new(mesh: &'a Mesh, observer: &'a dyn Observer, report: &'a dyn Fn(Finding) -> Result<()>) -> Self {
        Self { mesh, group_faces: mesh.group_faces(), observer, report, faults: Cell::new(0), by_centres: None }
    }

    /// Each entry's fractures. If no entry has a selector, the first has every group of interior faces.
    pub fn choose_all(&self, entries: &[FractureEntry]) -> Result<Vec<Vec<Choice>>> {
        let is_implicit = !entries.iter().any(FractureEntry::has_selector);
        let finder = OutlineFinder::new(self.mesh, &self.group_faces);
        let mut choices = Vec::new();
        for (number, entry) in entries.iter().enumerate() {
            let chosen = if entry.has_selector() {
                self.choose(entry, &finder, &choices)?
            } else if is_implicit && number == 0 {
                self.grouped_interior_faces(entry)?
            } else {
                Vec::new()
            };
            choices.push(chosen);
        }
        if let Some(finding) = diagnose::nonconforming(self.mesh, |_| true).filter(|_| self.faults.get() == 0) {
            self.observer.note(&finding.message);
        }
        Ok(choices)
    }

    fn report(&self, finding: Option<Finding>) -> Result<()> {
        let Some(finding) = finding else { return Ok(()) };
        self.faults.update(|faults| faults + 1);
        (self.report)(finding)
    }

    /// `earlier` are the choices of all the entries before this one.
    fn choose(&self, entry: &FractureEntry, finder: &OutlineFinder, earlier: &[Vec<Choice>]) -> Result<Vec<Choice>> {
        let mesh = self.mesh;
        let selector = &entry.selector;
        let single = |faces| Choice {
            name: entry.name.clone().unwrap_or_else(|| format!("fracture_{}", earlier.len() + 1)),
            tag: None,
            sets: Vec::new(),
            is_set: false,
            faces,
            filling: entry.present_filling(),
            test: None,
        };
        let choices = if !entry.outlines.is_empty() {
            self.by_outline(entry, finder)
        } else if let Some(regions) = &entry.between {
            self.between(regions).map(|faces| vec![single(faces)])
        } else if selector.groups.is_empty() {
            Ok(vec![single(indices_where(mesh.face_count(), |face| mesh.is_interior(face)))])
        } else {
            self.by_group(entry, earlier)
        };
        let mut choices = choices.map_err(|error| error.at(&selector.place))?;
        for choice in &mut choices {
            if selector.condition.is_some() {
                self.apply_where(entry, choice)?;
                choice.tag = None;
            }
            let outer = choice.faces.iter().copied().filter(|&face| mesh.is_boundary(face as usize)).collect();
            let finding = network::diagnose::on_boundary(mesh, &choice.name, outer);
            self.report(finding).map_err(|error| error.at(&selector.place))?;
            choice.faces.retain(|&face| mesh.is_interior(face as usize));
        }
        let are_all_left_out = !choices.is_empty() && choices.iter().all(|choice| choice.is_set);
        if !are_all_left_out {
            let count: usize = choices.iter().map(|choice| choice.faces.len()).sum();
            selector.require_some(mesh, count + self.faults.get(), "interior face")?;
        }
        Ok(choices)
    }

    fn apply_where(&self, entry: &FractureEntry, choice: &mut Choice) -> Result<()> {
        let faces = std::mem::take(&mut choice.faces);
        choice.faces = match self.by_centres {
            None => entry.selector.keep_faces(self.mesh, faces)?,
            Some(faces_of) if entry.selects_a_region(self.mesh) => faces_of(&choice.name),
            Some(_) => {
                choice.test.clone_from(&entry.selector.condition);
                entry.selector.faces_that_it_may_hold_on(self.mesh, faces)
            }
        };
        Ok(())
    }

    fn of_group(&self, group: usize, entry: &FractureEntry, wanted: impl Fn(usize) -> bool) -> Choice {
        let Group { name, tag, .. } = self.mesh.groups[group].clone();
        let faces = self.group_faces[group].iter().copied().filter(|&face| wanted(face as usize)).collect();
        Choice {
            name,
            tag: Some(tag),
            sets: Vec::new(),
            is_set: false,
            faces,
            filling: entry.present_filling(),
            test: None,
        }
    }

    /// A name that is no group of the mesh may be that of an earlier fracture. A set stands for its
    /// fractures, which keep their names, even if the mesh has a group for it.
    fn by_group(&self, entry: &FractureEntry, earlier: &[Vec<Choice>]) -> Result<Vec<Choice>> {
        let mesh = self.mesh;
        let patterns = &entry.selector.groups;
        let earlier: Vec<&Choice> = earlier.iter().flatten().collect();
        let sets: BTreeSet<&str> = earlier.iter().flat_map(|choice| &choice.sets).map(String::as_str).collect();
        let names: Vec<&str> = earlier.iter().map(|choice| choice.name.as_str()).chain(sets.iter().copied()).collect();
        let mut groups = mesh.find_groups(patterns, mesh.dimension - 1, &names)?;
        groups.retain(|&group| !sets.contains(mesh.groups[group as usize].name.as_str()));
        self.report(diagnose::nonconforming(mesh, |group| groups.contains(&group)))?;
        let mut choices: Vec<Choice> =
            widen(&groups).map(|group| self.of_group(group, entry, |face| mesh.sees_face(face))).collect();

        let unmatched = patterns.iter().filter(|pattern| mesh.groups_matching(pattern, mesh.dimension - 1).is_empty());
        let name_globs: Vec<WildMatch> = unmatched.map(|pattern| WildMatch::new(pattern)).collect();
        let chosen_sets: BTreeSet<&str> = sets.into_iter().filter(|set| entry.selector.names(set)).collect();
        for choice in earlier {
            let is_named = name_globs.iter().any(|glob| glob.matches(&choice.name));
            if is_named || choice.sets.iter().any(|set| chosen_sets.contains(set.as_str())) {
                choices.push(Choice { sets: Vec::new(), filling: entry.filling.clone(), test: None, ..choice.clone() });
            }
        }
        choices.sort_by_key(|choice| choice.tag);
        Ok(choices)
    }

    fn grouped_interior_faces(&self, entry: &FractureEntry) -> Result<Vec<Choice>> {
        let mesh = self.mesh;
        self.report(diagnose::nonconforming(mesh, |_| true))?;
        let of_group = |group: usize| self.of_group(group, entry, |face| mesh.is_interior(face));
        let mut choices: Vec<Choice> = (0..mesh.groups.len()).map(of_group).collect();
        choices.sort_by_key(|choice| choice.tag);
        let sizes = self.count_faces(&choices, |_, _| true)?;
        self.mark_sets(&mut choices, &sizes)?;
        let choices: Vec<Choice> =
            choices.into_iter().zip(sizes).filter_map(|(choice, size)| (size > 0.0).then_some(choice)).collect();
        let found = match choices.iter().filter(|choice| !choice.is_set).count() {
            _ if mesh.provenance.erased_tags => diagnose::ERASED_TAGS.into(),
            0 if mesh.provenance.is_from_gmsh() => "0 groups; in Gmsh, a fracture needs a physical group".into(),
            0 => "0 groups; give a [[fracture]] a `polygon`, a `network` or a `where`".into(),
            count => counted(count, "group"),
        };
        self.observer.note(&format!("no fractures were named, so every tagged interior face is a fracture ({found})"));
        Ok(choices)
    }

    /// For each choice, how many of its faces pass a test, on all ranks. The test gets the choice's index.
    fn count_faces(&self, choices: &[Choice], test: impl Fn(usize, usize) -> bool) -> Result<Vec<f64>> {
        let count_in = |(index, choice): (usize, &Choice)| {
            widen(&choice.faces).filter(|&face| self.mesh.owns_face(face) && test(index, face)).count() as f64
        };
        let mut counts: Vec<f64> = choices.iter().enumerate().map(count_in).collect();
        self.mesh.comm().reduce(&mut counts, Reduction::Sum)?;
        Ok(counts)
    }

    /// A group is a set if each of its faces is also in a smaller group, or in an earlier one of its size.
    fn mark_sets(&self, choices: &mut [Choice], sizes: &[f64]) -> Result<()> {
        let mut smallest_at = HashMap::new();
        for (index, choice) in choices.iter().enumerate() {
            for face in widen(&choice.faces) {
                let smallest = smallest_at.entry(face).or_insert(index);
                if sizes[index] < sizes[*smallest] {
                    *smallest = index;
                }
            }
        }
        let counts = self.count_faces(choices, |index, face| smallest_at[&face] == index)?;
        for (choice, count) in choices.iter_mut().zip(counts) {
            choice.is_set = count == 0.0;
        }
        Ok(())
    }

    fn between(&self, regions: &[String; 2]) -> Result<Vec<u32>> {
        let mesh = self.mesh;
        let is_in_first = mesh.labels_with(&mesh.find_groups(&regions[..1], mesh.dimension, &[])?);
        let is_in_second = mesh.labels_with(&mesh.find_groups(&regions[1..], mesh.dimension, &[])?);
        let separates = |face: usize| {
            let [a, b] = mesh.face_cells[face].map(|cell| mesh.cell_labels[cell as usize] as usize);
            a != b && (is_in_first[a] && is_in_second[b] || is_in_first[b] && is_in_second[a])
        };
        Ok(indices_where(mesh.face_count(), |face| mesh.is_interior(face) && separates(face)))
    }

    fn by_outline(&self, entry: &FractureEntry, finder: &OutlineFinder) -> Result<Vec<Choice>> {
        let mut choices = Vec::new();
        let mut left_out = Vec::new();
        for outline in &entry.outlines {
            let cover = finder.cover(outline)?;
            let is_left_out = cover.is_none();
            if is_left_out {
                left_out.push(outline);
            }
            let Cover { tag, faces, gaps } = cover.unwrap_or_default();
            for gap in gaps {
                self.report(Some(gap))?;
            }
            let mut filling = filling_of(outline, entry);
            filling.cover_with(&entry.filling);
            choices.push(Choice {
                name: outline.name.clone(),
                tag,
                sets: outline.groups.clone(),
                is_set: is_left_out,
                faces,
                filling,
                test: None,
            });
        }
        let (too_thin, outside): (Vec<_>, Vec<_>) =
            left_out.into_iter().partition(|outline| outline.is_narrow_for(&self.mesh.bounds));
        let bounds = &self.mesh.bounds;
        ensure!(
            too_thin.len() < choices.len(),
            "it is too thin for the mesh, which spans {bounds}; check its corners and the units"
        );
        if let Some(first) = outside.first().filter(|_| self.mesh.may_lack_fractures()) {
            self.observer.warning(&format!(
                "the mesh lacks {}, such as `{}`. A mesh without rock is saved with only those that \
                 carried a flow, so make it again if the boundaries or wells have changed",
                counted(outside.len(), "fracture"),
                first.name
            ));
        } else {
            self.note_left_out(&outside, "outside the domain");
        }
        self.note_left_out(&too_thin, "too thin to mesh");
        if choices.iter().all(|choice| choice.is_set) {
            let extent = outside.iter().map(|outline| outline.bounds()).fold(Bounds::EMPTY, Bounds::union);
            self.observer.note(&format!(
                "{} gives no fracture in the domain, which spans {bounds}, while its fractures span {extent}; if \
                 some should be in it, check the corners and the units",
                entry.selector.place
            ));
        }
        self.note_overrides(entry);
        Ok(choices)
    }

    fn note_left_out(&self, outlines: &[&Outline], reason: &str) {
        match outlines {
            [] => {}
            [one] => self.observer.note(&format!("fracture `{}` is {reason} and is left out", one.name)),
            [first, ..] => self.observer.note(&format!(
                "{} fractures are {reason} and are left out, such as `{}`",
                outlines.len(),
                first.name
            )),
        }
    }

    fn note_overrides(&self, entry: &FractureEntry) {
        let file_has_apertures = entry.outlines.iter().any(|outline| outline.aperture.is_some());
        let file_has_permeabilities =
            entry.outlines.iter().any(|outline| outline.permeability.or(outline.transmissivity).is_some());
        let aperture = entry.filling.aperture.as_ref();
        let replaces_apertures = aperture.is_some_and(|formula| !formula.expr.depends_on(Parameter::Aperture));
        if file_has_apertures && replaces_apertures || file_has_permeabilities && entry.filling.gives_permeability() {
            let place = &entry.selector.place;
            self.observer.note(&format!("{place} overrides apertures or permeabilities that its network file gives"));
        }
    }
}

/// The properties that a network file gives a fracture.
fn filling_of(outline: &Outline, entry: &FractureEntry) -> Filling {
    let formula = |key: &str, value: Option<f64>| {
        let expr = Expr::constant(value?);
        Some(Formula { expr, place: format!("{}: the {key} of `{}`", entry.selector.place, outline.name) })
    };
    let permeability = formula("permeability", outline.permeability);
    let permeability_times_aperture =
        outline.sole_transmissivity().map(|own| entry.fluid.permeability_times_aperture(own));
    let hydraulic_aperture = permeability_times_aperture.map(|product| (12.0 * product).cbrt());
    Filling {
        rock: Rock {
            permeability: permeability.map(|k| TensorFormula { size: 1, entries: vec![k] }),
            ..Rock::default()
        },
        aperture: formula("aperture", outline.aperture),
        normal_permeability: formula("normal permeability", outline.normal_permeability),
        permeability_times_aperture,
        network_aperture: outline.aperture.or(hydraulic_aperture),
        is_present: true,
    }
}
