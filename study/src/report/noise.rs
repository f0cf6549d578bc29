//! The report of `fit-noise`.

use std::path::Path;

use glam::dvec2;
use wavewalk_noise::{Family, quantile, sorted};

use super::chart::{Axis, Chart, Series, Style};
use super::page::{Block, Page, Section, Table, counted, metres};
use super::sections::file_name;
use super::{GREY, VERMILION};
use crate::Error;
use crate::fit_noise::FittedLink;

const CURVE_POINTS: u32 = 300;

pub(crate) fn of_noise(file: &Path, links: &[FittedLink], family: Option<Family>) -> Result<String, Error> {
    let samples: usize = links.iter().map(|link| link.fit.histogram.total()).sum();
    let sigmas_m = sorted(links.iter().map(|link| link.fit.chosen().distribution.sigma_m()));
    let centimetres = |share| format!("{:.2} cm", 100.0 * quantile(&sigmas_m, share));
    let headlines = [(0.5, "median σ of the main mode"), (0.0, "quietest link"), (1.0, "noisiest link")];
    let histograms = Section {
        title: "Histograms",
        text: "Each link's ranges about the mean of their main mode, with the chosen distribution. Sparse bins are joined.".into(),
        blocks: links.iter().map(histogram).collect(),
    };
    let choice = family.map_or_else(
        || "the lowest Bayesian information criterion; the empirical distribution if that family has p < 0.001 and a gap over 2%".into(),
        |family| format!("{family}, as asked"),
    );
    let page = Page {
        kind: "Range noise",
        title: file_name(file),
        lead: format!("{} on {}.", counted(samples, "range"), counted(links.len(), "link")),
        headlines: headlines
            .iter()
            .take(if links.len() > 1 { 3 } else { 1 })
            .map(|&(share, what)| (centimetres(share), what.into()))
            .collect(),
        sections: vec![chosen(links), histograms, criteria(links)],
        settings: vec![
            ("Fit", "Levenberg–Marquardt, on the Poisson deviance of each histogram".into()),
            ("Choice", choice),
        ],
    };
    Ok(page.render()?)
}

fn chosen(links: &[FittedLink]) -> Section {
    let mut table =
        Table::new(["link", "sight", "samples", "family", "mean (m)", "σ (cm)", "p", "largest gap"]);
    for link in links {
        let chosen = link.fit.chosen();
        let sight = link.has_line_of_sight.map_or("–", |is_clear| if is_clear { "clear" } else { "blocked" });
        let figures = [
            sight.into(),
            link.fit.histogram.total().to_string(),
            chosen.distribution.family().to_string(),
            metres(chosen.centre_m),
            format!("{:.2}", 100.0 * chosen.distribution.sigma_m()),
            metres(chosen.p_value),
            format!("{:.1}%", 100.0 * chosen.distance),
        ];
        table.row(None, &link.name, figures);
    }
    let text = "Mean and σ are those of the main mode. p is the chance that the distribution's own samples would fit it \
                worse, so a small one is a poor fit. The gap is between its and the samples' cumulative shares.";
    Section { title: "Links", text: text.into(), blocks: vec![Block::Table(table)] }
}

fn criteria(links: &[FittedLink]) -> Section {
    let families = &Family::ALL[..4];
    let mut table = Table::new(["link"].into_iter().chain(families.iter().map(|family| family.name())));
    for link in links {
        let candidates = &link.fit.candidates;
        let best = candidates.iter().map(|candidate| candidate.criterion).fold(f64::INFINITY, f64::min);
        let of_family = |&family: &Family| {
            let found = candidates.iter().find(|candidate| candidate.distribution.family() == family);
            found.map_or("–".into(), |candidate| format!("{:.1}", candidate.criterion - best))
        };
        table.row(None, &link.name, families.iter().map(of_family));
    }
    let text = "How far each family's Bayesian information criterion is above the best. Under 2 is a tie, and over 10 is decisive.";
    Section { title: "Families compared", text: text.into(), blocks: vec![Block::Table(table)] }
}

fn histogram(link: &FittedLink) -> Block {
    let (histogram, chosen) = (&link.fit.histogram, link.fit.chosen());
    let edges_cm: Vec<_> = histogram.edges.iter().map(|edge_m| 100.0 * (edge_m - chosen.centre_m)).collect();
    let bars = edges_cm.windows(2).zip(&histogram.counts).flat_map(|(edges, &count)| {
        let density = 100.0 * count as f64 / histogram.total() as f64 / (edges[1] - edges[0]);
        [dvec2(edges[0], 0.0), dvec2(edges[0], density), dvec2(edges[1], density), dvec2(edges[1], 0.0)]
    });
    let bars: Vec<_> = bars.collect();

    // An end bin can reach out to one wild reading, and is then cut.
    let last = edges_cm.len() - 1;
    let reach_cm = (edges_cm[last - 1] - edges_cm[1]).max(200.0 * chosen.distribution.sigma_m()) / 2.0;
    let (low_cm, high_cm) =
        (edges_cm[0].max(edges_cm[1] - reach_cm), edges_cm[last].min(edges_cm[last - 1] + reach_cm));
    let step_cm = (high_cm - low_cm) / f64::from(CURVE_POINTS);
    // The empirical density is all spikes unless it is taken over a bin.
    let bin_cm = edges_cm.windows(2).map(|edges| edges[1] - edges[0]).fold(f64::INFINITY, f64::min);
    let half_step_cm =
        if chosen.distribution.family() == Family::Empirical { bin_cm.max(step_cm) } else { step_cm };
    let curve = (0..=CURVE_POINTS).map(|point| {
        let at_cm = low_cm + step_cm * f64::from(point);
        let share_below = |offset_cm: f64| chosen.distribution.cumulative((at_cm + offset_cm) / 100.0);
        dvec2(at_cm, 50.0 * (share_below(half_step_cm) - share_below(-half_step_cm)) / half_step_cm)
    });
    let curve: Vec<_> = curve.collect();

    let y = Axis::holding("share of the ranges (% per cm)", bars.iter().chain(&curve).map(|point| point.y));
    let series = vec![
        Series { name: String::new(), colour: GREY, style: Style::Bars, points: bars },
        Series {
            name: chosen.distribution.family().to_string(),
            colour: VERMILION,
            style: Style::Line,
            points: curve,
        },
    ];
    Block::Chart(Chart::new(
        &link.name,
        &Axis::holding("range less the mean (cm)", [low_cm, high_cm]),
        &y,
        series,
    ))
}
