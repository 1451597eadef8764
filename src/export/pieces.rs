//! The flat pieces of the fractures, and the straight lines in which they meet.

use std::collections::BTreeMap;

use crate::network::{Domain, are_parallel};
use crate::table::{DisjointSets, sorted_set, widen};

/// The connected flat piece that each fracture face is in.
pub fn flat_pieces(Domain { mesh, network, .. }: &Domain) -> Vec<u32> {
    let mut pieces = DisjointSets::new(network.faces.len());
    for faces in network.ridge_faces.rows() {
        for (a, b) in widen(faces).flat_map(|a| widen(faces).map(move |b| (a, b))).filter(|(a, b)| a < b) {
            if network.face_fractures[a] == network.face_fractures[b]
                && are_parallel(mesh, network.faces[a], network.faces[b])
            {
                pieces.join(a, b);
            }
        }
    }
    pieces.into_labels().0
}

/// Where pieces meet. In 2D there are only points.
pub struct Meetings {
    /// Each has its ridges' ends.
    pub lines: Vec<Vec<[u32; 2]>>,
    /// In 3D, the vertices at which lines meet.
    pub points: Vec<u32>,
}

impl Meetings {
    pub fn of(Domain { mesh, network, .. }: &Domain, piece_of: impl Fn(usize) -> usize) -> Self {
        let pieces_at = |ridge: usize| sorted_set(widen(&network.ridge_faces[ridge]).map(&piece_of));
        let shared: Vec<usize> = (0..network.ridges.len()).filter(|&ridge| pieces_at(ridge).len() > 1).collect();
        let ends_of = |place: usize| network.ridges[shared[place]].ends;
        if mesh.dimension == 2 {
            return Self { lines: Vec::new(), points: (0..shared.len()).map(|place| ends_of(place)[0]).collect() };
        }
        let mut at_vertices: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for place in 0..shared.len() {
            ends_of(place).into_iter().for_each(|vertex| at_vertices.entry(vertex).or_default().push(place));
        }
        let direction = |place: usize| {
            (mesh.points[ends_of(place)[1] as usize] - mesh.points[ends_of(place)[0] as usize]).normalize()
        };
        let mut lines = DisjointSets::new(shared.len());
        let mut points = Vec::new();
        for (vertex, places) in at_vertices {
            match places[..] {
                [_] => {}
                [a, b]
                    if pieces_at(shared[a]) == pieces_at(shared[b])
                        && direction(a).cross(&direction(b)).norm() < 1e-6 =>
                {
                    lines.join(a, b)
                }
                _ => points.push(vertex),
            }
        }
        let (line_of, count) = lines.into_labels();
        let mut lines = vec![Vec::new(); count];
        widen(&line_of).enumerate().for_each(|(place, line)| lines[line].push(ends_of(place)));
        Self { lines, points }
    }
}
