//! `logs.json`: which of the logs in a folder the last run wrote. An earlier run may have left others.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::FileError;
use crate::output::Output;
use crate::text::read_bytes;

const FILE: &str = "logs.json";
const VERSION: u32 = 1;
const RADIO_LOGS: [&str; 3] = ["ranges.csv", "tdoa.csv", "rssi.csv"];

#[derive(Deserialize, Serialize)]
struct Listing {
    version: u32,
    #[serde(default)]
    logs: Vec<String>,
}

/// Adds the list of the radio logs that are among the output's files.
pub fn list(output: &mut Output) -> Result<(), FileError> {
    let logs = RADIO_LOGS.into_iter().filter(|name| output.has(name)).map(String::from).collect();
    output.add(FILE, format!("{}\n", serde_json::json!(Listing { version: VERSION, logs })).as_bytes())
}

/// The radio logs in a folder: those of its last run, or all if it has no list.
pub fn find(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let (file, mut names) = (folder.join(FILE), RADIO_LOGS.to_vec());
    if file.exists() {
        let listing: Listing =
            serde_json::from_slice(&read_bytes(&file)?).map_err(|cause| FileError::new(&file, cause))?;
        if listing.version > VERSION {
            return Err(FileError::new(&file, "is from a newer wavewalk; name the logs one by one"));
        }
        names.retain(|name| listing.logs.iter().any(|listed| listed == name));
    }
    let logs: Vec<_> = names.into_iter().map(|name| folder.join(name)).filter(|log| log.exists()).collect();
    match logs.is_empty() {
        true => Err(FileError::new(folder, "has none of ranges.csv, tdoa.csv and rssi.csv")),
        false => Ok(logs),
    }
}
