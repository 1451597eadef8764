//! What can be wrong with a mesh, where it is, and how to mend it.

use rayon::prelude::*;

use super::elements::coincident;
use super::submesh::Patch;
use super::{Locator, Mesh};
use crate::error::{Result, bail, counted, rounded};
use crate::geometry::{Bounds, Point, Simplex, average, show};
use crate::table::{indices_where, widen};

/// How much a [`Finding`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A solve would fail or be wrong.
    Error,
    /// A solve works, but may not be what was meant or may be inaccurate.
    Warning,
    /// Harmless, or put right on reading.
    Note,
}

/// What a finding is about.
#[derive(Clone, Debug)]
pub enum Offenders {
    Cells(Vec<u32>),
    Faces(Vec<u32>),
    /// Points, segments or polygons that are not part of the mesh's topology.
    Loose(Vec<Vec<Point>>),
}

/// One kind of fault in a mesh.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Finding {
    /// A fixed name, such as `near-miss`. `docs/meshes.md` lists them.
    pub kind: &'static str,
    /// How much it matters.
    pub severity: Severity,
    /// How many cells, faces or nodes have it.
    pub count: usize,
    /// The cause, the place and the cure.
    pub message: String,
    #[serde(skip)]
    pub(crate) offenders: Offenders,
}

impl Finding {
    /// A finding, if there are offenders. `message` gets their number.
    pub(crate) fn of(
        kind: &'static str,
        severity: Severity,
        offenders: Offenders,
        message: impl FnOnce(usize) -> String,
    ) -> Option<Self> {
        let count = match &offenders {
            Offenders::Cells(list) | Offenders::Faces(list) => list.len(),
            Offenders::Loose(list) => list.len(),
        };
        (count > 0).then(|| Self { kind, severity, count, message: message(count), offenders })
    }

    /// Fails with the first error among the findings.
    pub(crate) fn forbid(findings: impl IntoIterator<Item = Self>) -> Result<()> {
        match findings.into_iter().find(|finding| finding.severity == Severity::Error) {
            Some(finding) => bail!("{}", finding.message),
            None => Ok(()),
        }
    }
}

/// Submesh regularity past which a cell is a sliver; 30 times that of a cube.
const SLIVER: f64 = 200.0;
/// Height over size past which a face is reported as warped.
const WARPED: f64 = 1e-3;

impl Mesh {
    /// A finding on cells: "3 cells: `what`, such as element 7 at (...); `cure`".
    fn cells_finding(
        &self,
        kind: &'static str,
        severity: Severity,
        cells: Vec<u32>,
        [what, cure]: [&str; 2],
    ) -> Option<Finding> {
        let place = self.cell_place(*cells.first()? as usize);
        Finding::of(kind, severity, Offenders::Cells(cells), |count| {
            format!("{} {what}, such as {place}; {cure}", counted(count, "cell"))
        })
    }

    /// The same on faces.
    pub(crate) fn faces_finding(
        &self,
        kind: &'static str,
        severity: Severity,
        faces: Vec<u32>,
        [what, cure]: [&str; 2],
    ) -> Option<Finding> {
        let place = self.face_place(*faces.first()? as usize);
        Finding::of(kind, severity, Offenders::Faces(faces), |count| {
            format!("{} {what}, such as {place}; {cure}", counted(count, "face"))
        })
    }
}

pub fn require_sound_cells(mesh: &Mesh) -> Result<()> {
    Finding::forbid(unsound_cells(mesh))
}

#[derive(Clone, Copy, PartialEq)]
enum Soundness {
    Sound,
    Degenerate,
    Open,
    NotStarShaped,
}

fn soundness(mesh: &Mesh, cell: usize) -> Soundness {
    let size = Bounds::of(mesh.cell_points(cell)).diagonal();
    let tiny = 1e-14 * size.powi(mesh.dimension as i32);
    let measure = |simplex: Simplex| simplex.signed_measure(&mesh.normal);
    if let Some(simplex) = mesh.cell_simplex(cell) {
        return if measure(simplex) > tiny { Soundness::Sound } else { Soundness::Degenerate };
    }
    let (total, least) = Patch::with(|patch| {
        let measures = patch.set_cell(mesh, cell).iter().map(measure);
        measures.fold((0.0, f64::INFINITY), |(total, least), next| (total + next, least.min(next)))
    });
    let vertices = &mesh.cell_vertices[cell];
    let outward = |face: usize| mesh.face_vector(face) * if mesh.side_of(face, cell) == 0 { 1.0 } else { -1.0 };
    let leak = || widen(&mesh.cell_faces[cell]).map(outward).sum::<Point>().norm();
    if total <= tiny || (1..vertices.len()).any(|k| vertices[..k].contains(&vertices[k])) {
        Soundness::Degenerate
    } else if mesh.shapes[cell] == super::Shape::Polyhedron && leak() > 1e-8 * size * size {
        Soundness::Open
    } else if least <= tiny {
        Soundness::NotStarShaped
    } else {
        Soundness::Sound
    }
}

