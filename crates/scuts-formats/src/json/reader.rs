//! Reads one JSON value as what the format expects there, or says what it found instead.

use std::cell::RefCell;

use serde::de::DeserializeSeed;

use super::events::{Entries, Event, Parse, Seed};
use super::plain_row::{self, Text};
use super::source::{Feed, Source, Token};
use crate::error::{Parsed, Position, fail, quote, suggest_or_list};
use crate::input::Input;
use crate::limits::{NESTING, NUMBER_BYTES, TOKEN_BYTES};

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

/// A value that is about to be parsed. One call of a method reads it.
pub(crate) struct Reader<'a> {
    source: &'a RefCell<Source>,
    parse: Parse<'a>,
    token: Token,
    at: Position,
}

/// Runs `read` on the one value of a file.
pub(super) fn read_file<T>(input: Input, read: impl FnOnce(&mut Reader) -> Parsed<T>) -> Parsed<T> {
    let source = RefCell::new(Source::new(input));
    let mut parser = serde_json::Deserializer::from_reader(Feed(&source));
    // Only `skip` follows the file's nesting, and it keeps its own count.
    parser.disable_recursion_limit();
    let (mut read, mut result) = (Some(read), fail(None, ""));
    let _never_fails = Seed(&mut |parse| {
        if let Some(read) = read.take() {
            result = read(&mut Reader::new(&source, parse, false));
        }
    })
    .deserialize(&mut parser);
    if result.is_ok() && parser.end().is_err() {
        result = Reader::new(&source, &mut |_| false, true).unexpected("the end of the file");
    }
    let failure = source.borrow_mut().failure.take();
    failure.map_or(result, |error| Err(error.into()))
}

impl<'a> Reader<'a> {
    fn new(source: &'a RefCell<Source>, parse: Parse<'a>, peeked: bool) -> Self {
        let (token, at) = source.borrow_mut().token(peeked);
        Self {
            source,
            parse,
            token,
            at,
        }
    }

    /// Where the value starts.
    pub fn position(&self) -> Position {
        self.at
    }

    pub fn token(&self) -> Token {
        self.token
    }

    /// The error for a value that is not what was `expected`.
    pub fn unexpected<T>(&self, expected: &str) -> Parsed<T> {
        self.source.borrow().unexpected(expected, self.at)
    }

    /// Reads the value if it is `null`.
    pub fn null(&mut self) -> Parsed<bool> {
        Ok(self.token == Token::Null && (self.parse)(&mut |_| {}))
    }

    pub fn boolean(&mut self) -> Parsed<bool> {
        match self.token {
            Token::Bool(value) if (self.parse)(&mut |_| {}) => Ok(value),
            _ => self.unexpected("true or false"),
        }
    }

    /// A finite number.
    pub fn number(&mut self, expected: &str) -> Parsed<f64> {
        let mut number = None;
        self.scalar(Token::Number, expected, NUMBER_BYTES + 1, |event| {
            if let Event::Number(value) = event {
                number = Some(value);
            }
        })?;
        let source = self.source.borrow();
        let number = number.filter(|_| !source.number_runs_on());
        number.map_or_else(|| source.bad_number(expected, self.at), Ok)
    }

    pub fn string(&mut self, expected: &str) -> Parsed<String> {
        let mut text = String::new();
        self.string_into(expected, &mut text).map(|()| text)
    }

    /// Replaces `text` with the string, reusing its allocation.
    fn string_into(&mut self, expected: &str, text: &mut String) -> Parsed<()> {
        let mut is_read = false;
        self.scalar(Token::String, expected, TOKEN_BYTES + 2, |event| {
            if let Event::String(found) = event {
                found.clone_into(text);
                is_read = true;
            }
        })?;
        if !is_read {
            *text = self.source.borrow().string(self.at)?;
        }
        Ok(())
    }

    fn scalar(
        &mut self,
        token: Token,
        expected: &str,
        bytes: usize,
        mut visit: impl FnMut(Event),
    ) -> Parsed<()> {
        if self.token != token {
            return self.unexpected(expected);
        }
        self.source.borrow_mut().limit(bytes);
        (self.parse)(&mut visit);
        self.source.borrow_mut().stop = None;
        Ok(())
    }

    /// Calls `item` on each item of a list.
    pub fn list(
        &mut self,
        expected: &str,
        mut item: impl FnMut(&mut Reader) -> Parsed<()>,
    ) -> Parsed<()> {
        self.entries(Token::Array, expected, |source, entries| {
            while next(source, entries, Entry::Item, &mut item)? {}
            Ok(())
        })
    }

    /// Reads a row of the scenario table into `cells` and `texts`: at once if it is plain, and
    /// otherwise by calling `cell` on each cell.
    pub fn row(
        &mut self,
        cells: &mut Vec<f64>,
        texts: &mut Vec<Text>,
        mut cell: impl FnMut(&mut Reader, &mut Vec<f64>, &mut Vec<Text>) -> Parsed<()>,
    ) -> Parsed<()> {
        self.entries(
            Token::Array,
            "a row, as a list of cells",
            |source, entries| {
                plain_row::take(&mut source.borrow_mut(), cells, texts);
                while next(source, entries, Entry::Cell, |json| {
                    cell(json, cells, texts)
                })? {}
                Ok(())
            },
        )
    }

