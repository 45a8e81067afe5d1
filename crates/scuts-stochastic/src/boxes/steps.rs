//! The recourse cost as a step function of the tenders: a sum over components and scenarios.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use scuts_cuts::{Block, Component, Formulation, components};
use scuts_model::{Model, Program};
use scuts_relax::Stop;

use super::listing::{Sparse, list_points};
use super::menu::{Choice, Menu, NOTHING, Supply};
use crate::ambiguity::{Risk, Worst, expectation};

/// The menus hold at most this many numbers in all.
const MOST_NUMBERS: usize = 50_000_000;

/// The scenarios whose menus are made at once.
const BATCH: usize = 256;

/// One component in every scenario. Scenarios in which it has the same data share a menu.
struct Part {
    component: Component,
    menus: Vec<Menu>,
    menu_of: Vec<u32>,
    /// The probability of each menu's scenarios.
    weights: Vec<f64>,
}

/// One part's choice from each of its menus.
struct Choices {
    corner: Vec<f64>,
    of_menu: Vec<Choice>,
    /// Their expected bound, under the table's probabilities.
    expected: f64,
}

/// The best recourse at the high corner of a box.
#[derive(Clone)]
pub(super) struct Corner {
    parts: Vec<Arc<Choices>>,
    /// A bound on the recourse cost throughout the box.
    pub bound: f64,
}

/// How the recourse at a point of a box falls short of that at its high corner.
pub(super) struct Shortfall {
    /// The cost of the best known recourse at the point.
    pub cost: f64,
    /// The tender and need at which to split, unless the corner's recourse is open to the point.
    pub split: Option<(usize, f64)>,
}

pub(super) struct Steps<'a> {
    model: &'a Model,
    stop: &'a Stop,
    parts: Vec<Part>,
    /// The constant of each scenario's cost.
    offsets: Vec<f64>,
    /// The absolute gap of each search for a solution.
    pub tolerance: f64,
    /// A tender has to lie this far below a need to exclude its solution.
    pub resolution: f64,
    worst: Worst<'a>,
    pub work: u64,
}

impl<'a> Steps<'a> {
    /// Nothing if the menus would be too large, or a stop is requested.
    pub fn new(formulation: &'a Formulation, directions: &[f64], stop: &'a Stop) -> Option<Self> {
        let (model, mut block) = (formulation.model(), Block::default());
        formulation.fill(0, &mut block);
        let part = |component| Part {
            component,
            menus: Vec::new(),
            menu_of: Vec::new(),
            weights: Vec::new(),
        };
        let mut parts: Vec<Part> = components(&block).into_iter().map(part).collect();
        let mut makers: Vec<MenuMaker> = parts.iter().map(|_| MenuMaker::default()).collect();
        let (mut offsets, mut numbers) = (Vec::new(), 0);
        for (scenario, &probability) in model.scenarios.probabilities.iter().enumerate() {
            formulation.fill(scenario, &mut block);
            offsets.push(block.program.offset);
            let is_due = (scenario + 1) % BATCH == 0 || scenario + 1 == model.scenarios.len();
            for (part, maker) in parts.iter_mut().zip(&mut makers) {
                let menu = maker.order(&part.component, &block, directions);
                part.menu_of.push(menu as u32);
                part.weights.resize(part.weights.len().max(menu + 1), 0.0);
                part.weights[menu] += probability;
                if is_due {
                    let made = maker.make(part.component.tenders.len());
                    numbers += made.iter().map(Menu::size).sum::<usize>();
                    part.menus.extend(made);
                }
            }
            numbers += block.program.matrix.nnz();
            (numbers <= MOST_NUMBERS && !stop.requested()).then_some(())?;
        }
        let resolution = parts
            .iter()
            .flat_map(|part| &part.menus)
            .map(Menu::resolution)
            .fold(0.0, f64::max);
        Some(Self {
            model,
            stop,
            parts,
            offsets,
            tolerance: 0.0,
            resolution,
            worst: Risk::of(model).any(),
            work: 0,
        })
    }

