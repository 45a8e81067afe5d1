//! The paper's ImprG and R, and the four values of an instance that they come from.
//!
//! A solve only brackets a value. A percentage is left out if the brackets leave it in doubt.

use super::journal::{Record, is_finished};
use super::worker::{Job, TIGHT_GAP};

/// The solves for V_mip, V_pcut, V_cp and V_approx, from which the percentages are computed.
pub const REFERENCES: [Job; 4] = [
    Job::Optimum,
    Job::CutRelaxation,
    Job::PlainRelaxation,
    Job::Approximation,
];

/// ImprG and 100 V_pcut / V_mip are left out if their error may exceed this many percentage points.
const MAX_IMPROVEMENT_ERROR: f64 = 0.5;
/// The same limit for R. It is small enough to tell the paper's R = 99.99 from 100.
const MAX_APPROXIMATION_ERROR: f64 = 0.002;

/// A value, and the most by which it can be off.
#[derive(Debug, Clone, Copy)]
pub struct Bracket {
    value: f64,
    error: f64,
}

impl Bracket {
    /// What a solve of a minimisation says of its optimum, even if it stopped at a limit.
    pub fn of_optimum(objective: Option<f64>, bound: Option<f64>) -> Option<Self> {
        let value = objective?;
        let error = (value - bound?).abs();
        Some(Self { value, error })
    }

    /// What `with-scuts` says of V_approx: if it finished, its bound is within its gap of that.
    pub fn of_approximation(
        status: &str,
        objective: Option<f64>,
        bound: Option<f64>,
        gap: f64,
    ) -> Option<Self> {
        let value = bound.filter(|_| is_finished(status))?;
        let open = objective.map_or(f64::INFINITY, |objective| (objective - value).abs());
        let error = (gap * value.abs()).max(TIGHT_GAP).min(open);
        Some(Self { value, error })
    }

    /// Whether a solve at the tight gap could add nothing.
    pub fn is_tight(self) -> bool {
        self.error <= TIGHT_GAP * self.value.abs().max(1.0)
    }
}

/// What is known of one instance.
#[derive(Default)]
pub struct References {
    /// In the order of [`REFERENCES`].
    brackets: [Option<Bracket>; 4],
    sought: [bool; 4],
}

fn place(job: Job) -> usize {
    REFERENCES.iter().take_while(|&&other| other != job).count()
}

