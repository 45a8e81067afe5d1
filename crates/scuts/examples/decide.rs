//! Builds the README's depot model, and finds its decision, that decision's risk and its value.
//!
//! Run it with `cargo run --example decide`.

use scuts::{ModelBuilder, Settings, Terms};

fn main() -> Result<(), scuts::Error> {
    let mut builder = ModelBuilder::minimize();
    builder.probabilities([0.6, 0.4]);
    let demand = builder.parameter("demand", [17.4, 30.7]);
    let freight = builder.parameter("freight", [2.0, 3.0]);
    let trucks = builder.first_stage().integer("trucks", 0.0, 10.0);
    builder
        .first_stage()
        .objective(Terms::of(30.0, trucks), 0.0);
    let mut second = builder.second_stage();
    let pallets = second.integer("pallets", 0.0, f64::INFINITY);
    second.objective(Terms::of(freight, pallets), 0.0);
    second.constraint(
        f64::NEG_INFINITY,
        Terms::of(1.0, pallets).plus(-8.0, trucks),
        0.0,
    );
    second.norm(1.0, [(Terms::of(1.0, pallets), demand)], 12.0);

    let (model, settings) = (builder.clone().build()?, Settings::default());
    let solution = scuts::solve(&model, &settings)?;
    let decision: Vec<f64> = solution.first_stage().map(|(_, value)| value).collect();
    let evaluation = scuts::evaluate(&model, &decision, &settings)?;
    println!(
        "{decision:?} trucks: mean {:?}, CVaR {:?}",
        evaluation.mean(),
        evaluation.cvar(0.9)
    );
    let value = scuts::value(&model, &settings)?;
    println!("EVPI {:.2}, VSS {:.2}", value.evpi.value, value.vss.value);

    builder.cvar(0.9, 1.0);
    let cautious = scuts::solve(&builder.build()?, &settings)?;
    println!(
        "With the tail in mind: {:?} trucks",
        cautious.value("trucks")
    );
    Ok(())
}
