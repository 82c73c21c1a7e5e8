//! A text file as it really arrives, made into clean lines.

use crate::binary::binary_by_name;
use atpg_sat_netlist::Problem;
use flate2::read::MultiGzDecoder;
use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use typed_arena::Arena;

/// A gzipped file that swells beyond this is measured first, so that one past the limit takes no memory.
const MOST_BYTES_UNMEASURED: u64 = 1 << 26;
/// The most files that a netlist or a library includes.
const MAX_INCLUDES: usize = 10_000;
/// This many zero bytes in a row are a lost sector of a disk, which may have held statements, and not part of a comment.
const SECTOR_BYTES: usize = 512;
/// So much of its start tells the format of a binary file.
const MAGIC_BYTES: usize = 16;

/// The text of a file, in UTF-8.
#[derive(Clone, Debug)]
pub struct Source {
    /// The file as the user named it.
    pub name: String,
    text: String,
    pub(crate) decoding: Decoding,
}

/// Whether a text had bytes that were no characters. Each of those has become U+FFFD, which does no harm in a comment
/// but would make two different names one. In a text that had none, U+FFFD is a character like any other.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Decoding {
    pub(crate) is_lossy: bool,
}

impl Decoding {
    /// Refuses a name, or a piece of the text that holds names, in which something was replaced.
    #[inline]
    pub(crate) fn check_names(self, names: &str) -> Result<(), Problem> {
        if self.is_lossy { Self::refuse_replaced(names) } else { Ok(()) }
    }

    #[cold]
    fn refuse_replaced(names: &str) -> Result<(), Problem> {
        let mut words = names.split(|c: char| c.is_whitespace() || "(),;=\"".contains(c));
        let Some(name) = words.find(|word| word.contains(char::REPLACEMENT_CHARACTER)) else { return Ok(()) };
        let remedy = "convert the file from the encoding that it has, as in `iconv -f latin1 -t utf-8 OLD > NEW`";
        Err(Problem::error("encoding", format!("the name {} is not UTF-8", Problem::quote(name)), remedy))
    }
}

fn too_large(limit: u64) -> Problem {
    let message = format!("the file is larger than the limit of {} MiB, counted after decompression", limit >> 20);
    Problem::error("limit", message, "split it into smaller files")
}

/// The error for a text that ends inside a construct.
pub(crate) fn cut_off(inside: &str) -> Problem {
    Problem::error("cut-off", format!("the file is cut off inside {inside}"), "copy the file again")
}

/// The first line with a zero byte that can be in no comment of any format, as in a binary or damaged file.
fn first_binary_line(text: &str) -> Option<u32> {
    let (lost_sector, mut is_in_block) = ("\0".repeat(SECTOR_BYTES), false);
    for (number, line) in (1..).zip(text.lines()) {
        if let Some((before, _)) = line.split_once('\0') {
            let may_be_comment = is_in_block || ["#", "//", "*"].iter().any(|opener| before.contains(opener));
            if !may_be_comment || line.contains(&lost_sector) {
                return Some(number);
            }
        }
        let (opened, closed) = (line.rfind("/*").max(line.rfind("{*")), line.rfind("*/").max(line.rfind("*}")));
        if opened != closed {
            is_in_block = opened > closed;
        }
    }
    None
}

fn read_at_most(reader: impl Read, expected: u64, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::with_capacity(expected as usize + 1);
    reader.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Problem> {
    let unreadable = |error: io::Error| {
        Problem::error("unreadable", format!("cannot read the file: {error}"), "check the path and its permissions")
    };
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Err(too_large(limit));
    }
    let bytes = read_at_most(file, size, limit).map_err(unreadable)?.ok_or_else(|| too_large(limit))?;
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let damaged = |error: io::Error| {
        Problem::error("cut-off", format!("the gzip data is cut off or damaged: {error}"), "copy the file again")
    };
    let unpacked = || MultiGzDecoder::new(&bytes[..]);
    if let Some(text) = read_at_most(unpacked(), 0, limit.min(MOST_BYTES_UNMEASURED)).map_err(damaged)? {
        return Ok(text);
    }
    let size = io::copy(&mut unpacked().take(limit + 1), &mut io::sink()).map_err(damaged)?;
    if size > limit {
        return Err(too_large(limit));
    }
    read_at_most(unpacked(), size, limit).map_err(damaged)?.ok_or_else(|| too_large(limit))
}

/// The bytes of a file, plain or gzipped.
pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>, Problem> {
    read_bytes(path, Source::MAX_BYTES).map_err(|problem| problem.in_file(path.display()))
}

impl Source {
    /// The most bytes of a file, before and after decompression.
    pub(crate) const MAX_BYTES: u64 = 2 << 30;

