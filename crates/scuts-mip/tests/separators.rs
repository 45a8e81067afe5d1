//! General cuts: textbook cuts are found, and enumeration finds no feasible point that one removes.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_mip::separators::{Cut, RowView, Separator, Situation, select};

const INF: f64 = f64::INFINITY;
const SEEDS: u64 = 3000;

type Row = (f64, Vec<(usize, f64)>, f64);

#[derive(Debug, Default)]
struct Set {
    rows: Vec<Row>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    integer: Vec<bool>,
    point: Vec<f64>,
}

impl Set {
    fn column(&mut self, lower: f64, upper: f64, integer: bool, value: f64) -> usize {
        self.lower.push(lower);
        self.upper.push(upper);
        self.integer.push(integer);
        self.point.push(value);
        self.point.len() - 1
    }

    fn row(&mut self, lower: f64, terms: &[(usize, f64)], upper: f64) {
        self.rows.push((lower, terms.to_vec(), upper));
    }

    fn separate<T>(&self, work: impl FnOnce(&mut Separator) -> T) -> T {
        let views = self.rows.iter().map(|row| RowView {
            lower: row.0,
            terms: &row.1,
            upper: row.2,
        });
        let rows: Vec<RowView> = views.collect();
        let Self {
            lower,
            upper,
            integer,
            point,
            ..
        } = self;
        work(&mut Separator::new(Situation {
            rows: &rows,
            lower,
            upper,
            integer,
            point,
        }))
    }

    fn rounding_cuts(&self) -> Vec<Cut> {
        self.separate(|separator| separator.rounding_cuts(self.rows.len()))
    }

    /// Adds `|terms - target| <= d` for a new column `d`, which is tight at the point.
    fn absolute_value(&mut self, terms: &[(usize, f64)], target: f64) {
        let miss = (activity(terms, &self.point) - target).abs();
        let d = self.column(0.0, INF, false, miss);
        self.row(-INF, &[terms, &[(d, -1.0)]].concat(), target);
        self.row(target, &[terms, &[(d, 1.0)]].concat(), INF);
    }

    fn conic_cuts(&self) -> Vec<Cut> {
        self.separate(|separator| separator.conic_cuts(self.rows.len()))
    }

    fn gomory_cut(&self, multipliers: &[(usize, f64)]) -> Option<Cut> {
        self.separate(|separator| separator.gomory_cut(multipliers))
    }
}

fn activity(terms: &[(usize, f64)], point: &[f64]) -> f64 {
    terms.iter().map(|&(j, a)| a * point[j]).sum()
}

/// Asserts that one of the cuts is a multiple of `coefficients x >= lower`.
fn assert_found(cuts: &[Cut], coefficients: &[f64], lower: f64) {
    let scale = coefficients
        .iter()
        .fold(0.0, |max: f64, a| max.max(a.abs()));
    let matches = |cut: &Cut| {
        let mut rest: Vec<f64> = coefficients.iter().map(|a| a / scale).collect();
        cut.terms.iter().for_each(|&(j, a)| rest[j] -= a);
        rest.iter().all(|a| a.abs() < 1e-7) && (cut.lower - lower / scale).abs() < 1e-7
    };
    assert!(cuts.iter().any(matches), "{cuts:?}");
}

/// `x + s >= 2.5` gives `x + 2 s >= 3`, also where `x` has no bound.
#[test]
fn simple_rounding() {
    for lower in [0.0, -INF] {
        let mut set = Set::default();
        let (x, s) = (
            set.column(lower, INF, true, 2.5),
            set.column(0.0, INF, false, 0.0),
        );
        set.row(2.5, &[(x, 1.0), (s, 1.0)], INF);
        assert_found(&set.rounding_cuts(), &[1.0, 2.0], 3.0);
        set.lower[s] = -INF;
        assert_eq!(set.rounding_cuts(), []);
    }
}

