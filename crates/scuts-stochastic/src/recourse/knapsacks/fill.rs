//! One continuous quadratic knapsack.

/// The filled row may miss its side by this share of its terms.
const RESIDUAL: f64 = 1e-10;

/// A variable with the cost `cost y + curvature (y - centre)^2 / factor`, or a linear one without curvature.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Good {
    pub cost: f64,
    pub weight: f64,
    pub bounds: [f64; 2],
    pub curvature: f64,
    pub factor: f64,
    pub centre: f64,
    /// Its value in the filled knapsack.
    pub value: f64,
}

impl Good {
    /// Its best value at a price of the row. At a tie it takes the heavier or the lighter bound.
    fn at(&self, price: f64, is_heavy: bool) -> f64 {
        let [lower, upper] = self.bounds;
        if self.curvature > 0.0 {
            (self.centre + (price * self.weight - self.cost) * self.factor / (2.0 * self.curvature))
                .max(lower)
                .min(upper)
        } else if self.weight != 0.0 {
            let tie = self.cost / self.weight;
            self.bounds
                [usize::from((price > tie || (price == tie && is_heavy)) == (self.weight > 0.0))]
        } else if self.cost == 0.0 {
            lower.max(0.0).min(upper)
        } else {
            self.bounds[usize::from(self.cost < 0.0)]
        }
    }

    /// The prices at which it leaves or reaches a bound.
    fn breakpoints(&self) -> [f64; 2] {
        let pull = |bound: f64| {
            if self.curvature > 0.0 {
                2.0 * self.curvature * (bound - self.centre) / self.factor
            } else {
                0.0
            }
        };
        self.bounds
            .map(|bound| (self.cost + pull(bound)) / self.weight)
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Knapsack {
    pub goods: Vec<Good>,
    prices: Vec<f64>,
}

impl Knapsack {
    fn load(&self, price: f64, is_heavy: bool) -> f64 {
        self.goods
            .iter()
            .filter(|good| good.weight != 0.0)
            .map(|good| good.weight * good.at(price, is_heavy))
            .sum()
    }

    /// Sets the goods' values, and returns the price of the row. Nothing if it has no optimum.
    pub fn fill(&mut self, [lower, upper]: [f64; 2]) -> Option<f64> {
        let (light, heavy) = (self.load(0.0, false), self.load(0.0, true));
        let (price, target) = if heavy < lower {
            (self.price_for(lower), lower)
        } else if light > upper {
            (self.price_for(upper), upper)
        } else {
            (0.0, light.max(lower).max(heavy.min(upper).min(0.0)))
        };
        let is_tied = |good: &Good| good.curvature == 0.0 && good.cost / good.weight == price;
        for good in &mut self.goods {
            good.value = if is_tied(good) {
                good.bounds[0].max(0.0).min(good.bounds[1])
            } else {
                good.at(price, false)
            };
        }
        let mut missing = target
            - self
                .goods
                .iter()
                .map(|good| good.weight * good.value)
                .sum::<f64>();
        for good in self.goods.iter_mut().filter(|good| is_tied(good)) {
            let value = (good.value + missing / good.weight)
                .max(good.bounds[0])
                .min(good.bounds[1]);
            missing -= good.weight * (value - std::mem::replace(&mut good.value, value));
        }
        let size: f64 = self
            .goods
            .iter()
            .map(|good| (good.weight * good.value).abs())
            .sum();
        (price.is_finite() && missing.abs() <= RESIDUAL * size).then_some(price)
    }

    /// The price at which the load, which rises with it and is linear between breakpoints, is `target`.
    fn price_for(&mut self, target: f64) -> f64 {
        self.prices.clear();
        self.prices.extend(
            self.goods
                .iter()
                .flat_map(Good::breakpoints)
                .filter(|price| price.is_finite())
                .chain([0.0]),
        );
        self.prices.sort_unstable_by(f64::total_cmp);
        let (prices, count) = (&self.prices, self.prices.len());
        let above = prices.partition_point(|&price| self.load(price, true) < target);
        if above < count && self.load(prices[above], false) <= target {
            return prices[above];
        }
        let from = if above > 0 {
            prices[above - 1]
        } else {
            2.0 * prices[0] - 1.0
        };
        let to = if above < count {
            prices[above]
        } else {
            2.0 * from + 1.0
        };
        let (first, last) = (self.load(from, true), self.load(to, false));
        from + (target - first) / (last - first) * (to - from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `y^2 + 2 z^2 + 6 lost` with `y + z + lost = d`: the price is `4 d / 3` until it reaches 6.
    #[test]
    fn goods_are_filled_to_one_marginal_cost() {
        let good = |cost, curvature| Good {
            cost,
            weight: 1.0,
            bounds: [0.0, f64::INFINITY],
            curvature,
            factor: 1.0,
            ..Good::default()
        };
        let mut knapsack = Knapsack {
            goods: vec![good(0.0, 1.0), good(0.0, 2.0), good(6.0, 0.0)],
            ..Knapsack::default()
        };
        for (demand, price, values) in [(3.0, 4.0, [2.0, 1.0, 0.0]), (10.0, 6.0, [3.0, 1.5, 5.5])] {
            assert_eq!(knapsack.fill([demand; 2]), Some(price));
            assert!(knapsack.goods.iter().map(|good| good.value).eq(values));
        }
        assert_eq!(knapsack.fill([-1.0; 2]), None);
    }
}
