//! The receivers on made-up paths, against their data sheets' figures and closed forms.

use std::f64::consts::PI;

use glam::Vec3;
use wavewalk_noise::{Purpose, Stream, moments};
use wavewalk_radio::uwb::Receiver;
use wavewalk_radio::{Narrowband, Standard, Uwb};
use wavewalk_raytrace::{LIGHT_M_PER_NS, Path};

/// A path that arrives at this level from a radio of 0 dBm.
fn path(delay_ns: f64, level_dbm: f64, phase_rad: f64) -> Path {
    Path {
        length_m: delay_ns * LIGHT_M_PER_NS,
        delay_ns,
        gain: 10_f64.powf(level_dbm / 20.0) as f32,
        phase_rad: phase_rad as f32,
        departure: Vec3::X,
        arrival: Vec3::NEG_X,
        ..Path::default()
    }
}

fn uwb() -> Uwb {
    Uwb { power_dbm: 0.0, ..Uwb::default() }
}

fn stream() -> Stream {
    Stream::new(1, Purpose::Reception, [0, 0])
}

#[test]
fn a_lone_pulse_is_timed_exactly_wherever_the_taps_fall() {
    let mut stream = stream();
    for (channel, level_dbm) in [(2, -60.0), (5, -100.0), (7, -80.0)] {
        let quiet = Uwb { channel, noise_figure_db: -100.0, jitter_ns: 0.0, ..uwb() };
        for _ in 0..100 {
            let flight_ns =
                quiet.receive(&[path(33.3, level_dbm, 1.0)], Some(&mut stream)).unwrap().flight_ns;
            assert!(
                (flight_ns - 33.3).abs() < if channel == 7 { 0.05 } else { 0.002 },
                "{flight_ns} on channel {channel}"
            );
        }
    }
}

#[test]
fn a_first_path_counts_only_within_the_window_and_above_the_noise() {
    let timed_ns = |radio: &Uwb, first_dbm, echo_dbm| {
        radio
            .receive(&[path(20.0, first_dbm, 0.0), path(35.0, echo_dbm, 2.0)], None)
            .unwrap()
            .flight_ns
            .round()
    };
    assert_eq!(timed_ns(&uwb(), -92.0, -70.0), 20.0);
    assert_eq!(timed_ns(&uwb(), -96.0, -70.0), 35.0);
    // kTF over 1,008 symbols is −132.1 dBm, and the threshold is 16 dB above that.
    assert_eq!(timed_ns(&uwb(), -115.0, -104.0), 20.0);
    assert_eq!(timed_ns(&uwb(), -117.0, -104.0), 35.0);
    // A sixteenth of the preamble gathers 13 dB less.
    assert_eq!(timed_ns(&Uwb { preamble: 64, ..uwb() }, -106.0, -100.0), 35.0);
    assert_eq!(timed_ns(&Uwb { receiver: Receiver::Ideal, ..uwb() }, -150.0, -70.0), 20.0);
}

#[test]
fn levels_are_true_when_weak_and_saturate_near_minus_79() {
    let read = |level_dbm| uwb().receive(&[path(20.0, level_dbm, 0.0)], None).unwrap();
    assert!((read(-100.0).rssi_dbm + 100.0).abs() < 0.1 && (read(-100.0).first_path_dbm + 100.0).abs() < 0.2);
    assert!((read(-88.0).rssi_dbm + 88.0).abs() < 0.6);
    assert!([-65.0, -40.0].iter().all(|&level_dbm| (read(level_dbm).rssi_dbm + 79.0).abs() < 0.6));

    let reception = read(-85.0);
    let diagnostics = reception.diagnostics.unwrap();
    let squares: f64 = diagnostics.first_path_amplitudes.iter().map(|amplitude| amplitude * amplitude).sum();
    let by_the_manual =
        10.0 * (squares / f64::from(diagnostics.accumulator.symbols).powi(2)).log10() - 121.74;
    assert!((by_the_manual - reception.first_path_dbm).abs() < 1e-9);
}

