//! A problem in its fractures alone: without the cells of its mesh, and without the clusters in which nothing flows.

use std::sync::Arc;

use super::layered::Layered;
use super::well::WellSetting;
use super::{Assignment, Given, Physics, Problem, Rock};
use crate::comm::Communicator;
use crate::error::{Result, counted, ensure};
use crate::geometry::Point;
use crate::index::ElementId;
use crate::mesh::{Corners, LooseFace, Mesh};
use crate::network::{Domain, Network};
use crate::progress::Observer;
use crate::table::{DisjointSets, sorted_set, widen};

/// What acts on a cluster of fractures. Clusters that a well joins count as one.
#[derive(Clone, Default)]
struct Drive {
    area: f64,
    /// The least and the greatest that is given.
    potentials: Option<[f64; 2]>,
    /// A given inflow or a source that is spread out.
    has_loads: bool,
    /// A point source, a boundary that changes or whose `where` is undecided, or a pressure that its values at the vertices do not tell.
    must_stay: bool,
    wells: Vec<usize>,
}

impl Drive {
    fn hold_at(&mut self, potential: f64) {
        let [low, high] = self.potentials.unwrap_or([potential; 2]);
        self.potentials = Some([low.min(potential), high.max(potential)]);
        self.must_stay |= !potential.is_finite();
    }
}

impl Physics {
    /// Whether all the rock has a permeability of 0.
    pub fn lacks_rock(&self) -> bool {
        let tensors = self.matrix.iter().filter_map(|(_, rock)| rock.permeability.as_ref());
        let mut entries = tensors.flat_map(|tensor| &tensor.entries).peekable();
        entries.peek().is_some() && entries.all(|entry| entry.expr.as_constant() == Some(0.0))
    }
}

impl Assignment {
    /// The faces of a mesh that are fractures or in a group, in simplices, with the ridges that they have on its boundary.
    pub fn without_rock(self, mut mesh: Mesh) -> Result<(Mesh, Self)> {
        if !mesh.has_rock() {
            return Ok((mesh, self));
        }
        if !mesh.is_simplicial() {
            let subdivision = mesh.in_simplices()?;
            return self.on(&mesh, &subdivision).without_rock(subdivision.mesh);
        }
        ensure!(!self.tagging.faces.is_empty(), "the rock has no permeability, and there is no fracture; add one");
        self.tagging.add_groups_to(&mut mesh);
        mesh.provenance.volume = Some(mesh.volume());
        let grouped = mesh.face_labels.iter().map(|own| own.0).filter(|&face| mesh.is_interior(face as usize));
        let inner = sorted_set(grouped.chain(self.tagging.faces.iter().map(|own| own.0)));
        let mut faces: Vec<LooseFace> = widen(&inner).map(|face| mesh.loose_face(face)).collect();
        let network = Network::new(&mesh, &inner.iter().map(|&face| (face, 0)).collect::<Vec<_>>(), Vec::new());
        let rank_of = |face: &u32| {
            let condition = self.conditions[1].get(super::select::place_in(&self.boundary, *face));
            (condition.given.is_some(), condition.entry)
        };
        for (ridge, beside) in network.ridges.iter().zip(network.ridge_boundary.rows()) {
            if let Some(face) = beside.iter().copied().max_by_key(rank_of) {
                let corners = Corners::from_slice(&ridge.ends[..mesh.dimension - 1]);
                let label = mesh.label_with_groups_of(beside);
                faces.push(LooseFace { corners, label, parent: face });
            }
        }
        let subdivision = mesh.with_faces_alone(&mesh.points, faces);
        let assignment = self.on(&mesh, &subdivision);
        Ok((subdivision.mesh, assignment))
    }
}

impl Problem {
    /// The same medium under other conditions, as in [`Self::with_conditions`]. Without rock, it has the clusters on which
    /// those give a pressure, whether or not the case's own drove them.
    pub(crate) fn driven_by(&self, physics: Physics) -> Result<Self> {
        let problem = self.whole.as_deref().unwrap_or(self).with_conditions(physics)?;
        if problem.mesh().has_rock() {
            return Ok(problem);
        }
        let (cluster_of, drives) = problem.drives()?;
        problem.keeping(&cluster_of, &drives, &|drive| drive.potentials.is_some())
    }