/// `max y` over `3 x + 2 y <= 6`, `-3 x + 2 y <= 0` has the vertex (1, 1.5) and the cut `y <= 1`.
#[test]
fn gomory_cut_of_a_tableau_row() {
    let mut set = Set::default();
    let (x, y) = (
        set.column(0.0, INF, true, 1.0),
        set.column(0.0, INF, true, 1.5),
    );
    set.row(-INF, &[(x, 3.0), (y, 2.0)], 6.0);
    set.row(-INF, &[(x, -3.0), (y, 2.0)], 0.0);
    assert_found(
        set.gomory_cut(&[(0, 0.25), (1, 0.25)]).as_slice(),
        &[0.0, -1.0],
        -1.0,
    );
    assert_eq!(set.gomory_cut(&[]), None);
    assert_eq!(set.gomory_cut(&[(0, f64::NAN), (1, INF)]), None);
}

/// `x + y <= 1.5` is `x + y <= 1` over integers. With `2 x <= y` that gives `3 x <= 1`, so `x <= 0`.
#[test]
fn integer_slacks_are_rounded() {
    let mut set = Set::default();
    let (x, y) = (
        set.column(0.0, INF, true, 0.5),
        set.column(0.0, INF, true, 1.0),
    );
    set.row(-INF, &[(x, 1.0), (y, 1.0)], 1.5);
    set.row(-INF, &[(x, 2.0), (y, -1.0)], 0.0);
    let cut = set.gomory_cut(&[(0, 1.0 / 3.0), (1, 1.0 / 3.0)]);
    assert_found(cut.as_slice(), &[-1.0, 0.0], 0.0);
}

/// The cover {2, 3, 4, 5} of `11, 6, 6, 5, 5, 4, 1 <= 19`, with the first item lifted to 2.
#[test]
fn lifted_cover() {
    let mut set = Set::default();
    let weights = [11.0, 6.0, 6.0, 5.0, 5.0, 4.0, 1.0];
    let values = [0.0, 0.0, 0.95, 0.95, 0.95, 0.95, 0.0];
    let terms: Vec<_> = (0..7)
        .map(|j| (set.column(0.0, 1.0, true, values[j]), weights[j]))
        .collect();
    set.row(-INF, &terms, 19.0);
    assert_found(
        &set.rounding_cuts(),
        &[-2.0, -1.0, -1.0, -1.0, -1.0, -1.0, 0.0],
        -3.0,
    );
}

/// `y1 + y2 <= 10` with `y <= 7 x` has the flow cover `y1 + y2 + 3 (1 - x1) + 3 (1 - x2) <= 10`.
#[test]
fn flow_cover() {
    for integer_flow in [false, true] {
        let mut set = Set::default();
        let flows = [7.0, 3.0].map(|flow| set.column(0.0, INF, integer_flow, flow));
        set.row(-INF, &flows.map(|y| (y, 1.0)), 10.0);
        for y in flows {
            let x = set.column(0.0, 1.0, true, set.point[y] / 7.0);
            set.row(-INF, &[(y, 1.0), (x, -7.0)], 0.0);
        }
        assert_found(&set.rounding_cuts(), &[-1.0, -1.0, 3.0, 3.0], -4.0);
    }
}

/// Demands of 700 and 600 pass through `z1 + z2 <= 1000 x1 + 4000 x2 + u`, or else through `v`.
/// They need two small modules: `300 x1 + 1200 x2 + u + v1 + v2 >= 600`.
#[test]
fn module_capacity_through_integer_flows() {
    let mut set = Set::default();
    let [x1, x2, u] = [1.3, 0.0, 0.0].map(|value| set.column(0.0, INF, true, value));
    let mut capacity = vec![(x1, -1000.0), (x2, -4000.0), (u, -1.0)];
    for demand in [700.0, 600.0] {
        let [z, v] = [demand, 0.0].map(|value| set.column(0.0, INF, true, value));
        set.row(demand, &[(z, 1.0), (v, 1.0)], INF);
        capacity.push((z, 1.0));
    }
    set.row(-INF, &capacity, 0.0);
    assert_found(
        &set.rounding_cuts(),
        &[300.0, 1200.0, 1.0, 0.0, 1.0, 0.0, 1.0],
        600.0,
    );
}

/// `x + 1e-9 s >= 2.5`: the tiny coefficient goes where `s` has an upper bound, and grows where not.
#[test]
fn tiny_coefficients_are_relaxed() {
    let mut set = Set::default();
    let (x, s) = (
        set.column(0.0, INF, true, 2.5),
        set.column(0.0, 1000.0, false, 0.0),
    );
    set.row(2.5, &[(x, 1.0), (s, 1e-9)], INF);
    assert_found(&set.rounding_cuts(), &[1.0, 0.0], 3.0 - 2e-6);
    set.upper[s] = INF;
    assert_found(&set.rounding_cuts(), &[1.0, 1e-6], 3.0);
}

