//! IMU samples and their table, `imu.csv`.

use std::collections::BTreeMap;
use std::path::Path;

use glam::DVec3;

use crate::clock;
use crate::column::{ACCELERATION, ANGULAR_RATE, Column, MAGNETIC, TAG, TIME};
use crate::error::FileError;
use crate::phone::{self, Sensors};
use crate::records::{GRAVITY_M_PER_S2, Name, WithLine};
use crate::rows::{Rows, TextCell};
use crate::skipped::SkippedRows;
use crate::table::Table;
use crate::tags::{DEFAULT_TAG, Tags};
use crate::text::Reader;

/// The largest plausible angular rate: about 2,300°/s, just beyond the usual ±2,000°/s of MEMS gyroscopes.
const MAX_ANGULAR_RATE_RAD_PER_S: f64 = 40.0;

/// One IMU sample, in the body frame (the sensor's axes).
#[derive(Clone, Debug, PartialEq)]
pub struct ImuSample {
    /// The end of the sampling interval. The sample is the mean over that interval.
    pub time_s: f64,
    /// The tag that carries the IMU.
    pub tag: Name,
    /// The specific force in m/s², which points up at rest.
    pub acceleration: DVec3,
    /// The angular rate in rad/s.
    pub angular_rate: DVec3,
    /// The magnetic field in µT, if there is a magnetometer.
    pub magnetic: Option<DVec3>,
}

/// Reads `imu.csv` or a phone's export, sorted by time. Samples of a tag that share a timestamp are spread
/// evenly over the time since the previous timestamp.
pub fn read(file: &Path, reader: &mut Reader) -> Result<Vec<ImuSample>, FileError> {
    if file.is_dir() {
        return read_phone(file, reader);
    }
    let table = Table::open_log(
        file,
        &[&[TIME][..], &ACCELERATION, &ANGULAR_RATE].concat(),
        &[&[TAG][..], &MAGNETIC].concat(),
        reader,
    )?;
    let (mut tags, mut skipped, mut by_tag) =
        (Tags::new(&table), SkippedRows::default(), BTreeMap::<_, Vec<_>>::new());
    table.read_log(reader, |row| {
        let triad = |[x, y, z]: [Column; 3]| {
            let values = row.optional_number(x)?.zip(row.optional_number(y)?).zip(row.optional_number(z)?);
            Ok::<_, FileError>(values.map(|((x, y), z)| DVec3::new(x, y, z)))
        };
        let Some((acceleration, angular_rate)) = triad(ACCELERATION)?.zip(triad(ANGULAR_RATE)?) else {
            skipped.add(row, "an acceleration or an angular rate is empty".into());
            return Ok(());
        };
        let sample = ImuSample {
            time_s: row.number(TIME)?,
            tag: tags.of_row(row)?,
            acceleration,
            angular_rate,
            magnetic: triad(MAGNETIC)?,
        };
        by_tag.entry(sample.tag.clone()).or_default().push((sample, row.line));
        Ok(())
    })?;
    skipped.report(file, by_tag.is_empty(), reader)?;

    let mut all = Vec::new();
    for with_lines in by_tag.into_values() {
        let times_s: Vec<_> =
            with_lines.iter().map(|(sample, line): &WithLine<ImuSample>| (sample.time_s, *line)).collect();
        clock::refuse_reset(file, &times_s)?;
        let mut samples: Vec<_> = with_lines.into_iter().map(|(sample, _)| sample).collect();
        refuse_wrong_units(file, &samples)?;
        samples.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        samples.dedup();
        spread_shared_timestamps(&mut samples);
        all.extend(samples);
    }
    all.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    Ok(all)
}

