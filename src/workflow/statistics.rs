//! The figures that describe a mesh and its fractures. Each set includes those of the stage before.
//!
//! A field's name is its JSON key. In 2D, volumes are areas, areas are lengths, and edges are points.

use rayon::prelude::*;
use serde::Serialize;

use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::submesh::Patch;
use crate::network::diagnose::{Cluster, clusters};
use crate::network::{Domain, Network, RidgeKind};
use crate::problem::Tagging;
use crate::table::widen;

/// Of the whole mesh, also across ranks.
#[derive(Clone, Serialize)]
pub struct MeshStatistics {
    pub dimension: usize,
    pub vertices: usize,
    /// Without rock, the faces of the fractures.
    pub cells: usize,
    #[serde(skip)]
    pub has_rock: bool,
    pub volume: f64,
    /// Both are there only if the mesh was made in this run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mesher: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snapped: Option<usize>,
    /// There only if the mesh was made in this run, for curved surfaces.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surface_distance: Option<f64>,
    /// Likewise, if a curved fault was trimmed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trimmed: Option<f64>,
}

impl MeshStatistics {
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let comm = mesh.comm();
        let own_cells = (0..mesh.bulk_count()).filter(|&cell| mesh.owns_cell(cell)).count();
        Ok(Self {
            dimension: mesh.dimension,
            vertices: comm.count(own_vertex_count(mesh))?,
            cells: comm.count(own_cells)?,
            has_rock: mesh.has_rock(),
            volume: comm.sum(mesh.volume())?,
            mesher: mesh.provenance.mesher,
            snapped: mesh.provenance.mesher.map(|_| mesh.provenance.snapped),
            surface_distance: mesh.provenance.surface_distance,
            trimmed: mesh.provenance.trimmed,
        })
    }
}

/// A vertex counts for the rank of its first cell.
fn own_vertex_count(mesh: &Mesh) -> usize {
    if mesh.part.is_none() {
        return mesh.vertex_count();
    }
    let mut is_seen = vec![false; mesh.vertex_count()];
    let mut count = 0;
    for (cell, corners) in mesh.bulk_vertices().rows().enumerate() {
        for vertex in widen(corners) {
            if !is_seen[vertex] && mesh.owns_cell(cell) {
                count += 1;
            }
            is_seen[vertex] = true;
        }
    }
    count
}

/// The mesh and the totals of its fractures, also across ranks.
#[derive(Clone, Serialize)]
pub struct DomainStatistics {
    #[serde(flatten)]
    pub mesh: MeshStatistics,
    #[serde(skip)]
    pub fracture_count: usize,
    pub fracture_faces: usize,
    pub fracture_area: f64,
    /// Without rock, those that are not left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flowing_fractures: Option<usize>,
}

impl DomainStatistics {
    pub fn of(mesh: &Mesh, network: &Network) -> Result<Self> {
        Ok(Self {
            mesh: MeshStatistics::of(mesh)?,
            fracture_count: network.fractures.len(),
            fracture_faces: mesh.comm().count(network.own_faces(mesh).count())?,
            fracture_area: mesh.comm().sum(network.area(mesh))?,
            flowing_fractures: mesh.provenance.flowing_fractures,
        })
    }
}

/// Each fracture, and how the fractures hang together.
#[derive(Serialize)]
pub struct NetworkStatistics {
    #[serde(flatten)]
    pub domain: DomainStatistics,
    pub fractures: Vec<FractureStatistics>,
    /// Fracture area per volume.
    pub p32: f64,
    pub intersection_edges: usize,
    pub intersection_length: f64,
    pub tip_edges: usize,
    pub tip_length: f64,
    pub clusters: Vec<Cluster>,
}

/// Faces that several fractures share count for each.
#[derive(Serialize)]
pub struct FractureStatistics {
    pub name: String,
    pub tag: i64,
    pub faces: usize,
    pub area: f64,
}

