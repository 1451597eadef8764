//! Matches items that several ranks hold, such as the unknowns on the border between parts.
//!
//! An item is named by the first cell that touches it and its place there. Parts keep the order of
//! the whole mesh and hold every cell around their own vertices, so they agree on that name without
//! talking. The item belongs to that cell's rank.

use crate::comm::Communicator;
use crate::error::{Result, invalid};
use crate::mesh::Mesh;
use crate::scheme::{Form, Site};
use crate::table::{NONE, Table, widen};

/// A cell of this part and a place in it; the cell is [`NONE`] for an item not in use.
pub type Name = [u32; 2];

pub struct Sharing {
    /// For each rank, the items here that it owns, and the own items that it holds too.
    borrowed: Vec<Vec<u32>>,
    lent: Vec<Vec<u32>>,
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only hypre numbers rows by owner"))]
    pub is_own: Vec<bool>,
}

impl Sharing {
    pub fn new(mesh: &Mesh, names: &[Name]) -> Result<Self> {
        let comm = mesh.comm();
        let (mut borrowed, mut requests, mut own) =
            (vec![Vec::new(); comm.size()], vec![Vec::new(); comm.size()], Vec::new());
        let mut is_own = vec![false; names.len()];
        for (item, &[cell, place]) in (0u32..).zip(names).filter(|(_, name)| name[0] != NONE) {
            let (owner, key) = (mesh.cell_owner(cell as usize), [mesh.cell_number(cell as usize), place.into()]);
            if owner == comm.rank() {
                is_own[item as usize] = true;
                own.push((key, item));
            } else {
                borrowed[owner].push(item);
                requests[owner].extend(key);
            }
        }
        own.sort_unstable();
        let find = |key: &[u64; 2]| own.binary_search_by_key(key, |entry| entry.0).ok().map(|at| own[at].1);
        let lent = comm
            .exchange(requests)?
            .iter()
            .map(|keys| keys.as_chunks().0.iter().map(find).collect())
            .collect::<Option<_>>();
        let lent = lent.ok_or_else(|| invalid!("the parts do not fit together; run `fissura partition` again"))?;
        Ok(Self { borrowed, lent, is_own })
    }

    /// Gives every holder of an item the owner's value.
    pub fn spread<T: bytemuck::Pod>(&self, comm: &dyn Communicator, values: &mut [T]) -> Result<()> {
        transfer(comm, &self.lent, &self.borrowed, values, |value, received| *value = received)
    }

    /// Gives every holder of an item the sum of all their values.
    pub fn sum(&self, comm: &dyn Communicator, values: &mut [f64]) -> Result<()> {
        transfer(comm, &self.borrowed, &self.lent, values, |value, received| *value += received)?;
        self.spread(comm, values)
    }
}

/// `T` has 64 bits.
fn transfer<T: bytemuck::Pod>(
    comm: &dyn Communicator,
    from: &[Vec<u32>],
    to: &[Vec<u32>],
    values: &mut [T],
    merge: impl Fn(&mut T, T),
) -> Result<()> {
    let outgoing = from.iter().map(|items| widen(items).map(|item| bytemuck::cast(values[item])).collect()).collect();
    for (items, received) in to.iter().zip(comm.exchange(outgoing)?) {
        widen(items).zip(received).for_each(|(item, bits)| merge(&mut values[item], bytemuck::cast(bits)));
    }
    Ok(())
}

/// Names items by the first row of a table that holds them. `cell_of` gives a row's cell and a
/// number that tells apart the rows of one cell.
pub fn name_by_rows(names: &mut [Name], table: &Table, cell_of: impl Fn(usize) -> [u32; 2]) {
    let unnamed: Vec<bool> = names.iter().map(|name| name[0] == NONE).collect();
    for (row, items) in table.rows().enumerate() {
        let [cell, facet] = cell_of(row);
        for (place, item) in (0..).zip(widen(items)).filter(|&(_, item)| unnamed[item]) {
            names[item] = names[item].min([cell, facet << 16 | place]);
        }
    }
}

/// A fracture face's first cell, and one more than its place among that cell's faces.
pub fn fracture_cell(form: &Form, index: usize) -> [u32; 2] {
    let (mesh, face) = (form.problem.mesh(), form.problem.domain.network.face(index));
    let cell = mesh.face_cells[face][0];
    [cell, 1 + crate::table::slot_of(&mesh.cell_faces[cell as usize], face as u32) as u32]
}

/// The name of every unknown. Fracture faces come first: a ghost cell may not see all of its own,
/// which would shift the places of its unknowns.
pub fn unknown_names(form: &Form) -> Vec<Name> {
    let (scheme, network) = (&form.scheme, &form.problem.domain.network);
    let mut names = vec![[NONE; 2]; scheme.unknown_count()];
    let of_faces = Table::build(network.faces.len(), |index, row| {
        let traces = [0, 1].map(|side| Site::Trace { face: network.face(index), side });
        traces.into_iter().chain([Site::Fracture(index)]).for_each(|site| scheme.unknowns(site, row));
        for (slot, ridge) in widen(&network.face_ridges[index]).enumerate() {
            let is_crossing = network.ridges[ridge].kind == crate::network::RidgeKind::Intersection;
            scheme
                .unknowns(if is_crossing { Site::Crossing { index, slot } } else { Site::Ridge { index, slot } }, row);
        }
    });
    name_by_rows(&mut names, &of_faces, |index| fracture_cell(form, index));
    let of_cells = Table::build(form.problem.mesh().cell_count(), |cell, row| scheme.unknowns(Site::Cell(cell), row));
    name_by_rows(&mut names, &of_cells, |cell| [cell as u32, 0]);
    names
}
