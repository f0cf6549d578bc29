//! `trace` against paths that an independent, exhaustive search found.

use std::collections::HashMap;

use crate::support::{Folder, Row, in_project, say_skipped, table};

const CASES: [(&str, &str); 4] = [
    ("shoebox", "--frequency-ghz 2.44 --max-reflections 6 --max-interactions 32"),
    ("office_layered", "--frequency-ghz 6.4896 --max-reflections 3 --max-interactions 32"),
    ("skewed", "--frequency-ghz 3.9936 --max-reflections 3 --max-interactions 32"),
    ("office", "--frequency-ghz 3.9936 --max-interactions 11"),
];

#[test]
fn the_cpu_finds_the_reference_paths() {
    compare_all("cpu");
}

#[test]
fn the_gpu_finds_the_reference_paths() {
    compare_all("gpu");
}

fn compare_all(backend: &str) {
    for (name, options) in CASES {
        let reference = in_project("tests/reference").join(name);
        let folder = Folder::new()
            .with_copy("scene.ron", &in_project(&format!("scenes/{name}.ron")))
            .with_copy("points.csv", &reference.join("points.csv"));
        let finished =
            folder.attempt(&format!("trace scene.ron --points points.csv --backend {backend} {options}"));
        if finished.stderr.contains("no GPU adapter") && std::env::var_os("WAVEWALK_REQUIRE_GPU").is_none() {
            return say_skipped("there is no GPU adapter");
        }
        assert_eq!(finished.code, 0, "{}", finished.stderr);
        let score = Score::of(&table(&reference.join("paths.csv")), folder.table("paths.csv"));
        println!("{name} on the {backend}: {score:?}");
        assert!(
            score.missed * 1000 <= score.expected * 5 && score.first_paths_missed == 0,
            "{name}: {score:?}"
        );
        assert!(score.others * 1000 <= score.expected * 3, "{name}: {score:?}");
        assert!(score.pairs_that_differ * 100 <= score.expected - score.missed, "{name}: {score:?}");
    }
}

#[derive(Debug, Default)]
struct Score {
    expected: usize,
    missed: usize,
    first_paths_missed: usize,
    others: usize,
    pairs_that_differ: usize,
    worst_gain_db: f64,
}

impl Score {
    fn of(expected: &[Row], found: Vec<Row>) -> Self {
        let link = |row: &Row| ["anchor", "point"].map(|column| row.text(column).to_owned());
        let kind =
            |row: &Row| (link(row), row.number("reflections") as u8, row.number("transmissions") as u8);
        // Within 0.1 dB of the limit, a path may fall on either side.
        let counts = |row: &Row| row.number("gain_db") > -119.9;
        let (mut unpaired, mut first_delays_ns) = (HashMap::<_, Vec<_>>::new(), HashMap::new());
        for row in found {
            unpaired.entry(kind(&row)).or_default().push(row);
        }
        for row in expected {
            let first_ns = first_delays_ns.entry(link(row)).or_insert(f64::INFINITY);
            *first_ns = row.number("delay_ns").min(*first_ns);
        }

        let mut score =
            Self { expected: expected.iter().filter(|row| counts(row)).count(), ..Self::default() };
        for row in expected {
            let alike = unpaired.entry(kind(row)).or_default();
            let gap = |other: &Row, column| (other.number(column) - row.number(column)).abs();
            let as_long = (0..alike.len()).filter(|&index| gap(&alike[index], "length_m") <= 1e-3);
            if let Some(index) =
                as_long.min_by(|&a, &b| gap(&alike[a], "gain_db").total_cmp(&gap(&alike[b], "gain_db")))
            {
                let partner = alike.swap_remove(index);
                score.worst_gain_db = score.worst_gain_db.max(gap(&partner, "gain_db"));
                score.pairs_that_differ +=
                    usize::from(gap(&partner, "gain_db") > 0.1 || gap(&partner, "delay_ns") > 0.01);
            } else if counts(row) {
                score.missed += 1;
                score.first_paths_missed +=
                    usize::from(row.number("delay_ns") == first_delays_ns[&link(row)]);
            }
        }
        score.others = unpaired.values().flatten().filter(|row| counts(row)).count();
        score
    }
}
