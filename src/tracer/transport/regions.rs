//! The parts of the domain whose mean concentration is recorded.

use crate::error::{Result, bail, excerpt, suggest};
use crate::index::ElementId;
use crate::problem::{Problem, Selector};
use crate::table::{indices_where, sum_over, widen};
use crate::tracer::{FlowGraph, Medium};

/// Which elements a region may hold, or a boundary condition applies to.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scope {
    Both,
    Matrix,
    Fractures,
}

/// One `[[region]]` of a case.
#[derive(Clone, Debug)]
pub struct Region {
    pub name: String,
    pub selector: Selector,
    /// By default, whatever `group` names, and the matrix without that.
    pub scope: Option<Scope>,
}

/// A region's elements, and their volumes.
pub struct Members {
    pub elements: Vec<u32>,
    volumes: Vec<f64>,
    volume: f64,
}

impl Members {
    /// The elements that a well is open to, each by the water that they exchange, or alike if there is none.
    pub fn around(graph: &FlowGraph, well: usize) -> Self {
        let contacts = graph.links.iter().filter(|link| link.from.max(link.to) as usize == well);
        let (elements, mut volumes): (Vec<u32>, Vec<f64>) =
            contacts.map(|link| (link.from.min(link.to), link.rate)).unzip();
        if volumes.iter().all(|&rate| rate == 0.0) {
            volumes.fill(1.0);
        }
        Self { elements, volume: volumes.iter().sum(), volumes }
    }

    pub fn mean(&self, concentrations: &[f64]) -> f64 {
        let content = |place: usize| self.volumes[place] * concentrations[self.elements[place] as usize];
        sum_over(self.elements.len(), content) / self.volume
    }
}

impl Region {
    pub fn members(&self, problem: &Problem, medium: &Medium) -> Result<Members> {
        let mesh = problem.mesh();
        let has_groups = !self.selector.groups.is_empty();
        let mut is_named = vec![!has_groups; medium.elements.len()];
        for pattern in &self.selector.groups {
            self.mark_named(problem, pattern, &mut is_named)?;
        }
        let (allowed, what) =
            match self.scope.unwrap_or(if has_groups || !mesh.has_rock() { Scope::Both } else { Scope::Matrix }) {
                Scope::Both => (0..is_named.len(), "cell or fracture face"),
                Scope::Matrix => (0..mesh.cell_count(), "cell"),
                Scope::Fractures => (mesh.cell_count()..is_named.len(), "fracture face"),
            };
        let candidates = indices_where(is_named.len(), |element| is_named[element] && allowed.contains(&element));
        let centre = |element: usize| problem.domain.centre_of(problem.domain.element(element));
        let elements = self.selector.keep(mesh, candidates, centre)?;
        self.selector.require_some(mesh, elements.len(), what)?;
        let volumes: Vec<f64> = widen(&elements).map(|element| medium.elements[element].volume).collect();
        Ok(Members { volume: sum_over(volumes.len(), |place| volumes[place]), elements, volumes })
    }

    /// Marks what a pattern names: groups of cells, fractures, their sets, and groups of their faces.
    fn mark_named(&self, problem: &Problem, pattern: &str, is_named: &mut [bool]) -> Result<()> {
        let mesh = problem.mesh();
        let network = &problem.domain.network;
        let sets = &problem.assignment.tagging.sets;
        let glob = wildmatch::WildMatch::new(pattern);
        let mut is_wanted: Vec<bool> = network.fractures.iter().map(|fracture| glob.matches(&fracture.name)).collect();
        for &fracture in sets.iter().filter(|(name, _)| glob.matches(name)).flat_map(|(_, members)| members) {
            is_wanted[fracture] = true;
        }
        let cell_labels = mesh.labels_with(&mesh.groups_matching(pattern, mesh.dimension));
        let face_labels = mesh.labels_with(&mesh.groups_matching(pattern, mesh.dimension - 1));

        let cells = (0..mesh.cell_count()).filter(|&cell| cell_labels[mesh.cell_labels[cell] as usize]);
        let by_name = (0..network.faces.len()).filter(|&index| is_wanted[network.face_fractures[index] as usize]);
        let labelled = mesh.face_labels.iter().filter(|&&(_, label)| face_labels[label as usize]);
        let by_group = labelled.filter_map(|&(face, _)| network.index_of(face as usize));
        let faces = by_name.chain(by_group).map(ElementId::fracture);
        let elements: Vec<ElementId> = cells.map(ElementId::cell).chain(faces).collect();
        if elements.is_empty() {
            let of_cells =
                mesh.groups.iter().filter(|group| group.dimension == mesh.dimension).map(|group| &group.name);
            let names = of_cells.chain(network.fractures.iter().map(|fracture| &fracture.name)).chain(sets.keys());
            let cure = suggest(pattern, names);
            bail!("{}: no group of cells and no fracture matches `{}`; {cure}", self.selector.place, excerpt(pattern));
        }
        for element in elements {
            is_named[problem.domain.number_of(element)] = true;
        }
        Ok(())
    }
}
