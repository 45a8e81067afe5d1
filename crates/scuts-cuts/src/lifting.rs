//! Lifts a stage to a conic program whose pattern is the same in every scenario.
//!
//! With `s` a norm's row, `h` its target and the [`Chord`] of its cut, the distance `|s - h|` is:
//!
//! | Norm | Rows | Distance |
//! |---|---|---|
//! | `p = 1` | `s + a - m - b = left`, with `a, b >= 0` and `0 <= m <= width` | `height + a + slope m + b` |
//! | `1 < p < inf` | `s - d <= h`, `s + d >= h` and the chord under `d` | a member `d` of the cone |
//! | the same, on a mixed row without a chord | the two sides alone, for separated cuts to act on | a member `d` of the cone |
//! | the same, on any other row that is never cut | `s - d = h` | a free member `d` of the cone |
//! | a square under a product | the rows of `p = 2` | a member of a rotated cone, with a column under each factor |
//! | a square in the objective | the rows of `p = 2` | a member of a rotated cone, whose head has the cost and whose factor is 1 |
//! | the same, where [secants](crate::secants) make a scenario exact | `s - d` = the grid point nearest `h` | `d`, the one member of a rotated cone of its own |
//! | `p = inf` | the same lines, under one column for the whole norm | that column |
//!
//! At `p = 1` the new columns are unit columns, so a totally unimodular stack keeps its integral
//! vertices, and in the objective a cut changes only costs, bounds and sides. A row that no
//! scenario cuts has no `m` and no chord.

mod labels;

use std::ops::Range;

use scuts_model::{Cone, Number, Program, ProgramBuilder};

use crate::cmir::{Chord, rounding_cut};
use crate::detection::Detection;
use crate::mixed::mixed_rows;
use crate::stage_rows::{Demand, NormRows, Purpose, Row, Split, StageRows, Terms, rounded_bounds};
use crate::tenders::TenderPool;

const INFINITY: f64 = f64::INFINITY;

/// Row `row` of a block has `factor` times tender `tender` added to its activity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Link {
    /// The row of the block's program.
    pub row: usize,
    /// The index in [`crate::Tenders`].
    pub tender: usize,
    /// The multiple.
    pub factor: f64,
}

/// Where one row of a norm is in the program.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Distance {
    /// One equality, over the columns `below` (a), `within` (m) and `above` (b).
    Pieces {
        row: usize,
        below: usize,
        within: Option<usize>,
        above: usize,
    },
    /// Two sides from `row` on. The chord is the third row, and may have a link.
    Lines {
        row: usize,
        has_chord: bool,
        chord_link: Option<usize>,
    },
    /// One equality that defines the signed distance.
    Signed { row: usize },
}

/// Where a norm is in the program.
#[derive(Debug, Clone)]
pub(crate) struct LiftedNorm {
    pub distances: Vec<Distance>,
    /// The column that bounds the norm; at `p = 1` there is none.
    pub head: Option<usize>,
    /// The row that holds it under its `at_most`.
    pub limit: Option<usize>,
    /// The column of a square's second factor, and the row that bounds it unless it is a constant.
    pub factor: Option<(usize, Option<usize>)>,
    /// The cone of each row, if they are held apart for their secants.
    pub squares: Range<usize>,
}

/// A stage's program, less the numbers that depend on the scenario.
#[derive(Debug, Clone)]
pub(crate) struct Lifting {
    pub template: Program,
    pub links: Vec<Link>,
    /// Whether a norm has a row that is left to the separation of conic MIR cuts.
    pub has_mixed_rows: bool,
    /// The template's bounds with those of integer columns rounded inward.
    rounded: (Vec<f64>, Vec<f64>),
    /// The variables with a random bound.
    pub random_bounds: Vec<usize>,
    /// `(column, table column)`.
    pub random_costs: Vec<(usize, usize)>,
    /// `(place in the matrix, table column, factor)`.
    pub random_entries: Vec<(usize, usize, f64)>,
    pub norms: Vec<LiftedNorm>,
}

