//! serde's visitors and seeds as closures, so that a reader is a function that borrows its state.
//!
//! serde's errors are dropped here: `source` words them, with their position and a hint.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

/// Has serde parse one value and pass it to a closure. Returns false on a syntax error.
pub(super) type Parse<'a> = &'a mut dyn FnMut(&mut dyn FnMut(Event)) -> bool;

/// Passes the next entry of a list or object to a closure. Returns whether there was one, or
/// `None` on a syntax error. The entries of an object are its keys and values in turn.
pub(super) type Entries<'a> = &'a mut dyn FnMut(&mut dyn FnMut(Parse)) -> Option<bool>;

pub(super) enum Event<'a> {
    Number(f64),
    String(&'a str),
    Entries(Entries<'a>),
}

pub(super) struct Seed<'a>(pub &'a mut dyn FnMut(Parse));

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        let mut unread = Some(deserializer);
        self.0(&mut |visit| {
            let parse = |value: D| value.deserialize_any(Visit(visit)).is_ok();
            unread.take().is_some_and(parse)
        });
        Ok(())
    }
}

struct Visit<'a>(&'a mut dyn FnMut(Event));

impl Visit<'_> {
    fn pass<E>(self, event: Event) -> Result<(), E> {
        self.0(event);
        Ok(())
    }
}

impl<'de> Visitor<'de> for Visit<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E: Error>(self, _: bool) -> Result<(), E> {
        Ok(())
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        self.pass(Event::Number(value))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        self.pass(Event::String(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        self.pass(Event::Entries(&mut |read| {
            Some(list.next_element_seed(Seed(read)).ok()?.is_some())
        }))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let mut is_key = false;
        self.pass(Event::Entries(&mut |read| {
            is_key = !is_key;
            match is_key {
                true => Some(object.next_key_seed(Seed(read)).ok()?.is_some()),
                false => object.next_value_seed(Seed(read)).ok().map(|()| true),
            }
        }))
    }
}
