//! GEOS: the block `main` with split nodes, and the block `fracture`, which lists the copies of each of its nodes.

use std::path::Path;

use super::model::{Model, Properties, members};
use crate::error::Result;
use crate::index::{FaceId, FaceSide};
use crate::io::output::Output;
use crate::io::vtk::{self, StoredArray, UnstructuredGrid};
use crate::mesh::Shape;
use crate::table::{Table, sorted_set, widen};

pub fn write(model: &Model, output: &mut Output, path: &Path) -> Result<()> {
    let domain = &*model.problem.domain;
    let (mesh, classes) = (&domain.mesh, &domain.classes);
    let cells = members(&model.layers);
    let mut main = UnstructuredGrid::new(widen(&classes.vertices).map(|vertex| mesh.points[vertex]));
    cells.iter().for_each(|&(cell, _)| main.add_cell(Shape::Tetrahedron, &classes.of_cells[cell]));
    for boundary in &model.boundaries {
        let mut mask = vec![0i64; classes.len()];
        widen(&boundary.members)
            .flat_map(|face| domain.classes_on(FaceId::new(face), FaceSide::First))
            .for_each(|class| mask[class.index()] = 1);
        main.add_point_array(&boundary.label, mask);
    }
    write_block(model, main, &cells, [0; 2], None, output, &path.with_file_name("main.vtu"))?;
    let mut blocks = vec![("main", vec!["main.vtu".into()])];

    let faces = members(&model.fractures);
    let vertices = sorted_set(faces.iter().flat_map(|&(face, _)| model.corners(face)).copied());
    if !faces.is_empty() {
        let mut fracture = UnstructuredGrid::new(widen(&vertices).map(|vertex| mesh.points[vertex]));
        for &(face, _) in &faces {
            let corners: Vec<u32> = model
                .corners(face)
                .iter()
                .map(|corner| vertices.partition_point(|other| other < corner) as u32)
                .collect();
            fracture.add_cell(Shape::Polygon, &corners);
        }
        fracture.add_cell_array("aperture", faces.iter().map(|own| model.properties(own.0).aperture).collect());
        fracture.add_cell_array(
            "normal_permeability",
            faces.iter().map(|own| model.properties(own.0).normal_permeability).collect(),
        );
        let copies = Table::from_pairs(mesh.vertex_count(), widen(&classes.vertices).zip(0..));
        let width = widen(&vertices).map(|vertex| copies[vertex].len()).max().unwrap_or(1);
        let padded =
            |vertex: usize| copies[vertex].iter().map(|&copy| i64::from(copy)).chain(std::iter::repeat(-1)).take(width);
        let collocated: Vec<i64> = widen(&vertices).flat_map(padded).collect();
        let collocated = Some(StoredArray::ids("collocated_nodes", width, &collocated));
        write_block(
            model,
            fracture,
            &faces,
            [classes.len(), cells.len()],
            collocated,
            output,
            &path.with_file_name("fracture.vtu"),
        )?;
        blocks.push(("fracture", vec!["fracture.vtu".into()]));
    }
    output.text(path, &vtk::multiblock(&blocks, false))
}

/// The global ids of its points and of its cells start at `first_ids`.
fn write_block(
    model: &Model,
    mut grid: UnstructuredGrid,
    elements: &[(usize, i32)],
    first_ids: [usize; 2],
    on_points: Option<StoredArray>,
    output: &mut Output,
    path: &Path,
) -> Result<()> {
    let properties: Vec<Properties> = elements.iter().map(|own| model.properties(own.0)).collect();
    grid.add_cell_array("permeability", properties.iter().map(|own| own.permeability.diagonal()).collect());
    if properties.iter().all(|own| own.porosity.is_finite()) {
        grid.add_cell_array("porosity", properties.iter().map(|own| own.porosity).collect());
    }
    let point_ids: Vec<i64> = (first_ids[0] as i64..).take(grid.points().len()).collect();
    let cell_ids: Vec<i64> = (first_ids[1] as i64..).take(elements.len()).collect();
    let attributes: Vec<i32> = elements.iter().map(|own| own.1).collect();
    let of_points = [StoredArray::ids("GLOBAL_IDS_POINTS", 1, &point_ids)].into_iter().chain(on_points).collect();
    let of_cells = vec![
        StoredArray::ids("GLOBAL_IDS_CELLS", 1, &cell_ids),
        StoredArray::typed("attribute", "Int32", 1, &attributes),
    ];
    output.file(path, |out| grid.write_xml_with(out, [of_points, of_cells]))
}
