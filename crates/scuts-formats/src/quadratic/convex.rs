//! Decides whether `x' Q x + a x + c <= 0` is convex, and in which form.
//!
//! It is if `Q` is positive semidefinite. It also is if, with every square completed, it reads
//! `sum of squares <= t^2` or `sum of squares <= u v`, and the bounds fix the sign of `t`, or
//! give `u` and `v` the same sign.

use super::elimination::{CANCELLED, Elimination, Form, ROUND_OFF, TooDense};

/// An affine function of the columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Function {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Function {
    pub fn times(mut self, factor: f64) -> Self {
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        self.constant = self.constant * factor + 0.0;
        self
    }

    /// Its least and greatest value within the bounds.
    fn range(&self, scope: &Scope) -> (f64, f64) {
        let add = |(least, most): (f64, f64), &(column, a): &(usize, f64)| {
            let (lower, upper) = scope.bounds[column];
            (
                least + (a * lower).min(a * upper),
                most + (a * lower).max(a * upper),
            )
        };
        self.terms.iter().fold((self.constant, self.constant), add)
    }

    /// 1 or -1, if its value has that sign or is zero.
    fn sign(&self, scope: &Scope) -> Option<f64> {
        let ((least, most), slack) = (self.range(scope), ROUND_OFF * self.constant.abs());
        (least >= -slack)
            .then_some(1.0)
            .or((most <= slack).then_some(-1.0))
    }
}

/// What is known of each column.
pub(crate) struct Scope {
    /// Bounds that hold in every scenario.
    pub bounds: Vec<(f64, f64)>,
}

/// Why a quadratic function is refused.
pub(crate) enum Refusal {
    /// It curves the wrong way in this column.
    Curvature(usize),
    /// It would be a cone if this column kept to one sign.
    Sign(usize),
    TooDense,
}

impl From<TooDense> for Refusal {
    fn from(_: TooDense) -> Self {
        Self::TooDense
    }
}

/// Weights, and the functions whose squares they multiply.
type Squares = Vec<(f64, Function)>;

/// A convex constraint.
pub(crate) enum Convex {
    /// The squares plus a function are at most 0. `None` is the affine part as it was given.
    Parabola(Squares, Option<Function>),
    /// The root of the squares is at most a function.
    Cone(Squares, Function),
    /// The squares are at most the product of two nonnegative functions.
    Rotated(Squares, [Function; 2]),
}

/// A quadratic function over the columns of its products, numbered from 0.
struct Local {
    elimination: Elimination,
    columns: Vec<usize>,
    /// The linear terms of the other columns, and the constant.
    outside: Function,
}

impl Local {
    fn new(
        products: &[(usize, usize, f64)],
        affine: &Function,
        is_deferred: impl Fn(usize) -> bool,
    ) -> Self {
        let mut columns: Vec<_> = products.iter().flat_map(|term| [term.0, term.1]).collect();
        columns.sort_unstable();
        columns.dedup();
        let index = |column: usize| columns.partition_point(|&other| other < column);
        let mut terms: Vec<_> = products
            .iter()
            .map(|&(i, j, a)| (index(i), index(j), a))
            .collect();
        let mut outside = Function {
            terms: Vec::new(),
            constant: affine.constant,
        };
        for &(column, a) in &affine.terms {
            match columns.binary_search(&column) {
                Ok(index) => terms.push((index, columns.len(), a)),
                Err(_) => outside.terms.push((column, a)),
            }
        }
        let is_deferred = columns.iter().map(|&column| is_deferred(column)).collect();
        Self {
            elimination: Elimination::new(&terms, is_deferred),
            columns,
            outside,
        }
    }

    fn function(&self, form: Form) -> Function {
        let mut function = Function::default();
        for (index, a) in form {
            match self.columns.get(index) {
                Some(&column) => function.terms.push((column, a)),
                None => function.constant = a,
            }
        }
        function
    }

    fn squares(&mut self) -> Result<Squares, TooDense> {
        let mut squares = self.elimination.squares()?;
        squares.sort_by_key(|square| square.0);
        Ok(squares
            .into_iter()
            .map(|(_, weight, form)| (weight, self.function(form)))
            .collect())
    }

    /// A column in which what is left is not affine.
    fn curved(&self) -> Option<usize> {
        let elimination = &self.elimination;
        let index = elimination
            .negative_square()
            .or_else(|| Some(elimination.cross_term()?.0))?;
        Some(self.columns[index])
    }

