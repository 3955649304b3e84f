//! A checkpoint as bytes. `docs/long-searches.md` describes the fields.

use super::open_box::Layout;
use super::{Checkpoint, CheckpointError, OpenBox};
use crate::node::Incumbent;
use crate::structured::Enclosure;
use crate::tree::SearchTotals;
use pcmp_model::MAX_VARIABLES;
use pcmp_model::scaled::Bounds;
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3Default;

const MAGIC: &[u8; 16] = b"pcmp checkpoint\n";

/// A search of the dense tree keeps the first version, so that earlier releases can read it.
const DENSE_VERSION: u64 = 1;
const STRUCTURED_VERSION: u64 = 2;

/// In place of a number of changes, this says that a box's corners follow.
const BY_CORNERS: u64 = u64::MAX;

impl Checkpoint {
    /// Writes it, with a format version, the problem's fingerprint and a checksum. Boxes that are
    /// lent out are written as open.
    pub fn write(&self, writer: impl Write) -> io::Result<()> {
        let mut out = Output { writer: BufWriter::new(writer), hasher: Xxh3Default::new() };
        out.bytes(MAGIC)?;
        out.counts([if self.layout.is_some() { STRUCTURED_VERSION } else { DENSE_VERSION }])?;
        out.bytes(&self.fingerprint.to_le_bytes())?;
        out.counts([self.dimension as u64, self.totals.nodes, self.totals.work])?;
        out.numbers([&self.gap, &self.totals.closed])?;
        out.counts([self.presolved.is_some().into()])?;
        for bounds in self.presolved.iter().flatten() {
            out.numbers(bounds.lower.iter().chain(&bounds.upper))?;
        }
        if let Some(Layout { enclosure, directions }) = self.layout.as_deref() {
            for bounds in [&enclosure.frame, &enclosure.bounds] {
                out.numbers(bounds.lower.iter().chain(&bounds.upper))?;
            }
            out.numbers([&enclosure.floor])?;
            out.counts([*directions])?;
        }
        out.counts([(!self.best.x.is_empty()).into()])?;
        if !self.best.x.is_empty() {
            out.numbers(self.best.x.iter().chain([&self.best.value]))?;
        }
        out.counts([self.lender.is_some().into()])?;
        if let Some((id, rest)) = &self.lender {
            out.bytes(&id.to_le_bytes())?;
            out.numbers([rest])?;
        }
        out.counts([(self.boxes.len() + self.lent().count()) as u64])?;
        for open in self.boxes.iter().chain(self.lent()) {
            if self.layout.is_some() {
                out.counts([open.changes().map_or(BY_CORNERS, |changes| changes.len() as u64)])?;
            }
            match open.changes() {
                Some(changes) => out.counts(changes.iter().flat_map(|&(k, (lower, upper))| {
                    [k.into(), lower.to_bits(), upper.to_bits()]
                }))?,
                None => out.numbers(open.corners())?,
            }
            out.numbers([&open.bound])?;
        }
        out.counts([out.hasher.digest()])?;
        out.writer.flush()
    }

    /// Reads what [`write`](Self::write) wrote, in this release or an earlier one.
    pub fn read(reader: impl Read) -> Result<Self, CheckpointError> {
        let mut input = Input { reader: BufReader::new(reader), hasher: Xxh3Default::new() };
        match input.bytes() {
            Ok(magic) if magic == *MAGIC => {}
            Err(error @ CheckpointError::Io(_)) => return Err(error),
            _ => return Err(CheckpointError::NotACheckpoint),
        }
        let mut checkpoint = match input.count()? {
            version @ (DENSE_VERSION | STRUCTURED_VERSION) => input.checkpoint(version)?,
            version => return Err(CheckpointError::Version(version)),
        };
        let digest = input.hasher.digest();
        intact(input.count()? == digest && input.bytes::<1>().is_err())?;
        checkpoint.sort_boxes();
        Ok(checkpoint)
    }
}

fn intact(condition: bool) -> Result<(), CheckpointError> {
    if condition { Ok(()) } else { Err(CheckpointError::Damaged) }
}

struct Output<W: Write> {
    writer: BufWriter<W>,
    hasher: Xxh3Default,
}

