//! The `survey-anchors` command: makes a network of the user's tables, and reports its solution.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use glam::DVec2;
use wavewalk_noise::{quantile, sorted};
use wavewalk_records::read::{self, AnchorIndex};
use wavewalk_records::{
    Anchor, FileError, Name, Range, Reader, Rows, TextCell, TruePosition, match_single_tag, single_tag,
};
use wavewalk_scene::{Error, Observer, reading, tag_z_in};
use wavewalk_tracking::survey::{Link, Network, Node, Refusal, Survey, solve};

use crate::streams::by_tag;

/// The adjustment's cost grows with the cube of the number of nodes, so these are limited.
const MAX_ANCHORS: usize = 100;
const MAX_WALK_POSITIONS: usize = 80;
const MAX_KNOWN_POINTS: usize = 40;
/// A tag's range at a time is interpolated between two that are at most this far apart.
const MAX_INTERPOLATED_S: f64 = 1.0;

/// The files of a survey.
#[derive(Clone, Debug)]
pub struct SurveyOptions {
    /// The anchors' ids and heights, and the x and y of those that are known.
    pub anchors: PathBuf,
    /// Ranges between the anchors, or from a walking tag to them.
    pub ranges: PathBuf,
    /// Where the tag was at a few times.
    pub points: Option<PathBuf>,
    /// The tag's height. By default it is 1.2 m.
    pub tag_height_m: Option<f64>,
}

/// The anchors as a survey found them.
pub struct SurveyedAnchors {
    /// Their ids and positions.
    pub anchors: Vec<Anchor>,
    /// Their uncertainties and offsets, in the same order.
    pub survey: Survey,
    /// Whether no position was known, so that the first two anchors set the frame.
    pub has_own_frame: bool,
}

impl SurveyedAnchors {
    /// The rows of `anchors.csv`.
    pub fn table(&self) -> Rows {
        let mut rows = Rows::with_header("id,x,y,z,sigma_x_m,sigma_y_m,range_offset_m,range_offset_sigma_m");
        for (Anchor { id, position }, found) in self.anchors.iter().zip(&self.survey.anchors) {
            let values_m = [
                position.x,
                position.y,
                position.z,
                found.sigma_m.x,
                found.sigma_m.y,
                found.offset_m,
                found.offset_sigma_m,
            ];
            values_m.into_iter().fold(rows.text(&TextCell::new(id)), Rows::number::<3>).end();
        }
        rows
    }
}

/// Finds the anchors' positions and range offsets. Refuses ranges that do not fix them.
pub fn survey_anchors(options: &SurveyOptions, observer: &dyn Observer) -> Result<SurveyedAnchors, Error> {
    let with_lines = reading(observer, |reader| read::unsurveyed_anchors(&options.anchors, reader))?;
    let mut anchors: Vec<_> = with_lines.into_iter().map(|(anchor, _)| anchor).collect();
    if anchors.len() > MAX_ANCHORS {
        let cause = format!("has over {MAX_ANCHORS} anchors; survey them in groups that share three");
        return Err(FileError::new(&options.anchors, cause).into());
    }
    let node = |Anchor { position, .. }: &Anchor| Node {
        known: Some(position.truncate()).filter(|it| it.is_finite()),
        z: position.z,
    };
    let mut network =
        Network { nodes: anchors.iter().map(node).collect(), anchors: anchors.len(), links: Vec::new() };
    match links_between(&anchors, &options.ranges, observer) {
        Some(links) => network.links = links,
        None => add_walks(&mut network, &anchors, options, observer)?,
    }

    let survey =
        solve(&network).map_err(|refusal| FileError::new(&options.ranges, explain(refusal, &anchors)))?;
    for &(Link { ends: [first, second], .. }, excess_m) in &survey.left_out {
        if let Some((first, second)) = anchors.get(first).zip(anchors.get(second)) {
            observer.note(&format!(
                "the link of {:?} and {:?} is {excess_m:.2} m too long, and was left out",
                first.id, second.id
            ));
        }
    }
    for (anchor, found) in anchors.iter_mut().zip(&survey.anchors) {
        anchor.position = found.position.extend(anchor.position.z);
    }
    Ok(SurveyedAnchors {
        anchors,
        survey,
        has_own_frame: network.nodes.iter().all(|node| node.known.is_none()),
    })
}

