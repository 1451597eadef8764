//! Jobs that memory cannot hold are refused before the work, and none aborts.

use crate::support::{Desk, LEFT_TO_RIGHT, number, unit_mesh};

/// The `timeout` only ends a job that was not refused.
const CAPPED: &str = "ulimit -v 2097152; timeout 120 fissura";
const ROCK: &str = "matrix = { permeability = 1, porosity = 0.1 }\n";

fn case(mesh: &str, rest: &str) -> Desk {
    Desk::with_case(&[mesh, ROCK, LEFT_TO_RIGHT, rest].concat())
}

#[track_caller]
fn assert_refused(desk: &Desk, arguments: &str, cure: &str) {
    desk.script_fails(&format!("{CAPPED} {arguments}"), &["GB of memory", cure]);
}

#[test]
fn cells_are_judged_by_what_is_done_with_them() {
    let cubes = |cells: usize| case(&unit_mesh("hex", cells, 0.0), "transport.end = 1");
    assert_refused(&cubes(130), "solve case.toml", "solving with vag-fe on 2200000 cells");
    assert_refused(&cubes(100), "upscale case.toml --scheme all", "solving with hfv");
    assert_refused(&cubes(100), "transport case.toml", "carrying a tracer");
    assert_refused(&cubes(70), "track case.toml --from xmin", "tracking particles");
    assert_refused(&cubes(40), "solve case.toml --bounds on", "leave out --accuracy and --bounds on");
    assert_refused(&cubes(40), "solve case.toml --accuracy 0.01 --max-cells 100000000", "finding bounds");
    assert_refused(&cubes(2), "verify case.toml --levels 80,85,130", "level 3");
    let unstructured = case("mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.5 }\n", "");
    assert_refused(&unstructured, "verify case.toml --levels 50,55,100", "level 3");
    cubes(100).script_fails("ulimit -d 1000000; fissura solve case.toml", &["solving with vag-fe", "GB of memory"]);
}

#[test]
fn bounds_count_their_wells_and_boundaries() {
    let mesh = "mesh = { box = [[0, 0], [2500, 2500]], size = 25 }\n";
    let well = |k: usize| {
        format!("[[well]]\nradius = 0.1\nrate = -0.001\nat = [{}, {}]\n", 53 + k % 25 * 100, 47 + k / 25 * 100)
    };
    let wells = case(mesh, &(0..600).map(well).collect::<String>());
    assert_refused(&wells, "solve case.toml --accuracy 0.01", "fewer cells, wells or named boundaries");
    let inlet = |k: usize| format!("[[boundary]]\nname = 'b{k}'\ngroup = 'ymin'\nwhere = 'x > {k}'\ninflow = 1\n");
    let inlets = Desk::with_case(&[mesh, ROCK, &(0..1000).map(inlet).collect::<String>()].concat());
    assert_refused(&inlets, "solve case.toml --bounds on", "fewer cells, wells or named boundaries");
}

#[test]
fn particles_paths_samples_and_steps_are_counted() {
    let mesh = "mesh = { box = [[0, 0], [100, 50]], size = 10 }\n";
    let plain = case(mesh, "");
    assert_refused(&plain, "track case.toml --from xmin --particles 2000000 --paths 2000000", "fewer --paths");
    assert_refused(&plain, "track case.toml --from xmin --particles 50000000", "fewer --particles");
    let line = case(mesh, "line = { name = 'a', from = [0, 0], to = [100, 50], points = 10000000 }");
    line.script_fails("ulimit -v 1500000; fissura solve case.toml", &["the line `a`", "fewer `points`"]);
    let steps = case(mesh, "transport = { end = 1, steps = 10000000 }\nregion = [{ name = 'a' }, { name = 'b' }]");
    assert_refused(&steps, "transport case.toml", "fewer `steps`");
    let snapshots = case(mesh, "transport = { end = 1, steps = 1000000, snapshots = 1000000 }");
    snapshots.script_fails(&format!("{CAPPED} transport case.toml"), &["past the limit", "fewer `snapshots`"]);
}

#[test]
fn recipes_and_factorizations_are_counted() {
    let recipe =
        Desk::with_case("box = [[0, 0, 0], [1e3, 1e3, 1e3]]\nset = { count = 900000, radius = 1, corners = 90 }");
    assert_refused(&recipe, "network case.toml -o a.csv", "fewer fractures or `corners`");
    case(&unit_mesh("hex", 50, 0.0), "").script_fails(
        "ulimit -d 900000; fissura solve case.toml --solver direct --threads 2",
        &["factorizing", "--solver amg"],
    );
}

#[test]
fn threads_leave_the_memory_to_the_job() {
    let desk = case(&unit_mesh("hex", 8, 0.0), "");
    let found = desk.json_of(&format!("{CAPPED} solve case.toml --bounds off --threads 40 --json"));
    assert!((number(&found["outflow"]["xmax"]) - 1.0).abs() < 1e-8);
    desk.script_fails(&format!("{CAPPED} solve case.toml --threads 1024"), &["--threads"]);
}

/// No estimate foresees the size of a case file.
#[test]
fn running_out_of_memory_is_an_error() {
    let desk = case(&unit_mesh("quad", 2, 0.0), &format!("x = [{}]", "[],".repeat(3_000_000)));
    let message = desk.json_of("ulimit -d 150000; fissura solve case.toml --threads 1 --json || test $? = 1");
    assert!(message["error"].as_str().unwrap().contains("more memory than this process may use"), "{message}");
}
