//! How far the case's coefficients may be, inside an element, from the one value that the element is solved with.

use super::layered::{Layer, Layered};
use super::{Filling, Formula, Problem, TensorFormula};
use crate::error::{Setback, flawless};
use crate::expr::{Enclosure, span};
use crate::geometry::{Point, Simplex, Tensor, plane_axes, show};

/// A face that may be no fracture counts as one that conducts this many times less along itself than the rock beside it,
/// and this many times more across. That changes an energy by less than the margin for rounding.
const ABSENT: f64 = 1e12;
/// How often a simplex is halved to show that a coefficient is positive on it.
const MOST_HALVINGS: usize = 9;

/// Two linear functions, by their values at the corners. At each point and in every direction, the true conductivity is at
/// most `conductance` times the element's, and the true resistivity at most `resistance` times the element's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Envelope {
    pub conductance: [f64; 4],
    pub resistance: [f64; 4],
}

/// Those of a fracture face's transmissivity, its transfer and its aperture.
pub struct FractureEnvelopes {
    pub along: Envelope,
    pub across: Envelope,
    pub aperture: Envelope,
}

/// A coefficient as a sum of functions, each times a tensor.
type Terms = Vec<(Enclosure, Tensor)>;

impl Envelope {
    pub const EXACT: Self = Self::of_ratio(1.0);

    const fn of_ratio(ratio: f64) -> Self {
        Self { conductance: [ratio; 4], resistance: [1.0 / ratio; 4] }
    }

    /// One that holds for either.
    fn or(self, other: Self) -> Self {
        let greater = |a: [f64; 4], b: [f64; 4]| [0, 1, 2, 3].map(|corner| a[corner].max(b[corner]));
        Self {
            conductance: greater(self.conductance, other.conductance),
            resistance: greater(self.resistance, other.resistance),
        }
    }

    /// The greatest factor, either way.
    pub fn spread(&self) -> f64 {
        self.conductance.into_iter().chain(self.resistance).fold(1.0, f64::max)
    }

    /// One that also holds for the coefficient times or over any factor up to `spread`.
    pub fn widened(&self, spread: f64) -> Self {
        Self {
            conductance: self.conductance.map(|own| own * spread),
            resistance: self.resistance.map(|own| own * spread),
        }
    }

    /// With the greatest values all over.
    fn levelled(&self) -> Self {
        Self { conductance: [span(self.conductance)[1]; 4], resistance: [span(self.resistance)[1]; 4] }
    }

    /// `W` has `Wᵀ K W = I` for the element's own `K`, in as many columns as the element has dimensions.
    ///
    /// The greatest eigenvalue of a linear tensor is convex, and so is the inverse of its least. Each is therefore below
    /// the linear function with its values at the corners.
    fn of(terms: &Terms, whitening: &Tensor, dimension: usize) -> Self {
        let with = |centre: &dyn Fn(&Enclosure, usize) -> f64, error: &dyn Fn(&Enclosure) -> f64| {
            let mut envelope = Self::EXACT;
            for corner in 0..4 {
                let mut middle = Tensor::zeros();
                let mut doubt = Tensor::zeros();
                for (function, unit) in terms {
                    let whitened = whitening.transpose() * unit * whitening;
                    middle += whitened * centre(function, corner);
                    // Any symmetric tensor is below the diagonal one of its rows' absolute sums.
                    let sums = whitened.abs().column_sum() + whitened.abs().row_sum().transpose();
                    let bound = if terms.len() == 1 { whitened } else { Tensor::from_diagonal(&(sums / 2.0)) };
                    doubt += bound * error(function);
                }
                envelope.conductance[corner] = eigenvalue_range(middle + doubt, dimension)[1];
                envelope.resistance[corner] = 1.0 / eigenvalue_range(middle - doubt, dimension)[0].max(0.0);
            }
            envelope
        };
        let linear = with(&|function, corner| function.linear[corner], &|function| function.error);
        let level = with(&|function, _| function.range[0] + function.width() / 2.0, &|function| function.width() / 2.0);
        let lower = |a: [f64; 4], b: [f64; 4]| if a.iter().sum::<f64>() <= b.iter().sum() { a } else { b };
        Self {
            conductance: lower(linear.conductance, level.conductance),
            resistance: lower(linear.resistance, level.resistance),
        }
    }

