//! Stated limits. Each is far above real use, and a request past one is refused at once.

use crate::error::{Result, ensure, rounded};

/// Cells in one process: 32-bit indices must reach every corner of every face.
pub const CELLS: usize = 200_000_000;
/// Vertices of one polyhedron, face or fracture polygon.
pub const CORNERS: usize = 1_000;
/// Nested brackets, signs and `[define]` names in an expression.
pub const NESTING: usize = 200;
/// Operations in an expression once its `[define]` names are expanded.
pub const OPERATIONS: usize = 100_000;
/// Fractures in one network.
pub const FRACTURES: usize = 1_000_000;
/// Rows in the table of a well's path.
pub const STATIONS: usize = 20_000;
/// Samples along one `[[line]]`.
pub const SAMPLES: usize = 10_000_000;
/// Time steps of a transport run, substeps included.
pub const STEPS: usize = 10_000_000;
/// Particles in one run.
pub const PARTICLES: usize = 100_000_000;

/// Less than any command needs for a cell, so that only hopeless requests are refused.
const BYTES_PER_CELL: f64 = 250.0;

/// Refuses a mesh of about `cells` cells that is past the limit or plainly exceeds memory.
pub fn require_room_for(cells: f64, cure: &str) -> Result<()> {
    let count = rounded(cells, 3);
    ensure!(cells <= CELLS as f64, "a mesh of {count} cells is past the limit of {CELLS} in one process; {cure}");
    require_memory(cells * BYTES_PER_CELL, &format!("a mesh of {count} cells"), cure)
}

/// Refuses `what`, a piece of work that needs `bytes`, if this process may not use that much memory.
pub fn require_memory(bytes: f64, what: &str, cure: &str) -> Result<()> {
    let available = memory();
    ensure!(
        bytes <= available,
        "{what} needs over {} GB of memory and {} GB are available; {cure}",
        rounded(bytes / 1e9, 2),
        rounded(available / 1e9, 2)
    );
    Ok(())
}

/// Bytes this process may use: the least of RAM, its cgroup's limit and `ulimit -v`.
/// Infinite where the system does not tell.
pub fn memory() -> f64 {
    let number_after = |path: &str, label: &str| -> Option<f64> {
        let text = std::fs::read_to_string(path).ok()?;
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    let limits = [
        number_after("/proc/meminfo", "MemTotal:").map(|kibibytes| kibibytes * 1024.0),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/proc/self/limits", "Max address space"),
    ];
    limits.into_iter().flatten().fold(f64::INFINITY, f64::min)
}
