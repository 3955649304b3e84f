//! A checkpoint as bytes. `docs/long-searches.md` describes the kernels.

use super::{Checkpoint, CheckpointError, OpenBox};
use crate::node::Incumbent;
use crate::tree::SearchTotals;
use pcmp_model::MAX_VARIABLES;
use pcmp_model::scaled::Bounds;
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use xxhash_rust::xxh3::Xxh3Default;

const MAGIC: &[u8; 16] = b"pcmp checkpoint\n";
const VERSION: u64 = 1;

impl Checkpoint {
    /// Writes it, with a format version, the problem's fingerprint and a checksum. Boxes that are
    /// lent out are written as open.
    pub fn write(&self, writer: impl Write) -> io::Result<()> {
        let mut out = Output { writer: BufWriter::new(writer), hasher: Xxh3Default::new() };
        out.bytes(MAGIC)?;
        out.counts([VERSION])?;
        out.bytes(&self.fingerprint.to_le_bytes())?;
        out.counts([self.dimension as u64, self.totals.nodes, self.totals.work])?;
        out.numbers([&self.gap, &self.totals.closed])?;
        out.counts([self.presolved.is_some().into()])?;
        for bounds in self.presolved.iter().flatten() {
            out.numbers(bounds.lower.iter().chain(&bounds.upper))?;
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
            out.numbers(open.corners.iter().chain([&open.bound]))?;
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
            VERSION => input.checkpoint()?,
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

    fn checkpoint(&mut self) -> Result<Checkpoint, CheckpointError> {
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
            boxes.push(OpenBox { corners: self.numbers(2 * n)?.into(), bound: self.number()? });
        }
        let totals = SearchTotals { closed, nodes, work };
        let loans = Vec::new();
        Ok(Checkpoint {
            fingerprint,
            dimension: n,
            gap,
            presolved,
            best,
            totals,
            boxes,
            loans,
            lender,
        })
    }
}
