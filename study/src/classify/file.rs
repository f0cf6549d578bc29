//! `classifier.ron`: a forest that tells blocked links from clear ones.

use std::path::Path;

use serde::Deserialize;
use wavewalk_building::{Place, Problems};
use wavewalk_tracking::learning::{SightForest, Tree};

use crate::ron_file::{Source, one_line, one_to_a_line};
use crate::{Error, Observer};

/// The newest version that this release reads, and the one that it writes.
const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(rename = "Classifier", deny_unknown_fields)]
struct ClassifierFile {
    #[serde(rename = "version")]
    _version: u32,
    trees: Vec<Tree>,
}

pub(crate) fn load(file: &Path, observer: &dyn Observer) -> Result<SightForest, Error> {
    let source = Source::read(file, observer)?;
    let (trees, mut problems) = (source.parse::<ClassifierFile>(VERSION)?.trees, Problems::default());
    if trees.is_empty() {
        problems.error(Place::of("trees"), "a forest needs at least one tree");
    }
    for index in (0..trees.len()).filter(|&index| !trees[index].is_sound(SightForest::FIGURES)) {
        problems.error(
            Place::of("trees").index(index),
            "each split must name one of three figures, and two later nodes",
        );
    }
    source.accept(problems, observer).map(|()| SightForest(trees))
}

pub(super) fn text(forest: &SightForest) -> String {
    let legend = "// Split(figure, limit, node up to it, node beyond it). The figures are the received level, the\n\
        // first path's and their difference, in dB. Leaf(1) is clear, and Leaf(0) blocked.";
    format!(
        "{legend}\n(\n    version: {VERSION},\n    trees: {},\n)\n",
        one_to_a_line(['[', ']'], forest.0.iter().map(one_line))
    )
}
