//! The report of `map`.

use wavewalk_noise::{mean, quantile, sorted};

use super::page::{Block, Page, Section, counted};
use super::plan::Plan;
use super::sections::file_name;
use super::{BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, VIRIDIS};
use crate::Error;
use crate::map::{Map, Recipe};
use crate::site::Site;

const SERVERS: [&str; 8] = [SKY, ORANGE, GREEN, PURPLE, "#f0e442", BLUE, VERMILION, GREY];
const STEP_DB: f32 = 8.0;
const TOP_DBM: f32 = -32.0;

pub(crate) fn of_map(site: &Site, recipe: &Recipe, map: &Map) -> Result<String, Error> {
    let (prints, anchors) = (&map.fingerprints, &site.anchors);
    let count_at = |place: usize| prints.levels_dbm.iter().filter(|own| !own[place].is_nan()).count();
    let heard: Vec<_> = (0..prints.places.len()).map(count_at).collect();
    let covered = mean(heard.iter().map(|&count| f64::from(count >= 3)));
    let median = quantile(&sorted(heard.iter().map(|&count| count as f64)), 0.5);
    let radio = format!(
        "{}: {} dBm at {} GHz, heard down to {} dBm",
        site.radio_name,
        site.radio.power_dbm(),
        site.radio.frequency_ghz(),
        site.radio.sensitivity_dbm()
    );
    let mut settings = vec![
        ("Scene", file_name(&site.scene.source.file)),
        ("Radio", radio),
        ("Model", map.model.to_string()),
    ];
    settings.extend(map.offset_db.map(|(offset_db, scatter_db)| {
        ("Offset", format!("{offset_db:+.1} dB; the readings scatter by {scatter_db:.1} dB"))
    }));
    settings.extend(
        [("Calibration", &recipe.calibration), ("Survey", &recipe.survey)]
            .into_iter()
            .filter_map(|(what, file)| Some((what, file_name(file.as_ref()?)))),
    );
    let page = Page {
        kind: "Radio map",
        title: site.scene.name.clone(),
        lead: format!(
            "{} at {}, {} m apart and {} m high.",
            counted(anchors.len(), "anchor"),
            counted(heard.len(), "place"),
            map.grid_m,
            prints.places[0].z
        ),
        headlines: vec![
            (format!("{:.0}%", 100.0 * covered), "of the floor hears three anchors".into()),
            (format!("{median:.0}"), "anchors heard, in the median".into()),
        ],
        sections: pictures(site, map, &heard),
        settings,
    };
    Ok(page.render()?)
}

/// `heard` has the number of anchors heard at each place.
fn pictures(site: &Site, map: &Map, heard: &[usize]) -> Vec<Section> {
    let (prints, anchors) = (&map.fingerprints, &site.anchors);
    let at_place = |place: usize| {
        prints.levels_dbm.iter().map(move |own| own[place]).enumerate().filter(|own| !own.1.is_nan())
    };
    let best: Vec<_> =
        (0..prints.places.len()).map(|place| at_place(place).max_by(|a, b| a.1.total_cmp(&b.1))).collect();

    // One picture: the anchors marked, the legend, and each place's entry in that.
    let picture =
        |title, marked, legend: &[(String, &'static str)], entry: &dyn Fn(usize) -> Option<usize>| {
            let plans = Plan::heat_maps(
                title,
                (&site.scene.building, marked),
                legend,
                (map.grid_m, &prints.places),
                entry,
            );
            plans.into_iter().map(Block::Plan).collect::<Vec<_>>()
        };
    let band_name = |band: usize| match TOP_DBM - STEP_DB * (8 - band) as f32 {
        low_dbm if band == 0 => format!("under {} dBm", low_dbm + STEP_DB).replace('-', "−"),
        low_dbm => format!("from {low_dbm} dBm").replace('-', "−"),
    };
    let bands: Vec<_> = (0..8).map(|band| (band_name(band), VIRIDIS[band])).collect();
    let band_of = |level_dbm: f32| {
        (!level_dbm.is_nan()).then(|| (((level_dbm - TOP_DBM) / STEP_DB + 8.0) as usize).min(7))
    };
    let (counts, per_entry) = legend_of_counts(heard);
    let server_name = |entry: usize| {
        anchors.iter().skip(entry).step_by(8).map(|anchor| &*anchor.id).collect::<Vec<_>>().join(", ")
    };
    let servers: Vec<_> = (0..8).map(|entry| (server_name(entry), SERVERS[entry])).collect();
    let of_anchor = |anchor: usize| {
        picture("One anchor's level", &anchors[anchor..=anchor], &bands, &|place| {
            band_of(prints.levels_dbm[anchor][place])
        })
    };

    let section = |title, text: &str, blocks| Section { title, text: text.into(), blocks };
    vec![
        section(
            "Strongest level",
            "The level of the best server.",
            picture("Strongest level", anchors, &bands, &|place| band_of(best[place]?.1)),
        ),
        section(
            "Best server",
            "The anchor that is strongest at each place.",
            picture("Best server", anchors, &servers, &|place| Some(best[place]?.0 % 8)),
        ),
        section(
            "Anchors heard",
            "How many are above the sensitivity. A position needs three or more.",
            picture("Anchors heard", anchors, &counts, &|place| Some(heard[place] / per_entry)),
        ),
        section(
            "Each anchor",
            "A place is blank where the anchor is not heard, or where one cannot stand.",
            (0..anchors.len()).flat_map(of_anchor).collect(),
        ),
    ]
}

/// Also gives how many counts share an entry.
pub(super) fn legend_of_counts(heard: &[usize]) -> (Vec<(String, &'static str)>, usize) {
    let per_entry = heard.iter().max().map_or(1, |most| (most + 1).div_ceil(8));
    let counts: Vec<_> = (0..8)
        .map(|entry| {
            (format!("{}{}", entry * per_entry, if per_entry > 1 { " or more" } else { "" }), VIRIDIS[entry])
        })
        .collect();
    (counts, per_entry)
}
