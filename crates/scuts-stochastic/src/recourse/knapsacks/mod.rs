//! A kernel for scenarios that fall apart into continuous quadratic knapsacks:
//!
//! ```text
//! min sum c y + k (y - y0)^2 / f    over    lower <= sum a y <= upper  and  l <= y <= u
//! ```
//!
//! where the tenders may move `f`, `y0`, the bounds and the sides. The row's price is found by a search
//! over its breakpoints. The bound rests on `(y - y0)^2 / f >= 2 r (y - y0) - r^2 f`, which holds for
//! every ratio `r`, so it is valid whatever that search returns.

mod fill;
mod shape;

use std::sync::Arc;

use scuts_cuts::Block;
use scuts_model::tolerance::ROUND_OFF;

use self::fill::{Good, Knapsack};
use self::shape::{Entry, Item, Shape};

/// The answer stands if the point's cost is within this share of the bound's terms.
const AGREEMENT: f64 = 1e-9;

/// The tender that moves a number, and the rate at which it does.
type Motion = Option<(usize, f64)>;

#[derive(Debug, Clone)]
pub(super) struct KnapsackSolver {
    shape: Arc<Shape>,
    /// Each square's price, and its factor with that factor's motion.
    squares: Vec<(f64, f64, Motion)>,
    knapsack: Knapsack,
    /// The motions of each good's lower bound, upper bound and centre.
    motions: Vec<[Motion; 3]>,
}

impl KnapsackSolver {
    pub fn new(block: &Block) -> Option<Self> {
        Some(Self {
            shape: Arc::new(Shape::find(block)?),
            squares: Vec::new(),
            knapsack: Knapsack::default(),
            motions: Vec::new(),
        })
    }

    /// The bound of a loaded block, with its slope in the tenders and an optimal point.
    /// Nothing if its numbers do not fit the form, or it has no optimum.
    pub fn solve(&mut self, block: &Block, slope: &mut [f64], point: &mut Vec<f64>) -> Option<f64> {
        let (program, shape) = (&block.program, self.shape.clone());
        slope.fill(0.0);
        point.clear();
        point.resize(program.columns(), 0.0);
        self.load_squares(block, point)?;
        let (mut bound, mut size) = (program.offset, program.offset.abs());
        let mut charge = |term: f64, rate: f64, motion: Motion| {
            bound += term;
            size += term.abs();
            motion
                .into_iter()
                .for_each(|(tender, speed)| slope[tender] += rate * speed);
        };
        let row = |item: &Item| item.weight.map(|entry| entry.row);
        for items in shape.items.chunk_by(|a, b| row(a) == row(b)) {
            self.knapsack.goods.clear();
            self.motions.clear();
            items
                .iter()
                .try_for_each(|item| self.load_good(block, item))?;
            let sides = row(&items[0]).map_or([0.0; 2], |row| {
                [program.row_lower[row], program.row_upper[row]]
            });
            let price = self.knapsack.fill(sides)?;
            if price != 0.0 {
                let motion = self.motion(block, row(&items[0])?, 1.0);
                charge(price * sides[usize::from(price < 0.0)], price, motion);
            }
            for ((item, good), motions) in items.iter().zip(&self.knapsack.goods).zip(&self.motions)
            {
                point[item.column] = good.value;
                let mut reduced = good.cost - price * good.weight;
                let mut terms = good.cost.abs() + (price * good.weight).abs();
                if let Some(member) = item.member {
                    let (_, factor, motion) = self.squares[member.square];
                    let ratio = best_ratio(good, reduced, motions, motion);
                    let pull = 2.0 * good.curvature * ratio;
                    (reduced, terms) = (reduced + pull, terms + pull.abs());
                    charge(-pull * good.centre, -pull, motions[2]);
                    charge(-0.5 * pull * ratio * factor, -0.5 * pull * ratio, motion);
                    let [own, other] = member.equation.map(|entry| value(block, entry));
                    point[member.column] = -other / own * (good.value - good.centre);
                    if factor > 0.0 {
                        point[shape.squares[member.square].head] +=
                            point[member.column].powi(2) / factor;
                    }
                }
                let side = usize::from(reduced < 0.0);
                if reduced.abs() > ROUND_OFF * terms {
                    charge(reduced * good.bounds[side], reduced, motions[side]);
                } else {
                    charge(-(reduced * good.value).abs(), 0.0, None);
                }
            }
        }
        for square in &shape.squares {
            if let Some((epigraph, [own, other])) = square.epigraph {
                point[epigraph] = -value(block, own) / value(block, other) * point[square.head];
            }
        }
        let agrees = (program.objective(point) - bound).abs() <= AGREEMENT * size;
        (bound.is_finite() && agrees).then_some(bound - 8.0 * f64::EPSILON * size)
    }

