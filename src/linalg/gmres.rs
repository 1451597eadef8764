//! Restarted GMRES, preconditioned on the left.

use super::vector::{dot, update};
use super::{Matrix, Preconditioner, Watch};
use crate::error::Result;

const RESTART: usize = 100;

/// Solves from `x = 0`, and returns the number of iterations. The preconditioned residual is a
/// pressure, so its norm weighs all rows alike whatever their permeability.
pub(super) fn solve(
    matrix: &Matrix,
    preconditioner: &mut dyn Preconditioner,
    rhs: &[f64],
    x: &mut [f64],
    watch: &Watch,
) -> Result<usize> {
    let (mut iteration, mut initial) = (0, None);
    let mut image = vec![0.0; rhs.len()];
    let mut precondition = |image: &[f64]| {
        let mut vector = vec![0.0; image.len()];
        preconditioner.apply(image, &mut vector);
        vector
    };
    loop {
        image.copy_from_slice(rhs);
        matrix.multiply_with(x, &mut image, |b, product| b - product);
        let mut next = precondition(&image);
        let mut norm = dot(&next, &next).sqrt();
        let initial = *initial.get_or_insert(norm);
        let mut done = watch.is_done(iteration, norm / initial)?;
        // The Hessenberg matrix by columns and the right-hand side, both after Givens rotations.
        let (mut basis, mut columns, mut rotations, mut target) = (Vec::new(), Vec::new(), Vec::new(), vec![norm]);
        while !done && basis.len() < RESTART {
            next.iter_mut().for_each(|entry| *entry /= norm);
            matrix.multiply(&next, &mut image);
            basis.push(std::mem::replace(&mut next, precondition(&image)));
            let mut column = Vec::new();
            for earlier in &basis {
                let overlap = dot(&next, earlier);
                update(&mut next, earlier, |next, earlier| next - overlap * earlier);
                column.push(overlap);
            }
            norm = dot(&next, &next).sqrt();
            for (k, &(cos, sin)) in rotations.iter().enumerate() {
                (column[k], column[k + 1]) =
                    (cos * column[k] + sin * column[k + 1], cos * column[k + 1] - sin * column[k]);
            }
            let last = basis.len() - 1;
            let length = column[last].hypot(norm);
            let (cos, sin) = (column[last] / length, norm / length);
            column[last] = length;
            target.push(-sin * target[last]);
            target[last] *= cos;
            rotations.push((cos, sin));
            columns.push(column);
            iteration += 1;
            done = watch.is_done(iteration, target[last + 1].abs() / initial)?;
        }
        for (k, (column, vector)) in columns.iter().zip(&basis).enumerate().rev() {
            let weight = target[k] / column[k];
            (0..k).for_each(|row| target[row] -= weight * column[row]);
            update(x, vector, |x, vector| x + weight * vector);
        }
        if done {
            return Ok(iteration);
        }
    }
}
