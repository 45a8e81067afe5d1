//! A validated problem, with what is derived from it once.

use std::ops::{Deref, Range};
use std::sync::{Arc, OnceLock};

use crate::Point;
use crate::data::{ModelData, Variable};
use crate::neighbours::{Destinations, Index};
use crate::notes::Notes;
use crate::restate::{Reading, Spelling, definitions, epigraphs, kinks, regroup};
use crate::scenarios::{Ambiguity, Distances, Scenarios};
use crate::squares::{self, Square};
use crate::units::{Units, value_unit};
use crate::validate::{ModelError, validate};

/// A validated model, whose distributions each sum to 1. Cloning shares the data.
#[derive(Debug, Clone)]
pub struct Model {
    data: Arc<ModelData>,
    warnings: Vec<String>,
    notes: Arc<Notes>,
    /// The columns that a Wasserstein set lists and the norm over all of those, made at their first use.
    measured: Arc<OnceLock<(Scenarios, Distances)>>,
    /// The index of a Wasserstein set's metric, built at its first use.
    neighbours: Arc<OnceLock<Index>>,
    /// The square that each norm of either stage is, if any.
    squares: Arc<[Vec<Option<Square>>; 2]>,
    /// Whether each variable, over both stages, is an integer.
    is_integer: Arc<[bool]>,
    smallest_cost: Arc<OnceLock<f64>>,
    origin: Option<Arc<Origin>>,
    /// The model that spells this one's norms in another way.
    spelling: Option<Arc<(Model, Spelling)>>,
}

/// The model that another one restates in other units.
#[derive(Debug, Clone)]
pub(crate) struct Origin {
    pub model: Model,
    pub units: Units,
    /// Whether both have the same feasible points, so that a point has to pass in both.
    pub is_equivalent: bool,
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.data == other.data && self.warnings == other.warnings
    }
}

impl Model {
    /// Validates the parts and rescales their probabilities.
    pub fn new(data: ModelData) -> Result<Self, ModelError> {
        Self::with_notes(data, Notes::default())
    }

    /// The same, with the notes of its file.
    pub fn with_notes(mut data: ModelData, notes: Notes) -> Result<Self, ModelError> {
        let warnings = validate(&mut data, &notes.multiples_of)?;
        // A multiple of a column adds no distance.
        if let Some(Ambiguity::Wasserstein { distances, .. }) = &mut data.ambiguity
            && let Distances::Norm(p) = *distances
            && !notes.multiples_of.is_empty()
        {
            let given = data.scenarios.columns.len() - notes.multiples_of.len();
            *distances = Distances::Columns(p, (0..given).collect());
        }
        Ok(Self {
            notes: Arc::new(notes),
            ..Self::assemble(data, warnings, None)
        })
    }

    /// What its file says besides the problem.
    pub fn notes(&self) -> &Notes {
        &self.notes
    }

    /// The names of the table's columns, without the multiples that follow them.
    pub fn given_columns(&self) -> &[String] {
        let columns = &self.scenarios.columns;
        &columns[..columns.len() - self.notes.multiples_of.len()]
    }

    fn assemble(data: ModelData, warnings: Vec<String>, origin: Option<Origin>) -> Self {
        let stages = [&data.first, &data.second];
        let variables = stages.into_iter().flat_map(|stage| &stage.variables);
        Self {
            squares: Arc::new(stages.map(|stage| squares::find(&data, stage))),
            is_integer: variables.map(Variable::is_integer).collect(),
            data: Arc::new(data),
            warnings,
            notes: Arc::default(),
            measured: Arc::default(),
            neighbours: Arc::default(),
            smallest_cost: Arc::default(),
            origin: origin.map(Arc::new),
            spelling: None,
        }
    }

    /// The model in these units, with each square as a [`crate::Role::Product`].
    ///
    /// A point of it passes the checker only if it does so in this model too.
    #[must_use]
    pub fn in_units(&self, units: &Units) -> Self {
        let Some(data) = units.rewrite(self, self.squares()) else {
            return self.clone();
        };
        let origin = Origin {
            model: self.clone(),
            units: units.clone(),
            is_equivalent: true,
        };
        Self {
            spelling: self.spelling.clone(),
            ..Self::assemble(data, Vec::new(), Some(origin))
        }
    }

    /// The model with norms of order 1 in place of the absolute values that its second stage
    /// spells as two rows, or with a shortage and a surplus. Nothing if it has none over integers.
    pub fn with_kinks_as_norms(&self) -> Option<Self> {
        self.restated(|model| kinks::rewrite(model))
    }

    /// The model with squares in the second stage's objective in place of cones under a cost, and
    /// without the variables that only name their rows. Nothing if it has neither.
    pub fn with_squares_as_costs(&self) -> Option<Self> {
        let substituted = self.restated(|model| definitions::substitute(model));
        let absorbed = (substituted.as_ref().unwrap_or(self))
            .restated(|model| epigraphs::absorb(model, &model.squares()[1]));
        absorbed.or(substituted)
    }

    /// The model with its second stage's quadratic cost as squares of sums and differences, if it
    /// has other squares and can be written so.
    pub fn with_squares_regrouped(&self) -> Option<Self> {
        self.restated(|model| regroup::regroup(model))
    }

    /// Only integer recourse gains from a restatement.
    fn restated(&self, rewrite: fn(&Self) -> Option<(ModelData, Spelling)>) -> Option<Self> {
        (self.second.variables.iter().any(Variable::is_integer)).then_some(())?;
        let (data, spelling) = rewrite(self)?;
        Some(Self {
            spelling: Some(Arc::new((self.clone(), spelling))),
            ..Self::assemble(data, Vec::new(), None)
        })
    }