    fn of_scalar(function: &Enclosure, own: f64) -> Self {
        let (mut envelope, ratio) = (Self::EXACT, function.scaled(1.0 / own));
        let bounds = [ratio.linear.map(|value| value - ratio.error), ratio.linear.map(|value| value + ratio.error)];
        let lower = |a: [f64; 4], b: f64| if a.iter().sum::<f64>() <= 4.0 * b { a } else { [b; 4] };
        envelope.conductance = lower(bounds[1], ratio.range[1]);
        envelope.resistance = lower(bounds[0].map(|least| 1.0 / least.max(0.0)), 1.0 / ratio.range[0].max(0.0));
        envelope
    }

    fn is_finite(&self) -> bool {
        self.conductance.iter().chain(&self.resistance).all(|factor| factor.is_finite())
    }
}

/// Of the leading rows and columns; infinite if the tensor is not finite.
fn eigenvalue_range(mut tensor: Tensor, dimension: usize) -> [f64; 2] {
    for unused in dimension..3 {
        tensor[(unused, unused)] = tensor[(0, 0)];
    }
    if tensor.iter().all(|entry| entry.is_finite()) {
        span(tensor.symmetric_eigenvalues().iter().copied())
    } else {
        span([])
    }
}

/// Halves a simplex until `envelope_on` is finite on each part.
fn on_parts(simplex: &Simplex, halvings: usize, envelope_on: &dyn Fn(&Simplex) -> Envelope) -> Envelope {
    let whole = envelope_on(simplex);
    if whole.is_finite() || halvings == 0 {
        return whole;
    }
    let ends = simplex.longest_edge();
    let [first, second] = ends.map(|end| {
        let mut half = *simplex;
        half.corners[end] = simplex.corners[ends[0]].lerp(&simplex.corners[ends[1]], 0.5);
        on_parts(&half, halvings - 1, envelope_on).levelled()
    });
    first.or(second)
}

impl Problem {
    /// `simplex` is the cell, with its corners in the order that is wanted.
    pub(crate) fn cell_envelope(&self, cell: usize, simplex: &Simplex) -> Result<Envelope, Setback> {
        let rocks = &self.assignment.rocks;
        if !rocks.is_undecided(cell) && self.rock(cell).permeability.as_ref().is_some_and(TensorFormula::is_constant) {
            return Ok(Envelope::EXACT);
        }
        let own = self.mobility(cell) * self.physics.viscosity;
        self.over_alternatives(rocks, cell, simplex, "permeability", &|rock, part| match &rock.permeability {
            Some(permeability) => self.tensor_envelope(self.terms_of(permeability, part), &own, simplex),
            None => Envelope::of_ratio(0.0),
        })
    }

    pub(crate) fn fracture_envelopes(&self, index: usize, simplex: &Simplex) -> Result<FractureEnvelopes, Setback> {
        let fillings = &self.assignment.tagging.fillings;
        if !fillings.is_undecided(index)
            && self.filling(index).formulas().all(|formula| !formula.expr.varies_in_space())
        {
            return Ok(FractureEnvelopes {
                along: Envelope::EXACT,
                across: Envelope::EXACT,
                aperture: Envelope::EXACT,
            });
        }
        let viscosity = self.physics.viscosity;
        let own = &self.coefficients.fracture_faces[index];
        let mobility_in = |cell: u32| crate::table::present(cell).map_or(0.0, |cell| self.mobility(cell).trace());
        let beside = self.mesh().face_cells[self.domain.network.face(index)].map(mobility_in);
        let [least, most] = span(beside);
        let envelope = |what: &str, if_absent: f64, if_present: &dyn Fn(&Filling, &Simplex) -> Envelope| {
            self.over_alternatives(fillings, index, simplex, what, &|filling, part| match filling.is_present {
                true => if_present(filling, part),
                false => Envelope::of_ratio(if_absent),
            })
        };
        let size = simplex.diameter();
        Ok(FractureEnvelopes {
            along: envelope("permeability", least * size / ABSENT / own.transmissivity().trace(), &|filling, part| {
                self.tensor_envelope(
                    self.transmissivity_on(filling, part),
                    &(own.transmissivity() * viscosity),
                    simplex,
                )
            })?,
            across: envelope("normal permeability", ABSENT * most / size / own.transfer(), &|filling, part| {
                let across = match &filling.normal_permeability {
                    Some(formula) => self.enclosure(formula, part),
                    None => self.permeability_on(filling, part)[0].0,
                };
                let transfer = across.times(&self.aperture_on(filling, part).raised(-1.0));
                Envelope::of_scalar(&transfer, viscosity * own.transfer() / 2.0)
            })?,
            aperture: envelope("aperture", 1.0, &|filling, part| {
                Envelope::of_scalar(&self.aperture_on(filling, part), own.aperture)
            })?,
        })
    }

