//! The lines that UWB modules print on a serial port. `docs/logs.md` shows each format.

use std::collections::HashSet;
use std::sync::LazyLock;

use regex_lite::Regex;

use super::rewritten::{Rewritten, numbered_lines};
use crate::column::{ID, RANGE, ROUND};
use crate::header::Schema;

/// A text is a device's output if one of this many first lines has a range. A boot log may come before it.
const LINES_TESTED: usize = 300;

struct Format {
    /// Matches one range, with the groups `id` and `range`, and optionally `rssi` and the anchor's `x`, `y`
    /// and `z`.
    range: Regex,
    /// Matches in each line that is meant to have a range. Such a line without one is damaged.
    meant: Regex,
    /// Matches where a round begins. None if the device does not say.
    round: Option<Regex>,
    range_header: &'static str,
}

fn regex(pattern: &str) -> Regex {
    Regex::new(&pattern.replace('#', r"-?\d+(?:\.\d+)?")).expect("the patterns are valid")
}

static FORMATS: LazyLock<[Format; 4]> = LazyLock::new(|| {
    let format = |range, meant, round: Option<&str>, range_header| Format {
        range: regex(range),
        meant: regex(meant),
        round: round.map(regex),
        range_header,
    };
    [
        // The DWM1001's shell commands `les` and `lec`, which print two decimals.
        format(
            r"\b(?<id>[0-9A-F]{4})\[(?<x>#),(?<y>#),(?<z>#)\]=(?<range>-?\d+\.\d\d)",
            r"[0-9A-F]{4}\[",
            Some(r"\]="),
            "range_m",
        ),
        format(
            r"AN\d+,(?<id>[0-9A-F]{4}),(?<x>#),(?<y>#),(?<z>#),(?<range>-?\d+\.\d\d)",
            r"DIST,[1-9]",
            Some("DIST,"),
            "range_m",
        ),
        // The command-line firmware of Qorvo's DW3000 and QM33 kits.
        format(
            r#"mac_address=(?<id>\w+), *status="SUCCESS", *distance\[cm\]=(?<range>#)(?:[^\]]|\]=)*?(?:RSSI\[dBm\]=(?<rssi>#)(?:[^\]]|\]=)*?)?\](?:[;}\s]|$)"#,
            r#"status="SUCCESS""#,
            Some("SESSION_INFO_NTF"),
            "range_cm",
        ),
        // The ranging examples of the arduino-dw1000 library, and of those derived from it.
        format(
            r"(?i)from: *(?<id>\w+)\s+(?:range|distance): *(?<range>#) *m\b(?:\s+RX power: *(?<rssi>#) *dBm)?",
            r"(?i)from:",
            None,
            "range_m",
        ),
    ]
});

/// A time that a terminal or a script put before the line: a date, a time of day, or a number.
static STAMP: LazyLock<Regex> = LazyLock::new(|| {
    regex(r"^\[? *((?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?|#)(?:[\],;\s]|: )")
});

/// The ranges of a device's output, or the anchors that it lists if the schema is that of anchors.
pub(super) fn rewrite(text: &str, schema: Schema) -> Option<Rewritten> {
    let first = numbered_lines(text).take(LINES_TESTED);
    // Plain tables have none of these marks, and need not wait for the patterns to compile.
    first.clone().find(|(line, _)| ["]=", "DIST,", "rom:"].iter().any(|mark| line.contains(mark)))?;
    let format = FORMATS.iter().find(|format| first.clone().any(|(line, _)| format.range.is_match(line)))?;
    if schema.required.contains(&ID) {
        return format.range.capture_names().any(|name| name == Some("x")).then(|| anchors(text, format));
    }
    (schema.required.contains(&RANGE)).then(|| ranges(text, format))
}

fn anchors(text: &str, format: &Format) -> Rewritten {
    let (mut table, mut seen) = (Rewritten::new(&["id", "x", "y", "z"]), HashSet::new());
    for (line, number) in numbered_lines(text) {
        for found in format.range.captures_iter(line) {
            let cells = ["id", "x", "y", "z"].map(|name| found.name(name).map_or("", |group| group.as_str()));
            if seen.insert(cells) {
                table.push(&cells, number);
            }
        }
    }
    table
}

fn ranges(text: &str, format: &Format) -> Rewritten {
    let stamp = |line| Some(STAMP.captures(line)?.get(1)?.as_str());
    let has_stamps = numbered_lines(text)
        .filter(|(line, _)| format.meant.is_match(line))
        .take(LINES_TESTED)
        .any(|(line, _)| stamp(line).is_some())
        || numbered_lines(text)
            .take(LINES_TESTED)
            .any(|(line, _)| format.begins_round(line) && stamp(line).is_some());
    let time_header = if has_stamps { "time" } else { "" };
    let round_header = if format.round.is_some() { ROUND.name } else { "" };
    let mut table = Rewritten::new(&[time_header, round_header, "anchor", format.range_header, "rssi_dbm"]);
    let (mut round, mut time) = (-1, "");
    for (line, number) in numbered_lines(text) {
        round += i64::from(format.begins_round(line));
        time = stamp(line).unwrap_or(time);
        let count = table.lines.len();
        for found in format.range.captures_iter(line) {
            let [id, range, rssi] =
                ["id", "range", "rssi"].map(|name| found.name(name).map_or("", |group| group.as_str()));
            table.push(&[time, &round.max(0).to_string(), id, range, rssi], number);
        }
        if table.lines.len() == count && format.meant.is_match(line) {
            table.damaged.push(number);
        }
    }
    table
}

impl Format {
    fn begins_round(&self, line: &str) -> bool {
        self.round.as_ref().is_some_and(|round| round.is_match(line))
    }
}
