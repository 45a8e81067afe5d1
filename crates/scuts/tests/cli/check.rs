//! `scuts check` on a solution worked out by hand, and on spoilt copies of it.

use crate::harness::{EXAMPLES, Folder, Run};

const SOLUTION: &str = r#"{"format": "tss-cmip-solution", "version": 1,
 "status": "optimal", "method": "benders", "objective": 174.24, "bound": 174.23, "gap": 5.7e-5,
 "first_stage": {"trucks": 3},
 "scenarios": [{"name": "calm", "cost": 38.8, "values": {"pallets": 17}},
               {"name": "peak", "cost": 152.4, "values": {"pallets": 24}}],
 "statistics": {"seconds": 0.001, "nodes": 1, "cuts": 2}}"#;

fn check(solution: &str) -> Run {
    let folder = Folder::with(EXAMPLES);
    std::fs::write(folder.path("solution.json"), solution).unwrap();
    folder.run("check depot.json solution.json")
}

#[test]
fn a_valid_solution_passes() {
    check(SOLUTION).exits(0).prints("174.24");
}

#[test]
fn each_fault_is_named() {
    for (from, to, fault) in [
        ("\"pallets\": 24", "\"pallets\": 25", "fleet"),
        ("\"pallets\": 17", "\"pallets\": 17.4", "not an integer"),
        ("\"trucks\": 3", "\"trucks\": 11", "outside its bounds"),
        ("174.24", "174.239", "claimed objective"),
        ("152.4", "152.5", "claimed cost"),
        ("174.23", "174.25", "claimed bound"),
    ] {
        check(&SOLUTION.replace(from, to)).exits(1).prints(fault);
    }
}

#[test]
fn a_file_without_a_point_fails() {
    let solution = r#"{"format": "tss-cmip-solution", "version": 1, "status": "time_limit",
        "objective": null, "bound": null, "first_stage": null, "scenarios": []}"#;
    check(solution).exits(1).prints("no point");
}

#[test]
fn a_malformed_file_is_bad_input() {
    check(&SOLUTION[..100]).is_refused(&["solution.json"]);
    check(&SOLUTION.replace("trucks", "vans")).is_refused(&["vans"]);
}
