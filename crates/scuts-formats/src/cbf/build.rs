//! Turns the cones of a CBF file into bounds, rows and norms.

use scuts_model::{
    Affine, Constraint, INFINITE_BOUND, Kind, ModelData, Norm, NormRow, Number, Role, Stage, Term,
    Variable,
};

use super::lines::at;
use super::parse::{Cone, Entry, Problem};
use super::power;
use crate::error::{Parsed, fail};
use crate::limits;

/// An affine form, with its nonzero terms by increasing variable.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct AffineForm {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl AffineForm {
    pub fn variable(index: usize) -> Self {
        Self {
            terms: vec![(index, 1.0)],
            constant: 0.0,
        }
    }

    fn new(entries: &[Entry], constant: f64) -> Self {
        let nonzero = entries.iter().filter(|entry| entry.value != 0.0);
        let terms = nonzero.map(|entry| (entry.variable, entry.value)).collect();
        Self { terms, constant }
    }

    /// `self + factor other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut all = self.terms.clone();
        all.extend(other.terms.iter().map(|&(j, a)| (j, factor * a)));
        all.sort_by_key(|term| term.0);
        let runs = all.chunk_by(|a, b| a.0 == b.0);
        let sums = runs.map(|run| (run[0].0, run.iter().map(|term| term.1).sum()));
        Self {
            terms: sums.filter(|term| term.1 != 0.0).collect(),
            constant: self.constant + factor * other.constant,
        }
    }

    fn model_terms(&self) -> Vec<Term> {
        let term = |&(variable, a): &(usize, f64)| Term {
            variable,
            coefficient: a.into(),
        };
        self.terms.iter().map(term).collect()
    }

    fn affine(&self) -> Affine {
        Affine {
            terms: self.model_terms(),
            constant: self.constant.into(),
        }
    }
}

/// Affine forms that lie in a cone: variables and rows alike.
pub(super) struct Membership {
    pub cone: Cone,
    pub forms: Vec<AffineForm>,
    /// `x` for variables and `c` for rows.
    pub letter: char,
    /// The index of its first variable or row.
    pub start: usize,
    pub line: u64,
    /// The entries that have become part of a p-norm, in order.
    pub folded: Vec<usize>,
}

impl Membership {
    pub fn is_of_variables(&self) -> bool {
        self.letter == 'x'
    }

    /// The name of an entry, which is also that of a norm that starts there.
    pub fn name(&self, entry: usize) -> String {
        format!("{}{}", self.letter, self.start + entry)
    }
}

pub(super) fn model(problem: Problem) -> Parsed<ModelData> {
    refuse_hollow(&problem)?;
    let mut builder = Builder::default();
    for index in 0..problem.variables.size {
        builder.variable(format!("x{index}"));
    }
    for entry in &problem.integers {
        builder.stage.variables[entry.variable].kind = Kind::Integer;
    }
    let objective = AffineForm::new(&problem.costs, problem.constant);
    builder.stage.objective = objective.affine();
    let (sense, mut memberships) = (problem.sense, memberships(problem));
    let shares = power::fold_norms(&mut memberships, &objective, &mut builder);
    for membership in &memberships {
        builder.add(membership)?;
    }
    builder.remove(&shares);
    Ok(ModelData {
        sense,
        first: builder.stage,
        ..ModelData::default()
    })
}

/// A few bytes can declare a hundred million variables, which would each take memory.
fn refuse_hollow(problem: &Problem) -> Parsed<()> {
    let given = problem.matrix.len() + problem.costs.len() + problem.offsets.len();
    for (domain, things) in [(&problem.variables, "variables"), (&problem.rows, "rows")] {
        let things = format!("{things} without any coordinate");
        let unused = domain.size.saturating_sub(given);
        limits::check(unused, limits::UNUSED_DECLARED, &things, at(domain.line))?;
    }
    Ok(())
}

fn memberships(problem: Problem) -> Vec<Membership> {
    let mut rows = vec![AffineForm::default(); problem.rows.size];
    for run in problem.matrix.chunk_by(|a, b| a.row == b.row) {
        rows[run[0].row] = AffineForm::new(run, 0.0);
    }
    for entry in &problem.offsets {
        rows[entry.row].constant = entry.value;
    }
    let mut all = Vec::new();
    for (letter, domain) in [('x', &problem.variables), ('c', &problem.rows)] {
        let form = |index| match letter {
            'x' => AffineForm::variable(index),
            _ => std::mem::take(&mut rows[index]),
        };
        let mut forms = (0..domain.size).map(form);
        all.extend(domain.slices.iter().map(|slice| Membership {
            cone: slice.cone,
            forms: forms.by_ref().take(slice.size).collect(),
            letter,
            start: slice.start,
            line: slice.line,
            folded: Vec::new(),
        }));
    }
    all
}

#[derive(Default)]
pub(super) struct Builder {
    stage: Stage,
}

impl Builder {
    pub fn variables(&self) -> &[Variable] {
        &self.stage.variables
    }

