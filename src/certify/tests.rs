//! Bounds hold for any pair, however it was found.

use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::Case;
use crate::second_order::Legs;

/// Repeats some numbers as the pressures and as the flows.
struct Noise(Vec<f64>);

impl PairSource for Noise {
    fn pairs(&mut self, circuit: &Circuit, loadings: Vec<Loading>) -> Result<Vec<MeasuredPair>> {
        let legs = Arc::new(Legs::hybrid(circuit));
        let gauge = Gauge::new(circuit, &legs);
        let noise = |count: usize| self.0.iter().copied().cycle().take(count).collect();
        let measure = |loading: Loading| {
            let (pressures, flows) = (noise(circuit.quadratic_count), noise(legs.count()));
            gauge.measure(Candidate { loading: Arc::new(loading), pressures, flows })
        };
        loadings.into_iter().map(measure).collect()
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(40))]

    /// The barrier is as resistive as the rock, so the rate is 1/2.
    #[test]
    fn an_interval_from_noise_holds_the_true_rate(noise in prop::collection::vec(-1.0..1.0, 1..20), size in -6..2) {
        let case = Case::parse(
            r#"
            mesh = { box = [[0, 0], [1, 1]], cells = [2, 1] }
            matrix = [{ permeability = 1 }]
            fracture = [{ where = "x == 0.5", aperture = 0.01, permeability = 0.01 }]
            boundary = [{ group = "xmin", pressure = 1 }, { group = "xmax", pressure = 0 }]
            "#,
        );
        let (simplicial, _) = case.unwrap().problem().unwrap().in_simplices().unwrap();
        let problem = simplicial.as_written(None).unwrap();
        let mut source = Noise(noise.iter().map(|value: &f64| value * 10f64.powi(size)).collect());
        let enclosure = enclose_boundaries(&problem, Budget::default(), &mut source).unwrap();
        let (_, [low, high]) = enclosure.bounds.outflows[1];
        prop_assert!(low <= 0.5 && 0.5 <= high, "{low} to {high}");
    }
}
