//! The tutorials run as they are written.

use crate::support::{Desk, ROOT};

/// Saves each `toml` block whose first line names a file, and runs each `sh` block.
fn follow(page: &str, results: &[&str]) {
    let (desk, text) = (Desk::new(), std::fs::read_to_string(format!("{ROOT}/docs/{page}")).unwrap());
    for (language, block) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        if language == "toml" {
            desk.write(block.lines().next().unwrap().strip_prefix("# ").unwrap(), block);
        } else if language == "sh" {
            let output = desk.shell(block);
            assert!(output.status.success(), "{block}{}", String::from_utf8_lossy(&output.stderr));
        }
    }
    results.iter().for_each(|file| assert!(desk.path(file).is_file(), "{file}"));
}

#[test]
fn preparing_a_mesh() {
    follow("tutorial-mesh.md", &["block.msh", "faults/findings.vtm", "results/block/summary.json"]);
}

#[test]
fn an_answer_with_an_error_bar() {
    follow("tutorial-accuracy.md", &["joints/solution.vtm", "joints/mesh.msh"]);
}

#[test]
fn viewing_in_paraview() {
    follow("tutorial-paraview.md", &["model/model.vtm", "flow/solution.vtm", "flow/submesh.vtu", "flow/profile.csv"]);
}

#[test]
fn a_convergence_report() {
    follow(
        "tutorial-convergence.md",
        &[
            "report/report.html",
            "report/report.tex",
            "report/centre_sol.svg",
            "report/hfv/error.vtm",
            "limits/mean_pressure_1.svg",
            "barrier/pressure.svg",
        ],
    );
}
