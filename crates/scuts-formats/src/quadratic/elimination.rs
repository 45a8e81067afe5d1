//! Splits a quadratic function into squares and products of affine forms, by sparse symmetric elimination.
//!
//! The function is `z' Q z` with `z = (x, 1)`, so the last row of `Q` holds its linear part. A pivot
//! `d = Q_ii` takes out `d (Q_i z / d)^2`, which leaves a function without `x_i`.

use std::collections::BTreeSet;

use crate::limits::{ELIMINATION_ENTRIES, ELIMINATION_STEPS};

/// An entry that has cancelled to this share of its terms is zero. Writers keep 12 digits or more.
pub(super) const CANCELLED: f64 = 1e-9;

/// The share of its terms that the elimination's own round-off can leave of a number.
pub(super) const ROUND_OFF: f64 = 8.0 * f64::EPSILON;

/// `(index, coefficient)` by increasing index.
pub(super) type Form = Vec<(usize, f64)>;

/// The elimination passed its limits.
pub(super) struct TooDense;

/// The order of the positive pivots: the least cancelled, then by rank, then the sparsest.
type Priority = (u8, bool, usize, usize);

pub(super) struct Elimination {
    /// Both triangles of `Q`, without its diagonal. Entries of eliminated variables are stale.
    rows: Vec<Form>,
    diagonal: Vec<f64>,
    /// The sum of the absolute terms of each diagonal entry.
    scale: Vec<f64>,
    is_eliminated: Vec<bool>,
    /// The variables that are eliminated as late as accuracy allows.
    is_deferred: Vec<bool>,
    queue: BTreeSet<Priority>,
    priorities: Vec<Option<Priority>>,
    steps_left: u64,
    entries_left: u64,
}

impl Elimination {
    /// `terms` are `(i, j, coefficient of z_i z_j)`, each pair once. The constant is left out.
    pub fn new(terms: &[(usize, usize, f64)], is_deferred: Vec<bool>) -> Self {
        let size = is_deferred.len() + 1;
        let (mut rows, mut diagonal) = (vec![Form::new(); size], vec![0.0; size]);
        for &(i, j, value) in terms {
            if i == j {
                diagonal[i] = value;
            } else {
                rows[i].push((j, value / 2.0));
                rows[j].push((i, value / 2.0));
            }
        }
        // With a place for every linear term, their long row never has to grow.
        for i in 0..size - 1 {
            rows[i].push((size - 1, 0.0));
            rows[size - 1].push((i, 0.0));
        }
        for row in &mut rows {
            row.sort_by_key(|entry| entry.0);
            row.dedup_by_key(|entry| entry.0);
        }
        let allowed = |[each, all]: [u64; 2]| all.min(each * terms.len() as u64);
        let mut elimination = Self {
            rows,
            scale: diagonal.iter().map(|value| value.abs()).collect(),
            diagonal,
            is_eliminated: vec![false; size],
            is_deferred,
            queue: BTreeSet::new(),
            priorities: vec![None; size],
            steps_left: allowed(ELIMINATION_STEPS),
            entries_left: allowed(ELIMINATION_ENTRIES),
        };
        (0..size - 1).for_each(|i| elimination.requeue(i));
        elimination
    }

    /// The index that stands for the constant 1.
    pub fn one(&self) -> usize {
        self.is_deferred.len()
    }

    fn requeue(&mut self, i: usize) {
        if let Some(old) = self.priorities[i].take() {
            self.queue.remove(&old);
        }
        let share = self.diagonal[i] / self.scale[i];
        if i < self.one() && !self.is_eliminated[i] && share > CANCELLED {
            let lost = (-share.log10() / 2.0) as u8;
            let priority = (lost, self.is_deferred[i], self.rows[i].len(), i);
            self.priorities[i] = Some(priority);
            self.queue.insert(priority);
        }
    }

    /// What is left of row `i`, without its diagonal.
    fn live(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let noise = self.scale[i].sqrt()
            * if self.is_pivot(i) {
                ROUND_OFF
            } else {
                CANCELLED
            };
        self.rows[i].iter().copied().filter(move |&(j, value)| {
            let is_noise = value.abs() <= noise * self.scale[j].sqrt();
            !(self.is_eliminated[j] || is_noise || value == 0.0)
        })
    }

    fn is_pivot(&self, i: usize) -> bool {
        i < self.one() && self.diagonal[i].abs() > CANCELLED * self.scale[i]
    }

