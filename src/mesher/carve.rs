//! Takes rock out of a mesh of simplices: for cavities, for the outline of a domain, and for the holes of wells.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::bore::{Bores, Grading, ON_WALL};
use super::convert::{Legend, to_editable, to_subdivision};
use super::cut::Facet;
use super::editable::{EditableMesh, Face, Label, corners_of};
use super::noise_in;
use super::schedule::{self, Cutting};
use super::seeds::Seeder;
use crate::error::{Setback, flawless};
use crate::geometry::{Plane, Point, Polygon, Shell, Tube, average, show};
use crate::mesh::{Group, Mesh, Subdivision, tags_after};
use crate::progress::Observer;

/// Where a cell is tested, in barycentric coordinates. Unlike its centre, this is in line with nothing on a lattice.
pub(super) const PROBE: [f64; 4] = [0.231_407, 0.277_813, 0.259_921, 0.230_859];

/// In the mesher's coordinates.
pub enum Solid {
    Tube(Tube),
    Inside(Arc<Shell>),
    Outside(Arc<Shell>),
}

/// Rock to be taken out.
pub struct Hollow {
    /// The group of its wall, which several may share.
    pub wall: String,
    pub solid: Solid,
}

pub struct Carving<'a> {
    /// Where two overlap, the later one has the rock.
    pub hollows: Vec<Hollow>,
    /// Polygons to be followed too, which take nothing out.
    pub imprints: Vec<Polygon>,
    pub grading: Grading,
    pub observer: &'a dyn Observer,
}

impl Carving<'_> {
    /// Faces keep their place if they are in a group, between groups, or have a role.
    pub fn applied_to(&self, mesh: &Mesh, role_of: &dyn Fn(usize) -> Option<u64>) -> Result<Subdivision, Setback> {
        if !mesh.has_rock() {
            return self.applied_to_fractures(mesh, role_of);
        }
        let noise = noise_in(&mesh.bounds);
        let (mut editable, mut legend) = to_editable(mesh, role_of, 100.0 * noise);
        let facets = self.facets(mesh, &mut legend);
        let cutting = Cutting::new(&legend.sheets, noise, facets.len(), f64::INFINITY, self.observer);
        let missed = cutting.in_order(&mut editable, &facets.iter().collect::<Vec<_>>())?;
        flawless!(missed.is_empty(), "no cell was found at {}", show(&missed[0].seeds[0]));
        schedule::polish(&mut editable, None, 0);

        let (owners, tubes): (Vec<usize>, Vec<&Tube>) = self.tubes().unzip();
        let bores = Bores::new(&tubes, self.grading, &editable);
        bores.grade(&mut editable);
        bores.split_at_walls(&mut editable);

        let holder_of = |point: &Point| {
            let is_in_tube = |&number: &usize| tubes[number].planes().all(|plane| plane.height(point) > 0.0);
            let in_tube = bores.near(point).into_iter().filter(is_in_tube).map(|number| owners[number]).max();
            in_tube.max(self.last_shell_with(point))
        };
        let walls = self.take_out(&mut editable, &mut legend, holder_of, mesh.bounds.rounding())?;
        for (number, &owner) in owners.iter().enumerate() {
            bores.mend(&mut editable, number, 1.0, walls[owner].clone());
        }
        to_subdivision(editable, legend, mesh)
    }

    /// Each with its place among the hollows.
    fn tubes(&self) -> impl Iterator<Item = (usize, &Tube)> {
        self.hollows.iter().enumerate().filter_map(|(number, hollow)| match &hollow.solid {
            Solid::Tube(tube) => Some((number, tube)),
            _ => None,
        })
    }

    fn last_shell_with(&self, point: &Point) -> Option<usize> {
        self.hollows.iter().rposition(|hollow| match &hollow.solid {
            Solid::Tube(_) => false,
            Solid::Inside(shell) => shell.contains(point),
            Solid::Outside(shell) => !shell.contains(point),
        })
    }

    /// What must be cut before the tubes can be graded.
    fn facets(&self, mesh: &Mesh, legend: &mut Legend) -> Vec<Facet> {
        let least_tolerance = 100.0 * noise_in(&mesh.bounds);
        let rounding = mesh.bounds.rounding();
        // Each with its tolerance, and whether it may overhang.
        let mut polygons: Vec<(Polygon, f64, bool)> = Vec::new();
        polygons.extend(self.imprints.iter().map(|polygon| (polygon.clone(), rounding, false)));
        for Hollow { solid, .. } in &self.hollows {
            match solid {
                Solid::Tube(tube) => {
                    let tolerance = (0.1 * ON_WALL * tube.circumradius()).max(least_tolerance);
                    polygons.extend(tube.partitions().into_iter().map(|polygon| (polygon, tolerance, true)));
                }
                Solid::Inside(shell) | Solid::Outside(shell) => {
                    polygons.extend(shell.facets.iter().map(|polygon| (polygon.clone(), rounding, false)));
                }
            }
        }
        let labels: Vec<Label> = polygons.iter().map(|_| legend.sheets.add(Vec::new())).collect();
        let seeder = Seeder::of_mesh(mesh);
        let facets_of = |((polygon, tolerance, may_overhang), label): ((Polygon, f64, bool), Label)| {
            seeder.facets(&polygon, label, tolerance).into_iter().map(move |facet| Facet { may_overhang, ..facet })
        };
        polygons.into_par_iter().zip(labels).flat_map_iter(facets_of).collect()
    }

    /// Removes the cells that a hollow holds, and puts the faces that are laid bare in its wall's group alone.
    /// Returns the vertices of each hollow's wall.
    fn take_out(
        &self,
        mesh: &mut EditableMesh,
        legend: &mut Legend,
        holder_of: impl Fn(&Point) -> Option<usize> + Sync,
        rounding: f64,
    ) -> Result<Vec<Vec<u32>>, Setback> {
        let held = |index: u32| {
            let simplex = mesh.simplex(mesh.cell(index));
            let weight: f64 = PROBE[..=simplex.dimension].iter().sum();
            Some((index, holder_of(&(simplex.at(&PROBE) / weight))?))
        };
        let holders: BTreeMap<u32, usize> = mesh.cell_indices().into_par_iter().filter_map(held).collect();
        flawless!(holders.len() < mesh.cell_count(), "no rock is left");

        let groups: Vec<u32> = self.hollows.iter().map(|hollow| wall_group(&hollow.wall, mesh, legend)).collect();
        let mut labels = BTreeMap::new();
        let mut walls = vec![Vec::new(); self.hollows.len()];
        for (&index, &holder) in &holders {
            let cell = *mesh.cell(index);
            for face in (0..=mesh.dimension()).map(|corner| cell.face(corner)) {
                if mesh.cells_at(face).all(|(other, _)| holders.contains_key(&other)) {
                    continue;
                }
                let side = self.hollows[holder].solid.side_with(mesh, face, rounding)?;
                let label = *labels.entry((holder, side)).or_insert_with(|| legend.sheets.add(vec![groups[holder]]));
                mesh.relabel(face, |_| label);
                walls[holder].extend(corners_of(&face));
            }
        }
        mesh.remove(&holders.into_keys().collect::<Vec<_>>());
        Ok(walls)
    }
}

