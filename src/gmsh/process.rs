//! Starts the worker process and watches over it.
//!
//! Gmsh can abort, hang, exit with status 0 halfway, and keep the effects of an error. So each job
//! has a process of its own and a time limit, and its log and its output are both checked.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, PipeReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use crate::error::{Error, Result, Setback, flawless, invalid};
use crate::progress::Observer;

/// The hidden subcommand that runs a job.
pub const WORKER: &str = "gmsh-worker";
/// The start of a line on which the worker says that it has no Gmsh.
pub const UNAVAILABLE: &str = "Unavailable: ";

/// The program that has [`WORKER`], and any arguments before that. The command line sets it to itself.
pub static PROGRAM: OnceLock<Vec<OsString>> = OnceLock::new();

/// Seconds that Gmsh gets unless the user says otherwise.
const TIMEOUT: f64 = 1800.0;

/// When a request's time is up, however many jobs it takes.
pub struct Deadline {
    start: Instant,
    seconds: f64,
}

impl Deadline {
    pub fn after(seconds: Option<f64>) -> Self {
        Self { start: Instant::now(), seconds: seconds.unwrap_or(TIMEOUT) }
    }

    pub fn left(&self) -> Duration {
        Duration::from_secs_f64(self.seconds.min(1e9)).saturating_sub(self.start.elapsed())
    }
}

/// Runs the worker on a job file. It succeeds if the worker ends in time, with status 0 and no error in its log.
pub fn run_worker(job_file: &Path, deadline: &Deadline, observer: &dyn Observer) -> Result<(), Setback> {
    let program = PROGRAM.get_or_init(default_program);
    let cannot_start = |error| {
        Error::Unavailable(format!(
            "meshing runs `{}`, which cannot start ({error}); put it on PATH or set FISSURA_PROGRAM",
            program[0].display()
        ))
    };
    let (mut child, log) = start_worker(program, job_file).map_err(cannot_start)?;
    observer.stage("meshing: geometry");
    let outcome = follow_log(&lines_of(log), deadline, observer);
    if outcome.is_none() {
        // It may just have ended by itself.
        let _ = child.kill();
    }
    // `wait` would close the worker's standard input, which makes it abort.
    let _open_until_the_end = child.stdin.take();
    let status = child.wait().map_err(cannot_start)?;
    let Some(outcome) = outcome else {
        let cure = "use larger cells, or raise --timeout (`timeout` in [mesh])";
        return Err(invalid!("Gmsh did not finish within the time limit of {} s; {cure}", deadline.seconds).into());
    };
    outcome?;
    flawless!(status.success(), "Gmsh crashed ({status})");
    Ok(())
}

fn default_program() -> Vec<OsString> {
    vec![std::env::var_os("FISSURA_PROGRAM").unwrap_or("fissura".into())]
}

/// The worker, and its standard output and error in one pipe.
fn start_worker(program: &[OsString], job_file: &Path) -> std::io::Result<(Child, PipeReader)> {
    let (log, output) = std::io::pipe()?;
    let errors = output.try_clone()?;
    let mut command = Command::new(&program[0]);
    command.args(&program[1..]);
    // The worker ends when its standard input closes, so it never outlives this process.
    command.arg(WORKER).arg(job_file).stdin(Stdio::piped()).stdout(output).stderr(errors);
    Ok((without_hangups(|| spawn_repeatably(command))?, log))
}

/// The Gmsh from PyPI undoes `nohup` as it starts, so the child gets hangups blocked. One that ends this process
/// still ends the child. The setting belongs to the spawning thread, and is put back.
fn without_hangups(spawn: impl FnOnce() -> std::io::Result<Child>) -> std::io::Result<Child> {
    #[cfg(unix)]
    {
        use nix::sys::signal::{SigSet, SigmaskHow, Signal};
        if let Ok(before) = SigSet::from(Signal::SIGHUP).thread_swap_mask(SigmaskHow::SIG_BLOCK) {
            let child = spawn();
            return before.thread_set_mask().map_err(Into::into).and(child);
        }
    }
    spawn()
}

/// Gmsh's mesh depends on the addresses of its objects, so the child gets fixed ones where the system
/// allows. The setting belongs to the spawning thread, and is put back.
fn spawn_repeatably(mut command: Command) -> std::io::Result<Child> {
    #[cfg(target_os = "linux")]
    {
        use nix::sys::personality::{Persona, get, set};
        if let Ok(before) = get().and_then(|persona| set(persona | Persona::ADDR_NO_RANDOMIZE)) {
            let child = command.spawn();
            return set(before).map_err(Into::into).and(child);
        }
    }
    command.spawn()
}

/// Reads the log on a thread of its own, since a pipe cannot be read with a time limit.
fn lines_of(log: PipeReader) -> Receiver<Vec<u8>> {
    let (sender, lines) = channel();
    let mut read = BufReader::new(log).split(b'\n').map_while(Result::ok);
    std::thread::spawn(move || read.try_for_each(|line| sender.send(line)));
    lines
}

/// Passes on the progress in the log, until it ends, and returns its first error. `None` if the time is up first.
fn follow_log(lines: &Receiver<Vec<u8>>, deadline: &Deadline, observer: &dyn Observer) -> Option<Result<(), Setback>> {
    let mut first_error = None;
    loop {
        match lines.recv_timeout(deadline.left()) {
            Ok(bytes) if !deadline.left().is_zero() => {
                let line = String::from_utf8_lossy(&bytes);
                report_progress(&line, observer);
                first_error = first_error.or(error_in(&line));
            }
            Err(RecvTimeoutError::Disconnected) => return Some(first_error.map_or(Ok(()), Err)),
            _ => return None,
        }
    }
}

fn report_progress(line: &str, observer: &dyn Observer) {
    let stages = [("Meshing 1D...", "curves"), ("Meshing 2D...", "surfaces"), ("Meshing 3D...", "volumes")];
    if let Some((_, what)) = stages.iter().find(|(mark, _)| line.contains(mark)) {
        observer.stage(&format!("meshing: {what}"));
    }
    if let Some(percent) = percent_in(line) {
        observer.advance(percent / 100.0);
    }
}

/// The number in a line such as `Info    : [ 40%] Meshing curve 5`.
fn percent_in(line: &str) -> Option<f64> {
    let (before, _) = line.split_once("%]")?;
    let number = before.rsplit('[').next()?;
    number.trim().parse().ok()
}

fn error_in(line: &str) -> Option<Setback> {
    if let Some(rest) = line.strip_prefix("Error") {
        let message = rest.trim_start_matches([' ', ':']).trim_end();
        return Some(Setback::Flaw(format!("Gmsh failed: {message}")));
    }
    let reason = line.strip_prefix(UNAVAILABLE)?;
    Some(Error::Unavailable(reason.into()).into())
}
