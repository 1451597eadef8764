//! The tutorials run as they are written and print what they quote, and the other pages hold together.

use crate::support::{Desk, ROOT};

fn text_of(page: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/docs/{page}")).unwrap()
}

/// The language and the text of each block of code on a page.
fn code_blocks(page: &str) -> Vec<(String, String)> {
    let text = text_of(page);
    let blocks = text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    blocks.map(|(language, code)| (language.to_owned(), code.to_owned())).collect()
}

/// The file that a block is to be saved as: its first line, if that is a comment such as `# case.toml`.
fn file_name_in(code: &str) -> Option<&str> {
    code.lines().next()?.strip_prefix("# ").filter(|name| name.ends_with(".toml"))
}

fn words_of(line: &str) -> impl Iterator<Item = &str> {
    line.split_whitespace().map(|word| word.trim_end_matches([',', ';', ':', '.', '%']))
}

/// Whether a printed line has the words of a quoted one, up to any `...`. Numbers may differ by 1%, since another
/// processor may round a refinement or a particle another way.
fn is_quote_of(quoted: &str, printed: &str) -> bool {
    let (quoted, is_cut) = quoted.strip_suffix("...").map_or((quoted, false), |start| (start, true));
    let is_same = |(own, other): (&str, &str)| match (own.parse::<f64>(), other.parse::<f64>()) {
        (Ok(own), Ok(other)) => (own - other).abs() <= 0.01 * other.abs(),
        _ => own == other,
    };
    let [own_count, other_count] = [quoted, printed].map(|line| words_of(line).count());
    (own_count == other_count || is_cut && own_count < other_count)
        && words_of(quoted).zip(words_of(printed)).all(is_same)
}

/// Saves each `toml` block whose first line names a file, and runs each `sh` block. In a tutorial, each `text` block
/// quotes what the last of those printed. Returns all that was printed.
fn follow(page: &str, results: &[&str]) -> String {
    let desk = Desk::new();
    let mut outputs: Vec<String> = Vec::new();
    for (language, code) in code_blocks(page) {
        if language == "sh" {
            let output = desk.shell(&code);
            assert!(output.status.success(), "{code}{}", String::from_utf8_lossy(&output.stderr));
            outputs.push(String::from_utf8_lossy(&output.stdout).into());
        } else if language == "text" && page.starts_with("tutorial") {
            let printed = outputs.last().unwrap();
            for quoted in code.lines().filter(|line| !line.is_empty()) {
                assert!(printed.lines().any(|line| is_quote_of(quoted, line)), "{quoted}\nis not in\n{printed}");
            }
        } else if let Some(name) = file_name_in(&code) {
            desk.write(name, &code);
        }
    }
    results.iter().for_each(|file| assert!(desk.path(file).is_file(), "{file}"));
    outputs.concat()
}

/// Each figure stands in the page's sentences, and is a printed number to the digits that it has.
fn assert_figures(page: &str, printed: &str, figures: &[&str]) {
    for figure in figures {
        assert!(text_of(page).contains(figure), "{figure} is not in {page}");
        let decimals = figure.split('e').next().unwrap().len() - 2;
        let rounded = |word: &str| word.parse::<f64>().ok().map(|number| format!("{number:.decimals$e}"));
        assert!(words_of(printed).any(|word| rounded(word) == rounded(figure)), "{figure} is not in\n{printed}");
    }
}

#[test]
fn every_link_between_pages_leads_to_a_heading() {
    let anchor_of = |heading: &str| {
        let kept = heading.trim_start_matches('#').trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    let in_docs = std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in in_docs.filter(|path| path.is_file()).chain([format!("{ROOT}/README.md").into()]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{page:?}: {link}");
            if !anchor.is_empty() {
                let other = std::fs::read_to_string(target).unwrap();
                assert!(
                    other.lines().any(|line| line.starts_with('#') && anchor_of(line) == anchor),
                    "{page:?}: {link}"
                );
            }
        }
    }
}

/// The table of `architecture.md` has every module, and each uses only those above it.
#[test]
fn modules_use_only_those_above_them() {
    let page = text_of("architecture.md");
    let rows = page.lines().skip_while(|line| !line.starts_with("| Module")).take_while(|line| line.starts_with('|'));
    let modules: Vec<&str> =
        rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2)).collect();
    let search = format!(
        "cd '{ROOT}/src'; grep -r --exclude=tests.rs --exclude-dir=tests --exclude-dir=fuzz '^use crate::[a-z]' *"
    );
    let imports = String::from_utf8(Desk::new().shell(&search).stdout).unwrap();
    assert!(imports.lines().count() > 1000);
    for line in imports.lines() {
        let level = |path: &str| {
            let module = path.split(['/', '.', ':', ';']).next().unwrap();
            modules.iter().position(|&known| known == module).unwrap_or_else(|| panic!("{module} is not listed"))
        };
        let (file, path) = line.split_once(":use crate::").unwrap();
        assert!(level(path) <= level(file), "{line}");
    }
}

#[test]
fn preparing_a_mesh() {
    follow("tutorial-mesh.md", &["block.msh", "faults/findings.vtm", "results/block/summary.json"]);
}

#[test]
fn an_answer_with_an_error_bar() {
    let printed = follow("tutorial-accuracy.md", &["joints/solution.vtm", "joints/mesh.msh"]);
    assert_figures("tutorial-accuracy.md", &printed, &["4.88e-9"]);
}

#[test]
fn viewing_in_paraview() {
    follow("tutorial-paraview.md", &["model/model.vtm", "flow/solution.vtm", "flow/submesh.vtu", "flow/profile.csv"]);
}

#[test]
fn a_convergence_report() {
    let printed = follow(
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
    assert_figures("tutorial-convergence.md", &printed, &["2.189", "2.231", "2.206", "2.1975", "2.2131"]);
}

#[test]
fn a_site() {
    follow("tutorial-site.md", &["site/solution.vtm", "site/well_producer.csv", "refined/mesh.msh", "paths/paths.vtu"]);
}

#[test]
fn a_tunnel() {
    follow("tutorial-tunnel.md", &["tunnel/solution.vtm", "leak/paths.vtu"]);
}

#[test]
fn from_fracman_to_other_simulators() {
    follow("tutorial-export.md", &["ogs/model.prj", "ogs/materials.csv", "modflow/mfsim.nam"]);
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
fn a_pumping_test_in_time() {
    follow("time.md", &["test/wells.csv", "test/transient.pvd", "test/report.html"]);
}

#[test]
fn cooling_a_doublet() {
    follow("tutorial-doublet.md", &["cooling/temperature.csv", "cooling/power.csv", "cooling/heat.pvd"]);
}

#[test]
fn a_doublet_with_a_tracer() {
    follow("tracers.md", &["plume/breakthrough.csv", "plume/regions.csv", "paths/particles.csv"]);
}
