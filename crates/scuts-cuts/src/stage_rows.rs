//! A stage as a flat list of rows, each split into the stage's own terms and the first stage's.

use std::ops::Range;

use scuts_model::{Model, Number, Role, Stage, Step, Term, Variable};

use crate::grid::Grid;

/// `(variable, coefficient)` by increasing variable, without fixed zeros.
pub(crate) type Terms = Vec<(usize, Number)>;

/// A linear form over both stages.
#[derive(Debug, Clone)]
pub(crate) struct Split {
    /// On the stage's own variables, counted from its first: a row of W or E.
    pub own: Terms,
    /// On the variables of the stage before: a row of T or F.
    pub linking: Terms,
}

impl Split {
    fn new(terms: &[Term], start: usize) -> Self {
        let mut linking: Terms = terms
            .iter()
            .filter(|term| term.coefficient != Number::Fixed(0.0))
            .map(|term| (term.variable, term.coefficient))
            .collect();
        linking.sort_by_key(|term| term.0);
        let mut own = linking.split_off(linking.partition_point(|term| term.0 < start));
        own.iter_mut().for_each(|term| term.0 -= start);
        Self { own, linking }
    }
}

/// What is asked of a row.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Demand {
    /// It is a constraint.
    Between(Number, Number),
    /// It is a row of a norm, with this target.
    Near(Number),
}

/// What a row's coefficients say about its values in one scenario.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Spacing {
    /// Over all variables that are not fixed.
    pub step: Step,
    /// What the fixed variables contribute.
    pub shift: f64,
    /// Whether one of the stage's own continuous variables is in the row.
    pub is_mixed: bool,
    /// A continuous variable of the stage before that is in the row.
    pub continuous_link: Option<usize>,
}

impl Spacing {
    /// The grid on which the row lies at every integer point.
    #[inline]
    pub fn grid(&self) -> Option<Grid> {
        let step = self.step.size().filter(|_| !self.has_continuous())?;
        let shift = self.shift;
        Some(Grid { step, shift })
    }

    fn has_continuous(&self) -> bool {
        self.is_mixed || self.continuous_link.is_some()
    }

    fn include_continuous(&mut self, link: Option<usize>, coefficient: f64) {
        if coefficient != 0.0 {
            self.step.include(coefficient);
            self.is_mixed |= link.is_none();
            self.continuous_link = self.continuous_link.or(link);
        }
    }
}

/// Where the grid of a row comes from.
#[derive(Debug, Clone, Copy)]
enum GridSource {
    Fixed(Option<Grid>),
    /// The step, or zero for no grid, is at this place in the scenario's record.
    /// A random shift follows it.
    Recorded(usize),
}

/// A constraint or one row of a norm.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    pub terms: Split,
    pub demand: Demand,
    /// Whether a variable of the stage before that is not fixed may be in it.
    pub is_linked: bool,
    /// Of the fixed coefficients alone.
    fixed: Spacing,
    /// The table columns that multiply integer variables.
    on_integers: Vec<Range<usize>>,
    /// Those that multiply continuous variables, with the variable if it is a linking one.
    on_continuous: Vec<(usize, Option<usize>)>,
    /// Those that multiply fixed variables, with the variable's value.
    on_constants: Vec<(usize, f64)>,
    source: GridSource,
}

