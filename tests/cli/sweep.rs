//! `sweep` and `merge`.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{CHANNEL_2, Folder, Row, in_project, mean, standard_deviation, table, two_rooms_with};

const SWEEP: &str =
    "sweep scene.ron --vary slot_ms=30,60 --vary distance=straight,traced --vary noise=off,on --repeats 2";
const LAYOUT: &str = "id,x,y,z\nA0,0.5,4.5,2\nA1,3.5,0.5,2\nA2,7.5,4.5,2\nA3,7.5,0.5,2\n";

fn rooms() -> Folder {
    two_rooms_with(&format!("{CHANNEL_2}, tracing: (max_reflections: 2)")).with("layout.csv", LAYOUT)
}

fn row<'a>(rows: &'a [Row], cells: &[(&str, &str)]) -> &'a Row {
    rows.iter().find(|row| cells.iter().all(|(column, text)| row.text(column) == *text)).unwrap()
}

#[test]
fn a_case_gives_what_run_gives_with_its_settings() {
    let folder = rooms();
    folder.run("sweep scene.ron --vary channel=2,3 --vary slot_ms=30,60 --vary protocol=tdoa,double-sided --vary anchors=layout.csv --vary walks[T0].speed=1.4,0.7 --vary noise=off,on --tracker ekf --seed 7");
    let results = folder.table("results.csv");
    assert_eq!(results.len(), 32);
    let scene = fs::read_to_string(folder.path("scene.ron")).unwrap();
    let folder = folder
        .with("other.ron", &scene.replace("channel: 2", "channel: 3").replace("speed: 1.4", "speed: 0.7"));
    folder.run("run other.ron --slot-ms 60 --protocol double-sided --anchors layout.csv --seed 7");
    for column in ["mean_m", "p50_m", "p90_m", "p95_m", "max_m", "rmse_m"] {
        assert_eq!(results[31].number(column), folder.summary("ekf", column));
    }
}

#[test]
fn confidence_intervals_are_students_t_over_successive_seeds() {
    let folder = rooms();
    folder.run("sweep scene.ron --vary slot_ms=40 --repeats 3 --tracker ls");
    let result = &folder.table("results.csv")[0];
    let errors_m = [1, 2, 3].map(|seed| {
        folder.run(&format!("run scene.ron --slot-ms 40 --seed {seed}"));
        folder.summary("ls", "mean_m")
    });
    let (mean_m, sigma_m) = (mean(errors_m.into_iter()), standard_deviation(errors_m.into_iter()));
    assert!((result.number("mean_m") - mean_m).abs() < 2e-5);
    // The half-width is t × σ / √(n − 1), where t = 4.303 is the 97.5% quantile for two degrees of freedom.
    assert!((result.number("mean_ci95_m") - 4.303 * sigma_m / 2_f64.sqrt()).abs() < 1e-4);
}

#[test]
fn on_straight_distances_the_error_grows_with_the_slot() {
    let folder = rooms();
    folder.run("sweep scene.ron --vary slot_ms=15,30,60,90 --distance straight --noise off --tracker ls");
    let errors_m: Vec<_> = folder.table("results.csv").iter().map(|row| row.number("mean_m")).collect();
    assert!(errors_m.is_sorted() && (errors_m[2] / errors_m[1] - 2.0).abs() < 0.15, "{errors_m:?}");
}

#[test]
fn shards_merge_to_the_plain_results_and_missing_ones_are_named() {
    let folder = rooms();
    folder.run(SWEEP);
    folder.run(&format!("{SWEEP} --shard 2/3 --out a"));
    let refused = folder.attempt("merge --out a");
    assert!(
        refused.code == 1 && refused.stderr.contains("shards 1/3, 3/3 are missing"),
        "{}",
        refused.stderr
    );
    assert!(!folder.path("a/results.csv").exists());
    folder.run(&format!("{SWEEP} --shard 1/3 --out a"));
    folder.run(&format!("{SWEEP} --shard 3/3 --out b --threads 1"));
    assert!(folder.run("merge a b --out c").stdout.contains("Traced on the CPU."));
    assert_eq!(fs::read_to_string(folder.path("c/results.csv")).unwrap(), folder.text("results.csv"));

    folder.run(&format!("{SWEEP} --shard 3/3 --out b --seed 2"));
    assert!(folder.attempt("merge a b").stderr.contains("they differ in the seed"));
}

#[test]
fn a_killed_sweep_resumes_to_the_same_results() {
    let (folder, sweep) = (rooms(), SWEEP.replace("repeats 2", "repeats 12"));
    folder.run(&format!("{sweep} --out plain"));
    let mut child = Command::new(env!("CARGO_BIN_EXE_wavewalk"))
        .current_dir(folder.path(""))
        .args(sweep.split(' '))
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let journal = || {
        let entries = fs::read_dir(folder.path("wavewalk-out/sweep-state")).ok()?.flatten();
        let file =
            entries.filter_map(|entry| fs::read_dir(entry.path()).ok()).flatten().flatten().next()?.path();
        (fs::read_to_string(&file).ok()?.lines().count() > 2).then_some(file)
    };
    while journal().is_none() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    // Cut the journal's last line short, as a kill during a write would.
    let (file, text) = journal().map(|file| (file.clone(), fs::read(file).unwrap())).unwrap();
    fs::write(file, &text[..text.len() - 9]).unwrap();

    let resumed = folder.run(&sweep).stdout;
    assert!(resumed.contains("resumed") && !resumed.starts_with("0 runs"), "{resumed}");
    assert_eq!(fs::read_to_string(folder.path("plain/results.csv")).unwrap(), folder.text("results.csv"));
}

