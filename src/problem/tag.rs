//! Marks the fracture faces: by group, by outline, between two regions, or by a test.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::physics::{Filling, Formula, FractureEntry, Layer, TensorFormula};
use super::select::Layered;
use crate::comm::Reduction;
use crate::error::{Result, bail, counted, ensure, rounded, suggest};
use crate::expr::Expr;
use crate::geometry::{Bounds, BoxTree, Point, Polygon, show};
use crate::mesh::diagnose::{self, Finding, Offenders, Severity};
use crate::mesh::{Group, Mesh};
use crate::network::{Fracture, Network, Outline, WATER_VISCOSITY};
use crate::progress::Observer;
use crate::table::{Table, indices_where, widen};

/// The share of an outline's area that may go missing.
const AREA_TOLERANCE: f64 = 1e-6;

/// The fracture faces with their properties.
#[derive(Clone)]
pub struct Tagging {
    /// Faces of the mesh in order, each with its index into `fractures`. Where fractures overlap,
    /// a face takes the later one's name.
    pub faces: Vec<(u32, u32)>,
    pub fractures: Vec<Fracture>,
    /// Each fracture's faces, shared ones included, as they were selected.
    pub members: Vec<Vec<u32>>,
    /// The sets that network files put fractures in, each with its indices into `fractures`.
    pub sets: BTreeMap<String, Vec<usize>>,
    /// By place in `faces`.
    pub fillings: Layered<Filling>,
}

/// The faces of one fracture, as one entry selects them.
#[derive(Clone)]
struct Choice {
    name: String,
    /// The mesh group that it is, if it is one.
    tag: Option<i64>,
    /// The sets that its network file puts it in.
    sets: Vec<String>,
    faces: Vec<u32>,
    filling: Filling,
}

impl FractureEntry {
    /// An entry without a selector gives properties to the fracture that it names, or else to all.
    fn has_selector(&self) -> bool {
        !self.selector.groups.is_empty()
            || self.selector.condition.is_some()
            || !self.outlines.is_empty()
            || self.between.is_some()
    }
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
        let tagger = Tagger {
            mesh,
            group_faces: mesh.group_faces(),
            tree: Default::default(),
            observer,
            report,
            faults: Default::default(),
        };
        let is_implicit = !entries.iter().any(FractureEntry::has_selector);
        let mut choices = Vec::new();
        for (number, entry) in entries.iter().enumerate() {
            choices.push(match entry.has_selector() {
                true => tagger.choose(entry, number, &choices)?,
                false if is_implicit && number == 0 => tagger.grouped_interior_faces(entry)?,
                false => Vec::new(),
            });
        }
        if let (Some(finding), 0) = (diagnose::nonconforming(mesh, |_| true), tagger.faults.get()) {
            observer.note(&finding.message);
        }
        let mut faces: Vec<u32> = choices.iter().flatten().flat_map(|choice| &choice.faces).copied().collect();
        faces.sort_unstable();
        faces.dedup();
        let place = |face: &u32| faces.partition_point(|other| other < face);

