//! A file's lines, and the table that they are rewritten as.

/// A file's content as a CSV table.
pub(crate) struct Rewritten {
    pub(crate) text: String,
    /// For each line of the text, the line of the file that it comes from.
    pub(crate) lines: Vec<u64>,
    /// The lines of the file that could not be read.
    pub(crate) damaged: Vec<u64>,
    /// What had to be assumed, for a warning.
    pub(crate) assumption: Option<String>,
}

impl Rewritten {
    pub(super) fn new(header: &[impl AsRef<str>]) -> Self {
        let mut table =
            Self { text: String::new(), lines: Vec::new(), damaged: Vec::new(), assumption: None };
        table.push(header, 1);
        table
    }

    pub(super) fn push(&mut self, cells: &[impl AsRef<str>], line: u64) {
        let quoted = |cell: &str| format!("\"{}\"", cell.replace('"', "\"\"").replace('\n', " "));
        self.text += &cells.iter().map(|cell| quoted(cell.as_ref())).collect::<Vec<_>>().join("\t");
        self.text.push('\n');
        self.lines.push(line);
    }
}

/// The lines that are not blank, each with its number.
pub(super) fn numbered_lines(text: &str) -> impl Iterator<Item = (&str, u64)> + Clone {
    text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty())
}
