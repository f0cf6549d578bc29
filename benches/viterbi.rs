//! Times one update of each tracker on levels, in the corridor block: `cargo bench --bench viterbi`.

use std::path::Path;
use std::time::Instant;

use wavewalk_noise::{Purpose, Stream};
use wavewalk_records::Level;
use wavewalk_study::map::{Recipe, map};
use wavewalk_study::{Observer, Scene, SiteOptions};
use wavewalk_tracking::{LevelSettings, RadioMap, TrackerKind};

const WINDOWS: u32 = 2000;

struct Silent;

impl Observer for Silent {
    fn warn(&self, _: &str) {}
}

fn main() -> anyhow::Result<()> {
    let scene =
        Scene::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("scenes/corridor_block.ron"), &Silent)?;
    let (folder, start) = (tempfile::tempdir()?, Instant::now());
    let prints =
        map(&scene, &SiteOptions::default(), &Recipe::default(), folder.path(), &Silent)?.fingerprints;
    println!(
        "dominant-path map of {} anchors at {} places, with its files: {:.1?}",
        prints.anchors.len(),
        prints.places.len(),
        start.elapsed()
    );

    // A tag that stands, in 6 dB of noise. Without walls, each place has the most steps that it can.
    let (mut noise, place) = (Stream::new(1, Purpose::Packet, [0, 0]), prints.places.len() / 3);
    let readings =
        (0..WINDOWS).flat_map(|window| (0..prints.anchors.len()).map(move |anchor| (window, anchor)));
    let level = |(window, anchor): (u32, usize)| {
        let rssi_dbm = f64::from(prints.levels_dbm[anchor][place]) + 6.0 * noise.normal();
        Level { time_s: window.into(), tag: "T".into(), anchor, rssi_dbm, frequency_ghz: 2.44 }
    };
    let levels: Vec<_> = readings.map(level).filter(|level| level.rssi_dbm.is_finite()).collect();
    let radio_map = RadioMap::new(&prints, &[], None, LevelSettings::default());
    for kind in [TrackerKind::Nearest, TrackerKind::ViterbiCurrent, TrackerKind::Viterbi] {
        let (mut tracker, mut fixes, start) =
            (radio_map.start(kind).expect("it takes levels"), Vec::new(), Instant::now());
        levels.iter().for_each(|level| tracker.update(level, &mut fixes));
        println!("{kind}: {:.0?} per update", start.elapsed() / WINDOWS);
    }
    Ok(())
}
