//! `evaluate`, `value`, `--start`, `--replications` and the tutorial.
//!
//! In the depot model, by hand: the calm scenario costs 48.8, 38.8 and 38.8 with 2, 3 and 4 trucks,
//! and the peak 224.4, 152.4 and 96.6.

use serde_json::Value;

use crate::harness::{ANSWERS, CASES, EXAMPLES, Folder};

fn assert_near(value: &Value, expected: f64) {
    assert!(
        value
            .as_f64()
            .is_some_and(|value| (value - expected).abs() < 1e-6),
        "{value} is not {expected}"
    );
}

fn with_decision(source: &str, first_stage: &str) -> Folder {
    let folder = Folder::with(source);
    let text = format!(
        r#"{{"format": "tss-cmip-solution", "version": 1, "first_stage": {{{first_stage}}}}}"#
    );
    std::fs::write(folder.path("d.json"), text).unwrap();
    folder
}

#[test]
fn a_decision_is_evaluated_with_its_risk() {
    let folder = with_decision(EXAMPLES, r#""trucks": 2"#);
    let result = folder
        .run("evaluate depot.json --decision d.json --json --level 0.5")
        .exits(0)
        .json();
    assert_near(&result["objective"], 60.0 + 0.6 * 48.8 + 0.4 * 224.4);
    assert_near(&result["quantiles"][2]["value"], 108.8);
    assert_near(&result["cvar"]["value"], 0.8 * 284.4 + 0.2 * 108.8);
    assert_eq!(result["worst"][0]["name"], "peak");
}

#[test]
fn fresh_scenarios_are_matched_by_column_and_their_names_stay_text() {
    let folder = with_decision(EXAMPLES, r#""trucks": 2"#);
    std::fs::write(
        folder.path("new.csv"),
        "freight,name,demand\n1,=1+1,10\n1,a;@b,12\n1,plain,14\n",
    )
    .unwrap();
    let result = folder
        .run("evaluate depot.json --decision d.json --scenarios new.csv --json -o out.csv")
        .exits(0)
        .json();
    assert_near(&result["mean"], 72.0);
    // The standard deviation is 2, and the tabulated t for two degrees of freedom 4.3027.
    assert!(
        (result["mean_interval"][1].as_f64().unwrap() - 72.0 - 4.3027 * 2.0 / 3_f64.sqrt()).abs()
            < 1e-3
    );
    let table = folder.read("out.csv");
    assert!(
        table.contains("\n'=1+1,")
            && table.contains("\na;'@b,")
            && table.ends_with(",optimal,14,74\n"),
        "{table}"
    );
    folder
        .run("evaluate depot.json --decision d.json -o out.csv")
        .exits(0);
    folder
        .run("evaluate depot.json --decision d.json -o new.csv")
        .is_refused(&["not an earlier evaluation"]);
    std::fs::write(folder.path("new.csv"), "demand\n10\n").unwrap();
    folder
        .run("evaluate depot.json --decision d.json --scenarios new.csv")
        .is_refused(&["new.csv:1", "freight"]);
}

#[test]
fn infeasible_scenarios_are_named_and_an_infeasible_decision_is_refused() {
    let folder = with_decision(CASES, r#""x": 2"#);
    let result = folder
        .run("evaluate incomplete-recourse.json --decision d.json --json")
        .exits(0)
        .json();
    assert!(result["status"] == "infeasible" && result["objective"].is_null());
    assert_eq!(result["infeasible"], serde_json::json!(["s2"]));
    for (decision, words) in [
        (r#""x": 11"#, "not feasible"),
        (r#""x": 2.5"#, "not feasible"),
        (r#""z": 1"#, "\"z\""),
    ] {
        with_decision(CASES, decision)
            .run("evaluate incomplete-recourse.json --decision d.json")
            .is_refused(&[words]);
    }
}

#[test]
fn evaluating_an_optimum_gives_its_objective() {
    let folder = Folder::with(CASES);
    for case in [
        "scmip-5.6.3",
        "scmip-5.10.5-robust",
        "wasserstein-zero-probability",
        "maximize-with-constant",
        "continuous-first-stage",
        "big-m",
    ] {
        let solved = folder
            .run(&format!("solve {case}.json --gap 1e-8 --json -o d.json"))
            .exits(0)
            .json();
        let result = folder
            .run(&format!(
                "evaluate {case}.json --decision d.json --gap 1e-9 --json"
            ))
            .exits(0)
            .json();
        assert_near(&result["objective"], solved["objective"].as_f64().unwrap());
    }
}

/// Knowing the scenario, 2 trucks are best when calm and 4 at the peak. The mean demand of 22.72 calls for 3.
#[test]
fn evpi_and_vss_hold_in_either_sense() {
    let result = Folder::with(EXAMPLES)
        .run("value depot.json --json")
        .exits(0)
        .json();
    assert_near(&result["evpi"], 174.24 - 0.6 * 108.8 - 0.4 * 216.6);
    assert_near(&result["vss"], 0.0);
    // These two mirror each other. Alone the scenarios cost 0.5 and 2; their mean calls for x = 3, which costs 1.75.
    let folder = Folder::with(CASES);
    let [least, most] = ["free-recourse", "maximize-with-constant"].map(|case| {
        folder
            .run(&format!("value {case}.json --json"))
            .exits(0)
            .json()
    });
    for result in [&least, &most] {
        assert_near(&result["evpi"], 1.5 - (0.5 + 2.0) / 2.0);
        assert_near(&result["vss"], 0.25);
    }
    assert_near(&most["wait_and_see"], 10.0 - 1.25);
    let stranded = folder
        .run("value incomplete-recourse.json --json")
        .exits(0)
        .json();
    assert!(stranded["vss"].is_null() && stranded["mean_value_decision_infeasible"] == true);
    folder.run("value big-m.json").is_refused(&["scenarios"]);
}

/// The figures of Birge and Louveaux, section 1.1.
#[test]
fn the_farmer_has_the_textbooks_names_figures_and_plan() {
    let run = Folder::with(ANSWERS).run("value farmer.json");
    let pairs: Vec<Vec<_>> = run
        .stdout
        .lines()
        .map(|line| line.split_whitespace().take(2).collect())
        .collect();
    let expected = "RP 108390, WS 115405.56, EV 118600, EEV 107240, EVPI 7015.56, VSS 1150, wheat 120, beets 300";
    for pair in expected.split(", ") {
        run.ensure(pairs.iter().any(|line| line.join(" ") == pair), pair);
    }
}

#[test]
fn an_interval_from_the_models_own_scenarios_is_said_to_mean_nothing() {
    let folder = with_decision(EXAMPLES, r#""trucks": 2"#);
    let command = "evaluate depot.json --decision d.json";
    folder.run(command).prints("95% interval    none: ");
    assert!(folder.run(&format!("{command} --json")).json()["mean_interval_caveat"].is_string());
    assert!(
        folder.run(&format!("{command} --json --sample 30")).json()["mean_interval_caveat"]
            .is_null()
    );
}

#[test]
fn a_start_is_the_first_incumbent_or_a_warning() {
    let folder = with_decision(EXAMPLES, r#""trucks": 2"#);
    let stopped = folder
        .run("solve depot.json --start d.json --node-limit 0 --json")
        .exits(1)
        .json();
    assert_near(&stopped["objective"], 179.04);
    for trucks in [2, 3, 99] {
        let folder = with_decision(EXAMPLES, &format!(r#""trucks": {trucks}"#));
        for method in ["no-scut", "with-scuts", "benders", "extensive"] {
            let run = folder.run(&format!(
                "solve depot.json --start d.json --method {method} --json"
            ));
            assert_near(&run.exits(0).json()["objective"], 174.24);
            assert_eq!(
                run.stderr.contains("warning: the start is not used"),
                trucks == 99
            );
        }
    }
    let run =
        with_decision(CASES, r#""x": 2"#).run("solve incomplete-recourse.json --start d.json");
    run.exits(0).ensure(
        run.stderr.contains("infeasible in scenario \"s2\""),
        "the scenario",
    );
}

/// A sample of one gives 2 or 4 trucks, which truly lose 4.8 and 7.68.
#[test]
fn replications_bound_the_true_gap() {
    let folder = Folder::with(EXAMPLES);
    let result = folder
        .run("solve depot.json --sample 1 --replications 40 --json")
        .exits(0)
        .json();
    let loss = if result["first_stage"]["trucks"] == 2 {
        4.8
    } else {
        7.68
    };
    assert!(
        (loss..70.0).contains(&result["sampling_gap"]["upper"].as_f64().unwrap()),
        "{result}"
    );
    folder
        .run("solve depot.json --replications 5")
        .is_refused(&["--sample"]);
}

/// Each `$ scuts` line of the tutorial prints the lines under it.
#[test]
fn the_tutorial_runs_as_printed() {
    let folder = Folder::with(EXAMPLES);
    let page = std::fs::read_to_string(format!("{EXAMPLES}/../docs/tutorial.md")).unwrap();
    let sessions: Vec<_> = page.split("$ scuts ").skip(1).collect();
    assert!(sessions.len() >= 4);
    for session in sessions {
        let (command, printed) = session
            .split("```")
            .next()
            .unwrap()
            .split_once('\n')
            .unwrap();
        assert_eq!(folder.run(command).exits(0).stdout, printed, "{command}");
    }
}
