//! One link up close: its impulse response, and its strongest paths on the plan.

use glam::dvec2;
use wavewalk_protocols::Exchange;
use wavewalk_radio::ChannelFigures;
use wavewalk_raytrace::{LIGHT_M_PER_NS, Path};

use super::chart::{Axis, Chart, Series, Style};
use super::page::{Block, Section, Table, counted, metres};
use super::plan::Plan;
use super::{BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION};
use crate::Error;
use crate::run::{Simulation, Survey};

const COLOURS: [&str; 6] = [VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY];

pub(super) fn section(simulation: &Simulation) -> Result<Option<Section>, Error> {
    let Survey { site, walkers, channels, .. } = simulation.survey;
    let Some((exchange, figures)) = telling_link(simulation.survey) else { return Ok(None) };
    let (antenna, point) = (channels.antennas[exchange.anchor], channels.of(walkers, exchange).point);
    let engine = &simulation.tracer.engine;
    let paths = engine.source(antenna)?.trace(&[point], |_, paths| paths.to_vec())?.concat();

    let mut shown: Vec<_> = paths.iter().skip(1).collect();
    shown.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    let shown = paths.first().into_iter().chain(shown).zip(COLOURS);

    let tap = |path: &Path| dvec2(path.delay_ns, path.gain_db().into());
    let stems = |colour, style, points| Series { name: String::new(), colour, style, points };
    let mut series = vec![stems(GREY, Style::Stems, paths.iter().map(tap).collect())];
    let mut plan = Plan::new(
        "Strongest paths on the plan",
        (Some(&site.scene.building), point.z),
        &site.anchors,
        [point.truncate()],
    );
    let mut table = Table::new(["path", "delay (ns)", "gain (dB)", "reflections", "passages"]);
    for (rank, (path, colour)) in shown.enumerate() {
        let name = if rank == 0 { "first".into() } else { format!("echo {rank}") };
        series.extend([Style::Stems, Style::Dots].map(|style| stems(colour, style, vec![tap(path)])));
        let corners = engine.route(antenna, point, path).unwrap_or_default();
        // Paths by the floor or the ceiling coincide in plan; the narrower shows on the wider.
        plan.line(&name, colour, 5.0 - 0.75 * rank as f64, corners.iter().map(|corner| corner.truncate()));
        let gain = format!("{:.1}", path.gain_db()).replace('-', "−");
        table.row(
            Some(colour),
            name,
            [
                format!("{:.2}", path.delay_ns),
                gain,
                path.reflections.to_string(),
                path.transmissions.to_string(),
            ],
        );
    }
    plan.dot(&site.scene.walks[exchange.tag].tag, point.truncate());

    let delays = Axis::holding("delay (ns)", paths.iter().map(|path| path.delay_ns));
    let gains = Axis::holding("gain (dB)", paths.iter().map(|path| path.gain_db().into()));
    let text = format!(
        "From {} to the middle of the walk, {:.2} m away, there are {} within {} dB. The first reads {} m too long, \
         and the delays spread by {:.1} ns. The first path and the strongest echoes are in colour.",
        site.anchors[exchange.anchor].id,
        antenna.distance(point),
        counted(paths.len(), "path"),
        simulation.tracer.limits.max_loss_db,
        metres(figures.first_delay_ns * LIGHT_M_PER_NS - antenna.distance(point)),
        figures.rms_delay_spread_ns,
    );
    let chart = Chart::new("Impulse response", delays, gains, series);
    Ok(Some(Section {
        title: "One link up close",
        text,
        blocks: vec![Block::Chart(chart), Block::Table(table), Block::Plan(plan)],
    }))
}

/// Of the round in the middle of the first walk, the link whose first path is the most delayed.
fn telling_link<'a>(survey: &Survey<'a>) -> Option<(&'a Exchange, ChannelFigures)> {
    let middle_s = survey.walkers.0[0].duration_s() / 2.0;
    let from_middle =
        survey.exchanges.iter().filter(|exchange| exchange.tag == 0 && exchange.time_s >= middle_s);
    let heard = from_middle.filter_map(|exchange| {
        let channel = survey.channels.of(survey.walkers, exchange);
        let distance_m = survey.channels.antennas[exchange.anchor].distance(channel.point);
        channel
            .figures
            .map(|figures| (exchange, figures, figures.first_delay_ns * LIGHT_M_PER_NS - distance_m))
    });
    let latest = heard.take(survey.site.anchors.len()).max_by(|a, b| a.2.total_cmp(&b.2));
    latest.map(|(exchange, figures, _)| (exchange, figures))
}
