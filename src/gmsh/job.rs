//! A meshing job, and the child process that runs it.
//!
//! Gmsh can abort, hang, exit with status 0 halfway, and keep the effects of an error. So each job
//! has a process of its own and a time limit, and its log and its output are both checked.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, bail, invalid};
use crate::geometry::Attractor;
use crate::io::output::{Output, Temporary};
use crate::mesh::Elements;
use crate::progress::{Observer, Silent};

/// The hidden subcommand that runs a job.
pub const WORKER: &str = "gmsh-worker";
/// The start of a line on which the worker says that it has no Gmsh.
pub const UNAVAILABLE: &str = "Unavailable: ";

/// The program that has [`WORKER`]. The command line sets it to itself.
pub static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

pub type Corners = Vec<[f64; 3]>;

/// Seconds that Gmsh gets unless the user says otherwise.
const TIMEOUT: f64 = 1800.0;

/// Gmsh's 3D algorithms, by its own numbers. HXT is ten times faster.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Algorithm {
    Delaunay = 1,
    Hxt = 10,
}

/// A box from the origin, with lengths of about 1, since OpenCASCADE's tolerances are absolute.
#[derive(Clone, Serialize, Deserialize)]
pub struct Model {
    pub extent: [f64; 3],
    /// The pieces of each fracture. Fracture `k` becomes group `k + 1`, and the box group 1.
    pub fractures: Vec<Vec<Corners>>,
    pub imprints: Vec<Corners>,
    pub size: f64,
    pub attractors: Vec<Attractor>,
    pub growth: f64,
    pub algorithm: Algorithm,
    /// Features closer than this are merged.
    pub fuzz: f64,
}

#[derive(Serialize, Deserialize)]
pub enum Job {
    Model(Model),
    Script { path: PathBuf, size: Option<f64> },
}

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

/// The mesh file that the worker leaves beside its job file.
pub fn mesh_beside(job_file: &Path) -> PathBuf {
    job_file.with_extension("msh")
}

impl Job {
    pub fn run(&self, deadline: &Deadline, observer: &dyn Observer) -> Result<Elements> {
        if let Some(reason) = option_env!("FISSURA_GMSH_MISSING") {
            return Err(super::unavailable(&format!("this build has none, as {reason}")));
        }
        let folder = Temporary::folder()?;
        let (job_file, mut output) = (folder.path().join("job.json"), Output::default());
        output.json(&job_file, self)?;
        output.commit()?;
        let program =
            PROGRAM.get_or_init(|| std::env::var_os("FISSURA_PROGRAM").map_or("fissura".into(), PathBuf::from));
        let cannot_start = |error| {
            Error::Unavailable(format!(
                "meshing runs `{}`, which cannot start ({error}); put it on PATH or set FISSURA_PROGRAM",
                program.display()
            ))
        };
        let (log, log_end) = std::io::pipe().map_err(cannot_start)?;
        let second_end = log_end.try_clone().map_err(cannot_start)?;
        // The worker ends when its standard input closes, so it never outlives this process.
        let mut command = Command::new(program);
        command.arg(WORKER).arg(&job_file).stdin(Stdio::piped()).stdout(log_end).stderr(second_end);
        let mut child = spawn_repeatably(command).map_err(cannot_start)?;

        let (sender, lines) = channel();
        std::thread::spawn(move || {
            BufReader::new(log).split(b'\n').map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        observer.stage("meshing: geometry");
        let mut first_error = None;
        let is_late = loop {
            match lines.recv_timeout(deadline.left()) {
                Ok(line) if !deadline.left().is_zero() => {
                    first_error = first_error.or(read_log(&String::from_utf8_lossy(&line), observer))
                }
                Err(RecvTimeoutError::Disconnected) => break false,
                _ => break true,
            }
        };
        if is_late {
            // It may just have ended by itself.
            let _ = child.kill();
        }
        let _open_until_the_end = child.stdin.take();
        let status = child.wait().map_err(cannot_start)?;
        match first_error {
            _ if is_late => bail!(
                "Gmsh did not finish within the time limit of {} s; use larger cells, or raise --timeout (`timeout` in [mesh])",
                deadline.seconds
            ),
            Some(error) => Err(error),
            None if !status.success() => bail!("Gmsh crashed ({status})"),
            None if !mesh_beside(&job_file).exists() => {
                bail!("Gmsh stopped without a mesh; remove any `Exit;` from the script")
            }
            None => crate::io::read_elements(&mesh_beside(&job_file), None, &Silent),
        }
    }
}

/// Passes on the progress in a line of the log, and returns the error in it.
fn read_log(line: &str, observer: &dyn Observer) -> Option<Error> {
    let stages = [("Meshing 1D...", "curves"), ("Meshing 2D...", "surfaces"), ("Meshing 3D...", "volumes")];
    if let Some((_, what)) = stages.iter().find(|(mark, _)| line.contains(mark)) {
        observer.stage(&format!("meshing: {what}"));
    }
    if let Some(percent) =
        line.split_once("%]").and_then(|(start, _)| start.rsplit('[').next()?.trim().parse::<f64>().ok())
    {
        observer.advance(percent / 100.0);
    }
    let error = line
        .strip_prefix("Error")
        .map(|rest| invalid!("Gmsh failed: {}", rest.trim_start_matches([' ', ':']).trim_end()));
    error.or(line.strip_prefix(UNAVAILABLE).map(|reason| Error::Unavailable(reason.into())))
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
