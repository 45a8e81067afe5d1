//! Lists, objects and keywords, on top of the tokens.

use super::lexer::{Lexer, Token};
use crate::error::{Parsed, Position, fail, quote, suggest_or_list};
use crate::limits::NESTING;

/// The keys that an object turned out to have.
#[must_use]
pub(crate) struct Fields {
    /// Where the object starts.
    pub start: Position,
    known: &'static [&'static str],
    /// A bit for each known key that was present.
    seen: u32,
    unknown: Option<(String, Position)>,
}

impl Fields {
    pub fn has(&self, key: &str) -> bool {
        let index = self.known.iter().position(|&known| known == key);
        index.is_some_and(|index| self.seen & (1 << index) != 0)
    }

    /// Refuses unknown and missing keys. This waits for the object's end, so that the message
    /// can call the object by a name that follows the faulty key.
    pub fn strict(&self, required: &[&str], owner: impl FnOnce() -> String) -> Parsed<()> {
        if let Some((key, at)) = &self.unknown {
            let advice = suggest_or_list(key, self.known);
            let message = format!("unknown key {} in {}{advice}", quote(key), owner());
            return fail(*at, message);
        }
        match required.iter().find(|key| !self.has(key)) {
            Some(key) => fail(self.start, format!("{} needs the key {key:?}", owner())),
            None => Ok(()),
        }
    }
}

impl Lexer {
    /// Calls `item` at the start of each item of a list.
    pub fn list(
        &mut self,
        expected: &str,
        item: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        self.sequence(expected, *b"[]", item)
    }

    /// A list of what `item` reads.
    pub fn collect<T>(
        &mut self,
        expected: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        self.list(expected, |lexer| item(lexer).map(|item| items.push(item)))?;
        Ok(items)
    }

    /// Calls `member` at each value of an object, with its key and the key's position.
    pub fn members(
        &mut self,
        expected: &str,
        mut member: impl FnMut(&mut Self, &str, Position) -> Parsed<()>,
    ) -> Parsed<()> {
        let mut key = String::new();
        self.sequence(expected, *b"{}", |lexer| {
            let at = lexer.position()?;
            lexer.string_into("a key in double quotes", &mut key)?;
            if !lexer.eat(b':')? {
                return lexer.unexpected("':' after the key");
            }
            member(lexer, &key, at)
        })
    }

    /// Calls `field` at the value of each `known` key, refuses repeats and skips other keys.
    pub fn fields(
        &mut self,
        expected: &str,
        known: &'static [&'static str],
        mut field: impl FnMut(&mut Self, &str) -> Parsed<()>,
    ) -> Parsed<Fields> {
        let mut fields = Fields {
            start: self.position()?,
            known,
            seen: 0,
            unknown: None,
        };
        self.members(expected, |lexer, key, at| {
            let Some(index) = known.iter().position(|&known| known == key) else {
                fields.unknown.get_or_insert_with(|| (key.to_owned(), at));
                return lexer.skip();
            };
            if fields.seen & (1 << index) != 0 {
                return fail(at, format!("duplicate key {key:?}"));
            }
            fields.seen |= 1 << index;
            field(lexer, key)
        })?;
        Ok(fields)
    }

    /// The meaning of a string that must be one of a few words.
    pub fn keyword<T: Copy>(&mut self, noun: &str, words: &[(&str, T)]) -> Parsed<T> {
        let at = self.position()?;
        let word = self.string("a string")?;
        if let Some(&(_, meaning)) = words.iter().find(|(known, _)| *known == word) {
            return Ok(meaning);
        }
        let known: Vec<_> = words.iter().map(|&(known, _)| known).collect();
        let advice = suggest_or_list(&word, &known);
        fail(at, format!("unknown {noun} {}{advice}", quote(&word)))
    }

    /// `None` for `null`, and otherwise what `value` reads.
    pub fn nullable<T>(&mut self, value: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        if self.literal("null")? {
            return Ok(None);
        }
        value(self).map(Some)
    }

    /// Passes over any one value.
    pub fn skip(&mut self) -> Parsed<()> {
        self.skip_within(NESTING)
    }

    /// Refuses anything but white space up to the end of the file.
    pub fn end(&mut self) -> Parsed<()> {
        match self.peek()? {
            None => Ok(()),
            Some(_) => self.unexpected("the end of the file"),
        }
    }

    fn skip_within(&mut self, depth: usize) -> Parsed<()> {
        let expected = "a value";
        match self.token()? {
            _ if depth == 0 => {
                let message = format!("values are nested more than {NESTING} deep");
                fail(self.position()?, message)
            }
            Token::Object => self.members(expected, |lexer, _, _| lexer.skip_within(depth - 1)),
            Token::Array => self.list(expected, |lexer| lexer.skip_within(depth - 1)),
            Token::String => self.string(expected).map(drop),
            Token::Number => self.number(expected).map(drop),
            _ if self.literal("null")? || self.literal("true")? || self.literal("false")? => Ok(()),
            Token::Other => self.unexpected(expected),
        }
    }

    fn sequence(
        &mut self,
        expected: &str,
        [open, close]: [u8; 2],
        mut item: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        if !self.eat(open)? {
            return self.unexpected(expected);
        }
        if self.eat(close)? {
            return Ok(());
        }
        loop {
            item(self)?;
            if self.eat(close)? {
                return Ok(());
            }
            let comma = self.position()?;
            if !self.eat(b',')? {
                return self.unexpected(&format!("',' or '{}'", char::from(close)));
            }
            if self.peek()? == Some(close) {
                return fail(comma, "JSON allows no comma after the last item; remove it");
            }
        }
    }
}
