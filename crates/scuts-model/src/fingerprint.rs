//! A hash of what a model or program means, which is the same on any machine and in any release.

use crate::{Affine, Ambiguity, Distances, ModelData, Number, Program, Role, Stage, Term};

/// A running hash. It tells accidents apart, and is no defence against design.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fingerprint(u64);

impl Fingerprint {
    /// The hash so far.
    pub fn value(self) -> u64 {
        self.0
    }

    /// Takes in a word.
    pub fn word(&mut self, word: u64) {
        let mixed = (self.0 ^ word)
            .wrapping_add(1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.0 = mixed ^ (mixed >> 29);
    }

    fn reals(&mut self, values: &[f64]) {
        self.word(values.len() as u64);
        self.more_reals(values);
    }

    /// Adding zero turns -0 into 0.
    fn more_reals(&mut self, values: &[f64]) {
        values
            .iter()
            .for_each(|value| self.word((value + 0.0).to_bits()));
    }

    fn indices(&mut self, indices: impl IntoIterator<Item = usize>) {
        indices
            .into_iter()
            .for_each(|index| self.word(index as u64));
        self.word(u64::MAX);
    }

    fn numbers(&mut self, numbers: &[Number]) {
        for number in numbers {
            match *number {
                Number::Fixed(value) => self.reals(&[value]),
                Number::Column(column) => self.indices([0, column]),
            }
        }
    }

    fn sum(&mut self, terms: &[Term], constants: &[Number]) {
        self.indices(terms.iter().map(|term| term.variable));
        terms
            .iter()
            .for_each(|term| self.numbers(&[term.coefficient]));
        self.numbers(constants);
    }

    fn affine(&mut self, affine: &Affine) {
        self.sum(&affine.terms, &[affine.constant]);
    }

    fn stage(&mut self, stage: &Stage) {
        self.indices(
            stage
                .variables
                .iter()
                .map(|variable| usize::from(variable.is_integer())),
        );
        stage
            .variables
            .iter()
            .for_each(|variable| self.numbers(&[variable.lower, variable.upper]));
        self.affine(&stage.objective);
        self.indices([stage.constraints.len(), stage.norms.len()]);
        stage
            .constraints
            .iter()
            .for_each(|row| self.sum(&row.terms, &[row.lower, row.upper]));
        for norm in &stage.norms {
            let role = match norm.role {
                Role::Weight(_) => 0,
                Role::SquareWeight(_) => 1,
                Role::AtMost(_) => 2,
                Role::Product(_) => 3,
            };
            self.indices([role, norm.rows.len()]);
            self.reals(&[norm.p]);
            self.numbers(norm.role.weight().as_slice());
            norm.role
                .limits()
                .iter()
                .for_each(|limit| self.affine(limit));
            norm.rows
                .iter()
                .for_each(|row| self.sum(&row.terms, &[row.target]));
        }
    }

    /// Takes in every number of a model, and none of its names.
    pub fn model(&mut self, model: &ModelData) {
        self.reals(&[model.sense.sign()]);
        self.stage(&model.first);
        self.stage(&model.second);
        self.reals(&model.scenarios.probabilities);
        self.word(model.scenarios.values.len() as u64);
        model.scenarios.values.walk(|part| self.more_reals(part));
        match &model.ambiguity {
            None => {}
            Some(Ambiguity::Finite(distributions)) => {
                distributions.iter().for_each(|one| self.reals(one))
            }
            Some(Ambiguity::Cvar { level, weight }) => self.reals(&[-1.0, *level, *weight]),
            Some(Ambiguity::TotalVariation { radius }) => self.reals(&[-2.0, *radius]),
            Some(Ambiguity::Wasserstein { radius, distances }) => {
                self.reals(&[-3.0, *radius]);
                match distances {
                    Distances::Norm(p) => self.reals(&[*p]),
                    Distances::Columns(p, columns) => {
                        self.reals(&[*p]);
                        self.indices(columns.iter().copied());
                    }
                    Distances::Matrix(rows) => rows.iter().for_each(|row| self.reals(row)),
                }
            }
        }
    }

    /// Takes in a program.
    pub fn program(&mut self, program: &Program) {
        let vectors: [&[f64]; 7] = [
            &[program.offset],
            &program.cost,
            &program.lower,
            &program.upper,
            &program.row_lower,
            &program.row_upper,
            program.matrix.data(),
        ];
        vectors.into_iter().for_each(|vector| self.reals(vector));
        self.indices(program.integer.iter().map(|&integer| usize::from(integer)));
        (0..program.rows()).for_each(|row| self.indices(program.row(row).map(|term| term.0)));
        for cone in &program.cones {
            self.reals(&[cone.p]);
            self.indices(cone.heads());
            self.indices(cone.members.iter().copied());
        }
    }
}