    /// What it is made of, for the log.
    pub fn describe(&self) -> String {
        let menus = || self.parts.iter().flat_map(|part| &part.menus);
        let listed = menus().filter(|menu| menu.is_listed()).count();
        format!(
            "{} independent parts in each scenario, {} distinct in all, of which {listed} have their solutions listed",
            self.parts.len(),
            menus().count()
        )
    }

    /// The best recourse at the corner `high`, which lies below the corner `above`. Nothing if a search fails.
    pub fn corner(&mut self, high: &[f64], above: Option<&Corner>) -> Option<Corner> {
        let (tolerance, stop) = (self.tolerance / self.parts.len() as f64, self.stop);
        let mut parts = Vec::with_capacity(self.parts.len());
        for (index, part) in self.parts.iter_mut().enumerate() {
            let corner: Vec<f64> = part
                .component
                .tenders
                .iter()
                .map(|&tender| high[tender])
                .collect();
            let old = above.map(|above| &above.parts[index]);
            if let Some(old) = old.filter(|old| old.corner == corner) {
                parts.push(old.clone());
                continue;
            }
            let choose = |(index, menu): (usize, &mut Menu)| {
                menu.optimum(
                    &corner,
                    old.map_or(0, |old| old.of_menu[index]),
                    tolerance,
                    stop,
                )
            };
            let found: Option<Vec<(Choice, u64)>> = match part.menus[0].is_listed() {
                true => part.menus.iter_mut().enumerate().map(choose).collect(),
                false => part.menus.par_iter_mut().enumerate().map(choose).collect(),
            };
            let (of_menu, work): (Vec<Choice>, Vec<u64>) = found?.into_iter().unzip();
            self.work += work.iter().sum::<u64>();
            let expected = part.expected(&of_menu, Menu::bound);
            parts.push(Arc::new(Choices {
                corner,
                of_menu,
                expected,
            }));
        }
        let choices: Vec<&[Choice]> = parts.iter().map(|choices| &choices.of_menu[..]).collect();
        let bound = self.total(
            parts.iter().map(|choices| choices.expected).sum(),
            &choices,
            Menu::bound,
        );
        Some(Corner { parts, bound })
    }

    /// The worst expectation of some choices, whose parts have this expected sum.
    fn total(
        &mut self,
        expected: f64,
        choices: &[&[Choice]],
        value: fn(&Menu, Choice) -> f64,
    ) -> f64 {
        if self.model.ambiguity.is_none() || !expected.is_finite() {
            return expected + expectation(&self.model.scenarios.probabilities, &self.offsets);
        }
        let mut costs = self.offsets.clone();
        for (part, choices) in self.parts.iter().zip(choices) {
            for (cost, &menu) in costs.iter_mut().zip(&part.menu_of) {
                *cost += value(&part.menus[menu as usize], choices[menu as usize]);
            }
        }
        self.work += 50 * costs.len() as u64;
        self.worst = Risk::of(self.model).worst_after(&self.worst, &costs);
        expectation(&self.worst.distribution, &costs)
    }

    /// The best known choices of each part at these tenders, within a corner.
    fn choices_at(&mut self, corner: &Corner, tenders: &[f64]) -> Vec<Vec<Choice>> {
        let choose = |(part, high): (&Part, &Arc<Choices>)| {
            let own = part.component.tenders.iter().zip(&high.corner);
            let point: Vec<f64> = own
                .map(|(&tender, high)| tenders[tender].min(high + self.resolution))
                .collect();
            let menus = part.menus.iter().zip(&high.of_menu);
            menus
                .map(|(menu, &above)| menu.cheapest_known(&point, above))
                .collect()
        };
        self.work += self
            .parts
            .iter()
            .map(|part| 20 * part.menus.len() as u64)
            .sum::<u64>();
        self.parts.iter().zip(&corner.parts).map(choose).collect()
    }

