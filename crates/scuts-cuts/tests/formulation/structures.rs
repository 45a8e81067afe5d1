//! The paper's structures, and each condition that can fail, on models stated by hand.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_cuts::{Block, Convexification, Formulation, Hull, Relax};
use scuts_model::{Affine, Kind, Model, ModelData, Number, Role, Scenarios, Term, p_norm};

use crate::build::{
    INF, constraint, is_close, norm, recourse, relaxation, table, terms, two_stage, variable,
    with_cuts,
};

#[track_caller]
fn assert_found(data: &ModelData, hull: Hull, words: &str) {
    let formulation = with_cuts(data);
    let reason = formulation.reason();
    assert_eq!(formulation.hull(0), hull, "{reason}");
    assert!(reason.contains(words), "{reason}");
}

/// The first scenario's relaxed value and, by enumeration of `y1`, its integer value.
fn values(data: &ModelData, x: f64) -> (f64, f64) {
    let formulation = with_cuts(data);
    let mut block = Block::default();
    recourse(&formulation, 0, &[x], &mut block);
    let relaxed = relaxation(&block.program, []).unwrap();
    let plain = Formulation::plain(formulation.model());
    recourse(&plain, 0, &[x], &mut block);
    let integer = (-3..=3).map(|y| relaxation(&block.program, [(0, f64::from(y))]).unwrap());
    (relaxed, integer.fold(INF, f64::min))
}

#[test]
fn names_the_structures_of_the_paper() {
    let arc = constraint(0.5, &[2.0, 1.0, -1.0], INF);
    let mut b = two_stage(2);
    b.second.constraints = vec![arc.clone()];
    b.second.norms = vec![norm(1.0, &[(&[3.0, 1.0], 0.3), (&[0.0, 1.0], 1.4)])];
    assert_found(&b, Hull::Exact, "each over one variable");

    let mut c = two_stage(3);
    let arcs: [(&[f64], f64); 2] = [(&[1.0, 0.0, 1.0, -1.0], 0.3), (&[0.0, -1.0, 0.0, 1.0], 0.6)];
    c.second.constraints = vec![arc];
    c.second.norms = vec![norm(1.0, &arcs)];
    assert_found(&c, Hull::Exact, "network matrix");

    let mut d = c.clone();
    d.second.constraints.clear();
    assert_found(&d, Hull::Exact, "no constraint that joins");
    for (p, words) in [(2.0, "norm 1 has p = 2"), (INF, "norm 1 has p = inf")] {
        d.second.norms[0].p = p;
        assert_found(&d, Hull::Approximate, words);
    }
    c.second.norms[0].role = Role::AtMost(Affine::default());
    assert_found(&c, Hull::Approximate, "norm 1 is a constraint");

    let mut facility = two_stage(4);
    facility.second.constraints = vec![
        constraint(-INF, &[-8.0, 1.0, 1.0], 0.0),
        constraint(-INF, &[-4.0, 0.0, 0.0, 1.0, 1.0], 0.0),
    ];
    facility.second.norms = vec![
        norm(1.0, &[(&[1.0, 1.0, 0.0, 1.0], 2.5)]),
        norm(2.0, &[(&[0.0, 0.0, 1.0, 0.0, 1.0], 1.2)]),
    ];
    assert_found(&facility, Hull::Exact, "transportation form");
    let formulation = with_cuts(&facility);
    assert_eq!((formulation.cuts(), formulation.tenders().len()), (2, 1));
    assert!(formulation.has_fixed_matrix());
}

#[test]
fn names_the_condition_that_fails() {
    let with_row = |row: &[f64]| {
        let mut data = two_stage(2);
        data.second.norms = vec![norm(1.0, &[(row, 0.3)])];
        data
    };
    let fails = |data: &ModelData, words| assert_found(data, Hull::Unrecognised, words);
    fails(
        &with_row(&[0.5, 1.0]),
        "first-stage coefficients of row 1 of norm 1",
    );
    fails(&with_row(&[0.0, 1.0, 2.0]), "differ in size");

    let mut continuous = with_row(&[1.0, 1.0]);
    continuous.first.variables[0].kind = Kind::Continuous;
    fails(&continuous, "continuous first-stage variable \"x\"");
    assert_eq!(
        with_cuts(&continuous).convexification(),
        Convexification::None
    );
    continuous.first.variables[0] = variable("x", Kind::Continuous, 0.1, 0.1);
    assert_found(&continuous, Hull::Exact, "redundant");

    let mut together = with_row(&[0.0, 1.0, 1.0]);
    together.second.constraints = vec![constraint(0.0, &[0.0, 1.0, -1.0], 0.0)];
    fails(
        &together,
        "scenario \"s1\", the constraints and norm rows connected to \"y1\"",
    );
    assert_eq!(
        with_cuts(&together).convexification(),
        Convexification::Approximate
    );

    let mut mixed = with_row(&[0.0, 1.0, 1.0]);
    mixed.second.variables[1] = variable("z", Kind::Continuous, 0.0, 0.5);
    fails(&mixed, "side or target");
    mixed.second.norms[0].rows[0].target = 2.0.into();
    fails(
        &mixed,
        "\"z\" is connected to integer ones and has a fractional bound",
    );
    mixed.second.variables[1].upper = 1.0.into();
    assert_found(&mixed, Hull::Exact, "redundant");
}

