//! Which files a path stands for.

use std::io::Write;

use flate2::write::GzEncoder;

use crate::{CORE, Folder, MPS, STOCH, TIME, mps, smps};

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn any_file_or_the_stem_gives_the_model() {
    let families = [
        ("m", ["m.cor", "m.tim", "m.sto"]),
        ("v1.2", ["v1.2.core", "v1.2.time", "v1.2.stoch"]),
        ("M", ["M.MPS", "M.TIM", "M.Sto"]),
        ("m", ["m.cor.gz", "m.tim", "m.sto.GZ"]),
    ];
    for (stem, names) in families {
        let content = |(name, text): (&'static str, &str)| match name.to_lowercase().ends_with("gz")
        {
            true => (name, gzip(text)),
            false => (name, text.into()),
        };
        let files: Vec<_> = names
            .into_iter()
            .zip([CORE, TIME, STOCH])
            .map(content)
            .collect();
        let folder = Folder::with(&files);
        for name in names.into_iter().chain([stem]) {
            assert_eq!(folder.read(name), smps(CORE, TIME, STOCH), "{name}");
        }
    }
}

#[test]
fn a_list_names_the_files() {
    let read = |list: &str| {
        let files = [
            ("a b.cor", CORE),
            ("periods", TIME),
            ("c.sto", STOCH),
            ("m.smps", list),
        ];
        Folder::with(&files).read("m.smps")
    };
    for list in [
        "a b.cor\nperiods\nc.sto",
        "* note\r\nc.sto periods\r\n\r\na b.cor\r\n",
    ] {
        assert_eq!(read(list), smps(CORE, TIME, STOCH));
    }
    let missing = "m.smps:2: the listed file \"d.sto\" does not exist";
    assert_eq!(read("a b.cor\nd.sto").unwrap_err(), missing);
    assert!(
        read("a b.cor\nc.sto")
            .unwrap_err()
            .contains("lists three files")
    );
}

#[test]
fn doubt_about_the_files_is_refused() {
    let cases: [(&[&str], _); 3] = [
        (
            &["m.cor", "m.tim"],
            "the stoch file of this SMPS model is missing: no m.sto",
        ),
        (
            &["m.mps", "m.sto"],
            "the time file of this SMPS model is missing",
        ),
        (
            &["m.cor", "m.tim", "m.sto", "m.stoch"],
            "both m.sto and m.stoch",
        ),
    ];
    for (names, expected) in cases {
        let files: Vec<_> = names.iter().map(|&name| (name, CORE)).collect();
        let error = Folder::with(&files).read(names[0]).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn an_mps_file_beside_a_core_file_stands_alone() {
    let files = [
        ("m.cor", CORE),
        ("m.tim", TIME),
        ("m.sto", STOCH),
        ("m.mps", MPS),
    ];
    let folder = Folder::with(&files);
    assert_eq!(folder.read("m.mps"), mps(MPS));
    assert_eq!(folder.read("m"), smps(CORE, TIME, STOCH));
}

#[test]
fn content_decides_under_an_unknown_extension() {
    let json = include_str!("../frozen/model-v1.json");
    let files = [
        ("a.txt", MPS),
        ("b", json),
        ("c.txt", "hello"),
        ("d.txt", "\\ a plan\nMaximize\n x\nEnd"),
    ];
    let folder = Folder::with(&files);
    assert_eq!(folder.read("a.txt"), mps(MPS));
    assert!(folder.read("b").unwrap().is_two_stage());
    assert!(folder.read("c.txt").unwrap_err().contains("not recognised"));
    assert_eq!(folder.read("d.txt").unwrap().first.variables[0].name, "x");
    assert!(folder.read("e.cor").unwrap_err().contains("cannot read"));
}
