//! The choice of schemes and solver, as the command's flags and Python's arguments both make it.

use clap::ValueEnum;

use crate::error::{Result, ensure};
use crate::linalg::Solver;
use crate::scheme::Scheme;
use crate::solve::Options;

#[derive(Clone, Copy)]
pub enum SchemeChoice {
    One(Scheme),
    All,
}

impl ValueEnum for SchemeChoice {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::One(Scheme::VagFe), Self::One(Scheme::VagCv), Self::One(Scheme::Hfv), Self::All]
    }

    fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
        match self {
            Self::One(scheme) => scheme.to_possible_value(),
            Self::All => Some(clap::builder::PossibleValue::new("all").help("Each of them")),
        }
    }
}

#[derive(clap::Args)]
pub struct Numerics {
    /// The scheme [default: the case's, or vag-fe; for verify, all]
    #[arg(long)]
    pub scheme: Option<SchemeChoice>,
    /// The linear solver [default: auto]
    #[arg(long)]
    pub solver: Option<Solver>,
    /// The relative error at which an iterative solver stops [default: 1e-10]
    #[arg(long, value_parser = crate::io::number::positive)]
    pub tolerance: Option<f64>,
}

impl Numerics {
    /// The options of each run.
    pub fn runs(&self, default: &[Scheme]) -> Vec<Options> {
        let schemes = match &self.scheme {
            None => default,
            Some(SchemeChoice::One(scheme)) => std::slice::from_ref(scheme),
            Some(SchemeChoice::All) => Scheme::ALL,
        };
        let Options { solver, tolerance, .. } = Options::default();
        let (solver, tolerance) = (self.solver.unwrap_or(solver), self.tolerance.unwrap_or(tolerance));
        schemes.iter().map(|&scheme| Options { scheme, solver, tolerance }).collect()
    }

    pub fn one_run(&self, default: Scheme) -> Result<Options> {
        let mut runs = self.runs(&[default]);
        ensure!(runs.len() == 1, "this job works with one scheme at a time; run it for each, into a folder of its own");
        Ok(runs.remove(0))
    }
}
