//! Reading lines from a stream, in any encoding that a file may have, without waiting for more than has come.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use crate::source::{MAX_FILE_BYTES, Utf16};

pub struct Line {
    /// Counted from 1.
    pub number: u64,
    /// `None` if it is longer than a whole file may be.
    pub bytes: Option<Vec<u8>>,
}

pub struct Lines {
    reader: BufReader<Box<dyn Read + Send>>,
    number: u64,
    follows_return: bool,
}

fn line_end(bytes: &[u8]) -> Option<usize> {
    memchr::memchr2(b'\n', b'\r', bytes)
}

impl Lines {
    pub fn open(path: &Path) -> io::Result<Lines> {
        let raw: Box<dyn Read + Send> =
            if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
        let mut reader = BufReader::with_capacity(1 << 16, raw);
        if let Some(order) = Utf16::detect(reader.fill_buf()?) {
            let encoding = if order == Utf16::Little { encoding_rs::UTF_16LE } else { encoding_rs::UTF_16BE };
            reader = BufReader::new(Box::new(
                encoding_rs_io::DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(reader),
            ));
        }
        Ok(Lines { reader, number: 0, follows_return: false })
    }

    /// The next line that is not blank, and further ones up to `most` as far as they have come. None at the end.
    pub fn chunk(&mut self, most: usize) -> io::Result<Vec<Line>> {
        let mut lines = Vec::new();
        while lines.is_empty() || (lines.len() < most && self.has_whole_line()) {
            let Some(line) = self.line()? else { break };
            let is_blank =
                |bytes: &Vec<u8>| bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes).trim_ascii().is_empty();
            lines.extend(Some(line).filter(|line| !line.bytes.as_ref().is_some_and(is_blank)));
        }
        Ok(lines)
    }

    fn has_whole_line(&self) -> bool {
        self.reader.buffer().get(1..).and_then(line_end).is_some()
    }

    fn line(&mut self) -> io::Result<Option<Line>> {
        if std::mem::take(&mut self.follows_return) && self.reader.fill_buf()?.starts_with(b"\n") {
            self.reader.consume(1);
        }
        let (mut bytes, mut is_whole) = (Some(Vec::new()), false);
        while !is_whole {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() && bytes.as_ref().is_some_and(Vec::is_empty) {
                return Ok(None);
            }
            let end = line_end(buffer);
            let part = &buffer[..end.unwrap_or(buffer.len())];
            bytes = bytes.filter(|bytes| (bytes.len() + part.len()) as u64 <= MAX_FILE_BYTES);
            bytes.iter_mut().for_each(|bytes| bytes.extend_from_slice(part));
            (is_whole, self.follows_return) =
                (end.is_some() || buffer.is_empty(), end.is_some_and(|end| buffer[end] == b'\r'));
            let used = part.len() + usize::from(end.is_some());
            self.reader.consume(used);
        }
        self.number += 1;
        Ok(Some(Line { number: self.number, bytes }))
    }
}
