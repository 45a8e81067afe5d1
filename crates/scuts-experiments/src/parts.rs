//! Short constructors for the parts of a model.

use scuts_model::{Affine, Kind, Number, Term, Variable};

pub(crate) fn term(variable: usize, coefficient: impl Into<Number>) -> Term {
    Term {
        variable,
        coefficient: coefficient.into(),
    }
}

pub(crate) fn linear(terms: Vec<Term>) -> Affine {
    Affine {
        terms,
        constant: 0.0.into(),
    }
}

pub(crate) fn integer(name: String, lower: f64, upper: f64) -> Variable {
    Variable {
        name,
        kind: Kind::Integer,
        lower: lower.into(),
        upper: upper.into(),
    }
}