        let mut tagging = Self {
            faces: faces.iter().map(|&face| (face, 0)).collect(),
            fractures: Vec::new(),
            members: Vec::new(),
            sets: BTreeMap::new(),
            fillings: Layered::new(faces.len()),
        };
        let face_groups = mesh.groups.iter().filter(|group| group.dimension + 1 == mesh.dimension);
        let mut free_tags = face_groups.map(|group| group.tag).max().unwrap_or(0).clamp(0, 1 << 30) + 1..;
        let mut numbers = std::collections::HashMap::<String, usize>::new();
        for (entry, choices) in entries.iter().zip(choices) {
            match entry.name.as_ref().filter(|_| !is_implicit || !numbers.is_empty()) {
                _ if entry.has_selector() => {}
                None => tagging.fillings.cover(0..faces.len(), &entry.filling),
                Some(name) => {
                    let Some(&number) = numbers.get(name) else {
                        let cure = suggest(name, tagging.fractures.iter().map(|fracture| fracture.name.as_str()));
                        bail!("{} selects nothing, and no earlier fracture is `{name}`; {cure}", entry.selector.place)
                    };
                    tagging.fillings.cover(tagging.members[number].iter().map(place), &entry.filling);
                }
            }
            for Choice { name, tag, sets, faces, filling } in choices {
                let number = *numbers.entry(name.clone()).or_insert_with(|| {
                    tagging.fractures.push(Fracture { name, tag: tag.or_else(|| free_tags.next()).unwrap_or(0) });
                    tagging.members.push(Vec::new());
                    tagging.fractures.len() - 1
                });
                for set in sets {
                    tagging.sets.entry(set).or_default().push(number);
                }
                faces.iter().for_each(|face| tagging.faces[place(face)].1 = number as u32);
                tagging.fillings.cover(faces.iter().map(place), &filling);
                tagging.members[number].extend(faces);
                tagging.members[number].sort_unstable();
                tagging.members[number].dedup();
            }
        }
        Ok(tagging)
    }

    pub fn network(&self, mesh: &Mesh) -> Network {
        Network::new(mesh, &self.faces, self.fractures.clone())
    }

    /// Gives the mesh a group for each fracture and set that it has none for, and one for its cells if they
    /// have none: Gmsh would drop them on saving.
    pub fn add_groups_to(&self, mesh: &mut Mesh) {
        let mut groups = Vec::new();
        for (fracture, faces) in self.fractures.iter().zip(&self.members) {
            let mut group = Group { dimension: mesh.dimension - 1, tag: fracture.tag, name: fracture.name.clone() };
            if !mesh.groups.contains(&group) {
                if !mesh.groups_matching(&group.name, group.dimension).is_empty() {
                    group.name += "_tagged";
                }
                groups.push((group, faces.clone()));
            }
        }
        let tags = mesh.groups.iter().map(|group| group.tag).chain(self.fractures.iter().map(|fracture| fracture.tag));
        let free_tags = tags.max().unwrap_or(0).clamp(0, 1 << 30) + 1..;
        for ((name, fractures), tag) in self.sets.iter().zip(free_tags) {
            let is_taken = mesh.groups.iter().any(|group| group.name == *name)
                || self.fractures.iter().any(|fracture| fracture.name == *name);
            if !is_taken {
                let mut faces: Vec<u32> = fractures.iter().flat_map(|&number| &self.members[number]).copied().collect();
                faces.sort_unstable();
                faces.dedup();
                groups.push((Group { dimension: mesh.dimension - 1, tag, name: name.clone() }, faces));
            }
        }
        if !groups.is_empty() && mesh.groups.iter().all(|group| group.dimension < mesh.dimension) {
            mesh.cell_labels.fill(mesh.labels.len() as u32);
            mesh.labels.push(vec![mesh.groups.len() as u32]);
            mesh.groups.push(Group { dimension: mesh.dimension, tag: 1, name: "matrix".into() });
        }
        mesh.add_face_groups(groups);
    }
}

struct Tagger<'a> {
    mesh: &'a Mesh,
    group_faces: Table,
    /// Over all faces; built only if an outline needs it.
    tree: std::cell::OnceCell<BoxTree>,
    observer: &'a dyn Observer,
    report: &'a dyn Fn(Finding) -> Result<()>,
    faults: std::cell::Cell<usize>,
}

