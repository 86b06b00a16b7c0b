//! Users' text: reading it in the encodings people save, and pointing at places in it.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};

/// The largest file that is read whole.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// A named text: a file, or an argument of a command.
#[derive(Debug)]
pub struct Source {
    pub name: Cow<'static, str>,
    pub text: String,
    line_starts: OnceLock<Vec<u32>>,
}

impl Source {
    pub fn new(name: impl Into<Cow<'static, str>>, text: impl Into<String>) -> Arc<Source> {
        Arc::new(Source { name: name.into(), text: text.into(), line_starts: OnceLock::new() })
    }

    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Arc<Source>> {
        let from_stdin = path == Path::new("-");
        let name = if from_stdin { "<stdin>".to_owned() } else { path.display().to_string() };
        let unreadable = |why: &dyn fmt::Display| Error::message(format!("cannot read {name}: {why}"));
        let too_large = || unreadable(&format!("it is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20));
        let reader: Box<dyn Read> = if from_stdin {
            // A second reader would take the input's end for an empty file.
            static IS_TAKEN: AtomicBool = AtomicBool::new(false);
            if IS_TAKEN.swap(true, Ordering::Relaxed) {
                return Err(unreadable(&"it can hold only one of the inputs; name a file for the other"));
            }
            Box::new(std::io::stdin())
        } else {
            let file = std::fs::File::open(path).map_err(|error| unreadable(&error))?;
            if file.metadata().is_ok_and(|about| about.len() > MAX_FILE_BYTES) {
                return Err(too_large());
            }
            Box::new(file)
        };
        let mut bytes = Vec::new();
        reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| unreadable(&error))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(too_large());
        }
        Ok(Source::new(name, decode(bytes)))
    }

    pub fn place(self: &Arc<Self>, span: Span) -> Place {
        Place { source: Arc::clone(self), span }
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            std::iter::once(0).chain(self.text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect()
        })
    }

    /// Counted from 1.
    pub fn line(&self, number: usize) -> Option<&str> {
        self.text[*self.line_starts().get(number.checked_sub(1)?)? as usize..].lines().next()
    }

    /// The line number of a byte offset, counted from 1, and the offset at which that line starts.
    fn line_of(&self, offset: u32) -> (usize, usize) {
        let starts = self.line_starts();
        let line = starts.partition_point(|&start| start <= offset);
        (line, starts[line - 1] as usize)
    }
}

/// The byte order of UTF-16 text, from its byte-order mark or the zero half of an ASCII first character.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Utf16 {
    Little,
    Big,
}

impl Utf16 {
    pub fn detect(start: &[u8]) -> Option<Utf16> {
        match start {
            [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => Some(Utf16::Little),
            [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => Some(Utf16::Big),
            _ => None,
        }
    }

    pub fn unit(self, pair: [u8; 2]) -> u16 {
        if self == Utf16::Little { u16::from_le_bytes(pair) } else { u16::from_be_bytes(pair) }
    }
}

/// Decodes UTF-8 or UTF-16, reads stray bytes as Latin-1, drops a byte-order mark and makes all line ends `\n`.
pub fn decode(bytes: Vec<u8>) -> String {
    let mut text = match Utf16::detect(&bytes) {
        Some(order) => {
            let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| order.unit([pair[0], pair[1]])).collect();
            String::from_utf16_lossy(&units)
        }
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            let mut text = String::new();
            for chunk in error.as_bytes().utf8_chunks() {
                text.push_str(chunk.valid());
                text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
            }
            text
        }),
    };
    if text.starts_with('\u{FEFF}') {
        text.remove(0);
    }
    if memchr::memchr(b'\r', text.as_bytes()).is_some() { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// A range of bytes in a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// A span together with its source. Displays as `file:line`.
#[derive(Clone, Debug)]
pub struct Place {
    pub source: Arc<Source>,
    pub span: Span,
}

impl Place {
    pub fn line(&self) -> usize {
        self.source.line_of(self.span.start).0
    }

    /// Counted in characters, from 1.
    pub fn column(&self) -> usize {
        let line_start = self.source.line_of(self.span.start).1;
        self.source.text[line_start..self.span.start as usize].chars().count() + 1
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.span.start as usize..self.span.end as usize]
    }

    /// The text on one line, cut short if it is long.
    pub fn excerpt(&self) -> String {
        const LONGEST: usize = 200;
        let words = self.text().split_whitespace().flat_map(|word| std::iter::once(' ').chain(word.chars()));
        let mut letters = words.skip(1);
        let mut line: String = letters.by_ref().take(LONGEST).collect();
        if letters.next().is_some() {
            line.push('…');
        }
        line
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn saved_forms_decode_alike() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let forms = [
            "a é\nb".as_bytes().to_vec(),
            "\u{FEFF}a é\r\nb".as_bytes().to_vec(),
            b"a \xE9\rb".to_vec(),
            utf16("\u{FEFF}a é\r\nb", u16::to_le_bytes),
            utf16("\u{FEFF}a é\nb", u16::to_be_bytes),
            utf16("a é\nb", u16::to_le_bytes),
        ];
        for form in forms {
            assert_eq!(decode(form), "a é\nb");
        }
    }

    #[test]
    fn places_count_lines_and_characters() {
        let place = Source::new("t", "x\né y  z").place(Span::new(5, 9));
        assert_eq!((place.line(), place.column(), place.excerpt().as_str()), (2, 3, "y z"));
    }
}
