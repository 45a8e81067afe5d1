//! Reads a sum of linear terms, constants and quadratic terms in brackets.

use super::Parser;
use super::scanner::Token;
use super::sections::Section;
use crate::error::{Parsed, fail};
use crate::limits::{self, NONZEROS};

#[derive(Default)]
pub(super) struct Expression {
    /// A column may come more than once.
    pub terms: Vec<(usize, f64)>,
    pub products: Vec<(usize, usize, f64)>,
    pub constant: Option<f64>,
}

impl Expression {
    pub fn has_variables(&self) -> bool {
        !(self.terms.is_empty() && self.products.is_empty())
    }
}

impl Parser<'_> {
    /// Reads terms for as long as signs join them. There may be none.
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        let mut sum = Expression::default();
        let mut is_first = true;
        loop {
            let sign = self.sign()?;
            let is_term = || {
                matches!(
                    self.scanner.peek(),
                    Ok(Token::Name(_) | Token::Number(_) | Token::Symbol(b'['))
                )
            };
            if sign.is_none() && !(is_first && is_term() && !self.is_at_boundary()) {
                return Ok(sum);
            }
            self.term(sign.unwrap_or(1.0), &mut sum)?;
            is_first = false;
        }
    }

    fn term(&mut self, sign: f64, sum: &mut Expression) -> Parsed<()> {
        if self.scanner.accept(Token::Symbol(b'['))? {
            return self.bracket(sign, sum);
        }
        let number = self.coefficient()?;
        let value = sign * number.unwrap_or(1.0);
        let has_variable = number.is_none()
            || self.scanner.accept(Token::Symbol(b'*'))?
            || (matches!(self.scanner.peek()?, Token::Name(_)) && !self.is_at_boundary());
        if !has_variable {
            *sum.constant.get_or_insert(0.0) += value;
            return Ok(());
        }
        sum.terms.push((self.variable()?, value));
        if let Token::Symbol(b'^' | b'*') = self.scanner.peek()? {
            return fail(
                self.scanner.at(),
                "a square or a product has to stand in brackets, as in [ 2 x ^ 2 + x * y ]",
            );
        }
        Ok(())
    }

    /// The quadratic terms up to `]`, and the `/ 2` after it.
    fn bracket(&mut self, outer_sign: f64, sum: &mut Expression) -> Parsed<()> {
        let start = sum.products.len();
        while !self.scanner.accept(Token::Symbol(b']'))? {
            let sign = self.sign()?;
            if sign.is_none() && sum.products.len() > start {
                return self.scanner.expected("a sign or ]");
            }
            let number = self.coefficient()?;
            if number.is_some() {
                self.scanner.accept(Token::Symbol(b'*'))?;
            }
            let (column, before) = (self.variable()?, self.scanner);
            let other = match self.scanner.next()? {
                Token::Symbol(b'*') => self.variable()?,
                Token::Symbol(b'^') if self.scanner.accept(Token::Number(2.0))? => column,
                _ => return before.expected("^ 2, or * and a second variable"),
            };
            let value = outer_sign * sign.unwrap_or(1.0) * number.unwrap_or(1.0);
            sum.products.push((column, other, value));
        }
        if self.scanner.accept(Token::Symbol(b'/'))? {
            if !self.scanner.accept(Token::Number(2.0))? {
                return self.scanner.expected("2 after ] /");
            }
            sum.products[start..]
                .iter_mut()
                .for_each(|term| term.2 /= 2.0);
        } else if matches!(self.section, Section::Objective(_)) {
            // Readers differ on whether the halving is then implied.
            return self
                .scanner
                .expected("/ 2 after the objective's ], with the coefficients inside doubled");
        }
        Ok(())
    }

    /// The product of the signs that come next, if any do.
    pub(super) fn sign(&mut self) -> Parsed<Option<f64>> {
        let mut product = None;
        while let Token::Sign(sign) = self.scanner.peek()? {
            self.scanner.next()?;
            product = Some(sign * product.unwrap_or(1.0));
        }
        Ok(product)
    }

    fn coefficient(&mut self) -> Parsed<Option<f64>> {
        match self.scanner.peek()? {
            Token::Number(value) if value.is_finite() => self.scanner.next().map(|_| Some(value)),
            Token::Number(_) => self.scanner.expected("a finite number"),
            _ => Ok(None),
        }
    }

    /// The column of the name that comes next.
    pub(super) fn variable(&mut self) -> Parsed<usize> {
        let before = self.scanner;
        self.nonzeros += 1;
        limits::check(self.nonzeros, NONZEROS, "coefficients", before.at())?;
        match self.scanner.next()? {
            Token::Name(name) if !is_no_name(name) => self.matrix.enter_column(name, before.at()),
            _ => before.expected("a variable"),
        }
    }
}

/// A number that a program failed to compute, a term in round brackets, or a statement's end.
fn is_no_name(name: &str) -> bool {
    let is_number = ["nan", "inf", "infinity"]
        .iter()
        .any(|word| word.eq_ignore_ascii_case(name));
    is_number || name.ends_with(';') || name.matches('(').count() != name.matches(')').count()
}
