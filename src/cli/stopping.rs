//! Ends the program tidily when a signal stops it, or when the system refuses it memory.
//!
//! `unsafe` is needed to ask how a signal is handled, and to be an allocator and tune the C library's.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use mimalloc::MiMalloc;

use crate::io::output::abandon_and_exit;

/// Exit statuses.
const INTERRUPTED: i32 = 130;
const FAILED: i32 = 1;
const OUT_OF_MEMORY: &str = "the job needs more memory than this process may use; use fewer cells or fewer --threads, \
                             or raise the limit";

/// Whether the program's errors go to standard output as JSON too. It is set once the signals are handled.
static PRINTS_JSON: OnceLock<bool> = OnceLock::new();
static IS_OUT_OF_MEMORY: AtomicBool = AtomicBool::new(false);

/// Has Ctrl-C, a request to terminate and a hangup remove the temporary files. Under `nohup`, hangups stay ignored.
pub fn handle_signals(prints_json: bool) {
    // The first use of standard output allocates its buffer, which `stop` might not get.
    drop(std::io::stdout().lock());
    let is_under_nohup = ignore_hangups();
    if ctrlc::set_handler(stop).is_ok() {
        PRINTS_JSON.get_or_init(|| prints_json);
    }
    if is_under_nohup {
        ignore_hangups();
    }
}

/// Returns whether they were ignored already. Child processes inherit the setting.
fn ignore_hangups() -> bool {
    #[cfg(unix)]
    {
        use nix::sys::signal::{SigHandler, Signal, signal};
        // SAFETY: this installs no function, and the handler that it returns is never called.
        let before = unsafe { signal(Signal::SIGHUP, SigHandler::SigIgn) };
        matches!(before, Ok(SigHandler::SigIgn))
    }
    #[cfg(not(unix))]
    false
}

/// It runs on a thread of its own.
fn stop() {
    if !IS_OUT_OF_MEMORY.load(Ordering::SeqCst) {
        abandon_and_exit(INTERRUPTED);
    }
    // With these streams gone there is nobody to tell.
    let _ = writeln!(std::io::stderr(), "error: {OUT_OF_MEMORY}");
    if PRINTS_JSON.get() == Some(&true) {
        let _ = writeln!(std::io::stdout(), "{{\"error\":\"{OUT_OF_MEMORY}\"}}");
    }
    abandon_and_exit(FAILED);
}

/// The program's allocator. Not part of the library's API.
///
/// Stages free large arrays that the next ones need again, and mimalloc reuses them without going back to the system
/// for fresh pages. The estimates of a job's memory are no bounds, so a job that passes them may still
/// run out. The program then ends with an error, where Rust would abort it.
pub struct Allocator;

impl Allocator {
    /// The GNU C library would reserve 64 MB of address space for each thread, which only `ulimit -v` notices. Our
    /// threads have this allocator, and need none of that.
    pub(super) fn spare_address_space() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: `mallopt` takes two numbers, and locks what it changes.
        unsafe {
            nix::libc::mallopt(nix::libc::M_ARENA_MAX, 1);
        }
    }
}

// SAFETY: each method passes its arguments to mimalloc and returns its answer, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        stop_for_memory();
    }
    block
}

/// The thread that lacks memory may hold any lock, so it leaves the work to that of [`stop`]. Where no signals are
/// handled, as in a Python session, this returns.
#[cold]
fn stop_for_memory() {
    #[cfg(unix)]
    if PRINTS_JSON.get().is_some() {
        IS_OUT_OF_MEMORY.store(true, Ordering::SeqCst);
        let _ = nix::sys::signal::raise(nix::sys::signal::Signal::SIGTERM);
        // The tidy exit can hang: that of OpenBLAS, which hypre links, waits for threads that wait for memory.
        std::thread::sleep(std::time::Duration::from_secs(3));
        // SAFETY: `_exit` runs no code of this process.
        unsafe { nix::libc::_exit(FAILED) }
    }
}
