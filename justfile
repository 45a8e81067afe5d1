# List the recipes.
default:
    @just --list

# Run the tests.
test:
    cargo test --locked

# Install a wheel of the Python package, and test it.
[positional-arguments]
test-python *options:
    python/install --profile dev
    target/python-venv/bin/pytest "$@"

# Solve this many random models under every method, and compare with brute force.
properties models="20000" seed="0":
    SCUTS_MODELS={{ models }} SCUTS_SEED={{ seed }} cargo test --locked -p scuts-stochastic --test properties -- --nocapture

# Run all that a change must pass: tests, format, lints, public instances.
ci:
    .ci/run

# Format the code.
fmt:
    cargo fmt --all

# Solve a model with a release build.
solve file="data/depot.json" *options:
    cargo run --release --locked -- solve {{ quote(file) }} {{ options }}

# Generate a facility instance, solve it and check the solution.
facility scenarios="20" *options:
    mkdir -p target
    cargo run --release --locked -- generate facility --scenarios {{ scenarios }} {{ options }} -o target/facility.json
    cargo run --release --locked -- solve target/facility.json -o target/facility-solution.json
    cargo run --release --locked -- check target/facility.json target/facility-solution.json

# Run the paper's six tables into target/reproduction, resuming what is there; `just reproduce ""` for full sizes.
reproduce options="--quick" folder="target/reproduction":
    mkdir -p {{ quote(folder) }}
    for table in 4 5 6 7 8 9; do cargo run --release --locked -- reproduce --table $table {{ options }} -o {{ quote(folder) }}/table$table.csv || exit; done

# Install the scuts command.
install:
    cargo install --locked --path crates/scuts

# Build the crates as they would be published.
package:
    cargo package --workspace --locked --exclude scuts-benches --exclude scuts-python

# Time the hot kernels with criterion.
[positional-arguments]
bench-kernels *options:
    cargo bench --locked --package scuts-benches -- "$@"

# Install HiGHS and SCIP, and time them side by side with a release build.
[positional-arguments]
bench-peers *options: release
    benches/install-peers
    target/venv/bin/python benches/suite.py "${CARGO_TARGET_DIR:-target}/release/scuts" "$@"

# Run the field suite in a folder, side by side with HiGHS and SCIP.
[positional-arguments]
bench-field folder *options: release
    benches/install-peers
    target/venv/bin/python benches/field.py "${CARGO_TARGET_DIR:-target}/release/scuts" "$@"

# Solve the public instances in a folder, and compare with their published answers.
[positional-arguments]
bench-public folder *options: release
    python3 benches/public.py "${CARGO_TARGET_DIR:-target}/release/scuts" --public "$@"

# Measure growth with the scenarios, the gain from a second thread, and peak memory.
[positional-arguments]
bench-scaling *options: release
    python3 benches/scaling.py "${CARGO_TARGET_DIR:-target}/release/scuts" "$@"

# Time each ambiguity set against the risk-neutral solve.
[positional-arguments]
bench-ambiguity *options: release
    python3 benches/ambiguity.py "${CARGO_TARGET_DIR:-target}/release/scuts" "$@"

# Time the Python routes against mpi-sppy with HiGHS, and against reading a file.
[positional-arguments]
bench-python *options:
    python/install --release
    target/python-venv/bin/python benches/from_python.py "$@"

[private]
release:
    cargo build --release --locked --package scuts
