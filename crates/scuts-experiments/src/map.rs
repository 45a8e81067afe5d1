//! The geography of a facility instance: mean demands and unit transport costs.

use std::path::Path;

use crate::InstanceError;
use crate::random::{Random, Stream, four_decimals};

// The built-in map has the size and the scale of OR-Library's cap41.
const FACILITIES: usize = 16;
const RETAILERS: usize = 50;
const TOTAL_DEMAND: f64 = 58_000.0;
/// The standard deviation of the logarithm of the mean demands.
const DEMAND_SPREAD: f64 = 1.3;
/// The side of the square that holds the sites; it gives a mean distance of 39.
const SIDE: f64 = 75.0;

/// Facilities and retailers, at least one of each.
#[derive(Debug, Clone, PartialEq)]
pub struct Map {
    pub(crate) facilities: usize,
    pub(crate) retailers: Vec<Retailer>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Retailer {
    pub(crate) mean_demand: f64,
    /// The cost of carrying one unit from each facility.
    pub(crate) transport: Vec<f64>,
}

impl Map {
    /// Draws sites in a square, with distances as costs and log-normal mean demands.
    pub fn random(seed: u64) -> Self {
        let mut random = Random::new(seed, Stream::Map);
        let mut site = || (random.uniform(0.0, SIDE), random.uniform(0.0, SIDE));
        let facilities: Vec<_> = (0..FACILITIES).map(|_| site()).collect();
        let retailers: Vec<_> = (0..RETAILERS).map(|_| site()).collect();
        let sizes: Vec<f64> = (0..RETAILERS)
            .map(|_| libm::exp(DEMAND_SPREAD * random.normal()))
            .collect();
        let scale = TOTAL_DEMAND / sizes.iter().sum::<f64>();
        let retailers = retailers.iter().zip(sizes).map(|(to, size)| Retailer {
            mean_demand: (size * scale).ceil(),
            transport: facilities
                .iter()
                .map(|from| four_decimals(libm::hypot(to.0 - from.0, to.1 - from.1)))
                .collect(),
        });
        Self {
            facilities: FACILITIES,
            retailers: retailers.collect(),
        }
    }

    /// The map of at most this many of its first facilities and retailers, and at least one of each.
    pub fn truncated(mut self, facilities: usize, retailers: usize) -> Self {
        self.facilities = facilities.clamp(1, self.facilities);
        self.retailers.truncate(retailers.max(1));
        for retailer in &mut self.retailers {
            retailer.transport.truncate(self.facilities);
        }
        self
    }

    /// Reads a capacitated warehouse location file of Beasley's OR-Library.
    pub fn read_orlib(path: &Path) -> Result<Self, InstanceError> {
        let bytes = std::fs::read(path).map_err(|cause| InstanceError::Read {
            path: path.into(),
            cause,
        })?;
        Self::parse_orlib(&String::from_utf8_lossy(&bytes), path)
    }

    /// Parses the text of such a file; `path` is only for errors.
    ///
    /// It holds the two counts; each facility's capacity and fixed cost, which modules replace;
    /// then each retailer's demand and the cost of serving all of it from each facility.
    pub fn parse_orlib(text: &str, path: &Path) -> Result<Self, InstanceError> {
        let lines = text.trim_start_matches('\u{feff}').lines().zip(1..);
        let mut words = Words {
            words: lines.flat_map(|(text, line)| text.split_whitespace().map(move |w| (w, line))),
            path,
            line: 1,
        };
        let facilities = words.count("the number of facilities")?;
        let count = words.count("the number of retailers")?;
        for facility in 1..=facilities {
            // The files capa, capb and capc have the word itself in place of a capacity.
            words.next(&format!("the capacity of facility {facility}"), |word| {
                (word == "capacity" || amount(word).is_some()).then_some(())
            })?;
            words.next(&format!("the fixed cost of facility {facility}"), amount)?;
        }
        let mut retailers = Vec::new();
        for retailer in 1..=count {
            let what = format!("a positive demand for retailer {retailer}");
            let mean_demand = words.next(&what, |word| amount(word).filter(|&d| d > 0.0))?;
            let what = format!("a cost of at least 0 for retailer {retailer}");
            let transport = (0..facilities)
                .map(|_| Ok(words.next(&what, amount)? / mean_demand))
                .collect::<Result<_, InstanceError>>()?;
            retailers.push(Retailer {
                mean_demand,
                transport,
            });
        }
        words.finish()?;
        Ok(Self {
            facilities,
            retailers,
        })
    }
}

fn amount(word: &str) -> Option<f64> {
    let value: f64 = word.parse().ok()?;
    (value.is_finite() && value >= 0.0).then_some(value)
}

/// The words of a file, each with its line.
struct Words<'a, I> {
    words: I,
    path: &'a Path,
    line: usize,
}

impl<'a, I: Iterator<Item = (&'a str, usize)>> Words<'a, I> {
    fn next<T>(
        &mut self,
        what: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<T, InstanceError> {
        let Some((word, line)) = self.words.next() else {
            return Err(self.error(format!("expected {what}, but the file ends")));
        };
        self.line = line;
        parse(word).ok_or_else(|| self.unexpected(what, word))
    }

    fn count(&mut self, what: &str) -> Result<usize, InstanceError> {
        self.next(what, |word| word.parse().ok().filter(|&count| count > 0))
    }

    fn finish(mut self) -> Result<(), InstanceError> {
        self.words.next().map_or(Ok(()), |(word, line)| {
            self.line = line;
            Err(self.unexpected("the end of the file after the last retailer", word))
        })
    }

    fn unexpected(&self, what: &str, word: &str) -> InstanceError {
        let start: String = word.chars().take(40).collect();
        self.error(format!("expected {what}, but found {start:?}"))
    }

    fn error(&self, message: String) -> InstanceError {
        InstanceError::Syntax {
            path: self.path.into(),
            line: self.line,
            message,
        }
    }
}
