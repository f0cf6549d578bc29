//! Noise that is given for a site's ranges, and takes the place of the receiver's own.

use std::path::Path;

use wavewalk_noise::{Distribution, Stream};
use wavewalk_records::FileError;

use crate::noise_file::{LinkNoise, NoiseFile};
use crate::scene::Ranging;
use crate::site::Site;
use crate::{Error, NoiseBy, Observer};

/// For each anchor, the distributions of its blocked and of its clear links. A draw takes one at random.
pub(super) struct RangeNoise(Vec<[Vec<Distribution>; 2]>);

impl RangeNoise {
    /// From the noise file if there is one, else from each anchor's sigma, else from the common one.
    pub(super) fn new(site: &Site, ranging: &Ranging, observer: &dyn Observer) -> Result<Self, Error> {
        let anchors = 0..site.anchors.len();
        let Some(file) = &ranging.noise_file else {
            let sigmas_m =
                anchors.map(|anchor| site.in_scene(anchor).and_then(|own| own.sigma_m).or(ranging.sigma_m));
            let gaussian = |sigma_m: Option<f64>| {
                Vec::from_iter(sigma_m.map(|sigma_m| Distribution::Gaussian { sigma_m }))
            };
            return Ok(Self(sigmas_m.map(|sigma_m| [gaussian(sigma_m), gaussian(sigma_m)]).collect()));
        };
        let links = NoiseFile::load(file, observer)?.links;
        let of_anchor = |anchor: usize| {
            let choose =
                |is_clear| matching(file, &links, ranging.noise_by, (&site.anchors[anchor].id, is_clear));
            Ok([choose(false)?, choose(true)?])
        };
        Ok(Self(anchors.map(of_anchor).collect::<Result<_, FileError>>()?))
    }

    /// Nothing where no noise is given.
    pub(super) fn draw_m(&self, anchor: usize, has_line_of_sight: bool, stream: &mut Stream) -> Option<f64> {
        let choices = &self.0[anchor][usize::from(has_line_of_sight)];
        Some(choices.get((stream.uniform() * choices.len() as f64) as usize)?.draw(stream))
    }
}

fn matching(
    file: &Path,
    links: &[LinkNoise],
    by: NoiseBy,
    (id, is_clear): (&str, bool),
) -> Result<Vec<Distribution>, FileError> {
    let suits = |link: &&LinkNoise| match by {
        NoiseBy::Anchor => link.anchor == id,
        NoiseBy::Sight => link.line_of_sight == Some(is_clear),
    };
    let found: Vec<_> = links.iter().filter(suits).map(|link| link.distribution.clone()).collect();
    let cause = match by {
        _ if !found.is_empty() => return Ok(found),
        NoiseBy::Anchor => format!("has no link of the anchor {id:?}; add one, or take the noise by sight"),
        NoiseBy::Sight => {
            format!("has no link with line_of_sight: {is_clear}; add one, or take the noise by anchor")
        }
    };
    Err(FileError::new(file, cause))
}
