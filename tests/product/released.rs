//! What release 0.1.0 promised: its public items, flags and JSON keys. Add to this file at each
//! release, and never take from it.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fissura::{Case, Error, Flux, FluxKind, Mesh, Observer, Options, Problem, Result, Scheme, Solution, Solver};
use serde_json::Value;

use crate::support::{Desk, list};

/// Compiles only if the type has the traits.
macro_rules! assert_implements {
    ($kind:ty: $($traits:tt)+) => {{
        fn implements<T: $($traits)+ + Send + Sync + Unpin + 'static>() {}
        implements::<$kind>();
    }};
}

/// Holds by compiling.
#[test]
fn traits_and_signatures_are_kept() {
    assert_implements!(Case: Clone + Debug);
    assert_implements!(Error: std::error::Error + Debug + Display);
    assert_implements!(Flux: Copy + Debug + PartialEq);
    assert_implements!(FluxKind: Copy + Debug + Eq);
    assert_implements!(Mesh: Clone + Debug);
    assert_implements!(Options: Clone + Debug + Default);
    assert_implements!(Problem: Clone + Debug);
    assert_implements!(Scheme: Copy + Debug + Default + Display + Eq + Hash + clap::ValueEnum + serde::Serialize);
    assert_implements!(Solution: Debug);
    assert_implements!(Solver: Copy + Debug + Default + Eq + clap::ValueEnum + serde::Serialize);

    let _: fn() -> ExitCode = fissura::run_command_line;
    let _: Result<(), u8> = std::result::Result::Ok(());

    let _: fn(PathBuf) -> std::result::Result<Case, Error> = Case::read;
    let _: fn(&'static str) -> Result<Case> = Case::read;
    let _: fn(&str) -> Result<Case> = Case::parse;
    let _: fn(&Case) -> Options = Case::options;
    let _: fn(&Case) -> Result<Problem> = Case::problem;
    let _: fn(&Case, &dyn Observer) -> Result<Problem> = Case::problem_observed;
    let _: fn(&Case, Mesh) -> Result<Problem> = Case::problem_on;

    let _: fn(PathBuf) -> Result<Mesh> = Mesh::read;
    let _: fn(&'static str) -> Result<Mesh> = Mesh::read;
    let _: [fn(&Mesh) -> usize; 3] = [Mesh::dimension, Mesh::vertex_count, Mesh::cell_count];
    let _: fn(&Mesh) -> f64 = Mesh::volume;

    type System = (sprs::CsMat<f64>, Vec<f64>);
    let _: fn(Scheme) -> Options = Options::new;
    let _: fn(&Problem) -> &Mesh = Problem::mesh;
    let _: fn(&Problem, &Options) -> Result<Solution> = Problem::solve;
    let _: fn(&Problem, &Options, &dyn Observer) -> Result<Solution> = Problem::solve_observed;
    let _: fn(&Problem, Scheme) -> Result<System> = Problem::system;

    type Points = [[f64; 3]];
    let _: fn(&Solution) -> Scheme = Solution::scheme;
    let _: [fn(&Solution) -> usize; 2] = [Solution::unknown_count, Solution::iterations];
    let _: fn(&Solution) -> Vec<(&str, f64)> = |solution| solution.outflows().collect();
    let _: fn(&Solution, &str) -> Option<f64> = Solution::outflow;
    let _: fn(&Solution) -> f64 = Solution::imbalance;
    let _: fn(&Solution) -> [f64; 2] = Solution::matrix_pressure_range;
    let _: fn(&Solution) -> Option<[f64; 2]> = Solution::fracture_pressure_range;
    let _: fn(&Solution, &Points) -> Vec<Option<f64>> = Solution::pressures_at;
    let _: [fn(&Solution, usize) -> f64; 2] = [Solution::pressure, Solution::source];
    let _: fn(&Solution, usize) -> bool = Solution::is_given;
    let _: fn(&Solution) -> Vec<Flux> = |solution| solution.fluxes().collect();
    let _: fn(&Solution, PathBuf) -> Result<()> = Solution::write;
    let _: fn(&Solution, &'static str) -> Result<()> = Solution::write;

    type FluxFields = (FluxKind, usize, Option<usize>, f64);
    let _: fn(Flux) -> FluxFields = |flux| (flux.kind, flux.from, flux.to, flux.rate);
    let _ = [FluxKind::Matrix, FluxKind::Fracture, FluxKind::Exchange, FluxKind::Crossing, FluxKind::Robin];
}

#[test]
fn an_observer_needs_no_method_and_may_have_the_released_three() {
    struct Idle;
    impl Observer for Idle {}

    #[derive(Default)]
    struct Stages(std::sync::Mutex<Vec<String>>);
    impl Observer for Stages {
        fn stage(&self, name: &str) {
            self.0.lock().unwrap().push(name.into());
        }
        fn advance(&self, _share: f64) {}
        fn note(&self, _text: &str) {}
    }

    let case = Case::parse("mesh = { box = [[0, 0], [1, 1]] }\nmatrix = [{ permeability = 1 }]").unwrap();
    let stages = Stages::default();
    case.problem_observed(&Idle).unwrap();
    case.problem_observed(&stages).unwrap();
    assert!(!stages.0.lock().unwrap().is_empty());
}

#[test]
fn names_defaults_and_errors_are_kept() {
    fn assert_named<T: clap::ValueEnum + serde::Serialize + PartialEq + Debug>(choice: T, name: &str) {
        assert_eq!(serde_json::to_value(&choice).unwrap(), name);
        assert_eq!(T::from_str(name, false).unwrap(), choice);
    }
    for (scheme, name) in [(Scheme::VagFe, "vag-fe"), (Scheme::VagCv, "vag-cv"), (Scheme::Hfv, "hfv")] {
        assert_named(scheme, name);
        assert_eq!(scheme.to_string(), name);
        assert!(Scheme::ALL.contains(&scheme));
    }
    assert_named(Solver::Auto, "auto");
    assert_named(Solver::Amg, "amg");
    assert_named(Solver::Direct, "direct");
    assert_named(Solver::GmresIlut, "gmres-ilut");
    assert_named(Solver::Hypre, "hypre");

    let Options { scheme, solver, tolerance, .. } = Options::default();
    assert_eq!((scheme, solver, tolerance), (Scheme::VagFe, Solver::Auto, 1e-10));

    for variant in [Error::Input, Error::NoConvergence, Error::Unavailable] {
        assert_eq!(variant(String::from("why")).to_string(), "why");
    }
    let Err(Error::Io { action, path, source, .. }) = Mesh::read("missing.msh") else { panic!("not an Io error") };
    assert_eq!((action, path.as_path()), ("read", Path::new("missing.msh")));
    assert_eq!(source.kind(), std::io::ErrorKind::NotFound);
}

/// The flags of each subcommand, and the shape of the JSON of some runs, as the release gave them.
fn released_interface() -> Value {
    serde_json::from_str(include_str!("../../fixtures/interface-0.1.json")).unwrap()
}

#[test]
fn flags_are_kept() {
    let desk = Desk::new();
    for (command, flags) in released_interface()["flags"].as_object().unwrap() {
        let help = String::from_utf8(desk.shell(&format!("fissura {command} -h")).stdout).unwrap();
        let entries = help.lines().filter_map(|line| line.trim().split("  ").next());
        let offered: Vec<&str> =
            entries.filter(|entry| entry.starts_with('-')).flat_map(|entry| entry.split([',', ' '])).collect();
        for flag in flags.as_str().unwrap().split(' ') {
            assert!(offered.contains(&flag), "{command} has lost {flag}");
        }
    }
}

fn kind_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "real",
        Value::Number(_) => "integer",
        Value::String(_) => "text",
        Value::Array(_) => "list",
        Value::Object(_) => "object",
    }
}

#[test]
fn json_keys_are_kept() {
    let desk = Desk::new();
    let interface = released_interface();
    for (name, text) in interface["files"].as_object().unwrap() {
        desk.write(name, text.as_str().unwrap());
    }
    for run in list(&interface["runs"]) {
        let arguments = run["arguments"].as_str().unwrap();
        let json: Value = serde_json::from_slice(&desk.shell(&format!("fissura {arguments} --json")).stdout).unwrap();
        for (kind, pointers) in run["keys"].as_object().unwrap() {
            for pointer in pointers.as_str().unwrap().split(' ') {
                assert_eq!(json.pointer(pointer).map(kind_of), Some(kind.as_str()), "{arguments}: {pointer}");
            }
        }
    }
}
