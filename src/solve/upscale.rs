//! The effective permeability of a block, matrix and fractures together.
//!
//! The block is driven along each axis in turn. With the mean Darcy velocities as the columns of `Q`
//! and the mean pressure gradients as those of `G`, Darcy's law `Q = -(K / μ) G` gives
//!
//! ```text
//! K = -μ Q G⁻¹
//! ```
//!
//! A permeameter sees only the rate and the applied gradient, and reads `-μ Q_ii`. Between closed sides a
//! pressure builds up across the flow as well, which `G` counts and the permeameter does not.
//!
//! Between closed sides `K` need not be symmetric, and its symmetric part need not be positive. But no block conducts
//! less than its parts in series (Wiener's bound). With the aperture `a`, the normal `n` and the normal permeability
//! `k_n` of the fractures, that is
//!
//! ```text
//! K_series = |Ω| (∫ K_m⁻¹ + ∫_fractures (a / k_n) n nᵀ)⁻¹
//! ```

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::{Options, Solution};
use crate::choice;
use crate::error::{Result, invalid, rounded};
use crate::expr::{Definitions, Expr};
use crate::geometry::{Bounds, Point, Tensor};
use crate::index::{FaceId, FaceSide};
use crate::problem::{Formula, Given, Physics, Problem, Selector};
use crate::progress::Observer;
use crate::scheme::{Local, Site};
use crate::table::{chunks, widen};

/// How a block is driven to find its effective permeability.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum UpscaleConditions {
    /// A linear pressure on the whole boundary: a symmetric upper estimate
    Linear,
    /// Pressures on two opposite sides, the others closed; also gives what a permeameter reads
    Closed,
}

/// The tensor that takes a block's mean pressure gradient to its mean flow. It is 2 by 2 in 2D.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct EffectivePermeability {
    /// By rows, along the mesh's axes.
    pub permeability: Vec<Vec<f64>>,
    /// The tensor to give to a coarser model, which is symmetric, and with rock positive definite. It is the symmetric
    /// part of `permeability`, with no principal value below that of the rock and the fractures in series.
    pub positive_permeability: Vec<Vec<f64>>,
    /// The eigenvalues of the symmetric part of `permeability`, largest first.
    pub principal_values: Vec<f64>,
    /// The unit eigenvector of each, with its largest component positive.
    pub principal_directions: Vec<Vec<f64>>,
    /// The linear solver's iterations for each axis.
    pub iterations: Vec<usize>,
    /// Under closed conditions, what a permeameter reads along each axis: viscosity times rate times length,
    /// over area times pressure drop. It differs from the tensor's diagonal where flow is drawn sideways.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permeameter: Option<Vec<f64>>,
    /// Whether a principal value was raised by enough for a warning.
    #[serde(skip)]
    pub(crate) is_raised: bool,
}

impl EffectivePermeability {
    /// `tensor` is that of the problem's block under these conditions.
    pub(crate) fn new(
        problem: &Problem,
        conditions: UpscaleConditions,
        tensor: &DMatrix<f64>,
        iterations: Vec<usize>,
        observer: &dyn Observer,
    ) -> Self {
        /// A principal value under this share of Wiener's bound is not there by the solver's error.
        const PLAINLY_BELOW: f64 = 0.99;
        let mut positive = (tensor + tensor.transpose()) / 2.0;
        // The eigenvalue solver has absolute tolerances, so the tensor is scaled to a size of 1.
        let scale = tensor.amax().max(f64::MIN_POSITIVE);
        let eigen = (&positive / scale).symmetric_eigen();
        let mut largest_first: Vec<usize> = (0..tensor.nrows()).collect();
        largest_first.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));

        let in_series = permeability_in_series(problem);
        let mut is_raised = false;
        let mut principal_values = Vec::new();
        let mut principal_directions = Vec::new();
        for k in largest_first {
            let value = eigen.eigenvalues[k] * scale;
            let direction = eigen.eigenvectors.column(k);
            let sign = direction[direction.iamax()].signum();
            principal_values.push(value);
            principal_directions.push(direction.iter().map(|component| component * sign).collect());

            let least = direction.dot(&(&in_series * direction));
            positive += direction * direction.transpose() * (least - value).max(0.0);
            if value < PLAINLY_BELOW * least && problem.mesh().has_rock() {
                is_raised = true;
                observer.warning(&format!(
                    "under {} conditions the tensor has a principal value below {}, that of the rock and the \
                     fractures in series, so no one permeability fits this block. Give a coarser model the \
                     `positive_permeability`, which is raised to that value, or use a larger block",
                    choice::name(conditions),
                    rounded(least, 3)
                ));
            }
        }
        let by_rows = |tensor: &DMatrix<f64>| tensor.row_iter().map(|row| row.iter().copied().collect()).collect();
        Self {
            permeability: by_rows(tensor),
            positive_permeability: by_rows(&positive),
            principal_values,
            principal_directions,
            iterations,
            permeameter: None,
            is_raised,
        }
    }
}

