//! The classes of `scuts._arrays` and `scuts._ambiguity` as the library's own.

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use scuts::{Ambiguity, Matrices, Matrix, NormMatrices, StageMatrices, Values};

use crate::errors::ModelError;

type Object<'py> = Bound<'py, PyAny>;

/// A copy of an array with one axis, whatever its strides.
fn vector<T: Element + Copy>(array: &Object<'_>) -> PyResult<Vec<T>> {
    Ok(array
        .extract::<PyReadonlyArray1<'_, T>>()?
        .as_array()
        .to_vec())
}

fn rows(array: &Object<'_>) -> PyResult<Vec<Vec<f64>>> {
    let array = array.extract::<PyReadonlyArray2<'_, f64>>()?;
    Ok(array
        .as_array()
        .outer_iter()
        .map(|row| row.to_vec())
        .collect())
}

fn values(owner: &Object<'_>, name: &str) -> PyResult<Values> {
    let given = owner.getattr(name)?;
    let mut values = Values::from(vector::<f64>(&given.getattr("fixed")?)?);
    for entry in given.getattr("varying")?.try_iter()? {
        let (position, by_scenario): (usize, Object<'_>) = entry?.extract()?;
        values = values.vary(position, vector::<f64>(&by_scenario)?);
    }
    Ok(values)
}

fn matrix(owner: &Object<'_>, name: &str) -> PyResult<Matrix> {
    let given = owner.getattr(name)?;
    // A negative index becomes a huge one, which the library refuses.
    let indices = |name: &str| -> PyResult<Vec<usize>> {
        let signed = vector::<isize>(&given.getattr(name)?)?;
        Ok(signed.into_iter().map(isize::cast_unsigned).collect())
    };
    let entries = values(&given, "values")?;
    Ok(Matrix::sparse(
        indices("starts")?,
        indices("columns")?,
        entries,
    ))
}

fn norm(given: &Object<'_>) -> PyResult<NormMatrices> {
    let mut norm = NormMatrices::default();
    norm.name = given.getattr("name")?.extract()?;
    norm.p = given.getattr("p")?.extract()?;
    norm.squared = given.getattr("squared")?.extract()?;
    norm.matrix = matrix(given, "matrix")?;
    norm.target = values(given, "target")?;
    norm.weight = values(given, "weight")?;
    norm.limits = matrix(given, "limits")?;
    norm.limit_constants = values(given, "limit_constants")?;
    Ok(norm)
}

fn stage(given: &Object<'_>) -> PyResult<StageMatrices> {
    let mut stage = StageMatrices::default();
    stage.integer = given.getattr("integer")?.extract()?;
    stage.names = given.getattr("names")?.extract()?;
    stage.lower = values(given, "lower")?;
    stage.upper = values(given, "upper")?;
    stage.cost = values(given, "cost")?;
    stage.first_stage_cost = values(given, "first_stage_cost")?;
    stage.constant = values(given, "constant")?;
    stage.matrix = matrix(given, "matrix")?;
    stage.row_lower = values(given, "row_lower")?;
    stage.row_upper = values(given, "row_upper")?;
    stage.row_names = given.getattr("row_names")?.extract()?;
    for one in given.getattr("norms")?.try_iter()? {
        stage.norms.push(norm(&one?)?);
    }
    Ok(stage)
}

pub fn matrices(given: &Object<'_>) -> PyResult<Matrices> {
    let mut model = Matrices::default();
    model.name = given.getattr("name")?.extract()?;
    model.maximize = given.getattr("maximize")?.extract()?;
    model.first = stage(&given.getattr("first")?)?;
    model.second = stage(&given.getattr("second")?)?;
    model.probabilities = vector(&given.getattr("probabilities")?)?;
    model.scenario_names = given.getattr("scenario_names")?.extract()?;
    Ok(model)
}

/// A set from a dictionary with the keys of the model file's `ambiguity`, or with `points`.
pub fn ambiguity(given: &Object<'_>) -> PyResult<Ambiguity> {
    let number = |key: &str| given.get_item(key)?.extract::<f64>();
    Ok(match given.get_item("type")?.extract()? {
        "finite" => Ambiguity::Finite(rows(&given.get_item("distributions")?)?),
        "cvar" => Ambiguity::Cvar {
            level: number("level")?,
            weight: number("weight")?,
        },
        "total_variation" => Ambiguity::TotalVariation {
            radius: number("radius")?,
        },
        "wasserstein" if given.contains("distances")? => Ambiguity::WassersteinByDistances {
            radius: number("radius")?,
            distances: rows(&given.get_item("distances")?)?,
        },
        "wasserstein" => Ambiguity::Wasserstein {
            radius: number("radius")?,
            norm: number("norm")?,
            points: given
                .get_item("points")
                .ok()
                .as_ref()
                .map(vector)
                .transpose()?,
        },
        other => {
            return Err(ModelError::new_err(format!(
                "unknown ambiguity set {other:?}"
            )));
        }
    })
}
