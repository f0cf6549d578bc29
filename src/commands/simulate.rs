//! `run`, and the words for its results.

use std::path::Path;

use anyhow::Result;
use indicatif::HumanCount;
use wavewalk_study::{Accuracy, Distance, Noise, Observer, run};
use wavewalk_tracking::TrackerKind;

use super::{error_table, rays, scene_or_office};
use crate::arguments::Run;

pub(super) fn simulate(arguments: Run, seed: u64, out: &Path, observer: &dyn Observer) -> Result<String> {
    let scene = scene_or_office(arguments.scene, observer)?;
    let options = run::Options { responses: arguments.cir, ..arguments.simulation.options(seed) };
    let outcome = run::run(&scene, &options, out, observer)?;

    let heard = |count: usize, noun: &str, traced: &run::Traced| {
        format!(
            "{} {noun}s, from {} traced links. {}",
            HumanCount(count as u64),
            HumanCount(traced.links as u64),
            rays(traced.completeness)
        )
    };
    let mut lines = Vec::from_iter(outcome.levels.map(|(count, traced)| {
        traced.map_or_else(
            || format!("{} levels.", HumanCount(count as u64)),
            |traced| heard(count, "level", &traced),
        )
    }));
    if let Some(ranging) = &outcome.ranging {
        lines.extend([heard(ranging.measurements, ranging.noun, &ranging.traced), traffic(&ranging.traffic)]);
    }
    lines.extend((!outcome.accuracies.is_empty()).then(|| format!("\n{}", error_table(&outcome.accuracies))));
    lines.extend(outcome.rooms.map(super::rooms));
    if let Some(ranging) = &outcome.ranging {
        lines.extend(causes(ranging));
        if scene.is_office() && ranging.traffic.tags.len() == 1 {
            lines.extend(beside_the_paper(&ranging.accuracies));
        }
    }
    lines.push(format!("Report: {}", out.join("report.html").display()));
    Ok(lines.join("\n"))
}

fn traffic(traffic: &run::Traffic) -> String {
    format!(
        "{:.2} updates a second per tag. Air time {:.1}%, load {:.3}; {:.1}% of the exchanges collide and {:.1}% succeed.",
        traffic.update_rate_hz(),
        100.0 * traffic.total(|tag| tag.air_share),
        traffic.load,
        100.0 * traffic.share(|tag| tag.collisions),
        100.0 * traffic.share(|tag| tag.successes),
    )
}

fn causes(outcome: &run::RangingOutcome) -> Option<String> {
    let last_of =
        |wanted| outcome.inputs.iter().find(|&&(distance, noise, _)| (distance, noise) == wanted)?.2.last();
    let (noise, walls) =
        (last_of((Distance::Straight, Noise::On))?, last_of((Distance::Traced, Noise::Off))?);
    let (tracker, noise_m, walls_m) = (walls.tracker, noise.mean_m(), walls.mean_m());
    Some(format!(
        "The mean error of {tracker} is {walls_m:.3} m with walls alone, and {noise_m:.3} m with noise alone."
    ))
}

fn beside_the_paper(accuracies: &[Accuracy]) -> Vec<String> {
    let (least_squares, filters): (Vec<_>, Vec<_>) = accuracies
        .iter()
        .filter(|own| own.tracker >= TrackerKind::LeastSquares)
        .partition(|own| own.tracker == TrackerKind::LeastSquares);
    let pairs = least_squares
        .iter()
        .flat_map(|least_squares| filters.iter().map(move |filter| (least_squares, filter)));
    let ratios = pairs.map(|(least_squares, filter)| {
        let (mean, max) = (least_squares.mean_m() / filter.mean_m(), least_squares.max_m() / filter.max_m());
        format!(
            "ls over {}: {mean:.2}× the mean, {max:.2}× the maximum (the paper: about 2×, and up to 4.5×).",
            filter.tracker
        )
    });
    ratios.collect()
}
