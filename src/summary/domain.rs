//! The statistics that several subcommands print, as lines of text.

use super::Summary;
use crate::error::{counted, rounded};
use crate::mesh::quality::{Percentiles, QualitySummary};
use crate::network::diagnose::Cluster;
use crate::workflow::export::Export;
use crate::workflow::mesh::Meshing;
use crate::workflow::statistics::{
    ClassStatistics, DomainStatistics, FractureStatistics, MeshStatistics, NetworkStatistics, Regularity,
};

/// What fracture area per volume is called.
pub fn intensity_name(dimension: usize) -> &'static str {
    if dimension == 3 { "P32" } else { "P21" }
}

impl Summary {
    pub fn describe_mesh(&mut self, mesh: &MeshStatistics) {
        let MeshStatistics { dimension, vertices, .. } = *mesh;
        let cells = counted(mesh.cells, "cell") + if mesh.has_rock { "" } else { " in the fractures alone" };
        let measure = if dimension == 3 { "volume" } else { "area" };
        self.line("mesh", format!("{dimension}D, {cells}, {vertices} vertices, {measure} {}", rounded(mesh.volume, 6)));
    }

    pub fn describe_domain(&mut self, domain: &DomainStatistics) {
        self.describe_mesh(&domain.mesh);
        let faces = counted(domain.fracture_faces, "face");
        let measure = if domain.mesh.dimension == 3 { "area" } else { "length" };
        let area = rounded(domain.fracture_area, 6);
        let flowing = domain.flowing_fractures.map(|count| format!("{count} flowing of ")).unwrap_or_default();
        self.line("fractures", format!("{flowing}{}, with {faces}, {measure} {area}", domain.fracture_count));
        if domain.flowing_fractures == Some(0) {
            self.line("", "nothing flows: the rock is impermeable, and no fractures connect different pressures");
        }
    }

    pub fn describe_network(&mut self, network: &NetworkStatistics) {
        let dimension = network.domain.mesh.dimension;
        self.describe_domain(&network.domain);
        self.lines("", network.fractures.iter().map(fracture_text));
        self.line(intensity_name(dimension), rounded(network.p32, 6));
        self.line("intersections", ridge_text(dimension, network.intersection_edges, network.intersection_length));
        self.line("tips", ridge_text(dimension, network.tip_edges, network.tip_length));
        self.lines("clusters", network.clusters.iter().map(cluster_text));
    }

    pub fn describe_classes(&mut self, classes: &ClassStatistics) {
        self.describe_domain(&classes.domain);
        if classes.domain.mesh.has_rock {
            self.line(
                "classes",
                format!("{}; vertices that split: {}", classes.vertex_classes, classes.split_vertices),
            );
        }
    }

    pub fn describe_quality(&mut self, quality: &QualitySummary) {
        let text_of = |(name, own): &(&str, Percentiles)| {
            let [worst, at_1, at_5, median] =
                [own.worst, own.worst_1_percent, own.worst_5_percent, own.median].map(|value| rounded(value, 3));
            format!("{}: worst {worst}, at 1% {at_1}, at 5% {at_5}, median {median}", name.replace('_', " "))
        };
        self.lines("quality", quality.0.iter().map(text_of));
    }

    pub fn describe_regularity(&mut self, regularity: &Regularity) {
        let worst = rounded(regularity.shape_regularity, 4);
        self.line("regularity", format!("{worst} (diameter over insphere diameter), in {}", regularity.place));
    }
}

fn fracture_text(fracture: &FractureStatistics) -> String {
    format!("{}: {}, {}", fracture.name, counted(fracture.faces, "face"), rounded(fracture.area, 6))
}

fn ridge_text(dimension: usize, count: usize, length: f64) -> String {
    match dimension {
        3 => format!("{}, length {}", counted(count, "edge"), rounded(length, 6)),
        _ => counted(count, "point"),
    }
}

fn cluster_text(cluster: &Cluster) -> String {
    let sides = if cluster.sides.is_empty() { "no side".into() } else { cluster.sides.join(", ") };
    format!("{}, reaching {sides}", counted(cluster.faces, "face"))
}

impl From<&Meshing> for Summary {
    fn from(meshing: &Meshing) -> Self {
        let mut summary = Self::new(meshing);
        summary.describe_network(&meshing.statistics);
        summary.describe_quality(&meshing.quality);
        summary.lines("wrote", meshing.output.iter().cloned());
        summary.lines("note", meshing.shortcoming.iter().map(|text| text.to_string()));
        summary
    }
}

impl From<&Export> for Summary {
    fn from(export: &Export) -> Self {
        let mut summary = Self::new(export);
        summary.describe_classes(&export.statistics);
        summary.describe_error_report(&export.error);
        summary.wrote(export.output());
        summary
    }
}
