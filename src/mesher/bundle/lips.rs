//! Makes a curved fault end on a fracture that it passes through by less than the tolerance.
//!
//! The *lip* that sticks out on the far side would lead water from a drain past a barrier. It may come from the files,
//! from simplifying them, or from carrying a rim through. In the finished mesh the two meet along ridges, so a lip is
//! a set of faces, and taking it out of the fault's group opens no gap.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use smallvec::SmallVec;

use super::Owners;
use crate::geometry::{Bounds, BoxIndex, Point, Triangle, TriangleIndex, nearest_on_triangle, triangle_vector};
use crate::mesh::{Group, Mesh};
use crate::mesher::editable::edge_between;
use crate::mesher::simplify::{area, samples};
use crate::table::{Interner, sorted_set};

/// The least cosine of the mean angle between a lip and its host, for it to count as lying along the host.
const LEAST_ALIGNMENT: f64 = 0.9;
/// The same for a lip that ends in the rock, which can be left out instead. It is about 6 degrees.
const LEAST_ALIGNMENT_AT_TIP: f64 = 0.995;
/// How far from a lip its host's faces are sought, in depths of the lip. The depth is only sampled, so 1 may miss some.
const SEARCH_DEPTHS: f64 = 2.0;
/// The largest distance to a lip, over that to its contact, of a face under the lip. Beside the lip the two are equal
/// but for rounding, as the contact is its nearest part.
const UNDER_LIP: f64 = 0.999;

type Ridge = [u32; 2];

/// What meshing did to a fracture.
#[derive(Clone, Default)]
pub struct Handling {
    pub name: String,
    pub is_curved: bool,
    /// How far its facets are from its file.
    pub distance: f64,
    /// The farthest that its rim was moved to carry it through another fracture.
    pub advance: f64,
    /// The middles of the edges that were so moved.
    pub carried: Vec<Point>,
}

/// A place where a fault passes a little way through another fracture, which is called its host.
pub struct Poke {
    pub fault: usize,
    pub host: usize,
    pub place: Point,
    /// The distance of that place from the host.
    pub depth: f64,
}

/// A piece of a fault that its ridges on some hosts part from the rest, and that stays near them.
struct Lip {
    faces: BTreeSet<u32>,
    /// Its ridges on the hosts.
    contact: Vec<Ridge>,
    /// Its point that is farthest from the hosts, and that distance.
    deepest: (Point, f64),
}

/// The fractures' faces in a 3D mesh.
pub struct Lips<'a> {
    mesh: &'a Mesh,
    fractures: &'a [Handling],
    tolerance: f64,
    /// The group of each fracture that has one.
    groups: Vec<Option<u32>>,
    /// The faces of each fracture.
    faces: Vec<BTreeSet<u32>>,
    /// The fractures of each face.
    owners: BTreeMap<u32, Owners>,
    /// The faces at each ridge that are or were in a fracture.
    faces_at: BTreeMap<Ridge, SmallVec<[u32; 4]>>,
    on_boundary: HashSet<Ridge>,
}

/// The faces that the fractures' groups are to have.
pub struct Regrouping(Vec<(u32, BTreeSet<u32>)>);

fn ridges_of(mesh: &Mesh, face: u32) -> impl Iterator<Item = Ridge> + '_ {
    mesh.face_ridges(face as usize).map(|[a, b]| edge_between(a, b))
}

/// The group of a fracture's name, or the one that got a suffix because that name was taken.
fn group_of(name: &str, named: &BTreeMap<&str, u32>) -> Option<u32> {
    let names = std::iter::successors(Some(name.to_owned()), |name| Some(name.clone() + Group::CUT_SUFFIX));
    names.map_while(|name| named.get(name.as_str()).copied()).last()
}

