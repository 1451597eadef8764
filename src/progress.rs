//! How long stages report to whoever watches them, and learn that they should stop.

use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};

/// Receives progress and remarks from the library. None of its methods has to be written.
pub trait Observer: Sync {
    /// A new stage begins, ending the one before.
    fn stage(&self, _name: &str) {}
    /// The current stage has done this share of its work, from 0 to 1.
    fn advance(&self, _share: f64) {}
    /// Something the user should know that does not stop the run.
    fn note(&self, _text: &str) {}
    /// Something that may make the answer far off. By default it is passed on as a note.
    fn warning(&self, text: &str) {
        self.note(text);
    }
    /// Whether the run should stop. Long stages ask often, from any thread, so the answer must be
    /// cheap. Once it is true, the run ends with [`Error::Cancelled`] and writes no file.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// Fails with [`Error::Cancelled`] if the observer asks the run to stop.
pub(crate) fn stop_if_cancelled(observer: &dyn Observer) -> Result<()> {
    if observer.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
}

/// Announces a stage, unless the run is cancelled.
pub(crate) fn begin_stage(observer: &dyn Observer, name: &str) -> Result<()> {
    stop_if_cancelled(observer)?;
    observer.stage(name);
    Ok(())
}

/// An [`Observer`] that ignores everything.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Observer for Silent {}

/// Passes everything on to another observer, and keeps the notes.
pub(crate) struct NoteKeeper<'a> {
    observer: &'a dyn Observer,
    notes: Mutex<Vec<String>>,
}

impl<'a> NoteKeeper<'a> {
    pub fn new(observer: &'a dyn Observer) -> Self {
        Self { observer, notes: Mutex::default() }
    }

    pub fn into_notes(self) -> Vec<String> {
        self.notes.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for NoteKeeper<'_> {
    fn stage(&self, name: &str) {
        self.observer.stage(name);
    }

    fn advance(&self, share: f64) {
        self.observer.advance(share);
    }

    fn note(&self, text: &str) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(text.into());
        self.observer.note(text);
    }

    fn warning(&self, text: &str) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(text.into());
        self.observer.warning(text);
    }

    fn is_cancelled(&self) -> bool {
        self.observer.is_cancelled()
    }
}

/// Passes the progress on to another observer, and no remarks. It is for trials of work that is done again.
pub(crate) struct WithoutNotes<'a>(pub &'a dyn Observer);

impl Observer for WithoutNotes<'_> {
    fn stage(&self, name: &str) {
        self.0.stage(name);
    }

    fn advance(&self, share: f64) {
        self.0.advance(share);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}

/// Runs `work` and adds its wall time to `seconds`.
pub(crate) fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = std::time::Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}