#[test]
fn uncorrected_bias_follows_the_table() {
    for (prf_mhz, level_dbm, bias_m) in
        [(64, -61.0, -0.110), (64, -78.0, 0.0105), (16, -85.0, 0.065), (16, -103.0, 0.112)]
    {
        let flight_ns = Uwb { prf_mhz, correct_bias: false, ..uwb() }
            .receive(&[path(20.0, level_dbm, 0.0)], None)
            .unwrap()
            .flight_ns;
        assert!(((flight_ns - 20.0) * LIGHT_M_PER_NS - bias_m).abs() < 5e-4);
    }
}

#[test]
fn frames_are_lost_around_the_sensitivity() {
    let mut stream = stream();
    let mut heard = |level_dbm| {
        (0..1000)
            .filter(|_| uwb().receive(&[path(20.0, level_dbm, 0.0)], Some(&mut stream)).is_some())
            .count()
    };
    assert_eq!((heard(-99.0), heard(-113.0)), (1000, 0));
    assert!((870..930).contains(&heard(-106.0)));
}

#[test]
fn a_weak_signal_scatters_more() {
    let mut stream = stream();
    let mut scatter_ns = |level_dbm| {
        let radio = Uwb { jitter_ns: 0.0, sensitivity_dbm: Some(-130.0), ..uwb() };
        let flights_ns =
            (0..1000).filter_map(|_| radio.receive(&[path(20.0, level_dbm, 0.0)], Some(&mut stream)));
        moments(&flights_ns.map(|reception| reception.flight_ns).collect::<Vec<_>>()).1
    };
    // Ten decibels are a factor of √10.
    assert!((scatter_ns(-108.0) / scatter_ns(-98.0) / 10_f64.sqrt() - 1.0).abs() < 0.15);
}

#[test]
fn frame_times_match_sums_worked_by_hand() {
    // (1024 + 64)·1017.63 + 21·8205.13 + (96 + 48)·8205.13 ns, and likewise with two blocks.
    assert!((uwb().frame_time(12).total_s() - 2_461_027.9e-9).abs() < 1e-9);
    let fast = Uwb { prf_mhz: 16, preamble: 128, data_rate_kbps: 6800, ..uwb() };
    assert!((fast.frame_time(50).total_s() - 220_258.8e-9).abs() < 1e-9);
}

fn narrowband(fields: &str) -> Narrowband {
    ron::from_str(&format!("#![enable(implicit_some)] (frequency_ghz: 2.44, {fields})")).unwrap()
}

#[test]
fn two_rays_fade_by_channel_as_their_closed_form() {
    let paths = [path(10.0, -60.0, 0.3), path(27.0, -63.0, -1.1)];
    let ble = narrowband("standard: ble, step_db: 0");
    assert_eq!([0, 1, 2, 3].map(|packet| ble.channel_ghz(packet)), [2.402, 2.426, 2.48, 2.402]);
    let (first, second) = (1e-6, 10_f64.powf(-6.3));
    for channel_ghz in [2.402, 2.426, 2.48] {
        let power = first
            + second
            + 2.0 * (first * second).sqrt() * (1.4 + 2.0 * PI * (channel_ghz - 2.44) * 17.0).cos();
        let expected_dbm = 10.0 * power.log10() - 20.0 * (channel_ghz / 2.44).log10();
        assert!((ble.receive(&paths, (2.44, channel_ghz), None).unwrap() - expected_dbm).abs() < 1e-4);
    }
    let mean_dbm = narrowband("level: local_mean, step_db: 0").receive(&paths, (2.44, 2.44), None).unwrap();
    assert!((mean_dbm - 10.0 * (first + second).log10()).abs() < 1e-4);
}

#[test]
fn a_wide_channel_averages_a_null_away_and_readings_are_rounded() {
    let paths = [path(10.0, -60.0, 0.0), path(60.0, -60.0, PI)];
    assert_eq!(narrowband("standard: zigbee").receive(&paths, (2.44, 2.44), None), None);
    assert_eq!(narrowband("standard: wifi").receive(&paths, (2.44, 2.44), None), Some(-57.0));
    assert_eq!(
        ["Wi-Fi 5", "ble", "table"].map(Standard::suggested_by),
        [Some(Standard::Wifi), Some(Standard::Ble), None]
    );
}
