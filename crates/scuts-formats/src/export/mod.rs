//! Writes a [`Program`] for other solvers, as MPS, LP or CBF.
//!
//! `portable` first restates what readers refuse or disagree on, and `names` makes the names fit
//! the format. Each writer then streams what is left.

mod cbf;
mod lp;
mod mps;
mod names;
mod portable;

use std::fmt;
use std::io;
use std::path::Path;

use scuts_model::{Labels, Program, Sense};

use crate::error::WriteError;
use crate::{number, output};

/// A format that holds a flat program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProgramFormat {
    /// Free MPS, with `QCMATRIX` sections for cones.
    Mps,
    /// CPLEX's LP format.
    Lp,
    /// The Conic Benchmark Format.
    Cbf,
}

/// A program, and what a file says about it.
#[derive(Debug, Clone)]
pub struct Export {
    /// The name of the problem.
    pub name: Option<String>,
    /// The sense in the file. A maximisation gets the negated objective of `program`.
    pub sense: Sense,
    /// The program, as a minimisation.
    pub program: Program,
    /// The names of its parts.
    pub labels: Labels,
}

/// Writes a program whole or not at all, gzipped if the path ends in `.gz`.
///
/// MPS and LP are refused for a cone whose order is not 2.
pub fn write_program(export: Export, format: ProgramFormat, path: &Path) -> Result<(), WriteError> {
    let refuse = |cause: String| output::error(path, io::Error::other(cause));
    let sheet = portable::Sheet::new(export, format).map_err(refuse)?;
    output::write_file(path, |out| match format {
        ProgramFormat::Mps => mps::write(&sheet, out),
        ProgramFormat::Lp => lp::write(&sheet, out),
        ProgramFormat::Cbf => cbf::write(&sheet, out),
    })
}

/// Prints a finite value in the shortest form that reads back exactly.
struct Exact(f64);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::with_capacity(number::WINDOW);
        number::push(&mut text, self.0);
        f.pad(std::str::from_utf8(&text).map_err(|_| fmt::Error)?)
    }
}