#[test]
fn selection_keeps_deep_and_distinct_cuts() {
    let cut = |terms: &[(usize, f64)], lower| Cut {
        terms: terms.to_vec(),
        lower,
    };
    let deep = cut(&[(0, 1.0)], 2.0);
    let parallel = cut(&[(0, 10.0), (1, 0.1)], 15.0);
    let other = cut(&[(0, 1.0), (1, 1.0)], 1.0);
    let satisfied = cut(&[(1, -1.0)], -1.0);
    let cuts = vec![
        other.clone(),
        parallel,
        satisfied,
        deep.clone(),
        deep.clone(),
    ];
    assert_eq!(select(cuts.clone(), &[0.0, 0.0], 9), [deep.clone(), other]);
    assert_eq!(select(cuts.clone(), &[0.0, 0.0], 1), [deep]);
    assert_eq!(select(cuts, &[0.0, 0.0], 0), []);
}

/// Integer columns, then two others that may be continuous, and rows that are mostly tight at the point.
fn random_set(rng: &mut ChaCha8Rng) -> Set {
    let mut set = Set::default();
    let columns = rng.random_range(4..8);
    let binary = rng.random_bool(0.3);
    for j in 0..columns {
        let integer = j < columns - 2 || rng.random_bool(0.3);
        let lower = f64::from(rng.random_range(-2..2));
        let range = if binary {
            1.0
        } else {
            [0.0, 1.0, 1.0, 2.0, 3.0][rng.random_range(0..5)]
        };
        let share = [0.0, 1.0, rng.random(), rng.random()][rng.random_range(0..4)];
        set.column(lower, lower + range, integer, lower + share * range);
        if j >= columns - 2 && rng.random_bool(0.3) {
            set.upper[j] = INF;
        }
        if j >= columns - 2 && rng.random_bool(0.2) {
            set.lower[j] = -INF;
        }
    }
    for _ in 0..rng.random_range(1..5) {
        let unit = [1.0, 1.0, 0.5, 0.37, 100.0][rng.random_range(0..5)];
        let density = [0.35, 0.9][rng.random_range(0..2)];
        let support: Vec<usize> = (0..columns).filter(|_| rng.random_bool(density)).collect();
        let terms: Vec<_> = support
            .iter()
            .map(|&j| (j, unit * f64::from(rng.random_range(-9..10))))
            .collect();
        let value = activity(&terms, &set.point);
        let (lower, upper) = match rng.random_range(0..7) {
            0 => (value, value),
            1 => (value.floor(), value.ceil() + 2.0),
            2 => (-INF, value.ceil()),
            3 | 4 => (value, INF),
            _ => (-INF, value),
        };
        set.row(lower, &terms, upper);
    }
    set
}

