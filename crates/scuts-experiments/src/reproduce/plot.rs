//! The SVG plot: for each instance family a panel of time against size, on logarithmic axes.

use super::results::{Results, label, printed_time};
use super::rows::Row;
use super::worker::Job;

const PANELS_ACROSS: usize = 3;
/// The size of a panel's frame, and the room around it.
const FRAME: (f64, f64) = (270.0, 210.0);
const MARGIN: (f64, f64) = (70.0, 80.0);
/// The height of the title and the legend.
const HEADER: f64 = 70.0;
const LEAST_WIDTH: f64 = 720.0;
/// Shorter times are drawn here, since a logarithmic axis has no zero.
const LEAST_SECONDS: f64 = 1e-3;

/// From the palette of Okabe and Ito, which colour-blind readers can tell apart.
fn colour(job: Job) -> &'static str {
    match job {
        Job::NoScut => "#d55e00",
        Job::WithScuts => "#0072b2",
        Job::Benders => "#cc79a7",
        _ => "#009e73",
    }
}

/// Places values on a logarithmic axis.
struct Axis {
    values: (f64, f64),
    pixels: (f64, f64),
}

impl Axis {
    fn at(&self, value: f64) -> f64 {
        let (low, high) = self.values;
        let share = (value.max(low) / low).ln() / (high / low).ln();
        self.pixels.0 + share * (self.pixels.1 - self.pixels.0)
    }
}

/// A method's points in a panel: size, seconds, and the mark of a solve that did not finish.
struct Series {
    job: Job,
    is_paper: bool,
    points: Vec<(f64, f64, Option<&'static str>)>,
}

/// The scenarios of a row; but Table 5 varies only the distributions.
fn size(results: &Results, row: &Row) -> (usize, &'static str) {
    match row.recipe.distributions {
        Some(count) if results.plan.table == 5 => (count, "distributions"),
        _ => (row.recipe.scenarios, "scenarios"),
    }
}

fn series(results: &Results, rows: &[&Row]) -> Vec<Series> {
    let mut all = Vec::new();
    for &job in &results.methods {
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for row in rows {
            let (size, cell) = (size(results, row).0 as f64, results.cell(row, job));
            ours.extend(cell.seconds().map(|seconds| (size, seconds, None)));
            let stopped = cell.mean(|record| (!record.is_finished()).then_some(record.seconds));
            ours.extend(stopped.map(|seconds| (size, seconds, cell.marks().first().copied())));
            let printed = row.printed.iter().filter(|_| !results.plan.quick);
            let times = printed.filter_map(|printed| printed_time(printed, job).parse().ok());
            theirs.extend(times.map(|seconds| (size, seconds, None)));
        }
        all.extend(
            [(true, theirs), (false, ours)].map(|(is_paper, points)| Series {
                job,
                is_paper,
                points,
            }),
        );
    }
    all
}

struct Canvas(String);

impl Canvas {
    fn text(&mut self, (x, y): (f64, f64), style: &str, text: &str) {
        self.0 += &format!("<text x='{x:.1}' y='{y:.1}' {style}>{text}</text>\n");
    }

    fn line(&mut self, points: &[(f64, f64)], colour: &str, style: &str) {
        let points: Vec<_> = points
            .iter()
            .map(|(x, y)| format!("{x:.1},{y:.1}"))
            .collect();
        let points = points.join(" ");
        self.0 += &format!("<polyline points='{points}' fill='none' stroke='{colour}' {style}/>\n");
    }

    /// A line through points: solid with full dots, or for the paper dashed with hollow ones.
    fn marked_line(&mut self, points: &[(f64, f64)], colour: &str, is_paper: bool) {
        let (style, fill) = match is_paper {
            true => ("stroke-dasharray='4 3'", "white"),
            false => ("stroke-width='2'", colour),
        };
        self.line(points, colour, style);
        for (x, y) in points {
            self.0 += &format!(
                "<circle cx='{x:.1}' cy='{y:.1}' r='3' fill='{fill}' stroke='{colour}'/>\n"
            );
        }
    }

    fn cross(&mut self, (x, y): (f64, f64), colour: &str) {
        for arm in [-4.0, 4.0] {
            self.line(
                &[(x - 4.0, y - arm), (x + 4.0, y + arm)],
                colour,
                "stroke-width='2'",
            );
        }
    }

    fn legend(&mut self, results: &Results) {
        let mut x = 20.0;
        let mut entry = |canvas: &mut Self, name: &str| {
            let start = x;
            canvas.text((start + 28.0, 52.0), "", name);
            x += 48.0 + 7.5 * name.len() as f64;
            [(start, 48.0), (start + 20.0, 48.0)]
        };
        for &job in &results.methods {
            let ends = entry(self, label(job));
            self.marked_line(&ends, colour(job), false);
        }
        if !results.plan.quick && results.methods != [Job::Auto] {
            let ends = entry(self, "paper");
            self.marked_line(&ends, "#555", true);
        }
        let [_, end] = entry(self, "unfinished");
        self.cross(end, "#555");
    }