    fn remaining(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.one()).filter(|&i| !self.is_eliminated[i])
    }

    /// Row `i` divided by `pivot`, with the coefficient 1 at `unit`.
    fn form(&self, i: usize, pivot: f64, unit: usize) -> Form {
        let others = self.live(i).filter(|entry| entry.0 != unit);
        let mut form: Form = others.map(|(j, value)| (j, value / pivot)).collect();
        form.insert(form.partition_point(|entry| entry.0 < unit), (unit, 1.0));
        form
    }

    /// Takes out every positive square, as its variable, its weight and its form.
    pub fn squares(&mut self) -> Result<Vec<(usize, f64, Form)>, TooDense> {
        let mut squares = Vec::new();
        while let Some(&(.., i)) = self.queue.first() {
            let (weight, form) = self.square(i)?;
            squares.push((i, weight, form));
        }
        Ok(squares)
    }

    /// Takes out the square of a variable whose diagonal entry is not zero.
    pub fn square(&mut self, i: usize) -> Result<(f64, Form), TooDense> {
        let weight = self.diagonal[i];
        let form = self.form(i, weight, i);
        self.is_eliminated[i] = true;
        self.subtract(weight, &form, &form)?;
        self.rows[i] = Form::new();
        Ok((weight, form))
    }

    /// Takes out `weight u v` for two variables that have a product and no squares.
    pub fn product(
        &mut self,
        (i, j, entry): (usize, usize, f64),
    ) -> Result<(f64, [Form; 2]), TooDense> {
        let [u, v] = [self.form(j, entry, i), self.form(i, entry, j)];
        (self.is_eliminated[i], self.is_eliminated[j]) = (true, true);
        self.subtract(entry, &u, &v)?;
        self.subtract(entry, &v, &u)?;
        Ok((2.0 * entry, [u, v]))
    }

    /// `Q -= weight left right'` over the variables that remain.
    fn subtract(&mut self, weight: f64, left: &Form, right: &Form) -> Result<(), TooDense> {
        let mut right = right.clone();
        right.retain(|entry| !self.is_eliminated[entry.0]);
        for &(i, a) in left {
            if !self.is_eliminated[i] {
                let row = &mut self.rows[i];
                let (length, mut place) = (row.len(), 0);
                for &(j, b) in &right {
                    let change = weight * (a * b);
                    if i == j {
                        self.diagonal[i] -= change;
                        self.scale[i] += change.abs();
                        continue;
                    }
                    if place < length && row[place].0 < j {
                        place += 1;
                    }
                    if place < length && row[place].0 < j {
                        place += row[place..length].partition_point(|entry| entry.0 < j);
                    }
                    match row[..length].get_mut(place) {
                        Some(entry) if entry.0 == j => entry.1 -= change,
                        _ => row.push((j, -change)),
                    }
                }
                let (added, mut steps) = (row.len() - length, right.len());
                if added > 0 {
                    steps += row.len();
                    row.retain(|entry| !self.is_eliminated[entry.0]);
                    row.sort_by_key(|entry| entry.0);
                }
                self.entries_left = self
                    .entries_left
                    .checked_sub(added as u64)
                    .ok_or(TooDense)?;
                self.steps_left = self.steps_left.checked_sub(steps as u64).ok_or(TooDense)?;
            }
            self.requeue(i);
        }
        Ok(())
    }

    /// A variable whose square is subtracted; a deferred one if there is any.
    pub fn negative_square(&self) -> Option<usize> {
        let negative = self
            .remaining()
            .filter(|&i| self.is_pivot(i) && self.diagonal[i] < 0.0);
        negative.min_by_key(|&i| !self.is_deferred[i])
    }

    /// Two variables that still have a product, and their entry of `Q`.
    pub fn cross_term(&self) -> Option<(usize, usize, f64)> {
        self.remaining().find_map(|i| {
            let (j, value) = self.live(i).find(|entry| entry.0 < self.one())?;
            Some((i, j, value))
        })
    }

    /// The linear terms that are left.
    pub fn linear(&self) -> Form {
        self.live(self.one())
            .map(|(j, value)| (j, 2.0 * value))
            .collect()
    }

    /// What the forms have added to the constant, and the sum of the absolute terms of that.
    pub fn constant(&self) -> (f64, f64) {
        (self.diagonal[self.one()], self.scale[self.one()])
    }
}
