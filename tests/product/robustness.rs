//! Limits, interrupted output, and names that try to be more than text.

use crate::support::{Desk, LEFT_TO_RIGHT, unit_mesh};

fn simple_case(cells: usize) -> String {
    [&unit_mesh("hex", cells, 0.0), "matrix.permeability = 1\n", LEFT_TO_RIGHT].concat()
}

#[test]
fn hopeless_requests_are_refused_at_once() {
    let capped = "ulimit -v 4000000; timeout 10 fissura";
    Desk::with_case(&simple_case(100_000))
        .script_fails(&format!("{capped} solve case.toml"), &["line 1", "past the limit"]);
    Desk::with_case(&simple_case(500)).script_fails(&format!("{capped} solve case.toml"), &["GB of memory"]);
    Desk::new().script_fails(&format!("{capped} verify --levels 8,100000"), &["past the limit"]);
    let nested = format!("{}[define]\na = '{}1'", simple_case(2), "(".repeat(1_000_000));
    Desk::with_case(&nested).script_fails(&format!("{capped} solve case.toml"), &["nests past the limit"]);
    let chain: String = (0..5000).map(|k| format!("a{k} = 'a{} + 1'\n", k + 1)).collect();
    Desk::with_case(&format!("[define]\n{chain}a5000 = 1"))
        .script_fails(&format!("{capped} solve case.toml"), &["nests past the limit"]);
    let recipe = "box = [[0, 0, 0], [1e3, 1e3, 1e3]]\nset = { p32 = 100, radius = 1 }";
    Desk::with_case(recipe)
        .script_fails(&format!("{capped} network case.toml -o a.csv"), &["limit of 1000000 fractures"]);
}

#[test]
fn a_failed_run_leaves_earlier_results_whole() {
    let desk = Desk::with_case(&simple_case(2));
    desk.json("solve case.toml -o out");
    assert!(desk.shell("cp -r out before").status.success());
    let is_whole = || desk.shell("diff -r before out").status.success();

    desk.write("case.toml", simple_case(24));
    desk.script_fails("trap '' XFSZ; ulimit -f 64; fissura solve case.toml -o out", &["cannot write", "matrix.vtu"]);
    assert!(is_whole());
    desk.refuses("solve case.toml -o out --tolerance 1e-30", &["converge"]);
    assert!(is_whole());

    // The first scheme's files wait under temporary names while the others are solved.
    desk.write("case.toml", simple_case(48));
    let interrupt = "fissura solve case.toml --scheme all -o out & until compgen -G 'out/*/.fissura-*'; do kill -0 $!; sleep 0.01; done; kill $!; wait $!";
    assert_eq!(desk.shell(interrupt).status.code(), Some(130));
    assert!(desk.shell("find out -type d -empty -delete").status.success() && is_whole());
}

#[test]
fn a_hangup_ends_a_job_tidily_unless_it_is_under_nohup() {
    let desk = Desk::with_case(&simple_case(32));
    let status_after = |launcher: &str, signal: &str| {
        let script = format!(
            "rm -rf out; {launcher} fissura solve case.toml --scheme all -o out > log &
             until compgen -G 'out/*/.fissura-*'; do kill -0 $!; sleep 0.01; done; kill -{signal} $!; wait $!"
        );
        desk.shell(&script).status.code()
    };
    assert_eq!(status_after("nohup", "HUP"), Some(0));
    assert!(desk.path("out/hfv/solution.vtm").is_file());
    for (launcher, signal) in [("env --default-signal=HUP", "HUP"), ("nohup", "INT"), ("nohup", "TERM")] {
        assert_eq!(status_after(launcher, signal), Some(130), "{launcher}, {signal}");
        assert!(desk.shell("find out -type f").stdout.is_empty(), "{launcher}, {signal}");
    }
}