    fn panel(&mut self, results: &Results, rows: &[&Row], corner: (f64, f64), decades: (i32, i32)) {
        const MIDDLE: &str = "text-anchor='middle'";
        let (left, top) = corner;
        let (right, bottom, centre) = (left + FRAME.0, top + FRAME.1, left + FRAME.0 / 2.0);
        let sizes = rows.iter().map(|row| size(results, row).0 as f64);
        let least = sizes.clone().fold(f64::INFINITY, f64::min);
        let across = Axis {
            values: (least / 1.3, sizes.clone().fold(least, f64::max) * 1.3),
            pixels: (left, right),
        };
        let up = Axis {
            values: (10f64.powi(decades.0), 10f64.powi(decades.1)),
            pixels: (bottom, top),
        };
        for decade in decades.0..=decades.1 {
            let seconds = 10f64.powi(decade);
            let (y, decimals) = (up.at(seconds), (-decade).max(0) as usize);
            self.line(&[(left, y), (right, y)], "#e4e4e4", "");
            let name = format!("{seconds:.decimals$}");
            self.text((left - 6.0, y + 4.0), "text-anchor='end'", &name);
        }
        let mut free_from = 0.0;
        for size in sizes {
            let (x, name) = (across.at(size), size.to_string());
            self.line(&[(x, top), (x, bottom + 4.0)], "#e4e4e4", "");
            let half_width = 3.5 * name.len() as f64 + 1.0;
            if x - half_width >= free_from {
                self.text((x, bottom + 17.0), MIDDLE, &name);
                free_from = x + half_width;
            }
        }
        self.line(&[(left, top), (left, bottom), (right, bottom)], "#555", "");
        let bold = format!("{MIDDLE} font-weight='bold'");
        self.text((centre, top - 12.0), &bold, &rows[0].instance);
        self.text((centre, bottom + 35.0), MIDDLE, size(results, rows[0]).1);
        let (x, y) = (left - 48.0, top + FRAME.1 / 2.0);
        let turned = format!("{MIDDLE} transform='rotate(-90 {x} {y})'");
        self.text((x, y), &turned, "seconds");

        let limit = results.plan.conditions.time_limit.as_secs_f64();
        if (up.values.0..=up.values.1).contains(&limit) {
            let y = up.at(limit);
            self.line(&[(left, y), (right, y)], "#555", "stroke-dasharray='1 3'");
            self.text(
                (left + 4.0, y + 11.0),
                "font-size='10' fill='#555'",
                "time limit",
            );
        }
        for series in series(results, rows) {
            let (colour, mut finished) = (colour(series.job), Vec::new());
            // Methods often stop at the same place, so each one's cross is set a little aside.
            let place = results.methods.iter().take_while(|&&job| job != series.job);
            let aside = 8.0 * place.count() as f64 - 4.0 * (results.methods.len() - 1) as f64;
            for (size, seconds, mark) in series.points {
                let (x, y) = (across.at(size), up.at(seconds));
                let Some(mark) = mark else {
                    finished.push((x, y));
                    continue;
                };
                self.cross((x + aside, y), colour);
                if mark != "TL" {
                    let style = format!("{MIDDLE} font-size='9' fill='{colour}'");
                    self.text((x + aside, y - 7.0), &style, mark);
                }
            }
            self.marked_line(&finished, colour, series.is_paper);
        }
    }
}

pub fn svg(results: &Results) -> String {
    let panels: Vec<_> = (results.rows.chunk_by(|a, b| a.instance == b.instance)).collect();
    let points = series(results, &results.rows).into_iter();
    let times = points
        .flat_map(|it| it.points)
        .map(|it| it.1.max(LEAST_SECONDS));
    let (least, most) = times.fold((1.0_f64, 1.0_f64), |(a, b), t| (a.min(t), b.max(t)));
    let decades = (least.log10().floor() as i32, most.log10() as i32 + 1);

    let step = (FRAME.0 + MARGIN.0, FRAME.1 + MARGIN.1);
    let width = (step.0 * panels.len().min(PANELS_ACROSS) as f64 + 20.0).max(LEAST_WIDTH);
    let height = HEADER + step.1 * panels.len().div_ceil(PANELS_ACROSS) as f64;
    let title = results.title();
    let mut canvas = Canvas(format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='12'>\n\
         <title>{title}</title>\n<rect width='100%' height='100%' fill='white'/>\n"
    ));
    canvas.text((16.0, 26.0), "font-size='15' font-weight='bold'", &title);
    canvas.legend(results);
    for (index, rows) in panels.into_iter().enumerate() {
        let left = MARGIN.0 + step.0 * (index % PANELS_ACROSS) as f64;
        let top = HEADER + 30.0 + step.1 * (index / PANELS_ACROSS) as f64;
        canvas.panel(results, rows, (left, top), decades);
    }
    canvas.0 + "</svg>\n"
}
