//! The paper's layout, as text and as Markdown. Under each of our rows stand the paper's.

use comfy_table::{CellAlignment, Table, presets};

use super::journal::Record;
use super::paper::{self, Printed};
use super::results::{Cell, Results, label, printed_time};
use super::rows::Row;
use super::worker::Job;

/// The columns before this one hold words, and are aligned left.
const FIRST_FIGURE: usize = 3;

#[derive(Clone, Copy)]
enum Column {
    Number,
    Source,
    Instance,
    Scenarios,
    Distributions,
    Integers(Job),
    Constraints,
    Cuts(Job),
    Time(Job),
    Nodes(Job),
    Improvement,
    Approximation,
    Relaxation,
}

fn columns(results: &Results) -> Vec<Column> {
    use Column::*;
    let mut columns = vec![Number, Source, Instance, Scenarios];
    if (results.rows.iter()).any(|row| row.recipe.distributions.is_some()) {
        columns.push(Distributions);
    }
    for &job in &results.methods {
        match job {
            Job::NoScut => columns.extend([Integers(job), Constraints]),
            Job::WithScuts => columns.extend([Integers(job), Cuts(job)]),
            _ => {}
        }
        columns.extend([Time(job), Nodes(job)]);
    }
    if results.methods != [Job::Auto] {
        columns.extend([Improvement, Approximation]);
        columns.extend(paper::is_facility(results.plan.table).then_some(Relaxation));
    }
    columns
}

impl Column {
    fn method(self) -> Option<Job> {
        match self {
            Self::Integers(job) | Self::Cuts(job) | Self::Time(job) | Self::Nodes(job) => Some(job),
            Self::Constraints => Some(Job::NoScut),
            _ => None,
        }
    }

    fn heading(self) -> &'static str {
        match self {
            Self::Number => "Row",
            Self::Source => "From",
            Self::Instance => "Instance",
            Self::Scenarios => "Scen.",
            Self::Distributions => "Distr.",
            Self::Integers(_) => "#IVar",
            Self::Constraints => "#LCon",
            Self::Cuts(_) => "#Cuts",
            Self::Time(Job::NoScut) => "T-EF",
            Self::Time(Job::WithScuts) => "T-EFC",
            Self::Time(Job::Benders) => "T-BDC",
            Self::Time(_) => "T-auto",
            Self::Nodes(_) => "Nodes",
            Self::Improvement => "ImprG%",
            Self::Approximation => "R%",
            Self::Relaxation => "Vpcut/Vmip%",
        }
    }

    fn ours(self, results: &Results, row: &Row) -> String {
        let cell = match self.method() {
            Some(job) => results.cell(row, job),
            None => results.instances(row),
        };
        let mean = |decimals: usize, figure: fn(&Record) -> Option<f64>| match cell.mean(figure) {
            Some(mean) => format!("{mean:.decimals$}"),
            None if cell.0.is_empty() => String::new(),
            None => "-".into(),
        };
        match self {
            Self::Number => row.number.to_string(),
            Self::Source => "scuts".into(),
            Self::Instance => row.instance.clone(),
            Self::Scenarios => row.recipe.scenarios.to_string(),
            Self::Distributions => optional(row.recipe.distributions),
            Self::Integers(_) => mean(0, |it| Some(it.integer_variables? as f64)),
            Self::Constraints => mean(0, |it| Some(it.constraints? as f64)),
            Self::Cuts(_) => mean(0, |it| Some(it.cuts? as f64)),
            Self::Time(_) => time(&cell),
            Self::Nodes(_) => {
                let nodes = mean(0, |it| Some(it.nodes? as f64));
                let is_cut_short = !cell.marks().is_empty() && nodes != "-";
                format!("{}{nodes}", if is_cut_short { ">" } else { "" })
            }
            Self::Improvement => mean(2, |it| it.improvement_percent),
            Self::Approximation => mean(3, |it| it.approximation_percent),
            Self::Relaxation => mean(2, |it| it.relaxation_percent),
        }
    }

    fn printed(self, printed: &Printed) -> String {
        match self {
            Self::Source => "paper".into(),
            Self::Instance => printed.instance.clone(),
            Self::Scenarios => printed.scenarios.to_string(),
            Self::Distributions => optional(printed.distributions),
            Self::Integers(Job::NoScut) => printed.no_scut_integers.clone(),
            Self::Integers(_) => printed.with_scuts_integers.clone(),
            Self::Constraints => printed.constraints.clone(),
            Self::Cuts(_) => printed.cuts.clone(),
            Self::Time(job) => printed_time(printed, job).into(),
            Self::Improvement if printed.improvement_percent.is_empty() => "-".into(),
            Self::Improvement => printed.improvement_percent.clone(),
            Self::Number | Self::Nodes(_) | Self::Approximation | Self::Relaxation => String::new(),
        }
    }
}