    /// The affine function that is left, whose constant is zero within this share of its terms.
    fn rest(&self, tolerance: f64) -> Function {
        let mut rest = self.function(self.elimination.linear());
        let (added, size) = self.elimination.constant();
        rest.terms.extend(&self.outside.terms);
        rest.terms.sort_by_key(|term| term.0);
        rest.constant = self.outside.constant + added;
        if (-tolerance * size..=ROUND_OFF * size).contains(&rest.constant) {
            rest.constant = 0.0;
        }
        rest
    }

    /// The squares stay completed only where that shrinks the constant, as it does when a writer
    /// has expanded `(x - 1000)^2`. Otherwise it would add two large terms that cancel.
    fn semidefinite(&self, mut squares: Squares) -> (Squares, Option<Function>) {
        let rest = self.rest(ROUND_OFF);
        if rest.constant.abs() < self.outside.constant.abs() {
            return (squares, Some(rest));
        }
        squares
            .iter_mut()
            .for_each(|square| square.1.constant = 0.0);
        (squares, None)
    }
}

/// A convex function as squares, and the affine part that is left if it is not the given one.
/// The columns that are deferred get squares of their own where they can.
pub(crate) fn sum_of_squares(
    products: &[(usize, usize, f64)],
    affine: &Function,
    is_deferred: impl Fn(usize) -> bool,
) -> Result<(Squares, Option<Function>), Refusal> {
    let mut local = Local::new(products, affine, is_deferred);
    let squares = local.squares()?;
    match local.curved() {
        Some(column) => Err(Refusal::Curvature(column)),
        None => Ok(local.semidefinite(squares)),
    }
}

impl Convex {
    /// The form of `products + affine <= 0`.
    pub fn new(
        products: &[(usize, usize, f64)],
        affine: &Function,
        scope: &Scope,
    ) -> Result<Self, Refusal> {
        // Only a column with a sign can be the head of a cone, so those are kept for last.
        let has_sign =
            |column: usize| scope.bounds[column].0 >= 0.0 || scope.bounds[column].1 <= 0.0;
        let mut local = Local::new(products, affine, has_sign);
        let mut squares = local.squares()?;
        let (weight, forms) = if let Some(index) = local.elimination.negative_square() {
            let (weight, form) = local.elimination.square(index)?;
            (weight, vec![form])
        } else if let Some(term) = local.elimination.cross_term() {
            let (weight, forms) = local.elimination.product(term)?;
            (weight, forms.into())
        } else {
            let (squares, rest) = local.semidefinite(squares);
            return Ok(Self::Parabola(squares, rest));
        };
        let heads: Vec<_> = forms.into_iter().map(|form| local.function(form)).collect();
        squares.extend(local.squares()?);
        let rest = local.rest(CANCELLED);
        if local.curved().is_some() || !rest.terms.is_empty() || rest.constant < 0.0 {
            return Err(Refusal::Curvature(
                local.curved().unwrap_or(heads[0].terms[0].0),
            ));
        }
        let is_positive = rest.constant > 0.0;
        squares.extend(is_positive.then_some((
            rest.constant,
            Function {
                terms: Vec::new(),
                constant: 1.0,
            },
        )));
        let unsigned = |head: &Function| {
            let mut columns = head.terms.iter().map(|term| term.0);
            Refusal::Sign(
                columns
                    .find(|&column| !has_sign(column))
                    .unwrap_or(head.terms[0].0),
            )
        };
        let [u, v] = match <[Function; 2]>::try_from(heads) {
            Ok([u, v]) => [u, v.times(-weight.signum())],
            Err(mut heads) => {
                let head = heads.remove(0);
                let sign = head.sign(scope).ok_or_else(|| unsigned(&head))?;
                return Ok(Self::Cone(squares, head.times(sign * (-weight).sqrt())));
            }
        };
        // A factor that cannot be zero passes its sign on to the other.
        let is_strict = |factor: &Function| {
            let (least, most) = factor.range(scope);
            is_positive || least > 0.0 || most < 0.0
        };
        let sign = match (u.sign(scope), v.sign(scope)) {
            (Some(sign), other) if other == Some(sign) || is_strict(&u) => sign,
            (_, Some(sign)) if is_strict(&v) => sign,
            (Some(_), Some(_)) => return Err(Refusal::Curvature(u.terms[0].0)),
            (Some(_), None) => return Err(unsigned(&v)),
            (None, _) => return Err(unsigned(&u)),
        };
        Ok(Self::Rotated(
            squares,
            [u.times(sign * weight.abs()), v.times(sign)],
        ))
    }
}
