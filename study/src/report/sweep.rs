//! The report of `sweep`.

use glam::{DVec2, dvec2};
use indexmap::IndexMap;
use wavewalk_tracking::TrackerKind;

use super::GREY;
use super::chart::{Axis, Chart, Series, Style};
use super::page::{Block, Page, Section, Table, counted, metres};
use super::sections::colour;
use crate::sweep::{Line, Results, Varied};
use crate::{Accuracy, Error};

/// Beyond these, the page leaves the rest to `results.csv`.
const MOST_CHARTS: usize = 48;
const MOST_ROWS: usize = 600;
/// Columns of [`Line::errors_m`].
const MEAN: usize = 0;
const P90: usize = 2;

pub(crate) fn of_sweep(results: &Results) -> Result<String, Error> {
    let manifest = &results.manifest;
    let name = |line: &Line| label(&manifest.varied, line, None);
    let usable = results.lines.iter().filter(|line| line.availability >= 0.9);
    let best = usable.min_by(|a, b| a.errors_m[P90].total_cmp(&b.errors_m[P90]));
    let mut headlines = vec![(
        manifest.cases().to_string(),
        format!("cases, with {} each", counted(manifest.repeats, "repeat")),
    )];
    headlines.extend(best.map(|line| {
        (
            format!("{:.2} m", line.errors_m[P90]),
            format!("the least 90th percentile: {}, {}", line.tracker, name(line)),
        )
    }));

    let mut table = Table::new(
        ["case", "tracker"].into_iter().chain(Accuracy::HEADINGS).chain(["available", "rate (Hz)"]),
    );
    for line in results.lines.iter().take(MOST_ROWS) {
        let figure = |column: usize| match line.intervals_m[column] {
            interval_m if interval_m.is_finite() && [MEAN, P90].contains(&column) => {
                format!("{} ± {}", metres(line.errors_m[column]), metres(interval_m))
            }
            _ => metres(line.errors_m[column]),
        };
        let others = [format!("{:.0}%", 100.0 * line.availability), format!("{:.1}", line.update_rate_hz)];
        table.row(
            None,
            line.values.join(", "),
            [line.tracker.clone()].into_iter().chain((0..6).map(figure)).chain(others),
        );
    }
    let keys = results.keys().collect::<Vec<_>>().join(", ");
    let cut = if results.lines.len() > MOST_ROWS { " The rest is in results.csv." } else { "" };
    let mut sections = Vec::from_iter(charts(results));
    sections.push(Section {
        title: "All cases",
        text: format!("Errors in metres, by {keys}. They are of the fixes alone, so read them with the share of the time that has one.{cut}"),
        blocks: vec![Block::Table(table)],
    });

    let mut settings: Vec<_> = manifest
        .varied
        .iter()
        .map(|own| ("Varied", format!("{}: {}", own.key, own.values.join(", "))))
        .collect();
    settings.extend((!manifest.flags.is_empty()).then(|| ("Set by flags", manifest.flags.join(", "))));
    settings.push(("First seed", manifest.seed.to_string()));
    let lead =
        if keys.is_empty() { "One case, repeated.".into() } else { format!("Every combination of {keys}.") };
    Ok(Page { kind: "Sweep", title: manifest.name.clone(), lead, headlines, sections, settings }.render()?)
}

fn label(varied: &[Varied], line: &Line, without: Option<usize>) -> String {
    let shown = varied
        .iter()
        .zip(&line.values)
        .enumerate()
        .filter(|(index, (own, _))| Some(*index) != without && own.values.len() > 1);
    shown.map(|(_, (own, value))| format!("{} {value}", own.key)).collect::<Vec<_>>().join(", ")
}

/// Along the key with the most values: two charts for each combination of the others.
fn charts(results: &Results) -> Option<Section> {
    let manifest = &results.manifest;
    let (along, varied) = manifest.varied.iter().enumerate().rev().max_by_key(|(_, own)| own.values.len())?;
    let numbers: Option<Vec<f64>> = varied.values.iter().map(|value| value.parse().ok()).collect();
    let numbers = numbers.filter(|numbers| numbers.len() > 1);
    let short_names: Vec<_> = varied
        .values
        .iter()
        .map(|value| {
            value
                .trim_end_matches(".csv")
                .trim_end_matches("/anchors")
                .rsplit('/')
                .next()
                .unwrap_or(value)
                .to_owned()
        })
        .collect();
    let x_axis = numbers.clone().map_or_else(
        || Axis::of_names(&varied.key, &short_names),
        |numbers| Axis::holding(&varied.key, numbers),
    );
    let x_of = |line: &Line| {
        let choice = manifest.choices(line.case)[along];
        numbers.as_ref().map_or(choice as f64, |numbers| numbers[choice])
    };

    let mut panels = IndexMap::<String, IndexMap<&str, Vec<&Line>>>::new();
    for line in &results.lines {
        panels
            .entry(label(&manifest.varied, line, Some(along)))
            .or_default()
            .entry(&line.tracker)
            .or_default()
            .push(line);
    }
    let chart = |title: &String, trackers: &IndexMap<&str, Vec<&Line>>, (column, y_label)| {
        let mut series = Vec::new();
        for (&tracker, lines) in trackers {
            let mut lines = lines.clone();
            lines.sort_by(|a, b| x_of(a).total_cmp(&x_of(b)));
            let colour = TrackerKind::all().find(|kind| kind.name() == tracker).map_or(GREY, colour);
            let at = |line: &Line, side: f64| dvec2(x_of(line), line.errors_m[column] + side);
            let points: Vec<DVec2> = lines.iter().map(|line| at(line, 0.0)).collect();
            let ends = lines
                .iter()
                .flat_map(|line| [-1.0, 1.0].map(|sign| at(line, sign * line.intervals_m[column])));
            let own = |name: &str, style, points| Series { name: name.into(), colour, style, points };
            series.extend(numbers.is_some().then(|| own("", Style::Line, points.clone())));
            series.extend([own("", Style::Whiskers, ends.collect()), own(tracker, Style::Markers, points)]);
        }
        let tops_m =
            series.iter().flat_map(|own| &own.points).map(|point| point.y).filter(|&error_m| error_m > 0.0);
        Block::Chart(Chart::new(title, &x_axis, &Axis::holding(y_label, tops_m.chain([0.0])), series))
    };
    let figures = [(MEAN, "mean error (m)"), (P90, "90th percentile (m)")];
    let blocks =
        panels.iter().flat_map(|(title, trackers)| figures.map(|figure| chart(title, trackers, figure)));
    let text = match manifest.repeats {
        1 => "One run to a case. With two or more repeats, the points have confidence intervals.",
        _ => "The whiskers are 95% confidence intervals over the repeats.",
    };
    Some(Section { title: "Error", text: text.into(), blocks: blocks.take(MOST_CHARTS).collect() })
}