/// A lifting under construction.
struct Draft<'a> {
    builder: ProgramBuilder,
    pool: &'a mut TenderPool,
    links: Vec<Link>,
    random_entries: Vec<(usize, usize, f64)>,
    nonzeros: usize,
}

impl Draft<'_> {
    fn nonnegative(&mut self) -> usize {
        self.builder.column(0.0, 0.0, INFINITY, false)
    }

    /// Adds `factor * form + extra` as a row without sides. The extra columns are auxiliary,
    /// so the form's own terms come first in the matrix.
    fn row(&mut self, factor: f64, form: &Split, extra: &[(usize, f64)]) -> usize {
        for (place, term) in (self.nonzeros..).zip(&form.own) {
            if let Number::Column(column) = term.1 {
                self.random_entries.push((place, column, factor));
            }
        }
        self.nonzeros += form.own.len() + extra.len();
        let own = (form.own.iter()).map(|&(j, a)| (j, factor * a.fixed().unwrap_or(0.0)));
        let terms = own.chain(extra.iter().copied());
        let row = self.builder.row(-INFINITY, terms, INFINITY);
        if let Some((tender, multiple)) = self.pool.share(&form.linking) {
            let factor = factor * multiple;
            self.links.push(Link {
                row,
                tender,
                factor,
            });
        }
        row
    }

    fn norm(
        &mut self,
        norm: &NormRows,
        rows: &[Row],
        is_ever_cut: &[bool],
        is_mixed: &[bool],
    ) -> LiftedNorm {
        let head = (norm.p > 1.0).then(|| self.nonnegative());
        let mut members = Vec::new();
        let mut distances = Vec::new();
        for index in norm.rows.clone() {
            let (form, is_cut) = (&rows[index].terms, is_ever_cut[index]);
            distances.push(match head {
                None => self.pieces(form, is_cut, &mut members),
                Some(head) if norm.p.is_infinite() => self.lines(form, is_cut, head),
                Some(_) => {
                    let has_sides = is_cut || is_mixed[index];
                    let lower = if has_sides { 0.0 } else { -INFINITY };
                    let member = self.builder.column(0.0, lower, INFINITY, false);
                    members.push(member);
                    if has_sides {
                        self.lines(form, is_cut, member)
                    } else {
                        let row = self.row(1.0, form, &[(member, -1.0)]);
                        Distance::Signed { row }
                    }
                }
            });
        }
        let mut limits = norm.purpose.limits();
        let limit = limits.next().map(|limit| {
            let summed = head.as_ref().map_or(&members[..], std::slice::from_ref);
            let sum: Vec<_> = summed.iter().map(|&column| (column, 1.0)).collect();
            self.row(-1.0, limit, &sum)
        });
        let factor = limits.next().map(|form| {
            let column = self.nonnegative();
            let is_constant = form.own.is_empty() && form.linking.is_empty();
            (
                column,
                (!is_constant).then(|| self.row(-1.0, form, &[(column, 1.0)])),
            )
        });
        let is_cost = norm.is_square_cost();
        let factor =
            factor.or_else(|| is_cost.then(|| (self.builder.column(0.0, 1.0, 1.0, false), None)));
        if let Some(head) = head.filter(|_| norm.p.is_finite()) {
            self.builder.cones.push(match factor {
                Some((factor, _)) => Cone::rotated(head, factor, members),
                None => Cone::norm(norm.p, head, members),
            });
        }
        LiftedNorm {
            distances,
            head,
            limit,
            factor,
            squares: 0..0,
        }
    }

    fn squares(&mut self, rows: &[Row]) -> LiftedNorm {
        let first = self.builder.cones.len();
        let distances = rows.iter().map(|row| {
            let member = self.builder.column(0.0, -INFINITY, INFINITY, false);
            let (head, one) = (
                self.nonnegative(),
                self.builder.column(0.0, 1.0, 1.0, false),
            );
            (self.builder.cones).push(Cone::rotated(head, one, vec![member]));
            let row = self.row(1.0, &row.terms, &[(member, -1.0)]);
            Distance::Signed { row }
        });
        LiftedNorm {
            distances: distances.collect(),
            head: None,
            limit: None,
            factor: None,
            squares: first..first + rows.len(),
        }
    }

    fn pieces(&mut self, form: &Split, is_cut: bool, columns: &mut Vec<usize>) -> Distance {
        let below = self.nonnegative();
        let within = is_cut.then(|| self.nonnegative());
        let above = self.nonnegative();
        columns.extend(below..=above);
        let sign = |column| if column == below { 1.0 } else { -1.0 };
        let terms: Vec<_> = (below..=above).map(|j| (j, sign(j))).collect();
        Distance::Pieces {
            row: self.row(1.0, form, &terms),
            below,
            within,
            above,
        }
    }

    fn lines(&mut self, form: &Split, has_chord: bool, distance: usize) -> Distance {
        let row = self.row(1.0, form, &[(distance, -1.0)]);
        self.row(1.0, form, &[(distance, 1.0)]);
        let link = self.links.len();
        if has_chord {
            self.row(1.0, form, &[(distance, -1.0)]);
        }
        Distance::Lines {
            row,
            has_chord,
            chord_link: (link < self.links.len()).then_some(link),
        }
    }
}

