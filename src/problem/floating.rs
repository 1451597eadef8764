//! The connected parts of the domain in which no condition gives a pressure.

use super::Problem;
use super::well::Nearby;
use crate::comm::Reduction;
use crate::error::Result;
use crate::index::ElementId;
use crate::mesh::Mesh;
use crate::table::{DisjointSets, widen};

/// The imbalance, relative to all sources and sinks, that quadrature can explain.
pub const QUADRATURE_ERROR: f64 = 1e-3;

#[derive(Default)]
pub struct FloatingParts {
    /// In order.
    pub parts: Vec<u32>,
    /// The connected part of each element of the bulk, floating or not.
    pub of_bulk: Vec<u32>,
    /// The part that each well is in. Parts that a well joins count as one.
    of_wells: Vec<u32>,
}

impl FloatingParts {
    /// From each element's part and the number of parts. `anchors` are the elements at a given pressure.
    pub fn new(mesh: &Mesh, (of_bulk, count): (Vec<u32>, usize), anchors: impl Iterator<Item = usize>) -> Result<Self> {
        // 1 for a part with an anchor: ranks combine numbers, not flags.
        let mut anchored = vec![0.0; count];
        anchors.for_each(|element| anchored[of_bulk[element] as usize] = 1.0);
        mesh.comm().reduce(&mut anchored, Reduction::Max)?;
        let parts = (0..count as u32).filter(|&part| anchored[part as usize] == 0.0).collect();
        Ok(Self { parts, of_bulk, of_wells: Vec::new() })
    }

    /// The place of an element's part among the floating ones.
    pub fn index_of(&self, element: usize) -> Option<usize> {
        self.parts.binary_search(&self.of_bulk[element]).ok()
    }

    /// The same for a well.
    pub fn index_of_well(&self, well: usize) -> Option<usize> {
        self.parts.binary_search(self.of_wells.get(well)?).ok()
    }

    /// Joins the parts that a well is open to. A well with a given pressure holds them.
    fn with_wells(self, problem: &Problem) -> Result<Self> {
        let nearby = Nearby::new(problem);
        let mut own_links = Vec::new();
        for well in 0..problem.physics.wells.len() {
            for stretch in nearby.stretches(well)? {
                for share in nearby.ring_shares(&stretch, stretch.own_range()) {
                    if let ElementId::Cell(cell) = share.host {
                        own_links.push([well as f64, self.of_bulk[cell.index()].into()]);
                    }
                }
            }
        }
        for piece in problem.wall_pieces()? {
            own_links.push([piece.well as f64, self.of_bulk[problem.bulk_behind(&piece.outlet)].into()]);
        }
        own_links.dedup();
        let links = problem.mesh().comm().gather(own_links)?;

        // The wells are numbered after the parts.
        let (_, part_count) = problem.domain.parts();
        let mut joined = DisjointSets::new(part_count + problem.physics.wells.len());
        for [well, part] in links {
            joined.join(part_count + well as usize, part as usize);
        }
        let (labels, count) = joined.into_labels();
        let (of_parts, of_wells) = labels.split_at(part_count);
        let mut is_held = vec![false; count];
        for (part, label) in (0..).zip(widen(of_parts)) {
            is_held[label] |= !self.parts.contains(&part);
        }
        for (well, label) in problem.physics.wells.iter().zip(widen(of_wells)) {
            is_held[label] |= !well.has_given_rate();
        }
        Ok(Self {
            parts: (0..count as u32).filter(|&label| !is_held[label as usize]).collect(),
            of_bulk: widen(&self.of_bulk).map(|part| of_parts[part]).collect(),
            of_wells: of_wells.into(),
        })
    }
}

impl Problem {
    /// Those in which no boundary gives a pressure.
    fn parts_without_boundary_pressure(&self) -> Result<FloatingParts> {
        let anchors = self.outlets().into_iter().filter(|outlet| outlet.condition.has_pressure());
        FloatingParts::new(self.mesh(), self.domain.parts(), anchors.map(|outlet| self.bulk_behind(&outlet)))
    }

    /// Those in which no well does either.
    pub(crate) fn floating_parts(&self) -> Result<FloatingParts> {
        let floating = self.parts_without_boundary_pressure()?;
        if floating.parts.is_empty() || self.physics.wells.is_empty() {
            Ok(floating)
        } else {
            floating.with_wells(self)
        }
    }
}