impl Row {
    /// Reserves its places at the end of a record that is `record` long so far.
    fn new(
        model: &Model,
        start: usize,
        terms: &[Term],
        demand: Demand,
        record: &mut usize,
    ) -> Self {
        let terms = Split::new(terms, start);
        let mut fixed = Spacing::default();
        let mut on_integers: Vec<Range<usize>> = Vec::new();
        let (mut on_continuous, mut on_constants) = (Vec::new(), Vec::new());
        let mut is_linked = false;
        let own = terms.own.iter().map(|&(column, a)| (column + start, a));
        for (index, coefficient) in own.chain(terms.linking.iter().copied()) {
            let variable = model.variable(index);
            let link = (index < start).then_some(index);
            let value = constant(variable);
            is_linked |= link.is_some() && value.is_none();
            match (coefficient, value, variable.is_integer()) {
                (Number::Fixed(a), Some(value), _) => fixed.shift += a * value,
                (Number::Fixed(a), None, true) => fixed.step.include(a),
                (Number::Fixed(a), None, false) => fixed.include_continuous(link, a),
                (Number::Column(_), Some(0.0), _) => {}
                (Number::Column(column), Some(value), _) => on_constants.push((column, value)),
                (Number::Column(column), None, false) => on_continuous.push((column, link)),
                (Number::Column(column), None, true) => match on_integers.last_mut() {
                    Some(run) if run.end == column => run.end += 1,
                    _ => on_integers.push(column..column + 1),
                },
            }
        }
        let is_random = on_integers.len() + on_continuous.len() + on_constants.len() > 0;
        let source = if is_random && !fixed.has_continuous() {
            let place = *record;
            *record += if on_constants.is_empty() { 1 } else { 2 };
            GridSource::Recorded(place)
        } else {
            GridSource::Fixed(fixed.grid())
        };
        Self {
            terms,
            demand,
            is_linked,
            fixed,
            on_integers,
            on_continuous,
            on_constants,
            source,
        }
    }

    /// Whether it is a constraint without sides.
    pub fn is_free(&self) -> bool {
        matches!(self.demand, Demand::Between(Number::Fixed(lower), Number::Fixed(upper))
            if lower == f64::NEG_INFINITY && upper == f64::INFINITY)
    }

    /// Reads the row's random coefficients, and notes its grid in the scenario's record.
    pub fn scan(&self, parameters: &[f64], record: &mut [f64]) -> Spacing {
        let mut spacing = self.fixed;
        for run in &self.on_integers {
            spacing.step.include_all(&parameters[run.clone()]);
        }
        for &(column, link) in &self.on_continuous {
            spacing.include_continuous(link, parameters[column]);
        }
        for &(column, value) in &self.on_constants {
            spacing.shift += parameters[column] * value;
        }
        if let GridSource::Recorded(place) = self.source {
            record[place] = spacing.grid().map_or(0.0, |grid| grid.step);
            if !self.on_constants.is_empty() {
                record[place + 1] = spacing.shift;
            }
        }
        spacing
    }

    /// The row's grid in the scenario whose record [`Self::scan`] wrote.
    #[inline]
    pub fn grid(&self, record: &[f64]) -> Option<Grid> {
        match self.source {
            GridSource::Fixed(grid) => grid,
            GridSource::Recorded(place) => (record[place] > 0.0).then(|| Grid {
                step: record[place],
                shift: if self.on_constants.is_empty() {
                    self.fixed.shift
                } else {
                    record[place + 1]
                },
            }),
        }
    }
}

/// What a norm does.
#[derive(Debug, Clone)]
pub(crate) enum Purpose {
    /// This multiple of it is in the objective, in the model's sense.
    Weight(Number),
    /// The same for its square.
    SquareWeight(Number),
    /// It is at most one sum of terms and a constant, or its square is at most the product of two.
    AtMost(Vec<(Split, Number)>),
}

impl Purpose {
    /// The terms of what bounds the norm.
    pub fn limits(&self) -> impl Iterator<Item = &Split> {
        let limits = match self {
            Self::Weight(_) | Self::SquareWeight(_) => &[][..],
            Self::AtMost(limits) => limits,
        };
        limits.iter().map(|limit| &limit.0)
    }
}

/// A norm over some consecutive rows.
#[derive(Debug, Clone)]
pub(crate) struct NormRows {
    /// Its place among the stage's norms.
    pub index: usize,
    /// Its order, or 1 if it is not squared and has fewer than two rows: all norms agree there.
    pub p: f64,
    pub rows: Range<usize>,
    pub purpose: Purpose,
}

impl NormRows {
    pub fn is_square_cost(&self) -> bool {
        matches!(self.purpose, Purpose::SquareWeight(_))
    }
}

/// One stage of a model.
#[derive(Debug, Clone)]
pub(crate) struct StageRows {
    model: Model,
    is_second: bool,
    /// The constraints in order, then the rows of each norm.
    pub rows: Vec<Row>,
    /// The norms, less those that add nothing to the objective.
    pub norms: Vec<NormRows>,
    pub objective: Split,
    /// The value of each own variable that is fixed in every scenario.
    pub constants: Vec<Option<f64>>,
    /// The length of a scenario's record of grids.
    pub record_length: usize,
    /// Whether secants may stand in for its cones, all of which are then squares in the objective.
    pub admits_secants: bool,
}

