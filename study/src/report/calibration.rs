//! The report of `calibrate`.

use std::path::Path;

use glam::{DVec2, dvec2};

use super::chart::{Axis, Chart, Series, Style};
use super::page::{Block, Page, Section, Table, counted, metres};
use super::plan::Plan;
use super::sections::file_name;
use super::{BLUE, GREY, INK, ORANGE, VERMILION};
use crate::Error;
use crate::calibrate::{Calibrated, Link, QUANTITIES};
use crate::site::Site;

const NAMES: [&str; 3] = ["range", "received level", "first-path level"];
const WORST_SHOWN: usize = 8;

pub(crate) fn of_calibration(
    site: &Site,
    measurements: &Path,
    calibrated: &Calibrated,
) -> Result<String, Error> {
    let (links, errors) = (&calibrated.links, calibrated.errors());
    let mut table =
        Table::new(["quantity", "model", "links", "not heard", "before", "after", "cross-validated"]);
    for own in &errors {
        let counts = [own.model.into(), own.links.to_string(), own.unheard.to_string()];
        table.row(
            None,
            format!("{} ({})", NAMES[own.quantity], QUANTITIES[own.quantity].2),
            counts.into_iter().chain(own.means.map(metres)),
        );
    }
    let traced = || errors.iter().filter(|own| own.model == "ray-traced");
    let how = match calibrated.traced.folds {
        folds if folds == links.len() => "each link is predicted by a fit to all the others".into(),
        folds => format!("neighbouring links are left out together, in {folds} folds"),
    };
    let page = Page {
        kind: "Calibration",
        title: site.scene.name.clone(),
        lead: format!(
            "{} on {}.",
            counted(links.iter().map(|link| link.readings).sum(), "reading"),
            counted(links.len(), "link")
        ),
        headlines: traced()
            .map(|own| {
                (
                    format!("{:.2} {}", own.means[2], QUANTITIES[own.quantity].2),
                    format!("in {}, cross-validated; before, {:.2}", NAMES[own.quantity], own.means[0]),
                )
            })
            .collect(),
        sections: vec![
            Section {
                title: "Predicted against measured",
                text: format!("Mean absolute errors. Expect the cross-validated ones on new links: {how}."),
                blocks: [Block::Table(table)]
                    .into_iter()
                    .chain(traced().map(|own| Block::Chart(scatter(site, calibrated, own.quantity))))
                    .collect(),
            },
            parameters(calibrated),
            worst(site, calibrated, errors[0].quantity),
        ],
        settings: vec![
            ("Scene", file_name(&site.scene.source.file)),
            ("Measurements", file_name(measurements)),
            ("Radio", site.radio_name.into()),
        ],
    };
    Ok(page.render()?)
}

/// Ranges are shown less the straight distance, which would hide all else.
fn scatter(site: &Site, calibrated: &Calibrated, quantity: usize) -> Chart {
    let base = |link: &Link| {
        if quantity == 0 { link.place.distance(site.anchors[link.anchor].position) } else { 0.0 }
    };
    let style = if calibrated.links.len() > 100 { Style::Dots } else { Style::Markers };
    let stages = calibrated.traced.stages().into_iter().zip([
        ("before", GREY),
        ("after", ORANGE),
        ("cross-validated", BLUE),
    ]);
    let mut series: Vec<_> = stages
        .map(|(predicted, (name, colour))| {
            let points = calibrated
                .links
                .iter()
                .zip(predicted)
                .map(|(link, own)| dvec2(link.measured[quantity], own[quantity]) - base(link));
            Series { name: name.into(), colour, style, points: points.collect() }
        })
        .collect();
    let all: Vec<_> = series
        .iter()
        .flat_map(|own| &own.points)
        .flat_map(DVec2::to_array)
        .filter(|value| value.is_finite())
        .collect();
    let ends = [f64::min, f64::max].map(|pick| DVec2::splat(all.iter().copied().fold(f64::NAN, pick)));
    series.insert(0, Series { name: String::new(), colour: INK, style: Style::Line, points: ends.into() });
    let (title, unit) = if quantity == 0 { ("excess range", "m") } else { (NAMES[quantity], "dBm") };
    let [x, y] = ["measured", "predicted"]
        .map(|which| Axis::holding(&format!("{which} ({unit})"), all.iter().copied()));
    Chart::new(title, &x, &y, series)
}

fn parameters(calibrated: &Calibrated) -> Section {
    let mut table = Table::new(["setting", "before", "after", "95% interval", "determined"]);
    for own in &calibrated.estimates {
        let interval = format!("{} to {}", metres(own.interval[0]), metres(own.interval[1]));
        table.row(
            None,
            &own.name,
            [
                metres(own.before),
                metres(own.after),
                interval,
                if own.is_determined() { "yes" } else { "no" }.into(),
            ],
        );
    }
    let open = calibrated.estimates.iter().filter(|own| !own.is_determined()).count();
    let text = format!(
        "The data could not determine {open} of the {}: they rest mostly on what was assumed. Links that pass through a material, or more links of an anchor, would tell.",
        calibrated.estimates.len()
    );
    Section { title: "Parameters", text, blocks: vec![Block::Table(table)] }
}

fn worst(site: &Site, calibrated: &Calibrated, quantity: usize) -> Section {
    let error = |index: usize| {
        calibrated.traced.held_out[index][quantity] - calibrated.links[index].measured[quantity]
    };
    let mut order: Vec<_> = (0..calibrated.links.len())
        .filter(|&index| calibrated.links[index].measured[quantity].is_finite())
        .collect();
    order.sort_by(|&a, &b| error(b).abs().total_cmp(&error(a).abs()));
    let (worst, others) = order.split_at(WORST_SHOWN.min(order.len().div_ceil(4)));
    let mut plan = Plan::new(
        "Measured links",
        (Some(&site.scene.building), calibrated.links[0].place.z),
        &site.anchors,
        [],
    );
    let ends = |&index: &usize| {
        [
            site.anchors[calibrated.links[index].anchor].position.truncate(),
            calibrated.links[index].place.truncate(),
            DVec2::NAN,
        ]
    };
    plan.line("others", GREY, 1.0, others.iter().flat_map(ends));
    plan.line("worst", VERMILION, 2.0, worst.iter().flat_map(ends));
    let mut table = Table::new(["anchor", "to x, y (m)", "measured", "predicted", "error"]);
    for &index in worst {
        let link = &calibrated.links[index];
        let figures =
            [link.measured[quantity], link.measured[quantity] + error(index), error(index)].map(metres);
        table.row(
            None,
            &*site.anchors[link.anchor].id,
            [format!("{:.2}, {:.2}", link.place.x, link.place.y)].into_iter().chain(figures),
        );
    }
    let text =
        format!("By the cross-validated {}. Look along them for what the plan lacks.", NAMES[quantity]);
    Section {
        title: "The links that are most wrong",
        text,
        blocks: vec![Block::Table(table), Block::Plan(plan)],
    }
}
