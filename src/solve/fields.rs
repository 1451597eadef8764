//! Fields for looking at: velocities, pressures at vertices, and the state of each fracture face.

use rayon::prelude::*;

use super::Solution;
use super::sharing::{Name, Sharing, fracture_cell, name_by_rows};
use crate::error::Result;
use crate::geometry::Point;
use crate::scheme::{Joints, Local, Scratch, Site, Term};
use crate::table::{NONE, Table, widen};

/// The state at the centre of a fracture face. Pairs are the minus side, then the plus side.
pub struct FractureFlow {
    /// Points to the plus side. It is the same all over a planar fracture.
    pub normal: Point,
    pub pressure: f64,
    pub traces: [f64; 2],
    /// The plus trace less the minus trace.
    pub jump: f64,
    /// Per area, from each side into the fracture.
    pub exchanges: [f64; 2],
    pub velocity: Point,
}

impl Solution {
    /// The mean Darcy velocity in a cell or a fracture face.
    pub(crate) fn velocity(&self, site: Site, local: &mut Local) -> Point {
        let (problem, mesh) = (&self.form.problem, self.form.problem.mesh());
        let parts = [&self.values, &self.pressures.remainders].into_iter().filter(|part| !part.is_empty());
        let gradient: Point = parts.map(|part| self.form.scheme.mean_gradient(site, part, local)).sum();
        let (velocity, normal) = match site {
            Site::Cell(cell) => (-problem.mobility(cell) * gradient, mesh.normal),
            Site::Fracture(index) => {
                let normal = mesh.face_vector(problem.domain.network.face(index)).normalize();
                let velocity = -problem.fracture_coefficients[index].mobility * gradient;
                (velocity - normal * normal.dot(&velocity), mesh.normal)
            }
            _ => unreachable!("only cells and fracture faces have gradients"),
        };
        velocity - normal * normal.dot(&velocity)
    }

    pub(crate) fn fracture_flow(&self, index: usize, scratch: &mut Scratch) -> FractureFlow {
        let (mesh, face) = (self.form.problem.mesh(), self.form.problem.domain.network.face(index));
        let fluxes: Vec<_> = self.fluxes_of(Term::Exchange(index as u32), scratch).collect();
        let (first, second) = fluxes.split_at(fluxes.len() / 2);
        let sides = if mesh.faces_forward(face) { [first, second] } else { [second, first] };
        let traces = sides.map(|side| side[0].0[0]);
        FractureFlow {
            normal: mesh.forward_normal(face),
            pressure: self.pressure(first[0].0[1] as usize),
            traces: traces.map(|unknown| self.pressure(unknown as usize)),
            jump: self.pressures.difference([traces[1], traces[0]], 0.0),
            exchanges: sides.map(|side| side.iter().map(|flux| flux.1).sum::<f64>() / mesh.face_measure(face).0),
            velocity: self.velocity(Site::Fracture(index), &mut scratch.local),
        }
    }

    /// The pressure of each vertex class of the own cells. Where the scheme has none, it is the mean
    /// of the cells' linear extrapolations, weighted by their permeability.
    pub(crate) fn class_pressures(&self) -> Result<Vec<f64>> {
        let (problem, scheme) = (&self.form.problem, &self.form.scheme);
        let (mesh, classes) = (problem.mesh(), &problem.domain.classes);
        if let Some(first) = scheme.first_class_unknown() {
            return Ok((first..first + classes.len()).map(|unknown| self.pressure(unknown)).collect());
        }
        let gradient = |local: &mut Local, cell| scheme.mean_gradient(Site::Cell(cell), &self.values, local);
        let gradients: Vec<Point> = (0..mesh.cell_count()).into_par_iter().map_init(Local::default, gradient).collect();
        self.average(
            &classes.of_cells,
            classes.len(),
            |cell| [cell as u32, 0],
            |cell, out| {
                let (centre, weight) = (mesh.cell_centre(cell), problem.mobility(cell).trace());
                out.extend(
                    mesh.cell_points(cell)
                        .map(|point| [self.values[cell] + gradients[cell].dot(&(point - centre)), weight]),
                );
            },
        )
    }

    /// The pressure at each joint of [`Joints::at_vertices`] on the own fracture faces.
    pub(crate) fn joint_pressures(&self, joints: &Joints) -> Result<Vec<f64>> {
        let (problem, mut local) = (&self.form.problem, Local::default());
        self.average(
            &joints.of_faces,
            joints.count,
            |index| fracture_cell(&self.form, index),
            |index, out| {
                let (local, weight) = (
                    self.form.scheme.operators(Site::Fracture(index), &mut local),
                    problem.fracture_coefficients[index].transmissivity().trace(),
                );
                let (own, nodes) = (self.values[local.unknowns[0] as usize], &local.patch.nodes);
                out.extend(
                    (1..nodes.len())
                        .map(|k| [own + local.gradient(k - 1, &self.values).dot(&(nodes[k] - nodes[0])), weight]),
                );
            },
        )
    }

    /// Weighted means over all ranks. `samples` gives a value and a weight for each item in an own
    /// row of the table; `cell_of` is as for [`name_by_rows`].
    fn average(
        &self,
        table: &Table,
        count: usize,
        cell_of: impl Fn(usize) -> Name,
        mut samples: impl FnMut(usize, &mut Vec<[f64; 2]>),
    ) -> Result<Vec<f64>> {
        let mesh = self.form.problem.mesh();
        let (mut sums, mut weights, mut found) = (vec![0.0; count], vec![0.0; count], Vec::new());
        for row in (0..table.len()).filter(|&row| mesh.owns_cell(cell_of(row)[0] as usize)) {
            samples(row, &mut found);
            for (item, [value, weight]) in widen(&table[row]).zip(found.drain(..)) {
                sums[item] += weight * value;
                weights[item] += weight;
            }
        }
        if mesh.part.is_some() {
            let mut names = vec![[NONE; 2]; count];
            name_by_rows(&mut names, table, cell_of);
            names.iter_mut().zip(&weights).filter(|(_, weight)| **weight == 0.0).for_each(|(name, _)| name[0] = NONE);
            let sharing = Sharing::new(mesh, &names)?;
            sharing.sum(mesh.comm(), &mut sums)?;
            sharing.sum(mesh.comm(), &mut weights)?;
        }
        Ok(sums.iter().zip(&weights).map(|(sum, weight)| sum / weight + self.datum).collect())
    }
}