/// The samples of a phone's export, at the times of its gyroscope.
fn read_phone(folder: &Path, reader: &mut Reader) -> Result<Vec<ImuSample>, FileError> {
    let Sensors { acceleration, angular_rate, magnetic } = phone::read(folder, reader)?;
    let tag = Name::from(DEFAULT_TAG);
    let samples = angular_rate.0.into_iter().map(|(time_s, angular_rate)| ImuSample {
        time_s,
        tag: tag.clone(),
        acceleration: acceleration.at(time_s),
        angular_rate,
        magnetic: magnetic.as_ref().map(|field| field.at(time_s)),
    });
    let mut samples: Vec<_> = samples.collect();
    refuse_wrong_units(folder, &samples)?;
    spread_shared_timestamps(&mut samples);
    Ok(samples)
}

/// Unit check: the 30th or the 50th percentile of the acceleration ‖a‖ must be near g, and the 98th
/// percentile of the angular rate ‖ω‖ within a gyroscope's range. The percentiles and bounds are heuristic.
fn refuse_wrong_units(file: &Path, samples: &[ImuSample]) -> Result<(), FileError> {
    let quantile = |norm: fn(&ImuSample) -> f64, probability: f64| {
        let mut norms: Vec<_> = samples.iter().map(norm).collect();
        let (_, value, _) =
            norms.select_nth_unstable_by((probability * samples.len() as f64) as usize, f64::total_cmp);
        *value
    };
    // A foot's swing raises the median, and a brisk walk's bounce lowers the 30th percentile.
    let [low, median] = [0.3, 0.5].map(|fraction| quantile(|sample| sample.acceleration.length(), fraction));
    let typical = [1.0, GRAVITY_M_PER_S2, 1e3].into_iter().find(|gravity| (low..=median).contains(gravity));
    let typical = typical.unwrap_or(if low < 7.0 && median >= 7.0 { median } else { low });
    let cause = match typical {
        0.8..1.25 => "they seem to be in g; name the unit in the header, as in \"ax (g)\"",
        800.0..1250.0 => "they seem to be in mg; name the unit in the header, as in \"ax (mg)\"",
        7.0..15.0 if quantile(|sample| sample.angular_rate.length(), 0.98) > MAX_ANGULAR_RATE_RAD_PER_S => {
            return Err(FileError::new(
                file,
                "the angular rates are too large for rad/s; name their unit in the header, as in \"gx (deg/s)\"",
            ));
        }
        7.0..15.0 => return Ok(()),
        _ => "they must be in m/s², with gravity left in",
    };
    Err(FileError::new(
        file,
        format!("the accelerations are about {typical:.2} m/s², and gravity is 9.81: {cause}"),
    ))
}

/// Gives distinct times to samples that a logger gave one shared timestamp. They are spaced evenly up to that
/// timestamp, and at most two mean sampling intervals apart.
fn spread_shared_timestamps(samples: &mut [ImuSample]) {
    let mean_interval_s = (samples[samples.len() - 1].time_s - samples[0].time_s) / samples.len() as f64;
    let mut last_s = f64::NEG_INFINITY;
    for batch in samples.chunk_by_mut(|a, b| a.time_s == b.time_s) {
        let (end_s, count) = (batch[0].time_s, batch.len() as f64);
        let step_s = ((end_s - last_s) / count).min(2.0 * mean_interval_s);
        batch
            .iter_mut()
            .rev()
            .zip(0..)
            .for_each(|(sample, earlier)| sample.time_s = end_s - step_s * f64::from(earlier));
        last_s = end_s;
    }
}

/// Formats `imu.csv`.
pub fn table(samples: &[ImuSample]) -> Rows {
    let has_magnetometer = samples.iter().any(|sample| sample.magnetic.is_some());
    let mut rows = Rows::with_header(if has_magnetometer {
        "time_s,ax,ay,az,gx,gy,gz,tag,mx,my,mz"
    } else {
        "time_s,ax,ay,az,gx,gy,gz,tag"
    });
    for sample in samples {
        [sample.acceleration, sample.angular_rate]
            .iter()
            .flat_map(DVec3::to_array)
            .fold(rows.number::<6>(sample.time_s), Rows::number::<6>);
        sample
            .magnetic
            .iter()
            .flat_map(DVec3::to_array)
            .fold(rows.text(&TextCell::new(&sample.tag)), Rows::number::<3>)
            .end();
    }
    rows
}
