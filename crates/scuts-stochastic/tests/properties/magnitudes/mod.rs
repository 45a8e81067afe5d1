//! Seeded models whose numbers are far from 1, under every method.
//!
//! `SCUTS_MODELS` and `SCUTS_SEED` choose the seeds here too. A solve may end in numerical trouble,
//! but rarely; any other answer has to be right.

mod cones;
mod draft;
mod integer;
mod linear;
mod squares;
mod structures;
mod units;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::{Method, Model, ModelData, Solution, Status, check};
use scuts_stochastic::{Settings, SolveError, solve};

use crate::random::pick;
use crate::setting;

const DEFAULT_MODELS: u64 = 700;

/// Models beyond the default range whose kind is rare: rounding cuts on rows with vast whole
/// coefficients, parallel big-M rows, and perspectives that are switched off at an objective of 0.
const HARD_SEEDS: [u64; 8] = [1434, 1579, 53_319, 55_404, 62_899, 71_160, 75_395, 78_195];

/// At most one solve in this many may end without an answer.
const TROUBLE_RARITY: u64 = 50;

/// No search of these models comes near this many nodes unless it is stuck.
const STUCK_NODES: u64 = 20_000;

/// The relative error allowed in a bound, and in an objective below the optimum.
const ERROR: f64 = 2e-7;

/// A model and its least cost, which is infinite if it is infeasible or unbounded.
pub struct Known {
    data: ModelData,
    optimum: f64,
    /// The size below which a cost is the round-off of the method that found the optimum.
    floor: f64,
}

type Family = fn(&mut ChaCha8Rng) -> Known;

const FAMILIES: [(&str, Family); 10] = [
    ("other units", units::random_model),
    ("other units", units::random_model),
    ("plants", linear::plants),
    ("newsvendor", linear::newsvendor),
    ("jobs", linear::jobs),
    ("fixed charges", linear::fixed_charges),
    ("squared shortfall", cones::squared_shortfall),
    ("concave profit", cones::concave_profit),
    ("reciprocal", cones::reciprocal),
    ("perspective", cones::perspective),
];

const INTEGER_FAMILIES: [(&str, Family); 3] = [
    ("capacities", integer::capacities),
    ("servers", integer::servers),
    ("deviations", integer::deviations),
];

const STRUCTURED_FAMILIES: [(&str, Family); 7] = [
    ("network design", structures::network_design),
    ("network design", structures::network_design),
    ("interdiction", structures::interdiction),
    ("squared service", structures::squared_service),
    ("squared service", structures::squared_service),
    ("risky knapsack", structures::risky_knapsack),
    ("supply chain", structures::supply_chain),
];

impl Known {
    /// What is wrong with a result, if anything.
    fn judge(
        &self,
        model: &Model,
        settings: &Settings,
        found: &Solution,
    ) -> Result<(), &'static str> {
        let ensure = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
        let [objective, bound] =
            [found.objective, found.bound].map(|value| Some(model.sense.sign() * value?));
        let error = if self.optimum.is_finite() {
            ERROR * self.optimum.abs().max(self.floor)
        } else {
            0.0
        };
        if let Some((point, objective)) = found.point.as_ref().zip(objective) {
            let checked = check(model, point);
            ensure(
                checked.is_feasible() && Some(checked.objective) == found.objective,
                "the checker disagrees",
            )?;
            ensure(objective >= self.optimum - error, "better than the optimum")?;
        }
        ensure(
            bound.is_none_or(|bound| bound <= self.optimum + error),
            "the bound is invalid",
        )?;
        match found.status {
            Status::Optimal => {
                let (objective, bound) = objective.zip(bound).ok_or("no objective or bound")?;
                ensure(
                    objective - bound
                        <= (settings.gap * objective.abs()).max(settings.absolute_gap),
                    "the gap is open",
                )
            }
            Status::Infeasible => ensure(self.optimum == f64::INFINITY, "wrongly infeasible"),
            Status::Unbounded => ensure(self.optimum == f64::NEG_INFINITY, "wrongly unbounded"),
            Status::Approximate => ensure(
                settings.method == Method::WithScuts,
                "an exact method is approximate",
            ),
            _ => Ok(()),
        }
    }
}

