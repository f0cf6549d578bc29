//! Logs as modules and phones write them, with their stray lines, units and clocks.

use std::f64::consts::TAU;

use glam::{DVec3, dvec3};

use crate::support::Folder;

const ANCHORS: [(&str, [f64; 3]); 4] = [
    ("1A01", [0.0, 0.0, 2.5]),
    ("0B02", [10.0, 0.0, 2.5]),
    ("1A03", [11.0, 8.0, 2.5]),
    ("1A04", [0.0, 7.0, 2.5]),
];

/// Forty rounds at 10 Hz. `part` writes one range from the anchor's id, its "x,y,z" and the range in metres,
/// and `round` writes a round from its number and its parts.
fn log(part: impl Fn(&str, String, f64) -> String, round: impl Fn(u32, Vec<String>) -> String) -> String {
    let rounds = (0..40).map(|number| {
        let tag = dvec3(3.0 + 0.1 * f64::from(number), 4.0, 1.2);
        let parts = ANCHORS.map(|(id, at @ [x, y, z])| {
            part(id, format!("{x:.2},{y:.2},{z:.2}"), (100.0 * tag.distance(DVec3::from(at))).round() / 100.0)
        });
        round(number, parts.into()) + "\n"
    });
    rounds.collect()
}

/// The log with one row for each range, after the time that `time` writes.
fn rows(time: impl Fn(u32) -> String, part: impl Fn(&str, f64) -> String) -> String {
    log(
        |id, _, range_m| part(id, range_m),
        |number, parts| parts.iter().map(|part| time(number) + part).collect::<Vec<_>>().join("\n"),
    )
}

fn seconds(number: u32) -> String {
    format!("{:.1},", f64::from(number) / 10.0)
}

fn plain_rows() -> String {
    rows(seconds, |id, range_m| format!("{id},{range_m}"))
}

/// `tracks.csv` and the warnings, or the error.
fn track(log: &str, flags: &str) -> Result<(String, String), String> {
    let anchors: String = ANCHORS.iter().map(|(id, [x, y, z])| format!("{id},{x},{y},{z}\n")).collect();
    let folder = Folder::new().with("anchors.csv", &format!("id,x,y,z\n{anchors}")).with("log.txt", log);
    let finished =
        folder.attempt(format!("track --anchors anchors.csv --ranges log.txt --tracker ekf {flags}").trim());
    if finished.code == 0 { Ok((folder.text("tracks.csv"), finished.stderr)) } else { Err(finished.stderr) }
}

