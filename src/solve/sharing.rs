//! Matches items that several ranks hold, such as the unknowns on the border between parts.
//!
//! An item is known by its *anchor*: the first cell that touches it, and its place there. Parts keep the
//! order of the whole mesh and hold every cell around their own vertices, so they agree on the anchor
//! without talking. The item belongs to that cell's rank.

use crate::comm::Communicator;
use crate::error::{Result, bail};
use crate::index::{CellId, FaceSide, FractureFaceId, PerUnknown, UnknownId};
use crate::mesh::Mesh;
use crate::network::Domain;
use crate::problem::Problem;
use crate::scheme::{Discretization, Site};
use crate::table::{NONE, Table, slot_of, widen};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Anchor {
    /// A cell of this part, or without rock a face.
    cell: u32,
    /// The upper half is 0 in the cell itself, or else one more than the number of a face among the
    /// cell's. The lower half is the item's place in that cell or face.
    place: u32,
}

impl Anchor {
    /// For an item that is not in use. It comes after every other anchor.
    pub const UNUSED: Self = Self { cell: NONE, place: NONE };

    /// In place of a cell, for an item that every rank holds and the first one owns.
    const EVERYWHERE: u32 = NONE - 1;

    /// That of a cell's first item.
    pub fn of_cell(cell: CellId) -> Self {
        Self { cell: cell.stored(), place: 0 }
    }

    /// That of a fracture face's first item.
    pub fn of_fracture_face(domain: &Domain, fracture_face: FractureFaceId) -> Self {
        let face = domain.mesh_face(fracture_face);
        if !domain.mesh.has_rock() {
            return Self { cell: face.stored(), place: 0 };
        }
        let cell = domain.cell_beside(face, FaceSide::First);
        let face_number = slot_of(&domain.mesh.cell_faces[cell.index()], face.stored()) as u32;
        Self { cell: cell.stored(), place: (face_number + 1) << 16 }
    }

    /// Whether the item belongs to this rank.
    pub fn is_own(self, mesh: &Mesh) -> bool {
        self != Self::UNUSED && self.owner(mesh) == mesh.comm().rank()
    }

    fn owner(self, mesh: &Mesh) -> usize {
        if self.cell == Self::EVERYWHERE { 0 } else { mesh.cell_owner(self.cell as usize) }
    }

    /// The anchor in the numbers of the whole mesh.
    fn global(self, mesh: &Mesh) -> [u64; 2] {
        let cell = if self.cell == Self::EVERYWHERE { u64::MAX } else { mesh.cell_number(self.cell as usize) };
        [cell, self.place.into()]
    }
}

pub struct Sharing {
    /// For each rank, the items here that it owns.
    borrowed: Vec<Vec<u32>>,
    /// For each rank, the own items that it holds too, in the order of its `borrowed`.
    lent: Vec<Vec<u32>>,
    #[cfg_attr(not(feature = "mpi"), expect(dead_code, reason = "only hypre numbers rows by owner"))]
    own: Vec<u32>,
}

impl Sharing {
    pub fn new(mesh: &Mesh, anchors: &[Anchor]) -> Result<Self> {
        let comm = mesh.comm();
        let mut own = Vec::new();
        let mut borrowed = vec![Vec::new(); comm.size()];
        let mut requests = vec![Vec::new(); comm.size()];
        for (item, &anchor) in (0u32..).zip(anchors).filter(|(_, anchor)| **anchor != Anchor::UNUSED) {
            let owner = anchor.owner(mesh);
            if owner == comm.rank() {
                own.push(item);
            } else {
                borrowed[owner].push(item);
                requests[owner].extend(anchor.global(mesh));
            }
        }

        let mut by_anchor: Vec<_> = own.iter().map(|&item| (anchors[item as usize].global(mesh), item)).collect();
        by_anchor.sort_unstable();
        let mut lent = vec![Vec::new(); comm.size()];
        for (items, request) in lent.iter_mut().zip(comm.exchange(requests)?) {
            for wanted in request.as_chunks::<2>().0 {
                let Ok(found) = by_anchor.binary_search_by_key(wanted, |&(anchor, _)| anchor) else {
                    bail!("the parts do not fit together; run `fissura partition` again");
                };
                items.push(by_anchor[found].1);
            }
        }
        Ok(Self { borrowed, lent, own })
    }