    /// The steps by which it restates the user's model, in order.
    pub fn readings(&self) -> Vec<Reading> {
        let Some((source, spelling)) = self.spelling.as_deref() else {
            return Vec::new();
        };
        [source.readings(), vec![spelling.reading]].concat()
    }

    /// The model before any change of units.
    pub fn in_given_units(&self) -> &Self {
        self.origin().map_or(self, |origin| &origin.model)
    }

    /// The model that this one restates, if any.
    fn source(&self) -> Option<&Self> {
        let spelt = self.spelling.as_ref().map(|spelling| &spelling.0);
        spelt.or(self.origin().map(|origin| &origin.model))
    }

    /// The user's own scenario table, between whose rows distances are taken.
    pub fn given_table(&self) -> &Scenarios {
        self.source().map_or(&self.scenarios, Self::given_table)
    }

    /// One of its points as a point of the user's model.
    pub fn outward(&self, point: Point) -> Point {
        self.outward_in(0..self.scenarios.len(), point)
    }

    /// The same for a point that has the recourse of only these scenarios.
    pub fn outward_in(&self, scenarios: Range<usize>, point: Point) -> Point {
        let point = (self.units().map(|units| units.outward(&point))).unwrap_or(point);
        let Some((source, spelling)) = self.spelling.as_deref() else {
            return point;
        };
        source.outward_in(
            scenarios.clone(),
            spelling.outward(source, scenarios, point),
        )
    }

    /// A point of the user's model as one of its own.
    pub fn inward(&self, point: Point) -> Point {
        let point = match self.spelling.as_deref() {
            Some((source, spelling)) => spelling.inward(source, source.inward(point)),
            None => point,
        };
        self.units()
            .map(|units| units.inward(&point))
            .unwrap_or(point)
    }

    /// The model with these parts, which are its own less some bounds.
    #[must_use]
    pub fn loosened(&self, data: ModelData) -> Self {
        let origin = self.origin().map(|origin| Origin {
            is_equivalent: false,
            ..origin.clone()
        });
        Self {
            spelling: self.spelling.clone(),
            ..Self::assemble(data, Vec::new(), origin)
        }
    }

    pub(crate) fn origin(&self) -> Option<&Origin> {
        self.origin.as_deref()
    }

    /// Its units, if it restates another model.
    pub fn units(&self) -> Option<&Units> {
        self.origin().map(|origin| &origin.units)
    }

    pub(crate) fn squares(&self) -> &[Vec<Option<Square>>; 2] {
        &self.squares
    }

    pub(crate) fn integrality(&self) -> &[bool] {
        &self.is_integer
    }

    /// Puts a reader's warnings before those of validation.
    #[must_use]
    pub fn with_warnings(mut self, warnings: Vec<String>) -> Self {
        self.warnings.splice(..0, warnings);
        self
    }

    /// The scenarios at these finite costs, under the distances of the model's own Wasserstein set.
    pub fn destinations<'a>(
        &'a self,
        distances: &'a Distances,
        costs: &'a [f64],
    ) -> Destinations<'a> {
        // Distances are between the user's own parameters.
        if let Some(source) = self.source() {
            return source.destinations(distances, costs);
        }
        let (table, distances) = self.metric(distances);
        let index = self.neighbours.get_or_init(|| Index::new(table, distances));
        Destinations::new(table, distances, index, costs)
    }

    /// The same distances, as a matrix or as a norm over every column of a table.
    pub(crate) fn metric<'a>(&'a self, distances: &'a Distances) -> (&'a Scenarios, &'a Distances) {
        let Distances::Columns(p, columns) = distances else {
            return (self.given_table(), distances);
        };
        let measured = self
            .measured
            .get_or_init(|| (self.given_table().select(columns), Distances::Norm(*p)));
        (&measured.0, &measured.1)
    }

    /// A power of two near the distances of a Wasserstein set, or 1 if they are moderate.
    pub fn distance_unit(&self) -> f64 {
        let Some(Ambiguity::Wasserstein { distances, .. }) = &self.ambiguity else {
            return 1.0;
        };
        let table = self.given_table();
        let from = table
            .probabilities
            .iter()
            .position(|&p| p > 0.0)
            .unwrap_or(0);
        let mut found = (0..table.len()).map(|to| distances.between(table, from, to));
        found
            .find(|distance| distance.is_normal())
            .map_or(1.0, value_unit)
    }

    /// The smallest nonzero cost or weight, beside which an objective can count as zero.
    pub fn smallest_cost(&self) -> f64 {
        *self.smallest_cost.get_or_init(|| {
            let costs = [&self.first, &self.second].into_iter().flat_map(|stage| {
                let weights = stage.norms.iter().filter_map(|norm| norm.role.weight());
                (stage.objective.terms.iter().map(|term| term.coefficient)).chain(weights)
            });
            let (fixed, random): (Vec<_>, Vec<_>) = costs.partition(|cost| cost.fixed().is_some());
            let scenarios = 0..if random.is_empty() {
                0
            } else {
                self.scenarios.len()
            };
            let drawn = scenarios.flat_map(|scenario| {
                let parameters = self.scenarios.parameters(scenario);
                random.iter().map(move |cost| cost.at(&parameters))
            });
            let sizes = fixed
                .iter()
                .map(|cost| cost.at(&[]))
                .chain(drawn)
                .map(f64::abs);
            sizes
                .filter(|&size| size > 0.0)
                .reduce(f64::min)
                .unwrap_or(1.0)
        })
    }

    /// What validation accepted but the user should hear of.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Deref for Model {
    type Target = ModelData;

    fn deref(&self) -> &ModelData {
        &self.data
    }
}