#[test]
fn models_of_any_magnitude_get_their_answers() {
    let (first, models) = (
        setting("SCUTS_SEED", 0),
        setting("SCUTS_MODELS", DEFAULT_MODELS),
    );
    let hard = HARD_SEEDS.into_iter().filter(|_| models == DEFAULT_MODELS);
    let others = [
        Method::Benders,
        Method::Extensive,
        Method::NoScut,
        Method::WithScuts,
    ];
    solve_all(&FAMILIES, (first..first + models).chain(hard), &others);
}

#[test]
fn integer_recourse_gets_its_answers_on_every_route() {
    let (first, models) = (setting("SCUTS_SEED", 0), setting("SCUTS_MODELS", 300));
    let routes = solve_all(
        &INTEGER_FAMILIES,
        first..first + models,
        &[Method::Benders, Method::Extensive, Method::Boxes],
    );
    let expected = [
        ("capacities", "boxes"),
        ("capacities", "extensive"),
        ("servers", "benders"),
        ("deviations", "norms"),
        ("deviations", "benders"),
    ];
    assert!(
        models < 300 || expected.iter().all(|route| routes.get(route) >= Some(&10)),
        "{routes:?}"
    );
}

#[test]
fn networks_paths_and_squares_get_their_answers() {
    let (first, models) = (setting("SCUTS_SEED", 0), setting("SCUTS_MODELS", 280));
    solve_all(
        &STRUCTURED_FAMILIES,
        first..first + models,
        &[Method::Benders, Method::Extensive],
    );
}

/// Solves each seed's model with `auto` and one other method. Returns how often `auto` took each route in each family.
fn solve_all(
    families: &[(&'static str, Family)],
    seeds: impl Iterator<Item = u64>,
    others: &[Method],
) -> BTreeMap<(&'static str, &'static str), u64> {
    let (mut solves, mut wrong, mut undecided) = (0, Vec::new(), BTreeMap::<_, u64>::new());
    let mut routes = BTreeMap::new();
    for seed in seeds {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (family, make) = families[seed as usize % families.len()];
        let mut known = make(rng);
        units::disguise(&mut known, rng, family == "other units");
        let model = Model::new(known.data.clone()).expect("the model is valid");
        let other = pick(rng, others);
        for method in [Method::Auto, other] {
            let mut settings = Settings::default();
            (settings.method, settings.threads) = (method, Some(1));
            (settings.node_limit, settings.time_limit) =
                (Some(STUCK_NODES), Some(Duration::from_secs(20)));
            settings.gap = if rng.random_bool(0.7) { 1e-4 } else { 1e-6 };
            let found = match solve(&model, &settings) {
                Err(SolveError::Method(_)) if matches!(method, Method::Benders | Method::Boxes) => {
                    continue;
                }
                result => result.expect("the solve starts"),
            };
            solves += 1;
            if method == Method::Auto {
                let route =
                    scuts_cuts::with_hidden_norms(&model).map_or(found.method.name(), |_| "norms");
                *routes.entry((family, route)).or_default() += 1;
            }
            let fault = known.judge(&model, &settings, &found).err();
            if fault.is_some() {
                wrong.push(seed);
            } else if found.status.is_proven() || found.status == Status::Approximate {
                continue;
            } else {
                *undecided.entry((family, found.status.name())).or_default() += 1;
            }
            let path =
                Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("magnitude-{seed}.json"));
            scuts_formats::write_model(&model, &path).unwrap();
            println!(
                "seed {seed}, {family}: {}: {} with objective {:?} and bound {:?}, optimum {}; --method {} --gap {} {}",
                fault.unwrap_or("undecided"),
                found.status.name(),
                found.objective,
                found.bound,
                model.sense.sign() * known.optimum,
                method.name(),
                settings.gap,
                path.display()
            );
        }
    }
    println!(
        "{} models, {solves} solves, {} wrong; undecided: {undecided:?}; routes: {routes:?}",
        routes.values().sum::<u64>(),
        wrong.len()
    );
    assert!(wrong.is_empty(), "wrong answers at seeds {wrong:?}");
    assert!(
        undecided.values().sum::<u64>() * TROUBLE_RARITY <= solves,
        "{undecided:?}"
    );
    routes
}
