//! Names as fields of plain text.

use std::borrow::Cow;
use std::fmt::Write;

/// Appends a name so that it stays one field of plain text: as it is where that is safe, and
/// otherwise as a JSON string.
pub fn push_name(out: &mut String, name: &str) {
    push_quoted_if(out, name, false);
}

/// Appends one part of a path such as `u1/u2/pin`, in which a slash is a separator too.
pub fn push_path_part(out: &mut String, name: &str) {
    push_quoted_if(out, name, name.contains('/'));
}

fn push_quoted_if(out: &mut String, name: &str, must: bool) {
    // A spreadsheet takes a cell that starts with one of these for a formula, even inside quotes.
    let starts_formula = name.starts_with(['=', '+', '-', '@']);
    let is_separator = |c: char| c.is_whitespace() || c.is_control() || matches!(c, '"' | '#');
    if !(must || name.is_empty() || starts_formula || name.contains(is_separator) || name.contains("->")) {
        out.push_str(name);
        return;
    }
    out.push('"');
    for (position, c) in name.char_indices() {
        if c.is_control() || (c.is_whitespace() && c != ' ') || (starts_formula && position == 0) {
            // Every such character is in the basic plane, and writing to a string cannot fail.
            let _ = write!(out, "\\u{:04x}", u32::from(c));
        } else {
            if matches!(c, '"' | '\\') {
                out.push('\\');
            }
            out.push(c);
        }
    }
    out.push('"');
}

/// Splits a leading JSON string off a text.
pub fn take_quoted(text: &str) -> Option<(String, &str)> {
    let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
    let name = text.starts_with('"').then(|| strings.next())??.ok()?;
    Some((name, &text[strings.byte_offset()..]))
}

/// A text with each JSON string in it replaced by what it stands for.
pub(crate) fn unquote(text: &str) -> Cow<'_, str> {
    let (mut plain, mut rest) = (String::new(), text);
    while let Some((before, (name, after))) =
        rest.find('"').and_then(|at| Some((&rest[..at], take_quoted(&rest[at..])?)))
    {
        plain.extend([before, &name]);
        rest = after;
    }
    if rest.len() == text.len() { text.into() } else { (plain + rest).into() }
}
