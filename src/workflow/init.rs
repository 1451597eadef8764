//! Writes a commented first case from a mesh's groups.

use std::path::{Path, PathBuf};

use super::import::{GroupSize, group_sizes};
use super::statistics::MeshStatistics;
use crate::case::{Case, Source};
use crate::error::{Error, Result, rounded};
use crate::geometry::Bounds;
use crate::io::output::Output;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{self, Finding};
use crate::progress::Observer;

const HEADER: &str = "\
# A first case for this mesh. The values are examples in SI units; any consistent units work.
# A later entry overrides an earlier one, and a value may be an expression in x, y and z.
";

const MODEL: &str = r#"
[model]
scheme = "vag-fe"      # or vag-cv, hfv
viscosity = 1e-3

[[matrix]]             # every cell
permeability = 1e-14   # or a diagonal [kx, ky, kz], or rows of a tensor
"#;

const FRACTURE_PROPERTIES: &str = "\
aperture = 1e-4
permeability = 1e-9    # along it; below the rock's, it is a barrier
";

const ABOUT_BOUNDARIES: &str = "
# What no entry selects is closed. Instead of `pressure`, give `inflow` (per area).
";

/// Writes the case file `target`. `group_array` is for a VTK mesh.
pub fn write_first_case(
    mesh_file: &Path,
    group_array: Option<&str>,
    target: &Path,
    observer: &dyn Observer,
) -> Result<MeshStatistics> {
    let source = Source::File { path: mesh_file.into(), group_array: group_array.map(String::from) };
    let mesh = Case::of_source(mesh_file, source).load(observer)?.connect(observer)?;
    Finding::forbid(diagnose::nonconforming(&mesh, |_| true))?;

    let relative_path = path_from(target, mesh_file)?;
    let mut text = format!("{HEADER}\n[mesh]\nfile = {}\n", quoted(&relative_path.to_string_lossy()));
    if let Some(name) = group_array {
        text += &format!("groups = {}\n", quoted(name));
    }
    text += &entries(&mesh);

    let mut output = Output::sparing([mesh_file]);
    output.text(target, &text)?;
    output.commit()?;
    MeshStatistics::of(&mesh)
}

/// A TOML string on one line.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text.replace('\u{7f}', " ")).to_string()
}

/// The relative path to `mesh` from the folder of the file `case`, which this creates.
fn path_from(case: &Path, mesh: &Path) -> Result<PathBuf> {
    let folder = std::path::absolute(case).map_err(Error::io("find", case))?.with_file_name("");
    std::fs::create_dir_all(&folder).map_err(Error::io("create the folder", &folder))?;
    let folder = folder.canonicalize().map_err(Error::io("find", &folder))?;
    let mesh = mesh.canonicalize().map_err(Error::io("find", mesh))?;

    let shared = folder.iter().zip(&mesh).take_while(|(a, b)| a == b).count();
    let mut path: PathBuf = folder.iter().skip(shared).map(|_| "..").collect();
    path.extend(mesh.iter().skip(shared));
    Ok(path)
}

fn entries(mesh: &Mesh) -> String {
    let mut text = String::from(MODEL);
    let mut spare_boundaries = String::new();
    for GroupSize { name, dimension, elements, interior_faces, .. } in group_sizes(mesh) {
        let name = quoted(&name);
        let holds_faces = dimension + 1 == mesh.dimension;
        if elements == 0 {
            continue;
        }
        if dimension == mesh.dimension {
            text += &format!("\n[[matrix]]             # {elements} cells\ngroup = {name}\npermeability = 1e-14\n");
        } else if holds_faces && interior_faces == elements {
            text += &format!("\n[[fracture]]           # {elements} faces\ngroup = {name}\n{FRACTURE_PROPERTIES}");
        } else if holds_faces && interior_faces == 0 {
            spare_boundaries +=
                &format!("\n# [[boundary]]         # {elements} faces\n# group = {name}\n# pressure = 0\n");
        } else if holds_faces {
            text += &format!("\n# {name} has both interior and boundary faces; narrow it with `where` to use it.\n");
        }
    }
    let axis = mesh.axes()[0].iamax();
    text += ABOUT_BOUNDARIES;
    text += &format!("[[boundary]]\nname = \"inlet\"\n{}\npressure = 1e5\n\n", side_selector(mesh, axis, false));
    text += &format!("[[boundary]]\nname = \"outlet\"\n{}\npressure = 0\n", side_selector(mesh, axis, true));
    text + &spare_boundaries
}

/// Selects the domain's lower or upper side along an axis. Where that is not flat, it selects the
/// boundary of that quarter of the domain.
fn side_selector(mesh: &Mesh, axis: usize, is_upper: bool) -> String {
    let side = 2 * axis + usize::from(is_upper);
    if mesh.boundary_faces().iter().any(|&face| mesh.box_side(face as usize) == Some(side)) {
        return format!("group = \"{}\"", Bounds::SIDES[side]);
    }
    let (comparison, share) = if is_upper { (">", 0.75) } else { ("<", 0.25) };
    let level = mesh.bounds.min[axis] + mesh.bounds.extent()[axis] * share;
    format!("where = \"{} {comparison} {}\"", ["x", "y", "z"][axis], rounded(level, 10))
}
