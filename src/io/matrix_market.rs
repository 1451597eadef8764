//! Writes matrices and vectors in the Matrix Market format, whose indices count from 1.

use std::io::{Result as IoResult, Write};

pub fn write_matrix(out: &mut impl Write, matrix: &sprs::CsMat<f64>) -> IoResult<()> {
    writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
    writeln!(out, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nnz())?;
    for (value, (row, column)) in matrix {
        writeln!(out, "{} {} {value:e}", row + 1, column + 1)?;
    }
    Ok(())
}

pub fn write_vector(out: &mut impl Write, vector: &[f64]) -> IoResult<()> {
    writeln!(out, "%%MatrixMarket matrix array real general")?;
    writeln!(out, "{} 1", vector.len())?;
    for value in vector {
        writeln!(out, "{value:e}")?;
    }
    Ok(())
}
