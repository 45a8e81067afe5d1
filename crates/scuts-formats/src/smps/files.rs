//! Finds the three files of an SMPS model from any one of them, their stem, or a list.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Parsed, fail, quote};
use crate::input::{is_gzip_name, split_extension};
use crate::mps::cards::{self, Cards, keyword};

/// The extensions of the core, time and stoch file.
const ROLES: [(&str, &[&str]); 3] = [
    ("core", &["cor", "core", "mps", "lp"]),
    ("time", &["tim", "time"]),
    ("stoch", &["sto", "stoch"]),
];

pub(crate) struct Files {
    pub core: PathBuf,
    pub time: PathBuf,
    pub stoch: PathBuf,
    /// The ambiguity set, if there is one.
    pub dro: Option<PathBuf>,
}

impl Files {
    /// The SMPS model that a path stands for, if it stands for one.
    pub fn find(path: &Path) -> Parsed<Option<Self>> {
        let (stem, extension) = split_extension(path);
        let exists = path.exists() && !path.is_dir();
        let files = if !exists {
            let family = Family::of(path);
            if family.with(ROLES[0].1).is_empty() {
                return Ok(None);
            }
            family.complete(path, None)?
        } else if extension == "smps" {
            listed(path)?
        } else if let Some(role) = role(&extension) {
            let family = Family::of(&stem);
            // Beside a core file, an MPS or LP file is something else, such as the extensive form.
            let likelier = &ROLES[0].1[..if extension == "lp" { 3 } else { 2 }];
            let is_plain = !family.with(likelier).is_empty()
                || ROLES[1..].iter().all(|role| family.with(role.1).is_empty());
            if matches!(extension.as_str(), "mps" | "lp") && is_plain {
                return Ok(None);
            }
            family.complete(path, Some(role))?
        } else {
            return Ok(None);
        };
        let beside = |member: &Path| {
            Family::of(&split_extension(member).0)
                .with(&["dro"])
                .first()
                .map(|dro| dro.to_path_buf())
        };
        let dro = files.dro.clone().or_else(|| {
            [path, &files.core, &files.stoch]
                .into_iter()
                .find_map(beside)
        });
        Ok(Some(Self { dro, ..files }))
    }
}

fn role(extension: &str) -> Option<usize> {
    ROLES.iter().position(|role| role.1.contains(&extension))
}

/// The files that share a stem, with their extensions in lower case.
struct Family {
    stem: PathBuf,
    members: Vec<(String, PathBuf)>,
}

impl Family {
    fn of(stem: &Path) -> Self {
        let folder = stem.parent().filter(|folder| *folder != Path::new(""));
        let entries = fs::read_dir(folder.unwrap_or(Path::new(".")));
        let mut members = Vec::new();
        for entry in entries.into_iter().flatten().flatten() {
            let name = entry.file_name();
            let (own, extension) = split_extension(Path::new(&name));
            if Some(own.as_os_str()) == stem.file_name() {
                members.push((extension, stem.with_file_name(name)));
            }
        }
        members.sort();
        let stem = stem.to_owned();
        Self { stem, members }
    }

    fn with(&self, extensions: &[&str]) -> Vec<&Path> {
        let members = self.members.iter();
        let members = members.filter(|(extension, _)| extensions.contains(&extension.as_str()));
        members.map(|(_, path)| path.as_path()).collect()
    }

    /// The three files, of which `given` has the role `known`.
    fn complete(&self, given: &Path, known: Option<usize>) -> Parsed<Files> {
        let member = |role: usize| {
            if known == Some(role) {
                return Ok(given.to_owned());
            }
            let (noun, extensions) = ROLES[role];
            let mut choices = (2..=extensions.len()).map(|count| self.with(&extensions[..count]));
            let mut found = choices.find(|found| !found.is_empty()).unwrap_or_default();
            // A file and its compressed copy.
            if let [plain, packed] = found[..]
                && is_gzip_name(packed)
                && packed.file_stem() == plain.file_name()
            {
                found = vec![if is_gzip_name(given) { packed } else { plain }];
            }
            let cause = match found[..] {
                [path] => return Ok(path.to_owned()),
                [] => {
                    let (stem, endings) = (self.stem.display(), extensions.join(" or ."));
                    format!("the {noun} file of this SMPS model is missing: no {stem}.{endings}")
                }
                [one, other, ..] => {
                    let (one, other) = (one.display(), other.display());
                    format!("both {one} and {other} could be the {noun} file")
                }
            };
            let advice = "a .smps file can list the three files by name";
            fail(None, format!("{cause}; {advice}"))
        };
        Ok(Files {
            dro: None,
            core: member(0)?,
            time: member(1)?,
            stoch: member(2)?,
        })
    }
}

/// A `.smps` file has a name on each line, relative to itself. Extensions give the roles, and
/// files with other extensions fill the rest in the order core, time, stoch.
fn listed(list: &Path) -> Parsed<Files> {
    let mut dro = None;
    let text = cards::text(list)?;
    let mut roles = [None, None, None];
    let mut others = Vec::new();
    for card in Cards::free(&text).filter(|card| !card.first().starts_with('#')) {
        let line = card.text.trim();
        let is_one = list.with_file_name(line).exists();
        let names = if is_one { &[line] } else { card.fields() };
        for name in names {
            let path = list.with_file_name(name);
            let extension = split_extension(&path).1;
            if !path.exists() {
                let message = match keyword(name, &["NAME", "ROWS"]) {
                    Some(_) => "a .smps file lists the core, time and stoch file by name".into(),
                    None => format!("the listed file {} does not exist", quote(line)),
                };
                return fail(card.at, message);
            }
            match role(&extension) {
                Some(role) if roles[role].is_some() => {
                    let message = format!("{} is a second {} file", quote(name), ROLES[role].0);
                    return fail(card.at, message);
                }
                Some(role) => roles[role] = Some(path),
                None if extension == "dro" && dro.is_none() => dro = Some(path),
                None => others.push(path),
            }
        }
    }
    let mut others = others.into_iter();
    match (
        roles.map(|path| path.or_else(|| others.next())),
        others.next(),
    ) {
        ([Some(core), Some(time), Some(stoch)], None) => Ok(Files {
            core,
            time,
            stoch,
            dro,
        }),
        _ => fail(
            None,
            "a .smps file lists three files: the core, time and stoch file",
        ),
    }
}
