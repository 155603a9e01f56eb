//! The linear interfaces of a problem, which the user may state in any order.

use crate::error::Result;
use crate::grid::Interval;
use crate::limits;
use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::OnceLock;

/// `u(x-) - ratio u(x+) = resistance flux(x-)`, and `flux(x+) - flux(x-) = source`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interface {
    pub x: f64,
    pub ratio: f64,
    pub resistance: f64,
    pub source: f64,
    /// Whether the flux leaves the left side, and enters the right, as 1 or 0. A side that lies upwind has none.
    pub sides: [f64; 2],
}

impl Interface {
    /// One across which nothing changes.
    pub fn idle(x: f64) -> Self {
        Self { x, ratio: 1.0, resistance: 0.0, source: 0.0, sides: [1.0; 2] }
    }

    pub fn is_idle(&self) -> bool {
        *self == Self::idle(self.x)
    }

    /// The weights of `u(x-)`, `u(x+)` and `flux(x-)` in its first equation. An infinite resistance lets nothing through.
    pub fn weights(&self) -> [f64; 3] {
        if self.resistance.is_infinite() { [0.0, 0.0, 1.0] } else { [1.0, -self.ratio, -self.resistance] }
    }
}

/// Interfaces, read as a slice in which `x` rises. Adding one takes logarithmic time.
#[derive(Clone, Default)]
pub(crate) struct Interfaces {
    /// By the rank of `x` among the doubles.
    stated: BTreeMap<i64, Interface>,
    rising: OnceLock<Vec<Interface>>,
}

impl Interfaces {
    /// Adds one, or replaces the one at its `x`.
    pub fn put(&mut self, interface: Interface) -> Result<()> {
        let magnitude = interface.x.abs().to_bits() as i64;
        let rank = if interface.x < 0.0 { -magnitude } else { magnitude };
        if !self.stated.contains_key(&rank) {
            limits::check("The number of interfaces", self.stated.len() + 1, limits::MAX_BREAKPOINTS)?;
            if self.stated.len().is_power_of_two() {
                limits::ensure_room(2 * self.room())?;
            }
        }
        self.stated.insert(rank, interface);
        self.rising.take();
        Ok(())
    }

    /// Those strictly inside an interval.
    pub fn within(&self, part: Interval) -> Result<Self> {
        let first = self.partition_point(|interface| interface.x <= part.a);
        Self::gather(self[first..].iter().take_while(|interface| interface.x < part.b))
    }

    /// Those across which something changes.
    pub fn active(&self) -> Result<Self> {
        Self::gather(self.iter().filter(|interface| !interface.is_idle()))
    }

    fn gather<'a>(mut chosen: impl Iterator<Item = &'a Interface>) -> Result<Self> {
        let mut all = Self::default();
        chosen.try_for_each(|interface| all.put(*interface))?;
        Ok(all)
    }

    /// The memory that they take, in doubles. The nodes of the tree may be half empty.
    pub fn room(&self) -> usize {
        4 * self.stated.len() * size_of::<Interface>() / size_of::<f64>()
    }
}

impl Deref for Interfaces {
    type Target = [Interface];

    fn deref(&self) -> &[Interface] {
        self.rising.get_or_init(|| self.stated.values().copied().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::{Interface, Interfaces};

    #[test]
    fn they_rise_whatever_their_order_and_the_last_at_a_point_holds() {
        let mut interfaces = Interfaces::default();
        for (ratio, x) in [(1.0, 2.0), (2.0, -0.0), (3.0, -1e-300), (4.0, -3.0), (5.0, 0.0), (6.0, 0.5)] {
            interfaces.put(Interface { ratio, ..Interface::idle(x) }).unwrap();
            assert!(interfaces.iter().any(|interface| interface.ratio == ratio));
        }
        assert_eq!(interfaces.iter().map(|interface| interface.ratio).collect::<Vec<_>>(), [4.0, 3.0, 5.0, 6.0, 1.0]);
    }
}