#[test]
fn each_modules_output_gives_the_track_of_the_plain_table() {
    let (expected, warnings) = track(&format!("time_s,anchor,range_m\n{}", plain_rows()), "").unwrap();
    assert_eq!(warnings, "");
    let les = |id: &str, at, range_m: f64| format!("{id}[{at}]={range_m:.2}");
    let qorvo = |id: &str, _, range_m: f64| {
        format!(" [mac_address=0x{id}, status=\"SUCCESS\", distance[cm]={:.0}]", 100.0 * range_m)
    };
    let arduino = |id: &str, range_m| format!("from: {}\t Range: {range_m} m", id.trim_start_matches('0'));
    let logs = [
        (
            format!(
                "dwm> les\n{}",
                log(les, |_, parts| parts.join(" ") + " le_us=2600 est[3.00,4.00,1.20,90]")
            ),
            "--rate-hz 10",
        ),
        (log(les, |number, parts| format!("[{:.1}] {}", f64::from(number) / 10.0, parts.join(" "))), ""),
        (
            log(
                |id, at, range_m| format!("AN0,{id},{at},{range_m:.2}"),
                |_, parts| format!("DIST,4,{}", parts.join(",")),
            ),
            "--rate-hz 10",
        ),
        (
            log(qorvo, |_, parts| format!("SESSION_INFO_NTF: {{n_measurements=4\n{}}}", parts.join(";\n"))),
            "--rate-hz 10",
        ),
        (rows(|_| String::new(), arduino), "--rate-hz 10"),
        (rows(|number| format!("00:00:{:06.3} -> ", f64::from(number) / 10.0), arduino), ""),
        (
            log(
                |id, _, range_m| format!(r#"{{"A":"{id}","R":"{range_m}"}}"#),
                |_, parts| format!(r#"{{"links":[{}]}}"#, parts.join(",")),
            ),
            "--rate-hz 10",
        ),
        (
            rows(
                |number| format!(r#"{{"time_ms":{},"#, 100 * number),
                |id, range_m| format!(r#""anchor":"{id}","range":{range_m}}}"#),
            ),
            "",
        ),
        (plain_rows(), ""),
        (format!("# time anchor  range (m)\n{}", plain_rows().replace(',', "  ")), ""),
        (
            format!("anchor,range_m\n{}", rows(|_| String::new(), |id, range_m| format!("{id},{range_m}"))),
            "--rate-hz 10",
        ),
        (
            format!(
                "t,anchor,range_m\n{}",
                rows(
                    |number| format!("{},", 100 * number),
                    |id, range_m| format!("{id},{:.0}", 1e3 * range_m)
                )
            ),
            "--time-unit ms --range-unit mm",
        ),
        (
            format!(
                "time_s,anchor,range_m\n{}",
                rows(|number| format!("{},", number / 10), |id, range_m| format!("{id},{range_m}"))
            ),
            "",
        ),
        (
            format!(
                "time_s,anchor,range_m\nDW1000 init ok\n{}4.0,1A01,0\n4.0,0B",
                plain_rows().replacen("\n2.0", "\nrst:1,boot:2,a,b\n2.0", 1)
            ),
            "",
        ),
    ];
    for (log, flags) in logs {
        assert_eq!(track(&log, flags).map(|(tracks, _)| tracks).as_ref(), Ok(&expected), "{log}");
    }
}

#[test]
fn a_log_that_cannot_be_tracked_rightly_is_refused_with_its_remedy() {
    let in_cm = rows(seconds, |id, range_m| format!("{id},{:.0}", 100.0 * range_m));
    let in_ms = rows(|number| format!("{},", 100 * number), |id, range_m| format!("{id},{range_m}"));
    for (rows, remedy) in [
        (in_cm, "--range-unit cm"),
        (in_ms, "--time-unit ms"),
        (plain_rows().repeat(2), "log.txt:162: the time goes back"),
        (plain_rows().replace("1A03,", "1A03,x"), "and 39 more cannot be read"),
    ] {
        let refusal = track(&format!("time,anchor,range_m\n{rows}"), "").unwrap_err();
        assert!(refusal.contains(remedy), "{refusal}");
    }
}

#[test]
fn a_phones_export_gives_the_steps_of_the_same_walk_in_a_table() {
    // A walker bounces at 1.8 Hz and turns left, with the phone flat and its top forward.
    let table = |header: &str, row: &dyn Fn(f64, f64) -> String| {
        let rows = (0..500)
            .map(|sample| f64::from(sample) / 50.0)
            .map(|time_s| row(time_s, 2.0 * (TAU * 1.8 * time_s).sin()) + "\n");
        format!("{header}\n{}", rows.collect::<String>())
    };
    let logger =
        |z: &dyn Fn(f64) -> f64| table("time,z,y,x", &|time_s, bounce| format!("{time_s},{},0,0", z(bounce)));
    let phyphox = |name: &str, unit: &str, z: &dyn Fn(f64) -> f64| {
        let header = ["x", "y", "z"].map(|axis| format!("\"{name} {axis} ({unit})\"")).join(",");
        table(&format!("\"Time (s)\",{header}"), &|time_s, bounce| format!("{time_s},0,0,{}", z(bounce)))
    };
    let steps = |folder: Folder, imu: &str| {
        folder.run(&format!("track --imu {imu} --mount hand"));
        folder.text("steps.csv")
    };
    let plain = table("time_s,ax,ay,az,gx,gy,gz", &|time_s, bounce| {
        format!("{time_s},0,0,{},0,0,0.2", 9.81 + bounce)
    });
    let expected = steps(Folder::new().with("imu.csv", &plain), "imu.csv");
    assert!(expected.lines().count() > 15);
    let on_ios = Folder::new()
        .with("Metadata.csv", "version,platform,standardisation\n3,ios,false\n")
        .with("Accelerometer.csv", &logger(&|bounce| -bounce))
        .with("Gravity.csv", &logger(&|_| -9.81))
        .with("Gyroscope.csv", &logger(&|_| 0.2));
    assert_eq!(steps(on_ios, "."), expected);
    let of_phyphox = Folder::new()
        .with("Accelerometer.csv", &phyphox("Acceleration", "m/s^2", &|bounce| 9.81 + bounce))
        .with("Gyroscope.csv", &phyphox("Gyroscope", "rad/s", &|_| 0.2));
    assert_eq!(steps(of_phyphox, "."), expected);
}

#[test]
fn anchors_are_surveyed_from_the_ranges_between_them() {
    let points = [[0.0, 0.0], [12.0, 0.0], [13.0, 9.0], [-1.0, 8.0], [6.0, 4.0], [5.0, 11.0], [7.0, -2.0]];
    let at = |anchor: usize| dvec3(points[anchor][0], points[anchor][1], 2.0);
    let pairs = (0..7).flat_map(|b| (0..b).map(move |a| (a, b)));
    let ranges: String =
        pairs.map(|(a, b)| format!("A{a},A{b},{:.3}\n", at(a).distance(at(b)) + 0.8)).collect();
    let heights: String = (0..7).map(|anchor| format!("A{anchor},2\n")).collect();
    let folder = Folder::new()
        .with("heights.csv", &format!("id,z\n{heights}"))
        .with("between.csv", &format!("tag,anchor,range_m\n{ranges}"));
    folder.run("survey-anchors --anchors heights.csv --ranges between.csv");
    let rows = folder.table("anchors.csv");
    assert_eq!(rows.len(), 7);
    for (anchor, row) in rows.iter().enumerate() {
        assert!(dvec3(row.number("x"), row.number("y"), row.number("z")).distance(at(anchor)) < 0.01);
        assert!((row.number("range_offset_m") - 0.4).abs() < 0.01);
    }
}
