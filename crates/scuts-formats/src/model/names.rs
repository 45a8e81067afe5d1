//! Names that may be used before they are declared, since keys come in any order.
//!
//! While a file is read, terms and numbers hold the ids of a [`Names`]. [`renumber`] turns those
//! into the model's indices at the end.

use std::collections::HashMap;

use scuts_model::{Affine, Number, Role, Stage, Term};

use crate::error::Position;

/// The names of one kind that a file has used, numbered in order of first use.
#[derive(Default)]
pub(super) struct Names {
    ids: HashMap<Box<str>, usize>,
    first_uses: Vec<Position>,
}

impl Names {
    pub fn id(&mut self, name: &str, at: Position) -> usize {
        if let Some(&id) = self.ids.get(name) {
            return id;
        }
        self.ids.insert(name.into(), self.first_uses.len());
        self.first_uses.push(at);
        self.first_uses.len() - 1
    }

    /// The names in order of first use.
    pub fn all(&self) -> Vec<&str> {
        let mut names = vec![""; self.first_uses.len()];
        for (name, &id) in &self.ids {
            names[id] = name;
        }
        names
    }

    pub fn first_use(&self, id: usize) -> Position {
        self.first_uses[id]
    }

    /// The index among `declared` of each id, or else the first name that is not declared.
    pub fn resolve<'a>(
        &self,
        declared: impl Iterator<Item = &'a str>,
    ) -> Result<Vec<usize>, (&str, Position)> {
        let mut indices = vec![None; self.first_uses.len()];
        for (index, name) in declared.enumerate() {
            if let Some(&id) = self.ids.get(name) {
                indices[id].get_or_insert(index);
            }
        }
        let unknown = self.ids.iter().filter(|&(_, &id)| indices[id].is_none());
        match unknown.min_by_key(|&(_, &id)| id) {
            Some((name, &id)) => Err((name, self.first_uses[id])),
            None => Ok(indices.into_iter().flatten().collect()),
        }
    }
}

/// Replaces each id in a stage by its entry in `variables` or `columns`.
pub(super) fn renumber(stage: &mut Stage, variables: &[usize], columns: &[usize]) {
    let number = |number: &mut Number| {
        if let Number::Column(id) = number {
            *id = columns[*id];
        }
    };
    let terms = |terms: &mut [Term]| {
        for term in terms {
            term.variable = variables[term.variable];
            number(&mut term.coefficient);
        }
    };
    let affine = |affine: &mut Affine| {
        terms(&mut affine.terms);
        number(&mut affine.constant);
    };
    for variable in &mut stage.variables {
        number(&mut variable.lower);
        number(&mut variable.upper);
    }
    affine(&mut stage.objective);
    for row in &mut stage.constraints {
        terms(&mut row.terms);
        number(&mut row.lower);
        number(&mut row.upper);
    }
    for norm in &mut stage.norms {
        for row in &mut norm.rows {
            terms(&mut row.terms);
            number(&mut row.target);
        }
        match &mut norm.role {
            Role::Weight(weight) | Role::SquareWeight(weight) => number(weight),
            role => role.limits_mut().iter_mut().for_each(&affine),
        }
    }
}
