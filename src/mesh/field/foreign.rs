//! Another program's result, laid over a mesh that need not be its own.

use rayon::prelude::*;

use super::array::LayerValues;
use super::layer::Layer;
use super::{FieldGrid, FileArrays, Piece, Site};
use crate::error::{Result, bail, ensure, excerpt, rounded, suggest};
use crate::geometry::{Bounds, BoxIndex, Point, Simplex};
use crate::mesh::{Elements, Mesh};
use crate::table::sorted_set;

/// Two meshes of a curved domain may differ by this share of its volume.
const FACETING: f64 = 0.01;
/// Shares of a volume that differ by this are equal, but for the rounding of a file.
const ALL_BUT: f64 = 1e-5;
/// The weights of a point of a simplex that no other mesh is likely to have on a face.
const ODD_WEIGHTS: [f64; 4] = [0.3137, 0.2719, 0.1873, 0.2271];

/// A scalar or a vector, on the cells of a grid and perhaps on faces between them.
pub struct ForeignField {
    grid: FieldGrid,
    array: String,
    of_cells: LayerValues,
    of_faces: LayerValues,
    components: usize,
    /// Whether each element has one value.
    pub is_by_element: bool,
    pub has_face_data: bool,
    pub value_count: usize,
    /// How far rounding may have moved its points.
    tolerance: f64,
}

/// An element's centroid and measure, and the means of a scalar and its gradient there.
#[derive(Clone, Copy, Default)]
pub struct Centre {
    pub point: Point,
    pub measure: f64,
    pub value: f64,
    pub gradient: Point,
}

/// A part of a fracture face, with the data on each side and those of the fracture itself.
pub struct Sandwich {
    pub part: Simplex,
    pub traces: [Piece; 2],
    pub fracture: Option<Piece>,
}

impl Sandwich {
    /// Each trace less the fracture's value, or less the mean of the two if that has none.
    pub fn jumps_at(&self, point: &Point) -> [f64; 2] {
        let above = |piece: &Piece| piece.above(&self.traces[0].values[0], point).x;
        let traces = self.traces.each_ref().map(above);
        let middle = self.fracture.as_ref().map_or(traces[0].midpoint(traces[1]), above);
        traces.map(|trace| trace - middle)
    }
}

impl ForeignField {
    /// Of two arrays with this name, it takes the one at points, which has a gradient.
    pub fn new(name: &str, elements: &Elements, arrays: &FileArrays, array: &str) -> Result<Self> {
        let shown = excerpt(array);
        let Some(data) = arrays.wanted.iter().max_by_key(|data| data.site) else {
            ensure!(
                !arrays.names.is_empty(),
                "{name} has no arrays; give the file that the program wrote its result to"
            );
            bail!("{name} has no array `{shown}`; {}", suggest(array, sorted_set(&arrays.names)));
        };
        let grid = FieldGrid::new(name, elements)?;
        let components = data.components;
        ensure!(components <= 3, "`{shown}` of {name} has {components} components; give a pressure or a velocity");
        ensure!(
            data.site == Site::Nodes || grid.repeated_tag.is_none(),
            "two elements of {name} have one number, so `{shown}` is ambiguous; renumber them"
        );
        let [of_cells, of_faces] = data.on_layers([&grid.cells, &grid.faces], &grid.node_tags);
        let Bounds { min, max } = grid.extent.bounds;
        let is_single = elements.points.iter().flatten().all(|&x| f64::from(x as f32) == x);
        let of_single = if is_single { f64::from(f32::EPSILON) * min.amax().max(max.amax()) } else { 0.0 };
        let mut field = Self {
            tolerance: 10.0 * grid.extent.bounds.rounding() + of_single,
            grid,
            array: shown.to_string(),
            of_cells,
            of_faces,
            components,
            is_by_element: data.site == Site::Elements,
            has_face_data: false,
            value_count: data.values.len() / components,
        };
        field.has_face_data = field.centres(true).iter().any(|centre| centre.value.is_finite());
        let centres = field.centres(false);
        match centres.iter().position(|centre| !centre.value.is_finite()) {
            Some(cell) => field.lacks_data(&field.grid.cells, cell),
            None => Ok(field),
        }
    }