    /// In order.
    #[cfg(feature = "mpi")]
    pub fn own_items(&self) -> impl Iterator<Item = usize> + '_ {
        widen(&self.own)
    }

    #[cfg(feature = "mpi")]
    pub fn borrowed_from(&self, rank: usize) -> impl Iterator<Item = usize> + '_ {
        widen(&self.borrowed[rank])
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

/// Sends each rank the values of its items in `from`, and merges what it sends into its items in `to`.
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
        for (item, bits) in widen(items).zip(received) {
            merge(&mut values[item], bytemuck::cast(bits));
        }
    }
    Ok(())
}

/// Anchors each item that has no anchor yet in the first row of a table that holds it. `anchor_of` gives
/// the anchor of a row's first item.
pub fn anchor_by_rows(anchors: &mut [Anchor], table: &Table, anchor_of: impl Fn(usize) -> Anchor) {
    let was_free: Vec<bool> = anchors.iter().map(|&anchor| anchor == Anchor::UNUSED).collect();
    for (row, items) in table.rows().enumerate() {
        let first = anchor_of(row);
        for (place, item) in (first.place..).zip(widen(items)) {
            if was_free[item] {
                anchors[item] = anchors[item].min(Anchor { cell: first.cell, place });
            }
        }
    }
}

/// The anchor of every unknown. Fracture faces come first: a ghost cell may not see all of its own,
/// which would shift the places of its unknowns.
pub fn unknown_anchors(problem: &Problem, scheme: &dyn Discretization) -> PerUnknown<Anchor> {
    let domain = &*problem.domain;
    let mut anchors = vec![Anchor::UNUSED; scheme.unknown_count()];
    let mut unknowns = Vec::new();

    let mut of_faces = Table::default();
    for face in domain.fracture_faces() {
        for side in FaceSide::BOTH.into_iter().filter(|_| domain.mesh.has_rock()) {
            scheme.unknowns(Site::Trace(domain.mesh_face(face), side), &mut unknowns);
        }
        scheme.unknowns(Site::Fracture(face), &mut unknowns);
        for branch in domain.branches_of(face) {
            // Only an intersection can have unknowns of its own. Any other ridge repeats the face's, so that
            // every branch takes as many places.
            let is_crossing = domain.is_intersection(domain.ridge_of(branch));
            scheme.unknowns(if is_crossing { Site::Crossing(branch) } else { Site::Ridge(branch) }, &mut unknowns);
        }
        of_faces.push(unknowns.drain(..).map(UnknownId::stored));
    }
    anchor_by_rows(&mut anchors, &of_faces, |face| Anchor::of_fracture_face(domain, FractureFaceId::new(face)));

    let mut of_cells = Table::default();
    for cell in domain.cells() {
        scheme.unknowns(Site::Cell(cell), &mut unknowns);
        of_cells.push(unknowns.drain(..).map(UnknownId::stored));
    }
    anchor_by_rows(&mut anchors, &of_cells, |cell| Anchor::of_cell(CellId::new(cell)));
    for (place, well) in (0..).zip(scheme.layout().wells()) {
        anchors[well.index()] = Anchor { cell: Anchor::EVERYWHERE, place };
    }
    anchors.into()
}

/// For each unknown in a cell or face, a number below 2^53 that is the same on all ranks.
pub fn unknown_keys(problem: &Problem, scheme: &dyn Discretization) -> PerUnknown<u64> {
    // Cells take 28 bits, and a place 25 unless its cell has more than 510 faces.
    let key_of = |anchor: Anchor| match anchor.cell {
        NONE | Anchor::EVERYWHERE => 0,
        cell => (problem.mesh().cell_number(cell as usize) << 25) + u64::from(anchor.place),
    };
    unknown_anchors(problem, scheme).into_vec().into_iter().map(key_of).collect::<Vec<_>>().into()
}
