//! The command under `mpiexec`, on this machine. Most of these need `--features mpi`.

use crate::harness::{ANSWERS, Folder};

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_so_once() {
    let folder = Folder::with(ANSWERS);
    let [first, second] = ["0", "1"].map(|rank| {
        folder
            .command("solve farmer.json")
            .envs([("PMI_RANK", rank), ("PMI_SIZE", "2")])
            .output()
            .unwrap()
    });
    assert!(
        first.status.code() == Some(2)
            && String::from_utf8_lossy(&first.stderr).contains("has no MPI")
    );
    assert!(first.stdout.is_empty() && second.stdout.is_empty() && second.stderr.is_empty());
}

#[cfg(feature = "mpi")]
mod with_mpi {
    use std::io::{BufRead, BufReader};
    use std::process::{Child, Command, Stdio};

    use serde_json::{Value, json};

    use super::*;
    use crate::harness::Run;

    const SCUTS: &str = env!("CARGO_BIN_EXE_scuts");

    /// Its linking row is random, one of its numbers is a multiple, and its demands call for other units.
    const STOCK: &str = r#"{
        "format": "tss-cmip", "version": 1, "scenarios": null,
        "first_stage": {"variables": [{"name": "stock"}], "objective": {"terms": {"stock": 1}}},
        "second_stage": {
            "variables": [{"name": "sold"}],
            "constraints": [{"terms": {"sold": 1, "stock": "-yield"}, "upper": 0}],
            "norms": [{"p": 1, "weight": 4, "rows": [{"terms": {"sold": 1}, "target": "demand"}]}]
        }
    }"#;

    /// An order at 1 a unit, and a shortage at a random price.
    const SMPS: [(&str, &str); 3] = [
        (
            "order.cor",
            "NAME order\nROWS\n N cost\n L room\n G meet\nCOLUMNS\n x cost 1 room 1\n x meet 1\n y cost 3 meet 1\n\
             RHS\n rhs room 90 meet 5\nENDATA\n",
        ),
        (
            "order.tim",
            "TIME order\nPERIODS\n x room one\n y meet two\nENDATA\n",
        ),
        (
            "order.sto",
            "STOCH order\nINDEP DISCRETE\n rhs meet 10 0.25\n rhs meet 20 0.5\n rhs meet 40 0.25\n\
             \x20y cost 2 0.5\n y cost 5 0.5\nENDATA\n",
        ),
    ];

    fn launch(folder: &Folder, ranks: usize, program: &[&str], arguments: &str) -> Child {
        let mut command = Command::new("mpiexec");
        command.args([
            "-hosts",
            "127.0.0.1",
            "-launcher",
            "fork",
            "-iface",
            "lo",
            "-n",
            &ranks.to_string(),
        ]);
        command
            .args(program)
            .args(arguments.split_whitespace())
            .current_dir(folder.path(""));
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    fn run(folder: &Folder, ranks: usize, arguments: &str) -> Run {
        let output = launch(folder, ranks, &[SCUTS], arguments)
            .wait_with_output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            arguments: format!("{arguments}, on {ranks} ranks"),
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    fn timeless(run: &Run) -> Value {
        let mut result = run.json();
        if let Some(statistics) = result.get_mut("statistics") {
            statistics["seconds"].take();
        }
        result
    }

    fn cover(category: &str, scenarios: usize) -> Folder {
        let folder = Folder::with(ANSWERS);
        folder.run(&format!("generate scmip --category {category} --scenarios {scenarios} --first-stage cover -o cover.json")).exits(0);
        folder
    }

    #[test]
    fn any_number_of_ranks_gives_the_result_of_one_process() {
        let folder = cover("10.25.3", 7);
        let mut model: Value = serde_json::from_str(&folder.read("cover.json")).unwrap();
        let sets = [
            r#"{"type": "cvar", "level": 0.6}"#,
            r#"{"type": "total_variation", "radius": 0.2}"#,
            r#"{"type": "wasserstein", "radius": 90}"#,
        ];
        for (index, set) in sets.into_iter().enumerate() {
            model["ambiguity"] = serde_json::from_str(set).unwrap();
            std::fs::write(folder.path(format!("set{index}.json")), model.to_string()).unwrap();
        }
        folder.run("generate scmip --category 5.10.5 --scenarios 2 --distributions 3 --first-stage cover -o two.json").exits(0);
        // These scenarios are dear and many enough to remember their cuts.
        folder
            .run("generate facility --scenarios 130 -o dear.json")
            .exits(0);
        folder.run("solve cover.json -o plan.json").exits(0);
        let models = [
            "dear.json --gap 0.01",
            "cover.json",
            "set0.json",
            "set1.json",
            "set2.json",
            "two.json",
            "farmer.json --sample 600",
            "farmer.json --method extensive",
        ];
        let commands = models
            .map(|model| format!("solve {model} -o -"))
            .into_iter()
            .chain(["evaluate cover.json --decision plan.json --json".into()]);
        for command in commands {
            let alone = timeless(folder.run(&command).exits(0));
            for ranks in 1..=3 {
                let shared = run(
                    &folder,
                    ranks,
                    &format!("{command} --threads {}", 1 + ranks % 2),
                );
                shared
                    .exits(0)
                    .ensure(timeless(&shared) == alone, "the result of one process");
                let says = if command.contains("extensive") {
                    "runs on rank 0"
                } else {
                    "share the scenarios"
                };
                shared.ensure(
                    ranks == 1 || command.starts_with("evaluate") || shared.stderr.contains(says),
                    says,
                );
            }
        }
    }

    /// 200 scenarios make 50 chunks, more than a rank caches. Many repeat a scenario of another rank.
    fn write_stock(folder: &Folder) {
        let mut model: Value = serde_json::from_str(STOCK).unwrap();
        let row = |s: usize| [(s * s % 97) as f64 * 1e5, 0.5 + (s % 5) as f64 / 8.0];
        model["scenarios"] =
            json!({"columns": ["demand", "yield"], "rows": Vec::from_iter((0..200).map(row))});
        std::fs::write(folder.path("inline.json"), model.to_string()).unwrap();
        // The reader drops the remarks, and settles the decimal comma of the first rows only later.
        let line = |s: usize| {
            let digits = if s < 100 { 3 } else { 4 };
            format!("{};dry;{:.digits$}\n", row(s)[0], 1.0 + row(s)[1]).replace('.', ",")
        };
        let table = String::from("demand;remark;yield\n") + &String::from_iter((0..200).map(line));
        std::fs::write(folder.path("table.csv"), table).unwrap();
        model["scenarios"] = json!({"file": "table.csv"});
        std::fs::write(folder.path("beside.json"), model.to_string()).unwrap();
    }

    /// Every command gives on 1, 2 and 3 ranks what it gives alone, and rank 0 gathers the table only if it has to.
    fn agree(folder: &Folder, commands: &[&str], gathers: bool) {
        for command in commands {
            let alone = timeless(folder.run(command).exits(0));
            for ranks in 1..=3 {
                let shared = run(
                    folder,
                    ranks,
                    &format!("{command} --threads {}", 1 + ranks % 2),
                );
                shared
                    .exits(0)
                    .ensure(timeless(&shared) == alone, "the result of one process");
                let has_gathered = shared.stderr.contains("rank 0 gathers");
                shared.ensure(
                    has_gathered == (gathers && ranks > 1),
                    "to gather only if it must",
                );
            }
        }
    }

    #[test]
    fn each_rank_keeps_its_own_scenarios_from_any_source() {
        let folder = cover("5.10.5", 150);
        write_stock(&folder);
        for (name, text) in SMPS {
            std::fs::write(folder.path(name), text).unwrap();
        }
        folder.run("solve inline.json -o plan.json").exits(0);
        let shared = [
            "solve cover.json -o -",
            "solve inline.json -o -",
            "solve inline.json --start plan.json -o -",
            "solve beside.json -o -",
            "solve inline.json --scenarios table.csv -o -",
            "solve inline.json --sample 5000 -o -",
            "solve order.cor -o -",
            "solve order.cor --sample 700 -o -",
            "evaluate inline.json --decision plan.json --scenarios table.csv --json",
        ];
        agree(&folder, &shared, false);
        agree(&folder, &["solve inline.json --relax -o -"], true);
    }

    #[test]
    fn ambiguity_sets_and_spelt_absolute_values_need_no_whole_table() {
        let folder = Folder::new();
        write_stock(&folder);
        let stock: Value = serde_json::from_str(&folder.read("inline.json")).unwrap();
        let mut spelt = stock.clone();
        spelt["first_stage"]["variables"][0] =
            json!({"name": "stock", "type": "integer", "upper": 50});
        spelt["second_stage"] = json!({
            "variables": [{"name": "sold", "type": "integer"}, {"name": "miss"}],
            "objective": {"terms": {"miss": 4}},
            "constraints": [
                {"terms": {"sold": 1, "stock": -1}, "upper": 0},
                {"terms": {"sold": 1, "miss": 1}, "lower": "0.0000033*demand"},
                {"terms": {"sold": 1, "miss": -1}, "upper": "0.0000033*demand"}
            ]
        });
        let [mut tail, mut ball] = [stock.clone(), stock];
        tail["ambiguity"] = json!({"type": "cvar", "level": 0.6});
        ball["ambiguity"] = json!({"type": "total_variation", "radius": 0.2});
        for model in [tail, ball, spelt] {
            std::fs::write(folder.path("other.json"), model.to_string()).unwrap();
            agree(&folder, &["solve other.json -o -"], false);
        }
        assert!(
            folder
                .run("solve other.json")
                .stderr
                .contains("read as norms")
        );
    }

    #[test]
    fn the_recourse_of_all_ranks_reaches_the_table_and_the_duals() {
        let folder = Folder::new();
        write_stock(&folder);
        for flags in ["", "--duals"] {
            folder
                .run(&format!("solve inline.json {flags} -o alone.csv"))
                .exits(0);
            run(
                &folder,
                3,
                &format!("solve inline.json {flags} -o shared.csv"),
            )
            .exits(0);
            assert_eq!(folder.read("alone.csv"), folder.read("shared.csv"));
        }
    }

    #[test]
    fn a_fault_in_any_ranks_rows_gives_the_message_of_one_process() {
        let folder = Folder::new();
        write_stock(&folder);
        // Rank 1 owns the fifth scenario. The first fault is the reader's, and the second the validator's.
        for cell in ["none", "-1"] {
            let rows = format!("1,1,1\n1,1,1\n1,1,1\n1,1,1\n1,{cell},1\n");
            std::fs::write(
                folder.path("table.csv"),
                String::from("demand,yield,spare\n") + &rows,
            )
            .unwrap();
            let weighted = STOCK.replace("\"weight\": 4", "\"weight\": \"yield\"");
            let model = weighted.replace(
                "\"scenarios\": null",
                "\"scenarios\": {\"file\": \"table.csv\"}",
            );
            std::fs::write(folder.path("bad.json"), model).unwrap();
            let alone = folder.run("solve bad.json --quiet");
            let shared = run(&folder, 3, "solve bad.json --quiet");
            assert_eq!(shared.exits(2).stderr, alone.exits(2).stderr);
        }
    }

    #[test]
    fn a_rank_with_another_table_or_none_gives_one_message() {
        let folder = Folder::new();
        write_stock(&folder);
        let text = folder.read("inline.json");
        std::fs::write(folder.path("model0.json"), &text).unwrap();
        let wrapper = ["sh", "-c", "exec \"$0\" solve model$PMI_RANK.json", SCUTS];
        // The two tables differ only in the first scenario, which is rank 0's.
        for cause in ["model1.json", "it has read another model"] {
            let refused = launch(&folder, 2, &wrapper, "").wait_with_output().unwrap();
            let log = String::from_utf8(refused.stderr).unwrap();
            assert_eq!(
                (refused.status.code(), log.matches("error:").count()),
                (Some(2), 1),
                "{log}"
            );
            assert!(
                log.contains("rank 1 cannot help") && log.contains(cause),
                "{log}"
            );
            std::fs::write(
                folder.path("model1.json"),
                text.replacen("[0.0,0.5]", "[1.0,0.5]", 1),
            )
            .unwrap();
        }
    }

    #[test]
    fn a_checkpoint_resumes_on_another_number_of_ranks() {
        let folder = cover("10.25.3", 7);
        run(
            &folder,
            2,
            "solve cover.json --node-limit 4 --checkpoint saved",
        )
        .exits(1);
        let resumed = run(
            &folder,
            3,
            "solve cover.json --resume saved --json --gap 1e-6",
        )
        .exits(0)
        .json();
        let [found, right] = [
            resumed,
            folder.run("solve cover.json --json --gap 1e-6").json(),
        ]
        .map(|result| result["objective"].as_f64().unwrap());
        assert!((found - right).abs() <= 1e-4 * right.abs());
    }

    #[test]
    fn bad_input_gives_one_message() {
        let folder = Folder::new();
        for command in [
            "solve missing.json",
            "solve --no-such-flag",
            "inspect missing.json",
        ] {
            let refused = run(&folder, 3, command);
            refused.exits(2).ensure(
                refused.stdout.is_empty() && refused.stderr.matches("error:").count() == 1,
                "one error",
            );
        }
    }

    /// Sends a signal to rank 1 of a search that has an incumbent, and returns the job's exit code and output.
    fn signal_rank_1(signal: &str) -> (Option<i32>, String) {
        let folder = cover("25.50.3", 20);
        let wrapper = [
            "sh",
            "-c",
            "echo $$ > pid$PMI_RANK; exec \"$@\"",
            "sh",
            SCUTS,
        ];
        let mut job = launch(
            &folder,
            2,
            &wrapper,
            "solve cover.json --gap 0 --threads 1 --json",
        );
        let mut log = BufReader::new(job.stderr.take().unwrap())
            .lines()
            .map(Result::unwrap);
        assert!(log.any(|line| line.contains("% ")));
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", folder.read("pid1"))])
                .status()
                .unwrap()
                .success()
        );
        log.for_each(drop);
        let output = job.wait_with_output().unwrap();
        (
            output.status.code(),
            String::from_utf8(output.stdout).unwrap(),
        )
    }

    #[test]
    fn a_signal_to_any_rank_stops_them_all_with_the_incumbent() {
        let (code, printed) = signal_rank_1("TERM");
        let result: Value = serde_json::from_str(&printed).unwrap();
        assert!(
            code == Some(1) && result["status"] == "interrupted" && result["objective"].is_number(),
            "{result}"
        );
    }

    #[test]
    fn a_rank_that_dies_fails_the_job() {
        let (code, printed) = signal_rank_1("KILL");
        assert!(
            code != Some(0) && !printed.contains("objective"),
            "{printed}"
        );
    }
}
