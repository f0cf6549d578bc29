//! Files that are not CSV tables with a header. Each is rewritten as one, and then read as any other.

mod devices;
mod json_lines;
mod plain;
mod rewritten;

use std::path::Path;

use self::rewritten::Rewritten;
use crate::column::{ROUND, TIME};
use crate::error::FileError;
use crate::header::{Header, Schema};
use crate::text::Reader;

/// Finds the header, in the text or in a rewriting of it as a table. With `--rate-hz`, it need not have
/// times.
pub(crate) fn find(
    file: &Path,
    text: &str,
    schema: Schema,
    reader: &mut Reader,
) -> Result<(Header, Option<Rewritten>), FileError> {
    let required: Vec<_> = schema.required.iter().copied().filter(|&column| column != TIME).collect();
    let optional = [schema.optional, &[ROUND]].concat();
    let without_times = Schema { required: &required, optional: &optional, ..schema };
    let (dialect, has_rate) = (reader.dialect, reader.units().rate_hz.is_some());
    let header_of = |text: &str| match Header::find(file, text, schema, dialect) {
        Err(_) if has_rate => Header::find(file, text, without_times, dialect),
        found => found,
    };
    if let Some(rewritten) = of_known_format(text, schema) {
        let lacks_times = !has_rate && Header::find(file, &rewritten.text, without_times, dialect).is_ok();
        let no_times = || FileError::new(file, "has no times; give its rounds per second with --rate-hz");
        let header =
            header_of(&rewritten.text).map_err(|error| if lacks_times { no_times() } else { error })?;
        return Ok((header, Some(rewritten)));
    }
    header_of(text).map(|header| (header, None)).or_else(|error| {
        let found = |rewritten: Rewritten| Some((header_of(&rewritten.text).ok()?, rewritten));
        let (header, rewritten) = guesses(text, schema).find_map(found).ok_or(error)?;
        reader
            .warnings
            .extend(rewritten.assumption.iter().map(|cause| FileError::new(file, cause).to_string()));
        Ok((header, Some(rewritten)))
    })
}

/// The rewriting of a device's output or of JSON Lines. None for any other text.
fn of_known_format(text: &str, schema: Schema) -> Option<Rewritten> {
    json_lines::rewrite(text).or_else(|| devices::rewrite(text, schema))
}

/// The rewritings of a text in which no header was found, the likeliest first.
fn guesses(text: &str, schema: Schema) -> impl Iterator<Item = Rewritten> {
    [plain::spaced, plain::headerless].into_iter().filter_map(move |rewrite| rewrite(text, schema))
}