    /// Without the clusters that nothing drives. `whole` is the problem before its wells were drilled.
    pub(crate) fn flowing(&self, whole: Self, observer: &dyn Observer) -> Result<Self> {
        let (cluster_of, drives) = self.drives()?;
        let is_closed = drives.iter().all(|drive| drive.potentials.is_none());
        let noise = |potential: f64| self.hydrostatics().noise(self.mesh(), potential);
        let flows = |drive: &Drive| match drive.potentials {
            _ if drive.must_stay || !drive.wells.is_empty() => true,
            Some([low, high]) => drive.has_loads || high - low > noise(low),
            None => drive.has_loads && is_closed,
        };
        let flowing = Self { whole: Some(Arc::new(whole)), ..self.keeping(&cluster_of, &drives, &flows)? };
        let count_where =
            |test: &dyn Fn(&Drive) -> bool| self.count_fractures(&cluster_of, |cluster| test(&drives[cluster]));
        let stranded = count_where(&|drive| drive.has_loads && !flows(drive));
        if stranded > 0 {
            observer.warning(&format!(
                "no given pressure is connected to {} with an inflow or a source, so that water does not enter",
                counted(stranded, "fracture")
            ));
        }
        let unheld = drives.iter().filter(|drive| drive.potentials.is_none() && !is_closed);
        for &well in unheld.flat_map(|drive| &drive.wells) {
            observer.warning(&format!(
                "the fractures of well `{}` reach no given pressure, so in steady flow the rates into them must balance, and \
                 its pressure is known only above their mean, which is taken as 0",
                self.physics.wells[well].name
            ));
        }
        let [all, kept] = [count_where(&|_| true), count_where(&flows)];
        if kept == 0 && !self.physics.boundaries.is_empty() {
            observer.warning(
                "nothing flows, as the rock has no permeability and no fractures connect boundaries of different \
                 pressures; `fissura mesh` lists the sides that each cluster reaches",
            );
        } else if 0 < kept && kept < all {
            let left = all - kept;
            observer
                .note(&format!("nothing drives {left} of the {all} fractures, so they are left out of all results"));
        }
        Ok(flowing)
    }

    /// See [`Mesh::share_faces_among`].
    pub(crate) fn shared_among(self, comm: Arc<dyn Communicator>) -> Self {
        let Domain { mesh, network, .. } = &*self.domain;
        let mut mesh = mesh.clone();
        mesh.share_faces_among(comm);
        let domain = Arc::new(Domain::new(mesh, network.clone()));
        Self { uncut: domain.clone(), domain, whole: None, ..self }
    }

    /// For each fracture face, a point just inside its wall, and the rock there, where there are no cells to have it. `side`
    /// is the sign along the faces' normals.
    pub(crate) fn walls(&self, side: f64) -> Result<(Vec<Point>, Layered<Rock>)> {
        let (mesh, domain) = (self.mesh(), &self.domain);
        let count = domain.network.faces.len();
        let depth = side * 100.0 * mesh.bounds.rounding();
        let in_wall = |index: usize| {
            domain.centre_of(ElementId::fracture(index)) + domain.network.forward_normal(mesh, index) * depth
        };
        let points: Vec<Point> = (0..count).map(in_wall).collect();
        let mut rocks = Layered::new(count);
        for (selector, rock) in &self.physics.matrix {
            ensure!(
                selector.groups.is_empty() && selector.stratum.is_none(),
                "{}: without cells, only `where` can select the rock beside the fractures",
                selector.place
            );
            rocks.cover(widen(&selector.keep(self.mesh(), (0..count as u32).collect(), |index| points[index])?), rock);
        }
        Ok((points, rocks))
    }

    /// Warns of each boundary with a condition that no fracture reaches.
    pub(crate) fn warn_of_unreached_boundaries(&self, observer: &dyn Observer) {
        let open = self.outlets().into_iter().filter(|outlet| outlet.condition.given.is_some());
        let reached = sorted_set(open.map(|outlet| outlet.condition.name));
        for (_, name) in self.physics.boundary_names.iter().enumerate().filter(|own| !reached.contains(&own.0)) {
            observer.warning(&format!("no fracture reaches the boundary `{name}`, so no water passes it"));
        }
    }

