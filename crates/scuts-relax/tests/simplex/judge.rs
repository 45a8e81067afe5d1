//! Checks an outcome's evidence with code that the simplex does not use.

use scuts_model::Program;
use scuts_relax::simplex::{Effort, Outcome, Simplex, Standing};
use scuts_relax::{Duals, Stop, dual_bound, infeasibility_margin};

pub const INF: f64 = f64::INFINITY;

/// `left` and `right` agree to a tolerance, relative where they exceed 1.
pub fn close(left: f64, right: f64, tolerance: f64) -> bool {
    left == right || (left - right).abs() <= tolerance * left.abs().min(right.abs()).max(1.0)
}

pub fn solve(simplex: &mut Simplex) -> Outcome {
    simplex.solve(Effort::full(&Stop::default()))
}

fn assert_feasible(program: &Program, simplex: &Simplex, case: &str) {
    let point = simplex.point();
    for (column, value) in point.iter().enumerate() {
        assert!(
            (program.lower[column]..=program.upper[column]).contains(value),
            "{case}: column {column}"
        );
    }
    for row in 0..program.rows() {
        let activity = program.activity(row, point);
        let nearest = activity.clamp(program.row_lower[row], program.row_upper[row]);
        assert!(
            close(activity, nearest, 5e-7),
            "{case}: row {row} is {activity}, not {nearest}"
        );
        assert!(
            close(activity, simplex.activities()[row], 1e-6),
            "{case}: activity {row}"
        );
    }
}

/// The program's bounds, with one supplied for each basic column whose reduced cost points to an
/// absent bound by no more than the round-off of a solve: 2e-12 of its terms.
fn bounds_for(program: &Program, simplex: &Simplex, duals: &[f64], cost: f64) -> [Vec<f64>; 2] {
    let mut sums: Vec<_> = program
        .cost
        .iter()
        .map(|c| (cost * c, (cost * c).abs()))
        .collect();
    for (row, dual) in duals.iter().enumerate() {
        for (j, a) in program.row(row) {
            sums[j] = (sums[j].0 - a * dual, sums[j].1 + (a * dual).abs());
        }
    }
    let mut bounds = [program.lower.clone(), program.upper.clone()];
    for (j, (reduced, terms)) in sums.into_iter().enumerate() {
        let bound = &mut bounds[usize::from(reduced < 0.0)][j];
        if bound.is_infinite()
            && simplex.basis()[j] == Standing::Basic
            && reduced.abs() <= 2e-12 * terms
        {
            *bound = 0.0_f64.clamp(program.lower[j], program.upper[j]);
        }
    }
    bounds
}

/// The duals prove the bound, and the reduced costs are theirs.
pub fn assert_proven(program: &Program, simplex: &Simplex, bound: f64, case: &str) {
    let duals = Duals {
        rows: simplex.duals().to_vec(),
        cones: Vec::new(),
    };
    let [lower, upper] = bounds_for(program, simplex, &duals.rows, 1.0);
    let proven = dual_bound(program, &lower, &upper, &duals);
    assert!(
        proven.is_some_and(|proven| close(proven, bound, 1e-6)),
        "{case}: the duals prove {proven:?}, not {bound}"
    );
    let least = |price: f64, lower: f64, upper: f64| match price {
        0.0 => 0.0,
        _ => price * if price > 0.0 { lower } else { upper },
    };
    let rows = (0..program.rows())
        .map(|i| least(duals.rows[i], program.row_lower[i], program.row_upper[i]));
    let columns = (0..program.columns()).map(|j| {
        least(
            simplex.reduced_costs()[j],
            program.lower[j],
            program.upper[j],
        )
    });
    let terms = rows.chain(columns);
    let rounding = 1e-15 * terms.clone().map(f64::abs).sum::<f64>();
    let sum = program.offset + terms.sum::<f64>();
    assert!(
        close(sum, bound, 1e-9) || (sum - bound).abs() <= rounding,
        "{case}: the multipliers sum to {sum}, not {bound}"
    );
}

fn assert_ray(program: &Program, ray: &[f64], case: &str) {
    assert_eq!(
        ray.iter().fold(0.0, |max, x| x.abs().max(max)),
        1.0,
        "{case}"
    );
    assert!(
        program
            .cost
            .iter()
            .zip(ray)
            .map(|(c, x)| c * x)
            .sum::<f64>()
            < 0.0,
        "{case}: the ray does not descend"
    );
    let recedes = |change: f64, noise: f64, lower: f64, upper: f64| {
        (change <= noise || upper == INF) && (change >= -noise || lower == -INF)
    };
    for (column, &change) in ray.iter().enumerate() {
        assert!(
            recedes(change, 0.0, program.lower[column], program.upper[column]),
            "{case}: column {column}"
        );
    }
    for row in 0..program.rows() {
        let noise = 2e-9
            * program
                .row(row)
                .map(|(column, a)| (a * ray[column]).abs())
                .sum::<f64>();
        assert!(
            recedes(
                program.activity(row, ray),
                noise,
                program.row_lower[row],
                program.row_upper[row]
            ),
            "{case}: row {row}"
        );
    }
}

/// Solves, checks the evidence, and returns the optimal value, which may be infinite.
pub fn certified_value(program: &Program, simplex: &mut Simplex, case: &str) -> f64 {
    match solve(simplex) {
        Outcome::Optimal(bound) => {
            assert_feasible(program, simplex, case);
            assert_proven(program, simplex, bound, case);
            let objective = program.objective(simplex.point());
            assert!(
                close(bound, objective, 1e-6),
                "{case}: bound {bound}, objective {objective}"
            );
            bound
        }
        Outcome::Infeasible(certificate) => {
            let [lower, upper] = bounds_for(program, simplex, &certificate.duals.rows, 0.0);
            let margin = infeasibility_margin(program, &lower, &upper, &certificate.duals);
            let holds = |margin: f64| margin > 0.0 && close(margin, certificate.margin, 1e-6);
            assert!(
                margin.is_some_and(holds),
                "{case}: margin {margin:?}, not {}",
                certificate.margin
            );
            INF
        }
        Outcome::Unbounded(ray) => {
            assert_feasible(program, simplex, case);
            assert_ray(program, &ray, case);
            -INF
        }
        other => panic!("{case}: {other:?}"),
    }
}

pub fn cold_value(program: &Program, case: &str) -> f64 {
    certified_value(program, &mut Simplex::new(program), case)
}
