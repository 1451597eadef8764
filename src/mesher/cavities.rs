//! The cavities of a case, and the outline of its domain.

use std::sync::Arc;

use super::MeshOptions;
use super::bore::Grading;
use super::carve::{Carving, Hollow, Solid};
use super::convert::Frame;
use crate::error::{Result, ensure};
use crate::geometry::{Bounds, Point, Polygon, Shell, Tube, show};
use crate::mesh::Mesh;
use crate::progress::Observer;
use crate::table::widen;

/// The group of the outline's wall.
pub const SIDES: &str = "sides";
/// The corners of a round cavity, in 2D and 3D.
pub const CAVITY_CORNERS: [usize; 2] = [32, 16];

/// One `[[cavity]]` of a case.
#[derive(Clone, Debug)]
pub struct Cavity {
    pub name: String,
    pub form: CavityForm,
    /// The file, line and entry.
    pub place: String,
}

#[derive(Clone, Debug)]
pub enum CavityForm {
    /// One point in 2D.
    Round {
        path: Vec<Point>,
        radius: f64,
    },
    Closed(Arc<Shell>),
}

impl Cavity {
    fn dimension(&self) -> usize {
        match &self.form {
            CavityForm::Round { path, .. } => path.len().min(2) + 1,
            CavityForm::Closed(shell) => shell.facets[0].space(),
        }
    }

    fn solids(&self) -> Vec<Solid> {
        let corners = CAVITY_CORNERS[self.dimension() - 2];
        match &self.form {
            CavityForm::Closed(shell) => vec![Solid::Inside(shell.clone())],
            CavityForm::Round { path, radius } if path.len() == 1 => {
                vec![Solid::Tube(Tube::around(path[0], *radius, corners))]
            }
            CavityForm::Round { path, radius } => {
                let legs: Vec<[Point; 2]> = path.windows(2).map(|ends| [ends[0], ends[1]]).collect();
                Tube::along(&legs, *radius, corners).into_iter().map(Solid::Tube).collect()
            }
        }
    }

    /// Refuses a wall that is not that of the cavities of this name, as in a mesh that was saved before they changed; and one
    /// that would pass for a side of the box.
    pub fn require_wall_in(&self, mesh: &Mesh, all: &[Self]) -> Result<()> {
        let Self { name, place, .. } = self;
        let solids: Vec<Solid> = all.iter().filter(|other| other.name == *name).flat_map(Self::solids).collect();
        let frame = Frame::of(mesh);
        let group_faces = mesh.group_faces();
        for face in widen(&mesh.groups_matching(name, mesh.dimension - 1)).flat_map(|group| widen(&group_faces[group]))
        {
            let centre = mesh.face_centre(face);
            ensure!(
                solids.iter().any(|solid| solid.has_on_wall(&frame.to_working(&centre), mesh.bounds.rounding())),
                "{place}: the mesh has a wall `{name}` at {}, where this cavity has none; restore the cavity, or make the mesh \
                 again. If the wall is your own, leave out the [[cavity]]",
                show(&centre)
            );
            ensure!(
                mesh.box_side(face).is_none() || !mesh.has_rock(),
                "{place}: cavity `{name}` takes away a whole side of the domain, whose conditions would pass to its wall; make the \
                 domain smaller instead"
            );
        }
        Ok(())
    }

    pub fn is_in(&self, mesh: &Mesh) -> bool {
        mesh.groups.iter().any(|group| group.dimension + 1 == mesh.dimension && group.name == self.name)
    }
}

/// The mesh without the cavities that it does not have yet, and without all that is outside the outline.
/// It follows the `imprints` too.
pub fn carve_cavities(
    mesh: Mesh,
    imprints: Vec<Polygon>,
    options: &MeshOptions,
    observer: &dyn Observer,
) -> Result<Mesh> {
    observer.stage("meshing: carving");
    let mut hollows = Vec::new();
    if let Some(outline) = &options.outline {
        let solid = Solid::Outside(if mesh.dimension == 2 { outline.clone() } else { raised(outline, &mesh.bounds)? });
        hollows.push(Hollow { wall: SIDES.into(), solid });
    }
    for cavity in &options.cavities {
        let Cavity { name, place, .. } = cavity;
        let [own, needed] = [cavity.dimension(), mesh.dimension];
        ensure!(own == needed, "{place} is {own}D and the domain is {needed}D; give `at` in 2D, and a `path` in 3D");
        // A mesh that was saved for this case has the wall already.
        if cavity.is_in(&mesh) {
            let wall = mesh.group_faces()[mesh.groups_matching(name, needed - 1)[0] as usize].to_vec();
            let is_wall = wall.iter().all(|&face| mesh.is_boundary(face as usize)) && !Bounds::SIDES.contains(&&**name);
            ensure!(is_wall, "{place}: a fracture or a side is called `{name}` too; rename the cavity");
            continue;
        }
        hollows.extend(cavity.solids().into_iter().map(|solid| Hollow { wall: name.clone(), solid }));
    }
    let carving = Carving { hollows, imprints, grading: Grading::FOR_SCHEMES, observer };
    let cure = "Check their coordinates, or try another `size`";
    let explain = |flaw| format!("the cavities and the outline could not be carved: {flaw}. {cure}");
    let carved = carving.applied_to(&mesh, &|_| None).map_err(|setback| setback.into_error(explain))?;
    for cavity in &options.cavities {
        let around = |solid: Solid| match solid {
            Solid::Tube(tube) => tube.bounds(),
            Solid::Inside(shell) | Solid::Outside(shell) => shell.bounds,
        };
        ensure!(
            cavity.is_in(&carved.mesh)
                && cavity.solids().into_iter().any(|solid| around(solid).meets(&mesh.bounds) || mesh.dimension == 2),
            "{}: cavity `{}` has no wall in the domain, which spans {}; check its coordinates",
            cavity.place,
            cavity.name,
            carved.mesh.bounds
        );
    }
    Ok(carved.mesh)
}

/// The upright walls on an outline, which reach past a box's bottom and top.
fn raised(outline: &Shell, bounds: &Bounds) -> Result<Arc<Shell>> {
    let [low, high] = [bounds.min.z - bounds.extent().z, bounds.max.z + bounds.extent().z].map(|z| Point::z() * z);
    let wall_on = |segment: &Polygon| {
        let [a, b] = [segment.corners()[0], segment.corners()[1]];
        Polygon::new(vec![a + low, b + low, b + high, a + high])
    };
    Ok(Arc::new(Shell::new(outline.facets.iter().map(wall_on).collect::<Result<_>>()?)))
}
