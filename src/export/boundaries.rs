//! The boundary conditions, as numbers on faces.

use std::collections::BTreeMap;

use crate::error::{Result, bail};
use crate::geometry::{Point, average};
use crate::problem::{Given, Outlet, Problem};
use crate::table::widen;
use crate::verify::NodalData;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Pressure,
    Inflow,
    /// A pressure behind a conductance.
    Leaky,
}

/// A boundary face, or the edge of a fracture on one.
pub struct Facet<'a> {
    pub outlet: Outlet<'a>,
    pub vertices: &'a [u32],
    /// The given `p + ρ g z` at each; 0 for an inflow.
    pub potentials: Vec<f64>,
    /// The inflow or the conductance, per measure of the facet itself.
    pub density: f64,
}

/// The faces, or else the edges of fractures, that have one kind of condition under one name.
pub struct BoundaryPart<'a> {
    pub name: &'a str,
    pub kind: Kind,
    pub is_of_fractures: bool,
    pub facets: Vec<Facet<'a>>,
}

/// In the order of the case, and then the walls of the wells that have holes, at these potentials. `manufactured` data
/// give the exact pressures, and have all inflows among their loads.
pub fn boundary_parts<'a>(
    problem: &'a Problem,
    well_potentials: &[f64],
    manufactured: Option<&NodalData>,
) -> Result<Vec<BoundaryPart<'a>>> {
    let mesh = problem.mesh();
    let physics = &problem.physics;
    let rounding = mesh.bounds.rounding();
    let mut parts: BTreeMap<_, Vec<Facet>> = BTreeMap::new();
    for outlet in problem.outlets() {
        let vertices = problem.vertices_of(&outlet);
        let corners = || widen(vertices).map(|vertex| mesh.points[vertex]);
        let centre = average(corners());
        let (kind, potentials, density) = match (&outlet.condition.given, &outlet.condition.conductance) {
            (None, _) => continue,
            _ if let Some(NodalData { exact, .. }) = manufactured => match outlet.condition.fixes_pressure() {
                true => (Kind::Pressure, widen(vertices).map(|vertex| exact[vertex]).collect(), 0.0),
                false => continue,
            },
            (Some(Given::Inflow(Some(inflow))), _) => {
                (Kind::Inflow, vec![0.0; vertices.len()], inflow.at(&centre, rounding)?)
            }
            (Some(Given::Pressure(Some(pressure))), conductance) => {
                let potential_at = |point: Point| {
                    Ok(problem.hydrostatics().given_potential(outlet.condition, pressure.at(&point, rounding)?, &point))
                };
                let density = conductance.as_ref().map(|own| own.positive_at(&centre, rounding)).transpose()?;
                (
                    if density.is_some() { Kind::Leaky } else { Kind::Pressure },
                    corners().map(potential_at).collect::<Result<_>>()?,
                    density.unwrap_or(0.0),
                )
            }
            _ => bail!(
                "a condition of \"exact\" is for `verify`; give boundary `{}` a value",
                physics.boundary_names[outlet.condition.name]
            ),
        };
        let facet = Facet { outlet, vertices, potentials, density: density * outlet.width };
        parts.entry((outlet.condition.name, kind, outlet.ridge.is_some())).or_default().push(facet);
    }
    for piece in problem.wall_pieces()?.into_iter().filter(|piece| piece.well < well_potentials.len()) {
        let vertices = problem.vertices_of(&piece.outlet);
        let skin = physics.wells[piece.well].skin;
        let (kind, density) = if skin > 0.0 { (Kind::Leaky, piece.conductance / skin) } else { (Kind::Pressure, 0.0) };
        let facet = Facet {
            outlet: piece.outlet,
            vertices,
            potentials: vec![well_potentials[piece.well]; vertices.len()],
            density,
        };
        parts
            .entry((physics.boundary_names.len() + piece.well, kind, piece.outlet.ridge.is_some()))
            .or_default()
            .push(facet);
    }
    let names: Vec<&String> =
        physics.boundary_names.iter().chain(physics.wells.iter().map(|well| &well.name)).collect();
    Ok(parts
        .into_iter()
        .map(|((name, kind, is_of_fractures), facets)| BoundaryPart {
            name: names[name],
            kind,
            is_of_fractures,
            facets,
        })
        .collect())
}
