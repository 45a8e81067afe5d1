//! The joint distribution of the random elements: counted, then listed in full or sampled.

use std::collections::HashMap;

use scuts_model::{INFINITE_BOUND, memory, rescale_probabilities};

use super::element::Element;
use super::stoch::{Law, Mode, Source, Subject};
use crate::error::{Parsed, Position, fail, quote};
use crate::limits;
use crate::mps::cards::line;
use crate::mps::matrix::Matrix;
use crate::sample::{Draws, Sample, Weights};

const SAMPLE_HINT: &str = "draw scenarios from it with --sample N --seed S";

/// A random element.
pub(super) struct Parameter {
    pub element: Element,
    /// Its first mention.
    pub at: Position,
    /// Its value in the core file.
    pub base: f64,
    /// Whether it can take more than one value.
    pub varies: bool,
}

/// An element's parameter, with the last factor to set it and its place in that factor.
type Enrolled = (usize, Option<(usize, usize)>);

/// A source with its inheritance resolved: a dense row of values for each outcome.
struct Factor {
    at: Position,
    mode: Mode,
    law: Law,
    parameters: Vec<usize>,
    probabilities: Vec<f64>,
    values: Vec<f64>,
}

impl Factor {
    fn apply(&self, outcome: usize, scenario: &mut [f64]) {
        let values = &self.values[outcome * self.parameters.len()..];
        self.combine(values.iter().copied(), scenario);
    }

    fn combine(&self, values: impl Iterator<Item = f64>, scenario: &mut [f64]) {
        for (&parameter, value) in self.parameters.iter().zip(values) {
            match self.mode {
                Mode::Replace => scenario[parameter] = value,
                Mode::Add => scenario[parameter] += value,
                Mode::Multiply => scenario[parameter] *= value,
            }
        }
    }
}

/// A product of independent factors, which apply to the core's values in the file's order.
#[derive(Default)]
pub(super) struct Distribution {
    pub parameters: Vec<Parameter>,
    pub warnings: Vec<String>,
    factors: Vec<Factor>,
}

impl Distribution {
    pub fn new(core: &Matrix, sources: Vec<Source>, memory_limit: Option<u64>) -> Parsed<Self> {
        let mut distribution = Self::default();
        let mut index = HashMap::new();
        let mut cells = 0;
        for source in sources {
            let mut factor = Factor {
                at: source.at,
                mode: source.mode,
                law: source.law,
                parameters: Vec::new(),
                probabilities: distribution.probabilities(core, &source)?,
                values: Vec::new(),
            };
            let slots = distribution.enrol(core, &source, &mut index, &mut factor.parameters)?;
            cells += factor.parameters.len() as u128 * source.outcomes.len() as u128;
            if cells > limits::EXPANDED_VALUES as u128 {
                let most = limits::EXPANDED_VALUES;
                let cause = "the outcomes times their random elements exceed the limit of";
                return fail(source.at, format!("{cause} {most} values"));
            }
            let bytes = (factor.parameters.len() * source.outcomes.len() * size_of::<f64>()) as u64;
            if let Some(shortage) = memory::shortage(bytes, memory_limit) {
                let advice = "list fewer outcomes, or allow more memory";
                return fail(
                    source.at,
                    format!("the table of these outcomes {shortage}; {advice}"),
                );
            }
            distribution.tabulate(core, &source, &slots, &mut factor)?;
            distribution.factors.push(factor);
        }
        let warnings = &mut distribution.warnings;
        if let [first, _, ..] = &warnings[..] {
            let more = warnings.len() - 1;
            let noun = if more == 1 {
                "distribution"
            } else {
                "distributions"
            };
            *warnings = vec![format!("{first}, as were those of {more} other {noun}")];
        }
        Ok(distribution)
    }

    fn probabilities(&mut self, core: &Matrix, source: &Source) -> Parsed<Vec<f64>> {
        let mut probabilities: Vec<_> = source.outcomes.iter().map(|o| o.probability).collect();
        let subject = match source.subject {
            Subject::Scenarios => "the scenario probabilities".to_owned(),
            Subject::Block(name) => format!("the probabilities of block {}", quote(name)),
            Subject::Element(e, _) => format!("the probabilities of {}", e.describe(core)),
        };
        match rescale_probabilities(&mut probabilities, &subject, &mut self.warnings) {
            Ok(()) => Ok(probabilities),
            Err(error) => fail(source.at, error.message),
        }
    }

    /// Lists the parameters of a source in `own`, and returns each change's place among them.
    fn enrol(
        &mut self,
        core: &Matrix,
        source: &Source,
        index: &mut HashMap<Element, Enrolled>,
        own: &mut Vec<usize>,
    ) -> Parsed<Vec<usize>> {
        let factor = self.factors.len();
        let mut slots = Vec::with_capacity(source.changes.len());
        for change in &source.changes {
            let (element, at) = (change.element, line(change.line));
            let (parameter, last) = index.entry(element).or_insert_with(|| {
                self.parameters.push(Parameter {
                    element,
                    at,
                    base: element.core_value(core),
                    varies: false,
                });
                (self.parameters.len() - 1, None)
            });
            let known = &self.parameters[*parameter];
            match (*last, source.mode) {
                (Some((by, slot)), _) if by == factor => {
                    slots.push(slot);
                    continue;
                }
                (Some(_), Mode::Replace) => {
                    let (name, first) = (element.describe(core), known.at.line);
                    let cause = format!("{name} already has a distribution, on line {first}");
                    return fail(at, format!("{cause}; a second may only ADD or MULTIPLY"));
                }
                (None, Mode::Add | Mode::Multiply) if known.base.abs() >= INFINITE_BOUND => {
                    let cause = format!("{} is infinite in the core file", element.describe(core));
                    return fail(at, format!("{cause}, so it can only be replaced"));
                }
                _ => {}
            }
            *last = Some((factor, own.len()));
            slots.push(own.len());
            own.push(*parameter);
        }
        Ok(slots)
    }

