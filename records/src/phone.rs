//! The folders that the phone apps Sensor Logger and phyphox export: one table for each sensor.

use std::path::{Path, PathBuf};

use glam::DVec3;

use crate::column::{ACCELERATION, ANGULAR_RATE, Column, MAGNETIC, TIME, normalise};
use crate::error::FileError;
use crate::table::Table;
use crate::text::Reader;

/// A sensor's readings in time order.
pub(crate) struct Series(pub(crate) Vec<(f64, DVec3)>);

impl Series {
    /// Linear interpolation, which holds the first and the last value.
    pub(crate) fn at(&self, time_s: f64) -> DVec3 {
        let next = self.0.partition_point(|&(then_s, _)| then_s < time_s);
        let ((before_s, before), (after_s, after)) =
            (self.0[next.saturating_sub(1)], self.0[next.min(self.0.len() - 1)]);
        if after_s > before_s {
            before.lerp(after, (time_s - before_s) / (after_s - before_s))
        } else {
            after
        }
    }
}

/// A phone's sensors, with x toward its top, y to the left and z out of its screen.
pub(crate) struct Sensors {
    /// The specific force, which points up at rest.
    pub(crate) acceleration: Series,
    pub(crate) angular_rate: Series,
    pub(crate) magnetic: Option<Series>,
}

struct Export<'a> {
    folder: &'a Path,
    /// Each table's normalised name, and its path.
    tables: Vec<(String, PathBuf)>,
}

pub(crate) fn read(folder: &Path, reader: &mut Reader) -> Result<Sensors, FileError> {
    let entries =
        folder.read_dir().map_err(|error| FileError::new(folder, format!("cannot be read: {error}")))?;
    let named = |path: PathBuf| Some((normalise(path.file_name()?.to_str()?), path));
    let export =
        Export { folder, tables: entries.flatten().filter_map(|entry| named(entry.path())).collect() };

    // Sensor Logger's Accelerometer.csv is without gravity, which it writes to Gravity.csv.
    let mut acceleration = match export.series("TotalAcceleration", ACCELERATION, reader)? {
        Some(total) => total,
        None => {
            let mut acceleration = export.required("Accelerometer", ACCELERATION, reader)?;
            if let Some(gravity) =
                export.series("Gravity", ACCELERATION, reader)?.filter(|_| export.path("Metadata").is_some())
            {
                acceleration.0.iter_mut().for_each(|(time_s, force)| *force += gravity.at(*time_s));
            }
            acceleration
        }
    };
    if export.has_ios_signs(reader)? {
        acceleration.0.iter_mut().for_each(|(_, force)| *force = -*force);
    }
    Ok(Sensors {
        acceleration,
        angular_rate: export.required("Gyroscope", ANGULAR_RATE, reader)?,
        magnetic: export.series("Magnetometer", MAGNETIC, reader)?,
    })
}

impl Export<'_> {
    fn path(&self, name: &str) -> Option<&Path> {
        let name = normalise(name) + "csv";
        self.tables.iter().find(|(other, _)| *other == name).map(|(_, path)| &**path)
    }

    /// On iOS, Sensor Logger negates accelerations unless its setting "Standardise Units & Frames" is on.
    fn has_ios_signs(&self, reader: &mut Reader) -> Result<bool, FileError> {
        let Some(file) = self.path("Metadata") else { return Ok(false) };
        let text = reader.text(file)?.to_lowercase();
        let mut rows = crate::header::records(&text, b',').map(|(record, _)| record);
        let Some((names, values)) = rows.next().zip(rows.next()) else { return Ok(false) };
        let is = |name, value| names.iter().zip(&values).any(|pair| pair == (name, value));
        Ok(is("platform", "ios") && !is("standardisation", "true"))
    }

    fn required(&self, name: &str, axes: [Column; 3], reader: &mut Reader) -> Result<Series, FileError> {
        let cause = || format!("has no {name}.csv, as an export of Sensor Logger or phyphox does");
        self.series(name, axes, reader)?.ok_or_else(|| FileError::new(self.folder, cause()))
    }

    /// One sensor's table. None if it is missing, or empty as that of a sensor that was off.
    fn series(
        &self,
        name: &str,
        axes: [Column; 3],
        reader: &mut Reader,
    ) -> Result<Option<Series>, FileError> {
        let Some(file) = self.path(name).filter(|file| file.metadata().is_ok_and(|it| it.len() > 0)) else {
            return Ok(None);
        };
        let [x, y, z] = [0, 1, 2].map(|axis| axes[axis].or_bare_axis(axis));
        let table = Table::open_log(file, &[TIME, x, y, z], &[], reader)?;
        let mut readings = Vec::new();
        table.read_log(reader, |row| {
            // Both apps give the phone's own axes: x to the right, y toward the top, and z out of the screen.
            readings.push((row.number(TIME)?, DVec3::new(row.number(y)?, -row.number(x)?, row.number(z)?)));
            Ok(())
        })?;
        readings.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        Ok(Some(Series(readings)))
    }
}