    /// How the tenders move a row's side, divided by a coefficient.
    fn motion(&self, block: &Block, row: usize, coefficient: f64) -> Motion {
        self.shape.links[row].map(|link| {
            (
                block.links[link].tender,
                -block.links[link].factor / coefficient,
            )
        })
    }

    fn load_squares(&mut self, block: &Block, point: &mut [f64]) -> Option<()> {
        let program = &block.program;
        self.squares.clear();
        for square in &self.shape.squares {
            let is_open = |j: usize| program.lower[j] <= 0.0 && program.upper[j] == f64::INFINITY;
            let mut price = program.cost[square.head];
            if let Some((epigraph, entries)) = square.epigraph {
                let [own, other] = entries.map(|entry| value(block, entry));
                let is_above =
                    range(block, entries[0]) == [f64::NEG_INFINITY, 0.0] && own * other < 0.0;
                (is_above && is_open(epigraph) && program.cost[epigraph] >= 0.0).then_some(())?;
                price -= own / other * program.cost[epigraph];
            }
            let is_plain = is_open(square.head) && program.cost[square.factor] == 0.0;
            let (factor, motion) = match square.cap {
                Some(cap)
                    if is_open(square.factor) && range(block, cap)[0] == f64::NEG_INFINITY =>
                {
                    (
                        range(block, cap)[1],
                        self.motion(block, cap.row, value(block, cap)),
                    )
                }
                Some(_) => return None,
                None => (program.upper[square.factor], None),
            };
            (is_plain && price > 0.0 && (0.0..f64::INFINITY).contains(&factor)).then_some(())?;
            point[square.factor] = factor;
            self.squares.push((price, factor, motion));
        }
        Some(())
    }

    fn load_good(&mut self, block: &Block, item: &Item) -> Option<()> {
        let (program, column) = (&block.program, item.column);
        let mut good = Good {
            cost: program.cost[column],
            weight: item.weight.map_or(0.0, |entry| value(block, entry)),
            bounds: [program.lower[column], program.upper[column]],
            ..Good::default()
        };
        let mut motions = [None; 3];
        for &limit in &item.limits {
            (value(block, limit) != 0.0).then_some(())?;
            let ([lower, upper], motion) = (
                range(block, limit),
                self.motion(block, limit.row, value(block, limit)),
            );
            if lower > good.bounds[0] {
                (good.bounds[0], motions[0]) = (lower, motion);
            }
            if upper < good.bounds[1] {
                (good.bounds[1], motions[1]) = (upper, motion);
            }
        }
        if let Some(member) = item.member {
            let ([own, other], [lower, upper]) = (
                member.equation.map(|entry| value(block, entry)),
                range(block, member.equation[1]),
            );
            let is_free = program.lower[member.column].is_infinite()
                && program.upper[member.column].is_infinite();
            let (price, factor, _) = self.squares[member.square];
            (good.curvature, good.factor, good.centre) =
                (price * (other / own).powi(2), factor, lower);
            motions[2] = self.motion(block, member.equation[1].row, other);
            let is_reachable = factor > 0.0 || (good.bounds[0]..=good.bounds[1]).contains(&lower);
            (is_free
                && program.cost[member.column] == 0.0
                && lower == upper
                && good.curvature.is_normal()
                && is_reachable)
                .then_some(())?;
        }
        self.knapsack.goods.push(good);
        self.motions.push(motions);
        (good.bounds[0] <= good.bounds[1]).then_some(())
    }
}

fn value(block: &Block, entry: Entry) -> f64 {
    block.program.matrix.data()[entry.place]
}

/// The values of an entry's column that meet its row, with the other terms at zero.
fn range(block: &Block, entry: Entry) -> [f64; 2] {
    let a = value(block, entry);
    let [lower, upper] = [
        block.program.row_lower[entry.row] / a,
        block.program.row_upper[entry.row] / a,
    ];
    if a > 0.0 {
        [lower, upper]
    } else {
        [upper, lower]
    }
}

/// The ratio of a good's tangent. Where the factor is zero any ratio is tight, and the best is the
/// limit as one tender opens both the factor and the bound.
fn best_ratio(good: &Good, reduced: f64, motions: &[Motion; 3], factor: Motion) -> f64 {
    let free = -reduced / (2.0 * good.curvature);
    let side = usize::from(free > 0.0);
    let room = good.bounds[side] - good.centre;
    let most = match (motions[side], factor) {
        _ if good.factor > 0.0 => {
            return free.clamp(
                (good.bounds[0] - good.centre) / good.factor,
                (good.bounds[1] - good.centre) / good.factor,
            );
        }
        _ if room != 0.0 => return free,
        (Some(bound), Some(factor)) if bound.0 == factor.0 => bound.1 / factor.1,
        (Some(_), _) => free,
        (None, _) => 0.0,
    };
    if free > 0.0 {
        most.max(0.0).min(free)
    } else {
        most.min(0.0).max(free)
    }
}
