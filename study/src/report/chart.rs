//! Charts: data in, pixels out.

use std::fmt::Write;

use glam::DVec2;
use serde::Serialize;

const SIZE: DVec2 = DVec2::new(480.0, 270.0);
const LEFT: f64 = 58.0;
const TOP: f64 = 10.0;
const RIGHT: f64 = SIZE.x - 14.0;
const BOTTOM: f64 = SIZE.y - 42.0;

/// How a series is drawn.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Style {
    Line,
    Dots,
    /// Larger dots, for a few points.
    Markers,
    Stems,
    /// The points are the outline.
    Bars,
    /// Each pair of points is the two ends of an interval.
    Whiskers,
}

pub(super) struct Series {
    /// For the legend, where an empty one does not appear.
    pub(super) name: String,
    pub(super) colour: &'static str,
    pub(super) style: Style,
    pub(super) points: Vec<DVec2>,
}

/// A range that holds the data, with ticks at round numbers.
#[derive(Clone)]
pub(super) struct Axis {
    label: String,
    /// Of the ticks at 0, 1, 2 and so on, if they are no numbers.
    names: Vec<String>,
    low: f64,
    high: f64,
    step: f64,
}

impl Axis {
    pub(super) fn of_names(label: &str, names: &[String]) -> Self {
        let step = names.len().div_ceil(8) as f64;
        Self { label: label.into(), names: names.into(), low: -0.5, high: names.len() as f64 - 0.5, step }
    }

    /// With ticks at whole numbers only.
    pub(super) fn of_counts(label: &str, counts: impl IntoIterator<Item = f64>) -> Self {
        let axis = Self::holding(label, counts);
        Self { step: axis.step.max(1.0), ..axis }
    }

    pub(super) fn holding(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let (low, high) = finite
            .fold(None, |bounds, value| {
                Some(
                    bounds
                        .map_or((value, value), |(low, high): (f64, f64)| (low.min(value), high.max(value))),
                )
            })
            .unwrap_or((0.0, 1.0));
        let span = (high - low).max(1e-3);
        let air = span / 30.0;
        Self {
            label: label.into(),
            names: Vec::new(),
            low: if low == 0.0 { low } else { low - air },
            high: low + span + air,
            step: round_step(span / 7.0),
        }
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    fn ticks(&self, start_px: f64, end_px: f64) -> Vec<(String, String)> {
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        let first = (self.low / self.step).ceil() as i64;
        let values = (first..=(self.high / self.step).floor() as i64).map(|tick| tick as f64 * self.step);
        let tick = |value: f64| {
            let at_px = start_px + (end_px - start_px) * self.share(value);
            let name = self.names.get(value as usize).cloned();
            (format!("{at_px:.1}"), name.unwrap_or_else(|| format!("{value:.decimals$}").replace('-', "−")))
        };
        values.map(tick).collect()
    }
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least this.
pub(super) fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0)
}

#[derive(Serialize)]
pub(super) struct Chart {
    title: String,
    /// Width, height, and the plot's left, top, right and bottom.
    frame: [f64; 6],
    labels: [String; 2],
    ticks: [Vec<(String, String)>; 2],
    marks: Vec<Mark>,
}

#[derive(Serialize)]
struct Mark {
    name: String,
    colour: &'static str,
    style: Style,
    path: String,
}

impl Chart {
    pub(super) fn new(title: impl Into<String>, x: &Axis, y: &Axis, series: Vec<Series>) -> Self {
        let to_pixels = |point: DVec2| {
            DVec2::new(LEFT + (RIGHT - LEFT) * x.share(point.x), BOTTOM - (BOTTOM - TOP) * y.share(point.y))
        };
        let mark = |Series { name, colour, style, points }| {
            let pixels = points.into_iter().map(to_pixels);
            let path = match style {
                Style::Line | Style::Bars => polyline(pixels),
                Style::Dots | Style::Markers => dots(pixels),
                Style::Whiskers => {
                    let ends: Vec<_> = pixels.collect();
                    let whisker = |[a, b]: &[DVec2; 2]| {
                        format!("M{:.1} {:.1}h8m-4 0V{:.1}m-4 0h8", a.x - 4.0, a.y, b.y)
                    };
                    ends.as_chunks().0.iter().filter(|ends| ends[0].is_finite()).map(whisker).collect()
                }
                Style::Stems => pixels.map(|top| format!("M{:.1} {BOTTOM}V{:.1}", top.x, top.y)).collect(),
            };
            Mark { name, colour, style, path }
        };
        Self {
            title: title.into(),
            frame: [SIZE.x, SIZE.y, LEFT, TOP, RIGHT, BOTTOM],
            labels: [x.label.clone(), y.label.clone()],
            ticks: [x.ticks(LEFT, RIGHT), y.ticks(BOTTOM, TOP)],
            marks: series.into_iter().map(mark).collect(),
        }
    }
}

/// SVG path data through the points, without those that would not show. A NaN lifts the pen.
pub(super) fn polyline(pixels: impl IntoIterator<Item = DVec2>) -> String {
    let (mut path, mut last) = (String::new(), DVec2::NAN);
    for pixel in pixels {
        if pixel.is_finite() && (last.is_nan() || pixel.distance(last) >= 0.7) {
            let _ = write!(path, "{}{:.1} {:.1}", if last.is_nan() { 'M' } else { 'L' }, pixel.x, pixel.y);
            last = pixel;
        } else if !pixel.is_finite() {
            last = DVec2::NAN;
        }
    }
    path
}

/// Strokes of no length, which round caps make dots. A pixel gets one at most, so a long log makes no larger page.
pub(super) fn dots(pixels: impl Iterator<Item = DVec2>) -> String {
    let mut taken = std::collections::HashSet::new();
    let fresh = pixels.filter(|pixel| pixel.is_finite() && taken.insert(pixel.as_ivec2()));
    fresh.map(|pixel| format!("M{:.1} {:.1}h0", pixel.x, pixel.y)).collect()
}
