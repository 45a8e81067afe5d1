//! Damaged files are read or refused; they never cause a panic.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{CORE, LP, MPS, STOCH, TIME, edit, free, lp, mps, sample, smps, trio};

const ROUNDS: usize = 1000;
const WORDS: &str = "RHS RANGES BOUNDS ROWS COLUMNS ENDATA QCMATRIX OBJSENSE INDEP BLOCKS NORMAL \
    QUADOBJ QMATRIX LAZYCONS End Bounds st free [ ] ^ / : - <= = \\ \
    UNIFORM MULTIPLY SC BL FX MI N E 'MARKER' COST CASH BUY X nan inf -inf 1e308 -1 0 $ * é \u{a0}";

/// Damages bytes, words or lines, of the sample in either layout.
fn mutants(sample: &str) -> impl Iterator<Item = Vec<u8>> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let words: Vec<_> = WORDS.split(' ').collect();
    let layouts = [sample.to_owned(), free(sample)];
    (0..ROUNDS).map(move |round| {
        let mut text = layouts[round % 2].clone().into_bytes();
        for _ in 0..rng.random_range(1..4) {
            let unit = rng.random_range(0..3);
            let ends = |byte: &u8| unit == 0 || *byte == b'\n' || (unit == 1 && *byte == b' ');
            let mut parts: Vec<_> = text.split_inclusive(ends).map(<[u8]>::to_vec).collect();
            let [one, other] = [(); 2].map(|()| rng.random_range(0..parts.len()));
            match rng.random_range(0..5) {
                0 => parts[one][0] = rng.random(),
                1 => parts[one].clear(),
                2 => parts.swap(one, other),
                3 => parts.insert(one, parts[other].clone()),
                _ => {
                    let end = parts[one].len() - 1;
                    parts[one].splice(..end, words.choose(&mut rng).unwrap().bytes());
                }
            }
            text = parts.concat();
        }
        text
    })
}

#[test]
fn mutated_mps() {
    let accepted = mutants(MPS).filter(|text| mps(text).is_ok()).count();
    assert!((1..ROUNDS).contains(&accepted));
}

#[test]
fn mutated_quadratics_and_lp() {
    let quadratic = edit(MPS, "ENDATA", "QUADOBJ\n X X -2\n X T 1\n T T -3\nENDATA");
    let accepted = mutants(&quadratic).filter(|text| mps(text).is_ok()).count();
    assert!((1..ROUNDS).contains(&accepted));
    let errors: Vec<_> = mutants(LP).filter_map(|text| lp(text).err()).collect();
    assert!((1..ROUNDS).contains(&errors.len()));
    assert!(errors.iter().all(|error| error.starts_with("m.lp")));
}

#[test]
fn mutated_smps() {
    let samples = [CORE, TIME, STOCH];
    for damaged in 0..3 {
        let accepted = mutants(samples[damaged])
            .enumerate()
            .filter(|(round, text)| {
                let mut files = samples.map(str::as_bytes);
                files[damaged] = text;
                let sample = sample(3, 1).filter(|_| round % 3 == 0);
                trio(files[0], files[1], files[2])
                    .sample("m", sample)
                    .is_ok()
            });
        assert!((1..ROUNDS).contains(&accepted.count()));
    }
}

#[test]
fn no_truncated_file_is_read() {
    let cuts = |text: &'static str| (0..text.trim_end().len()).map(move |end| &text[..end]);
    assert!(cuts(MPS).all(|text| mps(text).is_err()));
    assert!(cuts(LP).all(|text| lp(text).is_err()));
    assert!(cuts(TIME).all(|text| smps(CORE, text, STOCH).is_err()));
    assert!(cuts(STOCH).all(|text| smps(CORE, TIME, text).is_err()));
}
