//! The cells, faces and ridges of a domain as grids.

use rayon::prelude::*;

use crate::geometry::Point;
use crate::io::vtk::{self, ArrayItem, UnstructuredGrid};
use crate::mesh::{Group, Mesh, Shape};
use crate::network::{Domain, RidgeKind};
use crate::problem::Hydrostatics;
use crate::scheme::Joints;
use crate::table::{Table, indices_where, widen};

/// A grid, and the cells, faces or ridges that its cells stand for.
pub struct View {
    pub grid: UnstructuredGrid,
    pub items: Vec<u32>,
}

impl View {
    /// Adds a cell array with a value for each item.
    pub fn add<T: ArrayItem>(&mut self, name: &str, value: impl Fn(usize) -> T + Sync) {
        let values = self.items.par_iter().map(|&item| value(item as usize)).collect();
        self.grid.add_cell_array(name, values);
    }

    /// With gravity, adds each item's `head`.
    pub fn add_head(&mut self, hydrostatics: Hydrostatics, potential: impl Fn(usize) -> f64 + Sync) {
        if hydrostatics.has_gravity() {
            self.add("head", |item| hydrostatics.head_of(potential(item)));
        }
    }

    /// Adds each point's `pressure`, and with gravity its `head`.
    pub fn add_point_potentials(&mut self, hydrostatics: Hydrostatics, potentials: Vec<f64>) {
        if !hydrostatics.has_gravity() {
            return self.grid.add_point_array("pressure", potentials);
        }
        let pressure = |(potential, &point): (&f64, &[f64; 3])| potential - hydrostatics.at(&point.into());
        let pressures = potentials.iter().zip(self.grid.points()).map(pressure).collect();
        self.grid.add_point_array("pressure", pressures);
        self.grid.add_point_array("head", potentials.iter().map(|&value| hydrostatics.head_of(value)).collect());
    }

    /// The own cells, with a point for each vertex class, so that the grid can open along fractures.
    pub fn matrix(domain: &Domain, class_potentials: Option<(Hydrostatics, Vec<f64>)>) -> Self {
        let Domain { mesh, classes, .. } = domain;
        let cells = indices_where(mesh.cell_count(), |cell| mesh.owns_cell(cell));
        let mut grid = UnstructuredGrid::new(widen(&classes.vertices).map(|vertex| mesh.points[vertex]));
        if mesh.shapes.contains(&Shape::Polyhedron) {
            for cell in widen(&cells) {
                grid.add_cell(mesh.shapes[cell], &mesh.cell_row(cell, &classes.of_cells[cell]));
            }
        } else {
            // Without face streams, the rows can be filled in parallel.
            grid.cells = Table::build(cells.len(), |k, row| row.extend(&classes.of_cells[cells[k] as usize]));
            grid.types = cells.par_iter().map(|&cell| vtk::type_code(mesh.shapes[cell as usize])).collect();
        }
        let mut view = Self { grid, items: cells };
        // ParaView colours by the first array.
        if let Some((hydrostatics, potentials)) = class_potentials {
            view.add_point_potentials(hydrostatics, potentials);
        }
        let vertex_tags = widen(&classes.vertices).map(|vertex| mesh.vertex_tags[vertex] as i64).collect();
        view.grid.add_point_array("vertex", vertex_tags);
        for group in mesh.groups.iter().filter(|group| group.dimension == mesh.dimension) {
            view.grid.name_group(group.clone());
        }
        view
    }

    /// The own fracture faces, with a point for each of the [`Joints::at_vertices`].
    pub fn fractures(domain: &Domain, joints: &Joints) -> Self {
        let Domain { mesh, network, .. } = domain;
        let mut points = vec![Point::zeros(); joints.count];
        for (face, face_joints) in widen(&network.faces).zip(joints.of_faces.rows()) {
            for (joint, point) in widen(face_joints).zip(mesh.face_points(face)) {
                points[joint] = point;
            }
        }
        let mut grid = UnstructuredGrid::new(points);
        let mut items = Vec::new();
        for index in network.own_faces(mesh) {
            grid.add_loop(&joints.of_faces[index]);
            items.push(index as u32);
        }
        for fracture in &network.fractures {
            grid.name_group(Group { dimension: mesh.dimension - 1, tag: fracture.tag, name: fracture.name.clone() });
        }
        Self { grid, items }
    }

    /// The own ridges where fractures meet: segments in 3D, and points in 2D.
    pub fn intersections(domain: &Domain) -> Self {
        let Domain { mesh, network, .. } = domain;
        let mut grid = UnstructuredGrid::default();
        let mut items = Vec::new();
        for ridge in network.own_ridges(mesh, RidgeKind::Intersection) {
            let ends = &network.ridges[ridge].ends[..mesh.dimension - 1];
            grid.add_separate_loop(widen(ends).map(|vertex| mesh.points[vertex]));
            items.push(ridge as u32);
        }
        Self { grid, items }
    }

    pub fn faces(mesh: &Mesh, faces: Vec<u32>) -> Self {
        let mut grid = UnstructuredGrid::new(mesh.points.iter().copied());
        for face in widen(&faces) {
            grid.add_loop(&mesh.face_vertices[face]);
        }
        Self { grid, items: faces }
    }

    pub fn cells(mesh: &Mesh, cells: Vec<u32>) -> Self {
        let mut grid = UnstructuredGrid::new(mesh.points.iter().copied());
        for cell in widen(&cells) {
            grid.add_cell(mesh.shapes[cell], &mesh.cell_row(cell, &mesh.cell_vertices[cell]));
        }
        Self { grid, items: cells }
    }
}
