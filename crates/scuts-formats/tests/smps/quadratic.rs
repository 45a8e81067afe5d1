//! Quadratic rows and objectives, judged by evaluating the norms that they become.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::{Model, Point, check};

use crate::{lp, mps};

fn checked(model: &Model, first: &[f64]) -> scuts_model::Check {
    check(
        model,
        &Point {
            first: first.to_vec(),
            second: Vec::new(),
        },
    )
}

/// `x^2 + 3 x y + 4 y^2` is 23 at (1, 2).
#[test]
fn every_section_states_the_same_objective() {
    for section in [
        "QUADOBJ; X X 2; X Y 3; Y Y 8",
        "QUADOBJ; X X 2; X Y 3; Y X 3; Y Y 8",
        "QSECTION C; X X 2; Y X 3; Y Y 8",
        "QMATRIX; X X 2 Y 3; Y X 3; Y Y 8",
        "QCMATRIX C; X X 0.5; X X 0.5; X Y 1.5; Y X 1.5; Y Y 4",
    ] {
        let text = format!("ROWS; N C;COLUMNS; X C 0; Y C 0;{section};ENDATA");
        let model = mps(text.replace(';', "\n")).unwrap();
        assert!(
            (checked(&model, &[1.0, 2.0]).objective - 23.0).abs() < 1e-12,
            "{section}"
        );
    }
}

/// Sums of fewer squares than variables are singular, and their expansions are rounded to 12 digits.
#[test]
fn an_expanded_sum_of_squares_keeps_its_values() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..100 {
        let (size, rank) = (rng.random_range(1..9), rng.random_range(1..9));
        let mut draw = |count: usize| -> Vec<f64> {
            (0..count).map(|_| rng.random_range(-3.0..3.0)).collect()
        };
        let forms: Vec<_> = (0..rank).map(|_| draw(size + 1)).collect();
        let entry = |i: usize, j: usize| forms.iter().map(|form| form[i] * form[j]).sum::<f64>();
        let mut text = format!("min\n{:+.11e}", entry(size, size));
        text.extend((0..size).map(|i| format!("{:+.11e} x{i} ", 2.0 * entry(i, size))));
        text += "+ [";
        text.extend(
            (0..size * size)
                .map(|k| (k / size, k % size))
                .map(|(i, j)| format!("{:+.11e} x{i} * x{j} ", 2.0 * entry(i, j))),
        );
        let (model, point) = (lp(text + "] / 2\nend").unwrap(), draw(size));
        let value =
            |form: &Vec<f64>| form[size] + form.iter().zip(&point).map(|(a, x)| a * x).sum::<f64>();
        let expected: f64 = forms.iter().map(|form| value(form).powi(2)).sum();
        assert!((checked(&model, &point).objective - expected).abs() < 1e-6);
    }
}

fn constraint(row: &str, bounds: &str) -> Result<Model, String> {
    lp(format!(
        "min\n 0 x + 0 t + 0 u\nst\n q: {row}\nbounds\n x free\n {bounds}\nend"
    ))
}

/// Each row, with a point `(x, t, u)` on its boundary that a larger `x` takes outside.
#[test]
fn convex_rows_keep_their_boundary() {
    for (row, bounds, point) in [
        ("[ x^2 + t^2 ] <= 25", "", [3.0, 4.0, 0.0]),
        ("-2000 x + [ x^2 ] <= -999996", "", [1002.0, 0.0, 0.0]),
        ("t + [ - x^2 ] >= -1", "t free", [3.0, 8.0, 0.0]),
        ("[ x^2 - 4 t^2 ] <= 0", "-inf <= t <= 0", [6.0, -3.0, 0.0]),
        (
            "[ x^2 - t^2 ] <= 0\n sign: 2 t >= 0",
            "t free",
            [3.0, 3.0, 0.0],
        ),
        ("[ x^2 - t^2 ] <= -9", "", [4.0, 5.0, 0.0]),
        ("-2 t + [ x^2 - t^2 ] <= 1", "", [3.0, 2.0, 0.0]),
        ("[ x^2 + 4 x*t + 3 t^2 ] <= 0", "", [-1.0, 1.0, 0.0]),
        ("[ 2 t*u - x^2 ] >= 0", "", [4.0, 2.0, 4.0]),
        (
            "[ x^2 - t*u ] <= 0",
            "-inf <= t <= 0\n -inf <= u <= 0",
            [4.0, -2.0, -8.0],
        ),
        ("[ x^2 - t*u ] <= 0", "t >= 1\n u free", [4.0, 2.0, 8.0]),
        ("-2 t - u + [ x^2 - t*u ] <= 2", "", [4.0, 1.0, 6.0]),
        ("[ x^2 - t*u ] <= -7", "", [3.0, 2.0, 8.0]),
    ] {
        let model = constraint(row, bounds).unwrap();
        for (shift, is_inside) in [(-0.01, true), (0.0, true), (0.01, false)] {
            let found = checked(&model, &[point[0] + shift, point[1], point[2]]);
            assert_eq!(found.is_feasible(), is_inside, "{row} at {shift}");
        }
    }
}

#[test]
fn other_rows_are_refused_by_name() {
    for (row, bounds) in [
        ("[ x^2 + t^2 ] >= 1", ""),
        ("[ x^2 ] = 1", ""),
        ("1 <= [ x^2 ] <= 4", ""),
        ("[ t*u ] <= 1", ""),
        ("[ x^2 + t*u ] <= 0", ""),
        ("[ x^2 - t^2 ] <= 1", ""),
        ("[ x^2 - t^2 ] <= 0", "t >= -1"),
        ("[ x^2 - t*u ] <= 0", "u free"),
        ("[ x^2 - t^2 - u^2 ] <= 0", ""),
        ("- u + [ x^2 - t^2 ] <= 0", ""),
        ("[ x^2 + 2.0001 x*t + t^2 ] <= 1", ""),
    ] {
        let error = constraint(row, bounds).unwrap_err();
        assert!(
            error.starts_with("m.lp:4: the quadratic constraint \"q\" is not convex"),
            "{row}: {error}"
        );
    }
}

/// A chain with one variable tied to all the others has no fill in the right order.
#[test]
fn a_long_sparse_objective_stays_sparse() {
    const COUNT: usize = 20_000;
    let mut text = format!("min\n [ {COUNT} hub^2\n");
    text.extend(
        (0..COUNT).map(|i| format!("+ 4 x{i}^2 - x{i} * x{} - x{i} * hub\n", (i + 1) % COUNT)),
    );
    let model = lp(text + "] / 2\nend").unwrap();
    let terms = model
        .first
        .norms
        .iter()
        .map(|norm| norm.rows[0].terms.len());
    assert!(terms.sum::<usize>() <= 4 * COUNT);
    let objective = checked(&model, &vec![1.0; COUNT + 1]).objective;
    assert!((objective - 1.5 * COUNT as f64).abs() < 1e-6);
}
