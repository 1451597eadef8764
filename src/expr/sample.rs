//! Data from a grid, as a part of an expression.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::Expr;
use super::graph::{Operation, ROUNDING, Sample};
use crate::geometry::Point;

/// A named function of the place, given by data.
pub trait Field: Debug + Send + Sync + RefUnwindSafe {
    fn name(&self) -> &str;

    fn components(&self) -> usize;

    fn variation(&self) -> Variation;

    /// NaN where there is no value.
    fn value(&self, point: &Point, component: usize, medium: Medium) -> f64;

    /// Why there is no value at a point, and the cure. It follows "`k` has no value at (1, 2, 3): ".
    fn explain_gap(&self, point: &Point) -> String;

    /// All components, in a form that tells equal values from others.
    fn bits_at(&self, point: &Point, medium: Medium) -> Vec<u64> {
        (0..self.components()).map(|component| self.value(point, component, medium).to_bits()).collect()
    }
}

/// How a field varies between the places of its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variation {
    /// One value in each element of the case's own mesh.
    ByOwnElement,
    /// One value in each element of another grid.
    ByOtherElement,
    Interpolated,
}

/// What an expression describes, which decides between the data of a face and those of the cells beside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Medium {
    /// Anything: a face's data count unless the place is well inside a cell.
    #[default]
    Any,
    /// Only the cells' data count.
    Rock,
    /// A face's data come first.
    Fracture,
}

impl Expr {
    pub(super) fn sample(&self, sample: Sample, point: &Point) -> f64 {
        let field = &self.fields[sample.field as usize];
        sample.component.map_or(f64::NAN, |component| field.value(point, component as usize, sample.medium))
    }

    fn samples(&self) -> impl Iterator<Item = Sample> {
        self.nodes.iter().filter_map(|node| if let Operation::Sample(sample) = node { Some(*sample) } else { None })
    }

    /// The fields that it uses, some perhaps twice.
    pub fn fields(&self) -> impl Iterator<Item = &Arc<dyn Field>> {
        self.samples().map(|sample| &self.fields[sample.field as usize])
    }

    /// Whether it uses a coordinate or a field.
    pub fn varies_in_space(&self) -> bool {
        self.uses_coordinates() || self.samples().next().is_some()
    }

    pub fn uses_coordinates(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Operation::Variable(axis) if *axis != ROUNDING))
    }

    /// The fields that it uses as whole tensors.
    pub fn tensor_fields(&self) -> impl Iterator<Item = &Arc<dyn Field>> {
        let whole = self.samples().filter(|sample| sample.component.is_none());
        whole.map(|sample| &self.fields[sample.field as usize])
    }

    /// The expression with one component in place of each whole tensor.
    pub fn with_component(&self, component: usize) -> Self {
        let mut picked = self.clone();
        for node in &mut picked.nodes {
            if let Operation::Sample(sample) = node {
                sample.component.get_or_insert(component as u32);
            }
        }
        picked
    }

    /// The first field that has no value at a point, with the reason.
    pub fn gap_at(&self, point: &Point) -> Option<(&str, String)> {
        let missing = self.samples().find(|&sample| self.sample(sample, point).is_nan())?;
        let field = &self.fields[missing.field as usize];
        Some((field.name(), field.explain_gap(point)))
    }
}
