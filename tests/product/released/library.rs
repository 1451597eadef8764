//! The released types of a case, a mesh and a solution.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use fissura::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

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
    assert_implements!(Scheme: Copy + Debug + Default + Display + Eq + Hash + clap::ValueEnum + Serialize);
    assert_implements!(Solution: Debug);
    assert_implements!(Solver: Copy + Debug + Default + Eq + clap::ValueEnum + Serialize);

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

/// Holds by compiling.
#[test]
fn inputs_from_memory_are_kept() {
    assert_implements!(CaseInputs: Clone + Debug + Default);
    assert_implements!(FractureNetwork: Clone + Debug);
    assert_implements!(MeshBuilder: Clone + Debug);
    assert_implements!(MeshGroup: Clone + Debug + Eq);
    assert_implements!(Shape: Copy + Debug + Ord + Hash);
    assert_implements!(Silent: Copy + Debug + Default + Observer);
    let _: Silent = Silent;

    let _: fn(PathBuf, &dyn Observer) -> Result<Case> = Case::read_observed;
    let _: fn(&'static str, &CaseInputs, &dyn Observer) -> Result<Case> = Case::read_with;
    let _: fn(&str, &CaseInputs, &dyn Observer) -> Result<Case> = Case::parse_with;
    let _: fn(&serde_json::Value) -> Result<Case> = Case::from_value;
    let _: fn(&serde_json::Value, &CaseInputs, &dyn Observer) -> Result<Case> = Case::from_value_with;
    let _: fn(&str) -> Result<Case> = Case::built_in;

    let _: fn(CaseInputs, &'static str) -> CaseInputs = CaseInputs::in_folder;
    let _: fn(CaseInputs, &str, Mesh) -> CaseInputs = CaseInputs::with_mesh;
    let _: fn(CaseInputs, &str, FractureNetwork) -> CaseInputs = CaseInputs::with_network;
    let _: fn(CaseInputs, &str, &str, Vec<f64>) -> CaseInputs = CaseInputs::with_cell_array;
    let _: fn(CaseInputs, &str, &str, Arc<[f64]>) -> CaseInputs = CaseInputs::with_point_array;
    let _: fn(CaseInputs, &str, f64) -> CaseInputs = CaseInputs::with_definition;
    let _: fn(CaseInputs, &str, &'static str) -> CaseInputs = CaseInputs::with_definition;

    type Corners = Vec<[f64; 3]>;
    let _: fn(Vec<Corners>) -> Result<FractureNetwork> = FractureNetwork::from_polygons;
    let _: fn([[[f64; 3]; 2]; 1]) -> Result<FractureNetwork> = FractureNetwork::from_polygons;
    let _: fn(&'static str, &dyn Observer) -> Result<FractureNetwork> = FractureNetwork::read;
    let _: fn(&'static str, Option<u64>, &dyn Observer) -> Result<FractureNetwork> = FractureNetwork::random;
    let _: fn(FractureNetwork, &[f64]) -> Result<FractureNetwork> = FractureNetwork::with_apertures;
    let _: fn(FractureNetwork, &[f64]) -> Result<FractureNetwork> = FractureNetwork::with_permeabilities;
    let _: fn(&FractureNetwork) -> (usize, Vec<&str>) = |network| (network.names().len(), network.names().collect());
    let _: fn(&FractureNetwork) -> Vec<(&str, Corners)> = FractureNetwork::polygons;
    let _: fn(&FractureNetwork) -> f64 = FractureNetwork::area;

    let _: fn(&[[f64; 3]]) -> MeshBuilder = MeshBuilder::new;
    let _: fn(&mut MeshBuilder, Shape, &[u32]) -> Result<Range<usize>> = MeshBuilder::add_elements;
    let _: fn(&mut MeshBuilder, &[u32]) -> Result<usize> = MeshBuilder::add_polygon;
    let _: fn(&mut MeshBuilder, &[Vec<u32>]) -> Result<usize> = MeshBuilder::add_polyhedron;
    let _: fn(&mut MeshBuilder, &str, Range<usize>) -> Result<()> = MeshBuilder::add_group;
    let _: fn(MeshBuilder) -> Result<Mesh> = MeshBuilder::build;
}

/// Holds by compiling.
#[test]
fn arrays_of_meshes_and_solutions_are_kept() {
    assert_implements!(Array: Clone + Debug + PartialEq);
    assert_implements!(ControlVolume: Copy + Debug + PartialEq);
    assert_implements!(UnknownKind: Copy + Debug + Eq + Hash);
    assert_implements!(UnstructuredGrid: Clone + Debug + Default);
    assert_implements!(WellFlow: Clone + Debug + Serialize);

    let _: fn(&Mesh) -> Vec<[f64; 3]> = Mesh::points;
    let _: fn(&Mesh) -> usize = |mesh| mesh.cells().len();
    let _: fn(&Mesh) -> Vec<(Shape, &[u32])> = |mesh| mesh.cells().collect();
    let _: fn(&Mesh, usize) -> Vec<Vec<u32>> = Mesh::faces_of;
    let _: [fn(&Mesh) -> &[u64]; 2] = [Mesh::vertex_tags, Mesh::cell_tags];
    let _: fn(&Mesh) -> Vec<MeshGroup> = Mesh::groups;
    let _: fn(Shape) -> usize = Shape::dimension;
    assert_fields!(MeshGroup { name: String, tag: i64, dimension: usize, cells: Vec<u32>, faces: Vec<Vec<u32>> });

    let _: [fn(&Solution) -> Result<UnstructuredGrid>; 4] =
        [Solution::matrix_grid, Solution::fracture_grid, Solution::intersection_grid, Solution::well_grid];
    let _: fn(&Solution) -> Vec<ControlVolume> = Solution::control_volumes;
    let _: fn(&Solution) -> &[WellFlow] = Solution::wells;
    assert_fields!(ControlVolume { kind: UnknownKind, position: [f64; 3], volume: f64 });
    assert_fields!(WellFlow { name: String, rate: f64, pressure: f64, head: Option<f64>, matrix_rate: f64 });
    assert_fields!(WellFlow { fracture_rates: Vec<(String, f64)> });

    type Grid = UnstructuredGrid;
    let _: fn(&Grid) -> &[[f64; 3]] = Grid::points;
    let _: [fn(&Grid) -> &[u32]; 2] = [Grid::connectivity, Grid::cell_ends];
    let _: fn(&Grid) -> &[u8] = Grid::cell_types;
    let _: fn(&Grid, usize) -> Option<&[u32]> = Grid::face_stream;
    let _: fn(&Grid) -> Vec<(&str, &Array)> = |grid| grid.point_data().chain(grid.cell_data()).collect();
    let _: [for<'a> fn(&'a Grid, &str) -> Option<&'a Array>; 2] = [Grid::point_array, Grid::cell_array];
    let _: fn(&Array) -> Option<&[f64]> = Array::as_reals;
    let _: fn(&Array) -> Option<&[[f64; 3]]> = Array::as_vectors;
    let _: fn(&Array) -> Option<&[i64]> = Array::as_integers;
    let _ = [Array::Reals(vec![0.0]), Array::Vectors(vec![[0.0; 3]]), Array::Integers(vec![0_i64])];

    let _ = [Shape::Point, Shape::Line, Shape::Triangle, Shape::Quadrilateral, Shape::Polygon];
    let _ = [Shape::Tetrahedron, Shape::Hexahedron, Shape::Prism, Shape::Pyramid, Shape::Polyhedron];
    let _ = [UnknownKind::Cell, UnknownKind::Vertex, UnknownKind::Face, UnknownKind::Well];
    let _ = [UnknownKind::FractureFace, UnknownKind::FractureVertex, UnknownKind::FractureEdge];
    let _ = (FluxKind::Well, Error::Cancelled);
}

#[test]
fn an_observer_needs_no_method_and_may_have_the_released_ones() {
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
        fn warning(&self, _text: &str) {}
        fn is_cancelled(&self) -> bool {
            false
        }
    }

    let case = Case::parse("mesh = { box = [[0, 0], [1, 1]] }\nmatrix = [{ permeability = 1 }]").unwrap();
    let stages = Stages::default();
    case.problem_observed(&Idle).unwrap();
    case.problem_observed(&stages).unwrap();
    assert!(!stages.0.lock().unwrap().is_empty());
}

#[test]
fn names_defaults_and_errors_are_kept() {
    fn assert_named<T: clap::ValueEnum + Serialize + DeserializeOwned + PartialEq + Debug>(choice: T, name: &str) {
        assert_eq!(serde_json::from_value::<T>(name.into()).unwrap(), choice);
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
    assert_named(UpscaleConditions::Linear, "linear");
    assert_named(UpscaleConditions::Closed, "closed");
    for (pattern, name) in [(Pattern::Hex, "hex"), (Pattern::Tet, "tet"), (Pattern::Prism, "prism")] {
        assert_named(pattern, name);
    }
    for (pattern, name) in [(Pattern::Quad, "quad"), (Pattern::Tri, "tri"), (Pattern::Polygon, "polygon")] {
        assert_named(pattern, name);
    }
    assert_named(Pattern::Pyramid, "pyramid");
    assert_named(Pattern::Polyhedron, "polyhedron");

    let Options { scheme, solver, tolerance, .. } = Options::default();
    assert_eq!((scheme, solver, tolerance), (Scheme::VagFe, Solver::Auto, 1e-10));

    for variant in [Error::Input, Error::NoConvergence, Error::Unavailable] {
        assert_eq!(variant(String::from("why")).to_string(), "why");
    }
    let Err(Error::Io { action, path, source, .. }) = Mesh::read("missing.msh") else { panic!("not an Io error") };
    assert_eq!((action, path.as_path()), ("read", Path::new("missing.msh")));
    assert_eq!(source.kind(), std::io::ErrorKind::NotFound);
}