    /// Each fracture face's cluster, and what acts on each cluster.
    fn drives(&self) -> Result<(Vec<u32>, Vec<Drive>)> {
        let mesh = self.mesh();
        let rounding = mesh.bounds.rounding();
        let (cluster_of, cluster_count) = self.domain.network.clusters();
        let walls: Vec<_> =
            self.wall_pieces()?.iter().map(|piece| (piece.well, self.domain.number_of(piece.host))).collect();
        let mut joined = DisjointSets::new(cluster_count + self.physics.wells.len());
        walls.iter().for_each(|&(well, face)| joined.join(cluster_count + well, cluster_of[face] as usize));
        let (labels, count) = joined.into_labels();
        let cluster_of: Vec<u32> = widen(&cluster_of).map(|cluster| labels[cluster]).collect();

        let mut drives = vec![Drive::default(); count];
        let is_nonzero = |formula: &super::Formula| formula.expr.as_constant() != Some(0.0);
        for (face, cluster) in widen(&cluster_of).enumerate() {
            drives[cluster].area += self.domain.measure_of(ElementId::fracture(face)).0;
            drives[cluster].has_loads |= self.rock_of(ElementId::fracture(face)).source.iter().any(is_nonzero);
            let has_sources = || self.physics.source_places().next().is_some();
            drives[cluster].must_stay |= self.assignment.tagging.fillings.is_undecided(face) && has_sources();
        }
        for (ridge, _) in self.intersection_sources()?.into_iter().filter(|own| is_nonzero(own.1)) {
            drives[cluster_of[self.domain.network.ridge_faces[ridge][0] as usize] as usize].has_loads = true;
        }
        for outlet in self.outlets() {
            let drive = &mut drives[cluster_of[self.domain.number_of(self.element_behind(&outlet))] as usize];
            let (conditions, place) = self.conditions_at(&outlet);
            drive.must_stay |= conditions.is_undecided(place) || outlet.condition.schedule.is_some();
            match &outlet.condition.given {
                None => {}
                Some(Given::Pressure(Some(pressure))) => {
                    let ridge = mesh.simplex_at(&mesh.face_vertices[outlet.face]);
                    drive.must_stay |= pressure.expr.enclose(&ridge, rounding).degree.is_none_or(|degree| degree > 1);
                    for point in mesh.face_points(outlet.face) {
                        let value = pressure.expr.at(&point, rounding);
                        drive.hold_at(self.hydrostatics().given_potential(outlet.condition, value, &point));
                    }
                }
                Some(Given::Inflow(Some(inflow))) => drive.has_loads |= is_nonzero(inflow),
                Some(Given::Pressure(None) | Given::Inflow(None)) => drive.must_stay = true,
            }
        }
        for (well, setting) in self.well_settings()?.into_iter().enumerate() {
            let cluster = labels[cluster_count + well] as usize;
            drives[cluster].wells.push(well);
            if let WellSetting::Potential(potential) = setting {
                drives[cluster].hold_at(potential);
            }
        }
        for source in &self.physics.points {
            let (face, _) = self.element_at(&source.at.on(mesh)?).map_err(|error| error.at(&source.at.place))?;
            drives[cluster_of[face] as usize].must_stay = true;
        }
        Ok((cluster_of, drives))
    }

    /// How many fractures have a face in a cluster that passes the test.
    fn count_fractures(&self, cluster_of: &[u32], test: impl Fn(usize) -> bool) -> usize {
        let faces = widen(cluster_of).zip(&self.domain.network.face_fractures);
        sorted_set(faces.filter(|&(cluster, _)| test(cluster)).map(|(_, &fracture)| fracture)).len()
    }

    /// If no cluster passes the test, the largest stays at rest, so that there are results to show.
    fn keeping(&self, cluster_of: &[u32], drives: &[Drive], test: &dyn Fn(&Drive) -> bool) -> Result<Self> {
        let (mesh, network) = (self.mesh(), &self.domain.network);
        let mut stays: Vec<bool> = drives.iter().map(test).collect();
        let flowing_fractures = self.count_fractures(cluster_of, |cluster| stays[cluster]);
        if flowing_fractures == 0 {
            let rank_of = |&cluster: &usize| {
                let drive = &drives[cluster];
                (drive.potentials.is_some(), !drive.has_loads, drive.area.to_bits())
            };
            stays[(0..drives.len()).max_by_key(rank_of).unwrap_or(0)] = true;
        }
        let kept: Vec<usize> = (0..network.faces.len()).filter(|&face| stays[cluster_of[face] as usize]).collect();
        let ridges = kept.iter().flat_map(|&face| widen(&network.face_ridges[face]));
        let boundary = sorted_set(ridges.flat_map(|ridge| widen(&network.ridge_boundary[ridge])));
        let faces = kept.iter().map(|&face| network.face(face)).chain(boundary);
        let mut subdivision = mesh.with_faces_alone(&mesh.points, faces.map(|face| mesh.loose_face(face)).collect());
        subdivision.mesh.provenance.flowing_fractures = Some(flowing_fractures);
        self.on_refined(subdivision)
    }
}
