//! The released requests and outcomes of whole jobs. All but the test of the defaults hold by compiling.

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use fissura::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

type Interval = [f64; 2];

#[test]
fn solving_is_kept() {
    assert_implements!(BoundaryIntervals: Clone + Debug + Serialize);
    assert_implements!(BoundsPolicy: Copy + Debug + Default + Eq + clap::ValueEnum + DeserializeOwned);
    assert_implements!(Certainty: Clone + Debug + Serialize);
    assert_implements!(ErrorControl: Copy + Debug + Default);
    assert_implements!(SolveOutcome: Debug + Serialize);
    assert_implements!(SolveRequest: Clone + Debug + Default);
    assert_implements!(WellIntervals: Clone + Debug + Serialize);

    assert_fields!(Options { scheme: Scheme, solver: Solver, tolerance: f64 });
    assert_fields!(ErrorControl { accuracy: Option<f64>, max_cells: Option<usize>, bounds: BoundsPolicy });
    assert_fields!(SolveRequest { runs: Vec<Options>, error: ErrorControl, folder: Option<PathBuf> });
    assert_fields!(SolveRequest { submesh: bool, report: bool, system_folder: Option<PathBuf> });
    assert_fields!(BoundaryIntervals { outflow: Vec<(String, Interval)>, mean_pressure: Vec<(String, Interval)> });
    assert_fields!(BoundaryIntervals { wells: Vec<(String, WellIntervals)>, certainty: Certainty });
    assert_fields!(WellIntervals { rate: Interval, pressure: Interval, head: Option<Interval> });
    assert_fields!(Certainty { guaranteed: bool, reason: Option<String>, accuracy: f64 });
    let _ = [BoundsPolicy::Auto, BoundsPolicy::On, BoundsPolicy::Off];

    let _: fn(&Case, &SolveRequest, &dyn Observer) -> Result<SolveOutcome> = Case::solve;
    let _: fn(&SolveOutcome) -> Option<&Solution> = SolveOutcome::solution;
    let _: [fn(&SolveOutcome, &str) -> Option<f64>; 2] = [SolveOutcome::outflow, SolveOutcome::spread];
    let _: fn(&SolveOutcome) -> &[WellFlow] = SolveOutcome::wells;
    let _: fn(&SolveOutcome) -> Option<&BoundaryIntervals> = SolveOutcome::bounds;
    let _: fn(&SolveOutcome) -> Option<&str> = SolveOutcome::shortfall;
}

#[test]
fn upscaling_is_kept() {
    assert_implements!(EffectivePermeability: Clone + Debug + Serialize);
    assert_implements!(PermeabilityIntervals: Clone + Debug + Serialize);
    assert_implements!(UpscaleConditions: Copy + Debug + Eq);
    assert_implements!(UpscaleRequest: Clone + Debug + Default);
    assert_implements!(Upscaling: Debug + Serialize);

    type Tensor = Vec<Vec<f64>>;
    assert_fields!(UpscaleRequest { runs: Vec<Options>, conditions: Vec<UpscaleConditions> });
    assert_fields!(UpscaleRequest { error: ErrorControl, mesh_file: Option<PathBuf> });
    assert_fields!(EffectivePermeability { permeability: Tensor, principal_values: Vec<f64> });
    assert_fields!(EffectivePermeability { principal_directions: Tensor, iterations: Vec<usize> });
    assert_fields!(EffectivePermeability { permeameter: Option<Vec<f64>> });
    assert_fields!(PermeabilityIntervals { permeability: [Tensor; 2], certainty: Certainty });

    let _: fn(&Case, &UpscaleRequest, &dyn Observer) -> Result<Upscaling> = Case::upscale;
    let _: fn(&Upscaling) -> &EffectivePermeability = Upscaling::first;
    let _: fn(&Upscaling, Scheme, UpscaleConditions) -> Option<&EffectivePermeability> = Upscaling::get;
    let _: fn(&Upscaling) -> Option<&PermeabilityIntervals> = Upscaling::bounds;
    let _: fn(&Upscaling) -> Option<&str> = Upscaling::shortfall;
}

#[test]
fn transport_is_kept() {
    assert_implements!(MassBalance: Copy + Debug + Default + Serialize);
    assert_implements!(Transport: Debug + Serialize);
    assert_implements!(TransportRequest: Clone + Debug + Default);

    assert_fields!(TransportRequest { flow: Option<Options>, error: ErrorControl, folder: Option<PathBuf> });
    assert_fields!(MassBalance { initial: f64, entered: f64, left: f64, decayed: f64, stored: f64 });

    let _: fn(&Case, &TransportRequest, &dyn Observer) -> Result<Transport> = Case::transport;
    let _: [fn(&Transport) -> &[f64]; 3] =
        [Transport::times, Transport::matrix_concentrations, Transport::fracture_concentrations];
    let _: fn(&Transport) -> Vec<(&str, &[f64])> = |run| run.breakthrough().chain(run.regions()).collect();
    let _: fn(&Transport) -> usize = |run| run.breakthrough().len() + run.regions().len();
    let _: [fn(&Transport) -> UnstructuredGrid; 2] = [Transport::matrix_grid, Transport::fracture_grid];
    let _: fn(&Transport) -> MassBalance = Transport::mass;
    let _: fn(&Transport) -> f64 = Transport::mass_imbalance;
    let _: fn(&Transport) -> Interval = Transport::concentration_range;
    let _: fn(&Transport) -> Option<&str> = Transport::shortfall;
}

