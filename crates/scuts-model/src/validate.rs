//! What makes a model valid.

use crate::model::ModelData;

/// Why a model is refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct ModelError {
    /// What is wrong, naming the part of the model.
    pub message: String,
}

pub(crate) fn validate(_data: &mut ModelData) -> Result<Vec<String>, ModelError> {
    Ok(Vec::new())
}
