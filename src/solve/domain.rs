//! The sites that a problem's vectors hold: all of a lattice's, or those of a mask.

use crate::error::{Error, Result};
use crate::kernel::algebra;
use crate::lattice::grid::Grid;
use crate::operator::expression::{Expression, Node};
use crate::scalar::Scalar;
use std::sync::Arc;

pub(crate) struct Subset {
    /// The site of each entry of a vector, ascending.
    pub(crate) sites: Vec<usize>,
    /// The entry of each site; `u32::MAX` for those left out.
    pub(crate) nodes: Vec<u32>,
    /// The volume of each entry's cell, unless all are alike.
    volumes: Option<Vec<f64>>,
}

#[derive(Clone)]
pub(crate) struct Domain {
    pub(crate) grid: Arc<Grid>,
    pub(crate) subset: Option<Arc<Subset>>,
}

impl Domain {
    pub(crate) fn whole(grid: &Arc<Grid>) -> Self {
        Self {
            grid: Arc::clone(grid),
            subset: None,
        }
    }

    /// `active` has one flag per site.
    pub(crate) fn part(grid: &Arc<Grid>, active: impl Iterator<Item = bool>) -> Result<Self> {
        Self::whole(grid).check_countable()?;
        let (mut sites, mut nodes) = (Vec::new(), vec![u32::MAX; grid.size]);
        for (site, _) in active.enumerate().filter(|(_, active)| *active) {
            nodes[site] = sites.len() as u32;
            sites.push(site);
        }
        if sites.is_empty() {
            return Err(Error::EmptyMask);
        }
        let volumes = grid
            .volumes()
            .map(|volumes| sites.iter().map(|&site| volumes[site]).collect());
        let subset = Some(Arc::new(Subset {
            sites,
            nodes,
            volumes,
        }));
        Ok(Self {
            grid: Arc::clone(grid),
            subset,
        })
    }

    /// Fails unless 32 bits can number the links between sites.
    pub(crate) fn check_countable(&self) -> Result<()> {
        if self.grid.size < u32::MAX as usize / (2 * self.grid.axes.len()) {
            return Ok(());
        }
        Err(Error::TooLarge {
            shape: self.grid.shape.clone(),
        })
    }

    pub(crate) fn size(&self) -> usize {
        self.subset
            .as_ref()
            .map_or(self.grid.size, |subset| subset.sites.len())
    }

    pub(crate) fn volumes(&self) -> Option<&[f64]> {
        match &self.subset {
            Some(subset) => subset.volumes.as_deref(),
            None => self.grid.volumes(),
        }
    }

    /// The site that is entry `node` of a vector.
    #[inline]
    pub(crate) fn site(&self, node: usize) -> usize {
        self.subset
            .as_ref()
            .map_or(node, |subset| subset.sites[node])
    }

    /// The entry of a vector that holds `site`.
    #[inline]
    pub(crate) fn node(&self, site: usize) -> Option<usize> {
        let Some(subset) = &self.subset else {
            return Some(site);
        };
        (subset.nodes[site] != u32::MAX).then_some(subset.nodes[site] as usize)
    }

    /// The vector of a function's `values`.
    pub(crate) fn gather<T: Scalar>(&self, values: &[T]) -> Vec<T> {
        match &self.subset {
            Some(subset) => subset.sites.iter().map(|&site| values[site]).collect(),
            None => crate::kernel::memory::copy_of(values),
        }
    }

    /// Overwrites a function's `values` with `vector`, and with zero at the sites left out.
    pub(crate) fn scatter<T: Scalar>(&self, vector: &[T], values: &mut [T]) {
        match &self.subset {
            Some(subset) => algebra::zip_update(values, &subset.nodes, |_, node| {
                vector.get(node as usize).copied().unwrap_or_default()
            }),
            None => values.copy_from_slice(vector),
        }
    }

    /// Fails at the first NaN or infinity of a vector, naming its site.
    pub(crate) fn check_finite<T: Scalar>(&self, what: &'static str, vector: &[T]) -> Result<()> {
        algebra::first_non_finite(vector).map_or(Ok(()), |node| {
            Err(Error::NotFinite {
                what,
                site: self.grid.site_name(self.site(node)),
            })
        })
    }

    /// Fails if the boundary is invalid, or a coefficient is NaN or infinite.
    pub(crate) fn check_coefficients(&self, expression: &Expression) -> Result<()> {
        expression.offset()?;
        for term in &expression.terms {
            let mut is_finite = term.scale.is_finite();
            match &term.node {
                Node::Diagonal(field) => self.grid.check_finite("potential", &field.values)?,
                Node::Stencil(taps, _) | Node::Transposed(taps, _) => {
                    is_finite &= taps.iter().all(|tap| tap.weight.is_finite());
                }
                Node::Product(first, second) | Node::Paired(first, second) => {
                    self.check_coefficients(first)?;
                    self.check_coefficients(second)?;
                }
                _ => {}
            }
            if !is_finite {
                return Err(Error::invalid(
                    "operator",
                    "a factor, shift or stencil weight is NaN or infinite",
                ));
            }
        }
        Ok(())
    }
}
