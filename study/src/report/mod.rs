//! `report.html`: one page with inline SVG, which needs no network and no script.

mod chart;
mod impulse;
mod map;
mod measurements;
mod noise;
mod page;
mod plan;
mod run;
mod sections;
mod track;

pub(crate) use map::of_map;
pub(crate) use noise::of_noise;
pub(crate) use run::of_run;
pub(crate) use track::of_track;

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const BLUE: &str = "#0072b2";
const VERMILION: &str = "#d55e00";
const GREEN: &str = "#009e73";
const ORANGE: &str = "#e69f00";
const PURPLE: &str = "#cc79a7";
const SKY: &str = "#56b4e9";
const SAND: &str = "#ddcc77";
const INK: &str = "#1c2530";
const GREY: &str = "#a9b2bc";
