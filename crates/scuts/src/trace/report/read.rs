//! Reads a trace into the data of the page.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::trace::recorder::{FORMAT, VERSION};

/// The limit on the bytes of a line, so that a file that is no trace cannot fill the memory.
const LONGEST_LINE: u64 = 16 << 20;

/// One trace.
#[derive(Serialize, Default)]
pub struct Run {
    file: String,
    /// The time of the last event.
    seconds: f64,
    /// The last event of each kind that is not listed below.
    last: BTreeMap<String, Value>,
    /// The number of events of each kind.
    counts: BTreeMap<String, u64>,
    /// The time, the bound and the objective.
    progress: Vec<(f64, Option<f64>, Option<f64>)>,
    /// The time, the objective and the source.
    incumbents: Vec<(f64, f64, Option<String>)>,
    nodes: Vec<NodeRow>,
    /// The variables, scenarios and fates that the nodes refer to.
    words: Vec<String>,
    #[serde(skip)]
    word_indices: HashMap<String, usize>,
}

/// A node's parent, bound, fate, time, seconds and branching: variable, scenario, lower and upper bound.
/// Its id is its position.
type NodeRow = (
    Option<usize>,
    Option<f64>,
    usize,
    f64,
    f64,
    Option<(usize, Option<usize>, Option<f64>, Option<f64>)>,
);

#[derive(Deserialize)]
struct Head {
    event: String,
    time: f64,
}

#[derive(Deserialize)]
struct Node {
    id: usize,
    parent: Option<usize>,
    branching: Option<Branching>,
    bound: Option<f64>,
    fate: String,
    seconds: f64,
}

#[derive(Deserialize)]
struct Branching {
    variable: String,
    scenario: Option<String>,
    lower: Option<f64>,
    upper: Option<f64>,
}

#[derive(Deserialize)]
struct Figures {
    bound: Option<f64>,
    objective: Option<f64>,
    source: Option<String>,
}

/// Reads a trace. A last line that a kill has cut short is dropped with a warning.
pub fn run(path: &Path) -> Result<Run, String> {
    let shown = path.display();
    let unreadable = |error| format!("{shown}: cannot read the file: {error}");
    let mut reader = BufReader::new(File::open(path).map_err(unreadable)?);
    let name = path.file_name().unwrap_or_default();
    let mut run = Run {
        file: name.to_string_lossy().into_owned(),
        ..Run::default()
    };
    let mut line = Vec::new();
    for number in 1.. {
        line.clear();
        let mut limited = reader.by_ref().take(LONGEST_LINE);
        let length = limited.read_until(b'\n', &mut line).map_err(unreadable)?;
        if length == 0 {
            break;
        }
        let text = line.strip_prefix("\u{feff}".as_bytes());
        let text = text.unwrap_or(&line).trim_ascii();
        let is_last = !line.ends_with(b"\n") && (length as u64) < LONGEST_LINE;
        match serde_json::from_slice(text) {
            _ if text.is_empty() => {}
            Ok(event) => run
                .add(event)
                .map_err(|cause| format!("{shown}:{number}: {cause}"))?,
            Err(_) if run.counts.is_empty() => {
                return Err(format!("{shown}:{number}: {}", not_a_trace()));
            }
            Err(error) if is_last && error.is_eof() => {
                tracing::warn!("{shown}:{number}: the last line is cut short, and is left out")
            }
            Err(error) => {
                return Err(format!(
                    "{shown}:{number}:{}: the line is not a JSON object",
                    error.column()
                ));
            }
        }
    }
    if run.counts.is_empty() {
        return Err(format!("{shown}: the file is empty"));
    }
    Ok(run)
}

fn not_a_trace() -> String {
    format!(
        "this is not a trace, which starts with the format {FORMAT:?}; write one with scuts solve --trace"
    )
}

impl Run {
    fn add(&mut self, event: Value) -> Result<(), String> {
        if self.counts.is_empty() {
            if event["event"] != "start" || event["format"] != FORMAT {
                return Err(not_a_trace());
            } else if event["version"] != VERSION {
                return Err(format!(
                    "the trace has version {}, and this scuts reads version {VERSION}",
                    event["version"]
                ));
            }
        }
        let faulty = |error: serde_json::Error| format!("the event is malformed: {error}");
        let Head { event: kind, time } = Head::deserialize(&event).map_err(faulty)?;
        self.seconds = self.seconds.max(time);
        match kind.as_str() {
            "start" if !self.counts.is_empty() => {
                return Err("a second trace starts here; give each its own file".into());
            }
            "node" => self.add_node(Node::deserialize(&event).map_err(faulty)?, time)?,
            "progress" | "end" | "incumbent" => {
                let figures = Figures::deserialize(&event).map_err(faulty)?;
                if kind == "incumbent" {
                    self.incumbents
                        .extend(figures.objective.map(|value| (time, value, figures.source)));
                } else {
                    self.progress.push((time, figures.bound, figures.objective));
                }
            }
            _ => {}
        }
        *self.counts.entry(kind.clone()).or_default() += 1;
        if kind != "node" {
            self.last.insert(kind, event);
        }
        Ok(())
    }

    fn add_node(&mut self, node: Node, time: f64) -> Result<(), String> {
        let (expected, id) = (self.nodes.len(), node.id);
        if id != expected {
            return Err(format!("expected node {expected}, found node {id}"));
        } else if node.parent.is_some_and(|parent| parent >= node.id) {
            return Err(format!("node {} comes before its parent", node.id));
        }
        let branching = node.branching.map(|branching| {
            let variable = self.word(branching.variable);
            let scenario = branching.scenario.map(|scenario| self.word(scenario));
            (variable, scenario, branching.lower, branching.upper)
        });
        let (fate, seconds) = (self.word(node.fate), (node.seconds * 1e6).round() / 1e6);
        let row = (node.parent, node.bound, fate, time, seconds, branching);
        self.nodes.push(row);
        Ok(())
    }

    fn word(&mut self, word: String) -> usize {
        *self.word_indices.entry(word).or_insert_with_key(|word| {
            self.words.push(word.clone());
            self.words.len() - 1
        })
    }
}
