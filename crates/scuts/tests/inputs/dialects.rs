//! The MPS, LP, SMPS and CBF files of other programs.

use crate::FILES;
use crate::harness::{CASES, Folder};

#[test]
fn every_listed_file_gives_its_answer() {
    let folder = Folder::with(FILES);
    for line in folder.read("expected.tsv").lines().skip(1) {
        let [file, options, status, objective, _] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("malformed line {line}");
        };
        let cause: &[_] = match (status, file) {
            ("optimal", _) => {
                folder.solves(&format!("{file} {options}"), objective.parse().unwrap());
                continue;
            }
            (_, "prob-named-p.json") => &["prob-named-p.csv:1:", "column \"p\"", "probabilities"],
            _ => &["transposed.csv:2:", "is transposed"],
        };
        folder.run(&format!("solve {file}")).is_refused(cause);
    }
}

#[test]
fn an_exported_lp_file_has_the_optimum_of_its_model() {
    let folder = Folder::with(CASES);
    for model in [
        "maximize-with-constant.json",
        "second-order-gap.json",
        "free-recourse.json",
    ] {
        let optimum = folder
            .run(&format!("solve {model} --json --gap 1e-6"))
            .json()["objective"]
            .as_f64();
        folder.run(&format!("export {model} -o e.lp")).exits(0);
        folder.solves("e.lp", optimum.unwrap());
    }
}

/// PuLP states the sense only in a comment. `3 x - x^2` is greatest at 1.5.
#[test]
fn the_sense_can_be_given() {
    let linear = "*SENSE:Maximize\nROWS\n N OBJ\nCOLUMNS\n x OBJ 3\nBOUNDS\n UP BND x 4\nENDATA";
    let concave = linear.replace("ENDATA", "QUADOBJ\n x x -2\nENDATA");
    let folder = Folder::of(&[("a.mps", linear), ("b.mps", &concave)]);
    assert!(
        folder
            .solves("a.mps", 0.0)
            .stderr
            .contains("--sense maximize")
    );
    assert!(
        !folder
            .solves("a.mps --sense maximize -o s.json", 12.0)
            .stderr
            .contains("warning")
    );
    folder.run("check a.mps s.json --sense maximize").exits(0);
    folder
        .run("solve b.mps")
        .is_refused(&["b.mps:8:", "objective is not convex"]);
    folder.solves("b.mps --sense maximize", 2.25);
    folder
        .run("export a.mps --sense maximize -o a.json")
        .exits(0);
    folder.solves("a.json", 12.0);
    folder.solves("a.json --sense minimize", 0.0);
}

/// The least head over the members 3 and 4.
#[test]
fn cbf_has_three_more_norms() {
    let text = Folder::with(FILES).read("onenorm.cbf");
    let one_weight = text.replace("OBJSENSE", "POWCONES\n1 1\n1\n2.5\nOBJSENSE");
    for (cone, optimum) in [("ONENORM", 7.0), ("INFNORM", 4.0), ("@0:POW", 5.0)] {
        Folder::of(&[("m.cbf", &one_weight.replace("ONENORM", cone))]).solves("m.cbf", optimum);
    }
}

const TIME: &str = "TIME\nPERIODS\n x obj A\n y need B\nENDATA";

fn smps(core: &str, entries: [&str; 2]) -> Folder {
    let [one, other] = entries;
    let stoch = format!(
        "STOCH\nSCENARIOS\n SC S1 ROOT 0.5 B\n {one}\n SC S2 ROOT 0.5 B\n   *a note\n {other}\nENDATA"
    );
    Folder::of(&[("m.cor", core), ("m.tim", TIME), ("m.sto", &stoch)])
}

#[test]
fn a_core_may_be_quadratic() {
    // `x^2 + E (d - x)^2` with d = 4 or 8 is least at 3.
    let core = "min\n obj: [ 2 x^2 + 2 y^2 ] / 2\nst\n need: x + y >= 0\nend";
    smps(core, ["RHS need 4", "RHS need 8"]).solves("m.cor", 9.0 + 13.0);
    // `y = sqrt(b - a x)` at x = 1 is 3 or 5, under either way of writing the row.
    let core = |row: &str| format!("max\n obj: 0 x + y\nst\n need: {row}\nbounds\n x = 1\nend");
    smps(&core("x + [ y^2 ] <= 26"), ["RHS need 10", "x need 1"]).solves("m.cor", 4.0);
    smps(&core("- x - [ y^2 ] >= -30"), ["RHS need -10", "x need -5"]).solves("m.cor", 4.0);
    let cone = smps(&core("[ y^2 - x^2 ] <= 0"), ["RHS need 1", "RHS need 0"]);
    cone.run("solve m.cor")
        .is_refused(&["\"need\" has random numbers"]);
}

#[test]
fn a_bound_named_by_its_set_is_the_last_that_the_core_gives() {
    let core = |bounds: &str| {
        format!(
            "ROWS\n N obj\n G need\nCOLUMNS\n x obj 1\n y obj 1 need 1\nBOUNDS\n{bounds}\nENDATA"
        )
    };
    let entries = ["y bnd 2", "bnd y 4"];
    smps(&core(" UP bnd y 9\n LO bnd y 1"), entries).solves("m.cor", 3.0);
    smps(&core(" LO bnd y 1\n UP bnd y 9"), entries).solves("m.cor", 1.0);
    smps(&core(" UP bnd x 9"), entries)
        .run("solve m.cor")
        .is_refused(&["m.sto:4:", "which bound of \"y\""]);
}
