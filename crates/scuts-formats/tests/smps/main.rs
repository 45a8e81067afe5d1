//! The MPS, LP and SMPS readers, through the crate's interface.

mod files;
mod lp;
mod mps;
mod mutation;
mod public;
mod quadratic;
mod sampling;
mod stoch;

use std::fs;
use std::path::{Path, PathBuf};

use scuts_formats::{ReadError, Reading, Sample, read_model_as};
use scuts_model::{Model, Number, Role, Stage, Term};

const MPS: &str = include_str!("samples/mixed.mps");
const LP: &str = include_str!("samples/mixed.lp");
const CORE: &str = include_str!("samples/kiosk.cor");
const TIME: &str = include_str!("samples/kiosk.tim");
const STOCH: &str = include_str!("samples/kiosk.sto");

/// A scratch folder.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, impl AsRef<[u8]>)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, content) in files {
            fs::write(folder.path(name), content).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Result<Model, String> {
        self.sample(name, None)
    }

    /// An error is as a user in this folder would see it.
    fn sample(&self, name: &str, sample: Option<Sample>) -> Result<Model, String> {
        let folder = self.path("").display().to_string();
        read_sampled_model(&self.path(name), sample).map_err(|e| e.to_string().replace(&folder, ""))
    }
}

fn read_sampled_model(path: &Path, sample: Option<Sample>) -> Result<Model, ReadError> {
    let reading = Reading {
        sample,
        ..Reading::default()
    };
    read_model_as(path, reading)
}

fn sample(count: usize, seed: u64) -> Option<Sample> {
    let count = count.try_into().unwrap();
    Some(Sample { count, seed })
}

fn mps(text: impl AsRef<[u8]>) -> Result<Model, String> {
    Folder::with(&[("m.mps", text)]).read("m.mps")
}

fn lp(text: impl AsRef<[u8]>) -> Result<Model, String> {
    Folder::with(&[("m.lp", text)]).read("m.lp")
}

fn trio<T: AsRef<[u8]>>(core: T, time: T, stoch: T) -> Folder {
    Folder::with(&[("m.cor", core), ("m.tim", time), ("m.sto", stoch)])
}

fn smps(core: &str, time: &str, stoch: &str) -> Result<Model, String> {
    trio(core, time, stoch).read("m.cor")
}

/// The kiosk with these sections as its stoch file; `;` starts an indented line.
fn kiosk(sections: &str) -> Folder {
    let stoch = format!("STOCH\n{}\nENDATA\n", sections.replace(';', "\n"));
    trio(CORE, TIME, &stoch)
}

#[track_caller]
fn edit(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "the sample has no {from}");
    text.replacen(from, to, 1)
}

/// The sample in the free layout, with one space between fields.
fn free(text: &str) -> String {
    let line = |line: &str| {
        let indent = if line.starts_with(' ') { " " } else { "" };
        let fields: Vec<_> = line.split_whitespace().collect();
        format!("{indent}{}\n", fields.join(" "))
    };
    text.lines().map(line).collect()
}

/// Each line of `cases` is `text | its replacement | a part of the error`, for the sample in the
/// free layout. `~` is a line break.
#[track_caller]
fn assert_refusals(sample: &str, read: impl Fn(&str) -> Result<Model, String>, cases: &str) {
    let mut wrong = Vec::new();
    for case in cases.trim().lines() {
        let parts = case.split('|').map(|part| part.trim().replace('~', "\n"));
        let [from, to, expected] = &parts.collect::<Vec<_>>()[..] else {
            panic!("malformed case {case}");
        };
        let error = read(&edit(&free(sample), from, to)).err();
        if !error.as_ref().is_some_and(|error| error.contains(expected)) {
            wrong.push(format!("{case}\n    gave {error:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// A stage as lines of algebra. A column of the table shows as its name in brackets.
fn algebra(model: &Model, stage: &Stage) -> Vec<String> {
    let number = |number: Number| match number {
        Number::Fixed(value) => value.to_string(),
        Number::Column(column) => format!("[{}]", model.scenarios.columns[column]),
    };
    let sum = |terms: &[Term]| {
        let name = |term: &Term| &model.variable(term.variable).name;
        let terms = terms
            .iter()
            .map(|t| format!("{} {}", number(t.coefficient), name(t)));
        terms.collect::<Vec<_>>().join(" + ")
    };
    let within =
        |lower, body: &str, upper| format!("{} <= {body} <= {}", number(lower), number(upper));
    let cost = &stage.objective;
    let mut lines = vec![format!("{} + {}", sum(&cost.terms), number(cost.constant))];
    for variable in &stage.variables {
        let body = format!("{:?} {}", variable.kind, variable.name);
        lines.push(within(variable.lower, &body, variable.upper));
    }
    for row in &stage.constraints {
        lines.push(within(row.lower, &sum(&row.terms), row.upper));
    }
    for norm in &stage.norms {
        let Role::AtMost(limit) = &norm.role else {
            panic!("MPS has no norms in the objective");
        };
        let rows: Vec<_> = norm.rows.iter().map(|row| sum(&row.terms)).collect();
        lines.push(format!(
            "|{}|_{} <= {}",
            rows.join(", "),
            norm.p,
            sum(&limit.terms)
        ));
    }
    lines
}

/// One column of the scenario table.
#[track_caller]
fn column(model: &Model, name: &str) -> Vec<f64> {
    let table = &model.scenarios;
    let index = table.columns.iter().position(|column| column == name);
    let index = index.unwrap_or_else(|| panic!("no {name} in {:?}", table.columns));
    (0..table.len())
        .map(|s| table.parameters(s)[index])
        .collect()
}
