//! What a network file holds, and what was drawn at random.

use std::collections::BTreeMap;

use super::Summary;
use super::domain::intensity_name;
use crate::error::{counted, rounded};
use crate::workflow::network::DrawStatistics;
use crate::workflow::network_file::NetworkContents;

impl From<&DrawStatistics> for Summary {
    fn from(drawn: &DrawStatistics) -> Self {
        let mut summary = Self::new(drawn);
        summary.line("fractures", format!("{} from seed {}", drawn.fractures, drawn.seed));
        summary.line(intensity_name(drawn.dimension), rounded(drawn.p32, 6));
        summary.line("rejected", format!("{} positions, for features too fine to mesh", drawn.rejected));
        summary
    }
}

impl From<&NetworkContents> for Summary {
    fn from(contents: &NetworkContents) -> Self {
        let mut summary = Self::new(contents);
        let measure = if contents.dimension == 3 { "area" } else { "length" };
        let total = rounded(contents.fracture_area, 9);
        summary.line("fractures", format!("{} in {}D, {measure} {total}", contents.fractures, contents.dimension));
        summary.line("extent", as_box(&contents.extent));
        if let Some(domain) = &contents.domain {
            summary.line("box", as_box(domain));
        }
        let groups = contents.groups.iter().map(|(name, &count)| format!("{name}: {}", counted(count, "fracture")));
        summary.lines("groups", groups);

        let mut properties = BTreeMap::<&str, Vec<f64>>::new();
        for (key, &value) in contents.outlines.iter().flat_map(|outline| &outline.properties) {
            properties.entry(key).or_default().push(value);
        }
        summary.lines("properties", properties.iter().map(|(key, values)| range_of(key, values)));
        summary
    }
}

/// As a case file writes a `box`.
fn as_box(corners: &[Vec<f64>; 2]) -> String {
    let [lower, upper] = corners.each_ref().map(|corner| coordinates(corner));
    format!("[[{lower}], [{upper}]]")
}

fn coordinates(point: &[f64]) -> String {
    point.iter().map(|&coordinate| rounded(coordinate, 11)).collect::<Vec<_>>().join(", ")
}

fn range_of(property: &str, values: &[f64]) -> String {
    let least = rounded(values.iter().copied().fold(f64::INFINITY, f64::min), 4);
    let most = rounded(values.iter().copied().fold(f64::NEG_INFINITY, f64::max), 4);
    format!("{property} from {least} to {most}, on {}", counted(values.len(), "fracture"))
}
