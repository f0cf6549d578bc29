//! Public recordings of real radios. They are not part of the project: docs/accuracy.md says where they are from.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::support::{Folder, Row, in_project, moments, say_skipped, table};

fn recordings(name: &str) -> Option<PathBuf> {
    let folder = in_project("../shared/measured").join(name);
    if !folder.is_dir() {
        say_skipped(&format!("the recordings are not in ../shared/measured/{name}"));
    }
    folder.is_dir().then_some(folder)
}

#[test]
fn ekf_beats_both_of_the_authors_outdoor_tracks() {
    let Some(outdoor) = recordings("outdoor_uwb") else { return };
    for (run, authors_best_rmse_m) in [("clear", 0.98), ("blocked", 0.96)] {
        let tables = ["anchors.csv", "ranges.csv", "truth.csv"];
        let folder = tables
            .iter()
            .fold(Folder::new(), |folder, name| folder.with_copy(name, &outdoor.join(run).join(name)));
        println!(
            "{run}: {}",
            folder.run("track --anchors anchors.csv --ranges ranges.csv --truth truth.csv").stdout
        );
        assert!(folder.summary("ekf", "rmse_m") < authors_best_rmse_m);
        let fixes = folder.table("tracks.csv").iter().filter(|fix| fix.text("tracker") == "ekf").count();
        assert!(fixes * 100 > table(&folder.path("ranges.csv")).len() * 95, "only {fixes} fixes");
    }
}

#[test]
fn the_real_flat_runs() {
    let Some(flat) = recordings("uwb_flat") else { return };
    let folder = Folder::new().with_copy("scene.ron", &flat.join("scene.ron"));
    folder.run("run scene.ron");
    assert!(folder.summary("ekf", "p50_m") < 1.0);
}

/// Prints the table of docs/accuracy.md.
#[test]
fn traced_ranges_in_the_real_flat_are_nearer_than_straight_lines() {
    let Some(flat) = recordings("uwb_flat") else { return };
    let mut links = BTreeMap::<u32, Vec<Row>>::new();
    for row in table(&flat.join("ranges.csv")) {
        links.entry(row.number("link") as u32).or_default().push(row);
    }
    let points: String =
        links.values().map(|rows| ["x", "y", "z"].map(|axis| rows[0].text(axis)).join(",") + "\n").collect();
    let folder = Folder::new()
        .with_copy("scene.ron", &flat.join("scene.ron"))
        .with("points.csv", &format!("x,y,z\n{points}"));
    folder.run("trace scene.ron --points points.csv");
    let traced = folder.table("links.csv");

    let mut errors_m = Vec::new();
    for (point, (number, rows)) in links.iter_mut().enumerate() {
        rows.sort_by(|a, b| a.number("range_m").total_cmp(&b.number("range_m")));
        let median = &rows[rows.len() / 2];
        let link =
            traced.iter().filter(|link| link.text("anchor") == median.text("anchor")).nth(point).unwrap();
        let (straight_m, measured_m) = (link.number("distance_m"), median.number("range_m"));
        let traced_m = link.number("first_delay_ns") * 0.299_792_458;
        println!(
            "| {number} | {} | {straight_m:.2} | {traced_m:.2} | {measured_m:.2} | {:+.2} |",
            median.text("label"),
            traced_m - measured_m
        );
        errors_m.push([straight_m - measured_m, traced_m - measured_m]);
    }
    let [straight_m, traced_m] =
        [0, 1].map(|model| moments(errors_m.iter().map(|errors_m| errors_m[model].abs())).0);
    println!("mean absolute error: straight {straight_m:.2} m, traced {traced_m:.2} m");
    assert!(traced_m < straight_m);
}
