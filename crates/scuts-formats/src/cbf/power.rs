//! Power cones with two weights, as norms.
//!
//! `||z||_p <= t` is commonly written with a share `r_i` of `t` for each entry:
//! `r_i^(1/p) t^(1 - 1/p) >= |z_i|` and `sum r_i = t`. That is folded back into one norm, for any
//! `p`. Any other power cone with a rational exponent is a tower of rotated cones (Ben-Tal and
//! Nemirovski, 2001).

use scuts_model::Variable;

use super::build::{AffineForm, Builder, Membership};
use super::lines::at;
use super::parse::Cone;
use crate::error::{Parsed, fail};

/// The largest `n` for which a power cone with exponent `m / n` is written as rotated cones.
const LARGEST_DENOMINATOR: u32 = 10_000;
/// The tolerance for taking an exponent as `m / n`: the rounding error of `a / (a + b)`.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;

/// Replaces each group of power cones and its row `sum r_i = t` by the p-norm that they state.
/// Returns the shares, which nothing refers to any more.
pub(super) fn fold_norms(
    memberships: &mut [Membership],
    objective: &AffineForm,
    builder: &mut Builder,
) -> Vec<usize> {
    let owners = owners(memberships, objective, builder.variables());
    let mut folded = Vec::new();
    if owners.iter().all(Option::is_none) {
        return folded;
    }
    for index in 0..memberships.len() {
        let signs: &[f64] = match memberships[index].cone {
            _ if memberships[index].is_of_variables() => continue,
            Cone::Zero => &[1.0, -1.0],
            Cone::Nonpositive => &[1.0],
            Cone::Nonnegative => &[-1.0],
            _ => continue,
        };
        for entry in 0..memberships[index].forms.len() {
            let row = &memberships[index].forms[entry];
            let found = |&sign: &f64| spelt_norm(row, sign, &owners, memberships);
            let Some(Spelt { p, head, shares }) = signs.iter().find_map(found) else {
                continue;
            };
            let members = shares.iter().map(|share| &memberships[share.cone].forms[2]);
            builder.norm(memberships[index].name(entry), p, &head, members);
            memberships[index].folded.push(entry);
            for share in shares {
                memberships[share.cone].cone = Cone::Free;
                folded.push(share.variable);
            }
        }
    }
    folded
}

/// A continuous variable that is one of the two bases of a 3-d power cone, and has one other use.
#[derive(Clone, Copy)]
struct Share {
    variable: usize,
    /// The index of the cone's membership.
    cone: usize,
    /// Which base it is.
    base: usize,
}

fn owners(
    all: &[Membership],
    objective: &AffineForm,
    variables: &[Variable],
) -> Vec<Option<Share>> {
    // The power cone implies `r_i >= 0`, so that bound does not count as a use of `r_i`.
    let is_use = |of: &&Membership| {
        !(of.cone == Cone::Free || of.is_of_variables() && of.cone == Cone::Nonnegative)
    };
    let forms = all.iter().filter(is_use).flat_map(|of| &of.forms);
    let mut uses = vec![0_usize; variables.len()];
    for &(variable, _) in forms.chain([objective]).flat_map(|form| &form.terms) {
        uses[variable] += 1;
    }
    let mut owners = vec![None; variables.len()];
    for (cone, membership) in all.iter().enumerate() {
        if let (Cone::Power(_), [bases @ .., _]) = (membership.cone, &membership.forms[..])
            && bases.len() == 2
        {
            for (base, form) in bases.iter().enumerate() {
                if let ([(variable, 1.0)], 0.0) = (&form.terms[..], form.constant)
                    && uses[*variable] == 2
                    && !variables[*variable].is_integer()
                {
                    let variable = *variable;
                    owners[variable] = Some(Share {
                        variable,
                        cone,
                        base,
                    });
                }
            }
        }
    }
    owners
}

struct Spelt {
    p: f64,
    head: AffineForm,
    shares: Vec<Share>,
}

