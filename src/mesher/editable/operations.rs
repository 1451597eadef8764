//! The four local operations. Each keeps the mesh conforming, and passes on labels and regions.

use smallvec::SmallVec;

use super::{EditableMesh, Face, Label, PLAIN, Traits, edge_between};
use crate::geometry::Point;
use crate::table::{NONE, slot_of};

impl EditableMesh {
    /// Puts a new vertex at `(1 - share) a + share b`, which halves every cell around that edge.
    /// The edge must not be [shared](Self::is_shared_edge).
    pub fn split(&mut self, [a, b]: [u32; 2], share: f64) -> u32 {
        let point = self.point(a) + (self.point(b) - self.point(a)) * share;
        let spacing = self.traits(a).spacing * (1.0 - share) + self.traits(b).spacing * share;
        let middle = self.add_vertex(point, Traits { spacing, ..Traits::default() });
        for index in self.shell([a, b]) {
            let whole = *self.cell(index);
            let corner_a = whole.corner_of(a);
            let corner_b = whole.corner_of(b);

            let mut near_a = whole;
            near_a.vertices[corner_b] = middle;
            near_a.labels[corner_a] = PLAIN;
            near_a.quality = self.quality_of(near_a.vertices) as f32;
            self.cells[index as usize] = near_a;
            self.stars[middle as usize].push(index);
            self.leave_star(b, index);

            let mut near_b = whole;
            near_b.vertices[corner_a] = middle;
            near_b.labels[corner_b] = PLAIN;
            near_b.quality = self.quality_of(near_b.vertices) as f32;
            self.attach(near_b);
        }
        for mark in self.marks.remove(&edge_between(a, b)).unwrap_or_default() {
            self.mark([a, middle], mark);
            self.mark([middle, b], mark);
        }
        middle
    }

    /// Removes a vertex by merging it into `target`, which must be one of its [`Self::ways`].
    pub fn collapse(&mut self, vertex: u32, target: u32) {
        let mut merged_faces: SmallVec<[(Face, Label); 8]> = SmallVec::new();
        let mut star = std::mem::take(&mut self.stars[vertex as usize]);
        for &index in &star {
            let mut cell = *self.cell(index);
            let corner = cell.corner_of(vertex);
            if cell.has(target) {
                // The cell is pressed flat, and its faces opposite the two vertices become one.
                let staying = cell.labels[corner];
                let arriving = cell.labels[cell.corner_of(target)];
                if staying != arriving {
                    merged_faces.push((cell.face(corner), if staying == PLAIN { arriving } else { staying }));
                }
                for &other in cell.corners().iter().filter(|&&other| other != vertex) {
                    self.leave_star(other, index);
                }
                cell.vertices = [NONE; 4];
                self.spare_cells.push(index);
            } else {
                cell.vertices[corner] = target;
                cell.quality = self.quality_of(cell.vertices) as f32;
                self.stars[target as usize].push(index);
            }
            self.cells[index as usize] = cell;
        }
        for (face, label) in merged_faces {
            self.relabel(face, |_| label);
        }
        // The emptied list keeps its memory for the next vertex of this index.
        star.clear();
        self.stars[vertex as usize] = star;
        self.spare_vertices.push(vertex);
    }

    /// Removes an edge, and fills its shell with cells that fan out from `apex`, which must be one
    /// of its [`Self::apexes`]. In 2D this flips the diagonal of a quadrilateral.
    pub fn swap(&mut self, edge: [u32; 2], apex: u32) {
        let middle = self.split(edge, 0.5);
        self.collapse(middle, apex);
    }

    /// Moves a vertex to a point that its [`Self::freedom`] allows.
    pub fn relocate(&mut self, vertex: u32, point: Point) {
        self.points[vertex as usize] = point;
        for place in 0..self.star(vertex).len() {
            let index = self.star(vertex)[place] as usize;
            self.cells[index].quality = self.quality_of(self.cells[index].vertices) as f32;
        }
    }

    /// Takes cells out of the domain. The faces that this lays bare must have labels.
    pub fn remove(&mut self, cells: &[u32]) {
        for &index in cells {
            let cell = *self.cell(index);
            for &vertex in cell.corners() {
                self.leave_star(vertex, index);
            }
            self.cells[index as usize].vertices = [NONE; 4];
            self.spare_cells.push(index);
        }
        let mut marks = std::mem::take(&mut self.marks);
        marks.retain(|&edge, _| !self.shell(edge).is_empty());
        self.marks = marks;
    }

    fn leave_star(&mut self, vertex: u32, cell: u32) {
        let star = &mut self.stars[vertex as usize];
        star.swap_remove(slot_of(star, cell));
    }
}
