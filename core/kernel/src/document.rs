//! Reads any JSON object, one level at a time. `None` does not mean that the text is bad, only that
//! the twin must read it.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::escapes;
use crate::json::Json;

/// Within these, the twin's parser meets no limit of its own.
const MOST_DEPTH: usize = 16;
const MOST_DIGITS: usize = 100;

pub enum Value<'a> {
    Null,
    Boolean(bool),
    /// As it is written.
    Number(&'a str),
    String(Cow<'a, str>),
    /// Its text, for `Object::read`.
    Object(&'a str),
    Array,
}

pub struct Object<'a>(pub SmallVec<[(&'a str, Value<'a>); 12]>);

impl<'a> Object<'a> {
    /// The object that takes up the whole text.
    pub fn read(text: &'a str) -> Option<Self> {
        let (mut reader, mut fields) =
            (Reader { text, json: Json(text.as_bytes()) }, SmallVec::new());
        reader.fields(0, |name, value| fields.push((name, value)))?;
        reader.json.peek().is_none().then_some(Self(fields))
    }

    /// Of two fields with one name, the later counts.
    pub fn get(&self, name: &str) -> Option<&Value<'a>> {
        self.0.iter().rfind(|field| field.0 == name).map(|field| &field.1)
    }
}

/// What follows the number at the start of the text, if that has no exponent.
pub fn after_decimal(text: &[u8]) -> Option<&[u8]> {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    match unsigned.strip_prefix(b"0").or_else(|| after_digits(unsigned))? {
        [b'.', fraction @ ..] => after_digits(fraction),
        rest => Some(rest),
    }
}

fn after_digits(text: &[u8]) -> Option<&[u8]> {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    (1..=MOST_DIGITS).contains(&digits).then(|| &text[digits..])
}

struct Reader<'a> {
    text: &'a str,
    json: Json<'a>,
}

impl<'a> Reader<'a> {
    fn place(&self) -> usize {
        self.text.len() - self.json.0.len()
    }

    fn fields(&mut self, depth: usize, mut take: impl FnMut(&'a str, Value<'a>)) -> Option<()> {
        self.items(b'{', b'}', |reader| {
            let name = reader.plain_string()?;
            reader.json.expect(b':')?;
            reader.value(depth + 1).map(|value| take(name, value))
        })
    }

    fn items(
        &mut self,
        opening: u8,
        closing: u8,
        mut item: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        self.json.expect(opening)?;
        let mut has_more = self.json.expect(closing).is_none();
        while has_more {
            item(self)?;
            has_more = self.json.more(closing)?;
        }
        Some(())
    }

    fn value(&mut self, depth: usize) -> Option<Value<'a>> {
        let first = self.json.peek().filter(|_| depth <= MOST_DEPTH)?;
        let start = self.place();
        Some(match first {
            b'"' => Value::String(self.string()?),
            b'n' => self.word("null", Value::Null)?,
            b't' => self.word("true", Value::Boolean(true))?,
            b'f' => self.word("false", Value::Boolean(false))?,
            b'{' => {
                self.fields(depth, |_, _| {})?;
                Value::Object(self.text.get(start..self.place())?)
            }
            b'[' => {
                self.items(b'[', b']', |reader| reader.value(depth + 1).map(drop))?;
                Value::Array
            }
            _ => {
                self.json.0 = match after_decimal(self.json.0)? {
                    [b'e' | b'E', b'+' | b'-', rest @ ..] | [b'e' | b'E', rest @ ..] => {
                        after_digits(rest)?
                    }
                    rest => rest,
                };
                Value::Number(self.text.get(start..self.place())?)
            }
        })
    }

    fn word(&mut self, word: &str, value: Value<'a>) -> Option<Value<'a>> {
        self.json.0 = self.json.0.strip_prefix(word.as_bytes())?;
        Some(value)
    }

    fn plain_string(&mut self) -> Option<&'a str> {
        let length = self.json.string()?.len();
        let end = self.place() - 1;
        self.text.get(end - length..end)
    }

    fn string(&mut self) -> Option<Cow<'a, str>> {
        let after_quote = self.json.0.get(1..)?;
        self.plain_string().map(Cow::from).or_else(|| {
            let text;
            (text, self.json.0) = escapes::read(after_quote)?;
            Some(text.into())
        })
    }
}
