//! The fields and parameters that an expression uses.

use std::sync::Arc;

use super::graph::{Graph, Operation, OperationId, ROUNDING, Sample};
use super::{Expr, Field, Parameter};
use crate::geometry::Point;

impl Expr {
    pub fn depends_on(&self, parameter: Parameter) -> bool {
        self.nodes.contains(&Operation::Parameter(parameter))
    }

    /// The expression with a number in place of a parameter, and with its constants folded again.
    /// A parameter that is never given a value evaluates to NaN.
    pub fn with_value(&self, parameter: Parameter, value: f64) -> Self {
        let mut graph = Graph::default();
        graph.fields.clone_from(&self.fields);
        let mut ids: Vec<OperationId> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let id = if node == Operation::Parameter(parameter) {
                graph.constant(value)
            } else {
                graph.folded(node.map(|operand| ids[operand as usize]))
            };
            ids.push(id);
        }
        let outputs: Vec<_> = self.outputs.iter().map(|&output| ids[output as usize]).collect();
        graph.compile(&outputs)
    }

    pub(super) fn sample(&self, sample: Sample, point: &Point) -> f64 {
        let field = &self.fields[sample.field as usize];
        sample.component.map_or(f64::NAN, |component| field.value(point, component as usize, sample.medium))
    }

    fn field_uses(&self) -> impl Iterator<Item = Sample> {
        self.nodes.iter().filter_map(|node| if let Operation::Sample(sample) = node { Some(*sample) } else { None })
    }

    /// The fields that it uses, some perhaps twice.
    pub fn fields(&self) -> impl Iterator<Item = &Arc<dyn Field>> {
        self.field_uses().map(|sample| &self.fields[sample.field as usize])
    }

    /// Whether it uses a coordinate or a field.
    pub fn varies_in_space(&self) -> bool {
        self.uses_coordinates() || self.field_uses().next().is_some()
    }

    pub fn uses_coordinates(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Operation::Variable(axis) if *axis != ROUNDING))
    }

    /// The fields that it uses as whole tensors.
    pub fn tensor_fields(&self) -> impl Iterator<Item = &Arc<dyn Field>> {
        let whole = self.field_uses().filter(|sample| sample.component.is_none());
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
        let missing = self.field_uses().find(|&sample| self.sample(sample, point).is_nan())?;
        let field = &self.fields[missing.field as usize];
        Some((field.name(), field.explain_gap(point)))
    }
}