#[test]
fn tracking_is_kept() {
    assert_implements!(ParticleStart: Clone + Debug);
    assert_implements!(Particles: Clone + Debug + Default);
    assert_implements!(TrackRequest: Clone + Debug);
    assert_implements!(Tracking: Debug + Serialize);
    assert_implements!(TravelTimes: Copy + Debug + Serialize);

    assert_fields!(TrackRequest { start: ParticleStart, particles: Option<usize>, seed: u64, backward: bool });
    assert_fields!(TrackRequest { paths: usize, flow: Option<Options>, error: ErrorControl, folder: Option<PathBuf> });
    assert_fields!(Particles { exit_names: Vec<String>, exit: Vec<u32>, start: Vec<[f64; 3]>, end: Vec<[f64; 3]> });
    assert_fields!(Particles { time: Vec<f64>, length: Vec<f64>, resistance: Vec<f64> });
    assert_fields!(Particles { arrival: Vec<f64>, survival: Vec<f64> });
    assert_fields!(TravelTimes { mean: f64, standard_error: Option<f64>, median: f64, first: f64 });
    let _: fn(String) -> ParticleStart = ParticleStart::Named;
    let _: fn(Vec<Vec<f64>>) -> ParticleStart = ParticleStart::Points;
    let _: fn(PathBuf) -> ParticleStart = ParticleStart::File;

    let _: fn(&Case, &TrackRequest, &dyn Observer) -> Result<Tracking> = Case::track;
    let _: fn(&Tracking) -> &Particles = Tracking::particles;
    let _: fn(&Tracking) -> usize = Tracking::lost;
    let _: fn(&Tracking) -> Option<TravelTimes> = Tracking::travel_time;
    let _: fn(&Tracking) -> &UnstructuredGrid = Tracking::paths;
    let _: fn(&Tracking) -> Option<&str> = Tracking::shortfall;
    let _: fn(&Particles, usize) -> bool = Particles::is_lost;
}

#[test]
fn verifying_checking_and_exporting_are_kept() {
    assert_implements!(Diagnosis: Debug + Serialize);
    assert_implements!(Export: Debug + Serialize);
    assert_implements!(Finding: Clone + Debug + Serialize);
    assert_implements!(Pattern: Copy + Debug + Eq);
    assert_implements!(Severity: Copy + Debug + Ord + Serialize);
    assert_implements!(Study: Debug + Serialize);
    assert_implements!(VerifyRequest: Clone + Debug + Default);

    assert_fields!(VerifyRequest { runs: Vec<Options>, levels: Vec<usize>, shape: Option<Pattern> });
    assert_fields!(VerifyRequest { meshes: Vec<PathBuf>, properties: bool, min_order: Option<f64> });
    assert_fields!(VerifyRequest { bounds: BoundsPolicy });
    assert_fields!(Finding { kind: &'static str, severity: Severity, count: usize, message: String });
    // Programs may match on it without a wildcard, so it can gain no variant.
    let _ = |(Severity::Error | Severity::Warning | Severity::Note)| ();

    let _: fn(&Case, &VerifyRequest, &dyn Observer) -> Result<Study> = Case::verify;
    let _: fn(&Study) -> String = Study::verdict;
    let _: fn(&Study) -> Option<&str> = Study::failure;
    let _: fn(&Study, Scheme, &str) -> Option<f64> = Study::order;
    let _: fn(&Study, &'static str) -> Result<PathBuf> = Study::write;

    let _: fn(&Case, &dyn Observer) -> Result<Diagnosis> = Case::check;
    let _: fn(&'static str, &dyn Observer) -> Result<Diagnosis> = Diagnosis::of_mesh_file;
    let _: fn(&Diagnosis) -> &[Finding] = Diagnosis::findings;
    let _: fn(&Diagnosis) -> usize = Diagnosis::error_count;
    let _: fn(&Diagnosis, &'static str) -> Result<PathBuf> = Diagnosis::write;

    let _: fn(&Case, &'static str, &dyn Observer) -> Result<Export> = Case::export;
    let _: fn(&Export) -> &Path = Export::output;
}

#[test]
fn defaults_are_kept() {
    let ErrorControl { accuracy, max_cells, bounds, .. } = ErrorControl::default();
    assert_eq!((accuracy, max_cells, bounds), (None, None, BoundsPolicy::Auto));

    let SolveRequest { runs, folder, submesh, report, system_folder, .. } = SolveRequest::default();
    assert_eq!((runs.len(), folder, submesh, report, system_folder), (0, None, false, false, None));

    let TrackRequest { particles, seed, backward, paths, .. } = TrackRequest::new(ParticleStart::Named("in".into()));
    assert_eq!((particles, seed, backward, paths), (None, 0, false, 1000));

    assert!(Severity::Error < Severity::Warning && Severity::Warning < Severity::Note);
}
