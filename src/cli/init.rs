use std::path::{Path, PathBuf};

use super::import::group_sizes;
use super::input::Input;
use super::{Console, Summary};
use crate::case::Source;
use crate::error::{Error, Result, bail, ensure, rounded};
use crate::geometry::Bounds;
use crate::io::output::Output;
use crate::mesh::Mesh;
use crate::mesh::diagnose::{self, Finding};

/// Write a commented case file from a mesh's groups, ready to solve and to edit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fissura init block.msh -o case.toml")]
pub struct Init {
    #[command(flatten)]
    input: Input,
    /// The case file to write [default: the mesh's name with .toml, here]
    #[arg(short, long, value_name = "CASE")]
    output: Option<PathBuf>,
    /// Replace the case file if it exists
    #[arg(long)]
    force: bool,
}

impl Init {
    pub fn run(self, console: &Console) -> Result<Summary> {
        let case = self.input.case(console)?;
        let (Source::File { path, group_array }, false) = (&case.source, self.input.is_case()) else {
            bail!("{} is a case already; `init` takes a mesh", case.name);
        };
        let target =
            self.output.unwrap_or_else(|| Path::new(path.file_name().unwrap_or_default()).with_extension("toml"));
        ensure!(
            self.force || !target.exists(),
            "{} exists; choose another name with -o, or replace it with --force",
            target.display()
        );
        let mesh = case.load(console)?.connect(console)?;
        Finding::forbid(diagnose::nonconforming(&mesh, |_| true))?;
        let mut text = format!(
            "# A first case for this mesh. The values are examples in SI units; any consistent units work.\n\
             # A later entry overrides an earlier one, and a value may be an expression in x, y and z.\n\n\
             [mesh]\nfile = {}\n",
            quoted(&path_from(&target, path)?.to_string_lossy())
        );
        text.extend(group_array.iter().map(|name| format!("groups = {}\n", quoted(name))));
        let (mut summary, mut output) = (Summary::of_mesh(&mesh)?, Output::sparing(&case.files));
        output.text(&target, &(text + &entries(&mesh)))?;
        summary.wrote(&target);
        summary.line("next", format!("edit it, then run: fissura solve {}", target.display()));
        output.commit().map(|()| summary)
    }
}

/// A TOML string on one line.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text.replace('\u{7f}', " ")).to_string()
}

/// The relative path to `mesh` from the folder of the file `case`.
fn path_from(case: &Path, mesh: &Path) -> Result<PathBuf> {
    let folder = std::path::absolute(case).map_err(Error::io("find", case))?.with_file_name("");
    std::fs::create_dir_all(&folder).map_err(Error::io("create the folder", &folder))?;
    let (folder, mesh) = (
        folder.canonicalize().map_err(Error::io("find", &folder))?,
        mesh.canonicalize().map_err(Error::io("find", mesh))?,
    );
    let shared = folder.iter().zip(&mesh).take_while(|(a, b)| a == b).count();
    Ok(folder.iter().skip(shared).map(|_| "..".as_ref()).chain(mesh.iter().skip(shared)).collect())
}

fn entries(mesh: &Mesh) -> String {
    let mut text = String::from(
        "\n[model]\nscheme = \"vag-fe\"      # or vag-cv, hfv\nviscosity = 1e-3\n\n\
         [[matrix]]             # every cell\npermeability = 1e-14   # or a diagonal [kx, ky, kz], or rows of a tensor\n",
    );
    let mut named_boundaries = String::new();
    for (group, count, interior) in group_sizes(mesh).into_iter().filter(|&(_, count, _)| count > 0) {
        let name = quoted(&group.name);
        let fracture = "aperture = 1e-4\npermeability = 1e-9    # along it; below the rock's, it is a barrier\n";
        match mesh.dimension.checked_sub(group.dimension) {
            Some(0) => {
                text += &format!("\n[[matrix]]             # {count} cells\ngroup = {name}\npermeability = 1e-14\n")
            }
            Some(1) if interior == count => {
                text += &format!("\n[[fracture]]           # {count} faces\ngroup = {name}\n{fracture}")
            }
            Some(1) if interior == 0 => {
                named_boundaries +=
                    &format!("\n# [[boundary]]         # {count} faces\n# group = {name}\n# pressure = 0\n")
            }
            Some(1) => {
                text += &format!("\n# {name} has both interior and boundary faces; narrow it with `where` to use it.\n")
            }
            _ => {}
        }
    }
    text += "\n# What no entry selects is closed. Instead of `pressure`, give `inflow` (per area).\n";
    let (axis, faces) = (mesh.axes()[0].iamax(), mesh.boundary_faces());
    for (side, name, pressure) in [(2 * axis, "inlet", "1e5"), (2 * axis + 1, "outlet", "0")] {
        // A domain without a flat side there gets the boundary on that quarter.
        let selector = if faces.iter().any(|&face| mesh.box_side(face as usize) == Some(side)) {
            format!("group = \"{}\"", Bounds::SIDES[side])
        } else {
            let level = mesh.bounds.min[axis] + mesh.bounds.extent()[axis] * [0.25, 0.75][side % 2];
            format!("where = \"{} {} {}\"", ["x", "y", "z"][axis], ["<", ">"][side % 2], rounded(level, 10))
        };
        text +=
            &format!("[[boundary]]\nname = \"{name}\"\n{selector}\npressure = {pressure}\n{}", ["\n", ""][side % 2]);
    }
    text + &named_boundaries
}
