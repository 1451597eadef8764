//! Built-in meshes of a box. Every shape has faces on all the grid planes.

use super::{Block, Elements, Shape};
use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Point};
use crate::limits;
use crate::table::{NONE, Table};

/// How each box of the grid is cut into cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Pattern {
    /// One hexahedron
    Hex,
    /// Six tetrahedra around the diagonal
    Tet,
    /// Two prisms along z
    Prism,
    /// Six pyramids around the centre
    Pyramid,
    /// Two seven-faced halves that share a hexagon
    Polyhedron,
    /// One quadrilateral
    Quad,
    /// Two triangles
    Tri,
    /// A hexagon and two triangles
    Polygon,
}

impl Pattern {
    pub(crate) fn dimension(self) -> usize {
        if matches!(self, Self::Quad | Self::Tri | Self::Polygon) { 2 } else { 3 }
    }

    /// The cells of one box. A corner is three digits, its x, y and z in half-steps; `|` ends a
    /// polyhedron's face.
    fn cells(self) -> &'static [(Shape, &'static str)] {
        use Shape::{Hexahedron, Polygon, Polyhedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
        match self {
            Self::Hex => &[(Hexahedron, "000 200 220 020 002 202 222 022")],
            Self::Tet => &[
                (Tetrahedron, "000 200 220 222"),
                (Tetrahedron, "000 202 200 222"),
                (Tetrahedron, "000 220 020 222"),
                (Tetrahedron, "000 020 022 222"),
                (Tetrahedron, "000 002 202 222"),
                (Tetrahedron, "000 022 002 222"),
            ],
            Self::Prism => &[(Prism, "000 200 220 002 202 222"), (Prism, "000 220 020 002 222 022")],
            Self::Pyramid => &[
                (Pyramid, "000 200 220 020 111"),
                (Pyramid, "002 022 222 202 111"),
                (Pyramid, "000 002 202 200 111"),
                (Pyramid, "020 220 222 022 111"),
                (Pyramid, "000 020 022 002 111"),
                (Pyramid, "200 202 222 220 111"),
            ],
            Self::Polyhedron => &[
                (
                    Polyhedron,
                    "210 120 021 012 102 201 | 000 200 210 120 020 | 000 020 021 012 002 | 000 002 102 201 200 | \
                     200 201 210 | 020 120 021 | 002 012 102 |",
                ),
                (
                    Polyhedron,
                    "210 120 021 012 102 201 | 222 022 012 102 202 | 222 202 201 210 220 | 222 220 120 021 022 | \
                     022 021 012 | 202 102 201 | 220 210 120 |",
                ),
            ],
            Self::Quad => &[(Quadrilateral, "000 200 220 020")],
            Self::Tri => &[(Triangle, "000 200 220"), (Triangle, "000 220 020")],
            Self::Polygon => {
                &[(Polygon, "000 100 210 220 120 010"), (Triangle, "100 200 210"), (Triangle, "010 120 020")]
            }
        }
    }

    /// Nodes lie on a lattice of half-steps if the pattern needs any, else of whole steps.
    fn steps_per_box(self) -> usize {
        let has_half_steps = self.cells().iter().any(|(_, corners)| corners.contains('1'));
        if has_half_steps { 2 } else { 1 }
    }

    /// Whether neighbouring boxes are mirror images, which their faces need in order to match.
    fn alternates(self) -> bool {
        self == Self::Polyhedron
    }
}

/// A box cut into `counts` smaller ones along x, y and z; `counts[2]` is 1 in 2D.
#[derive(Clone, Debug)]
pub struct Grid {
    pub bounds: Bounds,
    pub counts: [usize; 3],
    pub pattern: Pattern,
}

impl Grid {
    pub fn require_feasible(&self) -> Result<()> {
        let dimension = self.pattern.dimension();
        ensure!(
            dimension == self.bounds.dimension(),
            "this shape is {dimension}D and the box is {}D; 2D has quad, tri and polygon, and 3D has hex, tet, \
             prism, pyramid and polyhedron",
            self.bounds.dimension()
        );
        ensure!(!self.counts.contains(&0), "there must be at least one cell along each side");
        let boxes: f64 = self.counts.iter().map(|&count| count as f64).product();
        limits::require_room_for(boxes * self.pattern.cells().len() as f64, "ask for fewer cells")
    }

