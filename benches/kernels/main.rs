//! Criterion benchmarks of the hot kernels. Each iteration is one pass over an instance's
//! scenarios, and fails if a kernel does not reach its answer.

mod instances;

use std::hint::black_box;

use criterion::{BenchmarkGroup, Criterion, Throughput, measurement::WallTime};
use scuts_cuts::Block;
use scuts_model::{Point, check};
use scuts_relax::network::Tension;
use scuts_relax::simplex::{Effort, Outcome, Simplex};
use scuts_relax::{Relaxed, Stop, solve_conic};

use instances::{Instance, SCENARIOS};

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let kernels = [tenders, fill, simplex, tension, clarabel, read, checker];
    for kernel in kernels {
        kernel(&mut criterion);
    }
    criterion.final_summary();
}

/// A group whose throughput is in scenarios a second.
fn per_scenario<'a>(criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(SCENARIOS as u64));
    group
}

/// T x and F x, and their transposes.
fn tenders(criterion: &mut Criterion) {
    let mut group = per_scenario(criterion, "tenders");
    let instance = Instance::scmip("240.120.1");
    let tenders = instance.formulation.tenders();
    let mut sparse = vec![0.0; instance.x.len()];
    sparse[..3].fill(1.0);
    let mut values = vec![0.0; tenders.len()];
    for (name, x) in [
        ("evaluate dense", &instance.x),
        ("evaluate sparse", &sparse),
    ] {
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                for scenario in 0..SCENARIOS {
                    tenders.evaluate(scenario, black_box(x), black_box(&mut values));
                }
            });
        });
    }
    let weights = vec![0.5; tenders.len()];
    let mut gradient = vec![0.0; instance.x.len()];
    group.bench_function("accumulate", |bencher| {
        bencher.iter(|| {
            gradient.fill(0.0);
            for scenario in 0..SCENARIOS {
                tenders.accumulate(scenario, black_box(&weights), black_box(&mut gradient));
            }
        });
    });
}

/// Writing a scenario's numbers and cuts over the block of the one before.
fn fill(criterion: &mut Criterion) {
    let mut group = per_scenario(criterion, "fill");
    for instance in [Instance::facility(), Instance::scmip("25.50.5")] {
        let mut block = Block::default();
        group.bench_function(instance.name, |bencher| {
            bencher.iter(|| {
                for scenario in 0..SCENARIOS {
                    instance.formulation.fill(scenario, black_box(&mut block));
                }
            });
        });
    }
}

/// Solving each scenario from the optimal basis of the one before.
fn simplex(criterion: &mut Criterion) {
    let mut group = per_scenario(criterion, "simplex");
    let stop = Stop::default();
    for instance in [Instance::facility(), Instance::scmip("25.50.5")] {
        assert!(instance.formulation.has_fixed_matrix());
        let programs = instance.programs();
        let mut simplex = Simplex::new(&programs[0]);
        group.bench_function(instance.name, |bencher| {
            bencher.iter(|| {
                for program in &programs {
                    simplex.load_vectors(program);
                    let outcome = simplex.solve(Effort::full(&stop));
                    assert!(matches!(outcome, Outcome::Optimal(_)));
                }
            });
        });
    }
}

/// Loading and solving each scenario as a convex-cost tension problem, at p = 1 and at p = 2.
fn tension(criterion: &mut Criterion) {
    let mut group = per_scenario(criterion, "tension");
    for instance in ["25.50.5", "10.50.3"].map(Instance::scmip) {
        let networks = instance.networks();
        let mut tension = Tension::default();
        group.bench_function(instance.name, |bencher| {
            bencher.iter(|| networks.iter().map(|n| n.solve(&mut tension)).sum::<f64>());
        });
    }
}

/// A cold interior-point solve of each conic scenario, with the proof of its bound.
fn clarabel(criterion: &mut Criterion) {
    let mut group = per_scenario(criterion, "clarabel");
    group.sample_size(20);
    let instance = Instance::scmip("10.25.3");
    let (programs, stop) = (instance.programs(), Stop::default());
    group.bench_function(instance.name, |bencher| {
        bencher.iter(|| {
            for program in &programs {
                let relaxed = solve_conic(program, &program.lower, &program.upper, &stop);
                assert!(matches!(relaxed, Relaxed::Solved(_)));
            }
        });
    });
}

/// Reading and validating a JSON model that is mostly scenario table.
fn read(criterion: &mut Criterion) {
    let instance = Instance::scmip("25.50.5");
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = folder.path().join("model.json");
    scuts_formats::write_model(instance.formulation.model(), &path).expect("a written model");
    let mut group = criterion.benchmark_group("read");
    group.throughput(Throughput::Bytes(path.metadata().expect("a file").len()));
    group.bench_function(instance.name, |bencher| {
        bencher.iter(|| scuts_formats::read_model(&path).expect("a valid model"));
    });
}

/// Checking a point whose recourse is feasible.
fn checker(criterion: &mut Criterion) {
    let mut group = per_scenario(criterion, "check");
    let mut instance = Instance::scmip("25.50.5");
    // Zero satisfies the packing rows.
    instance.x.fill(0.0);
    let mut point = Point {
        first: instance.x.clone(),
        second: Vec::new(),
    };
    let mut tension = Tension::default();
    for network in instance.networks() {
        network.solve(&mut tension);
        point.second.extend(&tension.potentials()[..network.nodes]);
    }
    let model = instance.formulation.model();
    group.bench_function(instance.name, |bencher| {
        bencher.iter(|| assert!(check(model, black_box(&point)).is_feasible()));
    });
}
