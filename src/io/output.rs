//! Writes a set of files all or nothing: each under a temporary name, and renamed only once all are
//! complete. A full disk, an interrupt or an error leaves earlier results whole.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result, ensure};

pub type Writer<'a> = BufWriter<InPieces<'a>>;

/// The most bytes in one write. Linux caches a larger one in huge pages, which a virtual machine
/// must first get back from its host; that was measured at eight times the cost per byte.
const PIECE: usize = 1 << 18;

/// A file that takes large writes a [`PIECE`] at a time.
pub struct InPieces<'a>(&'a mut File);

impl Write for InPieces<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.write(&bytes[..bytes.len().min(PIECE)])
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

/// Every temporary file and folder of this process, so that an interrupt can remove them.
static TEMPORARIES: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn temporaries() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    // Failing to tidy up must not hide the outcome that is being reported.
    let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
}

/// Removes all temporary files and ends the process. It waits for renaming under way to finish.
pub fn abandon_and_exit(status: i32) -> ! {
    let temporaries = temporaries();
    for path in temporaries.iter() {
        remove(path);
    }
    std::process::exit(status)
}

/// A file or folder that is removed when this is dropped. It is created and registered under one
/// lock, so that no interrupt falls between the two.
pub struct Temporary(PathBuf);

impl Temporary {
    /// A hidden file with the permissions of any new one, since it will take a result's name.
    fn file_in(folder: &Path) -> std::io::Result<(File, Self)> {
        let mut temporaries = temporaries();
        let created = tempfile::Builder::new().prefix(".fissura-").make_in(folder, |path| File::create_new(path))?;
        let (file, path) = created.keep()?;
        temporaries.insert(path.clone());
        Ok((file, Self(path)))
    }

    pub fn folder() -> Result<Self> {
        let mut temporaries = temporaries();
        let created = tempfile::Builder::new().prefix("fissura-").tempdir();
        let path = created.map_err(Error::io("create a folder in", &std::env::temp_dir()))?.keep();
        temporaries.insert(path.clone());
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(&self.0);
        temporaries().remove(&self.0);
    }
}

#[derive(Default)]
pub struct Output {
    inputs: Vec<PathBuf>,
    /// Each written file, and the name that it will take.
    staged: Vec<(Temporary, PathBuf)>,
}

impl Output {
    /// An output that refuses to replace any of these files.
    pub fn sparing(inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let inputs = inputs.into_iter().filter_map(|path| path.as_ref().canonicalize().ok()).collect();
        Self { inputs, staged: Vec::new() }
    }

    /// Writes one file, which takes its name at [`Self::commit`].
    pub fn file(&mut self, path: &Path, write: impl FnOnce(&mut Writer) -> std::io::Result<()>) -> Result<()> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder).map_err(Error::io("create the folder", folder))?;
        self.require_replaceable(path)?;
        let (mut file, temporary) = Temporary::file_in(folder).map_err(Error::io("write", path))?;
        self.staged.push((temporary, path.to_owned()));
        let mut writer = BufWriter::with_capacity(PIECE, InPieces(&mut file));
        write(&mut writer).and_then(|()| writer.flush()).map_err(Error::io("write", path))
    }

    fn require_replaceable(&self, path: &Path) -> Result<()> {
        let shown = path.display();
        let is_input = path.canonicalize().is_ok_and(|path| self.inputs.contains(&path));
        ensure!(!is_input, "writing {shown} would overwrite an input; choose another name with -o");
        let is_special = path.exists() && !path.is_file();
        ensure!(!is_special, "{shown} exists and is not a regular file; choose another name with -o");
        let is_taken = self.staged.iter().any(|(_, taken)| taken == path);
        ensure!(!is_taken, "two outputs are both called {shown}; rename one");
        Ok(())
    }

    pub fn text(&mut self, path: &Path, text: &str) -> Result<()> {
        self.file(path, |out| out.write_all(text.as_bytes()))
    }

    pub fn json(&mut self, path: &Path, value: &impl serde::Serialize) -> Result<()> {
        self.file(path, |out| {
            serde_json::to_writer_pretty(&mut *out, value)?;
            writeln!(out)
        })
    }

    pub fn commit(self) -> Result<()> {
        let _uninterrupted = temporaries();
        for (temporary, path) in &self.staged {
            std::fs::rename(temporary.path(), path).map_err(Error::io("write", path))?;
        }
        Ok(())
    }
}
