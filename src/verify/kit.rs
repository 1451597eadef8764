//! The manufactured data as other programs take them: formulas for each region, and loads at the vertices.

use std::collections::hash_map::{Entry, HashMap};

use super::exact::Exact;
use super::manufacture::{Manufacturer, Purpose};
use crate::error::{Result, bail, ensure};
use crate::expr::{Expr, Graph, Language};
use crate::geometry::show;
use crate::index::{ElementId, FaceSide, RidgeId};
use crate::problem::Problem;
use crate::scheme::{Discretization, Local, Scheme, Site};
use crate::solve::loads::Loads;
use crate::table::{Interner, widen};

/// What an exact solution needs besides sources in the rock and the fractures, and given pressures and inflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct UnusualLoad {
    pub kind: &'static str,
    pub message: &'static str,
}

/// In the order of [`Manufacturer::has_jumps_and_defects`] and [`Manufacturer::needed_loads`].
const UNUSUAL_LOADS: [(&str, &str); 7] = [
    ("jump", "the pressure jumps at a fracture, so a program with one pressure there cannot solve this case"),
    (
        "exchange",
        "the solution does not obey the law of exchange, so each side of a fracture needs a source of its own",
    ),
    ("interface", "the flux jumps between regions of the rock, which needs a source on those faces"),
    ("tip", "the buried rim of a fracture needs a source"),
    ("intersection", "an intersection of fractures needs a source"),
    ("kink", "the flux jumps within a fracture, which needs a source on those edges"),
    ("edge", "a fracture needs an inflow where it ends on a boundary without a given pressure"),
];

/// For linear elements with one pressure across each fracture.
pub struct NodalData {
    /// At a vertex of a fracture, it is the fracture's.
    pub exact: Vec<f64>,
    /// All sources and inflows, integrated against each vertex's basis function.
    pub loads: Vec<f64>,
}

/// The formulas of all levels. A region is a part of the rock or of the fractures that has one set of them.
#[derive(Default)]
pub struct Regions {
    /// Of the rock and of the fractures, by the text of their formulas.
    numbers: [Interner<String>; 2],
    /// Each with its name, such as `matrix_1_source`.
    pub formulas: Vec<(String, Expr)>,
}

/// The data on one mesh of simplices.
pub struct KitLevel {
    pub nodal: NodalData,
    /// For each element, the number of its region, and the places of its pressure and its source in the formulas.
    pub regions: Vec<[usize; 3]>,
    pub unusual_loads: Vec<UnusualLoad>,
}

impl KitLevel {
    pub fn new(problem: &Problem, regions: &mut Regions) -> Result<Self> {
        let exact = Exact::new(problem)?;
        let (_, scheme) = Scheme::VagFe.discretize(problem);
        let manufacturer = Manufacturer::new(&exact, &*scheme, Purpose::Solving)?;
        let are_needed = manufacturer.has_jumps_and_defects()?.into_iter().chain(manufacturer.needed_loads()?);
        let needed = UNUSUAL_LOADS.into_iter().zip(are_needed).filter(|(_, is_needed)| *is_needed);
        Ok(Self {
            unusual_loads: needed.map(|((kind, message), _)| UnusualLoad { kind, message }).collect(),
            nodal: NodalData {
                exact: exact_at_vertices(&exact)?,
                loads: loads_at_vertices(problem, &*scheme, &manufacturer)?,
            },
            regions: regions.of_elements(&exact)?,
        })
    }
}

fn exact_at_vertices(exact: &Exact) -> Result<Vec<f64>> {
    let (domain, mesh) = (&exact.problem.domain, exact.problem.mesh());
    let mut last_elements = vec![ElementId::cell(0); mesh.vertex_count()];
    for element in (0..domain.element_count()).map(|number| domain.element(number)) {
        widen(domain.corners_of(element)).for_each(|vertex| last_elements[vertex] = element);
    }
    let mut pressures = Vec::new();
    for (point, element) in mesh.points.iter().zip(last_elements) {
        let medium = exact.in_element(element);
        let limit =
            medium.pressure.continued_to(&point.lerp(&domain.centre_of(element), 1e-3), point, mesh.bounds.rounding());
        pressures.push(limit.unwrap_or_else(|| medium.pressure.at(point, mesh.bounds.rounding())));
        ensure!(
            pressures.last().is_some_and(|own| own.is_finite()),
            "{} has no finite value at the vertex {}",
            medium.place,
            show(point)
        );
    }
    Ok(pressures)
}

