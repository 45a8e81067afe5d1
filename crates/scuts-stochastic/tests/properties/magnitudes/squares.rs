//! Sums of squares over three integers, in every spelling, with optima by enumeration.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_cuts::{Convexification, Formulation, with_hidden_norms};
use scuts_model::{Affine, Kind, Method, Model, Norm, NormRow, Reading, Role, Status, Term, Units};
use scuts_stochastic::{Settings, solve};

use super::draft::{Draft, INF, whole};
use super::{Known, solve_all, units};
use crate::random::{pick, term};
use crate::setting;

/// Coefficients on `y0, y1, y2, x0, x1`.
type Row = [f64; 5];

/// Rows that are totally unimodular together with `UNITS`: differences around a triangle, and nested sums.
const TRIANGLE: [Row; 3] = [
    [1.0, -1.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, -1.0, 0.0, 0.0],
    [1.0, 0.0, -1.0, 0.0, 0.0],
];
const NESTED: [Row; 2] = [[1.0, 1.0, 1.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0, 0.0]];
const UNITS: [Row; 3] = [
    [1.0, 0.0, 0.0, -1.0, 0.0],
    [0.0, 1.0, 0.0, 0.0, 0.0],
    [0.0, 0.0, 1.0, 0.0, 1.0],
];

/// No optimum of a free `y` lies this far from its centre.
const WINDOW: i32 = 9;

#[derive(Clone, Copy, PartialEq)]
enum Spelling {
    Cost,
    /// Through variables that equations define.
    Defined,
    ConeEach,
    OneCone,
    /// As a reader splits a quadratic objective.
    Eliminated,
}

/// `weight * (row - target)^2`, with a target in each scenario.
struct Square {
    weight: f64,
    row: Row,
    targets: Vec<f64>,
}

fn dot(row: &Row, point: &Row) -> f64 {
    row.iter().zip(point).map(|(a, value)| a * value).sum()
}

fn terms(row: &Row, factor: f64) -> Vec<Term> {
    let entries = [2, 3, 4, 0, 1].into_iter().zip(row);
    let entries = entries.filter(|entry| *entry.1 != 0.0);
    entries.map(|(j, a)| term(j, factor * a)).collect()
}

/// The same cost as five squares in triangular form, and what is left of it in each scenario.
fn eliminated(squares: &[Square]) -> (Vec<Square>, Vec<f64>) {
    let scenarios = squares[0].targets.len();
    let extended = |it: &Square| [&it.row[..], &it.targets].concat();
    let mut q = vec![vec![0.0; 5 + scenarios]; 5 + scenarios];
    let add = |q: &mut [Vec<f64>], weight: f64, form: &[f64]| {
        for (row, a) in q.iter_mut().zip(form) {
            (row.iter_mut().zip(form)).for_each(|(entry, b)| *entry += weight * a * b);
        }
    };
    squares
        .iter()
        .for_each(|it| add(&mut q, it.weight, &extended(it)));
    let mut found = Vec::new();
    for i in 0..5 {
        let weight = q[i][i];
        let mut form: Vec<f64> = q[i].iter().map(|entry| entry / weight).collect();
        form[..i].fill(0.0);
        add(&mut q, -weight, &form);
        found.push(Square {
            weight,
            row: form[..5].try_into().unwrap(),
            targets: form[5..].to_vec(),
        });
    }
    (found, (5..q.len()).map(|i| q[i][i]).collect())
}

fn spell(draft: &mut Draft, rng: &mut ChaCha8Rng, spelling: Spelling, squares: &[Square]) {
    let entry = |draft: &mut Draft, it: &Square, factor: f64| {
        let targets: Vec<_> = it.targets.iter().map(|h| factor * h).collect();
        NormRow {
            terms: terms(&it.row, factor),
            target: draft.random(&targets),
        }
    };
    let add = |draft: &mut Draft, rows, role| {
        draft.data.second.norms.push(Norm {
            name: None,
            p: 2.0,
            rows,
            role,
        })
    };
    if spelling == Spelling::OneCone {
        let t = draft.variable(Kind::Continuous, (0.0, INF), 2.0);
        let rows = squares.iter().map(|it| entry(draft, it, it.weight.sqrt()));
        let limit = Affine {
            terms: vec![term(t, 2.0)],
            constant: 0.0.into(),
        };
        let rows = rows.collect();
        return add(draft, rows, Role::square_at_most(limit));
    }
    for square in squares {
        let mut row = entry(draft, square, 1.0);
        if matches!(spelling, Spelling::Cost | Spelling::Eliminated) {
            add(draft, vec![row], Role::SquareWeight(square.weight.into()));
            continue;
        }
        let z = draft.variable(Kind::Continuous, (-INF, INF), 0.0);
        row.terms.push(term(z, -1.0));
        draft.row(row.target, row.terms, row.target);
        if spelling == Spelling::Defined {
            draft.squared_cost(z, square.weight);
        } else {
            let lower = pick(rng, &[0.0, -INF]);
            let t = draft.variable(Kind::Continuous, (lower, INF), square.weight);
            draft.square(rng, z, t, None);
        }
    }
}

