//! OpenGeoSys: one mesh of the cells and the fractures, one for each condition, and a project that runs as it is.

use std::collections::BTreeMap;
use std::path::Path;

use super::boundaries::{BoundaryPart, Facet, Kind};
use super::labels::Labels;
use super::model::{Model, Properties, members};
use crate::error::{Result, ensure};
use crate::geometry::Point;
use crate::index::RidgeId;
use crate::io::output::Output;
use crate::io::text::exact;
use crate::io::vtk::{StoredArray, UnstructuredGrid};
use crate::mesh::Shape;
use crate::table::{sorted_set, widen};

/// Up to so many nodes, the project asks for a direct solver, which no contrast troubles.
const MOST_DIRECT_NODES: usize = 50_000;
/// The project's, from which its gravity follows.
const DENSITY: f64 = 1000.0;

/// The parts of the project file that differ between models.
#[derive(Default)]
struct Project {
    meshes: String,
    parameters: String,
    conditions: String,
    sources: String,
}

impl Project {
    /// Makes an array of a mesh a parameter, and returns that one's name.
    fn parameter(&mut self, mesh: &str, array: &str, kind: &str) -> String {
        self.parameters += &format!(
            "    <parameter><name>{mesh}.{array}</name><type>{kind}</type><mesh>{mesh}</mesh><field_name>{array}</field_name></parameter>\n"
        );
        format!("{mesh}.{array}")
    }

    /// `grid` is on these vertices of the model.
    fn add_mesh(
        &mut self,
        name: &str,
        grid: &UnstructuredGrid,
        vertices: &[u32],
        output: &mut Output,
        path: &Path,
    ) -> Result<()> {
        self.meshes += &format!("    <mesh>{name}.vtu</mesh>\n");
        let nodes: Vec<u64> = vertices.iter().map(|&vertex| vertex.into()).collect();
        let arrays = [vec![StoredArray::typed("bulk_node_ids", "UInt64", 1, &nodes)], Vec::new()];
        output.file(&path.with_file_name(format!("{name}.vtu")), |out| grid.write_xml_with(out, arrays))
    }
}

pub fn write(model: &Model, output: &mut Output, path: &Path) -> Result<()> {
    let problem = model.problem;
    let mesh = problem.mesh();
    let hydrostatics = problem.hydrostatics();
    ensure!(
        model.conditions.iter().any(|part| part.kind != Kind::Inflow),
        "OpenGeoSys needs a given pressure; add a [[boundary]] with one"
    );
    let space = space_of(&mesh.points);
    write_bulk(model, space, output, &path.with_extension("vtu"))?;
    let mut project = Project::default();
    let mut labels = Labels::default();
    ["model", "sources", "result"].into_iter().for_each(|name| _ = labels.next(name));
    // Where given pressures meet at a vertex, the later entry holds.
    let mut given: Vec<&Facet> =
        model.conditions.iter().filter(|part| part.kind == Kind::Pressure).flat_map(|part| &part.facets).collect();
    given.sort_by_key(|facet| facet.outlet.condition.entry);
    let given = potentials_at_vertices(given);
    for part in &model.conditions {
        let name = labels.next(&format!("{}{}", part.name, if part.is_of_fractures { "_edges" } else { "" }));
        let own = potentials_at_vertices(&part.facets);
        let vertices: Vec<u32> = own.keys().copied().collect();
        let potentials = if part.kind == Kind::Pressure { &given } else { &own };
        let mut grid = grid_of(model, part, &vertices);
        let pressure_at = |vertex: &u32| potentials[vertex] - hydrostatics.at(&mesh.points[*vertex as usize]);
        grid.add_point_array("given_pressure", vertices.iter().map(pressure_at).collect());
        project.add_mesh(&name, &grid, &vertices, output, path)?;
        let pressure = project.parameter(&name, "given_pressure", "MeshNode");
        let density = project.parameter(&name, "density", "MeshElement");
        // OpenGeoSys wants a width for the edge of a fracture, which the density has already.
        let width = if part.is_of_fractures { "<area_parameter>one</area_parameter>" } else { "" };
        let law = match part.kind {
            Kind::Pressure => format!("<type>Dirichlet</type><parameter>{pressure}</parameter>"),
            Kind::Inflow => format!("<type>Neumann</type><parameter>{density}</parameter>{width}"),
            Kind::Leaky => format!("<type>Robin</type><alpha>{density}</alpha><u_0>{pressure}</u_0>{width}"),
        };
        project.conditions += &format!("        <boundary_condition><mesh>{name}</mesh>{law}</boundary_condition>\n");
    }
    add_sources(model, &mut project, output, path)?;

    let weight = (0..space).map(|axis| exact(-hydrostatics.at(&Point::ith(axis, 1.0)) / DENSITY + 0.0));
    let highest_id = model.materials().map(|material| material.id).max().unwrap_or(0);
    let text = [
        ("@meshes@", project.meshes),
        ("@parameters@", project.parameters),
        ("@conditions@", project.conditions),
        ("@sources@", project.sources),
        ("@weight@", weight.collect::<Vec<_>>().join(" ")),
        ("@viscosity@", exact(problem.physics.viscosity)),
        ("@ids@", (0..=highest_id).map(|id| id.to_string()).collect::<Vec<_>>().join(",")),
        ("@solver@", if mesh.vertex_count() <= MOST_DIRECT_NODES { "SparseLU" } else { "CG" }.into()),
    ];
    output.text(
        path,
        &text.iter().fold(include_str!("project.prj").to_owned(), |text, (slot, filling)| text.replace(slot, filling)),
    )
}

