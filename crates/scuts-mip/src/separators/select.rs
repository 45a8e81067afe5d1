//! Chooses which cuts to add.

use super::{Cut, norm};

/// Two cuts whose normals have a larger cosine say nearly the same.
const PARALLEL: f64 = 0.98;

/// At most this many candidates are looked at for each cut that is wanted.
const CANDIDATES_PER_CUT: usize = 20;

/// At most `limit` of the cuts: the deepest at the point, less those nearly parallel to a deeper one.
/// Cuts that the point satisfies are left out.
pub fn select(cuts: Vec<Cut>, point: &[f64], limit: usize) -> Vec<Cut> {
    let with_depth = cuts.into_iter().map(|cut| (cut.depth(point), cut));
    let mut candidates: Vec<_> = with_depth.filter(|entry| entry.0 > 0.0).collect();
    candidates.sort_by(|a, b| {
        b.0.total_cmp(&a.0)
            .then(a.1.terms.len().cmp(&b.1.terms.len()))
    });
    candidates.dedup_by(|a, b| a.1 == b.1);
    candidates.truncate(limit.saturating_mul(CANDIDATES_PER_CUT));

    let mut chosen = Vec::new();
    // The unit normals of the chosen cuts by column, so that only overlapping cuts cost anything.
    let mut normals: Vec<Vec<(usize, f64)>> = vec![Vec::new(); point.len()];
    let mut cosines: Vec<f64> = Vec::new();
    let mut overlapping = Vec::new();
    for (_, cut) in candidates {
        if chosen.len() == limit {
            break;
        }
        let length = norm(&cut.terms);
        for &(column, a) in &cut.terms {
            for &(other, b) in &normals[column] {
                if cosines[other] == 0.0 {
                    overlapping.push(other);
                }
                cosines[other] += a / length * b;
            }
        }
        let cosines_taken = overlapping
            .drain(..)
            .map(|other| std::mem::take(&mut cosines[other]));
        if cosines_taken.fold(0.0, f64::max) <= PARALLEL {
            for &(column, a) in &cut.terms {
                normals[column].push((chosen.len(), a / length));
            }
            cosines.push(0.0);
            chosen.push(cut);
        }
    }
    chosen
}
