//! The optimum of one continuous program, with its multipliers.

use scuts_model::Program;
use scuts_relax::simplex::{Effort, Outcome, Simplex};
use scuts_relax::{Relaxed, Stop, solve_conic};

/// A linear program with more rows goes to the interior-point method first, whose work
/// grows in proportion to the scenarios.
const SIMPLEX_ROWS: usize = 10_000;

/// The relative gap within which multipliers count as optimal.
const DUALITY_GAP: f64 = 1e-5;

/// A multiplier below this share of the largest cost is zero, if its side is further than `SLACK` away.
const NOISE: f64 = 1e-7;
const SLACK: f64 = 1e-5;

/// A reduced cost below this share of its terms is round-off.
const ROUND_OFF: f64 = 1e-12;

pub(super) struct Optimum {
    pub columns: Vec<f64>,
    pub duals: Vec<f64>,
    pub reduced_costs: Vec<f64>,
}

/// Solves the continuous relaxation. A row of fixed columns loses its sides: the checker has passed
/// it, and no price of it would mean anything.
pub(super) fn optimise(program: &mut Program, stop: &Stop) -> Option<Optimum> {
    for row in 0..program.rows() {
        if program
            .row(row)
            .all(|(j, a)| a == 0.0 || program.lower[j] == program.upper[j])
        {
            (program.row_lower[row], program.row_upper[row]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
    }
    close_switched_off_squares(program);
    let program = &*program;
    let simplex = || {
        program.cones.is_empty().then_some(())?;
        let mut simplex = Simplex::new(program);
        matches!(simplex.solve(Effort::full(stop)), Outcome::Optimal(_)).then(|| Optimum {
            columns: simplex.point().to_vec(),
            duals: simplex.duals().to_vec(),
            reduced_costs: simplex.reduced_costs().to_vec(),
        })
    };
    let interior = || match solve_conic(program, &program.lower, &program.upper, stop) {
        Relaxed::Solved(solved) if closes_gap(program, &solved.point, solved.bound) => {
            Some(Optimum {
                columns: solved.point,
                duals: solved.duals.rows,
                reduced_costs: solved.reduced_costs,
            })
        }
        _ => None,
    };
    let optimum = if stop.requested() {
        None
    } else if program.rows() <= SIMPLEX_ROWS {
        simplex().or_else(interior)
    } else {
        interior().or_else(simplex)
    };
    optimum.map(|optimum| without_noise(program, optimum))
}

/// Replaces `z^2 <= a b` by `z = 0` where a fixed `a` or `b` is zero. Such a cone has no finite
/// multiplier, and would leave every other row without one.
fn close_switched_off_squares(program: &mut Program) {
    if program.cones.iter().all(|cone| cone.factor.is_none()) {
        return;
    }
    let mut upper = program.upper.clone();
    for row in 0..program.rows() {
        let is_fixed =
            |term: &(usize, f64)| term.1 == 0.0 || program.lower[term.0] == program.upper[term.0];
        let mut moving = program.row(row).filter(|term| !is_fixed(term));
        if let (Some((column, a)), None) = (moving.next(), moving.next()) {
            let fixed = program
                .row(row)
                .filter(|term| term.1 != 0.0 && is_fixed(term));
            let used: f64 = fixed.map(|(j, a)| a * program.lower[j]).sum();
            let side = if a > 0.0 {
                program.row_upper[row]
            } else {
                program.row_lower[row]
            };
            upper[column] = upper[column].min((side - used) / a);
        }
    }
    program.cones.retain(|cone| {
        let is_off = cone.factor.is_some() && cone.heads().any(|head| upper[head] <= 0.0);
        for &member in cone.members.iter().filter(|_| is_off) {
            (program.lower[member], program.upper[member]) = (0.0, 0.0);
        }
        !is_off
    });
}

/// Whether the duals prove a bound near the point's cost. Otherwise they are no prices.
fn closes_gap(program: &Program, point: &[f64], bound: f64) -> bool {
    let terms = program
        .cost
        .iter()
        .zip(point)
        .map(|(cost, x)| (cost * x).abs());
    program.objective(point) - bound <= DUALITY_GAP * terms.sum::<f64>().max(1.0)
}

/// Makes the multipliers of sides and bounds that do not bind exactly zero.
fn without_noise(program: &Program, mut optimum: Optimum) -> Optimum {
    let Optimum {
        columns,
        duals,
        reduced_costs,
    } = &mut optimum;
    let mut sizes: Vec<f64> = program.cost.iter().map(|cost| cost.abs()).collect();
    let noise = NOISE * sizes.iter().copied().fold(0.0, f64::max);
    let is_noise = |rate: f64, lower: f64, value: f64, upper: f64| {
        rate.abs() <= noise && (value - lower).min(upper - value) > SLACK
    };
    for (row, dual) in duals.iter_mut().enumerate() {
        program
            .row(row)
            .for_each(|(j, a)| sizes[j] += (a * *dual).abs());
        let activity = program.activity(row, columns);
        if is_noise(
            *dual,
            program.row_lower[row],
            activity,
            program.row_upper[row],
        ) {
            program
                .row(row)
                .for_each(|(j, a)| reduced_costs[j] += a * *dual);
            *dual = 0.0;
        }
    }
    for (j, rate) in reduced_costs.iter_mut().enumerate() {
        if rate.abs() <= ROUND_OFF * sizes[j]
            || is_noise(*rate, program.lower[j], columns[j], program.upper[j])
        {
            *rate = 0.0;
        }
    }
    optimum
}
