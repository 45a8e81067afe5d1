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

    use serde_json::Value;

    use super::*;
    use crate::harness::Run;

    const SCUTS: &str = env!("CARGO_BIN_EXE_scuts");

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
        folder.run("solve cover.json -o plan.json").exits(0);
        let models = [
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
