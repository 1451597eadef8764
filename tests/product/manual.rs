//! The tutorials run as they are written.

use crate::support::{Desk, ROOT};

/// The language and the text of each block of code on a page.
fn code_blocks(page: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(format!("{ROOT}/docs/{page}")).unwrap();
    let blocks = text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    blocks.map(|(language, code)| (language.to_owned(), code.to_owned())).collect()
}

/// The file that a block is to be saved as: its first line, if that is a comment such as `# case.toml`.
fn file_name_in(code: &str) -> Option<&str> {
    code.lines().next()?.strip_prefix("# ").filter(|name| name.ends_with(".toml"))
}

/// Saves each `toml` block whose first line names a file, and runs each `sh` block.
fn follow(page: &str, results: &[&str]) {
    let desk = Desk::new();
    for (language, code) in code_blocks(page) {
        if language == "sh" {
            let output = desk.shell(&code);
            assert!(output.status.success(), "{code}{}", String::from_utf8_lossy(&output.stderr));
        } else if let Some(name) = file_name_in(&code) {
            desk.write(name, &code);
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

#[test]
fn a_site() {
    follow("tutorial-site.md", &["site/solution.vtm", "site/well_producer.csv", "paths/paths.vtu"]);
}

#[test]
fn the_site_tutorial_shows_its_whole_case() {
    let case = std::fs::read_to_string(format!("{ROOT}/fixtures/site/site.toml")).unwrap();
    assert!(case.lines().count() < 60);
    let blocks = code_blocks("tutorial-site.md").into_iter().filter(|(language, _)| language == "toml");
    let shown: Vec<String> = blocks.map(|(_, code)| code).collect();
    let (_title, sections) = case.split_once('\n').unwrap();
    assert_eq!(shown.join("\n"), sections);
}

#[test]
fn a_pumping_test() {
    follow("wells.md", &["pumping/well_pump.csv", "pumping/well_observation.csv"]);
}

#[test]
fn a_doublet_with_a_tracer() {
    follow("tracers.md", &["plume/breakthrough.csv", "plume/regions.csv", "paths/particles.csv"]);
}
