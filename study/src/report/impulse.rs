//! One link up close: its impulse response, and its strongest paths on the plan.

use glam::dvec2;
use wavewalk_radio::ChannelFigures;
use wavewalk_radio::uwb::{Accumulator, TAP_NS};
use wavewalk_raytrace::{LIGHT_M_PER_NS, Path};

use super::chart::{Axis, Chart, Series, Style};
use super::page::{Block, Section, Table, counted, metres};
use super::plan::Plan;
use super::{BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION};
use crate::run::{Heard, Ranged, Setting};
use crate::{Distance, Error, Noise};

const COLOURS: [&str; 6] = [VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY];
/// A pulse's energy over that of its peak tap.
const PULSE_TAPS: f64 = 1.65;

pub(super) fn section(setting: &Setting, ranged: &Ranged) -> Result<Option<Section>, Error> {
    let (site, walker, engine) = (ranged.site, &setting.walkers[0], &ranged.tracer.engine);
    let Some(heard) = telling_link(ranged, walker.duration_s / 2.0) else { return Ok(None) };
    let antenna = ranged.outcome.traced.antennas[heard.anchor];
    let point = site
        .scene
        .building
        .clear_of_surfaces(walker.position_at(ranged.exchanged.attempts[heard.attempt].time_s))
        .0;
    let (fitting, tag) = (
        site.fitting(heard.anchor),
        walker.end_at(site.scene, ranged.exchanged.attempts[heard.attempt].time_s),
    );
    let paths = ranged
        .tracer
        .source(antenna, &fitting)?
        .trace(&[point], |_, paths| fitting.end.paths_to(tag, paths).into_owned())?
        .concat();
    let Some((figures, reception)) = ChannelFigures::of(&paths).zip(ranged.uwb.receive(&paths, None)) else {
        return Ok(None);
    };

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
    plan.dot(&walker.tag, point.truncate());

    let delays = Axis::holding("delay (ns)", paths.iter().map(|path| path.delay_ns));
    let gains = Axis::holding(
        "gain (dB)",
        paths.iter().flat_map(|path| [0.0, 4.0].map(|air_db| f64::from(path.gain_db()) + air_db)),
    );
    let text = format!(
        "From {} to the middle of the walk, {:.2} m away, there are {} within {} dB. The radio reads {} m too long, \
         and the delays spread by {:.1} ns. The first path and the strongest echoes are in colour.",
        site.anchors[heard.anchor].id,
        antenna.distance(point),
        counted(paths.len(), "path"),
        ranged.tracer.limits.max_loss_db,
        metres(reception.flight_ns * LIGHT_M_PER_NS - antenna.distance(point)),
        figures.rms_delay_spread_ns,
    );
    let floor_db = -ranged.tracer.limits.max_loss_db;
    series.extend(
        reception.diagnostics.map(|diagnostics| envelope(&diagnostics.accumulator, &paths, floor_db)),
    );
    let chart = Chart::new("Impulse response", &delays, &gains, series);
    Ok(Some(Section {
        title: "One link up close",
        text,
        blocks: vec![Block::Chart(chart), Block::Table(table), Block::Plan(plan)],
    }))
}

/// The accumulator's envelope, scaled so that a lone path's pulse would peak at its stem.
fn envelope(accumulator: &Accumulator, paths: &[Path], floor_db: f64) -> Series {
    let energy: f64 = accumulator.taps.iter().map(|tap| f64::from(tap.norm_sqr())).sum();
    let scale = PULSE_TAPS * paths.iter().map(Path::power).sum::<f64>() / energy;
    let point = |(tap, value): (usize, &num_complex::Complex32)| {
        dvec2(
            accumulator.start_ns + tap as f64 * TAP_NS,
            (10.0 * (scale * f64::from(value.norm_sqr())).log10()).max(floor_db - 10.0),
        )
    };
    Series {
        name: "what the receiver sees".into(),
        colour: INK,
        style: Style::Line,
        points: accumulator.taps.iter().enumerate().map(point).collect(),
    }
}

/// Of the first tag's round from this time on, the link that reads longest.
fn telling_link<'a>(ranged: &'a Ranged, from_s: f64) -> Option<&'a Heard> {
    let later = ranged.exchanged.heard.iter().filter(|heard| {
        let attempt = ranged.exchanged.attempts[heard.attempt];
        attempt.tag == 0 && attempt.time_s >= from_s
    });
    let excess_m = |heard: &Heard| {
        Some(
            heard.length_m((Distance::Traced, Noise::Off))?
                - heard.length_m((Distance::Straight, Noise::Off))?,
        )
    };
    let round = later.filter_map(|heard| Some((heard, excess_m(heard)?))).take(ranged.site.anchors.len());
    round.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(heard, _)| heard)
}