    fn lacks_data<T>(&self, layer: &Layer, element: usize) -> Result<T> {
        let (array, name, tag) = (&self.array, &self.grid.name, layer.tags[element]);
        bail!("`{array}` is missing, NaN or infinite in element {tag} of {name}; see whether the program converged")
    }

    /// As in "`p` of result.vtu".
    pub fn title(&self) -> String {
        format!("`{}` of {}", self.array, self.grid.name)
    }

    pub fn is_vector(&self) -> bool {
        self.components > 1
    }

    pub fn cell_count(&self) -> usize {
        self.grid.cells.tags.len()
    }

    fn layer(&self, of_faces: bool) -> (&Layer, &LayerValues) {
        if of_faces { (&self.grid.faces, &self.of_faces) } else { (&self.grid.cells, &self.of_cells) }
    }

    fn visit_pieces(&self, of_faces: bool, element: usize, mut visit: impl FnMut(Piece)) {
        let (layer, data) = self.layer(of_faces);
        let at_slot = |slot: usize| {
            Point::from_fn(|k, _| if k < self.components { data.at_slot(layer, element, slot, k) } else { 0.0 })
        };
        layer.element(element).visit_pieces(at_slot, |simplex, values| visit(Piece { simplex, values, element }));
    }

    /// Those of the cells or of the faces. The value is NaN where an element lacks data.
    pub fn centres(&self, of_faces: bool) -> Vec<Centre> {
        let centre_of = |element: usize| {
            let mut mean = Centre::default();
            self.visit_pieces(of_faces, element, |piece| {
                let measure = piece.simplex.measure();
                if measure > 0.0 {
                    mean.measure += measure;
                    let share = measure / mean.measure;
                    let centroid = piece.simplex.centroid();
                    mean.point += (centroid - mean.point) * share;
                    mean.value += (piece.at(&centroid).x - mean.value) * share;
                    mean.gradient += (piece.gradient() - mean.gradient) * share;
                }
                mean.value = if piece.is_finite() { mean.value } else { f64::NAN };
            });
            mean
        };
        (0..self.layer(of_faces).0.tags.len()).into_par_iter().map(centre_of).collect()
    }

    /// The parts of a simplex, each with the piece of a cell or a face that it is in. Between two pieces, `inward` chooses.
    pub fn parts_of(&self, simplex: &Simplex, of_faces: bool, inward: &Point) -> Vec<(Simplex, Piece)> {
        let is_solid = simplex.dimension == self.grid.extent.dimension;
        let tolerance = if is_solid { self.tolerance.min(1e-6 * simplex.diameter()) } else { self.tolerance };
        let bounds = Bounds::of(simplex.corners[..=simplex.dimension].iter().copied());
        let parts_near = |query: Bounds| {
            let mut parts = Vec::new();
            self.layer(of_faces).0.near(&query.grown(self.tolerance), |element| {
                self.visit_pieces(of_faces, element, |piece| {
                    piece.add_parts_of(simplex, inward, tolerance, &mut parts)
                });
            });
            parts
        };
        // Most simplices lie whole in one piece, which is quicker to find at a point.
        let mut parts = parts_near(Bounds::of([simplex.centroid()]));
        if of_faces || !matches!(&parts[..], [(part, _)] if part.corners == simplex.corners) {
            parts = parts_near(bounds);
        }
        parts.retain(|(part, piece)| {
            let distance = |corner: &Point| (piece.simplex.at(&piece.simplex.barycentric(corner)) - corner).norm();
            piece.simplex.dimension == 3
                || part.corners[..=part.dimension].iter().all(|corner| distance(corner) <= 4.0 * self.tolerance)
        });
        parts
    }

    /// Those of a simplex on the rim of another one, which is `beside` it.
    pub fn traces_on(&self, simplex: &Simplex, of_faces: bool, beside: &Simplex) -> Vec<(Simplex, Piece)> {
        let centroid = simplex.centroid();
        let inward = (0..=beside.dimension).map(|k| (beside.corners[k] - centroid) * ODD_WEIGHTS[k]).sum();
        self.parts_of(simplex, of_faces, &inward)
    }

