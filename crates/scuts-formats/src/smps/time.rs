//! The time file, which gives each row and column of the core its period.

use crate::error::{Parsed, Position, fail, list, quote, suggest_or_list};
use crate::mps::cards::{Card, Cards, in_either_layout, keyword};
use crate::mps::matrix::{Matrix, RowType, Split};

const SECTIONS: [&str; 6] = ["TIME", "NAME", "PERIODS", "ROWS", "COLUMNS", "ENDATA"];

pub(super) struct Time<'a> {
    pub periods: [&'a str; 2],
    pub split: Split,
}

pub(super) fn parse<'a>(text: &'a str, core: &Matrix) -> Parsed<Time<'a>> {
    in_either_layout(text, |cards| read(cards, core))
}

fn read<'a>(mut cards: Cards<'a>, core: &Matrix) -> Parsed<Time<'a>> {
    let mut section = "";
    let (mut periods, mut members) = (Vec::new(), Vec::new());
    loop {
        let Some(card) = cards.next() else {
            return cards.truncated();
        };
        if core.is_comment(&card) {
            continue;
        }
        let card = card.without_comment(2, |name| core.is_name(name));
        let in_preamble = matches!(section, "" | "TIME" | "NAME");
        let is_data = !in_preamble && card.fields().len() > 1 && core.is_name(card.first());
        match (keyword(card.first(), &SECTIONS), section) {
            (Some(name), _) if !is_data && (in_preamble || SECTIONS[3..].contains(&name)) => {
                section = name;
            }
            _ if in_preamble => {
                let (word, advice) = (card.first(), suggest_or_list(card.first(), &SECTIONS));
                return fail(card.at, format!("unknown section {}{advice}", quote(word)));
            }
            (_, "PERIODS") => periods.push(card),
            _ => members.push((section, card)),
        }
        if section == "ENDATA" {
            return assign(core, &periods, &members, card.at);
        }
    }
}

fn assign<'a>(
    core: &Matrix,
    periods: &[Card<'a>],
    members: &[(&str, Card)],
    end: Position,
) -> Parsed<Time<'a>> {
    let name = |card: &Card<'a>| match *card.fields() {
        [_, _, name] if members.is_empty() => Ok(name),
        _ if members.is_empty() => card.expected("a column, a row and a period"),
        [name] => Ok(name),
        _ => card.expected("only the period's name, since ROWS and COLUMNS follow"),
    };
    let names = periods.iter().map(name).collect::<Parsed<Vec<_>>>()?;
    let [first, second] = names[..] else {
        let (count, names) = (names.len(), list(&names));
        return match periods.get(2) {
            Some(third) => fail(
                third.at,
                format!(
                    "the model has {count} stages ({names}); more than two stages are not supported"
                ),
            ),
            None => fail(end, format!("two periods are needed, but {count} given")),
        };
    };
    if first == second {
        return fail(periods[1].at, format!("duplicate period {}", quote(first)));
    }
    let split = match members {
        [] => implicit(core, &periods[0], &periods[1])?,
        _ => explicit(core, [first, second], members, end)?,
    };
    let periods = [first, second];
    Ok(Time { periods, split })
}

/// Each period names its first column and row, in the order of the core file.
fn implicit(core: &Matrix, first: &Card, second: &Card) -> Parsed<Split> {
    let start = |card: &Card| -> Parsed<_> {
        let fields = card.fields();
        Ok((core.column(card, fields[0])?, core.row(card, fields[1])?))
    };
    let ((first_column, first_row), (column, row)) = (start(first)?, start(second)?);
    if column < first_column || (row < first_row && core.rows[first_row].kind != RowType::Free) {
        let message = "the second period starts before the first in the core file; list the \
                       periods in order, or assign rows and columns with PERIODS EXPLICIT";
        return fail(second.at, message);
    }
    Ok(Split {
        late_rows: (0..core.rows.len()).map(|i| i >= row).collect(),
        late_columns: (0..core.columns.len()).map(|j| j >= column).collect(),
    })
}

/// Each row and column names its period. N rows need none.
fn explicit(
    core: &Matrix,
    periods: [&str; 2],
    members: &[(&str, Card)],
    end: Position,
) -> Parsed<Split> {
    let mut rows = vec![None; core.rows.len()];
    let mut columns = vec![None; core.columns.len()];
    for (section, card) in members {
        let &[name, period] = card.fields() else {
            return card.expected("a name and a period");
        };
        let slot = match *section {
            "ROWS" => &mut rows[core.row(card, name)?],
            _ => &mut columns[core.column(card, name)?],
        };
        if !periods.contains(&period) {
            let advice = suggest_or_list(period, &periods);
            return fail(card.at, format!("unknown period {}{advice}", quote(period)));
        }
        if slot.replace(period == periods[1]).is_some() {
            return fail(card.at, format!("{} is given a period twice", quote(name)));
        }
    }
    let constraints = core.rows.iter().zip(&rows);
    let constraints = constraints.filter(|(row, _)| row.kind != RowType::Free);
    let all_columns = core.columns.iter().zip(&columns);
    let mut all = constraints
        .map(|(row, late)| ("row", row.name, late))
        .chain(all_columns.map(|(column, late)| ("column", column.name, late)));
    if let Some((noun, name, _)) = all.find(|(.., late)| late.is_none()) {
        return fail(end, format!("{noun} {} is given no period", quote(name)));
    }
    let flags = |given: &[Option<bool>]| given.iter().map(|&late| late == Some(true)).collect();
    Ok(Split {
        late_rows: flags(&rows),
        late_columns: flags(&columns),
    })
}