/// The cells and faces that no scheme can use.
pub fn unsound_cells(mesh: &Mesh) -> Vec<Finding> {
    let states: Vec<_> = (0..mesh.cell_count()).into_par_iter().map(|cell| soundness(mesh, cell)).collect();
    let cells = |kind, state, words| {
        mesh.cells_finding(kind, Severity::Error, indices_where(states.len(), |cell| states[cell] == state), words)
    };
    let fragment = "remove the overlap in the geometry (BooleanFragments or Coherence in Gmsh) and mesh again";
    let findings = [
        cells(
            "degenerate-cells",
            Soundness::Degenerate,
            [
                "degenerate, with no volume or a repeated node",
                "mesh again with Mesh.Optimize = 1, or merge the tiny feature there",
            ],
        ),
        mesh.faces_finding(
            "overlapping-cells",
            Severity::Error,
            mesh.flaws.overshared.clone(),
            ["shared by more than two cells", fragment],
        ),
        mesh.faces_finding(
            "inverted-cells",
            Severity::Error,
            mesh.flaws.folded.clone(),
            [
                "with both cells on the same side, so one cell is inverted and overlaps its neighbours",
                "move its nodes back or mesh again",
            ],
        ),
        cells(
            "open-cells",
            Soundness::Open,
            [
                "not closed by its faces, or far from convex",
                "list every face of the polyhedron, or cut it into convex cells",
            ],
        ),
        cells(
            "non-star-shaped-cells",
            Soundness::NotStarShaped,
            ["not star-shaped around the average of its vertices", "cut it into convex cells or smooth the mesh"],
        ),
    ];
    findings.into_iter().flatten().collect()
}

/// Grouped surfaces that are not faces of cells, among the groups that pass `wanted`.
pub fn nonconforming(mesh: &Mesh, wanted: impl Fn(u32) -> bool) -> Option<Finding> {
    let orphans: Vec<_> = mesh.flaws.orphans.iter().filter(|o| o.groups.iter().any(|&g| wanted(g))).collect();
    let first = orphans.first()?;
    let group = &mesh.groups[*first.groups.iter().find(|&&group| wanted(group))? as usize].name;
    let offenders = Offenders::Loose(orphans.iter().map(|orphan| orphan.corners.clone()).collect());
    Finding::of("non-conforming-fracture", Severity::Error, offenders, |count| {
        format!(
            "the mesh is non-conforming: {} in groups but not faces of the cells, such as element {} of `{group}` \
             at {}; embed the fracture in the domain (`Surface{{s}} In Volume{{v}};`) or fragment both with \
             BooleanFragments, and mesh again",
            counted(count, "element"),
            first.tag,
            show(&average(first.corners.iter().copied()))
        )
    })
}

/// Faces of one cell that have another cell right behind them: hidden perfect barriers.
pub fn hidden_walls(mesh: &Mesh) -> Vec<Finding> {
    let suspects = indices_where(mesh.face_count(), |face| mesh.is_boundary(face) && mesh.box_side(face).is_none());
    if suspects.is_empty() {
        return Vec::new();
    }
    let (locator, rounding) = (Locator::new(mesh), mesh.bounds.rounding());
    let behind = |&face: &u32| {
        let size = Bounds::of(mesh.face_points(face as usize)).diagonal();
        let step = mesh.face_vector(face as usize).normalize() * (1e-6 * size + rounding).min(1e-2 * size);
        let cells = locator.cells_at(&(mesh.face_centre(face as usize) + step), 0.1 * step.norm());
        let (cell, _) = *cells.iter().find(|(cell, _)| *cell as u32 != mesh.face_cells[face as usize][0])?;
        let has_twin = |&vertex: &u32| {
            let is_twin = |other: usize| {
                other as u32 != vertex && (mesh.points[other] - mesh.points[vertex as usize]).norm() <= rounding
            };
            widen(&mesh.cell_vertices[cell]).any(is_twin)
        };
        Some((face, mesh.face_vertices[face as usize].iter().any(has_twin)))
    };
    let walls: Vec<(u32, bool)> = suspects.par_iter().filter_map(behind).collect();
    let those = |doubled: bool| walls.iter().filter(|wall| wall.1 == doubled).map(|wall| wall.0).collect();
    let unglued = [
        "unglued: volumes touch there without sharing nodes, which is a hidden perfect barrier",
        "glue them with `fissura import --merge`, or use Coherence in Gmsh",
    ];
    let hanging = [
        "against cells with other faces (hanging nodes, non-matching meshes or overlapping volumes), which is a hidden perfect barrier",
        "fragment the volumes (BooleanFragments in Gmsh) and mesh them together, or list the small faces in a polyhedron",
    ];
    let findings = [("unglued-volumes", true, unglued), ("hanging-nodes", false, hanging)];
    let finding = |(kind, doubled, words)| mesh.faces_finding(kind, Severity::Error, those(doubled), words);
    findings.into_iter().filter_map(finding).collect()
}

