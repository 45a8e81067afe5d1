//! The paths along which a program's cost falls for ever.

use scuts_model::{Program, ProgramBuilder};
use scuts_relax::{Relaxed, Stop, recession_cone, solve_conic};

use crate::lp::LpRelaxation;
use crate::outcome::{Occasion, Outcome};

/// The path `start + s ray + k s^2 bend`, for every feasible start and a large enough `k`.
///
/// It bends where a square has to grow along the ray and that costs nothing, as in
/// `max x` with `x^2 <= t`, which is unbounded without having an improving ray.
#[derive(Debug, Clone, PartialEq)]
pub struct Escape<T> {
    pub ray: T,
    pub bend: Option<T>,
}

impl<T> Escape<T> {
    pub fn map<U>(&self, convert: impl Fn(&T) -> U) -> Escape<U> {
        Escape {
            ray: convert(&self.ray),
            bend: self.bend.as_ref().map(convert),
        }
    }
}

/// A path of the program's relaxation that lowers its cost, or else what was proven of the program.
pub fn find(program: &Program, stop: &Stop) -> Result<Escape<Vec<f64>>, Outcome> {
    match improving_ray(program, stop) {
        Ok(ray) => Ok(Escape { ray, bend: None }),
        Err(outcome) => find_bent(program, stop).ok_or(outcome),
    }
}

fn improving_ray(program: &Program, stop: &Stop) -> Result<Vec<f64>, Outcome> {
    let mut lp = LpRelaxation::new(program, stop);
    if program.cones.is_empty() {
        match lp.solve(f64::INFINITY, Occasion::Root) {
            Outcome::Unbounded => return Ok(lp.ray().to_vec()),
            Outcome::UNDECIDED => {}
            outcome => return Err(outcome),
        }
    }
    match solve_conic(program, &program.lower, &program.upper, stop) {
        Relaxed::Unbounded(ray) => Ok(ray),
        Relaxed::Infeasible(_) => Err(Outcome::Infeasible),
        _ => Err(Outcome::UNDECIDED),
    }
}

/// Finds the squares whose heads can grow at no cost, and then a ray of the program without them.
pub fn find_bent(program: &Program, stop: &Stop) -> Option<Escape<Vec<f64>>> {
    let has_constant_factor = |factor: usize| program.lower[factor] > 0.0;
    let squares = program
        .cones
        .iter()
        .filter(|cone| cone.factor.is_some_and(has_constant_factor));
    squares.clone().next()?;
    let mut directions = recession_cone(program, &program.lower, &program.upper);
    for member in std::mem::take(&mut directions.cones)
        .into_iter()
        .flat_map(|cone| cone.members)
    {
        (directions.lower[member], directions.upper[member]) = (0.0, 0.0);
    }
    let mut builder = ProgramBuilder::from(&directions);
    builder.row(
        f64::NEG_INFINITY,
        program.cost.iter().copied().enumerate(),
        0.0,
    );
    builder.cost.fill(0.0);
    for cone in squares.clone() {
        let growth = builder.column(-1.0, 0.0, 1.0, false);
        builder.row(0.0, [(cone.head, 1.0), (growth, -1.0)], f64::INFINITY);
    }
    let mut lp = LpRelaxation::new(&builder.build(), stop);
    matches!(lp.solve(f64::INFINITY, Occasion::Root), Outcome::Solved(bound) if bound < -0.5)
        .then_some(())?;
    let bend = lp.point()[..program.columns()].to_vec();
    let mut loose = program.clone();
    loose
        .cones
        .retain(|cone| !(cone.factor.is_some_and(has_constant_factor) && bend[cone.head] > 0.5));
    Some(Escape {
        ray: improving_ray(&loose, stop).ok()?,
        bend: Some(bend),
    })
}