/// Wiener's bound, along the mesh's axes.
fn permeability_in_series(problem: &Problem) -> DMatrix<f64> {
    let mesh = problem.mesh();
    let dimension = mesh.dimension;
    if !mesh.has_rock() {
        return DMatrix::zeros(dimension, dimension);
    }
    let axes = Tensor::from_columns(&mesh.axes());
    // A 2D tensor is filled up to 3 by 3, and each is scaled to a size of 1 while it is inverted.
    let inverse = |mut tensor: Tensor| {
        let scale = tensor.view((0, 0), (dimension, dimension)).amax();
        if dimension == 2 {
            tensor.row_mut(2).fill(0.0);
            tensor.set_column(2, &(Point::z() * scale));
        }
        (tensor / scale).try_inverse().unwrap_or_default() / scale
    };
    let mut resistance = Tensor::zeros();
    for cell in 0..mesh.cell_count() {
        resistance += inverse(axes.transpose() * problem.mobility(cell) * axes) * mesh.cell_measure(cell).0;
    }
    for (face, coefficients) in widen(&problem.domain.network.faces).zip(problem.coefficients.fracture_faces.iter()) {
        let area_vector = axes.transpose() * mesh.face_vector(face);
        let across = coefficients.aperture / coefficients.normal_mobility;
        resistance += area_vector * area_vector.transpose() * (across / area_vector.norm());
    }
    let permeability = inverse(resistance / mesh.volume()) * problem.physics.viscosity;
    permeability.view((0, 0), (dimension, dimension)).into_owned()
}

/// The problem's own boundaries and sources play no part.
pub fn effective_permeability(
    problem: &Problem,
    conditions: UpscaleConditions,
    options: &Options,
    observer: &dyn Observer,
) -> Result<EffectivePermeability> {
    let solutions = solve_along_each_axis(problem, conditions, options, observer)?;
    let axes = problem.mesh().axes();
    let mut velocities = Tensor::zeros();
    // Linear conditions impose these gradients.
    let mut gradients = Tensor::identity();
    for (column, solution) in solutions.iter().enumerate() {
        velocities.set_column(column, &components_along(&axes, mean_velocity(solution)));
        // Without rock, the closed sides have no pressure, and the applied gradient is all that is known.
        if conditions == UpscaleConditions::Closed && problem.mesh().has_rock() {
            gradients.set_column(column, &components_along(&axes, mean_gradient(solution)));
        }
    }
    let inverse = gradients
        .try_inverse()
        .ok_or_else(|| invalid!("the mean gradients are degenerate; use --conditions linear"))?;
    // Unlike a minus sign, a difference leaves no negative zero.
    let tensor = Tensor::zeros() - velocities * inverse * problem.physics.viscosity;

    let dimension = problem.mesh().dimension;
    let tensor = tensor.view((0, 0), (dimension, dimension)).into_owned();
    let iterations = solutions.iter().map(Solution::iterations).collect();
    let mut effective = EffectivePermeability::new(problem, conditions, &tensor, iterations, observer);
    if conditions == UpscaleConditions::Closed {
        let reading = |axis: usize| 0.0 - velocities[(axis, axis)] * problem.physics.viscosity;
        effective.permeameter = Some((0..dimension).map(reading).collect());
    }
    Ok(effective)
}

/// The energy that each of some conditions dissipates in the problem's medium. They may differ in their values alone.
pub fn dissipations(
    problem: &Problem,
    conditions: &[Physics],
    options: &Options,
    observer: &dyn Observer,
) -> Result<Vec<f64>> {
    let solutions =
        problem.with_conditions(conditions[0].clone())?.solve_each(&conditions[1..], options, None, observer)?;
    Ok(solutions.iter().map(|solution| solution.pressures.energy_and_flow(&*solution.form)[0]).collect())
}

fn components_along(axes: &[Point; 3], vector: Point) -> Point {
    axes.map(|axis| axis.dot(&vector)).into()
}