    /// Removes variables that no term refers to.
    fn remove(&mut self, unused: &[usize]) {
        let stage = &mut self.stage;
        let mut places = vec![Some(0); stage.variables.len()];
        unused.iter().for_each(|&index| places[index] = None);
        (places.iter_mut().flatten().zip(0..)).for_each(|(place, next)| *place = next);
        let mut kept = places.iter().map(Option::is_some);
        stage.variables.retain(|_| kept.next() == Some(true));

        for term in stage.terms_mut() {
            term.variable = places[term.variable].expect("no term refers to a removed variable");
        }
    }

    /// Adds a free continuous variable.
    pub fn variable(&mut self, name: String) -> AffineForm {
        self.stage.variables.push(Variable {
            name,
            kind: Kind::Continuous,
            lower: f64::NEG_INFINITY.into(),
            upper: f64::INFINITY.into(),
        });
        AffineForm::variable(self.stage.variables.len() - 1)
    }

    fn add(&mut self, membership: &Membership) -> Parsed<()> {
        let (lower, upper) = match (membership.cone, &membership.forms[..]) {
            (Cone::Free, _) => return Ok(()),
            (Cone::Nonpositive, _) => (f64::NEG_INFINITY, 0.0),
            (Cone::Zero, _) => (0.0, 0.0),
            (Cone::Norm(p), [head, members @ ..]) if !members.is_empty() => {
                self.norm(membership.name(0), p, head, members);
                return Ok(());
            }
            (Cone::Rotated, [u, v, members @ ..]) if !members.is_empty() => {
                self.product(membership.name(0), 2.0, [u, v], members);
                return Ok(());
            }
            (Cone::Power(weights), [_, _, _, ..]) => {
                return power::add_tower(membership, weights, self);
            }
            // A cone with nothing inside its norm only asks for signs.
            _ => (0.0, f64::INFINITY),
        };
        for (entry, form) in membership.forms.iter().enumerate() {
            if membership.folded.binary_search(&entry).is_ok() {
                continue;
            }
            let (lower, upper) = (lower - form.constant, upper - form.constant);
            if lower >= INFINITE_BOUND || upper <= -INFINITE_BOUND {
                let (name, constant) = (membership.name(entry), form.constant);
                let rule = format!("a size of {INFINITE_BOUND:e} or more is infinite");
                let cause = format!("has the constant {constant:e}, which no value can meet");
                return fail(at(membership.line), format!("row {name} {cause} ({rule})"));
            }
            if !self.bound(lower, &form.terms, upper) {
                self.stage.constraints.push(Constraint {
                    name: Some(membership.name(entry)),
                    terms: form.model_terms(),
                    lower: lower.into(),
                    upper: upper.into(),
                });
            }
        }
        Ok(())
    }

    /// Takes a row as a variable's bounds if that needs no rounding, since CBF has no other way
    /// to state them.
    fn bound(&mut self, lower: f64, terms: &[(usize, f64)], upper: f64) -> bool {
        let (index, lower, upper) = match *terms {
            [(index, 1.0)] => (index, lower, upper),
            [(index, -1.0)] => (index, 0.0 - upper, 0.0 - lower),
            _ => return false,
        };
        let variable = &mut self.stage.variables[index];
        variable.lower = Number::Fixed(variable.lower.at(&[]).max(lower));
        variable.upper = Number::Fixed(variable.upper.at(&[]).min(upper));
        true
    }

    /// Notes a sign that a cone implies, where it is a bound.
    fn implied_nonnegative(&mut self, form: &AffineForm) {
        if form.constant.abs() < INFINITE_BOUND {
            self.bound(0.0 - form.constant, &form.terms, f64::INFINITY);
        }
    }

    /// `||members||_p <= head`.
    pub fn norm<'a>(
        &mut self,
        name: String,
        p: f64,
        head: &AffineForm,
        members: impl IntoIterator<Item = &'a AffineForm>,
    ) {
        self.implied_nonnegative(head);
        let row = |form: &AffineForm| NormRow {
            terms: form.model_terms(),
            target: (0.0 - form.constant).into(),
        };
        self.stage.norms.push(Norm {
            name: Some(name),
            p,
            rows: members.into_iter().map(row).collect(),
            role: Role::AtMost(head.affine()),
        });
    }

    /// `||members||^2 <= factor u v` with `u, v >= 0`.
    ///
    /// With `k = factor / 4` the product is `(u + k v)^2 - (u - k v)^2`. Unlike a rotation by 45
    /// degrees this brings in no square root, so the data stay exact and integer rows integer.
    pub fn product(
        &mut self,
        name: String,
        factor: f64,
        [u, v]: [&AffineForm; 2],
        members: &[AffineForm],
    ) {
        self.implied_nonnegative(u);
        self.implied_nonnegative(v);
        let (sum, difference) = (u.plus(factor / 4.0, v), u.plus(-factor / 4.0, v));
        self.norm(name, 2.0, &sum, [&difference].into_iter().chain(members));
    }
}
