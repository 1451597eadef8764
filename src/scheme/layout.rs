//! How a scheme numbers its unknowns: one range after another, each named by its kind.

use std::marker::PhantomData;
use std::ops::Range;

use crate::index::UnknownId;

/// What an unknown is the pressure of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UnknownKind {
    /// The rock in a cell.
    Cell,
    /// The rock at a vertex. A vertex on a fracture has one for each side.
    Vertex,
    /// The rock at a face. A fracture face has one for each side.
    Face,
    /// The fracture in one of its faces.
    FractureFace,
    /// The fracture at a vertex.
    FractureVertex,
    /// The fracture on an edge of its faces; at a vertex in 2D.
    FractureEdge,
    /// A well, at the first point of its path.
    Well,
}

/// A part of the model with a pressure of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Continuum {
    Matrix,
    Fractures,
    Wells,
}

impl UnknownKind {
    pub(crate) fn continuum(self) -> Continuum {
        match self {
            Self::Cell | Self::Vertex | Self::Face => Continuum::Matrix,
            Self::FractureFace | Self::FractureVertex | Self::FractureEdge => Continuum::Fractures,
            Self::Well => Continuum::Wells,
        }
    }
}

/// Consecutive unknowns, one for each item of a kind that `I` numbers.
pub struct UnknownRange<I> {
    span: Range<usize>,
    items: PhantomData<fn(I)>,
}

impl<I: Into<usize>> UnknownRange<I> {
    #[inline]
    pub fn of(&self, item: I) -> UnknownId {
        UnknownId::new(self.span.start + item.into())
    }

    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }
}

/// The ranges of a scheme's unknowns. The cells come first, as they are eliminated; the rest may come
/// in any order.
pub struct UnknownLayout {
    ranges: Vec<(UnknownKind, Range<usize>)>,
}

impl UnknownLayout {
    pub fn with_cells(count: usize) -> Self {
        Self { ranges: vec![(UnknownKind::Cell, 0..count)] }
    }

    /// Adds a range after the others.
    pub fn append<I>(&mut self, kind: UnknownKind, count: usize) -> UnknownRange<I> {
        let span = self.len()..self.len() + count;
        self.ranges.push((kind, span.clone()));
        UnknownRange { span, items: PhantomData }
    }

    /// Adds one unknown for each well. They come last.
    pub fn append_wells(&mut self, count: usize) {
        self.append::<usize>(UnknownKind::Well, count);
    }

    /// The unknown of each well.
    pub fn wells(&self) -> impl Iterator<Item = UnknownId> + '_ {
        self.unknowns_in(Continuum::Wells)
    }

    pub fn well(&self, well: usize) -> UnknownId {
        let first = self.ranges.last().map_or(0, |(_, span)| span.start);
        UnknownId::new(first + well)
    }

    pub fn len(&self) -> usize {
        self.ranges.last().map_or(0, |(_, span)| span.end)
    }

    /// The kind of each unknown, in order.
    pub fn kinds(&self) -> impl Iterator<Item = UnknownKind> + '_ {
        self.ranges.iter().flat_map(|(kind, span)| std::iter::repeat_n(*kind, span.len()))
    }

    pub fn unknowns_in(&self, continuum: Continuum) -> impl Iterator<Item = UnknownId> + '_ {
        let ranges = self.ranges.iter().filter(move |(kind, _)| kind.continuum() == continuum);
        ranges.flat_map(|(_, span)| span.clone()).map(UnknownId::new)
    }
}