impl StageRows {
    pub fn first(model: &Model) -> Self {
        Self::new(model, &model.first, false)
    }

    pub fn second(model: &Model, wants_secants: bool) -> Self {
        let mut stage_rows = Self::new(model, &model.second, true);
        let mut cones = (stage_rows.norms.iter()).filter(|norm| norm.p > 1.0 && norm.p.is_finite());
        stage_rows.admits_secants = wants_secants && cones.all(NormRows::is_square_cost);
        stage_rows
    }

    fn new(model: &Model, stage: &Stage, is_second: bool) -> Self {
        let start = usize::from(is_second) * model.first.variables.len();
        let mut record_length = 0;
        let mut row = |terms, demand| Row::new(model, start, terms, demand, &mut record_length);
        let mut rows = Vec::new();
        for constraint in &stage.constraints {
            let demand = Demand::Between(constraint.lower, constraint.upper);
            rows.push(row(&constraint.terms, demand));
        }
        let mut norms = Vec::new();
        for (index, norm) in stage.norms.iter().enumerate() {
            let purpose = match &norm.role {
                role if role.weight() == Some(Number::Fixed(0.0)) => continue,
                Role::Weight(_) if norm.rows.is_empty() => continue,
                Role::Weight(weight) => Purpose::Weight(*weight),
                Role::SquareWeight(weight) => Purpose::SquareWeight(*weight),
                role => {
                    let limits = role.limits().iter();
                    Purpose::AtMost(
                        limits
                            .map(|limit| (Split::new(&limit.terms, start), limit.constant))
                            .collect(),
                    )
                }
            };
            let first_row = rows.len();
            for entry in &norm.rows {
                rows.push(row(&entry.terms, Demand::Near(entry.target)));
            }
            norms.push(NormRows {
                index,
                p: if norm.rows.len() < 2 && !norm.role.is_squared() {
                    1.0
                } else {
                    norm.p
                },
                rows: first_row..rows.len(),
                purpose,
            });
        }
        Self {
            model: model.clone(),
            is_second,
            rows,
            norms,
            objective: Split::new(&stage.objective.terms, start),
            constants: stage.variables.iter().map(constant).collect(),
            record_length,
            admits_secants: false,
        }
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn is_second(&self) -> bool {
        self.is_second
    }

    pub fn stage(&self) -> &Stage {
        if self.is_second {
            &self.model.second
        } else {
            &self.model.first
        }
    }

    /// The parameters of a scenario. The first stage is one scenario that has none.
    #[inline]
    pub fn parameters(&self, scenario: usize) -> scuts_model::Row<'_> {
        if self.is_second {
            self.model.scenarios.parameters(scenario)
        } else {
            [].as_slice().into()
        }
    }

    /// The rows of the squares in the objective.
    pub fn squared_rows(&self) -> impl Iterator<Item = usize> + '_ {
        let squares = self.norms.iter().filter(|norm| norm.is_square_cost());
        squares.flat_map(|norm| norm.rows.clone())
    }

    /// The nonzero terms of a form on own variables that are not fixed.
    pub fn moving<'a>(
        &'a self,
        terms: &'a Split,
        parameters: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let values = terms.own.iter().map(|&(j, a)| (j, a.at(parameters)));
        values.filter(|&(j, a)| a != 0.0 && self.constants[j].is_none())
    }
}

/// A variable's bounds in a scenario, rounded inward if it is integer.
#[inline]
pub(crate) fn rounded_bounds(variable: &Variable, parameters: &[f64]) -> (f64, f64) {
    let (lower, upper) = (
        variable.lower.side_at(parameters),
        variable.upper.side_at(parameters),
    );
    if variable.is_integer() {
        Grid::INTEGERS.tighten(lower, upper)
    } else {
        (lower, upper)
    }
}

/// The only value that a variable can take, if that is the same in every scenario.
fn constant(variable: &Variable) -> Option<f64> {
    variable.lower.fixed().and(variable.upper.fixed())?;
    let (lower, upper) = rounded_bounds(variable, &[]);
    (lower == upper && lower.is_finite()).then_some(lower)
}
