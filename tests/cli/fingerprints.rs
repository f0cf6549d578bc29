//! `map`, tours, and tracking by levels.

use std::fs;

use glam::DVec2;

use crate::support::{Folder, Row, TWO_ROOMS, in_project, two_rooms_with};

const BLE: &str = "radios: {\"ble\": Narrowband(frequency_ghz: 2.4)}";

fn place(row: &Row) -> DVec2 {
    DVec2::new(row.number("x"), row.number("y"))
}

fn level_dbm(folder: &Folder, at: (f64, f64), anchor: &str) -> f64 {
    folder.table("fingerprints.csv").iter().find(|row| place(row) == at.into()).unwrap().number(anchor)
}

#[test]
fn a_map_has_the_models_levels_where_one_can_stand() {
    let scene = TWO_ROOMS
        .replace("        solids:", "        rooms: [(name: \"Lab\", at: (6, 3))],\n        solids:");
    let folder = Folder::new().with("scene.ron", &scene.replace("    walks:", &format!("{BLE}, walks:")));
    let free_space_dbm = |offset: DVec2| -40.0 - 20.0 * offset.extend(1.0).length().log10();
    folder.run("map scene.ron --model free-space");
    assert!((level_dbm(&folder, (1.25, 4.25), "A2") - free_space_dbm(DVec2::new(6.25, 0.25))).abs() < 0.01);
    folder.run("map scene.ron");
    assert!(folder.text("fingerprints.csv").starts_with("x,y,z,room,A0,A1,A2\n"));
    assert!((level_dbm(&folder, (5.25, 4.25), "A2") - free_space_dbm(DVec2::new(2.25, 0.25))).abs() < 0.01);

    // Round the wall's free end, at 0.194 dB a degree, which is less than its 15 dB.
    let (anchor, end, point) = (DVec2::new(7.5, 4.5), DVec2::new(4.0, 5.0), DVec2::new(1.25, 4.25));
    let turn_deg = (end - anchor).angle_to(point - end).abs().to_degrees();
    let round_dbm =
        free_space_dbm(DVec2::X * (anchor.distance(end) + end.distance(point))) - 0.194 * turn_deg;
    assert!((level_dbm(&folder, point.into(), "A2") - round_dbm).abs() < 0.03);

    let rows = folder.table("fingerprints.csv");
    assert_eq!(rows.len(), 16 * 10 - 2);
    assert!(rows.iter().all(|row| (row.text("room") == "Lab") == (row.number("x") > 4.0)));
}

#[test]
fn calibration_finds_the_offset_and_a_survey_is_blended_in_nearby() {
    let folder = two_rooms_with(BLE);
    folder.run("map scene.ron");
    let [west_dbm, east_dbm] = [(0.75, 4.25), (7.25, 2.25)].map(|at| level_dbm(&folder, at, "A1"));
    let folder = folder
        .with(
            "spots.csv",
            &format!(
                "anchor,x,y,z,rssi_dbm\nA1,0.75,4.25,1.2,{}\nA1,7.25,2.25,1.2,{}\nB,1,1,1,-50\n",
                west_dbm - 6.0,
                east_dbm - 8.0
            ),
        )
        .with("survey.csv", &format!("x,y,A1,A2\n7.25,2.25,{},100\n", east_dbm + 3.0));
    assert!(
        folder.run("map scene.ron --calibrate spots.csv").stderr.contains("\"B\" is not among the anchors")
    );
    assert!((level_dbm(&folder, (0.75, 4.25), "A1") - (west_dbm - 7.0)).abs() < 0.02);
    folder.run("map scene.ron --calibrate spots.csv --survey survey.csv");
    assert!((level_dbm(&folder, (0.75, 4.25), "A1") - (west_dbm - 7.0)).abs() < 0.02);
    assert!((level_dbm(&folder, (7.25, 2.25), "A1") - (east_dbm + 1.0)).abs() < 0.02);
}

