//! Writes a set of files all or nothing: each under a temporary name, and renamed only once all are
//! complete. A full disk, an interrupt or an error leaves earlier results whole.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use xxhash_rust::xxh64::Xxh64;

use super::{listing, vtk};
use crate::error::{Error, Result, ensure};

pub type Writer<'a> = BufWriter<InPieces<'a>>;

/// The most bytes in one write. Linux caches a larger one in huge pages, which a virtual machine
/// must first get back from its host; that was measured at eight times the cost per byte.
const PIECE: usize = 1 << 18;

/// A file that takes large writes a [`PIECE`] at a time, and sums them up.
pub struct InPieces<'a> {
    file: &'a mut File,
    checksum: Xxh64,
}

impl Write for InPieces<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let count = self.file.write(&bytes[..bytes.len().min(PIECE)])?;
        self.checksum.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.file.flush()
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

/// Fails if results could not be written into a folder, which need not exist. Nothing is left behind.
pub fn require_usable_folder(folder: &Path) -> Result<()> {
    let exists = |path: &&Path| path.symlink_metadata().is_ok();
    let nearest = folder.ancestors().find(exists).unwrap_or(Path::new("."));
    ensure!(
        nearest.is_dir(),
        "cannot create the folder {}, as {} is not a folder; choose another name with -o",
        folder.display(),
        nearest.display()
    );
    Temporary::file_in(nearest).map(drop).map_err(Error::io("write into", folder))
}

/// The same for one file.
pub fn require_usable_file(path: &Path) -> Result<()> {
    Output::default().require_replaceable(path)?;
    require_usable_folder(folder_of(path))
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A file that has been written under a temporary name.
struct Staged {
    temporary: Temporary,
    /// The name that it will take.
    path: PathBuf,
    checksum: u64,
}

#[derive(Default)]
pub struct Output {
    inputs: Vec<PathBuf>,
    staged: Vec<Staged>,
    /// The names that those will take.
    taken: BTreeSet<PathBuf>,
    /// A folder, and the files of an earlier run to remove from it.
    outdated: Option<(PathBuf, Vec<PathBuf>)>,
}

impl Output {
    /// An output that refuses to replace any of these files, or the pieces that they list.
    pub fn sparing(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let mut inputs = Vec::new();
        for file in files {
            inputs.extend(file.as_ref().canonicalize());
            inputs.extend(vtk::listed_files(file.as_ref()).iter().flat_map(|piece| piece.canonicalize()));
        }
        Self { inputs, ..Self::default() }
    }

    /// Writes one file, which takes its name at [`Self::commit`].
    pub fn file(&mut self, path: &Path, write: impl FnOnce(&mut Writer) -> std::io::Result<()>) -> Result<()> {
        let folder = folder_of(path);
        std::fs::create_dir_all(folder).map_err(Error::io("create the folder", folder))?;
        self.require_replaceable(path)?;
        let (mut file, temporary) = Temporary::file_in(folder).map_err(Error::io("write", path))?;
        let mut writer = BufWriter::with_capacity(PIECE, InPieces { file: &mut file, checksum: Xxh64::new(0) });
        write(&mut writer).and_then(|()| writer.flush()).map_err(Error::io("write", path))?;
        self.taken.insert(path.to_owned());
        self.staged.push(Staged { temporary, path: path.to_owned(), checksum: writer.get_ref().checksum.digest() });
        Ok(())
    }

    fn is_input(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.inputs.contains(&path))
    }

    fn require_replaceable(&self, path: &Path) -> Result<()> {
        let shown = path.display();
        ensure!(!self.is_input(path), "writing {shown} would overwrite an input; choose another name with -o");
        let is_special = path.exists() && !path.is_file();
        ensure!(!is_special, "{shown} exists and is not a regular file; choose another name with -o");
        ensure!(!self.taken.contains(path), "two outputs are both called {shown}; rename one");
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

    /// A line of a listing for each file so far that is in the folder.
    pub fn listing(&self, folder: &Path) -> Vec<String> {
        let line = |file: &Staged| Some(listing::line(file.checksum, file.path.strip_prefix(folder).ok()?));
        self.staged.iter().filter_map(line).collect()
    }

    /// Writes these lines as the folder's `<name>.files`. The commit removes what only the old one has.
    pub fn replace_listing(&mut self, folder: &Path, name: &str, lines: &[String]) -> Result<()> {
        let mut outdated = listing::outdated(folder, name, lines);
        outdated.retain(|path| !self.is_input(path));
        self.outdated = Some((folder.into(), outdated));
        self.text(&listing::path_of(folder, name), &listing::text(lines))
    }

    /// Commits all files as those that replace the ones of the folder's `<name>.files`.
    pub fn commit_listed(mut self, folder: &Path, name: &str) -> Result<()> {
        self.replace_listing(folder, name, &self.listing(folder))?;
        self.commit()
    }

    pub fn commit(self) -> Result<()> {
        let _uninterrupted = temporaries();
        for Staged { temporary, path, .. } in &self.staged {
            std::fs::rename(temporary.path(), path).map_err(Error::io("write", path))?;
        }
        if let Some((folder, files)) = &self.outdated {
            for file in files {
                listing::remove(folder, file);
            }
        }
        Ok(())
    }
}