impl Tagger<'_> {
    fn report(&self, finding: Option<Finding>) -> Result<()> {
        self.faults.update(|faults| faults + usize::from(finding.is_some()));
        finding.map_or(Ok(()), self.report)
    }

    fn choose(&self, entry: &FractureEntry, number: usize, earlier: &[Vec<Choice>]) -> Result<Vec<Choice>> {
        let (mesh, selector) = (self.mesh, &entry.selector);
        let unnamed = |faces| Choice {
            name: entry.name.clone().unwrap_or_else(|| format!("fracture_{}", number + 1)),
            tag: None,
            sets: Vec::new(),
            faces,
            filling: entry.filling.clone(),
        };
        let choices = if !entry.outlines.is_empty() {
            self.by_outline(entry)
        } else if let Some(regions) = &entry.between {
            self.between(regions).map(|faces| vec![unnamed(faces)])
        } else if selector.groups.is_empty() {
            Ok(vec![unnamed(indices_where(mesh.face_count(), |face| mesh.is_interior(face)))])
        } else {
            self.by_group(entry, earlier)
        };
        let mut choices = choices.map_err(|error| error.at(&selector.place))?;
        choices.sort_by_key(|choice| choice.tag.filter(|_| entry.outlines.is_empty()));
        for choice in &mut choices {
            if selector.condition.is_some() {
                choice.faces = selector.keep_faces(mesh, std::mem::take(&mut choice.faces))?;
                choice.tag = None;
            }
            let outer: Vec<u32> =
                choice.faces.iter().copied().filter(|&face| mesh.is_boundary(face as usize)).collect();
            let finding = crate::network::diagnose::on_boundary(mesh, &choice.name, outer);
            self.report(finding).map_err(|error| error.at(&selector.place))?;
            choice.faces.retain(|&face| mesh.is_interior(face as usize));
        }
        let count: usize = choices.iter().map(|choice| choice.faces.len()).sum();
        selector.require_some(mesh, count + self.faults.get(), "interior face")?;
        Ok(choices)
    }

    fn of_group(&self, group: usize, entry: &FractureEntry, wanted: impl Fn(usize) -> bool) -> Choice {
        let Group { name, tag, .. } = self.mesh.groups[group].clone();
        let faces = self.group_faces[group].iter().copied().filter(|&face| wanted(face as usize)).collect();
        Choice { name, tag: Some(tag), sets: Vec::new(), faces, filling: entry.filling.clone() }
    }

    /// A name that is no group of the mesh may be that of an earlier fracture. A set stands for its
    /// fractures, which keep their names, even if the mesh has a group for it.
    fn by_group(&self, entry: &FractureEntry, earlier: &[Vec<Choice>]) -> Result<Vec<Choice>> {
        let (mesh, patterns) = (self.mesh, &entry.selector.groups);
        let sets: BTreeSet<&str> =
            earlier.iter().flatten().flat_map(|choice| &choice.sets).map(String::as_str).collect();
        let mut names: Vec<&str> = earlier.iter().flatten().map(|choice| choice.name.as_str()).collect();
        names.extend(&sets);
        let mut groups = mesh.find_groups(patterns, mesh.dimension - 1, &names)?;
        groups.retain(|&group| !sets.contains(mesh.groups[group as usize].name.as_str()));
        self.report(diagnose::nonconforming(mesh, |group| groups.contains(&group)))?;
        let others = patterns.iter().filter(|pattern| mesh.groups_matching(pattern, mesh.dimension - 1).is_empty());
        let others: Vec<_> = others.map(|pattern| wildmatch::WildMatch::new(pattern)).collect();
        let globs: Vec<_> = patterns.iter().map(|pattern| wildmatch::WildMatch::new(pattern)).collect();
        let is_chosen_set = |set: &String| globs.iter().any(|glob| glob.matches(set));
        let is_chosen_name = |name: &String| others.iter().any(|glob| glob.matches(name));
        let named = earlier.iter().flatten();
        let named = named.filter(|choice| is_chosen_name(&choice.name) || choice.sets.iter().any(is_chosen_set));
        let named = named.map(|choice| Choice { sets: Vec::new(), filling: entry.filling.clone(), ..choice.clone() });
        Ok(widen(&groups).map(|group| self.of_group(group, entry, |face| mesh.sees_face(face))).chain(named).collect())
    }

    fn grouped_interior_faces(&self, entry: &FractureEntry) -> Result<Vec<Choice>> {
        let mesh = self.mesh;
        self.report(diagnose::nonconforming(mesh, |_| true))?;
        let mut choices: Vec<_> =
            (0..mesh.groups.len()).map(|g| self.of_group(g, entry, |f| mesh.is_interior(f))).collect();
        let mut counts: Vec<f64> = choices.iter().map(|choice| choice.faces.len() as f64).collect();
        mesh.comm().reduce(&mut counts, Reduction::Sum)?;
        let mut counts = counts.into_iter();
        choices.retain(|_| counts.next() > Some(0.0));
        choices.sort_by_key(|choice| choice.tag);
        let found = match choices.len() {
            _ if mesh.provenance.erased_tags => diagnose::ERASED_TAGS.into(),
            0 => "0 groups; in Gmsh, a fracture needs a physical group".into(),
            count => counted(count, "group"),
        };
        self.observer.note(&format!("no fractures were named, so every tagged interior face is a fracture ({found})"));
        Ok(choices)
    }

    fn between(&self, regions: &[String; 2]) -> Result<Vec<u32>> {
        let mesh = self.mesh;
        let labels = |k: usize| mesh.find_groups(&regions[k..=k], mesh.dimension, &[]).map(|g| mesh.labels_with(&g));
        let (first, second) = (labels(0)?, labels(1)?);
        Ok(indices_where(mesh.face_count(), |face| {
            mesh.is_interior(face) && {
                let [a, b] = mesh.face_cells[face].map(|cell| mesh.cell_labels[cell as usize] as usize);
                a != b && (first[a] && second[b] || first[b] && second[a])
            }
        }))
    }

    fn by_outline(&self, entry: &FractureEntry) -> Result<Vec<Choice>> {
        let mesh = self.mesh;
        let mut choices = Vec::new();
        for outline in &entry.outlines {
            let (name, space) = (&outline.name, outline.space());
            let need = if space == 2 { "three or more points" } else { "two points" };
            ensure!(space == mesh.dimension, "the mesh is {}D, so fracture `{name}` needs {need}", mesh.dimension);
            let inside = self.pieces_inside(outline)?;
            if inside.is_empty() {
                self.observer.note(&format!("fracture `{name}` is outside the domain and is left out"));
                continue;
            }
            let groups = mesh.groups.iter().position(|group| group.name == *name && group.dimension + 1 == space);
            let mut choice = match groups.filter(|_| mesh.provenance.from_polygons) {
                Some(group) => self.of_group(group, entry, |face| mesh.sees_face(face)),
                None => Choice {
                    name: name.clone(),
                    tag: None,
                    sets: Vec::new(),
                    faces: self.covering_all(&inside, name)?,
                    filling: Filling::default(),
                },
            };
            choice.sets.clone_from(&outline.groups);
            choice.filling = filling_of(outline, entry);
            choice.filling.cover_with(&entry.filling);
            choices.push(choice);
        }
        ensure!(
            !choices.is_empty(),
            "it lies outside the mesh, which spans {}; check its corners and the units",
            mesh.bounds
        );
        let overrides =
            |given: bool, of: fn(&Outline) -> Option<f64>| given && entry.outlines.iter().any(|o| of(o).is_some());
        if overrides(entry.filling.aperture.is_some(), |o| o.aperture)
            || overrides(entry.filling.rock.permeability.is_some(), |o| o.permeability.or(o.transmissivity))
        {
            self.observer.note(&format!(
                "{} overrides apertures or permeabilities that its network file gives",
                entry.selector.place
            ));
        }
        Ok(choices)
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

    /// The faces that lie in any piece of a fracture, in order.
    fn covering_all(&self, pieces: &[Polygon], name: &str) -> Result<Vec<u32>> {
        let mut faces = Vec::new();
        for piece in pieces {
            faces.extend(self.covering(piece, name)?);
        }
        faces.sort_unstable();
        faces.dedup();
        Ok(faces)
    }

    /// The faces that lie in a polygon, which they must cover wherever it is in the domain.
    fn covering(&self, polygon: &Polygon, name: &str) -> Result<Vec<u32>> {
        let (mesh, tolerance) = (self.mesh, 10.0 * self.mesh.bounds.rounding());
        let tree = self.tree.get_or_init(|| BoxTree::new(mesh.face_count(), |face| Bounds::of(mesh.face_points(face))));
        let mut near = Vec::new();
        tree.near(&polygon.bounds().grown(tolerance), |face| near.push(face as u32));
        let is_within = |face: usize, tolerance: f64| {
            let is_on = |point: Point| polygon.distance(&point) <= tolerance;
            let mut corners = mesh.face_points(face);
            corners.clone().all(|corner| polygon.height(&corner).abs() <= tolerance || mesh.dimension == 2)
                && corners.all(is_on)
                && is_on(mesh.face_centre(face))
        };
        let lies_in = |&face: &u32| {
            let face = face as usize;
            is_within(face, tolerance) && is_within(face, mesh.face_tolerance(face, tolerance)) && mesh.sees_face(face)
        };
        let faces: Vec<u32> = near.par_iter().copied().filter(lies_in).collect();
        let own = widen(&faces).filter(|&face| mesh.owns_face(face));
        let share = mesh.comm().sum(own.map(|face| mesh.face_measure(face).0).sum())? / polygon.measure();
        if share < 1.0 - AREA_TOLERANCE && (share == 0.0 || self.ends_inside(polygon, &faces, tolerance)?) {
            let message = format!(
                "mesh faces cover only {}% of the area of fracture `{name}` (from {}), so the mesh does not conform \
                 to it; put its corners on the grid, or let Gmsh mesh it (`size` in [mesh], or `fissura mesh`)",
                rounded(100.0 * share.abs(), if share > 0.999 { 8 } else { 3 }),
                show(&polygon.corners()[0])
            );
            let outline = Offenders::Loose(vec![polygon.corners().to_vec()]);
            self.report(Finding::of("non-conforming-fracture", Severity::Error, outline, |_| message))?;
        }
        Ok(faces)
    }

    /// Whether the faces end anywhere but on the polygon's rim or the domain's boundary. If not,
    /// the missing area is outside a domain that is no box.
    fn ends_inside(&self, polygon: &Polygon, faces: &[u32], tolerance: f64) -> Result<bool> {
        let mesh = self.mesh;
        let tagged: Vec<_> = faces.iter().map(|&face| (face, 0)).collect();
        let network = Network::new(mesh, &tagged, Vec::new());
        let tips = network.own_ridges(mesh, crate::network::RidgeKind::Tip);
        let stray = tips.filter(|&ridge| polygon.rim_distance(&network.ridge_measure(mesh, ridge).1) > tolerance);
        Ok(mesh.comm().count(stray.count())? > 0)
    }
}

/// The properties that a network file gives a fracture.
fn filling_of(outline: &Outline, entry: &FractureEntry) -> Filling {
    let place = &entry.selector.place;
    let formula = |key: &str, value: Option<f64>| {
        value.map(|value| Formula {
            expr: Expr::constant(value),
            place: format!("{place}: the {key} of `{}`", outline.name),
        })
    };
    let permeability =
        formula("permeability", outline.permeability).map(|k| TensorFormula { size: 1, entries: vec![k] });
    Filling {
        rock: super::Rock { permeability, ..Default::default() },
        aperture: formula("aperture", outline.aperture),
        normal_permeability: formula("normal permeability", outline.normal_permeability),
        permeability_times_aperture: outline.permeability_times_aperture(entry.viscosity.unwrap_or(WATER_VISCOSITY)),
    }
}
