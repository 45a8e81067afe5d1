//! Makes names valid in a format and distinct, changing as few as it can.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::ProgramFormat;

/// The longest name in CPLEX, Gurobi and SCIP.
const LONGEST: usize = 255;
/// A name over [`LONGEST`] keeps this many characters at each end, which leaves room for `~2`.
const KEPT_AT_EACH_END: usize = 115;

/// Besides letters and digits, what every LP reader takes in a name.
const LP_SYMBOLS: &str = "_.,@#(){}~!%&?";

const LP_KEYWORDS: &str = "min minimize minimise minimum max maximize maximise maximum subject \
    such st s.t. st. bound bounds free gen general generals int integer integers bin binary \
    binaries semi semis sos lazy user";

/// Names to avoid in MPS: section headers, which some readers match even in an indented line, and
/// the names that the writer gives its RHS, RANGES and BOUNDS vectors.
const MPS_KEYWORDS: &str = "name objsense objsence objname max min maximize minimize rows \
    usercuts lazycons columns rhs ranges bounds sos sets qsection qmatrix quadobj qcmatrix \
    csection delayedrows modelcuts indicators gencons pwlobj pwlnam pwlcon endata marker rng bnd";

/// Makes each name valid, and then distinct by a suffix `~2`, `~3` and so on. Of equal names the
/// first that was valid already stays as it is.
pub(super) fn fit(names: &mut [String], format: ProgramFormat) {
    let mut taken: HashSet<Cow<str>> = HashSet::with_capacity(names.len());
    let mut changed = Vec::new();
    for (index, name) in names.iter().enumerate() {
        match valid(name, format) {
            Cow::Borrowed(name) if taken.insert(name.into()) => {}
            other => changed.push((index, other.into_owned())),
        }
    }
    let mut numbers: HashMap<String, usize> = HashMap::new();
    for (_, name) in &mut changed {
        if taken.contains(name.as_str()) {
            let stem = cut(name, 2 * KEPT_AT_EACH_END + 2).into_owned();
            let number = numbers.entry(stem.clone()).or_insert(1);
            while taken.contains(name.as_str()) {
                *number += 1;
                *name = format!("{stem}~{number}");
            }
        }
        taken.insert(name.clone().into());
    }
    for (index, name) in changed {
        names[index] = name;
    }
}

/// The name itself if the format can hold it, and otherwise one that looks like it.
pub(super) fn valid(name: &str, format: ProgramFormat) -> Cow<'_, str> {
    let is_lp = format == ProgramFormat::Lp;
    let holds = |c: char| match c {
        _ if is_lp => c.is_ascii_alphanumeric() || LP_SYMBOLS.contains(c),
        // A quote marks a marker, and `$` starts a comment.
        '\'' | '"' | '$' => false,
        _ => c.is_ascii_graphic(),
    };
    if name.len() <= LONGEST && name.chars().all(holds) && !is_misread(name, is_lp) {
        return name.into();
    }
    let replace = |c| match c {
        _ if holds(c) => c,
        '[' => '(',
        ']' => ')',
        _ => '_',
    };
    let ascii = deunicode::deunicode_with_tofu(name, "_");
    let mut name: String = ascii.chars().map(replace).collect();
    if is_misread(&name, is_lp) {
        name.insert(0, '_');
    }
    cut(&name, LONGEST).into_owned().into()
}

/// Whether a reader could take an ASCII name for a keyword, a number or a comment.
fn is_misread(name: &str, is_lp: bool) -> bool {
    let starts_with = |start: &str| {
        let own = name.get(..start.len());
        own.is_some_and(|own| own.eq_ignore_ascii_case(start))
    };
    let is_among = |words: &str| {
        name.bytes().all(|c| c.is_ascii_alphabetic() || c == b'.')
            && words.split(' ').any(|word| word.eq_ignore_ascii_case(name))
    };
    if is_lp {
        // `e` may be an exponent, and C's `strtod` takes the start of `inflow` for infinity.
        !name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            || ["e", "inf", "nan"].into_iter().any(starts_with)
            || is_among(LP_KEYWORDS)
    } else {
        name.is_empty() || name.starts_with('*') || is_among(MPS_KEYWORDS)
    }
}

/// Drops the middle of an ASCII name that is too long, since its end names the scenario.
fn cut(name: &str, longest: usize) -> Cow<'_, str> {
    if name.len() <= longest {
        return name.into();
    }
    let (start, end) = (&name[..KEPT_AT_EACH_END], name.len() - KEPT_AT_EACH_END);
    format!("{start}..{}", &name[end..]).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(names: &str, format: ProgramFormat) -> String {
        let mut names: Vec<_> = names.split('|').map(String::from).collect();
        fit(&mut names, format);
        names.join("|")
    }

    #[test]
    fn only_what_a_format_cannot_hold_is_changed() {
        let names = "a b|a_b|a_b~2|x[1]|café|2nd|e1|inflow|Free|RHS|*|x|x|";
        assert_eq!(
            fitted(names, ProgramFormat::Lp),
            "a_b~3|a_b|a_b~2|x(1)|cafe|_2nd|_e1|_inflow|_Free|RHS|_|x|x~2|_~2"
        );
        assert_eq!(
            fitted(names, ProgramFormat::Mps),
            "a_b~3|a_b|a_b~2|x[1]|cafe|2nd|e1|inflow|Free|_RHS|_*|x|x~2|_"
        );
    }

    #[test]
    fn long_names_keep_both_ends_and_stay_distinct() {
        let long = |middle, half| format!("a{0}{middle}{0}@z", "x".repeat(half));
        let mut names = [long(1, 200), long(2, 200), long(1, 125), long(1, 125)];
        fit(&mut names, ProgramFormat::Lp);
        assert_eq!(names.iter().collect::<HashSet<_>>().len(), names.len());
        for name in names {
            assert!(name.len() <= LONGEST && name.starts_with('a') && name.contains("@z"));
        }
    }
}
