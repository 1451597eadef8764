//! A steady MODFLOW 6 model of confined cells. Its layers count downward, and its rows from the north.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::drive::Drive;
use super::start::Cells;
use crate::error::Result;
use crate::export::Labels;
use crate::expr::span;
use crate::io::output::Output;
use crate::io::text::exact;
use crate::problem::Physics;

/// `ρ g` for a case without gravity, whose heads are then its pressures over this.
const WATER_WEIGHT: f64 = 9810.0;

pub fn write(cells: &Cells, drive: &Drive, physics: &Physics, output: &mut Output, folder: &Path) -> Result<PathBuf> {
    let lattice = &cells.lattice;
    let [columns, rows, layers] = lattice.counts;
    let weight = physics.specific_weight.unwrap_or(WATER_WEIGHT);
    let mut file = |name: &str, blocks: &[(&str, &str)]| {
        let block = |(title, body): &(&str, &str)| format!("BEGIN {title}\n{}\nEND {title}\n\n", body.trim_end());
        output.text(&folder.join(name), &blocks.iter().map(block).collect::<String>())
    };
    let id = |cell: usize| {
        let [i, j, k] = lattice.place(cell);
        format!("{} {} {}", layers - k, rows - j, i + 1)
    };
    let conductivities = |name: &str, axis: usize| {
        let mut text = format!("{name}\nINTERNAL\n");
        for row in cells.permeabilities.chunks(columns).rev() {
            row.iter().for_each(|own| _ = write!(text, "{:e} ", own[axis] * weight / physics.viscosity));
            text.push('\n');
        }
        text
    };
    let mut labels = Labels::default();
    let labels: Vec<String> = drive.names.iter().map(|name| labels.next(name)).collect();
    let [mut heads, mut inflows] = [String::new(), String::new()];
    let [low, high] = span(drive.contacts.iter().map(|own| own.potential / weight));
    for own in &drive.contacts {
        let conductance = own.conductance(&(cells.permeabilities[own.cell] / physics.viscosity)) * weight;
        heads += &format!("{} {} {conductance:e} {}\n", id(own.cell), exact(own.potential / weight), labels[own.name]);
    }
    for &(cell, _, rate, name) in &drive.inflows {
        inflows += &format!("{} {rate:e} {}\n", id(cell), labels[name]);
    }

    let level = |layer: usize| exact(lattice.origin.z + lattice.spacing.z * layer as f64);
    let bottoms: String = (0..layers).rev().map(|layer| format!("CONSTANT {}\n", level(layer))).collect();
    let sizes = format!(
        "DELR\nCONSTANT {}\nDELC\nCONSTANT {}\nTOP\nCONSTANT {}\nBOTM LAYERED\n{bottoms}",
        exact(lattice.spacing.x),
        exact(lattice.spacing.y),
        level(layers)
    );
    let origin = format!("XORIGIN {}\nYORIGIN {}", exact(lattice.origin.x), exact(lattice.origin.y));
    file(
        "model.dis",
        &[
            ("OPTIONS", &origin),
            ("DIMENSIONS", &format!("NLAY {layers}\nNROW {rows}\nNCOL {columns}")),
            ("GRIDDATA", &sizes),
        ],
    )?;
    let properties = format!(
        "ICELLTYPE\nCONSTANT 0\n{}{}{}",
        conductivities("K", 0),
        conductivities("K22", 1),
        conductivities("K33", 2)
    );
    file("model.npf", &[("OPTIONS", "SAVE_FLOWS"), ("GRIDDATA", &properties)])?;
    file("model.ic", &[("GRIDDATA", &format!("STRT\nCONSTANT {}", exact(low.midpoint(high))))])?;
    file(
        "model.oc",
        &[
            ("OPTIONS", "HEAD FILEOUT model.hds\nBUDGET FILEOUT model.cbc"),
            ("PERIOD 1", "SAVE HEAD ALL\nSAVE BUDGET ALL\nPRINT BUDGET ALL"),
        ],
    )?;
    let mut packages = String::from("DIS6 model.dis\nNPF6 model.npf\nIC6 model.ic\nOC6 model.oc\n");
    for (kind, list) in [("ghb", heads), ("wel", inflows)].iter().filter(|(_, list)| !list.is_empty()) {
        let count = format!("MAXBOUND {}", list.lines().count());
        file(&format!("model.{kind}"), &[("OPTIONS", "BOUNDNAMES"), ("DIMENSIONS", &count), ("PERIOD 1", list)])?;
        packages += &format!("{}6 model.{kind}\n", kind.to_uppercase());
    }
    file("model.nam", &[("OPTIONS", "SAVE_FLOWS"), ("PACKAGES", &packages)])?;
    file("model.tdis", &[("DIMENSIONS", "NPER 1"), ("PERIODDATA", "1.0 1 1.0")])?;
    // MODFLOW's tolerances are absolute, and so is a guard in its iterations, which stalls them at the rates of tight rock.
    // Scaled rows are in units of head. Only the changes of head are judged, as rounding limits the residual.
    let range = if high > low { high - low } else { 1.0 };
    let head = 1e-6 * range;
    let linear = format!(
        "INNER_MAXIMUM 2000\nINNER_DVCLOSE {:e}\nINNER_RCLOSE {range:e}\nLINEAR_ACCELERATION BICGSTAB\nSCALING_METHOD L2NORM\n\
         PRECONDITIONER_LEVELS 10\nPRECONDITIONER_DROP_TOLERANCE 1e-6",
        head / 10.0
    );
    file("model.ims", &[("NONLINEAR", &format!("OUTER_DVCLOSE {head:e}\nOUTER_MAXIMUM 100")), ("LINEAR", &linear)])?;
    file(
        "mfsim.nam",
        &[
            ("TIMING", "TDIS6 model.tdis"),
            ("MODELS", "GWF6 model.nam model"),
            ("EXCHANGES", ""),
            ("SOLUTIONGROUP 1", "IMS6 model.ims model"),
        ],
    )?;
    Ok(folder.join("mfsim.nam"))
}