impl Lifting {
    /// Lifts a stage. `linking_cost` is a cost on the first stage that each block must carry.
    pub fn new(detection: &Detection, linking_cost: &Terms, pool: &mut TenderPool) -> Self {
        let stage_rows = &detection.stage_rows;
        let (stage, sign) = (stage_rows.stage(), stage_rows.model().sense.sign());
        let mut draft = Draft {
            builder: ProgramBuilder::default(),
            pool,
            links: Vec::new(),
            random_entries: Vec::new(),
            nonzeros: 0,
        };
        let mut random_bounds = Vec::new();
        for (index, variable) in stage.variables.iter().enumerate() {
            let bounds = variable.lower.fixed().zip(variable.upper.fixed());
            random_bounds.extend(bounds.is_none().then_some(index));
            let (lower, upper) = bounds.unwrap_or_default();
            (draft.builder).column(0.0, lower, upper, variable.is_integer());
        }
        let mut random_costs = Vec::new();
        for &(variable, cost) in &stage_rows.objective.own {
            match cost {
                Number::Fixed(cost) => draft.builder.cost[variable] = sign * cost,
                Number::Column(column) => random_costs.push((variable, column)),
            }
        }
        for row in &stage_rows.rows[..stage.constraints.len()] {
            draft.row(1.0, &row.terms, &[]);
        }
        let (is_mixed, findings) = (mixed_rows(detection), &detection.findings);
        let norms = (stage_rows.norms.iter())
            .map(|norm| match findings.has_secants && norm.is_square_cost() {
                true => draft.squares(&stage_rows.rows[norm.rows.clone()]),
                false => draft.norm(norm, &stage_rows.rows, &findings.is_ever_cut, &is_mixed),
            })
            .collect();
        let cost_row = (!linking_cost.is_empty()).then(|| {
            let column = draft.builder.column(1.0, -INFINITY, INFINITY, false);
            let form = Split {
                own: Vec::new(),
                linking: linking_cost.clone(),
            };
            draft.row(sign, &form, &[(column, -1.0)])
        });
        let mut template = draft.builder.build();
        if let Some(row) = cost_row {
            set_sides(&mut template, row, (0.0, 0.0));
        }
        let mut rounded = (template.lower.clone(), template.upper.clone());
        for (j, variable) in stage.variables.iter().enumerate() {
            if variable.lower.fixed().and(variable.upper.fixed()).is_some() {
                (rounded.0[j], rounded.1[j]) = rounded_bounds(variable, &[]);
            }
        }
        Self {
            template,
            links: draft.links,
            has_mixed_rows: is_mixed.contains(&true),
            rounded,
            random_bounds,
            random_costs,
            random_entries: draft.random_entries,
            norms,
        }
    }