/// Every vertex of the set for each choice of the integers, with absent bounds put at a distance.
fn feasible_points(set: &Set) -> Vec<Vec<f64>> {
    let columns = set.point.len();
    let reach = |j: usize| if set.integer[j] { 6.0 } else { 1e3 };
    let range = |j: usize| (set.lower[j].max(-reach(j)), set.upper[j].min(reach(j)));
    let mut rows = set.rows.clone();
    rows.extend((0..columns).map(|j| (range(j).0, vec![(j, 1.0)], range(j).1)));
    let mut choices = vec![vec![0.0; columns]];
    for j in (0..columns).filter(|&j| set.integer[j]) {
        let values = range(j).0 as i32..=range(j).1 as i32;
        let with =
            |point: &[f64], value| [&point[..j], &[f64::from(value)], &point[j + 1..]].concat();
        choices = choices
            .iter()
            .flat_map(|point| values.clone().map(|v| with(point, v)))
            .collect();
    }
    let (u, v) = (columns - 2, columns - 1);
    let mut points = Vec::new();
    for mut point in choices {
        // The lines `a du + b dv = c` on which a side is met; an integer column does not move.
        let mut lines = Vec::new();
        for (lower, terms, upper) in &rows {
            let of = |j: usize| {
                terms
                    .iter()
                    .find(|t| t.0 == j && !set.integer[j])
                    .map_or(0.0, |t| t.1)
            };
            for side in [lower, upper].into_iter().filter(|side| side.is_finite()) {
                lines.push((of(u), of(v), side - activity(terms, &point)));
            }
        }
        lines.retain(|line| (line.0, line.1) != (0.0, 0.0));
        lines.extend(set.integer[u].then_some((1.0, 0.0, 0.0)));
        lines.extend(set.integer[v].then_some((0.0, 1.0, 0.0)));
        let start = (point[u], point[v]);
        for (index, (a, b, c)) in lines.iter().enumerate() {
            for (d, e, f) in lines[..index]
                .iter()
                .filter(|(d, e, _)| (a * e - b * d).abs() > 1e-9)
            {
                let steps = (
                    (c * e - b * f) / (a * e - b * d),
                    (a * f - c * d) / (a * e - b * d),
                );
                (point[u], point[v]) = (start.0 + steps.0, start.1 + steps.1);
                let holds =
                    |row: &Row| (row.0 - 1e-10..=row.2 + 1e-10).contains(&activity(&row.1, &point));
                if rows.iter().all(holds) {
                    points.push(point.clone());
                }
            }
        }
    }
    points
}

#[test]
fn no_feasible_point_is_cut_off() {
    let (mut roundings, mut gomorys) = (0, 0);
    for seed in 0..SEEDS {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let set = random_set(rng);
        let mut cuts = set.rounding_cuts();
        let from_rounding = cuts.len();
        for _ in 0..5 {
            let mut multiplier =
                || [0.0, 1e-9, 1.0 / 3.0, rng.random_range(-1.0..1.0)][rng.random_range(0..4)];
            let multipliers: Vec<_> = (0..set.rows.len()).map(|row| (row, multiplier())).collect();
            cuts.extend(set.gomory_cut(&multipliers));
        }
        let points = if cuts.is_empty() {
            Vec::new()
        } else {
            feasible_points(&set)
        };
        for cut in &cuts {
            assert!(cut.depth(&set.point) > 0.0);
            assert!(cut.terms.is_sorted_by(|a, b| a.0 < b.0));
            assert!(
                cut.terms
                    .iter()
                    .all(|term| (0.99e-6..=1.0).contains(&term.1.abs()))
            );
            let lost = points.iter().find(|point| cut.depth(point) > 1e-9);
            assert_eq!(lost, None, "seed {seed}: {cut:?} of {set:?}");
        }
        if !points.is_empty() {
            roundings += from_rounding;
            gomorys += cuts.len() - from_rounding;
        }
    }
    assert!(
        roundings.min(gomorys) > SEEDS as usize / 3,
        "only {roundings} and {gomorys} cuts"
    );
}

/// `|x + y1 - y2 - 4/3| <= d` has `f = 1/3` and the cut `(x - 1) / 3 + 1/3 <= d + y1 + y2`.
#[test]
fn simple_conic_rounding() {
    for lower in [0.0, -INF] {
        let mut set = Set::default();
        let x = set.column(lower, INF, true, 4.0 / 3.0);
        let [y1, y2] = [(); 2].map(|()| set.column(0.0, INF, false, 0.0));
        set.absolute_value(&[(x, 1.0), (y1, 1.0), (y2, -1.0)], 4.0 / 3.0);
        assert_found(&set.conic_cuts(), &[-1.0 / 3.0, 1.0, 1.0, 1.0], 0.0);
        set.lower[y1] = -INF;
        assert_eq!(set.conic_cuts(), []);
    }
}