#[test]
fn a_surveyed_database_with_not_heard_marks_tracks_without_a_scene() {
    let folder = Folder::new()
        .with(
            "survey.csv",
            "x,y,a,b,c,remarks\n0,0,-40,100,-70,checked\n0,0,-44,,-70\n5,0,-110,-45,NaN\n0,5,-70,-72,-41\n",
        )
        .with(
            "rssi.csv",
            "time_s,tag,anchor,rssi_dbm\n0,T,a,-42\n0,T,b,100\n1,T,b,-47\n1,T,d,-30\n2,T,c,-44\n2,T,a,-69\n",
        );
    let warnings = folder.run("track --fingerprints survey.csv --rssi rssi.csv --tracker nearest").stderr;
    assert!(
        warnings.contains("rssi.csv:5: the anchor \"d\" is not in the map")
            && warnings.contains("rssi.csv:3:"),
        "{warnings}"
    );
    let places: Vec<_> = folder.table("tracks.csv").iter().map(|row| place(row).to_array()).collect();
    assert_eq!(places, [[0.0, 0.0], [5.0, 0.0], [0.0, 5.0]]);
    assert_eq!(folder.attempt("track --fingerprints survey.csv --rssi rssi.csv --tracker hybrid").code, 2);
}

/// The office's inner walls along y = 4.7 m and x = 6.2 m, and the doors in the first.
fn crosses_an_office_wall(step: &[DVec2]) -> bool {
    let meeting = |axis: usize, at: f64| {
        ((step[0][axis] - at) * (step[1][axis] - at) < 0.0)
            .then(|| step[0].lerp(step[1], (at - step[0][axis]) / (step[1][axis] - step[0][axis])))
    };
    let is_door = |x: f64| [1.9, 4.6, 7.2, 10.6, 12.8].iter().any(|start| (*start..start + 0.9).contains(&x));
    meeting(1, 4.7).is_some_and(|at| !is_door(at.x))
        || [3.1, 6.2, 9.2, 12.3].iter().any(|&x| meeting(0, x).is_some_and(|at| at.y < 4.7))
}

#[test]
fn neither_a_tour_nor_its_viterbi_track_crosses_a_wall() {
    let radio = "radios: {\"ble\": Narrowband(frequency_ghz: 2.44, sigma_db: 10, packet_rate_hz: 2)}, fingerprinting: (lag_s: 4),\n    anchors:";
    let folder = Folder::new().with(
        "scene.ron",
        &fs::read_to_string(in_project("scenes/office.ron")).unwrap().replace("anchors:", radio),
    );
    for (seed, grid_m) in [(1, 0.5), (2, 0.5), (3, 2.0)] {
        let finished =
            folder.run(&format!("run scene.ron --stream-model dominant-path --seed {seed} --grid {grid_m}"));
        assert!(finished.stderr.contains("flatters") && folder.text("report.html").contains("flatters"));
        let tour: Vec<_> = folder.table("truth.csv").iter().map(place).collect();
        let track: Vec<_> = folder
            .table("tracks.csv")
            .iter()
            .filter(|row| row.text("tracker") == "viterbi")
            .map(place)
            .collect();
        for course in [tour, track] {
            assert!(course.iter().any(|at| at.y < 4.7) && course.iter().any(|at| at.y > 6.7));
            assert!(!course.windows(2).any(crosses_an_office_wall), "seed {seed}");
        }
    }
}

#[test]
fn a_run_on_levels_is_repeated_by_track_and_does_not_flatter_by_default() {
    let folder = two_rooms_with(BLE);
    assert_eq!(folder.run("run scene.ron --out first --threads 1").stderr, "");
    folder.run("track scene.ron --rssi first/rssi.csv --fingerprints first/fingerprints.csv");
    assert!(folder.text("tracks.csv") == fs::read_to_string(folder.path("first/tracks.csv")).unwrap());
}

#[test]
fn a_room_that_no_door_reaches_is_reported() {
    let folder = Folder::new().with("scene.ron", &TWO_ROOMS.replace("Door", "Window"));
    assert!(folder.run("map scene.ron").stderr.contains("no door reaches R"));
}

/// A released format must open for ever: add files here, and never edit one.
#[test]
fn fingerprints_of_version_one_open() {
    let folder = Folder::new()
        .with_copy("scene.ron", &in_project("tests/released/scene_v1_fingerprints.ron"))
        .with_copy("map.csv", &in_project("tests/released/fingerprints_v1.csv"))
        .with("rssi.csv", "time_s,tag,anchor,rssi_dbm\n0,T,=A1,-48\n");
    folder.run("track scene.ron --rssi rssi.csv --fingerprints map.csv --tracker viterbi");
    assert_eq!(place(&folder.table("tracks.csv")[0]), DVec2::new(0.75, 0.25));
}