    /// Compares the recourse at these tenders with a corner's. The split is in the part that loses
    /// most, across its tender that falls furthest short in these units, at a need near the middle.
    pub fn shortfall(&mut self, corner: &Corner, tenders: &[f64], units: &[f64]) -> Shortfall {
        let choices = self.choices_at(corner, tenders);
        let expected: Vec<f64> = self
            .parts
            .iter()
            .zip(&choices)
            .map(|(part, own)| part.expected(own, Menu::cost))
            .collect();
        let losses =
            (0..self.parts.len()).filter(|&index| choices[index] != corner.parts[index].of_menu);
        let mut losses: Vec<_> = losses
            .map(|index| (expected[index] - corner.parts[index].expected, index))
            .collect();
        losses.sort_by(|a, b| b.0.total_cmp(&a.0));
        let split = losses.iter().find_map(|&(_, index)| {
            let (part, high) = (&self.parts[index], &corner.parts[index].of_menu);
            let short = |(place, &tender): (usize, &usize)| {
                (
                    place,
                    tender,
                    part.most_needed(high, place) - tenders[tender],
                )
            };
            let shorts = part
                .component
                .tenders
                .iter()
                .enumerate()
                .map(short)
                .filter(|short| short.2 > 2.0 * self.resolution);
            let (place, tender, short) =
                shorts.max_by(|a, b| (a.2 / units[a.1]).total_cmp(&(b.2 / units[b.1])))?;
            let needs = part
                .menus
                .iter()
                .zip(high)
                .map(|(menu, &choice)| menu.needs(choice)[place]);
            let distance = |need: &f64| (need - (tenders[tender] + 0.5 * short)).abs();
            let unmet = needs.filter(|&need| need - tenders[tender] > 2.0 * self.resolution);
            Some((
                tender,
                unmet.min_by(|a, b| distance(a).total_cmp(&distance(b)))?,
            ))
        });
        let choices: Vec<&[Choice]> = choices.iter().map(Vec::as_slice).collect();
        Shortfall {
            cost: self.total(expected.iter().sum(), &choices, Menu::cost),
            split,
        }
    }

    /// Raises these tenders to the least at which all of a corner's recourse is open.
    pub fn raise_to_needs(&self, corner: &Corner, tenders: &mut [f64]) {
        for (part, choices) in self.parts.iter().zip(&corner.parts) {
            part.raise_to_needs(&choices.of_menu, tenders);
        }
    }

    /// The second-stage values of the best known recourse at these tenders, which has to exist,
    /// and the tenders that it needs.
    pub fn values(&mut self, corner: &Corner, tenders: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut needs = vec![f64::NEG_INFINITY; tenders.len()];
        let (choices, width) = (
            self.choices_at(corner, tenders),
            self.model.second.variables.len(),
        );
        let mut values = vec![0.0; width * self.offsets.len()];
        for (part, choices) in self.parts.iter().zip(choices) {
            part.raise_to_needs(&choices, &mut needs);
            for (values, &menu) in values.chunks_mut(width.max(1)).zip(&part.menu_of) {
                let own = part.menus[menu as usize]
                    .values(choices[menu as usize])
                    .iter();
                let variables = own
                    .map(|&(j, value)| (part.component.columns[j], value))
                    .filter(|entry| entry.0 < width);
                variables.for_each(|(variable, value)| values[variable] = value);
            }
        }
        (values, needs)
    }
}

impl Part {
    /// Infinite if any menu has no choice, even one without probability.
    fn expected(&self, choices: &[Choice], value: impl Fn(&Menu, Choice) -> f64) -> f64 {
        if choices.contains(&NOTHING) {
            return f64::INFINITY;
        }
        self.menus
            .iter()
            .zip(choices)
            .zip(&self.weights)
            .map(|((menu, &choice), p)| p * value(menu, choice))
            .sum()
    }

