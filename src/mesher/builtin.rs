//! The built-in mesher: starts from a mesh of the domain, cuts each surface into it, and mends.

use std::collections::HashMap;

use rayon::prelude::*;

use super::convert::{self, Frame, IMPRINTS, Legend};
use super::cut::Facet;
use super::editable::{EditableMesh, Label};
use super::fracture_surface::bits;
use super::schedule::{self, Cutting};
use super::seeds::Seeder;
use super::sheets::Sheets;
use super::snap::Moves;
use super::surfaces::Surfaces;
use super::{Extent, Sizing, lattice};
use crate::error::{Result, Setback, flawless};
use crate::geometry::{Attractor, Bounds, Polygon, SizeField, show};
use crate::mesh::{Elements, Group};
use crate::progress::Observer;

/// A facet of less than this share of the cells around it gets smaller cells before it is cut.
const TINY: f64 = 1e-3;

/// The share of the tolerance by which a triangle of a curved fault may bend. Two that lie nearly in a plane
/// could otherwise bend through different vertices, and leave a crack between them.
const CURVED_BENDING: f64 = 1e-3;

/// The share of a gap that must stay open by which a fracture beside it may bend.
const GAP_BENDING: f64 = 0.01;

/// What a facet is a part of. They are cut in this order, so that those which may bend the most come last.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Imprint,
    CurvedFault,
    Fracture,
}

/// A polygon to be cut.
struct Piece<'a> {
    polygon: &'a Polygon,
    label: Label,
    /// How far its fracture is from touching a surface that it grazes.
    clearance: f64,
}

pub struct CutMesher<'a> {
    pub domain: &'a Extent,
    pub surfaces: &'a Surfaces,
    pub sizing: &'a Sizing,
    pub attractors: &'a [Attractor],
    /// A surface bends to pass through a point this near, where others meet or end.
    pub tolerance: f64,
    /// Whether the imprints get the group [`IMPRINTS`].
    pub groups_imprints: bool,
    pub observer: &'a dyn Observer,
}

