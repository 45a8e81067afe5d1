//! The deletion filter (Chinneck and Dravnieks 1991), over groups that grow and shrink.

use scuts_relax::Stop;

/// Drops members for as long as the rest is proven infeasible, from the front. `is_infeasible` gives
/// nothing if it cannot tell. Returns whether every member that is left is proven necessary.
///
/// A group doubles after it is dropped and halves after it is not, so `k` necessary members among `n`
/// take about `2 k log(n / k)` tests.
pub(super) fn filter<T: Clone>(
    members: &mut Vec<T>,
    stop: &Stop,
    mut is_infeasible: impl FnMut(&[T]) -> Option<bool>,
) -> bool {
    let (mut kept, mut size, mut is_minimal) = (0, members.len().div_ceil(2), true);
    while kept < members.len() {
        if stop.requested() {
            return false;
        }
        size = size.min(members.len() - kept);
        let rest = [&members[..kept], &members[kept + size..]].concat();
        match is_infeasible(&rest) {
            Some(true) => (*members, size) = (rest, 2 * size),
            _ if size > 1 => size /= 2,
            verdict => (kept, is_minimal) = (kept + 1, is_minimal && verdict.is_some()),
        }
    }
    is_minimal
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_just_the_necessary_members_in_few_tests() {
        let (needed, mut members, mut tests) = ([3, 500, 9_999], (0..10_000).collect(), 0);
        let is_minimal = filter(&mut members, &Stop::default(), |rest| {
            tests += 1;
            Some(needed.iter().all(|member| rest.contains(member)))
        });
        assert_eq!((is_minimal, &members[..]), (true, &needed[..]));
        assert!(tests < 150, "{tests}");
    }

    #[test]
    fn a_member_whose_test_is_undecided_stays() {
        let mut members = vec![1, 2, 3];
        let test = |rest: &[i32]| rest.contains(&2).then_some(true);
        assert!(!filter(&mut members, &Stop::default(), test));
        assert_eq!(members, [2]);
    }
}