impl<'a> Lips<'a> {
    pub fn new(mesh: &'a Mesh, fractures: &'a [Handling], tolerance: f64) -> Self {
        let face_groups = mesh.groups.iter().zip(0..).filter(|(group, _)| group.dimension == 2);
        let named = face_groups.map(|(group, index)| (group.name.as_str(), index)).collect();
        let groups: Vec<_> = fractures.iter().map(|fracture| group_of(&fracture.name, &named)).collect();
        let group_faces = mesh.group_faces();
        let faces: Vec<BTreeSet<u32>> = groups
            .iter()
            .map(|group| group.iter().flat_map(|&group| &group_faces[group as usize]).copied().collect())
            .collect();
        let mut owners: BTreeMap<u32, Owners> = BTreeMap::new();
        for (fracture, own) in faces.iter().enumerate() {
            own.iter().for_each(|&face| owners.entry(face).or_default().push(fracture));
        }
        let mut faces_at: BTreeMap<Ridge, SmallVec<_>> = BTreeMap::new();
        for &face in owners.keys() {
            ridges_of(mesh, face).for_each(|ridge| faces_at.entry(ridge).or_default().push(face));
        }
        let on_boundary = mesh.boundary_faces().into_iter().flat_map(|face| ridges_of(mesh, face)).collect();
        Self { mesh, fractures, tolerance, groups, faces, owners, faces_at, on_boundary }
    }

    /// Takes each lip out of its fault. Returns the deepest one, and the fractures' new faces.
    pub fn trim(&mut self) -> Option<(Poke, Regrouping)> {
        let mut trimmed = Vec::new();
        for fault in self.faults() {
            let met = self.fractures_met(fault);
            // A barrier may be in several files.
            let curved: Vec<usize> = met.iter().copied().filter(|&host| self.fractures[host].is_curved).collect();
            for hosts in met.chunks(1).chain((curved.len() > 1).then_some(&curved[..])) {
                for lip in self.lips(fault, hosts) {
                    let Some(replacement) = self.replacement(fault, hosts, &lip) else { continue };
                    for face in lip.faces {
                        self.faces[fault].remove(&face);
                        self.owners.entry(face).or_default().retain(|owner| *owner != fault);
                    }
                    for face in replacement {
                        self.faces[fault].insert(face);
                        self.owners.entry(face).or_default().push(fault);
                    }
                    trimmed.push(Poke { fault, host: hosts[0], place: lip.deepest.0, depth: lip.deepest.1 });
                }
            }
        }
        let deepest = trimmed.into_iter().max_by(|a, b| a.depth.total_cmp(&b.depth))?;
        let faces = self.faults().filter_map(|fault| Some((self.groups[fault]?, self.faces[fault].clone())));
        Some((deepest, Regrouping(faces.collect())))
    }

    /// For each fault and host, the deepest lip or carried rim that there still is.
    pub fn remaining(&self) -> Vec<Poke> {
        let mut pokes = Vec::new();
        for fault in self.faults() {
            let own = self.index_of(&self.faces[fault]);
            let mut carried = self.fractures[fault].carried.clone();
            carried.retain(|point| own.is_within(point, self.mesh.bounds.rounding()));
            for host in self.fractures_met(fault) {
                let index = self.index_of(&self.faces[host]);
                let rims = carried.iter().map(|point| (*point, index.distance(point)));
                let depths = self.mesh.bounds.rounding()..=self.reach(fault, &[host]) + self.fractures[fault].advance;
                let places = self.lips(fault, &[host]).into_iter().map(|lip| lip.deepest).chain(rims);
                let deepest = places.filter(|place| depths.contains(&place.1)).max_by(|a, b| a.1.total_cmp(&b.1));
                pokes.extend(deepest.map(|(place, depth)| Poke { fault, host, place, depth }));
            }
        }
        pokes
    }

