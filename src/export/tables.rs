//! The tables beside every export: what each number and label stands for, and its properties.

use std::io::Write;
use std::path::Path;

use super::model::{Model, Properties, members};
use crate::choice;
use crate::error::Result;
use crate::expr::span;
use crate::io::output::Output;
use crate::io::text::{csv, exact};
use crate::table::widen;

const PROPERTIES: &str = "aperture,kxx,kyy,kzz,kxy,kyz,kxz,normal_permeability,porosity";

fn columns(own: &Properties, is_fracture: bool) -> [f64; 9] {
    let k = own.permeability;
    let aperture = if is_fracture { own.aperture } else { f64::NAN };
    [aperture, k[(0, 0)], k[(1, 1)], k[(2, 2)], k[(0, 1)], k[(1, 2)], k[(0, 2)], own.normal_permeability, own.porosity]
}

fn cell(value: f64) -> String {
    if value.is_finite() { exact(value) } else { String::new() }
}

/// A number that is the same throughout; nothing if it varies.
fn uniform(values: impl Iterator<Item = f64>) -> String {
    let [low, high] = span(values);
    cell(if high - low <= 1e-12 * high.abs() { high } else { f64::NAN })
}

/// If the mesh's file `lacks_arrays`, properties that vary within a material get a table of all elements.
pub fn write(model: &Model, lacks_arrays: bool, output: &mut Output, folder: &Path) -> Result<()> {
    let cell_count = model.problem.mesh().cell_count();
    let tagging = &model.problem.assignment.tagging;
    let columns_of = |element: usize| columns(&model.properties(element), element >= cell_count);
    let mut text = format!("id,label,name,kind,sets,{PROPERTIES}\n");
    let mut varies = false;
    for material in model.materials() {
        let first = material.members[0] as usize;
        let mut values = columns_of(first);
        for own in widen(&material.members).map(columns_of) {
            for (value, own) in values
                .iter_mut()
                .zip(own)
                .filter(|(value, own)| (**value - own).abs() > 1e-12 * own.abs() || value.is_nan() != own.is_nan())
            {
                varies |= own.is_finite() || value.is_finite();
                *value = f64::NAN;
            }
        }
        let fracture =
            first.checked_sub(cell_count).map(|index| model.problem.domain.network.face_fractures[index] as usize);
        let sets = tagging.sets.iter().filter(|(_, members)| fracture.is_some_and(|own| members.contains(&own)));
        let sets = sets.map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(";");
        let kind = if fracture.is_some() { "fracture" } else { "rock" };
        text += &format!(
            "{},{},{},{kind},{},{}\n",
            material.id,
            material.label,
            csv(&material.name),
            csv(&sets),
            values.map(cell).join(",")
        );
    }
    output.text(&folder.join("materials.csv"), &text)?;
    if lacks_arrays && varies {
        output.file(&folder.join("elements.csv"), |out| {
            writeln!(out, "id,{PROPERTIES}")?;
            members(model.materials())
                .into_iter()
                .try_for_each(|(element, id)| writeln!(out, "{id},{}", columns_of(element).map(cell).join(",")))
        })?;
    }

    let mut text = String::from("id,label,name,applies_to,condition,potential,inflow_or_conductance\n");
    for (boundary, parts) in model.boundaries.iter().zip(model.conditions.chunk_by(|a, b| a.name == b.name)) {
        for part in parts {
            let potential = uniform(part.facets.iter().flat_map(|facet| facet.potentials.iter().copied()));
            let density = uniform(part.facets.iter().map(|facet| facet.density / facet.outlet.width));
            let medium = if part.is_of_fractures { "fractures" } else { "matrix" };
            text += &format!(
                "{},{},{},{medium},{},{potential},{density}\n",
                boundary.id,
                boundary.label,
                csv(part.name),
                choice::name(part.kind)
            );
        }
    }
    output.text(&folder.join("boundaries.csv"), &text)
}
