//! A table of which rank 1 of 3 holds its own rows. Scenario `s` has the parameters `s` and `-s`.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use scuts_model::{
    Constraint, Deal, Holders, Key, Kind, Model, ModelData, Number, Scenarios, Values, Variable,
};

/// 63 chunks of 16, the last of which has 8.
const COUNT: usize = 1000;

#[derive(Debug, Default)]
struct Others {
    fetches: AtomicUsize,
    has_gathered: AtomicBool,
}

fn part(rank: usize) -> Vec<f64> {
    let own = (0..COUNT).filter(|scenario| scenario / 16 % 3 == rank);
    own.flat_map(|s| [s as f64, -(s as f64)]).collect()
}

impl Holders for Others {
    fn seat(&self) -> (usize, usize) {
        (1, 3)
    }

    fn offer(&self, _: Key, own: Arc<Vec<f64>>) {
        assert_eq!(*own, part(1));
    }

    fn fetch(&self, owner: usize, _: Key, range: Range<usize>) -> Vec<f64> {
        self.fetches.fetch_add(1, Relaxed);
        part(owner)[range].to_vec()
    }

    fn release(&self, _: Key) {}

    fn gathering(&self, _: usize) {
        self.has_gathered.store(true, Relaxed);
    }
}

fn table() -> (Scenarios, Arc<Others>) {
    let others = Arc::new(Others::default());
    let table = Scenarios {
        columns: vec!["up".into(), "down".into()],
        names: None,
        probabilities: vec![1e-3; COUNT],
        values: Values::dealt(&(others.clone() as _), Key::Table(0), (COUNT, 2), part(1)),
    };
    (table, others)
}

fn walk(table: &Scenarios) {
    (0..COUNT).for_each(|s| assert_eq!(*table.parameters(s), [s as f64, -(s as f64)]));
}

#[test]
fn a_walk_fetches_each_other_chunk_once_and_keeps_few() {
    let (table, others) = table();
    for walks in 1..=2 {
        walk(&table);
        assert_eq!(others.fetches.load(Relaxed), walks * 42);
    }
    assert!(!others.has_gathered.load(Relaxed));
}

#[test]
fn a_rank_that_keeps_walking_gathers_the_table() {
    let (table, others) = table();
    (0..200).for_each(|_| walk(&table));
    let fetches = others.fetches.load(Relaxed);
    walk(&table);
    assert!(others.has_gathered.load(Relaxed) && others.fetches.load(Relaxed) == fetches);
}

#[test]
fn derived_tables_stay_dealt() {
    let (table, others) = table();
    let doubled = table.mapped(1, |row, new| new.push(row[0] - row[1]));
    assert_eq!(others.fetches.load(Relaxed), 0);
    assert_eq!(
        doubled.to_vec(),
        Vec::from_iter((0..COUNT).map(|s| 2.0 * s as f64))
    );
    let picked = table.picked(vec![3, 20, 999]);
    assert_eq!(picked.to_vec(), [3.0, -3.0, 20.0, -20.0, 999.0, -999.0]);
    assert!(picked.holders().is_some() && !others.has_gathered.load(Relaxed));
}

/// The ranges of the two columns overlap, but the first never passes the second.
#[test]
fn validation_walks_the_table_twice_however_many_sides_are_random() {
    let (table, others) = table();
    let mut data = ModelData {
        scenarios: Scenarios {
            values: table.mapped(2, |row, new| new.extend([row[0], row[0] + 1.0])),
            ..table
        },
        ..ModelData::default()
    };
    let [lower, upper] = [0, 1].map(Number::Column);
    data.second.variables.push(Variable {
        name: "y".into(),
        kind: Kind::Continuous,
        lower,
        upper,
    });
    let row = |upper| Constraint {
        name: None,
        terms: Vec::new(),
        lower,
        upper,
    };
    data.second.constraints = [lower, upper].repeat(50).into_iter().map(row).collect();
    assert!(Model::new(data).unwrap().warnings().is_empty());
    assert_eq!(others.fetches.load(Relaxed), 2 * 42);
}

#[test]
fn a_rank_beyond_the_last_chunk_owns_nothing() {
    let own = |rank| Vec::from_iter(Deal::new(2, (rank, 3)).own().flatten());
    assert_eq!([0, 1, 2].map(own), [vec![0], vec![1], vec![]]);
}
