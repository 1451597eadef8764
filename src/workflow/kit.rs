//! A kit: the meshes and the manufactured data on which another program runs a convergence study.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::export::with_splittable_fractures;
use super::saved_mesh::elements_to_save;
use super::verify::{VerifyRequest, mesh_family};
use crate::case::Case;
use crate::error::{Result, bail, ensure};
use crate::export::{ExportFormat, Model};
use crate::expr::{Expr, Language};
use crate::io::MeshFile;
use crate::io::output::{Output, require_usable_folder};
use crate::io::text::xml;
use crate::problem::Problem;
use crate::progress::{Observer, begin_stage, stop_if_cancelled};
use crate::report::as_text;
use crate::results::View;
use crate::table::{sorted_set, widen};
use crate::verify::{KitLevel, Regions, UnusualLoad};

/// A kit that has been written. It serializes to the JSON of `fissura verify --kit`.
#[derive(Debug, Serialize)]
pub struct Kit {
    pub(crate) case: String,
    pub(crate) levels: Vec<Level>,
    pub(crate) unusual_loads: Vec<UnusualLoad>,
    #[serde(serialize_with = "as_text")]
    pub(crate) output: PathBuf,
}

#[derive(Debug, Serialize)]
pub struct Level {
    #[serde(serialize_with = "as_text")]
    pub folder: PathBuf,
    pub cells: usize,
}

impl Kit {
    /// The folder of each level.
    pub fn levels(&self) -> impl Iterator<Item = &Path> {
        self.levels.iter().map(|level| level.folder.as_path())
    }

    /// A sentence on each load that an ordinary program cannot take.
    pub fn unusual_loads(&self) -> impl Iterator<Item = &str> {
        self.unusual_loads.iter().map(|load| load.message)
    }
}

impl Case {
    /// Writes the mesh and the manufactured data of each of the request's levels, and with a `format` also a model for
    /// that program.
    pub fn write_kit(
        &self,
        request: &VerifyRequest,
        format: Option<ExportFormat>,
        folder: impl AsRef<Path>,
        observer: &dyn Observer,
    ) -> Result<Kit> {
        self.require_rock("`verify`")?;
        let folder = folder.as_ref();
        require_usable_folder(folder)?;
        let case = Self { physics: Arc::new(self.physics.for_verification()?), ..self.clone() };
        ensure!(case.physics.has_exact(), "a kit needs `exact` expressions in {}; or name a built-in case", case.name);
        if let Some(place) = case.physics.source_places().next() {
            bail!("{place}: a kit derives all sources from `exact`; leave this one out");
        }
        let mut kit =
            Kit { case: case.name.clone(), levels: Vec::new(), unusual_loads: Vec::new(), output: folder.into() };
        let mut output = Output::sparing([&case.files[..], &request.meshes].concat());
        let mut regions = Regions::default();
        let mut rounding = 0.0;
        for (number, source) in (1..).zip(mesh_family(&case, request)?) {
            let (mut problem, _) = Self { source, ..case.clone() }.problem_observed(observer)?.in_simplices()?;
            begin_stage(observer, "manufacturing loads")?;
            if format.is_some_and(ExportFormat::splits_nodes) {
                problem = with_splittable_fractures(problem)?;
            }
            let level = KitLevel::new(&problem, &mut regions)?;
            let model = Model::new(&problem, &[], format == Some(ExportFormat::Porepy), Some(&level.nodal))?;
            let folder = folder.join(format!("level-{number}"));
            write_arrays(&model, &level, &regions, &mut output, &folder)?;
            if let Some(format) = format {
                format.write(&model, &mut output, &folder.join(crate::choice::name(format)), observer)?;
            }
            rounding = problem.mesh().bounds.rounding();
            kit.unusual_loads = sorted_set([kit.unusual_loads, level.unusual_loads].concat());
            kit.levels.push(Level { folder, cells: problem.mesh().cell_count() });
        }
        for (name, language) in
            [("py", Language::Python), ("h", Language::C), ("i", Language::FParser), ("xml", Language::ExprTk)]
        {
            output.text(
                &folder.join("formulas").with_extension(name),
                &source_file(&regions.formulas, language, rounding),
            )?;
        }
        stop_if_cancelled(observer)?;
        output.commit_listed(folder, "kit")?;
        kit.unusual_loads().for_each(|message| observer.warning(message));
        Ok(kit)
    }
}

