//! Headers that plainly say that their column holds the scenarios' names or probabilities.
//!
//! Each function takes a header in lower case.

const SCENARIO: &str =
    "scenario scenarios scen szenario scénario escenario cenário scenariusz сценарий シナリオ";
const NAME: &str = "name names id label no nr number nom nombre nome naam";
const PROBABILITY: &str = "probability probabilities wahrscheinlichkeit eintrittswahrscheinlichkeit \
    probabilité probabilidad probabilità probabilidade вероятность 確率 概率";
const PERCENT: &str = "percent percentage pct";
/// Words that leave a probability that of the scenario. `Failure probability` is a parameter.
const FILLERS: &str = "of the in occurrence p";

fn words(header: &str) -> impl Iterator<Item = &str> {
    header
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
}

fn is_among(word: &str, lists: &[&str]) -> bool {
    lists
        .iter()
        .flat_map(|list| list.split(' '))
        .any(|known| known == word)
}

/// Whether a header has one of the `key` words, and otherwise only `others`.
fn says(header: &str, key: &str, others: &[&str]) -> bool {
    words(header).all(|word| is_among(word, &[key]) || is_among(word, others))
        && words(header).any(|word| is_among(word, &[key]))
}

/// `Scenario`, `Scenario name`, `scenario_id`.
pub(super) fn says_name(header: &str) -> bool {
    header == "scenarioname" || says(header, SCENARIO, &[NAME])
}

/// `Scenario probability`, `Probability (%)`.
pub(super) fn says_probability(header: &str) -> bool {
    header == "scenarioprobability" || says(header, PROBABILITY, &[SCENARIO, PERCENT, FILLERS])
}

pub(super) fn says_percent(header: &str) -> bool {
    header.contains('%') || words(header).any(|word| is_among(word, &[PERCENT]))
}