/// `g y + || (y1 + x - h, a y2 + f x - target) ||_p` with `y2` continuous.
fn structure_a(p: f64, h: f64, second_row: (f64, f64, f64), bounds: (f64, f64)) -> ModelData {
    let (f, a, target) = second_row;
    let mut data = two_stage(2);
    data.second.variables[1] = variable("y2", Kind::Continuous, bounds.0, bounds.1);
    data.second.norms = vec![norm(p, &[(&[1.0, 1.0], h), (&[f, 0.0, a], target)])];
    data
}

#[test]
fn structure_a_is_exact_just_where_the_other_row_ranges_over_a_cone() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let (mut exact, mut gaps) = (0, 0);
    let rows = [
        (0.0, 1.0, 0.0),
        (0.0, -2.0, -1.0),
        (0.3, 1.0, 0.0),
        (0.0, 1.0, -0.7),
    ];
    let bounds = [
        (0.0, INF),
        (-INF, 0.0),
        (-INF, INF),
        (0.5, INF),
        (0.0, 0.1),
        (1.0, 1.0),
    ];
    for (row, bounds) in rows
        .iter()
        .flat_map(|&row| bounds.map(|bounds| (row, bounds)))
    {
        let is_apex = |bound: f64| bound.is_infinite() || (row.0 == 0.0 && row.1 * bound == row.2);
        let is_cone = is_apex(bounds.0) && is_apex(bounds.1);
        for _ in 0..12 {
            let p = *[1.5, 2.0, 2.0, 3.0, INF].choose(&mut random).unwrap();
            let mut data = structure_a(p, random.random_range(-1.0..3.0), row, bounds);
            let costs = [
                0.0,
                random.random_range(-0.5..0.5),
                random.random_range(-0.9..0.9),
            ];
            data.second.objective.terms = terms(&costs);
            assert_eq!(with_cuts(&data).hull(0) == Hull::Exact, is_cone);
            let (relaxed, integer) = values(&data, 1.0);
            let is_tight = is_close(relaxed, integer);
            assert!(is_tight || (!is_cone && relaxed < integer), "{data:?}");
            exact += usize::from(is_cone);
            gaps += usize::from(!is_tight);
        }
    }
    assert!(exact > 50 && gaps > 5, "{exact} {gaps}");
}

#[test]
fn structure_a_needs_its_continuous_variable_to_itself() {
    let mut data = structure_a(2.0, 0.3, (0.0, 1.0, 0.0), (0.0, INF));
    assert_found(&data, Hull::Exact, "one integer row");
    data.second.constraints = vec![constraint(1.0, &[0.0, 0.0, 1.0], INF)];
    assert_found(&data, Hull::Approximate, "p = 2");
}

/// The row takes the values 0.5 and 1 around its target, so the least distance is 0.2.
#[test]
fn cuts_a_row_on_its_own_step() {
    let mut data = two_stage(1);
    data.second.norms = vec![norm(1.0, &[(&[1.5, 0.5], 0.7)])];
    let (relaxed, integer) = values(&data, 1.0);
    assert!(is_close(relaxed, 0.2) && is_close(integer, 0.2));
}

