//! The list that a run leaves of the files it wrote, by which the next run into that folder removes
//! those that it does not write again. Each line is a file's checksum and its path from the folder.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use super::input::checksum_of;

const HEADER: &str = "# Fissura wrote these files. Its next run here replaces or removes those that are unchanged.";

pub fn path_of(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.files"))
}

pub fn line(checksum: u64, relative_path: &Path) -> String {
    format!("{checksum:016x} {}", relative_path.display())
}

pub fn text(lines: &[String]) -> String {
    format!("{HEADER}\n{}\n", lines.join("\n"))
}

fn parse(line: &str) -> Option<(u64, &Path)> {
    let (checksum, path) = line.split_once(' ')?;
    Some((u64::from_str_radix(checksum, 16).ok()?, Path::new(path)))
}

/// The files in the folder that its listing has and the new lines have not, and that are still as
/// they were written.
pub fn outdated(folder: &Path, name: &str, new_lines: &[String]) -> Vec<PathBuf> {
    let listing = path_of(folder, name);
    let text = if listing.is_file() { std::fs::read_to_string(listing).unwrap_or_default() } else { String::new() };
    let Some(old_lines) = text.strip_prefix(HEADER) else { return Vec::new() };
    let new_paths: HashSet<&Path> = new_lines.iter().filter_map(|line| parse(line)).map(|(_, path)| path).collect();
    let mut outdated = Vec::new();
    for (checksum, relative_path) in old_lines.lines().filter_map(parse) {
        let path = folder.join(relative_path);
        if !new_paths.contains(relative_path)
            && is_inside(folder, relative_path)
            && checksum_of(&[&path]).ok() == Some(checksum)
        {
            outdated.push(path);
        }
    }
    outdated
}

/// Whether a path leads to a regular file without leaving the folder or following a link.
fn is_inside(folder: &Path, relative_path: &Path) -> bool {
    let mut path = folder.to_owned();
    for component in relative_path.components() {
        path.push(component);
        if !matches!(component, Component::Normal(_)) || path.is_symlink() {
            return false;
        }
    }
    path.is_file()
}

/// Removes a file, and the subfolders that this leaves empty.
pub fn remove(folder: &Path, file: &Path) {
    // The new results are complete, so a failure here is none of the run's.
    let _ = std::fs::remove_file(file);
    for subfolder in file.ancestors().skip(1).take_while(|&ancestor| ancestor != folder) {
        if std::fs::remove_dir(subfolder).is_err() {
            break;
        }
    }
}
