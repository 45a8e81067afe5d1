//! Recognises a block whose variables each lie in at most one long row and one square.

use scuts_cuts::Block;
use scuts_model::Program;

/// An entry of the matrix: its row, and its place among the nonzeros.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub row: usize,
    pub place: usize,
}

/// A rotated cone whose one head is charged for, and whose other is given.
#[derive(Debug)]
pub(super) struct Square {
    pub head: usize,
    /// The variable that carries the head's cost, unless the head does, and the entries of both in the row that joins them.
    pub epigraph: Option<(usize, [Entry; 2])>,
    pub factor: usize,
    /// The row that caps the factor, unless it is fixed.
    pub cap: Option<Entry>,
}

/// A variable's place in a square.
#[derive(Debug, Clone, Copy)]
pub(super) struct Member {
    pub square: usize,
    pub column: usize,
    /// The entries of the member and of the variable in the equation that joins them.
    pub equation: [Entry; 2],
}

#[derive(Debug)]
pub(super) struct Item {
    pub column: usize,
    /// Its entry in a long row.
    pub weight: Option<Entry>,
    /// The rows that hold it alone.
    pub limits: Vec<Entry>,
    pub member: Option<Member>,
}

#[derive(Debug)]
pub(super) struct Shape {
    pub squares: Vec<Square>,
    /// Those of one long row are consecutive.
    pub items: Vec<Item>,
    /// The place among the block's links of each row's link.
    pub links: Vec<Option<usize>>,
}

impl Shape {
    pub fn find(block: &Block) -> Option<Self> {
        let program = &block.program;
        let mut entries = vec![Vec::new(); program.columns()];
        let places =
            (0..program.rows()).flat_map(|row| program.row(row).map(move |term| (row, term.0)));
        for (place, (row, column)) in places.enumerate() {
            entries[column].push(Entry { row, place });
        }
        let mut links = vec![None; program.rows()];
        block
            .links
            .iter()
            .enumerate()
            .for_each(|(index, link)| links[link.row] = Some(index));
        let (mut is_taken, mut is_used) =
            (vec![false; program.columns()], vec![false; program.rows()]);
        let (mut squares, mut members) = (Vec::new(), vec![None; program.columns()]);
        for cone in &program.cones {
            let factor = cone.factor?;
            let square = square(program, &entries, cone.head, factor)
                .or_else(|| square(program, &entries, factor, cone.head))?;
            let charge = square.epigraph.map(|(_, entries)| entries[0]);
            charge
                .is_none_or(|entry| links[entry.row].is_none())
                .then_some(())?;
            for &column in &cone.members {
                let (variable, equation) = partner(program, &entries, column)?;
                let old = members[variable].replace(Member {
                    square: squares.len(),
                    column,
                    equation,
                });
                (old.is_none() && !std::mem::replace(&mut is_used[equation[0].row], true))
                    .then_some(())?;
            }
            for row in square.cap.into_iter().chain(charge).map(|entry| entry.row) {
                is_used[row] = true;
            }
            for column in cone.columns().chain(square.epigraph.map(|found| found.0)) {
                (!std::mem::replace(&mut is_taken[column], true)).then_some(())?;
            }
            squares.push(square);
        }
        let mut items = Vec::new();
        for column in 0..program.columns() {
            if is_taken[column] {
                members[column].is_none().then_some(())?;
                continue;
            }
            let open = entries[column]
                .iter()
                .copied()
                .filter(|entry| !is_used[entry.row]);
            let (limits, long): (Vec<_>, Vec<_>) =
                open.partition(|entry| program.row(entry.row).len() == 1);
            (long.len() <= 1).then_some(())?;
            items.push(Item {
                column,
                weight: long.first().copied(),
                limits,
                member: members[column],
            });
        }
        items.sort_by_key(|item| item.weight.map(|entry| entry.row));
        let has_empty_row = (0..program.rows()).any(|row| program.row(row).len() == 0);
        (!squares.is_empty() && !has_empty_row).then_some(Self {
            squares,
            items,
            links,
        })
    }
}

/// For a column in just one row, which has two terms: the other column, and both entries.
fn partner(
    program: &Program,
    entries: &[Vec<Entry>],
    column: usize,
) -> Option<(usize, [Entry; 2])> {
    let &[own] = &entries[column][..] else {
        return None;
    };
    let other = program
        .row(own.row)
        .map(|term| term.0)
        .find(|&j| j != column && program.row(own.row).len() == 2)?;
    Some((
        other,
        [
            own,
            *entries[other].iter().find(|entry| entry.row == own.row)?,
        ],
    ))
}

fn square(program: &Program, entries: &[Vec<Entry>], head: usize, factor: usize) -> Option<Square> {
    let epigraph = match entries[head][..] {
        [] if program.lower[head] < program.upper[head] => None,
        _ => Some(partner(program, entries, head).filter(|found| entries[found.0].len() == 1)?),
    };
    let cap = match entries[factor][..] {
        [] => None,
        [entry] if program.row(entry.row).len() == 1 => Some(entry),
        _ => return None,
    };
    Some(Square {
        head,
        epigraph,
        factor,
        cap,
    })
}
