//! Which side of each fracture face is called plus: the same one all over a connected fracture.
//!
//! Face `i` has the *sides* `2i` and `2i + 1`, toward its first and its second cell. Sides that continue
//! each other across ridges form a *flank*. Of a surface's two flanks, plus is the one that on the whole
//! faces [`FORWARD`]; if it is closed, so that neither does, the outer one.

use std::collections::{BTreeSet, HashMap};

use super::Network;
use crate::comm::Communicator;
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::Mesh;
use crate::table::{DisjointSets, Interner, slot_of, widen};

/// No plane of a real model contains this direction.
const FORWARD: Point = Point::new(1.0, 0.618_034, 0.314_159);
/// Where a fracture meets itself, two faces continue each other if they turn by less than 60 degrees.
const LEAST_STRAIGHTNESS: f64 = 0.5;
/// A flank faces no way if its mean normal has less than this along [`FORWARD`].
const CLOSED: f64 = 1e-9;

/// Integrals over a flank, with `n` the normal that points into the rock on that side.
#[derive(Clone, Copy, Default)]
struct Flank {
    area: f64,
    /// Of `n · FORWARD`.
    forwardness: f64,
    /// Of `n · x`, which is positive on the outside of a closed surface.
    outwardness: f64,
}

impl Flank {
    fn add(&mut self, other: Self) {
        self.area += other.area;
        self.forwardness += other.forwardness;
        self.outwardness += other.outwardness;
    }

    /// Greater on the plus side.
    fn score(&self) -> f64 {
        if self.forwardness.abs() > CLOSED * self.area { self.forwardness } else { self.outwardness }
    }
}

/// For each face, whether its second cell is on the plus side, as far as this rank's faces tell.
pub fn here(mesh: &Mesh, network: &Network) -> Vec<bool> {
    let (side_flanks, flanks) = flanks(mesh, network);
    verdicts(mesh, network, &side_flanks, &flanks)
}

/// The same, by the faces of all ranks.
pub fn across_ranks(mesh: &Mesh, network: &Network) -> Result<Vec<bool>> {
    let comm = mesh.comm();
    let (side_flanks, flanks) = flanks(mesh, network);
    let links = links_to_other_ranks(mesh, network, &side_flanks)?;
    let whole_flanks = join_across_ranks(comm, &flanks, links)?;
    Ok(verdicts(mesh, network, &side_flanks, &whole_flanks))
}

fn verdicts(mesh: &Mesh, network: &Network, side_flanks: &[u32], flanks: &[Flank]) -> Vec<bool> {
    let verdict = |index: usize| {
        let [first, second] = [0, 1].map(|side| flanks[side_flanks[2 * index + side] as usize].score());
        // A Möbius strip has one flank, so each face decides for itself.
        if first == second { mesh.face_vector(network.face(index)).dot(&FORWARD) > 0.0 } else { second > first }
    };
    (0..network.faces.len()).map(verdict).collect()
}

/// The flank of each side, and each flank's integrals over this rank's own faces.
fn flanks(mesh: &Mesh, network: &Network) -> (Vec<u32>, Vec<Flank>) {
    let mut sides = DisjointSets::new(2 * network.faces.len());
    for ridge in 0..network.ridges.len() {
        // A part may lack some of the faces at any other ridge.
        if !widen(&network.ridge_faces[ridge]).any(|index| mesh.owns_face(network.face(index))) {
            continue;
        }
        for a in widen(&network.ridge_faces[ridge]) {
            let Some(b) = continuation(mesh, network, ridge, a).filter(|&b| a < b) else { continue };
            if continuation(mesh, network, ridge, b) == Some(a) {
                // Faces of one orientation run along their common ridge in opposite senses.
                let flip = usize::from(runs_up(mesh, network, a, ridge) == runs_up(mesh, network, b, ridge));
                sides.join(2 * a, 2 * b + flip);
                sides.join(2 * a + 1, 2 * b + 1 - flip);
            }
        }
    }
    let (side_flanks, count) = sides.into_labels();
    let mut flanks = vec![Flank::default(); count];
    for index in network.own_faces(mesh) {
        let vector = mesh.face_vector(network.face(index));
        let position = mesh.face_centre(network.face(index)) - mesh.bounds.min;
        for (side, vector) in [-vector, vector].into_iter().enumerate() {
            let own =
                Flank { area: vector.norm(), forwardness: vector.dot(&FORWARD), outwardness: vector.dot(&position) };
            flanks[side_flanks[2 * index + side] as usize].add(own);
        }
    }
    (side_flanks, flanks)
}

