//! Each tag's steps.

use std::collections::BTreeMap;

use rayon::prelude::*;
use wavewalk_paths::Carried;
use wavewalk_records::{FileError, Inertial, Name, Rows, TextCell};
use wavewalk_tracking::inertial::{Hand, LONGEST_GAP_S, Odometry, foot_steps, hand_steps};

use super::{Streams, by_tag};
use crate::Observer;

pub(super) fn odometries(
    streams: &Streams,
    observer: &dyn Observer,
) -> Result<BTreeMap<Name, Odometry>, FileError> {
    let Some((readings, file)) = streams.inertial else { return Ok(BTreeMap::new()) };
    let sensor = streams.sensor;
    let of_tag = |(tag, readings): (Name, Vec<&Inertial>)| {
        let about = |cause: String| FileError::new(file, format!("the sensor of {tag:?} {cause}"));
        let gaps: Vec<_> =
            readings.windows(2).filter(|pair| pair[1].time_s - pair[0].time_s > LONGEST_GAP_S).collect();
        if 2 * gaps.len() > readings.len() {
            return Err(about("has fewer than ten readings a second; are its times in seconds?".into()));
        }
        if let Some([before, after]) = gaps.first() {
            let span = format!("from {:.3} s to {:.3} s", before.time_s, after.time_s);
            observer.warn(
                &about(format!("has a gap {span}, of {} in all; the way gone in a gap is lost", gaps.len()))
                    .to_string(),
            );
        }
        let odometry = match sensor.mount.unwrap_or(Carried::Foot) {
            Carried::Hand => {
                hand_steps(&readings, Hand { leg_m: sensor.leg_m, north_rad: sensor.north_deg.to_radians() })
            }
            Carried::Foot => foot_steps(&readings).ok_or_else(|| {
                about(
                    "never stands still, as a foot does at each step; if it is in a hand, give --mount hand"
                        .into(),
                )
            })?,
        };
        let walked_m: f64 = odometry.steps.iter().map(|step| step.displacement.length()).sum();
        if sensor.mount != Some(Carried::Hand) && walked_m < 0.3 * odometry.steps.len() as f64
            || odometry.steps.is_empty()
        {
            observer
                .warn(&about("shows no walking; if it is in a hand, give --mount hand".into()).to_string());
        }
        Ok((tag, odometry))
    };
    by_tag(readings, |own| &own.tag).into_par_iter().map(of_tag).collect()
}

/// `steps.csv`.
pub(super) fn table(odometries: &BTreeMap<Name, Odometry>) -> Rows {
    let mut rows = Rows::under("time_s,tag,length_m,heading_deg,speed_m_per_s,rise_m");
    for (tag, step) in odometries.iter().flat_map(|(tag, own)| own.steps.iter().map(move |step| (tag, step)))
    {
        let way = step.displacement.truncate();
        rows.number::<6>(step.end_s)
            .text(&TextCell::new(tag))
            .number::<4>(way.length())
            .number::<2>(way.to_angle().to_degrees());
        rows.number::<3>(way.length() / (step.end_s - step.start_s)).number::<3>(step.displacement.z).end();
    }
    rows
}