    fn entries(
        &mut self,
        token: Token,
        expected: &str,
        mut read: impl FnMut(&RefCell<Source>, Entries) -> Parsed<()>,
    ) -> Parsed<()> {
        if self.token != token {
            return self.unexpected(expected);
        }
        let mut result = Ok(());
        (self.parse)(&mut |event| {
            if let Event::Entries(entries) = event {
                result = read(self.source, entries);
            }
        });
        result
    }

    /// A list of what `item` reads.
    pub fn collect<T>(
        &mut self,
        expected: &str,
        mut item: impl FnMut(&mut Reader) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        self.list(expected, |json| item(json).map(|item| items.push(item)))?;
        Ok(items)
    }

    /// Calls `member` at each value of an object, with its key and the key's position.
    pub fn members(
        &mut self,
        expected: &str,
        mut member: impl FnMut(&mut Reader, &str, Position) -> Parsed<()>,
    ) -> Parsed<()> {
        self.entries(Token::Object, expected, |source, entries| {
            let (mut key, mut at) = (String::new(), source.borrow().here);
            while next(source, entries, Entry::Key, |json| {
                at = json.at;
                json.string_into("a key in double quotes", &mut key)
            })? {
                next(source, entries, Entry::Value, |json| member(json, &key, at))?;
            }
            Ok(())
        })
    }

    /// Calls `field` at the value of each `known` key, refuses repeats and skips other keys.
    pub fn fields(
        &mut self,
        expected: &str,
        known: &'static [&'static str],
        mut field: impl FnMut(&mut Reader, &str) -> Parsed<()>,
    ) -> Parsed<Fields> {
        let mut fields = Fields {
            start: self.position(),
            known,
            seen: 0,
            unknown: None,
        };
        self.members(expected, |json, key, at| {
            let Some(index) = known.iter().position(|&known| known == key) else {
                fields.unknown.get_or_insert_with(|| (key.to_owned(), at));
                return json.skip();
            };
            if fields.seen & (1 << index) != 0 {
                return fail(at, format!("duplicate key {key:?}"));
            }
            fields.seen |= 1 << index;
            field(json, key)
        })?;
        Ok(fields)
    }

    /// The meaning of a string that must be one of a few words.
    pub fn keyword<T: Copy>(&mut self, noun: &str, words: &[(&str, T)]) -> Parsed<T> {
        let at = self.position();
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
        if self.null()? {
            return Ok(None);
        }
        value(self).map(Some)
    }

    /// Passes over any one value.
    pub fn skip(&mut self) -> Parsed<()> {
        self.skip_within(NESTING)
    }

    fn skip_within(&mut self, depth: usize) -> Parsed<()> {
        let expected = "a value";
        match self.token() {
            _ if depth == 0 => {
                let message = format!("values are nested more than {NESTING} deep");
                fail(self.position(), message)
            }
            Token::Object => self.members(expected, |json, _, _| json.skip_within(depth - 1)),
            Token::Array => self.list(expected, |json| json.skip_within(depth - 1)),
            Token::String => self.string(expected).map(drop),
            Token::Number => self.number(expected).map(drop),
            Token::Null | Token::Bool(_) if (self.parse)(&mut |_| {}) => Ok(()),
            _ => self.unexpected(expected),
        }
    }
}

/// What comes next in a list or object.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Item,
    /// An item of a table's row, where `[1,]` lacks a cell rather than has a comma too many.
    Cell,
    Key,
    Value,
}

/// Calls `read` on the next entry, and says whether there was one.
fn next(
    source: &RefCell<Source>,
    entries: Entries,
    entry: Entry,
    mut read: impl FnMut(&mut Reader) -> Parsed<()>,
) -> Parsed<bool> {
    let (mut result, peeked) = (Ok(()), entry != Entry::Value);
    let found = entries(&mut |parse| result = read(&mut Reader::new(source, parse, peeked)));
    if let Some(found) = found {
        return result.map(|()| found);
    }
    let ([before, last], comma) = (source.borrow().last, source.borrow().comma);
    let mut unparsed = |_: &mut dyn FnMut(Event)| false;
    let mut refused = Reader::new(source, &mut unparsed, true);
    match (entry, before, last) {
        (Entry::Value, ..) => refused.unexpected("':' after the key"),
        (Entry::Item, b',', b']') | (Entry::Key, b',', b'}') => {
            fail(comma, "JSON allows no comma after the last item; remove it")
        }
        (_, b',' | b'[' | b'{', _) => read(&mut refused).and(refused.unexpected("a value")),
        (Entry::Key, ..) => refused.unexpected("',' or '}'"),
        _ => refused.unexpected("',' or ']'"),
    }
}