    /// The boxes of the cells that may have one of some points as a corner.
    pub fn cells_around(&self, points: impl Iterator<Item = Point>) -> BoxIndex {
        let mut cells = Vec::new();
        points.for_each(|point| self.grid.cells.near(&Bounds::of([point]), |cell| cells.push(cell)));
        BoxIndex::new(
            sorted_set(cells).into_iter().map(|cell| self.grid.cells.bounds_of(cell).grown(self.tolerance)).collect(),
        )
    }

    /// The piece of a cell that holds a point.
    pub fn piece_at(&self, point: &Point) -> Option<Piece> {
        let inward = Point::from_fn(|axis, _| ODD_WEIGHTS[axis]);
        Some(self.parts_of(&Simplex { dimension: 0, corners: [*point; 4] }, false, &inward).first()?.1)
    }

    /// The parts of a face of a mesh of simplices, with the sides in the order of its cells.
    pub fn across(&self, mesh: &Mesh, face: usize) -> Result<Vec<Sandwich>> {
        let whole = mesh.simplex_at(&mesh.face_vertices[face]);
        let own = if self.has_face_data { self.parts_of(&whole, true, &Point::zeros()) } else { Vec::new() };
        if let Some((_, piece)) = own.iter().find(|(_, piece)| !piece.is_finite()) {
            return self.lacks_data(&self.grid.faces, piece.element);
        }
        let share = own.iter().map(|(part, _)| part.measure()).sum::<f64>() / whole.measure();
        ensure!(share < 1.5, "{} has two values at {}; save each cell once", self.title(), mesh.face_place(face));
        let layers = match share > 1.0 - FACETING {
            true => own.into_iter().map(|(part, piece)| (part, Some(piece))).collect(),
            false => vec![(whole, None)],
        };
        let cells = mesh.face_cells[face].map(|cell| mesh.simplex_at(&mesh.cell_vertices[cell as usize]));
        let mut sandwiches = Vec::new();
        for (part, fracture) in layers {
            for (part, first) in self.traces_on(&part, false, &cells[0]) {
                for (part, second) in self.traces_on(&part, false, &cells[1]) {
                    sandwiches.push(Sandwich { part, traces: [first, second], fracture });
                }
            }
        }
        Ok(sandwiches)
    }

    /// Refuses a grid that plainly is not of a mesh's domain.
    pub fn require_extent_of(&self, mesh: &Mesh) -> Result<()> {
        let (name, own) = (&self.grid.name, self.grid.extent);
        ensure!(
            own.dimension == mesh.dimension,
            "{name} has {}D cells, and the case has {}D ones; give the file that holds the rock",
            own.dimension,
            mesh.dimension
        );
        let offset = (own.bounds.min - mesh.bounds.min).amax().max((own.bounds.max - mesh.bounds.max).amax());
        ensure!(
            offset <= 0.05 * mesh.bounds.longest_side(),
            "{name} does not cover just the domain: it spans {}, and the case {}; check its coordinates and their unit",
            own.bounds,
            mesh.bounds
        );
        Ok(())
    }

    /// `volume` is that of the parts of all the mesh's cells.
    pub fn require_cover(&self, mesh: &Mesh, volume: f64) -> Result<()> {
        let share = volume / mesh.volume();
        let is_box = mesh.volume() > (1.0 - 1e-9) * mesh.bounds.measure();
        let slack = ALL_BUT + 6.0 * self.tolerance / mesh.bounds.longest_side();
        let (name, percent) = (&self.grid.name, rounded(100.0 * (share - 1.0).abs(), 2));
        ensure!(share < 1.0 + slack, "the cells of {name} overlap in {percent}% of the domain; save each cell once");
        ensure!(
            share > 1.0 - if is_box { slack } else { FACETING },
            "{name} does not cover {percent}% of the domain; give the whole result, with the pieces of all its processes"
        );
        Ok(())
    }
}