fn solve_along_each_axis(
    problem: &Problem,
    conditions: UpscaleConditions,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Vec<Solution>> {
    let dimension = problem.mesh().dimension;
    let axes = &problem.mesh().axes()[..dimension];
    let experiments = axes.iter().map(|axis| unit_gradient(problem, axis, conditions)).collect::<Result<Vec<_>>>()?;
    // Linear conditions fix the same unknowns in every direction, so one matrix serves them all.
    let experiments_per_matrix = if conditions == UpscaleConditions::Linear { dimension } else { 1 };
    let mut solutions = Vec::new();
    for sharing in experiments.chunks(experiments_per_matrix) {
        let first = problem.driven_by(sharing[0].clone())?;
        solutions.extend(first.solve_each(&sharing[1..], options, None, observer)?);
    }
    Ok(solutions)
}

/// The same medium with a given pressure on its whole boundary, and no sources.
pub fn under_linear_conditions(problem: &Problem) -> Result<Problem> {
    let conditions = unit_gradient(problem, &Point::x(), UpscaleConditions::Linear)?;
    // The medium's entries tell whether its bounds can be guaranteed.
    let (matrix, fractures) = (problem.physics.matrix.clone(), problem.physics.fractures.clone());
    problem.driven_by(Physics { matrix, fractures, ..conditions })
}

/// The physics that impose the pressure `axis · (x - x_min)`.
fn unit_gradient(problem: &Problem, axis: &Point, conditions: UpscaleConditions) -> Result<Physics> {
    // The start of the message that says that a side is missing.
    const PLACE: &str = "upscaling with closed sides needs a block with flat sides along the axes: its side";
    let corner = problem.mesh().bounds.min;
    let expression = format!(
        "{:e}*(x - {:e}) + {:e}*(y - {:e}) + {:e}*(z - {:e})",
        axis.x, corner.x, axis.y, corner.y, axis.z, corner.z
    );
    let pressure = Formula { expr: Expr::parse(&expression, &Definitions::new())?, place: PLACE.into() };

    // Each side has an entry of its own, so that a missing one is an error.
    let group_lists = match conditions {
        UpscaleConditions::Linear => vec![Vec::new()],
        UpscaleConditions::Closed => {
            let lower_side = 2 * axis.iamax();
            vec![vec![Bounds::SIDES[lower_side].into()], vec![Bounds::SIDES[lower_side + 1].into()]]
        }
    };
    let Physics { xi, viscosity, junctions, .. } = *problem.physics;
    let mut physics = Physics { xi, viscosity, junctions, ..Physics::default() };
    for groups in group_lists {
        let selector = Selector { groups, place: PLACE.into(), ..Selector::default() };
        physics.add_boundary("driven", selector, Some(Given::Pressure(Some(pressure.clone()))));
    }
    Ok(physics)
}

/// `(Σ |K| q_K + Σ d |σ| q_σ) / |Ω|`, over the cells `K` and the fracture faces `σ` of aperture `d`.
fn mean_velocity(solution: &Solution) -> Point {
    let problem = &solution.form.problem;
    let sum_of_chunk = |local: &mut Local, numbers: std::ops::Range<usize>| {
        let mut sum = Point::zeros();
        for element in numbers.map(|number| problem.domain.element(number)) {
            let (measure, _) = problem.domain.measure_of(element);
            sum += solution.velocity(element, local) * (problem.thickness(element) * measure);
        }
        sum
    };
    let sums: Vec<Point> = chunks(problem.domain.element_count()).map_init(Local::default, sum_of_chunk).collect();
    sums.iter().sum::<Point>() / problem.mesh().volume()
}

/// `∮ p n dS / |Ω|` over the boundary. Unlike a mean of the cells' gradients, it counts the jumps
/// across barriers.
fn mean_gradient(solution: &Solution) -> Point {
    let problem = &solution.form.problem;
    let mut local = Local::default();
    let mut sum = Point::zeros();
    for face in widen(&problem.assignment.boundary) {
        solution.form.scheme.reconstruct(Site::Trace(FaceId::new(face), FaceSide::First), &mut local);
        let normal = problem.mesh().face_vector(face).normalize();
        for (simplex, nodes) in local.patch.iter().zip(&local.patch.simplices) {
            let corners = &nodes[..=simplex.dimension];
            let corner_sum: f64 = corners.iter().map(|&node| local.node_value(node, &solution.values)).sum();
            sum += normal * (simplex.measure() * corner_sum / corners.len() as f64);
        }
    }
    sum / problem.mesh().volume()
}