/// A model, and whether it meets the conditions under which the secants are exact.
fn model(rng: &mut ChaCha8Rng) -> (Known, bool) {
    use Spelling::*;
    let scenarios = rng.random_range(1..5);
    let mut draft = Draft::new(rng, scenarios);
    let spelling = pick(rng, &[Cost, Defined, ConeEach, OneCone, Eliminated]);
    let is_nested = rng.random_bool(0.5);
    let mut rows = [&UNITS[..], if is_nested { &NESTED[..] } else { &TRIANGLE }].concat();
    let is_flawed = spelling != Eliminated && rng.random_bool(0.3);
    // A determinant of 2, unequal coefficients, or a link off the grid.
    let sign = if is_nested { 1.0 } else { -1.0 };
    let flaws = [
        [1.0, -sign, 0.0, 0.0, 0.0],
        [2.0, 1.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 0.0, 0.5, 0.0],
    ];
    rows.extend(is_flawed.then(|| pick(rng, &flaws)));
    if spelling == Eliminated {
        rows.extend([[0.0, 0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 0.0, 1.0]]);
    }
    // Everything in `y` is measured from this centre.
    let far = if spelling == Eliminated {
        0.0
    } else {
        20_000.0
    };
    let centre = pick(rng, &[0.0, 0.0, -40.0, 300.0, far]);
    let shift = |row: &Row| dot(row, &[centre, centre, centre, 0.0, 0.0]);
    let square = |row: Row| Square {
        weight: pick(rng, &[1.0, 2.0, 3.5]),
        targets: (0..scenarios)
            .map(|_| shift(&row) + whole(rng, -20.0, 20.0) / 10.0)
            .collect(),
        row,
    };
    let squares: Vec<Square> = rows.into_iter().map(square).collect();

    let costs: Row = std::array::from_fn(|_| whole(rng, -2.0, 2.0));
    draft.variable(Kind::Integer, (0.0, 2.0), costs[3]);
    draft.variable(Kind::Integer, (-1.0, 1.0), costs[4]);
    draft.recourse();
    let (lower, upper) = pick(rng, &[(-INF, INF), (0.0, INF), (-1.0, 2.0)]);
    for cost in &costs[..3] {
        draft.variable(Kind::Integer, (centre + lower, centre + upper), *cost);
    }
    // A row that the first stage loosens. At times it may be exceeded, at a price.
    let limited = [1.0, sign, 0.0, -2.0, 0.0];
    let price = pick(rng, &[INF, INF, 3.0]);
    let side = |_| shift(&limited) + whole(rng, -3.0, 2.0) + if price < INF { 0.0 } else { 0.5 };
    let sides: Vec<f64> = (0..scenarios).map(side).collect();
    let (mut row, side) = (terms(&limited, 1.0), draft.random(&sides));
    row.extend(
        (price < INF).then(|| term(draft.variable(Kind::Continuous, (0.0, INF), price), -1.0)),
    );
    draft.row(-INF, row, side);
    if spelling == Eliminated {
        let (squares, rest) = eliminated(&squares);
        spell(&mut draft, rng, spelling, &squares);
        draft.data.second.objective.constant = draft.random(&rest);
    } else {
        spell(&mut draft, rng, spelling, &squares);
    }

    let steps = (-WINDOW..=WINDOW).map(f64::from);
    let values: Vec<f64> = (steps.filter(|y| (lower..=upper).contains(y)))
        .map(|y| centre + y)
        .collect();
    let least = |x: [f64; 2], scenario: usize| {
        let n = values.len();
        let cost = |k: usize| {
            let point = [
                values[k % n],
                values[k / n % n],
                values[k / n / n],
                x[0],
                x[1],
            ];
            let excess = dot(&limited, &point) - sides[scenario];
            let square =
                |it: &Square| it.weight * (dot(&it.row, &point) - it.targets[scenario]).powi(2);
            dot(&costs, &point)
                + squares.iter().map(square).sum::<f64>()
                + if excess > 0.0 { price * excess } else { 0.0 }
        };
        (0..n.pow(3)).map(cost).fold(INF, f64::min)
    };
    let total = |k: i32| {
        let x = [f64::from(k % 3), f64::from(k / 3 - 1)];
        let costs: Vec<f64> = (0..scenarios).map(|scenario| least(x, scenario)).collect();
        match costs.contains(&INF) {
            true => INF,
            false => draft.expected(|scenario| costs[scenario]),
        }
    };
    let optimum = (0..9).map(total).fold(INF, f64::min);
    let known = Known {
        floor: 1.0,
        ..draft.with_optimum(optimum)
    };
    (known, !is_flawed)
}

fn seeds() -> std::ops::Range<u64> {
    let first = setting("SCUTS_SEED", 0);
    first..first + setting("SCUTS_MODELS", 150)
}

#[test]
fn sums_of_squares_get_their_answers() {
    let others = [
        Method::Extensive,
        Method::WithScuts,
        Method::NoScut,
        Method::Boxes,
    ];
    solve_all(&[("squares", |rng| model(rng).0)], seeds(), &others);
}

/// `with-scuts` branches on no recourse, so only exact cuts let it close the gap.
#[test]
fn sums_of_squares_are_exact_under_their_conditions_alone() {
    for seed in seeds() {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (mut known, is_exact) = model(rng);
        units::disguise(&mut known, rng, seed % 2 == 0);
        let model = Model::new(known.data.clone()).unwrap();
        let read = with_hidden_norms(&model).unwrap_or(model.clone());
        // Multiplied out, flawed squares may split into unimodular ones.
        let is_exact = is_exact || read.readings().contains(&Reading::Regrouped);
        for read in [&read.in_units(&Units::from_data(&read)), &read] {
            let found = Formulation::with_cuts(read, usize::MAX).convexification();
            assert_eq!(found == Convexification::Exact, is_exact, "seed {seed}");
        }
        if is_exact {
            let mut settings = Settings::default();
            (settings.method, settings.threads) = (Method::WithScuts, Some(1));
            let found = solve(&model, &settings).unwrap();
            assert_eq!(
                known.judge(&model, &settings, &found),
                Ok(()),
                "seed {seed}"
            );
            let is_proven = matches!(found.status, Status::Optimal | Status::Infeasible);
            assert!(is_proven, "seed {seed}: {:?}", found.status);
        }
    }
}
