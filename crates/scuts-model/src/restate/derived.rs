//! Numbers that a restatement computes from each scenario's parameters.

use crate::squares::Combination;
use crate::{Number, Scenarios};

/// A scenario table, and the columns that it is to gain.
pub(crate) struct Derived<'a> {
    table: &'a Scenarios,
    columns: Vec<Vec<f64>>,
}

impl<'a> Derived<'a> {
    pub fn new(table: &'a Scenarios) -> Self {
        Self {
            table,
            columns: Vec::new(),
        }
    }

    /// A function of the parameters as a number, which is a new column unless it is constant.
    pub fn number(&mut self, formula: impl Fn(&[f64]) -> f64) -> Number {
        let values: Vec<f64> = (0..self.table.len())
            .map(|scenario| formula(&self.table.parameters(scenario)))
            .collect();
        if values.iter().all(|&value| value == values[0]) {
            return Number::Fixed(values[0]);
        }
        self.columns.push(values);
        Number::Column(self.table.columns.len() + self.columns.len() - 1)
    }

    /// The same for a multiple of a combination, which may be a column already.
    pub fn times(&mut self, multiple: f64, sum: &Combination) -> Number {
        match sum.columns[..] {
            [] => Number::Fixed(multiple * sum.constant),
            [(column, share)] if multiple * share == 1.0 && sum.constant == 0.0 => {
                Number::Column(column)
            }
            _ => self.number(|parameters| multiple * sum.at(parameters)),
        }
    }

    pub fn into_table(self) -> Scenarios {
        let mut table = self.table.clone();
        if !self.columns.is_empty() {
            let names = (0..self.columns.len()).map(|index| format!("(derived {index})"));
            table.columns.extend(names);
            let mut values = Vec::with_capacity(table.len() * table.columns.len());
            for scenario in 0..table.len() {
                values.extend(&*self.table.parameters(scenario));
                values.extend(self.columns.iter().map(|column| column[scenario]));
            }
            table.values = values.into();
        }
        table
    }
}

impl Scenarios {
    /// Whether the parameters of every scenario pass a test.
    pub(crate) fn always(&self, test: impl Fn(&[f64]) -> bool) -> bool {
        (0..self.len()).all(|scenario| test(&self.parameters(scenario)))
    }
}