    /// For a formula that is solved with the value `own`.
    pub(crate) fn formula_envelope(&self, formula: &Formula, own: f64, simplex: &Simplex) -> Result<Envelope, Setback> {
        let envelope =
            on_parts(simplex, MOST_HALVINGS, &|part| Envelope::of_scalar(&self.enclosure(formula, part), own));
        flawless!(
            envelope.is_finite(),
            "{} may not be positive and finite near {}",
            formula.place,
            show(&simplex.centroid())
        );
        Ok(envelope)
    }

    fn over_alternatives<T: Layer>(
        &self,
        layers: &Layered<T>,
        item: usize,
        simplex: &Simplex,
        what: &str,
        envelope_on: &dyn Fn(&T, &Simplex) -> Envelope,
    ) -> Result<Envelope, Setback> {
        let alternatives = layers.alternatives(item, simplex, self.mesh().bounds.rounding());
        let of_result = |&result: &u32| {
            on_parts(simplex, MOST_HALVINGS, &|part| envelope_on(&layers.results[result as usize], part))
        };
        let envelope = alternatives.iter().map(of_result).reduce(Envelope::or).unwrap_or(Envelope::EXACT);
        flawless!(
            envelope.is_finite(),
            "the {what} may be missing, zero or infinite near {}",
            show(&simplex.centroid())
        );
        Ok(envelope)
    }

    fn enclosure(&self, formula: &Formula, simplex: &Simplex) -> Enclosure {
        formula.expr.enclose(simplex, self.mesh().bounds.rounding())
    }

    fn terms_of(&self, tensor: &TensorFormula, simplex: &Simplex) -> Terms {
        tensor.entries.iter().map(|entry| self.enclosure(entry, simplex)).zip(tensor.basis(self.mesh())).collect()
    }

    fn aperture_on(&self, filling: &Filling, simplex: &Simplex) -> Enclosure {
        let hydraulic = || Enclosure::constant((12.0 * filling.permeability_times_aperture.unwrap_or(f64::NAN)).cbrt());
        filling.aperture.as_ref().map_or_else(hydraulic, |formula| self.enclosure(formula, simplex))
    }

    /// By the rules of [`super::Coefficients`].
    fn permeability_on(&self, filling: &Filling, simplex: &Simplex) -> Terms {
        let aperture = self.aperture_on(filling, simplex);
        match (&filling.rock.permeability, filling.permeability_times_aperture) {
            (Some(tensor), _) => self.terms_of(tensor, simplex),
            (None, Some(product)) => vec![(aperture.raised(-1.0).scaled(product), Tensor::identity())],
            (None, None) => vec![(aperture.raised(2.0).scaled(1.0 / 12.0), Tensor::identity())],
        }
    }

    fn transmissivity_on(&self, filling: &Filling, simplex: &Simplex) -> Terms {
        if let (None, Some(product)) = (&filling.rock.permeability, filling.permeability_times_aperture) {
            return vec![(Enclosure::constant(product), Tensor::identity())];
        }
        let aperture = self.aperture_on(filling, simplex);
        self.permeability_on(filling, simplex)
            .into_iter()
            .map(|(function, unit)| (function.times(&aperture), unit))
            .collect()
    }

    /// Only the directions within a simplex count.
    fn tensor_envelope(&self, terms: Terms, own: &Tensor, simplex: &Simplex) -> Envelope {
        if let [(function, _)] = &terms[..]
            && *own == Tensor::identity() * own[(0, 0)]
        {
            return Envelope::of_scalar(function, own[(0, 0)]);
        }
        let [first, second] = [1, 2].map(|corner| simplex.corners[corner] - simplex.corners[0]);
        let tangents = match simplex.dimension {
            1 => vec![first.normalize()],
            2 => plane_axes(&first.cross(&second).normalize()).to_vec(),
            _ => vec![Point::x(), Point::y(), Point::z()],
        };
        // Gram and Schmidt's process, in the product that `own` gives.
        let mut whitening = Tensor::zeros();
        for (column, tangent) in tangents.iter().enumerate() {
            let rest = tangent - whitening * (whitening.transpose() * (own * tangent));
            whitening.set_column(column, &(rest / rest.dot(&(own * rest)).sqrt()));
        }
        Envelope::of(&terms, &whitening, simplex.dimension)
    }
}
