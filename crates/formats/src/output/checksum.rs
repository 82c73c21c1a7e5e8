//! The comment line by which a file that we wrote is known to be unedited. It holds the hash of all other lines.

use std::fs::File;
use std::io::{self, BufRead, BufWriter, Seek, SeekFrom, Write};
use twox_hash::XxHash3_128;

/// It has no colon, since some flows take any line with one for a pattern.
const LABEL: &str = "atpg-sat checksum ";
/// The longest text that opens a comment.
const LONGEST_OPENING: usize = "<!-- ".len();
const DIGITS: usize = 32;
const BUFFER_BYTES: usize = 1 << 16;

/// Where a format has room for the line, with the text that opens and closes a comment.
#[derive(Clone, Copy, Debug)]
pub(super) enum Comment {
    /// In the header, where programs that read rows expect comments.
    SecondLine(&'static str),
    /// At the end, where it moves no line's number.
    LastLine(&'static str, &'static str),
    /// AIGER's comments follow a line `c`.
    AigerSection,
}

/// What a file's line says about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Checksum {
    Intact,
    Broken,
    /// There is no such line, and this is the hash of the file.
    Missing(u128),
}

fn stated(line: &[u8]) -> Option<u128> {
    let start = memchr::memmem::find(&line[..line.len().min(LONGEST_OPENING + LABEL.len())], LABEL.as_bytes())?;
    let digits = line[start + LABEL.len()..].get(..DIGITS)?;
    u128::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

pub(super) fn check(mut text: impl BufRead) -> io::Result<Checksum> {
    let (mut hasher, mut found, mut line) = (XxHash3_128::new(), None, Vec::new());
    while text.read_until(b'\n', &mut line)? > 0 {
        match stated(&line).filter(|_| found.is_none()) {
            Some(hash) => found = Some(hash),
            None => hasher.write(&line),
        }
        line.clear();
    }
    Ok(match (found, hasher.finish_128()) {
        (None, hash) => Checksum::Missing(hash),
        (Some(found), hash) if found == hash => Checksum::Intact,
        _ => Checksum::Broken,
    })
}

/// Whether a text that we wrote has been changed since.
pub fn is_edited(text: &str) -> bool {
    check(text.as_bytes()).is_ok_and(|checksum| checksum == Checksum::Broken)
}

/// Hashes what goes to a file, and leaves room for the line after the first one.
struct Hashing<'a> {
    file: &'a File,
    hasher: XxHash3_128,
    /// What opens the second line, until that is written.
    opening: Option<&'static str>,
    /// Where the digits go.
    digits_at: Option<u64>,
}

impl Write for Hashing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let first_line = self.opening.and_then(|opening| Some((opening, memchr::memchr(b'\n', bytes)?)));
        let taken = first_line.map_or(bytes, |(_, end)| &bytes[..=end]);
        self.file.write_all(taken)?;
        self.hasher.write(taken);
        if let Some((opening, _)) = first_line {
            self.file.write_all(format!("{opening}{LABEL}").as_bytes())?;
            (self.opening, self.digits_at) = (None, Some(self.file.stream_position()?));
            self.file.write_all(format!("{:DIGITS$}\n", "").as_bytes())?;
        }
        Ok(taken.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Writes a file, with its checksum if it has room for a comment. Gives the hash of what `write` wrote.
pub(super) fn fill(
    mut file: &File,
    comment: Option<Comment>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<u128> {
    let opening = if let Some(Comment::SecondLine(opening)) = comment { Some(opening) } else { None };
    let mut out = Hashing { file, hasher: XxHash3_128::new(), opening, digits_at: None };
    let mut buffered = BufWriter::with_capacity(BUFFER_BYTES, &mut out);
    write(&mut buffered)?;
    buffered.into_inner().map_err(io::IntoInnerError::into_error)?;
    let hash = out.hasher.finish_128();
    let text = match (comment, out.digits_at) {
        (Some(Comment::LastLine(opening, closing)), _) => format!("{opening}{LABEL}{hash:0DIGITS$x}{closing}\n"),
        (Some(Comment::AigerSection), _) => {
            out.write_all(b"c\n")?;
            format!("{LABEL}{:0DIGITS$x}\n", out.hasher.finish_128())
        }
        (_, Some(position)) => {
            file.seek(SeekFrom::Start(position))?;
            format!("{hash:0DIGITS$x}")
        }
        _ => String::new(),
    };
    file.write_all(text.as_bytes()).map(|()| hash)
}
