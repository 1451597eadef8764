//! A domain as grids for ParaView, and as split or subdivided meshes.

use std::path::Path;

use rayon::prelude::*;

use super::output::Output;
use super::vtk::{self, Array, Grid};
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::diagnose::Offenders;
use crate::mesh::submesh::Patch;
use crate::mesh::{Block, Elements, Mesh, Shape};
use crate::network::{Domain, RidgeKind};
use crate::scheme::Joints;
use crate::table::{Table, indices_where, widen};

/// A grid, and the cells, faces or ridges that its cells stand for.
pub struct View {
    pub grid: Grid,
    pub items: Vec<u32>,
}

impl View {
    /// Adds a cell array with a value for each item.
    pub fn add<T: Send>(&mut self, name: &str, value: impl Fn(usize) -> T + Sync)
    where
        Vec<T>: Into<Array>,
    {
        self.grid.cell_array(name, self.items.par_iter().map(|&item| value(item as usize)).collect::<Vec<_>>());
    }

    /// The own cells, with a point for each vertex class. `point_data` comes before `vertex`.
    pub fn matrix(domain: &Domain, point_data: Option<(&str, Vec<f64>)>) -> Self {
        let Domain { mesh, classes, .. } = domain;
        let items = indices_where(mesh.cell_count(), |cell| mesh.owns_cell(cell));
        let mut grid = Grid::new(widen(&classes.vertices).map(|vertex| mesh.points[vertex]));
        if mesh.shapes.contains(&Shape::Polyhedron) {
            widen(&items).for_each(|cell| grid.push(mesh.shapes[cell], &mesh.cell_row(cell, &classes.of_cells[cell])));
        } else {
            grid.cells = Table::build(items.len(), |k, row| row.extend(&classes.of_cells[items[k] as usize]));
            grid.types = items.par_iter().map(|&cell| vtk::type_code(mesh.shapes[cell as usize])).collect();
        }
        point_data.into_iter().for_each(|(name, values)| grid.point_array(name, values));
        grid.point_array(
            "vertex",
            widen(&classes.vertices).map(|vertex| mesh.vertex_tags[vertex] as i64).collect::<Vec<_>>(),
        );
        let regions = mesh.groups.iter().filter(|group| group.dimension == mesh.dimension);
        regions.for_each(|group| grid.name_group(&group.name, group.tag, group.dimension));
        Self { grid, items }
    }

    /// The own fracture faces, with a point for each of the [`Joints::at_vertices`].
    pub fn fractures(domain: &Domain, joints: &Joints) -> Self {
        let Domain { mesh, network, .. } = domain;
        let mut points = vec![Point::zeros(); joints.count];
        for (face, joints) in widen(&network.faces).zip(joints.of_faces.rows()) {
            widen(joints).zip(mesh.face_points(face)).for_each(|(joint, point)| points[joint] = point);
        }
        let (mut grid, items) =
            (Grid::new(points), network.own_faces(mesh).map(|index| index as u32).collect::<Vec<_>>());
        widen(&items)
            .for_each(|index| grid.push(Shape::of_loop(joints.of_faces[index].len()), &joints.of_faces[index]));
        network.fractures.iter().for_each(|fracture| grid.name_group(&fracture.name, fracture.tag, mesh.dimension - 1));
        Self { grid, items }
    }

    /// The own ridges of one kind.
    pub fn ridges(domain: &Domain, kind: RidgeKind) -> Self {
        let Domain { mesh, network, .. } = domain;
        let items: Vec<u32> = network.own_ridges(mesh, kind).map(|ridge| ridge as u32).collect();
        let ends =
            |ridge: usize| widen(&network.ridges[ridge].ends[..mesh.dimension - 1]).map(|vertex| mesh.points[vertex]);
        Self { grid: Grid::of_loops(widen(&items).map(ends)), items }
    }

    pub fn faces(mesh: &Mesh, items: Vec<u32>) -> Self {
        let mut grid = Grid::new(mesh.points.iter().copied());
        widen(&items)
            .for_each(|face| grid.push(Shape::of_loop(mesh.face_vertices[face].len()), &mesh.face_vertices[face]));
        Self { grid, items }
    }
}

pub fn offenders(mesh: &Mesh, offenders: &Offenders) -> Grid {
    match offenders {
        Offenders::Loose(loops) => Grid::of_loops(loops.iter().map(|corners| corners.iter().copied())),
        Offenders::Faces(faces) => View::faces(mesh, faces.clone()).grid,
        Offenders::Cells(cells) => {
            let mut view = View { grid: Grid::new(mesh.points.iter().copied()), items: cells.clone() };
            widen(cells)
                .for_each(|cell| view.grid.push(mesh.shapes[cell], &mesh.cell_row(cell, &mesh.cell_vertices[cell])));
            view.add("element", |cell| mesh.cell_tags[cell] as i64);
            view.grid
        }
    }
}