impl<W: Write> Output<W> {
    fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hasher.update(bytes);
        self.writer.write_all(bytes)
    }

    fn counts(&mut self, counts: impl IntoIterator<Item = u64>) -> io::Result<()> {
        counts.into_iter().try_for_each(|count| self.bytes(&count.to_le_bytes()))
    }

    fn numbers<'a>(&mut self, numbers: impl IntoIterator<Item = &'a f64>) -> io::Result<()> {
        self.counts(numbers.into_iter().map(|number| number.to_bits()))
    }
}

struct Input<R> {
    reader: BufReader<R>,
    hasher: Xxh3Default,
}

impl<R: Read> Input<R> {
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], CheckpointError> {
        let mut bytes = [0; N];
        self.reader.read_exact(&mut bytes).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => CheckpointError::Damaged,
            _ => CheckpointError::Io(error),
        })?;
        self.hasher.update(&bytes);
        Ok(bytes)
    }

    fn count(&mut self) -> Result<u64, CheckpointError> {
        self.bytes().map(u64::from_le_bytes)
    }

    fn number(&mut self) -> Result<f64, CheckpointError> {
        let number = f64::from_bits(self.count()?);
        intact(!number.is_nan()).map(|()| number)
    }

    fn numbers(&mut self, count: usize) -> Result<Vec<f64>, CheckpointError> {
        (0..count).map(|_| self.number()).collect()
    }

    fn finite_box(&mut self, n: usize) -> Result<Bounds, CheckpointError> {
        let bounds = Bounds { lower: self.numbers(n)?.into(), upper: self.numbers(n)?.into() };
        intact(
            !bounds.is_empty() && bounds.ends().all(|(j, side)| bounds.end(j, side).is_finite()),
        )?;
        Ok(bounds)
    }

    fn layout(&mut self, n: usize) -> Result<Arc<Layout>, CheckpointError> {
        let frame = self.finite_box(n)?;
        let bounds = Bounds { lower: self.numbers(n)?.into(), upper: self.numbers(n)?.into() };
        intact(!bounds.is_empty())?;
        let enclosure = Enclosure { frame, bounds, floor: self.number()? };
        Ok(Arc::new(Layout { enclosure, directions: self.count()? }))
    }

    fn open_box(
        &mut self,
        n: usize,
        layout: Option<&Arc<Layout>>,
    ) -> Result<OpenBox, CheckpointError> {
        let count = if layout.is_some() { self.count()? } else { BY_CORNERS };
        let Some(layout) = layout.filter(|_| count != BY_CORNERS) else {
            return Ok(OpenBox::with_corners(self.numbers(2 * n)?.into(), self.number()?));
        };
        let mut changes = Vec::new();
        for _ in 0..count {
            let number = self.count()?.try_into().map_err(|_| CheckpointError::Damaged)?;
            changes.push((number, (self.number()?, self.number()?)));
        }
        Ok(OpenBox::with_changes(layout.clone(), changes, self.number()?))
    }

    fn checkpoint(&mut self, version: u64) -> Result<Checkpoint, CheckpointError> {
        let fingerprint = u128::from_le_bytes(self.bytes()?);
        let n = self.count()?;
        intact(n <= MAX_VARIABLES as u64)?;
        let n = n as usize;
        let nodes = self.count()?;
        let work = self.count()?;
        let gap = self.number()?;
        let closed = self.number()?;
        let presolved = match self.count()? {
            0 => None,
            _ => Some([self.finite_box(n)?, self.finite_box(n)?]),
        };
        let layout = if version == STRUCTURED_VERSION { Some(self.layout(n)?) } else { None };
        let best = match self.count()? {
            0 => Incumbent::NONE,
            _ => Incumbent::new(self.numbers(n)?, self.number()?),
        };
        let lender = match self.count()? {
            0 => None,
            _ => Some((u128::from_le_bytes(self.bytes()?), self.number()?)),
        };
        // The count is not yet checked, so it reserves no memory.
        let mut boxes = Vec::new();
        for _ in 0..self.count()? {
            boxes.push(self.open_box(n, layout.as_ref())?);
        }
        let totals = SearchTotals { closed, nodes, work };
        let loans = Vec::new();
        Ok(Checkpoint {
            fingerprint,
            dimension: n,
            gap,
            presolved,
            layout,
            best,
            totals,
            boxes,
            loans,
            lender,
        })
    }
}