impl CutMesher<'_> {
    /// The mesh, with `fracture_groups` after the domain's own; and where surfaces were bent.
    pub fn run(&self, fracture_groups: Vec<Group>) -> Result<(Elements, Moves), Setback> {
        self.observer.stage("meshing: cutting");
        let (mut mesh, mut legend) = self.start();
        let own_groups = legend.groups.len();
        let [imprints, faults, fractures] = self.facets(&mut legend, fracture_groups);
        self.make_room_for_tiny_facets(&mut mesh, imprints.iter().chain(&faults).chain(&fractures))?;

        let total = imprints.len() + faults.len() + fractures.len();
        let cutting = Cutting::new(&legend.sheets, self.domain.noise(), total, self.least_tolerance(), self.observer);
        let mut missed = cutting.in_order(&mut mesh, &imprints.iter().collect::<Vec<_>>())?;
        for facets in [&faults, &fractures] {
            missed.extend(cutting.in_halves(&mut mesh, &self.in_cutting_order(facets), 0)?);
        }
        flawless!(missed.is_empty(), "no cell was found at {}", show(&missed[0].seeds[0]));
        let bends = cutting.bends.into_inner().unwrap_or_default();

        let coarsest = self.sizing.coarsest(&self.domain.bounds());
        let has_own_cells = matches!(self.domain, Extent::Mesh(_));
        let needs_field = !self.attractors.is_empty() || has_own_cells && self.sizing.size.is_some();
        let field = needs_field.then(|| SizeField::new(coarsest, self.sizing.growth, self.attractors.to_vec()));
        if let Some(field) = &field {
            self.observer.stage("meshing: refining");
            schedule::refine(&mut mesh, field, self.observer)?;
        }
        self.observer.stage("meshing: mending");
        schedule::polish(&mut mesh, field.as_ref(), 0);
        let mut elements = convert::to_elements(mesh, legend);
        // A fracture outside the domain has no group, unless it could be mistaken for one of the domain's own.
        elements.drop_empty_groups(|index, group| index >= own_groups && !group.name.ends_with(Group::CUT_SUFFIX));
        Ok((elements, bends))
    }

    /// The tolerance that takes the geometry literally, up to the last digits.
    fn least_tolerance(&self) -> f64 {
        1e-10 * self.domain.bounds().longest_side() + self.domain.noise()
    }

    fn start(&self) -> (EditableMesh, Legend) {
        let straightness = self.tolerance.max(self.least_tolerance());
        let bounds = match self.domain {
            Extent::Mesh(mesh) => return convert::to_editable(mesh, &|_| None, straightness),
            Extent::Columns(columns) => {
                let (mut mesh, legend) = convert::to_editable(columns, &|_| None, straightness);
                // Columns that stand close to follow a horizon are thinned out away from it.
                mesh.respace(self.sizing.coarsest(&columns.bounds));
                schedule::polish(&mut mesh, None, 0);
                return (mesh, legend);
            }
            Extent::Box(bounds) => bounds,
        };
        let mut sheets = Sheets::default();
        let sides: Vec<Label> = (0..2 * bounds.dimension()).map(|_| sheets.add(Vec::new())).collect();
        let mut mesh = EditableMesh::new(bounds.dimension(), straightness);
        lattice::fill(&mut mesh, bounds, self.sizing.coarsest(bounds), &sides);
        let groups = vec![Group { dimension: bounds.dimension(), tag: 1, name: "matrix".into() }];
        (
            mesh,
            Legend {
                frame: Frame::world(),
                groups,
                group_sets: vec![vec![0]],
                regions: vec![0],
                marks: Vec::new(),
                sheets,
                sample_faces: Vec::new(),
            },
        )
    }

    /// The facets of each [`Kind`]. Their sheets and groups go into the legend.
    fn facets(&self, legend: &mut Legend, fracture_groups: Vec<Group>) -> [Vec<Facet>; 3] {
        let mut imprints = Vec::new();
        let mut imprint_groups = Vec::new();
        if self.groups_imprints {
            imprint_groups.push(legend.groups.len() as u32);
            legend.groups.push(Group {
                dimension: self.domain.bounds().dimension() - 1,
                tag: 0,
                name: IMPRINTS.into(),
            });
        }
        for polygons in &self.surfaces.imprints {
            let label = legend.sheets.add(imprint_groups.clone());
            imprints.extend(polygons.iter().map(|polygon| Piece { polygon, label, clearance: f64::INFINITY }));
        }
        let mut faults = Vec::new();
        let mut fractures = Vec::new();
        for (fracture, group) in self.surfaces.fractures.iter().zip(fracture_groups) {
            let number = legend.groups.len() as u32;
            legend.groups.push(group);
            let (sheets, count) = fracture.sheets(self.domain.noise());
            let labels: Vec<Label> = (0..count).map(|_| legend.sheets.add(vec![number])).collect();
            let of_its_kind = if fracture.is_curved { &mut faults } else { &mut fractures };
            for (polygon, sheet) in fracture.pieces.iter().zip(sheets) {
                of_its_kind.push(Piece { polygon, label: labels[sheet as usize], clearance: fracture.clearance });
            }
        }
        let faults = without_repeats(faults, &legend.sheets);
        let seeder = Seeder::new(self.domain);
        let facets_of = |pieces: Vec<Piece>, kind: Kind| -> Vec<Facet> {
            pieces.into_par_iter().map(|piece| self.facets_of(piece, kind, &seeder)).flatten_iter().collect()
        };
        [facets_of(imprints, Kind::Imprint), facets_of(faults, Kind::CurvedFault), facets_of(fractures, Kind::Fracture)]
    }

    fn facets_of(&self, Piece { polygon, label, clearance }: Piece, kind: Kind, seeder: &Seeder) -> Vec<Facet> {
        let bounds = &seeder.bounds;
        let Some(inside) = polygon.clipped(bounds, self.domain.noise()) else { return Vec::new() };
        let tolerance = match kind {
            // Layers may be thinner than the snap distance.
            Kind::Imprint => self.tolerance.min(bounds.rounding()),
            Kind::CurvedFault => CURVED_BENDING * self.tolerance,
            Kind::Fracture => self.tolerance.min(GAP_BENDING * gap_to_sides(&inside, bounds)),
        };
        let tolerance = tolerance.min(0.01 * inside.width()).min(GAP_BENDING * clearance).max(self.least_tolerance());
        let facets = seeder.facets(polygon, label, tolerance).into_iter();
        facets.map(|facet| Facet { may_lie_on_boundary: kind == Kind::Imprint, ..facet }).collect()
    }

    /// Large facets first, while there are few cells to cut. Those of about one size follow a
    /// space-filling curve, which keeps searches short.
    fn in_cutting_order<'f>(&self, facets: &'f [Facet]) -> Vec<&'f Facet> {
        let place = self.domain.bounds().z_order();
        let mut ordered: Vec<&Facet> = facets.iter().collect();
        ordered.sort_by_cached_key(|facet| {
            (-facet.bounds.diagonal().log2().floor() as i32, place(&facet.bounds.centre()))
        });
        ordered
    }

    /// A tiny facet in a large cell would make needles too thin to compute with.
    fn make_room_for_tiny_facets<'f>(
        &self,
        mesh: &mut EditableMesh,
        facets: impl Iterator<Item = &'f Facet>,
    ) -> Result<()> {
        let bounds = self.domain.bounds();
        let coarsest = self.sizing.coarsest(&bounds).min(bounds.diagonal());
        let mut attractors = Vec::new();
        for facet in facets {
            let size = facet.bounds.diagonal() / TINY;
            if mesh.dimension() == 3 && size < 0.1 * coarsest {
                attractors.push(Attractor { corners: vec![facet.bounds.centre().into(); 2], size });
            }
        }
        if attractors.is_empty() {
            return Ok(());
        }
        schedule::refine(mesh, &SizeField::new(bounds.diagonal(), 0.6, attractors), self.observer)
    }
}

/// A triangle that several faults share is cut once, with the sheets of all.
fn without_repeats<'a>(pieces: Vec<Piece<'a>>, sheets: &Sheets) -> Vec<Piece<'a>> {
    let mut places = HashMap::new();
    let mut distinct: Vec<Piece> = Vec::new();
    for piece in pieces {
        let corners: Vec<[u64; 3]> = piece.polygon.corners().iter().map(bits).collect();
        let place = *places.entry(corners).or_insert(distinct.len());
        match distinct.get_mut(place) {
            Some(first) => first.label = sheets.union(first.label, piece.label),
            None => distinct.push(piece),
        }
    }
    distinct
}

/// The least distance from one side of the box that a whole polygon is within.
fn gap_to_sides(polygon: &Polygon, bounds: &Bounds) -> f64 {
    let gap_to = |side: usize| {
        let (axis, level) = bounds.side(side);
        polygon.corners().iter().map(|corner| (corner[axis] - level).abs()).fold(0.0, f64::max)
    };
    (0..2 * bounds.dimension()).map(gap_to).fold(f64::INFINITY, f64::min)
}