/// The median range of each pair of anchors. None unless most of the table's tags are anchors.
fn links_between(anchors: &[Anchor], file: &Path, observer: &dyn Observer) -> Option<Vec<Link>> {
    let (index, mut reader) =
        (AnchorIndex::new(anchors.iter().map(|anchor| &*anchor.id)), Reader::new(observer.dialect()));
    let rows = read::static_ranges(file, &mut reader).ok()?;
    let mut pairs = BTreeMap::<_, Vec<f64>>::new();
    for row in rows.iter().filter(|row| row.range_m > 0.0) {
        let tag = row.names[0].as_ref().and_then(|tag| index.index_of(tag));
        if let Some((a, b)) = tag.zip(index.index_of(&row.anchor)).filter(|(a, b)| a != b) {
            pairs.entry([a.min(b), a.max(b)]).or_default().push(row.range_m);
        }
    }
    let unused = rows.len() - pairs.values().map(Vec::len).sum::<usize>();
    if 2 * unused > rows.len() {
        return None;
    }
    let cause = format!("left out {unused} rows that are no range between two of the anchors");
    reader.warnings.extend((unused > 0).then(|| FileError::new(file, cause).to_string()));
    reader.warnings.iter().for_each(|warning| observer.warn(warning));
    Some(
        pairs
            .into_iter()
            .map(|(ends, ranges_m)| Link { ends, range_m: quantile(&sorted(ranges_m.into_iter()), 0.5) })
            .collect(),
    )
}

/// Adds the tags' positions at the known points, and at times spread evenly over the log.
fn add_walks(
    network: &mut Network,
    anchors: &[Anchor],
    options: &SurveyOptions,
    observer: &dyn Observer,
) -> Result<(), Error> {
    let ranges = reading(observer, |reader| read::ranges(&options.ranges, anchors, reader))?;
    let read_points = |file: &PathBuf| reading(observer, |reader| read::truth(file, reader));
    let mut points = options.points.as_ref().map(read_points).transpose()?.unwrap_or_default();
    match_single_tag(
        points.iter_mut().map(|point| &mut point.tag).collect(),
        single_tag(ranges.iter().map(|range| &range.tag)),
    );

    let (tags, tag_z) = (by_tag(&ranges, |range| &range.tag), tag_z_in(None, options.tag_height_m, ""));
    let mut add = |tag: &Name, time_s: f64, known: Option<DVec2>, z: f64| {
        let heard = tags.get(tag).map_or(Vec::new(), |ranges| ranges_at(ranges, time_s));
        let is_usable = heard.len() >= if known.is_some() { 1 } else { 3 };
        if is_usable {
            let node = network.nodes.len();
            network
                .links
                .extend(heard.into_iter().map(|(anchor, range_m)| Link { ends: [anchor, node], range_m }));
            network.nodes.push(Node { known, z });
        }
        is_usable
    };
    for TruePosition { time_s, tag, position, z } in
        points.iter().step_by(points.len() / MAX_KNOWN_POINTS + 1)
    {
        if let (false, Some(file)) = (add(tag, *time_s, Some(*position), z.unwrap_or(tag_z)), &options.points)
        {
            observer.warn(
                &FileError::new(file, format!("the tag {tag:?} has no ranges at {time_s} s")).to_string(),
            );
        }
    }
    for range in ranges.iter().step_by(ranges.len() / MAX_WALK_POSITIONS + 1) {
        add(&range.tag, range.time_s, None, tag_z);
    }
    Ok(())
}

/// Each anchor's range at a time, by linear interpolation.
fn ranges_at(ranges: &[&Range], time_s: f64) -> Vec<(usize, f64)> {
    let index_at = |time_s: f64| ranges.partition_point(|range| range.time_s < time_s);
    let near = &ranges[index_at(time_s - MAX_INTERPOLATED_S)..index_at(time_s + MAX_INTERPOLATED_S)];
    let before: BTreeMap<_, _> =
        near.iter().filter(|range| range.time_s <= time_s).map(|range| (range.anchor, range)).collect();
    let interpolated = before.into_iter().filter_map(|(anchor, before)| {
        let after = near.iter().find(|range| range.anchor == anchor && range.time_s >= time_s)?;
        let interval_s = after.time_s - before.time_s;
        let fraction = if interval_s > 0.0 { (time_s - before.time_s) / interval_s } else { 0.0 };
        (interval_s <= MAX_INTERPOLATED_S)
            .then_some((anchor, before.range_m + fraction * (after.range_m - before.range_m)))
    });
    interpolated.collect()
}

fn explain(refusal: Refusal, anchors: &[Anchor]) -> String {
    let name = |node: usize| {
        anchors.get(node).map_or("a part of the walk".into(), |anchor| format!("the anchor {:?}", anchor.id))
    };
    match refusal {
        Refusal::Frame => {
            "the known positions leave the frame open; give three that are not on one line, or none".into()
        }
        Refusal::Disconnected(node) => format!("no ranges join {} to {}", name(node), name(0)),
        Refusal::TooFewLinks => {
            "has too few ranges to fix the anchors and their delays; that takes six anchors \
                                 that hear each other, or a tag's walk among four"
                .into()
        }
        Refusal::Undetermined(anchor) => format!(
            "does not fix {} within a metre; it needs clear ranges from four or more directions",
            name(anchor)
        ),
    }
}