#[test]
fn changed_inputs_are_noticed_and_earlier_runs_are_kept() {
    let (folder, sweep) = (rooms(), "sweep scene.ron --vary anchors=layout.csv --vary slot_ms=50,90");
    folder.run(sweep);
    let before = folder.text("results.csv");
    let folder = folder.with("layout.csv", &LAYOUT.replace("3.5", "2.5"));
    let changed = folder.run(sweep);
    assert!(
        changed.stderr.contains("changed since the last sweep here (the file layout.csv)")
            && changed.stdout.starts_with("2 runs")
    );
    assert_ne!(folder.text("results.csv"), before);

    let folder = folder.with("layout.csv", &LAYOUT.replace('\n', "\r\n"));
    assert!(folder.run(sweep).stdout.starts_with("0 runs simulated, and 2 resumed"));
    assert_eq!(folder.text("results.csv"), before);
    assert!(
        folder.run(&format!("{sweep} --repeats 2")).stdout.starts_with("2 runs simulated, and 2 resumed")
    );
}

#[test]
fn a_wrong_case_is_refused_before_any_work() {
    let folder = rooms();
    for (vary, code, cause) in [
        ("slots=1,2", 2, "the nearest is \"slot_ms\" (known: slot_ms, speed, tags"),
        ("height=1,2", 2, "can mean storeys.height or walks.height"),
        ("slot_ms=20,fast", 2, "with slot_ms=fast: invalid type"),
        ("slot_ms=20,1", 1, "with slot_ms=1: scene.ron: ranging.slot_ms: a slot of 1 ms is too short"),
        ("channel=2,6", 2, "there is no channel 6"),
        ("noise=on,loud", 2, "on, off or a noise file"),
        ("tags=2,2", 2, "the value 2 twice"),
        ("anchors=layout.csv,none.csv", 1, "none.csv"),
    ] {
        let refused = folder.attempt(&format!("sweep scene.ron --vary {vary}"));
        assert!(refused.code == code && refused.stderr.contains(cause), "{vary}: {}", refused.stderr);
        assert!(!folder.path("wavewalk-out").exists());
    }
}

#[test]
fn any_setting_is_found_by_its_name() {
    let folder = rooms();
    let finished = folder.run("sweep scene.ron --tracker ls --noise off --vary constructions.wall[0][1]=0.05,0.2 --vary anchors.A1.position=(7.5,0.5,2.2),(7,1,2) --vary clocks.sync_ms=50,100");
    assert!(
        finished.stderr.contains("the key \"clocks.sync_ms\" changes no result")
            && finished.stderr.lines().count() == 1
    );
    let results = folder.table("results.csv");
    let mean_m = |wall, position| {
        row(&results, &[("constructions.wall[0][1]", wall), ("anchors.A1.position", position)])
            .number("mean_m")
    };
    assert!(mean_m("0.05", "(7,1,2)") < 0.6 * mean_m("0.2", "(7,1,2)"));
}

#[test]
fn an_rssi_case_gives_what_run_gives() {
    let folder =
        two_rooms_with("radios: {\"ble\": Narrowband(frequency_ghz: 2.44)}, tracing: (max_reflections: 1)");
    folder.run("sweep scene.ron --vary grid=0.5,1 --vary ble.sigma_db=1,9 --tracker viterbi");
    folder.run("run scene.ron --grid 1");
    assert_eq!(folder.table("results.csv")[2].number("mean_m"), folder.summary("viterbi", "mean_m"));
}

/// A released format must open for ever: add files here, and never edit one.
#[test]
fn studies_and_states_of_every_released_version_open() {
    let (folder, released) = (Folder::new(), in_project("tests/released/sweep_v1"));
    let journals = "sweep-state/1dc216948d831365";
    fs::create_dir_all(folder.path(journals)).unwrap();
    let files = ["study.ron", "scene.ron", "sweep-state/current.json", &format!("{journals}/runs-a.jsonl")];
    let folder = files.iter().fold(folder, |folder, name| folder.with_copy(name, &released.join(name)));
    let interval = |file: &std::path::Path| table(file)[1].text("p90_ci95_m").to_owned();
    let then = interval(&released.join("results.csv"));
    folder.run("merge --out .");
    assert_eq!(interval(&folder.path("results.csv")), then);

    // Those runs came from an earlier channel model, so they are not mixed with new ones.
    let again = folder.run("sweep study.ron --out .");
    assert!(again.stdout.starts_with("4 runs simulated"), "{}", again.stdout);
    assert!(again.stderr.contains("channel model") && again.stderr.contains(journals), "{}", again.stderr);
    folder.run(&format!("merge {journals} --out earlier"));
    assert_eq!(interval(&folder.path("earlier/results.csv")), then);
}
