//! JSON strings with escapes, which is how many encoders write anything outside ASCII.

/// The value of the string whose opening quote has just been read, and the text after its closing
/// one. `None` for a string that is not valid, such as one with half of a surrogate pair.
pub fn read(mut text: &[u8]) -> Option<(String, &[u8])> {
    let mut value = Vec::with_capacity(32);
    loop {
        let plain = text.split_off(..plain_length(text)?)?;
        value.extend_from_slice(plain);
        match text.split_off_first()? {
            b'"' => return Some((String::from_utf8(value).ok()?, text)),
            b'\\' => value.extend(escaped(&mut text)?.encode_utf8(&mut [0; 4]).as_bytes()),
            _ => return None,
        }
    }
}

/// How many bytes come before the first quote, backslash or control character.
#[inline(always)]
pub fn plain_length(text: &[u8]) -> Option<usize> {
    text.iter().position(|&byte| matches!(byte, b'"' | b'\\' | ..0x20))
}

/// Takes what follows a backslash.
fn escaped(text: &mut &[u8]) -> Option<char> {
    Some(match *text.split_off_first()? {
        byte @ (b'"' | b'\\' | b'/') => byte.into(),
        b'b' => '\u{8}',
        b'f' => '\u{C}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'u' => {
            let first = code_unit(text)?;
            if let Some(letter) = char::from_u32(first.into()) {
                return Some(letter);
            }
            *text = text.strip_prefix(b"\\u")?;
            char::decode_utf16([first, code_unit(text)?]).next()?.ok()?
        }
        _ => return None,
    })
}

fn code_unit(text: &mut &[u8]) -> Option<u16> {
    let mut digits = text.split_off(..4)?.iter().map(|&byte| char::from(byte).to_digit(16));
    digits.try_fold(0, |unit, digit| Some(unit << 4 | digit? as u16))
}