/// How many components OpenGeoSys wants of a vector: up to the last axis along which the nodes differ.
fn space_of(points: &[Point]) -> usize {
    (0..3).rfind(|&axis| points.iter().any(|point| point[axis] != points[0][axis])).map_or(1, |axis| axis + 1)
}

fn potentials_at_vertices<'a>(facets: impl IntoIterator<Item = &'a Facet<'a>>) -> BTreeMap<u32, f64> {
    let mut potentials = BTreeMap::new();
    for facet in facets {
        potentials.extend(facet.vertices.iter().copied().zip(facet.potentials.iter().copied()));
    }
    potentials
}

fn grid_of(model: &Model, part: &BoundaryPart, vertices: &[u32]) -> UnstructuredGrid {
    let mut grid = UnstructuredGrid::new(widen(vertices).map(|vertex| model.problem.mesh().points[vertex]));
    for facet in &part.facets {
        grid.add_loop(
            &facet
                .vertices
                .iter()
                .map(|corner| vertices.partition_point(|other| other < corner) as u32)
                .collect::<Vec<_>>(),
        );
    }
    grid.add_cell_array("density", part.facets.iter().map(|facet| facet.density).collect());
    grid
}

fn write_bulk(model: &Model, space: usize, output: &mut Output, path: &Path) -> Result<()> {
    let elements = members(model.materials());
    let mut grid = UnstructuredGrid::new(model.problem.mesh().points.iter().copied());
    for &(element, _) in &elements {
        let corners = model.corners(element);
        grid.add_cell(if corners.len() == 4 { Shape::Tetrahedron } else { Shape::of_loop(corners.len()) }, corners);
    }
    let properties = || elements.iter().map(|own| model.properties(own.0));
    let side = if properties().all(|own| own.is_isotropic()) { 1 } else { space };
    let entries = |own: Properties| {
        (0..side * side).map(move |entry| own.aperture * own.permeability[(entry / side, entry % side)])
    };
    let permeabilities: Vec<f64> = properties().flat_map(entries).collect();
    grid.add_cell_array("aperture", properties().map(|own| own.aperture).collect());
    let ids: Vec<i32> = elements.iter().map(|own| own.1).collect();
    let arrays = vec![
        StoredArray::typed("MaterialIDs", "Int32", 1, &ids),
        StoredArray::typed("permeability_times_aperture", "Float64", side * side, &permeabilities),
    ];
    output.file(path, |out| grid.write_xml_with(out, [Vec::new(), arrays]))
}

/// All sources together, as rates at the nodes.
fn add_sources(model: &Model, project: &mut Project, output: &mut Output, path: &Path) -> Result<()> {
    let problem = model.problem;
    let (domain, mesh) = (&problem.domain, problem.mesh());
    let rounding = mesh.bounds.rounding();
    let mut rates = model.manufactured.map_or(vec![0.0; mesh.vertex_count()], |data| data.loads.clone());
    let mut spread =
        |corners: &[u32], rate: f64| widen(corners).for_each(|vertex| rates[vertex] += rate / corners.len() as f64);
    for element in (0..domain.element_count()).map(|number| domain.element(number)) {
        if let Some(source) = &problem.rock_of(element).source {
            let (measure, centroid) = domain.measure_of(element);
            spread(domain.corners_of(element), source.at(&centroid, rounding)? * measure * problem.thickness(element));
        }
    }
    for (ridge, source) in problem.intersection_sources()? {
        let rate = source.at(&domain.ridge_midpoint(RidgeId::new(ridge)), rounding)?
            * domain.network.ridge_measure(mesh, ridge).0;
        spread(&domain.network.ridges[ridge].ends, rate);
    }
    for source in &problem.physics.points {
        let point = source.at.on(mesh)?;
        let (element, point) = problem.element_at(&point).map_err(|error| error.at(&source.at.place))?;
        let corners = model.corners(element);
        for (vertex, weight) in widen(corners).zip(mesh.simplex_at(corners).weights_inside(&point)) {
            rates[vertex] += weight * source.rate.at(&point, rounding)?;
        }
    }
    let vertices = sorted_set((0..rates.len() as u32).filter(|&vertex| rates[vertex as usize] != 0.0));
    if vertices.is_empty() {
        return Ok(());
    }
    let mut grid = UnstructuredGrid::default();
    widen(&vertices).for_each(|vertex| grid.add_separate_loop([mesh.points[vertex]]));
    grid.add_point_array("rate", widen(&vertices).map(|vertex| rates[vertex]).collect());
    let rate = project.parameter("sources", "rate", "MeshNode");
    project.sources += &format!(
        "        <source_term><mesh>sources</mesh><type>Nodal</type><parameter>{rate}</parameter></source_term>\n"
    );
    project.add_mesh("sources", &grid, &vertices, output, path)
}
