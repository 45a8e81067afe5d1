//! The fields of a `tracing` event as a JSON object.

use std::fmt;

use serde_json::{Map, Value};
use tracing::Event;
use tracing::field::{Field, Visit};

/// An event's fields, as a trace file holds them.
///
/// A field without a value, or with one that is not finite, is null. A dot in a name nests it, and
/// a nested object of nothing but nulls is null.
pub fn fields(event: &Event<'_>) -> Map<String, Value> {
    let mut fields = Fields(Map::new());
    for field in event.fields() {
        fields.set(&field, Value::Null);
    }
    event.record(&mut fields);
    for value in fields.0.values_mut() {
        let object = value.as_object();
        if object.is_some_and(|object| object.values().all(Value::is_null)) {
            *value = Value::Null;
        }
    }
    fields.0
}

struct Fields(Map<String, Value>);

impl Fields {
    fn set(&mut self, field: &Field, value: impl Into<Value>) {
        let (outer, inner) = field.name().split_once('.').unzip();
        let key = outer.unwrap_or(field.name());
        let slot = self.0.entry(key).or_insert(Value::Null);
        match inner {
            Some(inner) => slot[inner] = value.into(),
            None => *slot = value.into(),
        }
    }
}

impl Visit for Fields {
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.set(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.set(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field, value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.set(field, value);
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.set(field, value);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.set(field, format!("{value:?}"));
    }
}
