//! One small program for each reduction and each guard.

use scuts_mip::presolve::{Followed, Reduced, presolve};
use scuts_model::{Cone, Program, ProgramBuilder};

const INF: f64 = f64::INFINITY;

/// Columns as `(cost, lower, upper, integer)`, and dense rows between their sides.
fn program(columns: &[(f64, f64, f64, bool)], rows: &[(f64, &[f64], f64)]) -> Program {
    let mut builder = ProgramBuilder::default();
    for &(cost, lower, upper, integer) in columns {
        builder.column(cost, lower, upper, integer);
    }
    for &(lower, terms, upper) in rows {
        builder.row(lower, terms.iter().copied().enumerate(), upper);
    }
    builder.build()
}

fn reduce(program: &Program) -> Option<Reduced<'_>> {
    presolve(program, &[], &|| false).0
}

/// The point and cost of a program that presolve must solve alone.
fn solved(program: &Program) -> (Vec<f64>, f64) {
    let reduced = reduce(program).unwrap();
    assert_eq!((reduced.program.columns(), reduced.program.rows()), (0, 0));
    (reduced.postsolve.restore(&[]), reduced.program.offset)
}

#[test]
fn a_forcing_row_fixes_its_columns() {
    let columns = [(-1.0, 1.0, 4.0, false), (1.0, 0.0, 3.0, false)];
    let forced = program(&columns, &[(-INF, &[2.0, -1.0], -1.0)]);
    assert_eq!(solved(&forced), (vec![1.0, 3.0], 2.0));
}

/// With `y = 7 - 2 x >= 0` the cost `x + y` is `7 - x`, least at the integer `x = 3`.
#[test]
fn an_equation_is_substituted() {
    let columns = [(1.0, 0.0, INF, true), (1.0, 0.0, INF, false)];
    let equation = program(&columns, &[(7.0, &[2.0, 1.0], 7.0)]);
    assert_eq!(solved(&equation), (vec![3.0, 1.0], 4.0));
}

#[test]
fn a_big_m_shrinks_to_the_bound_that_it_switches() {
    let columns = [
        (-1.0, 0.0, 5.1, false),
        (-1.0, 0.0, 2.0, false),
        (3.0, 0.0, 1.0, true),
    ];
    let original = program(&columns, &[(-INF, &[1.0, 1.0, -1e9], 0.0)]);
    let reduced = reduce(&original).unwrap().program;
    let row: Vec<_> = reduced.row(0).collect();
    assert_eq!(row, [(0, 1.0), (1, 1.0), (2, -(5.1 + 2.0))]);
    assert_eq!(reduced.row_upper, [0.0]);
}

#[test]
fn parallel_rows_merge_and_round_to_their_divisor() {
    let columns = [(1.0, -INF, INF, true); 2];
    let rows: [(f64, &[f64], f64); 2] = [(-INF, &[4.0, 6.0], 9.0), (-INF, &[-2.0, -3.0], -0.5)];
    let original = program(&columns, &rows);
    let reduced = reduce(&original).unwrap().program;
    assert_eq!(
        (&reduced.row_lower[..], &reduced.row_upper[..]),
        (&[2.0][..], &[8.0][..])
    );
    assert!(reduce(&program(&columns, &[(1.0, &[4.0, 6.0], 1.0)])).is_none());
}

/// `x = 1` forces both `y` and `z`, which exclude each other.
#[test]
fn probing_fixes_what_no_single_row_does() {
    let columns = [
        (-9.0, 0.0, 1.0, true),
        (1.0, 0.0, 1.0, true),
        (1.0, 0.0, 1.0, true),
    ];
    let rows: [(f64, &[f64], f64); 3] = [
        (-INF, &[1.0, -1.0, 0.0], 0.0),
        (-INF, &[1.0, 0.0, -1.0], 0.0),
        (-INF, &[0.0, 1.0, 1.0], 1.0),
    ];
    assert_eq!(solved(&program(&columns, &rows)), (vec![0.0; 3], 0.0));
}

#[test]
fn a_cone_bounds_its_members_and_goes_when_they_are_fixed() {
    let cone = vec![Cone {
        factor: None,
        p: 2.0,
        head: 0,
        members: vec![1, 2],
    }];
    let mut open = program(
        &[
            (1.0, 0.0, 2.5, false),
            (1.0, -INF, INF, true),
            (1.0, -INF, INF, true),
        ],
        &[],
    );
    open.cones.clone_from(&cone);
    let reduced = reduce(&open).unwrap().program;
    assert_eq!(
        (&reduced.lower[1..], &reduced.upper[1..]),
        (&[-2.0; 2][..], &[2.0; 2][..])
    );
    assert_eq!(reduced.cones, cone);

    let mut fixed = program(
        &[
            (1.0, 0.0, INF, false),
            (0.0, 3.0, 3.0, false),
            (0.0, -4.0, -4.0, false),
        ],
        &[],
    );
    fixed.cones = cone;
    assert_eq!(solved(&fixed), (vec![5.0, 3.0, -4.0], 5.0));
}

/// A miss that the checker accepts at any point is left to the search. A large side buys no more.
#[test]
fn infeasibility_respects_the_tolerance() {
    let columns = [(1.0, 0.0, 500.0, false); 2];
    let short_by = |miss: f64| program(&columns, &[(1000.0 + miss, &[1.0, 1.0], INF)]);
    assert!(reduce(&short_by(9e-7)).is_some());
    assert!(reduce(&short_by(1e-4)).is_none());
}

#[test]
fn a_column_that_improves_without_end_stays() {
    let original = program(&[(-1.0, 0.0, INF, true), (1.0, 2.0, 3.0, true)], &[]);
    let reduced = reduce(&original).unwrap();
    assert_eq!(reduced.postsolve.kept(), [0]);
    assert_eq!(reduced.program.upper, [INF]);
}

#[test]
fn a_known_point_is_kept_left_behind_or_lost() {
    let original = program(&[(1.0, 0.0, 9.0, true)], &[(2.0, &[1.0], INF)]);
    let followed = |value: f64| presolve(&original, &[(0, value)], &|| false).1;
    assert_eq!(followed(2.0), Followed::Kept(Vec::new()));
    assert_eq!(followed(3.0), Followed::LeftBehind("dual fixing"));
    assert_eq!(followed(1.0), Followed::Lost("a singleton row"));
}

#[test]
fn a_stop_leaves_a_valid_program() {
    let original = program(&[(1.0, 0.0, 9.0, true); 2], &[(2.0, &[1.0, 2.0], INF)]);
    let reduced = presolve(&original, &[], &|| true).0.unwrap();
    assert_eq!(*reduced.program, original);
}

/// A chain of equations under one dense row is quadratic if each substitution edits that row.
#[test]
fn a_long_chain_collapses() {
    const LENGTH: usize = 30_000;
    let mut builder = ProgramBuilder::default();
    for _ in 0..LENGTH {
        builder.column(1.0, 0.0, 9.0, false);
    }
    for column in 1..LENGTH {
        builder.row(0.0, [(column - 1, 1.0), (column, -1.0)], 0.0);
    }
    builder.row(
        2.0 * LENGTH as f64,
        (0..LENGTH).map(|column| (column, 1.0)),
        INF,
    );
    assert_eq!(
        solved(&builder.build()),
        (vec![2.0; LENGTH], 2.0 * LENGTH as f64)
    );
}