/// The face that carries a face's fracture on across a ridge: the only other one, or else the straightest.
fn continuation(mesh: &Mesh, network: &Network, ridge: usize, index: usize) -> Option<usize> {
    let is_sibling = |&other: &usize| other != index && network.face_fractures[other] == network.face_fractures[index];
    let mut siblings = widen(&network.ridge_faces[ridge]).filter(is_sibling);
    if siblings.clone().count() <= 1 {
        return siblings.next();
    }
    let onward = network.conormal(mesh, index, ridge);
    let rated = siblings.map(|other| (other, -onward.dot(&network.conormal(mesh, other, ridge))));
    let (straightest, straightness) = rated.max_by(|a, b| a.1.total_cmp(&b.1))?;
    (straightness > LEAST_STRAIGHTNESS).then_some(straightest)
}

/// Whether a face's loop takes a ridge from its lower vertex to its upper; in 2D, whether it starts there.
fn runs_up(mesh: &Mesh, network: &Network, index: usize, ridge: usize) -> bool {
    let slot = slot_of(&network.face_ridges[index], ridge as u32);
    if mesh.dimension == 2 {
        return slot == 0;
    }
    mesh.face_vertices[network.face(index)][slot] == network.ridges[ridge].ends[0]
}

/// A number for a flank that no other rank gives.
fn flank_id(rank: usize, flank: u32) -> u64 {
    ((rank as u64) << 32) | u64::from(flank)
}

/// Pairs of ids: a flank of an own face, and the flank that another rank has for that side of it.
fn links_to_other_ranks(mesh: &Mesh, network: &Network, side_flanks: &[u32]) -> Result<BTreeSet<[u64; 2]>> {
    let comm = mesh.comm();
    let mut own_faces = HashMap::new();
    let mut outgoing = vec![Vec::new(); comm.size()];
    for (index, face) in widen(&network.faces).enumerate() {
        let cell_numbers = mesh.face_cells[face].map(|cell| mesh.cell_number(cell as usize));
        let ids = [0, 1].map(|side| flank_id(comm.rank(), side_flanks[2 * index + side]));
        if mesh.owns_face(face) {
            own_faces.insert(cell_numbers, ids);
        } else {
            outgoing[mesh.cell_owner(mesh.face_cells[face][0] as usize)].extend([cell_numbers, ids].as_flattened());
        }
    }
    let mut links = BTreeSet::new();
    for message in comm.exchange(outgoing)? {
        for &[first_cell, second_cell, first_id, second_id] in message.as_chunks().0 {
            if let Some(own_ids) = own_faces.get(&[first_cell, second_cell]) {
                links.extend([[own_ids[0], first_id], [own_ids[1], second_id]]);
            }
        }
    }
    Ok(links)
}

/// For each of this rank's flanks, the integrals over the whole flank that it is a part of.
fn join_across_ranks(comm: &dyn Communicator, flanks: &[Flank], links: BTreeSet<[u64; 2]>) -> Result<Vec<Flank>> {
    let to_all = |words: Vec<u64>| comm.exchange(vec![words; comm.size()]);
    let integrals = flanks.iter().flat_map(|flank| [flank.area, flank.forwardness, flank.outwardness]);
    let mut ids = Interner::default();
    let mut parts = Vec::new();
    for (rank, message) in to_all(integrals.map(f64::to_bits).collect())?.iter().enumerate() {
        for (flank, words) in message.as_chunks::<3>().0.iter().enumerate() {
            let [area, forwardness, outwardness] = words.map(f64::from_bits);
            ids.number(flank_id(rank, flank as u32));
            parts.push(Flank { area, forwardness, outwardness });
        }
    }
    let mut joined = DisjointSets::new(parts.len());
    for &[a, b] in to_all(links.into_iter().flatten().collect())?.concat().as_chunks().0 {
        joined.join(ids.number(a) as usize, ids.number(b) as usize);
    }
    let (whole_of_parts, count) = joined.into_labels();
    let mut wholes = vec![Flank::default(); count];
    for (part, whole) in parts.into_iter().zip(widen(&whole_of_parts)) {
        wholes[whole].add(part);
    }
    let own_parts = (0..flanks.len() as u32).map(|flank| ids.number(flank_id(comm.rank(), flank)) as usize);
    Ok(own_parts.map(|part| wholes[whole_of_parts[part] as usize]).collect())
}
