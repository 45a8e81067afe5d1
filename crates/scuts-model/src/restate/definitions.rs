//! Substitutes into the cones the variables that only name an expression, as `r` does in
//! `r = y - h` with a cost of `r^2`. Formats whose squares and cones hold only variables need them.

use std::collections::{BTreeMap, BTreeSet};

use super::derived::Derived;
use super::spelling::{Definition, Reading, Spelling, restate};
use super::uses::candidates;
use super::{is_absent, is_equation};
use crate::squares::Factor;
use crate::{Affine, ModelData, Number, Term};

/// Nothing if there is no such variable.
pub(crate) fn substitute(model: &ModelData) -> Option<(ModelData, Spelling)> {
    let found = find(model);
    (!found.is_empty()).then_some(())?;
    let (mut second, mut derived) = (model.second.clone(), Derived::new(&model.scenarios));
    // Rewrites `terms + sign * constant`.
    let mut rewrite = |terms: &mut Vec<Term>, sign: f64, constant: &mut Number| {
        let mut sum = None;
        for term in terms.iter() {
            if let (Some(&(row, own)), Some(a)) =
                (found.get(&term.variable), term.coefficient.fixed())
            {
                let row = &model.second.constraints[row];
                let zero = Factor::new(&row.terms, -1.0, row.upper);
                let old = sum.unwrap_or_else(|| Factor::new(terms, sign, *constant));
                sum = Some(old.plus(-a / own, &zero, model).0);
            }
        }
        if let Some(sum) = sum {
            let term = |(&variable, a)| Term {
                variable,
                coefficient: derived.times(1.0, a),
            };
            *terms = sum.terms.iter().map(term).collect();
            *constant = derived.times(sign, &sum.constant);
        }
    };
    for norm in &mut second.norms {
        for row in &mut norm.rows {
            rewrite(&mut row.terms, -1.0, &mut row.target);
        }
        for limit in norm.role.limits_mut() {
            rewrite(&mut limit.terms, 1.0, &mut limit.constant);
        }
    }
    let replaced = found.into_iter();
    let replaced = replaced.map(|(variable, (row, _))| (variable, Definition::Equation(row)));
    Some(restate(
        model,
        Reading::Definitions,
        second,
        derived,
        replaced.collect(),
    ))
}

/// The equation and coefficient of each variable that is otherwise only in Euclidean norms, with
/// fixed coefficients. It has no bound, unless a cone implies that. An equation defines at most one.
fn find(model: &ModelData) -> BTreeMap<usize, (usize, f64)> {
    let (stage, mut taken) = (&model.second, BTreeSet::new());
    let definitions = candidates(model).filter_map(|(variable, uses)| {
        let [(row, Number::Fixed(own))] = uses.rows[..] else {
            return None;
        };
        let is_head = |limit: &Affine| {
            matches!(limit.terms[..], [term] if term.variable == variable
                && term.coefficient.fixed() > Some(0.0))
                && limit.constant == 0.0.into()
        };
        let mut limits = (uses.norms.iter()).flat_map(|used| stage.norms[used.0].role.limits());
        let lower = model.variable(variable).lower;
        let applies = own != 0.0
            && uses.cost.is_none()
            && !uses.norms.is_empty()
            && (uses.norms.iter())
                .all(|&(norm, a)| stage.norms[norm].p == 2.0 && a.fixed().is_some())
            && (is_absent(lower) || (lower == 0.0.into() && limits.any(is_head)))
            && is_equation(model, &stage.constraints[row]);
        (applies && taken.insert(row)).then_some((variable, (row, own)))
    });
    definitions.collect()
}