impl References {
    /// Gathers what the records of an instance hold and what their own solves prove.
    pub fn gather<'a>(records: impl Iterator<Item = &'a Record>) -> Self {
        let mut values = Self::default();
        for record in records {
            let kept = [
                record.v_mip.zip(record.v_mip_error),
                record.v_pcut.zip(record.v_pcut_error),
                record.v_cp.zip(record.v_cp_error),
                record.v_approx.zip(record.v_approx_error),
            ];
            for (job, kept) in REFERENCES.into_iter().zip(kept) {
                values.offer(job, kept.map(|(value, error)| Bracket { value, error }));
                if record.sought.split(' ').any(|name| name == job.name()) {
                    values.mark_sought(job);
                }
            }
            let (objective, bound) = (record.objective, record.bound);
            // V_mip never comes from the method that R judges.
            if record.method == Job::WithScuts.name() {
                let gap = scuts_stochastic::Settings::default().gap;
                let bracket = Bracket::of_approximation(&record.status, objective, bound, gap);
                values.offer(Job::Approximation, bracket);
            } else {
                values.offer(Job::Optimum, Bracket::of_optimum(objective, bound));
            }
        }
        values
    }

    pub fn get(&self, job: Job) -> Option<Bracket> {
        self.brackets[place(job)]
    }

    /// Keeps the more precise bracket.
    pub fn offer(&mut self, job: Job, bracket: Option<Bracket>) {
        let both = self.get(job).into_iter().chain(bracket);
        self.brackets[place(job)] = both.min_by(|a, b| a.error.total_cmp(&b.error));
    }

    pub fn is_sought(&self, job: Job) -> bool {
        self.sought[place(job)]
    }

    pub fn mark_sought(&mut self, job: Job) {
        self.sought[place(job)] = true;
    }

    /// ImprG = 100 (V_pcut - V_cp) / (V_mip - V_cp).
    fn improvement(&self) -> Option<f64> {
        let [mip, pcut, cp, _] = self.brackets;
        let (mip, pcut, cp) = (mip?, pcut?, cp?);
        let gap = mip.value - cp.value;
        let error = 100.0 * (mip.error + pcut.error + cp.error);
        (gap > TIGHT_GAP * mip.value.abs().max(1.0) && error <= MAX_IMPROVEMENT_ERROR * gap)
            .then(|| 100.0 * (pcut.value - cp.value) / gap)
    }

    /// 100 V / V_mip for a lower bound V, written so that it is also below 100 when V_mip < 0.
    fn share(&self, job: Job, max_error: f64) -> Option<f64> {
        let (mip, lower) = (self.get(Job::Optimum)?, self.get(job)?);
        let size = mip.value.abs();
        (100.0 * (mip.error + lower.error) < max_error * size)
            .then(|| 100.0 * (1.0 - (mip.value - lower.value) / size))
    }

    /// Puts the values and the percentages in a record of the instance.
    pub fn write(&self, record: &mut Record) {
        let pair = |job| self.get(job).map(|it| (it.value, it.error)).unzip();
        (record.v_cp, record.v_cp_error) = pair(Job::PlainRelaxation);
        (record.v_pcut, record.v_pcut_error) = pair(Job::CutRelaxation);
        (record.v_mip, record.v_mip_error) = pair(Job::Optimum);
        (record.v_approx, record.v_approx_error) = pair(Job::Approximation);
        // Further digits are below the tight gap.
        let rounded = |percent: f64| (percent * 1e4).round() / 1e4 + 0.0;
        record.improvement_percent = self.improvement().map(rounded);
        record.approximation_percent =
            (self.share(Job::Approximation, MAX_APPROXIMATION_ERROR)).map(rounded);
        record.relaxation_percent =
            (self.share(Job::CutRelaxation, MAX_IMPROVEMENT_ERROR)).map(rounded);
        let sought = REFERENCES.into_iter().filter(|&job| self.is_sought(job));
        record.sought = sought.map(Job::name).collect::<Vec<_>>().join(" ");
    }
}

/// Two solves of an instance of which the first's bound is above the second's objective.
pub fn contradiction<'a>(records: &[&'a Record]) -> Option<(&'a str, &'a str)> {
    let mut pairs = (records.iter()).flat_map(|a| records.iter().map(move |b| (a, b)));
    pairs.find_map(|(a, b)| {
        let (bound, objective) = a.bound.zip(b.objective)?;
        // The checker lets a point violate a row slightly, which can gain it a little.
        let slack = 10.0 * TIGHT_GAP * objective.abs().max(1.0);
        (bound > objective + slack).then_some((a.method.as_str(), b.method.as_str()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ImprG and R from V_mip, V_pcut, V_cp and V_approx.
    fn percentages(values: [f64; 4], error: f64) -> (Option<f64>, Option<f64>) {
        let values = References {
            brackets: values.map(|value| Some(Bracket { value, error })),
            ..References::default()
        };
        let mut record = Record::default();
        values.write(&mut record);
        (record.improvement_percent, record.approximation_percent)
    }

    #[test]
    fn percentages_read_the_same_for_either_sign() {
        let expected = (Some(75.0), Some(99.5));
        assert_eq!(percentages([200.0, 190.0, 160.0, 199.0], 0.0), expected);
        assert_eq!(percentages([-200.0, -210.0, -240.0, -201.0], 0.0), expected);
    }

    #[test]
    fn noise_is_not_reported() {
        assert_eq!(
            percentages([200.0, 199.99, 199.9, 199.99], 0.02),
            (None, None)
        );
        assert_eq!(percentages([0.0; 4], 0.0), (None, None));
    }
}
