//! The time that a solve spends in each of its phases.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Instant;

use tracing::level_filters::LevelFilter;
use tracing::span::Id;
use tracing::{Metadata, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

/// Times the phases, which are the solver's [`tracing`] spans. Clones share the times.
#[derive(Debug, Clone, Default)]
pub struct Stopwatch(Arc<Mutex<Phases>>);

impl Stopwatch {
    /// The layer that feeds it.
    pub fn layer<S: Subscriber + for<'a> LookupSpan<'a>>(&self) -> impl Layer<S> + use<S> {
        let spans = filter_fn(|it: &Metadata<'_>| it.is_span());
        Spans(self.clone()).with_filter(spans.with_max_level_hint(LevelFilter::DEBUG))
    }

    /// The seconds so far in each phase, without those in the phases inside it, summed over the threads.
    pub fn seconds(&self) -> BTreeMap<&'static str, f64> {
        self.phases().seconds()
    }

    fn phases(&self) -> MutexGuard<'_, Phases> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Spans(Stopwatch);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Spans {
    fn on_enter(&self, id: &Id, context: Context<'_, S>) {
        if let Some(span) = context.span(id) {
            self.0.phases().stack().push(span.name());
        }
    }

    fn on_exit(&self, _: &Id, _: Context<'_, S>) {
        self.0.phases().stack().pop();
    }
}

/// Charges each thread's time to the innermost phase that it is in.
#[derive(Debug, Default)]
pub(super) struct Phases {
    charged: BTreeMap<&'static str, f64>,
    /// The phases that each thread is in, and when its time was last charged.
    threads: HashMap<ThreadId, (Vec<&'static str>, Instant)>,
}

impl Phases {
    /// The phases that this thread is in, once its time so far is charged.
    pub fn stack(&mut self) -> &mut Vec<&'static str> {
        let now = Instant::now();
        let (stack, since) = self
            .threads
            .entry(thread::current().id())
            .or_insert((Vec::new(), now));
        let elapsed = now - std::mem::replace(since, now);
        if let Some(phase) = stack.last() {
            *self.charged.entry(phase).or_default() += elapsed.as_secs_f64();
        }
        stack
    }

    pub fn seconds(&self) -> BTreeMap<&'static str, f64> {
        let mut seconds = self.charged.clone();
        for (stack, since) in self.threads.values() {
            if let Some(phase) = stack.last() {
                *seconds.entry(phase).or_default() += since.elapsed().as_secs_f64();
            }
        }
        seconds
    }
}
