//! Reads the usual records of a bridged topic: a row of JSON with no schema, by itself or in
//! Debezium's envelope. The twin is the service's `bridge` package, which reads all others.

use crate::document::{Object, Value, after_decimal};
use crate::escapes;
use crate::json::MAX_TEXT_BYTES;

/// Debezium's stand-in for a value that an update left alone.
const UNAVAILABLE: &str = "__debezium_unavailable_value";
/// `bridge/events.py` draws a row's content.
const BETWEEN: u8 = 0xFF;

/// The names of a row's fields.
pub struct Fields {
    pub set: String,
    pub columns: Vec<String>,
    pub label: Option<String>,
}

#[derive(Default)]
pub struct Change {
    /// What names the row, as `Decoder.key` gives it.
    pub name: Vec<u8>,
    pub content: Vec<u8>,
    /// The envelope's operation and time. An `r` is neither the first nor the last of its snapshot.
    pub envelope: Option<(char, u64)>,
    /// Bit n says that column n has a decimal point in a string, and so holds no base64.
    pub text_columns: u8,
}

impl Fields {
    /// Overwrites `change`, whose buffers serve a whole batch.
    pub fn read(&self, key: &[u8], value: &[u8], change: &mut Change) -> Option<()> {
        self.name_row(key, &mut change.name)?;
        let document = without_schema(value)?;
        if let None | Some(Value::Null) = document.get("op") {
            change.envelope = None;
            return is_live(&document).then(|| self.spell_content(&document, change))?;
        }
        change.envelope = Some((operation(&document)?, time(&document)?));
        self.spell_content(&object(document.get("after")?)?, change)
    }

    fn name_row(&self, key: &[u8], name: &mut Vec<u8>) -> Option<()> {
        name.clear();
        if !matches!(key, [b'{' | b'"' | 0, ..]) {
            name.push(b'b');
            name.extend(key);
            return Some(());
        }
        let Object(mut fields) = without_schema(key)?;
        fields.sort_by_key(|field| field.0);
        let has_repeat = fields.windows(2).any(|pair| pair[0].0 == pair[1].0);
        if has_repeat || fields.iter().all(|field| field.0 == self.set) {
            return None;
        }
        name.push(b'd');
        for (index, (field, value)) in fields.iter().enumerate() {
            name.push(if index == 0 { b'{' } else { b',' });
            write_string(name, field)?;
            name.push(b':');
            match value {
                Value::String(text) => write_string(name, text)?,
                _ => name.extend(integer(value)?.as_bytes()),
            }
        }
        name.push(b'}');
        Some(())
    }

    fn spell_content(&self, row: &Object, change: &mut Change) -> Option<()> {
        let out = &mut change.content;
        out.clear();
        out.extend(text(row.get(&self.set)?).filter(|id| !id.is_empty())?.as_bytes());
        out.push(BETWEEN);
        if let Some(name) = &self.label {
            match row.get(name)? {
                Value::Null => {}
                label => write_string(out, text(label)?)?,
            }
        }
        out.extend([BETWEEN, b'0' + self.columns.len() as u8, BETWEEN]);
        change.text_columns = 0;
        for (index, column) in self.columns.iter().enumerate() {
            let numeral: &str = match row.get(column)? {
                Value::String(text) if text.contains('.') => {
                    change.text_columns |= 1 << index;
                    text
                }
                Value::Number(text) if text.contains('.') => text,
                other => integer(other)?,
            };
            after_decimal(numeral.as_bytes()).filter(|rest| rest.is_empty())?;
            out.push(if index == 0 { b'[' } else { b',' });
            out.extend(numeral.as_bytes());
        }
        out.push(b']');
        Some(())
    }
}

fn without_schema(data: &[u8]) -> Option<Object<'_>> {
    let document = Object::read(str::from_utf8(data).ok()?)?;
    (document.get("schema").is_none() || document.get("payload").is_none()).then_some(document)
}

/// Debezium's unwrapping can rewrite a delete as the old row with a mark.
fn is_live(row: &Object) -> bool {
    let is_kept = match row.get("__deleted") {
        None | Some(Value::Boolean(false)) => true,
        mark => is_string(mark, "false"),
    };
    is_kept && !is_string(row.get("__op"), "d")
}

fn operation(envelope: &Object) -> Option<char> {
    let Value::String(op) = envelope.get("op")? else {
        return None;
    };
    match op.as_ref() {
        "c" => Some('c'),
        "u" => Some('u'),
        "r" => is_string(object(envelope.get("source")?)?.get("snapshot"), "true").then_some('r'),
        _ => None,
    }
}

fn time(envelope: &Object) -> Option<u64> {
    integer(envelope.get("ts_ms")?)?.parse().ok().filter(|&time| time < 1 << 62)
}

fn is_string(value: Option<&Value>, wanted: &str) -> bool {
    matches!(value, Some(Value::String(text)) if text == wanted)
}

fn object<'a>(value: &Value<'a>) -> Option<Object<'a>> {
    match value {
        Value::Object(text) => Object::read(text),
        _ => None,
    }
}

/// One that the twin would spell as it is written.
fn integer<'a>(value: &Value<'a>) -> Option<&'a str> {
    match *value {
        Value::Number(text) if text != "-0" && !text.contains(['.', 'e', 'E']) => Some(text),
        _ => None,
    }
}

/// A set id or a label.
fn text<'a>(value: &'a Value) -> Option<&'a str> {
    match value {
        Value::String(text) => {
            (text.len() <= MAX_TEXT_BYTES && text != UNAVAILABLE).then_some(text)
        }
        _ => integer(value),
    }
}

/// Only one that needs no escapes.
fn write_string(out: &mut Vec<u8>, text: &str) -> Option<()> {
    escapes::plain_length(text.as_bytes()).is_none().then(|| {
        out.push(b'"');
        out.extend(text.as_bytes());
        out.push(b'"');
    })
}