fn optional(count: Option<usize>) -> String {
    count.map(|count| count.to_string()).unwrap_or_default()
}

/// `1.25`, `TL`, or `1.25 (2 TL)` if only some seeds finished.
fn time(cell: &Cell) -> String {
    let mut marks = cell.marks();
    marks.sort_unstable();
    let kinds = marks.chunk_by(|a, b| a == b);
    let Some(seconds) = cell.seconds() else {
        return kinds.map(|kind| kind[0]).collect::<Vec<_>>().join("/");
    };
    let decimals = if seconds < 1.0 { 3 } else { 2 };
    let kinds = kinds.map(|kind| format!(" ({} {})", kind.len(), kind[0]));
    format!("{seconds:.decimals$}{}", kinds.collect::<String>())
}

fn lines(results: &Results, columns: &[Column]) -> Vec<Vec<String>> {
    let mut lines = Vec::new();
    for row in &results.rows {
        lines.push(columns.iter().map(|it| it.ours(results, row)).collect());
        for printed in &row.printed {
            lines.push(columns.iter().map(|it| it.printed(printed)).collect());
        }
    }
    lines
}

fn notes(results: &Results) -> Vec<String> {
    let mut notes = Vec::new();
    for row in &results.rows {
        let note = (row.reduction.as_ref()).map(|words| format!("{} has {words}.", row.instance));
        notes.extend(note.filter(|note| !notes.contains(note)));
    }
    let seeds = results
        .rows
        .iter()
        .map(|row| results.instances(row).0.len());
    if let Some(seeds @ 2..) = seeds.max() {
        notes.push(format!(
            "Figures are means over up to {seeds} seeds; a time is the mean of those that finished."
        ));
    }
    notes.extend([
        "Times are seconds. TL: time limit. OM: out of memory. NUM: numerical trouble. ERR: failed. A dash: not known.".into(),
        "The paper ran CPLEX 12.70 on 8 cores for up to 3 hours, on other instances. Its counts include split variables and bounds.".into(),
        format!("Options: {}", results.plan.options),
    ]);
    notes
}

pub fn text(results: &Results) -> String {
    const SPACE: usize = 2;
    let columns = columns(results);
    let mut table = Table::new();
    table.load_style(presets::NOTHING);
    table.add_row(columns.iter().map(|it| it.heading()));
    table.add_rows(lines(results, &columns));
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, SPACE as u16));
        if index >= FIRST_FIGURE {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    // Each method's name spans its columns, which the table cannot do itself.
    let mut methods = String::new();
    let sized: Vec<_> = columns
        .iter()
        .zip(table.column_max_content_widths())
        .collect();
    for group in sized.chunk_by(|a, b| a.0.method() == b.0.method()) {
        let width = group
            .iter()
            .map(|it| usize::from(it.1) + SPACE)
            .sum::<usize>()
            - SPACE;
        methods += &match group[0].0.method() {
            Some(job) if label(job).len() + 2 > width => format!("{:^1$}", label(job), width + 1),
            Some(job) => format!("{:-^width$} ", format!(" {} ", label(job))),
            None => " ".repeat(width + 1),
        };
        methods.push(' ');
    }
    let (title, methods, table) = (results.title(), methods.trim_end(), table.trim_fmt());
    let notes = notes(results).join("\n");
    format!("{title}\n\n{methods}\n{table}\n\n{notes}\n")
}

pub fn markdown(results: &Results) -> String {
    let columns = columns(results);
    let headings = columns.iter().map(|&column| match column {
        Column::Integers(job) | Column::Nodes(job) => {
            format!("{} {}", column.heading(), label(job))
        }
        _ => column.heading().into(),
    });
    let rules = (0..columns.len()).map(|index| if index < FIRST_FIGURE { "---" } else { "--:" });
    let head = [headings.collect(), rules.map(String::from).collect()];
    let mut text = format!("# {}\n\n", results.title());
    for line in head.into_iter().chain(lines(results, &columns)) {
        text += &format!("| {} |\n", line.join(" | "));
    }
    format!("{text}\n- {}\n", notes(results).join("\n- "))
}
