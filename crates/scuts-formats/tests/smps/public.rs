//! Other people's files, from the folder that `SCUTS_PUBLIC` names.

use std::path::PathBuf;

use scuts_formats::read_model;

use crate::{read_sampled_model, sample};

/// Counted from the stoch files by a separate script.
const SCENARIOS: &[(&str, usize)] = &[
    ("4node_16", 16),
    ("airl_first", 25),
    ("airl_randgen", 676),
    ("assets_small", 100),
    ("bl42", 4),
    ("bug", 2),
    ("dcap233_200", 200),
    ("env_15", 15),
    ("farmer", 3),
    ("fxm2_16", 16),
    ("gbd", 646_425),
    ("lands", 3),
    ("lands_1e6", 1_000_000),
    ("lands_blocks", 3),
    ("phone", 32_768),
    ("pltexpA2_6", 6),
    ("prod_mixR", 300),
    ("sizes3", 3),
    ("smkp_1", 20),
    ("sslp_10_50_50", 50),
    ("sslp_10_50_500", 500),
    ("sslp_15_45_15", 15),
    ("sslp_15_45_5", 5),
    ("sslp_5_25_50", 50),
    ("stormG2_27", 27),
];

const REFUSALS: [(&str, &str); 4] = [
    ("20term", "--sample"),
    ("ssn", "--sample"),
    ("app0110", "more than two stages"),
    ("semi-integer", "SI"),
];

#[test]
#[ignore = "needs the public instances in SCUTS_PUBLIC"]
fn public_files_read_or_are_refused() {
    let folder = PathBuf::from(std::env::var_os("SCUTS_PUBLIC").expect("SCUTS_PUBLIC is not set"));
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let is_ours = |line: &&str| line.starts_with("smps/") || line.starts_with("mps/");
    let mut counted = 0;
    for line in table.lines().filter(is_ours) {
        let fields: Vec<_> = line.split('\t').collect();
        let path = folder.join(fields[0]);
        let stem = path.file_stem().unwrap();
        if fields[1] == "refused" {
            let cause = REFUSALS.iter().find(|(name, _)| stem == *name).unwrap().1;
            assert!(
                read_model(&path).unwrap_err().message.contains(cause),
                "{line}"
            );
            let sampled = read_sampled_model(&path, sample(10, 1));
            assert_eq!(sampled.is_ok(), cause == "--sample", "{line}");
            continue;
        }
        let model = read_model(&path).unwrap_or_else(|error| panic!("{error}"));
        let count = SCENARIOS.iter().find(|(name, _)| stem == *name);
        assert_eq!(model.scenarios.len(), count.map_or(0, |c| c.1), "{line}");
        counted += usize::from(count.is_some());
    }
    assert_eq!(counted, SCENARIOS.len());
}
