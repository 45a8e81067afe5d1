//! Seeded random models under every method, against brute force.
//!
//! `SCUTS_MODELS` sets the number of models and `SCUTS_SEED` the first seed; those from a million on
//! have a CVaR, total-variation or Wasserstein set. The model behind each fault is written to a file,
//! and printed with the options of `scuts solve` that show it.

mod case;
mod magnitudes;
mod oracle;
mod random;
mod rewrite;
mod sets;

use std::collections::BTreeMap;
use std::panic;
use std::path::Path;
use std::sync::Mutex;

use scuts_model::{Kind, Model, ModelData, Status, Variable};
use scuts_stochastic::{Settings, solve};

const DEFAULT_MODELS: u64 = 300;

/// The decomposition may give way to the extensive form once in this many solves.
const FALLBACK_RARITY: u64 = 200;

/// The panics in our own code since the last model, which the solver would catch and hide.
static PANICS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Models beyond the default range whose kind is rare: cancelling terms, shared big-M tenders, near ties,
/// cuts too slight to move the master, a scenario without a floor that the worst distribution empties, and
/// an endless tie in a form that lacks pairs of scenarios.
const HARD_SEEDS: [u64; 8] = [308, 894, 1868, 4296, 7301, 21901, 1_002_821, 1_012_310];

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| {
        (value.parse()).unwrap_or_else(|_| panic!("{name} must be a whole number"))
    })
}

#[test]
fn random_models_agree_with_enumeration() {
    let (first, models) = (
        setting("SCUTS_SEED", 0),
        setting("SCUTS_MODELS", DEFAULT_MODELS),
    );
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if info
            .location()
            .is_none_or(|place| !place.file().contains("clarabel"))
        {
            PANICS.lock().unwrap().push(info.to_string());
            usual_hook(info);
        }
    }));
    let (mut seen, mut failed) = (BTreeMap::<_, u64>::new(), Vec::new());
    let mut seeds: Vec<_> = (first..first + models).collect();
    if models == DEFAULT_MODELS {
        seeds.extend(HARD_SEEDS);
        seeds.extend(case::FIRST_WITH_SET..case::FIRST_WITH_SET + models);
    }
    for seed in seeds {
        let report = panic::catch_unwind(|| case::run(seed)).unwrap_or_default();
        for kind in report.seen {
            *seen.entry(kind).or_default() += 1;
        }
        let panics = std::mem::take(&mut *PANICS.lock().unwrap());
        if !(panics.is_empty() && report.faults.is_empty()) {
            failed.push(seed);
        }
        for panic in panics {
            println!("seed {seed}: {panic}");
        }
        for (index, (fault, model)) in report.faults.iter().enumerate() {
            let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{seed}-{index}.json"));
            scuts_formats::write_model(model, &path).unwrap();
            println!("seed {seed}: {fault} {}", path.display());
        }
    }
    println!("{models} models: {seen:?}");
    assert!(
        failed.is_empty(),
        "faults at seeds {failed:?}; run one alone with SCUTS_SEED={} SCUTS_MODELS=1",
        failed[0]
    );
    let count = |kind| seen.get(kind).copied().unwrap_or(0);
    if models >= DEFAULT_MODELS {
        assert!(
            count("fell back") * FALLBACK_RARITY <= count("decomposed"),
            "{seen:?}"
        );
        let kinds = [
            "exact",
            "approximate",
            "none",
            "optimal",
            "infeasible",
            "unbounded",
            "node_limit",
            "decomposed",
        ];
        assert!(
            kinds.into_iter().all(|kind| count(kind) > 0),
            "a kind is never met: {seen:?}"
        );
    }
}

/// A huge bound is set aside at first, and must come back when it is all that holds the objective.
#[test]
fn a_huge_bound_that_binds_is_kept() {
    let mut data = ModelData::default();
    data.first.variables.push(Variable {
        name: "x".to_owned(),
        kind: Kind::Integer,
        lower: 0.0.into(),
        upper: 1e9.into(),
    });
    data.first.objective.terms.push(random::term(0, -1.0));
    let solution = solve(&Model::new(data).unwrap(), &Settings::default()).unwrap();
    assert_eq!(
        (solution.status, solution.objective),
        (Status::Optimal, Some(-1e9))
    );
}