/// Three grids that share all their points, and the mesh with its groups.
fn write_arrays(model: &Model, level: &KitLevel, regions: &Regions, output: &mut Output, folder: &Path) -> Result<()> {
    let problem: &Problem = model.problem;
    let (domain, mesh) = (&problem.domain, problem.mesh());
    let rounding = mesh.bounds.rounding();
    let mut is_given = vec![0_i64; mesh.vertex_count()];
    for outlet in problem.outlets().iter().filter(|outlet| outlet.condition.fixes_pressure()) {
        widen(problem.vertices_of(outlet)).for_each(|vertex| is_given[vertex] = 1);
    }
    let mut matrix = View::cells(mesh, (0..mesh.cell_count() as u32).collect());
    let mut fractures = View::faces(mesh, domain.network.faces.clone());
    fractures.items = (mesh.cell_count() as u32..domain.element_count() as u32).collect();
    for view in [&mut matrix, &mut fractures] {
        let at_centre = |element: usize, formula: usize| {
            regions.formulas[level.regions[element][formula]].1.at(&domain.centre_of(domain.element(element)), rounding)
        };
        view.add("region", |element| level.regions[element][0] as i64);
        view.add("exact", |element| at_centre(element, 1));
        view.add("source", |element| at_centre(element, 2));
        for (row, name) in ["mobility_x", "mobility_y", "mobility_z"].into_iter().enumerate() {
            view.add(name, |element| model.properties(element).permeability.column(row) / problem.physics.viscosity);
        }
    }
    fractures.add("aperture", |element| model.properties(element).aperture);
    fractures
        .add("normal_mobility", |element| model.properties(element).normal_permeability / problem.physics.viscosity);
    let mut boundary = View::faces(mesh, problem.assignment.boundary.clone());
    boundary
        .add("given", |face| i64::from(problem.condition_on(face as u32, 0).is_some_and(|own| own.fixes_pressure())));
    boundary.add("region", |face| level.regions[mesh.face_cells[face][0] as usize][0] as i64);
    for (name, mut view) in [("matrix.vtu", matrix), ("fractures.vtu", fractures), ("boundary.vtu", boundary)] {
        view.grid.add_point_array("exact", level.nodal.exact.clone());
        view.grid.add_point_array("load", level.nodal.loads.clone());
        view.grid.add_point_array("given", is_given.clone());
        if !view.items.is_empty() {
            output.file(&folder.join(name), |out| view.grid.write_xml(out))?;
        }
    }
    let path = folder.join("mesh.msh");
    let file = MeshFile::new(&path, false)?;
    file.write(output, &elements_to_save(mesh, &problem.assignment, &problem.physics, &file), None)
}

fn source_file(formulas: &[(String, Expr)], language: Language, rounding: f64) -> String {
    const ABOUT: &str = "The exact pressure, the source and the flux in each region. A fracture's source is per area.";
    let (mut text, end) = match language {
        Language::Python => (format!("\"\"\"{ABOUT}\"\"\"\n\nimport numpy as np\n"), ""),
        Language::C => (format!("/* {ABOUT} */\n#include <math.h>\n"), ""),
        Language::FParser => (format!("# {ABOUT}\n[Functions]\n"), "[]\n"),
        Language::ExprTk => (format!("<!-- {ABOUT} -->\n<parameters>\n"), "</parameters>\n"),
    };
    for (name, (terms, value)) in
        formulas.iter().filter_map(|(name, expr)| Some((name, expr.code(language, rounding)?)))
    {
        let lines =
            |line: fn(&str, &str) -> String| terms.iter().map(|(name, term)| line(name, term)).collect::<String>();
        text += &match language {
            Language::Python => {
                let lines = lines(|name, term| format!("    {name} = {term}\n"));
                format!(
                    "\n\ndef {name}(x, y, z=0.0):\n{lines}    return {value} + np.zeros(np.broadcast(x, y, z).shape)\n"
                )
            }
            Language::C => {
                let lines = lines(|name, term| format!("    const double {name} = {term};\n"));
                format!(
                    "\nstatic inline double {name}(double x, double y, double z) {{\n{lines}    return {value};\n}}\n"
                )
            }
            Language::FParser => {
                let lines = lines(|name, term| format!("{name} := {term}; "));
                format!("  [{name}]\n    type = ParsedFunction\n    expression = '{lines}{value}'\n  []\n")
            }
            Language::ExprTk => {
                let code = xml(&(lines(|name, term| format!("var {name} := {term}; ")) + &value));
                format!(
                    "  <parameter><name>{name}</name><type>Function</type><expression>{code}</expression></parameter>\n"
                )
            }
        };
    }
    text + end
}