    fn faults(&self) -> impl Iterator<Item = usize> + use<'a> {
        let fractures = self.fractures;
        (0..fractures.len()).filter(move |&number| fractures[number].is_curved)
    }

    /// The other fractures that have a ridge in common with a fault, in order.
    fn fractures_met(&self, fault: usize) -> Vec<usize> {
        let ridges = self.faces[fault].iter().flat_map(|&face| ridges_of(self.mesh, face));
        let owners = ridges.flat_map(|ridge| &self.faces_at[&ridge]).flat_map(|face| &self.owners[face]);
        sorted_set(owners.copied().filter(|&owner| owner != fault))
    }

    /// How far apart the meshed surfaces can be where their files are within the tolerance of each other.
    fn reach(&self, fault: usize, hosts: &[usize]) -> f64 {
        let of_hosts = hosts.iter().map(|&host| self.fractures[host].distance).fold(0.0, f64::max);
        self.tolerance + self.fractures[fault].distance + of_hosts
    }

    fn lips(&self, fault: usize, hosts: &[usize]) -> Vec<Lip> {
        let host_faces = self.faces_of(hosts);
        let index = self.index_of(&host_faces);
        let reach = self.reach(fault, hosts) + self.fractures[fault].advance;
        let on_host: BTreeSet<Ridge> = host_faces.iter().flat_map(|&face| ridges_of(self.mesh, face)).collect();
        let mut lips = Vec::new();
        let mut seen = HashSet::new();
        for seed in on_host.iter().flat_map(|&ridge| self.own_at(ridge, fault)) {
            if host_faces.contains(&seed) || seen.contains(&seed) {
                continue;
            }
            let mut lip = Lip { faces: BTreeSet::from([seed]), contact: Vec::new(), deepest: (Point::zeros(), 0.0) };
            let mut pending = vec![seed];
            let mut is_near = true;
            while is_near && let Some(face) = pending.pop() {
                let triangle = self.triangle(face);
                let depths = triangle.into_iter().chain(samples(triangle)).map(|point| (point, index.distance(&point)));
                lip.deepest =
                    depths.fold(lip.deepest, |deepest, other| if other.1 > deepest.1 { other } else { deepest });
                // A face that was seen before is in a piece that leaves the hosts.
                is_near = seen.insert(face) && lip.deepest.1 <= reach;
                for ridge in ridges_of(self.mesh, face) {
                    if on_host.contains(&ridge) {
                        lip.contact.push(ridge);
                    } else {
                        pending.extend(self.own_at(ridge, fault).filter(|&other| lip.faces.insert(other)));
                    }
                }
            }
            if is_near && self.has_stem(fault, &lip) {
                lips.push(lip);
            }
        }
        lips
    }

    /// Whether the fault goes on beyond a lip's contact.
    fn has_stem(&self, fault: usize, lip: &Lip) -> bool {
        lip.contact.iter().flat_map(|&ridge| self.own_at(ridge, fault)).any(|face| !lip.faces.contains(&face))
    }

    /// The hosts' faces that the fault gets for a lip: none if it just ends in the rock, and those under it if it lies
    /// along them. `None` if it must stay, as the fault would have a hole or no longer reach something.
    fn replacement(&self, fault: usize, hosts: &[usize], lip: &Lip) -> Option<Vec<u32>> {
        if !self.has_stem(fault, lip) {
            return None;
        }
        let is_tip = self.is_tip(fault, lip);
        let under = self.faces_under(hosts, lip);
        let contact_is_kept =
            lip.contact.iter().all(|ridge| self.faces_at[ridge].iter().any(|face| under.contains(face)));
        let least_alignment = if is_tip { LEAST_ALIGNMENT_AT_TIP } else { LEAST_ALIGNMENT };
        if lip.deepest.1 <= self.reach(fault, hosts)
            && contact_is_kept
            && self.alignment(lip, &under) >= least_alignment
        {
            return Some(under.into_iter().filter(|face| !self.faces[fault].contains(face)).collect());
        }
        is_tip.then(Vec::new)
    }

    /// Whether a lip ends in the rock along most of its contact, and does not lead on to a third fracture.
    fn is_tip(&self, fault: usize, lip: &Lip) -> bool {
        let length = |[a, b]: Ridge| (self.mesh.points[a as usize] - self.mesh.points[b as usize]).norm();
        let mut ridges: BTreeSet<Ridge> = lip.faces.iter().flat_map(|&face| ridges_of(self.mesh, face)).collect();
        for ridge in &lip.contact {
            ridges.remove(ridge);
        }
        let is_of_third = |face: &u32| !self.owners[face].is_empty() && !self.owners[face].contains(&fault);
        let mut in_rock = 0.0;
        let mut on_third = 0.0;
        for ridge in ridges {
            if self.faces_at[&ridge].iter().any(is_of_third) {
                on_third += length(ridge);
            } else if self.own_at(ridge, fault).count() == 1 && !self.on_boundary.contains(&ridge) {
                in_rock += length(ridge);
            }
        }
        let half_contact = lip.contact.iter().map(|&ridge| length(ridge)).sum::<f64>() / 2.0;
        in_rock > half_contact && on_third < half_contact
    }

    /// The hosts' faces that are near a lip, and nearer to its inside than to its contact.
    fn faces_under(&self, hosts: &[usize], lip: &Lip) -> BTreeSet<u32> {
        let inside = self.index_of(&lip.faces);
        let as_triangle = |&[a, b]: &Ridge| [a, b, b].map(|end| self.mesh.points[end as usize]);
        let contact = TriangleIndex::new(lip.contact.iter().map(as_triangle).collect());
        let mut faces = self.faces_of(hosts);
        faces.retain(|&face| {
            let centre = self.mesh.face_centre(face as usize);
            inside.is_within(&centre, SEARCH_DEPTHS * lip.deepest.1)
                && inside.distance(&centre) < UNDER_LIP * contact.distance(&centre)
        });
        faces
    }

    /// The mean cosine of the angle between a lip's faces and the nearest of some others.
    fn alignment(&self, lip: &Lip, others: &BTreeSet<u32>) -> f64 {
        let others: Vec<Triangle> = others.iter().map(|&face| self.triangle(face)).collect();
        let reach = SEARCH_DEPTHS * lip.deepest.1;
        let index = BoxIndex::new(others.iter().map(|&other| Bounds::of(other).grown(reach)).collect());
        let mut projected = 0.0;
        let mut whole = 0.0;
        for &face in &lip.faces {
            let triangle = self.triangle(face);
            let centre = self.mesh.face_centre(face as usize);
            let near = index.meeting(&Bounds::of([centre])).into_iter().map(|other| &others[other]);
            let distances = near.map(|other| (nearest_on_triangle(&centre, other).1, other));
            let Some((_, nearest)) = distances.min_by(|a, b| a.0.total_cmp(&b.0)) else { return 0.0 };
            projected += triangle_vector(&triangle).dot(&triangle_vector(nearest).normalize()).abs() / 2.0;
            whole += area(&triangle);
        }
        projected / whole
    }

    fn own_at(&self, ridge: Ridge, fault: usize) -> impl Iterator<Item = u32> + '_ {
        self.faces_at[&ridge].iter().copied().filter(move |face| self.owners[face].contains(&fault))
    }

    fn faces_of(&self, fractures: &[usize]) -> BTreeSet<u32> {
        fractures.iter().flat_map(|&fracture| &self.faces[fracture]).copied().collect()
    }

    fn triangle(&self, face: u32) -> Triangle {
        let corners = &self.mesh.face_vertices[face as usize];
        [0, 1, 2].map(|corner| self.mesh.points[corners[corner] as usize])
    }

    fn index_of(&self, faces: &BTreeSet<u32>) -> TriangleIndex {
        TriangleIndex::new(faces.iter().map(|&face| self.triangle(face)).collect())
    }
}

impl Regrouping {
    pub fn apply(self, mesh: &mut Mesh) {
        let is_replaced = |group: &u32| self.0.iter().any(|replaced| replaced.0 == *group);
        let mut groups_of: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for &(face, label) in &mesh.face_labels {
            for &group in mesh.labels[label as usize].iter().filter(|group| !is_replaced(group)) {
                groups_of.entry(face).or_default().push(group);
            }
        }
        for (group, faces) in &self.0 {
            faces.iter().for_each(|&face| groups_of.entry(face).or_default().push(*group));
        }
        // A new mesh has no two labels for one set of groups, so its labels keep their numbers.
        let mut labels = Interner::default();
        for groups in mesh.labels.drain(..) {
            labels.number(groups);
        }
        mesh.face_labels =
            groups_of.into_iter().map(|(face, groups)| (face, labels.number(sorted_set(groups)))).collect();
        mesh.labels = labels.into_values();
    }
}