/// Writes each grid as `<name>.vtu`, and `<index>.vtm` that opens them together. Across ranks, each
/// writes its piece of each grid, and `<name>.pvtu` opens those as one mesh.
pub fn write_blocks(
    output: &mut Output,
    folder: &Path,
    index: &str,
    mesh: &Mesh,
    grids: Vec<(&str, Grid)>,
) -> Result<()> {
    let (comm, mut blocks) = (mesh.comm(), Vec::new());
    for (name, mut grid) in grids {
        grid.compact();
        let piece = |rank: usize| if comm.size() > 1 { format!("{name}/{rank}.vtu") } else { format!("{name}.vtu") };
        output.file(&folder.join(piece(comm.rank())), |out| grid.write_xml(out))?;
        if comm.size() > 1 && comm.rank() == 0 {
            output
                .text(&folder.join(format!("{name}.pvtu")), &vtk::parallel_index(&grid, (0..comm.size()).map(piece)))?;
        }
        blocks.push((name, (0..comm.size()).map(piece).collect()));
    }
    if comm.rank() == 0 {
        output.text(&folder.join(format!("{index}.vtm")), &vtk::multiblock(&blocks))?;
    }
    Ok(())
}

/// The mesh with a node for each vertex class. A grouped face keeps the nodes of its first cell.
pub fn split_elements(domain: &Domain) -> Elements {
    let Domain { mesh, classes, .. } = domain;
    Elements {
        points: widen(&classes.vertices).map(|vertex| mesh.points[vertex]).collect(),
        node_tags: widen(&classes.vertices).map(|vertex| mesh.vertex_tags[vertex]).collect(),
        ..mesh.to_elements_with(
            |cell| mesh.cell_row(cell, &classes.of_cells[cell]),
            |face| classes.on_face(mesh, face, 0).collect(),
        )
    }
}

/// The submesh. Its points are the vertices, then the cell centres, then the face centres; if
/// `is_split`, the vertex classes come first, and the second sides of fracture faces last.
pub struct Submesh<'a> {
    pub domain: &'a Domain,
    pub is_split: bool,
}

impl Submesh<'_> {
    fn first_centre(&self) -> usize {
        if self.is_split { self.domain.classes.len() } else { self.domain.mesh.vertex_count() }
    }

    pub fn points(&self) -> Vec<Point> {
        let Domain { mesh, network, classes } = self.domain;
        let corners = widen(&classes.vertices[..self.first_centre()]).map(|vertex| mesh.points[vertex]);
        let faces = (0..mesh.face_count()).chain(widen(&network.faces).filter(|_| self.is_split));
        corners
            .chain((0..mesh.cell_count()).map(|cell| mesh.cell_centre(cell)))
            .chain(faces.map(|f| mesh.face_centre(f)))
            .collect()
    }

    /// The point at each node of a cell's [`Patch`].
    pub fn nodes(&self, cell: usize) -> Vec<u32> {
        let Domain { mesh, network, classes } = self.domain;
        let face_point = |face: usize| match network.index_of(face) {
            Some(index) if self.is_split && mesh.side_of(face, cell) == 1 => mesh.face_count() + index,
            _ => face,
        };
        let faces = widen(&mesh.cell_faces[cell])
            .map(|face| (self.first_centre() + mesh.cell_count() + face_point(face)) as u32);
        let corners = if self.is_split { &classes.of_cells[cell] } else { &mesh.cell_vertices[cell] };
        [(self.first_centre() + cell) as u32].into_iter().chain(corners.iter().copied()).chain(faces).collect()
    }

    /// The simplices of the own cells and of the grouped faces, in the groups of those.
    pub fn elements(&self) -> Elements {
        let (mesh, mut patch) = (&self.domain.mesh, Patch::default());
        let mut blocks = std::collections::BTreeMap::new();
        let mut add = |patch: &Patch, label: u32, nodes: Vec<u32>| {
            let shape = if patch.dimension == 3 { Shape::Tetrahedron } else { Shape::of_loop(patch.dimension + 1) };
            let block =
                blocks.entry((shape, label)).or_insert_with(|| Block::new(shape, mesh.labels[label as usize].clone()));
            patch
                .simplices
                .iter()
                .for_each(|corners| block.push(0, corners[..=patch.dimension].iter().map(|&k| nodes[k])));
        };
        for cell in (0..mesh.cell_count()).filter(|&cell| mesh.owns_cell(cell)) {
            add(patch.set_cell(mesh, cell), mesh.cell_labels[cell], self.nodes(cell));
        }
        for &(face, label) in mesh.face_labels.iter().filter(|_| !self.is_split) {
            let centre = (self.first_centre() + mesh.cell_count()) as u32 + face;
            add(patch.set_face(mesh, face as usize), label, [&[centre], &mesh.face_vertices[face as usize]].concat());
        }
        Elements {
            points: self.points(),
            blocks: blocks.into_values().collect(),
            groups: mesh.groups.clone(),
            ..Elements::default()
        }
    }
}
