//! SMPS models and `--sample`.

use crate::harness::Folder;

/// Papers cost 2 and sell at 5, up to the demand.
fn kiosk(demand: &str) -> Folder {
    let core = "NAME\nROWS\n N COST\n L STOCK\n L DEMAND\nCOLUMNS\n BUY COST 2 STOCK -1\n \
                SELL COST -5 STOCK 1\n SELL DEMAND 1\nENDATA\n";
    let time = "TIME\nPERIODS\n BUY COST DAWN\n SELL STOCK DAY\nENDATA\n";
    let stoch = format!("STOCH\n{demand}\nENDATA\n");
    let folder = Folder::new();
    for (name, text) in [("k.cor", core), ("k.tim", time), ("k.sto", &stoch)] {
        std::fs::write(folder.path(name), text).unwrap();
    }
    folder
}

/// A paper beyond the fourth earns 2.5 on average, so 12 are bought: 24 - 5 (4 + 12) / 2 = -16.
#[test]
fn an_smps_model_is_solved() {
    let folder = kiosk("INDEP DISCRETE\n RHS DEMAND 4 0.5\n RHS DEMAND 12 0.5");
    let result = folder.run("solve k --json").exits(0).json();
    assert!((result["objective"].as_f64().unwrap() + 16.0).abs() < 1e-5);
    folder.run("solve k -o k.sto").is_refused(&["k.sto"]);
}

#[test]
fn every_command_draws_the_same_sample() {
    let folder = kiosk("INDEP UNIFORM\n RHS DEMAND 4 12");
    folder
        .run("solve k.cor")
        .is_refused(&["k.sto:3", "--sample"]);
    folder
        .run("solve k.cor --sample 0")
        .is_refused(&["at least 1"]);
    folder.run("solve k.cor --seed 3").is_refused(&["--sample"]);
    let inspection = folder.run("inspect k.cor --sample 9 --json").json();
    assert_eq!(inspection["scenarios"], 9);
    folder
        .run("solve k.cor --sample 9 --seed 3 -o s.json")
        .exits(0);
    folder
        .run("check k.cor s.json --sample 9 --seed 3")
        .exits(0);
    folder
        .run("check k.cor s.json --sample 9 --seed 4")
        .exits(1);
}