    /// Whether every scenario has the same matrix and links.
    pub fn has_fixed_matrix(&self, detection: &Detection) -> bool {
        let stage_rows = &detection.stage_rows;
        // Only in the objective at p = 1 does the slope of a chord stay out of the matrix.
        let mut sloped = (stage_rows.norms.iter())
            .filter(|norm| norm.p > 1.0 || matches!(norm.purpose, Purpose::AtMost(..)))
            .filter(|norm| !(detection.findings.has_secants && norm.is_square_cost()))
            .flat_map(|norm| norm.rows.clone())
            .filter(|&row| detection.findings.is_ever_cut[row]);
        let slope = |row: usize, scenario| {
            let (parameters, record) = (
                &*stage_rows.parameters(scenario),
                detection.record(scenario),
            );
            chord(&stage_rows.rows[row], parameters, record).1.slope
        };
        self.random_entries.is_empty()
            && sloped.all(|row| (1..detection.scenarios).all(|s| slope(row, s) == slope(row, 0)))
    }

    /// Writes a scenario into a copy of the template and its links, whatever scenario they held.
    pub fn write(
        &self,
        detection: &Detection,
        scenario: usize,
        program: &mut Program,
        links: &mut [Link],
    ) {
        let stage_rows = &detection.stage_rows;
        let (parameters, record) = (
            &*stage_rows.parameters(scenario),
            detection.record(scenario),
        );
        self.write_columns(stage_rows, parameters, record.is_some(), program);
        links.copy_from_slice(&self.links);
        program.row_lower.copy_from_slice(&self.template.row_lower);
        program.row_upper.copy_from_slice(&self.template.row_upper);
        let entries = program.matrix.data_mut();
        for &(place, column, factor) in &self.random_entries {
            entries[place] = factor * parameters[column];
        }
        for (index, row) in stage_rows.rows.iter().enumerate() {
            let Demand::Between(lower, upper) = row.demand else {
                break;
            };
            let (lower, upper) = (lower.side_at(parameters), upper.side_at(parameters));
            let grid = record.and_then(|record| row.grid(record));
            let sides = grid.map_or((lower, upper), |grid| grid.tighten(lower, upper));
            set_sides(program, index, sides);
        }
        for (norm, lifted) in stage_rows.norms.iter().zip(&self.norms) {
            lifted.write(stage_rows, norm, parameters, record, program, links);
        }
    }

    fn write_columns(
        &self,
        stage_rows: &StageRows,
        parameters: &[f64],
        is_rounded: bool,
        program: &mut Program,
    ) {
        let (stage, sign) = (stage_rows.stage(), stage_rows.model().sense.sign());
        program.offset = sign * stage.objective.constant.at(parameters);
        program.cost.copy_from_slice(&self.template.cost);
        for &(variable, column) in &self.random_costs {
            program.cost[variable] = sign * parameters[column];
        }
        program.integer.copy_from_slice(&self.template.integer);
        let (lower, upper) = if is_rounded {
            (&self.rounded.0, &self.rounded.1)
        } else {
            (&self.template.lower, &self.template.upper)
        };
        program.lower.copy_from_slice(lower);
        program.upper.copy_from_slice(upper);
        for &j in &self.random_bounds {
            let variable = &stage.variables[j];
            (program.lower[j], program.upper[j]) = if is_rounded {
                rounded_bounds(variable, parameters)
            } else {
                (
                    variable.lower.side_at(parameters),
                    variable.upper.side_at(parameters),
                )
            };
        }
    }
}