    /// Reads a file, plain or gzipped.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        Self::from_bytes(&path.display().to_string(), read_file(path)?)
    }

    /// Takes the contents of a file. Refuses what is plainly no text of ours.
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self, Problem> {
        let (decoded, _, is_lossy) = encoding_rs::UTF_8.decode(&bytes);
        let magic = bytes[..bytes.len().min(MAGIC_BYTES)].to_vec();
        // Bytes that came back unchanged keep their buffer, since a copy would double the memory of a large file.
        let is_unchanged = std::ptr::eq(decoded.as_bytes(), &bytes[..]);
        let mut text =
            if is_unchanged { String::from_utf8(bytes).expect("they are a string") } else { decoded.into_owned() };
        if !text.contains('\n') {
            text = text.replace('\r', "\n");
        }
        let has_zeros = memchr::memchr(0, text.as_bytes()).is_some();
        let start = text.trim_start();

        let is_opening = |tag: &str| start.get(..tag.len()).is_some_and(|head| head.eq_ignore_ascii_case(tag));
        let problem = if start.is_empty() {
            Problem::error("empty", "the file is empty", "copy or write it again").at(1)
        } else if ["<!doctype", "<html", "<?xml", "<head", "<!--", "<body"].into_iter().any(is_opening) {
            Problem::error("web-page", "this is a saved web page", "download the raw file instead").at(1)
        } else if let Some(line) = has_zeros.then(|| first_binary_line(&text)).flatten() {
            let (message, remedy) =
                ("the file holds binary data, not text", "check that it is the right file, and copy it again");
            binary_by_name(name, &magic).unwrap_or_else(|| Problem::error("not-text", message, remedy)).at(line)
        } else {
            let text = if has_zeros { text.replace('\0', "\u{fffd}") } else { text };
            return Ok(Self { name: name.to_owned(), text, decoding: Decoding { is_lossy: is_lossy || has_zeros } });
        };
        Err(problem.in_file(name))
    }

    /// The same file with only a part of its text.
    pub(crate) fn with_text(&self, text: String) -> Self {
        Self { name: self.name.clone(), text, decoding: self.decoding }
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Each line with its number, without the white space around it.
    pub fn lines(&self) -> impl Iterator<Item = (u32, &str)> {
        let ends = memchr::memchr_iter(b'\n', self.text.as_bytes())
            .chain((!self.text.ends_with('\n')).then_some(self.text.len()));
        let mut start = 0;
        (1..).zip(ends.map(move |end| self.text[std::mem::replace(&mut start, end + 1)..end].trim()))
    }

    /// Whether this is the last line and no newline ends it, as in a file that was cut off.
    pub(crate) fn ends_within(&self, line: u32) -> bool {
        !self.text.ends_with('\n') && self.lines().nth(line as usize).is_none()
    }
}

/// The files that a netlist, a library or some patterns include. They live as long as the names that are borrowed from them.
pub(crate) struct Includes {
    sources: Arena<Source>,
    /// What is left of the limit on the size of one file, which holds for all together.
    bytes_left: Cell<u64>,
}

impl Includes {
    /// For a file of this size.
    pub(crate) fn beside(includer: &Source) -> Self {
        Self {
            sources: Arena::new(),
            bytes_left: Cell::new(Source::MAX_BYTES.saturating_sub(includer.text.len() as u64)),
        }
    }

    /// Reads a file, which is looked for beside the one that includes it, and then in the current folder. Another tool
    /// may name a file that has since been gzipped.
    pub(crate) fn open(&self, includer: &str, name: &str) -> Result<&Source, Problem> {
        let places = [name.to_owned(), format!("{name}.gz")]
            .map(|name| [Path::new(includer).with_file_name("").join(&name), name.into()]);
        let Some(path) = places.iter().flatten().find(|path| path.is_file()) else {
            let message = format!("cannot find the included file {}", Problem::quote(name));
            return Err(Problem::error("unreadable", message, "put it beside this file"));
        };
        if self.sources.len() == MAX_INCLUDES {
            return Err(Problem::limit("the number of includes", MAX_INCLUDES));
        }
        let bytes = read_bytes(path, self.bytes_left.get()).map_err(|problem| match problem.code {
            "limit" => Problem::limit(
                "the size of this file with all that it includes, in MiB,",
                (Source::MAX_BYTES >> 20) as usize,
            ),
            _ => problem.in_file(path.display()),
        })?;
        self.bytes_left.set(self.bytes_left.get() - bytes.len() as u64);
        Ok(self.sources.alloc(Source::from_bytes(&path.display().to_string(), bytes)?))
    }
}

pub(crate) fn is_same_file(a: &str, b: &str) -> bool {
    let place = |name: &str| Path::new(name).canonicalize().ok();
    Path::new(a).file_name() == Path::new(b).file_name() && place(a).is_some_and(|a| Some(a) == place(b))
}

/// The error for includes that would never end.
pub(crate) fn included_by_itself(name: &str) -> Problem {
    Problem::error("limit", format!("the includes form a loop through {}", Problem::quote(name)), "remove one of them")
}

/// Whether a path is a file that starts with this text.
pub(crate) fn opens_with(path: &Path, signature: &str) -> bool {
    let mut start = vec![0; signature.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == signature.as_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    #[test]
    fn size_limit_holds_for_the_sum_of_included_files() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("part"), [b'#'; 3000]).unwrap();
        let (includer, includes) =
            (folder.path().join("main"), Includes { sources: Arena::new(), bytes_left: Cell::new(7000) });
        let outcomes =
            [(); 3].map(|()| includes.open(includer.to_str().unwrap(), "part").err().map(|problem| problem.code));
        assert_eq!(outcomes, [None, None, Some("limit")]);
    }

    #[test]
    fn size_limit_holds_before_and_after_decompression() {
        let folder = tempfile::tempdir().unwrap();
        let (plain, packed) = (folder.path().join("plain"), folder.path().join("packed"));
        std::fs::write(&plain, [b'#'; 5000]).unwrap();
        let mut encoder = flate2::write::GzEncoder::new(File::create(&packed).unwrap(), flate2::Compression::fast());
        encoder.write_all(&[b'#'; 5000]).unwrap();
        encoder.finish().unwrap();
        for path in [plain, packed] {
            assert_eq!(read_bytes(&path, 5000).unwrap().len(), 5000);
            assert_eq!(read_bytes(&path, 4999).unwrap_err().code, "limit");
        }
    }
}
