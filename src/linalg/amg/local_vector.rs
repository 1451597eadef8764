//! Each thread's copy of the part of a vector that one block reads.
//!
//! It has an entry for every 16-bit index, so *local indices* into it are small and need no bounds check.

use std::cell::RefCell;

pub const LOCAL_LENGTH: usize = 1 << 16;

pub type LocalVector = [f64; LOCAL_LENGTH];

thread_local! {
    static LOCAL: RefCell<Box<LocalVector>> = RefCell::new(bytemuck::zeroed_box());
}

/// Lends this thread's local vector, which holds stale values, to a task that starts no other.
#[inline]
pub fn with_local_vector<T>(task: impl FnOnce(&mut LocalVector) -> T) -> T {
    LOCAL.with_borrow_mut(|local| task(local))
}
