//! The physical groups of a mesh. Each cell and face has a *label*, which stands for the set of its groups.

use std::collections::BTreeMap;

use wildmatch::WildMatch;

use super::{Group, Mesh};
use crate::error::{Error, Result, excerpt, invalid, suggest};
use crate::table::{Table, sorted_set, widen};

impl Mesh {
    /// The groups of one dimension that a name, number or glob selects. An exact name wins.
    pub(crate) fn groups_matching(&self, pattern: &str, dimension: usize) -> Vec<u32> {
        let named = self.groups_where(dimension, |group| group.name == pattern);
        if !named.is_empty() {
            return named;
        }
        self.groups_where(dimension, |group| group.matches(pattern))
    }

    fn groups_where(&self, dimension: usize, test: impl Fn(&Group) -> bool) -> Vec<u32> {
        let passing = (0..).zip(&self.groups).filter(|(_, group)| group.dimension == dimension && test(group));
        passing.map(|(index, _)| index).collect()
    }

    /// The groups that each of several patterns selects; a pattern that selects none is an error.
    /// `also` are further names that the caller understands.
    pub(crate) fn find_groups(&self, patterns: &[String], dimension: usize, also: &[&str]) -> Result<Vec<u32>> {
        let mut found = Vec::new();
        for pattern in patterns {
            let groups = self.groups_matching(pattern, dimension);
            let glob = WildMatch::new(pattern);
            if groups.is_empty() && !also.iter().any(|name| glob.matches(name)) {
                return Err(self.no_such_group(pattern, dimension, also));
            }
            found.extend(groups);
        }
        Ok(sorted_set(found))
    }

    fn no_such_group(&self, pattern: &str, dimension: usize, also: &[&str]) -> Error {
        let kind = if dimension == self.dimension { "cells" } else { "faces" };
        let wrong_dimension = match self.groups.iter().find(|group| group.matches(pattern)) {
            Some(group) => format!(" (`{}` has dimension {})", group.name, group.dimension),
            None => String::new(),
        };
        let candidates = self.groups.iter().filter(|group| group.dimension == dimension);
        let names = candidates.map(|group| group.name.as_str()).chain(also.iter().copied());
        invalid!("no group of {kind} matches `{}`{wrong_dimension}; {}", excerpt(pattern), suggest(pattern, names))
    }

    /// The groups that a label stands for.
    pub(crate) fn groups_of(&self, label: u32) -> &[u32] {
        &self.labels[label as usize]
    }

    /// For each label, whether it holds one of the groups, which are sorted.
    pub(crate) fn labels_with(&self, groups: &[u32]) -> Vec<bool> {
        let is_wanted = |group: &u32| groups.binary_search(group).is_ok();
        self.labels.iter().map(|label| label.iter().any(is_wanted)).collect()
    }

    /// For each group, its faces in order.
    pub(crate) fn group_faces(&self) -> Table {
        let memberships = |&(face, label): &(u32, u32)| widen(self.groups_of(label)).zip(std::iter::repeat(face));
        Table::from_pairs(self.groups.len(), self.face_labels.iter().flat_map(memberships))
    }

    /// Adds groups, each with its faces.
    pub(crate) fn add_face_groups(&mut self, groups: impl IntoIterator<Item = (Group, Vec<u32>)>) {
        let mut label_of_face: BTreeMap<u32, u32> = self.face_labels.iter().copied().collect();
        for (group, faces) in groups {
            let new_group = self.groups.len() as u32;
            self.groups.push(group);
            // Faces that shared a label share the one that also holds the new group.
            let mut successors = BTreeMap::new();
            for face in faces {
                let label = label_of_face.entry(face).or_insert(0);
                *label = *successors.entry(*label).or_insert_with(|| self.extend_label(*label, new_group));
            }
        }
        self.face_labels = label_of_face.into_iter().collect();
    }

    /// Adds a group of cells or of faces.
    pub(crate) fn add_group(&mut self, group: Group, members: Vec<u32>) {
        if group.dimension < self.dimension {
            return self.add_face_groups([(group, members)]);
        }
        let new_group = self.groups.len() as u32;
        self.groups.push(group);
        let mut successors = BTreeMap::new();
        for cell in widen(&members) {
            let label = self.cell_labels[cell];
            self.cell_labels[cell] = *successors.entry(label).or_insert_with(|| self.extend_label(label, new_group));
        }
    }

    /// The label of all the groups that some faces are in.
    pub(crate) fn label_with_groups_of(&mut self, faces: &[u32]) -> u32 {
        let groups = sorted_set(widen(faces).flat_map(|face| self.groups_of(self.face_label(face)).iter().copied()));
        let known = self.labels.iter().position(|label| *label == groups);
        known.unwrap_or_else(|| {
            self.labels.push(groups);
            self.labels.len() - 1
        }) as u32
    }

    /// A new label, for the groups of an old one and one more.
    fn extend_label(&mut self, label: u32, group: u32) -> u32 {
        let mut groups = self.groups_of(label).to_vec();
        groups.push(group);
        self.labels.push(groups);
        self.labels.len() as u32 - 1
    }

    /// The tag of a cell's first group, or 0.
    pub(crate) fn cell_group(&self, cell: usize) -> i64 {
        self.first_tag(self.cell_labels[cell])
    }

    /// The tag of a face's first group, or 0.
    pub(crate) fn face_group(&self, face: usize) -> i64 {
        self.first_tag(self.face_label(face))
    }

    pub(super) fn face_label(&self, face: usize) -> u32 {
        let place = self.face_labels.binary_search_by_key(&(face as u32), |&(face, _)| face);
        place.map_or(0, |place| self.face_labels[place].1)
    }

    fn first_tag(&self, label: u32) -> i64 {
        self.groups_of(label).first().map_or(0, |&group| self.groups[group as usize].tag)
    }
}
