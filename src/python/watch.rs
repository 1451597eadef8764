//! Runs a job on threads of its own, while the calling thread passes its events to Python and watches for Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use super::data::Data;
use crate::cli::without_panics;
use crate::error::{Error, Result};
use crate::progress::Observer;

/// How often Python gets to handle its signals.
const TICK: Duration = Duration::from_millis(50);
/// How long a cancelled job is waited for. One that is in a factorization ends later, alone, and writes nothing.
const GRACE: Duration = Duration::from_secs(2);
/// As much as a program's main thread has.
const STACK_BYTES: usize = 8 << 20;

pub enum Event {
    Stage(String),
    Advance(f64),
    Note(String),
    Warning(String),
    End(Result<Data>),
}

struct Messenger {
    events: Sender<Event>,
    is_cancelled: Arc<AtomicBool>,
}

impl Messenger {
    fn send(&self, event: Event) {
        // Nobody listens to a job that has been given up.
        let _ = self.events.send(event);
    }
}

impl Observer for Messenger {
    fn stage(&self, name: &str) {
        self.send(Event::Stage(name.into()));
    }

    fn advance(&self, share: f64) {
        self.send(Event::Advance(share));
    }

    fn note(&self, text: &str) {
        self.send(Event::Note(text.into()));
    }

    fn warning(&self, text: &str) {
        self.send(Event::Warning(text.into()));
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

/// An exception from a signal handler or from the `listener` cancels the job, and is raised.
pub fn run_watched(
    job: impl FnOnce(&dyn Observer) -> Result<Data> + Send + 'static,
    threads: Option<usize>,
    listener: &Bound<PyAny>,
) -> PyResult<Data> {
    // Each job has its own pool. A child of `fork` would inherit a lasting pool without its threads, and hang.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build();
    let pool = pool.map_err(|error| Error::Unavailable(format!("cannot start threads ({error}); lower `threads`")))?;
    let (sender, mut events) = mpsc::channel();
    let is_cancelled = Arc::new(AtomicBool::new(false));
    let messenger = Messenger { events: sender, is_cancelled: is_cancelled.clone() };
    pool.spawn(move || {
        let outcome = without_panics(|| job(&messenger)).flatten();
        messenger.send(Event::End(outcome));
    });

    match relay(&mut events, listener) {
        Ok(outcome) => Ok(outcome?),
        Err(interruption) => {
            is_cancelled.store(true, Ordering::Relaxed);
            listener.py().detach(move || await_end(&events));
            Err(interruption)
        }
    }
}

/// Passes on events until the job ends.
fn relay(events: &mut Receiver<Event>, listener: &Bound<PyAny>) -> PyResult<Result<Data>> {
    loop {
        let waiting = &mut *events;
        let event = listener.py().detach(move || waiting.recv_timeout(TICK));
        listener.py().check_signals()?;
        match event {
            Ok(Event::Stage(name)) => listener.call1(("stage", name))?,
            Ok(Event::Advance(share)) => listener.call1(("advance", share))?,
            Ok(Event::Note(text)) => listener.call1(("note", text))?,
            Ok(Event::Warning(text)) => listener.call1(("warning", text))?,
            Ok(Event::End(outcome)) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => listener.call1(("tick", 0.0))?,
            Err(RecvTimeoutError::Disconnected) => return Ok(Err(Error::Cancelled)),
        };
    }
}

fn await_end(events: &Receiver<Event>) {
    let deadline = Instant::now() + GRACE;
    while let Ok(event) = events.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
        if matches!(event, Event::End(_)) {
            return;
        }
    }
}