/// A linear basis function is one of VAG's functions too, whose unknowns are its values where they stand.
fn loads_at_vertices(problem: &Problem, scheme: &dyn Discretization, manufacturer: &Manufacturer) -> Result<Vec<f64>> {
    let (domain, mesh) = (&problem.domain, problem.mesh());
    let mut of_unknowns = Loads::new(problem, scheme)?.of_unknowns;
    manufacturer.add_loads(&mut of_unknowns)?;
    let elements = (0..domain.element_count()).map(|number| domain.element(number));
    let crossings = RidgeId::up_to(domain.network.ridges.len()).map(|ridge| domain.first_branch_at(ridge));
    let crossings = crossings.map(|branch| (Site::Crossing(branch), ElementId::Fracture(branch.face)));
    let mut loads = vec![0.0; mesh.vertex_count()];
    let mut local = Local::default();
    for (site, element) in elements.map(|element| (element.into(), element)).chain(crossings) {
        scheme.reconstruct(site, &mut local);
        let corners = domain.corners_of(element);
        for (&unknown, position) in local.unknowns.iter().zip(scheme.positions(site, &local)) {
            let load = std::mem::take(&mut of_unknowns[unknown]);
            for (vertex, weight) in widen(corners).zip(mesh.simplex_at(corners).barycentric(&position)) {
                loads[vertex] += weight * load;
            }
        }
    }
    Ok(loads)
}

impl Regions {
    fn of_elements(&mut self, exact: &Exact) -> Result<Vec<[usize; 3]>> {
        let (domain, mesh) = (&exact.problem.domain, exact.problem.mesh());
        let mut known = HashMap::new();
        let mut regions = Vec::new();
        for cell in domain.cells() {
            let rock = exact.in_cell(cell);
            let key = [rock; 3].map(std::ptr::from_ref);
            if let Entry::Vacant(entry) = known.entry(key) {
                let [x, y, z] = rock.flux();
                let formulas = [
                    ("exact", rock.pressure.clone()),
                    ("source", rock.divergence().clone()),
                    ("flux_x", x),
                    ("flux_y", y),
                    ("flux_z", z),
                ];
                entry.insert(self.add(false, formulas.into())?);
            }
            regions.push(known[&key]);
        }
        for face in domain.fracture_faces() {
            let mut rocks = FaceSide::BOTH.map(|side| exact.in_cell(domain.cell_beside(domain.mesh_face(face), side)));
            if !domain.network.faces_forward(face.index()) {
                rocks.reverse();
            }
            let fracture = exact.in_fracture(face);
            let key = [fracture, rocks[0], rocks[1]].map(std::ptr::from_ref);
            if let Entry::Vacant(entry) = known.entry(key) {
                // The divergence along the fracture, less what enters from the rock.
                let mut graph = Graph::default();
                let mut source = graph.import(fracture.divergence());
                for (rock, sign) in rocks.into_iter().zip([-1.0, 1.0]) {
                    let into_rock = domain.network.forward_normal(mesh, face.index()) * sign;
                    let flux = rock
                        .flux()
                        .map(|part| graph.import(&part.chosen_at(&(into_rock * 2.0 * mesh.bounds.rounding()))));
                    let normal = [0, 1, 2].map(|axis| graph.constant(into_rock[axis] + 0.0));
                    let outflow = graph.dot(&normal, &flux);
                    source = graph.add(source, outflow);
                }
                entry.insert(
                    self.add(true, vec![("exact", fracture.pressure.clone()), ("source", graph.compile(&[source]))])?,
                );
            }
            regions.push(known[&key]);
        }
        Ok(regions)
    }

    /// The formulas start with the pressure and the source.
    fn add(&mut self, is_fracture: bool, formulas: Vec<(&str, Expr)>) -> Result<[usize; 3]> {
        let Some(code) = formulas.iter().map(|(_, expr)| expr.code(Language::C, 0.0)).collect::<Option<Vec<_>>>()
        else {
            bail!(
                "the manufactured sources depend on a field, which no formula can hold; use an expression in its place"
            );
        };
        let number = 1 + self.numbers[usize::from(is_fracture)].number(format!("{code:?}")) as usize;
        let name_of = |what: &str| format!("{}_{number}_{what}", if is_fracture { "fracture" } else { "matrix" });
        let known = self.formulas.iter().position(|(name, _)| *name == name_of("exact"));
        let first = known.unwrap_or(self.formulas.len());
        self.formulas
            .extend(formulas.into_iter().filter(|_| known.is_none()).map(|(what, expr)| (name_of(what), expr)));
        Ok([number, first, first + 1])
    }
}
