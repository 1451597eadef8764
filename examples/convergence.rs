//! Runs a convergence study that shows its stages, and gives up at a deadline.

use std::time::{Duration, Instant};

use fissura::{Case, Observer, Scheme, VerifyRequest};

struct Deadline(Instant);

impl Observer for Deadline {
    fn stage(&self, name: &str) {
        eprintln!("{name}");
    }

    /// Once this is true, the study ends with `Error::Cancelled`.
    fn is_cancelled(&self) -> bool {
        Instant::now() > self.0
    }
}

fn main() -> fissura::Result<()> {
    let case = Case::built_in("four-fractures-isotropic")?;
    let mut request = VerifyRequest::default();
    request.levels = vec![8, 16];
    request.min_order = Some(1.8);

    let study = case.verify(&request, &Deadline(Instant::now() + Duration::from_secs(600)))?;
    for &scheme in Scheme::ALL {
        println!("{scheme}: order {:.2}", study.order(scheme, "centre_sol").unwrap_or(f64::NAN));
    }
    if let Some(folder) = std::env::args_os().nth(1) {
        println!("open {}", study.write(folder)?.display());
    }
    assert_eq!(study.failure(), None);
    Ok(())
}
