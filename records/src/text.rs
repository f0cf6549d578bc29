//! Reads a text file in any usual encoding, with any line ends.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::FileError;

/// The file's text, without a byte-order mark and with `\n` ending its lines.
pub fn read_text(file: &Path, warnings: &mut Vec<String>) -> Result<String, FileError> {
    let bytes =
        std::fs::read(file).map_err(|error| FileError::new(file, format!("cannot be read: {error}")))?;
    let (encoding, mark_length) = Encoding::for_bom(&bytes).unwrap_or_else(|| (guess_encoding(&bytes), 0));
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
    if encoding == WINDOWS_1252 {
        let cause = "is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8";
        warnings.push(FileError::new(file, cause).to_string());
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, every other byte of mostly Latin text is zero.
    let start = &bytes[..bytes.len().min(1024)];
    let zeros_from = |first: usize| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros_from(1) > start.len() / 4 {
        UTF_16LE
    } else if zeros_from(0) > start.len() / 4 {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}
