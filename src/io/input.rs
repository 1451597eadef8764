//! Reads whole files.

use std::io::Read;
use std::path::Path;

use xxhash_rust::xxh64::Xxh64;

use crate::error::{Error, Result};

/// A file's ending in lower case.
pub fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The file of the same name with another ending, in lower or upper case, if there is one.
pub fn read_beside(path: &Path, ending: &str) -> Result<Option<Vec<u8>>> {
    let paths = [path.with_extension(ending), path.with_extension(ending.to_uppercase())];
    paths.iter().find(|path| path.is_file()).map(|path| read_bytes(path)).transpose()
}

/// The first bytes of a file, which tell its format. A pipe has none to spare.
pub fn read_start(path: &Path) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    if path.metadata().map_err(Error::io("read", path))?.is_file() {
        let read = std::fs::File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
        read.map_err(Error::io("read", path))?;
    }
    Ok(start)
}

/// Of some files end to end, which are read a piece at a time.
pub fn checksum_of(paths: &[impl AsRef<Path>]) -> Result<u64> {
    let mut checksum = Xxh64::new(0);
    let mut buffer = vec![0; 1 << 18];
    for path in paths.iter().map(AsRef::as_ref) {
        let mut file = std::fs::File::open(path).map_err(Error::io("read", path))?;
        while let count @ 1.. = file.read(&mut buffer).map_err(Error::io("read", path))? {
            checksum.update(&buffer[..count]);
        }
    }
    Ok(checksum.digest())
}

#[cfg(not(unix))]
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(Error::io("read", path))
}

#[cfg(unix)]
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    use std::os::unix::fs::FileTypeExt;

    let metadata = path.metadata().map_err(Error::io("read", path))?;
    // Reading a device might never end.
    crate::error::ensure!(!metadata.file_type().is_char_device(), "{} is a device; name a file", path.display());
    let bytes = if metadata.len() > PIECE as u64 { read_in_parallel(path) } else { std::fs::read(path) };
    bytes.map_err(Error::io("read", path))
}

/// The bytes that one thread reads at a time.
#[cfg(unix)]
const PIECE: usize = 1 << 20;

/// Most of the time goes into first touching the memory, which the threads share out.
#[cfg(unix)]
fn read_in_parallel(path: &Path) -> std::io::Result<Vec<u8>> {
    use rayon::prelude::*;
    use std::os::unix::fs::FileExt;

    let file = std::fs::File::open(path)?;
    let length = usize::try_from(file.metadata()?.len()).map_err(std::io::Error::other)?;
    let mut bytes = bytemuck::try_zeroed_vec(length).map_err(|()| std::io::ErrorKind::OutOfMemory)?;
    let pieces = bytes.par_chunks_mut(PIECE).enumerate();
    pieces.try_for_each(|(number, piece)| file.read_exact_at(piece, (number * PIECE) as u64))?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::io::output::Output;

    #[test]
    fn files_of_any_length_come_back_as_written() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        for length in [0, 5, 1 << 20, (1 << 20) + 1, (3 << 20) + 12_345] {
            let bytes: Vec<u8> = (0..length).map(|k| (k % 251) as u8).collect();
            let mut output = Output::default();
            output.file(&path, |out| out.write_all(&bytes)).unwrap();
            output.commit().unwrap();
            assert!(read_bytes(&path).unwrap() == bytes, "{length}");
        }
    }
}
