//! The stoch file, read as a list of independent sources of randomness.

use std::collections::{HashMap, HashSet};

use super::element::{Element, is_entry};
use crate::error::{Parsed, Position, fail, list, quote, suggest, suggest_or_list};
use crate::mps::cards::{Card, Cards, in_either_layout, keyword, number};
use crate::mps::matrix::Matrix;

const SECTIONS: [&str; 6] = ["SCENARIOS", "INDEP", "BLOCKS", "ENDATA", "STOCH", "NAME"];
const UNSUPPORTED: [&str; 7] = [
    "NODES", "DISTRIB", "SIMPLE", "ROBUST", "PLINQUAD", "CHANCE", "ICC",
];

/// Probabilities that sum to this make a whole distribution, if a rounded one.
const COMPLETE: f64 = 0.98;

/// How a random value meets the core file's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(super) enum Mode {
    #[default]
    Replace,
    Add,
    Multiply,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Law {
    Discrete,
    Normal { mean: f64, deviation: f64 },
    Uniform { low: f64, high: f64 },
}

/// The kind of a source of randomness, and the key that identifies a discrete one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Subject<'a> {
    Scenarios,
    Block(&'a str),
    Element(Element, Mode),
}

/// All the scenarios, a block, or one independent element.
pub(super) struct Source<'a> {
    pub subject: Subject<'a>,
    pub at: Position,
    pub mode: Mode,
    pub law: Law,
    /// A continuous source has one outcome, whose changes all take the value drawn.
    pub outcomes: Vec<Outcome>,
    pub changes: Vec<Change>,
}

pub(super) struct Outcome {
    pub probability: f64,
    /// The earlier outcome whose values it starts from, instead of the core's.
    pub parent: Option<usize>,
}

pub(super) struct Change {
    pub outcome: usize,
    pub element: Element,
    pub value: f64,
    pub line: u64,
}

#[derive(Default)]
pub(super) struct Stoch<'a> {
    pub sources: Vec<Source<'a>>,
    pub scenario_names: Vec<&'a str>,
    pub warnings: Vec<String>,
}

impl<'a> Stoch<'a> {
    /// Makes every scenario start from the core.
    pub fn forget_parents(&mut self) {
        let listed = self
            .sources
            .iter_mut()
            .filter(|source| source.subject == Subject::Scenarios);
        listed
            .flat_map(|source| &mut source.outcomes)
            .for_each(|outcome| outcome.parent = None);
    }

    /// The first scenario that leaves out an entry of its parent's, and so inherits it.
    pub fn first_heir(&self) -> Option<&'a str> {
        let source = self
            .sources
            .iter()
            .find(|source| source.subject == Subject::Scenarios)?;
        let mut entries = vec![HashSet::new(); source.outcomes.len()];
        for change in &source.changes {
            entries[change.outcome].insert(change.element);
        }
        let inherits = |(outcome, own): (&Outcome, &HashSet<Element>)| {
            outcome
                .parent
                .is_some_and(|parent| !entries[parent].is_subset(own))
        };
        let heir = source.outcomes.iter().zip(&entries).position(inherits)?;
        Some(self.scenario_names[heir])
    }
}

pub(super) fn parse<'a>(text: &'a str, core: &Matrix, periods: [&str; 2]) -> Parsed<Stoch<'a>> {
    in_either_layout(text, |cards| {
        let parser = Parser {
            core,
            periods,
            stoch: Stoch::default(),
            section: "",
            distribution: "",
            mode: Mode::Replace,
            current: None,
            sections: 0,
            discrete: HashMap::new(),
            scenarios: HashMap::new(),
        };
        parser.run(cards)
    })
}

/// The discrete source that further outcomes of a subject join.
#[derive(Clone, Copy)]
struct Listed {
    source: usize,
    /// The number of the section with its last outcome.
    section: usize,
    probability: f64,
}

