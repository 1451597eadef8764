//! Turns a panic into an error.

use std::panic::{AssertUnwindSafe, PanicHookInfo};
use std::sync::Mutex;

use crate::error::{Result, invalid};

/// What the last panic said.
static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// A panic is not printed at once, since some are a dependency's way of refusing a file, and are caught.
pub fn keep_panics_quiet() {
    std::panic::set_hook(Box::new(remember));
}

fn remember(panic: &PanicHookInfo) {
    if let Ok(mut message) = LAST_PANIC.lock() {
        *message = panic.to_string();
    }
}

/// Fails only if `work` panics.
pub fn without_panics<T>(work: impl FnOnce() -> T) -> Result<T> {
    std::panic::catch_unwind(AssertUnwindSafe(work)).map_err(|_| {
        let message = LAST_PANIC.lock().map(|message| message.clone()).unwrap_or_default();
        invalid!("internal fault, which is a bug in Fissura: {message}")
    })
}