impl NetworkStatistics {
    pub fn of(mesh: &Mesh, network: &Network, tagging: &Tagging) -> Result<Self> {
        let mut fractures = Vec::new();
        for (fracture, faces) in tagging.fractures.iter().zip(&tagging.members) {
            let area = widen(faces).fold(0.0, |area, face| area + mesh.face_measure(face).0);
            let name = fracture.name.clone();
            fractures.push(FractureStatistics { name, tag: fracture.tag, faces: faces.len(), area });
        }
        let (intersection_edges, intersection_length) = count_and_length(mesh, network, RidgeKind::Intersection);
        let (tip_edges, tip_length) = count_and_length(mesh, network, RidgeKind::Tip);
        Ok(Self {
            domain: DomainStatistics::of(mesh, network)?,
            fractures,
            p32: network.area(mesh) / mesh.volume(),
            intersection_edges,
            intersection_length,
            tip_edges,
            tip_length,
            clusters: clusters(mesh, network),
        })
    }
}

/// Of the ridges of one kind.
fn count_and_length(mesh: &Mesh, network: &Network, kind: RidgeKind) -> (usize, f64) {
    let ridges = network.own_ridges(mesh, kind);
    let length = ridges.clone().fold(0.0, |length, ridge| length + network.ridge_measure(mesh, ridge).0);
    (ridges.count(), length)
}

#[derive(Serialize)]
pub struct ClassStatistics {
    #[serde(flatten)]
    pub domain: DomainStatistics,
    pub vertex_classes: usize,
    /// The vertices that have more than one class.
    pub split_vertices: usize,
}

impl ClassStatistics {
    pub fn of(domain: &Domain) -> Result<Self> {
        // Each vertex is its own first class. The further classes follow, those of a vertex together.
        let further_classes = domain.classes.vertices.get(domain.mesh.vertex_count()..).unwrap_or_default();
        Ok(Self {
            domain: DomainStatistics::of(&domain.mesh, &domain.network)?,
            vertex_classes: domain.classes.len(),
            split_vertices: further_classes.chunk_by(|a, b| a == b).count(),
        })
    }
}

/// The worst ratio of diameter to insphere diameter among the simplices of the submesh.
#[derive(Serialize)]
pub struct Regularity {
    pub shape_regularity: f64,
    /// The cell that has it.
    #[serde(skip)]
    pub place: String,
}

impl Regularity {
    pub fn of_each_cell(mesh: &Mesh) -> Vec<f64> {
        let of_face = |face: usize| Patch::with(|patch| patch.set_face(mesh, face).regularity());
        let of_bulk = |number: usize| if mesh.has_rock() { mesh.cell_regularity(number) } else { of_face(number) };
        (0..mesh.bulk_count()).into_par_iter().map(of_bulk).collect()
    }

    pub fn worst(mesh: &Mesh, of_cells: &[f64]) -> Self {
        let worst = (0..of_cells.len()).max_by(|&a, &b| of_cells[a].total_cmp(&of_cells[b])).unwrap_or(0);
        Self {
            shape_regularity: of_cells[worst],
            place: if mesh.has_rock() { mesh.cell_place(worst) } else { mesh.face_place(worst) },
        }
    }
}

#[derive(Serialize)]
pub struct SubmeshStatistics {
    #[serde(flatten)]
    pub classes: ClassStatistics,
    pub simplices: usize,
    pub fracture_simplices: usize,
    pub fracture_shape_regularity: f64,
    #[serde(flatten)]
    pub regularity: Regularity,
}

impl SubmeshStatistics {
    pub fn of(domain: &Domain) -> Result<Self> {
        let mesh = &domain.mesh;
        let mut patch = Patch::default();
        let mut fracture_simplices = 0;
        let mut fracture_shape_regularity = 0.0;
        for face in widen(&domain.network.faces) {
            fracture_simplices += mesh.face_vertices[face].len();
            fracture_shape_regularity = f64::max(fracture_shape_regularity, patch.set_face(mesh, face).regularity());
        }
        Ok(Self {
            classes: ClassStatistics::of(domain)?,
            simplices: mesh.simplex_count(),
            fracture_simplices,
            fracture_shape_regularity,
            regularity: Regularity::worst(mesh, &Regularity::of_each_cell(mesh)),
        })
    }
}