struct Parser<'a, 'c> {
    core: &'c Matrix<'c>,
    periods: [&'c str; 2],
    stoch: Stoch<'a>,
    section: &'static str,
    distribution: &'static str,
    mode: Mode,
    /// The source of the last SC or BL card of this section.
    current: Option<usize>,
    /// The number of headers so far.
    sections: usize,
    discrete: HashMap<Subject<'a>, Listed>,
    scenarios: HashMap<&'a str, usize>,
}

impl<'a> Parser<'a, '_> {
    fn run(mut self, mut cards: Cards<'a>) -> Parsed<Stoch<'a>> {
        while let Some(card) = cards.next() {
            if self.core.is_comment(&card) {
                continue;
            }
            let is_name = |name: &str| self.core.is_name(name) || self.periods.contains(&name);
            let card = card.without_comment(2, is_name);
            if !self.header(&card)? {
                self.data(&card)?;
            } else if self.section == "ENDATA" {
                return match cards.find(|card| keyword(card.first(), &SECTIONS[..3]).is_some()) {
                    Some(late) => fail(late.at, format!("{} stands after ENDATA", late.first())),
                    None => Ok(self.stoch),
                };
            }
        }
        cards.truncated()
    }

    /// Opens a section if the card is a header.
    fn header(&mut self, card: &Card) -> Parsed<bool> {
        let word = card.first();
        let in_preamble = !SECTIONS[..3].contains(&self.section);
        if !in_preamble && card.fields().iter().skip(2).any(|f| number(f).is_some()) {
            return Ok(false);
        }
        if let Some(name) = keyword(word, &UNSUPPORTED) {
            let cause = format!("the section {name} is not supported");
            return fail(card.at, format!("{cause}; use SCENARIOS, INDEP or BLOCKS"));
        }
        let spelt_out = keyword(word, &["INDEPENDENT"]).map(|_| "INDEP");
        let Some(section) = keyword(word, &SECTIONS).or(spelt_out) else {
            if in_preamble || (!card.is_indented() && card.fields().len() <= 2) {
                let advice = suggest_or_list(word, &SECTIONS[..5]);
                return fail(card.at, format!("unknown section {}{advice}", quote(word)));
            }
            return Ok(false);
        };
        (self.section, self.current) = (section, None);
        (self.distribution, self.mode) = ("DISCRETE", Mode::Replace);
        self.sections += 1;
        if !SECTIONS[..3].contains(&section) {
            return Ok(true);
        }
        let laws: &[_] = match section {
            "INDEP" => &["DISCRETE", "NORMAL", "UNIFORM"],
            _ => &["DISCRETE"],
        };
        let card = card.without_comment(1, |_| false);
        for word in card.fields()[1..].iter().flat_map(|f| f.split_whitespace()) {
            match (word.to_ascii_uppercase().as_str(), keyword(word, laws)) {
                (_, Some(law)) => self.distribution = law,
                ("REPLACE", _) => self.mode = Mode::Replace,
                ("ADD", _) => self.mode = Mode::Add,
                ("MULTIPLY", _) => self.mode = Mode::Multiply,
                _ => {
                    let (word, laws) = (quote(word), laws.join(", "));
                    let message = format!(
                        "{section} {word} is not supported; {section} takes {laws}, and then \
                         REPLACE, ADD or MULTIPLY"
                    );
                    return fail(card.at, message);
                }
            }
        }
        Ok(true)
    }

    fn data(&mut self, card: &Card<'a>) -> Parsed<()> {
        let opens = |code: &str| {
            card.first().eq_ignore_ascii_case(code)
                && (card.fields().len() == 4 || !is_entry(self.core, card))
        };
        match self.section {
            "INDEP" => self.independent(card),
            "SCENARIOS" if opens("SC") => self.scenario(card),
            "BLOCKS" if opens("BL") => self.realisation(card),
            _ => self.entries(card),
        }
    }

    fn scenario(&mut self, card: &Card<'a>) -> Parsed<()> {
        let (name, parent, probability) = match *card.fields() {
            [_, name, parent, probability] | [_, name, parent, probability, _] => {
                (name, parent, probability)
            }
            // SCIP adds a lower bound on the scenario's cost, which only guides its search.
            [_, name, parent, probability, _, bound] if number(bound).is_some() => {
                (name, parent, probability)
            }
            _ => return card.expected("SC, a name, its parent, a probability and a period"),
        };
        let known = self.scenarios.get(parent).copied();
        if known.is_none()
            && !parent
                .trim_matches(['\'', '"'])
                .eq_ignore_ascii_case("ROOT")
        {
            let advice = suggest(parent, self.stoch.scenario_names.iter().copied());
            let advice = advice.unwrap_or("; a parent is ROOT or an earlier scenario".into());
            return fail(card.at, format!("unknown parent {}{advice}", quote(parent)));
        }
        self.period(card, card.fields().get(4))?;
        if self.scenarios.insert(name, self.scenarios.len()).is_some() {
            return fail(card.at, format!("duplicate scenario {}", quote(name)));
        }
        self.stoch.scenario_names.push(name);
        self.outcome(card, Subject::Scenarios, probability, known)
    }

    /// A block's later realisations list only what differs from its first.
    fn realisation(&mut self, card: &Card<'a>) -> Parsed<()> {
        let (name, period, probability) = match card.fields() {
            [_, name, period, probability] => (name, Some(period), probability),
            [_, name, probability] => (name, None, probability),
            _ => return card.expected("BL, a name, a period and a probability"),
        };
        self.period(card, period)?;
        let subject = Subject::Block(name);
        let parent = self.discrete.contains_key(&subject).then_some(0);
        self.outcome(card, subject, probability, parent)
    }

    fn entries(&mut self, card: &Card) -> Parsed<()> {
        let (element, start) = Element::leading(self.core, card)?;
        match card.fields()[start..] {
            [value] => self.change(card, element, value),
            [value, row, other] if element.row().is_some() => {
                self.change(card, element, value)?;
                self.change(card, Element::in_row(self.core, card, row)?, other)
            }
            _ => card.expected("a column or RHS and one or two pairs of a row and a value"),
        }
    }

    fn independent(&mut self, card: &Card) -> Parsed<()> {
        let (element, start) = Element::leading(self.core, card)?;
        let (first, period, second) = match &card.fields()[start..] {
            [first, period, second] => (first, Some(period), second),
            [first, second] => (first, None, second),
            _ => {
                let numbers = match self.distribution {
                    "DISCRETE" => "a value, a period and a probability",
                    "NORMAL" => "a mean, a period and a variance",
                    _ => "a lower end, a period and an upper end",
                };
                return card.expected(&format!("a column or RHS, a row, {numbers}"));
            }
        };
        self.period(card, period)?;
        let subject = Subject::Element(element, self.mode);
        if self.distribution == "DISCRETE" {
            self.outcome(card, subject, second, None)?;
            return self.change(card, element, first);
        }
        let law = match (self.distribution, card.finite(first)?, card.finite(second)?) {
            ("NORMAL", _, variance) if variance < 0.0 => {
                return fail(card.at, format!("the variance {variance} is negative"));
            }
            ("NORMAL", mean, variance) => Law::Normal {
                mean,
                deviation: variance.sqrt(),
            },
            (_, low, high) if low > high => {
                let message = format!("the lower end {low} is above the upper end {high}");
                return fail(card.at, message);
            }
            (_, low, high) => Law::Uniform { low, high },
        };
        let source = self.add_source(card, subject, law);
        self.add_outcome(source, 1.0, None);
        self.change(card, element, first)
    }

    /// With two stages a period says nothing that the rows and columns do not.
    fn period(&mut self, card: &Card, period: Option<&&str>) -> Parsed<()> {
        let Some(period) = period.filter(|period| !self.periods.contains(period)) else {
            return Ok(());
        };
        if keyword(period, &["1", "2"]).is_none() && number(period).is_some() {
            return fail(
                card.at,
                format!("expected a period, found {}", quote(period)),
            );
        }
        if self.stoch.warnings.is_empty() {
            let (line, period, known) = (card.at.line, quote(period), list(&self.periods));
            self.stoch.warnings.push(format!(
                "line {line} of the stoch file names the unknown period {period} (the time file \
                 has {known}); it is taken as the second stage"
            ));
        }
        Ok(())
    }

    /// Starts an outcome of a discrete source.
    fn outcome(
        &mut self,
        card: &Card,
        subject: Subject<'a>,
        probability: &str,
        parent: Option<usize>,
    ) -> Parsed<()> {
        let probability = card.finite(probability)?;
        if probability < 0.0 {
            let message = format!("the probability {probability} is negative");
            return fail(card.at, message);
        }
        // A later section that adds to a number, or multiplies it, is a distribution of its own.
        let may_repeat = matches!(subject, Subject::Element(_, Mode::Add | Mode::Multiply));
        let is_closed = |listed: &Listed| {
            may_repeat && listed.section != self.sections && listed.probability >= COMPLETE
        };
        let (source, sum) = match self
            .discrete
            .get(&subject)
            .filter(|listed| !is_closed(listed))
        {
            Some(listed) => (listed.source, listed.probability),
            None => (self.add_source(card, subject, Law::Discrete), 0.0),
        };
        let listed = Listed {
            source,
            section: self.sections,
            probability: sum + probability,
        };
        self.discrete.insert(subject, listed);
        let Source { mode, at, .. } = self.stoch.sources[source];
        if mode != self.mode {
            let cause = format!("this continues the distribution of line {}", at.line);
            let message = format!("{cause} under another of REPLACE, ADD and MULTIPLY");
            return fail(card.at, message);
        }
        self.add_outcome(source, probability, parent);
        Ok(())
    }

    fn add_source(&mut self, card: &Card, subject: Subject<'a>, law: Law) -> usize {
        self.stoch.sources.push(Source {
            subject,
            at: card.at,
            mode: self.mode,
            law,
            outcomes: Vec::new(),
            changes: Vec::new(),
        });
        self.stoch.sources.len() - 1
    }

    fn add_outcome(&mut self, source: usize, probability: f64, parent: Option<usize>) {
        self.current = Some(source);
        self.stoch.sources[source].outcomes.push(Outcome {
            probability,
            parent,
        });
    }

    fn change(&mut self, card: &Card, element: Element, value: &str) -> Parsed<()> {
        let Some(source) = self.current else {
            let code = if self.section == "BLOCKS" { "BL" } else { "SC" };
            return card.expected(&format!("a {code} line before the first entry"));
        };
        let is_limit = element
            .row()
            .is_none_or(|row| Some(row) != self.core.objective)
            && !matches!(element, Element::Coefficient(..) | Element::Fixed(_));
        let value = match is_limit && self.mode == Mode::Replace {
            true => card.number(value)?,
            false => card.finite(value)?,
        };
        let source = &mut self.stoch.sources[source];
        let outcome = source.outcomes.len() - 1;
        source.changes.extend(element.parts().map(|element| Change {
            outcome,
            element,
            value,
            line: card.at.line,
        }));
        Ok(())
    }
}