    fn raise_to_needs(&self, choices: &[Choice], tenders: &mut [f64]) {
        for (place, &tender) in self.component.tenders.iter().enumerate() {
            tenders[tender] = tenders[tender].max(self.most_needed(choices, place));
        }
    }

    fn most_needed(&self, choices: &[Choice], place: usize) -> f64 {
        let needs = self
            .menus
            .iter()
            .zip(choices)
            .map(|(menu, &choice)| menu.needs(choice)[place]);
        needs.fold(f64::NEG_INFINITY, f64::max)
    }
}

type Points = Arc<Vec<Sparse>>;

/// Makes one component's menus, once for each distinct set of data.
#[derive(Default)]
struct MenuMaker {
    known: HashMap<Vec<u64>, usize>,
    /// The points for each distinct set of bounds and rows without a tender.
    points: HashMap<Vec<u64>, Points>,
    /// Whether a listing has failed, after which none is tried.
    is_too_large: bool,
    /// The values in all the points.
    listed: usize,
    orders: Vec<(Program, Vec<Supply>, Option<Points>)>,
}

impl MenuMaker {
    /// The number of the menu for the component's data in this block.
    fn order(&mut self, component: &Component, block: &Block, directions: &[f64]) -> usize {
        let program = component.program(&block.program);
        let supplies = block
            .links
            .iter()
            .filter(|link| link.factor != 0.0)
            .filter_map(|link| {
                let row = component.rows.binary_search(&link.row).ok()?;
                let sign = -directions[link.tender] * link.factor.signum();
                let limit = if sign > 0.0 {
                    program.row_upper[row]
                } else {
                    -program.row_lower[row]
                };
                let tender = component.tenders.binary_search(&link.tender).ok()?;
                limit.is_finite().then_some(Supply {
                    row,
                    tender,
                    sign,
                    limit,
                    rate: link.factor.abs(),
                })
            });
        let supplies: Vec<Supply> = supplies.collect();
        let is_own = |row: usize| supplies.iter().all(|supply| supply.row != row);
        let numbers = |row: usize| {
            program.row(row).map(|term| term.1).chain([
                program.row_lower[row],
                program.row_upper[row],
                row as f64,
            ])
        };
        let rows = |own: bool| {
            (0..program.rows())
                .filter(move |&row| is_own(row) == own)
                .flat_map(numbers)
        };
        let shape: Vec<u64> = program
            .lower
            .iter()
            .chain(&program.upper)
            .copied()
            .chain(rows(true))
            .map(f64::to_bits)
            .collect();
        let rest = program
            .cost
            .iter()
            .copied()
            .chain(rows(false))
            .chain(supplies.iter().map(|supply| supply.rate));
        let (key, count) = (
            shape
                .iter()
                .copied()
                .chain(rest.map(f64::to_bits))
                .collect(),
            self.known.len(),
        );
        let menu = *self.known.entry(key).or_insert(count);
        if menu == count {
            if !self.is_too_large && !self.points.contains_key(&shape) {
                let listed =
                    list_points(&program, is_own).filter(|_| self.listed < MOST_NUMBERS / 10);
                self.is_too_large = listed.is_none();
                self.listed += listed
                    .iter()
                    .flatten()
                    .map(|point| 1 + point.len())
                    .sum::<usize>();
                self.points
                    .extend(listed.map(|points| (shape.clone(), Arc::new(points))));
            }
            let points = self.points.get(&shape).cloned();
            self.orders.push((program, supplies, points));
        }
        menu
    }

    fn make(&mut self, width: usize) -> Vec<Menu> {
        let make = |(program, supplies, points): (Program, Vec<Supply>, _)| match points {
            Some(points) => Menu::listed(&program, &supplies, width, points),
            None => Menu::searched(program, supplies, width),
        };
        std::mem::take(&mut self.orders)
            .into_par_iter()
            .map(make)
            .collect()
    }
}
