//! How far a point is from the sides of each constraint.

use scuts_model::{Affine, Model, Point, Stage, Term, p_norm};

/// A slack below this share of its terms is round-off.
const NOISE: f64 = 1e-9;

/// The slacks of the first stage, and those of the second, scenario after scenario.
pub(super) fn slacks(model: &Model, point: &Point) -> [Vec<f64>; 2] {
    let (mut first, mut second) = (Vec::new(), Vec::new());
    append(&model.first, &point.first, &[], &mut first);
    let (start, width) = (point.first.len(), model.second.variables.len());
    let mut values = point.first.clone();
    for scenario in 0..model.scenarios.len() {
        values.truncate(start);
        values.extend(&point.second[scenario * width..][..width]);
        append(
            &model.second,
            &values,
            &model.scenarios.parameters(scenario),
            &mut second,
        );
    }
    [first, second]
}

fn append(stage: &Stage, values: &[f64], parameters: &[f64], slacks: &mut Vec<f64>) {
    let product = |term: &Term| term.coefficient.at(parameters) * values[term.variable];
    let sum = |terms: &[Term]| terms.iter().map(product).sum::<f64>();
    let mut push =
        |slack: f64, size: f64| slacks.push(if slack > NOISE * size { slack } else { 0.0 });
    for row in &stage.constraints {
        let activity = sum(&row.terms);
        let (lower, upper) = (row.lower.side_at(parameters), row.upper.side_at(parameters));
        let size = row
            .terms
            .iter()
            .map(|term| product(term).abs())
            .fold(0.0, f64::max);
        push((activity - lower).min(upper - activity), size);
    }
    for (_, norm) in stage.limited_norms() {
        let entries = norm
            .rows
            .iter()
            .map(|row| sum(&row.terms) - row.target.at(parameters));
        let limits = norm.role.limits();
        // One limit bounds the norm, and two bound its square.
        let used = p_norm(norm.p, entries).powi(limits.len() as i32);
        let factor = |limit: &Affine| sum(&limit.terms) + limit.constant.at(parameters);
        push(limits.iter().map(factor).product::<f64>() - used, used);
    }
}
