//! Which collapses, swaps and moves leave every sheet, crease and mark where it is.

use smallvec::SmallVec;

use super::{EditableMesh, Few, Label, PLAIN, edge_between};
use crate::geometry::{Point, Tensor, point_distance};
use crate::table::NONE;

/// The sine of the largest kink that a straight crease may have.
const KINK: f64 = 1e-3;

/// Where a vertex may go.
#[derive(Clone, Debug, PartialEq)]
pub enum Freedom {
    Anywhere,
    /// Within a sheet of a 3D mesh. The list is the rim of its faces around the vertex, as edges.
    InSheet(SmallVec<[[u32; 2]; 12]>),
    /// Between two neighbours on a straight crease, or on a sheet of a 2D mesh.
    Between([u32; 2]),
    Nowhere,
}

/// A labelled face at a vertex: its other vertices in increasing order, and its label.
type Wing = ([u32; 2], Label);

impl EditableMesh {
    pub fn freedom(&self, vertex: u32) -> Freedom {
        if self.traits(vertex).is_pinned || self.is_shared(vertex) {
            return Freedom::Nowhere;
        }
        let wings = self.wings(vertex);
        if wings.is_empty() {
            return Freedom::Anywhere;
        }
        let is_one_sheet = wings.iter().all(|wing| wing.1 == wings[0].1);
        let crease_ends = match self.dimension {
            2 if is_one_sheet => wings.iter().map(|wing| wing.0[0]).collect(),
            2 => return Freedom::Nowhere,
            _ => crease_ends(&wings),
        };
        match crease_ends[..] {
            [] if is_one_sheet => Freedom::InSheet(wings.iter().map(|wing| wing.0).collect()),
            [a, b] if self.is_straight(a, vertex, b) && is_in_every_sheet([a, b], &wings) => Freedom::Between([a, b]),
            _ => Freedom::Nowhere,
        }
    }

    /// The neighbours that a vertex of this freedom may travel toward, or collapse into.
    pub fn ways(&self, vertex: u32, freedom: &Freedom) -> Few {
        match freedom {
            Freedom::Anywhere => self.neighbours(vertex),
            Freedom::InSheet(rim) => {
                let mut ways: Few = rim.iter().flatten().copied().collect();
                ways.sort_unstable();
                ways.dedup();
                ways
            }
            Freedom::Between(ends) => Few::from_slice(ends),
            Freedom::Nowhere => Few::new(),
        }
    }

    /// The orthogonal projection on the directions in which a vertex of this freedom may move.
    pub fn directions(&self, vertex: u32, freedom: &Freedom) -> Tensor {
        let along = |direction: Point| direction * direction.transpose() / direction.norm_squared();
        match freedom {
            Freedom::Anywhere if self.dimension == 2 => Tensor::identity() - along(Point::z()),
            Freedom::Anywhere => Tensor::identity(),
            Freedom::InSheet(rim) => {
                let centre = self.point(vertex);
                let mut normal = Point::zeros();
                for &[a, b] in rim {
                    let area = (self.point(a) - centre).cross(&(self.point(b) - centre));
                    normal += if area.dot(&normal) < 0.0 { -area } else { area };
                }
                Tensor::identity() - along(normal)
            }
            Freedom::Between([a, b]) => along(self.point(*b) - self.point(*a)),
            Freedom::Nowhere => Tensor::zeros(),
        }
    }

    /// The vertices from which the shell of an edge may be fanned: any of its ring if the edge is in
    /// no sheet, the two in the sheet if it is inside one, and none if it is a crease.
    pub fn apexes(&self, edge: [u32; 2], shell: &[u32]) -> Few {
        let is_marked = self.traits(edge[0]).is_pinned && self.marks.contains_key(&edge_between(edge[0], edge[1]));
        if is_marked || self.is_shared_edge(edge) {
            return Few::new();
        }
        let mut ring = Few::new();
        let mut in_sheets: SmallVec<[(u32, Label); 8]> = SmallVec::new();
        for cell in shell.iter().map(|&cell| self.cell(cell)) {
            for (corner, &vertex) in cell.corners().iter().enumerate() {
                if edge.contains(&vertex) {
                    continue;
                }
                if !ring.contains(&vertex) {
                    ring.push(vertex);
                }
                // The face opposite a vertex of the ring holds the edge, and in 3D the next vertex.
                let label = cell.labels[corner];
                if label != PLAIN {
                    let next = cell.face(corner).into_iter().find(|other| !edge.contains(other)).unwrap_or(NONE);
                    if !in_sheets.contains(&(next, label)) {
                        in_sheets.push((next, label));
                    }
                }
            }
        }
        match in_sheets[..] {
            [] => ring,
            [(first, label), (second, other_label)] if label == other_label => Few::from_slice(&[first, second]),
            _ => Few::new(),
        }
    }

    /// Whether an edge may also have cells in another part of the mesh, so that it must stay whole.
    #[inline]
    pub fn is_shared_edge(&self, [a, b]: [u32; 2]) -> bool {
        self.is_shared(a) && self.is_shared(b)
    }

    fn wings(&self, vertex: u32) -> SmallVec<[Wing; 24]> {
        let mut wings = SmallVec::new();
        for cell in self.cells_around(vertex).filter(|cell| cell.labels != [PLAIN; 4]) {
            let own = cell.corner_of(vertex);
            for corner in (0..=self.dimension).filter(|&corner| corner != own && cell.labels[corner] != PLAIN) {
                let [a, b, c] = cell.face(corner);
                let others =
                    if a == vertex { edge_between(b, c) } else { edge_between(a, if b == vertex { c } else { b }) };
                let wing = (others, cell.labels[corner]);
                if !wings.contains(&wing) {
                    wings.push(wing);
                }
            }
        }
        wings
    }

    fn is_straight(&self, before: u32, vertex: u32, after: u32) -> bool {
        let offset = point_distance(&self.point(vertex), &self.point(before), &self.point(after));
        let shorter = self.length([before, vertex]).min(self.length([vertex, after]));
        offset <= self.straightness.min(KINK * shorter)
    }
}

/// The far ends of the creases at a vertex: of its edges in a sheet that do not have exactly two
/// faces of one label.
fn crease_ends(wings: &[Wing]) -> Few {
    let mut spokes: SmallVec<[(u32, Label); 64]> = SmallVec::new();
    for &([a, b], label) in wings {
        spokes.push((a, label));
        spokes.push((b, label));
    }
    spokes.sort_unstable_by_key(|spoke| spoke.0);
    let is_crease = |faces: &&[(u32, Label)]| faces.len() != 2 || faces[0].1 != faces[1].1;
    spokes.chunk_by(|a, b| a.0 == b.0).filter(is_crease).map(|faces| faces[0].0).collect()
}

/// Whether both halves of a crease lie in each sheet at its vertex. A rim that was bent through a vertex of another
/// sheet touches it only there, and to slide along that rim would pull the other sheet out of its plane.
fn is_in_every_sheet(ends: [u32; 2], wings: &[Wing]) -> bool {
    let is_in = |end: u32, sheet: Label| wings.iter().any(|(others, label)| *label == sheet && others.contains(&end));
    wings.iter().all(|&(_, sheet)| ends.into_iter().all(|end| is_in(end, sheet)))
}
