//! `scuts generate`, and its files through `solve` and `check`.

use crate::harness::Folder;

fn solve_and_check(folder: &Folder, family: &str) {
    folder
        .run(&format!("generate {family} -o model.json.gz"))
        .exits(0);
    let run = folder.run("solve model.json.gz --json --time-limit 600 -o solution.json");
    assert_eq!(run.exits(0).json()["status"], "optimal");
    folder.run("check model.json.gz solution.json").exits(0);
}

#[test]
fn scmip_instances_are_solved() {
    for options in [
        "--category 5.10.5 --scenarios 20",
        "--category SCMIP.5.10.5 --scenarios 6 --first-stage cover --distributions 3",
        "--category 5.10.1 --scenarios 3 --seed 2 --p 3",
    ] {
        solve_and_check(&Folder::new(), &format!("scmip {options}"));
    }
}

#[test]
fn a_small_facility_instance_is_solved() {
    let folder = Folder::new();
    let map = "2 3\n0 0\n0 0\n900 1800 9000\n2500 20000 7500\n1300 5200 6500\n";
    std::fs::write(folder.path("map.txt"), map).unwrap();
    solve_and_check(&folder, "facility --orlib map.txt --scenarios 5");
}

#[test]
#[ignore = "reads $SCUTS_PUBLIC/orlib/cap41.txt"]
fn cap41_is_solved() {
    let public = std::env::var("SCUTS_PUBLIC").expect("SCUTS_PUBLIC names the public instances");
    let folder = Folder::new();
    std::fs::copy(
        format!("{public}/orlib/cap41.txt"),
        folder.path("cap41.txt"),
    )
    .unwrap();
    solve_and_check(&folder, "facility --orlib cap41.txt --scenarios 3");
    let found = folder.run("inspect model.json.gz --json").json();
    assert_eq!(found["first_stage"]["integer_variables"], 16 * (2 + 50 + 1));
    assert_eq!(found["convexification"], "exact");
}

#[test]
fn a_seed_gives_one_file() {
    let folder = Folder::new();
    let files = [1, 1, 2].map(|seed| {
        let arguments = format!("generate facility --scenarios 2 --seed {seed} -o model.json");
        folder.run(&arguments).exits(0);
        folder.read("model.json")
    });
    assert!(files[0] == files[1] && files[0] != files[2]);
}

#[test]
fn bad_requests_are_refused_and_write_nothing() {
    let folder = Folder::new();
    for (options, cause) in [
        ("scmip --category 1.2.3 --scenarios 5", "25.50.5"),
        (
            "scmip --category 5.10.5 --scenarios 0",
            "at least 1 scenario",
        ),
        (
            "scmip --category 5.10.5 --scenarios 99999999999999",
            "at most",
        ),
        (
            "scmip --category 5.10.5 --scenarios 5 --p 0.5",
            "at least 1",
        ),
        ("facility --scenarios 5 --distributions 0", "distributions"),
        ("facility --scenarios 5 --modules 1000,2000", "16000"),
        ("facility --scenarios 5 --modules 1000,1000", "twice"),
        ("facility --scenarios 5 --orlib absent.txt", "absent.txt"),
    ] {
        let run = folder.run(&format!("generate {options} -o model.json"));
        run.is_refused(&[cause]);
        assert!(!folder.path("model.json").exists());
    }
}