/// The norm, if `sign row <= 0` holds some shares under the other base of all their cones.
fn spelt_norm(
    row: &AffineForm,
    sign: f64,
    owners: &[Option<Share>],
    memberships: &[Membership],
) -> Option<Spelt> {
    let mut shares = Vec::new();
    let mut head = AffineForm {
        terms: Vec::new(),
        constant: -sign * row.constant,
    };
    for &(variable, a) in &row.terms {
        match owners[variable] {
            Some(share) if a == sign => shares.push(share),
            _ => head.terms.push((variable, -sign * a)),
        }
    }
    let order = |share: &Share| match &memberships[share.cone] {
        Membership {
            cone: Cone::Power(weights),
            forms,
            ..
        } if forms[1 - share.base] == head => Some((weights[0] + weights[1]) / weights[share.base]),
        _ => None,
    };
    let p = order(shares.first()?).filter(|p| p.is_finite())?;
    let agree = shares.iter().all(|share| order(share) == Some(p));
    agree.then_some(Spelt { p, head, shares })
}

/// Adds a power cone as rotated cones, with variables named after it.
///
/// For the exponent `m / n` and `2^k >= n`, a radius `w >= ||z||` must meet
/// `w^(2^k) <= u^m v^(n - m) w^(2^k - n)`. The factors are paired into geometric means, one binary
/// digit of the exponents at a time.
pub(super) fn add_tower(
    membership: &Membership,
    weights: [f64; 2],
    builder: &mut Builder,
) -> Parsed<()> {
    let exponent = weights[0] / (weights[0] + weights[1]);
    let Some((m, n)) = fraction(exponent) else {
        let cause = format!("is no fraction with a denominator of at most {LARGEST_DENOMINATOR}");
        let message = format!(
            "this POW cone is not supported: it is not part of a p-norm, \
             and its exponent {exponent} {cause}"
        );
        return fail(at(membership.line), message);
    };
    let (name, forms) = (membership.name(0), &membership.forms);
    let (u, v, members) = (&forms[0], &forms[1], &forms[2..]);
    if n == 2 {
        builder.product(name, 1.0, [u, v], members);
        return Ok(());
    }
    let radius = builder.variable(format!("{name}.radius"));
    builder.norm(name.clone(), 2.0, &radius, members);
    let total = n.next_power_of_two();
    let powers = [(u, m), (v, n - m), (&radius, total - n)];
    let (mut carried, mut count) = (Vec::new(), 0);
    for digit in (0..total.ilog2()).map(|place| 1 << place) {
        let present = powers.iter().filter(|power| power.1 & digit != 0);
        let mut factors: Vec<AffineForm> = present.map(|power| power.0.clone()).collect();
        factors.append(&mut carried);
        for pair in factors.chunks_exact(2) {
            count += 1;
            let name = format!("{name}.mean{count}");
            let mean = if 2 * digit == total {
                radius.clone()
            } else {
                builder.variable(name.clone())
            };
            builder.product(name, 1.0, [&pair[0], &pair[1]], std::slice::from_ref(&mean));
            carried.push(mean);
        }
    }
    Ok(())
}

/// The fraction strictly between 0 and 1 that `value` rounds, by its continued fraction.
fn fraction(value: f64) -> Option<(u32, u32)> {
    let (mut before, mut last, mut rest) = ((1.0, 0.0), (0.0, 1.0), value);
    loop {
        let (whole, part) = (rest.recip().floor(), rest.recip().fract());
        let (m, n) = (whole * last.0 + before.0, whole * last.1 + before.1);
        if !(1.0..=f64::from(LARGEST_DENOMINATOR)).contains(&n) {
            return None;
        }
        if (m / n - value).abs() <= ROUND_OFF {
            return (m < n).then_some((m as u32, n as u32));
        }
        (before, last, rest) = (last, (m, n), part);
    }
}

#[cfg(test)]
mod tests {
    use super::fraction;

    #[test]
    fn fractions_are_recovered_from_their_rounding() {
        for n in [2, 3, 7, 97, 9973] {
            for m in 1..n {
                assert_eq!(fraction(f64::from(m) / f64::from(n)), Some((m, n)));
            }
        }
        for other in [0.0, 1.0, 1e-300, 0.333_333_3, 0.5_f64.sqrt(), f64::NAN] {
            assert_eq!(fraction(other), None);
        }
    }
}
