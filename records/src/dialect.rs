//! The user's hints for reading tables: column names, units and the text encoding.

use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use encoding_rs::Encoding;

use crate::column::{ALL, normalise};
use crate::units::Units;

/// The `--column`, `--encoding` and unit options. They apply to all the files of one command.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// The `--column` options: each maps a header in the user's tables to one of wavewalk's columns.
    pub renamings: Vec<Renaming>,
    /// The encoding of files that are neither UTF-8 nor UTF-16.
    pub encoding: Option<&'static Encoding>,
    /// The units that replace those of the headers.
    pub units: Units,
}

/// One `--column NAME=HEADER`, as in `range_mm=Entfernung`.
#[derive(Clone, Debug)]
pub struct Renaming {
    /// The column's name in wavewalk, optionally with a unit.
    pub name: String,
    /// The column's header in the user's table.
    pub header: String,
    is_used: Arc<AtomicBool>,
}

impl Dialect {
    /// A dialect for a code page such as `windows-1251`, `cp1251`, `1251` or `gbk`.
    pub fn with_encoding(label: &str) -> Result<Self, &'static str> {
        let number = label.to_lowercase().replace("cp", "");
        let by_number = match &*number {
            "932" => "shift_jis".into(),
            "936" => "gbk".into(),
            "949" => "euc-kr".into(),
            "950" => "big5".into(),
            _ => format!("windows-{number}"),
        };
        let found = [label, &by_number]
            .into_iter()
            .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
        let encoding = found.ok_or("it must be a code page, such as windows-1251 or gbk")?;
        Ok(Self { encoding: Some(encoding), ..Self::default() })
    }

    /// The headers given with `--column` that have not appeared in any table read so far.
    pub fn unused_headers(&self) -> impl Iterator<Item = &str> {
        self.renamings
            .iter()
            .filter(|renaming| !renaming.is_used.load(Ordering::Relaxed))
            .map(|renaming| &*renaming.header)
    }
}

impl Renaming {
    /// Whether this renaming applies to a header. A match marks the renaming as used.
    pub(crate) fn applies_to(&self, header: &str) -> bool {
        let applies = normalise(header) == normalise(&self.header);
        self.is_used.fetch_or(applies, Ordering::Relaxed);
        applies
    }
}

impl FromStr for Renaming {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (left, right) =
            text.split_once('=').ok_or("it must be NAME=HEADER, as in range_mm=Entfernung")?;
        let is_column = |name: &str| ALL.iter().any(|column| column.match_header(name).is_some());
        let Some((name, header)) =
            [(left, right), (right, left)].into_iter().find(|(name, _)| is_column(name))
        else {
            return Err(format!(
                "{left:?} is no column; there are {}",
                ALL.map(|column| column.name).join(", ")
            ));
        };
        Ok(Self { name: name.into(), header: header.into(), is_used: Arc::default() })
    }
}
