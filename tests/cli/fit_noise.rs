//! `fit-noise`, and runs that use what it writes.

use wavewalk_noise::{Purpose, Stream};

use crate::support::{CHANNEL_2, Folder, TWO_ROOMS, moments, range_errors_m, two_rooms_with};

/// 10,000 ranges of 5 m for each anchor, sigma and label, with a share of them late by decimetres.
fn log(links: &[(&str, f64, &str)], late_share: f64) -> String {
    let mut stream = Stream::new(5, Purpose::RangeNoise, [0, 0]);
    let rows = links.iter().cycle().take(10_000 * links.len()).map(|(anchor, sigma_m, label)| {
        let late_m = if stream.uniform() < late_share { 0.1 + 0.6 * stream.uniform() } else { 0.0 };
        format!("{anchor},{:.4},{label}\n", 5.0 + sigma_m * stream.normal() + late_m)
    });
    format!("anchor,range_m,label\n{}", rows.collect::<String>())
}

#[test]
fn the_papers_four_deviations_are_recovered() {
    let links = [("A0", 0.0117, ""), ("A1", 0.0189, ""), ("A2", 0.023, ""), ("A3", 0.0204, "")];
    for (late_share, family) in [(0.0, "gaussian"), (0.05, "two-mode")] {
        let folder = Folder::new().with("log.csv", &log(&links, late_share));
        println!("{}", folder.run("fit-noise log.csv").stdout);
        let rows = folder.table("noise.csv");
        assert_eq!(rows.len(), 4);
        for (row, (anchor, sigma_m, _)) in rows.iter().zip(links) {
            assert_eq!(
                (row.text("anchor"), row.text("family"), row.text("samples")),
                (anchor, family, "10000")
            );
            assert!(
                (row.number("sigma_m") / sigma_m - 1.0).abs() < 0.05
                    && (row.number("mean_m") - 5.0).abs() < 1e-3
            );
        }
        assert_eq!(folder.text("report.html").matches("class=\"bars\"").count(), 4);
    }
}

#[test]
fn too_few_or_identical_samples_get_a_message() {
    let folder = Folder::new()
        .with("few.csv", "anchor,range_m\nA,1.0\nA,1.1\n")
        .with("same.csv", &format!("anchor,range_m\n{}", "A,2.5\n".repeat(200)))
        .with("mixed.csv", &(log(&[("A", 0.02, "")], 0.0) + "B,3,\n"));
    for (file, message) in [
        ("few.csv", "few.csv: the link A: there are too few samples to fit: 2"),
        ("same.csv", "same.csv: the link A: the samples are identical"),
    ] {
        let refused = folder.attempt(&format!("fit-noise {file}"));
        assert!(refused.code == 1 && refused.stderr.contains(message), "{}", refused.stderr);
        assert!(!folder.path("wavewalk-out").exists());
    }
    assert!(folder.run("fit-noise mixed.csv").stderr.contains("the link B: there are too few"));
    assert_eq!(folder.table("noise.csv").len(), 1);
}

/// The scatter of an anchor's ranges about those of a run without noise, where a test on those holds.
fn scatter_m(folder: &Folder, options: &str, anchor: &str, is_wanted: fn(f64) -> bool) -> f64 {
    let errors_m = |noise| {
        folder.run(&format!("run scene.ron --duration-s 100 --noise {noise}{options}"));
        range_errors_m(folder)
    };
    let pairs = errors_m("on").into_iter().zip(errors_m("off"));
    moments(
        pairs
            .filter(|(_, clean)| clean.0 == anchor && is_wanted(clean.1))
            .map(|(noisy, clean)| noisy.1 - clean.1),
    )
    .1
}

#[test]
fn fitted_noise_replaces_the_receivers_own() {
    let links = [("A0", 0.004, "LOS"), ("A1", 0.06, "NLOS"), ("A2", 0.004, "LOS")];
    let folder = two_rooms_with(&format!("{CHANNEL_2}, ranging: (noise_file: \"fit/noise.ron\")"))
        .with("log.csv", &log(&links, 0.0));
    folder.run("fit-noise log.csv --out fit");
    let is_near = |found_m: f64, sigma_m: f64| (found_m / sigma_m - 1.0).abs() < 0.1;
    assert!(is_near(scatter_m(&folder, "", "A0", |_| true), 0.004));
    assert!(is_near(scatter_m(&folder, "", "A1", |_| true), 0.06));
    assert!(is_near(scatter_m(&folder, " --noise-by sight", "A2", |error_m| error_m < 0.1), 0.004));
    assert!(is_near(scatter_m(&folder, " --noise-by sight", "A2", |error_m| error_m > 0.2), 0.06));

    let own_m = scatter_m(&two_rooms_with(CHANNEL_2), "", "A1", |error_m| error_m < 0.1);
    assert!((0.015..0.04).contains(&own_m), "{own_m}");
}

#[test]
fn a_noise_file_that_does_not_suit_is_refused() {
    for (links, message) in [
        (
            "(anchor: \"A0\", distribution: Gaussian(sigma_m: 0.1))",
            "noise.ron: has no link of the anchor \"A1\"",
        ),
        (
            "(anchor: \"A0\", distribution: Gaussian(sigma_m: NaN))",
            "noise.ron:1:51: links[0].distribution: sigma_m must be",
        ),
        ("(anchor: \"A0\", distribution: Gausian(sigma_m: 1))", "the nearest is \"Gaussian\""),
    ] {
        let folder = Folder::new()
            .with("scene.ron", TWO_ROOMS)
            .with("noise.ron", &format!("(version: 1, links: [{links}])"));
        let refused = folder.attempt("run scene.ron --noise-file noise.ron");
        assert!(refused.code == 1 && refused.stderr.contains(message), "{}", refused.stderr);
    }
}
