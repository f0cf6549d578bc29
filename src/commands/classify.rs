//! `classify`, and the words for its results.

use std::path::Path;

use anyhow::Result;
use wavewalk_study::classify::{self, Confusion};
use wavewalk_study::{Observer, run};

use super::aligned;
use crate::arguments::Classify;

pub(super) fn classify(
    arguments: Classify,
    seed: u64,
    out: &Path,
    observer: &dyn Observer,
) -> Result<String> {
    let Classify { source, classifier, site, tracing } = arguments;
    let options = run::Options {
        site: tracing.site(site),
        overrides: tracing.overrides(),
        backend: tracing.backend,
        seed,
        ..run::Options::default()
    };
    let found = classify::classify((&source, classifier.as_ref()), &options, out, observer)?;
    let how = match found.folds {
        Some(folds) if folds == found.links => ", each left out in turn".into(),
        Some(folds) => format!(", left out in {folds} folds"),
        None => String::new(),
    };
    let row = |name: &str, own: Confusion| {
        let counts = [own[1][1], own[1][0], own[0][0], own[0][1]].map(|count| count.to_string());
        [name.into(), format!("{:.1}%", 100.0 * classify::accuracy(own))].into_iter().chain(counts).collect()
    };
    let headings = ["", "right", "clear", "clear, told blocked", "blocked", "blocked, told clear"]
        .map(str::to_owned)
        .into();
    let mut lines = vec![format!(
        "{} readings on {} links{how}.\n",
        found.forest.as_flattened().iter().sum::<usize>(),
        found.links
    )];
    lines.extend(aligned(&[headings, row("forest", found.forest), row("6 dB rule", found.threshold)]));
    lines.push(format!("\nPredictions: {}", out.join("predictions.csv").display()));
    lines.extend(found.folds.map(|_| format!("Classifier: {}", out.join("classifier.ron").display())));
    Ok(lines.join("\n"))
}
