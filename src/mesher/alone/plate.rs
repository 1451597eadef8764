//! The constrained Delaunay triangulation of one plate.

use spade::handles::{FixedVertexHandle, UndirectedEdgeHandle};
use spade::{CdtEdge, ConstrainedDelaunayTriangulation, Point2, Triangulation as _};

use super::Layout;
use super::arrangement::Arrangement;
use crate::error::{Setback, flawless};
use crate::geometry::{Bounds, BoxIndex, Point, area_vector, average, show};
use crate::table::{DisjointSets, Table, sorted_set, widen};

type Edge<'a> = UndirectedEdgeHandle<'a, Point2<f64>, (), CdtEdge<()>, ()>;

pub struct Triangulated {
    /// The arrangement's points that it has. Corners number these, and then the inner points.
    pub nodes: Vec<u32>,
    pub inner_points: Vec<Point>,
    /// The parts between its lines: the pieces that each is in, and its triangles.
    pub regions: Vec<(Vec<u32>, Vec<[u32; 3]>)>,
}

struct Plate<'a> {
    layout: &'a Layout,
    pieces: &'a [u32],
    index: BoxIndex,
    project: &'a dyn Fn(&Point) -> Point,
    /// In space, by vertex of the triangulation.
    points: Vec<Point>,
    triangulation: ConstrainedDelaunayTriangulation<Point2<f64>>,
}

pub fn triangulate(layout: &Layout, plate: usize, all: &Arrangement, lines: &[u32]) -> Result<Triangulated, Setback> {
    let pieces = &layout.plates[plate];
    let index = BoxIndex::new(widen(pieces).map(|piece| layout.pieces[piece].polygon.bounds()).collect());
    let project = &layout.projection_on(plate);
    let mut own = Plate { layout, pieces, index, project, points: Vec::new(), triangulation: Default::default() };
    let nodes = sorted_set(widen(lines).flat_map(|line| all.lines[line].ends));
    widen(&nodes).try_for_each(|node| own.insert(all.points[node]))?;
    for ends in widen(lines).map(|line| all.lines[line].ends) {
        let [from, to] = ends.map(|end| FixedVertexHandle::from_index(nodes.partition_point(|&node| node < end)));
        let edges = own.triangulation.try_add_constraint(from, to);
        flawless!(edges.len() == 1, "two intersections cross near {}", show(&own.points[from.index()]));
    }
    own.fill()?;
    let regions = own.regions();
    Ok(Triangulated { inner_points: own.points.split_off(nodes.len()), nodes, regions })
}

impl Plate<'_> {
    fn insert(&mut self, point: Point) -> Result<(), Setback> {
        let place = (self.project)(&point);
        let vertex = self.triangulation.insert(spade::mitigate_underflow(Point2::new(place.x, place.y)));
        flawless!(vertex.is_ok_and(|own| own.index() == self.points.len()), "two nodes are at {}", show(&point));
        self.points.push(point);
        Ok(())
    }

    /// Those that hold a point, by more than a margin.
    fn pieces_at(&self, point: &Point, margin: f64) -> Vec<u32> {
        let near = self.index.meeting(&Bounds::of([*point]).grown(10.0 * self.layout.tolerance));
        let holds = |&piece: &u32| {
            let polygon = &self.layout.pieces[piece as usize].polygon;
            polygon.is_over(point) && (margin == 0.0 || polygon.rim_distance(point) > margin)
        };
        near.into_iter().map(|place| self.pieces[place]).filter(holds).collect()
    }

    /// Halves the long edges inside the pieces, the longest first.
    fn fill(&mut self) -> Result<(), Setback> {
        loop {
            let mut long = Vec::new();
            for edge in self.triangulation.undirected_edges().filter(|edge| !edge.is_constraint_edge()) {
                let ends = edge.vertices().map(|end| end.fix());
                let [from, to] = ends.map(|end| self.points[end.index()]);
                let middle = from + (to - from) / 2.0;
                if self.pieces.len() == 1 && !self.layout.is_long([from, to], self.pieces) {
                    continue;
                }
                let pieces = self.pieces_at(&middle, 2.0 * self.layout.tolerance);
                if !pieces.is_empty() && self.layout.is_long([from, to], &pieces) && !self.has_longer_line(edge) {
                    long.push(((to - from).norm(), ends, middle));
                }
            }
            if long.is_empty() {
                return Ok(());
            }
            long.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, [from, to], middle) in long {
                if self.triangulation.get_edge_from_neighbors(from, to).is_some() {
                    self.insert(middle)?;
                }
            }
        }
    }

    /// Whether one of an edge's triangles stands on a longer line. That stays whole, so halving would flatten the triangle.
    fn has_longer_line(&self, edge: Edge) -> bool {
        let others =
            [edge.as_directed(), edge.as_directed().rev()].into_iter().flat_map(|side| [side.next(), side.prev()]);
        others
            .map(|other| other.as_undirected())
            .any(|other| other.is_constraint_edge() && other.length_2() > edge.length_2())
    }

    /// A region that no line parts from the outside is dropped. So go the flat triangles along a straight rim.
    fn regions(&self) -> Vec<(Vec<u32>, Vec<[u32; 3]>)> {
        let mut joined = DisjointSets::new(self.triangulation.num_all_faces());
        for edge in self.triangulation.undirected_edges().filter(|edge| !edge.is_constraint_edge()) {
            joined.join(edge.as_directed().face().index(), edge.as_directed().rev().face().index());
        }
        let (region_of, count) = joined.into_labels();
        let outside = region_of[self.triangulation.outer_face().index()];
        let faces = self.triangulation.inner_faces().filter(|face| region_of[face.index()] != outside);
        let (regions, triangles): (Vec<u32>, Vec<[u32; 3]>) =
            faces.map(|face| (region_of[face.index()], face.vertices().map(|corner| corner.index() as u32))).unzip();
        let corners = |triangle: &[u32; 3]| triangle.map(|corner| self.points[corner as usize]).into_iter();
        let area = |triangle: &&[u32; 3]| area_vector(corners(triangle)).norm();
        let with_pieces = |members: &[u32]| {
            let own: Vec<[u32; 3]> = widen(members).map(|member| triangles[member]).collect();
            let largest = own.iter().max_by(|a, b| area(a).total_cmp(&area(b)))?;
            let pieces = self.pieces_at(&average(corners(largest)), 0.0);
            (!pieces.is_empty()).then_some((pieces, own))
        };
        Table::from_pairs(count, widen(&regions).zip(0..)).rows().filter_map(with_pieces).collect()
    }
}
