//! The snapshots of a solve's searches, on their way to and from its checkpoint file.
//!
//! The supervisor asks for a snapshot and writes the file. A search hands over its tree between its
//! rounds, and its cuts also within a long node. Saving never changes its course.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use scuts_mip::{Archive, Snapshot, Source};
use scuts_model::{Model, Point};

use super::Tracker;
use crate::checkpoint::{Checkpoint, ensure_writable, fingerprint};
use crate::settings::{Settings, SolveError};

/// If no snapshot has come this long after the request, the incumbent and the bound are saved without it.
const PATIENCE: Duration = Duration::from_secs(1);

pub(crate) struct Journal {
    path: Option<PathBuf>,
    interval: Duration,
    is_resumed: bool,
    /// Whether a snapshot has been asked for and has not come.
    is_due: AtomicBool,
    /// Whether no cuts have come either.
    wants_cuts: AtomicBool,
    state: Mutex<State>,
}

struct State {
    saved: Checkpoint,
    /// Whether a snapshot has come since the file was written.
    is_fresh: bool,
    written: Instant,
    has_warned: bool,
}

impl Journal {
    /// Nothing if the settings neither save nor resume.
    pub fn open(model: &Model, settings: &Settings) -> Result<Option<Self>, SolveError> {
        if settings.checkpoint.is_none() && settings.resume.is_none() {
            return Ok(None);
        }
        let model = fingerprint(model);
        let resumed = settings
            .resume
            .as_deref()
            .map(|path| Checkpoint::read(path, model))
            .transpose()?;
        settings
            .checkpoint
            .as_deref()
            .map(ensure_writable)
            .transpose()?;
        let empty = Checkpoint {
            model,
            incumbent: None,
            bound: f64::NEG_INFINITY,
            searches: Vec::new(),
        };
        Ok(Some(Self {
            path: settings.checkpoint.clone(),
            interval: settings.checkpoint_interval,
            is_resumed: resumed.is_some(),
            is_due: AtomicBool::new(false),
            wants_cuts: AtomicBool::new(false),
            state: Mutex::new(State {
                saved: resumed.unwrap_or(empty),
                is_fresh: false,
                written: Instant::now(),
                has_warned: false,
            }),
        }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Drops the searches, whose bounds have been shown wrong.
    pub(super) fn forget(&self) {
        self.state().saved.searches.clear();
    }
}

impl Tracker {
    /// Takes a journal, with the incumbent and the bound that it holds.
    pub fn keeping(mut self, journal: Option<Journal>) -> Self {
        if let Some(journal) = journal.as_ref().filter(|journal| journal.is_resumed) {
            let saved = &mut journal.state().saved;
            let (nodes, cuts) = saved
                .searches
                .iter()
                .map(|search| search.1.size())
                .fold((0, 0), |sum, size| (sum.0 + size.0, sum.1 + size.1));
            tracing::info!("Checkpoint: resuming with {nodes} open nodes and {cuts} cuts");
            let found = saved
                .incumbent
                .take()
                .is_some_and(|(first, second)| self.offer_in_given_units(Point { first, second }));
            self.update(saved.bound, None, found.then_some(Source::Start));
        }
        self.journal = journal;
        self
    }

    pub fn is_resumed(&self) -> bool {
        self.journal
            .as_ref()
            .is_some_and(|journal| journal.is_resumed)
    }

    /// Where the searches of the current restatement keep their snapshots.
    pub fn shelf(&self) -> Option<Shelf<'_>> {
        self.journal.as_ref().map(|journal| Shelf {
            tracker: self,
            journal,
            model: fingerprint(&self.searched()),
        })
    }

    /// Asks for a snapshot once the interval has passed, and writes the file when it has come.
    pub fn save_if_due(&self) {
        let Some(journal) = self
            .journal
            .as_ref()
            .filter(|journal| journal.path.is_some())
        else {
            return;
        };
        let (is_fresh, age) = {
            let state = journal.state();
            (state.is_fresh, state.written.elapsed())
        };
        if is_fresh || age >= journal.interval.saturating_add(PATIENCE) {
            self.save();
        }
        if journal.state().written.elapsed() >= journal.interval {
            journal.is_due.store(true, Ordering::Relaxed);
            journal.wants_cuts.store(true, Ordering::Relaxed);
        }
    }

    /// Writes the checkpoint file, if there is one. A failure is told once, and the solve goes on.
    pub fn save(&self) {
        let Some((journal, path)) = self
            .journal
            .as_ref()
            .and_then(|journal| Some((journal, journal.path.as_ref()?)))
        else {
            return;
        };
        // The searches are taken first: the incumbent must be as good as any that they have pruned by.
        let mut checkpoint = {
            let mut state = journal.state();
            state.is_fresh = false;
            state.saved.clone()
        };
        checkpoint.incumbent = self
            .point_in_given_units()
            .map(|point| (point.first, point.second));
        // An infinite bound has yet to get its second opinion.
        checkpoint.bound = Some(self.state().incumbent.bound)
            .filter(|bound| bound.is_finite())
            .unwrap_or(f64::NEG_INFINITY);
        let written = checkpoint.write(path);
        let mut state = journal.state();
        state.written = Instant::now();
        if let Err(error) = written
            && !std::mem::replace(&mut state.has_warned, true)
        {
            tracing::warn!("cannot write the checkpoint {}: {error}", path.display());
        }
    }
}

/// The part of a journal that belongs to one restatement of the model.
pub(crate) struct Shelf<'a> {
    tracker: &'a Tracker,
    journal: &'a Journal,
    model: u64,
}

impl Shelf<'_> {
    fn latest(&self, fingerprint: u64) -> Option<Arc<Snapshot>> {
        let state = self.journal.state();
        let mut searches = state.saved.searches.iter();
        searches
            .find(|search| (search.0, search.1.fingerprint) == (self.model, fingerprint))
            .map(|search| search.1.clone())
    }

    fn replace(&self, mut snapshot: Snapshot) {
        if self.tracker.is_abandoned() {
            return;
        }
        snapshot.is_own = true;
        let mut state = self.journal.state();
        state.saved.searches.retain(|search| {
            (search.0, search.1.fingerprint) != (self.model, snapshot.fingerprint)
        });
        state.saved.searches.push((self.model, Arc::new(snapshot)));
        state.is_fresh = true;
        self.journal.wants_cuts.store(false, Ordering::Relaxed);
    }
}

impl Archive for Shelf<'_> {
    fn find(&self, fingerprint: u64) -> Option<Arc<Snapshot>> {
        self.latest(fingerprint).filter(|found| !found.is_own)
    }

    fn is_due(&self) -> bool {
        self.journal.is_due.load(Ordering::Relaxed)
    }

    fn keep(&self, snapshot: Snapshot) {
        self.replace(snapshot);
        self.journal.is_due.store(false, Ordering::Relaxed);
    }

    fn wants_cuts(&self) -> bool {
        self.journal.wants_cuts.load(Ordering::Relaxed)
    }

    fn keep_cuts(&self, root: Snapshot) {
        self.replace(match self.latest(root.fingerprint) {
            Some(earlier) => root.with_tree_of(&earlier),
            None => root,
        });
    }
}
