//! The share of an error that is left at the next output. An error is forgiven only for being narrow.
//!
//! Diffusion leaves at most the share `sigma` of an error that covers that share of a diffusion length. An error with no
//! mean, as the method's own are, leaves `sigma^2` (Thomee, *Galerkin Finite Element Methods for Parabolic Problems*,
//! chapters 3 and 14). That is relied on only just after a jump, as an error that is made all the time adds up.

use crate::elements::{Layers, Share, Space};
use crate::error::Result;
use crate::limits;
use crate::numerics::peak;

/// The last modes of a panel are waves, of about this many panel widths over the number of modes.
const WAVELENGTH: f64 = 4.0;
/// An error covers this multiple of its mean over its height, so that a wave covers all of its panel.
const COVER_PER_MEAN: f64 = 2.0;

/// An error on one panel: its height, and the fraction of the panel that it covers.
#[derive(Clone, Copy)]
pub struct Patch {
    pub height: f64,
    pub cover: f64,
}

impl Patch {
    /// The patches of a field, for each component and then each panel.
    pub fn all(space: &Space, field: &[f64]) -> Result<Vec<Self>> {
        limits::collect(field.chunks(space.order.nodes).map(|values| {
            let height = peak(values);
            let integral: f64 =
                values.iter().zip(space.basis.weights).map(|(value, weight)| value.abs() * weight).sum();
            Self { height, cover: (COVER_PER_MEAN * 0.5 * integral / height).min(1.0) }
        }))
    }
}

/// Where a step lies between the last jump and the next output.
#[derive(Clone, Copy)]
pub struct Outlook {
    /// The time from its end to the output.
    pub remaining: f64,
    /// The share of the run that is spent as near a jump as its end is.
    pub exposure: f64,
    /// The step over the time from its start to the output. An error of an unknown with no rate lasts no longer.
    pub duration: f64,
}

pub struct Smoothing<'s> {
    space: &'s Space,
    layers: &'s Layers,
    outlook: Outlook,
    /// `sigma` for each component and then each panel.
    shares: Vec<Share>,
}

impl<'s> Smoothing<'s> {
    /// Nothing is forgiven until the layers are known.
    pub fn new(space: &'s Space, layers: &'s Layers, outlook: Outlook) -> Result<Self> {
        Ok(Self { space, layers, outlook, shares: layers.shares(space, outlook.remaining)? })
    }

    /// The weight of the error in space on each panel, for each component.
    pub fn panel_weights(&self) -> Vec<f64> {
        let cover = WAVELENGTH / self.space.order.modes as f64;
        let weight = |(index, share): (usize, &Share)| match self.is_algebraic(index) {
            true => self.outlook.exposure,
            false => share.of(cover).powi(2).max(self.outlook.exposure),
        };
        self.shares.iter().enumerate().map(weight).collect()
    }

    fn is_algebraic(&self, index: usize) -> bool {
        self.layers.is_algebraic(self.space, (index / self.space.panels(), index % self.space.panels()))
    }

    /// For an error of a component with these patches: its height and its weight where the component has a rate, and its
    /// height elsewhere.
    fn weigh(&self, component: usize, patches: &[Patch]) -> [f64; 3] {
        let [mut height, mut area, mut algebraic] = [0.0f64; 3];
        for (index, own) in (component * self.space.panels()..).zip(patches) {
            if self.is_algebraic(index) {
                algebraic = algebraic.max(own.height);
            } else {
                height = height.max(own.height);
                area += own.height * self.shares[index].of(own.cover);
            }
        }
        let width = (area / height).min(1.0);
        [height, self.outlook.exposure.max(width * width).min(width), algebraic]
    }

    /// What is left of that error at the output.
    pub fn error(&self, component: usize, patches: &[Patch]) -> f64 {
        let [height, weight, algebraic] = self.weigh(component, patches);
        (height * weight).max(self.outlook.duration * algebraic)
    }

    /// The part of a difference of the trajectories that is wide. The control has already allowed for what is narrow.
    pub fn lasting(&self, component: usize, patches: &[Patch]) -> f64 {
        let [height, weight, _] = self.weigh(component, patches);
        height * weight * weight
    }
}