/// Halved, `|2 x1 + 2.2 x2 + 1.4 x3 + 3 y - 2.5| <= d` has `f = 1/4`, and `phi` of 1, 1.1, 0.7 and
/// 1.25 is 0.5, 0.4, 0.2 and 0.25. So `x1 + 0.8 x2 + 0.4 x3 - 0.5 <= d + 3 y`.
#[test]
fn conic_rounding_of_fractional_coefficients() {
    let mut set = Set::default();
    let [x1, x2, x3] = [1.25, 0.0, 0.0].map(|value| set.column(0.0, INF, true, value));
    let y = set.column(0.0, INF, false, 0.0);
    set.absolute_value(&[(x1, 2.0), (x2, 2.2), (x3, 1.4), (y, 3.0)], 2.5);
    assert_found(&set.conic_cuts(), &[-1.0, -0.8, -0.4, 3.0, 1.0], -0.5);

    // The same set in `5 - x2` and `2 - y`, which rest at their upper bounds.
    let mut set = Set::default();
    let x1 = set.column(0.0, INF, true, 1.25);
    let x2 = set.column(-INF, 5.0, true, 5.0);
    let x3 = set.column(0.0, INF, true, 0.0);
    let y = set.column(-9.0, 2.0, false, 2.0);
    set.absolute_value(&[(x1, 2.0), (x2, -2.2), (x3, 1.4), (y, -3.0)], -14.5);
    assert_found(&set.conic_cuts(), &[-1.0, 0.8, -0.4, -3.0, 1.0], -2.5);
}

/// `|x + y - 1.5| <= d1` and `|y| <= d2` give `|x - 1.5| <= d1 + d2`, so `d1 + d2 >= 0.5`.
#[test]
fn conic_rounding_eliminates_a_free_variable() {
    let mut set = Set::default();
    let x = set.column(-INF, INF, true, 1.5);
    let y = set.column(-INF, INF, false, 0.0);
    set.absolute_value(&[(x, 1.0), (y, 1.0)], 1.5);
    set.absolute_value(&[(y, 1.0)], 0.0);
    assert_found(&set.conic_cuts(), &[0.0, 0.0, 1.0, 1.0], 0.5);
}

/// A cut over integers, one continuous `y` and distances is tightest where each distance is its
/// absolute value and `y` is at a kink or a bound.
#[test]
fn no_conic_cut_removes_a_feasible_point() {
    let mut found = 0;
    for seed in 0..SEEDS {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut set = Set::default();
        let y = 3;
        for j in 0..=y {
            let lower = f64::from(rng.random_range(-2..2));
            let range = f64::from(rng.random_range(0..4));
            let share = [0.0, 1.0, rng.random(), rng.random()][rng.random_range(0..4)];
            set.column(lower, lower + range, j < y, lower + share * range);
            if rng.random_bool(0.25) {
                set.lower[j] = -INF;
            }
            if rng.random_bool(0.25) {
                set.upper[j] = INF;
            }
        }
        let mut rows = Vec::new();
        for _ in 0..rng.random_range(1..4) {
            let unit = [1.0, 0.5, 0.37, 1e-3, 100.0][rng.random_range(0..5)];
            let mut size = || [0.0, 1.0, -2.0, rng.random_range(-3.0..3.0)][rng.random_range(0..4)];
            let terms: Vec<_> = (0..=y).map(|j| (j, unit * size())).collect();
            let target = activity(&terms, &set.point) + 0.05 * unit * size();
            set.absolute_value(&terms, target);
            rows.push((terms, target));
        }
        let cuts = set.conic_cuts();
        found += cuts.len();
        let values = |j: usize| set.lower[j].max(-6.0) as i32..=set.upper[j].min(6.0) as i32;
        let triples = values(0)
            .flat_map(|a| values(1).flat_map(move |b| values(2).map(move |c| [a, b, c, 0])));
        let (lowest, highest) = (set.lower[y].max(-1e3), set.upper[y].min(1e3));
        for x in triples
            .map(|x| x.map(f64::from))
            .filter(|_| !cuts.is_empty())
        {
            let kinks = (rows.iter().filter(|row| row.0[y].1 != 0.0))
                .map(|(terms, target)| (target - activity(terms, &x)) / terms[y].1);
            for value in kinks.chain([lowest, highest]) {
                let mut point = vec![x[0], x[1], x[2], value.clamp(lowest, highest)];
                for (terms, target) in &rows {
                    point.push((activity(terms, &point) - target).abs());
                }
                for cut in &cuts {
                    assert!(
                        cut.depth(&point) <= 1e-9,
                        "seed {seed}: {cut:?} at {point:?}"
                    );
                    assert!(cut.terms.iter().all(|term| term.0 <= y || term.1 > 0.0));
                }
            }
        }
    }
    assert!(found > SEEDS as usize / 3, "only {found} cuts");
}
