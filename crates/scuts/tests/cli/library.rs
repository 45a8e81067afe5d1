//! The library inside a process that goes on: its threads, its subscribers and its callbacks.

use std::sync::{Arc, Mutex};

use scuts::{Model, Settings, Status};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::prelude::*;

use crate::harness::{ANSWERS, CASES, EXAMPLES};

/// Collects the messages of the log.
struct Messages(Arc<Mutex<String>>);

impl<S: Subscriber> Layer<S> for Messages {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if let Some(message) = scuts::trace::fields(event).get("message") {
            self.0.lock().unwrap().push_str(&message.to_string());
        }
    }
}

/// The log of some work. Every thread that it starts holds the subscriber, so none may be left.
fn logged(work: impl FnOnce()) -> String {
    let log = Arc::new(Mutex::new(String::new()));
    let subscriber = tracing_subscriber::registry().with(Messages(log.clone()));
    tracing::subscriber::with_default(subscriber, work);
    let text = log.lock().unwrap().clone();
    assert_eq!(Arc::strong_count(&log), 1, "a thread is still running");
    text
}

#[test]
fn solves_run_side_by_side_and_each_logs_to_its_own_subscriber() {
    let solve = |path: String| {
        std::thread::spawn(move || {
            let model = Model::read(path).unwrap();
            logged(|| drop(scuts::solve(&model, &Settings::default()).unwrap()))
        })
    };
    let threads = [
        format!("{EXAMPLES}/depot.json"),
        format!("{ANSWERS}/farmer.json"),
    ]
    .map(solve);
    let [depot, farmer] = threads.map(|thread| thread.join().unwrap());
    // The threads of the solve send these lines.
    assert!(depot.contains("Scenario cuts: 2") && !depot.contains("Scenario cuts: 0"));
    assert!(farmer.contains("Scenario cuts: 0") && !farmer.contains("Scenario cuts: 2"));
}

#[test]
fn a_callback_interrupts_a_solve_whose_threads_have_then_ended() {
    let model = Model::read(format!("{CASES}/scmip-5.10.1.json")).unwrap();
    let mut settings = Settings::default();
    (settings.method, settings.gap) = (scuts::Method::NoScut, 0.0);
    logged(|| {
        let stop = |_: &scuts::Progress| settings.interrupt.request();
        let solution = scuts::solve_with_progress(&model, &settings, stop).unwrap();
        assert!(matches!(
            solution.status(),
            Status::Interrupted | Status::Optimal
        ));
    });
}

#[test]
fn every_question_reports_and_can_be_interrupted() {
    let model = Model::read(format!("{ANSWERS}/farmer.json")).unwrap();
    let (settings, plan) = (Settings::default(), [120.0, 80.0, 300.0]);
    let mut last = [None; 3];
    scuts::evaluate_with_progress(&model, &plan, &settings, |now| last[0] = now.objective).unwrap();
    scuts::value_with_progress(&model, &settings, |now| last[1] = now.objective).unwrap();
    scuts::explain_with_progress(&model, &settings, |now| last[2] = Some(now.seconds)).unwrap();
    assert_eq!(
        [last[0], last[1]].map(|it| it.unwrap().round()),
        [107_240.0, 108_390.0]
    );
    assert!(last[2].is_some());

    settings.interrupt.request();
    assert_eq!(
        scuts::evaluate(&model, &plan, &settings).unwrap().status,
        Status::Interrupted
    );
    assert_eq!(
        scuts::value(&model, &settings).unwrap().status,
        Status::Interrupted
    );
    assert_eq!(
        scuts::explain(&model, &settings).unwrap().status(),
        Status::Interrupted
    );
}

#[test]
fn a_solution_names_its_prices() {
    let model = Model::read(format!("{ANSWERS}/farmer.json")).unwrap();
    let mut settings = Settings::default();
    settings.duals = true;
    let solution = scuts::solve(&model, &settings).unwrap();
    assert_eq!(solution.dual("land").map(f64::round), Some(275.0));
    let bad: Vec<_> = solution
        .duals(Some(2))
        .map(|(name, dual)| (name, dual.round()))
        .collect();
    assert_eq!(
        bad,
        [
            ("feed_wheat", -170.0),
            ("feed_corn", -210.0),
            ("beet_sales", -36.0)
        ]
    );
    assert_eq!(solution.reduced_costs(Some(3)).count(), 0);
}