    /// The shape of each cell of a box, with the number of boxes.
    pub fn census(&self) -> Vec<(Shape, f64)> {
        let boxes = self.counts.iter().map(|&count| count as f64).product();
        self.pattern.cells().iter().map(|&(shape, _)| (shape, boxes)).collect()
    }

    pub fn elements(&self) -> Result<Elements> {
        self.require_feasible()?;
        let lattice_size = self.lattice_size();
        let cells_of_box = self.pattern.cells();
        let mut elements = Elements::default();
        for (place, &(shape, corners)) in cells_of_box.iter().enumerate() {
            let nodes = self.cell_in_each_box(corners, lattice_size);
            let tags = (0..nodes.len()).map(|index| (index * cells_of_box.len() + place + 1) as u64).collect();
            elements.blocks.push(Block { shape, groups: Vec::new(), nodes, tags });
        }
        self.place_nodes(&mut elements, lattice_size);
        Ok(elements)
    }

    /// The number of lattice nodes along each axis.
    fn lattice_size(&self) -> [usize; 3] {
        let mut size = [1; 3];
        for (nodes, boxes) in size.iter_mut().zip(self.counts).take(self.pattern.dimension()) {
            *nodes = boxes * self.pattern.steps_per_box() + 1;
        }
        size
    }

    /// For each box, the lattice nodes of one of the pattern's cells.
    fn cell_in_each_box(&self, corners: &str, lattice_size: [usize; 3]) -> Table {
        let corners: Vec<_> = corners.split_whitespace().map(parse_corner).collect();
        let steps_per_box = self.pattern.steps_per_box();
        Table::build(self.counts.iter().product(), |index, row| {
            let box_position = unflatten(index, self.counts);
            for corner in &corners {
                let node = match corner {
                    Some(corner) => flatten(self.lattice_position(box_position, *corner, steps_per_box), lattice_size),
                    None => NONE,
                };
                row.push(node);
            }
        })
    }

    /// Where a corner, in half-steps within a box, lies on the lattice.
    #[inline]
    fn lattice_position(&self, box_position: [usize; 3], corner: [usize; 3], steps_per_box: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            let is_mirrored = self.pattern.alternates() && box_position[axis] % 2 == 1;
            let within_box = if is_mirrored { 2 - corner[axis] } else { corner[axis] };
            let half_steps = 2 * box_position[axis] + within_box;
            half_steps * steps_per_box / 2
        })
    }

    /// Makes a point of each lattice node in use, and renumbers the blocks to match.
    fn place_nodes(&self, elements: &mut Elements, lattice_size: [usize; 3]) {
        let mut point_of_node = vec![NONE; lattice_size.iter().product()];
        let mut points = Vec::new();
        for corner in elements.corners_mut() {
            let node = *corner as usize;
            if point_of_node[node] == NONE {
                point_of_node[node] = points.len() as u32;
                points.push(self.lattice_point(node, lattice_size));
            }
            *corner = point_of_node[node];
        }
        elements.node_tags = (1..=points.len() as u64).collect();
        elements.points = points;
    }

    fn lattice_point(&self, node: usize, lattice_size: [usize; 3]) -> Point {
        let position = unflatten(node, lattice_size);
        Point::from_fn(|axis, _| {
            let share = position[axis] as f64 / (lattice_size[axis] - 1).max(1) as f64;
            self.bounds.min[axis] * (1.0 - share) + self.bounds.max[axis] * share
        })
    }

    /// The extent of the smallest cell along each axis.
    pub fn cell_size(&self) -> Point {
        let steps_per_box = self.pattern.steps_per_box() as f64;
        Point::from_fn(|axis, _| self.bounds.extent()[axis] / self.counts[axis] as f64 / steps_per_box)
    }
}

/// A corner of [`Pattern::cells`] in half-steps; `None` for the end of a polyhedron's face.
fn parse_corner(word: &str) -> Option<[usize; 3]> {
    if word == "|" {
        return None;
    }
    Some([0, 1, 2].map(|axis| usize::from(word.as_bytes()[axis] - b'0')))
}

/// The number of a position in a 3D array whose first index runs fastest.
fn flatten([i, j, k]: [usize; 3], size: [usize; 3]) -> u32 {
    (i + size[0] * (j + size[1] * k)) as u32
}

/// The inverse of [`flatten`].
fn unflatten(index: usize, size: [usize; 3]) -> [usize; 3] {
    [index % size[0], index / size[0] % size[1], index / (size[0] * size[1])]
}
