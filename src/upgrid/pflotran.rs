//! PFLOTRAN's input: the cells' properties in HDF5, and a deck with a condition for each set of faces that has one value.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hdf5_pure::FileBuilder;

use super::drive::Drive;
use super::start::Cells;
use crate::error::{Result, ensure};
use crate::expr::span;
use crate::geometry::Point;
use crate::io::output::Output;
use crate::io::text::exact;
use crate::problem::Physics;

/// The least pressure in the deck. It is above the atmosphere's, below which the rock would drain.
const LEAST_PRESSURE: f64 = 2e5;
/// Keeps every cell's pore volume positive.
const LEAST_POROSITY: f64 = 1e-9;

pub fn write(cells: &Cells, drive: &Drive, physics: &Physics, output: &mut Output, folder: &Path) -> Result<PathBuf> {
    let lattice = &cells.lattice;
    let leaky = drive.contacts.iter().find(|own| own.resistance > 0.0).map(|own| &drive.names[own.name]);
    ensure!(
        leaky.is_none(),
        "the deck for PFLOTRAN cannot have the `conductance` of boundary `{}`; leave that out",
        leaky.map_or("", |name| name)
    );
    let mut arrays = FileBuilder::new();
    arrays.create_dataset("Cell Ids").with_i32_data(&(1..=lattice.len() as i32).collect::<Vec<_>>());
    for (axis, name) in ["permX", "permY", "permZ"].into_iter().enumerate() {
        arrays
            .create_dataset(name)
            .with_f64_data(&cells.permeabilities.iter().map(|own| own[axis]).collect::<Vec<_>>());
    }
    arrays
        .create_dataset("porosity")
        .with_f64_data(&cells.porosities.iter().map(|own| own.max(LEAST_POROSITY)).collect::<Vec<_>>());
    output.file(&folder.join("grid.h5"), |out| arrays.finish_to(out).map_err(std::io::Error::other))?;

    let [low, high] = span(drive.contacts.iter().map(|own| own.potential));
    let offset = LEAST_PRESSURE - low;
    let mut faces: BTreeMap<_, String> = BTreeMap::new();
    // A face that a pressure covers for less than half is closed.
    for own in drive.contacts.iter().filter(|own| own.factor >= lattice.half_factor(own.side / 2)) {
        *faces.entry(("LIQUID_PRESSURE", "DIRICHLET", format!("{:.12e}", own.potential + offset))).or_default() +=
            &format!("{} {}\n", own.cell + 1, own.side + 1);
    }
    for &(cell, side, rate, _) in &drive.inflows {
        let flux = rate * lattice.spacing[side / 2] / lattice.volume();
        *faces.entry(("LIQUID_FLUX", "NEUMANN", format!("{flux:.3e}"))).or_default() +=
            &format!("{} {}\n", cell + 1, side + 1);
    }
    let mut conditions = String::new();
    for (number, ((quantity, kind, value), list)) in (1..).zip(faces) {
        output.text(&folder.join(format!("faces/{number}.txt")), &list)?;
        conditions += &format!(
            "\nREGION faces_{number}\n  FILE faces/{number}.txt\nEND\nFLOW_CONDITION value_{number}\n  TYPE\n    {quantity} {kind}\n  /\n  \
             {quantity} {value}\nEND\nBOUNDARY_CONDITION boundary_{number}\n  FLOW_CONDITION value_{number}\n  REGION faces_{number}\nEND\n"
        );
    }
    let text_of = |point: Point| <[f64; 3]>::from(point).map(exact).join(" ");
    let upper = lattice.origin + lattice.spacing.component_mul(&Point::from(lattice.counts.map(|count| count as f64)));
    let slots = [
        ("@offset@", exact(offset)),
        ("@counts@", lattice.counts.map(|count| count.to_string()).join(" ")),
        ("@lower@", text_of(lattice.origin)),
        ("@upper@", text_of(upper)),
        ("@viscosity@", exact(physics.viscosity)),
        ("@start@", exact(low.midpoint(high) + offset)),
        ("@conditions@", conditions),
    ];
    let deck =
        slots.iter().fold(include_str!("pflotran.in").to_owned(), |text, (slot, filling)| text.replace(slot, filling));
    output.text(&folder.join("pflotran.in"), &deck)?;
    Ok(folder.join("pflotran.in"))
}