/// Everything that does not stop a solve. `regularity` is each cell's.
pub fn blemishes(mesh: &Mesh, regularity: &[f64]) -> Vec<Finding> {
    let twins = coincident(&mesh.points, mesh.bounds.rounding());
    let unused = &mesh.flaws.unused_nodes;
    let mut slivers = indices_where(mesh.cell_count(), |cell| regularity[cell] > SLIVER);
    slivers.sort_by(|&a, &b| regularity[b as usize].total_cmp(&regularity[a as usize]));
    let worst = rounded(slivers.first().map_or(0.0, |&cell| regularity[cell as usize]), 3);
    let is_slice = mesh.dimension == 2
        && (mesh.provenance.has_volumes
            || mesh.bounds.min.z.abs().max(mesh.bounds.max.z.abs()) > mesh.bounds.rounding());
    let whole = || Offenders::Loose(vec![vec![(mesh.bounds.min + mesh.bounds.max) / 2.0]]);
    let findings = [
        Finding::of("no-volume-group", Severity::Warning, whole(), |_| {
            format!(
                "only a surface from {} to {} was saved, and is read as a 2D domain; if the model is 3D, it \
                 probably has no physical volume: add a Physical Volume and save again",
                show(&mesh.bounds.min),
                show(&mesh.bounds.max)
            )
        })
        .filter(|_| is_slice),
        Finding::of("erased-tags", Severity::Warning, whole(), |_| ERASED_TAGS.into())
            .filter(|_| mesh.provenance.erased_tags),
        Finding::of(
            "duplicate-nodes",
            Severity::Warning,
            Offenders::Loose(twins.iter().map(|&[vertex, _]| vec![mesh.points[vertex]]).collect()),
            |count| {
                let ([a, b], place) =
                    (twins[0].map(|vertex| mesh.vertex_tags[vertex]), show(&mesh.points[twins[0][0]]));
                let count = counted(count, "node");
                format!(
                    "{count} in the same place as another, such as {a} and {b} at {place}; glue them with `fissura import --merge`"
                )
            },
        ),
        mesh.cells_finding(
            "slivers",
            Severity::Warning,
            slivers,
            [
                &format!("very flat or thin (shape regularity up to {worst}), which costs accuracy and iterations"),
                "mesh with Mesh.OptimizeNetgen = 1, refine there, or remove the small feature",
            ],
        ),
        mesh.faces_finding(
            "warped-cells",
            Severity::Warning,
            indices_where(mesh.face_count(), |face| mesh.warp(face) > WARPED),
            ["warped", "VAG takes them as they are and HFV cuts them into triangles; use tetrahedra to avoid them"],
        ),
        mesh.cells_finding(
            "inverted-numbering",
            Severity::Note,
            mesh.flaws.mirrored.clone(),
            [
                "inverted by the order of its nodes (negative volume)",
                "they are turned on reading, and `fissura import -o` saves that",
            ],
        ),
        Finding::of(
            "unused-nodes",
            Severity::Note,
            Offenders::Loose(unused.iter().map(|&(_, point)| vec![point]).collect()),
            |count| {
                let (count, (tag, point)) = (counted(count, "node"), unused[0]);
                format!(
                    "{count} not the corner of any cell, such as {tag} at {}; they are ignored, and `fissura import -o` drops them",
                    show(&point)
                )
            },
        ),
    ];
    findings.into_iter().flatten().collect()
}

/// Why a file has group names and no groups.
pub const ERASED_TAGS: &str = "the groups have names but no elements: Mesh.SaveAll in format 2.2 erased the \
    physical tags; save with Mesh.SaveAll = 0 (no -save_all), or in format 4.1";
