//! Reads `sum z^2 <= (a t + b) f`, where `t` has a cost of `c` and no other use, as the cost
//! `c / (a f) * sum z^2 - c b / a`.

use super::derived::Derived;
use super::spelling::{Definition, Reading, Spelling, restate};
use super::uses::{Uses, candidates};
use crate::squares::Square;
use crate::tolerance::ROUND_OFF;
use crate::{ModelData, Role};

/// Nothing if there is no such variable.
pub(crate) fn absorb(
    model: &ModelData,
    squares: &[Option<Square>],
) -> Option<(ModelData, Spelling)> {
    let found: Vec<_> = candidates(model)
        .filter_map(|(t, uses)| Some((t, square_under(model, squares, t, &uses)?, uses.cost?)))
        .collect();
    (!found.is_empty()).then_some(())?;
    let (mut second, mut derived) = (model.second.clone(), Derived::new(&model.scenarios));
    for &(t, (index, square), c) in &found {
        let ([head, f], norm) = (&square.factors, &mut second.norms[index]);
        let weight = |at: &[f64]| c.at(at) / (head.terms[&t].at(at) * f.constant.at(at));
        norm.role = Role::SquareWeight(derived.number(weight));
        norm.rows = square.entries(norm).cloned().collect();
    }
    second.objective.constant = derived.number(|at| {
        let shifts = found.iter().map(|&(t, (_, square), c)| {
            let head = &square.factors[0];
            c.at(at) * head.constant.at(at) / head.terms[&t].at(at)
        });
        model.second.objective.constant.at(at) - shifts.sum::<f64>()
    });
    let replaced = found
        .iter()
        .map(|it| (it.0, Definition::Square(it.1.0, it.1.1.clone())));
    Some(restate(
        model,
        Reading::Epigraphs,
        second,
        derived,
        replaced.collect(),
    ))
}

/// The norm and square that alone hold `t` up against its cost, in every scenario.
fn square_under<'a>(
    model: &ModelData,
    squares: &'a [Option<Square>],
    t: usize,
    uses: &Uses,
) -> Option<(usize, &'a Square)> {
    let (index, c) = (uses.norms.first()?.0, uses.cost?);
    let square = squares[index].as_ref()?;
    let ([head, f], lower) = (&square.factors, model.variable(t).lower);
    let a = head.terms.get(&t)?;
    let mut entries = (square.entries(&model.second.norms[index])).flat_map(|row| &row.terms);
    let is_pressed = |at: &[f64]| {
        let (a, f) = (a.at(at), f.constant.at(at));
        model.sense.sign() * c.at(at) >= 0.0
            && a.min(f) > 0.0
            && a * lower.side_at(at) + head.constant.at(at) <= ROUND_OFF * f
    };
    let applies = uses.rows.is_empty()
        && uses.norms.iter().all(|used| used.0 == index)
        && (head.terms.len(), f.terms.len()) == (1, 0)
        && entries.all(|term| term.variable != t)
        && model.scenarios.always(is_pressed);
    applies.then_some((index, square))
}