/// Some builds of Gmsh stop ignoring hangups, so its process must outlast one that is not ignored.
#[test]
#[cfg_attr(not(gmsh), ignore = "needs Gmsh")]
fn a_hangup_does_not_end_gmsh() {
    let desk = Desk::new();
    desk.write(
        "a.geo",
        "SetFactory(\"OpenCASCADE\"); Rectangle(1) = {0, 0, 0, 1, 1}; Printf(\"now\") > \"started\"; Sleep 1;\n",
    );
    let mesh = desk.json_of(
        "env --default-signal=HUP fissura mesh a.geo -o a.msh --json &
         until test -e started || ! kill -0 $!; do sleep 0.01; done; kill -HUP $(cat /proc/$!/task/*/children); wait $!",
    );
    assert_eq!(mesh["dimension"], 2);
}

#[test]
fn no_output_replaces_an_input() {
    let desk = Desk::with_case("mesh.file = 'matrix.vtu'\nmatrix.permeability = 1");
    desk.json("import fixtures/inputs/clean.msh -o matrix.vtu");
    let before = desk.read("matrix.vtu");
    assert!(desk.shell("ln -s matrix.vtu link.vtu").status.success());
    for command in [
        "solve case.toml -o .",
        "import matrix.vtu -o ./matrix.vtu",
        "tag link.vtu -o matrix.vtu",
        "export case.toml -o .",
    ] {
        desk.refuses(command, &["overwrite an input"]);
    }
    assert!(desk.read("matrix.vtu") == before);
}

#[test]
fn streams_and_statuses_keep_their_meaning() {
    let desk = Desk::with_case(&simple_case(2));
    let closed = desk.shell("exec > >(true); sleep 0.2; fissura solve case.toml");
    assert!(closed.status.success() && closed.stderr.is_empty());
    desk.script_fails("fissura solve case.toml > /dev/full", &["standard output"]);
    assert!(desk.shell("fissura tag fixtures/inputs/clean.msh --quiet 2>&1").stdout.is_empty());
    assert_eq!(desk.shell("fissura solve case.toml --scheme fem").status.code(), Some(2));
    assert!(desk.json_of("! fissura solve missing.toml --json")["error"].as_str().unwrap().contains("missing.toml"));
    assert!(desk.shell("fissura completions bash > a.sh; . a.sh; complete -p fissura").status.success());
}

#[test]
fn names_stay_text() {
    let name = r#"=../<b>&"\input{x}";SystemCall "touch owned";"#;
    let desk = Desk::with_case(&format!(
        "mesh = {{ box = [[0, 0], [1, 1]], size = 0.3 }}\nmatrix.permeability = 1
         fracture = {{ name = '{name}', polygon = [[0.5, 0], [0.5, 0.7]], aperture = 0.1 }}
         boundary = [{{ name = '{name}', group = 'xmin', pressure = 1 }}, {{ group = 'xmax', pressure = 0 }}]
         line = {{ name = '{name}', from = [0, 0], to = [1, 1] }}"
    ));
    assert!(desk.json("solve case.toml -o out")["outflow"][name].is_number());
    assert!(desk.path("out/_____b____input_x___SystemCall _touch owned__.csv").is_file());
    desk.json("verify case.toml -o report");
    for file in ["report/report.html", "report/outflow_1.svg", "out/fractures.vtu"] {
        assert!(desk.read(file).contains("=../&lt;b&gt;&amp;&quot;") && !desk.read(file).contains("<b>&"), "{file}");
    }
    assert!(desk.read("report/report.tex").contains(r"\textbackslash{}input\{x\}"));
    assert!(desk.read("report/report.csv").contains(r#","outflow_=../<b>&""\input"#));
    for (file, expected) in [("a.vtu", name.to_owned()), ("a.msh", name.replace('"', "'"))] {
        desk.json(&format!("mesh case.toml -o {file}"));
        assert_eq!(desk.json(&format!("tag {file}"))["fractures"][0]["name"], expected);
    }
    desk.write("script.msh", "SystemCall \"touch owned\";");
    desk.refuses("import script.msh", &["not a Gmsh mesh"]);
    assert!(!desk.path("owned").exists());
}
