//! Recourse that stays on the rank that found it, where the table is dealt. The checker runs there too.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use scuts_mip::phase;
use scuts_model::{Key, Model, Point, Values, check_chunk, check_from_chunks};

use super::Recourse;
use super::remote::Request;
use super::tasks::{Answer, Done};
use crate::progress::Tracker;

/// The number of the next point's recourse.
static NEXT_NUMBER: AtomicU64 = AtomicU64::new(0);

impl Recourse<'_> {
    /// Whether the ranks each hold only their own scenarios.
    pub(super) fn is_dealt(&self) -> bool {
        let table = &self.formulation.model().scenarios;
        table.values.holders().is_some()
    }

    /// Whether `complete` leaves the recourse on the ranks.
    pub(super) fn keeps_recourse(&self) -> bool {
        self.session.is_some() && self.is_dealt()
    }

    /// Has the ranks check what the last `complete` left them at `x`, and offers that to the tracker.
    /// Returns its value if it is feasible.
    pub(super) fn offer_dealt(&mut self, x: &[f64], tracker: &Tracker) -> Option<f64> {
        let _phase = phase!("check");
        let (searched, given) = (self.formulation.model(), tracker.model());
        let (session, number) = (
            self.session.take()?,
            NEXT_NUMBER.fetch_add(2, Ordering::Relaxed),
        );
        let request = |_| Request::Check {
            session: session.number(),
            x: x.to_vec(),
            number,
        };
        let (chunks, mut held) = ((0..self.chunks.len()).map(|chunk| (chunk, ())), None);
        let done = session.share(chunks.collect(), self.stop, request, |_| {
            let (done, values) = self.check_here(given, x, number).unzip();
            held = values;
            done.unwrap_or_default()
        });
        self.session = Some(session);
        let (_as_searched, recourse) = held?;
        let checked = done.into_iter().filter_map(|done| match done.2 {
            Answer::Checked(both) => Some(*both),
            _ => None,
        });
        let (inner, outer): (Vec<_>, Vec<_>) = checked.unzip();
        let inner = check_from_chunks(searched, x, inner).filter(|it| it.is_feasible())?;
        let value = given.sense.sign() * inner.objective;
        let first = x.to_vec();
        let point = searched.outward(Point {
            first,
            second: Vec::new(),
        });
        let outer = match outer.into_iter().collect() {
            Some(outer) => check_from_chunks(given, &point.first, outer)?,
            None => inner,
        };
        tracker.offer_dealt(point, recourse, outer);
        Some(value)
    }

    /// Checks this rank's chunks in the searched model, and in the user's if that is another.
    ///
    /// It offers their recourse in the terms of each, under `number` and the next. The first is for the
    /// ranks whose scenarios repeat this one's. Both stay on offer until rank 0 drops its own.
    pub fn check_here(
        &mut self,
        given: &Model,
        x: &[f64],
        number: u64,
    ) -> Option<(Vec<Done>, (Values, Values))> {
        let searched = self.formulation.model();
        let (holders, count) = (
            searched.scenarios.values.holders()?,
            searched.scenarios.len(),
        );
        let deal = |number, model: &Model, own| {
            let shape = (count, model.second.variables.len());
            Values::dealt(holders, Key::Recourse(number), shape, own)
        };
        let (chunks, found): (Vec<_>, Vec<_>) = std::mem::take(&mut self.found).into_iter().unzip();
        let found = deal(number, searched, join(found));
        let (width, twins) = (searched.second.variables.len(), &self.twins);
        let chunks: Vec<_> = chunks
            .into_iter()
            .map(|chunk| (chunk, self.scenarios_of(chunk)))
            .collect();
        let checked = chunks.into_par_iter().map(|(chunk, scenarios)| {
            let mut point = Point {
                first: x.to_vec(),
                second: Vec::with_capacity(scenarios.len() * width),
            };
            for scenario in scenarios.clone() {
                point
                    .second
                    .extend(&*found.row(twins.original(scenario), width));
            }
            let (inner, mut outer) = (check_chunk(searched, scenarios.clone(), &point), None);
            if !std::ptr::eq(&**searched, &**given) {
                point = searched.outward_in(scenarios.clone(), point);
                outer = Some(check_chunk(given, scenarios, &point));
            }
            (
                (chunk, 0, Answer::Checked((inner, outer).into())),
                point.second,
            )
        });
        let (done, recourse): (Vec<_>, Vec<_>) = checked.unzip();
        Some((done, (found, deal(number + 1, given, join(recourse)))))
    }
}

/// The parts in a row. Each is freed once it is copied.
fn join(parts: Vec<Vec<f64>>) -> Vec<f64> {
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    parts.into_iter().for_each(|part| all.extend(part));
    all
}
