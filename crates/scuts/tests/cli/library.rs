//! The library inside a process that goes on: its threads, its subscribers and its callbacks.

use std::cell::OnceCell;
use std::sync::{Arc, Mutex, Weak};

use scuts::{Model, Settings, Status};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::prelude::*;

use crate::harness::{ANSWERS, CASES, EXAMPLES};

thread_local! {
    /// Lives until its thread ends.
    static LIFE: OnceCell<Arc<()>> = const { OnceCell::new() };
}

/// The messages of the log, and the life of each of the solver's threads that sent one.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<(String, Vec<Weak<()>>)>>);

impl<S: Subscriber> Layer<S> for Log {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let (text, lives) = &mut *self.0.lock().unwrap();
        text.extend(
            scuts::trace::fields(event)
                .get("message")
                .map(ToString::to_string),
        );
        if std::thread::current().name() == Some("scuts-worker") {
            lives.push(LIFE.with(|life| Arc::downgrade(life.get_or_init(Arc::default))));
        }
    }
}

/// The log of some work, whose threads must have ended with it.
fn logged(work: impl FnOnce()) -> String {
    let log = Log::default();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(log.clone()), work);
    let (text, lives) = &*log.0.lock().unwrap();
    assert!(!lives.is_empty() && lives.iter().all(|life| life.strong_count() == 0));
    text.clone()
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