#[test]
fn decides_each_scenario_by_itself() {
    let mut data = two_stage(1);
    let link = |scenario| if scenario % 100 == 70 { 0.5 } else { 2.0 };
    data.scenarios = table(&(0..300).map(|s| vec![link(s)]).collect::<Vec<_>>());
    data.second.norms = vec![norm(1.0, &[(&[1.0, 1.0], 0.3)])];
    data.second.norms[0].rows[0].terms[0].coefficient = Number::Column(0);
    let formulation = Formulation::with_cuts(&Model::new(data).unwrap(), 200);
    let kept: Vec<_> = (0..300)
        .filter(|&s| formulation.hull(s) != Hull::Exact)
        .collect();
    assert_eq!(
        kept,
        [70, 170].into_iter().chain(200..300).collect::<Vec<_>>()
    );
    assert_eq!(formulation.convexification(), Convexification::Partial);
    assert_eq!(formulation.cuts(), 200);
    assert_eq!(formulation.extensive(Relax::Paper).relaxed, 198);
    let reason = formulation.reason();
    assert!(
        reason.contains("198 of 300") && reason.contains("\"s71\""),
        "{reason}"
    );
}

#[test]
fn a_one_stage_model_is_cut_and_keeps_its_integrality() {
    let mut data = two_stage(0);
    data.scenarios = Scenarios::default();
    data.first.norms = vec![norm(1.0, &[(&[1.0], 1.25)])];
    let formulation = with_cuts(&data);
    assert_eq!(formulation.convexification(), Convexification::Exact);
    let program = formulation.extensive(Relax::Paper).program;
    assert_eq!(&program, formulation.first_stage());
    assert!(program.integer[0] && is_close(relaxation(&program, []).unwrap(), 0.25));
    let plain = Formulation::plain(formulation.model());
    assert!(is_close(relaxation(plain.first_stage(), []).unwrap(), 0.0));
}

#[test]
fn long_random_tenders_equal_their_terms_at_sparse_and_dense_points() {
    const SIZE: usize = 75;
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let row: Vec<f64> = (0..SIZE).map(|_| random.random_range(-9.0..9.0)).collect();
    let mut data = two_stage(1);
    let x = |j| variable(&format!("x{j}"), Kind::Integer, 0.0, 9.0);
    data.first.variables = (0..SIZE).map(x).collect();
    data.scenarios = table(&[vec![0.0; SIZE], row.clone()]);
    data.second.constraints = vec![constraint(0.0, &[], INF)];
    // One fixed coefficient splits the row into two runs.
    data.second.constraints[0].terms = (0..SIZE)
        .map(|variable| Term {
            variable,
            coefficient: match variable {
                30 => Number::Fixed(row[30]),
                _ => Number::Column(variable),
            },
        })
        .collect();
    let formulation = with_cuts(&data);
    let tenders = formulation.tenders();
    for period in [1, 3, 15, 74] {
        let x: Vec<f64> = (0..SIZE)
            .map(|j| f64::from(j % period == 0) * 2.0)
            .collect();
        let mut value = [f64::NAN];
        tenders.evaluate(1, &x, &mut value);
        assert!(is_close(
            value[0],
            row.iter().zip(&x).map(|(a, x)| a * x).sum()
        ));
    }
    let mut gradient = vec![1.0; SIZE];
    tenders.accumulate(1, &[2.0], &mut gradient);
    assert!(
        gradient
            .iter()
            .zip(&row)
            .all(|(&sum, a)| sum == 1.0 + 2.0 * a)
    );
    assert_eq!((tenders.variables().len(), tenders.fixed(0)), (SIZE, None));
}

/// The paper's nonlinear cuts take the norm with any subset of its rows replaced by their chords.
#[test]
fn the_lifted_cuts_project_to_the_nonlinear_ones() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut block = Block::default();
    for p in [1.0, 1.5, 2.0, 3.0, INF].repeat(10) {
        let h = [0; 2].map(|_| random.random_range(-1.0..1.0));
        let y = h.map(|h: f64| h + random.random_range(-0.6..0.6));
        let mut data = two_stage(2);
        data.second.norms = vec![norm(p, &[(&[0.0, 1.0], h[0]), (&[0.0, 0.0, 1.0], h[1])])];
        let entry = |subset: usize, i: usize| {
            let mu = h[i] - h[i].floor();
            let chord = (1.0 - 2.0 * mu) * (y[i] - h[i].floor()) + mu;
            [y[i] - h[i], chord][subset >> i & 1]
        };
        let cuts = (0..4).map(|subset| p_norm(p, (0..2).map(|i| entry(subset, i))));
        recourse(&with_cuts(&data), 0, &[0.0], &mut block);
        let lifted = relaxation(&block.program, y.into_iter().enumerate()).unwrap();
        assert!(
            is_close(lifted, cuts.fold(0.0, f64::max)),
            "{p} {h:?} {y:?}"
        );
    }
}
