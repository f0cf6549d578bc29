//! Checks a scene's radios and sections of settings against their ranges.

use wavewalk_building::{Place, Problems};
use wavewalk_radio::uwb::CHANNELS;
use wavewalk_radio::{Antenna, Narrowband, Pattern, Radio, Uwb};
use wavewalk_raytrace::Limits;

use super::Scene;

const FREQUENCY_GHZ: (f64, f64) = (0.001, 1000.0);
const LEVEL_DBM: (f64, f64) = (-200.0, 100.0);
pub(super) const OFFSET_DB: (f64, f64) = (-100.0, 100.0);
const ANTENNA_DELAY_NS: (f64, f64) = (-1e4, 1e4);
/// Paths are traced once, so a channel must be near the frequency at which they are.
const CHANNEL_SPREAD: f64 = 0.15;

/// A field, its value unless it is left out, its range and its unit.
type Bounded = (&'static str, Option<f64>, (f64, f64), &'static str);

fn review(problems: &mut Problems, place: &Place, fields: &[Bounded]) {
    for &(field, value, range, unit) in fields {
        if let Some(value) = value {
            problems.within(place.field(field), value, range, unit);
        }
    }
}

fn review_choice(problems: &mut Problems, place: &Place, (field, value): (&'static str, u32), known: &[u32]) {
    if !known.contains(&value) {
        let known: Vec<_> = known.iter().map(u32::to_string).collect();
        problems
            .error(place.field(field), format!("there is no {field} {value} (known: {})", known.join(", ")));
    }
}

pub(super) fn review_clock(
    problems: &mut Problems,
    place: &Place,
    drift_ppm: Option<f64>,
    antenna_delay_ns: Option<f64>,
) {
    review(
        problems,
        place,
        &[
            ("drift_ppm", drift_ppm, (-1e4, 1e4), "ppm"),
            ("antenna_delay_ns", antenna_delay_ns, ANTENNA_DELAY_NS, "ns"),
        ],
    );
}

pub(super) fn review_antenna(problems: &mut Problems, place: &Place, antenna: &Antenna) {
    for (field, angle_deg) in
        [("azimuth_deg", antenna.azimuth_deg), ("tilt_deg", antenna.tilt_deg), ("roll_deg", antenna.roll_deg)]
    {
        problems.within(place.field(field), angle_deg.into(), (-360.0, 360.0), "degrees");
    }
    let (gains, rows) = (place.field("gains_dbi"), &antenna.gains_dbi);
    match antenna.pattern {
        Pattern::Table if rows.is_empty() || rows.iter().any(Vec::is_empty) => {
            problems.error(gains.clone(), "a table needs at least one row, and a gain in each")
        }
        Pattern::Table => {}
        _ if !rows.is_empty() => problems.error(gains.clone(), "the gains count only with pattern: table"),
        _ => {}
    }
    rows.iter()
        .flatten()
        .all(|&gain_dbi| problems.within(gains.clone(), gain_dbi.into(), (-200.0, 60.0), "dBi"));
}

fn review_uwb(problems: &mut Problems, place: &Place, uwb: &Uwb) {
    review_choice(problems, place, ("channel", uwb.channel), &CHANNELS.map(|(channel, ..)| channel));
    review_choice(problems, place, ("prf_mhz", uwb.prf_mhz), &[16, 64]);
    review_choice(problems, place, ("data_rate_kbps", uwb.data_rate_kbps), &[110, 850, 6800]);
    let fields = [
        ("frequency_ghz", uwb.frequency_ghz, FREQUENCY_GHZ, "GHz"),
        ("bandwidth_mhz", uwb.bandwidth_mhz, (120.0, 1400.0), "MHz"),
        ("power_dbm", Some(uwb.power_dbm), (-100.0, 100.0), "dBm"),
        ("preamble", Some(uwb.preamble.into()), (16.0, 4096.0), "symbols"),
        ("sensitivity_dbm", uwb.sensitivity_dbm, LEVEL_DBM, "dBm"),
        ("noise_figure_db", Some(uwb.noise_figure_db), (-100.0, 100.0), "dB"),
        ("threshold_db", Some(uwb.threshold_db), (0.0, 100.0), "dB"),
        ("window_db", Some(uwb.window_db), (0.0, 75.0), "dB"),
        ("jitter_ns", Some(uwb.jitter_ns), (0.0, 100.0), "ns"),
        ("saturation_dbm", Some(uwb.saturation_dbm), LEVEL_DBM, "dBm"),
        ("level_constant_db", uwb.level_constant_db, (50.0, 200.0), "dB"),
        ("rssi_offset_db", Some(uwb.rssi_offset_db), OFFSET_DB, "dB"),
        ("first_path_offset_db", Some(uwb.first_path_offset_db), OFFSET_DB, "dB"),
        ("full_scale", Some(uwb.full_scale), (1.0, 1e12), ""),
    ];
    review(problems, place, &fields);
}

fn review_narrowband(problems: &mut Problems, place: &Place, radio: &Narrowband) {
    let fields = [
        ("frequency_ghz", Some(radio.frequency_ghz), FREQUENCY_GHZ, "GHz"),
        ("power_dbm", Some(radio.power_dbm), (-100.0, 100.0), "dBm"),
        ("bandwidth_mhz", radio.bandwidth_mhz, (0.0, 320.0), "MHz"),
        ("sensitivity_dbm", radio.sensitivity_dbm, LEVEL_DBM, "dBm"),
        ("sigma_db", Some(radio.sigma_db), (0.0, 100.0), "dB"),
        ("step_db", Some(radio.step_db), (0.0, 100.0), "dB"),
        ("packet_rate_hz", Some(radio.packet_rate_hz), (0.001, 1e4), "Hz"),
    ];
    review(problems, place, &fields);
    for (index, channel_ghz) in radio.channels_ghz.iter().enumerate() {
        if !(-CHANNEL_SPREAD..=CHANNEL_SPREAD).contains(&(channel_ghz / radio.frequency_ghz - 1.0)) {
            let cause =
                format!("{channel_ghz} GHz is too far from frequency_ghz; give each band a radio of its own");
            problems.error(place.field("channels_ghz").index(index), cause);
        }
    }
}

impl Scene {
    pub(super) fn review_radios(&self, problems: &mut Problems) {
        for (name, radio) in &self.radios {
            let place = Place::of("radios").key(name);
            match radio {
                Radio::Uwb(uwb) => review_uwb(problems, &place, uwb),
                Radio::Narrowband(narrowband) => review_narrowband(problems, &place, narrowband),
            }
        }
    }

    fn review_fingerprinting(&self, problems: &mut Problems) {
        let own = self.fingerprinting;
        let fields = [
            ("window_s", Some(own.window_s), (0.01, 60.0), "s"),
            ("strongest", Some(own.strongest as f64), (1.0, 1e4), ""),
            ("sigma_db", Some(own.sigma_db), (0.1, 100.0), "dB"),
            ("max_speed_m_per_s", Some(own.max_speed_m_per_s), (0.01, 50.0), "m/s"),
            ("usual_speed_m_per_s", Some(own.usual_speed_m_per_s), (0.0, 50.0), "m/s"),
            ("paths", Some(own.paths as f64), (1.0, 1e7), ""),
            ("start_circles", Some(own.start_circles.into()), (0.0, 100.0), ""),
            ("circle_step_m", Some(own.circle_step_m), (0.01, 100.0), "m"),
            ("lag_s", Some(own.lag_s), (0.0, 1e5), "s"),
        ];
        review(problems, &Place::of("fingerprinting"), &fields);
        review(
            problems,
            &Place::of("map"),
            &[
                ("grid_m", Some(self.map.grid_m), (0.05, 100.0), "m"),
                ("offset_db", Some(self.map.offset_db), OFFSET_DB, "dB"),
            ],
        );
        for (name, &loss_db) in &self.map.losses_db {
            let place = Place::of("map").field("losses_db").key(name);
            problems.within(place.clone(), loss_db, (0.0, 200.0), "dB");
            if !self.building.constructions.contains_key(name) && self.building.medium(name).is_none() {
                problems.error(
                    place,
                    wavewalk_building::unknown_name(
                        "construction",
                        name,
                        self.building.constructions.keys().map(String::as_str),
                    ),
                );
            }
        }
    }

    fn review_inertial(&self, problems: &mut Problems) {
        let own = self.inertial;
        let mut fields = vec![
            ("rate_hz", Some(own.rate_hz), (20.0, 2000.0), "Hz"),
            ("offset_s", Some(own.offset_s), (-1e6, 1e6), "s"),
            ("scale_error", own.scale_error, (0.0, 0.3), ""),
            ("disturbance_ut", own.disturbance_ut, (0.0, 100.0), "µT"),
            ("north_deg", Some(own.north_deg), (-360.0, 360.0), "degrees"),
            ("leg_m", Some(own.leg_m), (0.2, 2.0), "m"),
        ];
        for (field, pair) in [("noise", own.noise), ("bias", own.bias), ("range", own.range)] {
            fields.extend(
                [pair.map(|own| own.0), pair.map(|own| own.1)].map(|value| (field, value, (0.0, 1e4), "")),
            );
        }
        review(problems, &Place::of("inertial"), &fields);
        review(
            problems,
            &Place::of("particle"),
            &[("count", Some(self.particle.count as f64), (10.0, 1e6), "")],
        );
    }

    pub(super) fn review_settings(&self, problems: &mut Problems) {
        self.review_inertial(problems);
        self.review_fingerprinting(problems);
        review_antenna(problems, &Place::of("antennas").field("anchor"), &self.antennas.anchor);
        review_antenna(problems, &Place::of("antennas").field("tag"), &self.antennas.tag);
        let Self { tracing, ranging, clocks, tracking, .. } = self;
        let interactions = (0.0, Limits::MOST_INTERACTIONS.into());
        let tracing = [
            ("max_interactions", Some(tracing.max_interactions.into()), interactions, ""),
            ("max_reflections", Some(tracing.max_reflections.into()), interactions, ""),
            ("max_diffractions", Some(tracing.max_diffractions.into()), (0.0, 1.0), ""),
            ("max_loss_db", Some(tracing.max_loss_db), (1.0, 300.0), "dB"),
            ("channel_spacing_m", tracing.channel_spacing_m, (0.001, 2.0), "m"),
        ];
        let ranging = [
            ("slot_ms", Some(ranging.slot_ms), (0.001, 1e6), "ms"),
            ("rate_hz", Some(ranging.rate_hz), (0.001, 1e4), "Hz"),
            ("turnaround_us", Some(ranging.turnaround_us), (1.0, 1e6), "µs"),
            ("extra_bytes", Some(ranging.extra_bytes.into()), (0.0, 999.0), ""),
            ("tags", ranging.tags.map(|tags| tags as f64), (1.0, 1e4), ""),
            ("duration_s", ranging.duration_s, (0.001, 1e6), "s"),
            ("sigma_m", ranging.sigma_m, (0.0, 100.0), "m"),
        ];
        let clocks = [
            ("drift_ppm", Some(clocks.drift_ppm), (0.0, 1e4), "ppm"),
            ("tick_ps", Some(clocks.tick_ps), (0.1, 1e5), "ps"),
            ("bits", Some(clocks.bits.into()), (16.0, 44.0), ""),
            ("send_step_ticks", Some(clocks.send_step_ticks.into()), (1.0, 65_536.0), ""),
            ("antenna_delay_ns", Some(clocks.antenna_delay_ns), ANTENNA_DELAY_NS, "ns"),
            ("offset_sigma_ppm", Some(clocks.offset_sigma_ppm), (0.0, 100.0), "ppm"),
            ("sync_ms", Some(clocks.sync_ms), (1.0, 1e5), "ms"),
            ("sync_sigma_ns", Some(clocks.sync_sigma_ns), (0.0, 100.0), "ns"),
        ];
        let tracking = [
            ("agility_m_per_s", Some(tracking.agility_m_per_s), (1e-6, 1000.0), "m/s"),
            ("range_sigma_m", Some(tracking.range_sigma_m), (1e-4, 100.0), "m"),
            ("gate_sigmas", Some(tracking.gate_sigmas), (1.0, 1e6), ""),
            ("plain_range_sigma_m", Some(tracking.plain_range_sigma_m), (1e-4, 100.0), "m"),
        ];
        for (section, fields) in
            [("tracing", &tracing[..]), ("ranging", &ranging), ("clocks", &clocks), ("tracking", &tracking)]
        {
            review(problems, &Place::of(section), fields);
        }
    }
}
