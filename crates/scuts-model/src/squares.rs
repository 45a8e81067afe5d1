//! Recognises the squares that a model spells as Euclidean norms.
//!
//! For any row `r` of `||(r, z)|| <= h`, the constraint is `||z||^2 <= (h + r) (h - r)`. If a
//! variable cancels in one of those factors, as in `||(t - 1, 2 x)|| <= t + 1`, the norm is a
//! square in disguise: `h` and `r` can be far larger than their difference, so any tolerance on
//! the norm is a far larger one on the square. The factors are therefore formed term by term.

use std::collections::BTreeMap;

use crate::{ModelData, Norm, NormRow, Number, Role, Stage, Term};

/// Coefficients that differ by this share of their size cancel.
const CANCELLED: f64 = 4.0 * f64::EPSILON;

/// A constant plus multiples of columns of the scenario table.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Combination {
    pub constant: f64,
    /// `(column, multiple)`, each column once.
    pub columns: Vec<(usize, f64)>,
}

impl Combination {
    pub fn of(number: Number) -> Self {
        let mut sum = Self::default();
        sum.add(1.0, number);
        sum
    }

    pub fn add(&mut self, multiple: f64, number: Number) {
        match number {
            Number::Fixed(value) => self.constant += multiple * value,
            Number::Column(column) => match self.columns.iter_mut().find(|old| old.0 == column) {
                Some(old) => old.1 += multiple,
                None => self.columns.push((column, multiple)),
            },
        }
        self.columns.retain(|entry| entry.1 != 0.0);
    }

    fn add_all(&mut self, multiple: f64, other: &Self) {
        self.constant += multiple * other.constant;
        for &(column, share) in &other.columns {
            self.add(multiple * share, Number::Column(column));
        }
    }

    #[inline]
    pub fn at(&self, parameters: &[f64]) -> f64 {
        let columns = self.columns.iter();
        columns.fold(self.constant, |sum, &(column, multiple)| {
            sum + multiple * parameters[column]
        })
    }
}

/// An affine function of the variables.
#[derive(Debug, Clone, Default)]
pub(crate) struct Factor {
    pub terms: BTreeMap<usize, Combination>,
    pub constant: Combination,
}

impl Factor {
    /// `terms + sign * constant`.
    pub fn new(terms: &[Term], sign: f64, constant: Number) -> Self {
        let terms = terms
            .iter()
            .map(|term| (term.variable, Combination::of(term.coefficient)));
        let mut factor = Self {
            terms: terms.collect(),
            constant: Combination::default(),
        };
        factor.constant.add(sign, constant);
        factor
    }

    /// `self + multiple * other`, and the number of variables that cancel in it.
    pub fn plus(&self, multiple: f64, other: &Self, data: &ModelData) -> (Self, usize) {
        let (mut sum, mut cancelled) = (self.clone(), 0);
        sum.constant.add_all(multiple, &other.constant);
        for (variable, coefficient) in &other.terms {
            let entry = sum.terms.entry(*variable).or_default();
            entry.add_all(multiple, coefficient);
            if self.terms.contains_key(variable) && vanishes(entry, multiple, coefficient, data) {
                sum.terms.remove(variable);
                cancelled += usize::from(*coefficient != Combination::default());
            }
        }
        (sum, cancelled)
    }
}

/// Whether a sum is only the round-off of one of its parts, `multiple * part`, in every scenario.
fn vanishes(sum: &Combination, multiple: f64, part: &Combination, data: &ModelData) -> bool {
    let share = CANCELLED * multiple.abs();
    if sum.columns.is_empty() && (part.columns.is_empty() || sum.constant == 0.0) {
        return sum.constant.abs() <= share * part.constant.abs();
    }
    data.scenarios
        .always(|at| sum.at(at).abs() <= share * part.at(at).abs())
}

/// A norm read as: the sum of the squares of its other rows is at most the product of two factors.
#[derive(Debug, Clone)]
pub(crate) struct Square {
    /// The row that has gone into the factors, if the norm was not given as a product.
    pub row: Option<usize>,
    /// The second has no more variables than the first.
    pub factors: [Factor; 2],
}

