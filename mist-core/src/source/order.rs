//! Sorting. The standard sort is long, and would be compiled again for every type in every
//! user's build.

use std::cmp::Ordering;

/// Equal items keep their order.
pub(crate) fn sort_by<T>(items: &mut [T], compare: &dyn Fn(&T, &T) -> Ordering) {
    let mut order = sorted_positions(items.len(), &|a, b| compare(&items[a], &items[b]));
    for start in 0..order.len() {
        let mut at = start;
        loop {
            let from = std::mem::replace(&mut order[at], at);
            if from == start || from == at {
                break;
            }
            items.swap(at, from);
            at = from;
        }
    }
}

pub(crate) fn sorted_positions(
    count: usize,
    compare: &dyn Fn(usize, usize) -> Ordering,
) -> Vec<usize> {
    let mut positions = Vec::with_capacity(count);
    for position in 0..count {
        positions.push(position);
    }
    merge_sort(&mut positions, &mut vec![0; count / 2], compare);
    positions
}

/// `spare` has room for half of `items`.
fn merge_sort(
    items: &mut [usize],
    spare: &mut [usize],
    compare: &dyn Fn(usize, usize) -> Ordering,
) {
    let middle = items.len() / 2;
    if middle == 0 {
        return;
    }
    merge_sort(&mut items[..middle], spare, compare);
    merge_sort(&mut items[middle..], spare, compare);
    // Most lists come sorted, and then take a comparison an item.
    if compare(items[middle - 1], items[middle]).is_le() {
        return;
    }
    spare[..middle].copy_from_slice(&items[..middle]);
    let mut left = 0;
    let mut right = middle;
    while left < middle {
        let next = left + right - middle;
        if right < items.len() && compare(spare[left], items[right]).is_gt() {
            items[next] = items[right];
            right += 1;
        } else {
            items[next] = spare[left];
            left += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_sort() {
        let mut random = fastrand::Rng::with_seed(3);
        for length in 0..100 {
            let mut ours: Vec<(u8, usize)> = (0..length).map(|n| (random.u8(..9), n)).collect();
            let mut theirs = ours.clone();
            super::sort_by(&mut ours, &|a, b| a.0.cmp(&b.0));
            theirs.sort_by_key(|pair| pair.0);
            assert_eq!(ours, theirs);
        }
    }
}
