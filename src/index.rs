//! A type for each kind of index, so that one kind cannot be taken for another.
//!
//! The mesh stores plain numbers. [`crate::network::Domain`] hands them out with their types.

use std::ops::{Index, IndexMut};

use crate::table::NONE;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(u32);

        #[allow(dead_code, reason = "no kind of index needs every method")]
        impl $name {
            #[inline]
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The first `count`, in order.
            #[inline]
            pub fn up_to(count: usize) -> impl ExactSizeIterator<Item = Self> + Clone {
                (0..count as u32).map(Self)
            }

            /// Those that a row of a table holds.
            #[inline]
            pub fn each(row: &[u32]) -> impl ExactSizeIterator<Item = Self> + Clone + '_ {
                row.iter().copied().map(Self)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }

            /// As a table holds it.
            #[inline]
            pub fn stored(self) -> u32 {
                self.0
            }
        }

        impl From<$name> for usize {
            #[inline]
            fn from(id: $name) -> usize {
                id.index()
            }
        }
    };
}

index_type! {
    /// A cell of the mesh.
    CellId
}
index_type! {
    /// A face of the mesh, in a fracture or not.
    FaceId
}
index_type! {
    /// A vertex of the mesh.
    VertexId
}
index_type! {
    /// A class of cells around a vertex.
    ClassId
}
index_type! {
    /// A fracture face, counted among the fracture faces alone.
    FractureFaceId
}
index_type! {
    /// An edge of fracture faces; a vertex in 2D.
    RidgeId
}
index_type! {
    /// An unknown of a scheme, before any is eliminated. The rows of the linear system are other numbers.
    UnknownId
}

impl UnknownId {
    /// No unknown. As the end of a flux, it is the outside of the domain.
    pub const NONE: Self = Self(NONE);

    /// Every scheme numbers its cells first.
    #[inline]
    pub fn of_cell(cell: CellId) -> Self {
        Self(cell.0)
    }

    /// The unknown, unless it is [`Self::NONE`].
    #[inline]
    pub fn present(self) -> Option<Self> {
        (self != Self::NONE).then_some(self)
    }
}

/// A cell or a fracture face. A table with a row for each has the cells first: see
/// [`Domain::number_of`](crate::network::Domain::number_of).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ElementId {
    Cell(CellId),
    Fracture(FractureFaceId),
}

impl ElementId {
    /// A cell, by its index among the cells.
    pub fn cell(index: usize) -> Self {
        Self::Cell(CellId::new(index))
    }

    /// A fracture face, by its index among those.
    pub fn fracture(index: usize) -> Self {
        Self::Fracture(FractureFaceId::new(index))
    }
}

/// Which of a face's two cells. The face's normal leaves the first, and a boundary face has no second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaceSide {
    First,
    Second,
}

impl FaceSide {
    pub const BOTH: [Self; 2] = [Self::First, Self::Second];

    #[inline]
    pub fn index(self) -> usize {
        self as usize
    }
}

/// A fracture face at one of its ridges.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub face: FractureFaceId,
    /// The ridge's place among those of the face.
    pub place: u16,
}

/// A value for each unknown.
#[derive(Clone, Debug, Default)]
pub struct PerUnknown<T>(Vec<T>);

impl<T> PerUnknown<T> {
    pub fn filled(value: T, count: usize) -> Self
    where
        T: Clone,
    {
        Self(vec![value; count])
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (UnknownId, &T)> {
        UnknownId::up_to(self.len()).zip(&self.0)
    }

    pub fn into_vec(self) -> Vec<T> {
        self.0
    }

    pub fn as_slice(&self) -> &[T] {
        &self.0
    }

    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T> From<Vec<T>> for PerUnknown<T> {
    fn from(values: Vec<T>) -> Self {
        Self(values)
    }
}

impl<T> Index<UnknownId> for PerUnknown<T> {
    type Output = T;

    #[inline]
    fn index(&self, unknown: UnknownId) -> &T {
        &self.0[unknown.index()]
    }
}

impl<T> IndexMut<UnknownId> for PerUnknown<T> {
    #[inline]
    fn index_mut(&mut self, unknown: UnknownId) -> &mut T {
        &mut self.0[unknown.index()]
    }
}
