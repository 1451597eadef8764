//! A script that opens results in ParaView.

use std::path::Path;

use crate::error::Result;
use crate::io::output::Output;

/// Writes `view-NAME.py` beside the file `NAME.*`, whose name is one of ours.
pub fn write_paraview_script(file: &Path, output: &mut Output) -> Result<()> {
    let [stem, name] = [file.file_stem(), file.file_name()].map(|part| part.unwrap_or_default().to_string_lossy());
    let script = include_str!("view.py").replace("@file@", &name).replace("@stem@", &stem);
    output.text(&file.with_file_name(format!("view-{stem}.py")), &script)
}