    fn tabulate(
        &mut self,
        core: &Matrix,
        source: &Source,
        slots: &[usize],
        factor: &mut Factor,
    ) -> Parsed<()> {
        let width = factor.parameters.len();
        let neutral = |&parameter: &usize| match source.mode {
            Mode::Replace => self.parameters[parameter].base,
            Mode::Add => 0.0,
            Mode::Multiply => 1.0,
        };
        let root: Vec<_> = factor.parameters.iter().map(neutral).collect();
        let values = &mut factor.values;
        values.reserve_exact(width * source.outcomes.len());
        let mut set_by = vec![usize::MAX; width];
        let mut changes = source.changes.iter().zip(slots).peekable();
        for (number, outcome) in source.outcomes.iter().enumerate() {
            match outcome.parent {
                Some(parent) => values.extend_from_within(parent * width..(parent + 1) * width),
                None => values.extend_from_slice(&root),
            }
            while let Some((change, &slot)) = changes.next_if(|(c, _)| c.outcome == number) {
                let old = std::mem::replace(&mut values[number * width + slot], change.value);
                let repeated = std::mem::replace(&mut set_by[slot], number) == number;
                if repeated && (old != change.value || source.mode != Mode::Replace) {
                    let name = change.element.describe(core);
                    let message = format!("{name} is given twice in one scenario or realisation");
                    return fail(line(change.line), message);
                }
            }
            for (slot, &parameter) in factor.parameters.iter().enumerate() {
                self.parameters[parameter].varies |=
                    source.law != Law::Discrete || values[number * width + slot] != values[slot];
            }
        }
        Ok(())
    }

    /// The parameters when every factor has its first outcome.
    pub fn first_scenario(&self) -> Vec<f64> {
        let mut scenario = self.base();
        self.factors.iter().for_each(|f| f.apply(0, &mut scenario));
        scenario
    }

    fn base(&self) -> Vec<f64> {
        self.parameters.iter().map(|p| p.base).collect()
    }

    /// The number of scenarios, if a table of them with this many columns is within the limits.
    pub fn count(&self, columns: usize, sample: Option<Sample>) -> Parsed<usize> {
        // Also bounds the work, where many factors set few columns.
        let work = self.factors.iter().map(|f| f.parameters.len().max(1)).sum();
        let width = columns.max(work);
        if let Some(sample) = sample {
            return sample.within_limits(width);
        }
        if let Some(factor) = self.factors.iter().find(|f| f.law != Law::Discrete) {
            let message = format!("the distribution is continuous; {SAMPLE_HINT}");
            return fail(factor.at, message);
        }
        let sizes = || self.factors.iter().map(|factor| factor.probabilities.len());
        let most = limits::most_scenarios(width);
        let shown = match sizes().try_fold(1_usize, usize::checked_mul) {
            Some(count) if count <= most => return Ok(count),
            Some(count) => count.to_string(),
            None => {
                let digits: f64 = sizes().map(|size| (size as f64).log10()).sum();
                format!(
                    "about {:.1}e{}",
                    10_f64.powf(digits.fract()),
                    digits.floor()
                )
            }
        };
        let message = format!(
            "the distribution has {shown} scenarios, and the limit is {most} for {width} random \
             elements; {SAMPLE_HINT}"
        );
        fail(None, message)
    }

    /// Visits every scenario's probability and parameters. The last factor changes fastest.
    pub fn enumerate(&self, mut visit: impl FnMut(f64, &[f64])) {
        let base = self.base();
        let mut scenario = base.clone();
        let mut outcomes = vec![0; self.factors.len()];
        loop {
            scenario.copy_from_slice(&base);
            let mut probability = 1.0;
            for (factor, &outcome) in self.factors.iter().zip(&outcomes) {
                factor.apply(outcome, &mut scenario);
                probability *= factor.probabilities[outcome];
            }
            visit(probability, &scenario);
            // No `fill(0)` of the later outcomes: Rust 1.95 with link-time optimisation can drop that, as if they were still zero.
            let mut digits = outcomes.iter_mut().zip(&self.factors).rev();
            let has_next = digits.any(|(outcome, factor)| {
                *outcome = (*outcome + 1) % factor.probabilities.len();
                *outcome > 0
            });
            if !has_next {
                return;
            }
        }
    }

    /// Visits independent draws, each with the same probability.
    pub fn sample(&self, sample: Sample, mut visit: impl FnMut(f64, &[f64])) {
        let base = self.base();
        let mut scenario = base.clone();
        let weights = self.factors.iter().map(|f| Weights::new(&f.probabilities));
        let weights: Vec<_> = weights.collect();
        for index in 0..sample.count.get() {
            let mut draws = Draws::new(sample.seed, index);
            scenario.copy_from_slice(&base);
            for (factor, weights) in self.factors.iter().zip(&weights) {
                let value = match factor.law {
                    Law::Discrete => {
                        factor.apply(draws.outcome(weights), &mut scenario);
                        continue;
                    }
                    Law::Normal { mean, deviation } => mean + deviation * draws.normal(),
                    Law::Uniform { low, high } => low + (high - low) * draws.unit(),
                };
                factor.combine(std::iter::repeat(value), &mut scenario);
            }
            visit(sample.probability(), &scenario);
        }
    }
}
