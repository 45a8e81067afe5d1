//! Programs written as MPS, LP and CBF.

use std::collections::BTreeSet;
use std::fs;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_formats::{Export, ProgramFormat, read_model, write_program};
use scuts_model::{Cone, Labels, Model, ProgramBuilder, Sense};

use crate::Folder;

const INFINITY: f64 = f64::INFINITY;

fn export(builder: ProgramBuilder, stem: &str) -> Export {
    let program = builder.build();
    let names = |letter, count| (0..count).map(|i| format!("{letter}{stem}{i}")).collect();
    Export {
        name: None,
        sense: Sense::Maximize,
        labels: Labels {
            columns: names('x', program.columns()),
            rows: names('r', program.rows()),
            cones: names('k', program.cones.len()),
        },
        program,
    }
}

fn round_trip(export: &Export, format: ProgramFormat) -> Model {
    let folder = Folder::new();
    let path = folder.path(&format!("out.{format:?}"));
    write_program(export.clone(), format, &path).unwrap();
    read_model(&path).unwrap()
}

#[test]
fn every_number_reads_back_exactly() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut number = || rng.random_range(-1.0..1.0) * 10_f64.powi(rng.random_range(-18..18));
    let mut builder = ProgramBuilder::default();
    let mut expected = BTreeSet::new();
    builder.offset = number();
    for j in 0..400 {
        let (a, b, coefficient) = (number(), number(), number());
        let (lower, upper) = (a.min(b), a.max(b));
        let (lower, upper) = [
            (lower, upper),
            (-INFINITY, upper),
            (lower, INFINITY),
            (a, a),
        ][j % 4];
        builder.column(number(), lower, upper, j % 4 == 1 || j % 8 == 2);
        builder.row(lower, [(j, coefficient)], upper);
        let sides = [(false, lower), (true, upper)].into_iter();
        let sides = sides.filter(|side| side.1.is_finite());
        expected.extend(
            sides.map(|(is_upper, side)| (j, coefficient.to_bits(), is_upper, side.to_bits())),
        );
    }
    let export = export(builder, "");
    let program = &export.program;
    for format in [ProgramFormat::Mps, ProgramFormat::Cbf] {
        let model = round_trip(&export, format);
        assert_eq!(model.sense, Sense::Maximize);
        let objective = &model.first.objective;
        assert_eq!(objective.constant.at(&[]), -program.offset);
        let costs = objective.terms.iter().map(|term| -term.coefficient.at(&[]));
        assert_eq!(costs.collect::<Vec<_>>(), program.cost);
        for (j, variable) in model.first.variables.iter().enumerate() {
            assert_eq!(variable.lower.at(&[]), program.lower[j]);
            assert_eq!(variable.upper.at(&[]), program.upper[j]);
            assert_eq!(variable.is_integer(), program.integer[j]);
        }
        let mut found = BTreeSet::new();
        for row in &model.first.constraints {
            let (j, coefficient) = (row.terms[0].variable, row.terms[0].coefficient.at(&[]));
            for (is_upper, side) in [(false, row.lower.at(&[])), (true, row.upper.at(&[]))] {
                if side.is_finite() {
                    found.insert((j, coefficient.to_bits(), is_upper, side.to_bits()));
                }
            }
        }
        assert_eq!(found, expected);
    }
}

#[test]
fn norms_of_any_order_come_back_from_cbf() {
    let orders = [2.0, 3.0, 1.37, std::f64::consts::PI, 3.0];
    let mut builder = ProgramBuilder::default();
    for p in orders {
        let head = builder.column(1.0, 0.0, INFINITY, false);
        let members = [0.0, -INFINITY].map(|lower| builder.column(0.0, lower, INFINITY, false));
        let members = members.to_vec();
        builder.cones.push(Cone::norm(p, head, members));
    }
    let stage = round_trip(&export(builder, ""), ProgramFormat::Cbf)
        .first
        .clone();
    assert_eq!((stage.variables.len(), stage.constraints.len()), (15, 0));
    let first = |norm: &scuts_model::Norm| norm.rows[0].terms[0].variable;
    let mut found: Vec<_> = stage.norms.iter().map(|n| (first(n), n.p)).collect();
    found.sort_by_key(|norm| norm.0);
    assert_eq!(found, (1..).step_by(3).zip(orders).collect::<Vec<_>>());
}

#[test]
fn lp_lines_stay_short_with_long_rows_and_names() {
    let mut builder = ProgramBuilder::default();
    let mut columns: Vec<_> = (0..50)
        .map(|_| builder.column(-0.1, -0.3, 0.7, true))
        .collect();
    builder.row(-0.1, columns.iter().map(|&j| (j, -1e-7 / 3.0)), 0.1);
    builder.cones.push(Cone {
        factor: None,
        p: 2.0,
        head: columns.remove(0),
        members: columns,
    });
    let folder = Folder::new();
    let path = folder.path("out.lp");
    write_program(export(builder, &"n".repeat(251)), ProgramFormat::Lp, &path).unwrap();
    let text = fs::read_to_string(path).unwrap();
    let longest = text.lines().map(str::len).max().unwrap();
    assert!((255..=510).contains(&longest));
}

#[test]
fn a_number_that_overflowed_is_refused() {
    let mut builder = ProgramBuilder::default();
    builder.column(INFINITY, 0.0, 1.0, false);
    let folder = Folder::new();
    let path = folder.path("out.lp");
    let error = write_program(export(builder, ""), ProgramFormat::Lp, &path).unwrap_err();
    assert!(error.to_string().contains("overflows") && !path.exists());
}
