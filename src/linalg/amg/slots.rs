//! Each thread's copy of the part of a vector that one block reads.
//!
//! It has a slot for every 16-bit index, so indices are small and need no bounds check.

use std::cell::RefCell;

pub const SLOTS: usize = 1 << 16;

pub type Slots = [f64; SLOTS];

thread_local! {
    static LOCAL: RefCell<Box<Slots>> = RefCell::new(bytemuck::zeroed_box());
}

/// Lends this thread's slots, which hold stale values, to a task that starts no other.
#[inline]
pub fn with_slots<T>(task: impl FnOnce(&mut Slots) -> T) -> T {
    LOCAL.with_borrow_mut(|slots| task(slots))
}
