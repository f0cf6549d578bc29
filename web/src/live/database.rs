//! Opens the history (the SQLite database of measurements and positions), and migrates its schema.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};
use wavewalk_records::FileError;

/// SQLite's `application_id`, which marks a database as wavewalk's: "wwlk" in ASCII.
const APPLICATION_ID: i64 = 0x7777_6c6b;
/// Migration `n` brings the schema from version `n` to `n + 1`. Append new ones, and never edit one.
const MIGRATIONS: [&str; 1] = [include_str!("schema_v1.sql")];
/// How long to wait for another connection's lock.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
/// SQLite pages are small, because a commit may write one page per tag. `synchronous = FULL` syncs the
/// write-ahead log before a commit returns.
/// On macOS, only `fullfsync` makes a sync reach the disk. It covers checkpoints too.
const PRAGMAS: &str = "PRAGMA page_size = 2048; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; \
    PRAGMA fullfsync = ON; \
    PRAGMA wal_autocheckpoint = 10000; PRAGMA journal_size_limit = 67108864; PRAGMA cache_size = -16384;";

/// Opens the only writing connection. The returned lock file keeps other servers out while it is held.
pub(super) fn open(file: &Path) -> Result<(Connection, File), FileError> {
    let unusable = |cause: &dyn std::fmt::Display| {
        FileError::new(file, format!("cannot be used as the history: {cause}"))
    };
    file.parent().map_or(Ok(()), fs::create_dir_all).map_err(|error| unusable(&error))?;
    let mut connection = Connection::open(file).map_err(|error| unusable(&error))?;
    let version =
        schema_version(&connection).map_err(|error| unusable(&error))?.map_err(|cause| unusable(&cause))?;
    let lock = File::create(file.with_added_extension("lock")).map_err(|error| unusable(&error))?;
    lock.try_lock().map_err(|_| unusable(&"another server is using it; give this one its own --database"))?;
    migrate(&mut connection, version).map_err(|error| unusable(&error))?;
    Ok((connection, lock))
}

/// The database's schema version, or why it is unusable. Writes nothing, as the file may
/// be another program's.
fn schema_version(connection: &Connection) -> rusqlite::Result<Result<usize, String>> {
    connection.busy_timeout(BUSY_TIMEOUT)?;
    let number = |query: &str| connection.query_row(query, [], |row| row.get::<_, i64>(0));
    let (id, version) = (number("PRAGMA application_id")?, number("PRAGMA user_version")?);
    Ok(match usize::try_from(version) {
        _ if number("SELECT count(*) FROM sqlite_schema")? == 0 => Ok(0),
        _ if id != APPLICATION_ID => Err("it is another program's database".into()),
        Ok(version) if version <= MIGRATIONS.len() => Ok(version),
        _ => Err(format!("it has version {version}, and this wavewalk reads up to {}", MIGRATIONS.len())),
    })
}

fn migrate(connection: &mut Connection, version: usize) -> rusqlite::Result<()> {
    connection.execute_batch(PRAGMAS)?;
    for (migration, new_version) in MIGRATIONS.iter().zip(1..).skip(version) {
        let transaction = connection.transaction()?;
        transaction.execute_batch(&format!(
            "{migration} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {new_version};"
        ))?;
        transaction.commit()?;
    }
    Ok(())
}

/// Opens a reading connection. With a write-ahead log, readers do not block the writer.
pub(super) fn open_read_only(file: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    Ok(connection)
}