impl LiftedNorm {
    fn write(
        &self,
        stage_rows: &StageRows,
        norm: &NormRows,
        parameters: &[f64],
        record: Option<&[f64]>,
        program: &mut Program,
        links: &mut [Link],
    ) {
        let (weight, mut room) = match norm.purpose {
            Purpose::Weight(weight) | Purpose::SquareWeight(weight) => {
                (stage_rows.model().sense.sign() * weight.at(parameters), 0.0)
            }
            Purpose::AtMost(ref limits) => (0.0, limits[0].1.at(parameters)),
        };
        let mut squares = self.squares.clone();
        for (source, &distance) in stage_rows.rows[norm.rows.clone()]
            .iter()
            .zip(&self.distances)
        {
            let (target, chord) = chord(source, parameters, record);
            match distance {
                Distance::Signed { row } => {
                    let mut origin = target;
                    if let Some(cone) = squares.next().map(|cone| &program.cones[cone]) {
                        let grid = record.and_then(|record| source.grid(record));
                        origin = grid.map_or(target, |grid| grid.nearest(target));
                        let offset = target - origin;
                        program.cost[cone.head] = weight;
                        program.cost[cone.members[0]] = -2.0 * weight * offset;
                        program.offset += weight * offset * offset;
                    }
                    set_sides(program, row, (origin, origin));
                }
                Distance::Pieces {
                    row,
                    below,
                    within,
                    above,
                } => {
                    set_sides(program, row, (chord.left, chord.left));
                    (program.cost[below], program.cost[above]) = (weight, weight);
                    program.offset += weight * chord.height;
                    room -= chord.height;
                    if let Some(within) = within {
                        program.cost[within] = weight * chord.slope;
                        program.upper[within] = chord.width;
                        if let Some(limit) = self.limit {
                            program.matrix.set(limit, within, chord.slope);
                        }
                    }
                }
                Distance::Lines {
                    row,
                    has_chord,
                    chord_link,
                } => {
                    program.row_upper[row] = target;
                    program.row_lower[row + 1] = target;
                    if has_chord {
                        write_chord(program, row + 2, chord, &source.terms.own, parameters);
                    }
                    if let Some(link) = chord_link {
                        links[link].factor *= chord.slope;
                    }
                }
            }
        }
        if let Some(head) = self.head {
            program.cost[head] = weight;
        }
        if let Some(limit) = self.limit {
            program.row_upper[limit] = room;
        }
        if let (Some((column, row)), Purpose::AtMost(limits)) = (self.factor, &norm.purpose) {
            let constant = limits[1].1.at(parameters);
            match row {
                Some(row) => program.row_upper[row] = constant,
                None => {
                    (program.lower[column], program.upper[column]) = (constant.max(0.0), constant)
                }
            }
        }
    }
}

/// A norm row's target in a scenario, and its cut there or else the degenerate chord.
#[inline]
fn chord(row: &Row, parameters: &[f64], record: Option<&[f64]>) -> (f64, Chord) {
    let Demand::Near(target) = row.demand else {
        unreachable!("a norm's rows have targets");
    };
    let target = target.at(parameters);
    let cut = record.and_then(|record| rounding_cut(row.grid(record)?, target));
    (target, cut.unwrap_or(Chord::degenerate(target)))
}

/// `slope s - d <= slope left - height`. The row stays free for a degenerate chord.
fn write_chord(program: &mut Program, row: usize, chord: Chord, own: &Terms, parameters: &[f64]) {
    let start = program.matrix.indptr().outer_inds_sz(row).start;
    for (entry, term) in program.matrix.data_mut()[start..].iter_mut().zip(own) {
        *entry = chord.slope * term.1.at(parameters);
    }
    if chord.width > 0.0 {
        program.row_upper[row] = chord.slope * chord.left - chord.height;
    }
}

#[inline]
fn set_sides(program: &mut Program, row: usize, sides: (f64, f64)) {
    (program.row_lower[row], program.row_upper[row]) = sides;
}
