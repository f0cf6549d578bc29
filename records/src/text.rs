//! Reads a text file in any usual encoding, with any line ends.

use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::dialect::Dialect;
use crate::error::FileError;
use crate::units::Units;

const MAX_FILE_BYTES: u64 = 1 << 30;

/// Reads files, and collects the warnings about them.
#[derive(Default)]
pub struct Reader<'a> {
    pub(crate) dialect: Option<&'a Dialect>,
    /// If set, the next read takes these bytes and does not open its file.
    next_bytes: Option<Vec<u8>>,
    /// The warnings so far. Each names its file.
    pub warnings: Vec<String>,
}

/// Reads a whole file. Refuses one larger than 1 GiB.
pub fn read_bytes(file: &Path) -> Result<Vec<u8>, FileError> {
    let unreadable = |error| FileError::new(file, format!("cannot be read: {error}"));
    let (opened, mut bytes) = (std::fs::File::open(file).map_err(unreadable)?, Vec::new());
    // Cap the bytes read as well as checking the file's size, because a pipe reports no size.
    let fits = opened.metadata().map_err(unreadable)?.len() <= MAX_FILE_BYTES
        && opened.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64
            <= MAX_FILE_BYTES;
    if fits { Ok(bytes) } else { Err(FileError::new(file, "is larger than the limit of 1 GiB")) }
}

impl<'a> Reader<'a> {
    /// A reader that applies the user's `--column` and `--encoding` options, if there are any.
    pub fn new(dialect: Option<&'a Dialect>) -> Self {
        Self { dialect, next_bytes: None, warnings: Vec::new() }
    }

    /// Makes the next read take these bytes. The file's name then serves only in messages.
    pub fn with_bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.next_bytes = Some(bytes.to_vec());
        self
    }

    pub(crate) fn units(&self) -> Units {
        self.dialect.map(|dialect| dialect.units).unwrap_or_default()
    }

    pub(crate) fn warn(&mut self, warning: FileError) {
        self.warnings.push(warning.to_string());
    }

    /// The file's text, without a byte-order mark and with `\n` ending its lines.
    pub fn text(&mut self, file: &Path) -> Result<String, FileError> {
        let bytes = self.next_bytes.take().map_or_else(|| read_bytes(file), Ok)?;
        self.decode(file, &bytes)
    }

    /// As [`Reader::text`], for bytes that are already in memory.
    pub fn decode(&mut self, file: &Path, bytes: &[u8]) -> Result<String, FileError> {
        let known = Encoding::for_bom(bytes).or_else(|| {
            Some((detect_unicode(bytes).or(self.dialect.and_then(|dialect| dialect.encoding))?, 0))
        });
        let (encoding, mark_length) = known.unwrap_or_else(|| (guess_code_page(bytes), 0));
        let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
        // DOS ends a file with Ctrl-Z.
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
        if is_damaged || text.contains('\0') {
            let cause = match bytes.starts_with(b"PK") {
                true => "is a workbook or an archive, not text; save it as CSV",
                false => "is not a text file, or is damaged; save it as UTF-8",
            };
            return Err(FileError::new(file, cause));
        }
        if known.is_none() {
            let cause = format!(
                "is not UTF-8 and was read as {}; if names look wrong, give --encoding",
                encoding.name()
            );
            self.warn(FileError::new(file, cause));
        }
        Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
    }
}

/// Guesses a legacy encoding from the first 1,000 lines that are not ASCII.
fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let non_ascii = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    for line in non_ascii.take(1_000) {
        detector.feed(line, false);
    }
    detector.feed(b"\n", true);
    detector.guess(None, Utf8Detection::Deny)
}

/// Detects UTF-16 or UTF-8 in text without a byte-order mark.
fn detect_unicode(bytes: &[u8]) -> Option<&'static Encoding> {
    // In UTF-16, every other byte of mostly Latin text is zero.
    let start = &bytes[..bytes.len().min(1024)];
    let zeros_from = |first: usize| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros_from(1) > start.len() / 4 {
        Some(UTF_16LE)
    } else if zeros_from(0) > start.len() / 4 {
        Some(UTF_16BE)
    } else {
        str::from_utf8(bytes).is_ok().then_some(UTF_8)
    }
}
