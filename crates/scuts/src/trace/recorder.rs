//! The trace file: the solver's structured events as JSON Lines, and the time of its phases.
//!
//! It is written as the solve goes, not atomically, so that a killed run leaves its trace.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use scuts_stochastic::TRACE_TARGET;
use serde_json::{Value, json};
use tracing::level_filters::LevelFilter;
use tracing::span::Id;
use tracing::{Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use super::fields::fields;
use super::stopwatch::Phases;
use crate::{Model, Settings, Solution};

pub const FORMAT: &str = "tss-cmip-trace";
pub const VERSION: u64 = 1;

/// A `node` event flushes the file only if the last flush is this old. Other events always flush it.
const FLUSH_PAUSE: Duration = Duration::from_millis(100);

/// The pause between `phases` events.
const PHASES_PAUSE: Duration = Duration::from_secs(1);

/// The bins of the histogram of scenario costs.
const BINS: usize = 30;

/// How many of the worst scenarios the `scenario_costs` event names.
const WORST_NAMED: usize = 5;

/// How many first-stage values the `decision` event lists.
const VALUES_LISTED: usize = 1000;

/// Writes the trace file of `scuts solve --trace`. Clones share the file.
///
/// Add its [`layer`](Self::layer) to the subscriber of the thread that solves. Then call [`open`](Self::open),
/// [`describe`](Self::describe) the model, solve it, and [`close`](Self::close).
#[derive(Debug, Clone, Default)]
pub struct Recorder(Arc<Mutex<Option<Sink>>>);

#[derive(Debug)]
struct Sink {
    file: BufWriter<File>,
    /// The first failed write, after which nothing more is written.
    error: Option<io::Error>,
    started: Instant,
    flushed: Instant,
    phases_written: Instant,
    phases: Phases,
}

impl Sink {
    /// Writes an event whose other fields are those of the object `fields`.
    fn write(&mut self, event: &str, fields: &Value) {
        if self.error.is_some() {
            return;
        }
        let (time, rest) = (self.started.elapsed().as_secs_f64(), fields.to_string());
        let mut result = writeln!(
            self.file,
            "{{\"event\":\"{event}\",\"time\":{time:.6},{}",
            &rest[1..]
        );
        if event != "node" || self.flushed.elapsed() >= FLUSH_PAUSE {
            self.flushed = Instant::now();
            result = result.and_then(|()| self.file.flush());
        }
        self.error = result.err();
    }

    fn write_phases(&mut self) {
        self.phases_written = Instant::now();
        self.write("phases", &json!({"seconds": self.phases.seconds()}));
    }
}

struct Events(Recorder);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Events {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = fields(event);
        if let (Some(Value::String(name)), Some(sink)) =
            (fields.remove("event"), self.0.sink().as_mut())
        {
            sink.write(&name, &Value::Object(fields));
            if sink.phases_written.elapsed() >= PHASES_PAUSE {
                sink.write_phases();
            }
        }
    }

    fn on_enter(&self, id: &Id, context: Context<'_, S>) {
        if let (Some(span), Some(sink)) = (context.span(id), self.0.sink().as_mut()) {
            sink.phases.stack().push(span.name());
        }
    }

    fn on_exit(&self, _: &Id, _: Context<'_, S>) {
        if let Some(sink) = self.0.sink().as_mut() {
            sink.phases.stack().pop();
        }
    }
}

impl Recorder {
    fn sink(&self) -> MutexGuard<'_, Option<Sink>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The layer that feeds the file while that is open.
    pub fn layer<S: Subscriber + for<'a> LookupSpan<'a>>(&self) -> impl Layer<S> + use<S> {
        let filter = filter_fn(|it| it.is_span() || it.target().starts_with(TRACE_TARGET));
        Events(self.clone()).with_filter(filter.with_max_level_hint(LevelFilter::TRACE))
    }

    /// Creates the file and writes its `start` event. Times count from `started`.
    pub fn open(
        &self,
        path: &Path,
        model_file: &Path,
        settings: &Settings,
        started: Instant,
    ) -> io::Result<()> {
        let file = BufWriter::new(File::create(path)?);
        let mut new = Sink {
            file,
            error: None,
            started,
            flushed: started,
            phases_written: started,
            phases: Phases::default(),
        };
        let start = json!({
            "format": FORMAT,
            "version": VERSION,
            "solver": concat!("scuts ", env!("CARGO_PKG_VERSION")),
            "file": model_file.file_name().unwrap_or_default().to_string_lossy(),
            "method": settings.method.name(),
            "gap": settings.gap,
        });
        new.write("start", &start);
        new.error.take().map_or(Ok(()), Err)?;
        *self.sink() = Some(new);
        Ok(())
    }

    /// Writes the `model` event.
    pub fn describe(&self, model: &Model) {
        if let Some(sink) = self.sink().as_mut() {
            let sense = ["minimize", "maximize"][usize::from(model.maximizes())];
            let scenarios = model.scenario_count();
            let fields = json!({"name": model.name(), "sense": sense, "scenarios": scenarios});
            sink.write("model", &fields);
        }
    }

    /// Writes the last events and closes the file. Returns the first failed write.
    pub fn close(&self, solution: &Solution) -> io::Result<()> {
        let (model, solution) = (&solution.model, &solution.result);
        let Some(mut sink) = self.sink().take() else {
            return Ok(());
        };
        if let Some(point) = &solution.point {
            sink.write("decision", &decision(model, &point.first));
        }
        if !solution.costs.is_empty() {
            sink.write("scenario_costs", &spread(model, &solution.costs));
        }
        sink.write_phases();
        let end = json!({
            "status": solution.status.name(),
            "method": solution.method.name(),
            "objective": solution.objective,
            "bound": solution.bound,
            "gap": solution.gap(),
            "nodes": solution.statistics.nodes,
            "cuts": solution.statistics.cuts,
        });
        sink.write("end", &end);
        sink.error.map_or(Ok(()), Err)
    }
}

/// The first stage's nonzero values, in order.
fn decision(model: &scuts_model::Model, values: &[f64]) -> Value {
    let nonzero = model
        .first
        .variables
        .iter()
        .zip(values)
        .filter(|entry| *entry.1 != 0.0);
    let listed = nonzero.clone().take(VALUES_LISTED);
    let listed = listed.map(|(variable, value)| json!({"name": variable.name, "value": value}));
    json!({"variables": values.len(), "nonzero": nonzero.count(), "values": listed.collect::<Vec<_>>()})
}

/// The distribution of the scenarios' costs under the table's probabilities.
fn spread(model: &scuts_model::Model, costs: &[f64]) -> Value {
    let mut order: Vec<usize> = (0..costs.len()).collect();
    order.sort_by(|&a, &b| {
        (model.sense.sign() * costs[b]).total_cmp(&(model.sense.sign() * costs[a]))
    });
    let (worst, best) = (costs[order[0]], costs[order[costs.len() - 1]]);
    let (least, most) = (worst.min(best), worst.max(best));
    let (mut histogram, mut mean) = (vec![0.0; if most > least { BINS } else { 1 }], 0.0);
    for (cost, probability) in costs.iter().zip(&model.scenarios.probabilities) {
        let bin =
            (((cost - least) / (most - least) * BINS as f64) as usize).min(histogram.len() - 1);
        histogram[bin] += probability;
        mean += probability * cost;
    }
    let named = order
        .iter()
        .take(WORST_NAMED)
        .map(|&scenario| json!({"name": model.scenarios.name(scenario), "cost": costs[scenario]}));
    json!({"min": least, "max": most, "mean": mean, "histogram": histogram, "worst": named.collect::<Vec<_>>()})
}
