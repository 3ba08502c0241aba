//! Nested dissection of a box of sites.

use super::tile::{SIDE, Tile};
use crate::acoustics::domain::Domain;
use std::ops::Range;

/// A region of at most this many sites is not cut again.
const LEAF_SIZE: usize = 64;

/// A box of sites.
#[derive(Debug, Clone)]
pub(super) struct Region([Range<usize>; 3]);

impl Region {
    pub(super) fn whole(domain: &Domain) -> Self {
        Self(domain.shape().map(|length| 0..length))
    }

    fn size(&self) -> usize {
        self.0.iter().map(Range::len).product()
    }

    fn with_range(&self, axis: usize, range: Range<usize>) -> Self {
        let mut region = self.clone();
        region.0[axis] = range;
        region
    }

    /// A slab that the stencil cannot reach across, and the two halves that it parts. A small
    /// region is all slab.
    pub(super) fn cut(&self, domain: &Domain) -> (Self, Option<[Self; 2]>) {
        let axis = (0..3).max_by_key(|&axis| self.0[axis].len()).unwrap_or(0);
        let Range { start, end } = self.0[axis];
        if self.size() <= LEAF_SIZE || end - start < domain.radius + 2 {
            return (self.clone(), None);
        }
        let low = (start + end - domain.radius) / 2;
        let high = low + domain.radius;
        let halves = [start..low, high..end].map(|range| self.with_range(axis, range));
        (self.with_range(axis, low..high), Some(halves))
    }

    /// The boxes outside that the stencil reaches from inside.
    fn surroundings(&self, domain: &Domain) -> impl Iterator<Item = Self> {
        (0..3).flat_map(move |axis| {
            let Range { start, end } = self.0[axis];
            let before = start.saturating_sub(domain.radius)..start;
            let after = end..(end + domain.radius).min(domain.axes[axis].len());
            [before, after].map(|range| self.with_range(axis, range))
        })
    }

    /// The flat indices of the sites, in rising order.
    pub(super) fn sites(&self, domain: &Domain) -> Vec<usize> {
        let mut sites = Vec::with_capacity(self.size());
        for x in self.0[0].clone() {
            for y in self.0[1].clone() {
                sites.extend(self.0[2].clone().map(|z| domain.flat_index([x, y, z])));
            }
        }
        sites
    }

    /// The flat indices of the sites outside that are coupled to those inside, in rising order.
    pub(super) fn border(&self, domain: &Domain) -> Vec<usize> {
        let boxes = self.surroundings(domain);
        let mut sites: Vec<usize> = boxes.flat_map(|part| part.sites(domain)).collect();
        sites.sort();
        sites
    }

    /// The memory that the factors of this region take.
    pub(super) fn factor_bytes(&self, domain: &Domain) -> f64 {
        let (slab, halves) = self.cut(domain);
        let border: usize = self.surroundings(domain).map(|part| part.size()).sum();
        let [own, border] = [slab.size(), border].map(|sites| sites.div_ceil(SIDE) as f64);
        let below = halves
            .iter()
            .flatten()
            .map(|half| half.factor_bytes(domain));
        own * (0.5 * (own + 1.0) + border) * size_of::<Tile>() as f64 + below.sum::<f64>()
    }
}
