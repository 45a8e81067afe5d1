//! Whether some order of the columns makes every row an interval.
//!
//! Two rows overlap if they meet and neither holds the other. By Fulkerson and Gross (1965) there
//! is such an order exactly when there is one for each connected group of overlapping rows, and
//! within a group each row leaves no choice of where it goes.

/// Whether rows, given as sets of columns, have the consecutive-ones property.
/// It takes time of the order of the rows times the nonzeros.
pub(crate) fn can_be_intervals(rows: &[Vec<usize>], columns: usize) -> bool {
    let mut is_grouped = vec![false; rows.len()];
    let mut is_in_row = vec![false; columns];
    for first in 0..rows.len() {
        if std::mem::replace(&mut is_grouped[first], true) {
            continue;
        }
        let mut group = vec![first];
        let mut classes: Vec<Vec<usize>> = Vec::new();
        let mut next = 0;
        while let Some(row) = group.get(next).map(|&index| &rows[index]) {
            row.iter().for_each(|&column| is_in_row[column] = true);
            for (index, other) in rows.iter().enumerate() {
                let shared = || other.iter().filter(|&&column| is_in_row[column]).count();
                if !is_grouped[index] && (1..row.len().min(other.len())).contains(&shared()) {
                    is_grouped[index] = true;
                    group.push(index);
                }
            }
            place(row, &mut is_in_row, &mut classes);
            next += 1;
        }
        // The answer rests on this check of the order alone, not on how it was found.
        let mut places = vec![0; columns];
        for (place, &column) in classes.iter().flatten().enumerate() {
            places[column] = place;
        }
        let is_interval = |row: &Vec<usize>| {
            let places = || row.iter().map(|&column| places[column]);
            let span = places().min().zip(places().max());
            span.is_none_or(|(first, last)| last - first + 1 == row.len())
        };
        if !group.iter().all(|&index| is_interval(&rows[index])) {
            return false;
        }
    }
    true
}

/// Refines an ordered partition of the columns so that `row` is an interval, if it can be one.
/// `is_in_row` marks the row's columns, and is cleared.
fn place(row: &[usize], is_in_row: &mut [bool], classes: &mut Vec<Vec<usize>>) {
    let inside = |class: &Vec<usize>| class.iter().filter(|&&column| is_in_row[column]).count();
    let has_new_columns = classes.iter().map(inside).sum::<usize>() < row.len();
    // New columns go last, so the row must reach that end.
    if let [others @ .., last] = &classes[..] {
        let spills_over = others.iter().any(|class| inside(class) > 0);
        if has_new_columns && (inside(last) == 0 || (spills_over && inside(last) < last.len())) {
            classes.reverse();
        }
    }
    let mut has_started = false;
    for class in std::mem::take(classes) {
        let (inside, outside): (Vec<_>, Vec<_>) = class.iter().partition(|&&j| is_in_row[j]);
        inside.iter().for_each(|&column| is_in_row[column] = false);
        let starts = !has_started && !inside.is_empty();
        has_started |= starts;
        let parts = if starts {
            [outside, inside]
        } else {
            [inside, outside]
        };
        classes.extend(parts.into_iter().filter(|part| !part.is_empty()));
    }
    let is_new = |column: &usize| std::mem::take(&mut is_in_row[*column]);
    let new: Vec<usize> = row.iter().copied().filter(is_new).collect();
    classes.extend(has_new_columns.then_some(new));
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Tries every order that starts with `order[..placed]`.
    fn some_order_works(rows: &[Vec<usize>], order: &mut [usize], placed: usize) -> bool {
        if placed == order.len() {
            let is_row = |row: &[usize], window: &[usize]| window.iter().all(|j| row.contains(j));
            return (rows.iter()).all(|row| order.windows(row.len()).any(|w| is_row(row, w)));
        }
        (placed..order.len()).any(|next| {
            order.swap(placed, next);
            let works = some_order_works(rows, order, placed + 1);
            order.swap(placed, next);
            works
        })
    }

    #[test]
    fn agrees_with_trying_every_order() {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        let mut outcomes = [0; 2];
        let mut order = [0, 1, 2, 3, 4, 5];
        for _ in 0..3000 {
            let rows: Vec<Vec<usize>> = (0..random.random_range(2..7))
                .map(|_| {
                    order.shuffle(&mut random);
                    order[..random.random_range(1..6)].to_vec()
                })
                .collect();
            let expected = some_order_works(&rows, &mut order, 0);
            assert_eq!(can_be_intervals(&rows, 6), expected, "{rows:?}");
            outcomes[usize::from(expected)] += 1;
        }
        assert!(outcomes.iter().all(|&count| count > 500), "{outcomes:?}");
    }
}
