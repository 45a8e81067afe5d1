//! Edge cases with known answers.

use scuts_model::{Program, ProgramBuilder};
use scuts_relax::simplex::{Effort, Outcome, Simplex, Standing};
use scuts_relax::{Stop, Trouble};

use crate::judge::{INF, certified_value, close, cold_value, solve};

/// Columns as `(cost, lower, upper)`, and dense rows between their sides.
fn program(columns: &[(f64, f64, f64)], rows: &[(f64, &[f64], f64)]) -> Program {
    let mut builder = ProgramBuilder::default();
    for &(cost, lower, upper) in columns {
        builder.column(cost, lower, upper, false);
    }
    for &(lower, row, upper) in rows {
        builder.row(lower, row.iter().copied().enumerate(), upper);
    }
    builder.build()
}

fn assert_value(
    case: &str,
    columns: &[(f64, f64, f64)],
    rows: &[(f64, &[f64], f64)],
    expected: f64,
) {
    let value = cold_value(&program(columns, rows), case);
    assert!(
        close(value, expected, 1e-9),
        "{case}: {value}, not {expected}"
    );
}

#[test]
fn programs_with_something_missing() {
    assert_value("empty", &[], &[], 0.0);
    assert_value(
        "no rows",
        &[(2.0, -1.0, 5.0), (-1.0, -INF, 3.0), (0.0, -INF, INF)],
        &[],
        -5.0,
    );
    assert_value("no rows, unbounded", &[(1.0, -INF, 0.0)], &[], -INF);
    assert_value("no columns", &[], &[(-1.0, &[], 1.0)], 0.0);
    assert_value("no columns, infeasible", &[], &[(1.0, &[], 2.0)], INF);
    assert_value(
        "a row of zeros",
        &[(1.0, 0.0, 1.0)],
        &[(1.0, &[0.0], INF)],
        INF,
    );
    assert_value(
        "a free row",
        &[(1.0, 2.0, 3.0)],
        &[(-INF, &[1.0], INF)],
        2.0,
    );
}

#[test]
fn a_program_with_a_ray_and_no_point_is_infeasible() {
    let rows: [(f64, &[f64], f64); 2] = [(1.0, &[1.0, -1.0], INF), (1.0, &[-1.0, 1.0], INF)];
    assert_value("both infeasible", &[(-1.0, 0.0, INF); 2], &rows, INF);
}

#[test]
fn crossed_bounds_are_infeasible_by_their_crossing() {
    let column = program(&[(1.0, 3.0, 1.0)], &[(0.0, &[1e4], INF)]);
    let row = program(&[(1.0, 0.0, 1.0)], &[(5.0, &[1e4], 3.0)]);
    for program in [column, row] {
        let Outcome::Infeasible(certificate) = solve(&mut Simplex::new(&program)) else {
            panic!("not infeasible");
        };
        assert_eq!(
            (certificate.margin, certificate.duals.rows),
            (2.0, vec![0.0])
        );
    }
}

/// Beale (1955): the textbook rule cycles on this program, whose optimum is -1/20.
#[test]
fn beales_program_does_not_cycle() {
    let columns = [-0.75, 150.0, -0.02, 6.0].map(|cost| (cost, 0.0, INF));
    let rows: [(f64, &[f64], f64); 3] = [
        (-INF, &[0.25, -60.0, -0.04, 9.0], 0.0),
        (-INF, &[0.5, -90.0, -0.02, 3.0], 0.0),
        (-INF, &[0.0, 0.0, 1.0, 0.0], 1.0),
    ];
    assert_value("Beale", &columns, &rows, -0.05);
}

/// `y >= 0.001` and `y <= 1e7 x` need `x = 1e-10`, which is below any tolerance on `x`.
#[test]
fn a_big_m_row_holds_in_its_own_units() {
    let rows: [(f64, &[f64], f64); 2] = [(-INF, &[1.0, -1e7], 0.0), (1e-3, &[1.0, 0.0], INF)];
    assert_value("open", &[(0.0, 0.0, INF), (1e10, 0.0, 1.0)], &rows, 1.0);
    assert_value("closed", &[(0.0, 0.0, INF), (1e10, 0.0, 0.0)], &rows, INF);
}

#[test]
fn a_singular_basis_is_repaired() {
    let program = program(
        &[(1.0, 0.0, INF), (3.0, 0.0, INF)],
        &[(1.0, &[1.0, 2.0], INF), (4.0, &[2.0, 4.0], INF)],
    );
    let mut simplex = Simplex::new(&program);
    simplex.set_basis(&[
        Standing::Basic,
        Standing::Basic,
        Standing::Lower,
        Standing::Lower,
    ]);
    assert!(close(
        certified_value(&program, &mut simplex, "singular"),
        2.0,
        1e-12
    ));
}

#[test]
fn a_stop_is_obeyed_and_the_solve_resumes() {
    let program = program(&[(1.0, 0.0, INF)], &[(2.0, &[1.0], INF)]);
    let (mut simplex, stop) = (Simplex::new(&program), Stop::default());
    stop.request();
    assert_eq!(
        simplex.solve(Effort::full(&stop)),
        Outcome::Undecided(Trouble::Stopped)
    );
    assert_eq!(certified_value(&program, &mut simplex, "resumed"), 2.0);
}

#[test]
fn data_that_is_not_a_number_proves_nothing() {
    for (cost, a) in [(f64::NAN, 1.0), (1.0, f64::NAN), (1.0, INF)] {
        let program = program(
            &[(cost, 1.0, 5.0), (1.0, 0.0, 5.0)],
            &[(2.0, &[a, 1.0], 3.0)],
        );
        assert_eq!(
            solve(&mut Simplex::new(&program)),
            Outcome::Undecided(Trouble::Numerical)
        );
    }
}
