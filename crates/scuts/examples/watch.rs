//! Shows the progress of a solve, and cancels it once the gap is under 1%.
//!
//! Run it with `cargo run --release --example watch -- model.json`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give a model file")?;
    let (model, settings) = (scuts::Model::read(path)?, scuts::Settings::default());
    let solution = scuts::solve_with_progress(&model, &settings, |progress| {
        println!(
            "{:.1} s, {} nodes, gap {:?}",
            progress.seconds, progress.nodes, progress.gap
        );
        if progress.gap.is_some_and(|gap| gap < 0.01) {
            settings.interrupt.request();
        }
    })?;
    println!("{solution:?}");
    Ok(())
}
