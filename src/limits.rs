//! Stated limits. Each is far above real use, and a request past one is refused at once.
//!
//! So is a request that memory cannot hold. Each job estimates its peak before the work, and asks [`require_memory`].

use std::path::Path;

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
/// Snapshots of a transport run, each of which is a file or two.
pub const SNAPSHOTS: usize = 100_000;
/// Times of a run of `transient`.
pub const TIMES: usize = 10_000;
/// Its last time over its first.
pub const TIME_SPAN: f64 = 1e15;
/// The least and the greatest of its times.
pub const TIME_RANGE: [f64; 2] = [1e-30, 1e30];
/// Rows in a table of rates or pressures, and straight pieces of a formula in time.
pub const KNOTS: usize = 200_000;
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
    /// Bytes that any process has. Asking the system would slow the many small factorizations.
    const TRIFLE: f64 = 1e7;
    let available = if bytes <= TRIFLE { TRIFLE } else { memory() };
    ensure!(
        bytes <= available,
        "{what} needs over {} GB of memory and {} GB are available; {cure}",
        rounded(bytes / 1e9, 2),
        rounded(available / 1e9, 2)
    );
    Ok(())
}

/// Bytes that this process may use for all its data, those that it holds already included. It is the least that the
/// machine, the control groups, `ulimit -v` and `ulimit -d` allow, and infinite where the system does not tell.
pub fn memory() -> f64 {
    memory_in(&|path| std::fs::read_to_string(path).ok())
}

/// Gives the text of one of the system's files.
type SystemFiles<'a> = &'a dyn Fn(&Path) -> Option<String>;

fn memory_in(read: SystemFiles) -> f64 {
    const KIBIBYTE: f64 = 1024.0;
    /// The stack of each of Rust's threads.
    const STACK: f64 = 2048.0 * KIBIBYTE;
    let text_of = |path: &str| read(Path::new(path)).unwrap_or_default();
    let [machine, limits, status] = ["/proc/meminfo", "/proc/self/limits", "/proc/self/status"].map(text_of);
    let own = |label: &str| number_after(&status, label).unwrap_or(0.0);
    let stacks = own("Threads:") * STACK;
    // Code and the C library's reserves for threads take address space. `VmData` has the stacks, the data, and what the
    // allocator has reserved for more data.
    let not_for_data = (own("VmSize:") - own("VmData:")) * KIBIBYTE + stacks;
    let allowances = [
        number_after(&machine, "MemTotal:").map(|total| total * KIBIBYTE),
        control_group_limit(read),
        number_after(&limits, "Max address space").map(|limit| usable(limit - not_for_data)),
        number_after(&limits, "Max data size").map(|limit| usable(limit - stacks)),
    ];
    allowances.into_iter().flatten().fold(f64::INFINITY, f64::min).max(0.0)
}

/// The data that fit into some address space. The allocator takes it in blocks of 128 MiB or more, and arrays that grow
/// leave gaps. Under `ulimit -v 2097152`, solves on grids begin to fail once their data reach three quarters of it.
fn usable(address_space: f64) -> f64 {
    const BLOCK: f64 = 134_217_728.0;
    0.75 * (address_space - BLOCK)
}

/// The least limit of this process's control groups and of those above them, in version 1 or 2.
fn control_group_limit(read: SystemFiles) -> Option<f64> {
    let mut limits = Vec::new();
    for line in read(Path::new("/proc/self/cgroup"))?.lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => continue,
        };
        // A container may see its own group as the root, which is the last of these.
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.extend(read(&Path::new(root).join(folder).join(file)).and_then(|text| number_after(&text, "")));
        }
    }
    limits.into_iter().reduce(f64::min)
}

/// The number that follows a label at the start of a line. A word such as `unlimited` is none.
fn number_after(text: &str, label: &str) -> Option<f64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEBIBYTE: f64 = 1048576.0;

    fn memory_with(files: &[(&str, &str)]) -> f64 {
        let machine = [
            ("/proc/meminfo", "MemTotal: 8388608 kB"),
            ("/proc/self/status", "VmSize:\t 1331200 kB\nVmData:\t 1126400 kB\nThreads:\t4"),
        ];
        let text_of = |path: &Path| files.iter().chain(&machine).find(|(name, _)| Path::new(name) == path);
        memory_in(&|path| text_of(path).map(|(_, text)| text.to_string()))
    }

    #[test]
    fn the_tightest_limit_holds_less_what_data_cannot_have() {
        assert_eq!(memory_in(&|_| None), f64::INFINITY);
        assert_eq!(memory_with(&[]), 8192.0 * MEBIBYTE);
        let address_space = "Max data size unlimited unlimited bytes\nMax address space 2147483648 unlimited bytes";
        assert_eq!(memory_with(&[("/proc/self/limits", address_space)]), usable((2048.0 - 200.0 - 8.0) * MEBIBYTE));
        let data = "Max data size 1073741824 unlimited bytes\nMax address space unlimited unlimited bytes";
        assert_eq!(memory_with(&[("/proc/self/limits", data)]), usable((1024.0 - 8.0) * MEBIBYTE));
    }

    #[test]
    fn a_batch_job_has_the_limit_of_any_group_above_it() {
        let version_2 = [
            ("/proc/self/cgroup", "0::/job/step"),
            ("/sys/fs/cgroup/job/step/memory.max", "max"),
            ("/sys/fs/cgroup/job/memory.max", "3000"),
        ];
        assert_eq!(memory_with(&version_2), 3000.0);
        let version_1 = [
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/job\n0::/"),
            ("/sys/fs/cgroup/memory/job/memory.limit_in_bytes", "2000"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712"),
        ];
        assert_eq!(memory_with(&version_1), 2000.0);
        let container = [("/proc/self/cgroup", "0::/hidden/box"), ("/sys/fs/cgroup/memory.max", "1000")];
        assert_eq!(memory_with(&container), 1000.0);
    }
}
