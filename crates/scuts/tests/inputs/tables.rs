//! Scenario tables: multiples of columns, headers, probabilities, distances and `--scenarios`.

use scuts::{ModelBuilder, Settings, Terms};
use serde_json::{Value, json};

use crate::FILES;
use crate::harness::Folder;

/// A model whose optimum is the expectation of `cost`, beside its table `t.csv`.
fn model(cost: &str) -> Value {
    json!({
        "format": "tss-cmip", "version": 1,
        "first_stage": {"variables": [{"name": "x", "upper": 0}]},
        "second_stage": {"variables": [{"name": "y", "lower": 1, "upper": 1}], "objective": {"terms": {"y": cost}}},
        "scenarios": {"file": "t.csv"}
    })
}

fn folder(model: &Value, table: &str, other: &str) -> Folder {
    let decision = r#"{"format": "tss-cmip-solution", "version": 1, "first_stage": {"x": 0}}"#;
    Folder::of(&[
        ("m.json", &model.to_string()),
        ("t.csv", table),
        ("other.csv", other),
        ("x.json", decision),
    ])
}

#[test]
fn a_number_may_be_a_multiple_of_a_column() {
    for (cost, factor) in [("-d", -1.0), ("0.9*d", 0.9), ("-2 * d", -2.0), ("d*3", 3.0)] {
        let folder = folder(&model(cost), "D\n10\n20", "d\n30\n50");
        assert!(
            !folder
                .solves("m.json", 15.0 * factor)
                .stderr
                .contains("warning")
        );
        folder.run("export m.json -o e.json").exits(0);
        assert!(
            folder
                .read("e.json")
                .contains(r#""columns": ["probability", "d"]"#)
        );
        folder.solves("e.json --scenarios other.csv", 40.0 * factor);
    }
    folder(&model("-d"), "d,-d\n10,5\n20,7", "").solves("m.json", 6.0);
    let misspelt = folder(&model("-demnd"), "demand\n10", "").run("solve m.json");
    misspelt.is_refused(&[
        r#"unknown column "demnd" in "-demnd""#,
        r#"did you mean "demand""#,
    ]);
}

#[test]
fn descriptions_are_kept() {
    let mut model = model("d");
    model["second_stage"]["constraints"] = json!([{"terms": {"y": 1}, "upper": 2}]);
    model["second_stage"]["norms"] = json!([{"p": 1, "rows": [{"terms": {"y": 1}}]}]);
    let places = [
        "",
        "/first_stage",
        "/first_stage/variables/0",
        "/second_stage/constraints/0",
        "/second_stage/norms/0",
    ];
    for place in places {
        model.pointer_mut(place).unwrap()["description"] = json!(format!("On\n{place}"));
    }
    let folder = folder(&model, "d\n10", "");
    folder.solves("m.json", 11.0);
    folder.run("inspect m.json").prints("Description     On\n");
    folder.run("export m.json -o e.json").exits(0);
    let written: Value = serde_json::from_str(&folder.read("e.json")).unwrap();
    for place in places.map(|place| format!("{place}/description")) {
        assert_eq!(written.pointer(&place), model.pointer(&place));
    }
}

/// With 0.25 on 10 and 0.75 on 20 the mean is 17.5.
#[test]
fn a_header_may_say_what_its_column_holds() {
    for (header, [low, high]) in [
        ("Scenario,Scenario probability", ["0.25", "0.75"]),
        ("scenario_name,Probability (%)", ["25", "75"]),
        ("Scenario ID,Probability (%)", ["25%", "75%"]),
        ("Szenario,Wahrscheinlichkeit", ["0.25", "0.75"]),
    ] {
        let table = format!("{header},d\ncalm,{low},10\npeak,{high},20");
        let folder = folder(&model("d"), "d\n1", &table);
        assert!(
            !folder
                .solves("m.json --scenarios other.csv -o s.json", 17.5)
                .stderr
                .contains("warning")
        );
        assert!(folder.read("s.json").contains("\"peak\""));
        folder
            .run("check m.json s.json --scenarios other.csv")
            .exits(0);
        let evaluated =
            folder.run("evaluate m.json --decision x.json --scenarios other.csv --json");
        assert_eq!(evaluated.json()["objective"], 17.5);
    }
}

#[test]
fn probabilities_are_never_dropped_in_silence() {
    for (name, [low, high]) in [
        ("weight", [0.25, 0.75]),
        ("share", [25.0, 75.0]),
        ("p", [0.33, 0.66]),
    ] {
        let (table, name) = (
            format!("{name},d\n{low},10\n{high},20"),
            format!("column {name:?}"),
        );
        folder(&model("d"), &table, "")
            .run("solve m.json")
            .is_refused(&["t.csv:1:", &name]);
        for command in ["solve m.json", "evaluate m.json --decision x.json"] {
            let run = folder(&model("d"), "d\n1", &table)
                .run(&format!("{command} --scenarios other.csv"));
            run.is_refused(&["other.csv:1:", &name]);
        }
    }
    let run = folder(&model("d"), "d\n1", "Failure probability,d\n0.1,10\n0.2,20")
        .solves("m.json --scenarios other.csv", 15.0);
    assert!(
        run.stderr
            .contains("does not use column \"Failure probability\"")
    );
    folder(&model("d"), "p,probability,d\n0.5,0.25,10\n0.5,0.75,20", "").solves("m.json", 17.5);
}

/// The radius 1 moves the probability `1 / distance` from the cost 20 to the cost 40. The distance
/// is 10 over `d`, and 50 with `id`.
#[test]
fn a_wasserstein_set_measures_the_columns_that_it_names() {
    let (mut model, table) = (model("2*d"), "id,d\n1,10\n41,20");
    model["ambiguity"] = json!({"type": "wasserstein", "radius": 1, "norm": 1});
    let log = folder(&model, table, "").solves("m.json", 30.4).stderr;
    assert!(log.contains("also measures column \"id\"") && log.contains(r#"over "id", "d""#));
    folder(&model, "d\n0", table).solves("m.json --scenarios other.csv", 32.0);

    model["ambiguity"]["columns"] = json!(["d"]);
    let named = folder(&model, table, "d,id\n10,1\n20,41");
    named.solves("m.json --scenarios other.csv", 32.0);
    named.solves("m.json -o s.json", 32.0);
    named.run("check m.json s.json").exits(0);
    assert_eq!(
        named.run("inspect m.json --json").json()["ambiguity"]["columns"],
        json!(["d"])
    );
    for output in ["e.json", "e.mps"] {
        named.run(&format!("export m.json -o {output}")).exits(0);
        named.solves(output, 32.0);
    }
    for (columns, cause) in [
        (json!(["e"]), "unknown column"),
        (json!(["d", "d"]), "twice"),
        (json!([]), "empty"),
    ] {
        model["ambiguity"]["columns"] = columns;
        folder(&model, table, "")
            .run("solve m.json")
            .is_refused(&["m.json:1:", cause]);
    }
}

#[test]
fn the_builder_names_the_measured_columns() {
    let mut builder = ModelBuilder::minimize();
    builder.parameter("id", [1.0, 41.0]);
    let cost = builder.parameter("d", [10.0, 20.0]);
    let y = builder.second_stage().continuous("y", 1.0, 1.0);
    builder.second_stage().objective(Terms::of(cost, y), 0.0);
    builder.wasserstein_over(1.0, 1.0, [cost]);
    let solution = scuts::solve(&builder.build().unwrap(), &Settings::default()).unwrap();
    assert!((solution.objective().unwrap() - 16.0).abs() < 1e-6);
}

/// The optimum is that of Birge and Louveaux.
#[test]
fn an_average_is_a_summary_only_at_the_foot_of_a_small_table() {
    let run = Folder::with(FILES).solves("farmer.json", 108_390.0);
    run.ensure(!run.stderr.contains("warning"), "no warning");
    let run = folder(&model("d"), "name,d\na,1\nb,5\nAverage,3\nMax,5", "").solves("m.json", 3.5);
    assert!(
        run.stderr
            .contains("t.csv:4: this row is labelled \"Average\"")
    );
}