impl Solid {
    pub fn has_on_wall(&self, point: &Point, rounding: f64) -> bool {
        match self {
            Self::Tube(tube) => {
                let depth = tube.planes().map(|plane| plane.height(point)).fold(f64::INFINITY, f64::min);
                depth.abs() <= 10.0 * ON_WALL * tube.circumradius()
            }
            Self::Inside(shell) | Self::Outside(shell) => shell.facets_near(point, 10.0 * rounding).next().is_some(),
        }
    }

    /// The number of the tube's plane that a face lies in; 0 for a face on a shell.
    fn side_with(&self, mesh: &EditableMesh, face: Face, rounding: f64) -> Result<usize, Setback> {
        let corners = || corners_of(&face).iter().map(|&vertex| mesh.point(vertex));
        let centre = average(corners());
        let side = match self {
            Self::Tube(tube) => {
                let distance = |plane: Plane| corners().map(|corner| plane.height(&corner).abs()).fold(0.0, f64::max);
                let nearest = tube.planes().map(distance).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
                nearest.filter(|nearest| nearest.1 <= 10.0 * ON_WALL * tube.circumradius()).map(|nearest| nearest.0)
            }
            Self::Inside(shell) | Self::Outside(shell) => shell.facets_near(&centre, 10.0 * rounding).next().map(|_| 0),
        };
        side.ok_or_else(|| Setback::Flaw(format!("the cells do not follow the wall at {}", show(&centre))))
    }
}

/// The place of a wall's group in the legend, which gains it if it is new.
fn wall_group(name: &str, mesh: &EditableMesh, legend: &mut Legend) -> u32 {
    let dimension = mesh.dimension() - 1;
    let known = legend.groups.iter().position(|group| group.dimension == dimension && group.name == name);
    known.unwrap_or_else(|| {
        let of_faces = legend.groups.iter().filter(|group| group.dimension == dimension);
        let tag = tags_after(of_faces.map(|group| group.tag)).next().unwrap_or(0);
        legend.groups.push(Group { dimension, tag, name: name.into() });
        legend.groups.len() - 1
    }) as u32
}
