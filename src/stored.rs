//! What the stored formats share: little-endian words between a magic word and a checksum. `docs/stored.md` defines them.

use crate::error::{Error, Result, fail};
use crate::grid::{End, Grid, Interval, Joint, Span};
use crate::limits;

const WORD: usize = 8;
/// The words of one panel.
const PANEL_WORDS: usize = 5;
const JOINTS: [Joint; 4] = [Joint::Smooth, Joint::Transient, Joint::Jump, Joint::End];

pub struct Format {
    pub magic: &'static str,
    /// The version that is written. All before it are read too.
    pub version: u64,
    /// What it holds, in a message.
    pub name: &'static str,
}

pub struct Writer(Vec<u8>);

impl Writer {
    pub fn new(format: &Format) -> Result<Self> {
        let mut writer = Self(format.magic.into());
        writer.words([format.version]).map(|()| writer)
    }

    pub fn words(&mut self, words: impl IntoIterator<Item = u64, IntoIter: ExactSizeIterator>) -> Result<()> {
        let words = words.into_iter();
        limits::reserve(&mut self.0, WORD * words.len())?;
        self.0.extend(words.flat_map(u64::to_le_bytes));
        Ok(())
    }

    pub fn numbers(&mut self, numbers: &[f64]) -> Result<()> {
        self.words(numbers.iter().map(|number| number.to_bits()))
    }

    /// Numbers after their count.
    pub fn list(&mut self, numbers: &[f64]) -> Result<()> {
        self.words([numbers.len() as u64])?;
        self.numbers(numbers)
    }

    pub fn grid(&mut self, grid: &Grid) -> Result<()> {
        self.words([grid.len() as u64])?;
        grid.spans().iter().try_for_each(|span| {
            self.words([span.end as u64, span.joint as u64])?;
            self.numbers(&[span.outer, span.inner, span.map])
        })
    }

    pub fn finish(mut self) -> Result<Vec<u8>> {
        self.words([u64::from(crc32fast::hash(&self.0))]).map(|()| self.0)
    }
}

/// The words that are still to be read.
pub struct Reader<'b> {
    words: &'b [[u8; WORD]],
    name: &'static str,
    pub version: u64,
}

impl<'b> Reader<'b> {
    /// Checks the frame, and starts after the version.
    pub fn new(format: &Format, bytes: &'b [u8]) -> Result<Self> {
        let mut reader = Self { words: &[], name: format.name, version: 0 };
        let ([magic, words @ .., checksum], []) = bytes.as_chunks::<WORD>() else {
            return Err(reader.damaged("their size is wrong"));
        };
        reader.require(magic == format.magic.as_bytes(), &format!("they do not start with {:?}", format.magic))?;
        let expected = crc32fast::hash(&bytes[..bytes.len() - WORD]);
        reader.require(u64::from_le_bytes(*checksum) == u64::from(expected), "their checksum is wrong")?;
        reader.words = words;
        let ([version], known) = (reader.words()?, format.version);
        if !(1..=known).contains(&version) {
            fail!(
                InvalidArgument,
                "The bytes have version {version} of the format, and this release reads up to {known}. Use a later release."
            );
        }
        Ok(Self { version, ..reader })
    }

    pub fn damaged(&self, what: &str) -> Error {
        Error::InvalidArgument(format!("The bytes are damaged, or are not a saved {}: {what}.", self.name))
    }

    pub fn require(&self, holds: bool, what: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.damaged(what)) }
    }

    pub fn take(&mut self, count: usize) -> Result<impl ExactSizeIterator<Item = u64> + use<'b>> {
        let words = self.words.split_off(..count).ok_or_else(|| self.damaged("they end too soon"))?;
        Ok(words.iter().map(|word| u64::from_le_bytes(*word)))
    }

    pub fn words<const N: usize>(&mut self) -> Result<[u64; N]> {
        self.take(N).map(|mut words| std::array::from_fn(|_| words.next().unwrap_or(0)))
    }

    /// Doubles, which may be anything.
    pub fn doubles<const N: usize>(&mut self) -> Result<[f64; N]> {
        Ok(self.words()?.map(f64::from_bits))
    }

    /// A count of items, each of which takes at least so many of the words that are left.
    pub fn count(&mut self, words_each: usize) -> Result<usize> {
        let [count] = self.words()?;
        self.require(count <= (self.words.len() / words_each) as u64, "a count is wrong").map(|()| count as usize)
    }

    /// Numbers after their count, which may be anything.
    pub fn list(&mut self) -> Result<Vec<f64>> {
        let count = self.count(1)?;
        self.unchecked(count)
    }

    /// So many doubles, which may be anything.
    pub fn unchecked(&mut self, count: usize) -> Result<Vec<f64>> {
        limits::collect(self.take(count)?.map(f64::from_bits))
    }

    pub fn numbers(&mut self, count: usize) -> Result<Vec<f64>> {
        let numbers = self.unchecked(count)?;
        self.require(!numbers.iter().any(|number| number.is_nan()), "they hold NaN").map(|()| numbers)
    }

    pub fn finite(&mut self, count: usize) -> Result<Vec<f64>> {
        let numbers = self.numbers(count)?;
        self.require(numbers.iter().all(|number| number.is_finite()), "they hold infinity").map(|()| numbers)
    }

    pub fn grid(&mut self, interval: &Interval) -> Result<Grid> {
        let panels = self.count(PANEL_WORDS)?;
        let mut grid = Grid::with_capacity(panels)?;
        for _ in 0..panels {
            let [end, joint] = self.words()?;
            let [outer, inner, map] = self.doubles()?;
            let (Some(&end), Some(&joint)) = (End::BOTH.get(end as usize), JOINTS.get(joint as usize)) else {
                return Err(self.damaged("a panel is not valid"));
            };
            grid.push(Span { end, joint, outer, inner, map })?;
        }
        self.require(grid.covers(interval), "their panels do not cover the interval").map(|()| grid)
    }

    pub fn finish(self) -> Result<()> {
        self.require(self.words.is_empty(), "they go on too long")
    }
}
