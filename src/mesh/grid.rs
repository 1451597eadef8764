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

    pub fn elements(&self) -> Result<Elements> {
        self.require_feasible()?;
        let (template, dimension) = (self.pattern.cells(), self.pattern.dimension());
        // Nodes lie on a lattice of half-steps if the pattern needs any, else of whole steps.
        let steps = if template.iter().any(|(_, corners)| corners.contains('1')) { 2 } else { 1 };
        let size = [0, 1, 2].map(|axis| if axis < dimension { self.counts[axis] * steps + 1 } else { 1 });
        let mut elements = Elements::default();
        for (number, &(shape, corners)) in template.iter().enumerate() {
            let digits = |word: &str| (word != "|").then(|| [0, 1, 2].map(|k| usize::from(word.as_bytes()[k] - b'0')));
            let corners: Vec<_> = corners.split_whitespace().map(digits).collect();
            let nodes = Table::build(self.counts.iter().product(), |index, row| {
                let at = unflatten(index, self.counts);
                let node = |corner: [usize; 3]| {
                    let [i, j, k] = [0, 1, 2].map(|axis| {
                        let mirrored = self.pattern.alternates() && at[axis] % 2 == 1;
                        (2 * at[axis] + if mirrored { 2 - corner[axis] } else { corner[axis] }) * steps / 2
                    });
                    (i + size[0] * (j + size[1] * k)) as u32
                };
                row.extend(corners.iter().map(|corner| corner.map_or(NONE, node)));
            });
            let tags = (0..nodes.len()).map(|index| (index * template.len() + number + 1) as u64).collect();
            elements.blocks.push(Block { shape, groups: Vec::new(), nodes, tags });
        }
        self.place_nodes(&mut elements, size);
        Ok(elements)
    }

    /// Makes a point of each lattice node in use, and renumbers the blocks to match.
    fn place_nodes(&self, elements: &mut Elements, size: [usize; 3]) {
        let mut index_of = vec![NONE; size.iter().product()];
        let Elements { blocks, points, .. } = elements;
        for node in blocks.iter_mut().flat_map(|block| block.nodes.items_mut()).filter(|node| **node != NONE) {
            let index = &mut index_of[*node as usize];
            if *index == NONE {
                *index = points.len() as u32;
                let at = unflatten(*node as usize, size);
                points.push(Point::from_fn(|axis, _| {
                    let share = at[axis] as f64 / (size[axis] - 1).max(1) as f64;
                    self.bounds.min[axis] * (1.0 - share) + self.bounds.max[axis] * share
                }));
            }
            *node = *index;
        }
        elements.node_tags = (1..=elements.points.len() as u64).collect();
    }

    /// The extent of the smallest cell along each axis.
    pub fn cell_size(&self) -> Point {
        let halved = matches!(self.pattern, Pattern::Pyramid | Pattern::Polyhedron | Pattern::Polygon);
        Point::from_fn(|axis, _| self.bounds.extent()[axis] / self.counts[axis] as f64 / if halved { 2.0 } else { 1.0 })
    }
}

fn unflatten(index: usize, size: [usize; 3]) -> [usize; 3] {
    [index % size[0], index / size[0] % size[1], index / (size[0] * size[1])]
}