impl Square {
    /// The rows of its norm that are squared.
    pub fn entries<'a>(
        &self,
        norm: &'a Norm,
    ) -> impl Iterator<Item = &'a NormRow> + Clone + use<'a> {
        let (rows, own) = (norm.rows.iter().enumerate(), self.row);
        rows.filter_map(move |(index, row)| (Some(index) != own).then_some(row))
    }
}

/// The square that each norm of a stage is, if any.
pub(crate) fn find(data: &ModelData, stage: &Stage) -> Vec<Option<Square>> {
    let mut definitions = None;
    let mut square = |norm: &Norm| {
        let mut square = match &norm.role {
            Role::Product(factors) => Square {
                row: None,
                factors: factors
                    .each_ref()
                    .map(|factor| Factor::new(&factor.terms, 1.0, factor.constant)),
            },
            Role::AtMost(limit) if norm.p == 2.0 && norm.rows.len() > 1 => {
                let definitions = definitions.get_or_insert_with(|| Definitions::new(data, stage));
                let heads = definitions.spellings(&limit.terms, 1.0, limit.constant);
                disguised(norm, &heads, definitions)?
            }
            _ => return None,
        };
        square
            .factors
            .sort_by_key(|factor| std::cmp::Reverse(factor.terms.len()));
        Some(square)
    };
    stage.norms.iter().map(&mut square).collect()
}

/// The reading of a norm in which the most variables cancel, if any do.
fn disguised(norm: &Norm, heads: &[Factor], definitions: &Definitions<'_>) -> Option<Square> {
    let (mut most, mut best) = (0, None);
    for (index, row) in norm.rows.iter().enumerate() {
        for row in definitions.spellings(&row.terms, -1.0, row.target) {
            let shares = |head: &&Factor| row.terms.keys().any(|j| head.terms.contains_key(j));
            for head in heads.iter().filter(shares) {
                let [sum, difference] =
                    [1.0, -1.0].map(|sign| head.plus(sign, &row, definitions.data));
                if sum.1 + difference.1 > most {
                    most = sum.1 + difference.1;
                    best = Some(Square {
                        row: Some(index),
                        factors: [sum.0, difference.0],
                    });
                }
            }
        }
    }
    best
}

/// The equations that define single variables. Formats whose cones hold only variables write
/// `u = t + 1` and `v = t - 1` as rows of their own.
struct Definitions<'a> {
    data: &'a ModelData,
    stage: &'a Stage,
    /// The shortest equation with fixed coefficients that holds each variable.
    equations: BTreeMap<usize, usize>,
}

impl<'a> Definitions<'a> {
    fn new(data: &'a ModelData, stage: &'a Stage) -> Self {
        let mut equations = BTreeMap::new();
        for (index, row) in stage.constraints.iter().enumerate() {
            if row.lower == row.upper
                && row
                    .terms
                    .iter()
                    .all(|term| term.coefficient.fixed().is_some())
            {
                for term in row
                    .terms
                    .iter()
                    .filter(|term| term.coefficient != Number::Fixed(0.0))
                {
                    let known: &mut usize = equations.entry(term.variable).or_insert(index);
                    if row.terms.len() < stage.constraints[*known].terms.len() {
                        *known = index;
                    }
                }
            }
        }
        Self {
            data,
            stage,
            equations,
        }
    }

    /// `terms + sign * constant` as it stands and, if it has one variable, with that one's definition.
    fn spellings(&self, terms: &[Term], sign: f64, constant: Number) -> Vec<Factor> {
        let plain = Factor::new(terms, sign, constant);
        let substituted = match terms {
            [term] => self.substitute(*term, &plain.constant),
            _ => None,
        };
        [plain].into_iter().chain(substituted).collect()
    }

    fn substitute(&self, term: Term, constant: &Combination) -> Option<Factor> {
        let equation = &self.stage.constraints[*self.equations.get(&term.variable)?];
        let own = equation
            .terms
            .iter()
            .find(|other| other.variable == term.variable)?;
        let multiple = term.coefficient.fixed()? / own.coefficient.fixed()?;
        let mut factor = Factor {
            terms: BTreeMap::new(),
            constant: constant.clone(),
        };
        factor.constant.add(multiple, equation.upper);
        for other in equation
            .terms
            .iter()
            .filter(|other| other.variable != term.variable)
        {
            factor
                .terms
                .entry(other.variable)
                .or_default()
                .add(-multiple, other.coefficient);
        }
        Some(factor)
    }
}
